"""Islands, bridges, cuts and blocks. All are decided on the graph, never by a numeric threshold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from cofail.arrays import Bools, Ints
from cofail.model.connectivity import components, first_of_each, graph_of
from cofail.model.grid import Grid, per_network
from cofail.model.references import reference_ties

NO_TIES: Ints = np.empty((2, 0), np.intp)


def rejoining(piece: Ints, start: Ints, end: Ints) -> Bools:
    """Which of these removed links, put back in order, would each join two separate pieces."""
    parent: dict[int, int] = {}

    def root(item: int) -> int:
        while item in parent:
            item = parent[item]
        return item

    joins = np.zeros(len(start), dtype=bool)
    for k, ends in enumerate(zip(piece[start].tolist(), piece[end].tolist(), strict=True)):
        a, b = map(root, ends)
        if a != b:
            parent[a], joins[k] = b, True
    return joins


@dataclass(frozen=True, eq=False)
class Topology:
    start: Ints
    end: Ints
    ties: Ints
    """Two rows of nodes that are joined outside the grid, as `reference_ties` gives them."""
    n_islands: int
    island: Ints
    """By node."""
    bridge: Bools
    """By link: whether it alone cuts the grid."""
    block: Ints
    """By link: its biconnected block. Links in different blocks do not feel each other."""
    label: NDArray[np.uint64]
    """By link: labels XOR to zero over every cut. So a bridge has 0, and a pair that cuts has equal ones."""
    order: Ints
    """The nodes in depth-first order, in which the far side of every bridge is one run."""
    side: Ints
    """By link, for a bridge: the start and stop of that run."""

    def beyond(self, bridge: int) -> Ints:
        """The nodes on one side of a bridge."""
        return self.order[slice(*self.side[bridge])]

    def may_cut(self, links: Iterable[int]) -> bool:
        """False proves that failing these links cuts nothing. True is wrong with a chance of 2⁻⁶⁴ per subset."""
        basis: list[int] = []
        for link in links:
            label = int(self.label[link])
            for vector in basis:
                label = min(label, label ^ vector)
            if label == 0:
                return True
            basis.append(label)
        return False

    def islands_after(self, links: Sequence[int]) -> Ints:
        """Give the island of each node, numbered in the order of their first nodes."""
        failed = np.array(links, dtype=np.intp)
        bridges = failed[self.bridge[failed]]
        if len(failed) > 16 or self.may_cut(failed[~self.bridge[failed]].tolist()):
            return components(len(self.island), *np.hstack([np.delete([self.start, self.end], failed, 1), self.ties]))[
                1
            ]
        island, n = self.island.copy(), self.n_islands + len(bridges)
        for number, bridge in enumerate(bridges[np.argsort(self.side[bridges, 0])].tolist(), self.n_islands):
            island[self.beyond(bridge)] = number
        first = np.empty(n, dtype=np.intp)
        first[island[::-1]] = np.arange(len(island))[::-1]
        return np.argsort(np.argsort(first))[island]


@per_network
def topology(grid: Grid) -> Topology:
    """The graph of the DC model, in which the references of an island stay joined whatever fails."""
    return analyse(len(grid.nodes), grid.links.start, grid.links.end, reference_ties(grid.network.in_service))


@per_network
def wiring(grid: Grid) -> Topology:
    """The graph of the links alone."""
    return analyse(len(grid.nodes), grid.links.start, grid.links.end) if topology(grid).ties.size else topology(grid)


def analyse(n: int, start: Ints, end: Ints, ties: Ints = NO_TIES) -> Topology:
    """Everything follows from one depth-first forest."""
    m, (start, end) = len(start), np.hstack([np.array([start, end], dtype=np.intp), ties])
    n_islands, island = components(n, start, end)
    order, parent = _forest(n, start, end, first_of_each(island))
    rank = np.empty(n, dtype=np.intp)
    rank[order] = np.arange(n)
    deep = np.where(rank[start] > rank[end], start, end)
    shallow = start + end - deep
    candidates = np.flatnonzero(parent[deep] == shallow)
    in_tree = np.zeros(len(start), dtype=bool)
    in_tree[candidates[first_of_each(deep[candidates])]] = True
    back = ~in_tree

    label = np.random.default_rng(0).integers(1, 2**64, len(start), dtype=np.uint64)
    crossing = np.zeros(n, dtype=np.uint64)
    np.bitwise_xor.at(crossing, start[back], label[back])
    np.bitwise_xor.at(crossing, end[back], label[back])
    reach = rank.copy()
    np.minimum.at(reach, deep[back], rank[shallow[back]])

    # Leaves to root: each subtree's size, the highest node it reaches, and the cycles that leave it.
    above, low, xor, size = parent.tolist(), reach.tolist(), crossing.tolist(), [1] * n
    for node in reversed(order.tolist()):
        if (up := above[node]) < n:
            low[up] = min(low[up], low[node])
            xor[up] ^= xor[node]
            size[up] += size[node]
    block, ranks = list(range(n)), rank.tolist()
    for node in order.tolist():
        if (up := above[node]) < n and low[node] < ranks[up]:
            block[node] = block[up]

    label[in_tree] = np.array(xor, dtype=np.uint64)[deep[in_tree]]
    return Topology(
        start=start[:m],
        end=end[:m],
        ties=ties,
        n_islands=n_islands,
        island=island,
        bridge=(in_tree & (np.array(low)[deep] > rank[shallow]))[:m],
        block=np.array(block, dtype=np.intp)[deep[:m]],
        label=label[:m],
        order=order,
        side=np.column_stack([rank[deep], rank[deep] + np.array(size)[deep]])[:m],
    )


def _forest(n: int, start: Ints, end: Ints, roots: Ints) -> tuple[Ints, Ints]:
    """Depth-first order and parents. A root's parent is `n`."""
    # Each root hangs from its own extra node, in a chain: SciPy rescans a node's neighbours on each return.
    extra = n + np.arange(len(roots))
    rows = np.concatenate([start, end, extra, extra[:-1]])
    columns = np.concatenate([end, start, roots, extra[1:]])
    graph = graph_of(n + len(roots), rows, columns)
    order, parent = csgraph.depth_first_order(graph, n, directed=True)
    return order[order < n].astype(np.intp), np.minimum(parent[:n], n).astype(np.intp)
