"""One pass through everything that leans on a dependency. `make test-lowest` runs it on the lowest versions allowed."""

import json
import os
import tomllib
from importlib.metadata import version

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import cofail
from cofail.collectivity.dipoles import pair_apart
from cofail.grids.lattices import generate, parse_lattice
from cofail.running import runner
from cofail.topology.layout import positions
from cofail_app.routes import starter_tables
from support import oracle
from support.command import run, run_json
from support.files import ROOT, as_in_references, reference
from support.formats import opened
from support.servers import until
from support.site import Client, Process, exact_flows

pytestmark = pytest.mark.slow

CASE39, STUDIES = as_in_references("case39"), reference("studies")


@pytest.mark.skipif("EXPECT_LOWEST" not in os.environ, reason="only `make test-lowest` installs the lowest versions")
def test_the_versions_are_the_lowest_allowed():
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        needed = Requirement(line)
        (lowest,) = (bound.version for bound in needed.specifier if bound.operator == ">=")
        assert Version(version(needed.name)) == Version(lowest)


@pytest.mark.parametrize("failed", [["5-6", "6-7"], ["6-31", "16-19"]])
def test_fail(failed):
    expected = oracle.solve(CASE39, [CASE39.link_ids.index(name) for name in failed]).flow
    assert [link["exact"] for link in run_json("fail", "case39", *failed)["links"]] == pytest.approx(expected, abs=1e-6)


def test_screen(tmp_path):
    counts = run_json(
        "screen", "case39", "--no-ac", "--csv", tmp_path / "rows.csv", "--report", tmp_path / "report.html"
    )["counts"]
    assert (counts["new_overload"], counts["islanding_new_overload"]) == (43, 72)
    assert "4-14" in (tmp_path / "report.html").read_text("utf-8")
    result = cofail.screen(CASE39, ac=False, with_generators=True)
    assert STUDIES["with_generators"]["case39"].items() <= result.counts.items()
    assert result.to_frame()["loading"].max() > 2.13
    assert json.loads(result.plot().to_json())["data"]
    assert cofail.screen(cofail.load("case1354pegase"), new_only=True).counts.new_overload == 3090


def test_screen_in_ac():
    known = {tuple(sorted(row[:2])): row[3] for row in reference("ac-screen/case39")["overloads"]}
    worst = cofail.screen(CASE39, ac=True, new_only=True).ac.contingencies[0]
    assert worst.loading == pytest.approx(known[tuple(sorted(worst.failed))], abs=1e-3)


def test_triples_on_the_cores_and_on_a_cluster(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(runner, "WORTH_PROCESSES", 0)
    with LocalCluster(host="127.0.0.1", n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        for where in ({"threads": 2}, {"scheduler": cluster.scheduler_address}):
            counts = cofail.screen(CASE39, order=3, **where).counts
            assert STUDIES["order_3"]["case39"].items() <= counts.items()


@pytest.mark.parametrize("secure", [False, True])
def test_relieve(secure):
    known = reference("relieve")["case_RTS_GMLC"]
    relief = cofail.relieve(cofail.load("case_RTS_GMLC"), known["failed"], top=100, secure=secure, max_units=2)
    assert min(option.peak for option in relief.options if len(option.open) == 1) == pytest.approx(known["peak_after"])
    assert relief.plans[0].clears
    assert set(relief.plans[0].remaining) <= {"107-108"}  # the base case overloads it, which a plan need not cure


def test_timeseries():
    grid = cofail.load("case_RTS_GMLC")
    day = cofail.timeseries(grid, snapshots="5724:5730", new_only=True)
    one_by_one = [cofail.screen(grid.at(hour), new_only=True).counts.new_overload for hour in range(5724, 5730)]
    assert [row.counts.new_overload for row in day.snapshots] == one_by_one


def test_pairs_with_distances_and_the_finder():
    kendall = run_json("pairs", "case118", "--distances")["kendall"]
    assert (kendall["rerouting"], kendall["geodesic"]) == pytest.approx((-0.7045, -0.6621), abs=1e-3)
    assert run_json("find", "case118", "braess")["n_pairs"] == 2389
    assert "case118" in run("cases").stdout


def test_a_pair_of_links_on_a_lattice():
    spec = parse_lattice("lattice:12x12")
    for apart in range(1, 8):
        assert len(set(pair_apart(spec, generate(spec), apart))) == 2


@pytest.mark.parametrize("side", [4, 40])
def test_the_layout_keeps_neighbours_close(side):
    import networkx as nx

    grid = cofail.from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)))
    places = positions(grid)
    lengths = np.linalg.norm(places[grid.links.start] - places[grid.links.end], axis=1)
    assert 0 < np.median(lengths) < 2 * np.ptp(places, axis=0).max() / (side - 1)


def test_the_readers_that_need_a_library(tmp_path):
    import pypowsybl
    import pypsa

    assert len(opened({"power.xlsx": starter_tables.as_workbook("power")}).grid.links) == 5
    pypowsybl.network.create_ieee14().save(tmp_path / "grid.xiidm", "XIIDM")
    assert len(cofail.load(tmp_path / "grid.xiidm").links) == 20
    network = pypsa.Network()
    network.add("Bus", ["a", "b"])
    network.add("Line", ["thin", "thick"], bus0="a", bus1="b", x=[2, 1])
    network.add("Generator", "plant", bus="a", p_set=3, p_nom=5)
    network.add("Load", "town", bus="b", p_set=3)
    network.export_to_netcdf(tmp_path / "grid.nc")
    for grid in (cofail.from_pypsa(network), cofail.load(tmp_path / "grid.nc")):
        assert cofail.fail(grid, []).base == pytest.approx([1, 2])


def test_the_site_with_a_celery_worker(tmp_path, redis):
    with Process(tmp_path, REDIS_URL=redis.url) as site, Process(tmp_path, "worker", REDIS_URL=redis.url) as worker:
        client = Client(site.port)
        assert all(client.send("GET", page)[0].status == 200 for page in ("/", "/_dash-layout", "/screen"))
        assert exact_flows(client.click("grid=case39")) == pytest.approx(oracle.solve(CASE39, []).flow, abs=1e-3)
        until(lambda: redis.client.keys("cofail:jobs:workers-*"))
        query = "grid=case1354pegase&new_only=1&slack=reference"
        client.screen(query, "start")
        until(lambda: "3,090" in client.screen(query)["screen-findings"])
        assert (len(site.jobs()), len(worker.jobs())) == (0, 1)
    assert "Traceback" not in site.log + worker.log
