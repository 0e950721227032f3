"""From a contingency to its AC solution: its circuit, its schedule, and the tries that Newton's method gets."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from cofail.arrays import Complexes, Ints, sums
from cofail.model.alteration import altered, with_closed_links
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.ac import newton
from cofail.powerflow.ac.base import measurements
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.steps import Measurements, adjusted
from cofail.powerflow.ac.kernel.pattern import Patterns
from cofail.powerflow.ac.kernel.run import Cases, Ending, Kernel
from cofail.powerflow.ac.newton import Attempt
from cofail.powerflow.ac.schedule import BaseBalance, Schedule, Scheduler
from cofail.powerflow.ac.sizes import RatedSizes, rated_sizes
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of
from cofail.powerflow.dc.remainder import remainder_of
from cofail.powerflow.state import switched_on
from cofail.topology.structure import wiring

_FAR_FLOW, _FAR_VOLTAGE = 1.2, 0.1
"""An overload alarms from this factor on the flow of the base case. A voltage does when it has moved by this much."""

Iteration = Literal["plain", "checked", "kernel", "hasty"]
"""Who iterates. Where the kernel finds no solution, plain Newton tries again if it is `checked`, or if it is unsure.

Unless the route is `hasty`, it also does so where the generators share the losses.
"""


@dataclass(frozen=True, eq=False)
class Route:
    """The cases of one circuit. Each starts from the base case, which the fields describe."""

    intact: Grid
    scheduler: Scheduler
    schedule: Schedule
    balance: BaseBalance
    voltage: Complexes
    """By node, and then by the source of each ward. So is `state`."""
    state: Ints
    measure: RatedSizes | None
    adjusts: bool
    """Whether taps and shunts move."""
    iteration: Iteration = "plain"
    patterns: Patterns = field(default_factory=Patterns)

    @property
    def grid(self) -> Grid:
        return self.scheduler.grid

    @property
    def circuit(self) -> Circuit:
        return self.scheduler.circuit

    def ties_of(self, contingency: Contingency) -> tuple[int, ...]:
        return tuple(sorted(link for link in contingency.links if self.circuit.is_tie[link]))

    def through(self, contingency: Contingency) -> "Route":
        """Give the route on the circuit that is left: with the ideal ties opened, and the equipment out."""
        changed, ties = altered(self.intact, contingency), self.ties_of(contingency)
        return self.on(changed, Circuit(changed, ties)) if ties or changed is not self.intact else self

    def on(self, grid: Grid, circuit: Circuit) -> "Route":
        scheduler = self.scheduler.on(grid, circuit)
        return replace(self, scheduler=scheduler, schedule=scheduler.by_bus(self.schedule.nodes))

    def solve(self, number: int, contingency: Contingency, tolerance: float) -> Solutions | None:
        """Solve any contingency."""
        if contingency.closed:
            return self._with_closed_links(number, contingency, tolerance)
        route = self.through(contingency)
        case = route.case(contingency)
        solution = route.by_newton(number, case, tolerance)
        return route.adjusted(solution, case, tolerance) if solution and self.adjusts else solution

    def _with_closed_links(self, number: int, contingency: Contingency, tolerance: float) -> Solutions | None:
        wider, rest, kept = with_closed_links(self.grid, contingency)
        losses, nodes = sums(kept, self.balance.link_losses, len(wider.links)), self.schedule.nodes
        route = replace(
            self,
            intact=wider,
            schedule=replace(self.schedule, nodes=replace(nodes, reference=wider.nodes.reference)),
            balance=replace(self.balance, link_losses=losses),
            measure=rated_sizes(wider, wider.in_force.rating_set),
        ).on(wider, Circuit(wider))
        if (solution := route.solve(number, rest, tolerance)) is None:
            return None
        return replace(
            solution,
            power_from=solution.power_from[:, kept],
            power_to=solution.power_to[:, kept],
            measure=self.measure,
            switched_on=switched_on(wider, kept, solution.sizes()[0]),
        )

    def case(self, contingency: Contingency) -> AcCase:
        """Rebalance if need be. The contingency's equipment and ties must be out of this route's circuit."""
        graph, links, base = wiring(self.intact), contingency.links, self.schedule.nodes
        if not (contingency.changes_power or graph.may_cut(links) or graph.n_islands <= base.island.max()):
            return AcCase(links, self.schedule)
        island, balance = graph.islands_after(links), self.balance
        remainder = remainder_of(self.intact, contingency, balance.dispatch, balance.slack)
        nodes = self.scheduler.after(base, balance, contingency, island, remainder)
        return AcCase(links, self.scheduler.by_bus(nodes))

    def has_further_tries(self, case: AcCase) -> bool:
        """Say whether `by_newton` does more for this case than one run of the kernel."""
        schedule = case.schedule
        return schedule.spread is not None or not schedule.regulation.is_local.all() or len(case.small_islands()) > 0

    def by_newton(self, number: int, case: AcCase, tolerance: float) -> Solutions | None:
        """An island that is cut off and has no solution is blacked out. That says nothing of the rest of the grid."""
        scheduler, nodes, iterate = self.scheduler, case.schedule.nodes, partial(self._iterate, case.links)

        def attempt_of(schedule: Schedule) -> Attempt:
            return newton.solved(iterate, schedule, *self.start, tolerance)

        attempt, dark = attempt_of(case.schedule), np.zeros(len(nodes.dead), dtype=bool)
        for island in () if attempt.converged or nodes is self.schedule.nodes else case.small_islands():
            if not attempt_of(scheduler.by_bus(scheduler.blacked_out(nodes, nodes.island != island))).converged:
                dark |= nodes.island == island
        if dark.any():
            case = replace(case, schedule=scheduler.by_bus(scheduler.blacked_out(nodes, dark)))
            attempt = attempt_of(case.schedule)
        if attempt.converged:
            return self._solution(number, case, attempt)
        # Near a collapse, a unit may pass its limit while it holds its set point, and pass that set point at the limit.
        # Other tools give the latter as the solution. It is not stable, so it may stand only where it alarms anyway.
        attempt = attempt_of(replace(case.schedule, regulation=replace(case.schedule.regulation, pins=True)))
        solution = self._solution(number, case, attempt) if attempt.converged else None
        return solution if solution and self._alarms(solution) else None

    def _solution(self, number: int, case: AcCase, attempt: Attempt) -> Solutions:
        by_bus = attempt.voltage[None], attempt.state[None]
        return solutions_of(self.scheduler, np.array([number]), by_bus, [case], self.measure)

    def _alarms(self, solution: Solutions) -> bool:
        before, vm = self.start[0], np.abs(solution.by_bus[0][0])
        is_overloaded = solution.sizes()[0] > np.maximum(
            self.grid.limits, _FAR_FLOW * np.abs(self.scheduler.powers(before)[0])
        )
        is_far = (vm > 0) & (np.abs(vm - 1) > _FAR_VOLTAGE) & (np.abs(vm - np.abs(before)) > _FAR_VOLTAGE)
        return bool(is_overloaded.any() or is_far.any())

    def _iterate(
        self, links: tuple[int, ...], schedule: Schedule, voltage: Complexes, state: Ints, tolerance: float
    ) -> Attempt:
        circuit = self.circuit
        if self.iteration != "plain":
            failed, packed = np.array(links, np.intp), [self.kernel.schedule(schedule)]
            cases = Cases(np.array([0, len(links)]), failed, packed, np.zeros(1, np.intp), tolerance)
            for _, solved, states in self.kernel.run(cases, voltage, state):
                return Attempt(solved[0], states[0].astype(np.intp), True, np.zeros(0, complex))
            is_final = self.iteration == "hasty" or (self.iteration == "kernel" and schedule.spread is None)
            if is_final and cases.endings[0] != Ending.UNSURE:
                return Attempt(voltage, state, False, np.zeros(0, complex))
        schedule = replace(schedule, droops=schedule.droops.without(links))
        return newton.newton(circuit, circuit.admittance(links), schedule, voltage, state, tolerance)

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.patterns.of(self.circuit, self.schedule.regulation), self.circuit, self.schedule.droops)

    @cached_property
    def start(self) -> tuple[Complexes, Ints]:
        """The voltages and the states of the base case, by bus."""
        circuit = self.circuit
        places, ratio = circuit.node.copy(), circuit.ratio[circuit.node]
        places[circuit.sources], ratio[circuit.sources] = len(circuit.bus) + np.arange(len(circuit.wards)), 1
        return self.voltage[places] / ratio, self.state[places]

    def adjusted(self, solution: Solutions, case: AcCase, tolerance: float) -> Solutions | None:
        """Move the taps and shunts."""
        ties = [link for link in case.links if self.circuit.is_tie[link]]

        def measure(solved: Solutions) -> Measurements:
            return measurements(self.circuit, case.schedule, solved.voltage[0], solved.power_from[0])

        def solve(moved: Grid) -> Solutions | None:
            route = self.on(self.grid, Circuit(moved, ties))
            nodes = case.schedule.nodes
            return route.by_newton(int(solution.cases[0]), AcCase(case.links, route.scheduler.by_bus(nodes)), tolerance)

        return adjusted(self.grid, solution, measure, solve)
