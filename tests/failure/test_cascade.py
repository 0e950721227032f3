import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cofail
from support import oracle
from support.command import refusal, run, run_json
from support.grids import random_grid


def assert_rounds_equal_remove_and_solve(grid, failed, trip):
    result = cofail.cascade(grid, [grid.link_ids[k] for k in failed], trip=trip)
    out, base = list(failed), oracle.solve(grid).flow
    before = np.abs(base) / grid.ratings
    level = np.where(before > 1 + 1e-6, before + 0.05, 1 + 1e-6)
    for step in result.rounds:
        loading = np.abs(oracle.solve(grid, out).flow) / grid.ratings
        loading *= loading > level
        tripped = [grid.link_ids.index(name) for name in step.tripped]
        assert loading[tripped[0]] == pytest.approx(loading.max())
        assert loading[tripped].min() > 1 + 1e-6
        assert len(tripped) == (1 if trip == "worst" else (loading > 1 + 1e-6).sum())
        naive = base + sum(oracle.solve(grid, [k]).flow - base for k in out)
        assert step.foreseen == tuple(grid.link_ids[k] for k in tripped if abs(naive[k]) > grid.ratings[k] * level[k])
        out += tripped
        assert step.lost_load == pytest.approx(oracle.solve(grid, out).lost_load, abs=1e-7)
    end = oracle.solve(grid, out)
    assert (np.abs(end.flow) <= grid.ratings * level).all()
    assert result.flows == pytest.approx(end.flow, abs=1e-6)
    assert (result.lost_load, result.n_islands) == pytest.approx((end.lost_load, len(end.islands)), abs=1e-7)
    return result


@pytest.mark.parametrize("trip", ["all", "worst"])
@given(st.integers(0, 2**32))
def test_each_round_equals_remove_and_solve(trip, seed):
    grid = random_grid(seed, negative=True)
    assert_rounds_equal_remove_and_solve(grid, np.random.default_rng(seed).permutation(len(grid.links))[:2], trip)


@pytest.mark.parametrize("trip", ["all", "worst"])
def test_the_naive_sum_foresees_nothing_of_case39s_cascade(trip):
    grid = cofail.load("case39")
    result = assert_rounds_equal_remove_and_solve(grid, list(map(grid.link_ids.index, ("5-6", "6-7"))), trip)
    assert (result.rounds[0].tripped[0], result.rounds[0].foreseen) == ("4-14", ())


def test_an_overload_of_the_base_case_trips_only_once_it_worsens():
    grid = cofail.load("case_RTS_GMLC")
    base = np.abs(oracle.solve(grid).flow) / grid.ratings
    worst = grid.link_ids[base.argmax()]
    assert base.max() > 1
    assert assert_rounds_equal_remove_and_solve(grid, [grid.link_ids.index("101-102")], "all").rounds == ()
    assert f"{worst} (" in run("cascade", grid.name, "101-102").stdout
    rises = [abs(oracle.solve(grid, [k]).flow[base.argmax()]) for k in range(len(grid.links))]
    worsening = grid.link_ids[np.argmax(rises)]
    assert worst in cofail.cascade(grid, [worsening]).rounds[0].tripped
    assert all(worst not in step.tripped for step in cofail.cascade(grid, [worsening], worsened_by=9).rounds)
    assert worst not in str(run_json("cascade", grid.name, worsening, "--worsened-by", 9)["rounds"])


def test_the_command():
    assert run_json("cascade", "case39", "5-6")["rounds"] == []
    assert run_json("cascade", "amplification", "4-7", "5-8")["rounds"] == [
        {"tripped": ["6-9"], "lost_load": 1, "foreseen": []}
    ]
    assert "trips 1 link in 1 round" in run("cascade", "amplification", "4-7", "5-8", "--trip", "worst").stdout
    assert "nothing can trip" in run("cascade", "case118", "30-38").stderr


def test_an_opening_stops_it():
    assert run_json("cascade", "case39", "4-14")["rounds"][0]["tripped"] == ["6-11"]
    assert run_json("cascade", "case39", "4-14", "--open-after", 0, "15-16")["rounds"] == []
    assert "out already" in refusal("cascade", "case39", "4-14", "--open-after", 1, "6-11")
    assert "the last round is 0" in refusal("cascade", "case39", "--open-after", 3, "6-11")
