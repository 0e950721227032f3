"""What an AC result has to say of its own model."""

import numpy as np

from cofail.arrays import Ints
from cofail.model.grid import Grid
from cofail.model.words import count, listing

NO_Q_LIMITS = "The generators' reactive limits are ignored."


def ac_notes(grid: Grid, q_limits: bool) -> list[str]:
    """List what the AC model leaves out, or had to assume, for this grid. Whatever casts doubt on a result leads."""
    from cofail.powerflow.ac.solver import ac_solver  # so that a command in DC starts sooner

    solver, notes = ac_solver(grid, q_limits), ac_doubts(grid, q_limits)
    base, nodes = solver.base_case, solver.schedule.nodes
    if (lifted := base.scheduler.lifted & ~nodes.unlimited[grid.generators.node]).any():
        names = listing([grid.generator_ids[unit] for unit in np.flatnonzero(lifted)], 3)
        notes.append(
            f"The reactive limits of {count(int(lifted.sum()), 'generator')} ({names}) are ignored as placeholders, "
            "because the file's own base case lies outside them."
        )
    if len(differing := base.scheduler.units.overruled(solver.schedule.regulation, nodes.island)[0]):
        notes.append(
            f"The generators at bus {_buses(grid, differing)} have different voltage set points. "
            "The last in the file is used."
        )
    if base.balance.spreading.any() and grid.slack == "auto":
        notes.append(
            f"Reference bus {_buses(grid, np.flatnonzero(nodes.reference & base.balance.spreading))} cannot cover the "
            "imbalance and the losses within its range, so all generators share them."
        )
    if not q_limits:
        notes.append(NO_Q_LIMITS)
    if not grid.point.nodes.reactive_load.any() and grid.point.nodes.load.any():
        notes.append("The file gives no reactive load, so the AC voltages may look better than they are.")
    return notes


def ac_doubts(grid: Grid, q_limits: bool) -> list[str]:
    """List the reasons why the AC model may not be the file's. With any of these, no result is an all-clear."""
    from cofail.powerflow.ac.solver import ac_solver

    base, doubts = ac_solver(grid, q_limits).base_case, []
    nodes = base.schedule.nodes
    if worst := base.disagreement:
        doubts.append(
            f"The AC base case differs from the solution in the file at {count(worst.n_nodes, 'bus')}: bus "
            f"{grid.node_ids[worst.node]} has {worst.solved:.3f} p.u., and the file stores {worst.stored:.3f} p.u."
        )
    if base.is_reference_freed:
        doubts.append(
            "The AC base case has no solution within the reactive limits of reference bus "
            f"{_buses(grid, np.flatnonzero(nodes.reference))}, so these limits are ignored."
        )
    if len(torn := base.scheduler.units.overruled(base.schedule.regulation, nodes.island)[1]):
        doubts.append(
            f"The units at bus {_buses(grid, torn)} regulate different buses. They all hold the bus of the last unit."
        )
    if grid.adjust and (n := grid.network.tap_changers.controls.count("other")):
        doubts.append(f"The taps that regulate the flow of another branch do not move ({count(n, 'tap changer')}).")
    return [*doubts, *grid.network.ac_notes]


def _buses(grid: Grid, nodes: Ints) -> str:
    return listing([grid.node_ids[node] for node in nodes], 3)
