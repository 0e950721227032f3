"""The AC base case of a grid, and the AC solution after any contingency."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from cofail.arrays import Complexes, Floats, Ints, sums
from cofail.errors import NoAcModelError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.ac import newton
from cofail.powerflow.ac.base import measurements, solved_base_case
from cofail.powerflow.ac.batch import AcCase, CaseBatch
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit, missing_data
from cofail.powerflow.ac.controls.steps import Measurements, adjusted, has_steps
from cofail.powerflow.ac.linearised import InverseColumns, Linearised
from cofail.powerflow.ac.newton import TOLERANCE
from cofail.powerflow.ac.schedule import Schedule, Scheduler
from cofail.powerflow.ac.sizes import RatedSizes, rated_sizes
from cofail.powerflow.dc.outage import islands_after
from cofail.topology.structure import topology

_MOST_CORRECTED = 12
"""A contingency with more links than this goes straight to Newton's method."""


@dataclass(frozen=True, eq=False)
class Solutions:
    """Some cases that have converged, with a row for each."""

    cases: Ints
    voltage: Complexes
    """By node, per unit. It is 0 at a node that has no supply."""
    power_from: Complexes
    """The MVA that enter each link at its start."""
    power_to: Complexes
    lost_load: Floats
    measure: RatedSizes | None = None
    """None where every rating is in MVA, and holds at both ends."""

    def sizes(self) -> Floats:
        """Give the MVA of each link that count against its rating: the loading is this over the rating."""
        if self.measure is None:
            return np.maximum(np.abs(self.power_from), np.abs(self.power_to))
        return self.measure.sizes((self.power_from, self.power_to), np.abs(self.voltage))

    def row(self, k: int) -> "Solutions":
        parts = self.cases, self.voltage, self.power_from, self.power_to, self.lost_load
        return Solutions(*(part[k : k + 1] for part in parts), measure=self.measure)  # type: ignore[arg-type, misc]


class AcSolver:
    """Use `ac_solver`, which keeps it for the next call. It refers to a copy of the grid, and not to the grid."""

    def __init__(self, grid: Grid, q_limits: bool) -> None:
        if reason := missing_data(grid):
            raise NoAcModelError(reason)
        self.base_case = base = solved_base_case(grid, q_limits)
        self.grid, self.q_limits, self.scheduler, self.circuit = base.grid, q_limits, base.scheduler, base.circuit
        self.schedule, self._voltage, self._state = base.schedule, base.attempt.voltage, base.attempt.state
        self._measure = rated_sizes(grid, grid.in_force.rating_set)
        intact = self._solutions(self.scheduler, np.zeros(1, np.intp), self._voltage[None], [AcCase((), self.schedule)])
        self.base = replace(intact, measure=rated_sizes(grid, grid.in_force.normal_set))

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
        links = [contingency.links for contingency in contingencies]
        return self._solve(links, lambda k: self._case(contingencies[k]), inverse, tolerance)

    def solve_changed(self, contingency: Contingency, added: Complexes) -> Solutions | None:
        """Solve a contingency with these MW and Mvar added to the injection of each node."""
        case = self._case(contingency)
        nodes = replace(case.schedule.nodes, power=case.schedule.nodes.power + added * ~case.schedule.nodes.dead)
        case = replace(case, schedule=self.scheduler.by_bus(nodes))
        return next(self._solve([case.links], lambda _: case, None, TOLERANCE), None)

    def _solve(
        self,
        links: Sequence[tuple[int, ...]],
        case_of: Callable[[int], AcCase],
        inverse: InverseColumns | None,
        tolerance: float,
    ) -> Iterator[Solutions]:
        for solutions in self._unadjusted(links, case_of, inverse, tolerance):
            if not (self.grid.adjust and has_steps(self.grid)):
                yield solutions
                continue
            for row, number in enumerate(solutions.cases.tolist()):
                if solution := self._adjusted(solutions.row(row), case_of(number), tolerance):
                    yield solution

    def _adjusted(self, solution: Solutions, case: AcCase, tolerance: float) -> Solutions | None:
        number = int(solution.cases[0])

        def measure(solved: Solutions) -> Measurements:
            return measurements(self.circuit, case.schedule, solved.voltage[0], solved.power_from[0])

        return adjusted(self.grid, solution, measure, lambda moved: self._by_newton(number, case, tolerance, moved))

    def _unadjusted(
        self,
        links: Sequence[tuple[int, ...]],
        case_of: Callable[[int], AcCase],
        inverse: InverseColumns | None,
        tolerance: float,
    ) -> Iterator[Solutions]:
        left, is_special = np.ones(len(links), dtype=bool), self.circuit.is_tie.copy()
        is_special[self.schedule.droops.links] = True
        easy = np.flatnonzero(
            [len(some) <= _MOST_CORRECTED and not any(is_special[link] for link in some) for some in links]
        )

        def easy_case(k: int) -> AcCase | None:
            """A batch cannot free the angle of the base case's reference, nor divide a regulator."""
            case, given = case_of(easy[k]), self.schedule
            if case.schedule is given:
                return case
            moved = (given.reference & ~case.schedule.reference & ~case.schedule.dead).any()
            return case if case.schedule.regulation.has_buses_of(given.regulation) and not moved else None

        if len(easy):
            inverse = inverse or self.inverse_columns(0)
            for done in CaseBatch(
                self.linearised, inverse, [links[k] for k in easy.tolist()], easy_case, tolerance
            ).run():
                if len(solved := easy[done.numbers[done.converged]]):
                    left[solved] = False
                    yield self._solutions(
                        self.scheduler, solved, done.voltage, list(compress(done.cases, done.converged))
                    )
        for k in np.flatnonzero(left).tolist():
            if (found := self._by_newton(k, case_of(k), tolerance)) is not None:
                yield found

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[Solutions | None]:
        """Solve a few contingencies closely, and give the results in order. None means that no solution was found."""
        found: list[Solutions | None] = [None] * len(contingencies)
        for some in self.solve(contingencies, tolerance=TOLERANCE / 50):
            for row, case in enumerate(some.cases.tolist()):
                found[case] = some.row(row)
        return found

    def _case(self, contingency: Contingency) -> AcCase:
        grid, links = self.grid, contingency.links
        if not (contingency.generators or contingency.nodes or topology(grid).may_cut(links)):
            return AcCase(links, self.schedule)
        island, n = islands_after(grid, links), len(grid.nodes)
        nodes = self.scheduler.after(self.schedule.nodes, self.base_case.balance, contingency, island)
        anchored = sums(island, self.schedule.nodes.reference) > 0
        # A live island is anchored at its new reference, and a dead one anywhere.
        anchors = np.empty(len(anchored), dtype=np.intp)
        anchors[island] = np.arange(n)
        anchors[island[nodes.reference]] = np.flatnonzero(nodes.reference)
        return AcCase(links, self.scheduler.by_bus(nodes), tuple(self.circuit.bus[anchors[~anchored]].tolist()))

    def _by_newton(self, number: int, case: AcCase, tolerance: float, moved: Grid | None = None) -> Solutions | None:
        """`moved` is the grid with its taps and shunts at other steps."""
        scheduler, circuit, voltage, state = self.scheduler, self.circuit, self._voltage, self._state
        if (ties := [link for link in case.links if circuit.is_tie[link]]) or moved:
            circuit = Circuit(moved or self.grid, ties)
            scheduler, first = scheduler.on(self.grid, circuit), circuit.node
            voltage, state = (self.base.voltage[0] / circuit.ratio)[first], state[self.circuit.bus[first]]
            case = replace(case, schedule=scheduler.by_bus(case.schedule.nodes))
        admittance, nodes = circuit.admittance(case.links), case.schedule.nodes

        def attempt_of(schedule: Schedule) -> newton.Attempt:
            schedule = replace(schedule, droops=schedule.droops.without(case.links))
            return newton.solved(circuit, admittance, schedule, voltage, state, tolerance)

        attempt = attempt_of(case.schedule)
        if not attempt.converged and case.anchors:
            # An island that is cut off and has no solution is blacked out. That says nothing of the rest of the grid.
            sizes, dark = np.bincount(nodes.island, ~nodes.dead), np.zeros(len(nodes.dead), dtype=bool)
            for island in np.setdiff1d(np.flatnonzero(sizes), sizes.argmax()):
                if not attempt_of(scheduler.by_bus(scheduler.blacked_out(nodes, nodes.island != island))).converged:
                    dark |= nodes.island == island
            if dark.any():
                case = replace(case, schedule=scheduler.by_bus(scheduler.blacked_out(nodes, dark)))
                attempt = attempt_of(case.schedule)
        if not attempt.converged:
            return None
        return self._solutions(scheduler, np.array([number]), attempt.voltage[None], [case])

    def _solutions(self, scheduler: Scheduler, numbers: Ints, voltage: Complexes, cases: Sequence[AcCase]) -> Solutions:
        circuit = scheduler.circuit
        for row, case in enumerate(cases):
            if case.anchors or case.schedule.dead.any():
                voltage[row, case.schedule.dead] = 0
        near, far = scheduler.powers(voltage)
        for row, case in enumerate(cases):
            near[row, list(case.links)] = far[row, list(case.links)] = 0
            if circuit.has_ties:
                drawn = circuit.drawn(voltage[row], (near[row], far[row]))
                left = scheduler.injections(case.schedule, voltage[row], drawn.real) - drawn
                circuit.with_ties((near[row], far[row]), left, scheduler.free_shares(case.schedule.nodes))
        at_nodes = (
            voltage.take(circuit.bus, axis=1) * circuit.ratio if circuit.has_ties or len(circuit.wards) else voltage
        )
        lost_load = np.array([case.schedule.nodes.lost_load for case in cases])
        return Solutions(numbers, at_nodes, near, far, lost_load, self._measure)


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
