"""What each bus is told to do: the power that it injects, and the voltage that it holds."""

from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Bools, Complexes, Floats, Ints, sums
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit, complex_sums
from cofail.powerflow.ac.controls.droop import Droops, droops_of
from cofail.powerflow.ac.controls.loads import DependentLoads, dependent_loads, dependent_parts
from cofail.powerflow.ac.controls.regulation import Regulation
from cofail.powerflow.ac.controls.slack import Spread
from cofail.powerflow.ac.controls.units import RegulatingUnits
from cofail.powerflow.dc.remainder import Remainder, running_after
from cofail.powerflow.rebalancing import Adjustment, Dispatch


@dataclass(frozen=True, eq=False)
class NodeSchedule:
    """By node, in MW and Mvar."""

    power: Complexes
    """The fixed injection at 1 p.u. A reference adds active power to it, and a regulating node reactive power."""
    running: Bools
    """By generator."""
    reference: Bools
    island: Ints
    dead: Bools
    """The nodes that have failed, or whose island has no generator to hold its voltage."""
    unlimited: Bools
    """The nodes that have no reactive limit."""
    served: Floats
    """The share of the load that is left."""
    spread: Spread | None = None
    lost_load: float = 0.0
    """The MW of load that have failed, have been shed, or stand at a dead node."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """By bus, and per unit."""

    nodes: NodeSchedule
    power: Complexes
    regulation: Regulation
    loads: DependentLoads
    droops: Droops
    spread: Spread | None
    reference: Bools
    dead: Bools

    def gap(self, voltage: Complexes, drawn: Complexes) -> Complexes:
        """Find what each bus has left when the network draws this, before any regulator or slack makes up for it."""
        gap = self.power - drawn
        gap[self.loads.buses] -= self.loads.extra(np.abs(voltage[self.loads.buses]))
        if len(self.droops.links):
            self.droops.draw(gap, voltage)
        return gap


@dataclass(frozen=True, eq=False)
class BaseBalance:
    """How the base case comes into balance, in MW. Each contingency is rebalanced from here."""

    slack: Floats
    """What each node supplies beyond its schedule."""
    dispatch: Dispatch
    link_losses: Floats
    losses: Floats
    """By node: half the losses of its links, and what its shunts and loads draw beyond their power at 1 p.u."""
    spreading: Bools
    """The nodes of the islands in which the generators cover the change in losses."""


class Scheduler:
    """Makes the schedules of one circuit. A `textbook` reference always holds its voltage, with no reactive limit."""

    def __init__(self, grid: Grid, circuit: Circuit, *, textbook: bool, lifted: Bools, q_limits: bool) -> None:
        self.grid, self.circuit, self.textbook, self.lifted, self.q_limits = grid, circuit, textbook, lifted, q_limits
        island, n = grid.network.in_service.island, len(grid.nodes)
        self._regulating = np.isfinite(grid.point.generators.setpoint)
        self._unregulated = np.flatnonzero(~self._regulating)
        self._has_unit = sums(grid.generators.node, self._regulating, n) > 0
        is_unheld = sums(island, self._has_unit)[island] == 0
        self._is_source = grid.nodes.reference & ~self._has_unit & (textbook | is_unheld)
        self.units = RegulatingUnits(grid, circuit, np.flatnonzero(self._is_source), lifted, q_limits)
        self.droops = droops_of(grid, circuit.bus)
        self._dependent = dependent_parts(grid)
        self._loads = dependent_loads(circuit, self._dependent, np.ones(n))

    def on(self, grid: Grid, circuit: Circuit) -> "Scheduler":
        return Scheduler(grid, circuit, textbook=self.textbook, lifted=self.lifted, q_limits=self.q_limits)

    def as_given(self) -> NodeSchedule:
        grid, n, reference = self.grid, len(self.grid.nodes), self.grid.nodes.reference
        running, served, island = np.ones(len(grid.generators), dtype=bool), np.ones(n), grid.network.in_service.island
        power = grid.injection + grid.nodes.conductance + 1j * self._fixed_reactive(running, served)
        return NodeSchedule(power, running, reference, island, np.zeros(n, bool), reference & self.textbook, served)

    def spreading(self, nodes: NodeSchedule, dispatch: Dispatch, where: Bools) -> NodeSchedule:
        """Let the generators at these nodes cover the losses, except in an island where several angles are held."""
        where = where & (sums(nodes.island, nodes.reference) == 1)[nodes.island]
        if not where.any():
            return nodes
        has_generator = sums(self.grid.generators.node, nodes.running, len(where)) > 0
        return replace(
            nodes, spread=Spread(nodes.island, dispatch.headroom * where, dispatch.supply * (where & has_generator))
        )

    def after(
        self, base: NodeSchedule, balance: BaseBalance, contingency: Contingency, island: Ints, remainder: Remainder
    ) -> NodeSchedule:
        """Rebalance each island as the DC model does, with its losses of the base case, and give it a reference.

        Where the reference is lost, the largest regulating generation takes its place. A textbook reference covers
        its island's losses alone, so they play no part in the rebalancing there.
        """
        grid, n = self.grid, len(self.grid.nodes)
        running = running_after(grid, contingency)
        holds = self._has_unit if running.all() else sums(grid.generators.node, running & self._regulating, n) > 0
        reference = base.reference & (holds | ~self._has_unit)
        if (unfed := reference & ~self._has_unit & ~self._is_source).any():
            reference &= ~unfed | (sums(island, holds) > 0)[island]
        reference[contingency.nodes] = False
        orphaned = (sums(island, reference) == 0)[island]

        dispatch, losses = remainder.dispatch, balance.losses.copy()
        failed = [link for link in contingency.links if island[grid.links.start[link]] != island[grid.links.end[link]]]
        for ends in (grid.links.start, grid.links.end):
            np.subtract.at(losses, ends[failed], balance.link_losses[failed] / 2)
        if self.textbook:
            losses = np.maximum(losses, 0) * orphaned
        adjustment = Adjustment.of(Dispatch(dispatch.supply, dispatch.demand + losses, dispatch.headroom), island)
        supply = dispatch.supply * (1 - adjustment.dropped) + dispatch.headroom * adjustment.used
        demand = dispatch.demand * (1 - adjustment.shed)
        served = np.where(grid.dc_load < 0, 1, 1 - adjustment.shed)

        candidates = np.flatnonzero(holds & orphaned)
        candidates = candidates[np.argsort(-supply[candidates], kind="stable")]
        reference[candidates[first_of_each(island[candidates])]] = True
        dead = (sums(island, reference) == 0)[island]
        power = np.where(dead, 0, supply - demand + grid.nodes.conductance + 1j * self._fixed_reactive(running, served))
        lost = dispatch.demand @ np.where(dead, 1, adjustment.shed) + remainder.failed_load
        # The unit of an island with no load has nothing to supply, and idles at its set point.
        is_idle = orphaned & (sums(island, dispatch.demand - np.maximum(grid.nodes.conductance, 0)) < 1e-9)[island]
        unlimited = (reference & (self.textbook | is_idle)) | (base.unlimited & holds)
        nodes = NodeSchedule(power, running, reference, island, dead, unlimited, served * ~dead, None, float(lost))
        if not balance.spreading.any():
            return nodes
        headroom = dispatch.headroom + dispatch.supply - supply
        return self.spreading(nodes, Dispatch(supply, demand, headroom * (dispatch.headroom > 0)), balance.spreading)

    def blacked_out(self, nodes: NodeSchedule, dark: Bools) -> NodeSchedule:
        """Take the voltage from these nodes, which are whole islands."""
        load = (np.maximum(self.grid.dc_load, 0) * nodes.served)[dark].sum()
        spread = nodes.spread and Spread(nodes.island, nodes.spread.headroom * ~dark, nodes.spread.output * ~dark)
        return replace(
            nodes,
            power=nodes.power * ~dark,
            reference=nodes.reference & ~dark,
            dead=nodes.dead | dark,
            served=nodes.served * ~dark,
            spread=spread,
            lost_load=nodes.lost_load + float(load),
        )

    def _fixed_reactive(self, running: Bools, served: Floats) -> Floats:
        grid = self.grid
        fixed = self._unregulated[running[self._unregulated]]
        made = sums(grid.generators.node[fixed], grid.point.generators.reactive_output[fixed], len(served))
        return made - grid.point.nodes.reactive_load * served

    def by_bus(self, nodes: NodeSchedule) -> Schedule:
        circuit, bus, n, spread = self.circuit, self.circuit.bus, self.circuit.n, nodes.spread
        is_plain = not (circuit.has_ties or len(circuit.wards))
        if spread is not None:
            headroom, output = (sums(bus, part, n) / BASE_MVA for part in (spread.headroom, spread.output))
            spread = Spread(spread.island[circuit.node], headroom, output)
        return Schedule(
            nodes=nodes,
            power=(nodes.power if is_plain else complex_sums(bus, nodes.power, n)) * (1 / BASE_MVA),
            regulation=self.units.regulation(nodes.running, nodes.island, nodes.unlimited),
            loads=dependent_loads(circuit, self._dependent, nodes.served) if len(self._loads.buses) else self._loads,
            droops=self.droops,
            spread=spread,
            reference=nodes.reference if is_plain else sums(bus, nodes.reference, n) > 0,
            dead=nodes.dead[circuit.node],
        )

    def powers(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """Give `Circuit.powers`, with those of the HVDC lines that follow the angle."""
        powers, droops = self.circuit.powers(voltage), self.droops
        if len(droops.links):
            for whole, part in zip(powers, droops.powers(voltage), strict=True):
                whole[..., droops.links] = BASE_MVA * part * (voltage[..., droops.start] != 0)
        return powers

    def injections(self, schedule: Schedule, voltage: Complexes, losses: Floats) -> Complexes:
        """Give the MVA that each node injects in a solution, apart from what references and regulators add.

        `losses` are the MW that each node gives to its shunts and links, without what passes through ideal ties.
        """
        nodes, size = schedule.nodes, np.abs(voltage[self.circuit.bus] * self.circuit.ratio)
        current, impedance = self._dependent * nodes.served
        power = nodes.power - current * (size - 1) - impedance * (size**2 - 1)
        return power if nodes.spread is None else power + nodes.spread.added(nodes.spread.total(losses - power.real))

    def free_shares(self, nodes: NodeSchedule) -> Floats:
        """Divide each bus's free MW among its reference nodes, and its free Mvar among its units by their range."""
        units, bus = self.units, self.circuit.bus
        span = np.clip(units.range, 1e-6, 1e6) * units.running(nodes.running)
        span[: units.n_ideal] = 0
        weights = np.array([nodes.reference, sums(units.node, span, len(bus)) + 1e-9 * nodes.reference]) + 1e-18
        return np.array([row / sums(bus, row)[bus] for row in weights])
