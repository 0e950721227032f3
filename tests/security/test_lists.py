import numpy as np
import pytest

import cofail
from cofail.io.lists import read_list
from support import oracle
from support.brute import OVER
from support.command import refusal, run, run_json
from support.files import MATPOWER, shared
from support.formats import SAMPLES, read
from support.grids import random_grid

CASE39 = cofail.load("case39")


def solved(grid, links=(), units=(), nodes=()):
    """None of the units stands at a reference."""
    supply, demand, headroom = (part.copy() for part in oracle.base_dispatch(grid))
    for unit in units:
        node = grid.generators.node[unit]
        supply[node] -= grid.point.generators.output[unit]
        headroom[node] = 0
    held = demand[list(nodes)].sum()
    for part in (supply, demand, headroom):
        part[list(nodes)] = 0
    touching = np.flatnonzero(np.isin(grid.links.start, nodes) | np.isin(grid.links.end, nodes))
    found = oracle.solve(grid, sorted({*links, *touching.tolist()}), (supply, demand, headroom))
    return found.flow, found.lost_load + held


def test_links_generators_and_buses_against_the_oracle():
    grid = cofail.screen(CASE39, ac=False, order=1, rating_factor=0.8).grid
    link, node, unit = grid.link_ids.index, grid.node_ids.index, grid.generators.ids.index
    members = {
        "gen:39": {"units": [unit("39")]},
        "gen:32": {"units": [unit("32")]},
        "bus:16": {"nodes": [node("16")]},
        "bus:39": {"nodes": [node("39")]},
        **{name: {"links": [link(name)]} for name in ("5-6", "6-7", "26-27")},
    }
    groups = {"a": ["gen:39"], "b": ["bus:16"], "c": ["5-6", "6-7", "26-27"], "d": ["gen:32", "bus:39", "5-6"]}
    expected, base = {}, solved(grid)[0]
    for name, group in groups.items():
        together = {kind: [k for m in group for k in members[m].get(kind, [])] for kind in ("links", "units", "nodes")}
        flow, lost = solved(grid, **together)
        alone = [solved(grid, **members[member])[0] for member in group]
        before = np.abs([base, *alone[: len(alone) * (len(group) > 1)]]).max(axis=0)
        naive = base + sum(single - base for single in alone)
        for k in np.flatnonzero((np.abs(flow) > OVER * grid.limits) & (before <= OVER * grid.limits)):
            expected[name, grid.link_ids[k]] = (abs(flow[k]) / grid.limits[k], abs(naive[k]) / grid.limits[k], lost)
    result = cofail.screen(grid, ac=False, contingencies=groups)
    found = {
        (r.name, r.link): (r.loading, r.naive_loading, r.lost_load or 0)
        for r in result.contingencies
        if r.kind == "new"
    }
    assert found.keys() == expected.keys()
    for key, values in expected.items():
        assert found[key] == pytest.approx(values, abs=1e-6)
    assert result.counts == {"contingencies": 4, "islanding": 2, "new_overload": len({name for name, _ in expected})}
    assert result.counts.new_overload >= 3
    assert [row.name for row in result.islanding][:1] == ["d"]


def test_the_reference_generator_takes_its_share_of_the_imbalance_along():
    (row,) = cofail.screen(CASE39, ac=False, contingencies=[["gen:31", "gen:39"]]).islanding
    supply, _, headroom = oracle.base_dispatch(CASE39)
    gone = [CASE39.node_ids.index(node) for node in ("31", "39")]
    assert row.lost_load == pytest.approx(supply[gone].sum() - np.delete(headroom, gone).sum())


def test_a_list_of_all_pairs_finds_what_the_screen_finds():
    for seed in range(8):
        grid = random_grid(seed)
        pairs = [(a, b) for k, a in enumerate(grid.link_ids) for b in grid.link_ids[k + 1 :]]
        rows = [
            {
                (r.failed, r.link): r.loading
                for r in cofail.screen(grid, ac=False, **options).contingencies
                if r.kind == "new"
            }
            for options in ({}, {"contingencies": pairs})
        ]
        assert rows[0] == pytest.approx(rows[1])


@pytest.mark.parametrize(
    "text",
    [
        "north,5-6,6-7,gen:30\nsouth,bus:16\n",
        "Name;Element 1;Element 2;Element 3\r\nnorth;6-5;6-7;gen:30\r\n\r\nsouth;bus:16;;\r\n",
        "\ufeffcontingency,type,element\nnorth,line,5-6\nsouth,bus,16\nnorth,branch,7-6/1\nnorth,generator,30\n",
        "# ours\nname,From Bus,To Bus,ckt,bus,generator\nnorth,5,6,1\nnorth,6,7,,,30\nsouth,,,,16\n",
        "```\nname,from,to,bus,gen,Remarks\nnorth,5.0,6.0,,,a\nnorth.,6.0,7.0,,30.0\nsouth,,,16.0\n```\n",
        "north,5-6\nsouth,bus:16\nNorth ,6-7,gen:30\n",
        "Outages, winter 2030\nChecked 2030-01-02\n\nname;link\nnorth;5-6\n"
        "north\u200b;6-7\nNORTH;gen:30\nsouth;bus:16\n",
        "sep=|\nname|link\nnorth|5-6\nnorth|6-7\nname|link\nnorth|gen:30\nsouth|bus:16\n",
        "/* ours */\ncontingency north / the worst\n  disconnect branch from bus 5 to bus 6 circuit '1 ' ! a remark\n"
        "COM open bus 3\n  open from bus 7 to bus 6 ckt 1\n  trip unit 1 at bus 30\nend\n"
        "CONTINGENCY ‘south’\nOPEN BUS 16\nEND",
        'name,links\nnorth,"5-6;6-7;gen:30"\nsouth,bus:16\n',
        "CONTINGENCY 'north'\n OPEN BRANCH FROM BUS 5 TO BUS 6 CKT 1\n TRIP LINE FROM BUS 7 TO BUS 6\n"
        " REMOVE MACHINE 1 FROM BUS 30\nEND\nCONTINGENCY south\n DISCONNECT BUS 16\nEND\nEND\n",
    ],
)
def test_every_layout_gives_the_same_study(text):
    expected = cofail.screen(CASE39, ac=False, contingencies={"north": ["5-6", "6-7", "gen:30"], "south": "bus:16"})
    found = cofail.screen(CASE39, ac=False, contingencies=read_list(text.encode(), "list.txt"))
    assert (found.contingencies, found.counts, found.unsolved) == (expected.contingencies, expected.counts, ())


def test_every_entry_that_is_not_solved_is_reported(tmp_path):
    (tmp_path / "a.con").write_text(
        "CONTINGENCY fine\nOPEN BRANCH FROM BUS 5 TO BUS 6\nEND\n"
        "CONTINGENCY half\nOPEN BRANCH FROM BUS 5 TO BUS 6\nOPEN BRANCH FROM BUS 5 TO BUS 6 CKT 2\nEND\n"
        "CONTINGENCY load\nREMOVE LOAD 2 FROM BUS 3\nEND\n"
        "CONTINGENCY close\nCLOSE BRANCH FROM BUS 1 TO BUS 2\nEND\n"
        "CONTINGENCY unit\nREMOVE MACHINE 2 FROM BUS 30\nEND\n"
        "CONTINGENCY star\nOPEN BRANCH FROM BUS 1 TO BUS 2 TO BUS 3\nEND\n"
        "CONTINGENCY nothing\nEND\n"
        "SINGLE BRANCH IN SUBSYSTEM 'X'\nEND\nleft over\n"
    )
    found = run_json("screen", "case39", "--no-ac", "--contingencies", tmp_path / "a.con", "--top", 1)
    assert found["counts"] == {"contingencies": 1, "islanding": 0, "new_overload": 0}
    reasons = [
        "no branch '5-6/2'",
        "no load '3/2'",
        "in service already",
        "generator '30/2'",
        "three-winding",
        "nothing",
        "rule",
        "END",
    ]
    assert [reason in item["reason"] for reason, item in zip(reasons, found["unsolved"], strict=True)] == [True] * 8
    assert found["secure"] is None
    assert "has not checked the entry “half” and 7 other entries" in found["verdict"]

    (tmp_path / "a.csv").write_text("5-99,6-7\ntwice,5-6,6-5\n6-7,5-6\n")
    done = run("screen", "case39", "--no-ac", "--contingencies", tmp_path / "a.csv")
    assert "no branch '5-99'" in done.stderr
    assert "named twice" in done.stderr
    assert "With 6-7 and 5-6 both out, line 4-14 carries 213%" in done.stdout


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.con", b"CONTINGENCY A\nOPEN BRANCH FROM BUS 5 TO BUS 6\n", "a.con: line 1: CONTINGENCY 'A' has no END"),
        ("a.csv", b"name,colour\nx,red\n", "line 1: the column 'colour' is not known"),
        ("a.csv", b'a,"5-6\n', "a.csv, line 1"),
        ("a.csv", b"\n", "holds no contingencies"),
        ("a.csv", b"PK\x03\x04\0\0", "not text"),
    ],
)
def test_a_damaged_list_is_refused(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    assert message in refusal("screen", "case39", "--no-ac", "--contingencies", tmp_path / name)


def test_real_psse_files():
    folder = shared("data/psse-ucte")
    found = run_json("screen", folder / "IEEE_14_bus_rev35.raw", "--no-ac", "--contingencies", folder / "IEEE14.con")
    assert (found["counts"]["contingencies"], found["unsolved"]) == (7, [])

    grid = cofail.load(folder / "ThreeMIB_T3W_phase.raw")
    star = next(node for node in grid.node_ids if node.startswith("star:"))
    (i, j, k), circuit = star[5:].split("/")[0].split("-"), star.split("/")[1]
    text = f"CONTINGENCY T\nOPEN BRANCH FROM BUS {k} TO BUS {i} TO BUS {j} CKT '{circuit}'\nEND\nEND\n"
    result = cofail.screen(grid, ac=False, contingencies=read_list(text.encode(), "t.con"))
    windings = np.flatnonzero(
        (grid.links.start == grid.node_ids.index(star)) | (grid.links.end == grid.node_ids.index(star))
    )
    assert result.islanding[0].lost_load == pytest.approx(oracle.solve(grid, windings.tolist()).lost_load)


def screened(text, grid=CASE39, name="list.csv"):
    return cofail.screen(grid, ac=False, contingencies=read_list(text.encode(), name))


@pytest.mark.parametrize("name", ["list-no-break-space.csv", "list-with-title.csv"])
def test_a_pair_is_not_split_by_what_cannot_be_seen(name):
    result = cofail.screen(CASE39, ac=False, contingencies=SAMPLES / "typed" / name)
    worst = result.contingencies[0]
    assert (result.counts.contingencies, result.unsolved, worst.link) == (1, (), "4-14")
    assert worst.loading == pytest.approx(2.13, abs=0.005)


@pytest.mark.parametrize(
    "first",
    [
        "5_6",
        "05-Jun",
        "Jun-05",
        "S-6",
        "5-G",
        "5 6",
        "5.6",
        "56",
        "gen30",
        "gne:30",
        "G30",
        "bus 16",
        "bsu16",
        "line 5-6",
    ],
)
def test_a_mistyped_first_element_is_not_taken_for_a_name(first):
    result = screened(f"{first},6-7\n")
    assert result.counts.contingencies == 0
    assert (first in result.unsolved[0].name, "name,link" in result.unsolved[0].reason) == (True, True)
    assert screened(f"name,link\n{first},6-7\n").counts.contingencies == 1


@pytest.mark.parametrize(
    ("ids", "mistyped"),
    [
        (["427", "712", "9"], ["4277", "42l", "a427"]),
        (["L1", "L2", "L3"], ["L7", "l1", "LL1"]),
        (["Nord", "Ost", "Süd"], ["Nrod", "nord"]),
    ],
)
def test_a_mistyped_first_link_on_a_grid_with_its_own_ids(ids, mistyped):
    grid = read("links.csv", "id,from,to,x\n" + "".join(f"{name},a,b,1\n" for name in ids))
    for first in mistyped:
        assert [first in item.name for item in screened(f"{first},{ids[1]}\n", grid).unsolved] == [True]
    assert screened(f"storm,{ids[0]},{ids[1]}\n", grid).unsolved == ()


@pytest.mark.parametrize("name", ["north pair", "c1", "case 12", "CTG_7", "ctg-6", "Sturm"])
def test_a_first_cell_that_resembles_no_element_is_a_name(name):
    assert screened(f"{name},5-6,6-7\n").contingencies[0].name == name


def test_a_row_with_no_name_below_a_named_row_is_a_question():
    (item,) = screened("name,link\nnorth,5-6\n,6-7\n").unsolved
    assert "Line 3 has no name" in item.reason


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        *(("CONTINGENCY", "CONTINGECY"), ("CONTINGENCY", "CONTIGENCY"), ("BRANCH", "BRANHC"), ("OPEN", "OPNE")),
        *(("FROM", "FORM"), ("BUS", "BSU"), ("CKT", "CTK"), ("END", "EDN"), ("END", "ENDD")),
    ],
)
def test_a_misspelt_keyword_is_named_and_harms_no_other_entry(right, wrong):
    entry = "CONTINGENCY {}\nOPEN BRANCH FROM BUS 5 TO BUS 6 CKT 1\nOPEN BRANCH FROM BUS 6 TO BUS 7\nEND\n"
    text = entry.format("A") + entry.format("B").replace(right, wrong, 1) + entry.format("C") + "END\n"
    result = screened(text, name="list.con")
    assert {row.name for row in result.contingencies} == {"A", "C"}
    (item,) = result.unsolved
    assert (item.name, f"'{wrong}' is not a keyword. It looks like a typo for {right}." in item.reason) == ("B", True)


def test_a_missing_or_an_extra_end_harms_no_other_entry():
    text = (
        "CONTINGENCY A\nOPEN BUS 3\nCONTINGENCY B\nOPEN BUS 4\nEND\nEND\n"
        "CONTINGENCY C\nREMOVE UNIT 1 FROM BUS 30 DISPATCH\nBUS 32 100\nEND\nEND\nCONTINGENCY D\nOPEN BUS 5\nEND\nEND\n"
    )
    result = screened(text, name="list.con")
    assert (result.counts.contingencies, [item.name for item in result.unsolved]) == (3, ["A"])


def test_buses_by_name_and_open_bus():
    grid = cofail.load(SAMPLES / "exports" / "con-grid.raw")

    def outcome(contingencies):
        result = cofail.screen(grid, ac=False, contingencies=contingencies, rating_factor=0.3)
        assert result.unsolved == ()
        return [(row.failed, row.link, row.loading) for row in (*result.contingencies,)], result.islanding[0].lost_load

    assert outcome(SAMPLES / "exports" / "con-wrong-reason.con") == outcome([["bus:40"]])
    text = (
        "BUSNAMES\nCONTINGENCY A\nDISCONNECT BUS 'N40         220.00'\nREMOVE MACHINE 1 FROM BUS n20\n"
        "OPEN BRANCH FROM BUS 'N20' TO BUS 'N10220.0' CKT 1\nEND\nEND\n"
    )
    assert outcome(read_list(text.encode(), "a.con")) == outcome([["bus:40", "gen:20/1", "10-20"]])
    assert "no bus named 'N40 110.00'" in screened(text.replace("220.00", "110.00"), grid, "a.con").unsolved[0].reason


def test_a_name_that_fits_several_buses_needs_its_voltage():
    text = (SAMPLES / "six.raw").read_text().replace("'WEST', 220.0", "'DAM', 110.0")
    result = screened(
        "CONTINGENCY A\nOPEN BUS DAM\nEND\nCONTINGENCY B\nOPEN BUS 'DAM 110'\nEND\n", read("six.raw", text)
    )
    assert "fits several buses: 500 and 61" in result.unsolved[0].reason
    assert result.islanding[0].failed == ("bus:61",)


def test_one_winding_or_all_three():
    windings = (
        "10, 40, 61,'A', 1, 1, 1, 0, 0, 2,'', 1\n0, 0.3, 100, 0, 0.5, 100, 0, 0.4, 100\n1\n1\n1\n0 / END OF TRANS"
    )
    grid = read("six.raw", (SAMPLES / "six.raw").read_text().replace("0 / END OF TRANS", windings))
    for words, failed in (("THREEWINDING AT", "10-40-61/A:40"), ("BRANCH FROM", "windings:40-10-61/A")):
        entries = read_list(f"CONTINGENCY T\nOPEN {words} BUS 40 TO BUS 10 TO BUS 61 CKT A\nEND\n".encode(), "t.con")
        assert cofail.screen(grid, ac=False, contingencies=entries, rating_factor=0.1).contingencies[0].failed == (
            failed,
        )


def test_a_matpower_change_table_names_branches_and_generators_by_row():
    grid = cofail.load("case_RTS_GMLC")
    rows = [
        *("7 0 CT_TBRCH 11 BR_STATUS CT_REP 0", "8 0.1 3 1 6 2 0.5", "7 0 CT_TGEN 74 GEN_STATUS CT_REP 0"),
        *("9 0 CT_TGEN 100 GEN_STATUS CT_REP 0", "10 0 CT_TBRCH 121 BR_STATUS CT_REP 0"),
    ]
    entries = read_list(f"function t = mine\ndefine_constants;\nt = [{'; '.join(rows)}];\n".encode(), "mine.m")
    found, expected = (
        cofail.screen(grid, ac=False, contingencies=given, rating_factor=0.6)
        for given in (entries, {"7": ["107-108", "gen:121"]})
    )
    assert found.contingencies == expected.contingencies != ()
    reasons = ("does not switch off", "already out of service", "no branch '@121'")
    assert [reason in item.reason for reason, item in zip(reasons, found.unsolved, strict=True)] == [True] * 3


def test_the_change_table_that_matpower_ships_is_the_single_outages():
    grid = cofail.load(MATPOWER / "case_ACTIVSg200.m")
    found, expected = (
        cofail.screen(grid, ac=False, rating_factor=0.7, **options)
        for options in ({"contingencies": MATPOWER / "contab_ACTIVSg200.m"}, {"order": 1})
    )
    assert (found.counts, found.unsolved) == (expected.counts, ())
    assert found.counts.new_overload > 0
