"""A screen includes AC by default, as far as that is quick, and says what it has left to the DC model."""

import pytest

import cofail
from cofail.output.sentences.screen import headline
from cofail.output.tables.forms import cells
from cofail.output.tables.scorecard import scorecard
from cofail.result import details
from cofail.security.ac.reach import AcWork
from cofail.security.findings import Order
from cofail.security.settings import Settings
from support.command import refusal, run, run_json
from support.files import reference

CASE39 = Settings(slack="reference").apply(cofail.load("case39"))

COLLAPSED = """
function mpc = collapsed
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 900 300 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 900 0 900 -900 1 100 1 2000 0];
mpc.branch = [1 2 0.01 0.4 0 {rating} 0 0 0 0 1 -360 360; 1 2 0.01 0.4 0 {rating} 0 0 0 0 1 -360 360];
"""


def test_the_default_finds_what_lightsim2grid_finds_in_ac():
    found = {(*row.failed, row.link): row.loading for row in cofail.screen(CASE39).ac.contingencies}
    for *case, loading, _ in reference("ac-screen/case39")["overloads"]:
        assert found[tuple(case)] == pytest.approx(loading, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "pairs", "singles"),
    [
        ("case_ACTIVSg500", Order.PAIRS, Order.SINGLES),  # 500 buses × 177,906 pairs
        ("case1354pegase", Order.SINGLES, Order.SINGLES),
        ("case9241pegase", Order.SINGLES, Order.SINGLES),  # 9,241 buses × 16,049 outages is 1.5·10⁸
        ("pipes", None, None),
    ],
)
def test_the_limit_is_on_buses_times_contingencies(name, pairs, singles):
    work = AcWork(cofail.load(name))
    assert (work.reach(Order.PAIRS), work.reach(Order.SINGLES), work.reach(Order.TRIPLES)) == (pairs, singles, None)


def test_pairs_beyond_the_limit_are_left_to_dc_and_the_verdict_says_so():
    result = cofail.screen(CASE39, ac_limit=39 * 1035 - 1)
    assert (result.ac.counts.solved, result.ac.singles.counts) == (0, cofail.screen(CASE39, order=1).ac.counts)
    assert result.counts == cofail.screen(CASE39, ac=False).counts
    said = headline(details(result).assessment)
    assert "line 4-14 carries 213% of its rating in DC" in said.lead
    assert said.rest.startswith("The screen has not checked 1,035 pairs in AC, which would take about ")
    assert cells(scorecard(details(result).assessment))[2][2:5] == ("243", "not checked", "not checked")
    assert cofail.screen(CASE39, ac_limit=39 * 1035).ac.counts.solved == 1035


def test_a_list_beyond_the_limit_is_not_secure():
    options = {"contingencies": [["1-2"], ["1-39"]], "rating_factor": 3}
    result = cofail.screen(CASE39, ac_limit=39 * 2 - 1, **options)
    assert (result.ac, result.secure) == (None, None)
    assert "the voltages and the AC flows, which would take about" in headline(details(result).assessment).rest
    assert cofail.screen(CASE39, **options).ac.counts.solved == 2


def test_the_command_gives_the_dc_result_first_and_can_skip_ac():
    done = run("screen", "case39", "--slack", "reference")
    assert "The DC result: With 5-6 and 6-7 both out, line 4-14 carries 213%" in done.stderr
    assert done.stdout.startswith("With 5-6 and 6-7 both out, line 13-14 carries 227% of its rating in AC.")
    assert [run_json("screen", "case39", flag)["ac"] for flag in ("--no-ac", "--new-only")] == [None, None]
    assert run_json("screen", "case39", "--order", 1, "--no-q-limits")["ac"]["counts"]["solved"] == 46
    assert "contradict" in refusal("screen", "case39", "--no-ac", "--ac-all")


@pytest.mark.parametrize(("rating", "secure"), [(2000, None), (800, False)])
def test_a_base_case_with_no_ac_solution_keeps_its_dc_result(tmp_path, rating, secure):
    (path := tmp_path / "collapsed.m").write_text(COLLAPSED.format(rating=rating))
    fields = run_json("screen", path, "--order", 1)
    assert (fields["secure"], fields["ac"]) == (secure, None)
    assert [row["loading"] for row in fields["contingencies"]] == [900 / 800] * 2 * (secure is False)
    assert "because the base case has no AC solution" in fields["verdict"]
    assert "mismatch" in " ".join(fields["notes"])


def test_a_dc_overload_stands_where_ac_finds_no_solution():
    """With the reference held to its reactive limits, the worst pair of case39 has no AC solution."""
    said = headline(details(cofail.screen(cofail.load("case39"))).assessment)
    assert said.lead.startswith("With 5-6 and 6-7 both out, line 4-14 carries 213% of its rating in DC, and no AC")
