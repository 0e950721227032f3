"""What a search looks for, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import RAISED, Thresholds

HIT = np.dtype(
    [(name, "i4") for name in ("first", "second", "third", "link")]
    + [(name, "f8") for name in ("flow", "naive", "before")]
    + [("is_peak", "?")],
    align=True,
)
"""A high flow on `link` when the members `first`, `second` and `third` fail.

A member is a link's position, or the number of links plus a generator's position, or −1 for none. `before` is the
link's largest |flow| in the base case or with only some of the members out.
"""
Hits = NDArray[Any]
NO_HITS: Hits = np.empty(0, HIT)

SLACK = 1e-9
"""Bounds are widened by this share, so that rounding cannot make one too tight."""


def hits_of(*, second: Any = -1, third: Any = -1, is_peak: Any = False, **columns: Any) -> Hits:
    found = np.empty(len(columns["link"]), HIT)
    for name, values in (columns | {"second": second, "third": third, "is_peak": is_peak}).items():
        found[name] = values
    return found


def joined_hits(parts: Sequence[Hits]) -> Hits:
    filled = [part for part in parts if len(part)]
    return np.concatenate(filled) if filled else NO_HITS


@dataclass(frozen=True, eq=False)
class Losses:
    """What some outages lose after rebalancing."""

    members: Ints
    """Two rows. The second is −1 for a single outage."""
    load: Floats
    generation: Floats | None = None
    """Given only by a search that knows it anyway."""
    n_more: int = 0
    """Counts further pairs that lose more load than each of their members, but less than all of these pairs."""


Singular = list[tuple[int, ...]]
"""The links of outages that have no solution."""

Outcome = Hits | Losses | Singular


@dataclass(frozen=True, eq=False)
class Targets:
    """Each target asks for the contingencies that take one link's |flow| above a limit.

    An ordinary target wants new overloads, and overloads that get worse by a given amount. A peak target wants any
    flow above the highest known so far, on a link that is overloaded before the second outage. A link may have both.
    """

    link: Ints
    limit: Floats
    base: Floats
    overload: Floats
    """The |flow| above which the link is overloaded."""
    rise: Floats
    """By how much a contingency must exceed its members' own flows, where these do not overload the link."""
    ceiling: Floats
    """Above this |flow|, no such rise is asked for."""
    worsening: Floats
    """The rise that is asked for where a member overloads the link. It is infinite if such pairs are not wanted."""
    is_peak: Bools

    def __len__(self) -> int:
        return len(self.link)

    def admit(self, target: Ints, first: Ints, second: Ints, flow: Floats, one: Floats, two: Floats) -> Hits:
        """Keep those of these flows that their targets want. `one` and `two` are the single-outage flows."""
        base, link = self.base[target], self.link[target]
        before = np.fmax(np.abs(base), np.fmax(np.abs(one), np.abs(two)))
        wanted = (np.abs(flow) > self.limit_after(target, before)) & (link != first) & (link != second)
        wanted &= ~self.is_peak[target] | (before > self.overload[target])
        target, first, second = target[wanted], first[wanted], second[wanted]
        return hits_of(
            first=np.minimum(first, second),
            second=np.maximum(first, second),
            link=link[wanted],
            flow=flow[wanted],
            naive=equations.naive_sum(base[wanted], (one[wanted], two[wanted])),
            before=before[wanted],
            is_peak=self.is_peak[target],
        )

    def is_heavy(self, target: Ints, change: Floats) -> Bools:
        """Mark the changes in flow that take up over half of the room left in their direction.

        Of two changes that pass a limit together, at least one is heavy. Every search rests on this.
        """
        return np.abs(self.base[target] + 2 * change) > self.limit[target] * (1 - SLACK)

    def limit_after(self, target: Ints, single: Floats) -> Floats:
        """Give the |flow| that a pair must exceed, if one of its members alone gives this flow."""
        size = np.abs(single)
        raised = np.minimum(size + self.rise[target], self.ceiling[target])
        return np.fmax(
            self.limit[target], np.where(size > self.overload[target], size + self.worsening[target], raised)
        )

    def with_peaks(self, grid: Grid, link: Ints, flow: Floats) -> "Targets":
        """Add a peak target for each of these links, whose highest |flow| so far is given."""
        none = np.zeros(len(link))
        base, overload = base_case(grid).flow[link], OVERLOADED * grid.limits[link]
        peaks = Targets(link, OVERLOADED * flow, base, overload, none, none, none - np.inf, np.ones(len(link), bool))
        return Targets(
            *(np.concatenate(parts) for parts in zip(vars(self).values(), vars(peaks).values(), strict=True))
        )

    def raised_to(self, flow: Floats) -> "Targets":
        """Raise each peak target to the highest |flow| of its link that is known by now."""
        return replace(
            self, limit=np.where(self.is_peak, np.maximum(self.limit, OVERLOADED * flow[self.link]), self.limit)
        )


def targets_of(grid: Grid, thresholds: Thresholds, *, new_only: bool) -> Targets:
    """Unless `new_only`, the targets catch every overload whatever the thresholds, since the excess needs them all."""
    base = base_case(grid).flow
    link = np.flatnonzero(np.isfinite(grid.limits) & ((np.abs(base) <= OVERLOADED * grid.limits) | (not new_only)))
    rating, size = grid.limits[link], np.abs(base[link])
    overload, just_below = OVERLOADED * rating, 1 - SLACK
    rise = max(thresholds.min_increase, RAISED if thresholds.min_loading < 1 else 0) * just_below * rating
    least = overload if thresholds.min_loading == 1 else thresholds.min_loading * just_below * rating
    ceiling = np.maximum(overload, least) + (np.inf if thresholds.min_increase else 0) if new_only else overload
    worsening = rating * (np.inf if new_only else max(thresholds.worsened_by, RAISED) * just_below - SLACK)
    limit = np.where(size > overload, size + worsening, np.minimum(np.maximum(least, size + rise), ceiling))
    return Targets(link, limit, base[link], overload, rise, ceiling, worsening, np.zeros(len(link), dtype=bool))
