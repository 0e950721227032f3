"""Turn a contingency into a case, and solve it by Newton's method. This serves whatever a batch cannot solve."""

from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Complexes, Ints, sums
from cofail.model.alteration import altered, with_closed_links
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.ac import newton
from cofail.powerflow.ac.base import measurements
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.steps import Measurements, adjusted, has_steps
from cofail.powerflow.ac.schedule import BaseBalance, Schedule, Scheduler
from cofail.powerflow.ac.sizes import RatedSizes, rated_sizes
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of
from cofail.powerflow.dc.remainder import Remainder, remainder_of
from cofail.powerflow.state import switched_on
from cofail.topology.structure import wiring


@dataclass(frozen=True, eq=False)
class OneByOne:
    """Each case starts from the base case, which the fields describe."""

    scheduler: Scheduler
    schedule: Schedule
    balance: BaseBalance
    voltage: Complexes
    """By node, and then by the source of each ward. So is `state`."""
    state: Ints
    measure: RatedSizes | None

    @property
    def grid(self) -> Grid:
        return self.scheduler.grid

    def solve(
        self, number: int, contingency: Contingency, tolerance: float, added: Complexes | None
    ) -> Solutions | None:
        """Solve a contingency that alters the grid, or one after which each node injects these `added` MVA."""
        if contingency.closed:
            return self._with_closed_links(number, contingency, tolerance, added)
        changed = altered(self.grid, contingency)
        route = self if changed is self.grid else replace(self, scheduler=self.scheduler.on(changed, Circuit(changed)))
        case = route._rebalanced(contingency, self._remainder(contingency))
        if added is not None:
            nodes = replace(case.schedule.nodes, power=case.schedule.nodes.power + added * ~case.schedule.nodes.dead)
            case = replace(case, schedule=route.scheduler.by_bus(nodes))
        solution = route.by_newton(number, case, tolerance)
        return solution and route.adjusted(solution, case, tolerance)

    def _with_closed_links(
        self, number: int, contingency: Contingency, tolerance: float, added: Complexes | None
    ) -> Solutions | None:
        wider, rest, kept = with_closed_links(self.grid, contingency)
        losses, nodes = sums(kept, self.balance.link_losses, len(wider.links)), self.schedule.nodes
        route = replace(
            self,
            scheduler=self.scheduler.on(wider, Circuit(wider)),
            schedule=replace(self.schedule, nodes=replace(nodes, reference=wider.nodes.reference)),
            balance=replace(self.balance, link_losses=losses),
            measure=rated_sizes(wider, wider.in_force.rating_set),
        )
        if (solution := route.solve(number, rest, tolerance, added)) is None:
            return None
        return replace(
            solution,
            power_from=solution.power_from[:, kept],
            power_to=solution.power_to[:, kept],
            measure=self.measure,
            switched_on=switched_on(wider, kept, solution.sizes()[0]),
        )

    def case(self, contingency: Contingency) -> AcCase:
        """The contingency must not alter the grid."""
        if contingency.changes_power or wiring(self.grid).may_cut(contingency.links):
            return self._rebalanced(contingency, self._remainder(contingency))
        return AcCase(contingency.links, self.schedule)

    def _remainder(self, contingency: Contingency) -> Remainder:
        return remainder_of(self.grid, contingency, self.balance.dispatch, self.balance.slack)

    def _rebalanced(self, contingency: Contingency, remainder: Remainder) -> AcCase:
        grid, links, base = self.grid, contingency.links, self.schedule.nodes
        island = wiring(grid).islands_after(links)
        nodes = base
        if contingency.changes_power or wiring(grid).may_cut(links) or island.max() != base.island.max():
            nodes = self.scheduler.after(base, self.balance, contingency, island, remainder)
        anchored = sums(island, base.reference) > 0
        # A live island is anchored at its new reference, and a dead one anywhere.
        anchors = np.empty(len(anchored), dtype=np.intp)
        anchors[island] = np.arange(len(island))
        anchors[island[nodes.reference]] = np.flatnonzero(nodes.reference)
        anchored_buses = self.scheduler.circuit.bus[anchors[~anchored]]
        return AcCase(links, self.scheduler.by_bus(nodes), tuple(anchored_buses.tolist()))

    def by_newton(self, number: int, case: AcCase, tolerance: float, moved: Grid | None = None) -> Solutions | None:
        """`moved` is the grid with its taps and shunts at other steps."""
        scheduler, circuit, nodes = self.scheduler, self.scheduler.circuit, case.schedule.nodes
        if (ties := [link for link in case.links if circuit.is_tie[link]]) or moved:
            circuit = Circuit(moved or self.grid, ties)
            scheduler = scheduler.on(self.grid, circuit)
            case = replace(case, schedule=scheduler.by_bus(nodes))
        admittance, (voltage, state) = circuit.admittance(case.links), self._start(circuit)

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
        return solutions_of(scheduler, np.array([number]), attempt.voltage[None], [case], self.measure)

    def _start(self, circuit: Circuit) -> tuple[Complexes, Ints]:
        places, ratio = circuit.node.copy(), circuit.ratio[circuit.node]
        places[circuit.sources], ratio[circuit.sources] = len(circuit.bus) + np.arange(len(circuit.wards)), 1
        return self.voltage[places] / ratio, self.state[places]

    @property
    def adjusts(self) -> bool:
        return self.grid.adjust and has_steps(self.grid)

    def adjusted(self, solution: Solutions, case: AcCase, tolerance: float) -> Solutions | None:
        """Move the taps and shunts, if the study asks for that."""
        number, circuit = int(solution.cases[0]), self.scheduler.circuit

        def measure(solved: Solutions) -> Measurements:
            return measurements(circuit, case.schedule, solved.voltage[0], solved.power_from[0])

        if not self.adjusts:
            return solution
        return adjusted(self.grid, solution, measure, lambda moved: self.by_newton(number, case, tolerance, moved))
