"""A solved file is its own test: it shows which limits are placeholders, and which voltages the base case has."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints, sums
from cofail.model.grid import Grid

MOST_DIFFERENCE = 0.02
"""How far, in p.u., a voltage of the base case may lie from the file's."""

_ROUNDING = 0.5
"""In Mvar."""


@dataclass(frozen=True)
class Disagreement:
    """Where the AC base case differs most from the solution in the file."""

    node: int
    stored: float
    solved: float
    n_nodes: int
    """How many nodes differ by more than `MOST_DIFFERENCE`."""


def placeholders(grid: Grid) -> Bools:
    """Mark the generators whose reactive limits cannot be meant, since the file's own solution breaks them.

    These are the units with no range, and the units of a reference.
    """
    units, states, n = grid.generators, grid.point.generators, len(grid.nodes)
    regulating, stored = np.isfinite(states.setpoint), np.nan_to_num(states.reactive_output)
    has_no_range = (
        (units.min_reactive == units.max_reactive) & (stored != 0) & (np.abs(stored - units.max_reactive) > 1e-3)
    )
    output, least, most = (
        sums(units.node, np.where(regulating, part, 0), n) for part in (stored, units.min_reactive, units.max_reactive)
    )
    is_beyond = grid.nodes.reference & (output != 0) & ((output < least - _ROUNDING) | (output > most + _ROUNDING))
    return regulating & (has_no_range | is_beyond[units.node])


def unenforced(grid: Grid) -> Bools:
    """Mark the units of references that the file's own tool keeps at their set point, whatever their limits are."""
    units, nodes = grid.generators, grid.point.nodes
    is_held = np.abs(nodes.voltage[units.held_node] - grid.point.generators.setpoint) < 1e-3
    is_held &= (grid.point.generators.reactive_output == 0) & is_solved(
        grid
    )  # with no Mvar stored, the voltage shows it
    return grid.nodes.reference[units.node] & (units.external | is_held)


def is_solved(grid: Grid) -> bool:
    """A file whose voltages or angles are flat holds no solution."""
    nodes, given = grid.point.nodes, _given(grid)
    unheld = np.setdiff1d(given, grid.generators.node[np.isfinite(grid.point.generators.setpoint)])
    return bool(len(given) and np.ptp(nodes.angle[given]) > 0 and not (nodes.voltage[unheld] == 1).all())


def _given(grid: Grid) -> Ints:
    return np.flatnonzero((grid.point.nodes.voltage > 0) & np.isfinite(grid.point.nodes.angle) & ~grid.nodes.internal)


def disagreement(grid: Grid, magnitude: Floats) -> Disagreement | None:
    """Compare the base case with the file's solution, unless the grid has been changed since."""
    nodes, given = grid.point.nodes, _given(grid)
    if nodes.outdated.any() or not is_solved(grid):
        return None
    difference = np.abs(magnitude - nodes.voltage)[given]
    if not (n_nodes := int((difference > MOST_DIFFERENCE).sum())):
        return None
    node = int(given[difference.argmax()])
    return Disagreement(node, float(nodes.voltage[node]), float(magnitude[node]), n_nodes)
