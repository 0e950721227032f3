"""The further outages that a plan makes dangerous, in DC."""

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.mesh import Mesh, row_sizes


def harmful(grid: Grid, mesh: Mesh, flow: Floats, ignored: np.ndarray) -> np.ndarray:
    """Mark by row of the network each link whose outage splits the grid, or overloads a link that is not `ignored`."""
    rows = grid.network.in_service.link_rows
    marks, before = np.zeros(len(grid.network.links), dtype=bool), flow[mesh.links]
    limit = np.where(ignored[rows], np.inf, OVERLOADED * grid.limits)[mesh.links]
    marks[rows] = True
    for block in mesh.blocks:
        columns = mesh.columns(block)
        near = np.flatnonzero(np.abs(before) + row_sizes(columns) * np.abs(before[block]).max() > limit)
        after = equations.single_outage(before[near, None], columns[near], before[block])
        marks[rows[mesh.links[block]]] = (np.abs(after) > limit[near, None]).any(axis=0)
    return marks
