"""A cascade, the look ahead and a time series in AC, against a dense Newton and against single failures."""

import numpy as np
import pytest

import cofail
from cofail.failure.lookahead import lookahead_in_ac
from support import newton, oracle
from support.command import run, run_json
from support.files import as_in_references


def loading_by_newton(grid, out):
    solved = newton.solve(grid, out)
    return np.maximum(np.hypot(solved.p_from, solved.q_from), np.hypot(solved.p_to, solved.q_to)) / grid.ratings


def test_a_cascade_trips_what_ac_overloads():
    grid = as_in_references("case39")
    result, out = cofail.cascade(grid, ["4-14"], trip="worst", ac=True, q_limits=False), [grid.link_ids.index("4-14")]
    for step in result.rounds:
        if len(oracle.islands_of(grid, set(out))) > 1:
            break
        out.append(int(loading_by_newton(grid, out).argmax()))
        assert step.tripped == (grid.link_ids[out[-1]],)
    assert len(out) > 2


def test_a_cascade_that_leaves_no_solution_says_so():
    result = cofail.cascade(cofail.load("case39"), ["5-6", "6-7"], ac=True)
    assert (result.converged, result.rounds, np.isnan(result.lost_load)) == (False, (), True)
    assert run_json("cascade", "case39", "5-6", "6-7", "--ac")["lost_load"] is None
    assert (
        "no AC solution is found. That may mean a voltage collapse"
        in run("cascade", "case39", "5-6", "6-7", "--ac").stdout
    )
    assert result.plot().data


def test_the_look_ahead_equals_failing_each_link_too():
    grid = cofail.load("case39")
    ahead = lookahead_in_ac(grid, [grid.link_ids.index("6-7")], True)
    now = cofail.fail(grid, ["6-7"], ac=True).ac.vm
    for link, name in enumerate(grid.link_ids):
        if name != "6-7":
            ac = cofail.fail(grid, ["6-7", name], ac=True).ac
            assert ahead.diverges[link] != ac.converged
            assert ahead.peak[link] == pytest.approx(ac.loading.max(), abs=1e-5, nan_ok=True)
            assert ahead.violates[link] or not ((ac.vm > 0) & (ac.vm < 0.939) & (now > 0.94)).any()
    assert min(ahead.diverges.sum(), ahead.violates.sum()) > 0


def test_a_time_series_of_single_outages_is_judged_in_ac_in_every_hour(tmp_path):
    factors = [0.6, 0.7, 1.0, 0.65, 0.9, 0.62]
    (tmp_path / "hours.csv").write_text("hour,factor\n" + "".join(f"{k},{f}\n" for k, f in enumerate(factors)))
    grid = cofail.load("case39")
    series = cofail.timeseries(grid, profile=tmp_path / "hours.csv", order=1, ac=True, threads=1)
    for row, factor in zip(series.snapshots, factors, strict=True):
        solved = [cofail.fail(grid, [name], ac=True, load_factor=factor).ac for name in grid.link_ids]
        highest = max(ac.loading.max() for ac in solved if ac.converged)
        assert row.ac.peak == (pytest.approx(highest, abs=1e-4) if highest > 1 else None)
        assert row.ac.n_not_converged == sum(not ac.converged for ac in solved)
    assert (series.secure, series.worst[0].index, len(series.ac)) == (False, 2, 3)
    assert not any("Only the AC study checks" in note for note in series.notes)


def test_one_failure_names_the_load_that_was_never_served():
    assert "Before any outage," in run("fail", "case39", "1-2", "--load-factor", "1.3").stdout


def test_a_percentage_is_not_taken_for_a_factor_on_the_ratings():
    with pytest.raises(cofail.CofailError, match=r"for 90%, give 0\.9"):
        cofail.screen(cofail.load("case39"), rating_factor=90)
