"""Whether snapshots are secure with some elements out. `in_dc` and `in_ac` find the loadings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.io.lists import bound
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.planning.timeseries.job import SeriesJob
from cofail.security.dc.lists import resolve
from cofail.security.rules import Thresholds

_RUN, _KEPT_CELLS = 168, 3_000_000


class Cause(IntEnum):
    NONE = 0
    OVERLOAD = 1
    LOST_LOAD = 2
    NO_SOLUTION = 3
    VOLTAGE = 4
    OVERLOAD_BY_WORK = 5
    """The work itself overloads a link, though no higher than some outage would without the work. The snapshot
    counts as secure, but an overload that was only possible is now certain."""


INSECURE = 10**7
HARM = np.array([0, INSECURE, INSECURE, INSECURE, INSECURE, 1])
"""By cause. One insecure snapshot weighs more than any number in which the work only overloads a link."""


VERDICT = np.dtype(
    [
        ("cause", "u1"),
        ("further", "i4"),
        ("element", "i4"),
        ("value", "f8"),
        ("before", "f8"),
        ("outright_link", "i4"),
        ("outright", "f8"),
    ]
)
"""`further` is the link that fails too, or the number of links plus the position in a list, or −1 for none.
`element` is the link that is overloaded, or the node of a voltage. `before` is the `value` with nothing out.
`outright` is the worst overload that the work causes with no further outage, or 0."""

DECIDING = ["cause", "further", "element", "value", "before"]
"""The fields that a worse cause overwrites. An outright overload stays beside them."""


@dataclass
class Highest:
    """For each snapshot and link: the highest loading so far, and the further contingency that causes it."""

    loading: Floats
    further: Ints
    alone: Floats
    """The loading with no further contingency."""

    @classmethod
    def of(cls, loading: Floats) -> "Highest":
        return cls(loading.copy(), np.full(loading.shape, -1, np.int32), loading)

    def note(self, links: int | slice, loading: Floats, further: int | Ints) -> None:
        is_higher = loading > self.loading[:, links] + 1e-9
        self.loading[:, links] = np.where(is_higher, loading, self.loading[:, links])
        self.further[:, links] = np.where(is_higher, further, self.further[:, links])

    def verdicts(self, before: Floats, base: Floats, thresholds: Thresholds) -> np.ndarray:
        """A weakness that is there with nothing out counts only where it is worsened.

        `before` and `base` are `loading` and `alone` with nothing out.
        """
        found = np.zeros(len(before), VERDICT)
        links = np.flatnonzero(self.loading.max(axis=0) > min(thresholds.min_loading, 1) - 1e-9)
        for cause, now, old in ((Cause.OVERLOAD_BY_WORK, self.alone, base), (Cause.OVERLOAD, self.loading, before)):
            now, old = now[:, links], old[:, links]
            counts = thresholds.reported(now, old) | thresholds.worsened(now, old)
            if len(t := np.flatnonzero(counts.any(axis=1))):
                k = np.where(counts, now.round(9), 0)[t].argmax(axis=1)
                found["cause"][t], found["element"][t] = cause, links[k]
                found["further"][t] = self.further[t, links[k]] if cause == Cause.OVERLOAD else -1
                found["value"][t], found["before"][t] = now[t, k], old[t, k]
                if cause == Cause.OVERLOAD_BY_WORK:
                    found["outright_link"][t], found["outright"][t] = links[k], now[t, k]
        return found


class Judge(ABC):
    """It remembers which snapshots are insecure with each set of elements."""

    def __init__(self, series: SeriesJob) -> None:
        self.series, self.grid, self.thresholds = series, series.grid, series.scope.thresholds
        self.n_snapshots = len(series.source.snapshots or ()) or 1
        self.listed = [resolve(self.grid, entry) for entry in bound(self.grid, series.entries)]
        self.unserved = set[int]()
        """Of the snapshots that were looked at, those in which load is shed before any work."""
        self._known = lru_cache(_KEPT_CELLS // self.n_snapshots + 16)(lambda _: np.full(self.n_snapshots, -1, np.int8))
        """For the names of a set: the cause in each snapshot, and −1 where that is not known."""

    def grid_at(self, snapshot: int) -> Grid:
        if not (known := self.series.source.snapshots):
            return self.grid
        grid, notes = self.series.at(snapshot)
        if notes and known.unserved(snapshot):
            self.unserved.add(snapshot)
        return grid

    def listed_at(self, grid: Grid, position: int) -> Contingency:
        """A change in percent differs between snapshots."""
        if not self.listed[position].actions:
            return self.listed[position]
        return resolve(grid, bound(grid, [self.series.entries[position]])[0])

    @abstractmethod
    def _verdicts(self, out: Contingency, hours: Sequence[int]) -> np.ndarray: ...

    def verdicts(self, out: Contingency, hours: Sequence[int]) -> np.ndarray:
        if not (out.members and len(hours)):
            return np.zeros(len(hours), VERDICT)
        found = np.concatenate([self._verdicts(out, hours[k : k + _RUN]) for k in range(0, len(hours), _RUN)])
        self._known(frozenset(out.failed))[list(hours)] = found["cause"]
        return found

    def harm(self, out: Contingency, hours: Sequence[int]) -> Ints:
        known, wanted = self._known(frozenset(out.failed)), np.asarray(hours, dtype=np.intp)
        new = wanted[known[wanted] < 0]
        known[new] = self.verdicts(out, new.tolist())["cause"]
        return HARM[known[wanted]]


def joined(one: Contingency, other: Contingency) -> Contingency:
    return Contingency(tuple(dict.fromkeys(one.members + other.members)))
