"""Profiles as they are downloaded. The expected values are worked out from each file's text."""

import io
import json

import numpy as np
import openpyxl
import pytest

import cofail
from cofail.io.native import from_data, to_data
from support.command import refusal, run, run_json
from support.formats import SAMPLES, opened

PRACTICE = SAMPLES / "practice"
CASES = [case for case in json.loads((PRACTICE / "lists-and-profiles.json").read_text()) if "total_load" in case]
HOURS = ["2021-03-14 22:00", "2021-03-14 23:00", "2021-03-15 00:00"]
LOADS = [200, 210, 220]


@pytest.fixture
def load(tmp_path):
    """Area 1, NORTH, has 170 MW and 68 Mvar. Area 2, SOUTH, has 90 MW and 35 Mvar."""

    def with_profile(text, name="p.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return cofail.load(PRACTICE / "list-grid.raw", profile=tmp_path / name, **options)

    return with_profile


def totals(grid):
    return [grid.at(k).point.nodes.load.sum() for k in range(len(grid.snapshots))]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][1])
def test_the_profiles_from_practice(case, monkeypatch):
    monkeypatch.chdir(PRACTICE)
    found, grid = run_json(*case["command"]), cofail.load(case["files"][0], profile=case["files"][1])
    assert len(found["snapshots"]) == case["snapshots"]
    assert {k: totals(grid)[int(k)] for k in case["total_load"]} == pytest.approx(case["total_load"])
    assert sum("gap" in note for note in found["notes"]) == case.get("gaps", 0)
    for k, label in {"0": case.get("first_time"), **case.get("label_if_month_first", {})}.items():
        assert label in (None, found["snapshots"][int(k)]["label"])
    assert any("month first" in note for note in found["notes"]) == case.get("warning_required", False)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        (",time", [f"{k},{time}" for k, time in enumerate(HOURS)]),
        ("Unnamed: 0,Weekday,time", [f"{k},Sunday,{time}" for k, time in enumerate(HOURS)]),
        ("Date,Hour", ["2021-03-14,22:00", "2021-03-14,23:00", "2021-03-15,00:00"]),
        ("Date,Hour", ["2021-03-14,23:00", "2021-03-14,24:00", "2021-03-15,01:00"]),
        ("Date,Hour Ending", ["03/14/2021,23", "03/14/2021,24", "03/15/2021,1"]),
        ("Hour Ending", ["03/14/2021 23:00", "03/14/2021 24:00", "03/15/2021 01:00"]),
        ("Date,Time", ["14-Mar-21,10 PM", "14-Mar-21,11 PM", "15-Mar-21,12 AM"]),
        ("Datum,Zeit", ["14.03.21,22:00-23:00", "14.03.21,23:00-24:00", "15.03.21,00:00-01:00"]),
        ("Datum von,Datum bis", ["14.03.21 22:00,14.03.21 23:00", "14.03.21 23:00,15.03.21 00:00", "15.03.21 00:00,"]),
        ("time,Remarks", [f"{time},checked" for time in HOURS]),
        ("Timestamp (Hour Ending)", ["3/14/2021 11 p.m. EDT", "3/15/2021 12 a.m. EDT", "3/15/2021 1 a.m. EDT"]),
        ("Datum bis", ["14.03.2021 23:00", "15.03.2021 00:00", "15.03.2021 01:00"]),
        ("when", ["14-Mar-2021 22:00", "14-Mar-2021 23:00", "15-Mar-2021 00:00"]),
        ("time", ['"Sun, March 14, 2021 22:00"', "Mar 14 2021 11:00 PM", "15 March 2021"]),
        ("time", [f"{time} UTC" for time in HOURS]),
        ("time", [f"{time}:00 CET" for time in HOURS]),
        ("time", ["44269.91667", "44269.95833", "44270"]),
        ("date,hour", ["20210314,22", "20210314,23", "20210315,0"]),
        ("local,utc_timestamp", [f"2021-01-01 0{k}:00,{time}" for k, time in enumerate(HOURS)]),
    ],
)
def test_every_spelling_gives_the_same_hours(load, header, times):
    grid = load(f"{header},Total Load\n" + "".join(f"{time},{mw}\n" for time, mw in zip(times, LOADS, strict=True)))
    assert (list(grid.snapshots.labels), totals(grid)) == (HOURS, pytest.approx(LOADS))


@pytest.mark.parametrize(("dates", "last"), [(("03/04", "03/05"), "03-05"), (("01/01", "02/01"), "01-02")])
def test_whole_days_with_numbered_hours_follow_each_other(load, dates, last):
    grid = load("Date,HE,load\n" + "".join(f"{day}/2024,{hour},200\n" for day in dates for hour in range(1, 25)))
    assert grid.snapshots.labels[-1] == f"2024-{last} 23:00"


def test_the_intervals_of_an_hour_and_their_energy(load):
    rows = "".join(f"2021-06-01,{hour},{part},{50 + part}\n" for hour in (23, 24) for part in (1, 2, 3, 4))
    grid = load(f"Date,Hour,Interval,Load [MWh]\n{rows}")
    assert [label[-5:] for label in grid.snapshots.labels] == [f"{h}:{m:02}" for h in (22, 23) for m in (0, 15, 30, 45)]
    assert totals(grid) == pytest.approx([204, 208, 212, 216] * 2)
    assert totals(load("time,north [GWh]\n2021-06-01 01:00,0.1\n2021-06-01 02:00,0.2\n")) == pytest.approx([190, 290])


@pytest.mark.parametrize(
    "hours", [("01:00", "2A:00", "2B:00", "03:00"), ("01:00 CEST", "02:00 CEST", "02:00 CET", "03:00 CET")]
)
def test_the_hour_that_is_repeated_in_autumn(load, hours):
    grid = load("time;load\n" + "".join(f"31.10.2021 {hour};{200 + k}\n" for k, hour in enumerate(hours)))
    assert [label[-5:] for label in grid.snapshots.labels] == ["01:00", "02:00", "02:00", "03:00"]
    assert (totals(grid), "summer time ends" in grid.notes[-1]) == (pytest.approx([200, 201, 202, 203]), True)


def test_a_repeated_hour_of_several_areas_keeps_its_order(load):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = "".join(
        f"2021-10-31 {time},{area},{50 + k}\n" for area in ("north", "south") for k, time in enumerate(times)
    )
    grid = load(f"time,area,load\nUTC,,MWh\n{rows}")
    assert ([label[-5:] for label in grid.snapshots.labels], totals(grid)) == (times, pytest.approx(range(200, 224, 4)))


def test_a_download_with_other_areas_other_time_zones_and_hours_to_come(load):
    rows = [("NORTH", 1, 100), ("NORTH", 2, 110), ("NORTH", 3, 120), ("NORTH", 4, "-"), ("WEST", 2, "")]
    rows += [("BZN|SOUTH", 2, 80), ("BZN|SOUTH", 3, 70), ("BZN|SOUTH", 4, "n/e")]
    grid = load(
        "MTU (UTC),Area,Day-ahead Total Load Forecast (MW),Actual Total Load (MW),Net Generation (MW),Region\n"
        + "".join(f"02/06/2024 0{h}:00 - 02/06/2024 0{h + 1}:00,{area},99,{mw},5,EU\n" for area, h, mw in rows)
    )
    assert (grid.snapshots.labels, totals(grid)) == (
        ("2024-06-02 02:00", "2024-06-02 03:00"),
        pytest.approx([190, 190]),
    )
    assert all(words in " ".join(grid.notes) for words in ("no area WEST", "lacks values for 2 times", "Forecast"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,load\n2021-03-27 01:00,200\n2021-03-27 02:00,\n2021-03-27 03:00,200\n",
            "line 3: the column 'load' is empty",
        ),
        ("time,load\n2021-03-28 00:00,9\n2021-03-28 01:00,\n2021-03-28 02:00,\n2021-03-28 03:00,9\n", "line 3"),
        ("time,area,load\n2021-06-01,1,100\n2021-06-01,1,110\n", "line 3 is a second row for area:1"),
        ("hour,area,load\n1,1,100\n1,2,90\n2,1,100\n", "no row for area:2 at 2"),
        ("hour,area,load\n1,DE,100\n", r"no area of list-grid.raw, whose areas are 1 \(NORTH\) and 2 \(SOUTH\)"),
        ("time,load [MWh]\n2021-01-01,200\n2021-02-01,200\n", "how long each row lasts"),
        ("Energy in MWh\ntime,load\n2021-01-01 00:00,50\n2021-01-01 00:15,50\n", "mentions MWh"),
        ("date,hour,load\n2021-01-01,24,200\n2021-01-02,48,200\n", "does not start again"),
        ("time,load\n13/01/2021,200\n01/14/2021,200\n", "line 3: '01/14/2021' is not a time"),
        ("time,load\n1,900\n2,1.100\n", "could be a decimal or a number of thousands"),
        ("time,gen:5/1 [Mvar]\n1,5\n", "unit of the column"),
    ],
)
def test_a_hole_or_a_doubt_is_refused(load, text, message):
    with pytest.raises(cofail.CofailError, match=message):
        load(text)


def test_one_implausible_row_is_named(load):
    grid = load("hour,north,bus:4\n1,170,90\n2,0.17,0.09\n3,170,90\n")
    assert "In 1 snapshot of p.csv, the load is far from the grid's own: 2 (0.1%)" in grid.notes[-1]


def test_reactive_load_by_area_and_by_bus(load):
    grid = load("hour,bus,load [MW],load [Mvar]\n1,3,100,-7\n1,4,50,9\n").at(0)
    assert grid.point.nodes.reactive_load.tolist() == [0, 0, -7, 9, 0]
    grid = load("hour,north,north [Mvar],SOUTH (kvar)\n1,100,-20,5000\n")
    for each in (grid, from_data(json.loads(json.dumps(to_data(grid))), "a study")):
        nodes = each.at(0).point.nodes
        assert np.array([nodes.load, nodes.reactive_load])[:, 2:4] == pytest.approx(np.array([[100, 90], [-20, 5]]))


def test_a_second_sheet_of_notes(load):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Source", "our own meters"], ["Load", "hourly means"]):
        book.active.append(row)
    sheet = book.create_sheet("2021")
    for row in [("time", "load"), *zip(HOURS, LOADS, strict=True)]:
        sheet.append(row)
    book.save(file)
    assert totals(load(file.getvalue(), "p.xlsx")) == pytest.approx(LOADS)
    book.copy_worksheet(sheet)
    book.save(file := io.BytesIO())
    with pytest.raises(cofail.CofailError, match="are each a profile"):
        load(file.getvalue(), "p.xlsx")


def test_the_columns_of_a_profile_and_of_its_grid_are_chosen_together(tmp_path):
    (path := tmp_path / "p.csv").write_text("Wann,Stadt,Grad\n1,0.11,20\n2,0.1,21\n")
    columns = {
        "Von": "from",
        "Nach": "to",
        "Länge in km": "length",
        "X in Ohm/km": "reactance_per_km",
        "Knoten": "node",
    }
    columns |= {
        "Spannung in kV": "kv",
        "Last in MW": "load",
        "Erzeugung in MW": "generation",
        "Grenzstrom in A": "rating",
    }
    columns |= {"Wann": "hour", "Stadt": "bus:Süd [GW]", "Grad": "ignore"}
    assert totals(cofail.load(PRACTICE / "amperes", profile=path, columns=columns)) == pytest.approx([170.5, 160.5])
    flags = [word for item in columns.items() for word in ("--column", "=".join(item))]
    assert len(run_json("timeseries", PRACTICE / "amperes", "--profile", path, *flags)["snapshots"]) == 2
    assert "no column 'Stat'" in refusal("timeseries", PRACTICE / "amperes", "--profile", path, "--column", "Stat=load")


def test_a_chosen_unit_answers_the_question_about_an_implausible_load(load, tmp_path):
    text = "time,load\n1,0.2\n"
    with pytest.raises(cofail.CofailError, match="Is it in another unit"):
        load(text)
    assert totals(load(text, columns={"load": "[GW]"})) == pytest.approx([200])
    assert totals(load(text, columns={"load": "[MW]"})) == pytest.approx([0.2])
    assert (
        run(
            "timeseries", PRACTICE / "list-grid.raw", "--profile", tmp_path / "p.csv", "--column", "load=[GW]"
        ).exit_code
        == 0
    )


def test_the_units_of_a_grid_are_shown_and_can_be_chosen():
    files = {
        "links.csv": "from,to,x,rating,kv\na,b,10,500,110\n",
        "nodes.csv": "node,load,generation\na,0,70\nb,70,0\n",
    }

    def units(found):
        return {column.header: column.unit for table in found.tables for column in table.columns if column.unit}

    assert units(opened(files)) == {"x": "pu", "rating": "MVA", "kv": "kV", "load": "MW", "generation": "MW"}
    found = opened(files, columns={"rating": "[A]", "x": "reactance [ohm]"})
    assert (units(found)["rating"], units(found)["x"]) == ("A", "ohm")
    assert (found.grid.ratings[0], found.grid.links.reactance[0]) == pytest.approx((3**0.5 * 55, 10 * 100 / 110**2))
    with pytest.raises(cofail.CofailError, match="Give each amount its unit"):
        opened(files, columns={"load": "[kW]"})
    with pytest.raises(cofail.CofailError, match="cannot be in 'MW'"):
        opened(files, columns={"kv": "[MW]"})


@pytest.mark.parametrize(
    "text",
    [
        "time,load,unit\n2021-01-15 08:00,50,MWh\n2021-01-15 08:15,50,MWh\n",
        "time,load,value-units\n2021-01-15 08:00,50,megawatthours\n2021-01-15 08:15,50,megawatthours\n",
        "in,time,load\nGW,2021-01-15 08:00,0.2\nGW,2021-01-15 08:15,0.2\n",
        "time,load [MWh]\n2021-03-28 01:00,200\n2021-03-28 03:00,200\n",
        "time,load [MWh]\n2021-03-28 01:45,50\n2021-03-28 03:00,50\n",
        "# hours per row: 1\ntime,load [MWh]\n2021-01-15 08:00,200\n2021-01-15 10:00,200\n",
        "# hours per row: 24\ntime,load [MWh]\n2021-01-15,4800\n2021-01-16,4800\n",
    ],
)
def test_the_unit_and_the_length_of_a_row(load, text):
    grid = load(text)
    assert (totals(grid), "not used" in "".join(grid.notes)) == (pytest.approx([200, 200]), False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,load,unit\n1,200,MW\n2,0.2,GW\n", "several units: MW and GW"),
        ("time,load [MW],unit\n1,200,MWh\n", "gives MWh, and this header gives MW"),
        ("time,load,unit\n1,200,hp\n", "unit of the column"),
        ("time,load [MWh]\n2021-01-15 08:00,200\n2021-01-15 10:00,200\n", "2 hours apart.*hours per row: 2"),
        ("time,load [MWh]\n2021-01-15 18:00,250\n2021-01-16 18:00,250\n", "24 hours apart"),
        ("time,load [MWh]\n2021-03-28 01:00,200\n2021-03-28 03:00,200\n2021-03-28 05:00,200\n", "2 hours apart"),
        ("# hours per row: 0\ntime,load [MWh]\n1,200\n", "a number above 0"),
    ],
)
def test_a_unit_or_a_length_in_doubt_is_refused(load, text, message):
    with pytest.raises(cofail.CofailError, match=message):
        load(text)
