"""`to_frame()`, `plot()` and the HTML summary of grids and of every result."""

import ast
import json
import os
import subprocess
import sys
from functools import cache

import networkx as nx
import numpy as np
import pytest

import cofail
from cofail.output.maps.palette import COLOURS
from cofail.output.notebook.methods import display
from cofail.topology.layout import positions
from support import oracle
from support.command import run_json
from support.files import ROOT
from support.markup import Parsed

PAIR = ["5-6", "6-7"]
CASE39 = cofail.load("case39")
EXACT = oracle.solve(CASE39, [CASE39.link_ids.index(name) for name in PAIR]).flow


def results(grid, failed):
    found = [cofail.find(grid, effect) for effect in ("braess", "inversion")]
    each = [analysis(grid, failed) for analysis in (cofail.fail, cofail.relieve, cofail.cascade)]
    return [grid, cofail.check(grid), cofail.pairs(grid), cofail.screen(grid, ac=False), *found, *each]


@cache
def with_markup_in_names():
    graph = cofail.load("case30").to_networkx()
    graph.graph["name"] = "</p><script>alert(1)</script>"
    for *_, data in graph.edges(data=True):
        data["id"] = f"<img src={data['id']}>"
    return cofail.from_networkx(nx.relabel_nodes(graph, lambda node: f"<a href={node}>"))


@pytest.mark.parametrize(
    ("make", "failed"),
    [
        (lambda: CASE39, ["gen:30", "bus:16"]),
        (lambda: cofail.load("torus:3x3"), ["1-2"]),
        (lambda: cofail.from_networkx(nx.path_graph(3)), []),
        (with_markup_in_names, ["<img src=10-22>", "<img src=21-22>"]),
    ],
    ids=["a generator and a bus", "no ratings", "nothing to find", "markup in names"],
)
def test_every_result_has_its_frames_its_figures_and_a_summary(make, failed):
    assert_can_be_shown(results(make(), failed))


def test_the_wider_studies_have_them_too():
    screen = cofail.screen(CASE39, ac=True)
    failures = [cofail.fail(CASE39, failed, ac=True) for failed in (PAIR, ["5-8", "6-7"], [])]
    year, marked = cofail.load("case_RTS_GMLC"), with_markup_in_names()
    series = [cofail.timeseries(year, snapshots=hours, new_only=True) for hours in ("0:2", "5000:5900:12")]
    circuits = [cofail.reinforce(marked, candidates=3), cofail.reinforce(CASE39, candidates=2, rating_factor=9)]
    changes = [
        cofail.compare(screen, cofail.screen(CASE39, ac=False, double="5-6")),
        cofail.compare(*(cofail.screen(marked, new_only=True, load_factor=factor) for factor in (1, 0.9))),
    ]
    assert_can_be_shown([screen, screen.ac, *failures, *(item.ac for item in failures), *series, *circuits, *changes])


def test_the_calendar_has_each_snapshot_in_the_cell_of_its_time():
    series = cofail.timeseries(cofail.load("case_RTS_GMLC"), snapshots="5700:5760", new_only=True)
    heat = series.plot().data[0]
    day, hour = heat.y.index("2020-08-26"), heat.x.index("15:00")
    assert (heat.z[day][hour], heat.customdata[day][hour]) == (144, 5727)
    assert sum(cell is not None for row in heat.z for cell in row) == 60


def assert_can_be_shown(results):
    for result in results:
        shown, page = display(result), Parsed(result._repr_html_())
        assert shown.lead in page.text
        assert not {"script", "img", "a"} & set(page.tags)
        for name in shown.tables:
            assert len(result.to_frame(name).columns) > 1
        for name in shown.figures:
            figure = result.plot(name)
            assert figure.data or figure.layout.annotations[0].text
            assert not any(tag in str(figure.to_dict()) for tag in ("<script", "<img", "<a "))


def test_the_frames_of_a_grid_hold_the_values_of_its_file():
    links, nodes, units = (CASE39.to_frame(name) for name in ("links", "nodes", "generators"))
    assert (tuple(links.index), tuple(nodes.index), tuple(units.index)) == (
        CASE39.link_ids,
        CASE39.node_ids,
        CASE39.generator_ids,
    )
    wanted = {"from": "1", "to": "2", "resistance": 0.0035, "reactance": 0.0411, "charging": 0.6987, "rating": 600}
    assert links.loc["1-2", list(wanted)].to_dict() == wanted
    assert nodes.loc["1", ["load", "reactive_load", "kv"]].tolist() == [97.6, 44.2, 345]
    assert units.loc["30", ["node", "output", "maximum", "setpoint"]].tolist() == ["30", 250, 1040, 1.0499]
    assert (links.attrs["units"]["reactance"], nodes.attrs["units"]["load"]) == ("p.u.", "MW")
    pipes = cofail.load("pipes")
    assert pipes.to_frame("nodes").attrs["units"]["load"] == pipes.words.unit != "MW"
    links.loc["1-2", "rating"] = 1
    assert CASE39.ratings[0] == 600
    with pytest.raises(cofail.CofailError, match=r"no table 'lines'.* 'links', 'nodes' and 'generators'"):
        CASE39.to_frame("lines")


def test_a_grid_that_cannot_be_solved_can_still_be_inspected():
    graph = nx.MultiGraph([(1, 2, {"strength": 1}), (1, 2, {"strength": -1})])
    grid = cofail.from_networkx(graph)
    assert grid.to_frame()["strength"].tolist() == [1, -1]
    with pytest.raises(cofail.CofailError) as refusal:
        cofail.check(grid)
    assert str(refusal.value) in Parsed(grid._repr_html_()).text


def test_the_frame_of_a_failure_has_the_fields_of_its_json():
    frame = cofail.fail(CASE39, PAIR).to_frame()
    assert frame["exact"].to_numpy() == pytest.approx(EXACT)
    assert json.loads(json.dumps(frame.reset_index().to_dict("records"))) == run_json("fail", "case39", *PAIR)["links"]


@pytest.mark.parametrize("settings", [{}, {"rating_factor": 0.9, "min_loading": 1.1}])
def test_the_frame_of_a_screen_has_every_new_overload_whatever_top_is(settings):
    whole = cofail.screen(CASE39, ac=False, top=10_000, **settings)
    frame = cofail.screen(CASE39, ac=False, top=2, **settings).to_frame()
    assert len(frame) == sum(link.n_outages for link in whole.links) > 100
    assert set(zip(frame["failed"], frame["link"], strict=True)) == {
        (row.failed, row.link) for row in whole.contingencies if row.kind == "new"
    }
    assert frame["loading"].round(9).is_monotonic_decreasing
    assert list(frame.columns) == list(run_json("screen", "case39", "--no-ac")["contingencies"][0])


def test_the_frame_of_pairs_has_every_pair_that_the_correlation_is_of():
    for options in ({}, {"sample": 100, "seed": 3, "distances": True}):
        result = cofail.pairs(CASE39, **options)
        frame = result.to_frame()
        assert len(frame) == (result.sample or result).n_pairs
        assert np.corrcoef(frame["xi"], frame["lambda"])[0, 1] == pytest.approx(result.pearson)


def test_the_maps_colour_and_label_each_link_by_its_loading():
    figure, xy = cofail.fail(CASE39, PAIR).plot(), positions(CASE39)
    loading = np.abs(EXACT) / CASE39.ratings
    naive, exact = (trace for trace in figure.data if trace.line.color == COLOURS["band-far"])
    assert (set(naive.x), exact.xaxis) == ({None}, "x2")
    assert exact.x[::3] == pytest.approx(xy[CASE39.links.start[loading > 1.5], 0])
    labels = {(note.xref, note.text) for note in figure.layout.annotations}
    assert {("x", "<b>4-14: 87%</b>"), ("x2", "<b>4-14: 213%</b>")} <= labels


def test_the_chart_of_a_screen_leads_with_the_worst_pair_whatever_top_is():
    for top in (0, 1000):
        figure = cofail.screen(CASE39, ac=False, top=top).plot()
        _, naive, exact = figure.data
        assert figure.layout.yaxis.ticktext[0] == "5-6 + 6-7 out: loading of 4-14"
        assert (round(naive.x[0]), round(exact.x[0])) == (87, 213)


def test_loading_a_grid_imports_neither_pandas_nor_plotly():
    code = """
import sys, cofail
grids = [cofail.load(source) for source in ("case39", *sys.argv[1:])]
cofail.fail(grids[0], ["5-6", "6-7"])._repr_html_()
print(sorted({"pandas", "plotly"} & set(sys.modules)))
"""
    files = [ROOT / "tests/io/samples" / name for name in ("six.raw", "matpower/clean.m", "tables")]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "core")}
    assert subprocess.check_output([sys.executable, "-c", code, *files], env=environment, text=True) == "[]\n"


def test_the_example_notebook_runs():
    names, shown = {}, []
    for cell in json.loads((ROOT / "examples/worst_pair.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
            value = eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)
            shown.append(value.to_json() if hasattr(value, "layout") else value._repr_html_())
    grid, failed = names["grid"], [names["grid"].link_ids.index(name) for name in names["worst"]]
    peak = (np.abs(oracle.solve(grid, failed).flow) / grid.ratings).max()
    assert names["overloads"].loc[0, "loading"] == pytest.approx(peak)
    assert names["relief"].plans[0].clears
    assert names["relief"].plans[0].peak <= 1 + 1e-6
    assert sum(f"{peak:.0%}" in text for text in shown[:-3]) >= 4
    assert all(f"{names['relief'].plans[0].ac_peak:.0%}" in text for text in shown[-3:-1])
