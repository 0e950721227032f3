"""Newton's method with damping and reactive limits. It solves the base case, and what the batches cannot."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from cofail.arrays import Bools, Complexes, Floats, Ints
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.schedule import AT_MOST, AT_SETPOINT, Schedule

_MOST_STEPS = 80
_STEPS_IN_A_ROW = 20
_LEAST_DAMPING = 1 / 32

_NEARLY_SOLVED = 1e-3
"""From this mismatch down, the reactive outputs are good enough to be compared with their limits."""

_FREE_ROUNDS = 6
"""After this many rounds of switching, only one bus is released at a time, which breaks cycles."""


@dataclass(frozen=True, eq=False)
class Attempt:
    voltage: Complexes
    state: Ints
    """By bus: at its set point, or at one of its reactive limits."""
    converged: bool
    mismatch: Complexes
    """By bus, per unit."""


def jacobian(circuit: Circuit, admittance: sparse.csr_array, voltage: Complexes) -> tuple[Ints, Ints, Floats]:
    """Give the rows, columns and values of ∂(P, Q) / ∂(θ, ln|V|). Bus i has the numbers i and n + i."""
    n, rows, columns = circuit.n, circuit.rows, circuit.columns
    coupled = voltage[rows] * (admittance.data * voltage[columns]).conj()
    by_angle, by_size, power = -1j * coupled, coupled.copy(), voltage * (admittance @ voltage).conj()
    by_angle[circuit.diagonal] += 1j * power
    by_size[circuit.diagonal] += power
    return (
        np.concatenate([rows, rows, n + rows, n + rows]),
        np.concatenate([columns, n + columns, columns, n + columns]),
        np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag]),
    )


def unknowns(circuit: Circuit, free_angle: Bools, free_size: Bools) -> Ints:
    """List the free angles and magnitudes in the order of elimination."""
    both = np.column_stack([circuit.order, circuit.n + circuit.order]).ravel()
    return both[np.concatenate([free_angle, free_size])[both]]


def factorised(entries: tuple[Ints, Ints, Floats], rows: Ints, columns: Ints, pivoting: float = 0.01) -> SuperLU:
    """Factorise these rows and columns of a matrix, in the order given."""
    size = max(entries[0].max(), entries[1].max()) + 1
    row, column = np.full((2, size), -1, dtype=np.int32)
    row[rows], column[columns] = np.arange(len(rows)), np.arange(len(columns))
    i, j = row[entries[0]], column[entries[1]]
    kept = (i >= 0) & (j >= 0)
    matrix = sparse.csc_array((entries[2][kept], (i[kept], j[kept])), shape=(len(rows), len(columns)))
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=pivoting, relax=1, panel_size=1, options=options)


def newton(
    circuit: Circuit,
    admittance: sparse.csr_array,
    schedule: Schedule,
    voltage: Complexes,
    state: Ints,
    tolerance: float,
) -> Attempt:
    """Iterate from this voltage and these states, until no mismatch is above the tolerance."""
    regulating, live = np.isfinite(schedule.setpoint), ~schedule.dead
    free_angle = live & ~schedule.reference
    state = np.where(np.isinf(np.where(state == AT_MOST, schedule.most, schedule.least)), AT_SETPOINT, state)
    state = np.where(regulating & (schedule.least == schedule.most), AT_MOST, state)
    rounds = in_a_row = 0
    for _ in range(_MOST_STEPS):
        holding = regulating & (state == AT_SETPOINT) & live
        free_size = live & ~holding
        limit = np.where(state == AT_SETPOINT, 0, np.where(state == AT_MOST, schedule.most, schedule.least))
        wanted = schedule.power + 1j * limit
        voltage = np.where(holding, voltage * schedule.setpoint / np.abs(voltage), voltage)

        def mismatch_at(trial: Complexes, wanted: Complexes = wanted, free_size: Bools = free_size) -> Complexes:
            gap = wanted - trial * (admittance @ trial).conj()
            return gap.real * free_angle + 1j * gap.imag * free_size

        mismatch = mismatch_at(voltage)
        largest = max(np.abs(mismatch.real).max(), np.abs(mismatch.imag).max())
        if largest < _NEARLY_SOLVED:
            reactive = (voltage * (admittance @ voltage).conj() - schedule.power).imag
            moved = np.where(
                regulating, schedule.next_state(state, reactive, np.abs(voltage), max(tolerance, largest)), 0
            )
            if (moved != state).any():
                rounds, in_a_row = rounds + 1, 0
                state = (
                    moved if rounds <= _FREE_ROUNDS else _cautiously(state, moved, np.abs(voltage) - schedule.setpoint)
                )
                continue
            if largest < tolerance:
                return Attempt(voltage, state, True, mismatch)
        free, step = unknowns(circuit, free_angle, free_size), np.zeros(2 * circuit.n)
        try:
            lu = factorised(jacobian(circuit, admittance, voltage), free, free)
        except RuntimeError:
            break
        step[free] = lu.solve(np.concatenate([mismatch.real, mismatch.imag])[free])
        change = step[circuit.n :] + 1j * step[: circuit.n]
        damping, size = min(1, 0.5 / max(np.abs(change.real).max(), 1e-300)), np.linalg.norm(mismatch)
        while damping >= _LEAST_DAMPING:
            trial = voltage * np.exp(damping * change)
            if np.linalg.norm(mismatch_at(trial)) < (1 - damping / 10) * size:
                break
            damping /= 2
        in_a_row += 1
        if not damping >= _LEAST_DAMPING or in_a_row > _STEPS_IN_A_ROW:
            break
        voltage = trial
    return Attempt(voltage, state, False, mismatch)


def _cautiously(state: Ints, moved: Ints, offset: Floats) -> Ints:
    """Move every bus that has passed a limit. If there is none, release only the bus furthest from its set point."""
    if ((state == AT_SETPOINT) & (moved != state)).any():
        return np.where(state == AT_SETPOINT, moved, state)
    furthest = np.where(moved != state, np.abs(offset), 0).argmax()
    return np.where(np.arange(len(state)) == furthest, moved, state)
