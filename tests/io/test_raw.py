import json
import math

import numpy as np
import pypowsybl as pp
import pytest

import cofail
from cofail.io.matpower.program import run
from support import powsybl
from support.ac import assert_same_solution, notes, solutions
from support.files import MATPOWER, reference, shared
from support.formats import SAMPLES, assert_cuts_are_refused_or_right, assert_is_six, flows, read, refused, sorted_flows
from support.raw import raw_text

SIX = (SAMPLES / "six.raw").read_text()
TRANSFORMER = "20, 40, 0,'1', 1, 1, 1, 0, 0, 2,'', 1\n0, 0.125, 100\n0.95, 0, 0, 90, 90, 90\n1.0, 0\n"


def with_records(section, records, text=SIX):
    return text.replace(f"0 / END OF {section} DATA", f"{records}\n0 / END OF {section} DATA")


def test_what_users_know_it_by_is_kept():
    grid = read("six.raw", SIX)
    assert_is_six(grid)
    assert (grid.nodes.names[1:3], grid.nodes.areas[2:4]) == (("EAST, OLD", "MID/TOWN"), ("1", "2"))
    assert (grid.nodes.kv[0], grid.point.links.rating_sets["C"][0]) == (220, 100)
    assert (grid.generators.ids[2], grid.point.generators.maximum[2]) == ("20/2", 200)


@pytest.mark.parametrize(
    "text",
    [
        SIX.replace("\n", "\r\n"),
        SIX.replace(", ", "  ").replace(",'", " '"),
        SIX.replace("'", '"'),
        SIX.lower(),
        SIX.removesuffix("Q\n"),
        SIX[: SIX.index("0 / END OF AREA")] + "Q",
        SIX.replace("0.125", "1.25D-1"),
        SIX[: SIX.index("0 / END OF GNE")],
        SIX.replace("Six buses\n\n", ""),
        SIX.replace("0, 100.0, 33, 0, 0, 50.0", "0, 100.0"),
    ],
)
def test_other_spellings(text):
    assert_is_six(read("case.txt", text))


@pytest.mark.parametrize("cz", [1, 2, 3])
@pytest.mark.parametrize(
    ("cw", "first", "second"),
    [
        (1, "0.76, 0", "0.8, 0"),
        (1, "0.76, 231", "0.8, 225"),
        (2, "167.2, 0", "176, 0"),
        (3, "0.76, 0", "0.8, 0"),
        (3, "0.8, 209", "1, 176"),
    ],
)
def test_every_unit_code_gives_equal_flows(cw, first, second, cz):
    x = 0.125 / 0.8**2  # the impedance stands between the two ideal ratios
    impedance = {1: f"0.01, {x}, 100", 2: f"0.025, {2.5 * x}, 250", 3: f"6.25e6, {math.hypot(0.025, 2.5 * x)}, 250"}[cz]
    record = f"20, 40, 0,'1', {cw}, {cz}, 1, 0, 0, 2,'', 1\n{impedance}\n{first}, 0, 90, 90, 90\n{second}\n"
    assert_is_six(read("six.raw", SIX.replace(TRANSFORMER, record)))


def three_winding(status):
    windings = "1.02, 0, 3, 50\n0.97, 0, 0, 60\n1.0, 0, 0, 70"
    return with_records(
        "TRANSFORMER",
        f"10, 40, 61,'A', 1, 1, 1, 0, 0, 2,'', {status}\n0, 0.3, 100, 0, 0.5, 100, 0, 0.4, 100\n{windings}",
    )


@pytest.mark.parametrize(("status", "out"), [(0, [10, 40, 61]), (4, [10]), (2, [40]), (3, [61])])
def test_status_is_honoured_for_each_winding(status, out):
    names, grid = [f"10-40-61/A:{bus}" for bus in out], read("six.raw", three_winding(status))
    expected = flows(read("six.raw", three_winding(1)), names)
    assert flows(grid) == pytest.approx({name: flow for name, flow in expected.items() if name not in names})
    assert all(abs(flow) > 0.1 for flow in flows(grid).values())


@pytest.mark.parametrize("name", ["KING'S MILL", "KINGS' MILL", "MILLS'", "THE 'OLD' MILL", "L'ISLE D'OR", "A/B'S"])
def test_a_name_may_hold_apostrophes(name):
    grid = read("six.raw", SIX.replace("'SOUTH', 220.0, 1, 2", f"'{name}  ', 220.0, 1, 2 / it's a comment"))
    assert_is_six(grid)
    assert grid.nodes.names[3] == name
    assert read("six.raw", SIX.replace("40,'SOUTH', 220.0, 1, 2", "40 'KING'S' 220.0 1 2")).nodes.names[3] == "KING'S"


def test_a_meshed_three_winding_transformer():
    grid, (a, b, c) = read("six.raw", three_winding(1)), (0.3, 0.5, 0.4)
    legs = np.array([a + c - b, a + b - c, b + c - a]) / 2 * [1.02, 0.97, 1.0]
    assert grid.links.strength[-3:] == pytest.approx(100 / legs)
    assert (grid.shift[-3], list(grid.ratings[-3:])) == (pytest.approx(math.radians(3)), [50, 60, 70])


@pytest.fixture(scope="module")
def pegase():
    """The case has taps, phase shifts, shunts and parallel circuits."""
    return run((MATPOWER / "case89pegase.m").read_text()), cofail.load(MATPOWER / "case89pegase.m")


@pytest.mark.parametrize("revision", range(29, 36))
def test_each_revision_gives_the_solutions_of_the_matpower_case(pegase, revision):
    fields, case = pegase
    ours = read("case.raw", raw_text(fields, revision))
    assert sorted_flows(ours) == pytest.approx(sorted_flows(case), abs=1e-6)
    assert np.sort(ours.ratings) == pytest.approx(np.sort(case.ratings))
    assert_same_solution(ours, case)
    assert (ours.links.length[0], ours.nodes.areas) == (7, case.nodes.areas)
    assert ours.point.nodes.voltage == pytest.approx(case.point.nodes.voltage)
    assert ours.generators.max_reactive == pytest.approx(case.generators.max_reactive, nan_ok=True)
    assert {band for band in ours.network.shunts.high.tolist() if band > 0} == {1.1}


def assert_solution_of_pypowsybl(path):
    """PowSyBl reads the same file with its own importer."""
    network, grid = pp.network.load(path), cofail.load(path)
    powsybl.run_ac(network)
    buses = network.get_bus_breaker_view_buses().join(network.get_voltage_levels().nominal_v, on="voltage_level_id")
    at = [grid.node_ids.index(bus.removeprefix("B")) for bus in buses.index]
    for solution in solutions(grid):
        assert solution.vm[at] == pytest.approx((buses.v_mag / buses.nominal_v).to_numpy(), abs=1e-5)
        assert solution.va[at] - solution.va[grid.nodes.reference] == pytest.approx(buses.v_angle.to_numpy(), abs=1e-4)
    return network, grid


@pytest.mark.parametrize("revision", [32, 33, 35])
def test_pypowsybl_reads_the_same_grid_from_raw_and_writes_it_as_rawx(pegase, revision, tmp_path):
    (tmp_path / "case.raw").write_text(raw_text(pegase[0], revision))
    network, _ = assert_solution_of_pypowsybl(tmp_path / "case.raw")
    if revision == 35:
        network.save(
            tmp_path / "case.rawx", "PSS/E", {"psse.export.raw-format": "false", "psse.export.update": "false"}
        )
        assert sorted_flows(cofail.load(tmp_path / "case.rawx"))[-1] > 100
        assert_solution_of_pypowsybl(tmp_path / "case.rawx")


@pytest.mark.parametrize("magnetising", ["1, 0.002, -0.03", "2, 3e5, 0.02"])
def test_end_shunts_magnetising_branches_and_windings_against_pypowsybl(magnetising, tmp_path):
    text = three_winding(1).replace("35, -10", "35, 10").replace("70.0, 0, 15.0, 0, 5.0, 0", "90.0, 25.0")
    text = text.replace("0, 0.1, 0, 80, 90, 100, 0, 0, 0, 0,", "0.02, 0.1, 0.08, 80, 90, 100, 0.01, -0.1, 0.02, 0.05,")
    text = text.replace("0, 0.3, 100, 0, 0.5, 100, 0, 0.4, 100", "0.01, 0.3, 100, 0.03, 0.5, 100, 0.02, 0.4, 100")
    text = text.replace(
        TRANSFORMER, f"20, 40, 0,'1', 1, 1, {magnetising}, 2,'', 1\n0.01, 0.125, 80\n1.0, 0, 0\n1.04, 0\n"
    )
    (tmp_path / "six.raw").write_text(text.replace("5.0, 0.0\n", "5.0, 12.0\n"))
    _, grid = assert_solution_of_pypowsybl(tmp_path / "six.raw")
    assert grid.dc_load.sum() == pytest.approx(225 + 5 + 1 + 2)


def test_idle_elements_and_controls():
    text = SIX.replace(
        "1.0, 0, 100, 0, 1, 0, 0, 1, 1, 100, 200, 0\n35", "1.03, 40, 100, 0, 1, 0, 0, 1, 1, 100, 200, 0\n35"
    )
    text = with_records(
        "SWITCHED SHUNT", "61, 1, 0, 1, 1.05, 0.95, 0, 100, '', 20\n40, 1, 0, 0, 1, 1, 0, 100, '', 9", text
    )
    text = with_records("FACTS", "'STATCOM', 35, 0, 1", text).replace(
        "0.95, 0, 0, 90, 90, 90", "0.95, 0, 0, 90, 90, 90, 1"
    )
    grid = read("six.raw", text.replace("15.0, 0, 5.0, 0", "15.0, 2, 5.0, -3"))
    network = grid.network
    assert (notes(grid), network.compensators.ids, network.tap_changers.link.size) == ("", ("STATCOM",), 1)
    assert (grid.node_ids[grid.generators.held_node[3]], network.loads.reactive_impedance.max()) == ("40", 3)
    assert (list(grid.nodes.susceptance), grid.nodes.conductance[3]) == ([0, 0, 0, 0, 0, 20], 5)
    assert (grid.point.nodes.reactive_load[2], grid.point.generators.setpoint[3]) == (5, 1.03)
    assert (grid.network.generators.ids[-1], "35/1" in grid.generator_ids) == ("35/1", False)
    assert (grid.network.links.reactance[3], "20-35" in grid.link_ids) == (0.15, False)


def test_rawx_with_its_fields_in_any_order_and_a_substation():
    def table(fields, *rows):
        return {"fields": fields.split(), "data": list(rows)}

    network = {
        "caseid": {"fields": ["rev", "sbase"], "data": [35, 200]},
        "bus": table("ide IBUS baskv", [3, 1, 220], [1, 2, 220]),
        "load": table("ibus loadid pl", [2, "1", 90], [2, "2", 7]),
        "acline": table("ibus jbus xpu", [1, 2, 0.1]),
        "transformer": table("ibus jbus kbus ckt x1_2 tab1 wdg1rate1", [1, 2, 0, "2", 0.1, 4, 55]),
        "impcor": table("itable tap refact imfact", [4, 0.9, 1, 0], [4, 1.1, 3, 0]),
        "sub": table("isub lati long", [1, 50.1, 8.2]),
        "subnode": table("isub inode ibus", [1, 1, 2], [1, 2, 2]),
        "subswd": table("isub inode jnode stat", [1, 1, 2, 0]),
        "subterm": table(
            "isub inode type eqid ibus jbus kbus", [1, 1, "B", "1", 2, 1, None], [1, 2, "L", "2", 2, None, None]
        ),
    }
    grid = read("case.json", json.dumps({"network": network}))
    assert flows(grid) == pytest.approx({"1-2": 60, "1-2/2": 30})
    assert (grid.ratings[1], grid.nodes.x[1], grid.links.strength[0]) == (55, 8.2, 2000)
    network["gne"] = table("name", ["G"])
    assert "gne row 1: cofail cannot model GNE" in refused({"case.rawx": json.dumps({"network": network})})


def test_a_transformer_out_of_service_carries_nothing():
    grid = read("six.raw", SIX.replace(TRANSFORMER, TRANSFORMER.replace("'', 1", "'', 0")))
    assert {**flows(grid), "20-40": 0} == pytest.approx(flows(read("six.raw", SIX), ["20-40"]))


def test_impedance_correction():
    text = SIX.replace(
        "0, 0.125, 100\n0.95, 0, 0, 90, 90, 90", "0, 0.1, 100\n0.95, 0, 0, 90, 90, 90, 0,0,0,0,0,0,33, 7"
    )
    assert "no impedance correction table 7" in refused({"six.raw": text})
    assert_is_six(read("six.raw", with_records("IMPEDANCE CORRECTION", "7, 0.9, 1.5, 1.0, 1.0, 0, 0", text)))


@pytest.mark.parametrize(
    ("section", "records", "cause"),
    [
        ("FACTS", "'UPFC', 10, 61, 1, 50", "line 52: the FACTS device UPFC"),
        ("GNE", "'G', 'MODEL', 1, 10, 0, 0, 0", "GNE"),
        ("MULTI-TERMINAL DC", "'MT', 1, 0, 0, 1\n10, 1", "multi-terminal DC line MT"),
        ("LOAD", "99,'1', 1, 1, 1, 5", "line 16: bus 99 is not defined"),
        ("BRANCH", "10, 61,'1', 0, NaN", "line 32: X is 'NaN'"),
        ("BRANCH", "10, 61,'1, 0, 0.1", "quotation mark"),
    ],
)
def test_what_cannot_be_modelled_is_refused(section, records, cause):
    assert cause in refused({"six.raw": with_records(section, records)})


@pytest.mark.parametrize(
    ("header", "cause"),
    [("0, 100, 36", "revision 36"), ("0, 100.0 / PSS/E-26.2", "revision 26"), ("0, 100, 33\nmore", "title lines")],
)
def test_other_revisions_and_a_damaged_header_are_named(header, cause):
    assert cause in refused({"six.raw": SIX.replace("0, 100.0, 33", header).replace("buses\n\n", "buses\nof ours\n")})


def test_a_case_of_changes_that_lacks_a_bus_is_refused():
    assert "IC = 1" in refused({"six.raw": "1" + SIX[1:].replace("61,'WEST', 220.0, 1, 2\n", "")})


def test_cut_short():
    assert_cuts_are_refused_or_right("six.raw", SIX.encode(), 400)


@pytest.mark.parametrize(
    "name", ["IEEE_14_bus_rev35", "ThreeMIB_T3W_phase", "three_winding_test_2", "twoSubstations_rev35"]
)
def test_the_flows_of_pypowsybl(name):
    path = shared(f"data/psse-ucte/{name}.raw")
    assert sorted_flows(cofail.load(path)) == pytest.approx(reference("psse-ucte-flows")["files"][path.name], abs=1e-3)
    assert_cuts_are_refused_or_right(path.name, path.read_bytes())


def test_scheduled_hvdc_leaves_one_end_and_reaches_the_other():
    """The first file is a solved case, whose load behind the inverter is what is left after the losses."""
    grid = cofail.load(shared("data/psse-ucte/twoTerminalDc.raw"))
    assert transfers(grid) == pytest.approx({"4": -100, "8": 98.75}, abs=0.05)
    assert flows(grid)["8-9"] == pytest.approx(98.75)
    # Each converter loses 1 MW, and 1.5 kW for each ampere at 150 kV.
    amperes = 19_000 / 151.5
    expected = {"1002": -20, "1001": 20 - 2 * (1 + 0.0015 * amperes)}
    assert transfers(cofail.load(shared("data/psse-ucte/vsc-hvdc_test.raw"))) == pytest.approx(expected)


def transfers(grid):
    return {node: mw for node, mw in zip(grid.node_ids, grid.point.nodes.transfer, strict=True) if mw}


@pytest.mark.parametrize(
    "schedule", ["1, 10, 102.5, 200", "1, 10, -100, 200", "2, 10, 500, 200", "1, 10, 102.5, 205, 0, 10"]
)
def test_every_way_to_schedule_a_dc_line_gives_its_losses(schedule):
    """Each sends 500 A through 10 Ω to an inverter at 200 kV."""
    grid = read("six.raw", with_records("TWO-TERMINAL DC", f"'DC', {schedule}\n20\n61"))
    assert transfers(grid) == pytest.approx({"20": -102.5, "61": 100})


def test_an_open_breaker_in_a_substation_takes_its_load_off():
    text = shared("data/psse-ucte/twoSubstations_rev35.raw").read_text()
    closed = "    20, 22, '1 ','" + " " * 40 + "',     2,     1"
    grid = read("two.raw", text.replace(closed, closed[:-1] + "0"))
    assert sorted_flows(grid) == pytest.approx([0, 0, 6.428, 6.428, 6.428])
    assert "Open switches split bus 4" in grid.warnings[0]


@pytest.mark.parametrize("name", ["RTS-GMLC.RAW", "pandapower_net.json"])
def test_rts_gmlc_gives_the_flows_of_its_matpower_case(name):
    def directed(grid):
        """Both list the buses in one order."""
        start, end, flow = grid.links.start, grid.links.end, cofail.fail(grid, []).base
        rows = np.column_stack([np.minimum(start, end), np.maximum(start, end), np.where(start < end, flow, -flow)])
        return rows[np.lexsort(rows.T[::-1])]

    ours = directed(cofail.load(shared(f"data/rts-gmlc/{name}")))
    assert ours == pytest.approx(directed(cofail.load("case_RTS_GMLC")), abs=1e-6)
    assert len(ours) == 120


@pytest.mark.parametrize("name", ["RTS-GMLC.RAW", "pandapower_net.json"])
def test_rts_gmlc_gives_the_ac_solution_of_its_matpower_case(name):
    """With reactive limits the JSON file differs, since it fixes the Mvar of every generator but one at each bus."""
    grid, case = cofail.load(shared(f"data/rts-gmlc/{name}")), cofail.load("case_RTS_GMLC")
    assert_same_solution(grid, case)
    regulating = np.isfinite(grid.point.generators.setpoint)
    if name.endswith(".json"):
        assert regulating.sum() == len(set(grid.generators.node[regulating])) < len(regulating)
    else:
        ours, theirs = (cofail.fail(each, [], ac=True, slack="reference").ac.vm for each in (grid, case))
        assert ours == pytest.approx(theirs, abs=1e-5)
