"""What an AC result has to say of its own model."""

import numpy as np

from cofail.model.grid import Grid
from cofail.model.words import listing

NO_Q_LIMITS = "The generators' reactive limits are ignored."


def ac_notes(grid: Grid, q_limits: bool) -> list[str]:
    """List what the AC model leaves out, or had to assume, for this grid."""
    from cofail.powerflow.ac.solver import ac_solver  # so that a command in DC starts sooner

    solver = ac_solver(grid, q_limits)
    notes, units, bus = list(grid.network.ac_notes), grid.point.generators, solver.circuit.bus
    at = grid.generators.node
    held = np.abs(solver.schedule.setpoint[bus] * solver.circuit.ratio)[at]
    if len(differing := np.unique(at[np.abs(units.setpoint - held) > 1e-4])):
        names = listing([grid.node_ids[node] for node in differing], 3)
        notes.append(f"The generators at bus {names} have different voltage set points. The last in the file is used.")
    if not q_limits:
        notes.append(NO_Q_LIMITS)
    if not grid.point.nodes.reactive_load.any() and grid.point.nodes.load.any():
        notes.append("The file gives no reactive load, so the AC voltages may look better than they are.")
    return notes
