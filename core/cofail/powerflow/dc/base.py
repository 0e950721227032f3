"""The base case: the DC flows of the intact grid."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints, frozen, sums
from cofail.errors import CofailError, GridError
from cofail.model.connectivity import components, first_of_each
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.dc.solver import Solver, solved, solver
from cofail.powerflow.rebalancing import Dispatch, dispatch_of
from cofail.topology.structure import topology


@dataclass(frozen=True, eq=False)
class BaseCase:
    flow: Floats
    potential: Floats
    ground: Ints
    slack: Floats
    """The imbalance that each node takes up: a reference, or generators that share it."""
    dispatch: Dispatch
    tolerance: float
    """Changes in flow below this are noise: 10⁻⁶ of the largest base flow."""


@per_grid
def base_case(grid: Grid) -> BaseCase:
    island = topology(grid).island
    ground = grounds(grid, island)
    slack = grid.takers.shared.copy()
    slack[ground] -= np.bincount(island, grid.injection + slack)
    try:
        _check_tied_references(grid)
        potential, flow = solved(grid, grid.injection + slack)
    except CofailError as error:
        raise type(error)(f"{grid.name}: {error}.") from None
    n, tied = len(grid.nodes), np.unique(topology(grid).ties)
    sent = sums(grid.links.start, flow, n) - sums(grid.links.end, flow, n)
    slack[tied] = (sent - grid.injection)[tied]
    residual = np.abs(sent - grid.injection - slack)
    largest, strength = float(np.abs(flow).max(initial=0)), solver(grid).strength[: len(flow)]
    scale = max(largest, np.abs(grid.injection).max(), np.abs(strength * grid.shift).max(initial=0))
    if not residual.max() <= 1e-4 * scale:
        raise GridError(
            f"{grid.name}: the strengths near node {grid.node_ids[residual.argmax()]} differ too widely to solve. "
            "Give a link of negligible reactance a reactance of exactly 0."
        )
    potential -= potential[ground][island]
    return BaseCase(frozen(flow), frozen(potential), ground, frozen(slack), dispatch_of(grid, slack), 1e-6 * largest)


def grounds(grid: Grid, island: Ints) -> Ints:
    """The node of each island whose potential is 0: its first reference, or else its first node."""
    order = np.argsort(~grid.nodes.reference, kind="stable")
    return order[first_of_each(island[order])]


def _check_tied_references(grid: Grid) -> None:
    references, links, is_tie = np.flatnonzero(grid.nodes.reference), grid.links, np.isinf(grid.links.strength)
    if len(references) == topology(grid).n_islands or not is_tie.any():
        return
    tied = Solver(len(grid.nodes), links.start[is_tie], links.end[is_tie], links.strength[is_tie])
    angle, group = grid.point.nodes.angle, components(len(grid.nodes), tied.start, tied.end)[1]
    missed = (angle - tied.solve_shifted(np.zeros(len(angle)), grid.shift[is_tie], angle)[0])[references]
    _, first, same = np.unique(group[references], return_index=True, return_inverse=True)
    if (missed := np.abs(missed - missed[first][same])).max() > 1e-7:
        raise GridError(
            f"reference bus {grid.node_ids[references[missed.argmax()]]} is joined to another reference by zero "
            "reactance, and the two hold different angles. Keep one as the reference, or give both the same angle"
        )
