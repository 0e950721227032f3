"""The AC base case of a grid, and the AC solution after any contingency."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.errors import NoAcModelError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.ac.base import solved_base_case
from cofail.powerflow.ac.batch import CaseBatch
from cofail.powerflow.ac.circuit import BASE_MVA, missing_data
from cofail.powerflow.ac.linearised import InverseColumns, Linearised
from cofail.powerflow.ac.newton import TOLERANCE
from cofail.powerflow.ac.one_by_one import OneByOne
from cofail.powerflow.ac.sizes import rated_sizes
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of

_MOST_CORRECTED = 12
"""A contingency with more links than this goes straight to Newton's method."""


class AcSolver:
    """Use `ac_solver`, which keeps it for the next call. It refers to a copy of the grid, and not to the grid."""

    def __init__(self, grid: Grid, q_limits: bool) -> None:
        if reason := missing_data(grid):
            raise NoAcModelError(reason)
        self.base_case = base = solved_base_case(grid, q_limits)
        self.grid, self.q_limits, self.scheduler, self.circuit = base.grid, q_limits, base.scheduler, base.circuit
        self.schedule, self._voltage, self._state = base.schedule, base.attempt.voltage, base.attempt.state
        circuit, measure = self.circuit, rated_sizes(grid, grid.in_force.rating_set)
        buses = np.concatenate([circuit.bus, circuit.sources])
        voltage = self._voltage[buses] * np.concatenate([circuit.ratio, np.ones(len(circuit.wards))])
        self._one = OneByOne(self.scheduler, self.schedule, base.balance, voltage, self._state[buses], measure)
        normal, intact = rated_sizes(grid, grid.in_force.normal_set), [AcCase((), self.schedule)]
        self.base = solutions_of(self.scheduler, np.zeros(1, np.intp), self._voltage[None], intact, normal)

    @cached_property
    def linearised(self) -> Linearised:
        return Linearised(self.circuit, self.schedule, self._voltage, self._state)

    def inverse_columns(self, memory: int = 64 * 2**20) -> InverseColumns:
        """Make a store that successive calls of `solve` on one thread can share."""
        return InverseColumns(self.linearised, memory)

    def voltage_per_mvar(self) -> Floats:
        """Find how far each regulator that holds its set point would move, in p.u., for each Mvar that it lacked."""
        base, found = self.linearised, [np.zeros(0, np.float32)]
        for first in range(2 * self.circuit.n, base.size, 64):
            controls = np.arange(first, min(first + 64, base.size))
            units = (np.arange(base.size)[:, None] == controls).astype(np.float32)
            found.append(base.solve(units)[controls, controls - first])
        return 1 / np.maximum(BASE_MVA * np.abs(np.concatenate(found)), 1e-9)

    def solve(
        self, contingencies: Sequence[Contingency], inverse: InverseColumns | None = None, tolerance: float = TOLERANCE
    ) -> Iterator[Solutions]:
        """Give the solutions as they are found, in no fixed order. A contingency that has none is not given."""
        one, plain = self._one, []
        for number, contingency in enumerate(contingencies):
            if not contingency.alters:
                plain.append(number)
            elif solution := one.solve(number, contingency, tolerance, None):
                yield solution
        for solutions in self._unadjusted(contingencies, np.array(plain, np.intp), inverse, tolerance):
            if not one.adjusts:
                yield solutions
                continue
            for row, number in enumerate(solutions.cases.tolist()):
                if solution := one.adjusted(solutions.row(row), one.case(contingencies[number]), tolerance):
                    yield solution

    def solve_with(self, contingency: Contingency, added: Complexes) -> Solutions | None:
        """Solve a contingency with these MW and Mvar added to the injection of each node."""
        return self._one.solve(0, contingency, TOLERANCE, added)

    def _unadjusted(
        self, contingencies: Sequence[Contingency], numbers: Ints, inverse: InverseColumns | None, tolerance: float
    ) -> Iterator[Solutions]:
        one, is_solved, is_special = self._one, np.zeros(len(contingencies), dtype=bool), self.circuit.is_tie.copy()
        is_special[self.schedule.droops.links] = True
        links = [contingencies[k].links for k in numbers.tolist()]
        is_easy = [len(some) <= _MOST_CORRECTED and not any(is_special[link] for link in some) for some in links]
        easy = numbers[np.flatnonzero(is_easy)]

        def easy_case(k: int) -> AcCase | None:
            """A batch cannot free the angle of the base case's reference, nor divide a regulator."""
            case, given = one.case(contingencies[easy[k]]), self.schedule
            if case.schedule is given:
                return case
            moved = (given.reference & ~case.schedule.reference & ~case.schedule.dead).any()
            return case if case.schedule.regulation.has_buses_of(given.regulation) and not moved else None

        if len(easy):
            inverse = inverse or self.inverse_columns(0)
            for done in CaseBatch(self.linearised, inverse, list(compress(links, is_easy)), easy_case, tolerance).run():
                if len(solved := easy[done.numbers[done.converged]]):
                    is_solved[solved], cases = True, list(compress(done.cases, done.converged))
                    yield solutions_of(self.scheduler, solved, done.voltage, cases, one.measure)
        for k in numbers[~is_solved[numbers]].tolist():
            if (found := one.by_newton(k, one.case(contingencies[k]), tolerance)) is not None:
                yield found

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[Solutions | None]:
        """Solve a few contingencies closely, and give the results in order. None means that no solution was found."""
        found: list[Solutions | None] = [None] * len(contingencies)
        for some in self.solve(contingencies, tolerance=TOLERANCE / 50):
            for row, case in enumerate(some.cases.tolist()):
                found[case] = some.row(row)
        return found


@per_grid
def _solvers(grid: Grid) -> dict[bool, AcSolver | str]:
    return {}


def ac_solver(grid: Grid, q_limits: bool = True) -> AcSolver:
    """Solve the AC base case once for each grid. If it has no solution, that too is remembered."""
    known = _solvers(grid)
    if q_limits not in known:
        try:
            known[q_limits] = AcSolver(grid, q_limits)
        except NoAcModelError as error:
            known[q_limits] = str(error)
    if isinstance(found := known[q_limits], str):
        raise NoAcModelError(found)
    return found
