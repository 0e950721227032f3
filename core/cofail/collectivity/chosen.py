"""ξ and Λ of the links that someone has failed, by the same conventions as the plots of all pairs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cofail.collectivity.all_pairs import one_pair
from cofail.collectivity.sampling import PairsOptions
from cofail.errors import SingularError
from cofail.model.grid import Grid
from cofail.model.parallel import corridors


@dataclass(frozen=True)
class ChosenPair:
    options: PairsOptions
    """Those asked for, but with parallel links kept apart if only some circuits between two nodes have failed."""
    values: dict[str, float] | None
    """None where the pair splits the grid, or its ξ is unbounded."""


def chosen_pair(grid: Grid, failed: Sequence[int], options: PairsOptions) -> ChosenPair | None:
    """Give None unless the failed links are two, or become two when parallel links are merged."""
    if not options.keep_parallel:
        corridor = corridors(grid)[1]
        positions = list(dict.fromkeys(corridor[list(failed)].tolist()))
        if len(positions) == 2 and np.isin(corridor, positions).sum() == len(failed):
            with suppress(SingularError):
                return ChosenPair(options, one_pair(grid, options, *positions))
    if len(failed) != 2:
        return None
    apart = replace(options, keep_parallel=True)
    return ChosenPair(apart, one_pair(grid, apart, *failed))
