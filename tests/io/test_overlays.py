"""Tables of ratings and `.mon` files. The expected values are worked out from the files."""

import io
import math
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cofail
from cofail.security.settings import Settings
from cofail.security.voltages import base_voltage_limits, voltage_limits
from support.command import refusal, run_json
from support.files import shared
from support.formats import SAMPLES

PRACTICE = SAMPLES / "practice"
GRID = cofail.load(PRACTICE / "list-grid.raw")
SUB = "SUBSYSTEM 'WEST'\nAREA 1\nEND\nEND\n"


@pytest.fixture
def studied(tmp_path):
    def apply(name, text, grid=GRID, **settings):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        (tmp_path / "a.sub").write_text(SUB)
        return Settings(**{"monitor" if name == "a.mon" else "ratings": tmp_path / name}, **settings).apply(grid)

    return apply


def monitored(grid):
    return {name for name, is_on in zip(grid.link_ids, grid.monitored, strict=True) if is_on}


def ratings(grid):
    return dict(zip(grid.link_ids, grid.ratings.tolist(), strict=True))


def test_the_mon_file_from_practice():
    grid = cofail.screen(GRID, order=1, monitor=str(PRACTICE / "rules.mon")).grid
    assert monitored(grid) == {"1-2", "2-3", "1-3"}
    for limits in (voltage_limits(grid), base_voltage_limits(grid)):
        assert (limits.low.tolist(), limits.high.tolist()) == (
            [0.95] * 3 + [-math.inf] * 2,
            [1.05] * 3 + [math.inf] * 2,
        )
    found = run_json("screen", PRACTICE / "list-grid.raw", "--order", 1, "--monitor", PRACTICE / "rules.mon")
    assert {(row["node"], row["limit"]) for row in found["findings"] if row["node"]} == {("3", 0.95)}
    with_name = cofail.screen(GRID, order=1, monitor=[PRACTICE / "rules.mon", "3-4"]).grid
    assert monitored(with_name) == {"1-2", "2-3", "1-3", "3-4"}


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("MONITOR TIES FROM SUBSYSTEM 'WEST'", {"3-4", "1-4", "2-5"}),
        ("monitor ties from area 1 to area 2 in kvrange 10 30", {"2-5"}),
        ("MONITOR BRANCHES\n1 2 1\n4 3\nEND\nMONITOR LINE FROM BUS 5 TO BUS 2 CKT 1", {"1-2", "3-4", "2-5"}),
        ("MONITOR ALL BRANCHES", set(GRID.link_ids)),
        ("MONITOR VOLTAGE LIMIT ALL BUSES", set(GRID.link_ids)),
    ],
)
def test_what_is_monitored(studied, text, links):
    grid = studied("a.mon", f"COM ours\n{text}\nEND\n")
    assert (monitored(grid), grid.network.unchecked) == (links, {})


@pytest.mark.parametrize(
    "line",
    [
        "MONITOR INTERFACE 'CUT' RATING 10 MW\n1 4 1\nMONITOR BRANCH FROM BUS 3 TO BUS 4\nEND",
        "MONITOR BRANCH FROM BUS 1 TO BUS 9",
        "MONITOR BRANCHES IN SUBSYSTEM 'EAST'",
        "MONITOR VOLTAGE RANGE AREA 1 95 105",
        "MONITOR VOLTAGE RANGE AREA 1 0,95 1,05",
        "MONITR TIES FROM AREA 1",
    ],
)
def test_what_a_mon_file_asks_for_in_vain_is_never_an_all_clear(studied, line):
    good = "MONITOR BRANCH FROM BUS 1 TO BUS 2\n"
    entries = {"contingencies": [["1-4"]]}
    assert cofail.screen(studied("a.mon", good), **entries).secure is True
    result = cofail.screen(studied("a.mon", f"{good}{line}\nEND\n"), **entries)
    assert (result.secure, monitored(result.grid)) == (None, {"1-2"})
    assert sum("a.mon, line 2" in note for note in result.notes) == 1


@pytest.mark.parametrize("options", [{"order": 1}, {"contingencies": [["1-3"], ["2-3"], ["3-4"], ["1-4"], ["1-2"]]}])
def test_the_deviation_of_a_mon_file_holds_for_its_buses_in_both_directions(studied, options):
    grid = studied("a.mon", "MONITOR ALL BRANCHES\nMONITOR VOLTAGE DEVIATION SUBSYSTEM WEST 0.02 0.002\nEND\n")
    base, expected = cofail.fail(GRID, [], ac=True).ac.vm, {}
    for link in ("1-3", "2-3", "3-4", "1-4", "1-2"):
        change = (cofail.fail(GRID, [link], ac=True).ac.vm - base)[:3]
        for node in np.flatnonzero((change < -0.02) | (change > 0.002)):
            expected[link, GRID.node_ids[node]] = base[node] + (0.002 if change[node] > 0 else -0.02)
    rows = cofail.screen(grid, ac=True, **options).ac.voltage_drops
    assert {(row.failed[0], row.node): row.limit for row in rows if row.failed != ("2-5",)} == pytest.approx(expected)
    assert {row.vm > row.limit for row in rows} == {True, False}


def test_a_voltage_range_cannot_be_checked_on_a_grid_with_no_ac_model(studied):
    grid = cofail.load(PRACTICE / "areas-grid")
    assert cofail.screen(studied("a.mon", "MONITOR ALL LINES\n", grid), order=1).secure is True
    assert cofail.screen(studied("a.mon", "MONITOR VOLTAGE RANGE ALL BUSES 0.9 1.1\n", grid), order=1).secure is None


def test_the_ratings_of_rts_gmlc():
    folder = shared("data/rts-gmlc")
    table = pd.read_csv(folder / "branch.csv")
    expected = sorted(zip(table["From Bus"], table["To Bus"], table["LTE Rating"], table["STE Rating"], strict=True))
    from_raw = Settings(ratings=folder / "branch.csv").apply(cofail.load(folder / "RTS-GMLC.RAW"))
    for grid in (from_raw, cofail.load("case_RTS_GMLC"), cofail.load("case_RTS_GMLC", snapshot=5)):
        links = grid.to_frame("links")
        found = zip(links["from"].map(int), links["to"].map(int), links.rating_B, links.rating_C, strict=True)
        assert sorted((*sorted(row[:2]), *row[2:]) for row in found) == sorted(
            (*sorted(r[:2]), *r[2:]) for r in expected
        )
        assert grid.unchecked == {}


@pytest.mark.parametrize(
    "text",
    [
        "link,rating\n2-1,150.5\n3-4,\n",
        "\ufeffWinter\r\n\r\nVon;Nach;Rate A [MVA]\r\n1;2;150,5\r\n",
        "From Bus,To Bus,Ckt,Rating (GW)\n1.0,2.0,1,0.1505\n",
        f"element,Imax/A\n1-2,{150.5 / math.sqrt(3) / 220 * 1000}\n",
        f"# unit: kA\nlink,limit\n1-2,{150.5 / math.sqrt(3) / 220}\n",
    ],
)
def test_every_form_gives_the_same_ratings(studied, text):
    grid = studied("r.csv", text)
    assert ratings(grid) == pytest.approx(ratings(GRID) | {"1-2": 150.5})
    assert grid.links.current_rated[0] == ("/A" in text or "kA" in text)


def test_a_workbook_and_emergency_ratings(studied):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Checked in March"])
    sheet = book.create_sheet("Ratings")
    for row in (["link", "rating", "emergency rating"], ["1-2", 100, 120], ["1-3", 0, None]):
        sheet.append(row)
    book.save(file)
    grid = studied("r.xlsx", file.getvalue(), emergency_set="B")
    assert (grid.ratings[:3].tolist(), grid.normal_limits[:3].tolist()) == ([120, 200, 200], [100, 200, math.inf])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link,Imax\n1-2,500\n", "give the unit"),
        ("All limits in A\nlink,rating\n1-2,500\n", "mentions A"),
        ("link,rating [hp]\n1-2,500\n", "unit 'hp'"),
        ("link,rating [A]\n2-5,500\n", "no single voltage"),
        ("link,rating\n1-2,-5\n", "line 2.*below 0"),
        ("link,rating\n1-2,high\n", "line 2.*not a number"),
        ("link,rating\n1-2,5\n2-1,6\n", "line 3.*second, different rating"),
        ("link,rating\n7-8,5\n", "rates no branch"),
        ("link,summer\n1-2,5\n", "no table of ratings.*Its headers are 'link' and 'summer'"),
        ("link,rating,unit\n1-2,5,hp\n", "line 2.*unit 'hp'"),
        ("link,rating,unit\n1-2,5,A\n1-3,5,\n", "line 3.*no unit"),
        ("link,rating [MVA],unit\n1-2,5,A\n", "line 2.*two units, A and MVA"),
    ],
)
def test_a_bad_table_of_ratings_is_refused(studied, text, message):
    with pytest.raises(cofail.CofailError, match=message):
        studied("r.csv", text)


def test_a_row_that_fits_no_one_link_is_never_an_all_clear(studied):
    result = cofail.screen(studied("r.csv", "link,rating\n1-2,190\n1-33,5\n"), contingencies=[["1-4"]])
    assert (result.secure, "r.csv, line 3" in result.notes[0]) == (None, True)
    rts = cofail.load("case_RTS_GMLC")
    assert "2 circuits" in "".join(studied("r.csv", "from,to,rating\n115,121,1\n101,102,9\n", rts).network.unchecked)
    both = ratings(studied("r.csv", "from,to,rating\n115,121,401\n121,115,402\n", rts))
    assert (both["115-121"], both["115-121/2"]) == (401, 402)


@pytest.mark.parametrize(("name", "link"), [("case_RTS_GMLC", "101-102"), ("germany", "80")])
def test_the_ratings_hold_in_every_snapshot(studied, name, link):
    grid = cofail.load(name)
    for source in (grid, Settings(slack="reference").apply(grid, ())):
        at_hour = studied("r.csv", f"link,rating\n{link},123\n", source, whole_lines=True).at(7)
        assert ratings(at_hour) == ratings(grid.at(7)) | {link: 123}


def test_a_file_travels_with_its_settings_and_never_comes_from_an_address(tmp_path):
    (path := tmp_path / "r.csv").write_text("link,rating\n1-2,150\n")
    chosen = Settings(ratings=path)
    path.write_text("link,rating\n1-2,160\n")
    assert repr(chosen) != repr(Settings(ratings=path))
    assert ratings(pickle.loads(pickle.dumps(chosen)).apply(GRID))["1-2"] == 150
    for key, text in (("ratings", str(path)), ("monitor", f"{PRACTICE / 'rules.mon'} ,1-2")):
        with pytest.raises(cofail.CofailError, match="cannot name a file"):
            Settings.from_texts(GRID, {key: [text]}, "In the address")
    assert "cannot be read" in refusal("fail", "case39", "--ratings", tmp_path / "missing.csv")


@pytest.mark.parametrize(
    "text",
    [
        "link,rating,unit\n1-2,350,A\n",
        "link,Imax,UoM\n1-2,0.35,kA\n",
        "link,rating,unit\n1-3,99,MVA\n1-2,350,Amps\n",
        "link,Rating Amps\n1-2,350\n",
        "link,Rate A (Amps)\n1-2,350\n",
    ],
)
def test_a_rating_in_amperes_however_the_table_says_so(studied, text):
    grid = studied("r.csv", text)
    assert ratings(grid)["1-2"] == pytest.approx(0.35 * math.sqrt(3) * GRID.nodes.kv[0])
    assert any("gives normal ratings" in note and "A" in note.partition("read in ")[2] for note in grid.notes)


@pytest.mark.parametrize(
    ("header", "settings", "advice"),
    [
        ("emergency rating", {}, "--emergency-set B"),
        ("rating C", {}, "--emergency-set C"),
        ("emergency rating", {"emergency_set": "B"}, ""),
        ("emergency rating", {"rating_set": "B"}, ""),
        ("rating", {}, ""),
        ("rating", {"emergency_factor": 1.1}, ""),
    ],
)
def test_a_table_that_changes_no_rating_in_force_is_never_an_all_clear(tmp_path, header, settings, advice):
    (tmp_path / "r.csv").write_text(f"link,{header}\n" + "".join(f"{link},900\n" for link in GRID.link_ids))
    result = cofail.screen(GRID, contingencies=[["1-4"]], ac=True, ratings=tmp_path / "r.csv", **settings)
    said = [note for note in result.notes if "does not use" in note]
    assert (result.secure, [advice in note for note in said]) == ((None, [True]) if advice else (True, []))
