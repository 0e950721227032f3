"""A screen fails one circuit at a time, and the name of a whole line keeps its meaning."""

import pytest

import cofail
from cofail_app.state.scenario import scenario_of
from support.command import run_json
from support.formats import flows, opened

LINKS = "id,from,to,reactance,rating [MW],circuits\nmain,a,b,0.05,160,2\nside,a,b,1,100,1\n"
FILES = {"links.csv": LINKS, "nodes.csv": "node,injection [MW]\na,100\nb,-100\n"}


@pytest.fixture(scope="module")
def grid():
    return opened(FILES).grid


def test_a_screen_fails_one_circuit_unless_told_otherwise(grid):
    rows = cofail.screen(grid, ac=False, order=1).contingencies
    assert {(row.failed, row.link) for row in rows} == {(("main/1",), "main/2"), (("main/2",), "main/1")}
    assert rows[0].loading == pytest.approx(100 / 1.1 / 80)
    assert cofail.screen(grid, ac=False, order=1, whole_lines=True).counts.new_overload == 0


def test_the_name_of_a_line_means_all_its_circuits(grid):
    assert flows(grid, ["main"]) == pytest.approx({"main": 0, "side": 100})
    for name in ("main", "a-b", "@1"):
        assert cofail.screen(grid, ac=False, contingencies=[[name]], rating_factor=0.9).contingencies[0].link == "side"
    assert cofail.screen(grid, ac=False, order=1, out="main").grid.link_ids == ("side",)
    assert cofail.screen(grid, ac=False, order=1, monitor="main").grid.monitored.tolist() == [True, False, True]
    assert len(cofail.screen(grid, ac=False, order=1, double="main").grid.link_ids) == 5


def test_one_circuit_can_be_named(grid, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    links = run_json("fail", tmp_path, "main/1")["links"]
    assert {link["id"]: link["exact"] for link in links} == pytest.approx(
        {"main/1": 0, "side": 100 / 11, "main/2": 1000 / 11}
    )
    assert run_json("screen", tmp_path, "--no-ac", "--order", 1, "--whole-lines")["counts"]["new_overload"] == 0
    assert cofail.fail(grid, ["main"], single_circuits=True).exact.tolist() == pytest.approx([0, 100 / 11, 1000 / 11])


def test_an_address_that_names_a_line_fails_all_its_circuits(configure):
    whole, split = scenario_of("grid=germany&fail=16"), scenario_of("grid=germany&fail=16&link=3/1")
    assert (len(whole.contingency.links), len(split.contingency.links), split.failed) == (1, 2, ("16",))
