"""What each bus is told to do: the power that it injects, and the voltage that it holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Complexes, Floats, Ints, sums
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit, complex_sums
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import dispatch_after, running_after
from cofail.powerflow.rebalancing import Adjustment, Dispatch

States = NDArray[np.signedinteger]
AT_SETPOINT, AT_MOST, AT_LEAST = 0, 1, -1
"""The states of a bus that regulates its voltage."""


@dataclass(frozen=True, eq=False)
class NodeSchedule:
    """By node, in MW and Mvar."""

    power: Complexes
    """The fixed injection. A reference adds active power to it, and a regulating node reactive power."""
    running: Bools
    """By generator."""
    reference: Bools
    dead: Bools
    """The nodes that have failed, or whose island has no generator to hold its voltage."""
    unlimited: Bools
    """The nodes that have no reactive limit: those that are references, or were in the base case."""
    lost_load: float = 0.0
    """The MW of load that have failed, have been shed, or stand at a dead node."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """By bus, and per unit."""

    nodes: NodeSchedule
    power: Complexes
    setpoint: Floats
    """NaN at a bus that does not regulate. A bus whose generators have failed keeps it, with limits of zero."""
    least: Floats
    most: Floats
    reference: Bools
    dead: Bools

    def next_state(self, state: States, reactive: Floats, magnitude: Floats, tolerance: float) -> States:
        return np.where(self.dead, state, next_state(state, reactive, magnitude, self, tolerance))


def next_state(
    state: States, reactive: Floats, magnitude: Floats, limits: "Schedule | Regulation", slack: float
) -> States:
    """Move each bus to the limit that it has passed, or back to its set point if it no longer needs its limit."""
    passed = (reactive > limits.most + slack).astype(state.dtype) - (reactive < limits.least - slack)
    released = (state * (magnitude - limits.setpoint) > slack) & (limits.most > limits.least)
    return np.where(state == AT_SETPOINT, passed, np.where(released, AT_SETPOINT, state))


@dataclass(frozen=True, eq=False)
class Regulation:
    """The set points and the limits of the regulating buses, with a row for each case."""

    setpoint: Floats
    least: Floats
    most: Floats


def as_given(grid: Grid) -> NodeSchedule:
    running, n = np.ones(len(grid.generators), dtype=bool), len(grid.nodes)
    power = grid.injection + grid.nodes.conductance + 1j * _fixed_reactive(grid, running, np.ones(n))
    return NodeSchedule(power, running, grid.nodes.reference, np.zeros(n, dtype=bool), grid.nodes.reference)


def after(grid: Grid, base: NodeSchedule, contingency: Contingency, island: Ints, losses: Floats) -> NodeSchedule:
    """Rebalance each island as the DC model does, and give it a reference.

    An island that has lost the reference must also cover its own base-case `losses`, which are given by node.
    Its largest regulating generation becomes its reference, and takes up the change in losses.
    """
    at, units, n = grid.generators.node, grid.point.generators, len(grid.nodes)
    running, regulating = running_after(grid, contingency), np.isfinite(units.setpoint)
    holds = sums(at, running & regulating, n) > 0
    reference = base.reference & (holds | (sums(at, regulating, n) == 0))
    reference[contingency.nodes] = False
    orphaned = (sums(island, reference) == 0)[island]

    dispatch, before = dispatch_after(grid, contingency), base_case(grid).dispatch
    loaded = Dispatch(dispatch.supply, dispatch.demand + np.maximum(losses, 0) * orphaned, dispatch.headroom)
    adjustment = Adjustment.of(loaded, island)
    supply = dispatch.supply * (1 - adjustment.dropped) + dispatch.headroom * adjustment.used
    active = supply - dispatch.demand * (1 - adjustment.shed) + grid.nodes.conductance
    # A reference keeps the losses that it has in the AC base case, which the DC dispatch knows nothing of.
    active += np.where(orphaned | base.reference, 0, base.power.real - grid.nodes.conductance - before.injection)
    served = np.where(grid.dc_load < 0, 1, 1 - adjustment.shed)

    candidates = np.flatnonzero(holds & orphaned)
    candidates = candidates[np.argsort(-supply[candidates], kind="stable")]
    reference[candidates[first_of_each(island[candidates])]] = True
    dead = (sums(island, reference) == 0)[island]
    power = np.where(dead, 0, active + 1j * _fixed_reactive(grid, running, served))
    lost = dispatch.demand @ np.where(dead, 1, adjustment.shed) + max((before.demand - dispatch.demand).sum(), 0)
    return NodeSchedule(power, running, reference, dead, reference | (base.unlimited & holds), float(lost))


def _fixed_reactive(grid: Grid, running: Bools, served: Floats) -> Floats:
    units = grid.point.generators
    fixed = np.where(running & np.isnan(units.setpoint), units.reactive_output, 0)
    return sums(grid.generators.node, fixed, len(served)) - grid.point.nodes.reactive_load * served


def by_bus(grid: Grid, circuit: Circuit, nodes: NodeSchedule, q_limits: bool) -> Schedule:
    """Where the generators of one bus disagree on its voltage, the last one in the file wins, as in MATPOWER."""
    units, at, bus, n = grid.generators, grid.generators.node, circuit.bus, circuit.n
    wanted, size = grid.point.generators.setpoint, np.abs(circuit.ratio)
    regulating = np.isfinite(wanted)
    setpoint, stored = np.full(n, np.nan), grid.point.nodes.voltage
    given = np.flatnonzero(grid.nodes.reference)
    setpoint[bus[given]] = np.where(stored[given] > 0, stored[given], 1) / size[given]
    setpoint[bus[at[regulating]]] = wanted[regulating] / size[at[regulating]]
    counted, unlimited = regulating & nodes.running, sums(bus, nodes.unlimited, n) > 0
    setpoint[circuit.sources], unlimited[circuit.sources] = grid.nodes.ward_voltage[circuit.wards], True
    dead = sums(bus, nodes.dead, n) > 0
    dead[circuit.sources] = nodes.dead[circuit.wards]
    if not q_limits:
        unlimited |= sums(bus[at], counted, n) > 0
    least = sums(bus[at[counted]], np.where(np.isnan(units.min_reactive), -np.inf, units.min_reactive)[counted], n)
    most = sums(bus[at[counted]], np.where(np.isnan(units.max_reactive), np.inf, units.max_reactive)[counted], n)
    return Schedule(
        nodes=nodes,
        power=complex_sums(bus, nodes.power, n) / BASE_MVA,
        setpoint=setpoint,
        least=np.where(unlimited, -np.inf, np.minimum(least, most) / BASE_MVA),
        most=np.where(unlimited, np.inf, np.maximum(least, most) / BASE_MVA),
        reference=sums(bus, nodes.reference, n) > 0,
        dead=dead,
    )


def free_shares(grid: Grid, circuit: Circuit, nodes: NodeSchedule) -> Floats:
    """Divide each bus's free MW among its reference nodes, and its free Mvar among its generators by their range."""
    units, n = grid.generators, len(grid.nodes)
    span = np.clip(np.nan_to_num(units.max_reactive - units.min_reactive, nan=1e6), 1e-6, 1e6)
    reactive = sums(units.node, span * (nodes.running & np.isfinite(grid.point.generators.setpoint)), n)
    weights = np.array([nodes.reference, reactive + 1e-9 * nodes.reference]) + 1e-18
    return np.array([row / sums(circuit.bus, row)[circuit.bus] for row in weights])
