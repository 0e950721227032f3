"""Outages that only change the injections: bridges and generators.

A bridge removes all that lies beyond it, and a generator removes its own output and headroom.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts, lost_in
from cofail.powerflow.dc.solver import solver
from cofail.powerflow.rebalancing import Balance, Dispatch, dispatch_of, rebalance, slack_left
from cofail.topology.structure import topology


@dataclass(frozen=True, eq=False)
class Removals:
    """The last axis of each array runs over the outages."""

    member: Ints
    is_bridge: Bools
    run: Ints
    """The start and the stop of the nodes that it affects, in the order of `Cuts`."""
    island: Ints
    """The same for its whole island."""
    amounts: Floats
    """The supply, the demand and the headroom that the rest of the island loses."""

    def __len__(self) -> int:
        return len(self.member)

    def take(self, kept: Ints | Bools) -> "Removals":
        return Removals(*(part[..., kept] for part in vars(self).values()))

    def lost_beyond(self) -> Floats:
        """Find the load that is lost beyond each bridge, or that a failed generator drew itself."""
        return np.where(self.is_bridge, lost_in(self.amounts)[0], np.maximum(self.amounts[1], 0))

    def overlap(self, a: Ints, b: Ints) -> Bools:
        """Mark the pairs of which one outage lies beyond the other, or at the same node."""
        return (self.run[0, a] < self.run[1, b]) & (self.run[0, b] < self.run[1, a])


def of_bridges(cuts: Cuts) -> Removals:
    links, run = cuts.bridges, cuts.side[:, cuts.bridges]
    return Removals(links, np.ones(len(links), dtype=bool), run, cuts.island[:, links], cuts.totals(run))


def both(first: Removals, second: Removals) -> Removals:
    return Removals(
        *(np.concatenate(parts, axis=-1) for parts in zip(vars(first).values(), vars(second).values(), strict=True))
    )


class GeneratorOutages:
    """Generator g is the member `first + g`, where `first` is the number of links."""

    def __init__(self, grid: Grid, cuts: Cuts) -> None:
        self.grid, self.cuts, self.first, self._node = grid, cuts, len(grid.links), grid.generators.node
        at, graph = self._node, topology(grid)
        order = np.argsort(at, kind="stable")
        self._turn = np.empty(len(at), dtype=np.intp)
        self._turn[order] = np.arange(len(at)) - np.searchsorted(at[order], at[order])
        self._lost_by_turns: dict[tuple[int, ...], Floats] = {}
        amounts = np.array([self._removed((unit,)) for unit in range(len(at))]).reshape(-1, 3).T
        rank = np.argsort(cuts.order)
        start = np.full(graph.n_islands, len(rank))
        np.minimum.at(start, graph.island, rank)
        island = np.array([start, start + np.bincount(graph.island)])[:, graph.island[at]]
        self.members = self.first + np.arange(len(at))
        self.removals = Removals(
            self.members, np.zeros(len(at), bool), np.array([rank[at], rank[at] + 1]), island, amounts
        )
        self._all = both(of_bridges(cuts), self.removals)

    def _removed(self, units: tuple[int, ...]) -> Floats:
        """Find what one node loses with these of its generators. One pass serves the same turns at every node."""
        turns = tuple(sorted(self._turn[list(units)].tolist()))
        if (lost := self._lost_by_turns.get(turns)) is None:
            grid, running = self.grid, ~np.isin(self._turn, turns)
            left = dispatch_of(grid, slack_left(grid, base_case(grid).slack, running), running)
            lost = self.cuts.amounts - [left.supply, left.demand, left.headroom]
            self._lost_by_turns = {**dict(list(self._lost_by_turns.items())[-32:]), turns: lost}
        return lost[:, self._node[units[0]]]

    def _balance(self, members: list[int]) -> tuple[Balance, float]:
        """Rebalance after one generator, two at one node, or one and a bridge. Also give the demand that failed."""
        cuts, graph = self.cuts, topology(self.grid)
        units = tuple(member - self.first for member in members if member >= self.first)
        amounts, piece = cuts.amounts.copy(), graph.island.copy()
        removed = self._removed(units) if len(units) > 1 else self.removals.amounts[:, units[0]]
        amounts[:, self._node[units[0]]] -= removed
        for bridge in (member for member in members if 0 <= member < self.first):
            piece[cuts.order[slice(*cuts.side[:, bridge])]] = graph.n_islands
        return rebalance(Dispatch(*amounts), piece), max(float(removed[1]), 0)

    def changes(self, outages: Ints, links: Ints | None = None) -> Floats:
        """Give a column of flow changes for each outage: a generator, or a column with a pair that overlaps."""
        before = base_case(self.grid).dispatch.injection
        columns = [self._balance(members)[0].injection - before for members in np.atleast_2d(outages).T.tolist()]
        links = np.arange(self.first) if links is None else links
        return solver(self.grid).flows_on(links, np.array(columns).reshape(-1, len(before)).T)

    def overlapping_pairs(self, *, with_bridges: bool) -> Ints:
        """List the pairs of generators at one node, and those of a generator and a bridge that it lies beyond."""
        order = np.argsort(self.removals.run[0], kind="stable")
        rank, members = self.removals.run[0, order], self.members[order]
        at_one_node = np.split(members, np.flatnonzero(np.diff(rank)) + 1)
        pairs = [pair for group in at_one_node for pair in combinations(group.tolist(), 2)]
        pairs.sort(key=lambda pair: (self._turn[pair[0] - self.first], self._turn[pair[1] - self.first]))
        for bridge in self.cuts.bridges.tolist() if with_bridges else ():
            pairs += [
                (bridge, unit) for unit in members[slice(*np.searchsorted(rank, self.cuts.side[:, bridge]))].tolist()
            ]
        return np.array(pairs, dtype=np.intp).reshape(-1, 2).T

    def lost_load(self, first: Ints, second: Ints) -> Floats:
        """Find the load lost by outages that hold a generator. `first` may be any member, and `second` may be −1."""
        every = self._all
        a, b = (np.searchsorted(every.member, member).clip(0, len(every) - 1) for member in (first, second))
        has_a, has_b = every.member[a] == first, every.member[b] == second
        beyond = every.lost_beyond()
        rest = (
            self.cuts.totals(every.island[:, np.where(has_b, b, a)])
            - every.amounts[:, a] * has_a
            - every.amounts[:, b] * has_b
        )
        lost = beyond[a] * has_a + beyond[b] * has_b + lost_in(rest)[0]
        overlapping = np.flatnonzero(has_a & has_b & every.overlap(a, b))
        pairs, which = np.unique(np.array([first, second])[:, overlapping], axis=1, return_inverse=True)
        solved = [self._balance(pair) for pair in pairs.T.tolist()]
        lost[overlapping] = np.array([balance.lost_load.sum() + failed for balance, failed in solved])[which.ravel()]
        return lost
