"""The voltage limits that an AC study holds each bus to."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid, per_grid

DEFAULT_RANGE = 0.9, 1.1
"""In p.u., for a bus whose file gives no limits."""

VIOLATED = 1e-5
"""A voltage must pass its limit by this much, so that a set point on the limit is no violation."""


@dataclass(frozen=True, eq=False)
class VoltageLimits:
    """By node. They are infinite at a node that is not monitored."""

    low: Floats
    high: Floats

    def violation(self, magnitude: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        """Find how far each voltage is above its range, or (as a negative number) below it. A dead bus has none."""
        beyond = magnitude - np.clip(magnitude, self.low[nodes], self.high[nodes])
        return np.where((np.abs(beyond) > VIOLATED) & (magnitude > 0), beyond, 0)


@per_grid
def voltage_limits(grid: Grid) -> VoltageLimits:
    """A bus is monitored if one of its links is. The star point of a transformer never is."""
    nodes, links = grid.nodes, grid.links
    watched = np.zeros(len(nodes), dtype=bool)
    watched[links.start[grid.monitored]] = watched[links.end[grid.monitored]] = True
    watched &= ~nodes.internal
    low = np.where(np.isnan(nodes.min_voltage), DEFAULT_RANGE[0], nodes.min_voltage)
    high = np.where(np.isnan(nodes.max_voltage), DEFAULT_RANGE[1], nodes.max_voltage)
    return VoltageLimits(np.where(watched, low, -np.inf), np.where(watched, high, np.inf))
