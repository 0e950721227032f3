import json
import logging
import re
import sys

import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy.optimize import linprog

import cofail
from cofail.io.native import checksum, from_data, to_data
from cofail.io.source import SizeLimits
from support.ac import assert_solution
from support.files import reference, shared
from support.formats import assert_cuts_are_refused_or_right, flows, folder, opened, refused, zipped

pytestmark = pytest.mark.filterwarnings("ignore")
logging.getLogger("pypsa").setLevel(logging.ERROR)


@pytest.fixture(scope="module")
def network():
    n = pypsa.Network(name="small")
    n.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    n.add("Bus", ["a", "b", "c"], v_nom=220, v_mag_pu_set=[1.03, 1, 1.01], v_mag_pu_max=1.08)
    n.add("Bus", ["d", "e"], v_nom=110)
    n.add("Bus", "gas", carrier="H2")
    n.add("Line", "1", bus0="a", bus1="b", type="Al/St 240/40 2-bundle 220.0", length=40, num_parallel=2, s_nom=300)
    n.add(
        "Line",
        ["2", "3", "4"],
        bus0=["b", "c", "d"],
        bus1=["c", "a", "e"],
        x=[9, 14, 5],
        r=1.5,
        b=2e-4,
        g=3e-6,
        s_nom=200,
        s_max_pu=0.7,
    )
    n.add("Line", "off", bus0="a", bus1="c", x=1, active=False)
    n.add(
        "Transformer",
        "1",
        bus0="b",
        bus1="d",
        x=0.1,
        s_nom=150,
        tap_ratio=1.04,
        phase_shift=3,
        b=-0.02,
        r=0.004,
        g=0.003,
    )
    n.add("Transformer", "T", bus0="c", bus1="e", type="100 MVA 220/110 kV", tap_position=2)
    n.add("Generator", "coal", bus="a", p_nom=400, control="Slack", marginal_cost=30, p_set=[90, 100, 110])
    n.add("Generator", "wind", bus="e", p_nom=100, p_max_pu=[0.2, 0.5, 1], p_set=20, q_set=4, carrier="wind")
    n.add("Load", "town", bus="d", p_set=[100, 140, 60], q_set=[20, 45, 5])
    n.add("StorageUnit", "dam", bus="c", p_nom=50, p_set=[0, 15, -25])
    n.add("ShuntImpedance", "loss", bus="b", g=1e-4, b=5e-4)
    n.add("Link", "hvdc", bus0="a", bus1="e", p_nom=50, efficiency=0.9, p_set=[10, 20, 30])
    n.add("Link", "electrolysis", bus0="c", bus1="gas", p_nom=50, efficiency=0.6, p_set=8)
    return n


@pytest.fixture(scope="module")
def exported(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("pypsa")
    network.export_to_csv_folder(path / "small")
    network.export_to_netcdf(path / "small.nc")
    network.export_to_excel(path / "small.xlsx")
    (path / "small.zip").write_bytes(zipped({f"small/{name}": data for name, data in folder(path / "small").items()}))
    return path


@pytest.mark.parametrize("snapshot", range(3))
def test_every_route_gives_the_flows_of_lpf(network, exported, snapshot):
    solved = network.copy()
    solved.lpf()
    lines, transformers = (table.p0.iloc[snapshot] for table in (solved.lines_t, solved.transformers_t))
    expected = {
        "line:1": lines["1"],
        **lines[["2", "3", "4"]],
        "transformer:1": transformers["1"],
        "T": transformers["T"],
    }
    grids = [
        cofail.load(exported / name, snapshot=snapshot)
        for name in ("small", "small.zip", "small.nc", "small.xlsx", "small/lines.csv")
    ]
    for grid in (*grids, cofail.from_pypsa(network, snapshot=snapshot)):
        assert flows(grid) == pytest.approx(expected)
        assert (list(grid.ratings[:2]), grid.point.links.rating_sets["B"][1]) == ([300, 200], 140)
        assert f"2030-01-01 0{snapshot}:00" in " ".join(grid.warnings)
        assert "other carriers (H2)" in " ".join(grid.warnings)


@pytest.mark.parametrize(
    ("changes", "control"), [({}, "PQ"), ({"tap_side": 1}, "PV"), ({"tap_side": 1, "model": "pi"}, "PQ")]
)
def test_the_ac_solution_of_pf(network, changes, control, tmp_path):
    solved = network.copy()
    solved.remove("Link", "electrolysis")
    solved.remove("Bus", "gas")
    solved.add("Load", "electrolysis", bus="c", p_set=8)
    solved.generators.loc["wind", "control"] = control
    solved.buses_t.v_mag_pu_set["e"] = [1.0, 0.98, 1.02]
    for column, value in changes.items():
        solved.transformers.loc["1", column] = value
    before = cofail.from_pypsa(solved)
    assert solved.pf().converged.all(axis=None)
    solved.export_to_netcdf(tmp_path / "solved.nc")
    after = cofail.load(tmp_path / "solved.nc")
    for k in range(3):
        tables = {"line:1": "1", "2": "2", "3": "3", "4": "4"}, {"transformer:1": "1", "T": "T"}
        ends = {
            link: [results[key][name].iloc[k] for key in ("p0", "q0", "p1", "q1")]
            for results, names in zip((solved.lines_t, solved.transformers_t), tables, strict=True)
            for link, name in names.items()
        }
        for grid in (before, after):
            assert_solution(grid.at(k), solved.buses_t.v_mag_pu.iloc[k].to_dict(), ends)
        assert after.at(k).point.nodes.voltage == pytest.approx(solved.buses_t.v_mag_pu.iloc[k].to_numpy())
        assert after.at(k).point.nodes.angle == pytest.approx(solved.buses_t.v_ang.iloc[k].to_numpy())


def test_names_costs_limits_and_circuits_are_kept(network):
    grid = cofail.from_pypsa(network)
    assert (grid.generators.fuels, grid.generators.cost_polynomial[0]) == (("", "wind", ""), (30, 0))
    assert (grid.nodes.max_voltage[0], grid.nodes.conductance[1]) == (1.08, pytest.approx(1e-4 * 220**2))
    assert ("off" in grid.network.links.ids, "off" in grid.link_ids) == (True, False)
    assert "1 line of several parallel circuits (line:1)" in " ".join(grid.warnings)
    halved = network.copy()
    halved.lines.loc["1", "num_parallel"] = 1
    halved.lpf()
    single = cofail.screen(grid, ac=False, order=1, single_circuits=True).grid
    assert flows(single, ["line:1/2"])["line:1"] == pytest.approx(halved.lines_t.p0["1"].iloc[0])
    assert single.ratings[0] == 150


@pytest.mark.parametrize("name", ["small", "small.nc"])
def test_one_grid_holds_every_snapshot_and_is_stored_whole(exported, name):
    grid = cofail.load(exported / name, snapshot=1)
    stored = from_data(json.loads(json.dumps(to_data(grid))), "stored")
    assert (len(grid.snapshots), grid.snapshot, grid.snapshots.labels[2]) == (3, 1, "2030-01-01 02:00:00")
    for k in range(3):
        alone = cofail.load(exported / name, snapshot=k)
        assert checksum(grid.at(k)) == checksum(stored.at(k)) == checksum(alone)
        assert grid.at(k).warnings == alone.warnings
        assert grid.at(k).point.nodes.load[3] == [100, 140, 60][k]
    assert list(grid.snapshots.varying["nodes.load"][0]) == [3]


def test_snapshots_that_would_pass_the_limit_on_memory_are_left_out(exported):
    files = folder(exported / "small")
    grid = opened(files, snapshot=2, limits=SizeLimits(snapshot_bytes=150)).grid
    assert (grid.snapshots, flows(grid)) == (None, flows(opened(files, snapshot=2).grid))
    assert "holds only snapshot 2" in " ".join(grid.warnings)


@pytest.mark.parametrize("costs_vary", [False, True])
def test_each_snapshot_and_island_is_dispatched_at_least_cost(costs_vary, monkeypatch):
    monkeypatch.setattr("cofail.io.pypsa.model._BLOCK", 40)
    rng, names = np.random.default_rng(1), [f"g{k}" for k in range(12)]
    n = pypsa.Network(snapshots=range(10))
    n.add("Bus", list("abcd"))
    n.add("Line", ["ab", "cd"], bus0=["a", "c"], bus1=["b", "d"], x=1)
    cost = pd.DataFrame(rng.integers(0, 4, (10, 12)).astype(float), n.snapshots, names)
    cost = cost if costs_vary else cost.iloc[0]
    available = pd.DataFrame(rng.uniform(0.5, 1, (10, 12)), n.snapshots, names)
    n.add("Generator", names, bus=list("abcd") * 3, p_nom=40, marginal_cost=cost, p_max_pu=available, p_min_pu=0.05)
    load = pd.DataFrame(rng.uniform(20, 110, (10, 2)), n.snapshots, ["b", "d"])
    n.add("Load", ["b", "d"], bus=["b", "d"], p_set=load)
    grid, in_island = cofail.from_pypsa(n), np.array([[1, 1, 0, 0] * 3, [0, 0, 1, 1] * 3])
    for k in range(10):
        price, most = np.broadcast_to(cost, (10, 12))[k], 40 * available.iloc[k].to_numpy()
        best = linprog(price, A_eq=in_island, b_eq=load.iloc[k], bounds=[(2, limit) for limit in most])
        output = grid.at(k).point.generators.output
        assert (price @ output, *in_island @ output) == pytest.approx((best.fun, *load.iloc[k]))
        assert ((output >= 2) & (output <= most + 1e-9)).all()


def test_a_network_that_changes_between_periods_holds_the_snapshots_of_one_network():
    n = pypsa.Network(snapshots=["day", "night"])
    n.investment_periods = [2030, 2040, 2050]
    n.add("Bus", ["a", "b"])
    n.add("Line", ["old", "new"], bus0="a", bus1="b", x=1, build_year=[0, 2045])
    n.add("Generator", "g", bus="a", p_nom=50)
    n.add("Load", "town", bus="b", p_set=pd.Series([1, 2, 3, 4, 5, 6], n.snapshots))
    early, late = cofail.from_pypsa(n), cofail.from_pypsa(n, snapshot=5)
    assert [flows(early.at(k)) for k in range(len(early.snapshots))] == [
        pytest.approx({"old": k}) for k in (1, 2, 3, 4)
    ]
    assert (late.snapshots.labels, flows(late)) == (("2050 day", "2050 night"), pytest.approx({"old": 3, "new": 3}))
    assert "only the snapshots 4 to 5 of the file" in " ".join(late.warnings)


@pytest.mark.parametrize(("version", "output"), [("0.31.2", 12), ("1.0.0", 0)])
def test_a_set_point_of_zero_means_none_only_in_old_releases(exported, version, output):
    files = folder(exported / "small") | {"network.csv": f"name,pypsa_version\nsmall,{version}\n"}
    files["storage_units-p.csv"] = ",dam\n0,12\n1,13\n2,14\n"
    assert [opened(files, snapshot=k).grid.point.generators.output[2] for k in (0, 1)] == [output, 15]


def test_a_bad_value_in_any_snapshot_is_named(exported):
    files = folder(exported / "small")
    for value, cause in (
        ("", "town: p_set is missing or not a number in snapshot 2"),
        ("x", "town in snapshot 2 is 'x'"),
    ):
        assert cause in refused(files | {"loads-p_set.csv": f",town\n0,1\n1,2\n2,{value}\n"})


def test_snapshots_are_listed_and_bounded(exported):
    files = folder(exported / "small")
    assert len(opened(files).snapshots) == 3
    assert "snapshots 0 to 2" in refused(files, snapshot=3)


def test_with_no_dispatch_the_cheapest_available_runs_first(exported):
    files = {name: data for name, data in folder(exported / "small").items() if name != "generators-p_set.csv"}
    files["generators.csv"] = "name,bus,p_nom,marginal_cost\ncoal,a,400,30\nwind,e,100,0\n"
    grid = opened(files, snapshot=1).grid
    assert grid.point.generators.output[1] == 50
    assert cofail.check(grid).imbalance == pytest.approx(0, abs=1e-9)


def test_the_saved_result_of_an_optimisation_is_its_dispatch(exported):
    files = folder(exported / "small")
    whole = flows(opened(files, snapshot=2).grid)
    files["links-p0.csv"], files["storage_units-p.csv"] = (
        files.pop("links-p_set.csv"),
        files.pop("storage_units-p_set.csv"),
    )
    assert flows(opened(files, snapshot=2).grid) == pytest.approx(whole)


def test_a_folder_that_a_spreadsheet_saved_again(exported):
    files = folder(exported / "small")
    whole = flows(opened(files).grid)
    for name in ("loads-p_set.csv", "transformers.csv"):
        files[name] = files[name].replace(b",", b";").replace(b".", b",").replace(b"s_nom", b"S Nom") + b"  \n"
    assert flows(opened(files).grid) == pytest.approx(whole)


def test_cut_short(exported):
    assert_cuts_are_refused_or_right("small.nc", (exported / "small.nc").read_bytes(), 12)
    assert_cuts_are_refused_or_right("small.zip", (exported / "small.zip").read_bytes())
    files = folder(exported / "small")
    for name in ("buses.csv", "loads-p_set.csv", "snapshots.csv", "generators.csv"):
        others = {other: data for other, data in files.items() if other != name}
        assert_cuts_are_refused_or_right(name, files[name], others=others)
    assert "cut short" in refused({**files, "lines.csv": files["lines.csv"][:-3]})


def test_a_missing_extra_gives_its_command(exported, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    for files in (folder(exported / "small"), {"small.nc": (exported / "small.nc").read_bytes()}):
        assert re.search(r"pip install '(cofail|\.)\[pypsa\]'", refused(files))


def test_scigrid_with_no_dispatch():
    grid = cofail.load(shared("data/scigrid-de"))
    units = grid.point.generators
    assert (units.output.sum(), grid.network.geographic) == (pytest.approx(51_754, abs=1), True)
    assert not (units.output > units.maximum + 1e-9).any()
    assert "merit order" in " ".join(grid.warnings)


def test_scigrid_with_its_dispatch():
    files, expected = (
        folder(shared("data/scigrid-de")) | folder(shared("data/scigrid-de-dispatch")),
        reference("scigrid-de"),
    )
    for time, values in expected["snapshots"].items():
        grid = opened(files, snapshot=int(time[11:13])).grid
        name = {key: f"line:{key}" if f"line:{key}" in grid.link_ids else key for key in values["base"]}
        result = cofail.fail(grid, [name[key] for key in expected["outage"]])
        at = [grid.link_ids.index(link) for link in name.values()]
        assert result.base[at] == pytest.approx(list(values["base"].values()), abs=1e-3)
        assert result.exact[at] == pytest.approx(list(values["outage"].values()), abs=1e-3)
        assert np.abs(result.exact / grid.ratings).max() == pytest.approx(values["outage_peak"], abs=1e-6)
