"""Who supplies and who draws, and how an island comes back into balance."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints, sums
from cofail.model.grid import Grid
from cofail.model.point import OperatingPoint


@dataclass(frozen=True, eq=False)
class Dispatch:
    """What each node supplies and draws, and how much more it could supply. No value is negative."""

    supply: Floats
    demand: Floats
    headroom: Floats

    @property
    def injection(self) -> Floats:
        return self.supply - self.demand


@dataclass(frozen=True, eq=False)
class Balance:
    """`injection` is by node. The rest is by island; `supply` and `demand` are from before rebalancing."""

    injection: Floats
    supply: Floats
    demand: Floats
    raised: Floats
    lost_load: Floats
    lost_generation: Floats


def dispatch_of(
    grid: Grid,
    slack: Floats,
    running: Bools | None = None,
    load: Floats | None = None,
    point: OperatingPoint | None = None,
) -> Dispatch:
    """Sort the injections into supply and demand. `slack`, which the references take up, counts as generation.

    A negative load, or HVDC that arrives, is supply with no headroom. A negative generator is demand.
    `running` picks the generators that count. `load` replaces the grid's, and `point` its outputs and HVDC schedules.
    """
    point = point or grid.point
    units, at, n = point.generators, grid.generators.node, len(grid.nodes)
    counted = np.ones(len(at), dtype=bool) if running is None else running
    producing = counted & (units.output >= 0)
    output = sums(at, units.output * producing, n) + slack
    known = producing & ~np.isnan(units.maximum)
    maximum = sums(at, np.where(known, units.maximum, units.output * producing), n)
    has_maximum = sums(at, known, n) > 0
    pumping = sums(at, units.output * (counted & ~producing), n)
    parts = np.array([output, pumping, -(grid.dc_load if load is None else load), point.nodes.transfer])
    maximum -= losses_taken(grid, slack)
    return Dispatch(
        supply=np.maximum(parts, 0).sum(axis=0),
        demand=np.maximum(-parts, 0).sum(axis=0),
        headroom=np.where(has_maximum, np.maximum(maximum - np.maximum(output, 0), 0), 0.0),
    )


def losses_taken(grid: Grid, slack: Floats) -> Floats:
    """Find what each reference has given up only because the DC model has no losses. That is no headroom."""
    if grid.takers.is_chosen:
        return np.zeros(len(slack))
    return grid.point.nodes.reserved + np.clip(-slack, 0, grid.takers.losses[grid.network.in_service.island])


def slack_left(grid: Grid, slack: Floats, running: Bools) -> Floats:
    """Find what remains of `slack` when some generators stop. Those of one node share it by their output."""
    weight, at, n = np.abs(grid.point.generators.output) + 1e-12, grid.generators.node, len(grid.nodes)
    weight *= grid.nodes.reference[at] | (grid.point.generators.output >= 0)  # a pump shares no imbalance
    whole, left = sums(at, weight, n), sums(at, weight * running, n)
    return slack * np.divide(left, whole, out=np.ones(n), where=whole > 0)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What rebalancing does at each node: the share of its supply dropped, of its headroom used, of its demand shed."""

    dropped: Floats
    used: Floats
    shed: Floats

    @classmethod
    def of(cls, dispatch: Dispatch, island: Ints) -> "Adjustment":
        totals = (sums(island, part) for part in (dispatch.supply, dispatch.demand, dispatch.headroom))
        return cls(*(share[island] for share in shares(*totals)))

    def kept(self, injection: Floats, at: Ints | slice = slice(None)) -> Floats:
        """Give the share that remains of each of these injections, which stand at the nodes `at`."""
        return 1 - np.where(injection > 0, self.dropped[at], self.shed[at])

    def outputs(self, grid: Grid, slack: Floats, headroom: Floats, running: Bools) -> tuple[Floats, Floats]:
        """Divide the adjustment among the running generators.

        Also give what is left at each reference that has no generator to take it.
        """
        units, at, n = grid.point.generators, grid.generators.node, len(grid.nodes)

        def spread(by_node: Floats, weights: Floats) -> Floats:
            total = sums(at, weights, n)[at]
            return by_node[at] * np.divide(weights, total, out=np.zeros(len(at)), where=total > 0)

        producing, raised = running & (units.output >= 0), headroom * self.used
        present = sums(at, units.output * producing, n) + slack
        present *= self.kept(present)
        output = spread(np.maximum(present, 0), np.where(producing, units.output + 1e-12, 0))
        room = np.where(producing & ~np.isnan(units.maximum), np.maximum(units.maximum - output, 1e-12), 0)
        output += spread(raised, room)
        left = present + raised - sums(at, output, n)
        return np.where(producing, output, units.output * self.kept(units.output, at) * running), left


def shares(supply: Floats, demand: Floats, headroom: Floats) -> tuple[Floats, Floats, Floats]:
    """For islands with these totals, find the share of supply dropped, of headroom used and of demand shed.

    A surplus scales supply down. A deficit uses headroom first, and only then sheds.
    """
    gap = demand - supply
    gap = np.where(np.abs(gap) > 1e-12 * (supply + demand), gap, 0)
    raised = np.clip(gap, 0, headroom)

    def ratio(part: Floats, whole: Floats) -> Floats:
        return np.divide(part, whole, out=np.zeros(np.shape(gap)), where=whole > 0)

    return (
        ratio(np.maximum(-gap, 0), supply),
        ratio(raised, headroom),
        ratio(np.maximum(gap, 0) - raised, demand),
    )


def rebalance(dispatch: Dispatch, island: Ints) -> Balance:
    supply, demand, headroom = (
        sums(island, values) for values in (dispatch.supply, dispatch.demand, dispatch.headroom)
    )
    dropped, used, shed = shares(supply, demand, headroom)
    injection = (
        dispatch.supply * (1 - dropped[island])
        + dispatch.headroom * used[island]
        - dispatch.demand * (1 - shed[island])
    )
    return Balance(injection, supply, demand, headroom * used, demand * shed, supply * dropped)
