"""How failing together differs from the single failures added up."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid, per_grid
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import overloaded
from cofail.topology.structure import topology

LEAST_GAIN = 1e-6
"""A peak must fall by this share to count as lower."""


@per_grid
def peak_weights(grid: Grid) -> Floats:
    """|flow| times these is the loading of monitored links; or their |flow|, where nothing is rated."""
    return 1 / grid.limits if grid.is_rated else grid.monitored.astype(float)


@per_grid
def meshed_weights(grid: Grid) -> Floats:
    """The same without the intact grid's bridges, whose flow cannot change while the grid stays whole."""
    return np.where(topology(grid).bridge, 0, peak_weights(grid))


def peak(grid: Grid, flow: Floats, *, meshed: bool = False) -> float:
    """Failed links carry 0, so they never set it. Nor does rounding noise, whose ratios would pass for gains."""
    size, weights = np.abs(flow), meshed_weights(grid) if meshed else peak_weights(grid)
    return float((size * weights).max(initial=0, where=~(size <= 1e-3 * base_case(grid).tolerance)))


def gain(after: float, before: float) -> float:
    """The share by which a peak fell, or 0 if it did not."""
    fall = 1 - after / before if before > 0 else 0.0
    return fall if fall > LEAST_GAIN else 0.0


@dataclass(frozen=True)
class Effects:
    """Each tuple holds link ids, the largest case first."""

    braess: bool
    """The meshed peak with all failed is below each peak with one link restored."""
    braess_gain: float
    """1 − that peak / the lowest of the others; 0 where there is no Braess case."""
    naive_braess: bool
    """The naive sum predicts a Braess case too."""
    relief: bool
    """Failing the last link lowered the meshed peak."""
    amplification: tuple[str, ...]
    attenuation: tuple[str, ...]
    sign_inversion: tuple[str, ...]
    reversing_inversion: tuple[str, ...]
    hidden_overload: tuple[str, ...]
    false_alarm: tuple[str, ...]


def link_effects(
    grid: Grid, failed: Ints, base: Floats, singles: Floats, naive: Floats, exact: Floats
) -> dict[str, Floats]:
    """The size of each effect on each link, and 0 where it is absent.

    An overload's size is its loading, an inversion's the smallest of its changes, and the others' is
    |exact − naive|.
    """
    tolerance = base_case(grid).tolerance
    change, naive_change = exact - base, naive - base
    agree = (change * naive_change > 0) & (np.minimum(np.abs(change), np.abs(naive_change)) > tolerance)
    growth = np.abs(change) - np.abs(naive_change)
    inversion = np.zeros(len(base))
    if len(singles) > 1:
        inversion = np.minimum(((base - singles) * np.sign(change)).min(axis=0), np.abs(change))
    inverted = inversion > tolerance
    reverses = (base * exact < 0) & (np.minimum(np.abs(base), np.abs(exact)) > tolerance)
    over, naive_over = overloaded(grid, exact), overloaded(grid, naive)
    sizes = {
        "amplification": np.where(agree & (growth > tolerance), growth, 0),
        "attenuation": np.where(agree & (growth < -tolerance), -growth, 0),
        "sign_inversion": np.where(inverted, inversion, 0),
        "reversing_inversion": np.where(inverted & reverses, inversion, 0),
        "hidden_overload": np.where(over & ~naive_over & ~np.isnan(naive), np.abs(exact) / grid.limits, 0),
        "false_alarm": np.where(naive_over & ~over, np.abs(naive) / grid.limits, 0),
    }
    for size in sizes.values():
        size[failed] = 0
    return sizes
