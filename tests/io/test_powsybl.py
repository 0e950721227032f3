import io
import re
import sys
import zipfile

import numpy as np
import pypowsybl as pp
import pytest

import cofail
from support.ac import assert_solution, notes, solutions
from support.files import reference, shared
from support.formats import assert_cuts_are_refused_or_right, flows, opened, read, refused, sorted_flows
from support.powsybl import as_solved, run_ac

UCTE = """##C 2007.05.01
##N
##ZBE
BAAAAA11 A            0 3 400.00 0.00000 0.00000 -300.00 0.00000 0.00000 -900.00 900.000 -900.00
BAAAAA12 A2           0 0        50.0000 0.00000 0.00000 0.00000
BBBBBB11 B            0 0        250.000 0.00000 0.00000 0.00000
##L
BAAAAA11 BAAAAA12 1 2 0.0000 0.0000 0.000000   2000
BAAAAA11 BBBBBB11 1 0 0.5000 10.000 0.000000   1000
BAAAAA12 BBBBBB11 1 0 0.5000 40.000 0.000000   1000
BAAAAA12 BBBBBB11 2 8 0.5000 10.000 0.000000   1000
##T
##R
"""


def peer_flows(network):
    """By id, with one slack bus."""
    settings = pp.loadflow.Parameters(distributed_slack=False, hvdc_ac_emulation=False)
    pp.loadflow.run_dc(as_solved(network), settings)
    found = network.get_branches().p1.to_dict() | network.get_boundary_lines().query("not paired").p.to_dict()
    legs = network.get_3_windings_transformers()
    return found | {f"{name}:{leg}": flow for leg in "123" for name, flow in legs[f"p{leg}"].items()}


def profiles(network):
    with zipfile.ZipFile(io.BytesIO(network.save_to_binary_buffer("CGMES").getvalue())) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(
    "name",
    [
        "ieee57",
        "micro_grid_be_network",
        "four_substations_node_breaker_network",
        "metrix_tutorial_six_buses_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ],
)
def test_xiidm_gives_the_flows_of_pypowsybl(name):
    network = getattr(pp.network, f"create_{name}")()
    expected = peer_flows(network)
    ours = flows(read("grid.xml", network.save_to_string("XIIDM")), slack="reference")
    assert {link: ours[link] for link in expected} == pytest.approx(expected, abs=1e-6)


def assert_solution_of_run_ac(network):
    """The file is saved after the load flow, which names the slack bus and gives the converters' reactive power."""
    run_ac(network)
    grid = read("grid", network.save_to_string("XIIDM"))
    buses = network.get_bus_breaker_view_buses().join(network.get_voltage_levels().nominal_v, on="voltage_level_id")
    voltages = (buses.v_mag / buses.nominal_v).dropna()
    ends = network.get_branches()[["p1", "q1", "p2", "q2"]].T.to_dict("list")
    ends |= {name: [row.p, row.q, np.nan, np.nan] for name, row in network.get_boundary_lines().iterrows()}
    for name, row in network.get_3_windings_transformers().iterrows():
        ends |= {f"{name}:{leg}": [row[f"p{leg}"], row[f"q{leg}"], np.nan, np.nan] for leg in "123"}
    flows_by_id = {
        name: ends[name] for name, kind in zip(grid.link_ids, grid.links.kinds, strict=True) if kind != "switch"
    }
    assert_solution(grid, {bus: vm for bus, vm in voltages.items() if bus in grid.node_ids}, flows_by_id)
    return grid


@pytest.mark.parametrize(
    "name",
    [
        "ieee57",
        "ieee300",
        "micro_grid_be_network",
        "micro_grid_nl_network",
        "four_substations_node_breaker_network",
        "metrix_tutorial_six_buses_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ],
)
def test_xiidm_gives_the_ac_solution_of_pypowsybl(name):
    assert_solution_of_run_ac(getattr(pp.network, f"create_{name}")())


@pytest.mark.parametrize("kind", ["JIIDM", "CGMES"])
def test_other_formats_give_the_ac_solution_of_pypowsybl(kind):
    """PowSyBl reads its own export again, since CGMES does not keep a line between two nominal voltages as it was."""
    saved = pp.network.create_ieee14().save_to_binary_buffer(kind)
    grid, network = read("grid.zip", saved.getvalue()), pp.network.load_from_binary_buffer(saved)
    run_ac(network, slack="VL1")
    buses = network.get_bus_breaker_view_buses().join(network.get_voltage_levels().nominal_v, on="voltage_level_id")
    voltages = dict(zip(grid.node_ids, buses.v_mag / buses.nominal_v, strict=True))
    assert_solution(grid, voltages, network.get_branches()[["p1", "q1", "p2", "q2"]].T.to_dict("list"))


def test_ucte_gives_the_ac_solution_of_pypowsybl():
    text = UCTE.replace("10.000 0.000000", "10.000 150.0000").replace("250.000 0.00000", "250.000 80.0000")
    network = pp.network.load_from_string("grid.uct", text)
    run_ac(network)
    grid, lines = read("grid.uct", text), network.get_lines().query("connected1 and connected2")
    voltages = (network.get_bus_breaker_view_buses().v_mag / 380).to_dict()
    assert_solution(grid, voltages, lines[["p1", "q1", "p2", "q2"]].T.to_dict("list"))


def test_branches_open_at_one_end_and_tie_lines_with_charging():
    network = pp.network.create_micro_grid_be_network()
    network.merge(pp.network.create_micro_grid_nl_network())
    network.flatten()
    assert len(network.get_tie_lines()) == 5
    network.update_lines(id=network.get_lines().index[0], connected2=False)
    network.update_2_windings_transformers(id=network.get_2_windings_transformers().index[0], connected1=False, b=-1e-4)
    network.update_3_windings_transformers(id=network.get_3_windings_transformers().index[0], connected1=False)
    assert_solution_of_run_ac(network)


def test_idle_generators_limits_and_controls():
    network = pp.network.create_micro_grid_be_network()
    units = network.get_generators()
    network.update_generators(id=units.index[1], connected=False)
    grid = read("be.xiidm", network.save_to_string("XIIDM"))
    assert (grid.network.generators.names, len(grid.generators)) == (("BE-G1", "BE-G2"), 1)
    assert (grid.generators.min_reactive[0], grid.generators.max_reactive[0]) == (-210, 210)
    assert (grid.nodes.min_voltage[0], grid.nodes.max_voltage[0]) == pytest.approx((0.9, 1.1))
    assert (grid.point.generators.setpoint[0], grid.nodes.kv[grid.generators.held_node[0]]) == (1.05, 110)
    assert sorted(filter(None, grid.network.tap_changers.controls)) == ["active", "voltage"]
    other = read("four.xiidm", pp.network.create_four_substations_node_breaker_network().save_to_string("XIIDM"))
    assert (other.network.hvdc.ids, other.network.compensators.ids) == (("HVDC1", "HVDC2"), ("SVC", "VSC1"))
    assert notes(grid) == notes(other) == ""


def test_limits_of_current_and_of_power_hold_side_by_side():
    network = pp.network.create_eurostag_tutorial_example1_network()
    limits = [("ONE", "ACTIVE_POWER", 400), ("TWO", "APPARENT_POWER", 420)]
    for side, kind, value in limits:
        network.create_operational_limits(
            element_id="NHV1_NHV2_2", side=side, name="permanent", type=kind, value=value, acceptable_duration=-1
        )
    run_ac(network)
    line = network.get_lines().loc["NHV1_NHV2_2"]
    grid = read("limits.xiidm", network.save_to_string("XIIDM"))
    link = grid.link_ids.index("NHV1_NHV2_2")
    current = network.get_loading_limits().query(
        "element_id == 'NHV1_NHV2_2' and type == 'CURRENT' and acceptable_duration == -1"
    )
    expected = [line.p1 / 400, np.hypot(line.p2, line.q2) / 420]
    expected += [line[f"i{1 + (side == 'TWO')}"] / limit for (_, side, *_), limit in current["value"].items()]
    assert (solutions(grid)[0].loading[link], notes(grid)) == (
        pytest.approx(max(expected), abs=1e-5),
        "",
    )


def test_shunt_conductance_is_load_although_pypowsybl_leaves_it_out():
    network = pp.network.create_ieee14()
    shunt = network.get_shunt_compensators().index[0]
    network.update_linear_shunt_compensator_sections(id=shunt, g_per_section=0.05)
    grid = read("grid.xiidm", network.save_to_string("XIIDM"))
    assert grid.nodes.conductance.sum() == pytest.approx(0.05 * 12**2)
    assert flows(grid) != pytest.approx(peer_flows(network), abs=0.1)
    network.update_loads(id="B9-L", p0=29.5 + 0.05 * 12**2)
    assert flows(grid) == pytest.approx(peer_flows(network), abs=1e-6)


def test_status_limits_and_names():
    network = pp.network.create_micro_grid_be_network()
    transformer = network.get_3_windings_transformers().index[0]
    network.update_3_windings_transformers(id=transformer, connected2=False)
    expected = {link: flow for link, flow in peer_flows(network).items() if link != f"{transformer}:2"}
    grid = read("be.xiidm", network.save_to_string("XIIDM"))
    assert flows(grid, slack="reference") == pytest.approx(expected, abs=1e-6)
    assert "BE" in grid.nodes.areas
    assert np.isfinite(grid.ratings).all()
    assert (grid.point.links.rating_sets["B"] >= grid.ratings).all()


@pytest.fixture(scope="module")
def ieee14():
    network = pp.network.create_ieee14()
    return peer_flows(network), profiles(network), network.save_to_string("XIIDM").encode()


def test_cgmes_as_files_or_by_one_of_them(ieee14, tmp_path):
    expected, files, _ = ieee14
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    for grid in (opened(files).grid, cofail.load(tmp_path), cofail.load(tmp_path / "file_TP.xml")):
        assert flows(grid) == pytest.approx(expected, abs=1e-6)


def test_cgmes_with_a_part_missing_is_refused(ieee14):
    _, files, _ = ieee14
    for part, cause in (("SSH", "needs its SSH file"), ("TP", "needs its TP file"), ("EQ", "Equipment")):
        assert cause in refused({name: data for name, data in files.items() if part not in name})
    damaged = re.sub(rb"<cim:ACLineSegment.x>.*?</cim:ACLineSegment.x>", b"", files["file_EQ.xml"], count=1)
    assert "ACLineSegment L1-2-1 could not be imported" in refused({**files, "file_EQ.xml": damaged})


def test_cut_short(ieee14):
    _, files, xiidm = ieee14
    assert_cuts_are_refused_or_right("grid.xiidm", xiidm, 8)
    for name in ("file_EQ.xml", "file_SSH.xml"):
        assert_cuts_are_refused_or_right(name, files[name], 6, {k: v for k, v in files.items() if k != name})
    assert_cuts_are_refused_or_right("grid.uct", UCTE.encode(), 60, or_warns=True)


def test_ucte_with_a_coupler():
    grid = read("grid.txt", UCTE.replace("##L", "  \n##L"))
    expected = {"BAAAAA11 BBBBBB11 1": 200, "BAAAAA12 BBBBBB11 1": 50, "BAAAAA11 BAAAAA12 1": 100}
    assert flows(grid) == pytest.approx(expected)
    assert grid.ratings == pytest.approx(np.sqrt(3) * 380 * np.array([1, 1, 2]))


def test_ucte_with_ratio_and_phase_taps():
    path = shared("data/psse-ucte/combineRtcAndPtc.uct")
    assert sorted_flows(cofail.load(path)) == pytest.approx(reference("psse-ucte-flows")["files"][path.name], abs=1e-3)
    assert_cuts_are_refused_or_right(path.name, path.read_bytes(), 60, or_warns=True)


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    for found, name in (([], "."), (["installed"], "cofail")):
        monkeypatch.setattr("cofail.io.source.distributions", lambda name, found=found: found)
        assert f"pip install '{name}[powsybl]'" in refused({"grid.uct": UCTE})
