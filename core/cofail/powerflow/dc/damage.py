"""A grid with some links taken out for good: for maintenance, or as the start of a search for relief."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Generators, Grid
from cofail.model.names import link_spellings
from cofail.powerflow.dc.base import base_case, grounds
from cofail.powerflow.dc.outage import State, state_after
from cofail.powerflow.rebalancing import shares


def slack(grid: Grid) -> Floats:
    """By node: the imbalance that each reference takes up."""
    return np.where(grid.nodes.reference, base_case(grid).dispatch.injection - grid.injection, 0)


def without_links(grid: Grid, links: Sequence[int]) -> tuple[Grid, State]:
    """A grid whose base case is the state after these links fail, and that state."""
    state = state_after(grid, links)
    off = {name: grid.link_ids[link] for link in links for name in (grid.link_ids[link], *link_spellings(grid, link))}
    alive = np.delete(np.arange(len(grid.links)), list(links))
    damaged = replace(grid, links=grid.links.take(alive), switched_off={**grid.switched_off, **off})
    # Several references in an island hold their output after a failure, so that too has to be written down.
    if state.balance is not None or grid.nodes.reference.sum() > state.n_islands:
        damaged = _with_dispatch_of(state, grid, damaged)
    return damaged, state


def _with_dispatch_of(state: State, grid: Grid, damaged: Grid) -> Grid:
    dispatch, nodes, units, n = base_case(grid).dispatch, grid.nodes, grid.generators, len(grid.nodes)
    totals = (np.bincount(state.island, part) for part in (dispatch.supply, dispatch.demand, dispatch.headroom))
    dropped, used, shed = (share[state.island] for share in shares(*(total.astype(float) for total in totals)))

    def scaled(injection: Floats, at: np.ndarray | slice = slice(None)) -> Floats:
        return injection * (1 - np.where(injection > 0, dropped[at], shed[at]))

    def spread(by_node: Floats, weights: Floats) -> Floats:
        total = np.bincount(units.node, weights, n)[units.node]
        return by_node[units.node] * np.divide(weights, total, out=np.zeros(len(units)), where=total > 0)

    running = units.output >= 0
    present = np.bincount(units.node, units.output * running, n) + slack(grid)
    output = spread(np.maximum(scaled(present), 0), np.where(running, units.output + 1e-12, 0))
    room = np.where(running & ~np.isnan(units.maximum), np.maximum(units.maximum - output, 1e-12), 0)
    output = np.where(running, output + spread(dispatch.headroom * used, room), scaled(units.output, units.node))
    # What is left stands at a reference with no generator of its own, or at one that draws.
    left = scaled(present) + dispatch.headroom * used - np.bincount(units.node, output * running, n)
    extra = np.flatnonzero(nodes.reference & (np.abs(left) > 1e-6 * base_case(grid).tolerance))
    unknown = np.full(len(extra), np.nan)
    generators = Generators(
        ids=(*units.ids, *(f"{nodes.ids[node]}/reference" for node in extra)),
        node=np.concatenate([units.node, extra]),
        output=np.concatenate([output, left[extra]]),
        minimum=np.concatenate([units.minimum, unknown]),
        maximum=np.concatenate([units.maximum, unknown]),
    )
    reference = np.isin(np.arange(n), grounds(grid, state.island))
    nodes = replace(nodes, load=-scaled(-nodes.load), transfer=scaled(nodes.transfer), reference=reference)
    return replace(damaged, nodes=nodes, generators=generators)
