import pytest

import cofail
from cofail.planning import reinforcement
from support.files import reference

GRID = cofail.load("case39")


@pytest.fixture(scope="module")
def every_link():
    return cofail.reinforce(GRID, threads=1)


def test_the_reference_excess_of_each_second_circuit(every_link):
    expected, found = reference("studies"), {option.double: option.excess.pair for option in every_link.options}
    assert found.keys() == set(GRID.link_ids)
    assert list(found.values()) == pytest.approx(sorted(found.values()))
    doubled = expected["case39_excess_with_a_link_doubled"]
    assert {link: found[link] for link in doubled} == pytest.approx(doubled, rel=1e-9)
    before = expected["excess"]["case39"]["pair"]
    assert {o.double for o in every_link.harmful} & doubled.keys() == {
        k for k, v in doubled.items() if v > before + 1e-3
    }


def test_a_screen_counts_a_second_circuit_and_its_twin_once():
    doubled = reference("studies")["case39_excess_with_a_link_doubled"]
    for link in ("23-24", "4-14"):
        assert cofail.screen(GRID, ac=False, double=link).excess.pair == pytest.approx(doubled[link], rel=1e-9)


def test_a_large_grid_gets_a_stated_shortlist_that_holds_the_best(monkeypatch, every_link):
    monkeypatch.setattr(reinforcement, "EVERY_LINK_UP_TO", 10)
    monkeypatch.setattr(reinforcement, "SHORTLIST", 10)
    short = cofail.reinforce(GRID, threads=1)
    assert short.options[:3] == every_link.options[:3]
    assert "tried beside only 10 of the 46 branches" in short.notes[-1]


def test_compare_sees_beyond_top():
    def flagged(**edit):
        return {
            row.failed for row in cofail.screen(GRID, ac=False, top=10**6, **edit).contingencies if row.kind == "new"
        }

    before, after = flagged(), flagged(double="5-6")
    change = cofail.compare(cofail.screen(GRID, ac=False, top=1), cofail.screen(GRID, ac=False, top=1, double="5-6"))
    assert (set(change.gone), set(change.appeared), change.n_kept) == (
        before - after,
        after - before,
        len(before & after),
    )
    assert ("5-6", "6-7") in change.gone
    with pytest.raises(cofail.CofailError, match="cover different contingencies"):
        cofail.compare(cofail.screen(GRID, ac=False), cofail.screen(GRID, ac=False, order=1))
