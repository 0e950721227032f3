"""Every finding and every verdict of a screen, against solving each contingency by itself."""

import itertools
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.output.documents.report import render
from cofail.output.sentences.screen import headline
from cofail.result import details
from cofail.security.settings import Settings
from support import newton, oracle
from support.brute import OVER, with_ratings
from support.command import run, run_json
from support.files import read_csv, shared
from support.grids import random_grid, small_grid
from support.markup import Parsed

CASE39 = cofail.load("case39")
ALL_CLEAR = re.compile(r"is secure against|\b[Nn]o \w+( \w+)? is overloaded|found no|none causes|nothing is overloaded")


def groups_of(n, order):
    return [group for size in range(order + 1) for group in itertools.combinations(range(n), size)]


def expected_in_dc(grid, order):
    """Give the value of each finding by its kind, its members and its link."""
    solved = {group: oracle.solve(grid, group) for group in groups_of(len(grid.links), order)}
    found = {}
    for group, solution in solved.items():
        earlier = [solved[part] for part in {(), *zip(group)} - {group}]
        failed, loading = tuple(grid.link_ids[k] for k in group), np.abs(solution.flow) / grid.limits
        before = np.max([np.abs(each.flow) / grid.limits for each in earlier] or [0 * loading], axis=0)
        for link in np.flatnonzero(loading > OVER):
            kind = "base" if not group else "new" if before[link] <= OVER else "worsened"
            if kind != "worsened" or loading[link] - before[link] >= 0.05 - 1e-9:
                found[f"{kind}_overload", failed, grid.link_ids[link]] = loading[link]
        if solution.lost_load > max((each.lost_load for each in earlier), default=0) + 1e-6:
            found["lost_load", failed, None] = solution.lost_load
    return found


@pytest.mark.parametrize("order", [1, 2])
def test_the_findings_are_those_of_solving_each_contingency(order):
    kinds = set()
    for seed in range(40):
        grid = random_grid(seed)
        result, expected = cofail.screen(grid, ac=False, order=order, top=1, threads=1), expected_in_dc(grid, order)
        rows = list(details(result).assessment.findings)
        assert len(rows) == len(expected)
        found = {(row.finding, row.failed, row.link): row.loading if row.link else row.lost_load for row in rows}
        assert found == pytest.approx(expected, rel=1e-6)
        assert (result.secure is False) == bool(expected)
        kinds |= {row.finding for row in rows}
    assert kinds == {"base_overload", "new_overload", "worsened_overload", "lost_load"}


def test_a_voltage_that_starts_outside_its_limits_is_still_watched():
    """The generator at bus 170 holds 0.929 p.u. until the outage takes it to its reactive limit."""
    grid = cofail.load("case300")
    for options in ({"order": 1}, {"contingencies": [["151-170"]]}):
        ac = cofail.screen(grid, ac=True, top=10**4, threads=1, **options).ac
        (row,) = (row for row in ac.worsened_voltages if (row.failed, row.node) == (("151-170",), "170"))
        assert (row.prior_vm, row.vm) == pytest.approx((0.929, 0.871), abs=5e-4)


def test_load_that_is_cut_off_is_a_finding_in_both_models():
    grid = cofail.load("case118")
    frame = cofail.screen(grid, contingencies=[["12-117"]], ac=True).to_frame("findings")
    lost = frame[frame["finding"] == "lost_load"]
    assert dict(zip(lost["model"], lost["lost_load"], strict=True)) == pytest.approx({"dc": 20, "ac": 20})


def test_a_list_shows_what_its_entries_inherit_from_one_member():
    """No other row would show that 21-22 alone overloads a line."""
    result = cofail.screen(CASE39, ac=False, contingencies=[["21-22", "1-2"]])
    assert result.secure is False
    assert "inherited_overload" in set(result.to_frame("findings")["finding"])


def test_a_misspelt_entry_is_named_in_the_headline(tmp_path):
    fields = run_json("screen", "case_RTS_GMLC", "--contingencies", shared("inputs/practice/rts-wrong-bus.con"), "--ac")
    assert fields["secure"] is not True
    assert f"“{fields['unsolved'][0]['name']}”" in fields["verdict"]


TRIANGLE = """
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 220 1 1.1 {vmin};
2 1 {load} 20 0 0 1 1 0 220 1 1.1 {vmin};
3 1 60 20 0 0 1 1 0 220 1 1.1 {vmin};
{spur_bus}];
mpc.gen = [1 {total} 0 900 -900 1 100 1 2000 0];
mpc.branch = [
1 2 0.01 0.08 0 {rating} 0 0 0 0 1 -360 360;
1 2 0.01 0.09 0 {rating} 0 0 0 0 1 -360 360;
1 3 0.01 0.10 0 {rating} 0 0 0 0 1 -360 360;
1 3 0.01 0.11 0 {rating} 0 0 0 0 1 -360 360;
2 3 0.01 0.05 0 {last_rating} 0 0 0 0 1 -360 360;
{spur_branch}];
"""


def rarely(usual, *others):
    return st.sampled_from([usual] * 4 * len(others) + list(others))


@st.composite
def studies(draw):
    load, spur = draw(rarely(60, 150, 600)), draw(rarely(0, 5))
    text = TRIANGLE.format(
        load=load,
        total=load + 60 + spur,
        vmin=draw(rarely(0.85, 0.95, 0.99)),
        rating=draw(rarely(400, 125, 90, 30)),
        last_rating=draw(rarely(400, 0, 62)),
        spur_bus=f"4 1 {spur} 0 0 0 1 1 0 220 1 1.1 0.8;\n" * bool(spur),
        spur_branch="3 4 0.01 0.05 0 400 0 0 0 0 1 -360 360;\n" * bool(spur),
    )
    groups = draw(st.none() | st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=2, unique=True), max_size=3))
    options = {
        "order": draw(st.sampled_from([1, 2])),
        "ac": draw(rarely(True, False)),
        "new_only": draw(rarely(False, True)),
        "min_loading": draw(rarely(1, 0.3, 1.5)),
        "min_increase": draw(rarely(0, 0.9)),
        "worsened_by": draw(rarely(0.05, 5)),
        "top": draw(rarely(10, 0)),
    }
    return text, groups or None, draw(rarely(False, True)), options


def has_violation_in_ac(grid, group):
    if len(oracle.islands_of(grid, set(group))) > 1:
        return True  # each bus but the reference has a load
    try:
        found = newton.solve(grid, list(group))
    except ArithmeticError:
        return True
    size = np.maximum(np.hypot(found.p_from, found.q_from), np.hypot(found.p_to, found.q_to))
    return bool((size > OVER * grid.limits).any() or (found.vm < grid.nodes.min_voltage - 1e-6).any())


def test_only_a_secure_screen_sounds_like_an_all_clear(tmp_path):
    verdicts = []

    @settings(max_examples=250, deadline=None, derandomize=True, database=None)
    @given(studies())
    def check(study):
        text, groups, is_misspelt, options = study
        (path := tmp_path / "triangle.m").write_text(text)
        grid, arguments, entries = cofail.load(path), [], None
        if groups:
            entries = {f"case {k}": [grid.link_ids[link] for link in group] for k, group in enumerate(groups)}
            entries |= {"the typo": ["1-22"]} if is_misspelt else {}
            (listed := tmp_path / "list.csv").write_text(
                "".join(f"{name},{','.join(members)}\n" for name, members in entries.items())
            )
            arguments += ["--contingencies", listed]
        for key, value in options.items():
            flag = f"--{key.replace('_', '-')}"
            arguments += [flag] * value if isinstance(value, bool) else [flag, value]
        arguments += [] if options["ac"] else ["--no-ac"]
        result = cofail.screen(grid, contingencies=entries, threads=1, **options)
        asked = [(), *groups] if groups else groups_of(len(grid.links), options["order"])
        is_complete = (
            options["ac"]
            and not (groups and is_misspelt)
            and np.isfinite(grid.limits).all()
            and options["min_loading"] <= 1
            and not options["min_increase"]
        )
        if options["ac"]:
            is_violated = any(has_violation_in_ac(grid, group) for group in asked)
            assert is_violated or result.secure is not False
            if is_complete and not options["new_only"]:
                assert result.secure is (not is_violated)
        if result.secure:
            assert is_complete
            assert not is_violated

        said = headline(details(result).assessment)
        assert len(re.findall(r"(?<!p\.u)\.(?: |$)", said.text)) <= 2
        assert "“the typo”" in said.text or not (groups and is_misspelt)
        texts = [said.text]
        if len(verdicts) % 8 == 0:
            texts += [run("screen", path, *arguments).stdout, Parsed(render(grid, Settings(), result)).text]
        for shown in texts:
            assert said.lead in shown
            assert bool(ALL_CLEAR.search(shown[: shown.index(said.lead) + 400])) == (result.secure is True)
        verdicts.append(result.secure)

    check()
    assert min(map(verdicts.count, (True, False, None))) >= 10


def test_the_csv_is_the_frame_and_holds_every_kind(tmp_path):
    (listed := tmp_path / "list.csv").write_text("Ποτάμι,5-6,6-7\ncollapse,5-8,6-7\nλάθος,5-99\n", encoding="utf-8")
    for arguments, options in ((["--contingencies", listed], {"contingencies": listed}), ([], {})):
        run("screen", "case39", "--ac", "--top", 1, "--csv", tmp_path / "a.csv", *arguments)
        written = pd.read_csv(tmp_path / "a.csv", dtype={"node": str})
        frame = cofail.screen(CASE39, ac=True, top=1, **options).to_frame("findings")
        assert list(written) == list(frame)
        for key in ("model", "finding", "name", "members", "link", "node"):
            assert list(written[key].fillna("")) == list(frame[key].fillna(""))
        for key in ("loading", "vm", "lost_load"):
            np.testing.assert_allclose(written[key], frame[key].astype(float))
        assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # or Excel reads a Windows code page
        if options:
            assert {"Ποτάμι", "λάθος"} <= {row["name"] for row in read_csv(tmp_path / "a.csv")}
            assert list(written.loc[written["finding"] == "unsolved", "name"]) == ["λάθος"]
    singles = written[written["first"].notna() & written["second"].isna()]
    assert {"new_overload", "new_voltage", "lost_load"} <= set(singles["finding"])
    assert {"worsened_overload", "worsened_voltage", "not_converged", "base_voltage"} <= set(written["finding"])


def test_the_limit_keeps_the_worst_and_changes_no_count_and_no_verdict():
    whole, short = (cofail.screen(CASE39, ac=False, max_findings=most) for most in (None, 5))
    assert details(short).assessment.counts == details(whole).assessment.counts
    assert list(details(short).assessment.findings[:5]) == list(details(whole).assessment.findings[:5])
    assert headline(details(short).assessment) == headline(details(whole).assessment)
    with pytest.raises(cofail.CofailError, match="max_findings=None"):
        short.to_frame("findings")


def test_no_frame_screens_again(monkeypatch):
    result = cofail.screen(CASE39, top=1, ac=True)
    monkeypatch.setattr("cofail.security.dc.families.Workspace.__init__", None)
    assert result.to_frame("overloads")["failed"].nunique() == 43 + 72
    assert result.ac.to_frame()["failed"].nunique() == result.ac.counts.new_overload


@pytest.mark.parametrize("size", [5, 8, 13])
def test_equal_findings_keep_the_order_of_the_file(size):
    """All outages of a bundle of equal links are alike, but rounding gives each other last digits."""
    grid = small_grid([(1, 2, 0.1, 1)] * size + [(2, 3, 0.7, 99), (3, 1, 0.3, 99)], {1: 1.3 * size, 2: -1.3 * size})
    grid = with_ratings(grid, [1.02 * abs(oracle.solve(grid, [0]).flow[1])] * size + [99, 99])
    rows = [
        row for row in cofail.screen(grid, ac=False, top=10**4).contingencies if row.failed[-1] in grid.link_ids[:size]
    ]
    places = [tuple(map(grid.link_ids.index, (*row.failed, row.link))) for row in rows if row.kind == "new"]
    assert places == sorted(places)
    assert len(places) == size * (size - 1) * (size - 2) // 2


def triangle(tmp_path, *changes, spur=0):
    text = TRIANGLE.format(
        load=60,
        total=120,
        vmin=0.5,
        rating=900,
        last_rating=900,
        spur_bus=f"4 1 {spur} 0 0 0 1 1 0 220 1 1.1 0.8;\n" * bool(spur),
        spur_branch="3 4 0.01 0.05 0 400 0 0 0 0 0 -360 360;\n" * bool(spur),
    )
    for old, new in changes:
        text = text.replace(old, new)
    (tmp_path / "triangle.m").write_text(text)
    return tmp_path / "triangle.m"


def lost_in_the_base_case(result):
    frame = result.to_frame("findings")
    return list(frame.loc[(frame["finding"] == "lost_load") & (frame["members"] == ""), "lost_load"])


def test_load_that_the_file_or_its_snapshot_cannot_serve_is_lost(tmp_path):
    assert cofail.screen(cofail.load(triangle(tmp_path))).secure
    cut_off = cofail.screen(cofail.load(triangle(tmp_path, spur=25)))
    short = cofail.screen(cofail.load(triangle(tmp_path, ("1 120 0", "1 50 0"), ("2000 0]", "80 0]"))))
    (profile := tmp_path / "p.csv").write_text("hour,factor\n0,1\n1,2\n")
    timed = cofail.load(triangle(tmp_path, ("2000 0]", "160 0]")), profile=profile)
    for result, lost in ((cut_off, 25), (short, 40), (cofail.screen(timed.at(1), rating_factor=1.1), 80)):
        assert result.secure is False
        assert lost_in_the_base_case(result) == pytest.approx([lost, lost])
        assert headline(details(result).assessment).lead.startswith(f"In the base case, {lost} MW of load is lost")
    assert [row.n_losing for row in cofail.timeseries(timed).snapshots] == [0, 1]


def test_a_drop_that_a_second_outage_deepens_is_a_finding(tmp_path):
    grid = cofail.load(triangle(tmp_path, ("1 60 20", "1 60 60")))
    base, one, both = (newton.solve(grid, failed).vm[1] for failed in ([], [0], [0, 1]))
    rows = cofail.screen(grid, max_drop=0.9 * (base - one)).ac.voltage_drops
    assert (rows[0].failed, rows[0].node, rows[0].vm) == (grid.link_ids[:2], "2", pytest.approx(both, abs=1e-5))
    with pytest.raises(cofail.CofailError, match=r"for 5%, give 0\.05"):
        cofail.screen(grid, max_drop=5)


def test_an_hvdc_line_that_cannot_fail_is_not_passed_over(tmp_path):
    dc_line = "mpc.dcline = [1 2 1 30 30 0 0 1 1 0 99 -9 9 -9 9 0 0];\nmpc.branch"
    grid = cofail.load(triangle(tmp_path, ("mpc.branch", dc_line)))
    result = cofail.screen(grid, order=1)
    assert result.secure is None
    assert "the outage of 1 HVDC line" in headline(details(result).assessment).rest


def test_no_member_of_a_list_is_taken_for_a_comment_or_a_name(tmp_path):
    graph = nx.Graph([("A", "B", {"id": "AB"}), ("B", "E", {"id": "BE"}), ("A", "E", {"id": "AE"})])
    (listed := tmp_path / "list.csv").write_text("# 2 lists in one\nNorth,AB\n#2 feeder,BE\nEA,AB\n")
    result = cofail.screen(cofail.from_networkx(graph), contingencies=listed)
    assert (result.counts.contingencies, [row.name for row in result.unsolved]) == (1, ["#2 feeder, BE", "EA, AB"])
    listed.write_text("name,link\nNorth,AB\n#2 feeder,BE\n")
    assert cofail.screen(cofail.from_networkx(graph), contingencies=listed).counts.contingencies == 2
