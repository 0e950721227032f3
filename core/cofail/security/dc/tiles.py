"""Pairs that split the grid, where there are too many to solve each: long rings, chains and feeders.

Let O be the flows that the whole island's supply, demand and headroom would cause, and R_i the same for what lies
beyond link i. After rebalancing, a pair (i, j) changes the flows by w₀·O + w_i·R_i + w_j·R_j, and the nine weights
follow from totals alone. Links that follow each other have much the same R, and their pairs much the same weights.
So a tile of such pairs is bounded as a whole, and only the links that might pass a limit are computed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts, coefficients, lost_in
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.powerflow.dc.solver import solver
from cofail.security.dc.targets import SLACK, Hits, Losses, Targets

MANY = 20
"""Tiles pay where a link has this many partners, on average, of which one lies beyond the other."""

_LINKS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class _Side:
    """The columns of one block of links, on the links of the targets."""

    beyond: Floats
    """R, by target, amount and link."""
    lodf: Floats
    single: Floats


@dataclass(frozen=True, eq=False)
class _Range:
    """The same over the whole block, as middles and radii."""

    beyond: Floats
    lodf: Floats
    limit: Floats
    """The lowest limit that any link of the block leaves each target."""


class Tiles:
    """Takes the bridges of one island, or meshed links of which every two cut the grid."""

    def __init__(self, cuts: Cuts, mesh: Mesh, targets: Targets, links: Ints) -> None:
        self._cuts, self._mesh, self._targets = cuts, mesh, targets
        self._bridges, (start, stop) = bool(cuts.is_bridge[links[0]]), cuts.side[:, links]
        self.blocks = runs(links[np.argsort(start if self._bridges else start - stop, kind="stable")])
        self._island = island = cuts.island[:, links[:1]]
        nodes = cuts.order[slice(*island[:, 0])]
        # With the largest source as the ground, the weights that vary most have the least effect.
        self._ground = nodes[cuts.amounts[0, nodes].argmax()]
        self._whole = self._responses(island)[..., 0]
        self._ranges = [self._range(self._side(block)) for block in self.blocks] if len(targets) else []

    def _responses(self, run: Ints) -> Floats:
        cuts, rank = self._cuts, np.argsort(self._cuts.order)[:, None]
        injection = cuts.amounts.T[:, :, None] * ((rank >= run[0]) & (rank < run[1]))[:, None]
        injection[self._ground] -= injection.sum(axis=0)
        return (
            solver(cuts.grid)
            .flows_on(self._targets.link, injection.reshape(len(rank), -1))
            .reshape(-1, 3, run.shape[1])
        )

    def _side(self, block: Ints) -> _Side:
        cuts, mesh, targets = self._cuts, self._mesh, self._targets
        if self._bridges:
            lodf, change = np.zeros((len(targets), len(block))), cuts.changes(cuts.split(block), targets.link)
        else:
            row = mesh.position[targets.link]
            lodf = mesh.columns(mesh.position[block])[row] * (row >= 0)[:, None]
            change = lodf * base_case(cuts.grid).flow[block]
        return _Side(self._responses(cuts.side[:, block]), lodf, targets.base[:, None] + change)

    def _range(self, side: _Side) -> _Range:
        limit = self._targets.limit_after(np.arange(len(self._targets)), np.fmin.reduce(np.abs(side.single), axis=1))
        return _Range(_middle_and_radius(side.beyond), _middle_and_radius(side.lodf), limit)

    def row(self, number: int) -> Iterator[Hits | Losses]:
        """Search the tiles of one block with itself and with each later block."""
        cuts, first = self._cuts, self.blocks[number]
        side = self._side(first) if self._ranges else None
        sensitivity = solver(cuts.grid).sensitivities(first)
        weighted = cuts.amounts[:, cuts.order, None] * (sensitivity - sensitivity[self._ground])[cuts.order]
        running = np.pad(np.cumsum(weighted, axis=1), ((0, 0), (1, 0), (0, 0)))
        for other in range(number, len(self.blocks)):
            second = self.blocks[other]
            a, b = np.nonzero((np.arange(len(first))[:, None] < np.arange(len(second))) | (other > number))
            if not len(a):
                continue
            pairs = np.array([first[a], second[b]])
            weights, lost = self._weights(first, second, a, b)
            opened = np.zeros(len(a))
            if not self._bridges:  # with both islands in balance and link i open, link j carries nothing
                ends = (self._island, cuts.side[:, pairs[0]], cuts.side[:, pairs[1]])
                own = np.concatenate([running[:, run[1], a] - running[:, run[0], a] for run in ends])
                opened = base_case(cuts.grid).flow[pairs[0]] + (weights * own).sum(axis=0)
            near = self._near(self._ranges[number], self._ranges[other], weights, opened) if side else a[:0]
            yield from self._hits(near, side, second, (a, b), pairs, weights, opened)
            yield Losses(pairs, lost[0], lost[1])

    def _weights(self, first: Ints, second: Ints, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        cuts = self._cuts
        outer, inner = cuts.totals(cuts.side[:, first])[:, a], cuts.totals(cuts.side[:, second])[:, b]
        whole = cuts.totals(self._island)
        if self._bridges:
            nested: Bools = cuts.is_nested(first[a], second[b])
            pieces = whole - outer - inner * ~nested, outer - inner * nested, inner
            rest, middle, core = map(coefficients, pieces)
            return np.concatenate([rest, middle - rest, core - np.where(nested, middle, rest)]), np.sum(
                [lost_in(piece) for piece in pieces], axis=0
            )
        rest, middle = coefficients(whole - outer + inner), coefficients(outer - inner)
        return np.concatenate([rest, middle - rest, rest - middle]), lost_in(whole - outer + inner) + lost_in(
            outer - inner
        )

    def _near(self, first: _Range, second: _Range, weights: Floats, opened: Floats) -> Ints:
        """Find the targets whose limit some pair of the tile might pass."""
        whole = np.array([self._whole, np.zeros_like(self._whole)])
        middle, radius = np.concatenate([whole, first.beyond, second.beyond, first.lodf[..., None]], axis=2)
        weight, spread = _middle_and_radius(np.vstack([weights, opened]))
        most = (
            np.abs(self._targets.base + middle @ weight) + radius @ (np.abs(weight) + spread) + np.abs(middle) @ spread
        )
        return np.flatnonzero(most > np.maximum(first.limit, second.limit) * (1 - SLACK))

    def _hits(
        self,
        near: Ints,
        side: _Side | None,
        second: Ints,
        at: tuple[Ints, Ints],
        pairs: Ints,
        weights: Floats,
        opened: Floats,
    ) -> Iterator[Hits]:
        if side is None or not len(near):
            return
        targets, other, (a, b) = self._targets, self._side(second), at
        square = np.zeros((10, side.lodf.shape[1], len(second)))
        square[:, a, b] = np.vstack([weights, opened])
        by_first, by_second = (
            square[[0, 1, 2, 3, 4, 5, 9]].transpose(1, 2, 0).copy(),
            square[6:9].transpose(2, 1, 0).copy(),
        )
        for some in runs(near, _LINKS_AT_ONCE):
            whole = np.broadcast_to(self._whole[some, :, None], side.beyond[some].shape)
            flow = by_first @ np.concatenate([whole, side.beyond[some], side.lodf[some, None]], axis=1).T
            flow += (by_second @ other.beyond[some].T).transpose(1, 0, 2)
            flow += targets.base[some]
            one, two = side.single[some].T, other.single[some].T
            size = np.abs(flow)
            over = (size > targets.limit_after(some, one)[:, None]) & (size > targets.limit_after(some, two))
            pair, k = np.nonzero(over[a, b])
            i, j = a[pair], b[pair]
            yield targets.admit(some[k], pairs[0, pair], pairs[1, pair], flow[i, j, k], one[i, k], two[j, k])


def _middle_and_radius(values: Floats) -> Floats:
    low, high = values.min(axis=-1), values.max(axis=-1)
    return np.array([low + high, high - low]) / 2
