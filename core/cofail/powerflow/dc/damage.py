"""A grid with some elements taken out for good: for maintenance, or as the start of a search for relief."""

from dataclasses import replace

import numpy as np

from cofail.arrays import sums
from cofail.model.alteration import altered
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.network import Generators
from cofail.model.point import GeneratorStates
from cofail.powerflow.dc.base import base_case, grounds
from cofail.powerflow.dc.outage import DcState, refuse_closing, released_references, state_of
from cofail.powerflow.dc.reloading import decided, with_dispatch
from cofail.powerflow.dc.remainder import remainder_after, running_after, slack_after
from cofail.powerflow.rebalancing import Adjustment, losses_taken


def without(grid: Grid, contingency: Contingency) -> tuple[Grid, DcState]:
    """Make a grid whose base case is the state after this contingency. Also give that state."""
    refuse_closing(contingency)
    state, live = state_of(grid, contingency), grid.network.in_service
    damaged = decided(altered(grid, contingency).without_snapshots(), grid)
    # The share of the imbalance that each generator takes has to be written down too.
    if state.balance is not None or grid.takers.shared.any():
        damaged = _rebalanced(grid, damaged, contingency, state)
    network = damaged.network
    network = replace(
        network,
        nodes=network.nodes.setting(live.node_rows[contingency.nodes], in_service=False),
        links=network.links.setting(live.link_rows[list(contingency.links)], in_service=False),
        generators=network.generators.setting(live.generator_rows[contingency.generators], in_service=False),
    )
    return replace(damaged, network=network, operating_point=damaged.operating_point.changed()), state


def _rebalanced(grid: Grid, damaged: Grid, contingency: Contingency, state: DcState) -> Grid:
    """Write the state's dispatch into the damaged grid, and give a reference to each island that has none left."""
    dispatch, live = remainder_after(grid, contingency).dispatch, grid.network.in_service
    adjustment = Adjustment.of(dispatch, state.island)
    running = running_after(grid, contingency)
    output, left = adjustment.outputs(damaged, slack_after(grid, contingency), dispatch.headroom, running)
    point = with_dispatch(damaged, adjustment, output).operating_point
    # What is left stands at a reference with no generator of its own, or at one whose generators draw.
    extra = np.flatnonzero(grid.nodes.reference & (np.abs(left) > 1e-6 * base_case(grid).tolerance))
    added = Generators(ids=tuple(f"{grid.node_ids[node]}/reference" for node in extra), node=live.node_rows[extra])
    reference = grid.nodes.reference.copy()
    reference[released_references(grid, contingency)] = False
    # As in AC, the largest generation that holds a voltage takes over.
    holds = running & np.isfinite(grid.point.generators.setpoint)
    holding = np.flatnonzero(sums(grid.generators.node, holds, len(reference)))
    holding = holding[np.argsort(-sums(grid.generators.node, output, len(reference))[holding], kind="stable")]
    largest = holding[first_of_each(state.island[holding])]
    reference[largest[sums(state.island, reference)[state.island[largest]] == 0]] = True
    grounded = grounds(grid, state.island)
    reference[grounded[sums(state.island, reference) == 0]] = True
    network = replace(
        damaged.network,
        nodes=damaged.network.nodes.setting(live.node_rows, reference=reference),
        generators=grid.network.generators.followed_by(added),
    )
    # A reference that absorbs power on behalf of its generators may stop doing so.
    has_range = np.isin(extra, grid.generators.node[running & ~np.isnan(grid.point.generators.maximum)])
    states = GeneratorStates(output=left[extra], maximum=np.where(has_range & (left[extra] < 0), 0, np.nan))
    point = replace(point, generators=point.generators.followed_by(states))
    point = replace(
        point, nodes=point.nodes.setting(live.node_rows, reserved=losses_taken(grid, slack_after(grid, contingency)))
    )
    return replace(grid, network=network, operating_point=point, snapshots=None, snapshot=None)
