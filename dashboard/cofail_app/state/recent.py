"""The grids that were used last, each with its factorisation, within a bound on their memory."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from cofail.frontend.grids import Grid
from cofail_app.hosting import memory
from cofail_app.hosting.configuration import MB, settings
from cofail_app.tasks.weights import n_computed, weights

_LEAST_KEPT = 2
"""A grid as it was read, and the same grid with a study's settings."""
_NEVER_GIVEN_UP = 2 * MB
"""Small grids of this weight together stay even when memory is short, so that a class can go on clicking."""


@dataclass
class _Entry:
    grid: Grid
    weights: dict[int, int] = field(default_factory=dict)
    n_computed: int = -1

    def weigh(self) -> bool:
        """Weigh the grid if it has gained anything, such as an AC solver, and tell whether it has."""
        if changed := (n := n_computed(self.grid)) != self.n_computed:
            self.n_computed, self.weights = n, weights(self.grid)
        return changed


_entries: OrderedDict[Hashable, _Entry] = OrderedDict()
_in_use: WeakValueDictionary[Hashable, Grid] = WeakValueDictionary()
"""A grid that was dropped is still found here while a request uses it, so it is not read a second time."""
_lock = threading.Lock()


def find(key: Hashable) -> Grid | None:
    with _lock:
        grid = _in_use.get(key)
    if grid is not None:
        keep(key, grid)
    return grid


def megabytes(key: Hashable) -> float:
    entry = _entries.get(key)
    return sum(entry.weights.values()) / MB if entry else 0


def keep(key: Hashable, grid: Grid) -> None:
    with _lock:
        if key not in _entries:
            _entries[key], _in_use[key] = _Entry(grid), grid
        _entries.move_to_end(key)
        if _entries[key].weigh():
            for other in _entries.values():
                other.weigh()
            while len(_entries) > _LEAST_KEPT and held() > settings().grid_cache_mb * MB:
                _entries.popitem(last=False)


def held() -> int:
    """Count the bytes of all kept grids. What several grids share counts once."""
    return sum({part: size for entry in _entries.values() for part, size in entry.weights.items()}.values())


def _give_up() -> None:
    """Drop the older half of the weight, but for the latest small grids."""
    with _lock:
        room, spare = held() // 2, _NEVER_GIVEN_UP
        for key, entry in reversed(list(_entries.items())):
            if (size := sum(entry.weights.values())) <= spare:
                spare -= size
            elif (room := room - size) < 0:
                del _entries[key]


memory.caches.append(_give_up)
