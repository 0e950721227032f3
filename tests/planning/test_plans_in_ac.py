"""Plans that have to hold in AC, solved again by pypowsybl."""

from dataclasses import replace

import numpy as np
import pytest

import cofail
from cofail.model.contingency import find_contingency
from cofail.model.equipment import TapChangers
from cofail.output.maps.relief import planned
from cofail.output.sentences import plans as wording
from cofail.output.sentences.relief import with_loss
from cofail.output.tables import relief as tables
from cofail.output.tables.forms import cells
from cofail.planning.relief import programme
from support import oracle
from support.brute import OVER
from support.plans import solved_by_powsybl, violations

pytest.importorskip("pypowsybl")
RTS, CASE39 = cofail.load("case_RTS_GMLC"), cofail.load("case39")


def assert_confirmed(grid, failed, plan):
    assert plan.holds_in_ac
    assert not violations(grid, failed, plan, solved_by_powsybl(grid))
    assert max(solved_by_powsybl(grid, failed, plan).loading.values()) == pytest.approx(plan.ac_peak, abs=2e-3)


def with_changer(grid, link, ratios, degrees):
    ones = ((1.0,) * len(ratios),)
    changer = TapChangers(
        link=[grid.link_ids.index(link)],
        ratios=(tuple(ratios),),
        shifts=(tuple(np.radians(degrees)),),
        resistances=ones,
        reactances=ones,
    )
    return replace(grid, network=replace(grid.network, tap_changers=changer))


def test_a_phase_shifter_moves_by_the_fewest_whole_steps():
    degrees = np.arange(-10, 11) * 1.5
    grid, failed = with_changer(CASE39, "3-4", np.ones(21), degrees), ["4-14"]
    (plan,) = cofail.relieve(grid, failed, actions="shift").plans
    assert_confirmed(grid, failed, plan)
    ((_, angle),) = plan.shifts.items()
    assert np.isclose(degrees, angle).any()
    shift = replace(plan.actions[0], degrees=angle - 1.5 * np.sign(angle))
    smaller = replace(plan, actions=(shift,))
    in_dc = cofail.fail(grid, failed, shift=[("3-4", shift.degrees)]).exact
    assert violations(grid, failed, smaller, solved_by_powsybl(grid)) or (np.abs(in_dc) > grid.ratings).any()
    with pytest.raises(cofail.CofailError, match=r"nearest steps give \+0° and \+1.5°"):
        cofail.fail(grid, [], shift=["3-4,1"])


def test_a_tap_lifts_a_voltage():
    grid, failed = with_changer(CASE39, "12-13", 1 + 0.0125 * np.arange(-8, 9), np.zeros(17)), ["12-11"]
    grid = replace(grid, network=replace(grid.network, nodes=grid.nodes.setting(11, min_voltage=0.99)))
    plan = cofail.relieve(grid, failed, actions="voltage").plans[0]
    assert plan.taps
    assert_confirmed(grid, failed, plan)


def test_an_hvdc_line_stays_within_its_limits():
    failed = ["113-215", "123-217"]
    plan = cofail.relieve(RTS, failed, actions="hvdc,generators").plans[0]
    assert 0 < abs(plan.hvdc["113-316"]) <= 100 + 1e-6
    assert_confirmed(RTS, failed, plan)
    with pytest.raises(cofail.CofailError, match="from -100 to 100 MW"):
        cofail.fail(RTS, failed, hvdc=["113-316,101"])


@pytest.mark.parametrize(
    ("name", "failed"),
    [("case_RTS_GMLC", ["106-110"]), ("case_RTS_GMLC", ["208-210"])],
)
def test_what_only_ac_shows_gets_a_plan(name, failed):
    grid = cofail.load(name)
    assert violations(grid, failed, None, solved_by_powsybl(grid))
    assert_confirmed(grid, failed, cofail.relieve(grid, failed).plans[0])


def test_an_island_with_no_solution_is_saved_if_it_can_be(tmp_path):
    """The small generator of the island cannot absorb the Mvar of its capacitor."""
    (tmp_path / "island.m").write_text(
        "function mpc = island\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 50 10 0 0 1 1 0 110 1 1.1 0.9; 2 2 20 5 0 60 1 1 0 110 1 1.1 0.9;"
        " 3 1 5 1 0 0 1 1 0 110 1 1.1 0.9; 4 1 5 1 0 0 1 1 0 110 1 1.1 0.9; 5 1 5 1 0 0 1 1 0 110 1 1.1 0.9];\n"
        "mpc.gen = [1 60 0 200 -200 1 100 1 200 0; 2 25 0 15 -5 1 100 1 40 0];\n"
        "mpc.branch = [1 2 0.01 0.05 0 100 0 0 0 0 1 -360 360; 2 3 0.01 0.05 0 100 0 0 0 0 1 -360 360;"
        " 1 4 0.01 0.05 0 100 0 0 0 0 1 -360 360; 1 5 0.01 0.05 0 100 0 0 0 0 1 -360 360];\n"
    )
    grid = cofail.load(tmp_path / "island.m")
    plan = cofail.relieve(grid, ["1-2"]).plans[0]
    assert (plan.holds_in_ac, plan.shunts, plan.shed) == (True, {"2": -60}, 0)
    assert "loses 25 MW of load" in " ".join(cofail.relieve(grid, ["1-2"], actions="generators").notes)


def test_a_split_is_solved_in_ac_with_its_generators_and_loads_on_their_busbars():
    checked = 0
    for failed in (["115-121", "116-117"], ["215-221", "215-221/2"], ["315-321", "316-317"]):
        for plan in cofail.relieve(RTS, failed, actions="split,generators").plans:
            if plan.splits:
                after = solved_by_powsybl(RTS, failed, plan)
                assert np.abs(plan.ac_flows) / RTS.ratings == pytest.approx(list(after.loading.values()), abs=2e-3)
                assert plan.ac_vm == pytest.approx(list(after.vm.values()), abs=1e-3)
                checked += 1
    assert checked >= 2


def test_a_lost_generator_leaves_no_low_voltage_and_its_rebalancing_is_a_step():
    relief = cofail.relieve(RTS, ["gen:307"])
    assert [plan.holds_in_ac for plan in relief.plans] == [plan.ac_vm.min() > 0.95 for plan in relief.plans]
    assert relief.plans[0].holds_in_ac
    relief = cofail.relieve(CASE39, ["gen:39"], actions="generators,shed", ac=False, rating_factor=0.8)
    rows = [row for row in cells(tables.steps(relief, relief.plans[0])) if row[1] == "generator 30"]
    rebalanced = oracle.after(CASE39, [46 + 9]).injection[29]
    assert [list(row[:4]) for row in rows[:1]] == [
        ["Rebalancing moves", "generator 30", "250 MW", f"{rebalanced:,.0f} MW"]
    ]
    assert rows[1][2] == rows[0][3]


def test_generators_stay_within_the_ranges_of_the_file():
    units = RTS.to_frame("generators")
    for plan in cofail.relieve(RTS, ["315-321", "315-321/2"]).plans:
        for name, change in plan.changes.items():
            assert units.minimum[name] - 1e-6 <= units.output[name] + change <= units.maximum[name] + 1e-6


def test_a_link_is_switched_on_unless_it_is_in_maintenance():
    links = cofail.fail(CASE39, [], double=["6-11"]).grid
    spare = replace(links, network=replace(links.network, links=links.network.links.setting(46, in_service=False)))
    plan = cofail.relieve(spare, ["6-11"], actions="switch").plans[0]
    assert (plan.close, plan.holds_in_ac) == (("6-11/2",), True)
    assert plan.ac_peak == pytest.approx(max(solved_by_powsybl(CASE39).loading.values()), abs=2e-3)
    assert not any(plan.close for plan in cofail.relieve(links, ["6-11"], out=["6-11/2"]).plans)


@pytest.mark.parametrize("failed", [["115-121", "116-117"], ["gen:307"], ["106-110"]])
def test_every_plan_as_edits_gives_the_grid_that_it_promises(failed):
    for plan in cofail.relieve(RTS, failed).plans:
        edited = cofail.fail(RTS, [], ac=True, **plan.edits)
        assert edited.exact == pytest.approx(plan.flows[np.isin(RTS.link_ids, edited.grid.link_ids)], abs=1e-4)
        assert edited.ac.loading.max() == pytest.approx(plan.ac_peak, abs=2e-3)


def test_the_further_outages_that_a_plan_makes_dangerous():
    failed = ["4-14"]
    plan = cofail.relieve(CASE39, failed, actions="switch", ac=False).plans[0]
    out, opened = ([CASE39.link_ids.index(name) for name in names] for names in (failed, plan.open))
    limits = OVER * CASE39.ratings
    is_blameless = np.abs(oracle.solve(CASE39, out).flow) > limits

    def harms(links):
        state = oracle.solve(CASE39, links)
        return len(state.islands) > 1 or ((np.abs(state.flow) > limits) & ~is_blameless).any()

    others = set(range(46)) - {*out, *opened}
    expected = {CASE39.link_ids[k] for k in others if harms([*out, *opened, k]) and not harms([*out, k])}
    assert expected
    assert set(plan.exposes) == expected


def test_the_sentence_the_map_and_the_table_give_one_highest_loading():
    relief = cofail.relieve(CASE39, ["5-6", "6-7"], monitor=["4-14"])
    for plan, row in zip(relief.plans, cells(tables.plans(relief)), strict=True):
        every = np.abs(plan.flows if plan.ac_peak is None else plan.ac_flows) / CASE39.ratings
        peak = row[-2]
        assert float(peak[:-1]) == pytest.approx(100 * every.max(), abs=0.5)
        assert peak in planned(relief.grid, find_contingency(relief.grid, relief.failed), plan).note
        assert not plan.holds_in_ac or peak in wording.sentence(relief, plan)


def test_a_failure_of_the_solver_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(programme, "linprog", lambda *_, **__: type("Result", (), {"success": False, "status": 4}))
    said = wording.headline(cofail.relieve(RTS, ["208-210"]))
    assert "numerical failure, so a better plan may exist" in said


def test_each_plan_is_handed_over_as_it_is_found():
    seen = []
    relief = cofail.relieve(RTS, ["115-121", "116-117"], on_partial=lambda so_far: seen.append(len(so_far.plans)))
    assert seen == list(range(1, len(relief.plans) + 1))
    assert len(seen) > 1


def test_a_screen_says_what_relieves_each_contingency():
    listed = [["106-110"], ["111-113", "114-116"], ["208-210"], ["101-102"]]
    remedies = cofail.screen(RTS, contingencies=listed, relieve=True).remedies
    assert {remedy.failed for remedy in remedies} == set(map(tuple, listed[:3]))
    assert [remedy.shed for remedy in remedies] == sorted((remedy.shed for remedy in remedies), reverse=True)
    for remedy in remedies:
        plan = cofail.relieve(RTS, remedy.failed).plans[0]
        assert (remedy.relievable, remedy.uses, remedy.shed) == (True, plan.uses, pytest.approx(plan.shed))
        assert_confirmed(RTS, remedy.failed, plan)


@pytest.mark.slow
def test_a_secure_plan_survives_each_further_outage_in_ac():
    plan, base = cofail.relieve(CASE39, ["4-14"], secure=True).plans[0], solved_by_powsybl(CASE39)
    assert plan.holds_in_ac
    for k, name in enumerate(CASE39.link_ids):
        if name != "4-14" and len(oracle.islands_of(CASE39, {k, CASE39.link_ids.index("4-14")})) == 1:
            assert not violations(CASE39, ["4-14", name], plan, base)


@pytest.mark.slow
def test_the_worst_ac_findings_of_the_rts():
    findings = cofail.screen(RTS, ac=True, threads=1).to_frame("findings")
    worst = list(dict.fromkeys(findings[(findings.model == "ac") & findings.loading.notna()].members))[:20]
    base, outages = solved_by_powsybl(RTS), [members.split(" + ") for members in worst]
    holding = [not violations(RTS, failed, cofail.relieve(RTS, failed).plans[0], base) for failed in outages]
    assert sum(holding) >= 19


@pytest.mark.parametrize(
    ("name", "failed", "off"),
    [
        ("case_RTS_GMLC", ["210-211", "210-212"], ()),
        ("case_ACTIVSg2000", ["3078-3037", "3037-3088"], ("3039",)),
        pytest.param("case_ACTIVSg2000", ["2127-2054", "2127-5164"], ("1004", "2013", "3098"), marks=pytest.mark.slow),
    ],
)
def test_a_generator_runs_within_its_range_or_is_shut_down(name, failed, off):
    grid = cofail.load(name)
    relief, units = cofail.relieve(grid, failed), grid.point.generators
    plan = relief.plans[0]
    assert plan.below_minimum == off
    assert_confirmed(grid, failed, plan)
    for unit, change in plan.changes.items():
        k = grid.generator_ids.index(unit)
        low, high = (0, 0) if unit in off else (units.minimum[k], units.maximum[k])
        assert low - 1e-6 <= units.output[k] + change <= high + 1e-6
    assert ("shut down" in wording.headline(relief)) == bool(off)
    edited = cofail.fail(grid, [], ac=True, **plan.edits).ac
    by_peer = solved_by_powsybl(grid, failed, plan).vm
    assert edited.vm == pytest.approx([by_peer[node] for node in grid.node_ids], abs=2e-3)


def test_load_that_no_plan_restores_leads_the_headline():
    relief = cofail.relieve(cofail.load("case_ACTIVSg500"), ["15-230", "358-97"])
    said = with_loss(relief, wording.overview(relief))
    assert said.lead.startswith("In AC, the outage itself loses 140 MW of load")
    assert said.tone == "danger"


def as_pandapower_solves(net):
    pp = pytest.importorskip("pandapower")
    pp.runpp(net, enforce_q_lims=True, numba=False)
    return net


def two_feeders():
    """Two lines from a plant to a town, where a dear generator stands."""
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    plant, town = (pp.create_bus(net, 220) for _ in range(2))
    pp.create_ext_grid(net, plant, name="plant", min_p_mw=0, max_p_mw=600)
    pp.create_load(net, town, 300, 20)
    for name in "AB":
        pp.create_line_from_parameters(net, plant, town, 30, 0.1, 0.3, 0, 0.45, name=name)
    return pp, net


def test_the_losses_of_an_hvdc_line_follow_its_set_point():
    pp, net = two_feeders()
    pp.create_line_from_parameters(net, 0, far := pp.create_bus(net, 220), 10, 0.05, 0.3, 0, 2, name="C")
    pp.create_dcline(net, far, 1, 10, 3, 0.5, 1, 1, name="DC", max_p_mw=200, min_q_to_mvar=-30, max_q_to_mvar=30)
    plan = cofail.relieve(cofail.from_pandapower(net), ["A"], actions="hvdc").plans[0]
    net.dcline.p_mw += plan.hvdc["DC"]
    net.line.loc[0, "in_service"] = False
    assert plan.holds_in_ac
    assert as_pandapower_solves(net).res_line.loading_percent.max() == pytest.approx(100 * plan.ac_peak, abs=0.01)


def test_a_shunt_with_steps_and_no_controller_is_switched_on():
    pp, net = two_feeders()
    net.line.max_i_ka, net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 2, 0.98, 1.05
    pp.create_shunt(net, 1, -20, step=0, max_step=5, name="bank")
    plan = cofail.relieve(cofail.from_pandapower(net), ["A"], actions="voltage").plans[0]
    net.line.loc[0, "in_service"], net.ext_grid.vm_pu = False, plan.setpoints.get("0", 1)
    net.shunt.step = plan.shunts.get("bank", 0) / 20
    assert as_pandapower_solves(net).res_bus.vm_pu.min() >= 0.98
    assert cofail.fail(cofail.from_pandapower(net), [], shunt=["bank,20"], adjust=True, ac=True).ac.converged


def test_the_reference_is_raised_only_as_far_as_its_losses_leave_room():
    pp, net = two_feeders()
    net.line.max_i_ka, net.ext_grid.max_p_mw, net.line.r_ohm_per_km = 2.0, 250, 0.3
    far = pp.create_bus(net, 220)
    pp.create_gen(net, far, 200, name="far", min_p_mw=0, max_p_mw=200, min_q_mvar=-5, max_q_mvar=5)
    for name, current in (("C", 1), ("D", 0.1)):
        pp.create_line_from_parameters(net, far, 1, 5 / current, 0.1, 0.3, 0, current, name=name)
    plan = cofail.relieve(cofail.from_pandapower(net), ["C"], actions="generators,shed").plans[0]
    net.line.loc[2, "in_service"], net.load.scaling = False, 1 - plan.shed / 300
    net.gen.p_mw += plan.changes["far"]
    assert plan.holds_in_ac
    assert 245 < as_pandapower_solves(net).res_ext_grid.p_mw[0] <= 251


@pytest.mark.parametrize("failed", [["gen:39", "6-31"], ["gen:32", "4-14"]])
def test_after_a_lost_generator_the_edits_hold_too(failed):
    plan = cofail.relieve(CASE39, failed).plans[0]
    edited = cofail.fail(CASE39, [], ac=True, **plan.edits).ac.to_frame("links")
    assert plan.holds_in_ac
    assert edited.loading.max() <= OVER


def test_a_secure_plan_vouches_only_for_the_monitored_links():
    relief = cofail.relieve(CASE39, ["6-11"], secure=True, monitor=["4-14"])
    assert "whole overloads a monitored branch" in wording.headline(relief)
