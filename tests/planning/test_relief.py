import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

import cofail
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.planning.relief import switching
from cofail.planning.relief.levers import SHEDDING_PRICE
from support import oracle
from support.brute import with_ratings
from support.grids import random_grid, small_grid


def outages(seeds, **family):
    for seed in seeds:
        grid = random_grid(seed, **family)
        failed = sorted({seed % len(grid.links), 3 * seed % len(grid.links)})
        yield grid, failed, [grid.link_ids[k] for k in failed]


@pytest.mark.parametrize("seeds", [20, 2])
@pytest.mark.slow
def test_switching_equals_trying_every_opening(seeds, monkeypatch):
    monkeypatch.setattr(switching, "SEEDS", seeds)
    monkeypatch.setattr(switching, "_FULLEST", 2)
    helped = 0
    for grid, failed, names in outages(range(60), negative=True):
        dispatch, m = oracle.base_dispatch(grid), len(grid.links)
        whole = len(oracle.islands_of(grid))
        weights = 1 / grid.limits if grid.is_rated else np.ones(m)
        weights = weights * [len(oracle.islands_of(grid, {k})) == whole for k in range(m)]
        now = oracle.solve(grid, failed, dispatch)
        peaks = {(): (np.abs(now.flow) * weights).max()}
        alive = [k for k in range(m) if k not in failed]
        for opened in (*combinations(alive, 1), *combinations(alive, 2)):
            if len(oracle.islands_of(grid, {*failed, *opened})) == len(now.islands):
                peaks[opened] = (np.abs(oracle.solve(grid, [*failed, *opened], dispatch).flow) * weights).max()
        peaks = {opened: peak * (peak > 1e-10) for opened, peak in peaks.items()}
        ranked = sorted(peaks.keys() - {()}, key=lambda opened: (round(peaks[opened], 8), len(opened), opened))
        first = [opened[0] for opened in ranked if len(opened) == 1][:seeds]
        expected = [
            opened
            for opened in ranked
            if all(peaks[opened] < peaks[fewer] * (1 - 1e-6) for fewer in {(), opened[:1], opened[1:]} - {opened})
            and (len(opened) == 1 or set(opened) & set(first))
        ]
        relief = cofail.relieve(grid, names, top=500)
        assert relief.peak == pytest.approx(peaks[()], abs=1e-9)
        assert [option.open for option in relief.options] == [tuple(grid.link_ids[k] for k in o) for o in expected]
        assert [option.peak for option in relief.options] == pytest.approx([peaks[opened] for opened in expected])
        assert cofail.relieve(grid, names, top=3).options[:2] == relief.options[:2]
        assert bool(expected) != any("Switching off cannot help" in note for note in relief.notes)
        for option, opened in zip(relief.options[:3], expected, strict=False):
            after = oracle.solve(grid, [*failed, *opened], dispatch).flow
            created = np.flatnonzero((np.abs(after) > grid.limits) & (np.abs(now.flow) <= grid.limits))
            assert option.creates == tuple(grid.link_ids[k] for k in created)
        helped += bool(expected)
    assert helped > 10


def least_by_angles(grid, failed):
    """The least shedding and movement, from one programme over angles, with every link in it. No islands."""
    n, links, units = len(grid.nodes), grid.links, grid.generators
    alive = np.delete(np.arange(len(links)), failed)
    incidence = np.eye(n)[links.start[alive]] - np.eye(n)[links.end[alive]]
    to_flow, forced = incidence * links.strength[alive, None], -(links.strength * grid.shift)[alive]
    injection = oracle.solve(grid).injection
    present = injection + grid.dc_load - grid.point.nodes.transfer
    lowest, highest = (
        np.bincount(units.node, limit, n) for limit in (grid.point.generators.minimum, grid.point.generators.maximum)
    )
    room = np.maximum([highest - np.maximum(present, grid.generation), present - lowest, grid.dc_load], 0).ravel()
    rated = np.isfinite(grid.limits[alive])
    flows = np.hstack([np.zeros((rated.sum(), 3 * n)), to_flow[rated]])
    limit = grid.limits[alive][rated]
    found = linprog(
        np.repeat([1.5, 1.5, SHEDDING_PRICE, 0], n),
        np.vstack([flows, -flows]),
        np.concatenate([limit - forced[rated], limit + forced[rated]]),
        np.hstack([-np.eye(n), np.eye(n), -np.eye(n), incidence.T @ to_flow]),
        injection - incidence.T @ forced,
        [(0, most) for most in room] + [(None, None)] * n,
    )
    return found.x[2 * n : 3 * n].sum(), found.x[: 2 * n].sum()


@pytest.mark.parametrize(
    ("name", "failed", "factor"),
    [
        ("case30", ["10-22", "21-22"], 1),
        ("case39", ["5-6", "6-7"], 1),
        ("case39", ["21-22"], 0.75),
        ("case_RTS_GMLC", ["310-311", "310-312"], 1),
    ],
)
def test_the_programme_finds_the_least_moves(name, failed, factor):
    grid = cofail.fail(cofail.load(name), failed, rating_factor=factor).grid
    plain = replace(grid.network.generators, cost_polynomial=None, cost_points=None)
    grid = replace(grid, network=replace(grid.network, generators=plain))
    plan = cofail.relieve(grid, [], out=failed, max_units=1000, actions="generators,shed", ac=False).plans[0]
    least = least_by_angles(grid, [grid.link_ids.index(name) for name in failed])
    assert (plan.shed, plan.up + plan.down) == pytest.approx(least, rel=1e-5, abs=1e-4)


def test_every_plan_clears_the_overloads_when_solved_again():
    plans = 0
    for grid, failed, names in outages(range(110)):
        relief, now = cofail.relieve(grid, names, top=0, actions="switch,generators,shed"), oracle.solve(grid, failed)
        assert relief.lost_load == pytest.approx(now.lost_load, abs=1e-9)
        base = np.abs(oracle.solve(grid).flow) / grid.limits
        allowed = np.where(base > 1 + 1e-6, base + 0.05, 1 + 1e-6)
        is_needed = (np.abs(now.flow) / grid.limits > allowed).any()
        assert not is_needed or relief.plans or "No practical plan" in relief._repr_html_()
        for plan in (plan for plan in relief.plans if plan.clears):
            injection = now.injection + [plan.shed_at.get(node, 0) for node in grid.node_ids]
            np.add.at(injection, grid.generators.node, [plan.changes.get(unit, 0) for unit in grid.generator_ids])
            assert [injection[nodes].sum() for nodes in now.islands] == pytest.approx([0] * len(now.islands), abs=1e-6)
            out = [*failed, *map(grid.link_ids.index, plan.open)]
            flow, _ = oracle._flows(grid, out, injection, now.islands)
            assert plan.flows == pytest.approx(flow, abs=1e-6)
            assert plan.peak == pytest.approx((np.abs(flow) / grid.limits).max())
            assert (np.abs(flow) / grid.limits <= allowed).all()
            plans += 1
    assert plans > 25


def test_a_generator_whose_minimum_is_too_much_is_shut_down():
    builder = GridBuilder("plant")
    builder.add_node(Node("plant"))
    builder.add_node(Node("town", load=100))
    builder.add_generator(Generator("plant", 100, 80, 100))
    builder.add_generator(Generator("town", 0, 0, 30))
    for _ in range(2):
        builder.add_link(Link("plant", "town", 1, {"A": 60}))
    relief = cofail.relieve(builder.build(), ["plant-town"])
    plan = relief.plans[0]
    assert plan.below_minimum == ("plant",)
    assert (plan.shed, plan.up + plan.down, plan.changes) == (
        pytest.approx(70),
        pytest.approx(130),
        pytest.approx({"plant": -100, "town": 30}),
    )
    assert "plant-town/2 has become radial" in relief.notes[0]
    assert "shut down source plant" in relief._repr_html_()


@pytest.mark.slow
def test_the_worst_pair_of_a_real_grid_leaves_a_bridge():
    relief = cofail.relieve(cofail.load("case1354pegase"), ["891-3697", "891-3697/2"])
    assert not relief.options
    assert "6306-4826 has become radial" in relief.notes[0]


def test_with_no_ratings_the_peak_is_the_largest_flow():
    relief = cofail.relieve(cofail.load("braess"), ["7-8"])
    assert (relief.peak, relief.plans) == (pytest.approx(0.6), ())
    assert next(option.peak for option in relief.options if option.open == ("2-5",)) == pytest.approx(0.5)
    lone = with_ratings(small_grid([(1, 2, 1)], {1: 1, 2: -1}), [math.inf])
    assert cofail.relieve(lone, ["1-2"]).lost_load == 1
