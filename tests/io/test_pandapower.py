import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

import cofail
from support.formats import assert_cuts_are_refused_or_right, flows, read, refused

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_flows_of_rundcpp(net):
    from_file, live = read("net.json", pp.to_json(net)), cofail.from_pandapower(net)
    assert flows(live) == pytest.approx(flows(from_file), abs=1e-7)
    pp.rundcpp(net)
    three = net.res_trafo3w[["p_hv_mw", "p_mv_mw", "p_lv_mw"]].to_numpy(float) * [1, -1, -1]
    parts = net.res_line.p_from_mw, net.res_trafo.p_hv_mw, three.ravel(), net.res_impedance.p_from_mw
    expected = np.nan_to_num(np.concatenate(parts))
    ours = np.zeros(len(expected) + len(net.switch))
    ours[live.links.rows - 1] = cofail.fail(live, []).base
    assert np.abs(expected).max() > 0
    assert ours[: len(expected)] == pytest.approx(expected, abs=1e-6)
    return from_file


@pytest.mark.parametrize(
    "name",
    [
        "example_multivoltage",
        "mv_oberrhein",
        "case118",
        *(f"create_cigre_network_{level}" for level in ("hv", "mv", "lv")),
    ],
)
def test_the_example_networks(name):
    net = getattr(networks, name)()
    grid = assert_flows_of_rundcpp(net)
    assert grid.network.geographic == (name == "mv_oberrhein")
    rated = np.flatnonzero(grid.links.rows <= len(net.line))
    loading = 100 * np.abs(cofail.fail(grid, []).base / grid.ratings)[rated]
    expected = net.res_line.i_ka / (net.line.max_i_ka * net.line.df * net.line.parallel)
    voltage = net.res_bus.vm_pu.fillna(1)[net.line.from_bus].to_numpy()
    assert loading == pytest.approx(
        (100 * expected * voltage).to_numpy()[grid.links.rows[rated] - 1], rel=0.1, abs=1e-6
    )


def meshed():
    """Every element in a loop, so that its impedance matters."""
    net = pp.create_empty_network()
    a, b, c, d, e, f = (pp.create_bus(net, kv) for kv in (110, 110, 20, 20, 10, 20))
    pp.create_ext_grid(net, a)
    for start, end in ((a, b), (c, d), (c, f)):
        pp.create_line_from_parameters(net, start, end, 4, 0.1, 0.3, 0, 0.5, parallel=2)
    taps = {"tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, a, c, 40, 115, 21, 0.3, 12, 40, 2, tap_side="hv", **taps)
    sizes, impedances = (112, 21, 10.5, 60, 40, 25), (10, 11, 14, 0.3, 0.3, 0.4, 35, 0.9)
    pp.create_transformer3w_from_parameters(net, b, d, e, *sizes, *impedances, tap_side="mv", **taps)
    pp.create_impedance(net, e, c, 0.01, 0.4, 50)
    pp.create_switch(net, d, f, "b", z_ohm=0.7)
    pp.create_load(net, d, 30, scaling=0.8)
    pp.create_sgen(net, e, 4)
    pp.create_storage(net, f, -2, 10)
    pp.create_shunt(net, c, 1, p_mw=0.5, vn_kv=21, step=2)
    pp.create_ward(net, e, 1, 0, 2, 0)
    pp.create_xward(net, f, 1, 0, 2, 0, 1, 5, 1)
    pp.create_motor(net, e, 2, 0.9, efficiency_percent=90, loading_percent=70)
    pp.create_dcline(net, f, b, -6, 2, 0.1, 1, 1)
    return net


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        ("trafo", {}),
        ("trafo", {"tap_side": "lv", "tap_step_degree": 40.0, "shift_degree": 2.0, "parallel": 2}),
        ("trafo", {"tap_changer_type": "Ideal"}),
        ("trafo", {"tap_changer_type": "Ideal", "tap_side": "lv", "tap_step_percent": np.nan, "tap_step_degree": 1.0}),
        ("trafo", {"tap_changer_type": None, "leakage_reactance_ratio_hv": 0.2, "leakage_resistance_ratio_hv": 0.7}),
        ("trafo", {"in_service": False}),
        ("trafo3w", {"tap_side": "hv", "shift_mv_degree": 3.0, "shift_lv_degree": -1.0}),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 20.0}),
        ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 0.0, "tap_side": "hv"}),
        ("trafo3w", {"tap_at_star_point": True}),
        ("trafo3w", {"in_service": False}),
    ],
)
def test_every_kind_of_element_and_tap(table, changes):
    net = meshed()
    for column, value in changes.items():
        net[table][column] = value
    assert_flows_of_rundcpp(net)


def test_a_table_of_taps():
    import pandas as pd

    net = meshed()
    row = {
        "id_characteristic": 0,
        "step": 3,
        "voltage_ratio": 1.07,
        "angle_deg": 2.0,
        "vk_percent": 15.0,
        "vkr_percent": 1.0,
    }
    net["trafo_characteristic_table"] = pd.DataFrame([row])
    net.trafo["tap_dependency_table"], net.trafo["id_characteristic_table"] = True, 0
    assert_flows_of_rundcpp(net)


@pytest.mark.parametrize(("bus", "kind"), [(0, "l"), (2, "t"), (1, "t3"), (4, "t3")])
def test_an_open_switch_takes_out_its_element_or_only_its_winding(bus, kind):
    net = meshed()
    pp.create_switch(net, bus, 0, kind, closed=False)
    assert len(assert_flows_of_rundcpp(net).links) == 8


def test_a_closed_switch_is_a_link_that_can_fail():
    net = meshed()
    net.switch["z_ohm"], net.switch["name"] = 0.0, "coupler"
    grid = assert_flows_of_rundcpp(net)
    net.switch["closed"] = False
    assert abs(flows(grid)["coupler"]) > 0.1
    assert flows(grid, ["coupler"]) == pytest.approx({**flows(assert_flows_of_rundcpp(net)), "coupler": 0})


def test_refusals_name_the_element():
    net = meshed()
    net.load.loc[0, "p_mw"] = np.nan
    assert "net.json: load 0: p_mw" in refused({"net.json": pp.to_json(net)})
    net = meshed()
    pp.create_tcsc(net, 2, 3, 1, -10, 5, 150)
    assert "tcsc 0: cofail cannot model" in refused({"net.json": pp.to_json(net)})
    with pytest.raises(cofail.CofailError, match="use load"):
        cofail.from_pandapower("net.json")


def test_nothing_that_the_file_names_is_imported():
    document = json.loads(pp.to_json(meshed()))
    document["_object"]["extra"] = {"_module": "this", "_class": "s", "_object": "{}"}
    assert len(read("net.json", json.dumps(document)).links) == 9
    assert "this" not in sys.modules


def test_cut_short():
    assert_cuts_are_refused_or_right("net.json", pp.to_json(meshed()).encode())
