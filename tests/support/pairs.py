"""Every pair's numbers from their definitions, by removing links and solving again."""

import itertools
import math

import networkx as nx
import numpy as np

from support import oracle
from support.grids import with_link_states


def lodf_column(grid, k):
    """Link k's flow, sent from its start to its end through the rest."""
    injection = np.zeros(len(grid.nodes))
    injection[[grid.links.start[k], grid.links.end[k]]] = 1, -1
    unshifted = with_link_states(grid, shift=np.zeros(len(grid.network.links)))
    column = oracle._flows(unshifted, [k], injection, oracle.islands_of(grid))[0]
    column[k] = -1
    return column


def whole_pairs(grid):
    n = len(oracle.islands_of(grid))
    return [p for p in itertools.combinations(range(len(grid.links)), 2) if len(oracle.islands_of(grid, p)) == n]


def direct(grid, norm=2, sum_failed=False):
    """{(o, k): (ξ, Λ, second order)} for the pairs that leave the grid whole and have a bounded ξ."""
    pairs, found = whole_pairs(grid), {}
    columns = {k: lodf_column(grid, k) for k in {k for pair in pairs for k in pair}}
    for o, k in pairs:
        ok, ko = columns[k][o], columns[o][k]
        if abs(1 - ok * ko) < 1e-14:
            continue
        terms = np.array([(columns[o] + columns[k] * ko) * ok, (columns[k] + columns[o] * ok) * ko])
        leading = np.array([columns[o] * ok, columns[k] * ko])
        if not sum_failed:
            terms[:, [o, k]] = leading[:, [o, k]] = 0
        size, second = (np.linalg.norm(part.ravel(), norm) for part in (terms, leading))
        found[o, k] = size / abs(1 - ok * ko), math.sqrt(abs(ok * ko)), second
    return found


def distances(grid, length):
    """{(o, k): (geodesic, rerouting)}, from every simple cycle of the graph with a node in each link's middle."""
    graph = nx.Graph()
    for link, ends in enumerate(zip(grid.links.start.tolist(), grid.links.end.tolist(), strict=True)):
        graph.add_weighted_edges_from((f"node {end}", link, length[link] / 2) for end in ends)
    loops = {}
    for cycle in nx.simple_cycles(graph):
        links = sorted(item for item in cycle if isinstance(item, int))
        for pair in itertools.combinations(links, 2):
            loops[pair] = min(loops.get(pair, math.inf), sum(length[link] for link in links))
    paths = dict(nx.all_pairs_dijkstra_path_length(graph))
    pairs = itertools.combinations(range(len(grid.links)), 2)
    return {(o, k): (paths[o].get(k, math.inf), loops.get((o, k), math.inf)) for o, k in pairs}


def by_pair(result, *names):
    values = result.values
    pairs = (tuple(sorted(pair)) for pair in zip(values["o"].tolist(), values["k"].tolist(), strict=True))
    return dict(zip(pairs, zip(*(values[name] for name in names), strict=True), strict=True))
