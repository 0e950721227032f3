"""What a contingency leaves of the supply and the demand, before anything is rebalanced."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.model.alteration import altered, failed_loads
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.rebalancing import Dispatch, dispatch_of, slack_left


@dataclass(frozen=True, eq=False)
class Remainder:
    dispatch: Dispatch
    failed_load: float = 0.0
    """What the failed loads, buses and pumps drew. A shunt, an HVDC line or a change of load loses no load."""
    failed_generation: float = 0.0


def running_after(grid: Grid, contingency: Contingency) -> Bools:
    """Mark the generators that have not failed and do not stand at a failed bus."""
    running = ~np.isin(grid.generators.node, contingency.nodes)
    running[contingency.generators] = False
    return running


def slack_after(grid: Grid, contingency: Contingency) -> Floats:
    slack = slack_left(grid, base_case(grid).slack, running_after(grid, contingency))
    slack[contingency.nodes] = 0
    return slack


def remainder_after(grid: Grid, contingency: Contingency) -> Remainder:
    base = base_case(grid)
    return remainder_of(grid, contingency, base.dispatch, base.slack)


def remainder_of(grid: Grid, contingency: Contingency, whole: Dispatch, slack: Floats) -> Remainder:
    """Start from any base case. `slack` is the imbalance that each node takes up in `whole`."""
    if not contingency.changes_power:
        return Remainder(whole)
    changed, load, failed = altered(grid, contingency), grid.dc_load, failed_loads(grid, contingency)
    if changed is not grid:
        # Where the loads carry the imbalance, a load's share of it goes with the load.
        before, after = (each.point.nodes.load + each.nodes.conductance for each in (grid, changed))
        carrying = np.divide(load, before, out=np.ones(len(load)), where=before > 0)
        load, failed = after * carrying, failed * carrying
        whole = dispatch_of(grid, slack, None, load, changed.point)
    running = running_after(grid, contingency)
    left = dispatch_of(grid, slack_left(grid, slack, running), running, load, changed.point)
    for part in (left.supply, left.demand, left.headroom):
        part[contingency.nodes] = 0
    return Remainder(
        left,
        float(max((whole.demand - left.demand).sum(), 0) + np.maximum(failed, 0).sum()),
        float(max((whole.supply - left.supply).sum(), 0) + np.maximum(-failed, 0).sum()),
    )
