import logging
import re
import sys

import numpy as np
import pandas as pd
import pypsa
import pytest

import cofail
from support.files import reference, shared
from support.formats import assert_cuts_are_refused_or_right, flows, folder, opened, refused, zipped

pytestmark = pytest.mark.filterwarnings("ignore")
logging.getLogger("pypsa").setLevel(logging.ERROR)


@pytest.fixture(scope="module")
def network():
    n = pypsa.Network(name="small")
    n.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    n.add("Bus", ["a", "b", "c"], v_nom=220)
    n.add("Bus", ["d", "e"], v_nom=110)
    n.add("Bus", "gas", carrier="H2")
    n.add("Line", "1", bus0="a", bus1="b", type="Al/St 240/40 2-bundle 220.0", length=40, num_parallel=2, s_nom=300)
    n.add("Line", ["2", "3", "4"], bus0=["b", "c", "d"], bus1=["c", "a", "e"], x=[9, 14, 5], s_nom=200, s_max_pu=0.7)
    n.add("Line", "off", bus0="a", bus1="c", x=1, active=False)
    n.add("Transformer", "1", bus0="b", bus1="d", x=0.1, s_nom=150, tap_ratio=1.04, phase_shift=3, b=-0.02)
    n.add("Transformer", "T", bus0="c", bus1="e", type="100 MVA 220/110 kV", tap_position=2)
    n.add("Generator", "coal", bus="a", p_nom=400, control="Slack", marginal_cost=30, p_set=[90, 100, 110])
    n.add("Generator", "wind", bus="e", p_nom=100, p_max_pu=[0.2, 0.5, 1], p_set=20)
    n.add("Load", "town", bus="d", p_set=[100, 140, 60])
    n.add("StorageUnit", "dam", bus="c", p_nom=50, p_set=[0, 15, -25])
    n.add("ShuntImpedance", "loss", bus="b", g=1e-4)
    n.add("Link", "hvdc", bus0="a", bus1="e", p_nom=50, efficiency=0.9, p_set=[10, 20, 30])
    n.add("Link", "electrolysis", bus0="c", bus1="gas", p_nom=50, efficiency=0.6, p_set=8)
    return n


@pytest.fixture(scope="module")
def exported(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("pypsa")
    network.export_to_csv_folder(path / "small")
    network.export_to_netcdf(path / "small.nc")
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
        for name in ("small", "small.zip", "small.nc", "small/lines.csv")
    ]
    for grid in (*grids, cofail.from_pypsa(network, snapshot=snapshot)):
        assert flows(grid) == pytest.approx(expected)
        assert (list(grid.ratings[:2]), grid.point.links.rating_sets["B"][1]) == ([300, 200], 140)
        assert f"2030-01-01 0{snapshot}:00" in " ".join(grid.warnings)
        assert "other carriers (H2)" in " ".join(grid.warnings)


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
