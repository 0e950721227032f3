"""Find the Grid that an address names, and make room in memory for the request's work on it.

The name is never taken as a path.
"""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

from flask import has_request_context, request

from cofail.frontend.grids import (
    CASES,
    CofailError,
    Grid,
    GridError,
    find_snapshot,
    is_lattice,
    named,
    packed_size,
    parse_lattice,
)
from cofail.frontend.studies import Settings, base_case
from cofail_app.hosting import memory, patience
from cofail_app.hosting.configuration import MB, settings
from cofail_app.state import built, recent, study_settings, uploads
from cofail_app.state.query import Query
from cofail_app.tasks import estimates

DEFAULT = "case39"
MAX_LATTICE_NODES = 10_000

KEYS = ("grid", *uploads.KEYS, *study_settings.KEYS)
"""The parameters of the address that decide the grid."""

_KINDS: dict[str, estimates.RequestKind] = {"/_explore": "click", "/_explore/links.csv": "all flows"}
"""The routes that do heavy work on a large grid within the request. Any other must call `memory.expect` itself."""
_WITH_SETTINGS = 0.7
"""A grid with settings shares its names with its source."""
_UNPACKED = 60
"""A bundled grid takes up to this many times its compressed file."""
_WITH_NAMES_AND_MAP = 1.5
"""The first click adds an index of the names, and the map."""

_turns = [threading.RLock() for _ in range(2)]
"""When many visitors open one grid, it is read only once. At most this many grids are being read at a time."""


def source_of(query: Query) -> Grid:
    """Give the address's grid as it was read."""
    name = query.get("grid", DEFAULT)
    if (token := name.removeprefix("upload:")) != name:
        uploads.require(token)
    # The request holds no grid while it waits, so the caches can give way. That may raise what it needs.
    while memory.expect(_megabytes_needed(query)):
        pass
    grid = _cached(name, lambda: _within_limits(_load(name)))
    if (key := _key(query, grid)) == name:
        return grid
    return _cached(key, lambda: uploads.at(token, grid, key[1]) if token != name else grid.at(key[1]))


def grid_of(query: Query, names: tuple[str, ...] | None = None) -> Grid:
    """Give the address's grid with the study's settings applied. `names` is for a page that shows one contingency."""
    grid = source_of(query)
    if changes := _changes(query, grid, names):
        return _cached((_key(query, grid), changes), lambda: study_settings.apply(grid, query, names))
    return grid


def _key(query: Query, grid: Grid) -> Any:
    """Name the source in the cache: by its name, and by its snapshot if the address chooses one."""
    name, text = query.get("grid", DEFAULT), query.get("snapshot")
    if text and name.startswith("upload:"):
        return name, text
    if text and name in CASES and grid.snapshots:
        return name, find_snapshot(grid.snapshots.labels, text)
    return name


def _has_settings(query: Query) -> bool:
    return any(key in study_settings.KEYS for key, _ in query.pairs)


def _changes(query: Query, grid: Grid, names: tuple[str, ...] | None) -> tuple[Settings, bool] | None:
    """Give the settings that make another grid of this one, if any, and whether they split its lines into circuits."""
    chosen = study_settings.of(query, grid).for_grid() if _has_settings(query) else Settings()
    splits = chosen.splits_lines(grid, names)
    return (chosen, splits) if splits or chosen.changed() else None


def _megabytes_needed(query: Query) -> float:
    """Estimate the whole request: its work, and each grid that it has to make."""
    name = query.get("grid", DEFAULT)
    if (grid := recent.find(name)) is None:
        weight, lacks_settings = _weight_before_reading(name), _has_settings(query)
    else:
        weight = max(recent.megabytes(name), estimates.weight(len(grid.links) + len(grid.nodes)))
        lacks_settings = False
        with suppress(CofailError):  # the caller meets the same error, if it asks for the settings
            lacks_settings = bool(chosen := _changes(query, grid, ())) and not recent.find((_key(query, grid), chosen))
    kind = _KINDS.get(request.path if has_request_context() else "", "other")
    return estimates.request(weight, kind) + weight * ((grid is None) + _WITH_SETTINGS * lacks_settings)


def _weight_before_reading(name: str) -> float:
    if name.startswith("upload:"):
        return _WITH_NAMES_AND_MAP * (uploads.about(name.removeprefix("upload:")).megabytes or uploads.heaviest())
    return estimates.weight(3 * min(_lattice_nodes(name), MAX_LATTICE_NODES)) + _UNPACKED * packed_size(name) / MB


def _within_limits(grid: Grid) -> Grid:
    if max(len(grid.links), len(grid.nodes)) > (most := settings().max_links):
        raise GridError(
            f"{grid.name} is too large for this site, which takes up to {most:,} links or nodes. "
            "On your own machine, run `cofail serve` with its name or its file."
        )
    return grid


def _load(name: str) -> Grid:
    kind, _, rest = name.partition(":")
    if kind == "upload":
        return uploads.grid(rest)
    if kind == "built":
        return built.grid(rest)
    if _lattice_nodes(name) > MAX_LATTICE_NODES:
        raise GridError(f"A page draws lattices of up to {MAX_LATTICE_NODES:,} nodes. The command takes larger ones.")
    return named(name)


def _lattice_nodes(name: str) -> int:
    return (spec := parse_lattice(name)).width * spec.height if is_lattice(name) else 0


def _cached(key: Hashable, make: Callable[[], Grid]) -> Grid:
    if (grid := recent.find(key)) is not None:
        return grid
    with patience.turn(_turns[hash(key) % len(_turns)]):
        if (grid := recent.find(key)) is None:
            base_case(grid := make())
            recent.keep(key, grid)
    return grid
