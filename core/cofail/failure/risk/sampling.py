"""Sets of failures, taken apart by their number K, whose distribution is known exactly.

The small K are enumerated. The others are drawn given K, in strata that each hold one K or several rare ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from cofail.arrays import Floats

PIECE = 500
_LEAST_DRAWS = 30
_NEGLIGIBLE = 1e-16
"""The chance of all K that are left out, as a share of the chance that anything fails."""


@dataclass(frozen=True)
class Stratum:
    sizes: range
    n_sets: int
    is_exact: bool


class Sampler:
    """Each probability is above 0 and below 1."""

    def __init__(self, probability: Floats, draws: int) -> None:
        n, self._log_odds = len(probability), np.log(probability) - np.log1p(-probability)
        self._log_none, self._tails = float(np.log1p(-probability).sum()), [np.zeros(n + 1)]
        """Row K has, for each position, the log of the summed odds of all sets of K members from there on."""
        is_exact, chance = n < 63 and 2**n <= draws, [math.exp(self._log_none)]
        while len(chance) <= n and (
            is_exact or len(chance) <= probability.sum() + 2 or chance[-1] > _NEGLIGIBLE * sum(chance[1:])
        ):
            terms = self._log_odds + self._tails[-1][1:]
            self._tails.append(np.append(np.logaddexp.accumulate(terms[::-1])[::-1], -np.inf))
            chance.append(math.exp(self._tails[-1][0] + self._log_none))
        self.chance_of_size: Floats = np.array(chance)
        self.strata = list(self._strata(n, draws, is_exact))

    def _strata(self, n: int, draws: int, is_exact: bool) -> Iterator[Stratum]:
        """Draws go by the square root of each K's chance, so that the rare and large sets get their share."""
        share, size, left = np.sqrt(self.chance_of_size), 0, draws
        while size < len(share) and (
            is_exact or not size or math.comb(n, size) <= left * max(share[size] / share[size:].sum(), 0.02)
        ):
            yield Stratum(range(size, size + 1), math.comb(n, size), True)
            left, size = left - math.comb(n, size), size + 1
        if size == len(share):
            return
        due = np.cumsum(share[size:]) / share[size:].sum() * max(left, 2)
        first, given = size, 0
        for last, total in enumerate(due.round().astype(int).tolist(), size):
            if last == len(share) - 1 or min(total - given, round(due[-1]) - total) >= _LEAST_DRAWS:
                yield Stratum(range(first, last + 1), total - given, False)
                first, given = last + 1, total

    def pieces(self) -> list[tuple[int, int]]:
        """Each is a stratum and a block of its sets."""
        return [(k, block) for k, stratum in enumerate(self.strata) for block in range(-(-stratum.n_sets // PIECE))]

    def chance(self, sets: list[tuple[int, ...]]) -> Floats:
        odds = self._log_odds[np.fromiter(chain.from_iterable(sets), np.intp)]
        return np.exp(
            self._log_none + np.bincount(np.repeat(np.arange(len(sets)), list(map(len, sets))), odds, len(sets))
        )

    def sets(self, piece: tuple[int, int], seed: int) -> tuple[list[tuple[int, ...]], Floats]:
        """Give the sets of a piece, and the weight of each in the sum over all sets."""
        stratum, first = self.strata[piece[0]], piece[1] * PIECE
        n_sets, n = min(PIECE, stratum.n_sets - first), len(self._log_odds)
        if stratum.is_exact:
            sets = list(islice(combinations(range(n), stratum.sizes[0]), first, first + n_sets))
            return sets, self.chance(sets)
        rng, chance = (
            np.random.default_rng([seed, *piece]),
            self.chance_of_size[stratum.sizes.start : stratum.sizes.stop],
        )
        sizes = rng.choice(stratum.sizes, n_sets, p=chance / chance.sum())
        chosen, position = np.zeros((n_sets, sizes.max()), np.intp), np.zeros(n_sets, np.intp)
        for left in range(sizes.max(), 0, -1):  # each step finds the next member of every set that lacks so many
            rows, tail = np.flatnonzero(sizes >= left), self._tails[left]
            level = tail[position[rows]] + np.log1p(-rng.random(len(rows)))
            position[rows] = np.searchsorted(-tail, -level, side="right")
            chosen[rows, sizes[rows] - left] = position[rows] - 1
        sets = [tuple(row[:size]) for row, size in zip(chosen.tolist(), sizes.tolist(), strict=True)]
        return sets, np.full(n_sets, chance.sum() / stratum.n_sets)
