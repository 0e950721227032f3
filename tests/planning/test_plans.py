"""Plans of relief, carried out on the dense oracle, and on a grid that has the plan as its dispatch."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import cofail
from cofail.planning.relief.levers import SHEDDING_PRICE
from support import oracle
from support.brute import OVER
from support.files import ROOT
from support.grids import random_grid

BY_INJECTION = "switch,generators,shed"


def carried_out(grid, failed, plan):
    """The positions of all that is out, and the injections after the outage and the plan."""
    m = len(grid.links)
    members = [
        m + grid.generator_ids.index(name[4:]) if name.startswith("gen:") else grid.link_ids.index(name)
        for name in failed
    ]
    injection = oracle.after(grid, members).injection
    for name, change in plan.changes.items():
        injection[grid.generators.node[grid.generator_ids.index(name)]] += change
    for name, shed in plan.shed_at.items():
        injection[grid.node_ids.index(name)] += shed
    return [k for k in members if k < m] + [grid.link_ids.index(name) for name in plan.open], injection


def flows(grid, out, injection):
    found = oracle.solve(grid, out, (np.maximum(injection, 0), np.maximum(-injection, 0), 0 * injection))
    assert found.injection == pytest.approx(injection, abs=1e-5)
    return found.flow


def assert_true(grid, failed, relief, max_units=10):
    for plan in relief.plans:
        flow = flows(relief.grid, *carried_out(relief.grid, failed, plan))
        loading = np.abs(flow) / relief.grid.ratings
        assert (plan.flows, plan.peak) == (pytest.approx(flow, abs=1e-5), pytest.approx(loading.max()))
        assert set(plan.remaining) == set(np.array(grid.link_ids)[loading > OVER])
        assert len(plan.changes) <= max_units
        assert all(abs(change) >= 1 for change in plan.changes.values())
        assert plan.down - plan.up == pytest.approx(plan.shed, abs=1e-5)
        if grid.monitored.all() and relief.grid.monitored.all():
            base = np.abs(oracle.solve(grid).flow) / grid.ratings
            assert not plan.clears or (loading <= np.where(base > OVER, base + 0.05, OVER)).all()
            assert plan.clears or plan.remaining
    assert [plan.clears for plan in relief.plans] == sorted((plan.clears for plan in relief.plans), reverse=True)


def test_random_grids():
    kinds = []
    for seed in range(40):
        grid = random_grid(seed)
        failed = [grid.link_ids[0], *(f"gen:{name}" for name in grid.generator_ids[: seed % 2])]
        relief = cofail.relieve(grid, failed, max_units=2, actions=BY_INJECTION)
        assert_true(grid, failed, relief, 2)
        kinds += [plan.kind for plan in relief.plans]
    assert set(kinds) == {"switching", "generators", "combined", "shedding"}


def test_the_worst_pairs_of_case39_with_costs_and_in_ac():
    grid, holding = cofail.load("case39"), 0
    units = grid.point.generators
    for failed in [
        ("5-6", "6-7"),
        ("21-22", "23-24"),
        ("4-14", "6-11"),
        ("1-2", "2-3"),
        ("10-11", "6-7"),
        ("6-11",),
        ("4-14",),
    ]:
        relief = cofail.relieve(grid, failed, actions=BY_INJECTION)
        assert_true(grid, failed, relief)
        assert relief.plans[0].clears
        for plan in (plan for plan in relief.plans if plan.changes and not relief.lost_load):
            out, injection = carried_out(grid, failed, plan)
            before, after = (
                part[grid.generators.node] + grid.dc_load[grid.generators.node]
                for part in (oracle.solve(grid).injection, injection)
            )
            if len(oracle.islands_of(grid, out)) > 1 or plan.shed:
                continue
            assert ((after >= units.minimum - 1e-6) & (after <= units.maximum + 1e-6)).all()
            losses = units.output - before
            assert plan.cost == pytest.approx(
                (np.polyval([0.01, 0.3, 0.2], after + losses) - np.polyval([0.01, 0.3, 0.2], units.output)).sum()
            )
            moved = replace(
                grid, operating_point=replace(grid.operating_point, generators=replace(units, output=after))
            )
            ac = cofail.fail(moved, [grid.link_ids[k] for k in out], ac=True).ac
            assert plan.ac_peak == (pytest.approx(ac.loading.max(), abs=1e-5) if ac.converged else None)
            is_within = (ac.vm > 0.94 - 1e-5) & (ac.vm < np.where(np.array(grid.node_ids) == "36", 1.07, 1.06 + 1e-5))
            assert plan.holds_in_ac == (ac.loading.max() <= OVER and is_within.all())
            holding += plan.holds_in_ac
    assert holding >= 2


def test_moves_between_generators_of_equal_cost_cost_exactly_nothing():
    grid = cofail.load("case1354pegase")
    assert len(set(grid.generators.cost_polynomial)) == 1
    plans = cofail.relieve(grid, ["891-3697", "891-3697/2"], ac=False).plans
    costs = [plan.cost for plan in plans if plan.changes and not plan.shed]
    assert costs
    assert not any(costs)


def test_a_plan_is_checked_on_links_that_are_not_monitored():
    grid, failed = cofail.load("case1354pegase"), ["2918-8109", "2918-8109/2"]
    relief = cofail.relieve(grid, failed, min_kv=380, rating_factor=1.1, ac=False, actions=BY_INJECTION)
    assert "2177-749" in relief.options[0].creates
    assert relief.options[0].n_overloads
    before = np.abs(cofail.fail(grid, failed).exact)
    for plan in (plan for plan in relief.plans if plan.clears):
        assert (np.abs(plan.flows) <= OVER * np.maximum(1.1 * grid.ratings, before * ~relief.grid.monitored)).all()
        assert plan.peak == pytest.approx((np.abs(plan.flows) / (1.1 * grid.ratings)).max())
    assert relief.plans[0].clears


@pytest.mark.parametrize("failed", [[], ["4-14"]])
def test_a_secure_plan_survives_any_further_outage_and_sheds_the_least(failed):
    grid = cofail.load("case39")
    relief, n = cofail.relieve(grid, failed, secure=True, ac=False), len(grid.nodes)
    out, base = [grid.link_ids.index(name) for name in failed], oracle.solve(grid).injection
    states = [out, *([*out, k] for k in range(46) if k not in out and len(oracle.islands_of(grid, {*out, k})) == 1)]

    def ptdf(state):
        strength, incidence = grid.links.strength.copy(), np.eye(n)[grid.links.start] - np.eye(n)[grid.links.end]
        strength[state] = 0
        return (
            strength[:, None] * incidence @ np.linalg.pinv((incidence.T * strength) @ incidence) / grid.ratings[:, None]
        )

    rows, generation = np.vstack([ptdf(state) for state in states]), base + grid.dc_load
    most = np.bincount(grid.generators.node, grid.point.generators.maximum, n)
    bounds = [
        (0, max(room, 0)) for room in (*(most - np.maximum(generation, grid.generation)), *generation, *grid.dc_load)
    ]
    moves, is_shed = np.hstack([rows, -rows, rows]), np.repeat([0, 0, 1.0], n)
    limits = {"A_ub": np.vstack([moves, -moves]), "b_ub": np.concatenate([1 - rows @ base, 1 + rows @ base])}
    best = linprog(
        np.where(is_shed, SHEDDING_PRICE, 1.5), **limits, A_eq=[np.repeat([1, -1, 1], n)], b_eq=[0], bounds=bounds
    ).x
    assert relief.plans[0].shed == pytest.approx(best @ is_shed, abs=1e-2)
    assert relief.plans[0].clears
    assert np.abs(rows @ carried_out(grid, failed, relief.plans[0])[1]).max() <= OVER


def test_two_references_hold_their_angles_and_need_no_plan():
    relief = cofail.relieve(cofail.load(ROOT / "tests/io/samples/typed/two-references.m"), ["1-2"], ac=False)
    assert (relief.peak, relief.plans) == (pytest.approx(np.radians(6) * 100 / 0.2 / 120), ())
