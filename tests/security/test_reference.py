"""Figures that were computed elsewhere, and what must hold on real grids."""

import random

import numpy as np
import pytest

import cofail
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages
from cofail.result import details
from support.command import run_json
from support.files import AS_IN_REFERENCES, as_in_references, reference

SMALL = ["case30", "case39", "case_RTS_GMLC", "case_ACTIVSg500", "case1354pegase", "case_ACTIVSg2000"]


@pytest.mark.parametrize("name", [*SMALL, "case9241pegase"])
def test_counts_and_the_worst_new_overload(name):
    expected = reference("screen" if name in SMALL else "screen-large")[name]
    for flags in [[], ["--new-only"]] if name in SMALL[:4] else [["--new-only"]]:
        found = run_json("screen", name, *flags, *AS_IN_REFERENCES)
        assert {key: found["counts"][key] for key in expected["counts"]} == expected["counts"]
        worst = found["contingencies"][0]
        for key, value in expected["worst_new"].items():
            assert worst[key] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value)
        assert (found["counts"]["islanding_new_overload"] is None) == bool(flags)


def test_pairs_that_island():
    assert (
        cofail.screen(as_in_references("case39"), ac=False).counts.items()
        >= reference("screen-islanding")["case39"].items()
    )


@pytest.mark.parametrize("name", ["case30", "case_RTS_GMLC"])
def test_relief(name):
    expected = reference("relieve")[name]
    found = run_json("relieve", name, *expected["failed"])
    best = next(option for option in found["options"] if len(option["open"]) == 1)
    assert best["open"] == [expected["open"]]
    assert (found["peak"], best["peak"]) == pytest.approx((expected["peak"], expected["peak_after"]))


def everything(grid, threads):
    rows = []
    result = cofail.screen(grid, ac=False, threads=threads, on_overloads=rows.extend)
    known = details(result)
    internal = {
        "grid": None,
        "_details": (list(known.assessment.findings), known.assessment.counts, known.hidden_links),
    }
    return rows, vars(result) | internal


def test_threads_change_nothing_and_each_pair_agrees_with_a_direct_solution():
    grid = cofail.load("case1354pegase")
    rows, result = everything(grid, 1)
    assert everything(grid, 3) == (rows, result)

    # The links most to blame, with partners drawn from those that the screen names and from all others.
    ids, rng, limit = grid.link_ids, random.Random(1), (1 + 1e-6) * grid.limits
    position, reported = {name: k for k, name in enumerate(ids)}, {}
    for row in rows:
        reported.setdefault(tuple(position[name] for name in row.failed), set()).add(position[row.link])
    blamed = [position[name] for name in list(result["blame"])[:30]]
    drawn = [tuple(sorted({rng.choice(blamed), rng.randrange(len(ids))})) for _ in range(400)]
    for pair in [*rng.sample(sorted(reported), 200), *(pair for pair in drawn if len(pair) == 2)]:
        outages = Outages(grid, pair)
        before = np.abs([base_case(grid).flow, *(outages.state([k]).flow for k in pair)]).max(axis=0)
        new = (np.abs(outages.state(pair).flow) > limit) & (before <= limit)
        assert reported.get(pair, set()) == set(np.flatnonzero(new))


def test_top_shortens_rankings_and_no_count():
    grid = cofail.load("case_ACTIVSg500")
    whole, short = cofail.screen(grid, ac=False, top=10**6), cofail.screen(grid, ac=False, top=7)
    assert (short.counts, short.links, short.blame) == (whole.counts, whole.links, whole.blame)
    assert (short.contingencies[:7], short.hidden) == (whole.contingencies[:7], whole.hidden[:7])
    for cause in ("bridge", "cut", "bridges"):
        ranked = [[row for row in result.islanding if row.cause == cause] for result in (short, whole)]
        assert ranked[0] == ranked[1][:7]
    for name in whole.blame:
        worst = next(row for row in whole.contingencies if name in row.failed)
        assert worst in list(details(short).assessment.findings.about(grid.link_ids.index(name)))
    assert cofail.screen(grid, ac=False, top=0).counts == whole.counts
