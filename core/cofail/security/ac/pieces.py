"""The pairs of an AC study, cut into the pieces that a worker solves at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.model.grid import Grid
from cofail.security.findings import Order, outage_numbers
from cofail.topology.structure import topology

_TILE_BYTES = 48 * 2**20
"""For the solutions and limits of the members of one tile."""


def keys_of(order: Any, numbers: Ints) -> Ints:
    """Tell the contingencies of all orders apart."""
    return numbers.astype(np.int64) * len(Order) + order


def piece_size(grid: Grid) -> int:
    return int(np.clip(8_000_000 // len(grid.nodes), 256, 2048))


class PairSpace:
    """The pairs of the members in `sequence`, which keeps neighbours together. A pair's number counts places there."""

    def __init__(self, grid: Grid, sequence: Ints, *, whole_only: bool) -> None:
        """`whole_only` leaves out the pairs of links that split the grid."""
        self._grid, self._sequence, self._whole_only, self._place = grid, sequence, whole_only, np.argsort(sequence)
        self.size = math.comb(len(sequence), 2)
        self.in_scope = np.ones(len(sequence), dtype=bool)
        """By member."""
        self.in_scope[: len(grid.links)] = ~(topology(grid).bridge & whole_only)

    def numbers(self, a: Ints, b: Ints) -> Ints:
        return outage_numbers(np.minimum(self._place[a], self._place[b]), np.maximum(self._place[a], self._place[b]))

    def pairs(self, numbers: Ints) -> Ints:
        high = ((1 + np.sqrt(1 + 8 * numbers.astype(float))) / 2).astype(np.int64)
        return np.sort(self._sequence[np.array([numbers - high * (high - 1) // 2, high], dtype=np.intp)], axis=0)

    def covers(self, pairs: Ints, usable: Bools) -> Bools:
        kept, label = usable[pairs[0]] & usable[pairs[1]], topology(self._grid).label
        if self._whole_only:
            kept &= (pairs[1] >= len(label)) | (label.take(pairs[0], mode="clip") != label.take(pairs[1], mode="clip"))
        return kept

    def count(self, usable: Bools) -> int:
        label = topology(self._grid).label
        sizes = np.unique(label[usable[: len(label)] & self._whole_only], return_counts=True)[1]
        return math.comb(int(usable.sum()), 2) - int((sizes * (sizes - 1) // 2).sum())

    def piece(self, numbers: Ints, usable: Bools) -> Ints:
        pairs = self.pairs(numbers)
        pairs = pairs[:, self.covers(pairs, usable)]
        return np.column_stack([keys_of(Order.PAIRS, outage_numbers(*pairs)), pairs.T])

    def chosen(self, numbers: Ints, usable: Bools) -> list[Ints]:
        size = piece_size(self._grid)
        return [self.piece(numbers[first : first + size], usable) for first in range(0, len(numbers), size)]

    def every(self) -> Sequence[Ints]:
        side = _TILE_BYTES // (2 * (17 * len(self._grid.nodes) + 4 * len(self._grid.links)))
        return _Tiles(self, len(self._sequence), max(min(max(side, 80), 256, math.ceil(len(self._sequence) / 4)), 32))


class _Tiles(Sequence[Ints]):
    """Squares of the table of all pairs, row by row. A worker solves only the few members of each square alone."""

    def __init__(self, space: PairSpace, n_members: int, side: int) -> None:
        self._space, self._places = space, [np.arange(k, min(k + side, n_members)) for k in range(0, n_members, side)]

    def __len__(self) -> int:
        return math.comb(len(self._places) + 1, 2)

    def __getitem__(self, k: Any) -> Any:
        if k >= len(self):
            raise IndexError(k)
        row = (math.isqrt(8 * k + 1) - 1) // 2
        low, high = np.meshgrid(self._places[k - math.comb(row + 1, 2)], self._places[row])
        return self._space.piece(outage_numbers(low[low < high], high[low < high]), self._space.in_scope)
