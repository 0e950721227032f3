"""What counts as a finding, and when a grid is secure. These rules judge DC and AC, a failure, a screen and a plan.

Each rule compares a value after a contingency with its value *before*: the worst of the base case and of each member of
the contingency alone.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.security.voltages import VoltageLimits

RAISED = 1e-6
"""A loading counts as raised when it grows by more than this, which is rounding."""

WORSENED_VOLTAGE = 0.01
"""A voltage that was outside its limits is worsened when it moves this many p.u. further out."""


class Kind(IntEnum):
    """The kinds of finding. In files and frames, a kind has its name in lower case."""

    NONE = 0
    NEW_OVERLOAD = 1
    WORSENED_OVERLOAD = 2
    INHERITED_OVERLOAD = 3
    """The contingency leaves an overload much as it was before. So do the other two inherited kinds."""
    BASE_OVERLOAD = 4
    NOT_CONVERGED = 5
    NEW_VOLTAGE = 6
    WORSENED_VOLTAGE = 7
    INHERITED_VOLTAGE = 8
    BASE_VOLTAGE = 9
    LOST_LOAD = 10
    INHERITED_LOST_LOAD = 11
    UNSOLVED = 12
    HIGH_LOADING = 13
    """The loading is within the rating, and above a `min_loading` that is below 1."""


Kinds = NDArray[np.uint8]

VIOLATIONS = tuple(kind for kind in Kind if kind not in (Kind.NONE, Kind.UNSOLVED, Kind.HIGH_LOADING))
"""The kinds that make a grid insecure."""


@dataclass(frozen=True)
class Thresholds:
    """Which overloads a study reports. All three are shares of the rating."""

    min_loading: float = 1.0
    min_increase: float = 0.0
    worsened_by: float = 0.05

    @property
    def hides_overloads(self) -> bool:
        return self.min_loading > 1 or self.min_increase > 0

    def reported(self, loading: Floats, before: Floats) -> Bools:
        """Mark the new overloads and the high loadings that pass the thresholds.

        Below the rating, a loading counts only where the contingency raises it. Whether a finding is new is still
        judged at the rating, so lowering a threshold can only add findings.
        """
        is_high = (loading - before > RAISED) & (self.min_loading < 1)
        return (before <= OVERLOADED) & ((loading > OVERLOADED) | is_high) & self.significant(loading, before)

    def significant(self, loading: Floats, before: Floats) -> Bools:
        return (loading >= self.min_loading) & ((loading - before >= self.min_increase) | (self.min_increase == 0))

    def worsened(self, loading: Floats, before: Floats) -> Bools:
        """Mark the overloads that were there before, and that the contingency raises by `worsened_by` or more."""
        return (before > OVERLOADED) & (loading - before >= np.maximum(self.worsened_by - 1e-12, RAISED))


def overloaded(grid: Grid, flow: Floats) -> Bools:
    return np.abs(flow) > OVERLOADED * grid.limits


def judge_loadings(thresholds: Thresholds, loading: Floats, before: Floats) -> Kinds:
    kinds, is_over = np.zeros(np.shape(loading), np.uint8), loading > OVERLOADED
    is_reported = thresholds.reported(loading, before)
    kinds[is_reported] = Kind.HIGH_LOADING
    kinds[is_reported & is_over] = Kind.NEW_OVERLOAD
    kinds[is_over & (before > OVERLOADED)] = Kind.INHERITED_OVERLOAD
    kinds[thresholds.worsened(loading, before)] = Kind.WORSENED_OVERLOAD
    return kinds


def judge_voltages(limits: VoltageLimits, vm: Floats, before: Floats, nodes: Ints | slice = slice(None)) -> Kinds:
    """`before` is the lowest voltage before where `vm` is too low, and the highest where `vm` is too high."""
    beyond = limits.violation(vm, nodes)
    kinds, was_outside = np.zeros(len(vm), np.uint8), limits.violation(before, nodes) * beyond > 0
    kinds[beyond != 0] = Kind.NEW_VOLTAGE
    kinds[was_outside] = Kind.INHERITED_VOLTAGE
    kinds[was_outside & ((vm - before) * np.sign(beyond) >= WORSENED_VOLTAGE - 1e-12)] = Kind.WORSENED_VOLTAGE
    return kinds


def judge_lost_load(lost: Floats, before: Floats | float, tolerance: float) -> Kinds:
    """`tolerance` is the amount of load that is only rounding noise."""
    kinds = np.zeros(np.shape(lost), np.uint8)
    kinds[lost > tolerance] = Kind.INHERITED_LOST_LOAD
    kinds[lost > before + tolerance] = Kind.LOST_LOAD
    return kinds


def secure(*, has_violation: bool, has_gap: bool) -> bool | None:
    """Give the verdict of a study. A gap is anything that was asked for and not checked.

    Only True may be put into words that sound like an all-clear.
    """
    if has_violation:
        return False
    return None if has_gap else True
