"""How far apart two links are: by the shortest path, and by the shortest loop through both."""

import math
from heapq import heappop, heappush

import numpy as np
from scipy.sparse import csgraph

from cofail.arrays import Floats
from cofail.collectivity.lodf_columns import meshed
from cofail.errors import CofailError
from cofail.model.connectivity import graph_of
from cofail.model.grid import Grid

WEIGHTS = ("length", "reactance")


def weights(grid: Grid, weight: str | None) -> tuple[str, Floats]:
    """By default the lengths, where most links have one. A link with none, such as a transformer, counts 0."""
    known = np.isfinite(grid.links.length) & (grid.links.length > 0)
    if weight == "length" and not known.any():
        raise CofailError(f"{grid.name} gives no lengths. Weight its distances by reactance.")
    if weight == "length" or (weight is None and known.mean() > 0.5):
        return "length", np.where(known, grid.links.length, 0)
    return "reactance", (100 if grid.words.unit == "MW" else 1) / np.abs(grid.links.strength)


class Distances:
    """From one meshed link to all the others."""

    def __init__(self, grid: Grid, length: Floats) -> None:
        start, end, n = grid.links.start, grid.links.end, len(grid.nodes)
        by_length = np.argsort(length, kind="stable")
        key = np.minimum(start, end) * n + np.maximum(start, end)
        shortest = by_length[np.unique(key[by_length], return_index=True)[1]]
        ends = np.concatenate([start[shortest], end[shortest]]), np.concatenate([end[shortest], start[shortest]])
        self._graph = graph_of(n, *ends, np.tile(length[shortest], 2))
        links = meshed(grid)
        self._start, self._end, self._length = start[links], end[links], length[links]
        self._bridges = np.delete(start, links), np.delete(end, links)
        self._around: list[list[tuple[int, int, float]]] = [[] for _ in range(n)]
        for link, (a, b, size) in enumerate(
            zip(self._start.tolist(), self._end.tolist(), self._length.tolist(), strict=True)
        ):
            self._around[a].append((b, link, size))
            self._around[b].append((a, link, size))

    def of(self, row: int) -> tuple[Floats, Floats]:
        """The geodesic and the rerouting distance, by place in `meshed`. The second is infinite with no common loop."""
        roots = [int(self._start[row]), int(self._end[row])]
        near, parent, _ = csgraph.dijkstra(self._graph, indices=roots, min_only=True, return_predecessors=True)
        parent[roots] = -1
        for far, other in (self._bridges, self._bridges[::-1]):  # no loop crosses a bridge
            parent[far[parent[far] == other]] = -1
        both = self._length + self._length[row]
        geodesic = np.minimum(near[self._start], near[self._end]) + both / 2
        detour = self._detours(roots, near.tolist(), parent.tolist())
        return geodesic, near[self._start] + near[self._end] + both + detour

    def _detours(self, roots: list[int], near: list[float], parent: list[int]) -> Floats:
        """For each link, what it costs to keep the shortest paths to its two ends from sharing a node.

        This is Suurballe and Tarjan's method for disjoint paths to all destinations at once. Nodes are cut
        from their parents in the order of their own detours. A link's detour is that of the cut which first
        leaves its ends in different pieces of the shortest-path forest.
        """
        forest, around = _Forest(roots, parent), self._around
        piece, is_top = forest.piece, forest.is_top
        best, detour = [math.inf] * len(parent), [math.inf] * len(self._length)
        queue: list[tuple[float, int]] = []
        cost, (members, other_piece) = 0.0, forest.part(roots[0])
        while True:
            for node in members:
                for other, link, size in around[node]:
                    if piece[other] == other_piece:
                        detour[link], climb = cost, near[node] - near[other]
                        for target, offer in ((other, cost + size + climb), (node, cost + size - climb)):
                            if offer < best[target] and not is_top[target]:
                                best[target] = offer
                                heappush(queue, (offer, target))
            while queue and is_top[queue[0][1]]:
                heappop(queue)
            if not queue:
                return np.array(detour)
            cost, top = heappop(queue)
            members, other_piece = forest.cut(top)


class _Forest:
    """Trees that fall into pieces. Only the smaller side of a cut is visited, so all cuts cost O(N log N)."""

    def __init__(self, roots: list[int], parent: list[int]) -> None:
        self._parent, self._n_pieces = parent, 1
        self._children: list[list[int]] = [[] for _ in parent]
        for node, up in enumerate(parent):
            if up >= 0:
                self._children[up].append(node)
        self.piece, self.is_top, self._size = [0] * len(parent), [False] * len(parent), [1] * len(parent)
        for root in roots:
            self.is_top[root] = True
            for node in self._below(root)[:0:-1]:
                self._size[parent[node]] += self._size[node]

    def _below(self, top: int) -> list[int]:
        members, children = [top], self._children
        for node in members:
            members += children[node]
        return members

    def part(self, top: int) -> tuple[list[int], int]:
        """Make a new piece of the tree under `top`. Returns its nodes, and the piece that they were in."""
        members, before = self._below(top), self.piece[top]
        for node in members:
            self.piece[node] = self._n_pieces
        self._n_pieces += 1
        return members, before

    def cut(self, top: int) -> tuple[list[int], int]:
        size, up = self._size, top
        self._children[self._parent[top]].remove(top)
        while not self.is_top[up]:
            up = self._parent[up]
            size[up] -= size[top]
        self.is_top[top] = True
        return self.part(top if size[top] <= size[up] else up)
