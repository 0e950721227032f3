"""What the headlines say, against flows from the oracle."""

import math
import random
import re

import numpy as np
import pytest

import cofail
from cofail.model.words import number, percent
from cofail.output.sentences import screen
from cofail.output.sentences.failure import verdict
from cofail.output.sentences.key_figures import key_figures
from cofail.output.tables.forms import cells
from cofail.output.tables.scorecard import scorecard
from cofail.result import details
from support import oracle
from support.grids import random_grid, small_grid

NOT_A_NUMBER = re.compile(r"\bnan\b|\binf\b|\de[-+−]\d|None")


def headline(result):
    return screen.headline(details(result).assessment)


def loadings(grid, members):
    return np.abs(oracle.after(grid, members).flow) / grid.limits


@pytest.mark.parametrize("seed", range(60))
def test_the_worst_new_overload_leads_and_islands_come_next(seed):
    grid, rng = random_grid(seed), random.Random(seed)
    before, m = loadings(grid, []), len(grid.links)
    for size in (1, 2, 2, 2, 3):
        links = rng.sample(range(m), min(size, m))
        said, after = (
            verdict(details(cofail.fail(grid, [grid.link_ids[link] for link in links]))),
            loadings(grid, links),
        )
        new = after * ((after > 1.000001) & (before <= 1.000001))
        is_split = len(oracle.islands_of(grid, links)) > len(oracle.islands_of(grid))
        assert not NOT_A_NUMBER.search(said.text)
        if new.any():
            assert after[said.link] == pytest.approx(new.max())
            assert f"{grid.link_ids[said.link]} carries {percent(after[said.link])} of its rating" in said.lead
            if is_split:  # only a worse overload may push the split out of the headline, and never one that loses load
                is_harmless = oracle.after(grid, links).lost_load < 1e-6 and after.max() > new.max()
                assert "splits into" in (said.text if is_harmless else said.rest)
        elif is_split and oracle.solve(grid).flow.any() and (after <= before + 0.05).all():
            assert "splits into" in said.lead
        if (after > 1.000001).any():
            assert said.tone == "danger"
            assert percent(after.max()) in said.text
            assert not re.search(r"No (\w+ )?branch is overloaded", said.text)


def test_a_generator_and_a_bus_are_called_so():
    grid = cofail.load("case39")
    unit = len(grid.links) + grid.generator_ids.index("30")
    said = verdict(details(cofail.fail(grid, ["gen:30"])))
    assert said.text.startswith("With generator 30 out, ")
    assert f"to {percent(loadings(grid, [unit])[said.link])} of its rating" in said.text
    assert "The remaining generation makes up for the 250 MW that has failed." in said.text
    assert "split" not in said.text
    assert verdict(details(cofail.fail(grid, ["bus:16"]))).text.startswith("With bus 16 out, ")


def test_a_member_with_no_solution_of_its_own_leaves_no_naive_answer():
    grid = small_grid([(1, 2, 1, 200), (1, 2, 1, 200), (1, 2, -1, 200)], {1: 100, 2: -100})
    result = cofail.fail(grid, ["@1", "@3"])
    text = " ".join([verdict(details(result)).text, *key_figures(result)])
    assert "There is no naive answer, because the outage of line 1-2 alone has no solution." in text
    assert "predicts" not in text
    assert not NOT_A_NUMBER.search(text)


def test_numbers_are_written_out():
    assert [number(value) for value in (120.4, 123456.0, 0.000114)] == ["120", "123,456", "0.000114"]


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("order", [1, 2])
def test_no_screen_sounds_like_an_all_clear_while_anything_is_overloaded_or_unchecked(seed, order):
    grid = random_grid(seed, most_nodes=7)
    said, m = headline(cofail.screen(grid, ac=False, order=order)), len(grid.links)
    groups = [[], *([a] for a in range(m)), *([a, b] for a in range(m) for b in range(a) if order == 2)]
    assert not NOT_A_NUMBER.search(said.text)
    if any((loadings(grid, group) > 1.000001).any() or oracle.after(grid, group).lost_load > 1e-6 for group in groups):
        assert said.tone == "danger"
        assert "secure" not in said.text
    elif not np.isfinite(grid.limits).all():
        assert said.tone == "surprise"
        assert re.search("cannot say", said.lead)


def test_the_screen_names_the_worst_worsened_overload():
    grid = cofail.load("case30")
    after = loadings(grid, [grid.link_ids.index(link) for link in ("4-12", "12-13")])[grid.link_ids.index("15-23")]
    wanted = f"With 4-12 and 12-13 both out, line 15-23 carries {percent(after)} of its rating, up from"
    (worst,) = details(cofail.screen(grid, ac=False)).assessment.findings.only("worsened_overload")[:1]
    assert screen.finding_sentence(grid, worst).startswith(wanted)


def test_loadings_below_the_rating_are_not_called_overloads():
    result = cofail.screen(cofail.load("case39"), ac=False, rating_factor=2.5, min_loading=0.6)
    findings = result.to_frame("findings")
    worst = findings[findings["link"].notna()].iloc[0]
    assert (worst["members"], worst["link"], percent(worst["loading"])) == ("5-6 + 6-7", "4-14", "85%")
    assert set(findings["finding"]) == {"high_loading", "lost_load"}
    assert "overload" not in headline(result).text


def test_triples_and_generators_are_counted_as_such():
    grid = cofail.load("case30")
    m, n = len(grid.links), len(grid.links) + len(grid.generators)
    for options, totals in (
        ({"order": 3}, {"N-1": m, "N-2": math.comb(m, 2), "N-3": math.comb(m, 3)}),
        ({"with_generators": True}, {"N-1": n, "N-2": math.comb(n, 2)}),
    ):
        rows = cells(scorecard(details(cofail.screen(grid, ac=False, **options)).assessment))
        assert {row[0]: row[1] for row in rows[1:]} == {title: f"{total:,}" for title, total in totals.items()}
