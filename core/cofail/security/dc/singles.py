"""Every single outage."""

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh
from cofail.security.dc.targets import SLACK, Hits, hits_of
from cofail.security.rules import Thresholds


class SingleOutages:
    """Picks the overloads out of single outages' flows. An overload of the base case counts where it grows."""

    def __init__(self, grid: Grid, thresholds: Thresholds) -> None:
        self._base = base_case(grid).flow
        least = thresholds.min_loading * (1 - SLACK) if thresholds.min_loading < 1 else OVERLOADED
        size, overload = np.abs(self._base), OVERLOADED * grid.limits
        self.limit = np.where(size > overload, OVERLOADED * size, np.maximum(least * grid.limits, size))

    def of_meshed(self, mesh: Mesh, block: Ints, columns: Floats, sizes: Floats) -> Hits:
        reach = np.abs(mesh.flow) + sizes * np.abs(mesh.flow[block]).max()
        rows = np.flatnonzero(reach > self.limit[mesh.links] * (1 - SLACK))
        return self._overloads(mesh.links[block], mesh.links[rows], columns[rows] * mesh.flow[block])

    def of_changes(self, block: Ints, changes: Floats) -> Hits:
        """Take bridges or generators, with their changes on every link."""
        rated = np.flatnonzero(np.isfinite(self.limit))
        return self._overloads(block, rated, changes[rated])

    def _overloads(self, failed: Ints, links: Ints, changes: Floats) -> Hits:
        base = self._base[links]
        flow = changes + base[:, None]
        row, column = np.nonzero(np.abs(flow) > self.limit[links, None])
        found = flow[row, column]
        return hits_of(first=failed[column], link=links[row], flow=found, naive=found, before=np.abs(base[row]))
