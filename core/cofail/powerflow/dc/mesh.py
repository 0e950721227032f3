"""Distribution factors among the links that are not bridges, by columns or by rows, never all at once.

Positions here count those links only, in an order that keeps neighbours together. Rows come from
columns by reciprocity: L[k, o] w_o = L[o, k] w_k, where w_k = b_k (1 − PTDF[k, k]) is the strength of
link k in series with the rest of the grid.
"""

from copy import copy

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.connectivity import graph_of
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.laplacian import Scratch
from cofail.powerflow.dc.solver import Solver
from cofail.topology.structure import analyse, topology

BLOCK = 96
"""Columns at a time. It does not depend on the number of threads, so neither does any result."""


def runs(items: Ints, size: int | None = None) -> list[Ints]:
    size = size or BLOCK
    return [items[first : first + size] for first in range(0, len(items), size)]


class Mesh:
    def __init__(self, grid: Grid, order: Ints | None = None) -> None:
        """`order` lists the links in the order to keep. It may list bridges too."""
        bridge = topology(grid).bridge
        links = neighbours_together(grid, np.flatnonzero(~bridge)) if order is None else order[~bridge[order]]
        self.links: Ints = links
        """The position in the grid of each."""
        self.position = np.full(len(grid.links), -1)
        self.position[self.links] = np.arange(len(links))
        self.flow = base_case(grid).flow[self.links]
        self.blocks = runs(np.arange(len(links)))
        self.solvable: Bools = np.ones(len(links), dtype=bool)
        """False where the link's failure alone is singular. Its column holds zeros."""
        self._scratch = Scratch()
        if len(links):
            nodes, ends = np.unique([grid.links.start[self.links], grid.links.end[self.links]], return_inverse=True)
            self._strength = grid.links.strength[self.links]
            (start, end), ties = ends.reshape(2, -1), np.searchsorted(nodes, topology(grid).ties)
            self._solver = Solver(len(nodes), start, end, self._strength, ties)
            self._measure()

    def __len__(self) -> int:
        return len(self.links)

    def release(self) -> None:
        """Free the memory in which columns are worked out."""
        self._scratch = Scratch()

    def at(self, grid: Grid) -> "Mesh":
        """Give the same factors with the flows of another operating point of the same network."""
        other = copy(self)
        other.flow = base_case(grid).flow[self.links]
        return other

    def _measure(self) -> None:
        solver = self._solver
        self._own, series = np.empty((2, len(self)))
        for block in self.blocks if not solver.plain else runs(np.arange(len(self)), 2 * BLOCK):
            if solver.plain:
                self._own[block] = 1 - solver.plain.own_shares(block)
                series[block] = self._strength[block] * self._own[block]
                continue
            potential, flow = solver.responses(block)
            each = np.arange(len(block))
            self._own[block] = own = -flow[block, each]
            gap = potential[solver.start[block], each] - potential[solver.end[block], each]
            through_tie = np.divide(own, gap, out=np.zeros(len(block)), where=gap != 0)
            series[block] = np.where(solver.is_tie[block], through_tie, solver.strength[block] * own)
        self._weak = np.abs(self._own) <= WEAK
        self._own[self._weak] = np.inf
        for link in np.flatnonzero(self._weak).tolist():
            try:
                series[link] = self._without(link)[1]
            except SingularError:
                self.solvable[link] = False
        # Reciprocity says nothing about a tie in a loop of ties, nor about a link with no column.
        irregular = solver.in_tie_loop | ~self.solvable
        self._series = np.where(irregular, 0, series)
        self._inverse_series = np.divide(1, series, out=np.zeros(len(self)), where=~irregular)
        self._kept_at = np.where(irregular, np.cumsum(irregular) - 1, -1)
        self._kept_rows = np.empty((irregular.sum(), len(self)))
        for block in self.blocks if irregular.any() else ():
            self._kept_rows[:, block] = self.columns(block)[irregular]

    def _without(self, link: int) -> tuple[Floats, float]:
        """The column and w of a link that carries nearly all of its own transfer, from the grid without it."""
        solver = self._solver
        potential, flow = solver.without([link]).solve(solver.dipoles(np.array([link]))[:, 0])
        loop = 1 / self._strength[link] + potential[solver.start[link]] - potential[solver.end[link]]
        return np.insert(flow, link, -1), 1 / loop if loop else 0.0

    def columns(self, block: Ints) -> Floats:
        """L[:, block]. The thread's next call of `columns` or `rows` overwrites it."""
        scale = equations.lodf(1.0, self._own[block])
        if plain := self._solver.plain:
            found = plain.transfers(block, scale, self._scratch)
        else:
            found = self._solver.responses(block)[1] * scale
        for column in np.flatnonzero(self._weak[block] & self.solvable[block]).tolist():
            found[:, column] = self._without(int(block[column]))[0]
        found[block, np.arange(len(block))] = -1.0 * self.solvable[block]
        return found

    def entries(self, rows: Ints, block: Ints) -> Floats:
        """L[rows, block]."""
        plain = self._solver.plain
        if not plain or self._weak[block].any() or 4 * len(rows) > len(self):
            return self.columns(block)[rows]
        found = plain.transfers_on(rows, block, equations.lodf(1.0, self._own[block]))
        found[rows[:, None] == block] = -1
        return found

    def rows(self, block: Ints) -> Floats:
        """L[block, :]ᵀ."""
        return self.mirrored(block, self.columns(block), slice(None))

    def mirrored(self, block: Ints, columns: Floats, rows: Ints | slice) -> Floats:
        """L[block, rows]ᵀ, from `columns` = L[rows, block]."""
        found = columns * self._series[block]
        found *= self._inverse_series[rows, None]
        for column in np.flatnonzero(self._kept_at[block] >= 0).tolist():
            found[:, column] = self._kept_rows[self._kept_at[block[column]], rows]
        return found

    def mirrored_sizes(self, block: Ints, sizes: Floats) -> Floats:
        """For each link r, a bound on |L[block, r]|, from `sizes`, which bounds |L[r, block]|."""
        bound = sizes * np.abs(self._inverse_series) * np.abs(self._series[block]).max()
        kept = self._kept_at[block]
        return np.maximum(bound, np.abs(self._kept_rows[kept[kept >= 0]]).max(axis=0, initial=0))


def row_sizes(columns: Floats) -> Floats:
    """A bound on the magnitudes in each row. Its length serves, which NumPy finds far faster than its maximum."""
    sizes = np.sqrt(np.vecdot(columns, columns))
    large = np.flatnonzero(sizes * len(sizes) > 2 * sizes.sum())
    sizes[large] = np.abs(columns[large]).max(axis=1, initial=0)
    return sizes


def neighbours_together(grid: Grid, links: Ints) -> Ints:
    """Order the links by a walk round the tree of strongest links, so that each block lies in one region."""
    n, start, end = len(grid.nodes), grid.links.start[links], grid.links.end[links]
    weakness = 1 / np.minimum(np.abs(grid.links.strength[links]), 1e300)
    tree = sparse.coo_array(csgraph.minimum_spanning_tree(graph_of(n, start, end, weakness)))
    rank = np.argsort(analyse(n, tree.row.astype(np.intp), tree.col.astype(np.intp)).order)
    return links[np.argsort(np.maximum(rank[start], rank[end]), kind="stable")]
