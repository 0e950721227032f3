"""Which pairs to work out: all of them, or a seeded sample in which every pair is equally likely.

A sample deals the links at random into groups, and takes pairs within each group. One LODF column,
or one search for distances, then serves many pairs, and as many links as the time allows take part.
"""

import math
import random
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Ints
from cofail.collectivity.lodf_columns import columns_held, meshed
from cofail.collectivity.xi import Stream
from cofail.model.grid import Grid

NORMS = {"1": 1.0, "2": 2.0, "10": 10.0, "inf": math.inf}

# What counts as too long. These are counts, not seconds, so that a result is the same on every machine.
_MOST_PAIRS = 200_000_000
_MOST_RANKED = 3_000_000
_MOST_TERMS = 2e9  # pairs × links, where ξ is summed link by link
_MOST_PRODUCT = 1e12  # the same, where it is a matrix product
_MOST_SOLVED = 4e8  # columns × links
_MOST_SEARCHED = 3e6  # searches for distances × links

_BYTES_RANKED = 170


@dataclass(frozen=True)
class PairsOptions:
    norm: float = 2
    keep_parallel: bool = False
    sum_failed: bool = False
    distances: bool = False
    weight: str | None = None
    sample: int | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class PairGroups:
    groups: list[Ints]
    n_leaders: int
    """Each of a group's first `n_leaders` links is paired with every link after it."""
    held: int
    """How many LODF columns fit in memory at once."""
    streams: bool = False
    """Whether ξ is worked out with no columns held."""
    reason: str = ""
    """Why this is a sample. Empty where it is all pairs."""

    @property
    def n_pairs(self) -> int:
        return sum(_pairs(len(group), self.n_leaders) for group in self.groups)


def _pairs(size: int, n_leaders: int) -> int:
    n_leaders = min(n_leaders, size)
    return n_leaders * (2 * size - n_leaders - 1) // 2


def choose_pairs(grid: Grid, options: PairsOptions, memory: int) -> PairGroups:
    """`options.sample` replaces the limits on time."""
    norm, distances, sample = options.norm, options.distances, options.sample
    links, held = meshed(grid), columns_held(grid, memory)
    streams = norm == 2 and not distances and Stream.suits(grid)
    n, n_all = len(links), _pairs(len(links), len(links))
    limits = [(_MOST_PAIRS, "all pairs would take too long")]
    if norm != 2:
        limits.append((int(_MOST_TERMS / n), "this norm would take too long on all pairs"))
    elif not streams:
        limits.append((int(_MOST_PRODUCT / n), "all pairs would take too long on a grid with ideal ties"))
    if distances:
        far = n * n > _MOST_SEARCHED
        limits.append((min(_MOST_RANKED, n_all - far) // (1 + 5 * far), "distances would take too long on all pairs"))
        limits.append((max(memory // _BYTES_RANKED, 100_000), "ranking all pairs would not fit in the free memory"))
    if not streams and n * n * (n / held) / 2 > _MOST_SOLVED * 4:
        limits.append((min(n_all // 2, n * held // 2), "all pairs would take too long in the free memory"))
    most, reason = min(limits) if sample is None else (sample, "a sample was asked for")
    if most >= n_all:
        return PairGroups([links], n, held, streams)
    if sample is None and norm == 2:
        most = min(most, int(_MOST_PRODUCT / 10 / n), _MOST_RANKED)

    draw = random.Random(options.seed).random
    used = links[np.argsort([draw() for _ in range(n)])][: max(int(_MOST_SOLVED / n), 2)]
    used = used[: 2 * most]
    if distances and len(used) * n > _MOST_SEARCHED:
        n_searches = max(int(_MOST_SEARCHED / n), 1)
        size = int(np.clip(most // n_searches + 1, 2, len(used)))
        n_groups = min(len(used) // size, n_searches)
        n_leaders = int(np.clip(n_searches // n_groups, 1, held))
    else:
        size = int(np.clip(2 * most // len(used) + 1, 2, min(held, len(used))))
        if size > len(used) // 2:
            size = min(held, len(used), (1 + math.isqrt(1 + 8 * most)) // 2)
        n_groups, n_leaders = len(used) // size, size
    return PairGroups([used[k * size : (k + 1) * size] for k in range(n_groups)], n_leaders, held, reason=reason)
