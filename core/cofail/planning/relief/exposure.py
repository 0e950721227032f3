"""The further outages that a plan makes dangerous, in DC."""

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.mesh import Mesh, row_sizes


def harm(grid: Grid, mesh: Mesh, flow: Floats, ignored: Bools) -> Floats:
    """Give for each link's outage the worst overload of a link that is not `ignored`, by row of the network.

    That is 0 where it overloads none, and infinite where it splits the grid.
    """
    rows = grid.network.in_service.link_rows
    worst, before = np.zeros(len(grid.network.links)), flow[mesh.links]
    limit = np.where(ignored[rows], np.inf, grid.limits)[mesh.links]
    worst[rows] = np.inf
    for block in mesh.blocks:
        columns = mesh.columns(block)
        near = np.flatnonzero(np.abs(before) + row_sizes(columns) * np.abs(before[block]).max() > limit)
        after = equations.single_outage(before[near, None], columns[near], before[block])
        worst[rows[mesh.links[block]]] = (np.abs(after) / limit[near, None]).max(axis=0, initial=0)
    mesh.release()
    return np.where(worst > OVERLOADED, worst, 0)
