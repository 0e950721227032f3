"""The causes of a collective effect, against flows from the oracle, and the length of every headline."""

import random
import re

import numpy as np
import pytest

import cofail
from cofail.failure.causes import braess_link, has_detours
from cofail.output.formats import amount
from cofail.output.maps import causes as maps
from cofail.output.sentences import causes
from cofail.output.sentences.failure import verdict
from cofail.result import details
from support import oracle
from support.grids import random_grid


def solved(grid, case):
    o, k = map(grid.link_ids.index, case.failed)
    return o, k, [oracle.solve(grid, failed).flow for failed in ([], [o], [k], [o, k])]


def is_one_sentence(text):
    return not re.search(r"[.?]\s+[A-Z0-9]", text)


@pytest.mark.parametrize("name", ["braess", "case39", "case118", "pipes"])
def test_the_link_of_a_braess_case_is_relieved(name):
    grid = cofail.load(name)
    for case in cofail.find(grid, "braess", top=15).cases:
        (o, k, (_, only_o, only_k, both)), outcome = solved(grid, case), details(cofail.fail(grid, case.failed))
        link, said = grid.link_ids.index(case.link), causes.harder_routes(outcome)
        assert link == braess_link(outcome)
        assert link not in (o, k)
        assert abs(both[link]) < max(abs(only_o[link]), abs(only_k[link]))
        assert case.link in said.headline
        assert is_one_sentence(said.lead)
        assert is_one_sentence(said.rest)
        for panel, before in zip(maps.harder_routes(outcome), (only_o, only_k), strict=True):
            moved = np.delete(np.abs(both - before), [o, k])
            assert np.delete(np.abs(panel.colouring.values), [o, k]) == pytest.approx(moved, abs=1e-6)


@pytest.mark.parametrize("name", ["inversion", "case39", "case118"])
def test_the_blocked_flow_outweighs_the_single_changes(name):
    grid = cofail.load(name)
    for case in cofail.find(grid, "inversion", top=10).cases:
        (o, k, (base, only_o, only_k, both)), outcome = solved(grid, case), details(cofail.fail(grid, case.failed))
        link = grid.link_ids.index(case.link)
        singles = only_o[link] + only_k[link] - 2 * base[link]
        missed, said = both[link] - base[link] - singles, causes.blocked_detours(outcome, link)
        assert has_detours(outcome)
        assert abs(missed) > abs(singles)
        assert f"sends {amount(grid, abs(only_o[k] - base[k]))} over" in said.lead
        assert f"sends {amount(grid, abs(only_k[o] - base[o]))} over" in said.lead
        assert f"{'adds' if missed * base[link] > 0 else 'pushes'} {amount(grid, abs(missed))}" in said.rest


@pytest.mark.parametrize("seed", range(30))
def test_a_headline_has_at_most_two_sentences(seed):
    grid, rng = random_grid(seed), random.Random(seed)
    for size in (0, 1, 2, 2, 3):
        outcome = details(cofail.fail(grid, rng.sample(grid.link_ids, min(size, len(grid.links)))))
        for about in (None, rng.randrange(len(grid.links))):
            assert all(map(is_one_sentence, verdict(outcome, about=about).sentences))


def test_a_large_error_is_never_called_nearly_right():
    result = cofail.fail(cofail.load("case39"), ["5-8", "28-29", "3-4"], ac=True)
    outcome = details(result.ac)
    assert np.abs(outcome.exact.flow - outcome.naive.flow).max() > 100
    assert "nearly right" not in verdict(outcome).text
