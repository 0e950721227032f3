import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.collectivity import finder
from cofail.collectivity.api import found
from cofail.powerflow.dc import mesh
from cofail.powerflow.dc.equations import inversion_criterion
from support import oracle
from support import pairs as slow
from support.files import reference
from support.grids import random_grid, small_grid


def by_solving(grid):
    """{effect: {pair of ids: size}}."""
    dispatch, n = oracle.base_dispatch(grid), len(oracle.islands_of(grid))
    base = oracle.solve(grid, (), dispatch).flow
    alone = [oracle.solve(grid, [k], dispatch) for k in range(len(grid.links))]
    meshed = np.array([len(single.islands) == n for single in alone])
    weight = meshed / (grid.ratings if np.isfinite(grid.ratings).any() else 1)
    sizes = {"braess": {}, "inversion": {}}
    for o, k in slow.whole_pairs(grid):
        flows = np.array([alone[o].flow, alone[k].flow, oracle.solve(grid, [o, k], dispatch).flow])
        pair, peaks = frozenset([grid.link_ids[o], grid.link_ids[k]]), (np.abs(flows) * weight).max(axis=1)
        if peaks[:2].min() > 1e-9 and (gain := 1 - peaks[2] / peaks[:2].min()) > 1e-6:
            sizes["braess"][pair] = gain
        changes = np.delete(flows - base, [o, k], axis=1) * [[1], [1], [-1]]
        size = max(changes.min(axis=0).max(initial=0), (-changes).min(axis=0).max(initial=0))
        if size > max(1e-6 * np.abs(base).max(), 1e-9):
            sizes["inversion"][pair] = size
    return sizes


def assert_finds_all(grid, threads=None):
    for effect, expected in by_solving(grid).items():
        result = found(grid, effect, 0, 10_000, threads)
        assert result.n_pairs == len(expected)
        assert {frozenset(case.failed): case.size for case in result.cases} == pytest.approx(expected, abs=1e-7)
        assert (np.diff([case.size for case in result.cases]) < 1e-5).all()


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 3, 48]), st.sampled_from([0, 2, 64]))
def test_the_search_equals_solving_every_pair(seed, negative, watched, most_heavy):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finder, "_WATCHED", watched)
        patch.setattr(finder, "_MOST_HEAVY", most_heavy)
        patch.setattr(mesh, "BLOCK", 2 + seed % 7)
        assert_finds_all(random_grid(seed, negative=negative), threads=1 + seed % 2)


@pytest.mark.parametrize("name", ["case39", "lattice:6x6:s=0.1:seed=2", "torus:6x4"])
def test_grids_on_which_the_bounds_clear_most_pairs(name, monkeypatch):
    monkeypatch.setattr(mesh, "BLOCK", 8)
    assert_finds_all(cofail.load(name))


@pytest.mark.parametrize("seed", range(8))
def test_ideal_ties(seed):
    assert_finds_all(random_grid(seed, most_nodes=6, ties=True))


def test_pairs_that_nearly_cut_the_grid():
    links = [(1, 2, 1e7), (2, 3, 2e7), (3, 4, 1e7), (4, 1, 3e7), (1, 3, 1), (2, 4, 2), (4, 5, 1), (5, 2, 3)]
    assert_finds_all(small_grid(links, {1: 10, 3: -4, 5: -6}))


@pytest.mark.parametrize("name", ["case39", "case118", "case_RTS_GMLC"])
def test_reference_counts(name):
    grid = cofail.load(name)
    assert reference("find")[name] == {
        "braess_over_1_percent": cofail.find(grid, "braess", min_size=0.01).n_pairs,
        "inversion_over_1_mw": cofail.find(grid, "inversion", min_size=1, top=0).n_pairs,
    }


def test_the_small_examples():
    (case,) = (c for c in cofail.find(cofail.load("braess"), "braess").cases if set(c.failed) == {"7-8", "2-5"})
    assert (case.peak_none, *sorted(case.peak_each), case.peak_both) == pytest.approx(
        (0.5893, 0.5217, 0.6, 0.5), abs=1e-4
    )
    assert case.naive_braess
    (case,) = cofail.find(cofail.load("inversion"), "inversion").cases
    assert (case.link, case.reverses, case.change_both) == ("5-8", True, pytest.approx(0.225))
    assert case.alpha > 1 > case.beta


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_criterion_agrees_with_the_flows(seed):
    grid = random_grid(seed)
    base, pairs = oracle.solve(grid).flow, slow.whole_pairs(grid)
    columns = {k: slow.lodf_column(grid, k) for k in {k for pair in pairs for k in pair}}
    for o, k in pairs:
        change, along = oracle.solve(grid, [o, k]).flow - base, np.sign(base[o] * base[k])
        for link in set(range(len(base))) - {o, k}:
            first, second = columns[o][link] * base[o], columns[k][link] * base[k]
            if first * second > 0 and min(map(abs, (first, second, change[link]))) > 1e-6:
                alpha, beta = abs(base[k] / base[o]), abs(columns[k][link] / columns[o][link])
                value = inversion_criterion(alpha, beta, along * columns[k][o], along * columns[o][k])
                assert (value > 1) == (change[link] * first < 0)
    assert all(case.criterion > 1 for case in cofail.find(grid, "inversion").cases)


@pytest.mark.parametrize(
    ("effect", "options", "cause"),
    [
        ("paradox", {}, "'braess' or 'inversion'"),
        ("braess", {"min_size": 5}, "give 0.05"),
        ("inversion", {"min_size": float("nan")}, "smallest size"),
        ("inversion", {"top": -1}, "top"),
    ],
)
def test_bad_options(effect, options, cause):
    with pytest.raises(cofail.CofailError, match=cause):
        cofail.find(cofail.load("case30"), effect, **options)
