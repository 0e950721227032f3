"""Profiles as people save them."""

import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import cofail
from cofail.io.native import from_data, to_data
from cofail.io.profiles.reading import profile_from_path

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
    losses = grid.point.generators.output.sum() - 8550
    short = 1.2 * 8550 + losses - grid.point.generators.maximum.sum()
    assert f"falls short by {short:,.0f} MW" in " ".join(grid.at(5).warnings)
    assert (
        f"1 snapshot: 5 (2020-10-25 07:00). Snapshot 5: The generation falls short by {short:,.0f} MW"
        in cofail.timeseries(grid, new_only=True).notes[0]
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


def total_loads(grid):
    return [grid.at(k).point.nodes.load.sum() for k in range(len(grid.snapshots))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Load in GW\ntime,1\n2020-03-01 22:00,2.4\n", "mentions GW"),
        ("Verbrauch (kW), stündlich\ntime,1\n2020-03-01 22:00,2400\n", "mentions kW"),
        ("time,1,2\n2020-03-01 22:00,2400,2.4\n", "the column '2' gives at most 0.0842% of the load"),
        ("time,1\n2020-03-01 22:00,2400000\n", "Is it in another unit"),
        ("time,factor\n2020-03-01 22:00,95\n", "at least 9,?500%"),
        ("time,factor [%]\n2020-03-01 22:00,0.95\n", "at most 0.95%"),
        ("hour,1\n1,1000\n2,1200\n,2200\n", "line 4 is the sum of the rows above"),
    ],
)
def test_no_unit_and_no_total_is_guessed(load, text, cause):
    with pytest.raises(cofail.CofailError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("text", "loads"),
    [
        ("Load in GW\ntime,1 [GW]\n2020-03-01 22:00,2.4\n", [2400]),
        ("# unit: GW\ntime,1\n2020-03-01 22:00,2.4\n", [2400]),
        ("# unit: MW\ntime,1\n2020-03-01 22:00,2.4\n", [2.4]),
        ("time,factor\n2020-03-01 22:00,90%\n", [0.9 * 2850]),
        ("hour,1\n1,1000\n2,1200\nTotal,2200\nAverage,1100\n", [1000, 1200]),
        ("time,1\n2020-03-01 22:00,1000\nSumme,1000\n", [1000]),
        ("label,1\nMinimum,1000\nMaximum,2000\n", [1000, 2000]),
    ],
)
def test_stated_units_and_rows_of_totals(load, text, loads):
    assert area_loads(load(text)) == pytest.approx(loads)


@pytest.mark.parametrize("beside", ["hour", "period"])
def test_an_hour_beside_a_full_time_is_not_added_to_it(load, beside):
    rows = "".join(f"{time},{int(time[-5:-3]) + (beside == 'period')},0.9\n" for time in HOURS)
    assert list(load(f"timestamp,{beside},factor\n{rows}").snapshots.labels) == HOURS


@pytest.mark.parametrize(("form", "order"), [("{:02}/01/2024", "month"), ("01/{:02}/2024", "day")])
def test_the_first_days_of_months_are_read_as_such_with_a_warning(load, form, order):
    text = "time,factor\n" + "".join(f"{form.format(m)} {hour}:00,0.9\n" for m in (1, 2, 3) for hour in (17, 18))
    grid = load(text)
    assert grid.snapshots.labels[1:3] == ("2024-01-01 18:00", "2024-02-01 17:00")
    assert any(f"with the {order} first" in warning and "1 February 2024" in warning for warning in grid.warnings)
    other = load(text, columns={"time": "day_first" if order == "month" else "month_first"})
    assert other.snapshots.labels[2] == "2024-01-02 17:00"
    assert not any("month first" in warning for warning in other.warnings)


def test_the_dates_of_one_day_stay_as_typed(load):
    grid = load("time,factor\n02/03/2024 17:00,0.9\n02/03/2024 18:00,0.9\n")
    assert grid.snapshots.labels == ("02/03/2024 17:00", "02/03/2024 18:00")
    assert any("the day or the month first" in warning for warning in grid.warnings)


@pytest.mark.parametrize(
    ("header", "value", "shown"),
    [("Factor (%)", 0.95, "0%"), ("Factor", 0.95, "0.0%"), ("Factor (%)", 95, "0"), ("Factor (%)", 95, '0"%"')],
)
def test_percent_cells_and_times_that_were_filled_down(load, header, value, shown):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Time", header])
    for k in range(300):
        book.active.append([datetime(2020, 8, 24) + k * timedelta(hours=1, milliseconds=-5), value])
        book.active.cell(k + 2, 2).number_format = shown
    book.save(file)
    grid = load(file.getvalue(), "p.xlsx")
    assert grid.at(299).point.nodes.load.sum() == pytest.approx(0.95 * 8550)
    assert grid.snapshots.labels[::299] == ("2020-08-24 00:00", "2020-09-05 11:00")
    assert not any("gap" in warning for warning in grid.warnings)


def test_the_rows_of_a_change_table_apply_in_order(tmp_path):
    """Bus 4 of case39 has 500 MW and 184 Mvar, and bus 3 has 322 MW and 2.4 Mvar."""
    (tmp_path / "order.m").write_text(
        "function chgtab = order\ndefine_constants;\nchgtab = [\n"
        "1 0 CT_TLOAD 0 CT_LOAD_ALL_PQ CT_REL 1.1;\n1 0 CT_TLOAD 4 CT_LOAD_ALL_PQ CT_ADD 50;\n"
        "2 0 CT_TLOAD 4 CT_LOAD_ALL_PQ CT_REP 100;\n2 0 CT_TLOAD 0 CT_LOAD_ALL_PQ CT_REL 1.1;\n"
        "3 0 CT_TLOAD 0 CT_LOAD_ALL_P CT_REL 1.1;\n4 0 CT_TBUS 4 PD CT_REL 1.2;\n];\n"
    )
    grid = cofail.load("case39", profile=tmp_path / "order.m")
    for each in (grid, from_data(json.loads(json.dumps(to_data(grid))), "a study")):
        loads = [each.at(k).point.nodes for k in range(4)]
        assert [nodes.load[3] for nodes in loads] == pytest.approx([600, 110, 550, 600])
        assert [nodes.reactive_load[3] for nodes in loads] == pytest.approx([184 * 1.2, 184 * 0.22, 184, 184])
        assert [nodes.reactive_load[2] for nodes in loads] == pytest.approx([2.64, 2.64, 2.4, 2.4])


def test_a_value_that_the_profile_sets_is_kept(load):
    grid = load("time,bus:101,bus:101 [Mvar]\n2020-03-01 22:00,-500,-40\n").at(0)
    node = grid.node_ids.index("101")
    assert (grid.point.nodes.load[node], grid.point.nodes.reactive_load[node]) == pytest.approx((-500, -40))
    assert cofail.check(grid).imbalance == pytest.approx(cofail.check(cofail.load(GRID)).imbalance, abs=25)


def test_a_second_profile_scales_the_base_case_and_not_the_present_hour(tmp_path):
    (tmp_path / "p.csv").write_text("time,factor\n2020-03-01 22:00,0.9\n")
    at_night = cofail.load(GRID, snapshot=3)
    assert at_night.point.nodes.load.sum() < 4000
    assert total_loads(profile_from_path(at_night, tmp_path / "p.csv")) == pytest.approx([0.9 * 8550])
