"""Where a map draws each link."""

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.model.grid import Grid
from cofail.topology.layout import positions


def lanes(grid: Grid) -> Floats:
    """How far each link runs beside the straight line, in lanes to its left: 0 unless it has parallels."""
    start, end = grid.links.start, grid.links.end
    pair = np.minimum(start, end) * len(grid.nodes) + np.maximum(start, end)
    order = np.argsort(pair, kind="stable")
    first, stop = (np.searchsorted(pair[order], pair[order], side) for side in ("left", "right"))
    lane = np.empty(len(pair))
    lane[order] = np.arange(len(pair)) - (first + stop - 1) / 2
    return np.where(start < end, lane, -lane)


def wrapped(grid: Grid) -> Bools:
    """The links of a torus that leave one side and come back at the other."""
    xy = positions(grid)
    return grid.network.wraps & (np.abs(xy[grid.links.start] - xy[grid.links.end]).max(axis=1, initial=0) > 1.5)
