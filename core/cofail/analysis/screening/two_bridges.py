"""Pairs of bridges of which neither lies beyond the other.

Each far side rebalances as it does alone, so nothing in it is new. The rest of the island makes up
for the exports f_a and f_b that it lost. With P the sensitivities of a link in that rest, its flow
changes by f_a (m − P_a) + f_b (m − P_b), where m is a mean of P over the nodes that make up.
That mean differs from pair to pair, but lies in a narrow range, which bounds each bridge's term.
"""

from collections.abc import Iterator

import numpy as np

from cofail.analysis.screening.targets import SLACK, Hits, Targets, joined
from cofail.arrays import Floats, Ints
from cofail.powerflow.dc.cuts import Cuts, coefficients, lost_in
from cofail.powerflow.dc.mesh import runs
from cofail.powerflow.dc.solver import solver

_CELLS = 250_000


class TwoBridges:
    """For one island of the intact grid."""

    def __init__(self, cuts: Cuts, bridges: Ints) -> None:
        self.cuts, self.bridges = cuts, bridges
        self.run = cuts.island[:, bridges[0]]
        self._whole, self._sides = cuts.totals(self.run), cuts.totals(cuts.side[:, bridges])
        self._export = self._sides[0] - self._sides[1]
        self._nodes = cuts.order[slice(*self.run)]
        self._amounts = np.zeros_like(cuts.amounts)
        self._amounts[:, self._nodes] = cuts.amounts[:, self._nodes]

    def search(self, targets: Targets, chosen: Ints) -> Hits:
        cuts, links = self.cuts, targets.link[chosen]
        sensitivity = solver(cuts.grid).sensitivities(links)
        start, stop = cuts.side[:, self.bridges, None]
        outside = (cuts.deep[links] < start) | (cuts.deep[links] >= stop)
        at_side, overall = sensitivity[cuts.order[start[:, 0]]], self._amounts @ sensitivity
        low, high = self._means(sensitivity, at_side, overall, outside)
        terms = self._export[:, None] * (low - at_side), self._export[:, None] * (high - at_side)
        found = []
        for sign, term in ((1, np.maximum(*terms)), (-1, -np.minimum(*terms))):
            term[~outside] = -np.inf
            room = targets.limit[chosen] * (1 - SLACK) - sign * targets.base[chosen]
            for k in np.flatnonzero(2 * term.max(axis=0) > room).tolist():
                target, sides = chosen[k], at_side[:, k]
                single = targets.base[target] + self._change(sides, overall[:, k], np.arange(len(sides)))
                for a, b in _sums_above(np.where(targets.rules_out(target, single), -np.inf, term[:, k]), room[k]):
                    after = targets.base[target] + self._change(sides, overall[:, k], a, b)
                    first, second = self.bridges[a], self.bridges[b]
                    over = (sign * after > targets.limit[target]) & ~cuts.is_nested(first, second)
                    parts = (np.full(len(a), target), first, second, after, single[a], single[b])
                    found.append(targets.admit(*(part[over] for part in parts)))
        return joined(found)

    def _means(self, sensitivity: Floats, at_side: Floats, overall: Floats, outside: np.ndarray) -> Floats:
        """The least and the greatest m of each link. It is a mean by supply, by headroom, or by that and demand."""
        low, high = np.full((2, sensitivity.shape[1]), [[np.inf], [-np.inf]])
        for whole, sides, total in zip(self._whole, self._sides, overall, strict=True):
            if whole <= 0:
                continue
            left = whole - np.sort(sides)[-2:].sum()
            if left <= 1e-6 * whole:
                break
            mean, held = total / whole, np.flatnonzero(sides)
            shift = 2 * (np.abs(at_side[held] - mean) * sides[held, None] * outside[held]).max(axis=0, initial=0) / left
            low, high = np.minimum(low, mean - shift), np.maximum(high, mean + shift)
        else:
            if self._whole.any():
                return np.array([low, high])
        # Two sides may hold nearly all there is, and then the mean can be anything that a node has.
        return np.array([sensitivity.min(axis=0), sensitivity.max(axis=0)])

    def _change(self, at_side: Floats, overall: Floats, *failed: Ints) -> Floats:
        """Of one link's flow, with the bridges at these positions failed."""
        added = coefficients(self._whole[:, None] - sum(self._sides[:, k] for k in failed))
        change = (added * overall[:, None]).sum(axis=0)
        for k in failed:
            change -= at_side[k] * (self._export[k] + (added * self._sides[:, k]).sum(axis=0))
        return change

    def most_load_lost(self, block: Ints, top: int) -> Ints:
        """Of the pairs that start in `block`, the `top` that lose most, and more than either bridge alone."""
        later = np.arange(block[0], len(self.bridges))
        own = lost_in(self._sides)[0]
        short = self._sides[1] - self._sides[0] - self._sides[2]
        rest = self._whole[1] - self._whole[0] - self._whole[2]
        alone = own + np.maximum(rest - short, 0)
        lost = own[block, None] + own[later] + np.maximum(rest - short[block, None] - short[later], 0)
        grows = lost > np.maximum(alone[block, None], alone[later]) + 1e-9 * self._whole[1]
        grows &= (block[:, None] < later) & ~self.cuts.is_nested(self.bridges[block, None], self.bridges[later])
        cells = np.flatnonzero(grows)
        if len(cells) > top:
            size = lost.ravel()[cells]
            cells = cells[size >= np.partition(size, -top)[-top]] if top else cells[:0]
        a, b = np.divmod(cells, len(later))
        return self.bridges[np.array([block[a], later[b]])]


def by_island(cuts: Cuts) -> list[TwoBridges]:
    island = cuts.island[0, cuts.bridges]
    starts, counts = np.unique(island, return_counts=True)
    return [TwoBridges(cuts, cuts.bridges[island == start]) for start in starts[counts > 1]]


def losing_apart(cuts: Cuts) -> Iterator[Ints]:
    """The pairs of bridges in different islands of the intact grid that both lose load. Their losses just add."""
    losing = cuts.bridges[cuts.losses(cuts.bridges, np.full(len(cuts.bridges), -1))[0] > 0]
    island = cuts.island[0, losing]
    for block in runs(np.flatnonzero(island < island.max(initial=0))):
        a, b = np.nonzero(island[block, None] < island)
        yield losing[np.array([block[a], b])]


def _sums_above(term: Floats, room: float) -> Iterator[tuple[Ints, Ints]]:
    """The pairs of positions whose terms add up to more than `room`, some at a time."""
    order = np.flatnonzero(term + term.max() > room)
    order = order[np.argsort(-term[order], kind="stable")]
    for block in runs(np.flatnonzero(2 * term[order] > room), max(_CELLS // max(len(order), 1), 1)):
        a, b = np.nonzero((term[order[block], None] + term[order] > room) & (block[:, None] < np.arange(len(order))))
        yield order[block[a]], order[b]
