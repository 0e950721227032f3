"""The same number of failures, scattered and close together."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cofail.failure.risk.cascades import Cascades
from cofail.failure.risk.results import Figures
from cofail.failure.risk.storms import places
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.security.rules import Thresholds
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Spread:
    mean: Figures
    example: tuple[int, ...]
    """The first set with an overload that leaves the grid whole. Of close lines, one that the naive sum misses."""


def scattered_and_close(grid: Grid, size: int, n_sets: int) -> tuple[Spread, Spread]:
    """Solve a sample of the sets whose lines are all further apart than usual, and the sets that lie closest."""
    lines = np.flatnonzero(np.array(grid.links.kinds) != "transformer").tolist()
    sets, middles = np.array(list(combinations(lines, size))), places(grid)[[grid.links.start, grid.links.end]].mean(0)
    gaps = np.array([np.linalg.norm(middles[a] - middles[b], axis=1) for a, b in combinations(sets.T, 2)])
    cascades = Cascades(grid, Contingency.of_links(grid, range(len(grid.links))).members, Thresholds())

    graph = topology(grid)

    def spread(chosen: np.ndarray, is_missed: bool) -> Spread:
        figures = cascades.follow(chosen.tolist())
        shows = (figures[:, 0] > 0) & (figures[:, 1] == is_missed)
        shows &= [graph.islands_after(own).max() < graph.n_islands for own in chosen.tolist()]
        return Spread(Figures(*figures.mean(axis=0).tolist()), tuple(chosen[shows.argmax()].tolist()))

    apart = np.random.default_rng(0).permutation(sets[gaps.min(axis=0) > np.median(gaps)])
    return spread(apart[:n_sets], False), spread(sets[np.argsort(gaps.max(axis=0), kind="stable")[:n_sets]], True)
