import copy
import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest
from pandapower.control import SplineCharacteristic
from pandapower.io_utils import to_dict_of_dfs

import cofail
from cofail.model.edits import closed
from support.ac import assert_same_solution, assert_solution, notes
from support.formats import assert_cuts_are_refused_or_right, flows, read, refused

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_solution_of_runpp(net):
    pp.runpp(net, numba=False, tolerance_mva=1e-8, voltage_depend_loads=False, calculate_voltage_angles=True)
    grid = read("net.json", pp.to_json(net))

    def ends(table, start, end):
        names = (f"p_{start}_mw", f"q_{start}_mvar", f"p_{end}_mw", f"q_{end}_mvar")
        return net[f"res_{table}"].reindex(columns=names).to_numpy(float)

    legs = [ends("trafo3w", *sides) for sides in (("hv", "star"), ("star", "mv"), ("star", "lv"))]
    parts = ends("line", "from", "to"), ends("trafo", "hv", "lv"), np.hstack(legs).reshape(-1, 4)
    expected = np.vstack([*parts, ends("impedance", "from", "to")])
    rows = zip(grid.link_ids, grid.links.rows - 1, strict=True)
    voltages = {str(bus): vm for bus, vm in net.res_bus.vm_pu.dropna().items()}
    assert_solution(grid, voltages, {name: expected[row] for name, row in rows if row < len(expected)})
    return grid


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
    assert_solution_of_runpp(copy.deepcopy(net))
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
        pp.create_line_from_parameters(net, start, end, 4, 0.1, 0.3, 250, 0.5, parallel=2, g_us_per_km=3)
    taps = {"tap_neutral": 0, "tap_pos": 3, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, a, c, 40, 115, 21, 0.3, 12, 40, 2, tap_side="hv", **taps)
    sizes, impedances = (112, 21, 10.5, 60, 40, 25), (10, 11, 14, 0.3, 0.3, 0.4, 35, 0.9)
    pp.create_transformer3w_from_parameters(net, b, d, e, *sizes, *impedances, tap_side="mv", **taps)
    pp.create_impedance(net, e, c, 0.01, 0.4, 50, gf_pu=0.001, bf_pu=0.02, gt_pu=0.002, bt_pu=-0.01)
    pp.create_switch(net, d, f, "b", z_ohm=0.7)
    pp.create_load(net, d, 30, 9, scaling=0.8)
    pp.create_sgen(net, e, 4, 1.5)
    pp.create_storage(net, f, -2, 10, 0.5)
    pp.create_shunt(net, c, 1, p_mw=0.5, vn_kv=21, step=2)
    pp.create_ward(net, e, 1, 0.4, 2, -1)
    pp.create_xward(net, f, 1, 0.3, 2, 0.6, 1, 5, 1)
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


@pytest.mark.parametrize("name", ["case39", "case89pegase", "example_simple"])
def test_a_network_saved_before_any_power_flow_gives_the_ac_solution(name):
    net = getattr(networks, name)()
    pp.reset_results(net)
    grid = read("net.json", pp.to_json(net))
    assert np.isnan(grid.point.nodes.voltage).all()
    assert_same_solution(grid, assert_solution_of_runpp(net))


def test_a_line_that_is_open_at_one_end_draws_its_charging_until_it_is_switched_on():
    net = meshed()
    pp.create_line_from_parameters(net, 0, 1, 30, 0.1, 0.3, 250, 0.5, name="cable")
    whole = assert_solution_of_runpp(copy.deepcopy(net))
    switch = pp.create_switch(net, 0, 3, "l", closed=False)
    grid = assert_flows_of_rundcpp(net)
    assert grid.nodes.susceptance[1] > 25
    assert closed(grid, ["cable"]).nodes.susceptance == pytest.approx(whole.nodes.susceptance)
    net.switch = net.switch.drop(switch)
    net.line.loc[3, "from_bus"] = pp.create_bus(net, 110, in_service=False)
    assert assert_solution_of_runpp(net).nodes.susceptance[1] == pytest.approx(grid.nodes.susceptance[1])


@pytest.mark.parametrize("z_ohm", [0.0, 0.7])
def test_the_source_of_an_extended_ward_holds_its_voltage_after_an_outage(z_ohm):
    net = meshed()
    net.switch["z_ohm"], net.dcline["in_service"] = z_ohm, False
    grid = cofail.from_pandapower(net)
    for failed, table, row, column in (("2-5", "line", 2, "in_service"), ("3-5", "switch", 0, "closed")):
        damaged = copy.deepcopy(net)
        damaged[table].loc[row, column] = False
        pp.runpp(damaged, numba=False)
        after = cofail.fail(grid, [failed], ac=True).ac
        assert after.vm[:6] == pytest.approx(damaged.res_bus.vm_pu.to_numpy(), abs=1e-5)
    # Only the switch is left to carry the ward's power.
    after, net.line["in_service"] = cofail.fail(grid, ["2-5"], ac=True).ac, [True, True, False]
    pp.runpp(net, numba=False)
    assert (after.p_to[-1], after.q_to[-1]) == pytest.approx(-net.res_bus.loc[5, ["p_mw", "q_mvar"]], abs=0.01)
    assert np.nan_to_num(cofail.fail(grid, ["bus:5"], ac=True).ac.vm[5]) == 0


def test_the_frequency_and_the_pi_model_are_taken_from_the_file():
    net = meshed()
    net.f_hz = 60
    pp.set_user_pf_options(net, trafo_model="pi")
    assert_solution_of_runpp(net)


def test_names_limits_costs_and_idle_generators_are_kept():
    net = meshed()
    net.bus["max_vm_pu"], net.bus["min_vm_pu"] = 1.05, 0.0
    idle = pp.create_gen(net, 2, np.nan, 1.02, name="spare", in_service=False, min_q_mvar=-3, type="hydro")
    pp.create_poly_cost(net, idle, "gen", 20, cp0_eur=5, cp2_eur_per_mw2=0.1)
    pp.create_pwl_cost(net, 0, "sgen", [[0, 2, 10], [2, 5, 30]])
    for grid in (read("net.json", pp.to_json(net)), cofail.from_pandapower(net)):
        units = grid.network.generators
        assert (units.ids, grid.generator_ids) == (("spare", "sgen 0", "ext_grid 0"), ("sgen 0", "ext_grid 0"))
        assert (units.fuels[0], units.min_reactive[0], units.max_reactive[0]) == ("hydro", -3, np.inf)
        assert (units.cost_polynomial[0], units.cost_points[1]) == ((0.1, 20, 5), (0, 0, 2, 20, 5, 110))
        assert (grid.nodes.max_voltage[0], np.isnan(grid.nodes.min_voltage[0])) == (1.05, True)
        assert (grid.nodes.conductance[4], grid.point.nodes.load[4]) == (2, pytest.approx(1 + 2 * 70 / 90))
        assert grid.links.kinds[2:] == ("line", *["transformer"] * 4, "impedance", "switch")
        assert np.isnan(grid.links.given_strength).all()


def test_a_capability_curve_gives_the_reactive_limits_at_the_present_output():
    net = meshed()
    pp.create_gen(
        net, 2, 5, reactive_capability_curve=True, id_q_capability_characteristic=0, curve_style="straightLineYValues"
    )
    curve = {"id_q_capability_curve": 0, "p_mw": [0, 20], "q_min_mvar": [-8, -4], "q_max_mvar": [12, 8]}
    net["q_capability_curve_table"] = pd.DataFrame(curve)
    units = read("net.json", pp.to_json(net)).generators
    assert (units.min_reactive[0], units.max_reactive[0]) == (-7, 11)


def test_controls_that_are_not_modelled_are_named_and_counted():
    net = meshed()
    assert "tap" not in notes(cofail.from_pandapower(net))
    pp.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    net.trafo[["tap_min", "tap_max"]] = -9, 9
    pp.control.ConstControl(net, "load", "p_mw", [0])
    pp.create_svc(net, 4, 1, -10, 1.0, 140)
    pp.create_load(net, 2, 1, const_z_p_percent=30)
    pp.set_user_pf_options(net, distributed_slack=True)
    for grid in (read("net.json", pp.to_json(net)), cofail.from_pandapower(net)):
        assert len(grid.network.ac_notes) == 2
        assert "controllers in the file (1 controller)" in notes(grid)
        assert "slack (1 generator)" in notes(grid)
        network = grid.network
        assert (network.tap_changers.controls[0], network.tap_changers.low[0]) == ("voltage", 0.99)
        assert (network.compensators.kinds, max(network.loads.active_impedance)) == (
            ("SVC", "converter", "converter"),
            0.3,
        )


def test_a_line_of_several_circuits_fails_whole_or_one_circuit_at_a_time():
    net = meshed()
    grid = cofail.from_pandapower(net)
    assert "3 lines of several parallel circuits (0-1, 2-3 and 2-5)" in grid.warnings[0]
    single = cofail.screen(grid, ac=False, order=1, single_circuits=True).grid
    assert not any("--single-circuits" in warning for warning in single.warnings)
    net.line.loc[0, "parallel"] = 1
    after = flows(single, ["0-1/2"])
    pp.rundcpp(net)
    assert (after["0-1"], after["0-2"]) == pytest.approx((net.res_line.p_from_mw[0], net.res_trafo.p_hv_mw[0]))


@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(("trafo", "shift_degree"), ("trafo3w", "shift_mv_degree"), ("trafo3w", "shift_lv_degree")),
        *(("load", "scaling"), ("sgen", "scaling"), ("ext_grid", "va_degree"), ("dcline", "loss_percent")),
    ],
)
def test_a_missing_number_that_would_change_the_flows_is_named(table, column):
    net = meshed()
    net[table][column] = np.nan
    assert f"{table} 0: {column} is missing" in refused({"net.json": pp.to_json(net)})


def test_a_missing_number_that_only_ac_needs_stops_only_ac():
    net = meshed()
    whole = flows(cofail.from_pandapower(net))
    net.line.loc[1, "r_ohm_per_km"] = np.nan
    grid = cofail.from_pandapower(net)
    assert flows(grid) == whole
    with pytest.raises(cofail.CofailError, match="2-3"):
        cofail.fail(grid, [], ac=True)


def test_transformers_are_rated_by_current_as_in_pandapower():
    net = meshed()
    net.dcline["in_service"] = net.xward["in_service"] = False
    grid = cofail.from_pandapower(net)
    pp.rundcpp(net)
    loading = 100 * np.abs(cofail.fail(grid, []).base) / grid.ratings
    expected = net.res_trafo.loading_percent[0], net.res_trafo3w.loading_percent[0]
    assert (loading[3], loading[4:7].max()) == pytest.approx(expected)


@pytest.mark.parametrize(("position", "options"), [(3, {}), (1, {}), (6, {}), (1, {"interpolator_kind": "Pchip"})])
def test_an_impedance_that_follows_a_curve(position, options):
    net = meshed()
    curve = SplineCharacteristic(net, [-4, 0, 3, 5], [10, 12, 15, 15.5], **options)
    net.trafo = net.trafo.drop(columns=["tap_dependency_table", "id_characteristic_table"])
    net.trafo = net.trafo.assign(tap_dependent_impedance=True, vk_percent_characteristic=curve.index, tap_pos=position)
    assert_flows_of_rundcpp(net)


def test_a_workbook_gives_what_json_gives(tmp_path):
    net = meshed()
    net.f_hz = 60
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:  # as `to_excel` does, which needs a further package
        for title, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=title)
    grid, expected = cofail.load(tmp_path / "net.xlsx"), cofail.from_pandapower(net)
    assert flows(grid) == pytest.approx(flows(expected))
    assert_same_solution(grid, expected)


@pytest.mark.parametrize("by", ["current", "power"])
@pytest.mark.parametrize(("kind", "bus"), [("l", 0), ("l", 1), ("t", 1), ("t", 2), ("t3", 1), ("t3", 3), ("t3", 4)])
def test_the_switch_of_a_branch_limits_the_current_at_its_end(kind, bus, by):
    net = pp.create_empty_network()
    pp.create_buses(net, 5, [110, 110, 20, 20, 10])
    pp.create_ext_grid(net, 0, 1.04)
    pp.create_line(net, 0, 1, 30, "243-AL1/39-ST1A 110.0")
    pp.create_transformer(net, 1, 2, "40 MVA 110/20 kV")
    pp.create_transformer3w(net, 1, 3, 4, "63/25/38 MVA 110/20/10 kV")
    pp.create_loads(net, [2, 3, 4], 12, 4)
    pp.create_switch(net, bus, 0, kind, in_ka=0.04)
    pp.create_switch(net, bus, 0, kind, in_ka=9)
    pp.set_user_pf_options(net, trafo_loading=by)
    pp.runpp(net, numba=False)
    side = {1: "hv", 3: "mv", 4: "lv"}.get(bus)
    expected = net.res_trafo3w[f"i_{side}_ka"][0] / 0.04 if kind == "t3" else net.res_switch.loading_percent[0] / 100
    if (kind, bus) == ("l", 0):  # pandapower gives a line's switch the larger current of the two ends
        expected *= net.res_line.i_from_ka[0] / net.res_line.i_ka[0]
    result = cofail.screen(read("net.json", pp.to_json(net)), order=1, ac=True)
    found = result.to_frame("findings")
    assert found[found.model == "ac"].loading.max() == pytest.approx(expected, rel=1e-4)
    assert found[found.model == "dc"].loading.max() > 1


def test_what_an_external_grid_supplies_is_no_imbalance():
    assert not any("imbalance" in warning for warning in cofail.from_pandapower(networks.example_simple()).warnings)
