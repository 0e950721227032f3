import numpy as np
import pytest

import cofail
from cofail.io.lists import read_list
from support import oracle
from support.brute import OVER
from support.command import refusal, run, run_json
from support.files import shared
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
    grid = cofail.screen(CASE39, order=1, rating_factor=0.8).grid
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
    result = cofail.screen(grid, contingencies=groups)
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
    (row,) = cofail.screen(CASE39, contingencies=[["gen:31", "gen:39"]]).islanding
    supply, _, headroom = oracle.base_dispatch(CASE39)
    gone = [CASE39.node_ids.index(node) for node in ("31", "39")]
    assert row.lost_load == pytest.approx(supply[gone].sum() - np.delete(headroom, gone).sum())


def test_a_list_of_all_pairs_finds_what_the_screen_finds():
    for seed in range(8):
        grid = random_grid(seed)
        pairs = [(a, b) for k, a in enumerate(grid.link_ids) for b in grid.link_ids[k + 1 :]]
        rows = [
            {(r.failed, r.link): r.loading for r in cofail.screen(grid, **options).contingencies if r.kind == "new"}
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
        'name,links\nnorth,"5-6;6-7;gen:30"\nsouth,bus:16\n',
        "CONTINGENCY 'north'\n OPEN BRANCH FROM BUS 5 TO BUS 6 CKT 1\n TRIP LINE FROM BUS 7 TO BUS 6\n"
        " REMOVE MACHINE 1 FROM BUS 30\nEND\nCONTINGENCY south\n DISCONNECT BUS 16\nEND\nEND\n",
    ],
)
def test_every_layout_gives_the_same_study(text):
    expected = cofail.screen(CASE39, contingencies={"north": ["5-6", "6-7", "gen:30"], "south": "bus:16"})
    found = cofail.screen(CASE39, contingencies=read_list(text.encode(), "list.txt"))
    assert (found.contingencies, found.counts, found.unsolved) == (expected.contingencies, expected.counts, ())


def test_every_entry_that_is_not_solved_is_reported(tmp_path):
    (tmp_path / "a.con").write_text(
        "CONTINGENCY fine\nOPEN BRANCH FROM BUS 5 TO BUS 6\nEND\n"
        "CONTINGENCY half\nOPEN BRANCH FROM BUS 5 TO BUS 6\nOPEN BRANCH FROM BUS 5 TO BUS 6 CKT 2\nEND\n"
        "CONTINGENCY load\nREMOVE LOAD 1 FROM BUS 3\nEND\n"
        "CONTINGENCY close\nCLOSE BRANCH FROM BUS 1 TO BUS 2\nEND\n"
        "CONTINGENCY unit\nREMOVE MACHINE 2 FROM BUS 30\nEND\n"
        "CONTINGENCY star\nOPEN BRANCH FROM BUS 1 TO BUS 2 TO BUS 3\nEND\n"
        "CONTINGENCY nothing\nEND\n"
        "SINGLE BRANCH IN SUBSYSTEM 'X'\nEND\nleft over\n"
    )
    found = run_json("screen", "case39", "--contingencies", tmp_path / "a.con", "--top", 1)
    assert found["counts"] == {"contingencies": 1, "islanding": 0, "new_overload": 0}
    reasons = [
        "no link '5-6/2'",
        "remove load",
        "CLOSE BRANCH",
        "generator '30/2'",
        "three-winding",
        "nothing",
        "rule",
        "END",
    ]
    assert [reason in item["reason"] for reason, item in zip(reasons, found["unsolved"], strict=True)] == [True] * 8
    assert "8 could not be solved" in found["verdict"]

    (tmp_path / "a.csv").write_text("5-99,6-7\ntwice,5-6,6-5\n6-7,5-6\n")
    done = run("screen", "case39", "--contingencies", tmp_path / "a.csv")
    assert "no link '5-99'" in done.stderr
    assert "named twice" in done.stderr
    assert "6-7 + 5-6, which puts 4-14 at 213%" in done.stdout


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
    assert message in refusal("screen", "case39", "--contingencies", tmp_path / name)


def test_real_psse_files():
    folder = shared("data/psse-ucte")
    found = run_json("screen", folder / "IEEE_14_bus_rev35.raw", "--contingencies", folder / "IEEE14.con")
    assert (found["counts"]["contingencies"], found["unsolved"]) == (7, [])

    grid = cofail.load(folder / "ThreeMIB_T3W_phase.raw")
    star = next(node for node in grid.node_ids if node.startswith("star:"))
    (i, j, k), circuit = star[5:].split("/")[0].split("-"), star.split("/")[1]
    text = f"CONTINGENCY T\nOPEN BRANCH FROM BUS {k} TO BUS {i} TO BUS {j} CKT '{circuit}'\nEND\nEND\n"
    result = cofail.screen(grid, contingencies=read_list(text.encode(), "t.con"))
    windings = np.flatnonzero(
        (grid.links.start == grid.node_ids.index(star)) | (grid.links.end == grid.node_ids.index(star))
    )
    assert result.islanding[0].lost_load == pytest.approx(oracle.solve(grid, windings.tolist()).lost_load)
