"""The surroundings of an outage, laid out afresh as a small diagram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofail.arrays import Floats, Ints, largest
from cofail.model.connectivity import components, graph_of
from cofail.model.grid import Grid
from cofail.topology.layout import arrange

MOST_NODES = 24

_MOST_LINKS_IN_FOCUS = 10
_LONGEST_PATH = 12


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    nodes: Ints
    xy: Floats
    """A row for each of `nodes`."""


def neighbourhood(grid: Grid, failed: Sequence[int], named: Sequence[int], change: Floats) -> Neighbourhood:
    """Gather the ends of these links, the shortest ways between them, and then the links whose flow changes most."""
    start, end, n = grid.links.start, grid.links.end, len(grid.nodes)
    focus = list(dict.fromkeys([*failed[: _MOST_LINKS_IN_FOCUS // 2], *named]))[:_MOST_LINKS_IN_FOCUS]
    chosen = np.zeros(n, dtype=bool)
    chosen[start[focus]] = chosen[end[focus]] = True

    alive = np.delete(np.arange(len(start)), list(failed))
    whole, damaged = graph_of(n, start, end), graph_of(n, start[alive], end[alive])
    ways = [(whole, start[focus[0]], start[link]) for link in focus[1:]]
    ways += [(damaged, start[link], end[link]) for link in focus if link in failed]
    for graph, source, target in ways:
        if chosen.sum() + len(path := _path(graph, source, target)) <= 1.5 * MOST_NODES:
            chosen[path] = True

    while chosen.sum() < MOST_NODES and len(leaving := np.flatnonzero(chosen[start] != chosen[end])):
        link = leaving[largest(np.abs(np.nan_to_num(change[leaving])))]
        chosen[start[link]] = chosen[end[link]] = True

    nodes, inside = np.flatnonzero(chosen), chosen[start] & chosen[end]
    ends = np.searchsorted(nodes, start[inside]), np.searchsorted(nodes, end[inside])
    graph = graph_of(len(nodes), *ends)
    adjacency = sparse.csr_array(graph + graph.T > 0, dtype=float)
    return Neighbourhood(nodes, arrange(adjacency, components(len(nodes), *ends)[1]))


def _path(graph: sparse.csr_array, source: int, target: int) -> list[int]:
    """Find a shortest path. It is empty if there is none, or if it is too long to draw."""
    before = csgraph.breadth_first_order(graph, source, directed=False)[1]
    path = [int(target)]
    while before[path[-1]] >= 0 and len(path) <= _LONGEST_PATH:
        path.append(int(before[path[-1]]))
    return path if path[-1] == source else []
