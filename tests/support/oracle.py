"""Remove the links and solve again: dense, slow, and sharing no code with cofail's solver."""

from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np


@dataclass
class Solution:
    flow: np.ndarray
    potential: np.ndarray
    injection: np.ndarray
    islands: list
    lost_load: float
    lost_generation: float


def holding(grid, released=()):
    """Group the references by the island of the intact grid. Those of one group hold their angles."""
    if grid.nodes.reference.sum() < 2:
        return []
    graph = nx.empty_graph(len(grid.nodes))
    graph.add_edges_from(zip(grid.links.start.tolist(), grid.links.end.tolist(), strict=True))
    groups = [sorted(k for k in nodes if grid.nodes.reference[k]) for nodes in nx.connected_components(graph)]
    return [left for group in groups if len(left := [k for k in group if k not in released]) > 1]


def islands_of(grid, failed=(), released=()):
    graph = nx.empty_graph(len(grid.nodes))
    ends = zip(grid.links.start.tolist(), grid.links.end.tolist(), strict=True)
    graph.add_edges_from(pair for link, pair in enumerate(ends) if link not in failed)
    for group in holding(grid, released):
        nx.add_path(graph, group)
    return [sorted(nodes) for nodes in nx.connected_components(graph)]


def base_dispatch(grid, stopped=()):
    """Supply, demand and headroom by node.

    The `stopped` generators take their share of the imbalance with them.
    """
    supply, demand, headroom = np.zeros((3, len(grid.nodes)))
    units, at = grid.point.generators, grid.generators.node
    slack, losses = {}, {}
    for nodes in islands_of(grid):
        reference, *further = (node for node in nodes if grid.nodes.reference[node])
        made = units.output[np.isin(at, nodes)].sum()
        slack[reference] = grid.dc_load[nodes].sum() - grid.point.nodes.transfer[nodes].sum() - made
        if further:
            assert grid.slack == "reference"
            given = np.bincount(at, units.output, len(grid.nodes)) + grid.point.nodes.transfer - grid.dc_load
            flow = _flows(grid, (), given, islands_of(grid))[0]
            for node in (reference, *further):
                slack[node] = flow[grid.links.start == node].sum() - flow[grid.links.end == node].sum() - given[node]
        elif grid.slack == "auto" and grid.words.is_power:
            losses[reference] = _automatic(grid, nodes, reference, slack)
    for node in range(len(grid.nodes)):
        here = np.flatnonzero(at == node)
        weights = (np.abs(units.output[here]) + 1e-12) * (grid.nodes.reference[node] | (units.output[here] >= 0))
        share = weights[~np.isin(here, stopped)].sum() / weights.sum() if weights.any() else 1
        here = [k for k in here if k not in stopped]
        running = [k for k in here if units.output[k] >= 0]
        output = units.output[running].sum() + slack.get(node, 0) * share
        pumping = [units.output[k] for k in here if units.output[k] < 0]
        for part in (output, *pumping, -grid.dc_load[node], grid.point.nodes.transfer[node]):
            (supply if part > 0 else demand)[node] += abs(part)
        if not np.isnan(units.maximum[running]).all():
            most = sum(units.output[k] if np.isnan(units.maximum[k]) else units.maximum[k] for k in running)
            most -= grid.point.nodes.reserved[node] + min(losses.get(node, 0), max(-slack.get(node, 0) * share, 0))
            headroom[node] = max(most - max(output, 0), 0)
    return supply, demand, headroom


def _automatic(grid, nodes, reference, slack):
    """Hand an imbalance that the reference cannot take to the generators. Give the losses if it does take it.

    A surplus that the loads take is already part of `dc_load`.
    """
    units, at, needed = grid.point.generators, grid.generators.node, slack[reference]
    load, there = np.maximum(grid.point.nodes.load + grid.nodes.conductance, 0)[nodes].sum(), at == reference
    output = units.output[there].sum() + needed
    is_beyond = output < units.minimum[there].sum() - load / 100 or output > units.maximum[there].sum() + load / 100
    has_range = there.any() or np.isfinite(units.setpoint[np.isin(at, nodes)]).any()
    if not (is_beyond and has_range) or grid.point.nodes.taker[nodes].any():
        return min(max(-needed, 0), 0.04 * load)
    weights = {}
    for node in nodes:
        running = np.flatnonzero((at == node) & (units.output >= 0))
        made = units.output[running]
        weights[node] = made.sum() if needed < 0 else max(np.nansum(units.maximum[running] - made), 0)
    if total := sum(weights.values()):
        moved = np.clip(needed, -total, total)
        slack.update({node: moved * weight / total for node, weight in weights.items()})
        slack[reference] += needed - moved
    return 0


def solve(grid, failed=(), dispatch=None, released=()):
    """`failed` holds positions. Pass `dispatch=base_dispatch(grid)` to save time over many calls."""
    supply, demand, headroom = (part.copy() for part in dispatch or base_dispatch(grid))
    islands = islands_of(grid, set(failed), released)
    lost_load = lost_generation = 0.0
    for nodes in islands:
        surplus = supply[nodes].sum() - demand[nodes].sum()
        if surplus > 0:
            lost_generation += surplus
            supply[nodes] *= 1 - surplus / supply[nodes].sum()
        elif surplus < 0:
            raised = min(-surplus, headroom[nodes].sum())
            if raised:
                supply[nodes] += headroom[nodes] * raised / headroom[nodes].sum()
            lost_load += -surplus - raised
            demand[nodes] *= 1 - (-surplus - raised) / demand[nodes].sum()
    flow, potential = _flows(grid, failed, supply - demand, islands, released)
    injection = supply - demand
    for node in (node for group in holding(grid, released) for node in group):
        injection[node] = flow[grid.links.start == node].sum() - flow[grid.links.end == node].sum()
    for nodes in islands:
        potential[nodes] -= potential[nodes[0]]
    return Solution(flow, potential, injection, islands, lost_load, lost_generation)


def after(grid, members):
    """Solve the outage of links, and of generators, which are numbered after the links."""
    m, before = len(grid.links), base_dispatch(grid)
    stopped, at = [member - m for member in members if member >= m], grid.generators.node
    dispatch, released = base_dispatch(grid, stopped), set(at[stopped]) - set(np.delete(at, stopped))
    found = solve(grid, [member for member in members if member < m], dispatch, released)
    found.lost_load += max((before[1] - dispatch[1]).sum(), 0)
    return found


def _flows(grid, failed, injection, islands, released=()):
    """A tie is taken at its word, as a reactance of 10⁻³⁰, in exact fractions."""
    links = grid.links
    strength, shift = links.strength.copy(), grid.shift
    strength[list(failed)] = 0
    incidence = np.zeros((len(links), len(grid.nodes)), dtype=int)
    incidence[np.arange(len(links)), links.start] = 1
    incidence[np.arange(len(links)), links.end] = -1
    invert, potential = np.linalg.solve, np.zeros(len(grid.nodes))
    held = [node for group in holding(grid, released) for node in group]
    grounded, potential[held] = (
        held + [nodes[0] for nodes in islands if not set(nodes) & set(held)],
        grid.point.nodes.angle[held],
    )
    if np.isinf(strength).any():
        exact = np.frompyfunc(Fraction, 1, 1)
        strength, shift, injection, potential = map(exact, (np.minimum(strength, 1e30), shift, injection, potential))
        incidence, invert = incidence.astype(object), _eliminate
    free = np.setdiff1d(np.arange(len(grid.nodes)), grounded)
    matrix = (incidence.T * strength) @ incidence
    potential[free] = invert(
        matrix[np.ix_(free, free)], (injection + incidence.T @ (strength * shift) - matrix @ potential)[free]
    )
    return (strength * (incidence @ potential - shift)).astype(float), potential.astype(float)


def _eliminate(matrix, rhs):
    rows = np.column_stack([matrix, rhs])
    for k in range(len(rows)):
        pivot = next(row for row in range(k, len(rows)) if rows[row, k])
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] = rows[k] / rows[k, k]
        for row in range(len(rows)):
            if row != k and rows[row, k]:
                rows[row] = rows[row] - rows[row, k] * rows[k]
    return rows[:, -1]
