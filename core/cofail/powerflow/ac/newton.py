"""Newton's method with damping and reactive limits. It is the reference that the kernel follows.

It solves the base case, and whatever the kernel is unsure of.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from cofail.arrays import Bools, Complexes, Floats, Ints, sums
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.regulation import AT_LEAST, AT_MOST, AT_SETPOINT, Reading, States
from cofail.powerflow.ac.schedule import Schedule

Entries = tuple[Ints, Ints, Floats]
"""The rows, the columns and the values of a sparse matrix."""

TOLERANCE = 1e-6
"""The largest mismatch that a solution may have, per unit on 100 MVA."""

MOST_STEPS = 80
STEPS_IN_A_ROW = 20
LEAST_DAMPING = 1 / 32

NEARLY_SOLVED = 1e-3
"""From this mismatch down, the reactive outputs are good enough to be compared with their limits."""

FREE_ROUNDS = 6
"""After this many rounds of switching, only one bus is released at a time, which breaks cycles."""

LOWEST = 0.5
"""A solution with a voltage below this, in p.u., lies on the lower half of a PV curve, and does not count."""

Iterate = Callable[[Schedule, Complexes, Ints, float], "Attempt"]
"""`newton` for one circuit and one outage, or the kernel in its place."""


@dataclass(frozen=True, eq=False)
class Attempt:
    voltage: Complexes
    state: Ints
    """By bus: whether the regulator that it feeds is at its set point, or at one of its reactive limits."""
    converged: bool
    mismatch: Complexes
    """By bus, per unit."""


def jacobian(circuit: Circuit, admittance: sparse.csr_array, schedule: Schedule, voltage: Complexes) -> Entries:
    """Give ∂(P, Q) / ∂(θ, ln|V|) of what the network and the loads draw. Bus i has the numbers i and n + i."""
    n, rows, columns, loads = circuit.n, circuit.rows, circuit.columns, schedule.loads
    coupled = voltage[rows] * (admittance.data * voltage[columns]).conj()
    by_angle, by_size, power = -1j * coupled, coupled.copy(), voltage * (admittance @ voltage).conj()
    by_angle[circuit.diagonal] += 1j * power
    by_size[circuit.diagonal] += power
    by_size[circuit.diagonal[loads.buses]] += loads.slope(np.abs(voltage[loads.buses]))
    hvdc = schedule.droops.slopes(voltage)
    return (
        np.concatenate([rows, rows, n + rows, n + rows, hvdc[0]]),
        np.concatenate([columns, n + columns, columns, n + columns, hvdc[1]]),
        np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag, hvdc[2]]),
    )


def unknowns(circuit: Circuit, free_angle: Bools, free_size: Bools) -> Ints:
    """List the free angles and magnitudes in the order of elimination."""
    both = np.column_stack([circuit.order, circuit.n + circuit.order]).ravel()
    return both[np.concatenate([free_angle, free_size])[both]]


def factorised(entries: Entries, rows: Ints, columns: Ints, pivoting: float = 0.01) -> SuperLU:
    """Factorise these rows and columns of a matrix, in the order given."""
    size = max(entries[0].max(), entries[1].max()) + 1
    row, column = np.full((2, size), -1, dtype=np.int32)
    row[rows], column[columns] = np.arange(len(rows)), np.arange(len(columns))
    i, j = row[entries[0]], column[entries[1]]
    kept = (i >= 0) & (j >= 0)
    matrix = sparse.csc_array((entries[2][kept], (i[kept], j[kept])), shape=(len(rows), len(columns)))
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=pivoting, relax=1, panel_size=1, options=options)


class Equations:
    """The power flow with each regulator in one state.

    A bus that holds its own voltage has neither that unknown nor its balance of Q. Where a voltage is held from other
    buses, their reactive output takes its place among the unknowns.
    """

    def __init__(self, circuit: Circuit, admittance: sparse.csr_array, schedule: Schedule, state: States) -> None:
        self.circuit, self.admittance, self.schedule, self.state = circuit, admittance, schedule, state
        regulation = schedule.regulation
        self.holding = (state == AT_SETPOINT) & ~schedule.dead[regulation.buses]
        self.remote = self.holding & ~regulation.is_local
        self.feeders, self.regulator = regulation.feeders()
        self.free_angle, self.free_size = ~schedule.dead & ~schedule.reference, ~schedule.dead
        self.free_size[regulation.buses[self.holding & ~self.remote]] = False

    def held(self, voltage: Complexes) -> Complexes:
        """Put the voltages that are held at their set points."""
        regulation, voltage = self.schedule.regulation, voltage.copy()
        buses = regulation.held[self.holding]
        voltage[buses] *= regulation.setpoint[self.holding] / np.abs(voltage[buses])
        return voltage

    def _gap(self, voltage: Complexes) -> tuple[Complexes, Reading]:
        gap = self.schedule.gap(voltage, voltage * (self.admittance @ voltage).conj())
        return gap, self.schedule.regulation.read(gap.imag, voltage)

    def mismatch(self, voltage: Complexes) -> tuple[Complexes, Reading]:
        (gap, reading), spread = self._gap(voltage), self.schedule.spread
        reactive = np.where(self.state == AT_SETPOINT, reading.reactive, reading.limit(self.state))
        gap.imag[self.feeders] += self.schedule.regulation.outputs(reactive, voltage)[0]
        if spread is not None:
            gap.real += spread.added(spread.total(-gap.real))
        gap.real *= self.free_angle
        gap.imag *= self.free_size
        return gap, reading

    def step(self, voltage: Complexes, mismatch: Complexes) -> Complexes:
        """Find the change in ln|V| + iθ that removes this mismatch to first order."""
        n, regulation, spread = self.circuit.n, self.schedule.regulation, self.schedule.spread
        entries, (gap, reading) = jacobian(self.circuit, self.admittance, self.schedule, voltage), self._gap(voltage)
        free, step = unknowns(self.circuit, self.free_angle, self.free_size), np.zeros(2 * n)
        lu, outputs = (
            factorised(self._regulated(entries, voltage, reading), free, free),
            n + regulation.held[self.remote],
        )
        step[free] = lu.solve(np.concatenate([mismatch.real, mismatch.imag])[free])
        step[outputs] = 0
        if spread is not None:  # the step changes the losses, which the generators cover in turn
            rows, columns, values = entries
            shares, response = spread.shares(spread.total(-gap.real)), np.zeros(2 * n)
            response[free] = lu.solve(np.concatenate([shares, np.zeros(n)])[free])
            response[outputs] = 0
            direct, induced = (spread.total(sums(rows, values * part[columns])[:n]) for part in (step, response))
            step += response * np.tile((direct / (1 - induced))[spread.island], 2)
        return step[n:] + 1j * step[:n]

    def _regulated(self, entries: Entries, voltage: Complexes, reading: Reading) -> Entries:
        """Add the outputs of the remote regulators, and the slopes of the limits that depend on the voltage."""
        n, regulation, pools = self.circuit.n, self.schedule.regulation, self.schedule.regulation.pools
        if not (self.remote.any() or len(pools.buses)):
            return entries
        kept, remote = ~np.isin(entries[1], n + regulation.held[self.remote]), self.remote[self.regulator]
        shares = regulation.outputs(reading.reactive, voltage)[1]
        state, (lower, upper) = (
            self.state[pools.regulators[pools.pool]],
            pools.limit_slopes(np.abs(voltage[pools.buses])),
        )
        limited = (state != AT_SETPOINT) & ~np.isin(pools.buses, regulation.held[self.remote])
        return (
            np.concatenate([entries[0][kept], n + self.feeders[remote], n + pools.buses[limited]]),
            np.concatenate([entries[1][kept], n + regulation.held[self.regulator[remote]], n + pools.buses[limited]]),
            np.concatenate([entries[2][kept], -shares[remote], -np.where(state == AT_MOST, upper, lower)[limited]]),
        )

    def unheld(self) -> Bools:
        """Mark the buses of the live islands in which every regulator stands at a limit."""
        island = self.schedule.nodes.island[self.circuit.node]
        return ~self.schedule.dead & ~np.isin(island, island[self.schedule.regulation.buses[self.holding]])

    def is_upper(self, voltage: Complexes, buses: Bools) -> bool:
        """Say whether more reactive power at these buses raises the voltages, as on the upper half of a PV curve."""
        if not (buses := buses & self.free_size).any():
            return True
        try:
            rise = self.step(voltage, np.where(buses, 1j, 0j)).real
        except RuntimeError:
            return False
        return bool(rise.min() >= -0.1 * np.abs(rise).max() - 1e-12)

    def attempt(self, voltage: Complexes, mismatch: Complexes, *, converged: bool) -> Attempt:
        state = np.zeros(self.circuit.n, np.intp)
        state[self.feeders] = self.state[self.regulator]
        return Attempt(voltage, state, converged, mismatch)


def newton(
    circuit: Circuit,
    admittance: sparse.csr_array,
    schedule: Schedule,
    voltage: Complexes,
    state: Ints,
    tolerance: float,
) -> Attempt:
    """Iterate from this voltage and these states, until no mismatch is above the tolerance.

    A unit that starts at a limit may keep the iteration from any solution, so a second try starts with none at one.
    """
    attempt = _iterated(circuit, admittance, schedule, voltage, state, tolerance)
    if attempt.converged or not state.any():
        return attempt
    return _iterated(circuit, admittance, schedule, voltage, 0 * state, tolerance)


def _iterated(
    circuit: Circuit,
    admittance: sparse.csr_array,
    schedule: Schedule,
    voltage: Complexes,
    state: Ints,
    tolerance: float,
) -> Attempt:
    """An island in which nothing holds a voltage has a solution only where it is stable."""
    regulation = schedule.regulation
    equations = Equations(circuit, admittance, schedule, regulation.possible(state[regulation.buses]))
    if (unheld := equations.unheld()[regulation.buses]).any():  # the start is no guide to an island that is new
        equations = Equations(circuit, admittance, schedule, regulation.possible(equations.state * ~unheld))
    rounds, in_a_row, pinned = 0, 0, schedule.dead[regulation.buses]
    for _ in range(MOST_STEPS):
        voltage, now = equations.held(voltage), equations.state
        mismatch, reading = equations.mismatch(voltage)
        largest = max(np.abs(mismatch.real).max(), np.abs(mismatch.imag).max())
        if largest < NEARLY_SOLVED:
            moved = np.where(pinned, now, reading.next_state(now, max(tolerance, largest)))
            if (moved != now).any():
                pinned = pinned | ((now == AT_SETPOINT) & (moved != now) & regulation.pins)
                rounds, in_a_row = rounds + 1, 0
                moved = (
                    moved if rounds <= FREE_ROUNDS else _cautiously(now, moved, reading.magnitude - reading.setpoint)
                )
                equations = Equations(circuit, admittance, schedule, moved)
                continue
            if largest < tolerance:
                is_high = np.abs(voltage[~schedule.dead]).min(initial=1) >= LOWEST
                return equations.attempt(
                    voltage, mismatch, converged=is_high and equations.is_upper(voltage, equations.unheld())
                )
        in_a_row += 1
        if in_a_row > STEPS_IN_A_ROW or (trial := _damped_step(equations, voltage, mismatch)) is None:
            break
        voltage = trial
    return equations.attempt(voltage, mismatch, converged=False)


def _damped_step(equations: Equations, voltage: Complexes, mismatch: Complexes) -> Complexes | None:
    """Halve the step until it lowers the mismatch. None means that no step does."""
    try:
        change = equations.step(voltage, mismatch)
    except RuntimeError:
        return None
    damping, size = min(1, 0.5 / max(np.abs(change.real).max(), 1e-300)), np.linalg.norm(mismatch)
    while damping >= LEAST_DAMPING:
        trial = voltage * np.exp(damping * change)
        if np.linalg.norm(equations.mismatch(trial)[0]) < (1 - damping / 10) * size:
            return trial
        damping /= 2
    return None


def solved(iterate: Iterate, schedule: Schedule, voltage: Complexes, state: Ints, tolerance: float) -> Attempt:
    """Iterate. If that fails, start again from a solution in which each bus holds only its own voltage.

    A remote set point may be out of reach at any output, so that no solution shows its regulator passing a limit.
    """
    with np.errstate(all="ignore"):
        attempt, regulation = iterate(schedule, voltage, state, tolerance), schedule.regulation
        if attempt.converged or regulation.is_local.all():
            return attempt
        local = replace(schedule, regulation=regulation.held_locally(np.abs(voltage)))
        if not (start := iterate(local, voltage, state, NEARLY_SOLVED)).converged:
            return attempt
        remote, state = ~regulation.is_local, start.state.copy()
        shortfall = regulation.setpoint - np.abs(start.voltage[regulation.held])
        for first in (AT_SETPOINT, np.where(shortfall > 0, AT_MOST, AT_LEAST)[remote]):
            state[regulation.buses[remote]] = first
            if (second := iterate(schedule, start.voltage, state, tolerance)).converged:
                return second
    return attempt


def _cautiously(state: States, moved: States, offset: Floats) -> States:
    """Move every bus that has passed a limit. If there is none, release only the bus furthest from its set point."""
    if ((state == AT_SETPOINT) & (moved != state)).any():
        return np.where(state == AT_SETPOINT, moved, state)
    furthest = np.where(moved != state, np.abs(offset), 0).argmax()
    return np.where(np.arange(len(state)) == furthest, moved, state)
