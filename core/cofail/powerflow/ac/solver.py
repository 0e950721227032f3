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
from cofail.powerflow.ac import schedule as schedules
from cofail.powerflow.ac.batch import AcCase, CaseBatch
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit, missing_data
from cofail.powerflow.ac.linearised import InverseColumns, Linearised
from cofail.powerflow.ac.newton import Attempt, newton
from cofail.powerflow.ac.schedule import Schedule
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import islands_after
from cofail.topology.structure import topology

TOLERANCE = 1e-6
"""The largest mismatch that a solution may have, per unit on 100 MVA."""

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

    def sizes(self) -> Floats:
        """Give the larger MVA of each link's two ends."""
        return np.maximum(np.abs(self.power_from), np.abs(self.power_to))

    def row(self, k: int) -> "Solutions":
        return Solutions(*(part[k : k + 1] for part in vars(self).values()))


class AcSolver:
    """Use `ac_solver`, which keeps it for the next call. It refers to a copy of the grid, and not to the grid."""

    def __init__(self, grid: Grid, q_limits: bool) -> None:
        if reason := missing_data(grid):
            raise NoAcModelError(reason)
        # In AC the losses are real, so the loads need not stand in for them.
        self.grid = grid = replace(grid, slack="reference", snapshots=None, snapshot=None)
        self.q_limits, self.circuit = q_limits, Circuit(grid)
        given = schedules.by_bus(grid, self.circuit, schedules.as_given(grid), q_limits)
        found = _solved_base(grid, self.circuit, given)
        self._voltage, self._state = found.voltage, found.state
        self.base = self._solutions(self.circuit, np.zeros(1, np.intp), found.voltage[None], [AcCase((), given)])
        self.schedule = self._with_one_reference_each(given)
        self._half_losses = (self.base.power_from + self.base.power_to)[0].real / 2

    def _with_one_reference_each(self, given: Schedule) -> Schedule:
        """Several references in an island hold their angles in the base case, and their output after a failure."""
        grid, circuit, first = self.grid, self.circuit, base_case(self.grid).ground
        taken = BASE_MVA * (self._voltage * (circuit.admittance() @ self._voltage).conj() - given.power).real
        power = (
            given.nodes.power
            + taken[circuit.bus] * schedules.free_shares(grid, circuit, given.nodes)[0] * given.nodes.reference
        )
        nodes = replace(given.nodes, power=power, reference=np.isin(np.arange(len(grid.nodes)), first))
        return schedules.by_bus(grid, circuit, nodes, self.q_limits)

    @cached_property
    def linearised(self) -> Linearised:
        return Linearised(self.circuit, self.schedule, self._voltage, self._state)

    def inverse_columns(self, memory: int = 64 * 2**20) -> InverseColumns:
        """Make a store that successive calls of `solve` on one thread can share."""
        return InverseColumns(self.linearised, memory)

    def voltage_per_mvar(self) -> Floats:
        """Find how far each bus that holds its set point would move, in p.u., for each Mvar that it lacked."""
        base, found = self.linearised, []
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
        case = replace(case, schedule=schedules.by_bus(self.grid, self.circuit, nodes, self.q_limits))
        return next(self._solve([case.links], lambda _: case, None, TOLERANCE), None)

    def _solve(
        self,
        links: Sequence[tuple[int, ...]],
        case_of: Callable[[int], AcCase],
        inverse: InverseColumns | None,
        tolerance: float,
    ) -> Iterator[Solutions]:
        left, ties = np.ones(len(links), dtype=bool), self.circuit.is_tie
        easy = np.flatnonzero([len(some) <= _MOST_CORRECTED and not any(ties[link] for link in some) for some in links])

        def easy_case(k: int) -> AcCase | None:
            """A batch cannot free the angle of the base case's reference."""
            case, given = case_of(easy[k]), self.schedule
            moved = (
                case.schedule is not given and (given.reference & ~case.schedule.reference & ~case.schedule.dead).any()
            )
            return None if moved else case

        if len(easy):
            inverse = inverse or self.inverse_columns(0)
            for done in CaseBatch(
                self.linearised, inverse, [links[k] for k in easy.tolist()], easy_case, tolerance
            ).run():
                if len(solved := easy[done.numbers[done.converged]]):
                    left[solved] = False
                    yield self._solutions(
                        self.circuit, solved, done.voltage, list(compress(done.cases, done.converged))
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
        halves = self._half_losses.copy()
        halves[list(links)] = 0
        losses = sums(grid.links.start, halves, n) + sums(grid.links.end, halves, n)
        nodes = schedules.after(grid, self.schedule.nodes, contingency, island, losses)
        anchored = sums(island, self.schedule.nodes.reference) > 0
        # A live island is anchored at its new reference, and a dead one anywhere.
        anchors = np.empty(len(anchored), dtype=np.intp)
        anchors[island] = np.arange(n)
        anchors[island[nodes.reference]] = np.flatnonzero(nodes.reference)
        schedule = schedules.by_bus(grid, self.circuit, nodes, self.q_limits)
        return AcCase(links, schedule, tuple(self.circuit.bus[anchors[~anchored]].tolist()))

    def _by_newton(self, number: int, case: AcCase, tolerance: float) -> Solutions | None:
        circuit, voltage, state = self.circuit, self._voltage, self._state
        if ties := [link for link in case.links if circuit.is_tie[link]]:
            circuit = Circuit(self.grid, ties)
            nodes = circuit.node
            voltage, state = (self.base.voltage[0] / circuit.ratio)[nodes], state[self.circuit.bus[nodes]]
            case = AcCase(case.links, schedules.by_bus(self.grid, circuit, case.schedule.nodes, self.q_limits))
            state = state * np.isfinite(case.schedule.setpoint)
            state[circuit.sources] = schedules.AT_SETPOINT
        with np.errstate(all="ignore"):
            found = newton(circuit, circuit.admittance(case.links), case.schedule, voltage, state, tolerance)
        return self._solutions(circuit, np.array([number]), found.voltage[None], [case]) if found.converged else None

    def _solutions(self, circuit: Circuit, numbers: Ints, voltage: Complexes, cases: Sequence[AcCase]) -> Solutions:
        for row, case in enumerate(cases):
            if case.anchors or case.schedule.dead.any():
                voltage[row, case.schedule.dead] = 0
        near, far = circuit.powers(voltage)
        for row, case in enumerate(cases):
            near[row, list(case.links)] = far[row, list(case.links)] = 0
            if circuit.has_ties:
                nodes = case.schedule.nodes
                circuit.with_ties(
                    voltage[row], (near[row], far[row]), nodes.power, schedules.free_shares(self.grid, circuit, nodes)
                )
        at_nodes = (
            voltage.take(circuit.bus, axis=1) * circuit.ratio if circuit.has_ties or len(circuit.wards) else voltage
        )
        return Solutions(numbers, at_nodes, near, far, np.array([case.schedule.nodes.lost_load for case in cases]))


def _solved_base(grid: Grid, circuit: Circuit, schedule: Schedule) -> Attempt:
    """Start from the file's own solution, then from the DC angles, and last with no reactive limits at first."""
    nodes, first, dc = grid.point.nodes, circuit.node, base_case(grid)
    stored = np.where(nodes.voltage > 0.5, nodes.voltage, np.nan) * np.exp(1j * nodes.angle)
    linear = np.exp(1j * (dc.potential + nodes.angle[dc.ground][topology(grid).island]))
    admittance, state, attempts = circuit.admittance(), np.zeros(circuit.n, dtype=np.intp), []
    for start in (np.where(np.isfinite(stored), stored, linear), linear, np.abs(linear)):
        start = np.where(grid.nodes.reference, np.abs(start) * np.exp(1j * nodes.angle), start) / circuit.ratio
        voltage = start[first]
        voltage[circuit.bus[grid.nodes.reference]] = start[grid.nodes.reference]
        with np.errstate(all="ignore"):
            attempts.append(newton(circuit, admittance, schedule, voltage, state, TOLERANCE / 1000))
        if attempts[-1].converged or np.abs(attempts[-1].mismatch).max() < TOLERANCE / 10:
            return attempts[-1]
    best = min(attempts, key=lambda attempt: np.nan_to_num(np.linalg.norm(attempt.mismatch), nan=np.inf))
    gap = BASE_MVA * np.nan_to_num(best.mismatch)
    worst = [
        f"bus {grid.node_ids[first[bus]]} ({gap[bus].real:+,.1f} MW, {gap[bus].imag:+,.1f} Mvar)"
        for bus in np.argsort(-np.abs(gap))[:3]
    ]
    hint = " It may have one without the generators' reactive limits (--no-q-limits)." if best.state.any() else ""
    raise NoAcModelError(
        f"No AC solution was found for the base case of {grid.name}. The largest mismatches are at {', '.join(worst)}. "
        f"Check the reactive load, the shunts and the voltage set points there.{hint}"
    )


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
