"""The base case: the DC flows of the intact grid."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints, frozen
from cofail.errors import CofailError, GridError
from cofail.model.connectivity import first_of_each
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.dc.solver import solver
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
        potential, flow = solver(grid).solve_shifted(grid.injection + slack, grid.shift)
        further = np.setdiff1d(np.flatnonzero(grid.nodes.reference), ground)
        if len(further):
            slack += _hold_angles(grid, further, ground[island[further]], potential)
            potential, flow = solver(grid).solve_shifted(grid.injection + slack, grid.shift)
    except CofailError as error:
        raise type(error)(f"{grid.name}: {error}.") from None
    residual = np.abs(solver(grid).difference.T @ flow - grid.injection - slack)
    largest = float(np.abs(flow).max(initial=0))
    scale = max(largest, np.abs(grid.injection).max(), np.abs(solver(grid).strength * grid.shift).max(initial=0))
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


def _hold_angles(grid: Grid, further: Ints, first: Ints, potential: Floats) -> Floats:
    """The injections that bring each further reference of an island to its given angle against the first."""
    trade = np.zeros((len(grid.nodes), len(further)))
    trade[further, np.arange(len(further))] = 1
    trade[first, np.arange(len(further))] = -1
    response = trade.T @ solver(grid).solve(trade)[0]
    wanted = trade.T @ np.where(grid.nodes.reference, grid.point.nodes.angle - potential, 0)
    traded = np.linalg.lstsq(response, wanted)[0]
    if (missed := np.abs(response @ traded - wanted)).max() > 1e-7:
        raise GridError(
            f"reference bus {grid.node_ids[further[missed.argmax()]]} is joined to another reference by zero "
            "reactance, and the two hold different angles. Keep one as the reference, or give both the same angle"
        )
    return trade @ traded
