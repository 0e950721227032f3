import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.collectivity import sampling
from cofail.collectivity.all_pairs import survey
from cofail.collectivity.plot_axes import VIEWS
from cofail.collectivity.sampling import PairsOptions
from cofail.result import details
from support import pairs as slow
from support.files import reference, shared
from support.grids import random_grid, small_grid

seeds = st.integers(0, 10**6)


def assert_matches_definition(grid, norm=2, sum_failed=False, rel=1e-7):
    expected = slow.direct(grid, norm, sum_failed)
    result = cofail.pairs(grid, norm=norm, sum_failed=sum_failed, keep_parallel=True, values=True)
    assert result.n_pairs == len(expected)
    out, m = result.left_out, len(grid.links)
    assert result.n_pairs + out.with_bridge + out.islanding + out.singular == m * (m - 1) // 2
    if expected:
        found = slow.by_pair(result, "xi", "lambda", "second_order")
        assert found.keys() == expected.keys()
        ours, theirs = np.array([found[pair] for pair in expected]), np.array(list(expected.values()))
        assert ours[:, 0] == pytest.approx(theirs[:, 0], rel=rel, abs=1e-9)
        assert ours[:, 1:] == pytest.approx(theirs[:, 1:], rel=1e-5, abs=1e-6)


@settings(max_examples=60)
@given(seeds, st.booleans(), st.booleans())
def test_xi_from_the_gram_matrix_is_the_direct_sum(seed, sum_failed, negative):
    assert_matches_definition(random_grid(seed, negative=negative), 2, sum_failed)


@settings(max_examples=40)
@given(seeds, st.sampled_from([1, 10, math.inf]), st.booleans())
def test_other_norms(seed, norm, sum_failed):
    assert_matches_definition(random_grid(seed), norm, sum_failed)


@settings(max_examples=20)
@given(seeds)
def test_ideal_ties(seed):
    assert_matches_definition(random_grid(seed, most_nodes=7, ties=True))


@pytest.mark.parametrize("strong", [1e3, 1e5, 1e8])
def test_pairs_that_nearly_cut_the_grid_keep_their_digits(strong):
    ring = [(1, 2, strong), (2, 3, strong), (3, 4, strong), (4, 1, strong), (1, 3, 1), (2, 4, 2), (4, 5, 1), (5, 1, 3)]
    assert_matches_definition(small_grid(ring, {}), rel=1e-5)
    lone = [(1, 2, strong), (2, 3, 1), (3, 4, 2), (4, 1, 1), (1, 3, 1), (2, 4, 2)]
    assert_matches_definition(small_grid(lone, {}), rel=1e-5)


@settings(max_examples=40)
@given(seeds, st.sampled_from([1, 2, 10, math.inf]))
def test_xi_is_at_least_lambda_with_the_failed_links_summed(seed, norm):
    result = cofail.pairs(random_grid(seed, most_nodes=30), norm=norm, sum_failed=True)
    assert not result.n_coupled or result.min_ratio >= 2 ** (1 / norm) - 1e-9


def test_over_surviving_links_xi_can_fall_below_lambda():
    assert cofail.pairs(cofail.load("case1354pegase"), keep_parallel=True).min_ratio == pytest.approx(0.715, abs=5e-4)


@pytest.mark.parametrize("name", ["case30", "case118", "case1354pegase", "torus:20x20", "data/scandinavia"])
def test_reference_values(name):
    expected = reference("pairs")[name]
    grid = cofail.load(shared(name) if name.startswith("data/") else name)
    for norm, pearson in expected["pearson"].items():
        result = cofail.pairs(grid, norm=norm)
        assert (result.n_links, result.n_pairs, result.sample) == (expected["links"], expected["pairs"], None)
        assert result.pearson == pytest.approx(pearson, abs=1e-5)
        assert norm != "2" or result.pearson_log == pytest.approx(expected["pearson_log"], abs=1e-3)


def test_merging_adds_strengths_in_either_direction():
    rest = [(2, 3, 1), (3, 4, 2), (4, 1, 1), (1, 3, 1), (2, 4, 2)]
    result = cofail.pairs(small_grid([(1, 2, 1), *rest, (2, 1, 4)], {}), values=True)
    assert result.link_ids[0] == "1-2"
    found = slow.by_pair(result, "xi", "lambda", "second_order")
    for pair, expected in slow.direct(small_grid([(1, 2, 5), *rest], {})).items():
        assert found[pair] == pytest.approx(expected)


def test_a_pair_with_no_solution_is_counted_apart():
    result = cofail.pairs(small_grid([(1, 2, 1), (1, 2, -1), (1, 2, 3), (1, 2, 5)], {}), keep_parallel=True)
    assert (result.n_pairs, result.left_out.singular) == (5, 1)
    with pytest.raises(cofail.CofailError, match="add up to zero"):
        cofail.pairs(small_grid([(1, 2, 1), (1, 2, -1), (2, 3, 1), (3, 1, 1)], {}))


def test_histograms_are_those_of_the_values_and_list_their_own_pairs():
    grid = cofail.load("case118")
    values = dict(cofail.pairs(grid, distances=True, values=True).values)
    values = {name: np.abs(column[values["lambda"] > 0]) for name, column in values.items()}
    result = survey(grid, PairsOptions(distances=True), examples=True)
    for table in (values, listed := dict(details(result).examples)):
        table["ratio"] = table["xi"] / table["lambda"]
    for view, (x, y) in VIEWS.items():
        binned = details(result).histograms[view]
        edges = binned.edges(binned.y), binned.edges(binned.x)
        expected = np.histogram2d(values[y] * (1 + 1e-9), values[x] * (1 + 1e-9), edges)[0]
        assert binned.counts.sum() == 12_248
        assert np.abs(binned.counts - expected).sum() <= 2
        row, column = np.unravel_index(binned.counts.argmax(), binned.counts.shape)
        inside = binned.in_cell(row, column)
        assert len(inside) == binned.counts.max()
        assert (np.abs(listed[x][inside]) >= edges[1][column] * (1 - 1e-6)).all()
        assert (np.abs(listed[y][inside]) <= edges[0][row + 1] * (1 + 1e-6)).all()


def test_on_a_large_grid_every_cell_has_examples_and_a_sparse_one_has_them_all():
    result = survey(cofail.load("case1354pegase"), PairsOptions(), examples=True)
    assert len(details(result).examples["xi"]) < result.n_coupled / 5
    for binned in details(result).histograms.values():
        listed = np.bincount(binned.cells, minlength=binned.counts.size).reshape(binned.counts.shape)
        assert (listed >= np.minimum(binned.counts, 5)).all()
        assert (listed <= binned.counts).all()


@pytest.mark.parametrize("norm", [1, 2])
def test_little_memory_changes_nothing(norm):
    grid, options = cofail.load("case118"), PairsOptions(norm, distances=True)
    tight, roomy = survey(grid, options, memory=50_000), survey(grid, options)
    assert tight.sample is None
    assert (tight.n_coupled, tight.pearson) == (roomy.n_coupled, pytest.approx(roomy.pearson))
    assert tight.kendall == pytest.approx(roomy.kendall)


def test_past_the_memory_at_hand_it_samples_and_says_so(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_SOLVED", 30_000)
    assert "memory" in survey(cofail.load("case118"), PairsOptions(1), memory=20_000).sample.reason


def test_a_sample_is_seeded_true_to_the_whole_and_fair_to_every_pair():
    grid = cofail.load("case30")
    whole, met = slow.by_pair(cofail.pairs(grid, values=True), "xi"), Counter()
    for seed in range(150):
        result = cofail.pairs(grid, sample=150, seed=seed, values=True)
        found = slow.by_pair(result, "xi")
        assert (result.n_pairs, result.sample.n_pairs, result.sample.seed) == (677, len(found), seed)
        assert 75 < len(found) <= 150
        assert np.allclose(list(found.values()), [whole[pair] for pair in found])
        met.update(found.keys())
    counts = np.array([met[pair] for pair in whole])
    assert counts.min() > 0
    assert counts.var() < 1.2 * counts.mean()
    assert cofail.pairs(grid, sample=150, seed=149).pearson == result.pearson
    assert cofail.pairs(grid, sample=10**9).sample is None


@settings(max_examples=60)
@given(seeds, st.integers(1, 200), st.booleans(), st.sampled_from([1, 2]))
def test_a_sample_of_any_size_stays_within_it(seed, size, distances, norm):
    result = cofail.pairs(random_grid(seed, most_nodes=20), sample=size, distances=distances, norm=norm, values=True)
    assert len(result.values.get("xi", ())) == (result.sample or result).n_pairs <= size


@pytest.mark.parametrize("options", [{"norm": 1}, {"distances": True}, {"norm": 10, "distances": True}])
def test_work_on_a_large_grid_is_bounded(options):
    grid = cofail.load("case9241pegase")
    work = sampling.choose_pairs(grid, PairsOptions(**options), memory=2**32)
    assert "too long" in work.reason
    assert 50_000 < work.n_pairs <= 3_000_000
    assert not sampling.choose_pairs(grid, PairsOptions(), memory=0).reason


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"norm": 3}, "norm"),
        ({"norm": [2]}, "norm"),
        ({"sample": 0}, "sample"),
        ({"seed": 1.5}, "seed"),
        ({"weight": "kg"}, "weighted"),
        ({"distances": True, "weight": "length"}, "no lengths"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(cofail.CofailError, match=cause):
        cofail.pairs(cofail.load("case30"), **options)


@pytest.mark.parametrize("distances", [False, True])
def test_the_values_have_their_columns_when_there_are_no_pairs(distances):
    some = cofail.pairs(cofail.load("case30"), distances=distances, values=True).values
    none = cofail.pairs(small_grid([(1, 2, 1), (2, 3, 1), (3, 1, 1)], {}), distances=distances, values=True).values
    assert {name: (len(part), part.dtype) for name, part in none.items()} == {
        name: (0, part.dtype) for name, part in some.items()
    }
