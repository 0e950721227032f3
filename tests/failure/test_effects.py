"""Each effect, against its definition applied to flows that were solved again."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cofail
from cofail.errors import SingularError
from cofail.failure.lookahead import lookahead
from support import oracle
from support.grids import random_grid, small_grid


def meshed_peak(grid, flow, *, whole=True):
    islands = len(oracle.islands_of(grid))
    meshed = [not whole or len(oracle.islands_of(grid, {k})) == islands for k in range(len(flow))]
    return (np.abs(flow) / (grid.ratings if np.isfinite(grid.ratings).any() else 1))[meshed].max(initial=0)


def lodf_column(grid, link):
    return (oracle.solve(grid, [link]).flow - oracle.solve(grid).flow) / oracle.solve(grid).flow[link]


def scenarios():
    for seed in range(250):
        grid, rng = random_grid(seed), np.random.default_rng(seed)
        if len(grid.links) >= 5:
            yield grid, rng.permutation(len(grid.links))[: rng.integers(2, 4)].tolist()
    grid = cofail.load("case39")
    yield grid, [grid.link_ids.index("4-5"), grid.link_ids.index("6-11")]


def test_effects_meet_their_definitions():
    seen = set()
    for grid, failed in scenarios():
        effects = cofail.fail(grid, [grid.link_ids[k] for k in failed]).effects
        base, after = oracle.solve(grid), oracle.solve(grid, failed)
        changes = np.array([oracle.solve(grid, [k]).flow - base.flow for k in failed])
        tol, exact, added = 1e-6 * np.abs(base.flow).max(), after.flow - base.flow, changes.sum(axis=0)
        over, naive_over = (np.abs(base.flow + change) > grid.ratings * (1 + 1e-6) for change in (exact, added))
        inverted = ((changes > tol).all(axis=0) & (exact < -tol)) | ((changes < -tol).all(axis=0) & (exact > tol))
        same = ((exact > tol) & (added > tol)) | ((exact < -tol) & (added < -tol))
        wanted = {
            "hidden_overload": over & ~naive_over,
            "false_alarm": naive_over & ~over,
            "sign_inversion": inverted,
            "reversing_inversion": inverted & (np.abs(after.flow) > tol) & (base.flow * after.flow < -(tol**2)),
            "amplification": same & (np.abs(exact) > np.abs(added) + tol),
            "attenuation": same & (np.abs(exact) < np.abs(added) - tol),
        }
        for name, mask in wanted.items():
            links = {grid.link_ids[k] for k in np.flatnonzero(mask) if k not in failed}
            assert set(getattr(effects, name)) == links, (grid, name)
            seen |= {name} if links else set()
        restored = [meshed_peak(grid, oracle.solve(grid, set(failed) - {k}).flow) for k in failed]
        braess = len(after.islands) == len(base.islands) and meshed_peak(grid, after.flow) < min(restored) * (1 - 1e-6)
        assert effects.braess == braess, grid
        seen |= {"braess"} if braess else set()
    assert seen == {*wanted, "braess"}


def test_coupling_from_lodfs_measured_by_removal():
    grid = cofail.load("case118")
    o, k = map(grid.link_ids.index, ("30-38", "23-24"))
    from_o, from_k = lodf_column(grid, o), lodf_column(grid, k)
    ok, ko = from_k[o], from_o[k]
    terms = np.delete([(from_o + from_k * ko) * ok, (from_k + from_o * ok) * ko], [o, k], axis=1)
    pair = cofail.fail(grid, ["30-38", "23-24"]).pair
    wanted = (np.linalg.norm(terms) / (1 - ok * ko), np.sqrt(abs(ok * ko)), 1 / (1 - ok * ko))
    assert (pair.xi, pair.lambda_, pair.prefactor) == pytest.approx(wanted)


def test_links_in_different_blocks_do_not_couple_and_a_cut_has_no_coupling():
    grid = cofail.load("case39")
    assert cofail.fail(grid, ["28-29", "4-5"]).pair.lambda_ == 0
    assert cofail.fail(grid, ["1-2", "8-9"]).pair is None
    assert cofail.fail(grid, ["2-30", "4-5"]).pair is None


def test_isolating_the_reference_sheds_nothing():
    result = cofail.fail(cofail.load("case39"), ["6-31"])
    assert (result.n_islands, result.lost_load) == (2, 0)
    assert result.islands[1].nodes == ("31",)
    assert result.lost_generation == pytest.approx(625.03)


def test_the_naive_sum_misses_a_blackout():
    grid = small_grid([(1, 2, 1), (1, 3, 1), (2, 3, 1)], {1: 10, 3: -10})
    result = cofail.fail(grid, ["1-3", "2-3"])
    assert (result.lost_load, result.lost_generation, result.islands[1].lost_load) == (10, 10, 10)
    assert result.naive == pytest.approx([20 / 3, 0, 0])
    assert not result.effects.braess


def test_a_singular_failure_gets_a_clear_message():
    grid = small_grid([(1, 2, 0.3), (1, 3, -0.6), (3, 2, -0.6), (1, 2, 0.7)], {1: 1, 2: -1})
    with pytest.raises(SingularError, match=r"With 1-2/2 failed, the negative strengths"):
        cofail.fail(grid, ["1-2/2"])
    assert cofail.fail(grid, ["1-2"]).exact == pytest.approx([0, -0.75, -0.75, 1.75])


def test_a_failure_that_nearly_cuts_keeps_its_digits():
    grid = small_grid([(1, 2, 1e6), (1, 2, 1e-6), (1, 2, 3e-6)], {1: 4, 2: -4})
    assert cofail.fail(grid, ["1-2"]).exact == pytest.approx([0, 1, 3], rel=1e-12)


@pytest.mark.parametrize("options", [{"negative": True}, {"ties": True, "most_nodes": 6}])
@given(st.integers(0, 2**32))
def test_looking_ahead_equals_failing_each_link_too(options, seed):
    grid, rng = random_grid(seed, **{"most_nodes": 8, **options}), np.random.default_rng(seed)
    failed = rng.permutation(len(grid.links))[: rng.integers(0, 4)].tolist()
    ahead, whole = lookahead(grid, failed), len(oracle.islands_of(grid))
    assert np.isnan(ahead.peak[failed]).all()
    for link in sorted(set(range(len(grid.links))) - set(failed))[:: 1 + ("ties" in options)]:
        after = oracle.solve(grid, [*failed, link])
        wanted = meshed_peak(grid, after.flow, whole=len(after.islands) == whole)
        assert (ahead.peak[link], ahead.lost_load[link]) == pytest.approx((wanted, after.lost_load), abs=1e-6)
        assert ahead.cuts[link] == (len(after.islands) > len(oracle.islands_of(grid, failed)))


def test_looking_ahead_gives_lambda_with_the_last_failure():
    grid = cofail.load("case39")
    last, ahead = grid.link_ids.index("5-6"), lookahead(grid, [0, grid.link_ids.index("5-6")])
    for link in map(grid.link_ids.index, ("6-7", "16-17", "28-29")):
        wanted = np.sqrt(abs(lodf_column(grid, last)[link] * lodf_column(grid, link)[last]))
        assert ahead.coupling[link] == pytest.approx(wanted, abs=1e-7)
    assert np.isnan(ahead.coupling[grid.link_ids.index("2-30")])


def test_rounding_noise_is_no_braess_case():
    idle = [(a, b, 0.1 * a + 0.37 * b) for a, b in combinations(range(2, 7), 2)]
    grid = small_grid([(0, 1, 0.3), (1, 2, 0.7), *idle], {0: 1 / 3, 2: -1 / 3})
    assert not any(cofail.fail(grid, pair).effects.braess for pair in combinations(grid.link_ids[2:], 2))
