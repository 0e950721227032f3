"""The AC base case, which also decides for the whole study who covers the losses and which limits hold."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Bools, Complexes, Floats, sums
from cofail.errors import NoAcModelError
from cofail.model.grid import Grid
from cofail.model.slack import is_overstrained
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit
from cofail.powerflow.ac.controls.steps import Measurements, adjusted, has_steps
from cofail.powerflow.ac.newton import Attempt
from cofail.powerflow.ac.schedule import BaseBalance, NodeSchedule, Schedule, Scheduler
from cofail.powerflow.ac.start import from_best_start
from cofail.powerflow.ac.stored import disagreement, placeholders, unenforced
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.rebalancing import dispatch_of


class AcBaseCase:
    def __init__(self, grid: Grid, q_limits: bool) -> None:
        self._slack, textbook = grid.slack, grid.slack in ("reference", "loads")
        # In AC the losses are real, so nothing has to stand in for them.
        self.grid = grid = replace(grid, slack="reference", snapshots=None, snapshot=None)
        self.circuit, lifted = Circuit(grid), placeholders(grid) & q_limits
        self.scheduler = Scheduler(grid, self.circuit, textbook=textbook, lifted=lifted, q_limits=q_limits)
        schedule, attempt = self._solve(self.scheduler.as_given())
        self.is_reference_freed = False
        """Whether the base case has a solution only with no reactive limits at its references."""
        if q_limits and not textbook:
            schedule, attempt = self._with_references_freed(schedule, attempt)
        if not attempt.converged:
            raise NoAcModelError(self._no_solution(attempt))
        self.attempt, self.balance = attempt, self._balance(schedule, attempt)
        nodes = schedule.nodes
        if not textbook:
            nodes = replace(nodes, power=nodes.power + self.balance.slack)
            nodes = self.scheduler.spreading(nodes, self.balance.dispatch, self.balance.spreading)
        self.schedule = self.scheduler.by_bus(nodes)
        self.disagreement = disagreement(grid, np.abs(attempt.voltage[self.circuit.bus] * self.circuit.ratio))

    def _with_references_freed(self, schedule: Schedule, attempt: Attempt) -> tuple[Schedule, Attempt]:
        """Lift the limits of a reference that the file's own base case breaks, or that leave no solution at all."""
        grid, scheduler = self.grid, self.scheduler
        is_spent = (attempt.state[self.circuit.bus[grid.generators.node]] != 0) | (not attempt.converged)
        if (broken := unenforced(grid) & is_spent & ~scheduler.lifted).any():
            self.scheduler = Scheduler(
                grid, self.circuit, textbook=False, lifted=scheduler.lifted | broken, q_limits=True
            )
            schedule, attempt = self._solve(self.scheduler.as_given())
        if not attempt.converged:
            freed = self._solve(replace(self.scheduler.as_given(), unlimited=grid.nodes.reference))
            if freed[1].converged:
                self.is_reference_freed, (schedule, attempt) = True, freed
        return schedule, attempt

    def _solve(self, given: NodeSchedule) -> tuple[Schedule, Attempt]:
        """With the slack `auto`, the generators cover the imbalance of each island whose reference cannot."""
        grid, n = self.grid, len(self.grid.nodes)

        def spreading(where: Bools) -> tuple[Schedule, Attempt]:
            schedule = self.scheduler.by_bus(self.scheduler.spreading(given, dispatch_of(grid, np.zeros(n)), where))
            return schedule, from_best_start(grid, self.circuit, schedule)

        schedule, attempt = spreading(np.full(n, self._slack == "generators"))
        if self._slack != "auto":
            return schedule, attempt
        taken = self._taken(schedule, attempt)[0] if attempt.converged else base_case(grid).slack
        strained = is_overstrained(grid.network.in_service, grid.point, grid.dc_load, sums(given.island, taken))
        if not strained.any() and attempt.converged:
            return schedule, attempt
        second = spreading(strained[given.island] | (not attempt.converged))
        return second if second[1].converged or not attempt.converged else (schedule, attempt)

    def _taken(self, schedule: Schedule, attempt: Attempt) -> tuple[Floats, Floats, Floats]:
        """Give the MW that each node supplies beyond its schedule, the losses of the links, and those of the nodes."""
        grid, circuit, voltage, n = self.grid, self.circuit, attempt.voltage, len(self.grid.nodes)
        near, far = self.scheduler.powers(voltage)
        drawn, nodes = circuit.drawn(voltage, (near, far)).real, schedule.nodes
        injected = self.scheduler.injections(schedule, voltage, drawn).real
        unspread = self.scheduler.injections(replace(schedule, nodes=replace(nodes, spread=None)), voltage, drawn).real
        lacking = sums(circuit.bus, drawn - injected)[circuit.bus]
        slack = injected - unspread + lacking * self.scheduler.free_shares(nodes)[0] * nodes.reference
        node_losses = drawn - sums(grid.links.start, near.real, n) - sums(grid.links.end, far.real, n)
        node_losses += grid.injection - unspread
        # The mismatch that is left goes to the references, so that each island's MW add up exactly.
        rest = sums(nodes.island, drawn - unspread - slack) / sums(nodes.island, nodes.reference)
        return slack + rest[nodes.island] * nodes.reference, (near + far).real, node_losses

    def _balance(self, schedule: Schedule, attempt: Attempt) -> BaseBalance:
        slack, link_losses, node_losses = self._taken(schedule, attempt)
        nodes, spreading = schedule.nodes, np.zeros(len(slack), dtype=bool)
        if self.scheduler.textbook:
            slack, node_losses = base_case(self.grid).slack, np.zeros(len(slack))
        links = self.grid.links
        losses = (
            node_losses + sums(links.start, link_losses / 2, len(slack)) + sums(links.end, link_losses / 2, len(slack))
        )
        if nodes.spread is not None:
            spreading = (nodes.spread.total(nodes.spread.headroom + nodes.spread.output) > 0)[nodes.island]
        return BaseBalance(slack, dispatch_of(self.grid, slack), link_losses, losses, spreading)

    def _no_solution(self, attempt: Attempt) -> str:
        grid, gap = self.grid, BASE_MVA * np.nan_to_num(attempt.mismatch)
        worst = ", ".join(
            f"bus {grid.node_ids[self.circuit.node[bus]]} ({gap[bus].real:+,.1f} MW, {gap[bus].imag:+,.1f} Mvar)"
            for bus in np.argsort(-np.abs(gap))[:3]
        )
        hint = (
            " It may have one without the generators' reactive limits (--no-q-limits)." if attempt.state.any() else ""
        )
        return (
            f"No AC solution was found for the base case of {grid.name}. The largest mismatches are at {worst}. "
            f"Check the reactive load, the shunts and the voltage set points there.{hint}"
        )


def solved_base_case(grid: Grid, q_limits: bool) -> AcBaseCase:
    """Solve the base case, and move its taps and shunts if the study asks for that."""
    base: AcBaseCase | None = AcBaseCase(grid, q_limits)
    if base and grid.adjust and has_steps(grid):
        base = adjusted(grid, base, _measured, lambda moved: AcBaseCase(moved, q_limits))
    assert base  # a base case with no solution raises
    return base


def _measured(base: AcBaseCase) -> Measurements:
    circuit, voltage = base.circuit, base.attempt.voltage
    return measurements(circuit, base.schedule, voltage[circuit.bus] * circuit.ratio, base.scheduler.powers(voltage)[0])


def measurements(circuit: Circuit, schedule: Schedule, voltage: Complexes, power_from: Complexes) -> Measurements:
    """`voltage` is by node."""
    regulation, setpoint = schedule.regulation, np.full(circuit.n, np.nan)
    setpoint[regulation.held] = np.where(regulation.least < regulation.most, regulation.setpoint, np.nan)
    is_held = np.abs(np.abs(voltage / circuit.ratio) - setpoint[circuit.bus]) < 1e-5
    return Measurements(np.abs(voltage), is_held, power_from)
