"""Pairs of bridges or generators of which neither lies beyond the other.

Each bridge's far side rebalances as it does alone, so nothing in it is new. The rest of the island
makes up for the exports f_a and f_b that it lost. With P the sensitivities of a link in that rest, its flow
changes by f_a (m − P_a) + f_b (m − P_b), where m is a mean of P over the nodes that make up.
That mean differs from pair to pair, but lies in a narrow range, which bounds each outage's term.
"""

from collections.abc import Iterator

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.powerflow.dc.cuts import Cuts, coefficients
from cofail.powerflow.dc.mesh import runs
from cofail.powerflow.dc.solver import solver
from cofail.security.dc.removals import Removals
from cofail.security.dc.targets import SLACK, Hits, Losses, Targets, joined_hits
from cofail.security.rules import Kind, judge_lost_load, load_tolerance

_CELLS = 250_000


class TwoRemovals:
    """The outages must all lie in one island of the intact grid.

    Without `two_bridges`, only the pairs that hold a generator are searched.
    """

    def __init__(self, cuts: Cuts, outages: Removals, *, two_bridges: bool) -> None:
        self.cuts, self.outages, self.run, self._two_bridges = cuts, outages, outages.island[:, 0], two_bridges
        self._whole, self._sides = cuts.totals(self.run), outages.amounts
        self._export = self._sides[0] - self._sides[1]
        nodes = cuts.order[slice(*self.run)]
        self._amounts = np.zeros_like(cuts.amounts)
        self._amounts[:, nodes] = cuts.amounts[:, nodes]

    def search(self, targets: Targets, chosen: Ints) -> Hits:
        cuts, outages, links = self.cuts, self.outages, targets.link[chosen]
        sensitivity = solver(cuts.grid).sensitivities(links)
        start, stop = outages.run[..., None]
        outside = (cuts.deep[links] < start) | (cuts.deep[links] >= stop) | ~outages.is_bridge[:, None]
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
                possible = np.where(np.isfinite(targets.limit_after(target, single)), term[:, k], -np.inf)
                leading = 2 * possible > room[k] if self._two_bridges else ~outages.is_bridge
                for a, b in _sums_above(possible, room[k], leading):
                    after = targets.base[target] + self._change(sides, overall[:, k], a, b)
                    over = (sign * after > targets.limit[target]) & ~outages.overlap(a, b)
                    parts = (np.full(len(a), target), outages.member[a], outages.member[b], after, single[a], single[b])
                    found.append(targets.admit(*(part[over] for part in parts)))
        return joined_hits(found)

    def _means(self, sensitivity: Floats, at_side: Floats, overall: Floats, outside: np.ndarray) -> Floats:
        """Bound m for each link. It is a mean by supply, by headroom, or by that and demand."""
        low, high = np.full((2, sensitivity.shape[1]), [[np.inf], [-np.inf]])
        for whole, sides, total in zip(self._whole, self._sides, overall, strict=True):
            if whole <= 0 and not sides.any():
                continue
            left = whole - np.sort(np.abs(sides))[-2:].sum()
            if left <= 1e-6 * abs(whole):
                break
            mean, held = total / whole, np.flatnonzero(sides)
            shift = (
                2
                * (np.abs(at_side[held] - mean) * np.abs(sides[held, None]) * outside[held]).max(axis=0, initial=0)
                / left
            )
            low, high = np.minimum(low, mean - shift), np.maximum(high, mean + shift)
        else:
            if self._whole.any():
                return np.array([low, high])
        # Two sides may hold nearly all there is, and then the mean can be anything that a node has.
        return np.array([sensitivity.min(axis=0), sensitivity.max(axis=0)])

    def _change(self, at_side: Floats, overall: Floats, *failed: Ints) -> Floats:
        """Compute the change in one link's flow, with the outages at these positions."""
        added = coefficients(self._whole[:, None] - sum(self._sides[:, k] for k in failed))
        change = (added * overall[:, None]).sum(axis=0)
        for k in failed:
            change -= at_side[k] * (self._export[k] + (added * self._sides[:, k]).sum(axis=0))
        return change

    def losses(self, block: Ints, most: float) -> Losses:
        """Find the pairs that start in `block` and lose more load than either member. Give the `most` largest."""
        outages, later = self.outages, np.arange(block[0], len(self.outages))
        beyond, short = outages.lost_beyond(), self._sides[1] - self._sides[0] - self._sides[2]
        rest = self._whole[1] - self._whole[0] - self._whole[2]
        alone = beyond + np.maximum(rest - short, 0)
        lost = beyond[block, None] + beyond[later] + np.maximum(rest - short[block, None] - short[later], 0)
        before = np.maximum(alone[block, None], alone[later])
        grows = judge_lost_load(lost, before, load_tolerance(self.cuts.grid)) == Kind.LOST_LOAD
        grows &= (block[:, None] < later) & ~outages.overlap(block[:, None], later)
        if not self._two_bridges:
            grows &= ~(outages.is_bridge[block, None] & outages.is_bridge[later])
        cells = np.flatnonzero(grows)
        load, n_pairs = lost.ravel()[cells], len(cells)
        if n_pairs > most:
            # Pairs with a generator are not ranked among the splits, and must not crowd out two bridges there.
            of_bridges = outages.is_bridge[later[cells % len(later)]]
            kept = _among_largest(load, int(most))
            kept[of_bridges] |= _among_largest(load[of_bridges], int(most))
            cells, load = cells[kept], load[kept]
        a, b = np.divmod(cells, len(later))
        return Losses(outages.member[np.array([block[a], later[b]])], load, n_more=n_pairs - len(cells))


def by_island(outages: Removals) -> list[Removals]:
    """Sort the outages by island. An island with only one of them has no pair, and is left out."""
    starts, counts = np.unique(outages.island[0], return_counts=True)
    return [outages.take(outages.island[0] == start) for start in starts[counts > 1]]


def losing_apart(outages: Removals, lost: Floats) -> Iterator[Losses]:
    """Give the pairs in different islands of the intact grid whose members both lose load. Their losses just add."""
    member, island, lost = outages.member[lost > 0], outages.island[0, lost > 0], lost[lost > 0]
    for block in runs(np.flatnonzero(island < island.max(initial=0))):
        a, b = np.nonzero(island[block, None] < island)
        yield Losses(member[np.array([block[a], b])], lost[block[a]] + lost[b])


def _among_largest(size: Floats, n: int) -> Bools:
    """Mark the `n` largest, and those that differ from the least of them only by rounding."""
    if not 0 < n < len(size):
        return np.full(len(size), n > 0)
    return size >= np.partition(size, -n)[-n] - 2e-6


def _sums_above(term: Floats, room: float, leading: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Give the pairs of positions whose terms add up to more than `room`, and of which at least one is leading."""
    possible = np.flatnonzero(term + term.max() > room)
    for block in runs(possible[leading[possible]], max(_CELLS // max(len(possible), 1), 1)):
        once = ~leading[possible] | (block[:, None] < possible)
        a, b = np.nonzero((term[block, None] + term[possible] > room) & once)
        yield block[a], possible[b]
