"""Every single and double outage through the oracle, one at a time."""

from itertools import combinations

import numpy as np

from support import oracle
from support.grids import with_link_states

OVER = 1 + 1e-6


def solved(grid, failed, dispatch):
    """None where the equations are singular."""
    try:
        found = oracle.solve(grid, failed, dispatch)
    except (np.linalg.LinAlgError, StopIteration):
        return None
    return found if np.abs(found.flow).max(initial=0) < 1e9 else None


class BruteForce:
    def __init__(self, grid):
        dispatch, m = oracle.base_dispatch(grid), len(grid.links)
        self.base = solved(grid, (), dispatch)
        self.singles = [solved(grid, (k,), dispatch) for k in range(m)]
        self.pairs = {pair: solved(grid, pair, dispatch) for pair in combinations(range(m), 2)}

    def islands(self, solution):
        return len(solution.islands) > len(self.base.islands)

    def overloads(self, limits):
        """(pair, link, kind, loading, naive loading, prior loading) for every overload of every pair."""
        base = self.base.flow
        for pair, solution in self.pairs.items():
            if solution is None:
                continue
            one, two = (base * np.nan if self.singles[k] is None else self.singles[k].flow for k in pair)
            prior = np.fmax(np.abs(base), np.fmax(np.abs(one), np.abs(two))) / limits
            for link in np.flatnonzero(np.abs(solution.flow) > OVER * limits):
                kind = (
                    "existing"
                    if abs(base[link]) > OVER * limits[link]
                    else "inherited"
                    if prior[link] > OVER
                    else "new"
                )
                loading, naive = (abs(flow[link]) / limits[link] for flow in (solution.flow, one + two - base))
                yield pair, link, kind, loading, naive, prior[link]


def with_ratings(grid, ratings):
    return with_link_states(grid, rating_sets={"A": np.array(ratings, dtype=float)})
