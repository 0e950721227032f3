"""From the `grid` of an address to a Grid, kept with its factorisation for the next click.

The name is never taken as a path.
"""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from cofail.cases.catalogue import named
from cofail.cases.lattices import is_lattice, parse_lattice
from cofail.errors import GridError
from cofail.flow.base import base_case
from cofail.network.grid import Grid
from cofail_app import opening, study_settings
from cofail_app.query import Query

DEFAULT = "case39"
MAX_LATTICE_NODES = 10_000
_CACHE_BYTES = 60 * 2**20

KEYS = ("grid", *opening.KEYS, *study_settings.KEYS)
"""The parameters of the address that decide the grid."""

_offered: dict[str, Grid] = {}
_recent: OrderedDict[Hashable, Grid] = OrderedDict()
_lock = threading.Lock()


def offer(grid: Grid) -> str:
    """A name for a grid that the person running the server opened from a file."""
    name = f"local:{secrets.token_urlsafe(12)}"
    _offered[name] = grid
    return name


def grid_of(query: Query) -> Grid:
    """With the study's settings applied."""
    name = query.get("grid", DEFAULT)
    if name.startswith("upload:"):
        opening.require(name.removeprefix("upload:"))
    source = (name, *(query.get(key) for key in opening.KEYS))
    grid = _cached(source, lambda: _load(name, query))
    settings = tuple(pair for pair in query.pairs if pair[0] in study_settings.KEYS)
    return _cached((source, settings), lambda: study_settings.apply(grid, query)) if settings else grid


def _load(name: str, query: Query) -> Grid:
    kind, _, rest = name.partition(":")
    if kind == "upload":
        return opening.grid(rest, query)
    if kind == "local":
        if name not in _offered:
            raise GridError("This address is for a file that an earlier `cofail serve` had open. Open it again.")
        return _offered[name]
    if is_lattice(name) and (spec := parse_lattice(name)).width * spec.height > MAX_LATTICE_NODES:
        raise GridError(f"A page draws lattices of up to {MAX_LATTICE_NODES:,} nodes. The command takes larger ones.")
    return named(name)


def _cached(key: Hashable, make: Callable[[], Grid]) -> Grid:
    with _lock:
        if key in _recent:
            _recent.move_to_end(key)
            return _recent[key]
    grid = make()
    base_case(grid)
    with _lock:
        grid = _recent.setdefault(key, grid)
        while len(_recent) > 2 and sum(map(_weight, _recent.values())) > _CACHE_BYTES:
            _recent.popitem(last=False)
    return grid


def _weight(grid: Grid) -> int:
    """Roughly, in bytes, with its factorisation, names and geometry."""
    return 100_000 + 1_000 * (len(grid.links) + len(grid.nodes))
