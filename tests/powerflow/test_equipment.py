"""Loads, shunts and HVDC lines fail, a line opens at one end, and a contingency changes loads, outputs and links."""

import copy
import warnings

import numpy as np
import pytest

import cofail
from cofail.failure.api import outcome_of
from cofail.model.contingency import equipment_at
from cofail.output.sentences.failure import verdict
from support import controlled, peers
from support.files import ROOT

RAW = ROOT / "tests" / "io" / "samples" / "practice" / "list-grid.raw"


def raw_with(tmp_path, *replacements):
    text = RAW.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "edited.raw").write_text(text)
    return cofail.load(tmp_path / "edited.raw")


def injections(result):
    grid = result.grid
    sent, received = (np.bincount(ends, result.exact, len(grid.nodes)) for ends in (grid.links.start, grid.links.end))
    return dict(zip(grid.node_ids, sent - received, strict=True))


@pytest.mark.parametrize(
    ("failed", "expected", "lost"),
    [
        # The base case has 170 MW at bus 1 (of 500), 90 MW at bus 5 (of 150), and loads of 150 + 20 and 90 MW.
        (["load:3/2"], {"1": 170 * 240 / 260, "5": 90 * 240 / 260, "3": -150, "4": -90}, 20),
        (["load:3/2", "load:3/1"], {"1": 170 * 90 / 260, "5": 90 * 90 / 260, "3": 0, "4": -90}, 170),
        (["load:4/1", "gen:5/1"], {"1": 170, "5": 0, "3": -170, "4": 0}, 90),
        (["load:3/2", "bus:3"], {"1": 170 * 90 / 260, "5": 90 * 90 / 260, "3": 0, "4": -90}, 170),
        (["shunt:3/1"], {"1": 170, "5": 90, "3": -170, "4": -90}, 0),
        (["load-change:4:39"], {"1": 170 + 33, "5": 90 + 6, "3": -170, "4": -129}, 0),
        (["load-change:4:-26"], {"1": 153, "5": 81, "3": -170, "4": -64}, 0),
        (["gen-change:5/1:-40"], {"1": 210, "5": 50, "3": -170, "4": -90}, 0),
        (["gen-change:5/1:40"], {"1": 130, "5": 130, "3": -170, "4": -90}, 0),
        (["gen-change:5/1:40", "load-change:3:40"], {"1": 170, "5": 130, "3": -210, "4": -90}, 0),
    ],
)
def test_the_rest_of_the_grid_is_rebalanced(failed, expected, lost):
    grid = cofail.load(RAW)
    result = cofail.fail(grid, failed, ac=True)
    assert injections(result) == pytest.approx(expected | {"2": 0}, abs=1e-9)
    assert (result.lost_load, result.ac.lost_load) == pytest.approx((lost, lost))
    assert cofail.fail(grid, result.failed).failed == result.failed
    out = cofail.fail(grid, [], out=failed)
    assert out.exact == pytest.approx(result.exact[np.isin(grid.link_ids, out.grid.link_ids)])


@pytest.mark.parametrize(
    ("failed", "vm"),
    [(["1-3", "shunt:3/1"], [1.02, 0.9823, 0.92883, 0.93807]), (["2-3", "load:3/2"], [1.02, 1.01865, 0.9657, 0.96479])],
)
def test_the_voltages_are_those_of_powsybl(failed, vm):
    assert cofail.fail(cofail.load(RAW), failed, ac=True).ac.vm[:4] == pytest.approx(vm, abs=0.002)


def test_a_load_of_matpower_is_named_by_its_bus_and_follows_the_load_factor():
    grid = cofail.load("case39")
    assert cofail.fail(grid, ["load:4"], load_factor=0.9).lost_load == pytest.approx(450)
    assert [member.name for member in equipment_at(grid, grid.node_ids.index("4"))] == ["load:4"]
    with pytest.raises(cofail.CofailError, match="has no load '2' in service"):
        cofail.fail(grid, ["load:2"])


def powsybl_after(network, grid, result, change):
    """Give PowSyBl's voltages after the change, with the generators at the MW that cofail has found."""
    import pypowsybl as pp

    change(network)
    sent = np.bincount(grid.links.start, result.ac.p_from, len(grid.nodes))
    sent += np.bincount(grid.links.end, result.ac.p_to, len(grid.nodes))
    with warnings.catch_warnings(action="ignore"):
        for bus in ("u1", "u2", "u3"):
            network.update_generators(id=f"G{bus}", target_p=sent[grid.node_ids.index(bus)])
        slack = network.get_bus_breaker_view_buses()["bus_id"]["b0"]
        assert pp.loadflow.run_ac(network, peers.powsybl_parameters(slack))[0].status.name == "CONVERGED"
        buses = network.get_bus_breaker_view_buses()
    vm = buses["v_mag"] / buses["voltage_level_id"].map(network.get_voltage_levels()["nominal_v"])
    return vm[list(grid.node_ids)].to_numpy()


# The odd seeds share by keys. There PowSyBl can leave a unit at its limit although its share has fallen below that.
@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize(
    ("failed", "change"),
    [
        (["load:Db4", "gen:Gu3"], lambda n: (n.disconnect("Db4"), n.disconnect("Gu3"))),
        (["shunt:SVC"], lambda n: n.disconnect("SVC")),
        (["hvdc:VSC"], lambda n: (n.disconnect("C1"), n.disconnect("C5"))),
        (["hvdc:LCC", "L23"], lambda n: (n.disconnect("C0"), n.disconnect("C3"), n.disconnect("L23"))),
        (["end:L04@b0"], lambda n: n.update_lines(id="L04", connected1=False)),
        (["end:L04@b4"], lambda n: n.update_lines(id="L04", connected2=False)),
        (["end:L04@b4", "end:L04@b0"], lambda n: n.disconnect("L04")),
    ],
)
def test_each_kind_agrees_with_powsybl(seed, failed, change, tmp_path):
    network = controlled.powsybl_network(seed)
    network.save(tmp_path / "grid.xiidm")
    grid = cofail.load(tmp_path / "grid.xiidm")
    result = cofail.fail(grid, failed, ac=True)
    assert result.ac.vm == pytest.approx(powsybl_after(network, grid, result, change), abs=1e-4)


def test_an_hvdc_line_stops_at_both_ends_when_one_of_its_buses_fails(tmp_path):
    network = controlled.powsybl_network(0)
    network.save(tmp_path / "grid.xiidm")
    grid, loads = cofail.load(tmp_path / "grid.xiidm"), network.get_loads()["p0"]
    result = cofail.fail(grid, ["bus:b1"])
    assert injections(result)["b5"] == pytest.approx(-loads["Db5"])
    assert result.lost_load == pytest.approx(loads["Db1"])
    assert cofail.fail(grid, ["hvdc:VSC"]).lost_load == 0


def test_a_voltage_dependent_load_agrees_with_pandapower():
    import pandapower as pp

    net = controlled.pandapower_net(2)
    case, grid = copy.deepcopy(net), cofail.from_pandapower(net)
    result = cofail.fail(grid, [equipment_at(grid, 3)[0].name], ac=True)
    case.load.loc[case.load.bus == 3, "in_service"] = False
    case.sgen["p_mw"] = injections(result)["6"]
    pp.runpp(case, enforce_q_lims=True, init="flat", numba=False)
    assert result.ac.vm == pytest.approx(case.res_bus["vm_pu"].to_numpy(), abs=1e-4)


OFF = "1,4,'1',0.015,0.12,0.07,200,200,200,0.0,0.0,0.0,0.0,1", "1,4,'1',0.015,0.12,0.07,60,60,60,0.0,0.0,0.0,0.0,0"


def test_a_contingency_can_switch_on_a_link(tmp_path):
    result = cofail.fail(raw_with(tmp_path, OFF), ["3-4", "close:1-4"], ac=True)
    always_on = cofail.fail(cofail.load(RAW), ["3-4"], ac=True)
    kept = np.isin(always_on.grid.link_ids, result.grid.link_ids)
    assert (result.lost_load, result.n_islands) == (0, 1)
    assert result.exact == pytest.approx(always_on.exact[kept])
    assert result.ac.vm == pytest.approx(always_on.ac.vm, abs=1e-5)
    with pytest.raises(cofail.CofailError, match="use --close 1-4"):
        cofail.cascade(result.grid, ["3-4", "close:1-4"])


def test_the_overload_of_a_link_that_an_entry_switches_on_is_never_called_secure(tmp_path):
    grid = raw_with(tmp_path, OFF)
    screen = cofail.screen(grid, contingencies={"backup": ["3-4", "close:1-4"]}, voltage=(0.8, 1.2))
    assert screen.secure is not True
    assert "1-4 carries 150% of its rating" in verdict(outcome_of(cofail.fail(grid, ["3-4", "close:1-4"]))).lead
    assert any("switches on 1-4, which then carries 150% of its rating in DC" in note for note in screen.notes)
    assert any("switches on 1-4" in note for note in screen.ac.notes)
