"""Islands, bridges, cuts and blocks. All are decided on the graph, never by a numeric threshold."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from cofail.arrays import Bools, Ints
from cofail.model.connectivity import components, first_of_each, graph_of
from cofail.model.grid import Grid, per_network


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


@per_network
def topology(grid: Grid) -> Topology:
    return analyse(len(grid.nodes), grid.links.start, grid.links.end)


def analyse(n: int, start: Ints, end: Ints) -> Topology:
    """Everything follows from one depth-first forest."""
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
        n_islands=n_islands,
        island=island,
        bridge=in_tree & (np.array(low)[deep] > rank[shallow]),
        block=np.array(block, dtype=np.intp)[deep],
        label=label,
        order=order,
        side=np.column_stack([rank[deep], rank[deep] + np.array(size)[deep]]),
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
