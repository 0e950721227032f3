"""The same network under another load, with the generators rebalanced to match."""

from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Bools, Floats, sums
from cofail.model.grid import Grid
from cofail.model.point import BY_LOADS, BY_REFERENCE
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.rebalancing import Adjustment, dispatch_of, shares, slack_left


@dataclass(frozen=True, eq=False)
class Reloaded:
    grid: Grid
    unserved: float
    """The load that the generators cannot cover. It has been shed."""
    curtailed: float
    """The fixed output that the load cannot absorb. It has been cut back."""


def reloaded(
    grid: Grid, load: Floats, reactive_load: Floats, fixed: Floats | None = None, is_set: Bools | bool = False
) -> Reloaded:
    """Give each node this load, and rebalance from the base dispatch. The factorisation is kept.

    `fixed` holds an output for each generator that is to keep it, and NaN for the others. A negative load that
    `is_set` marks is kept likewise.
    """
    fed = np.maximum(-load, 0) * is_set
    load = load + fed
    live, units, at = grid.network.in_service, grid.point.generators, grid.generators.node
    island, old, n = live.island, grid.point.nodes.load, len(grid.nodes)
    free = np.ones(len(at), dtype=bool) if fixed is None else np.isnan(fixed)
    held = np.zeros(len(at)) if fixed is None else np.where(free, 0, fixed)
    # Where the loads carry the imbalance, their share of it grows and falls with them.
    carried = grid.dc_load - old - grid.nodes.conductance
    dc_load = load + grid.nodes.conductance + carried * np.divide(load, old, out=np.ones(n), where=old > 0)
    slack = slack_left(grid, base_case(grid).slack, free)
    dispatch = dispatch_of(grid, slack, free, dc_load)
    supply, headroom = sums(island, dispatch.supply), sums(island, dispatch.headroom)
    given = sums(island, sums(at, np.maximum(held, 0), n) + fed)
    demand = sums(island, dispatch.demand + sums(at, np.maximum(-held, 0), n))
    _, used, shed = shares(supply + given, demand, headroom)
    dropped = shares(supply, np.maximum(demand - given, 0), headroom)[0]
    cut = shares(given, demand, headroom)[0]
    adjustment = Adjustment(dropped[island], used[island], shed[island])
    output, left = adjustment.outputs(grid, slack, dispatch.headroom, free)
    output += held * np.where(held > 0, 1 - cut[island[at]], 1 - shed[island[at]])
    # A reference that absorbs losses keeps doing so as the reference, and its generators are not made to draw.
    takers = free & (units.output >= 0) & (slack[at] < 0) & ~grid.takers.generators[island[at]]
    weights = np.where(takers, units.output + 1e-12, 0)
    output += np.maximum(left - slack, 0)[at] * weights / np.maximum(sums(at, weights, n)[at], 1e-300)
    nodes = grid.operating_point.nodes.setting(live.node_rows, load=load, reactive_load=reactive_load)
    loaded = replace(grid, operating_point=replace(grid.operating_point, nodes=nodes))
    done = with_dispatch(decided(loaded, grid), adjustment, output)
    if fed.any():
        nodes = done.operating_point.nodes.setting(live.node_rows, load=done.point.nodes.load - fed * (1 - cut[island]))
        done = replace(done, operating_point=replace(done.operating_point, nodes=nodes))
    return Reloaded(done, float(demand @ shed), float(given @ cut))


def decided(grid: Grid, base: Grid) -> Grid:
    """Leave a changed grid's imbalance with the loads if the base case has it there, and else with the reference."""
    live, point = base.network.in_service, grid.operating_point
    taker = np.where(base.takers.loads[live.island], BY_LOADS, BY_REFERENCE)
    return replace(grid, operating_point=replace(point, nodes=point.nodes.setting(live.node_rows, taker=taker)))


def with_dispatch(grid: Grid, adjustment: Adjustment, output: Floats) -> Grid:
    """Write these outputs into the operating point, with the loads and transfers that the adjustment leaves."""
    live, nodes, whole = grid.network.in_service, grid.point.nodes, grid.operating_point
    drawn = nodes.load + grid.nodes.conductance
    kept = adjustment.kept(-drawn)
    states = whole.nodes.setting(
        live.node_rows,
        load=nodes.load - drawn * (1 - kept),
        reactive_load=nodes.reactive_load * np.where(drawn < 0, 1, kept),
        transfer=nodes.transfer * adjustment.kept(nodes.transfer),
    )
    point = replace(whole, nodes=states, generators=whole.generators.setting(live.generator_rows, output=output))
    return replace(grid, operating_point=point.changed())
