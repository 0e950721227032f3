"""Count and rank overloads as they stream past, in memory that does not grow with their number."""

import numpy as np

from cofail.analysis.screening.targets import NO_HITS, Hits, joined
from cofail.analysis.thresholds import Thresholds
from cofail.arrays import Bools, Floats, Ints
from cofail.model.connectivity import first_of_each
from cofail.model.grid import OVERLOADED, Grid


def reported(grid: Grid, found: Hits, thresholds: Thresholds) -> Bools:
    return thresholds.reported(loadings(grid, found), found["before"] / grid.limits[found["link"]])


def loadings(grid: Grid, found: Hits) -> Floats:
    return np.abs(found["flow"]) / grid.limits[found["link"]]


def is_new(grid: Grid, found: Hits) -> Bools:
    return found["before"] <= OVERLOADED * grid.limits[found["link"]]


def is_hidden(grid: Grid, found: Hits) -> Bools:
    return np.abs(found["naive"]) <= OVERLOADED * grid.limits[found["link"]]


def worst_first(grid: Grid, found: Hits) -> Hits:
    """Loadings that differ only by rounding stand in file order."""
    return found[np.lexsort((found["link"], found["second"], found["first"], -loadings(grid, found).round(9)))]


def worst_of_each_link(grid: Grid, found: Hits, role: str = "link") -> Hits:
    found = worst_first(grid, found)
    return found[np.sort(first_of_each(found[role]))]


class WorstByLink:
    """The worst overload so far for each link in one role: overloaded (`link`), or failed (`first`, `second`)."""

    def __init__(self, grid: Grid, role: str = "link") -> None:
        self._grid, self._role, self._parts = grid, role, list[Hits]()
        self._most = np.zeros(len(grid.links))

    def add(self, found: Hits) -> None:
        link, loading = found[self._role].astype(np.intp), loadings(self._grid, found).round(9)
        np.maximum.at(self._most, link, loading)
        self._parts.append(found[loading == self._most[link]])
        if len(self._parts) > 50:
            self._parts = [self.worst()]

    def worst(self) -> Hits:
        return worst_of_each_link(self._grid, joined(self._parts), self._role)


class Marks:
    """A set of whole numbers below `size`, at a bit each."""

    def __init__(self, size: int) -> None:
        self._bits = np.zeros(size // 8 + 1, dtype=np.uint8)
        self.count = 0

    def has(self, numbers: Ints) -> Bools:
        return (self._bits[numbers >> 3] >> (numbers & 7)) & 1 > 0

    def add(self, numbers: Ints) -> Ints:
        """Gives one position in `numbers` for each that was not yet in the set."""
        fresh = np.flatnonzero(~self.has(numbers))
        added, first = np.unique(numbers[fresh], return_index=True)
        np.bitwise_or.at(self._bits, added >> 3, (1 << (added & 7)).astype(np.uint8))
        self.count += len(added)
        return fresh[first]


def outage_numbers(first: Ints, second: Ints) -> Ints:
    """A number of its own for each pair with first < second. A single outage has its link's."""
    high = second.astype(np.int64)
    return np.where(high < 0, 0, high * (high - 1) // 2) + first


class Ranking:
    """The worst `top` overloads, and for each link its worst and their number."""

    def __init__(self, grid: Grid, top: int, n_outages: int) -> None:
        self._grid, self._top = grid, top
        self.outages = Marks(n_outages)
        self.per_link = np.zeros(len(grid.links), dtype=np.int64)
        self.by_link = WorstByLink(grid)
        self._worst, self._floor = NO_HITS, 0.0

    def add(self, found: Hits) -> Hits:
        """Gives one overload of each outage that had none before."""
        grid = self._grid
        if not len(found):
            return found
        self.per_link += np.bincount(found["link"], minlength=len(self.per_link))
        self.by_link.add(found)
        self._worst = joined([self._worst, found[loadings(grid, found) >= self._floor]])
        if len(self._worst) > 2 * self._top:
            self._worst = self.worst()
            self._floor = loadings(grid, self._worst[-1:])[0] - 1e-8 if self._top else np.inf
        return found[self.outages.add(outage_numbers(found["first"], found["second"]))]

    def worst(self) -> Hits:
        return worst_first(self._grid, self._worst)[: self._top]


class Tally:
    """Of the new overloads of one class of outages."""

    def __init__(self, grid: Grid, top: int, n_outages: int) -> None:
        self._grid = grid
        self.new, self.hidden = Ranking(grid, top, n_outages), Ranking(grid, top, n_outages)
        self.blamed = np.zeros(len(grid.links), dtype=np.int64)
        """For each link, the outages with a new overload that it is part of."""
        self.by_member = {role: WorstByLink(grid, role) for role in ("first", "second")}

    def add(self, found: Hits, members: Ints | None = None) -> None:
        """`members` are the failed links, where `found` is of one entry of a list."""
        fresh = self.new.add(found)
        self.hidden.add(found[is_hidden(self._grid, found)])
        for role, worst in self.by_member.items() if members is None else ():
            worst.add(found[found[role] >= 0])
        if len(fresh):
            failed = np.concatenate([fresh["first"], fresh["second"]]) if members is None else members
            np.add.at(self.blamed, failed[failed >= 0].astype(np.intp), 1)
