"""The linear programme behind every plan: the cheapest positions of the levers that keep the limits.

It starts with no rows and no columns. It gains a row for each limit that a solution passes, and a column for each move
that would pay, so it stays small on any grid. A violation that remains has a price, so there is always a solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from cofail.arrays import Bools, Floats, Ints
from cofail.planning.relief.constraints import Cuts
from cofail.planning.relief.levers import Levers, Sort

_FEW_COLUMNS = 450
"""A programme with no more columns than this has them all from the start."""

_COLUMNS_AT_ONCE = 30
"""Of each sort of lever, in each direction."""

MOST_VOLTAGE_CONTROLS = 8
"""The set points, shunts and taps in one plan."""

_MOST_CELLS = 1_200_000
"""Rows times levers. A programme of this size gains no more rows. The next trial finds any limit that it missed."""

_MOST_ROUNDS = 40
_MOST_STEPPED = 4
_MOST_NODES = 30
"""Of the search tree. A limit in time would make the plan depend on the machine."""

_INFEASIBLE = 2


class SolverError(Exception):
    """HiGHS gave no answer. That does not mean that there is no plan."""


class Rows(Protocol):
    def cuts(self, step: Floats) -> list[Cuts]: ...


@dataclass(frozen=True)
class Budget:
    max_units: int
    most_moved: float
    """The MW of generation, up and down together."""
    violation_price: float
    """The MW that are worth moving to remove one MW of overload."""


@dataclass(frozen=True, eq=False)
class Answer:
    x: Floats
    cost: float
    left: float
    """The MW of violation that remain."""
    reduced_costs: Floats


class Programme:
    """The rows hold at the positions `at`. Moves are priced from `origin`.

    A column is the rise or the fall of one lever, in typical ratings. The rises come first.
    """

    def __init__(
        self, levers: Levers, rows: Sequence[Rows], later: Sequence[Rows], at: Floats, origin: Floats, unit: float
    ) -> None:
        self._later = later
        self._levers, self._rows, self._at, self._origin, self._unit = levers, rows, at, origin, unit
        n = len(levers)
        self._scale = np.concatenate([unit / levers.size, -unit / levers.size])
        self._lever, self._is_active = np.tile(np.arange(n), 2), np.tile(at != 0, 2)
        self._is_unit = levers.sort == Sort.GENERATOR
        is_undoing = self._scale * origin[self._lever] < 0
        self._price = levers.prices.ravel() * np.where(is_undoing, 0.3, 1)
        self._matrix, self._room, self._worth = np.empty((0, n)), np.empty(0), np.empty(0)
        """The matrix is by lever, since its two columns differ only in scale."""
        self._balance = levers.balance[:, self._lever] * self._scale / unit
        self._add_rows(origin)

    def solve(self, low: Floats, high: Floats, budget: Budget) -> Answer | None:
        """Find positions that an operator could set: whole steps, and few moves. None if the bounds allow none."""
        self._budget, least, origin = budget, self._levers.fleet.least_move * (1 + 1e-6), self._origin
        low = np.where(self._is_unit & (origin > 0), np.maximum(low, np.minimum(origin, least)), low)
        high = np.where(self._is_unit & (origin < 0), np.minimum(high, np.maximum(origin, -least)), high)
        answer = self._relaxed(low, high)
        answer = answer and self._with_few_controls(answer, low, high)
        return answer and self._with_few_units(self._with_whole_steps(answer, low, high), low, high)

    def _with_few_controls(self, answer: Answer, low: Floats, high: Floats) -> Answer | None:
        """Keep the voltage controls that have moved before, and those that gain most. This narrows the bounds."""
        is_control, n = self._levers.of(["voltage"]), len(self._levers)
        moves = np.maximum((answer.x - self._origin)[self._lever] / self._scale, 0)
        gains = (moves * (self._price - answer.reduced_costs)).reshape(2, n).sum(axis=0)
        gains = np.select([~is_control, (self._origin != 0) | (low > 0) | (high < 0)], [-1, np.inf], gains)
        if np.count_nonzero(answer.x[is_control]) <= MOST_VOLTAGE_CONTROLS:
            kept = answer.x != 0
        else:
            kept = np.isin(np.arange(n), np.argsort(-gains, kind="stable")[:MOST_VOLTAGE_CONTROLS]) | np.isinf(gains)
        low[is_control & ~kept] = high[is_control & ~kept] = 0
        return self._relaxed(low, high) if answer.x[is_control & ~kept].any() else answer

    def _with_whole_steps(self, answer: Answer, low: Floats, high: Floats) -> Answer:
        """Put the largest moves on the better of their two nearest steps, and round the rest. This narrows bounds."""
        levers = self._levers
        is_idle = levers.is_stepped & (answer.x == 0) & (levers.sort != Sort.SHIFT)
        low[is_idle] = high[is_idle] = 0

        def off_step(x: Floats) -> Ints:
            is_off = np.abs(x - levers.on_steps(x)) * levers.size > 1e-7 * self._unit
            return np.argsort(-np.abs(x) * levers.size * is_off, kind="stable")[: np.count_nonzero(is_off)]

        for _ in range(_MOST_STEPPED):
            for k in off_step(answer.x)[:1].tolist():
                tried = list[Answer]()
                steps = np.array(levers.neighbours(k, answer.x[k]))
                for step in steps[np.argsort(np.abs(steps - answer.x[k]))]:
                    if not (tried and tried[0].cost <= 1.05 * answer.cost):
                        low[k] = high[k] = step
                        tried += filter(None, [self._relaxed(low, high)])
                answer = min(tried, key=lambda each: each.cost, default=answer)
                low[k] = high[k] = levers.on_steps(answer.x)[k]
        low[levers.is_stepped] = high[levers.is_stepped] = levers.on_steps(answer.x)[levers.is_stepped]
        return (self._relaxed(low, high) or answer) if len(off_step(answer.x)) else answer

    def _with_few_units(self, relaxed: Answer, low: Floats, high: Floats) -> Answer | None:
        """Keep the largest moves. If that costs much, choose the generators by a mixed-integer programme."""
        is_new, least = self._is_unit & (self._origin == 0), self._levers.fleet.least_move * (1 + 1e-6)
        moves = np.abs(relaxed.x) * is_new
        if np.count_nonzero(moves) <= self._free_units and (moves[moves > 0] >= least).all():
            return relaxed

        def only(signs: Floats) -> Answer | None:
            lowest = np.select([~is_new, signs > 0, signs < 0], [low, np.maximum(low, least), low], 0)
            highest = np.select([~is_new, signs > 0, signs < 0], [high, high, np.minimum(high, -least)], 0)
            # A trust region may be narrower than the least move.
            return self._relaxed(
                np.where(signs < 0, np.minimum(lowest, highest), lowest),
                np.where(signs > 0, np.maximum(lowest, highest), highest),
            )

        signs = np.sign(relaxed.x)
        signs[np.argsort(-moves, kind="stable")[self._free_units :]] = 0
        answers = [only(signs)]
        if not (answers[0] and answers[0].cost <= 1.25 * relaxed.cost):
            answers.append(only(self._chosen_units(relaxed, low, high)))
        return min(filter(None, answers), key=lambda each: each.cost, default=None) or only(0 * signs)

    @property
    def _free_units(self) -> int:
        return max(self._budget.max_units - int(np.count_nonzero(self._origin[self._is_unit])), 0)

    def _chosen_units(self, relaxed: Answer, low: Floats, high: Floats) -> Floats:
        """Give the direction of each generator that should move, among those that move now and the next best."""
        lower, upper = self._bounds(low, high)
        is_new = (self._is_unit & (self._origin == 0))[self._lever] & (upper > 0)
        is_used = (relaxed.x - self._origin)[self._lever] * self._scale > 0
        wanted = is_used | (self._is_active & ~is_new)
        for direction in (1, -1):
            spare = np.flatnonzero(is_new & ~is_used & (self._scale * direction > 0))
            wanted[spare[np.argsort(relaxed.reduced_costs[spare] / upper[spare], kind="stable")[:6]]] = True
        columns = np.flatnonzero(wanted)
        price, matrix, room, balance = self._parts(columns, upper)
        flagged, width = np.flatnonzero(is_new[columns]), len(price)
        n, picks = len(flagged), flagged[:, None] == np.arange(width)
        constraints = [
            LinearConstraint(sparse.hstack([matrix, sparse.csc_array((len(room), n))]), ub=room),
            LinearConstraint(np.pad(balance, ((0, 0), (0, n))), 0, 0),
            LinearConstraint(np.hstack([picks, -np.diag(upper[columns[flagged]])]), ub=0),
            LinearConstraint(np.append(np.zeros(width), np.ones(n))[None], ub=self._free_units),
        ]
        slack = len(self._room)
        result = milp(
            np.pad(price, (0, n)),
            constraints=constraints,
            bounds=Bounds(np.pad(lower[columns], (0, slack + n)), [*upper[columns], *[np.inf] * slack, *[1] * n]),
            integrality=np.arange(width + n) >= width,
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.1},
        )
        signs = np.zeros(len(self._levers))
        if result.x is not None:
            chosen = columns[flagged[(result.x[width:] > 0.5) & (result.x[flagged] > 1e-9)]]
            signs[self._lever[chosen]] = np.sign(self._scale[chosen])
        return signs

    def _bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        ends = (np.array([low, high]) - self._origin)[:, self._lever] / self._scale
        return np.maximum(ends.min(axis=0), 0), np.maximum(ends.max(axis=0), 0)

    def _budget_rows(self, upper: Floats) -> tuple[Floats, Floats]:
        """Limit the MW that move. Also limit the generators, each counted by the share of its range that it uses."""
        is_unit, most = self._is_unit[self._lever], min(self._budget.most_moved / self._unit, 1e9)
        is_new = is_unit & (self._origin[self._lever] == 0) & (upper > 0)
        shares = np.divide(1, upper, out=np.zeros(len(upper)), where=is_new)
        return np.array([is_unit, shares]), np.array([most, self._free_units])

    def _parts(self, columns: Ints, upper: Floats) -> tuple[Floats, sparse.csc_array, Floats, Floats]:
        """Give the prices, the inequalities, their room and the balances. What remains of each row comes last."""
        n, (limits, most) = len(self._room), self._budget_rows(upper)
        slopes = self._matrix[:, self._lever[columns]] * self._scale[columns]
        slopes[np.abs(slopes) <= 1e-10] = 0
        slack = sparse.diags_array(-self._unit / self._worth, shape=(n + 2, n))
        matrix = sparse.hstack([sparse.csc_array(np.vstack([slopes, limits[:, columns]])), slack], format="csc")
        price = np.append(self._price[columns], np.full(n, self._budget.violation_price))
        return price, matrix, np.append(self._room, most), np.pad(self._balance[:, columns], ((0, 0), (0, n)))

    def _add_rows(self, x: Floats) -> bool:
        """The `later` rows, of further outages, wait until the case itself asks for none."""
        if self._matrix.size > _MOST_CELLS:
            return False
        cuts = [cut for rows in self._rows for cut in rows.cuts(x - self._at)]
        cuts = cuts or [cut for rows in self._later for cut in rows.cuts(x - self._at)]
        if cuts:
            self._matrix = np.vstack([self._matrix, *(cut.matrix for cut in cuts)])
            self._room = np.hstack([self._room, *(cut.room - cut.matrix @ (self._origin - self._at) for cut in cuts)])
            self._worth = np.hstack([self._worth, *(cut.worth for cut in cuts)])
        return bool(cuts)

    def _relaxed(self, low: Floats, high: Floats) -> Answer | None:
        """Solve with no whole numbers. None means that the bounds leave no way to balance the grid."""
        (lower, upper), n = self._bounds(low, high), len(self._levers)
        if not (len(self._room) or lower.any()):
            return Answer(self._origin, 0.0, 0.0, self._price)
        self._is_active |= (lower > 0) | ((upper > 0) & (np.count_nonzero(upper) <= _FEW_COLUMNS))
        for _ in range(_MOST_ROUNDS):
            columns, n_rows = np.flatnonzero(self._is_active & (upper > 0)), len(self._room)
            price, matrix, room, balance = self._parts(columns, upper)
            bounds = np.vstack([np.column_stack([lower, upper])[columns], np.tile([0, np.inf], (n_rows, 1))])
            for presolve in (False, True):
                result = linprog(
                    price, matrix, room, balance, np.zeros(len(balance)), bounds, options={"presolve": presolve}
                )
                if result.success:
                    break
            if result.status == _INFEASIBLE:
                if not (lacking := self._is_unit[self._lever] & (upper > 0) & ~self._is_active).any():
                    return None
                for direction in (self._scale > 0, self._scale < 0):  # the widest ranges first
                    widest = np.argsort(-upper * (lacking & direction), kind="stable")[: 2 * _COLUMNS_AT_ONCE]
                    self._is_active[widest] |= lacking[widest]
                return self._relaxed(low, high)
            if not result.success:
                raise SolverError
            moves = np.zeros(2 * n)
            moves[columns] = np.where(result.x[: len(columns)] > 1e-9, result.x[: len(columns)], 0)
            x = np.clip(self._origin + (moves * self._scale).reshape(2, n).sum(axis=0), low, high)
            duals = result.ineqlin.marginals
            reduced = self._price - (duals[:n_rows] @ self._matrix)[self._lever] * self._scale
            reduced -= duals[n_rows:] @ self._budget_rows(upper)[0] + result.eqlin.marginals @ self._balance
            if not (self._add_columns(reduced, upper > 0) | self._add_rows(x)):
                break
        return Answer(x, result.fun, self._unit * result.x[len(columns) :].sum(), reduced)

    def _add_columns(self, reduced: Floats, is_open: Bools) -> bool:
        paying = np.flatnonzero(is_open & ~self._is_active & (reduced < -1e-6))
        group = 2 * self._levers.sort[self._lever[paying]] + (self._scale[paying] > 0)
        for each in np.unique(group):
            columns = paying[group == each]
            self._is_active[columns[np.argsort(reduced[columns], kind="stable")[:_COLUMNS_AT_ONCE]]] = True
        return bool(len(paying))
