"""The new overloads of all pairs that leave the grid whole, for many snapshots at once.

Only the base flows F change from one snapshot to the next. After o and k fail, link l carries

    (F_l + L_lo F_o) + L_lo (x_o − F_o) + L_lk x_k.

The bracket is the single outage of o, which is computed for every snapshot. The rest is bounded once for each k,
over the range of the flows. Only where that bound exceeds the room left in a snapshot is the flow itself computed.
As in the screen of one snapshot, o runs over the outages that can take half of the link's room.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.powerflow.dc.solver import solver
from cofail.security.dc.bounded import CLOSE
from cofail.security.dc.targets import SLACK
from cofail.security.rules import Thresholds
from cofail.topology.structure import topology

_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Overloads:
    """Positions are those of the mesh. `second` is −1 for a single outage."""

    first: Ints
    second: Ints
    link: Ints
    snapshot: Ints
    loading: Floats
    hidden: Bools


class ManyFlows:
    """`flows` and `limits` have a row for each link of the mesh, and a column for each snapshot."""

    def __init__(self, grid: Grid, mesh: Mesh, flows: Floats, limits: Floats, thresholds: Thresholds) -> None:
        self._grid, self._mesh, self._flows, self._limits, self._thresholds = grid, mesh, flows, limits, thresholds
        self._label = topology(grid).label[mesh.links]
        low, high = flows.min(axis=1), flows.max(axis=1)
        self._middle, self._radius = (low + high) / 2, (high - low) / 2
        self._least = (thresholds.min_loading if thresholds.min_loading != 1 else OVERLOADED) * (1 - SLACK)
        is_sound = np.abs(flows) <= OVERLOADED * limits
        self._room = np.array(
            [np.where(is_sound, self._least * limits - side * flows, np.inf).min(axis=1) for side in (1, -1)]
        )
        """The least room of each link upwards and downwards, over the snapshots that do not overload it."""
        self.n_singular = 0

    def search(self) -> Iterator[Overloads]:
        mesh, reach, close = self._mesh, np.empty((2, len(self._mesh))), []
        for block in mesh.blocks:
            lodf_ok, _, det, is_close = self._coupling(block, 1)
            middle = equations.rerouted_flow(self._middle[block, None], self._middle, lodf_ok, det)
            radius = (self._radius[block, None] + np.abs(lodf_ok) * self._radius) / np.abs(det)
            reach[:, block] = (middle - radius).min(axis=1), (middle + radius).max(axis=1)
            row, k = np.nonzero(
                is_close & (self._label[block, None] != self._label) & (block[:, None] < np.arange(len(mesh)))
            )
            close.append(np.array([block[row], k]))
        for links in runs(np.flatnonzero(np.isfinite(self._room[0]))):
            yield from self._on_links(links, reach)
        for pairs in runs(np.hstack(close).T, 48):
            yield from self._close_pairs(*pairs.T)

    def _coupling(self, outages: Ints, share: float) -> tuple[Floats, Floats, Floats, Bools]:
        """Give a row for each o. A pair that cuts the grid, or nearly does, is marked and taken as uncoupled."""
        columns = self._mesh.columns(outages)
        lodf_ok, lodf_ko = np.ascontiguousarray(self._mesh.mirrored(outages, columns, slice(None)).T), columns.T.copy()
        det = equations.determinant(lodf_ok, lodf_ko)
        is_close = np.abs(det) < CLOSE * share
        lodf_ok[is_close] = lodf_ko[is_close] = 0
        return lodf_ok, lodf_ko, np.where(is_close, 1, det), is_close

    def _on_links(self, links: Ints, reach: Floats) -> Iterator[Overloads]:
        rows = self._mesh.rows(links).T.copy()
        ends = rows * reach[0], rows * reach[1]
        heavy = (2 * np.maximum(*ends) > self._room[0, links, None]) | (
            -2 * np.minimum(*ends) > self._room[1, links, None]
        )
        heavy[np.arange(len(links)), links] = False
        for outages in runs(np.flatnonzero(heavy.any(axis=0)), 32):
            # A little lower, so that rounding leaves no pair to neither search. One that both find is counted once.
            lodf_ok, lodf_ko, det, is_close = self._coupling(outages, 1 - 1e-6)
            middle, radius = self._middle, self._radius
            own, other = 1 / det - 1, lodf_ok / det
            extra = (
                own * middle[outages, None] + other * middle,
                np.abs(own) * radius[outages, None] + np.abs(other) * radius,
            )
            moved = (
                (middle + lodf_ko * middle[outages, None]) / det,
                (radius + np.abs(lodf_ko) * radius[outages, None]) / np.abs(det),
            )
            for at, which in (part.T for part in runs(np.argwhere(heavy[:, outages]), max(_CELLS // len(middle), 1))):
                link, o, lodf_lk = links[at], outages[which], rows[at]
                lodf_lo = lodf_lk[np.arange(len(at)), o][:, None]
                single = equations.single_outage(self._flows[link], lodf_lo, self._flows[o])
                yield self._singles(link, o, single)
                centre = lodf_lo * extra[0][which] + lodf_lk * moved[0][which]
                spread = np.abs(lodf_lo) * extra[1][which] + np.abs(lodf_lk) * moved[1][which]
                # A pair of two heavy outages is met twice. It counts where o comes first.
                spread[(heavy[at] & (np.arange(len(middle)) <= o[:, None])) | is_close[which]] = -np.inf
                spread[np.arange(len(at)), link] = -np.inf
                for entry, k, t in self._candidates(link, single, spread + centre, spread - centre):
                    pair = which[entry], k
                    x = equations.rerouted_flow(self._flows[o[entry], t], self._flows[k, t], lodf_ok[pair], det[pair])
                    y = equations.single_outage(self._flows[k, t], lodf_ko[pair], x)
                    yield self._new(link[entry], o[entry], k, t, (lodf_lo[entry, 0], lodf_lk[entry, k]), (x, y))

    def _candidates(self, link: Ints, single: Floats, up: Floats, down: Floats) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Give each entry, partner and snapshot at which the bound exceeds the room."""
        limits = self._limits[link]
        is_sound = np.maximum(np.abs(single), np.abs(self._flows[link])) <= OVERLOADED * limits
        for side, bound in ((1, up), (-1, down)):
            room = np.where(is_sound, self._least * limits - side * single, np.inf)
            for entry in np.flatnonzero(bound.max(axis=1) > room.min(axis=1)).tolist():
                partners = np.flatnonzero(bound[entry] > room[entry].min())
                order = np.argsort(room[entry])
                n = np.searchsorted(room[entry, order], bound[entry, partners])
                for some in np.array_split(np.arange(len(n)), n.sum() // _CELLS + 1):
                    rank = np.arange(n[some].sum()) - np.repeat(np.cumsum(n[some]) - n[some], n[some])
                    yield np.full(len(rank), entry), np.repeat(partners[some], n[some]), order[rank]

    def _singles(self, link: Ints, o: Ints, single: Floats) -> Overloads:
        entry, t = np.nonzero(np.abs(single) > self._least * self._limits[link])
        limit = self._limits[link[entry], t]
        loading = np.abs(single[entry, t]) / limit
        new = self._thresholds.reported(loading, np.abs(self._flows[link[entry], t]) / limit)
        entry, none = entry[new], np.full(new.sum(), -1)
        return Overloads(o[entry], none, link[entry], t[new], loading[new], none > 0)

    def _new(
        self, link: Ints, o: Ints, k: Ints, t: Ints, lodf: tuple[Floats, Floats], moved: tuple[Floats, Floats]
    ) -> Overloads:
        flow = equations.double_outage(self._flows[link, t], *lodf, *moved)
        return self._judged(link, o, k, t, flow, lodf)

    def _judged(self, link: Ints, o: Ints, k: Ints, t: Ints, flow: Floats, lodf: tuple[Floats, Floats]) -> Overloads:
        high = np.flatnonzero(np.abs(flow) > self._least * self._limits[link, t])
        link, o, k, t, flow = link[high], o[high], k[high], t[high], flow[high]
        base, limit = self._flows[link, t], self._limits[link, t]
        one, two = (
            equations.single_outage(base, factor[high], self._flows[member, t])
            for factor, member in zip(lodf, (o, k), strict=True)
        )
        loading = np.abs(flow) / limit
        new = self._thresholds.reported(loading, np.abs([base, one, two]).max(axis=0) / limit)
        new &= (link != o) & (link != k) & (self._label[o] != self._label[k])
        hidden = (np.abs(equations.naive_sum(base, (one, two))) <= OVERLOADED * limit) & (loading > OVERLOADED)
        return Overloads(o[new], k[new], link[new], t[new], loading[new], hidden[new])

    def _close_pairs(self, o: Ints, k: Ints) -> Iterator[Overloads]:
        """Bound every link for the few pairs that nearly cut the grid."""
        each, flows = np.arange(len(o)), self._flows
        lodf_lo, lodf_lk = np.split(self._mesh.columns(np.concatenate([o, k])).T.copy(), 2)
        lodf_ok, lodf_ko = lodf_lk[each, o, None], lodf_lo[each, k, None]
        det = equations.determinant(lodf_ok, lodf_ko)
        weak = np.abs(det) <= 100 * equations.WEAK
        det[weak] = 1
        a, b = (lodf_lo + lodf_lk * lodf_ko) / det, (lodf_lk + lodf_lo * lodf_ok) / det
        for pair in np.flatnonzero(weak).tolist():
            a[pair], b[pair] = self._by_solving_again(o[pair], k[pair])
        centre = a * self._middle[o, None] + b * self._middle[k, None]
        spread = np.abs(a) * self._radius[o, None] + np.abs(b) * self._radius[k, None]
        near = np.argwhere((spread + centre > self._room[0]) | (spread - centre > self._room[1]))
        for pair, link in (part.T for part in runs(near, max(_CELLS // flows.shape[1], 1))):
            after = flows[link] + a[pair, link, None] * flows[o[pair]] + b[pair, link, None] * flows[k[pair]]
            entry, t = np.nonzero(np.abs(after) > self._least * self._limits[link])
            at = pair[entry], link[entry]
            yield self._judged(at[1], o[at[0]], k[at[0]], t, after[entry, t], (lodf_lo[at], lodf_lk[at]))

    def _by_solving_again(self, o: int, k: int) -> Floats:
        """Find where the flows of o and k go in the grid without them. A singular pair gives NaN."""
        links, failed = self._grid.links, self._mesh.links[[o, k]]
        alive, found = np.delete(np.arange(len(links)), failed), np.zeros((len(links), 2))
        whole = solver(self._grid)
        try:
            found[alive] = whole.without(failed).solve(whole.dipoles(failed))[1]
        except SingularError:
            self.n_singular += 1
            found[:] = np.nan
        return found[self._mesh.links].T
