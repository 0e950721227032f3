"""The islands that one or two outages leave, and their rebalancing, for many outages at once.

In depth-first order the far side of a bridge is one run of nodes, and the part that two meshed links
cut off is one run less another. So every total over an island is a difference of running sums.
"""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.connectivity import components, first_of_each
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.solver import solver
from cofail.powerflow.rebalancing import shares
from cofail.topology.structure import analyse, topology


def coefficients(totals: Floats) -> Floats:
    """How much of its supply, demand and headroom each node adds to its injection, from its island's totals."""
    dropped, used, shed = shares(*np.maximum(totals, 0))
    return np.array([-dropped, shed, used])


@dataclass(frozen=True, eq=False)
class Split:
    """For each outage, three nested runs of nodes (island, outer, inner), and the totals of what lies between."""

    runs: Ints
    """By run, start or stop, and outage."""
    totals: Floats
    """By supply, demand or headroom, then by piece, then by outage."""
    rejoined: Bools
    """Where the inner run stays with the rest of the island. Its totals are counted there."""


class Cuts:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        graph, links, n = topology(grid), grid.links, len(grid.nodes)
        self.is_bridge, self.bridges = graph.bridge, np.flatnonzero(graph.bridge)
        # Walk from the largest meshed part, so that the far sides are small and few are nested.
        m, (start, end) = len(links), np.hstack([np.array([links.start, links.end]), graph.ties])
        _, part = components(n, np.delete(start, self.bridges), np.delete(end, self.bridges))
        degree = np.bincount(np.concatenate([start, end]), minlength=n)
        by_size = np.lexsort((-degree, -np.bincount(part)[part]))
        renamed = np.argsort(by_size)
        walk = analyse(n, renamed[start], renamed[end])
        self.order: Ints = by_size[walk.order]
        rank = np.argsort(self.order)

        # A node's link in the tree leads to its deepest ancestor.
        shallow, deep = np.sort([rank[start], rank[end]], axis=0)
        by_depth = np.lexsort((-shallow, deep))
        in_tree = np.zeros(len(start), dtype=bool)
        in_tree[by_depth[first_of_each(deep[by_depth])]] = True
        self.deep: Ints = deep[:m]
        self.side: Ints = np.where(in_tree, walk.side.T, 0)[:, :m]
        """The start and stop of the run beyond each link of the tree; empty for the others."""
        first = first_of_each(graph.island[self.order])
        self.island: Ints = np.array([first, first + np.bincount(graph.island)])[:, graph.island[links.start]]
        """The run of each link's island."""

        dispatch = base_case(grid).dispatch
        self.amounts = np.array([dispatch.supply, dispatch.demand, dispatch.headroom])
        # Extended precision, where there is any, keeps a small island's totals clear of the whole grid's rounding.
        self._sums = np.pad(np.cumsum(self.amounts[:, self.order], axis=1, dtype=np.longdouble), ((0, 0), (1, 0)))

    def totals(self, run: Ints) -> Floats:
        return (self._sums[:, run[1]] - self._sums[:, run[0]]).astype(float)

    def split(self, first: Ints, second: Ints | None = None) -> Split:
        """For bridges alone, for two bridges of which one lies beyond the other, or for meshed pairs that cut."""
        one = self.side[:, first]
        two = np.zeros_like(one) if second is None else self.side[:, second]
        larger = one[1] - one[0] >= two[1] - two[0]
        outer, inner = np.where(larger, one, two), np.where(larger, two, one)
        runs = np.array([self.island[:, first], outer, np.where(inner[0] == inner[1], outer[0], inner)])
        whole, middle, core = (self._sums[:, run[1]] - self._sums[:, run[0]] for run in runs)
        rejoined = ~self.is_bridge[first]
        pieces = [whole - middle + core * rejoined, middle - core, core * ~rejoined]
        return Split(runs, np.maximum(np.stack(pieces, axis=1).astype(float), 0), rejoined)

    def changes(self, split: Split, links: Ints | None = None) -> Floats:
        """A column for each outage: what its rebalancing alone adds to the flows of the intact grid's `links`."""
        rest, middle, core = coefficients(split.totals).transpose(1, 0, 2)
        injection = self.amounts.T @ rest
        for column, (island, outer, inner) in enumerate(split.runs.transpose(2, 0, 1).tolist()):
            if island[1] - island[0] < len(self.order):
                injection[self.order[: island[0]], column] = injection[self.order[island[1] :], column] = 0
            parts = [(outer[0], inner[0], middle), (inner[1], outer[1], middle)]
            for start, stop, added in parts if split.rejoined[column] else [*parts, (*inner, core)]:
                if start < stop:
                    nodes = self.order[start:stop]
                    injection[nodes, column] = added[:, column] @ self.amounts[:, nodes]
        return solver(self.grid).flows_on(np.arange(len(self.is_bridge)) if links is None else links, injection)

    def is_nested(self, first: Ints, second: Ints) -> Bools:
        return (self.side[0, first] < self.side[1, second]) & (self.side[0, second] < self.side[1, first])

    def losses(self, first: Ints, second: Ints) -> Floats:
        """The load and the generation lost, for any outages that island. A `second` of −1 is no link."""
        paired = (second >= 0) & (self.is_bridge[first] == self.is_bridge[second])
        first, second = np.where(paired | self.is_bridge[first], [first, second], [second, first])
        together = paired & (~self.is_bridge[first] | self.is_nested(first, second))
        lost = np.empty((2, len(first)))
        lost[:, together] = lost_in(self.split(first[together], second[together]).totals).sum(axis=1)
        lost[:, ~paired] = lost_in(self.split(first[~paired]).totals).sum(axis=1)
        apart = paired & ~together
        one, two = self.split(first[apart]), self.split(second[apart])
        same = self.island[0, first[apart]] == self.island[0, second[apart]]
        rests = [one.totals[:, 0] - two.totals[:, 1] * same, two.totals[:, 0] * ~same]
        lost[:, apart] = lost_in(np.stack([*rests, one.totals[:, 1], two.totals[:, 1]], axis=1)).sum(axis=1)
        return lost

    def cutting_pairs(self, meshed: Ints) -> Ints:
        """List the pairs of these meshed links that cut the grid, as two rows. Those with equal labels do."""
        label = topology(self.grid).label[meshed]
        order = np.argsort(label, kind="stable")
        stop = np.searchsorted(label[order], label[order], side="right")
        return meshed[order][_with_followers(stop)]

    def nested_pairs(self, bridges: Ints) -> Ints:
        """List the pairs of these bridges of which one lies beyond the other."""
        bridges, stop = self._followers(bridges)
        return bridges[_with_followers(stop)]

    def count_nested_pairs(self, bridges: Ints) -> int:
        return int((self._followers(bridges)[1] - np.arange(len(bridges)) - 1).sum())

    def _followers(self, bridges: Ints) -> tuple[Ints, Ints]:
        bridges = bridges[np.argsort(self.side[0, bridges])]
        return bridges, np.searchsorted(self.side[0, bridges], self.side[1, bridges])


def lost_in(totals: Floats) -> Floats:
    """The load and the generation that islands with these totals lose."""
    supply, demand, headroom = np.maximum(totals, 0)
    return np.maximum([demand - supply - headroom, supply - demand], 0)


def _with_followers(stop: Ints) -> Ints:
    """Every (i, j) with i < j < stop[i]."""
    n = stop - np.arange(len(stop)) - 1
    first = np.repeat(np.arange(len(stop)), n)
    return np.array([first, first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(n) - n, n)])


def count_cutting_pairs(grid: Grid) -> int:
    graph = topology(grid)
    sizes = np.unique(graph.label[~graph.bridge], return_counts=True)[1]
    return int((sizes * (sizes - 1) // 2).sum())
