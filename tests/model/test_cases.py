import hashlib
import json
import pickle
import random

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

import cofail
from cofail.grids.catalogue import CASES, POWER_GRIDS
from cofail.io.native import from_data, to_data
from cofail.topology.layout import positions
from support import oracle
from support.files import MATPOWER
from support.grids import random_grid


@pytest.mark.parametrize(
    "name", [name for name, case in CASES.items() if case.group == POWER_GRIDS and name != "germany"]
)
def test_bundled_grids_equal_matpowers_files(name):
    ours, theirs = to_data(cofail.load(name)), to_data(cofail.load(MATPOWER / f"{name}.m"))
    assert "MATPOWER 8.1" in ours["source"]
    if name == "case_RTS_GMLC":  # with the names and the coordinates that MATPOWER's copy lacks
        ours["network"]["geographic"] = False
        ours["network"]["nodes"]["names"] = [name.upper() for name in ours["network"]["nodes"]["names"]]
        del ours["network"]["generators"]["names"], ours["network"]["generators"]["fuels"]
        del ours["network"]["links"]["outage_rate"], ours["network"]["links"]["repair_hours"]
        for data in (ours, theirs):  # its emergency ratings come from RTS-GMLC's own table
            del (
                data["operating_point"]["links"]["rating_sets"]["B"],
                data["operating_point"]["links"]["rating_sets"]["C"],
            )
    x, y = ("x", "y") if name == "case_RTS_GMLC" else ("drawn_x", "drawn_y")
    assert None not in ours["network"]["nodes"].pop(x) + ours["network"]["nodes"].pop(y)
    assert (ours["network"], ours["operating_point"]) == (theirs["network"], theirs["operating_point"])


@pytest.mark.parametrize("name", CASES)
def test_every_showcase_can_be_failed(name):
    assert cofail.fail(cofail.load(name), CASES[name].showcase).failed == CASES[name].showcase


def test_lattice_names_and_injections():
    lattice, torus = cofail.load("lattice:3x2"), cofail.load("torus:4x3")
    assert lattice.link_ids == ("1-2", "1-4", "2-3", "2-5", "3-6", "4-5", "5-6")
    assert lattice.injection.tolist() == [1, 0, -1] * 2
    assert torus.injection.tolist() == [1, 0, -1, 0] * 3
    assert nx.is_isomorphic(nx.Graph(torus.to_networkx()), nx.grid_2d_graph(4, 3, periodic=True))


def test_a_seed_removes_links_in_random_order_and_keeps_the_grid_whole():
    whole = cofail.load("torus:6x6")
    draw, removed = random.Random(3).random, set()
    for link in np.argsort([draw() for _ in whole.link_ids]).tolist():
        if len(removed) < round(0.45 * 72) and len(oracle.islands_of(whole, removed | {link})) == 1:
            removed.add(link)
    kept = tuple(name for link, name in enumerate(whole.link_ids) if link not in removed)
    assert cofail.load("torus:6x6:s=0.45:seed=3").link_ids == kept


def test_a_seed_gives_the_same_grid_in_every_release():
    links = cofail.load("torus:20x20:s=0.45:seed=1").link_ids
    assert (len(links), hashlib.sha256(" ".join(links).encode()).hexdigest()[:16]) == (440, "fe2f768790976933")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("case188", "Nearest: case118"),
        ("lattice:20", "Write lattice:20x20"),
        ("torus:2x2", "too small"),
        ("lattice:9999x9999", "the limit is"),
        ("torus:20x20:s=0.9", "at most 0.501"),
        ("a\0b", "neither a file"),
    ],
)
def test_a_bad_grid_name_gets_help(name, message):
    with pytest.raises(cofail.CofailError, match=message):
        cofail.load(name)


@pytest.mark.parametrize("seed", range(20))
def test_a_grid_survives_networkx_json_and_pickle(seed):
    grid = random_grid(seed, ties=seed % 2, most_nodes=7)
    cofail.fail(grid, [])
    stored = from_data(json.loads(json.dumps(to_data(grid), allow_nan=False)), "test")
    for copy in (cofail.from_networkx(grid.to_networkx()), stored, pickle.loads(pickle.dumps(grid))):
        assert (copy.link_ids, copy.ratings.tolist()) == (grid.link_ids, grid.ratings.tolist())
        assert cofail.fail(copy, []).base == pytest.approx(oracle.solve(grid).flow, abs=1e-8)


def test_a_plain_networkx_graph():
    graph = nx.cycle_graph(3)
    graph.edges[0, 2].update(strength=2, rating=4)
    nx.set_node_attributes(graph, {0: 5, 2: -5}, "injection")
    result = cofail.fail(cofail.from_networkx(graph), ["1-0"])
    assert result.base == pytest.approx([1, 4, 1])
    assert result.peak.exact == pytest.approx(5 / 4)


@pytest.mark.parametrize(
    "graph",
    [
        nx.grid_2d_graph(6, 5),
        nx.grid_2d_graph(30, 30),
        nx.disjoint_union_all([nx.star_graph(9), nx.empty_graph(3), nx.path_graph(2)]),
    ],
)
def test_a_computed_layout_keeps_nodes_apart_and_links_short(graph):
    grid = cofail.from_networkx(graph)
    xy = positions(grid)
    lengths = np.linalg.norm(xy[grid.links.start] - xy[grid.links.end], axis=1)
    assert KDTree(xy).query(xy, k=[2])[0].min() > 0.2 * np.median(lengths)
    assert lengths.max() < 2.5 * np.median(lengths)
