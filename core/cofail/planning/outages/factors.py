"""The worst further link outage, for any set of links that is out and for many snapshots at once.

With the links S out, the distribution factors are L + L[:, S] V, where V = (−L[S, S])⁻¹ L[S, :]. That matrix is never
made. The few outages that S changes most are solved as columns, and each link is solved for the few outages that it
feels most in the intact grid. The rest are bounded, and only a link whose bound exceeds its room is solved as a row.
Positions are those of the mesh.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.powerflow.dc.outage import sound_inverse
from cofail.topology.structure import topology

_KEPT_CELLS = 8_000_000
_COLUMNS = 12
"""So many outages are solved as columns for each of the two ways in which S can change them."""
_HEAVY, _ALL_ROWS_UP_TO = 48, 200
_CLOSE = 1e-5
"""An outage whose determinant with S is below this would lose digits here."""


class _Kept:
    """Rows or columns of L, each computed once while memory allows."""

    def __init__(self, compute: Callable[[Ints], Floats], size: int) -> None:
        self._compute, self._size, self._known = compute, size, dict[int, Floats]()

    def __call__(self, links: Ints) -> Floats:
        wanted = links.tolist()
        if len(self._known) * self._size > _KEPT_CELLS:
            self._known = {k: self._known[k] for k in list(self._known)[: len(self._known) // 2]}
        for block in runs(np.array([k for k in wanted if k not in self._known], dtype=np.intp)):
            self._known.update(zip(block.tolist(), self._compute(block).T.copy(), strict=True))
        return np.array([self._known[k] for k in wanted]).reshape(len(wanted), self._size)


class Factors:
    def __init__(self, grid: Grid) -> None:
        self.mesh = mesh = Mesh(grid)
        self.columns, self.rows = _Kept(mesh.columns, len(mesh)), _Kept(mesh.rows, len(mesh))
        self._label, size = topology(grid).label, np.abs(mesh.flow)
        largest = max(size.max(initial=0), 1e-300)
        self.usual: Floats = size + 0.1 * np.minimum(grid.limits[mesh.links], largest) + 1e-6 * largest
        """A flow for each link, by which its outage is measured. Any positive one gives a true bound."""

    @cached_property
    def heavy(self) -> tuple[Ints, Floats, Floats]:
        """For each link of the intact grid, at the usual flows: the outages of which it takes on most, their factors,
        and the most that it takes on in any other outage."""
        outages, shares, reach = [], [], []
        for block in self.mesh.blocks:
            rows = self.mesh.rows(block).T.copy()
            moved = np.abs(rows) * self.usual
            moved[np.arange(len(block)), block] = 0
            order = np.argpartition(-moved, _HEAVY, axis=1)
            outages.append(order[:, :_HEAVY].copy())
            shares.append(np.take_along_axis(rows, outages[-1], 1))
            reach.append(moved[np.arange(len(block)), order[:, _HEAVY]])
        return np.vstack(outages), np.vstack(shares), np.concatenate(reach)

    @cached_property
    def reach(self) -> Floats:
        """The most that each link takes on in any outage."""
        outages, shares, rest = self.heavy
        return np.maximum((np.abs(shares) * self.usual[outages]).max(axis=1), rest)

    def splitting(self, failed: Ints) -> Bools:
        """Mark, among all links of the grid, those that have failed or whose outage would then split the grid."""
        label = self._label.copy()
        for link in failed.tolist():
            if label[link]:
                label = np.minimum(label, label ^ label[link])
        return label == 0

    def without(self, opened: Ints) -> "Reduced | None":
        """`opened` are links of the grid that split nothing. Give None where the result would keep too few digits."""
        out = self.mesh.position[opened]
        columns = self.columns(out)
        inverse = sound_inverse(-columns[:, out].T)
        return None if inverse is None else Reduced(self, out, columns, inverse)


class Reduced:
    """The mesh with some links out. Flows have a row for each snapshot."""

    def __init__(self, factors: Factors, out: Ints, columns: Floats, inverse: Floats) -> None:
        self._factors, self._out, self._columns, self._inverse = factors, out, columns, inverse

    def changes(self, flows: Floats) -> Floats:
        """Here alone, the flows are those of all links of the grid."""
        links, columns = self._factors.mesh.links, np.zeros((len(self._out), flows.shape[1]))
        columns[:, links] = self._columns
        return np.dot(flows[:, links[self._out]] @ self._inverse.T, columns)

    @cached_property
    def _update(self) -> Floats:
        return self._inverse @ self._factors.rows(self._out)

    @cached_property
    def _determinant(self) -> Floats:
        return 1 - (self._columns * self._update).sum(axis=0)

    @property
    def is_close(self) -> Bools:
        return np.abs(self._determinant) < _CLOSE

    def highest(self, flows: Floats, levels: Floats, fails: Bools) -> Iterator[tuple[int, Floats, Ints]]:
        """Give links that may pass their level when one of `fails` goes out too, which must not be close.

        Each comes with a |flow| for each snapshot, and the outage that causes it. The highest that a link is given
        is its true one, wherever that is above the level. `flows` and `levels` are those with the links out.
        """
        moved = flows * np.divide(fails, self._determinant, out=np.zeros(len(fails)), where=fails)
        (low, high), (least, most) = ((part.min(axis=0), part.max(axis=0)) for part in (flows, moved))
        size, level = np.maximum(most, -least), levels.min(axis=0)
        room = level - np.maximum(high, -low)
        middle, radius = (most + least) / 2, (most - least) / 2
        for links, outages, shares in self._candidates(size, room):
            sound = fails[outages] & (outages != links) & ~np.isin(links, self._out)
            centre, spread = shares * middle[outages], np.abs(shares) * radius[outages]
            sound &= np.maximum(high[links] + centre, -low[links] - centre) + spread > level[links]
            order = np.flatnonzero(sound)[np.argsort(links[sound], kind="stable")]
            for own in np.split(order, np.flatnonzero(np.diff(links[order])) + 1) if len(order) else ():
                link = int(links[own[0]])
                after = np.abs(flows[:, link, None] + moved[:, outages[own]] * shares[own])
                yield link, after.max(axis=1), outages[own][after.argmax(axis=1)]

    def _candidates(self, size: Floats, room: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Give the links, outages and factors with which a link may use up its room."""
        factors, update, watched = self._factors, self._update, np.isfinite(room)
        if len(size) > _ALL_ROWS_UP_TO:
            grown, coupled = size / factors.usual, np.abs(update) * size
            apart = [np.argpartition(-part, _COLUMNS)[:_COLUMNS] for part in (grown, *coupled)]
            outages = np.unique(np.concatenate(apart))
            grown[outages] = coupled[:, outages] = 0
            left = room - coupled.max(axis=1) @ np.abs(self._columns)
            heavy, heavy_shares, rest = factors.heavy
            watched = grown.max() * rest > left
            near = np.flatnonzero(~watched & (grown.max() * factors.reach > left))
            shares = heavy_shares[near] + (self._columns[:, near, None] * update[:, heavy[near]]).sum(axis=0)
            row, k = np.nonzero(np.abs(shares) * size[heavy[near]] > room[near, None])
            yield near[row], heavy[near[row], k], shares[row, k]
            shares = factors.columns(outages) + np.dot(update[:, outages].T, self._columns)
            k, links = np.nonzero(np.abs(shares) * size[outages, None] > np.where(watched, np.inf, room))
            yield links, outages[k], shares[k, links]
        for block in runs(np.flatnonzero(watched), max(100_000 // max(len(size), 1), 8)):
            shares = factors.rows(block)
            shares += np.dot(self._columns[:, block].T, update)
            moved = np.abs(shares)
            moved *= size
            near = np.flatnonzero(moved.max(axis=1) > room[block])
            row, outages = np.nonzero(moved[near] > room[block[near], None])
            yield block[near[row]], outages, shares[near[row], outages]
