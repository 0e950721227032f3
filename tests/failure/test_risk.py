"""Risk, against the reference and against enumerating every set with the oracle."""

import itertools
import math
import random
from dataclasses import asdict, replace

import numpy as np
import pytest

import cofail
from cofail.failure.risk import cascades
from cofail.failure.risk.sampling import Sampler
from cofail.failure.risk.storms import Storm, typical_storm, under
from cofail.grids.catalogue import CASES
from cofail.output.sentences.risk import headline
from support import oracle
from support.command import refusal, run_json
from support.files import AS_IN_REFERENCES, reference, shared
from support.grids import random_grid

REFERENCE = reference("operations")["risk"]


def by_oracle(grid, members):
    base, m = oracle.solve(grid).flow, len(grid.links)
    levels = np.where(abs(base) > (1 + 1e-6) * grid.limits, abs(base) + 0.05 * grid.limits, (1 + 1e-6) * grid.limits)
    out, first = list(members), oracle.after(grid, members)
    naive = base + sum(oracle.after(grid, [k]).flow - base for k in members)
    naive[[k for k in members if k < m]] = 0
    last = first
    while going := np.flatnonzero(abs(last.flow) > levels).tolist():
        last = oracle.after(grid, out := out + going)
    trips = last is not first
    return np.array([trips, trips and not (abs(naive) > levels).any(), first.lost_load, last.lost_load])


def test_the_reference_holds_from_a_table(tmp_path):
    rows = [f"{name};{100 * value:g} %" for name, value in REFERENCE["probabilities"].items()]
    (path := tmp_path / "chances.csv").write_text("\n".join(["Element;Probability", *rows, ""]))
    found = run_json("risk", "case39", "--probabilities", path, *AS_IN_REFERENCES)
    assert found["risk"] == pytest.approx(REFERENCE["risk"], rel=1e-9)
    assert set(found["error"].values()) == {0}


@pytest.mark.parametrize("kind", [{}, {"negative": True}, {"ties": True}, {"references": 2}], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_every_figure_is_that_of_enumeration(seed, kind):
    grid, rng = random_grid(seed, most_nodes=8, **kind), random.Random(seed)
    names = [*grid.link_ids, *(f"gen:{name}" for name in grid.generator_ids)]
    chances = {k: rng.choice([0.02, 0.3, 0.7, 1]) for k in rng.sample(range(len(names)), min(4, len(names)))}
    sets = [own for n in range(len(chances) + 1) for own in itertools.combinations(chances, n)]
    figures = np.array([by_oracle(grid, list(own)) for own in sets])

    def weights(given):
        return np.array([math.prod(p if k in own else 1 - p for k, p in given.items()) for own in sets])

    found, lost = cofail.risk(grid, probabilities={names[k]: p for k, p in chances.items()}), figures[:, 3]
    assert list(asdict(found.risk).values()) == pytest.approx(weights(chances) @ figures, abs=1e-4)
    for row in found.by_size:
        assert row.lost_load == pytest.approx(
            weights(chances) @ (lost * [len(s) == row.n_failed for s in sets]), abs=1e-4
        )
    for row in found.curve:
        assert weights(chances) @ (lost > row.lost_load + 1e-6) - 1e-9 <= row.probability
        assert row.probability <= weights(chances) @ (lost > row.lost_load - 1e-6) + 1e-9
    for row in (row for row in found.elements if row.probability < 1):
        safe = chances | {names.index(row.element): 0}
        assert row.removed == pytest.approx((weights(chances) - weights(safe)) @ lost, abs=1e-4)
    assert max((row.risk for row in found.sets), default=0) == pytest.approx((weights(chances) * lost).max(), abs=1e-4)


@pytest.mark.parametrize("name", ["germany", "case1354pegase"])
def test_the_kernel_follows_the_cascades_of_a_large_grid(name):
    grid = cofail.load(name)
    assert cascades.suits_kernel(grid)
    found = cofail.risk(grid, storm=Storm(**vars(typical_storm(grid)) | {"probability": 0.8}), draws=200, top=5)
    assert [row.lost_load for row in found.sets] == pytest.approx(
        [cofail.cascade(grid, r.failed).lost_load for r in found.sets]
    )
    assert found.sets[0].lost_load > 0


def test_sets_are_drawn_with_their_true_frequencies():
    chance = np.array([0.9, 0.5, 0.2, 0.05, 0.4, 0.6, 0.01, 0.3] * 3)
    sampler, seen = Sampler(chance, 20_000), np.zeros(24)
    for piece in sampler.pieces():
        for own, weight in zip(*sampler.sets(piece, 1), strict=True):
            assert len(set(own)) == len(own)
            seen[list(own)] += weight
    assert seen == pytest.approx(chance, abs=0.015)


@pytest.mark.parametrize("scale", [0.03, 0.5])
def test_error_bars_cover_the_exact_value_as_often_as_they_claim(scale):
    grid, rng = cofail.load("case39"), random.Random(2)
    chances = {name: scale * rng.random() for name in grid.link_ids[5:19]}
    exact = cofail.risk(grid, probabilities=chances)
    assert exact.exact
    misses = []
    for seed in range(100):
        found = cofail.risk(grid, probabilities=chances, draws=600, seed=seed)
        misses.append(
            [abs(getattr(found.risk, k) - v) / getattr(found.error, k) for k, v in asdict(exact.risk).items()]
        )
    assert 0.58 < (np.array(misses) < 1).mean() < 0.78
    assert 0.9 < (np.array(misses) < 2).mean() < 0.99


def test_a_seed_gives_the_same_result_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr("cofail.running.runner.WORTH_PROCESSES", 0)
    grid = cofail.load("case_RTS_GMLC")
    one, two, other = (cofail.risk(grid, draws=2000, seed=seed, threads=n) for seed, n in ((1, 1), (1, 2), (2, 1)))
    assert (one.risk, one.error, one.sets, one.elements) == (two.risk, two.error, two.sets, two.elements)
    assert other.risk != one.risk


def test_the_rates_of_rts_gmlc_are_read_as_they_are_and_bundled():
    grid = cofail.load("case_RTS_GMLC")
    read, own = (
        cofail.risk(grid, probabilities=path, draws=300) for path in (shared("data/rts-gmlc/branch.csv"), None)
    )
    assert read.elements == own.elements
    assert {row.element: row.probability for row in own.elements}["101-102"] == pytest.approx(3.84 / 8763.84)


def test_a_storm_fails_a_line_by_its_length_inside_the_circle():
    grid, storm = cofail.load("case_RTS_GMLC"), typical_storm(cofail.load("case_RTS_GMLC"))
    along = np.linspace(0, 1, 4001)[:, None]
    lon, lat = (
        np.radians(v[grid.links.start] + along * (v[grid.links.end] - v[grid.links.start]))
        for v in (grid.nodes.x, grid.nodes.y)
    )

    def km(lon, lat, other_lon, other_lat):
        half = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
        return 2 * 6371 * np.arcsin(np.sqrt(half))

    inside = km(lon, lat, *np.radians([storm.x, storm.y]))[1:] < storm.radius
    length = (km(lon[1:], lat[1:], lon[:-1], lat[:-1]) * inside).sum(axis=0) * (np.array(grid.links.kinds) == "line")
    assert under(grid, storm) == pytest.approx(1 - 0.7 ** (length / (2 * storm.radius)), abs=2e-3)
    assert np.count_nonzero(length) > 5


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("case9")])
def test_a_storm_can_be_dropped_on_every_bundled_grid(name):
    grid = cofail.load(name)
    assert len(cofail.risk(grid, storm=str(typical_storm(grid)), draws=40).elements) > 1


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        ("element,probability\n5-6,1.5\n", [], "line 2: 'probability' is '1.5', and must be from 0 to 1"),
        ("element,probability\n5-6,0.1\n5-99,0.1\n", [], "line 3: case39 has no branch"),
        ("element,probability\n5-6,0.1\n6-5,0.1\n", [], "line 3: 5-6 is given twice"),
        ("element,rate,duration [weeks]\n5-6,1,1\n", [], "must be in h, d or min"),
        ("element,rate,duration,unit\n5-6,2,3,days\n", [], "the column 'unit' is not read"),
        ("element,rate\n5-6,1\n", [], "is no table of probabilities"),
        ("", ["--storm", "500,500,1,0.5"], "touches no line"),
        ("", ["--storm", "0,0,1,50"], "from 0 to 1"),
        ("", ["--storm", "0,0,1"], "four numbers"),
        ("", [], "has no outage rates"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, options, said, tmp_path):
    (path := tmp_path / "chances.csv").write_text(table)
    assert said in refusal("risk", "case39", *options, *(["--probabilities", path] if table else []))


def test_links_that_are_not_monitored_trip_too():
    grid, failed = cofail.load("case39"), ["5-6", "6-7"]
    lost = by_oracle(grid, [grid.link_ids.index(link) for link in failed])[-1]
    settings = {"monitor": ["1-2"], "slack": "reference"}
    assert lost > 1000
    assert cofail.cascade(grid, failed, **settings).lost_load == pytest.approx(lost)
    assert cofail.risk(grid, probabilities=dict.fromkeys(failed, 1), **settings).risk.lost_load == pytest.approx(lost)


def test_an_overload_that_is_there_before_any_failure_leads():
    said = headline(cofail.risk(cofail.load("case39"), probabilities={"26-28": 0.1}, out=["5-6", "6-7"]))
    assert said.lead.startswith("Before anything fails, line 4-14 carries 213% of its rating")
    assert said.tone == "danger"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("element,element 2,probability\n5-6,6-7,0.05\n", "'element 2' names further elements"),
        ("name,element,probability\nTower,5-6,0.05\ntower,6-7,0.05\n", "several rows have 'tower'"),
    ],
)
def test_a_table_in_which_elements_fail_together_is_refused(tmp_path, text, named):
    (path := tmp_path / "chances.csv").write_text(text)
    assert named in refusal("risk", "case39", "--probabilities", path)


def test_an_edit_does_not_move_a_grid_that_has_no_coordinates_under_its_storm():
    grid = cofail.load("case39")
    nodes = grid.network.nodes.setting(slice(None), drawn_x=np.nan, drawn_y=np.nan)
    grid = replace(grid, network=replace(grid.network, nodes=nodes))
    storm = typical_storm(grid)
    plain, edited = (cofail.risk(grid, storm=storm, draws=50, **more) for more in ({}, {"add": ["20,29,0.1,0"]}))
    before, after = ({row.element: row.probability for row in each.elements} for each in (plain, edited))
    after.pop("20-29", None)
    assert after == pytest.approx(before)
