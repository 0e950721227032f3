"""Count and rank overloads as they stream past, in memory that does not grow with their number."""

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.connectivity import first_of_each
from cofail.model.grid import OVERLOADED, Grid
from cofail.security.dc.targets import NO_HITS, ROLES, Hits, joined
from cofail.security.rules import Thresholds


def reported(grid: Grid, found: Hits, thresholds: Thresholds) -> Bools:
    return thresholds.reported(loadings(grid, found), found["before"] / grid.limits[found["link"]])


def worsened(grid: Grid, found: Hits, thresholds: Thresholds) -> Bools:
    return thresholds.worsened(loadings(grid, found), found["before"] / grid.limits[found["link"]])


def loadings(grid: Grid, found: Hits) -> Floats:
    return np.abs(found["flow"]) / grid.limits[found["link"]]


def is_new(grid: Grid, found: Hits) -> Bools:
    return found["before"] <= OVERLOADED * grid.limits[found["link"]]


def is_hidden(grid: Grid, found: Hits) -> Bools:
    """Mark the overloads that the naive sum misses."""
    limit = OVERLOADED * grid.limits[found["link"]]
    return (np.abs(found["naive"]) <= limit) & (np.abs(found["flow"]) > limit)


def worst_first(grid: Grid, found: Hits) -> Hits:
    """Sort by loading. Loadings that differ only by rounding stand in file order."""
    return found[np.lexsort((found["link"], *(found[role] for role in ROLES[::-1]), -loadings(grid, found).round(9)))]


def worst_of_each_link(grid: Grid, found: Hits, role: str = "link") -> Hits:
    found = worst_first(grid, found)
    return found[np.sort(first_of_each(found[role]))]


class WorstByLink:
    """The worst overload so far for each link in one role: overloaded (`link`), or failed (one of `ROLES`)."""

    def __init__(self, grid: Grid, role: str = "link") -> None:
        self._grid, self._role, self._parts = grid, role, list[Hits]()
        self.most = np.zeros(len(grid.links))
        """The highest loading of each link's overloads."""

    def add(self, found: Hits) -> None:
        if not len(found):
            return
        link, loading = found[self._role].astype(np.intp), loadings(self._grid, found).round(9)
        np.maximum.at(self.most, link, loading)
        self._parts.append(found[loading == self.most[link]])
        if len(self._parts) > 50:
            self._parts = [self.worst()]

    def worst(self) -> Hits:
        return worst_of_each_link(self._grid, joined(self._parts), self._role)


class Marks:
    """A set of whole numbers below `size`. It keeps them in sorted arrays until a bit for each takes less room."""

    def __init__(self, size: int) -> None:
        self._size, self._sorted, self._bits = size, list[Ints](), np.zeros(0, dtype=np.uint8)
        self.count = 0

    def has(self, numbers: Ints) -> Bools:
        if len(self._bits):
            return (self._bits[numbers >> 3] >> (numbers & 7)) & 1 > 0
        found = np.zeros(len(numbers), dtype=bool)
        for known in self._sorted:
            found |= known.take(np.searchsorted(known, numbers), mode="clip") == numbers
        return found

    def add(self, numbers: Ints) -> Ints:
        """Give one position in `numbers` for each that was not yet in the set."""
        distinct, first = np.unique(numbers, return_index=True)
        fresh = ~self.has(distinct)
        self.count += int(fresh.sum())
        self._sorted += [distinct[fresh]] if fresh.any() else []
        if len(self._bits) or 128 * self.count > self._size:
            self._bits = self._bits if len(self._bits) else np.zeros(self._size // 8 + 1, dtype=np.uint8)
            for added in self._sorted:
                np.bitwise_or.at(self._bits, added >> 3, (1 << (added & 7)).astype(np.uint8))
            self._sorted = []
        while len(self._sorted) > 1 and 2 * len(self._sorted[-1]) > len(self._sorted[-2]):
            self._sorted[-2:] = [np.sort(np.concatenate(self._sorted[-2:]), kind="stable")]
        return first[fresh]


def outage_numbers(first: Ints, second: Ints, third: Ints | None = None) -> Ints:
    """Give each pair or triple, whose members must be in ascending order, a number of its own."""
    b, c = np.maximum(second, 0).astype(np.int64), 0 if third is None else np.maximum(third, 0).astype(np.int64)
    return c * (c - 1) * (c - 2) // 6 + b * (b - 1) // 2 + first


class Ranking:
    """The worst `top` overloads, and for each link its worst and their number."""

    def __init__(self, grid: Grid, top: int, n_outages: int) -> None:
        self._grid, self._top = grid, top
        self.outages = Marks(n_outages)
        self.per_link = np.zeros(len(grid.links), dtype=np.int64)
        self.by_link = WorstByLink(grid)
        self._worst, self._floor = NO_HITS, 0.0

    def add(self, found: Hits) -> Hits:
        """Give back one overload of each outage that had none before."""
        grid = self._grid
        if not len(found):
            return found
        self.per_link += np.bincount(found["link"], minlength=len(self.per_link))
        self.by_link.add(found)
        self._worst = joined([self._worst, found[loadings(grid, found) >= self._floor]])
        if len(self._worst) > 2 * self._top:
            self._worst = self.worst()
            self._floor = loadings(grid, self._worst[-1:])[0] - 1e-8 if self._top else np.inf
        return found[self.outages.add(outage_numbers(*(found[role] for role in ROLES)))]

    def worst(self) -> Hits:
        return worst_first(self._grid, self._worst)[: self._top]


class Tally:
    """The new and the worsened overloads of one class of outages."""

    def __init__(self, grid: Grid, top: int, n_outages: int) -> None:
        self._grid = grid
        self.new, self.hidden, self.worsened = (Ranking(grid, top, n_outages) for _ in range(3))
        self.blamed = np.zeros(len(grid.links), dtype=np.int64)
        """For each link, the outages with a new overload that it is part of."""
        self.by_member = {role: WorstByLink(grid, role) for role in ROLES}

    def add(self, found: Hits, members: Ints | None = None) -> None:
        """Add new overloads. `members` are the failed links, where `found` is of one entry of a list."""
        if not len(found):
            return
        fresh, n = self.new.add(found), len(self.blamed)
        self.hidden.add(found[is_hidden(self._grid, found)])
        for role, worst in self.by_member.items() if members is None else ():
            worst.add(found[(found[role] >= 0) & (found[role] < n)])
        if len(fresh):
            failed = np.concatenate([fresh[role] for role in ROLES]) if members is None else members
            self.blamed += np.bincount(failed[(failed >= 0) & (failed < n)], minlength=n)
