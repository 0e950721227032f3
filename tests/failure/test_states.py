"""One state for DC and AC, judged by one set of rules."""

import pickle

import numpy as np
import pytest

import cofail
from cofail.failure.api import outcome_of
from cofail.model.contingency import find_contingency
from cofail.output.sentences.failure import verdict
from cofail.powerflow.ac.model import AcModel
from cofail.powerflow.dc.outage import Outages
from cofail.security.rules import Kind
from support import newton, oracle

CASE39 = cofail.load("case39")


def mva(solved):
    return np.maximum(np.hypot(solved.p_from, solved.q_from), np.hypot(solved.p_to, solved.q_to))


def test_both_models_give_the_states_of_their_oracles():
    contingency = find_contingency(CASE39, ["5-6", "6-7"])
    links = list(contingency.links)
    dc, ac = (model.solve(contingency) for model in (Outages(CASE39, links), AcModel(CASE39, q_limits=False)))
    expected = newton.solve(CASE39, links)
    assert (dc.flow, dc.vm) == (pytest.approx(oracle.solve(CASE39, links).flow, abs=1e-8), None)
    assert ac.loading(CASE39) == pytest.approx(mva(expected) / CASE39.ratings, abs=1e-5)
    assert ac.vm == pytest.approx(expected.vm, abs=1e-5)
    assert all((state.converged, state.n_islands, state.lost_load) == (True, 1, 0) for state in (dc, ac))


def test_the_ac_naive_sum_adds_mw_and_mvar_separately():
    links = [CASE39.link_ids.index(name) for name in ("5-6", "6-7")]
    base, first, second = (newton.solve(CASE39, out) for out in ([], links[:1], links[1:]))
    p_from, q_from, p_to, q_to = (
        getattr(first, key) + getattr(second, key) - getattr(base, key) for key in ("p_from", "q_from", "p_to", "q_to")
    )
    expected = np.maximum(np.hypot(p_from, q_from), np.hypot(p_to, q_to))
    expected[links] = 0
    naive = outcome_of(cofail.fail(CASE39, ["5-6", "6-7"], ac=True, q_limits=False)).naive
    assert np.abs(naive.flow) == pytest.approx(expected, abs=1e-2)
    assert naive.vm == pytest.approx(first.vm + second.vm - base.vm, abs=1e-5)


def test_a_worsened_voltage_is_a_danger():
    grid = cofail.load("case300")
    outcome, bus = outcome_of(cofail.fail(grid, ["151-170"], ac=True)), grid.node_ids.index("170")
    said = verdict(outcome)
    assert outcome.findings.nodes[bus] == Kind.WORSENED_VOLTAGE
    assert said.tone == "danger"
    assert "the voltage at bus 170 is 0.871 p.u." in said.lead
    assert "already in the base case, at 0.929 p.u." in said.rest


def test_an_island_with_nothing_to_hold_its_voltage_loses_its_load_in_ac():
    grid = cofail.load("case300")
    result = cofail.fail(grid, ["248-249"], ac=True)
    load = sum(max(grid.point.nodes.load[grid.node_ids.index(bus)], 0) for bus in ("249", "250"))
    outcome, said = outcome_of(result), verdict(outcome_of(result))
    assert result.lost_load < result.ac.lost_load == pytest.approx(load)
    assert (outcome.islands[1].lost_load, outcome.findings.lost_load) == (pytest.approx(load), Kind.LOST_LOAD)
    assert said.tone == "danger"
    assert f"{load:.0f} MW of load is lost" in said.lead
    assert "No generator can hold the voltage of 2 buses." in said.rest


def test_a_failure_with_an_ac_solution_can_be_pickled():
    result = cofail.fail(CASE39, ["5-6", "6-7"], ac=True)
    assert pickle.loads(pickle.dumps(result))._repr_html_() == result._repr_html_()
