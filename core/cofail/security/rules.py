"""What counts as a finding, and when a grid is secure. These rules judge DC and AC, a failure, a screen and a plan.

Each rule compares a value after a contingency with its value *before*: the worst of the base case and of each member of
the contingency alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED, Grid, per_grid
from cofail.model.slack import shortfall
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.state import State
from cofail.security.voltages import VoltageLimits, drop_limits, voltage_limits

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
    VOLTAGE_DROP = 14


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


def base_limits(grid: Grid) -> Floats:
    """Give the ratings against which the base case is judged.

    A rating that is lower after an outage counts too, since an outage elsewhere would leave that link overloaded.
    """
    return np.minimum(grid.normal_limits, grid.limits)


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


def judge_drops(limits: VoltageLimits, vm: Floats, before: Floats, nodes: Ints | slice = slice(None)) -> Kinds:
    """Take the `drop_limits`, and `before` as for `judge_voltages`. A change counts if it is new or worsened."""
    kinds = judge_voltages(limits, vm, before, nodes)
    return (np.isin(kinds, (Kind.NEW_VOLTAGE, Kind.WORSENED_VOLTAGE)) * Kind.VOLTAGE_DROP).astype(np.uint8)


@per_grid
def load_tolerance(grid: Grid) -> float:
    """Give the amount of lost load that is only rounding noise."""
    base = base_case(grid)
    return max(base.tolerance, 1e-9 * float(base.dispatch.demand.sum()))


@per_grid
def base_lost_load(grid: Grid) -> float:
    """Give the load that is not served before any outage, whether the file, its snapshot or a setting causes that."""
    in_file = shortfall(grid.network.in_service, grid.point, grid.slack) if grid.words.is_power else 0.0
    in_snapshot = grid.snapshots.unserved(grid.snapshot) if grid.snapshots and grid.snapshot is not None else 0.0
    return in_file + in_snapshot + grid.unserved


def judge_lost_load(lost: Floats, before: Floats | float, tolerance: float) -> Kinds:
    """`tolerance` is the amount of load that is only rounding noise."""
    kinds = np.zeros(np.shape(lost), np.uint8)
    kinds[lost > tolerance] = Kind.INHERITED_LOST_LOAD
    kinds[lost > before + tolerance] = Kind.LOST_LOAD
    return kinds


@dataclass(frozen=True, eq=False)
class Judgement:
    """The kind of finding at each link and at each node of one state, and for its lost load."""

    links: Kinds
    nodes: Kinds
    lost_load: Kind

    @property
    def caused_voltages(self) -> Bools:
        """Mark the voltage violations that are new or worsened, and the drops."""
        return np.isin(self.nodes, (Kind.NEW_VOLTAGE, Kind.WORSENED_VOLTAGE, Kind.VOLTAGE_DROP))


def judge_state(grid: Grid, state: State, before: Sequence[State], thresholds: Thresholds) -> Judgement:
    """Judge a state against the worst of the states `before`. The first of those is the base case.

    One that has no solution does not count.
    """
    before = [earlier for earlier in before if earlier.converged]
    links = judge_loadings(thresholds, state.loading(grid), np.max([each.loading(grid) for each in before], axis=0))
    nodes = np.zeros(len(grid.nodes), np.uint8)
    if state.vm is not None and state.converged:
        limits, earlier = voltage_limits(grid), np.array([each.vm for each in before])
        lowest = earlier.min(axis=0, initial=np.inf, where=earlier > 0)
        worst = np.where((state.vm < limits.low) & np.isfinite(lowest), lowest, earlier.max(axis=0))
        nodes = judge_voltages(limits, state.vm, worst)
        furthest = np.where(state.vm < earlier[0], lowest.clip(max=earlier[0]), earlier.max(axis=0))
        drops = judge_drops(drop_limits(grid, earlier[0]), state.vm, furthest)
        nodes = np.where((drops != Kind.NONE) & np.isin(nodes, (Kind.NONE, Kind.INHERITED_VOLTAGE)), drops, nodes)

    (lost,) = judge_lost_load(np.array([state.lost_load]), max(each.lost_load for each in before), load_tolerance(grid))
    return Judgement(links, nodes, Kind(lost))


def is_finding(kinds: Kinds, *, is_listed: bool, is_existing: Bools | bool = False) -> Bools:
    """Mark what a screen reports. An inherited violation is the finding of the base case or of the member alone.

    A screen of a list does not report the members alone. So there a violation that an entry inherits from a member is
    a finding of that entry, or else nothing would show it.
    """
    is_inherited = (kinds == Kind.INHERITED_OVERLOAD) | (kinds == Kind.INHERITED_VOLTAGE)
    is_inherited |= kinds == Kind.INHERITED_LOST_LOAD
    return (kinds != Kind.NONE) & (~is_inherited | (is_listed & ~np.asarray(is_existing)))


def secure(*, has_violation: bool, has_gap: bool) -> bool | None:
    """Give the verdict of a study. A gap is anything that was asked for and not checked.

    Only True may be put into words that sound like an all-clear.
    """
    if has_violation:
        return False
    return None if has_gap else True
