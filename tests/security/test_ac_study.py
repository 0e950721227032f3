"""The AC study against solving every contingency by itself, and against lightsim2grid's findings."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import cofail
from cofail.result import details
from cofail.security import api
from cofail.security.ac import job, reach, study
from cofail.security.findings import Order
from support import controlled
from support.brute import OVER
from support.files import as_in_references, reference
from support.grids import random_ac_grid, with_link_states


def one_by_one(grid, groups):
    """Classify each contingency from `cofail.fail`, which shares none of the study's bookkeeping."""
    found = {"contingencies": {}, "worsened": {}, "voltages": {}, "not_converged": set(), "dc_only": set()}
    low, high = np.nan_to_num(grid.nodes.min_voltage, nan=0.9), np.nan_to_num(grid.nodes.max_voltage, nan=1.1)
    alone = {name: cofail.fail(grid, [name], ac=True).ac for name in {name for group in groups for name in group}}
    base = cofail.fail(grid, [], ac=True).ac
    for group in groups:
        result = cofail.fail(grid, group, ac=True)
        if not (ac := result.ac).converged:
            found["not_converged"].add(group)
            continue
        before = [base, *(alone[name] for name in group if len(group) > 1 and alone[name].converged)]
        prior, dc = np.max([part.loading for part in before], axis=0), np.abs(result.exact) / grid.ratings
        dc_prior = np.abs([result.base, *(result.singles if len(group) > 1 else ())]).max(axis=0) / grid.ratings
        for k, name in enumerate(grid.link_ids):
            if ac.loading[k] > OVER >= prior[k]:
                found["contingencies"][group, name] = ac.loading[k], dc[k]
            if prior[k] > OVER and ac.loading[k] >= prior[k] + 0.05:
                found["worsened"][group, name] = ac.loading[k], dc[k]
            if dc[k] > OVER >= max(ac.loading[k], dc_prior[k]):
                found["dc_only"].add((group, name))
        for outside in (lambda vm: (vm > 0) & (vm < low - 1e-5), lambda vm: vm > high + 1e-5):
            new = outside(ac.vm) & ~np.any([outside(part.vm) for part in before], axis=0)
            found["voltages"] |= {(group, grid.node_ids[k]): ac.vm[k] for k in np.flatnonzero(new)}
    return found


def assert_same(ac, expected):
    for kind in ("contingencies", "worsened"):
        rows = {(row.failed, row.link): (row.loading, row.dc_loading) for row in getattr(ac, kind)}
        assert rows.keys() == expected[kind].keys()
        assert all(rows[key] == pytest.approx(values, abs=1e-4) for key, values in expected[kind].items())
    assert {(row.failed, row.node): row.vm for row in ac.voltages} == pytest.approx(expected["voltages"], abs=1e-5)
    assert {row.failed for row in ac.not_converged} == expected["not_converged"]
    assert {(row.failed, row.link) for row in ac.dc_only} <= expected["dc_only"]
    assert ac.counts.new_overload == len({group for group, _ in expected["contingencies"]})
    assert ac.counts.new_voltage == len({group for group, _ in expected["voltages"]})
    assert ac.counts.missed_by_dc == len(
        {group for (group, _), (_, dc) in expected["contingencies"].items() if dc <= OVER}
    )


def test_all_pairs_of_links_and_generators():
    grid = random_ac_grid(12, most_nodes=10)
    grid = with_link_states(grid, rating_sets={"A": 1.2 * np.abs(cofail.fail(grid, []).base) + 15})
    lowest = cofail.fail(grid, [], ac=True).ac.vm - 0.001
    grid = replace(
        grid, network=replace(grid.network, nodes=grid.network.nodes.setting(slice(None), min_voltage=lowest))
    )
    elements = [*grid.link_ids, *(f"gen:{name}" for name in grid.generator_ids)]
    pairs, ac = list(combinations(elements, 2)), cofail.screen(grid, ac_all=True, with_generators=True).ac
    assert (ac.counts.solved, ac.audit) == (len(pairs), None)
    assert min(ac.counts.new_overload, ac.counts.new_voltage, ac.counts.worsened_overload) > 2
    assert_same(ac, one_by_one(grid, pairs))
    assert_same(ac.singles, one_by_one(grid, [(name,) for name in elements]))


def test_single_outages_and_a_list():
    grid = cofail.load("case39")
    assert_same(cofail.screen(grid, order=1, ac=True).ac, one_by_one(grid, [(name,) for name in grid.link_ids]))
    groups = [
        ("5-6", "6-7"),
        ("5-8", "6-7"),
        ("bus:16",),
        ("gen:32", "4-14", "1-2"),
        ("4-14", "6-11"),
        ("26-28", "29-38"),
    ]
    ac, expected = cofail.screen(grid, contingencies=[*groups, ["no such"]], ac=True).ac, one_by_one(grid, groups)
    assert_same(ac, expected)
    assert (ac.counts.solved, {(row.failed, row.link) for row in ac.dc_only}) == (6, expected["dc_only"])
    assert all(expected.values())


@pytest.mark.parametrize(
    "name",
    [
        "case39",
        "case_RTS_GMLC",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("case_ACTIVSg500", "case_ACTIVSg2000")),
    ],
)
def test_the_suspects_hold_what_lightsim2grid_found(monkeypatch, name):
    monkeypatch.setattr(reach, "EVERY_PAIR", 0)
    monkeypatch.setattr(study, "AUDITED", 300)
    ac, expected = cofail.screen(as_in_references(name), ac=True, top=10**6).ac, reference(f"ac-screen/{name}")
    loadings = {(frozenset(row.failed), row.link): row.loading for row in ac.contingencies}
    right = [abs(loadings.get((frozenset(row[:2]), row[2]), 0) - row[3]) < 0.005 for row in expected["overloads"]]
    assert np.mean(right) >= 0.99
    for rows, key in ((ac.voltages, "voltages"), (ac.not_converged, "not_converged")):
        found = {frozenset(row.failed) for row in rows}
        assert np.mean([frozenset(row[:2]) in found for row in expected[key]]) >= 0.95
    assert [row.failed[0] for row in ac.singles.not_converged] == expected["singles_not_converged"]
    assert ac.audit.sampled == 300
    assert ac.counts.solved < details(ac).assessment.n_contingencies[Order.PAIRS]
    assert "not a proof" in ac.notes[-1]
    assert any("must not be taken as safe" in note for note in ac.notes) == bool(expected["singles_not_converged"])


@pytest.mark.parametrize("name", ["case39", "case_RTS_GMLC", pytest.param("case_ACTIVSg500", marks=pytest.mark.slow)])
def test_every_pair_is_solved_and_holds_all_that_lightsim2grid_found(name):
    grid, expected = as_in_references(name), reference(f"ac-screen/{name}")
    ac = cofail.screen(grid, ac=True, top=10**6).ac
    assert (ac.counts.solved, ac.audit) == (math.comb(len(grid.links), 2), None)
    loadings = {(frozenset(row.failed), row.link): row.loading for row in ac.contingencies}
    voltages = {(frozenset(row.failed), row.node): row.vm for row in ac.voltages}
    for found, key, tolerance in ((loadings, "overloads", 0.002), (voltages, "voltages", 0.001)):
        values = [found.get((frozenset(row[:2]), row[2])) for row in expected[key]]
        assert values == pytest.approx([row[3] for row in expected[key]], abs=tolerance)
    assert {frozenset(row.failed) for row in ac.not_converged} >= set(map(frozenset, expected["not_converged"]))


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {"max_drop": 0.02}), (2, {"min_loading": 0.7, "worsened_by": 0.01}), (3, {"rating_factor": 0.6})],
)
def test_the_kernel_clears_no_pair_that_holds_a_finding(seed, settings, tmp_path, monkeypatch):
    network = controlled.powsybl_network(seed)
    if seed % 2:
        network.create_extensions("hvdcAngleDroopActivePowerControl", id="VSC", droop=8, p0=20, enabled=True)
    network.save(tmp_path / "grid.xiidm")
    grids = [cofail.load(tmp_path / "grid.xiidm"), cofail.from_pandapower(controlled.pandapower_net(seed))]
    grids += [cofail.load("case_RTS_GMLC" if seed % 2 else "case39")]

    def findings():
        results = (cofail.screen(grid, with_generators=len(grid.links) < 50, threads=1, **settings) for grid in grids)
        keys = ["model", "finding", "first", "second", "link", "node"]
        return [sorted(map(str, result.to_frame("findings")[keys].to_numpy().tolist())) for result in results]

    watched = findings()
    monkeypatch.setattr(job, "Watch", lambda *_, **__: None)
    assert findings() == watched
    assert all(watched)


def test_the_audit_finds_and_reports_what_the_estimate_misses(monkeypatch):
    monkeypatch.setattr(reach, "EVERY_PAIR", 0)
    monkeypatch.setattr(study.AcStudy, "_suspects", lambda *_: np.zeros(0, int))
    ac = cofail.screen(as_in_references("case39"), ac=True).ac
    assert ac.audit.sampled == 1035
    assert (
        ac.audit.missed
        >= ac.counts.new_overload
        == cofail.screen(as_in_references("case39")).ac.counts.new_overload
        > 100
    )


def test_the_dc_result_comes_first_and_the_findings_as_they_arrive(monkeypatch):
    monkeypatch.setattr(api, "_SECONDS_BETWEEN_PARTIALS", -1)
    partial = []
    result = cofail.screen(cofail.load("case_RTS_GMLC"), ac=True, new_only=True, on_partial=partial.append, threads=1)
    assert (partial[0].ac, partial[0].counts) == (None, result.counts)
    solved = [step.ac.counts.solved for step in partial[1:]]
    assert solved == sorted(solved)
    assert 0 == solved[0] < solved[1] < solved[-1] == result.ac.counts.solved
    waiting = [
        details(step).assessment.gaps[0] for step in partial if not step.ac or step.ac.counts != result.ac.counts
    ]
    assert len(waiting) > 2
    assert all(gap.leads and "AC study" in gap.note for gap in waiting)
