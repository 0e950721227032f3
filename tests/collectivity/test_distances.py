import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.collectivity.plot_axes import DISTANCES
from support import pairs as slow
from support.grids import random_grid


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.booleans())
@pytest.mark.slow
def test_distances_equal_a_search_through_every_cycle(seed, with_equal_lengths):
    grid, rng = random_grid(seed, most_nodes=10), random.Random(seed)
    length = np.array([rng.choice([0, 1, 2]) if with_equal_lengths else rng.random() for _ in grid.link_ids], float)
    length[0] = 1
    grid = replace(grid, network=replace(grid.network, links=replace(grid.links, length=length)))
    result = cofail.pairs(grid, keep_parallel=True, distances=True, weight="length", values=True)
    if result.n_pairs:
        plain, weighted = slow.distances(grid, np.ones(len(length))), slow.distances(grid, length)
        for pair, found in slow.by_pair(result, *DISTANCES).items():
            assert found == pytest.approx((*plain[pair], *weighted[pair]))


def test_kendall_on_case118():
    result = cofail.pairs(cofail.load("case118"), distances=True)
    assert (result.weight, result.n_coupled) == ("reactance", 12_248)
    for name, tau in {"rerouting": -0.7045, "geodesic": -0.6621, "lambda": 0.963}.items():
        assert result.kendall[name] == pytest.approx(tau, abs=5e-4)
