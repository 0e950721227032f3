"""The least shedding, and then the least redispatch, that brings every monitored link within its rating."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cofail.arrays import Floats
from cofail.planning.relief.constraints import Constraints, Goal
from cofail.powerflow.dc.base import base_case
from cofail.topology.structure import topology

MOST_EXACT = 4000
SHEDDING_COST = 10_000
"""With more variables than `MOST_EXACT`, shedding is not put strictly first, but costs this much more than moving.

On a continental grid, the last hundredth of a percent of shedding is saved by moving every distant generator
there is. That plan is of no use, and takes minutes to find.
"""


@dataclass(frozen=True, eq=False)
class Moves:
    """By node, but `flow`, which comes from solving the grid again."""

    generation: Floats
    shed: Floats
    flow: Floats
    below_minimum: bool


def least_redispatch(goal: Goal, tick: Callable[[], object] = bool) -> Moves | None:
    """Give None if no plan clears the overloads, not even with generators below their minimum.

    `tick` is called after each round of the search.
    """
    grid = goal.grid
    units, at, n = grid.point.generators, grid.generators.node, len(grid.nodes)
    present = grid.generation + base_case(grid).slack
    highest = np.bincount(at, np.where(np.isnan(units.maximum), units.output, units.maximum), n)
    highest = np.where(np.bincount(at, ~np.isnan(units.maximum), n) > 0, highest, present)
    lowest = np.bincount(at, np.where(np.isnan(units.minimum), np.minimum(units.output, 0), units.minimum), n)
    up, shed = np.maximum(highest - present, 0), np.maximum(grid.dc_load, 0)
    down = np.maximum(present - lowest, 0)
    # A negative load is generation that can only be cut back.
    relaxed = np.maximum(down, present) + np.maximum(-grid.dc_load, 0)
    for below_minimum, room in ((False, down), (True, relaxed)):
        if (found := _Programme(goal, np.array([up, room, shed])).solve(tick)) is not None:
            return Moves(found[0] - found[1], found[2], goal.flow(_added(found)), below_minimum)
    return None


def _added(moves: Floats) -> Floats:
    return moves[0] - moves[1] + moves[2]


class _Programme:
    """Its variables are each node's rise in generation, fall in generation and shed load."""

    def __init__(self, goal: Goal, room: Floats) -> None:
        self._goal, self._shape, self._unit = goal, room.shape, goal.unit
        self._kind, self._node = np.nonzero(room > 0)
        self._sign = np.where(self._kind == 1, -1.0, 1.0)
        self._bounds = np.column_stack([np.zeros(len(self._node)), room[self._kind, self._node] / self._unit])
        island = topology(goal.grid).island[self._node]
        self._balance = sparse.csr_array((self._sign, (island, np.arange(len(island))))) if len(island) else None
        self._rows = Constraints(goal, self._node)

    def solve(self, tick: Callable[[], object]) -> Floats | None:
        if not self._rows.add(base_case(self._goal.grid).flow):
            return np.zeros(self._shape)
        # A plan that is best under some of the rows, and breaks none of the others, is best under all.
        while self._balance is not None and (x := self._best()) is not None:
            tick()
            if not self._rows.add(self._goal.flow(_added(self._moves(x)))):
                return self._moves(x)
        return None

    def _best(self) -> Floats | None:
        shedding = (self._kind == 2).astype(float)
        if len(shedding) > MOST_EXACT:
            return self._least(1 + (SHEDDING_COST - 1) * shedding, None)
        if (first := self._least(shedding, None)) is None:
            return None
        second = self._least(1 - shedding, (shedding, float(shedding @ first) * (1 + 1e-9)))
        return first if second is None else second

    def _least(self, cost: Floats, cap: tuple[Floats, float] | None) -> Floats | None:
        assert self._balance is not None
        found = linprog(
            cost,
            A_ub=sparse.csr_array(np.vstack([self._rows.matrix * self._sign * self._unit, *([cap[0]] if cap else [])])),
            b_ub=np.hstack([self._rows.room, *([cap[1]] if cap else [])]),
            A_eq=self._balance,
            b_eq=np.zeros(self._balance.shape[0]),
            bounds=self._bounds,
            options={"primal_feasibility_tolerance": 1e-9, "presolve": False},
        )
        return found.x if found.success else None

    def _moves(self, x: Floats) -> Floats:
        moves = np.zeros(self._shape)
        moves[self._kind, self._node] = np.where(x > 1e-10, x, 0) * self._unit
        return moves
