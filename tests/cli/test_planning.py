"""The commands for plans of relief, time series and second circuits."""

import csv
import re

import numpy as np
import pytest

import cofail
from cofail.io.native import checksum
from support import oracle
from support.command import refusal, run, run_json
from support.files import read_csv, reference
from support.markup import Parsed

STUDIES = reference("studies")


def test_the_first_plan_does_what_its_sentence_says():
    fields, grid = (
        run_json("relieve", "case39", "5-6", "6-7", "--max-units", 3, "--actions", "switch,generators,shed"),
        cofail.load("case39"),
    )
    plan = fields["plans"][0]
    assert plan["clears"]
    assert 0 < len(plan["changes"]) <= 3
    assert f"shed {plan['shed']:.0f} MW of load" in fields["verdict"]
    assert "and no overload remains." in fields["verdict"]
    graph = grid.to_networkx()
    for unit, change in plan["changes"].items():
        graph.nodes[grid.node_ids[grid.generators.node[grid.generator_ids.index(unit)]]]["injection"] += change
    for node, shed in plan["shed_at"].items():
        graph.nodes[node]["injection"] += shed
    planned = cofail.from_networkx(graph)
    flow = oracle.solve(planned, [planned.link_ids.index(name) for name in ("5-6", "6-7", *plan["open"])]).flow
    assert np.max(np.abs(flow) / planned.ratings) == pytest.approx(plan["peak"], abs=1e-6)


def test_the_text_lists_every_step_of_every_plan():
    text, fields = run("relieve", "case39", "5-6", "6-7").stdout, run_json("relieve", "case39", "5-6", "6-7")
    steps = [
        line
        for line in text.splitlines()
        if line.startswith(("Raise  ", "Lower  ", "Shed load at  ", "Switch off   line"))
    ]
    assert len(steps) == sum(len(plan[key]) for plan in fields["plans"] for key in ("open", "changes", "shed_at"))


def test_secure_and_no_ac():
    fields = run_json("relieve", "case39", "--secure", "--no-ac")
    assert "now or after one further outage" in fields["verdict"]
    assert fields["plans"][0]["holds_in_ac"] is None
    assert run("relieve", "case39", "--secure", "--rating-factor", 2, "--no-ac").stdout.startswith(
        "No branch is overloaded, now"
    )


def test_relief_is_no_all_clear_where_only_ac_overloads():
    text = run("relieve", "case_ACTIVSg2000", "6084-6355", "6095-6358", "--top", 1).stdout
    assert text.startswith("In AC, line 6134-6358 (GRANGER 0 – GEORGETOWN 1 0) carries 187% of its rating")


def test_a_screen_with_relief_gives_one_answer_in_json_csv_and_report(tmp_path):
    files = "--csv", tmp_path / "rows.csv", "--report", tmp_path / "report.html"
    fields = run_json("screen", "case_RTS_GMLC", "--order", 1, "--relieve", "--max-relieved", 2, *files)
    first, second, third = fields["remedies"][:3]
    assert (first["failed"], first["holds_in_ac"], third["relievable"]) == (["208-210"], True, None)
    assert first["shed"] > second["shed"] > 0
    rows = [row for row in read_csv(tmp_path / "rows.csv") if row["members"] == "208-210"]
    assert [float(row["relief_shed"]) for row in rows] == pytest.approx([first["shed"]] * len(rows), abs=1e-3)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "2 relieved only by load shedding" in report
    assert "carries 146% of its rating in AC" in report


def test_a_time_series_by_slice_and_by_time(tmp_path):
    fields = run_json("timeseries", "case_RTS_GMLC", "--snapshots", "5726:5728", "--new-only", "--csv", tmp_path / "p")
    last = fields["snapshots"][1]
    assert (last["index"], last["label"]) == (5727, "2020-08-26 15:00")
    assert last["counts"]["new_overload"] == STUDIES["case_RTS_GMLC_new_overload_by_snapshot"]["5727"]
    written = list(csv.DictReader((tmp_path / "p").read_text().splitlines()))
    assert len(written) == fields["n_pairs"] > len(fields["recurring"]) == 20
    assert sum(int(row["n_snapshots"]) for row in written) == sum(
        row["counts"]["new_overload"] for row in fields["snapshots"]
    )
    assert run_json("screen", "case_RTS_GMLC", "--no-ac", "--snapshot", last["label"])["counts"]["new_overload"] == 144
    text = run("timeseries", "case_RTS_GMLC", "--snapshots", "2020-08-26 14:00..2020-08-26 15:00", "--new-only").stdout
    assert f"Over the 2 snapshots, {len(written)} different pairs" in text
    assert "leaves out the outages that split" in text


def test_a_profile_serves_every_command(tmp_path):
    (profile := tmp_path / "day.csv").write_text("time,factor\n2026-01-01 00:00,0.6\n2026-01-01 01:00,1\n")
    fields = run_json("timeseries", "case39", "--profile", profile, "--ac", "--top", 1)
    assert fields["snapshots"][1]["counts"]["new_overload"] == 43
    assert (fields["ac"][0]["snapshot"], fields["ac"][0]["contingencies"][0]["link"]) == (1, "13-14")
    load = run_json("check", "case39", "--profile", profile, "--snapshot", "2026-01-01 00:00")["total_load"]
    assert load == pytest.approx(0.6 * 6254.23)
    assert "needs --snapshot" in refusal("screen", "case39", "--no-ac", "--profile", profile)
    assert "file of their own" in refusal("timeseries", "case39", "--profile", profile, "--csv", profile)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("timeseries case39", "only one snapshot"),
        ("timeseries germany --snapshots 30:40", "holds no snapshot"),
        ("screen germany --snapshot noon", "no snapshot at 'noon'"),
        ("screen germany --snapshot -1", "snapshot"),
        ("reinforce case118", "no ratings"),
        ("reinforce case39 --candidates 3 --candidate 5-6", "either"),
    ],
)
def test_refusals(arguments, message):
    assert message in refusal(*arguments.split())


def test_second_circuits():
    fields, expected = run_json("reinforce", "case39", "--top", 46), STUDIES["case39_excess_with_a_link_doubled"]
    found = {row["double"]: row["excess"]["pair"] for row in fields["options"]}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert fields["excess"] == pytest.approx(STUDIES["excess"]["case39"])
    assert "line 5-6 cuts the excess from 5,765 MW to 3,894 MW" in fields["verdict"]
    assert fields["harmful"] == []
    assert run("reinforce", "case39", "--candidate", "23-24").stdout.startswith(
        "No second circuit that was tried lowers"
    )


def test_the_report_of_a_series_names_its_profile_and_no_single_snapshot(tmp_path):
    (profile := tmp_path / "day.csv").write_text("time,factor\n2026-01-01 00:00,0.3\n2026-01-01 01:00,1\n")
    options = ("timeseries", "case39", "--profile", profile, "--top", 1, "--rating-factor", 1.0001)
    fields = run_json(*options, "--report", tmp_path / "a.html")
    assert fields == run_json(*options)
    page = Parsed((tmp_path / "a.html").read_text(encoding="utf-8"))
    for wanted in (
        "in 2 snapshots of day.csv, from 2026-01-01 00:00 to 2026-01-01 01:00",
        "With 5-6 and 6-7 both out, line 4-14 carries 213%",
        f"only the first 30 of {43 + 72} rows",
        "Studied with: all ratings scaled to 100.01%.",
        checksum(cofail.load("case39")),
    ):
        assert wanted in page.text
    assert page.tags.count("svg") == 1
    assert "not an input" in refusal(*options, "--report", profile)


def test_the_report_of_second_circuits_has_the_harmful_ones_whatever_top_is(tmp_path):
    tried = [word for link in ("312-323", "313-323", "311-314", "115-124") for word in ("--candidate", link)]
    run("reinforce", "case_RTS_GMLC", *tried, "--top", 1, "--report", tmp_path / "a.html")
    text = " ".join(Parsed((tmp_path / "a.html").read_text(encoding="utf-8")).text.split())
    best, harmful = text.split("Second circuits that make things worse")
    assert "−452 1,384" in best
    assert re.findall(r"(\d+-\d+) \([^)]*\) \+28\.\d 1,86", harmful) == ["311-314", "115-124"]
