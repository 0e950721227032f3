"""What a search looks for, and what it finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case

HIT = np.dtype([("first", "i4"), ("second", "i4"), ("link", "i4"), ("flow", "f8"), ("naive", "f8"), ("before", "f8")])
"""An overload of `link` when `first` and `second` fail; −1 stands for no link.

`before` is the link's largest |flow| in the base case or with just one of the two failed.
"""
Hits = NDArray[Any]
NO_HITS: Hits = np.empty(0, HIT)

SLACK = 1e-9
"""Bounds are widened by this share, so that rounding cannot make one too tight."""


def hits(**columns: Any) -> Hits:
    found = np.empty(len(columns["link"]), HIT)
    for name, values in columns.items():
        found[name] = values
    return found


def joined(parts: list[Hits]) -> Hits:
    return np.concatenate([NO_HITS, *parts])


@dataclass(frozen=True, eq=False)
class Targets:
    """Each asks for the pairs that take a link's |flow| above a limit. A link may stand twice.

    A `new` target wants the pairs whose members do not overload the link alone. Any other wants the rest.
    """

    link: Ints
    limit: Floats
    new: Bools
    base: Floats
    overload: Floats
    """The |flow| above which the link is overloaded."""

    @classmethod
    def of(cls, grid: Grid, link: Ints, limit: Floats, new: Bools) -> "Targets":
        return cls(link, limit, new, base_case(grid).flow[link], OVERLOADED * grid.limits[link])

    def __len__(self) -> int:
        return len(self.link)

    def admit(self, target: Ints, first: Ints, second: Ints, flow: Floats, one: Floats, two: Floats) -> Hits:
        """Of flows above their limits, those that are wanted. `one` and `two` are the single-outage flows."""
        base, link = self.base[target], self.link[target]
        before = np.fmax(np.abs(base), np.fmax(np.abs(one), np.abs(two)))
        wanted = ((before <= self.overload[target]) == self.new[target]) & (link != first) & (link != second)
        low, high = np.minimum(first, second), np.maximum(first, second)
        return hits(
            first=low, second=high, link=link, flow=flow, naive=equations.naive_sum(base, (one, two)), before=before
        )[wanted]

    def is_heavy(self, target: Ints, change: Floats) -> Bools:
        """Whether a change in flow takes up over half of the room left in its direction.

        Of two changes that pass a limit together, one at least is heavy. Every search rests on this.
        """
        return np.abs(self.base[target] + 2 * change) > self.limit[target] * (1 - SLACK)

    def rules_out(self, target: Ints, single: Floats) -> Bools:
        """Whether an outage with this flow alone leaves no pair of its own to be wanted."""
        return self.new[target] & (np.abs(single) > self.overload[target])


def new_targets(grid: Grid, least: float) -> Targets:
    link = np.flatnonzero(np.isfinite(grid.limits) & (np.abs(base_case(grid).flow) <= OVERLOADED * grid.limits))
    return Targets.of(grid, link, least * grid.limits[link], np.ones(len(link), dtype=bool))


def with_worsening(grid: Grid, targets: Targets, worst_single: Floats) -> Targets:
    """Add a target for each link that is overloaded before a second outage: its worst |flow| so far."""
    link = np.flatnonzero(worst_single > OVERLOADED * grid.limits)
    limit = np.concatenate([targets.limit, OVERLOADED * worst_single[link]])
    return Targets.of(grid, np.concatenate([targets.link, link]), limit, np.arange(len(limit)) < len(targets))
