"""Edits and plans are lists of the same actions."""

import numpy as np
import pytest

import cofail
from cofail.model.action import AddLink, Double, ScaleLoad
from cofail.model.contingency import find_contingency
from cofail.output.sentences.actions import phrases
from cofail.planning.edits import without_edit
from cofail.powerflow.actions import apply
from cofail.powerflow.dc.damage import without
from cofail.security.settings import Settings
from support import oracle

CASE39 = cofail.load("case39")


@pytest.mark.parametrize("slack", ["reference", "loads"])
def test_a_plan_applied_as_edits_gives_a_grid_with_the_plans_flows(slack):
    kinds = set()
    for failed in (["5-6", "6-7"], ["21-22", "23-24"], ["4-14"]):
        relief = cofail.relieve(CASE39, failed, slack=slack, ac=False)
        damaged = without(relief.grid, find_contingency(relief.grid, failed))[0]
        for plan in relief.plans:
            edited = apply(damaged, plan.actions)
            assert set(CASE39.link_ids) - set(edited.link_ids) == {*failed, *plan.open}
            assert damaged.dc_load.sum() - edited.dc_load.sum() == pytest.approx(plan.shed, abs=1e-6)
            expected = plan.flows[np.isin(CASE39.link_ids, edited.link_ids)]
            assert oracle.solve(edited).flow == pytest.approx(expected, abs=1e-5)
            kinds.add(plan.kind)
    assert {"switching", "generators", "shedding"} <= kinds


def test_the_edits_of_a_study_are_actions():
    edits = Settings(double=("5-6", "6-7"), add=("4,14,0.0129,500",), load_factor=1.1).edits()
    assert edits == [AddLink("4", "14", 0.0129, 500), Double("5-6"), Double("6-7"), ScaleLoad(1.1)]
    assert phrases(edits, CASE39.words) == [
        "a new branch from 4 to 14 (reactance 0.0129 p.u., rating 500 MW)",
        "a second circuit beside 5-6 and 6-7",
        "all load scaled to 110%",
    ]


def test_taking_an_edit_back_renames_the_links_that_were_added_after_it():
    grid = cofail.load("case39")
    chosen = Settings(add=("1,3,0.01,500", "3,1,0.05,300"), double=("1-3", "3-1/2", "5-6"))
    left, renaming = without_edit(grid, chosen, "add", 0)
    before, after = chosen.apply(grid), left.apply(grid)
    assert (left.add, left.double) == (("3,1,0.05,300",), ("3-1", "5-6"))
    assert sorted(before.ratings[before.link_ids.index(old)] for old, new in renaming.items() if not new) == [500, 500]
    for old, new in renaming.items():
        if new:
            assert before.links.strength[before.link_ids.index(old)] == after.links.strength[after.link_ids.index(new)]
