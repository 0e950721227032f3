"""Every single outage."""

from dataclasses import dataclass

import numpy as np

from cofail.analysis.screening.targets import Hits, hits
from cofail.arrays import Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Singles:
    """Picks the overloads out of single outages' flows."""

    grid: Grid

    def overloads(self, failed: Ints, links: Ints, changes: Floats) -> Hits:
        """`changes` has a row for each of `links`. An overload of the base case counts where it grows."""
        base = base_case(self.grid).flow[links]
        flow = changes + base[:, None]
        row, column = np.nonzero(np.abs(flow) > self.limits(links)[:, None])
        found = flow[row, column]
        return hits(first=failed[column], second=-1, link=links[row], flow=found, naive=found, before=np.abs(base[row]))

    def limits(self, links: Ints) -> Floats:
        limit, base = OVERLOADED * self.grid.limits[links], np.abs(base_case(self.grid).flow[links])
        return np.where(base > limit, OVERLOADED * base, limit)

    def of_meshed(self, mesh: Mesh, block: Ints, columns: Floats, sizes: Floats) -> Hits:
        reach = np.abs(mesh.flow) + sizes * np.abs(mesh.flow[block]).max()
        rows = np.flatnonzero(reach > self.grid.limits[mesh.links])
        return self.overloads(mesh.links[block], mesh.links[rows], columns[rows] * mesh.flow[block])

    def of_bridges(self, block: Ints, changes: Floats) -> Hits:
        rated = np.flatnonzero(np.isfinite(self.grid.limits))
        return self.overloads(block, rated, changes[rated])
