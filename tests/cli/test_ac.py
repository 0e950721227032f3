"""`--ac` in the commands: JSON, text, CSV and the report must tell the same findings."""

from collections import Counter

import numpy as np
import pytest

import cofail
from support import newton
from support.command import refusal, run, run_json
from support.files import AS_IN_REFERENCES, read_csv, reference
from support.markup import Parsed

CASE39 = cofail.load("case39")


def test_the_json_of_a_failure_is_newtons_solution():
    ac = run_json("fail", "case39", "5-6", "6-7", "--ac", "--no-q-limits")["ac"]
    expected = newton.solve(CASE39, [CASE39.link_ids.index(name) for name in ("5-6", "6-7")])
    assert [row["id"] for row in ac["links"]] == list(CASE39.link_ids)
    for key in ("p_from", "q_from", "p_to", "q_to"):
        assert [row[key] for row in ac["links"]] == pytest.approx(getattr(expected, key), abs=1e-3)
    for key in ("vm", "va"):
        assert [row[key] for row in ac["nodes"]] == pytest.approx(getattr(expected, key), abs=1e-5)
    assert ac["losses"] == pytest.approx(np.sum(expected.p_from + expected.p_to), abs=1e-3)
    assert run_json("fail", "case39", "5-6")["ac"] is None


def test_the_text_leads_with_ac_and_gives_the_dc_value():
    text = run("fail", "case_ACTIVSg2000", "6084-6355", "6095-6358", "--ac", *AS_IN_REFERENCES).stdout
    assert text.startswith("In AC, with line 6084-6355")
    assert "carries 187% of its rating" in text
    assert "In the DC model, line 6134-6358 carries 51%." in text.splitlines()[0]
    assert "above its limit of 1.1" in text


def test_a_voltage_leads_where_nothing_is_overloaded():
    text = run("fail", "case39", "26-27", "--ac", "--rating-factor", 3).stdout
    assert text.startswith("In AC, with line 26-27 out, the voltage at bus 26 is 1.077 p.u., above its limit of 1.06.")


def test_unrated_flows_are_in_mva_and_lost_load_in_mw():
    text = run("fail", "case118", "12-117", "--ac").stdout
    assert "20 MW of load is lost" in text
    assert "MVA in the base case" in text


def test_no_solution_is_the_headline_and_gives_no_figure():
    fields = run_json("fail", "case39", "5-8", "6-7", "--ac")
    assert fields["verdict"].startswith("With 5-8 and 6-7 both out, no AC solution was found.")
    assert [fields["ac"][key] for key in ("converged", "losses", "links", "nodes")] == [False, None, [], []]


@pytest.mark.parametrize("command", ["fail", "screen"])
def test_what_cannot_be_done_in_ac_is_refused(command):
    assert "power grid" in refusal(command, "lattice:4x4", "--ac")
    assert "Add --ac" in refusal(command, "case39", "--no-q-limits", *["--no-ac"][: command == "screen"])


def test_the_json_the_csv_and_the_report_of_a_study_agree(tmp_path):
    rows, report = tmp_path / "findings.csv", tmp_path / "report.html"
    fields = run_json("screen", "case39", "--ac", "--top", 2, "--csv", rows, "--report", report, *AS_IN_REFERENCES)
    ac, written = fields["ac"], [row for row in read_csv(rows) if row["model"] == "ac"]
    loadings = {(row["first"], row["second"], row["link"]): row["loading"] for row in written if row["loading"]}
    for *case, loading, _ in reference("ac-screen/case39")["overloads"]:
        assert float(loadings[tuple(case)]) == pytest.approx(loading, abs=2e-4)
    cases = Counter(
        (finding, bool(second)) for finding, _, second in {(r["finding"], r["first"], r["second"]) for r in written}
    )
    for key in ("new_overload", "worsened_overload", "new_voltage", "worsened_voltage", "not_converged", "lost_load"):
        assert (cases[key, True], cases[key, False]) == (ac["counts"][key], ac["singles"]["counts"][key])
    in_dc = {(r["first"], r["second"], r["link"]) for r in read_csv(rows) if r["model"] == "dc" and r["kind"] == "new"}
    assert ac["counts"]["dc_only"] == 1
    for row in ac["dc_only"]:
        assert (*row["failed"], row["link"]) in in_dc - loadings.keys()
    assert len(ac["contingencies"]) == 2
    assert ac["audit"] is None
    assert ac["counts"]["solved"] == 1035
    assert [row["node"] for row in ac["base"]["voltages"]] == [r["node"] for r in written if not r["first"]] == ["36"]
    lead = "With 5-6 and 6-7 both out, line 13-14 carries 227% of its rating in AC. The DC model gives 211%."
    text = Parsed(report.read_text()).text
    assert fields["verdict"].startswith(lead)
    assert lead in text
    assert "No solution" in text
    assert " + ".join(ac["not_converged"][0]["failed"]) in text
    assert "Shedding load: the steps" in text


def test_dc_gives_no_all_clear_while_ac_has_a_finding(tmp_path):
    (listed := tmp_path / "list.csv").write_text("16-24\n")
    arguments = ("screen", "case39", "--contingencies", listed, "--rating-factor", 3, "--top", 0)
    assert run(*arguments, "--no-ac").stdout.startswith("This screen cannot say whether the grid is secure.")
    assert "the voltage at bus 24 is 1.080 p.u." in run(*arguments, "--ac").stdout.splitlines()[0]


def test_a_list_keeps_its_names(tmp_path):
    (listed := tmp_path / "list.csv").write_text("name,links\nriver,5-6;6-7\ncollapse,5-8;6-7\n")
    ac = run_json(
        "screen", "case39", "--contingencies", listed, *AS_IN_REFERENCES, "--ac", "--csv", tmp_path / "out.csv"
    )["ac"]
    assert (ac["contingencies"][0]["name"], ac["not_converged"][0]["name"]) == ("river", "collapse")
    (row,) = (row for row in read_csv(tmp_path / "out.csv") if row["finding"] == "not_converged")
    assert (row["name"], row["members"], row["loading"], row["vm"]) == ("collapse", "5-8 + 6-7", "", "")
