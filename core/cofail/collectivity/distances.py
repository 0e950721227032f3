"""How far apart two links are: by the shortest path, and by the shortest loop through both."""

from heapq import heappop, heappush

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofail.arrays import Floats
from cofail.collectivity.panels import meshed
from cofail.errors import CofailError
from cofail.network.grid import Grid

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
        self._graph = sparse.csr_array((np.tile(length[shortest], 2), ends), shape=(n, n))
        links = meshed(grid)
        self._start, self._end, self._length = start[links], end[links], length[links]
        self._shortest = np.isin(links, shortest)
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
        in_tree = self._shortest & ((parent[self._start] == self._end) | (parent[self._end] == self._start))
        detour = self._detours(roots, near.tolist(), parent.tolist(), in_tree.tolist())
        return geodesic, near[self._start] + near[self._end] + both + detour

    def _detours(self, roots: list[int], near: list[float], parent: list[int], in_tree: list[bool]) -> Floats:
        """For each link, what it costs to keep the shortest paths to its two ends from sharing a node.

        This is Suurballe and Tarjan's method for disjoint paths to all destinations at once. Nodes are cut
        from their parents in the order of their own detours. A link's detour is that of the cut which first
        leaves its ends in different pieces of the shortest-path forest.
        """
        around, infinity = self._around, float("inf")
        children: list[list[int]] = [[] for _ in parent]
        for node, up in enumerate(parent):
            if up >= 0:
                children[up].append(node)
        piece, best, detour = [-1] * len(parent), [infinity] * len(parent), [infinity] * len(in_tree)
        queue = [(0.0, roots[0])]
        best[roots[0]] = best[roots[1]] = 0.0
        while queue:
            cost, top = heappop(queue)
            if piece[top] == top:
                continue
            before, members = piece[top], [top]
            for node in members:
                piece[node] = top
                members.extend([child for child in children[node] if piece[child] == before])
            for node in members:
                for other, link, size in around[node]:
                    if piece[other] != before:
                        continue
                    detour[link] = cost
                    outward = cost + size + near[node] - near[other]
                    if outward < best[other]:
                        best[other] = outward
                        heappush(queue, (outward, other))
                    inward = cost + size + near[other] - near[node]
                    if inward < best[node] and not in_tree[link]:
                        best[node] = inward
                        heappush(queue, (inward, node))
        return np.array(detour)
