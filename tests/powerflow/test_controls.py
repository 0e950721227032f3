"""Each AC control on a small file, against a peer's values or against the law that the control has to obey."""

import json
import math

import numpy as np
import pytest

import cofail
from cofail.model.contingency import Contingency
from cofail.powerflow.ac.notes import ac_doubts
from cofail.powerflow.ac.solver import ac_solver
from cofail.security.voltages import base_voltage_limits, voltage_limits
from support import controlled, peers
from support.command import run
from support.formats import SAMPLES, read

pytestmark = pytest.mark.filterwarnings("ignore")

PRACTICE = SAMPLES / "practice"
GRID = (PRACTICE / "list-grid.raw").read_text()


def ac_of(name, *failed, **settings):
    return cofail.fail(cofail.load(PRACTICE / name), failed, ac=True, **settings).ac


def with_records(section, records, text=GRID):
    end = f"0 / end of {section} data"
    assert end in text
    return text.replace(end, f"{records}\n{end}")


def injected(grid, ac):
    """Give the MVA that each bus sends into its branches."""
    power = np.zeros(len(grid.nodes), complex)
    np.add.at(power, grid.links.start, ac.p_from + 1j * ac.q_from)
    np.add.at(power, grid.links.end, ac.p_to + 1j * ac.q_to)
    return power


@pytest.mark.parametrize("case", json.loads((PRACTICE / "expected.json").read_text()), ids=lambda case: case["file"])
def test_the_values_of_the_peers(case):
    grid = cofail.load(PRACTICE / case["file"])
    ac = cofail.fail(grid, case["failed"], ac=True).ac
    assert dict(zip(grid.node_ids, ac.vm, strict=True)) == pytest.approx(case["vm"], abs=2e-5)
    for key, tolerance in (("loading", 2e-5), ("p_from", 2e-3)):
        if key in case:
            assert dict(zip(grid.link_ids, getattr(ac, key), strict=True)) == pytest.approx(case[key], abs=tolerance)


def test_more_values_of_powsybl():
    assert ac_of("slack-at-load-bus.xiidm", "L1").vm.min() == pytest.approx(0.856, abs=0.0015)
    assert ac_of("slack-at-load-bus.xiidm", "L1", slack="reference").vm.min() == pytest.approx(0.954, abs=5e-4)
    assert ac_of("remote-unsolved.raw", "3-4").vm[3] == pytest.approx(0.937, abs=5e-4)
    assert ac_of("current-rating.raw", "1-2").loading.max() == pytest.approx(1.017, abs=5e-4)
    assert ac_of("limits-by-side.xiidm", "L1", emergency_set="B").loading.max() == pytest.approx(492 / 450, abs=2e-3)
    ac = ac_of("converter-mvar.raw", "1-2")
    assert (ac.vm[1], ac.loading.max()) == pytest.approx((0.763, 1.754), abs=1e-3)


def test_the_converters_of_a_solved_file_follow_their_equations():
    text = (PRACTICE / "converter-mvar.raw").read_text().replace("230.0,1,1,1,1,1.0,0,", "230.0,1,1,1,1,0.965,-2,")
    line = read("solved.raw", text).network.hvdc
    # The power factor is close to the DC voltage over that of the ideal bridges. The inverter is at 17.6°.
    ideal = 2 * 3 * math.sqrt(2) / math.pi * 230 * 0.9 * 0.965
    assert line.received[0] / math.hypot(line.received[0], line.end_reactive[0]) == pytest.approx(500 / ideal, abs=3e-3)


def test_the_limits_after_an_outage_are_the_emergency_limits_or_the_chosen_ones():
    def limits(**settings):
        grid = cofail.fail(cofail.load(PRACTICE / "voltage-already-low.raw"), ["1-2"], **settings).grid
        return [(each.low[1], each.high[1]) for each in (base_voltage_limits(grid), voltage_limits(grid))]

    assert limits() == [(0.95, 1.05), (0.9, 1.1)]
    assert limits(voltage=(0.94, 1.06)) == [(0.94, 1.06), (0.9, 1.1)]
    assert limits(emergency_voltage="0.7,1.2") == [(0.95, 1.05), (0.7, 1.2)]
    with pytest.raises(cofail.CofailError, match="two voltages in p"):
        limits(voltage="1.05,0.95")


@pytest.mark.parametrize(
    ("section", "record", "exponent"),
    [
        ("facts", "'S',4,0,1,0,0,0.98,{}", 1),
        ("switched shunt", "4,2,0,1,0.98,0.98,0,100,'',0,1,{}", 2),
    ],
)
@pytest.mark.parametrize("size", [10, 200])
def test_a_compensator_holds_its_voltage_or_gives_its_current_or_its_susceptance(section, record, exponent, size):
    grid = read("grid.raw", with_records(section, record.format(size)))
    ac = cofail.fail(grid, ["1-3"], ac=True).ac
    output, vm = injected(grid, ac)[3].imag + 35, ac.vm[3]
    if size == 10:
        assert (vm < 0.97, output) == (True, pytest.approx(10 * vm**exponent, abs=1e-4))
    else:
        assert (vm, 10 < output < 200) == (pytest.approx(0.98), True)


def test_plants_share_a_remote_bus_by_rmpct():
    text = GRID.replace("1.01,0,150,0.0,0.2,0.0,0.0,1.0,1,100.0", "1.0,2,150,0.0,0.2,0.0,0.0,1.0,1,25.0")
    grid = read("grid.raw", with_records("facts", "'S',4,0,1,0,0,1.0,300,0,0,0,0,0,0,75,1,0,0,0,2", text))
    for failed in ([], ["1-3"]):
        ac = cofail.fail(grid, failed, ac=True).ac
        power = injected(grid, ac).imag
        assert (ac.vm[1], power[3] + 35) == pytest.approx((1.0, 3 * power[4]), abs=1e-4)


def test_the_loads_of_a_raw_file_follow_the_voltage_and_keep_their_names():
    grid = read("grid.raw", GRID.replace("90,35,0,0,0,0", "30,5,40,10,20,-20"))
    for factor in (1, 0.8):
        ac = cofail.fail(grid, ["1-3"], ac=True, load_factor=factor).ac
        drawn = 30 + 5j + (40 + 10j) * ac.vm[3] + (20 + 20j) * ac.vm[3] ** 2
        assert -injected(grid, ac)[3] == pytest.approx(factor * drawn, abs=1e-4)
    assert (grid.network.loads.ids, grid.network.shunts.ids) == (("3/1", "4/1", "3/2"), ("3/1",))


def test_an_island_that_cannot_hold_its_voltage_is_lost_load_and_the_rest_is_solved():
    text = with_records("load", "5,'1',1,1,1,20,130")
    grid = read("grid.raw", text)
    state = ac_solver(grid).solve_each([cofail.result.details(cofail.fail(grid, ["2-5"])).contingency])[0]
    assert (abs(state.voltage[0, 4]), state.lost_load[0]) == (0, pytest.approx(20))
    assert np.abs(state.voltage[0, :4]).min() > 0.9


def solved_text(text):
    """Write cofail's solution into the bus records, as the file's own tool would."""
    ac, lines = cofail.fail(read("grid.raw", text), [], ac=True).ac, text.splitlines()
    for k in range(5):
        fields = lines[3 + k].split(",")
        lines[3 + k] = ",".join([*fields[:7], f"{ac.vm[k]:.5f}", f"{ac.va[k]:.4f}", *fields[9:]])
    return "\n".join(lines)


def test_a_solved_file_is_its_own_test():
    text = solved_text(GRID)
    assert "differs" not in " ".join(ac_doubts(read("grid.raw", text), True))
    wrong = read("grid.raw", text.replace("3,'1',1,0.0,30", "3,'1',1,0.0,-60"))
    assert (
        cofail.fail(wrong, [], ac=True).ac.notes[0].startswith("The AC base case differs from the solution in the file")
    )
    assert "differs" not in " ".join(cofail.fail(wrong, [], ac=True, load_factor=1.1).ac.notes)


@pytest.mark.parametrize(("old", "new"), [("90,0,120,-60", "90,20,0,0"), ("150,0,300,-300", "150,60,10,0")])
def test_limits_that_are_placeholders_are_lifted_and_named(old, new):
    right, lifted = (
        cofail.fail(read("grid.raw", text), ["1-3"], ac=True).ac for text in (GRID, GRID.replace(old, new))
    )
    assert lifted.vm == pytest.approx(right.vm)
    assert "placeholders" in " ".join(lifted.notes)


def test_adjusting_a_raw_file_moves_by_whole_steps_into_the_bands():
    shunt = read("grid.raw", with_records("switched shunt", "4,1,0,1,1.0,0.97,0,100,'',0,8,10"))
    fixed, moved = (cofail.fail(shunt, ["1-3"], ac=True, adjust=adjust).ac for adjust in (False, True))
    steps = (injected(shunt, moved)[3].imag + 35) / moved.vm[3] ** 2 / 10
    assert fixed.vm[3] < 0.97 <= moved.vm[3] <= 1.0
    assert steps == pytest.approx(round(steps), abs=1e-4)
    fewer = with_records("fixed shunt", f"4,'1',1,0,{10 * (round(steps) - 1)}")
    assert cofail.fail(read("grid.raw", fewer), ["1-3"], ac=True).ac.vm[3] < 0.97

    shifter = read("grid.raw", with_records("transformer", _SHIFTER))
    fixed, moved = (cofail.fail(shifter, ["1-3"], ac=True, adjust=adjust).ac for adjust in (False, True))
    assert fixed.p_from[-1] > 50
    assert 20 <= moved.p_from[-1] <= 30


_SHIFTER = "1,3,0,'P',1,1,1,0,0,2,'',1,1,1\n0.002,0.1,100\n1,0,0,160,160,160,3,0,20,-20,30,20,81\n1,0"


def test_adjusted_taps_are_those_of_pandapowers_controller():
    import pandapower as pp

    net = controlled.pandapower_net(0)
    pp.control.DiscreteTapControl(net, 0, 1.0, 1.018)
    pp.runpp(net, enforce_q_lims=True, init="dc", numba=False, run_control=True)
    net.trafo["tap_pos"], settled = 4, net.trafo["tap_pos"][0]
    for grid in (cofail.from_pandapower(net), read("net.json", pp.to_json(net))):
        assert grid.network.ac_notes == ()
        assert cofail.fail(grid, [], ac=True).ac.vm[8] < 0.97
    net.trafo["tap_pos"] = settled
    grid = cofail.fail(cofail.from_pandapower(net), [], adjust=True).grid
    assert peers.differences(grid, peers.pandapower(net, grid, run_control=True), grid.link_ids[:11]) == (11, {})


@pytest.mark.parametrize("most", [200, 45])
def test_an_hvdc_line_that_emulates_an_ac_line_follows_the_angle(most):

    network = controlled.powsybl_network(0)
    network.update_hvdc_lines(id="VSC", max_p=most, target_p=20)
    network.create_extensions("hvdcAngleDroopActivePowerControl", id="VSC", droop=15, p0=42, enabled=True)
    grid = read("grid.xiidm", network.save_to_string("XIIDM"))
    link = grid.link_ids.index("hvdc:VSC")
    assert peers.differences(grid, peers.powsybl(network, grid), ["", *grid.link_ids[:11]]) == (12, {})
    flows = [cofail.fail(grid, [name], ac=True).ac.p_from[link] for name in grid.link_ids[:11]]
    assert max(flows) == pytest.approx(45) if most == 45 else max(flows) > 50
    result = cofail.fail(grid, ["L15"])
    angles = np.degrees(cofail.result.details(result).exact.potential)
    assert result.exact[link] == pytest.approx(42 + 15 * (angles[1] - angles[5]))


def test_the_largest_drop_is_judged_as_solving_each_outage_shows_it():
    grid = cofail.load("case_ACTIVSg500")
    base = cofail.fail(grid, [], ac=True).ac.vm
    after = [
        np.abs(state.voltage[0])
        for state in ac_solver(grid).solve_each([Contingency.of_links(grid, [k]) for k in range(len(grid.links))])
    ]
    expected = {
        ((link,), grid.node_ids[node])
        for link, vm in zip(grid.link_ids, after, strict=True)
        for node in np.flatnonzero((vm > 0) & (vm < base - 0.05))
    }
    ac = cofail.screen(grid, order=1, ac=True, max_drop=0.05, top=1000).ac
    assert {(row.failed, row.node) for row in ac.voltage_drops} == expected
    assert ac.counts.voltage_drop == len({failed for failed, _ in expected}) > 10


def test_a_drop_or_a_doubt_about_the_model_is_no_all_clear():
    text = solved_text(GRID).replace("200,200,200", "900,900,900").replace("160,160,160", "900,900,900")

    def screen(text, **settings):
        return cofail.screen(
            read("grid.raw", text),
            contingencies=[["1-3"]],
            ac=True,
            voltage=(0.7, 1.2),
            emergency_voltage=(0.7, 1.2),
            **settings,
        )

    assert screen(text).secure is True
    dropped = screen(text, max_drop=0.01)
    assert (dropped.secure, dropped.ac.voltage_drops[0].node) == (False, "3")
    assert screen(text.replace("3,'1',1,0.0,30", "3,'1',1,0.0,-30")).secure is None
    path = PRACTICE / "list-grid.raw"
    assert (
        "the largest drop that you allow"
        in run("fail", path, "1-4", "--ac", "--max-drop", 0.005, "--rating-factor", 5).stdout
    )


def test_the_base_case_is_held_to_its_normal_limits_and_an_outage_to_the_emergency_limits():
    grid = cofail.load(PRACTICE / "voltage-already-low.raw")
    rows = cofail.screen(grid, order=1, ac=True).to_frame("findings").query("node == '2'")
    assert set(zip(rows["finding"], rows["limit"], strict=True)) >= {("base_voltage", 0.95), ("new_voltage", 0.9)}
    assert "below its limit of 0.95" in run("fail", PRACTICE / "voltage-already-low.raw", "--ac").stdout
