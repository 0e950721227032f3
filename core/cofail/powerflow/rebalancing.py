"""Who supplies and who draws, and how an island comes back into balance."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid


@dataclass(frozen=True, eq=False)
class Dispatch:
    """By node, and none negative."""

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


def dispatch_of(grid: Grid, slack: Floats) -> Dispatch:
    """The dispatch as read, plus `slack`: what each reference takes up, which counts as generation.

    A negative load, or HVDC that arrives, is supply with no headroom. A negative generator is demand.
    """
    units, n = grid.generators, len(grid.nodes)
    running = units.output >= 0
    output = np.bincount(units.node, np.where(running, units.output, 0), n) + slack
    known = running & ~np.isnan(units.maximum)
    maximum = np.bincount(units.node, np.where(known, units.maximum, np.maximum(units.output, 0)), n)
    has_maximum = np.bincount(units.node, known, n) > 0
    pumping = np.bincount(units.node, np.where(running, 0, units.output), n)
    parts = np.array([output, pumping, -grid.nodes.load, grid.nodes.transfer])
    return Dispatch(
        supply=np.maximum(parts, 0).sum(axis=0),
        demand=np.maximum(-parts, 0).sum(axis=0),
        headroom=np.where(has_maximum, np.maximum(maximum - np.maximum(output, 0), 0), 0.0),
    )


def shares(supply: Floats, demand: Floats, headroom: Floats) -> tuple[Floats, Floats, Floats]:
    """For islands with these totals: the share of supply dropped, of headroom used and of demand shed.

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
        np.bincount(island, values).astype(float) for values in (dispatch.supply, dispatch.demand, dispatch.headroom)
    )
    dropped, used, shed = shares(supply, demand, headroom)
    injection = (
        dispatch.supply * (1 - dropped[island])
        + dispatch.headroom * used[island]
        - dispatch.demand * (1 - shed[island])
    )
    return Balance(injection, supply, demand, headroom * used, demand * shed, supply * dropped)
