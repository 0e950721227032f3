"""The Jacobian of the base case, factorised once, and columns of its inverse as outages need them.

The unknowns are the n angles, the n logarithms of the magnitudes, and the reactive output of each regulator.
The equations are the n balances of P, the n balances of Q, and one control for each regulator, which fixes
either the voltage that it holds or its output. A regulator that reaches a limit therefore changes a single equation.

All of this is in single precision. It only proposes steps, and the mismatch that judges them is in double precision.
"""

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Complexes, Ints
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.regulation import AT_SETPOINT
from cofail.powerflow.ac.newton import factorised, jacobian, unknowns
from cofail.powerflow.ac.schedule import Schedule
from cofail.powerflow.triangular import Factors

Singles = NDArray[np.float32]


class Linearised:
    def __init__(self, circuit: Circuit, schedule: Schedule, voltage: Complexes, state: Ints) -> None:
        n = circuit.n
        self.circuit, self.schedule, self.voltage = circuit, schedule, voltage
        self.admittance = circuit.admittance()
        regulation = schedule.regulation
        self.regulating = ports = regulation.buses
        self.state = state[ports].astype(np.int8)
        self.size = 2 * n + len(ports)
        holding, control = self.state == AT_SETPOINT, 2 * n + np.arange(len(ports))
        self.power = voltage * (self.admittance @ voltage).conj()
        self.references = references = np.flatnonzero(schedule.reference)
        self.reading = regulation.read(schedule.gap(voltage, self.power).imag, voltage)

        rows, columns, values = jacobian(circuit, self.admittance, schedule, voltage)
        kept, held, (feeders, regulator) = ~np.isin(rows, references), n + regulation.held, regulation.feeders()
        shares = regulation.outputs(self.reading.reactive, voltage)[1]
        entries = (
            np.concatenate([rows[kept], references, n + feeders, control]),
            np.concatenate([columns[kept], references, control[regulator], np.where(holding, held, control)]),
            np.concatenate([values[kept], np.ones(len(references)), -shares, np.ones(len(ports))]),
        )
        local, free_size = holding & regulation.is_local, np.ones(n, dtype=bool)
        free_size[ports[local]] = False
        core, column = unknowns(circuit, ~schedule.reference, free_size), np.arange(2 * n)
        column[held[holding]] = control[holding]  # the output of a remote regulator stands in for its voltage
        core_rows, core_columns = core, column[core]
        if len(core):
            pivoted = factorised(entries, core_rows, core_columns)
            core_rows, core_columns = core_rows[np.argsort(pivoted.perm_r)], core_columns[np.argsort(pivoted.perm_c)]
        # Each pivot before the core is alone in its row or in its column, so it causes no fill.
        self._rows = np.concatenate([held[local], control[holding], control[~holding], references, core_rows])
        self._columns = np.concatenate([control[local], held[holding], control[~holding], references, core_columns])
        self._factors = Factors(factorised(entries, self._rows, self._columns, 0), np.float32)
        self._factors.relabel(self._rows, self._columns)

        self.link_buses = np.column_stack([circuit.start, circuit.end])
        self.link_unknowns = np.hstack([self.link_buses, n + self.link_buses])
        self.link_blocks = _link_blocks(circuit, voltage)
        """What each link adds to the Jacobian, in the rows and columns `link_unknowns`."""
        self.link_blocks[:, :2][schedule.reference[self.link_buses]] = 0

    def solve(self, mismatches: Singles) -> Singles:
        """Take a column for each case."""
        return self._factors.solve(mismatches)  # type: ignore[arg-type, return-value]


def _link_blocks(circuit: Circuit, voltage: Complexes) -> NDArray[np.float64]:
    near, far = voltage[circuit.start], voltage[circuit.end]
    own, across, back, other = circuit.terms.conj()
    own, other = own * np.abs(near) ** 2, other * np.abs(far) ** 2
    across, back = across * near * far.conj(), back * far * near.conj()
    block = np.array(
        [[1j * across, -1j * across, 2 * own + across, across], [-1j * back, 1j * back, back, 2 * other + back]]
    )
    return np.concatenate([block.real, block.imag]).transpose(2, 0, 1).copy()


class InverseColumns:
    """Columns of the inverse Jacobian, each stored as a row. Outages that meet at a bus share them."""

    def __init__(self, base: Linearised, memory: int) -> None:
        self._base = base
        self.values: Singles = np.empty((min(max(memory // (4 * base.size), 64), base.size), base.size), np.float32)
        self._row = np.full(base.size, -1)
        self._held = np.full(len(self.values), -1)
        self._last_used = np.zeros(len(self.values), dtype=np.int64)
        self._now = 0

    def rows_of(self, columns: Ints) -> Ints:
        """Give the row of `values` that holds each column, until the next call."""
        self._now += 1
        rows = self._row[columns]
        self._last_used[rows[rows >= 0]] = self._now
        if (rows < 0).any():
            self._compute(np.unique(columns[rows < 0]))
            rows = self._row[columns]
        return rows

    def _compute(self, columns: Ints) -> None:
        if (lacking := len(columns) - int((self._last_used < self._now).sum())) > 0:
            self.values = np.concatenate([self.values, np.empty((lacking, self._base.size), np.float32)])
            self._held = np.concatenate([self._held, np.full(lacking, -1)])
            self._last_used = np.concatenate([self._last_used, np.zeros(lacking, dtype=np.int64)])
        rows = np.argsort(self._last_used, kind="stable")[: len(columns)]
        self._row[self._held[rows][self._held[rows] >= 0]] = -1
        self._row[columns], self._held[rows], self._last_used[rows] = rows, columns, self._now
        for first in range(0, len(columns), 64):
            some = columns[first : first + 64]
            units = np.zeros((self._base.size, len(some)), np.float32)
            units[some, np.arange(len(some))] = 1
            self.values[rows[first : first + 64]] = self._base.solve(units).T
