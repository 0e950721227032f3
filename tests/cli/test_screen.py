"""The command's files, and its end on Ctrl-C."""

import csv
import os
import signal
import subprocess
import sys

import networkx as nx
import pytest

import cofail
from cofail.io.native import checksum
from cofail.output.documents.report import render
from cofail.output.tables.screen import findings_csv
from cofail.result import details
from cofail.security.settings import Settings
from support.command import refusal, run, run_json
from support.files import ROOT, read_csv
from support.markup import Parsed
from support.servers import until


def test_the_csv_has_every_new_overload_whatever_top_is(tmp_path):
    counts = run_json("screen", "case39", "--no-ac", "--top", 1, "--csv", tmp_path / "a.csv")["counts"]
    rows = [row for row in read_csv(tmp_path / "a.csv") if row["finding"] == "new_overload" and row["second"]]
    pairs = {kind: {(r["first"], r["second"]) for r in rows if r["rebalanced"] == kind} for kind in "01"}
    assert (len(pairs["0"]), len(pairs["1"])) == (counts["new_overload"], counts["islanding_new_overload"]) == (43, 72)
    grid = cofail.load("case39")
    for row in rows[::10]:
        failure = cofail.fail(grid, [row["first"], row["second"]])
        assert failure.exact[grid.link_ids.index(row["link"])] == pytest.approx(float(row["flow"]))
        assert (row["link"] in failure.effects.hidden_overload) == (row["hidden"] == "1")


def test_the_report_holds_the_whole_study(tmp_path):
    run("screen", "case30", "--no-ac", "--min-loading", 1.05, "--report", tmp_path / "a.html")
    page = Parsed((tmp_path / "a.html").read_text(encoding="utf-8"))
    for wanted in (
        checksum(cofail.load("case30")),
        f"cofail {cofail.__version__}",
        "reporting loadings above 105%",
        "With 10-22 and 21-22 both out, line 15-23 carries 150%",
        "Switching off line 23-24 lowers the highest loading from 150% to 135%",
        "Generators alone: the steps",
        "was overloaded in the base case already.",
        "DC approximation",
    ):
        assert wanted in page.text
    assert page.tags.count("svg") == 8


def test_names_stay_text():
    graph = cofail.load("case30").to_networkx()
    graph.graph["name"] = "</title><script>alert(1)</script>"
    for *_, data in graph.edges(data=True):
        data["id"] = f'=1+1"><img src=x onerror=alert({data["row"]})>'
    grid = cofail.from_networkx(nx.relabel_nodes(graph, lambda node: f"<a href={node}>"))
    result = cofail.screen(grid, ac=False)
    rows = list(csv.DictReader("".join(findings_csv(details(result).assessment)).splitlines()))
    assert {row[key][:2] for row in rows for key in ("members", "first", "second", "link")} == {"'=", ""}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    page = Parsed(render(grid, Settings(), result))
    assert not {"script", "img", "a", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert result.links[0].worst.link in page.text


def test_every_output_of_new_only_says_so(tmp_path):
    done = run("screen", "case39", "--new-only", "--report", tmp_path / "a.html", "--csv", tmp_path / "a.csv")
    found = run_json("screen", "case39", "--new-only", "--top", 500)
    for text in (done.stdout, done.stderr, (tmp_path / "a.html").read_text(encoding="utf-8"), " ".join(found["notes"])):
        assert "473 pairs and 11 single outages that split the grid were not solved" in text
        assert "inherited overloads were not ranked" in text
    assert {row["kind"] for row in found["contingencies"]} == {"new"}


def test_each_kind_is_one_filter_away():
    for kind in ("inherited", "existing", "hidden"):
        rows = run_json("screen", "case39", "--no-ac", "--rating-factor", 0.7, "--kind", kind, "--top", 2)[
            "contingencies"
        ]
        assert [row["hidden"] if kind == "hidden" else row["kind"] == kind for row in rows] == [True, True]


def test_a_path_that_cannot_be_written_is_refused_and_no_input_is_overwritten(tmp_path):
    assert "cannot be written" in refusal("screen", "case39", "--no-ac", "--csv", tmp_path / "no" / "a.csv")
    (tmp_path / "list.csv").write_text("5-6\n")
    assert "of their own" in refusal(
        "screen", "case39", "--no-ac", "--contingencies", tmp_path / "list.csv", "--csv", tmp_path / "list.csv"
    )
    assert (tmp_path / "list.csv").read_text() == "5-6\n"


def test_progress_rises_and_can_end_the_screen():
    shares, early = [], []
    grid = cofail.load("case_ACTIVSg500")
    result = cofail.screen(grid, ac=False, progress=lambda share, _: shares.append(share), on_partial=early.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < 0.9 < shares[-1] <= 1
    assert early[0].counts == {**result.counts, "islanding_new_overload": None}
    assert "not been solved yet" in early[0].notes[0]
    with pytest.raises(ZeroDivisionError):
        cofail.screen(grid, ac=False, threads=2, progress=lambda share, _: 1 / (share < 0.3))


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_leaves_no_traceback_and_keeps_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    command = [sys.executable, "-m", "cofail_app", "screen", "case9241pegase", "--csv", tmp_path / "a.csv"]
    paths = {"PYTHONPATH": f"{ROOT / 'core'}:{ROOT / 'dashboard'}"}
    with subprocess.Popen(
        command,
        env=os.environ | paths,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        until(lambda: any(tmp_path.glob(".*.part")))
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode != 0, "Traceback" in said) == (True, False)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old")]


def test_a_new_only_csv_says_what_was_not_checked(tmp_path):
    run("screen", "case39", "--new-only", "--csv", tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    assert len({(row["first"], row["second"]) for row in rows if row["second"]}) == 43
    assert {row["new_only"] for row in rows} == {"islanding outages not checked"}
