"""Long chains of links in series, as distribution grids have them, watched as one.

While the grid stays whole, an outage changes the flow on all links of a chain by the same amount t. So each chain has
one range for t in which none of its links passes a limit. Only a pair that leaves the range is looked at link by link.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.security.dc.bounded import CLOSE, SecondPass
from cofail.security.dc.targets import SLACK, Hits, Targets
from cofail.topology.structure import topology

LONG = 32
"""The least number of links in a chain that is worth it."""

_CELLS = 500_000


def long_chains(grid: Grid, mesh: Mesh) -> list[Ints]:
    """Find the long chains, as positions in the mesh. A grid that has only a few is quicker without this search."""
    solvable = np.flatnonzero(mesh.solvable)
    _, group, sizes = np.unique(topology(grid).label[mesh.links[solvable]], return_inverse=True, return_counts=True)
    long = np.flatnonzero(sizes >= LONG)
    return [solvable[group == k] for k in long] if (sizes[long] ** 2).sum() > LONG / 2 * len(mesh) else []


@dataclass(frozen=True, eq=False)
class _Chain:
    target: Ints
    sign: Floats
    """Whether each target's link points the same way as the first link of the chain."""
    base: Floats
    """Each target's base flow, in that direction."""
    factors: Floats
    """L[first link, :]."""
    room: Floats
    """For each outage: the least and the greatest t that a pair with this outage may have."""


class ChainSearch:
    def __init__(self, mesh: Mesh, targets: Targets, search: SecondPass, groups: list[Ints]) -> None:
        self._mesh, self._targets, self._search, self._chains = mesh, targets, search, []
        row = mesh.position[targets.link]
        for group in groups:
            if len(target := np.flatnonzero(np.isin(row, group))):
                sign = -np.sign(mesh.columns(group[:1])[row[target], 0])
                base, factors = sign * targets.base[target], mesh.rows(group[:1])[:, 0]
                blocks = runs(factors * mesh.flow, _CELLS // len(target) + 1)  # type: ignore[arg-type]
                room = np.hstack([self._room(target, base, base[:, None] + t, 0.0) for t in blocks])
                self._chains.append(_Chain(target, sign, base, factors, room))

    def _room(self, target: Ints, base: Floats, single: Floats, shift: Floats | float) -> Floats:
        limit, start = self._targets.limit_after(target[:, None], single) * (1 - SLACK), base[:, None] + shift
        return np.array([(-limit - start).max(axis=0), (limit - start).min(axis=0)])

    def with_meshed(self, block: Ints) -> Iterator[Hits]:
        """Search the pairs of each link of the block with the links before it."""
        if not self._chains:
            return
        mesh, flow, before = self._mesh, self._mesh.flow, slice(int(block[-1]))
        lodf_ok = mesh.columns(block)[before]
        lodf_ko = mesh.mirrored(block, lodf_ok, before)
        det = equations.determinant(lodf_ok, lodf_ko)
        wanted = (np.abs(det) >= CLOSE / 2) & (np.arange(before.stop)[:, None] < block)
        wanted &= mesh.solvable[before, None] & mesh.solvable[block]
        outages = np.flatnonzero(wanted.any(axis=1))
        wanted = wanted[outages]
        x = equations.rerouted_flow(
            flow[outages, None], flow[block], lodf_ok[outages], np.where(wanted, det[outages], np.inf)
        )
        y = equations.single_outage(flow[block], lodf_ko[outages], x) * wanted
        most_x, most_y = np.abs(x).max(axis=1, initial=0), np.abs(y).max(axis=1, initial=0)
        for chain in self._chains:
            (low, high), factors = chain.room, chain.factors
            most = np.abs(factors[outages]) * most_x + np.abs(factors[block]).max() * most_y
            near = np.flatnonzero(most > np.minimum(-low, high)[outages])
            o = outages[near, None]
            t = factors[o] * x[near] + factors[block] * y[near]
            outside = (t < np.minimum(low[o], low[block])) | (t > np.maximum(high[o], high[block]))
            row, column = np.nonzero(outside & wanted[near])
            row, column = (part[~self._search.is_close(o[row, 0], block[column])] for part in (row, column))
            pairs = np.array([o[row, 0], block[column]])
            alone = factors[pairs] * flow[pairs]
            yield from self._link_by_link(chain, mesh.links[pairs], t[row, column], alone, None, column)

    def with_changes(self, block: Ints, changes: Floats) -> Iterator[Hits]:
        """Search the pairs of each bridge or generator of the block with every meshed link."""
        mesh, flow = self._mesh, self._mesh.flow
        for chain in self._chains:
            shift = chain.sign[:, None] * changes[mesh.position[self._targets.link[chain.target]]]
            low, high = self._room(chain.target, chain.base, chain.base[:, None] + shift, shift)
            o = np.flatnonzero(mesh.solvable & (np.abs(chain.factors) > 1e-14))
            t = chain.factors[o, None] * (flow[o, None] + changes[o])
            outside = (t < low) | (t > high)
            outside &= (t + shift.min(axis=0) < chain.room[0, o, None]) | (
                t + shift.max(axis=0) > chain.room[1, o, None]
            )
            row, column = np.nonzero(outside)
            alone = np.array([chain.factors[o[row]] * flow[o[row]], np.zeros(len(row))])
            pairs = np.array([mesh.links[o[row]], block[column]])
            yield from self._link_by_link(chain, pairs, t[row, column], alone, shift, column)

    def _link_by_link(
        self, chain: _Chain, pairs: Ints, t: Floats, alone: Floats, shift: Floats | None, column: Ints
    ) -> Iterator[Hits]:
        """`alone` is the t of each member by itself. The second member may also shift each link's flow."""
        targets = self._targets
        for some in runs(np.arange(len(t)), _CELLS // len(chain.target) + 1):
            moved = chain.base[:, None] + (np.zeros(len(some)) if shift is None else shift[:, column[some]])
            row, k = np.nonzero(np.abs(moved + t[some]) > targets.limit[chain.target, None])
            pair, sign, moved = some[k], chain.sign[row], moved[row, k]
            flows = sign * [moved + t[pair], chain.base[row] + alone[0, pair], moved + alone[1, pair]]
            yield targets.admit(chain.target[row], pairs[0, pair], pairs[1, pair], *flows)
