"""A time series against the screen of each snapshot alone."""

import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import cofail
from cofail.model.point import GivenSnapshots
from cofail.planning.timeseries import job
from cofail.powerflow.dc import mesh
from support import oracle
from support.brute import OVER, with_ratings
from support.files import MATPOWER, reference
from support.grids import random_grid, small_grid

RTS = cofail.load("case_RTS_GMLC")


def varying(grid, seed, n=16):
    """The grid with snapshots whose loads and ratings wander."""
    rng, point = np.random.default_rng(seed), grid.operating_point
    loads = point.nodes.load * rng.uniform(0.5, 1.3, (n, 1)) * rng.uniform(0.8, 1.2, (n, len(point.nodes)))
    ratings = point.links.rating_sets["A"] * rng.uniform(0.95, 1.05, (n, len(point.links)))
    series = GivenSnapshots.of(
        [f"t{k}" for k in range(n)], point, {"nodes.load": loads, "links.rating_sets.A": ratings}
    )
    return replace(grid, snapshots=series)


def assert_equals_the_screens(grid, indices=None, **options):
    series = cofail.timeseries(grid, snapshots=indices, top=10**6, threads=1, **options)
    pairs, links = defaultdict(dict), defaultdict(set)
    for row in series.snapshots:
        alone = cofail.screen(grid.at(row.index), ac=False, top=10**6, **options)
        new = [found for found in alone.contingencies if found.kind == "new"]
        assert (row.counts, row.n_singles) == (alone.counts, alone.single_counts.new_overload)
        assert row.loading == (pytest.approx(new[0].loading) if new else None)
        base = np.abs(cofail.fail(alone.grid, []).base) / alone.grid.limits
        assert row.peak == pytest.approx(
            max(base.max(), *(found.loading for found in (*alone.contingencies, *alone.singles)))
            if new or alone.singles
            else row.peak
        )
        for found in new:
            pairs[found.failed].setdefault(row.index, found.loading)
        for link in [*(found.link for found in (*new, *alone.singles)), *np.array(alone.grid.link_ids)[base > OVER]]:
            links[link].add(row.index)
    assert {row.failed: row.n_snapshots for row in series.recurring} == {pair: len(at) for pair, at in pairs.items()}
    for row in series.recurring:
        assert (
            row.loading
            == pytest.approx(max(pairs[row.failed].values()))
            == pytest.approx(pairs[row.failed][row.snapshot])
        )
    assert {row.link: set(row.snapshots) for row in series.links} == links
    assert [row.n_snapshots for row in series.recurring] == sorted(map(len, pairs.values()), reverse=True)
    return series


@pytest.mark.parametrize("family", [{}, {"negative": True}, {"ties": True}], ids=str)
def test_many_snapshots_at_once(monkeypatch, family):
    monkeypatch.setattr(mesh, "BLOCK", 4)
    total = 0
    for seed in range(8):
        grid, rng = random_grid(seed, most_nodes=16, **family), random.Random(seed)
        grid = with_ratings(grid, [max(abs(flow), 5) * rng.uniform(1, 3) for flow in cofail.fail(grid, []).base])
        options = [{}, {"min_loading": 0.9}, {"min_loading": 1.1, "min_increase": 0.2}][seed % 3]
        monkeypatch.setattr(job, "_MOST_HELD", 50 if seed == 3 else 10**6)
        total += assert_equals_the_screens(varying(grid, seed, 12), new_only=True, **options).n_pairs
    assert total > 50


def test_pairs_that_nearly_cut_the_grid_or_have_no_solution():
    links = [
        (1, 2, 10, 70),
        (1, 2, 10, 70),
        (1, 3, 1e-4, 40),
        (3, 2, 10, 40),
        (2, 4, 5, 50),
        (2, 4, -5, 90),
        (2, 4, 7, 90),
        (2, 4, 4, 90),
    ]
    series = assert_equals_the_screens(varying(small_grid(links, {1: 100, 2: -50, 4: -50}), 0), new_only=True)
    assert series.snapshots[0].counts.singular == 1
    assert ("1-2", "1-2/2") in [row.failed for row in series.recurring]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"with_generators": True},
        {"new_only": True, "double": "310-311", "out": "gen:101", "load_factor": 1.05, "slack": "loads"},
    ],
    ids=str,
)
def test_the_full_study_and_the_settings(options):
    assert assert_equals_the_screens(RTS, slice(5720, 5734 if "new_only" in options else 5724), **options).n_pairs


def test_a_grid_with_settings_applied_keeps_them_in_every_snapshot():
    edits = {"double": "310-311", "load_factor": 1.05}
    studied = cofail.screen(RTS, ac=False, order=1, **edits).grid
    assert cofail.fail(studied.at(5727), []).base == pytest.approx(cofail.fail(RTS.at(5727), [], **edits).base)
    hours = {"snapshots": "5726:5728", "new_only": True}
    assert cofail.timeseries(studied, **hours).snapshots == cofail.timeseries(RTS, **hours, **edits).snapshots


def test_the_reference_counts_of_rts_gmlc():
    series = cofail.timeseries(RTS, snapshots="4590:5730", new_only=True, threads=1)
    counts = {str(row.index): row.counts.new_overload for row in series.snapshots}
    counts["0"] = cofail.screen(RTS.at(0), ac=False).counts.new_overload
    assert counts.items() >= reference("studies")["case_RTS_GMLC_new_overload_by_snapshot"].items()


@pytest.mark.slow
def test_the_recurring_pairs_of_germany():
    series = cofail.timeseries(cofail.load("germany"), slack="reference", whole_lines=True)
    assert (series.n_pairs, series.n_always) == (82_482, 205)


@pytest.mark.slow
def test_a_change_table_of_a_large_grid():
    grid = cofail.load("case_ACTIVSg2000", profile=MATPOWER / "scenarios_ACTIVSg2000.m")
    assert (len(grid.snapshots), grid.at(0).point.nodes.load.sum()) == (8784, pytest.approx(31_227.9))
    assert_equals_the_screens(grid, slice(100, 8784, 700), new_only=True)


def test_a_snapshot_is_the_base_dispatch_rebalanced():
    areas, base = np.array(RTS.nodes.areas), RTS.point.nodes.load
    for index in (0, 5727):
        supply, demand, headroom = oracle.base_dispatch(RTS)
        for area, total in zip("123", RTS.snapshots.values[index], strict=True):
            demand[areas == area] += base[areas == area] * (total / base[areas == area].sum() - 1)
        assert cofail.fail(RTS.at(index), []).base == pytest.approx(
            oracle.solve(RTS, (), (supply, demand, headroom)).flow
        )


@pytest.mark.slow
def test_the_worst_hours_get_the_ac_study():
    series = cofail.timeseries(RTS, snapshots="2020-01-01 00:00..2020-01-01 03:00", new_only=True, ac=True, threads=1)
    assert [row.index for row in series.snapshots] == [0, 1, 2, 3]
    assert list(series.ac) == [row.index for row in series.worst[:3]]
    index = series.worst[0].index
    assert series.ac[index].counts == cofail.screen(RTS.at(index), new_only=True, ac=True).ac.counts


@pytest.mark.parametrize(
    ("choice", "text"),
    [("5", "as A:B"), ("a:b", "as A:B"), ("9000:", "holds no snapshot"), ("2031-01-01..", "no snapshot at")],
)
def test_a_bad_choice_of_snapshots(choice, text):
    with pytest.raises(cofail.CofailError, match=text):
        cofail.timeseries(RTS, snapshots=choice)
