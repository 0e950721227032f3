"""Profiles as people save them."""

import gzip
import json
from datetime import datetime

import numpy as np
import openpyxl
import pytest

import cofail
from cofail.io.native import from_data, to_data

GRID = "case_RTS_GMLC"
HOURS = ["2020-03-01 22:00", "2020-03-01 23:00", "2020-03-02 00:00"]
LOADS = [1000.5, 1200, 1400]


@pytest.fixture
def load(tmp_path):
    def with_profile(text, name="p.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return cofail.load(GRID, profile=tmp_path / name, **options)

    return with_profile


def area_loads(grid, area="1"):
    return [grid.at(k).point.nodes.load[np.array(grid.nodes.areas) == area].sum() for k in range(len(grid.snapshots))]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Period,1\n2020,3,1,23,1000.5\n2020,3,1,24,1200\n2020,3,2,1,1400\n",
        "year,month,day,hour,Area 1 (MW)\n2020,3,1,22,1000.5\n2020,3,1,23,1200\n2020,3,2,0,1400\n",
        ",1\n2020-03-01 22:00:00,1000.5\n2020-03-01 23:00:00,1200\n2020-03-02 00:00:00,1400\n",
        "timestamp,area:1 [GW]\n2020-03-01T22:00,1.0005\n2020-03-01T23:00,1.2\n2020-03-01 24:00,1.4\n",
        "\ufeffLast 2020\r\n\r\nDatum;Uhrzeit;1\r\n01.03.2020;22:00;1.000,5\r\n"
        "01.03.2020;23:00;1.200\r\n02.03.2020;00:00;1400\r\n",
        "Time\t1\n3/1/2020 10:00 PM\t1000.5\n3/1/2020 11:00 PM\t1200\n3/2/2020 12:00 AM\t1400\n",
        "Time,1\n01/03/2020 22:00,1000.5\n01/03/2020 23:00,1200\n02/03/2020 00:00,1400\n",
    ],
)
def test_every_form_gives_the_same_snapshots(load, text):
    grid = load(text)
    assert (list(grid.snapshots.labels), area_loads(grid)) == (HOURS, pytest.approx(LOADS))
    assert area_loads(grid, "2") == pytest.approx([2850] * 3)
    assert [note for note in grid.notes if "p.csv" in note] == [
        "p.csv has no column for area 2 and 3, whose load stays as in the base case."
    ]


def test_a_workbook_an_archive_and_a_saved_study(load, tmp_path):
    book = openpyxl.Workbook()
    for row in [("time", 1), *zip(map(datetime.fromisoformat, HOURS), LOADS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "made.xlsx")
    text = "time,1\n" + "".join(f"{hour},{value}\n" for hour, value in zip(HOURS, LOADS, strict=True))
    grids = [load((tmp_path / "made.xlsx").read_bytes(), "p.xlsx"), load(gzip.compress(text.encode()), "p.csv.gz")]
    grids.append(from_data(json.loads(json.dumps(to_data(grids[0].at(1)))), "saved"))
    for grid in grids:
        assert (list(grid.snapshots.labels), area_loads(grid)) == (HOURS, pytest.approx(LOADS))
    assert load(text, snapshot="2020-03-01T23:00").snapshot == grids[2].snapshot == 1


def test_a_factor_a_bus_and_a_generator(load):
    base = cofail.load(GRID)
    grid = load("hour,factor,bus:101,gen:121\n1,0.5,70,100\n", snapshot=0)
    expected = np.where(np.array(base.node_ids) == "101", 70, base.point.nodes.load / 2)
    assert grid.point.nodes.load == pytest.approx(expected)
    assert grid.point.nodes.reactive_load[1:] == pytest.approx(base.point.nodes.reactive_load[1:] / 2)
    assert grid.point.generators.output[grid.generator_ids.index("121")] == 100
    assert grid.network is grid.snapshots.base.network


def test_a_change_table(load):
    rows = "1 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 1000;\n2 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REL 0.5;\n"
    rows += "2 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_ADD 10;\n3 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REP 7;\n"
    rows += "9 0 CT_TGEN 1 PG CT_REP 9;\n"
    grid = load(f"function chgtab = p\ndefine_constants;\nchgtab = [\n{rows}];\n", "p.m")
    assert (area_loads(grid), area_loads(grid, "2")) == (
        pytest.approx([1000, 1435, 2850, 2850]),
        pytest.approx([2850, 2850, 7, 2850]),
    )
    assert grid.at(3).point.generators.output[0] == 9
    assert any("1 gap" in note and "between 3 and 9" in note for note in grid.notes)
    with pytest.raises(cofail.CofailError, match=r"row 1 changes something other.*--contingencies"):
        load("function chgtab = p\ndefine_constants;\nchgtab = [1 0 CT_TBRCH 1 BR_STATUS CT_REP 0];\n", "p.m")


def test_gaps_repeats_and_unserved_load_are_named(load):
    hours = ["00:00", "01:00", "02:00", "02:00", "03:00", "07:00"]
    grid = load("time,factor\n" + "".join(f"2020-10-25 {hour},{1.2 if hour == '07:00' else 1}\n" for hour in hours))
    notes = " ".join(grid.warnings)
    assert "repeats 1 time: 2020-10-25 02:00" in notes
    assert "1 gap, which no snapshot covers: between 2020-10-25 03:00 and 2020-10-25 07:00" in notes
    short = 1.2 * 8550 - grid.point.generators.maximum.sum()
    assert f"falls short by {short:,.0f} MW" in " ".join(grid.at(5).warnings)
    assert (
        f"1 snapshot: 5 (2020-10-25 07:00). In snapshot 5, the generation falls short by {short:,.0f} MW"
        in cofail.timeseries(grid, new_only=True).notes[-1]
    )
    with pytest.raises(cofail.CofailError, match="snapshots 2 and 3 both"):
        cofail.timeseries(grid, snapshots="2020-10-25 02:00..")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,1,North\n1,5,5\n", "'North' is not an area of case_RTS_GMLC, whose areas are 1, 2 and 3"),
        ("time,bus:999\n1,5\n", "column 'bus:999'.*999"),
        ("time,1\n1,5\n2,\n", "line 3: the column '1' is empty"),
        ("time,1\n1,n/a\n", "line 2: the column '1' is 'n/a'"),
        ("time;1\n1;1.200\n", "could be a decimal or a number of thousands"),
        ("time,1 (MWh/a)\n1,5\n", "unit of the column"),
        ("time,1,area 1\n1,5,5\n", "two columns for area:1"),
        ("time,1,factor\n1,5,1\n", "both a factor and loads by area"),
        ("Year,Month,Day,Period,1\n2021,2,28,1,5\n2021,2,29,1,5\n", "line 3: '2021-2-29' is not a time that exists"),
        ("time,1\n", "no snapshots"),
    ],
)
def test_a_bad_profile_is_refused(load, text, message):
    with pytest.raises(cofail.CofailError, match=message):
        load(text)
