"""Solve a base case from the best start: the file's own solution if it can be one, or else the DC angles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cofail.arrays import Complexes
from cofail.model.grid import Grid
from cofail.powerflow.ac import newton
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.newton import TOLERANCE, Attempt, Equations
from cofail.powerflow.ac.schedule import Schedule
from cofail.powerflow.dc.base import base_case

_COLLAPSED = 0.7
"""A solution with a voltage below this, in p.u., is compared with those from the other starts."""


def from_best_start(grid: Grid, circuit: Circuit, schedule: Schedule) -> Attempt:
    """Give the solution with the highest voltages that any start reaches, or else the attempt that came closest."""
    admittance, state, failed, doubtful = circuit.admittance(), np.zeros(circuit.n, dtype=np.intp), [], []
    for voltage in _starts(grid, circuit):
        attempt = newton.solved(partial(newton.newton, circuit, admittance), schedule, voltage, state, TOLERANCE / 1000)
        equations = Equations(circuit, admittance, schedule, attempt.state[schedule.regulation.buses])
        is_close = np.abs(attempt.mismatch).max() < TOLERANCE / 10 and not equations.unheld().any()
        if not (attempt.converged or is_close):
            failed.append(attempt)
            continue
        attempt = Attempt(attempt.voltage, attempt.state, True, attempt.mismatch)
        if np.abs(attempt.voltage).min() > _COLLAPSED and equations.is_upper(attempt.voltage, equations.free_size):
            return attempt
        doubtful.append(attempt)
        if len(doubtful) > 1 and np.allclose(attempt.voltage, doubtful[0].voltage, atol=1e-5):
            break
    if doubtful:
        return max(doubtful, key=lambda attempt: np.abs(attempt.voltage).sum().round(4))
    return min(failed, key=lambda attempt: np.nan_to_num(np.linalg.norm(attempt.mismatch), nan=np.inf))


def _starts(grid: Grid, circuit: Circuit) -> Iterator[Complexes]:
    nodes, links, reference, dc = grid.point.nodes, grid.links, grid.nodes.reference, base_case(grid)
    linear = np.exp(1j * (dc.potential + nodes.angle[dc.ground][grid.network.in_service.island]))
    stored = np.where(nodes.voltage > 0.5, nodes.voltage, np.nan) * np.exp(1j * nodes.angle)
    stored = np.where(np.isfinite(stored), stored, linear)
    flat = np.ones(len(linear), dtype=complex)

    def is_twisted(start: Complexes) -> bool:
        """Angles that leave out a transformer's vector group lead to a false solution, or to none."""
        return bool((np.abs(np.angle(start[links.start] / start[links.end] * np.exp(-1j * grid.shift))) > 1).any())

    for start in sorted([stored, linear, flat], key=is_twisted):
        start = np.where(reference, np.abs(start) * np.exp(1j * nodes.angle), start) / circuit.ratio
        voltage = start[circuit.node]
        voltage[circuit.bus[reference]] = start[reference]
        yield voltage
