"""Redispatch that an operator could carry out: a few generators, each moved by a worthwhile amount.

An overload that remains has a price, so the programme always has a solution, and never moves gigawatts to gain
a few MW. Where the best solution moves too many generators, a mixed-integer programme chooses among the most useful.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cofail.arrays import Floats, Ints, sums
from cofail.model.grid import Grid
from cofail.planning.relief.constraints import Constraints, Goal
from cofail.powerflow.dc.base import base_case
from cofail.topology.structure import topology

SHEDDING_PRICE = 100.0
"""Shedding a MW of load counts as much as moving this many MW of generation."""

_CANDIDATES = 25
_MOST_ROUNDS = 15
_MOST_NODES = 100
"""Of the search tree. A limit in time would make the plan depend on the machine."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """The generators that can be moved."""

    ids: tuple[str, ...]
    node: Ints
    present: Floats
    up: Floats
    down: Floats
    marginal_cost: Floats
    """NaN where the file has none."""
    curves: tuple[Callable[[float], float] | None, ...]
    least_move: float

    def down_to_zero(self) -> "Fleet":
        """Let each generator go below its minimum, which in practice means shutting it down."""
        return replace(self, down=np.maximum(self.down, self.present))

    def cost_of(self, change: Floats) -> float | None:
        """Compute what these changes add to the cost of an hour. Give None if a moved generator has no cost."""
        added = []
        for unit in np.flatnonzero(change).tolist():
            if (curve := self.curves[unit]) is None:
                return None
            present = max(float(self.present[unit]), 0)
            added.append(curve(present + change[unit]) - curve(present))
        if not added:
            return None
        total = float(sum(added))
        # Moves between generators of equal cost cancel only up to rounding.
        return total if abs(total) > 1e-9 * sum(map(abs, added)) else 0.0


def fleet_of(intact: Grid, damaged: Grid, unit: float) -> Fleet:
    """The generators at a reference share its imbalance by their output."""
    table, states, n = damaged.generators, damaged.point.generators, len(damaged.nodes)
    known = set(intact.generator_ids)
    real = np.array([name in known for name in table.ids], dtype=bool)
    imbalance = base_case(damaged).slack + sums(table.node, states.output * ~real, n)
    table, states = table.take(np.flatnonzero(real)), states.take(np.flatnonzero(real))
    weight = np.abs(states.output) + 1e-12
    present = states.output + imbalance[table.node] * weight / sums(table.node, weight, n)[table.node]
    lowest = np.where(np.isnan(states.minimum), np.minimum(present, 0), states.minimum)
    curves = tuple(map(_curve, table.cost_polynomial, table.cost_points))
    step = 1e-3 * unit
    marginal = [
        np.nan if c is None else (c(p + step) - c(p)) / step
        for c, p in zip(curves, np.maximum(present, 0), strict=True)
    ]
    return Fleet(
        ids=table.ids,
        node=table.node,
        present=present,
        up=np.fmax(states.maximum - present, 0),
        down=np.maximum(present - lowest, 0),
        marginal_cost=np.array(marginal),
        curves=curves,
        least_move=1.0 if damaged.words.unit == "MW" else 1e-3 * unit,
    )


def _curve(polynomial: tuple[float, ...], points: tuple[float, ...]) -> Callable[[float], float] | None:
    if polynomial:
        return lambda output: float(np.polyval(polynomial, output))
    mw, cost = np.array(points[::2]), np.array(points[1::2])
    if len(mw) < 2 or len(mw) != len(cost) or not (np.diff(mw) > 0).all():
        return None

    def at(output: float) -> float:
        k = int(np.clip(np.searchsorted(mw, output, "right") - 1, 0, len(mw) - 2))
        return float(cost[k] + (output - mw[k]) * (cost[k + 1] - cost[k]) / (mw[k + 1] - mw[k]))

    return at


@dataclass(frozen=True, eq=False)
class Dispatching:
    change: Floats
    """By generator of the fleet."""
    shed: Floats
    """By node."""

    def added(self, fleet: Fleet) -> Floats:
        return sums(fleet.node, self.change, len(self.shed)) + self.shed


class FewUnits:
    """Its variables are each generator's rise and fall, each node's shed load, and each row's remaining overload."""

    def __init__(self, goal: Goal, fleet: Fleet, max_units: int, *, shedding: bool) -> None:
        self._goal, self._fleet, self._max_units, grid = goal, fleet, max_units, goal.grid
        up, down = (np.flatnonzero((room >= fleet.least_move) & (max_units > 0)) for room in (fleet.up, fleet.down))
        loads = np.flatnonzero((grid.point.nodes.load > 0) & (grid.dc_load > 0) & shedding)
        self._unit_of = np.concatenate([up, down])
        self._node = np.concatenate([fleet.node[self._unit_of], loads])
        self._sign = np.concatenate([np.ones(len(up)), -np.ones(len(down)), np.ones(len(loads))])
        self._room = np.concatenate([fleet.up[up], fleet.down[down], grid.dc_load[loads]]) / goal.unit
        # The cost of a move at most doubles its price, so that no plan moves generators only to save money.
        cost = fleet.marginal_cost
        span = np.nanmax(cost) - np.nanmin(cost) if np.isfinite(cost).any() else 0
        dearness = np.nan_to_num((cost - np.nanmin(cost)) / span, nan=0.5) if span > 0 else np.full(len(cost), 0.5)
        self._price = np.concatenate([1 + dearness[up], 2 - dearness[down], np.full(len(loads), SHEDDING_PRICE)])
        self._rows = Constraints(goal, self._node)
        self._rows.add(base_case(grid).flow)

    def solve(self, overload_price: float, most_moved: float = np.inf) -> Dispatching:
        """`overload_price` is the number of MW worth moving to remove one MW of overload."""
        found = self._dispatching(np.zeros(len(self._node)))
        if not (len(self._node) and len(self._rows.room)):
            return found
        chosen = np.arange(len(self._node))
        for whole in (False, True):
            for _ in range(_MOST_ROUNDS):
                x = self._best(chosen, overload_price, most_moved, whole)
                found = self._dispatching(x)
                if not self._rows.add(self._goal.flow(found.added(self._fleet))):
                    break
            moves = np.abs(found.change[found.change != 0])
            if len(moves) <= self._max_units and (moves >= self._fleet.least_move).all():
                break
            chosen = self._candidates(x)
        return found

    def _candidates(self, x: Floats) -> Ints:
        """Choose the largest moves so far, and the generators that could give most relief in each direction."""
        rows, n = self._rows, len(self._unit_of)
        effect = -(np.maximum(-rows.room, 0) * rows.limits) @ rows.matrix[:, :n]
        centre = np.average(effect, weights=x[:n] + 1e-12)
        relief = (effect - centre) * self._sign[:n] * self._room[:n]
        count = max(_CANDIDATES, 2 * self._max_units)
        best = [np.argsort(-x[:n], kind="stable")[: min(count, np.count_nonzero(x[:n]))]]
        for direction in (1, -1):
            units = np.flatnonzero(self._sign[:n] == direction)
            best.append(units[np.argsort(-relief[units], kind="stable")[: count // 2]])
        loads = np.arange(n, len(x))
        return np.concatenate(
            [np.unique(np.concatenate(best)), loads if len(loads) <= 300 else loads[self._useful_loads(x)]]
        )

    def _useful_loads(self, x: Floats) -> Ints:
        n, rows = len(self._unit_of), self._rows
        effect = (np.maximum(-rows.room, 0) * rows.limits) @ rows.matrix[:, n:]
        return np.union1d(np.flatnonzero(x[n:]), np.argsort(effect, kind="stable")[:200])

    def _best(self, chosen: Ints, overload_price: float, most_moved: float, whole: bool) -> Floats:
        rows, unit, room, sign = self._rows, self._goal.unit, self._room[chosen], self._sign[chosen]
        is_unit = chosen < len(self._unit_of)
        links, link = np.unique(rows.links, return_inverse=True)
        n, n_flags = len(chosen), int(is_unit.sum()) * whole
        width = n + len(links) + n_flags

        def block(*parts: tuple[int, object]) -> sparse.csr_array:
            """Put matrices side by side, each from its first column."""
            pieces = [(first, sparse.coo_array(matrix)) for first, matrix in parts]
            data, i, j = (
                np.concatenate(part)
                for part in zip(*((m.data, m.row, m.col + first) for first, m in pieces), strict=True)
            )
            return sparse.csr_array(
                (data, (i.astype(np.int32), j.astype(np.int32))), shape=(pieces[0][1].shape[0], width)
            )

        flows = rows.matrix[:, chosen] * sign * unit
        remaining = sparse.coo_array((-unit / rows.limits, (np.arange(len(link)), link)))
        island = np.unique(topology(self._goal.grid).island[self._node[chosen]], return_inverse=True)[1]
        constraints = [
            LinearConstraint(block((0, flows * (np.abs(flows) > 1e-10)), (n, remaining)), ub=rows.room),
            LinearConstraint(block((0, sparse.coo_array((sign, (island, np.arange(n)))))), 0, 0),
            LinearConstraint(block((0, 1.0 * is_unit[None])), ub=most_moved / unit),
        ]
        if n_flags:
            moves, flags = sparse.eye_array(n_flags, n), n + len(links)
            least = sparse.eye_array(n_flags) * -self._fleet.least_move * (1 + 1e-4) / unit
            owner = np.unique(self._unit_of[chosen[is_unit]], return_inverse=True)[1]
            constraints += [
                LinearConstraint(block((0, moves), (flags, sparse.diags_array(-room[is_unit]))), ub=0),
                LinearConstraint(block((0, moves), (flags, least)), lb=0),
                LinearConstraint(block((flags, np.ones((1, n_flags)))), ub=self._max_units),
                LinearConstraint(block((flags, 1.0 * (np.arange(owner.max() + 1)[:, None] == owner))), ub=1),
            ]
        price = np.concatenate([self._price[chosen], np.full(len(links), overload_price), np.zeros(n_flags)])
        lowest, highest = np.zeros(width), np.concatenate([room, np.full(len(links), np.inf), np.ones(n_flags)])
        is_flag = np.arange(width) >= width - n_flags
        options = {"node_limit": _MOST_NODES, "mip_rel_gap": 0.02}
        found = milp(
            price, constraints=constraints, bounds=Bounds(lowest, highest), integrality=is_flag, options=options
        )
        if n_flags and found.x is not None:  # a flag of 10⁻⁶ passes for 0, so fix the flags and solve again
            lowest[is_flag] = highest[is_flag] = found.x[is_flag].round()
            found = milp(price, constraints=constraints, bounds=Bounds(lowest, highest))
        x = np.zeros(len(self._node))
        if found.x is not None:
            x[chosen] = np.where(found.x[:n] > 1e-9, found.x[:n], 0)
        return x

    def _dispatching(self, x: Floats) -> Dispatching:
        n, moved = len(self._unit_of), x * self._sign * self._goal.unit
        return Dispatching(
            sums(self._unit_of, moved[:n], len(self._fleet.ids)),
            sums(self._node[n:], moved[n:], len(self._goal.grid.nodes)),
        )
