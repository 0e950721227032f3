"""Outage plans as planners keep them."""

from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

import cofail
from cofail.grids.catalogue import EXAMPLE_PLAN
from support.command import refusal, run, run_json
from support.files import read_csv

APRIL_13 = 2472


@pytest.fixture(scope="module")
def periods():
    grid = cofail.load("case_RTS_GMLC")
    return lambda plan: [
        (r.name, r.elements, r.first, r.last) for r in cofail.outages(grid, plan, windows=False).requests
    ]


@pytest.mark.parametrize(
    "text",
    [
        "name,element,start,end\nA,303-324,2020-04-13,2020-04-14\nA,gen:101,2020-04-13,2020-04-14\n",
        "name,element,start,end\nA,303-324,2020-04-13 00:00,2020-04-15 00:00\n,gen:101,,\n",
        "name,element,element 2,start,end\nA,303-324,gen:101,2472,2519\n",
        "name,line,generator,start date,start time,end date,end time\nA,303-324,101,2020-04-13,0000,2020-04-14,2330\n",
        "name,element,start,end\nA,303-324; gen:101,2472,2519\n",
        "name,element,start,end\nA,303-324 + gen:101,2020-04-13 00:20,2020-04-14 23:10\n",
        "Outage plan, spring\n\nRequest;Equipment;From;To;Crew\nA;324-303;13.04.2020;14.04.2020;x\na ;gen:101;;;y\n",
        "Job,Facility,Start Date,Start Time,End Date,End Time\nA,303-324;gen:101,4/13/2020,0:00,4/15/2020,12:00 AM\n",
    ],
)
def test_each_way_of_writing_a_request_gives_the_same_one(text, tmp_path, periods):
    (path := tmp_path / "plan.csv").write_text(text)
    ((name, elements, *period),) = periods(path)
    assert (name, elements[0], len(elements), period) == ("A", "303-324", 2, [APRIL_13, APRIL_13 + 47])


def test_a_workbook_and_a_frame_mean_what_they_show(tmp_path, periods):
    book = openpyxl.Workbook()
    book.active.append(["Name", "From bus", "To bus", "Start", "End"])
    book.active.append(["dates", 303, 324, date(2020, 4, 13), date(2020, 4, 14)])
    book.active.append(["times", 311, 314, datetime(2020, 4, 13), datetime(2020, 4, 14)])
    book.save(tmp_path / "plan.xlsx")
    assert [row[2:] for row in periods(tmp_path / "plan.xlsx")] == [
        (APRIL_13, APRIL_13 + 47),
        (APRIL_13, APRIL_13 + 23),
    ]
    frame = pd.DataFrame(
        {"element": ["303-324"], "start": pd.Timestamp("2020-04-13"), "end": pd.Timestamp("2020-04-14")}
    )
    assert periods(frame)[0][2:] == (APRIL_13, APRIL_13 + 47)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("B,303-999,2020-04-13,2020-04-14", "line 3: case_RTS_GMLC has no branch"),
        ("B,303-324,2020-04-13,2020-04-12", "line 3: 'B' ends at 2020-04-12"),
        ("B,303-324,2020-12-30,2021-01-02", "line 3: the snapshots do not cover"),
        ("B,303-324,8000,9000", "line 3: the snapshots do not cover"),
        ("B,303-324,2020-04-13,", "line 3: 'B' has no end"),
        ("B,303-324,soon,2020-04-13", "line 3: the start 'soon'"),
        ("A,303-324,2020-04-13,2020-04-20", "line 3: the start of 'A' differs"),
        ("B,303-324,03/04/2020,05/06/2020", "the day or the month first"),
    ],
)
def test_a_fault_is_refused_with_its_line(row, said, tmp_path):
    (path := tmp_path / "plan.csv").write_text(f"name,element,start,end\nA,101-102,2020-04-01,2020-04-02\n{row}\n")
    assert said in refusal("outages", "case_RTS_GMLC", path, "--json")


def test_requests_in_a_place_that_is_not_read_are_refused(tmp_path):
    (path := tmp_path / "plan.csv").write_text("name,element,also,start,end\nA,303-324,311-314,1,2\n")
    assert "'also' seems to name elements" in refusal("outages", "case_RTS_GMLC", path)
    book = openpyxl.Workbook()
    for sheet, title in ((book.active, "Element"), (book.create_sheet("Week 2"), "Anlage")):
        sheet.append(["Ticket", title, "Start", "End"])
        sheet.append([title, "303-324", 1, 2])
    book.save(path := tmp_path / "plan.xlsx")
    assert "Week 2 could each hold requests" in refusal("outages", "case_RTS_GMLC", path)


def test_a_time_zone_is_honoured_or_said_not_to_be(tmp_path):
    def checked(offset, header, zone):
        hours = [f"2024-01-08 {hour:02}:00{offset},0.5" for hour in range(24)]
        (profile := tmp_path / "load.csv").write_text("\n".join(["time,factor", *hours, ""]))
        plan = [
            {"element": "1-2", f"start{header}": f"2024-01-08 08:00{zone}", f"end{header}": f"2024-01-08 10:00{zone}"}
        ]
        return cofail.outages(cofail.load("case39"), plan, profile=profile, windows=False)

    for header, zone, first in (("", " UTC", 9), (" (UTC)", "", 9), ("", "-05:00", 14), ("", "", 8)):
        assert checked("+01:00", header, zone).requests[0].first == first
    assert "the snapshots have none" in checked("", "", "-05:00").notes[0]
    with pytest.raises(cofail.CofailError, match="as an offset from UTC"):
        checked("+01:00", "", " EST")


def test_a_gap_in_the_profile_is_not_covered(tmp_path):
    hours = [f"2024-05-0{day} {hour:02}:00,0.5" for day in (1, 3) for hour in range(24)]
    (profile := tmp_path / "load.csv").write_text("\n".join(["time,factor", *hours, ""]))
    (path := tmp_path / "plan.csv").write_text("name,element,start,end\nA,1-2,2024-05-01,2024-05-03\n")
    assert "line 2: the snapshots do not cover" in refusal("outages", "case39", path, "--profile", profile)


def test_the_new_schedule_is_written_into_the_table_that_came_in(tmp_path):
    new, report = tmp_path / "new.csv", tmp_path / "report.html"
    found = run_json("outages", "case_RTS_GMLC", EXAMPLE_PLAN, "--reschedule", "--csv", new, "--report", report)
    assert [row["work"] for row in read_csv(new)] == [row["work"] for row in read_csv(EXAMPLE_PLAN)]
    again = run_json("outages", "case_RTS_GMLC", new, "--no-windows")
    assert [(r["first"], r["last"]) for r in again["requests"]] == [(r["first"], r["last"]) for r in found["schedule"]]
    assert all(row["secure"] for row in again["snapshots"])
    assert (found["secure"], again["secure"]) == (False, None)
    assert "The new schedule moves" in report.read_text()
    assert run("outages", "case_RTS_GMLC", new, "--no-windows").stdout.startswith(
        "No insecure snapshot was found in DC"
    )
