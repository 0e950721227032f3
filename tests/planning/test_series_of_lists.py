"""A time series of single outages or of a list equals the screens of its snapshots."""

import csv
from collections import Counter

import pytest

import cofail
from cofail.io.lists import read_list
from support.command import refusal, run, run_json
from support.formats import SAMPLES

RTS = cofail.load("case_RTS_GMLC")
HOURS = range(5716, 5736, 2)
LIST = """CONTINGENCY '=tower'
OPEN 107 TO 108
OPEN 108 TO 109
END
CONTINGENCY typo
OPEN 107 TO 999
END
CONTINGENCY growth
OPEN 207 TO 208
OPEN 208 TO 209
INCREASE BUS 208 LOAD BY 30 PERCENT
END
SINGLE BRANCH IN AREA 3
END
"""


@pytest.mark.parametrize(
    "options",
    [{"order": 1}, {"order": 1, "with_generators": True}, {"contingencies": read_list(LIST.encode(), "a.con")}],
    ids=["single outages", "with generators", "a list"],
)
def test_each_snapshot_is_its_own_screen(options):
    options = options | {"rating_factor": 0.85}
    series = cofail.timeseries(RTS, snapshots=HOURS, threads=1, **options)
    n_hours, worst = Counter(), {}
    for hour, row in zip(HOURS, series.snapshots, strict=True):
        alone = cofail.screen(RTS.at(hour), ac=False, **options)
        assert row.counts == alone.counts
        assert row.peak == pytest.approx(max([row.base_peak, *(found.loading for found in alone.contingencies)]))
        new = [found for found in alone.contingencies if found.kind == "new"]
        assert (row.failed, row.name) == ((new[0].failed, new[0].name) if new else ((), None))
        n_hours.update({found.name or found.failed for found in new})
        for found in new:
            key = found.name or found.failed
            worst[key] = max(worst.get(key, ()), (round(found.loading, 8), found.failed))
    assert {row.name or row.failed: row.n_snapshots for row in series.recurring} == n_hours
    assert {row.name or row.failed: (round(row.loading, 8), row.failed) for row in series.recurring} == worst
    assert len(set(n_hours.values())) > 1
    assert [name for name, _ in series.unsolved] == (["typo"] if "contingencies" in options else [])


def test_a_checkpoint_serves_only_the_list_that_made_it(tmp_path):
    def recurring(groups, **options):
        return cofail.timeseries(RTS, snapshots=HOURS, contingencies=groups, rating_factor=0.7, **options).recurring

    for groups in ({"a": ["107-108"]}, {"a": ["107-108"]}, {"a": ["107-203"]}):
        assert recurring(groups, checkpoint=tmp_path) == recurring(groups) != ()


def test_the_command_with_a_list(tmp_path):
    (tmp_path / "a.con").write_text(LIST)
    command = "timeseries", "case_RTS_GMLC", "--snapshots", "5726:5728", "--contingencies", tmp_path / "a.con"
    files = "--csv", tmp_path / "a.csv", "--report", tmp_path / "a.html"
    printed = run(*command, *files, "--rating-factor", 0.85, "--ac").stdout
    assert ("Contingencies that recur" in printed, "Not checked: typo" in printed, "pair" in printed) == (
        True,
        True,
        False,
    )
    names = [row["name"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())]
    assert "'=tower" in names
    assert "the listed contingencies in 2 snapshots" in (tmp_path / "a.html").read_text()
    assert run_json(*command, "--rating-factor", 9)["unsolved"][0]["name"] == "typo"
    assert "its own contingencies" in refusal(*command, "--with-generators")


def test_only_a_list_that_was_solved_in_full_is_secure(tmp_path):
    (tmp_path / "p.csv").write_text("hour,factor\n1,0.9\n2,1\n")
    grid = cofail.load(SAMPLES / "practice" / "areas-grid", profile=tmp_path / "p.csv")
    assert cofail.timeseries(grid, order=1).secure is True
    assert cofail.timeseries(grid, contingencies=[["n1-n2"]]).secure is True
    assert cofail.timeseries(grid, contingencies=[["n1-n2"], ["n1-n9"]]).secure is None
    assert cofail.timeseries(grid, contingencies=[]).secure is None
    assert cofail.timeseries(grid, contingencies=[["n1-n2", "n1-n3"]]).secure is False
    (tmp_path / "r.csv").write_text("link,rating\nn1-n3,230\n")
    series = cofail.timeseries(grid, order=1, ratings=tmp_path / "r.csv")
    assert ([row.n_singles for row in series.snapshots], series.snapshots[1].warning) == ([0, 1], "")


@pytest.mark.parametrize("order", [1, 2])
def test_a_series_with_ac_marks_what_comes_from_dc(tmp_path, order):
    (tmp_path / "p.csv").write_text("time,factor\n2021-01-01 00:00,0.9\n2021-01-01 01:00,1\n")
    command = "timeseries", "case39", "--profile", tmp_path / "p.csv", "--order", order
    printed = run(*command, "--ac").stdout
    assert all(f"{words} in DC" in printed for words in ("Value", "that recur", "at risk"))
    assert "in DC" not in run(*command).stdout
