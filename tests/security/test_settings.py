import numpy as np
import pytest

import cofail
from cofail.security.settings import Settings
from support import oracle
from support.command import refusal, run, run_json
from support.grids import random_grid, with_link_states

RTS = cofail.load("case_RTS_GMLC")


def test_maintenance_is_the_state_after_those_links_fail():
    split = 0
    for seed in range(80):
        grid = random_grid(seed)
        out = sorted({seed % len(grid.links), 5 * seed % len(grid.links)})
        studied, expected = Settings(out=[grid.link_ids[k] for k in out]).apply(grid), oracle.solve(grid, out)
        assert cofail.fail(studied, []).base == pytest.approx(np.delete(expected.flow, out), abs=1e-7)
        assert oracle.solve(studied).injection == pytest.approx(expected.injection, abs=1e-7)
        islands = len(expected.islands) > len(oracle.islands_of(grid))
        assert any("maintenance leaves" in warning for warning in studied.warnings) == islands
        split += islands
        with pytest.raises(cofail.CofailError, match="already out of service"):
            cofail.fail(studied, [grid.link_ids[out[0]]])
    assert split > 20


def test_with_one_link_out_single_outages_are_its_pairs():
    found = run_json("screen", "case39", "--no-ac", "--out", "5-6", "--order", 1)["contingencies"][0]
    assert (found["failed"], found["link"], round(found["loading"], 4)) == (["6-7"], "4-14", 2.1301)


def test_rating_sets_and_their_factor():
    sets = {"A": RTS.ratings, "B": 1.2 * RTS.ratings}
    grid = with_link_states(RTS, rating_sets=sets)
    assert cofail.screen(grid, ac=False, rating_set="b", rating_factor=0.5, order=1).grid.ratings == pytest.approx(
        0.6 * RTS.ratings
    )
    worst = cofail.screen(grid, ac=False, rating_set="B").contingencies[0]
    assert worst.loading == pytest.approx(1.5794612949091917 / 1.2)


def test_monitored_links():
    nodes, ends = RTS.nodes, list(zip(RTS.links.start, RTS.links.end, strict=True))
    wanted = {
        name
        for name, pair in zip(RTS.link_ids, ends, strict=True)
        if any(nodes.areas[k] == "3" for k in pair) and any(nodes.kv[k] <= 138 for k in pair)
    } | {"106-110"}
    everything = {(row.failed, row.link) for row in cofail.screen(RTS, ac=False).contingencies if row.kind == "new"}
    result = cofail.screen(RTS, ac=False, areas=[3], max_kv=138, monitor="110-106")
    found = {(row.failed, row.link) for row in result.contingencies if row.kind == "new"}
    assert set() < found == {row for row in everything if row[1] in wanted} < everything
    assert f"{120 - len(wanted)} of 120 branches are not monitored" in " ".join(result.notes)
    assert (
        run_json("screen", "case_RTS_GMLC", "--no-ac", "--areas", 3, "--max-kv", 138, "--monitor", "110-106")["counts"]
        == result.counts
    )
    assert cofail.screen(RTS, ac=False, monitor=["308-309"]).grid.monitored.sum() == 1


def test_a_grid_with_no_ratings_is_not_called_secure_and_a_margin_rates_it():
    said = run("screen", "case118", "--no-ac").stdout
    assert said.splitlines()[0].endswith("The screen has not checked any loading (no branch has a rating).")
    assert cofail.screen(cofail.load("lattice:4x4"), ac=False, order=1).secure is None
    assert "--margin" in said
    grid = cofail.load("case118")
    result, dispatch = cofail.screen(grid, ac=False, margin=0.2), oracle.base_dispatch(grid)
    worst = np.max([np.abs(oracle.solve(grid, out, dispatch).flow) for out in [(), *zip(range(186))]], axis=0)
    assert result.grid.ratings == pytest.approx(1.2 * np.maximum(worst, 0.01 * worst.max()))
    assert (result.single_counts.new_overload, result.counts.new_overload > 100) == (0, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rating-set Z", "no rating set 'Z'"),
        ("--rating-factor 0", "rating_factor must be"),
        ("--rating-factor nan", "rating_factor must be"),
        ("--margin -1", "margin must be"),
        ("--areas 1,9", "no area '9'. Its areas are 1, 2 and 3"),
        ("--min-kv 900", "Its voltages are 345 kV"),
        ("--out 5-99", "no branch '5-99'"),
        ("--min-loading 0", "min_loading must be"),
        ("--new-only --kind existing", "does not rank"),
    ],
)
def test_bad_settings_are_refused(flags, message):
    assert message in refusal("screen", "case39", *flags.split())


@pytest.mark.parametrize("options", [{"order": 4}, {"top": -1}, {"threads": 0}, {"marjin": 1}, {"contingencies": 5}])
def test_bad_options_in_python(options):
    with pytest.raises(cofail.CofailError):
        cofail.screen(RTS, ac=False, **options)
