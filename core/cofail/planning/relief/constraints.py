"""The rows of the programme that keep the DC flows within their limits, now and after any one further outage."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.planning.relief.levers import Levers, Sort
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh, row_sizes
from cofail.powerflow.dc.solver import solved, solver

_ROWS_AT_ONCE = 25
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
    unit: float
    """A typical rating."""
    further_limits: Floats | None = None
    """The limits after any one further outage. None where that is not asked for."""

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.grid)

    def flow(self, added: Floats) -> Floats:
        """Solve the grid again, with this added to the injection of each node."""
        return solved(self.grid, base_case(self.grid).dispatch.injection + added)[1]

    def further(self, flow: Floats) -> FurtherOutages:
        """Only a flow above its further limit is sure to be the link's highest."""
        assert self.further_limits is not None
        mesh, found = self.mesh, FurtherOutages(np.full(len(flow), -1), np.zeros(len(flow)), flow.copy())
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


class Cuts(NamedTuple):
    """`matrix` @ (the step of the levers) ≤ `room`. Passing a row by 1 counts as `worth` MW of overload."""

    matrix: Floats
    room: Floats
    worth: Floats


def joined(*cuts: Cuts | None) -> list[Cuts]:
    return [cut for cut in cuts if cut is not None]


class DcRows:
    """The levers stand where they give this flow."""

    def __init__(self, goal: Goal, levers: Levers, flow: Floats) -> None:
        self.goal, self._injection, self._flow = goal, levers.injection.real, flow
        self._known, self._shifters = set[tuple[int, int, bool]](), np.flatnonzero(levers.sort == Sort.SHIFT)
        links = levers.place[self._shifters]
        self._per_degree = solver(goal.grid).responses(links)[1] * goal.grid.links.strength[links] * math.radians(1)

    def change(self, step: Floats) -> Floats:
        return solver(self.goal.grid).solve(self._injection @ step)[1] + self._per_degree @ step[self._shifters]

    def slopes(self, links: Ints) -> Floats:
        """Give the change in the flow of each of these links for one unit of each lever."""
        slopes = (self._injection.T @ solver(self.goal.grid).sensitivities(links)).T
        slopes[:, self._shifters] = self._per_degree[links]
        return slopes

    def cuts(self, step: Floats) -> list[Cuts]:
        """Give rows for the links that this step of the levers would overload most, and that have no row yet."""
        goal, flow = self.goal, self._flow + self.change(step)
        now = self._cuts(FurtherOutages(np.full(len(flow), -1), np.zeros(len(flow)), flow), goal.limits)
        return joined(now, None if goal.further_limits is None else self._cuts(goal.further(flow), goal.further_limits))

    def _cuts(self, state: FurtherOutages, limits: Floats) -> Cuts | None:
        loading = np.abs(state.flow) / limits
        over = np.argsort(-loading, kind="stable")[: np.count_nonzero(loading > 1 + _TOLERANCE)]
        keys = zip(over.tolist(), state.outage[over].tolist(), (state.flow[over] > 0).tolist(), strict=True)
        if not (fresh := [key for key in keys if key not in self._known][:_ROWS_AT_ONCE]):
            return None
        self._known.update(fresh)
        links = np.array([key[0] for key in fresh])
        outage, factor, slopes = state.outage[links], state.factor[links], self.slopes(links)
        if factor.any():
            slopes += self.slopes(np.maximum(outage, 0)) * factor[:, None]
        scale = np.sign(state.flow[links]) / limits[links]
        room = 1 - equations.single_outage(self._flow[links], factor, self._flow[outage]) * scale
        return Cuts(slopes * scale[:, None], room, limits[links])
