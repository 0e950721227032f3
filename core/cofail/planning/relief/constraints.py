"""The rows of a linear programme that keep flows within their limits.

The programme starts with the overloaded links alone, and gains a row for each link that a trial plan overloads.
So it never holds the whole matrix of sensitivities.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh, row_sizes
from cofail.powerflow.dc.solver import solved, solver

_ROWS_AT_ONCE = 50
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class FurtherOutages:
    """For each link: the one further outage that loads it most, of those that split nothing."""

    outage: Ints
    factor: Floats
    flow: Floats


@dataclass(frozen=True, eq=False)
class Goal:
    """What a plan has to achieve on a damaged grid."""

    grid: Grid
    limits: Floats
    further_limits: Floats | None = None
    """The limits after any one further outage. None where that is not asked for."""

    @cached_property
    def unit(self) -> float:
        """A typical rating. Programmes count in it, so that the solver's tolerances mean the same on every grid."""
        return float(np.median(self.limits[np.isfinite(self.limits)]))

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.grid)

    def flow(self, added: Floats) -> Floats:
        """Solve the grid again, with this added to the injection of each node."""
        return solved(self.grid, base_case(self.grid).dispatch.injection + added)[1]

    def further(self, flow: Floats) -> FurtherOutages:
        """Only a flow above its further limit is sure to be the link's highest."""
        assert self.further_limits is not None
        mesh, found = self._mesh, FurtherOutages(np.full(len(flow), -1), np.zeros(len(flow)), flow.copy())
        before, limit = flow[mesh.links], self.further_limits[mesh.links]
        for block in mesh.blocks:
            columns = mesh.columns(block)
            rows = np.flatnonzero(np.abs(before) + row_sizes(columns) * np.abs(before[block]).max() > limit)
            after = equations.single_outage(before[rows, None], columns[rows], before[block])
            worst, each = np.abs(after).argmax(axis=1), np.arange(len(rows))
            higher = np.abs(after[each, worst]) > np.abs(found.flow[mesh.links[rows]])
            link, worst, each = mesh.links[rows[higher]], worst[higher], each[higher]
            found.outage[link], found.factor[link] = mesh.links[block[worst]], columns[rows[each], worst]
            found.flow[link] = after[each, worst]
        return found

    def loadings(self, flow: Floats) -> Floats:
        """Give each link's highest loading against the goal."""
        loading = np.abs(flow) / self.limits
        if self.further_limits is None:
            return loading
        return np.maximum(loading, np.abs(self.further(flow).flow) / self.further_limits)


class Constraints:
    """`matrix` @ (the injections added at `nodes`) ≤ `room`, where both sides are loadings."""

    def __init__(self, goal: Goal, nodes: Ints) -> None:
        self._goal, self._nodes, self._held = goal, nodes, set[tuple[int, int, bool]]()
        self.matrix, self.room, self.limits = np.empty((0, len(nodes))), np.empty(0), np.empty(0)
        self.links = np.empty(0, np.intp)

    def add(self, flow: Floats) -> bool:
        """Add rows for the links that this flow overloads most. Give False if all that it overloads have a row."""
        goal = self._goal
        added = self._add(FurtherOutages(np.full(len(flow), -1), np.zeros(len(flow)), flow), goal.limits)
        return added if goal.further_limits is None else self._add(goal.further(flow), goal.further_limits) or added

    def _add(self, state: FurtherOutages, limits: Floats) -> bool:
        loading = np.abs(state.flow) / limits
        over = np.argsort(-loading, kind="stable")[: np.count_nonzero(loading > 1 + _TOLERANCE)]
        keys = zip(over.tolist(), state.outage[over].tolist(), (state.flow[over] > 0).tolist(), strict=True)
        if not (fresh := [key for key in keys if key not in self._held][:_ROWS_AT_ONCE]):
            return False
        self._held.update(fresh)
        links, grid = np.array([key[0] for key in fresh]), self._goal.grid
        outage, factor, base = state.outage[links], state.factor[links], base_case(grid).flow
        rows = solver(grid).sensitivities(links)[self._nodes]
        if factor.any():
            rows += solver(grid).sensitivities(np.maximum(outage, 0))[self._nodes] * factor
        scale = np.sign(state.flow[links]) / limits[links]
        self.matrix = np.vstack([self.matrix, (rows * scale).T])
        self.room = np.append(self.room, 1 - equations.single_outage(base[links], factor, base[outage]) * scale)
        self.links, self.limits = np.append(self.links, links), np.append(self.limits, limits[links])
        return True
