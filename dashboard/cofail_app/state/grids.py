"""Find the Grid that an address names, and keep it with its factorisation for the next click.

The name is never taken as a path.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from cofail.errors import GridError
from cofail.grids.catalogue import CASES, named
from cofail.grids.lattices import is_lattice, parse_lattice
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail_app.hosting.settings import MB, settings
from cofail_app.state import built, study_settings, uploads
from cofail_app.state.query import Query

DEFAULT = "case39"
MAX_LATTICE_NODES = 10_000

KEYS = ("grid", *uploads.KEYS, *study_settings.KEYS)
"""The parameters of the address that decide the grid."""

_recent: OrderedDict[Hashable, Grid] = OrderedDict()
_lock = threading.Lock()
_turns = [threading.RLock() for _ in range(2)]
"""When many visitors open one grid, it is read only once. At most this many grids are being read at a time."""


def source_of(query: Query) -> Grid:
    """Give the address's grid as it was read."""
    name = query.get("grid", DEFAULT)
    if name.startswith("upload:"):
        uploads.require(name.removeprefix("upload:"))
    grid = _cached(_source_key(query), lambda: _within_limits(_load(name, query)))
    if name in CASES and grid.snapshots and (number := query.integer("snapshot", 0, 0, len(grid.snapshots) - 1)):
        return _cached((name, number), lambda: grid.at(number))
    return grid


def grid_of(query: Query) -> Grid:
    """Give the address's grid with the study's settings applied."""
    grid = source_of(query)
    if not any(key in study_settings.KEYS for key, _ in query.pairs):
        return grid
    if not (chosen := study_settings.of(query, grid).for_grid()).changed():
        return grid
    return _cached((_source_key(query), grid.snapshot, chosen), lambda: study_settings.apply(grid, query))


def _source_key(query: Query) -> Hashable:
    name = query.get("grid", DEFAULT)
    return (name, *(query.get(key) for key in uploads.KEYS if name.startswith("upload:")))


def _within_limits(grid: Grid) -> Grid:
    if max(len(grid.links), len(grid.nodes)) > (most := settings().max_links):
        raise GridError(
            f"{grid.name} is too large for this site, which takes up to {most:,} links or nodes. "
            "On your own machine, run `cofail serve` with its name or its file."
        )
    return grid


def _load(name: str, query: Query) -> Grid:
    kind, _, rest = name.partition(":")
    if kind == "upload":
        return uploads.grid(rest, query.get("snapshot"))
    if kind == "built":
        return built.grid(rest)
    if is_lattice(name) and (spec := parse_lattice(name)).width * spec.height > MAX_LATTICE_NODES:
        raise GridError(f"A page draws lattices of up to {MAX_LATTICE_NODES:,} nodes. The command takes larger ones.")
    return named(name)


def _cached(key: Hashable, make: Callable[[], Grid]) -> Grid:
    if (grid := _recalled(key)) is not None:
        return grid
    with _turns[hash(key) % len(_turns)]:
        if (grid := _recalled(key)) is not None:
            return grid
        grid = make()
        base_case(grid)
        with _lock:
            _recent[key] = grid
            while len(_recent) > 2 and sum(map(_weight, _recent.values())) > settings().grid_cache_mb * MB:
                _recent.popitem(last=False)
    return grid


def _recalled(key: Hashable) -> Grid | None:
    with _lock:
        if key in _recent:
            _recent.move_to_end(key)
        return _recent.get(key)


def _weight(grid: Grid) -> int:
    """Estimate a grid's memory in bytes, with its factorisation, names and geometry."""
    return 100_000 + 1_000 * (len(grid.links) + len(grid.nodes))
