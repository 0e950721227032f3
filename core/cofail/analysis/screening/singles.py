"""Every single outage."""

from dataclasses import dataclass

import numpy as np

from cofail.analysis.screening.targets import Hits, hits
from cofail.arrays import Floats, Ints
from cofail.model.grid import OVERLOADED, Grid, per_grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts
from cofail.powerflow.dc.mesh import Mesh, runs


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


@per_grid
def worst_single_flows(grid: Grid) -> Floats:
    """Each link's largest |flow| in the base case or after any one outage."""
    base, mesh, cuts = base_case(grid).flow, Mesh(grid), Cuts(grid)
    worst = np.abs(base)

    def note(links: Ints | slice, changes: Floats) -> None:
        extremes = np.abs(base[links] + [changes.min(axis=1), changes.max(axis=1)])
        worst[links] = np.maximum(worst[links], extremes.max(axis=0))

    for block in mesh.blocks:
        note(mesh.links, mesh.columns(block) * mesh.flow[block])
    for block in runs(cuts.bridges):
        note(slice(None), cuts.changes(cuts.split(block)))
    return worst
