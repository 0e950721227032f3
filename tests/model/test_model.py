"""What a grid keeps, what it shares, and how it is edited and stored."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.io.native import checksum, from_data, to_data
from cofail.powerflow.dc.solver import solver
from cofail.topology.layout import positions
from cofail.topology.structure import topology
from support import newton, oracle
from support.files import ROOT
from support.grids import random_ac_grid, random_grid, small_grid, with_link_states

SAMPLES = ROOT / "tests/io/samples"
CLEAN = SAMPLES / "matpower/clean.m"
CASE39 = cofail.load("case39")


def test_another_load_or_rating_keeps_the_factorisation_the_topology_and_the_layout():
    for other in (cofail.screen(CASE39, ac=False, order=1, load_factor=0.9, rating_factor=1.2, slack="loads").grid,):
        assert not np.allclose(cofail.fail(other, []).base, cofail.fail(CASE39, []).base)
        assert all(compute(other) is compute(CASE39) for compute in (solver, topology, positions))


def test_a_study_of_version_1_opens_whole():
    old, new = cofail.load(SAMPLES / "version-1-with-settings.cofail.json"), cofail.load(CLEAN)
    assert (old.link_ids, old.node_ids, old.generator_ids) == (new.link_ids, new.node_ids, new.generator_ids)
    assert old.ratings == pytest.approx(0.9 * new.ratings)
    for link in range(len(new.links)):
        assert cofail.fail(old, [old.link_ids[link]]).exact == pytest.approx(oracle.solve(new, [link]).flow)
    off = next(name for name in new.network.links.ids if name not in new.link_ids)
    with pytest.raises(cofail.CofailError, match="already out of service"):
        cofail.fail(old, [off])
    with pytest.raises(cofail.CofailError, match="holds only its name"):
        cofail.fail(old, [], close=off)
    with pytest.raises(cofail.CofailError, match="needs the resistance"):
        cofail.fail(old, [], ac=True)


def test_a_column_that_a_study_lacks_takes_its_default():
    data = json.loads(json.dumps(to_data(CASE39), allow_nan=False))
    assert checksum(from_data(data, "study")) == checksum(CASE39)
    assert "start_conductance" not in data["network"]["links"]
    del data["network"]["links"]["charging"]
    grid = from_data(data, "study")
    assert not grid.links.charging.any()
    assert cofail.fail(grid, []).base == pytest.approx(oracle.solve(CASE39).flow)
    del data["network"]["links"]["start"]
    with pytest.raises(cofail.CofailError, match="damaged: 'start' is missing"):
        from_data(data, "study")


def test_a_link_out_of_service_can_be_switched_on(tmp_path):
    grid = cofail.load(CLEAN)
    (off,) = set(grid.network.links.ids) - set(grid.link_ids)
    on = replace(grid, network=replace(grid.network, links=replace(grid.network.links, in_service=None)))
    result = cofail.fail(grid, [], close=off)
    assert (result.grid.link_ids, result.base) == (on.link_ids, pytest.approx(oracle.solve(on).flow))
    with pytest.raises(cofail.CofailError, match="in service already"):
        cofail.fail(grid, [], close=grid.link_ids[0])


def test_a_second_circuit_and_a_new_link():
    links, injections = (
        [(1, 2, 1000, 50), (2, 3, 500, 60), (1, 3, 800, 70), (4, 5, 100, 9)],
        {1: 90, 3: -80, 4: 5, 5: -15},
    )
    drawn = small_grid([*links, (3, 4, 100 / 0.05, 30), (2, 3, 500, 60), (2, 3, 500, 60)], injections)
    edited = cofail.fail(
        small_grid(links, injections), ["2-3/2"], double=["2-3", "3-2"], add=["3,4,0.05,30"], rating_factor=2
    )
    assert (edited.grid.link_ids, list(edited.grid.ratings)) == (drawn.link_ids, list(2 * drawn.ratings))
    assert edited.exact == pytest.approx(oracle.solve(drawn, [5]).flow)
    assert cofail.fail(cofail.load("pipes"), [], add=("A", "J", 0.5, 10)).grid.links.strength[-1] == 2
    for text, message in (
        ("1,2,0.1", "FROM,TO,X,RATING"),
        ("1,1,0.1,5", "two different nodes"),
        ("1,99,0.1,5", "'99'"),
    ):
        with pytest.raises(cofail.CofailError, match=message):
            cofail.fail(CASE39, [], add=text)


def test_single_circuits_change_no_flow_in_dc_or_ac():
    grid = replace(random_ac_grid(3), slack="reference")
    links = grid.network.links.setting([0, 1], n_circuits=[2, 2.5])
    grid = replace(grid, network=replace(grid.network, links=links))
    split = cofail.fail(grid, [], single_circuits=True, ac=True, q_limits=False, slack="reference")
    shares = np.array([0.5, 0.4, *np.ones(len(links) - 2), 0.5, 0.4, 0.2])
    source = [*range(len(links)), 0, 1, 1]
    assert split.grid.ratings == pytest.approx(grid.ratings[source] * shares)
    assert split.base == pytest.approx(oracle.solve(grid).flow[source] * shares)
    assert split.ac.q_from == pytest.approx(newton.solve(grid).q_from[source] * shares, abs=1e-5)


@pytest.mark.parametrize("factor", [0.4, 1.1, 3])
def test_the_load_factor_rebalances_from_the_base_dispatch(factor):
    for seed in range(25):
        grid = random_grid(seed)
        supply, demand, headroom = oracle.base_dispatch(grid)
        supply += (factor - 1) * np.maximum(-grid.dc_load, 0)
        demand += (factor - 1) * np.maximum(grid.dc_load, 0)
        expected = oracle.solve(grid, (), (supply, demand, headroom))
        result = cofail.fail(grid, [], load_factor=factor)
        assert result.base == pytest.approx(expected.flow, abs=1e-7)
        assert any("falls short" in note for note in result.grid.warnings) == (expected.lost_load > 1e-6)


def test_the_loads_can_take_the_imbalance():
    grid = cofail.load("case_ACTIVSg2000")
    assert any("taken for the losses, and all loads share it" in warning for warning in grid.warnings)
    textbook = cofail.fail(grid, ["gen:7098"], slack="reference")
    assert any("−379 MW, below its minimum" in warning for warning in textbook.grid.warnings)
    assert textbook.lost_load == pytest.approx(379, abs=1)
    assert cofail.fail(grid, []).base == pytest.approx(cofail.fail(grid, [], slack="loads").base)
    result = cofail.fail(grid, ["gen:7098"], slack="loads")
    assert (result.grid.warnings, result.lost_load) == ((), 0)
    load = grid.point.nodes.load
    into_node = np.bincount(grid.links.end, result.base, 2000) - np.bincount(grid.links.start, result.base, 2000)
    assert into_node + grid.generation == pytest.approx(load * grid.generation.sum() / load.sum(), abs=1e-6)


def test_normal_ratings_hold_in_the_base_case_and_emergency_ratings_after_an_outage():
    normal, emergency = 0.7 * CASE39.ratings, np.where(np.arange(46) % 2, CASE39.ratings, np.inf)
    result = cofail.screen(
        with_link_states(CASE39, rating_sets={"A": normal, "B": emergency}), ac=False, emergency_set="B"
    )
    after = with_link_states(CASE39, rating_sets={"A": np.where(np.isinf(emergency), normal, emergency)})
    assert result.counts == cofail.screen(after, ac=False).counts
    base = np.abs(oracle.solve(CASE39).flow)
    assert {row.link for row in result.contingencies if row.kind == "existing"} == set(
        np.array(CASE39.link_ids)[base > normal]
    )
    assert result.excess.base == pytest.approx(np.maximum(base - normal, 0).sum())
    assert cofail.fail(result.grid, []).peak.exact == pytest.approx((base / normal).max())


def test_maintenance_of_a_generator_and_a_bus():
    elements = ["gen:32", "bus:4"]
    after = cofail.fail(CASE39, elements)
    reduced = cofail.fail(CASE39, [], out=elements)
    assert (after.n_islands, after.lost_load, "4" in reduced.grid.node_ids, "32" in reduced.grid.generator_ids) == (
        1,
        500,
        False,
        False,
    )
    supply, demand, headroom = oracle.base_dispatch(CASE39, [CASE39.generator_ids.index("32")])
    demand[3], at_bus = 0, [k for k, name in enumerate(CASE39.link_ids) if "4" in name.split("-")]
    expected = oracle.solve(CASE39, at_bus, (supply, demand, headroom)).flow
    assert (after.exact, reduced.base) == (pytest.approx(expected), pytest.approx(np.delete(expected, at_bus)))
    assert cofail.cascade(CASE39, elements).flows == pytest.approx(expected) or after.peak.exact > 1


@settings(max_examples=60)
@given(st.integers(0, 500), st.floats(0.5, 1.5), st.floats(0, 0.5), st.floats(0, 0.3), st.floats(0, 1), st.booleans())
def test_lowering_a_threshold_never_removes_a_row(seed, loading, lower_by, increase, share, new_only):
    grid = random_grid(seed)

    def rows(least, rise, worse):
        result = cofail.screen(
            grid,
            ac=False,
            min_loading=least,
            min_increase=rise,
            worsened_by=worse,
            top=10**6,
            new_only=new_only,
            threads=1,
        )
        new = [row for row in (*result.contingencies, *result.singles) if row.kind == "new"]
        assert all(row.loading >= least for row in new)
        return {(row.failed, row.link) for row in (*new, *(result.worsened or ()))}

    assert rows(loading, increase, increase) <= rows(max(loading - lower_by, 0.01), increase * share, increase * share)


def test_a_threshold_below_the_rating_lists_what_comes_near_it():
    rows = {
        (row.failed, row.link)
        for row in cofail.screen(CASE39, ac=False, min_loading=0.9, top=10**6).contingencies
        if row.kind == "new"
    }
    dispatch, ids, expected = oracle.base_dispatch(CASE39), CASE39.link_ids, set()
    alone = [np.abs(oracle.solve(CASE39, links, dispatch).flow) / CASE39.ratings for links in [*zip(range(46)), ()]]
    for a in range(46):
        for b in range(a + 1, 46):
            now, prior = (
                np.abs(oracle.solve(CASE39, (a, b), dispatch).flow) / CASE39.ratings,
                np.max([alone[a], alone[b], alone[-1]], axis=0),
            )
            expected |= {
                ((ids[a], ids[b]), ids[k])
                for k in np.flatnonzero((now >= 0.9) & (now > prior + 1e-6) & (prior <= 1 + 1e-6))
            }
    assert rows == expected


def test_a_member_that_is_singular_alone_and_references_that_are_tied():
    result = cofail.fail(cofail.load(SAMPLES / "typed/singular-single.m"), ["@1", "@3"])
    assert result.exact == pytest.approx([0, 100, 0])
    assert np.isnan([result.naive[1], result.peak.naive]).all()
    with pytest.raises(cofail.CofailError, match="zero reactance, and the two hold different angles"):
        cofail.check(cofail.load(SAMPLES / "typed/tied-references.m"))


def test_loading_a_grid_with_a_profile_stays_light():
    code = (
        "import sys, cofail; cofail.load('case_RTS_GMLC', snapshot=5); print({'pandas', 'plotly'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
