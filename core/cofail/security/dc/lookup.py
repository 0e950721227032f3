"""The DC flow on one given link after each of many outages, from the line outage distribution factors."""

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.contingency import numbered
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import BLOCK, Mesh, runs
from cofail.powerflow.dc.outage import Outages


def flows_after(grid: Grid, mesh: Mesh, members: Ints, link: Ints) -> Floats:
    """Give three rows: the flow on each link after the first member alone, after the second alone, and after both.

    `members` has two rows of links or generators. A second member of −1 is none.
    """
    is_member = members >= 0
    position = np.where(is_member & (members < len(grid.links)), mesh.position.take(members, mode="clip"), -1)
    is_regular = np.append(mesh.solvable, False)[position]
    lodf = np.zeros((2, 2, len(link)))  # of each member: on the link, and on the other member
    needed, watched = np.unique(position[is_regular]), np.array([[mesh.position[link]] * 2, position[::-1]])
    for block in runs(needed, BLOCK):
        role, at = np.nonzero(is_regular & (position >= block[0]) & (position <= block[-1]))
        rows = watched[:, role, at]
        lodf[:, role, at] = mesh.columns(block)[rows, np.searchsorted(block, position[role, at])] * (rows >= 0)
    (lodf_lo, lodf_lk), (lodf_ko, lodf_ok) = lodf
    base, (flow_o, flow_k) = base_case(grid).flow[link], np.append(mesh.flow, 0)[position]
    det = equations.determinant(lodf_ok, lodf_ko)
    has_no_factors = (np.abs(det) < 100 * equations.WEAK) | (is_member & ~is_regular).any(axis=0)
    x = equations.rerouted_flow(flow_o, flow_k, lodf_ok, np.where(has_no_factors, 1, det))
    together = equations.double_outage(base, lodf_lo, lodf_lk, x, equations.single_outage(flow_k, lodf_ko, x))
    flows = np.array([base + lodf_lo * flow_o, base + lodf_lk * flow_k, together])
    rest = np.flatnonzero(has_no_factors)
    outages, which = np.unique(members[:, rest], axis=1, return_inverse=True)
    for k, outage in enumerate(outages.T.tolist()):
        at = rest[which.ravel() == k]
        flows[:, at] = _by_solving(grid, outage)[:, link[at]]
    return flows


def _by_solving(grid: Grid, outage: list[int]) -> Floats:
    """An outage that needs rebalancing, or that nearly cuts the grid, has no factors."""
    whole = numbered(grid, outage)
    outages = Outages(grid, whole.links)
    flows = [outages.after_or_nan(alone).flow for alone in whole.alone()]
    return np.array(
        [*flows, outages.after_or_nan(whole).flow] if len(whole) > 1 else [*flows, base_case(grid).flow, *flows]
    )
