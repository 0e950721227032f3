"""The AC base case of a grid, and the AC solution after any contingency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.errors import NoAcModelError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.ac.base import solved_base_case
from cofail.powerflow.ac.circuit import missing_data
from cofail.powerflow.ac.controls.steps import has_steps
from cofail.powerflow.ac.kernel.compiler import compiled
from cofail.powerflow.ac.newton import TOLERANCE
from cofail.powerflow.ac.route import Route
from cofail.powerflow.ac.sizes import rated_sizes
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of


class AcSolver:
    """Use `ac_solver`, which keeps it for the next call. It refers to a copy of the grid, and not to the grid."""

    def __init__(self, grid: Grid, q_limits: bool) -> None:
        if reason := missing_data(grid):
            raise NoAcModelError(reason)
        self.base_case = base = solved_base_case(grid, q_limits)
        self.grid, self.q_limits, self.scheduler, self.circuit = base.grid, q_limits, base.scheduler, base.circuit
        self.schedule, circuit, voltage, state = base.schedule, base.circuit, base.attempt.voltage, base.attempt.state
        buses = np.concatenate([circuit.bus, circuit.sources])
        self.route = Route(
            intact=self.grid,
            scheduler=self.scheduler,
            schedule=self.schedule,
            balance=base.balance,
            voltage=voltage[buses] * np.concatenate([circuit.ratio, np.ones(len(circuit.wards))]),
            state=state[buses],
            measure=rated_sizes(grid, grid.in_force.rating_set),
            adjusts=grid.adjust and has_steps(grid),
        )
        self._checked = replace(self.route, iteration="checked")
        normal, intact = rated_sizes(grid, grid.in_force.normal_set), [AcCase((), self.schedule)]
        self.base = solutions_of(self.scheduler, np.zeros(1, np.intp), (voltage[None], state[None]), intact, normal)

    def solve(self, contingency: Contingency) -> Solutions | None:
        """Solve one contingency closely, as `Route.solve` does. The kernel helps only if it has been compiled."""
        return (self._checked if compiled() else self.route).solve(0, contingency, TOLERANCE / 50)

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[Solutions | None]:
        return list(map(self.solve, contingencies))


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
