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
    """Give the limits after an outage: the emergency limits, or the normal ones where a bus has no others."""
    if grid.is_intact:
        return base_voltage_limits(grid)
    if grid.emergency_voltage_range:
        return _monitored(grid, *grid.emergency_voltage_range)
    nodes, normal = grid.nodes, base_voltage_limits(grid)
    low = np.where(np.isnan(nodes.min_emergency_voltage), normal.low, nodes.min_emergency_voltage)
    high = np.where(np.isnan(nodes.max_emergency_voltage), normal.high, nodes.max_emergency_voltage)
    return _with_file_limits(grid, low, high)


@per_grid
def base_voltage_limits(grid: Grid) -> VoltageLimits:
    """Give the limits that hold while nothing has failed."""
    if grid.voltage_range:
        return _monitored(grid, *grid.voltage_range)
    low = np.where(np.isnan(grid.nodes.min_voltage), DEFAULT_RANGE[0], grid.nodes.min_voltage)
    high = np.where(np.isnan(grid.nodes.max_voltage), DEFAULT_RANGE[1], grid.nodes.max_voltage)
    return _with_file_limits(grid, low, high)


def drop_limits(grid: Grid, base_vm: Floats) -> VoltageLimits:
    """Give the voltages that lie the largest allowed drop below the base case, and the largest rise above it."""
    drop = np.nan_to_num(grid.nodes.watched_drop, nan=np.inf) if grid.max_drop is None else grid.max_drop
    return _monitored(grid, base_vm - drop, base_vm + np.nan_to_num(grid.nodes.watched_rise, nan=np.inf))


@per_grid
def limits_deviation(grid: Grid) -> bool:
    """Say whether any voltage must stay near that of the base case."""
    return grid.max_drop is not None or bool((grid.nodes.watched_drop > 0).any())


def _with_file_limits(grid: Grid, low: Floats, high: Floats) -> VoltageLimits:
    """The range that a `.mon` file gives a bus holds before and after an outage."""
    own_low, own_high = grid.nodes.watched_low, grid.nodes.watched_high
    return _monitored(grid, np.where(np.isnan(own_low), low, own_low), np.where(np.isnan(own_high), high, own_high))


def _monitored(grid: Grid, low: Floats | float, high: Floats | float) -> VoltageLimits:
    """A bus is monitored if one of its links is, or if a `.mon` file names it. A transformer's star point never is."""
    links, watched = grid.links, grid.nodes.watched.copy()
    watched[links.start[grid.monitored]] = watched[links.end[grid.monitored]] = True
    watched &= ~grid.nodes.internal
    return VoltageLimits(np.where(watched, low, -np.inf), np.where(watched, high, np.inf))
