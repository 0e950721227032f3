import math

import numpy as np
import powerio
import pytest

import cofail
from support.files import MATPOWER, reference, shared
from support.formats import SAMPLES, assert_cuts_are_refused_or_right, assert_is_six, flows, read, refused, sorted_flows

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


def test_a_meshed_three_winding_transformer_against_powerio():
    text = three_winding(1).replace("35, -10", "35, 10")
    (peer,) = powerio.parse(text.encode(), format="psse").value.transformers_3w
    grid, (a, b, c) = read("six.raw", text), (z["x"] for z in peer["z"])
    legs = np.array([a + c - b, a + b - c, b + c - a]) / 2 * [winding["tap"] for winding in peer["windings"]]
    assert grid.links.strength[-3:] == pytest.approx(100 / legs)
    assert (grid.shift[-3], list(grid.ratings[-3:])) == (pytest.approx(math.radians(3)), [50, 60, 70])


@pytest.mark.parametrize("dialect", ["psse", "psse34", "psse35"])
def test_each_revision_as_powerio_writes_it(dialect, tmp_path):
    """The case has taps, phase shifts, shunts and parallel circuits."""
    powerio.emit(powerio.parse(MATPOWER / "case89pegase.m"), dialect, tmp_path / "case.raw")
    ours, case = cofail.load(tmp_path / "case.raw"), cofail.load(MATPOWER / "case89pegase.m")
    assert sorted_flows(ours) == pytest.approx(sorted_flows(case), abs=1e-6)
    assert np.sort(ours.ratings) == pytest.approx(np.sort(case.ratings))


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
    [("0, 100, 30", "revision 30"), ("0, 100, 31", "revision 31"), ("0, 100.0 /", "revision 30 or older")],
)
def test_other_revisions_are_named(header, cause):
    assert cause in refused({"six.raw": SIX.replace("0, 100.0, 33", header)})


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
    for name, expected in (("twoTerminalDc", {"4": -100, "8": 100}), ("vsc-hvdc_test", {"1002": -20, "1001": 20})):
        grid = cofail.load(shared(f"data/psse-ucte/{name}.raw"))
        assert {node: mw for node, mw in zip(grid.node_ids, grid.point.nodes.transfer, strict=True) if mw} == expected
    assert flows(cofail.load(shared("data/psse-ucte/twoTerminalDc.raw")))["8-9"] == pytest.approx(98.75)


def test_an_open_breaker_in_a_substation_takes_its_load_off():
    text = shared("data/psse-ucte/twoSubstations_rev35.raw").read_text()
    closed = "    20, 22, '1 ','" + " " * 40 + "',     2,     1"
    grid = read("two.raw", text.replace(closed, closed[:-1] + "0"))
    assert sorted_flows(grid) == pytest.approx([0, 0, 6.428, 6.428, 6.428])
    assert "Open switches part bus 4" in grid.warnings[0]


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
