"""All pairs with a meshed link, exactly, without testing every link for every pair.

When o and k fail, link l carries F_l + L[l,o] x + L[l,k] y, where x = (F_o + L[o,k] F_k) / det,
y = F_k + L[k,o] x and det = 1 − L[o,k] L[k,o]. To pass a limit, one of the two terms must be heavy:
it must take over half the room that the link has left.

The first pass over the columns finds the range of x for each o over all its partners, and keeps the
few factors L[l,o] that can be heavy in that range. The second pass meets each kept factor with every
block of partners k. An upper bound on the flow skips most of these meetings, so it solves for few rows.

A failed bridge or generator only changes the injections. It enters as a column of flow changes with y = 1.
"""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.mesh import Mesh, row_sizes, runs
from cofail.security.dc.targets import SLACK, Hits, Targets, joined_hits
from cofail.topology.structure import topology

CLOSE = 0.01
"""A pair whose |det| is below this nearly cuts the grid. Its x would widen the range, so it is solved directly."""

_FAINT = 0.05
"""Partners that move x by less than this share are bounded as a whole."""

_CELLS = 60_000
"""Flows computed at a time: what fits a core's cache."""


@dataclass(frozen=True, eq=False)
class Heavy:
    """Factors L[link of target, outage] that can be heavy."""

    target: Ints
    outage: Ints
    factor: Floats


class FirstPass:
    """Finds the reach of each outage, and the heavy factors.

    Blocks may be surveyed on several threads: each writes only its own part of `reach`.
    """

    def __init__(self, grid: Grid, mesh: Mesh, elsewhere: Ints) -> None:
        """`elsewhere` are links that another search watches."""
        self.mesh, self.rows = mesh, mesh.position.copy()
        self.rows[elsewhere] = -1
        self._label = topology(grid).label[mesh.links]
        self.reach = np.array([mesh.flow, mesh.flow])
        """The least and the greatest x of each link."""
        self.sizes: dict[int, np.ndarray] = {}
        """The row sizes of each block, packed, under its first position. They grow with the square of the grid."""
        self._faint_flow = _FAINT * float(np.abs(mesh.flow).mean()) if len(mesh) else 0.0

    def widen(self, sizes: Floats) -> None:
        """Widen the reach by a bound on the changes that bridges and generators make. Do this first."""
        np.minimum(self.reach[0], self.mesh.flow - sizes, out=self.reach[0])
        np.maximum(self.reach[1], self.mesh.flow + sizes, out=self.reach[1])

    def partners(self, block: Ints, columns: Floats, sizes: Floats) -> Ints:
        """Set the block's reach, and give the pairs that it leaves out, as two rows."""
        mesh, flow = self.mesh, self.mesh.flow
        self.sizes[int(block[0])] = _packed(sizes)
        mirrored = mesh.mirrored_sizes(block, sizes)
        near = np.flatnonzero((mirrored * np.abs(flow) > self._faint_flow) | (mirrored * sizes > _FAINT))
        spread = (self._faint_flow + _FAINT * np.abs(flow[block])) / (1 - _FAINT)
        low, high = self.reach[:, block]
        low, high = np.minimum(low, flow[block] - spread), np.maximum(high, flow[block] + spread)
        found = [np.empty((2, 0), np.intp)]
        for rows in runs(near, _CELLS // len(block)):
            lodf_ok = mesh.mirrored(block, lodf_ko := columns[rows], rows)
            det = equations.determinant(lodf_ok, lodf_ko)
            row, column = np.divmod(np.flatnonzero(np.abs(det) < CLOSE), len(block))
            det[row, column] = 1
            x = equations.rerouted_flow(flow[block], flow[rows, None], lodf_ok, det)
            x[row, column] = flow[block[column]]
            low, high = np.minimum(low, x.min(axis=0)), np.maximum(high, x.max(axis=0))
            found.append(np.array([rows[row], block[column]]))
        self.reach[:, block], pairs = (low, high), np.hstack(found)
        return pairs[:, (self._label[pairs[0]] != self._label[pairs[1]]) & mesh.solvable[pairs].all(axis=0)]

    def heavy_in_columns(self, targets: Targets, block: Ints, columns: Floats, sizes: Floats) -> Heavy:
        row = self.rows[targets.link]
        most = sizes[row] * np.abs(self.reach[:, block]).max()
        chosen = np.flatnonzero((row >= 0) & targets.is_heavy(np.arange(len(row)), np.copysign(most, targets.base)))
        return self._heavy(targets, chosen, block, columns[row[chosen]])

    def heavy_in_rows(self, targets: Targets, chosen: Ints) -> Heavy:
        rows = self.mesh.rows(self.mesh.position[targets.link[chosen]])
        return self._heavy(targets, chosen, np.arange(len(self.mesh)), rows.T)

    def _heavy(self, targets: Targets, chosen: Ints, outages: Ints, factors: Floats) -> Heavy:
        low, high = self.reach[:, outages]
        room = targets.limit[chosen] * (1 - SLACK) - np.abs(targets.base[chosen])
        row, column = np.nonzero(np.abs(factors) * (2 * np.maximum(-low, high)) > room[:, None])
        target, outage, factor = chosen[row], outages[column], factors[row, column]
        kept = targets.is_heavy(target, factor * low[column]) | targets.is_heavy(target, factor * high[column])
        kept &= np.isfinite(targets.limit_after(target, targets.base[target] + factor * self.mesh.flow[outage]))
        kept &= (targets.link[target] != self.mesh.links[outage]) & self.mesh.solvable[outage]
        return Heavy(target[kept], outage[kept], factor[kept])


class SecondPass:
    """Meets each heavy factor with every block of partners, and skips the blocks whose bound is below the limit."""

    def __init__(self, first_pass: FirstPass, targets: Targets, heavy: list[Heavy], close: Ints) -> None:
        """`close` holds the pairs that are solved directly."""
        mesh = first_pass.mesh
        self.mesh, self._sizes, self._rows = mesh, first_pass.sizes, first_pass.rows
        target = np.concatenate([np.empty(0, np.intp), *(part.target for part in heavy)])
        outage = np.concatenate([np.empty(0, np.intp), *(part.outage for part in heavy)])
        order = np.argsort(outage * len(targets) + target)
        self._target, self._outage = target[order], outage[order]
        self._factor = np.concatenate([np.empty(0), *(part.factor for part in heavy)])[order]
        self._keys = self._outage * len(targets) + self._target
        self._row = mesh.position[targets.link[self._target]]
        self._single = targets.base[self._target] + self._factor * mesh.flow[self._outage]
        self._size = np.abs(self._factor)
        self.aim_at(targets)
        self._widest = np.abs(first_pass.reach - mesh.flow).max(axis=0)
        self._close = np.unique(np.concatenate([close[0] * len(mesh) + close[1], close[1] * len(mesh) + close[0]]))

    def aim_at(self, targets: Targets) -> None:
        """Take the same targets, with limits that may have risen."""
        self.targets, self._limit = targets, targets.limit_after(self._target, self._single)
        self._room = self._limit * (1 - SLACK) - np.abs(self._single)

    def is_close(self, o: Ints, k: Ints) -> Bools:
        return _among(o * len(self.mesh) + k, self._close)

    def _is_kept(self, target: Ints, outage: Ints) -> Bools:
        return _among(outage * len(self.targets) + target, self._keys)

    def with_meshed(self, block: Ints) -> Hits:
        mesh, targets, flow = self.mesh, self.targets, self.mesh.flow
        sizes = _unpacked(self._sizes.pop(int(block[0])))
        mirrored = mesh.mirrored_sizes(block, sizes)
        push = sizes * np.abs(flow[block]).max()
        loop = sizes * mirrored
        # |x − F_o| ≤ drift, and |y − F_k| ≤ echo, for every k of the block.
        drift = (push + loop * np.abs(flow)) / np.maximum(1 - loop, 0.5)
        drift = np.where(loop < 0.5, np.minimum(drift, self._widest), self._widest)
        echo = mirrored * (np.abs(flow) + drift)
        most = self._size * drift[self._outage] + push[self._row] + sizes[self._row] * echo[self._outage]
        unproven, found = np.flatnonzero(most > self._room), []
        needed = np.union1d(self._outage[unproven], self._row[unproven])
        columns = mesh.entries(needed, block)
        for kept in runs(unproven, _CELLS // len(block)):
            outages, which = np.unique(self._outage[kept], return_inverse=True)
            lodf_ok = columns[np.searchsorted(needed, outages)]
            lodf_ko = mesh.mirrored(block, lodf_ok, outages)
            det = equations.determinant(lodf_ok, lodf_ko)
            det[np.abs(det) < CLOSE / 2] = np.nan  # the pair cuts the grid, or is among the close ones
            x = equations.rerouted_flow(flow[outages, None], flow[block], lodf_ok, det)
            y = equations.single_outage(flow[block], lodf_ko, x)
            lodf_lk = columns[np.searchsorted(needed, self._row[kept])]
            entry, column, after = self._passing(kept, self._factor[kept, None] * x[which] + lodf_lk * y[which])
            target, o, k = self._target[kept[entry]], self._outage[kept[entry]], block[column]
            # A pair with both factors kept is met twice. It counts at the meeting where o comes first.
            mine = ((o < k) | ~self._is_kept(target, k)) & ~self.is_close(o, k) & mesh.solvable[k]
            one, two = self._single[kept[entry]], targets.base[target] + lodf_lk[entry, column] * flow[k]
            parts: list[np.ndarray] = [target, mesh.links[o], mesh.links[k], after, one, two]
            found.append(targets.admit(*(part[mine] for part in parts)))
        return joined_hits(found)

    def with_bridges(self, block: Ints, changes: Floats) -> Hits:
        """`changes` has a row for each meshed link, and a column for each bridge or generator of the block."""
        mesh, targets, sizes = self.mesh, self.targets, row_sizes(changes)
        found = []
        most = self._size * sizes[self._outage] + sizes[self._row]
        for kept in runs(np.flatnonzero(most > self._room), _CELLS // len(block)):
            outage, by_bridge = self._outage[kept], changes[self._row[kept]]
            x = mesh.flow[outage, None] + changes[outage]
            entry, column, after = self._passing(kept, self._factor[kept, None] * x + by_bridge)
            target = self._target[kept[entry]]
            one, two = self._single[kept[entry]], targets.base[target] + by_bridge[entry, column]
            found.append(targets.admit(target, mesh.links[outage[entry]], block[column], after, one, two))
        return joined_hits(found + self._heavy_bridges(block, changes, sizes))

    def _heavy_bridges(self, block: Ints, changes: Floats, sizes: Floats) -> list[Hits]:
        """Where the bridge's term is the heavy one, the link's whole row of factors is needed."""
        mesh, targets = self.mesh, self.targets
        row = self._rows[targets.link]
        chosen = np.flatnonzero(
            (row >= 0) & targets.is_heavy(np.arange(len(row)), np.copysign(sizes[row], targets.base))
        )
        by_bridge = changes[row[chosen]]
        single = targets.base[chosen, None] + by_bridge
        limit = targets.limit_after(chosen[:, None], single)
        heavy = targets.is_heavy(chosen[:, None], by_bridge) & np.isfinite(limit)
        largest, found = np.abs(mesh.flow) + sizes, []
        for some in runs(np.flatnonzero(heavy.any(axis=1))):
            rows = mesh.rows(row[chosen[some]])
            for factors, k in zip(rows.T, some.tolist(), strict=True):
                target, columns = chosen[k], np.flatnonzero(heavy[k])
                room = (limit[k, columns] * (1 - SLACK) - np.abs(single[k, columns])).min()
                outages = np.flatnonzero((np.abs(factors) * largest > room) & mesh.solvable)
                outages = outages[~self._is_kept(target, outages)]
                x = mesh.flow[outages, None] + changes[np.ix_(outages, columns)]
                after = single[k, columns] + factors[outages, None] * x
                a, b = np.nonzero(np.abs(after) > limit[k, columns])
                o, same = outages[a], np.full(len(a), target)
                one = targets.base[target] + factors[o] * mesh.flow[o]
                found.append(
                    targets.admit(same, mesh.links[o], block[columns[b]], after[a, b], one, single[k, columns[b]])
                )
        return found

    def _passing(self, kept: Ints, change: Floats) -> tuple[Ints, Ints, Floats]:
        """Find the rows and columns at which a change passes its limit, and the flows there."""
        change += self.targets.base[self._target[kept], None]
        entry, column = np.divmod(np.flatnonzero(np.abs(change) > self._limit[kept, None]), change.shape[1])
        return entry, column, change[entry, column]


def _packed(sizes: Floats) -> np.ndarray:
    """Round up to the upper 16 bits of a float32. That loosens a bound by less than 1%."""
    return ((sizes.astype(np.float32).view(np.uint32) >> 16) + 1).astype(np.uint16)


def _unpacked(packed: np.ndarray) -> Floats:
    return (packed.astype(np.uint32) << 16).view(np.float32).astype(float)


def _among(keys: Ints, known: Ints) -> Bools:
    """`known` is sorted."""
    if not len(known):
        return np.zeros(len(keys), dtype=bool)
    return known.take(np.searchsorted(known, keys), mode="clip") == keys
