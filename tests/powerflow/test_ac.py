"""The AC power flow against the laws that it has to obey, against a dense Newton, and against peers."""

import random
import warnings
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import cofail
from cofail.io.matpower.program import run
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.words import POWER
from support import newton, oracle
from support.ac import in_the_kernel
from support.files import MATPOWER, reference
from support.grids import random_ac_grid


@pytest.mark.parametrize(
    "case", reference("ac-flows"), ids=lambda case: f"{case['grid']}{case['failed']}{case['q_limits']}"
)
def test_the_reference_flows(case):
    grid = cofail.load(case["grid"])
    ac, link = (
        cofail.fail(grid, case["failed"], ac=True, q_limits=case["q_limits"], slack="reference").ac,
        grid.link_ids.index(case["link"]),
    )
    assert ac.loading.argmax() == link
    assert (ac.p_from[link], ac.q_from[link], ac.losses) == pytest.approx(
        (case["p_from"], case["q_from"], case["losses"]), abs=1e-3
    )
    assert (ac.loading[link], ac.vm.min()) == pytest.approx((case["loading"], case["lowest_vm"]), abs=1e-6)
    assert grid.node_ids[ac.vm.argmin()] == case["lowest_node"]


def assert_obeys_the_laws(grid, ac, links, units, buses):
    """Ohm's law on each branch, Kirchhoff's at each bus, the three states of regulation, and the DC rebalancing."""
    table, n, gens = grid.links, len(grid.nodes), grid.point.generators
    voltage, start, end = ac.vm * np.exp(1j * np.radians(ac.va)), table.start, table.end
    near, far = ac.p_from + 1j * ac.q_from, ac.p_to + 1j * ac.q_to
    is_tie, alive = table.reactance == 0, ~np.isin(np.arange(len(table)), links)
    inner = voltage[start] / (table.tap * np.exp(1j * grid.shift))
    current = (inner - voltage[end]) / np.where(is_tie, 1, table.resistance + 1j * table.reactance)
    sent = 100 * (
        inner * (current + 0.5j * table.charging * inner).conj() - 1j * table.start_susceptance * ac.vm[start] ** 2
    )
    received = 100 * voltage[end] * (0.5j * table.charging * voltage[end] - current).conj()
    ordinary, tied = alive & ~is_tie, alive & is_tie
    assert np.array([near, far])[:, ordinary] == pytest.approx(np.array([sent, received])[:, ordinary], abs=1e-6)
    assert (voltage[start][tied], near[tied]) == (
        pytest.approx(voltage[end][tied]),
        pytest.approx(-far[tied], abs=1e-6),
    )
    assert not np.any([near[~alive], far[~alive]])

    injected = (grid.nodes.conductance - 1j * grid.nodes.susceptance) * ac.vm**2
    np.add.at(injected, start, near)
    np.add.at(injected, end, far)
    stopped = [k for k, node in enumerate(grid.generators.node) if k in units or node in buses]
    dispatch = oracle.base_dispatch(grid, stopped)
    for part in dispatch:
        part[buses] = 0
    dc, running = oracle.solve(grid, links, dispatch), ~np.isin(np.arange(len(gens)), stopped)
    regulating = running & np.isfinite(gens.setpoint)
    for island in dc.islands:
        has_source = regulating[np.isin(grid.generators.node, island)].any()
        assert (ac.vm[island] > 0).all() if has_source else not ac.vm[island].any()
        if 0 in island and 0 not in stopped:
            others = island[1:] if island[0] == 0 else [node for node in island if node]
            assert injected.real[others] == pytest.approx((dc.injection + grid.nodes.conductance)[others], abs=1e-4)
    if dc.lost_load > 1e-9 or 0 in stopped:
        return
    fixed = np.bincount(grid.generators.node, gens.reactive_output * (running & ~regulating), n)
    output = injected.imag + grid.point.nodes.reactive_load - fixed
    joined = nx.empty_graph(n)
    joined.add_edges_from(zip(start[tied], end[tied], strict=True))
    home = next(island for island in dc.islands if 0 in island)
    for bus in (list(bus) for bus in nx.connected_components(joined) if 0 not in bus and bus <= set(home)):
        here, made, vm = regulating & np.isin(grid.generators.node, bus), output[bus].sum(), ac.vm[bus[0]]
        least, most = grid.generators.min_reactive[here].sum(), grid.generators.max_reactive[here].sum()
        assert least - 1e-4 <= made <= most + 1e-4
        if here.any():
            assert abs(vm - 1.02) < 1e-7 or made == pytest.approx(most if vm < 1.02 else least, abs=1e-4)


@pytest.mark.parametrize("ties", [False, True])
def test_links_generators_and_buses_fail_by_the_laws(ties):
    solved = at_limit = split = 0
    for seed in range(20):
        grid, rng = replace(random_ac_grid(seed, ties=ties), slack="reference"), random.Random(seed)
        elements = [
            *grid.link_ids,
            *(f"gen:{name}" for name in grid.generator_ids),
            *(f"bus:{name}" for name in grid.node_ids),
        ]
        for size in (0, 1, 1, 2, 2, 2, 3, 3):
            failed = rng.sample(elements, size)
            result = cofail.fail(grid, failed, ac=True)
            if not result.ac.converged:
                continue
            buses = [int(name[4:]) for name in failed if name.startswith("bus:")]
            units = [grid.generator_ids.index(name[4:]) for name in failed if name.startswith("gen:")]
            ends = zip(grid.link_ids, grid.links.start, grid.links.end, strict=True)
            links = [k for k, (name, a, b) in enumerate(ends) if name in failed or a in buses or b in buses]
            assert_obeys_the_laws(grid, result.ac, links, units, buses)
            holding = grid.generators.node[np.isfinite(grid.point.generators.setpoint)]
            solved, split = solved + 1, split + (result.n_islands > 1)
            at_limit += (np.abs(result.ac.vm[holding] - 1.02) > 1e-4).any()
    assert solved >= 158
    assert min(at_limit, split) > 25


def test_pairs_agree_with_a_dense_newton():
    grid = cofail.load("case30")
    whole = [pair for pair in combinations(range(len(grid.links)), 2) if len(oracle.islands_of(grid, pair)) == 1]
    pairs, seen = random.Random(1).sample(whole, 150), set()
    for found in in_the_kernel(grid, pairs, q_limits=False)[0]:
        for row, case in enumerate(found.cases):
            expected = newton.solve(grid, pairs[case])
            assert np.abs(found.voltage[row]) == pytest.approx(expected.vm, abs=1e-5)
            assert found.power_from[row] == pytest.approx(expected.p_from + 1j * expected.q_from, abs=0.01)
            seen.add(case)
    assert len(seen) == len(pairs)


@pytest.mark.parametrize(
    "name", ["case57", "case89pegase", "case300", "case1354pegase", "case_ACTIVSg2000", "case2383wp", "case9241pegase"]
)
@pytest.mark.parametrize("q_limits", [False, True])
def test_matpowers_cases_agree_with_lightsim2grid(name, q_limits):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from lightsim2grid.algorithm import ReactiveLimits
        from lightsim2grid.network import init_from_matpower

        case = {key: np.asarray(value) for key, value in run((MATPOWER / f"{name}.m").read_text()).items()}
        at_reference = np.isin(case["gen"][:, 0], case["bus"][case["bus"][:, 1] == 3, 0])
        case["gen"][at_reference, 3:5] = 1e6, -1e6  # our reference has no reactive limit
        model = init_from_matpower({**case, "baseMVA": float(case["baseMVA"].item())})
    model.clear_outer_loops()
    if q_limits:
        model.add_outer_loop(ReactiveLimits(max_pq_pv_switch=10, max_reactive_power_mismatch=1e-8))
    model.change_algorithm("NROuter_KLU")
    theirs = model.ac_pf(case["bus"][:, 7] * np.exp(1j * np.radians(case["bus"][:, 8])), 30, 1e-9)
    ac = cofail.fail(cofail.load(MATPOWER / f"{name}.m"), [], ac=True, q_limits=q_limits).ac
    assert ac.vm == pytest.approx(np.abs(theirs), abs=1e-5)
    order = np.argsort((case["branch"][:, 8] != 0) | (case["branch"][:, 9] != 0), kind="stable")  # lines come first
    flows = np.hstack([model.get_line_res1_full()[:2], model.get_trafo_res1_full()[:2]])
    assert np.array([ac.p_from, ac.q_from])[:, order] == pytest.approx(flows, abs=0.01)


def two_buses(load, **link):
    builder = GridBuilder("two", POWER)
    builder.add_node(Node("a", reference=True))
    builder.add_node(Node("b", load, reactive_load=load / 4))
    builder.add_generator(Generator("a", load, 0, 2 * load, setpoint=1.0))
    for _ in range(2):
        builder.add_link(Link("a", "b", **({"resistance": 0.0, "reactance": 0.4} | link)))
    return builder.build()


def test_an_ideal_tie_may_have_a_tap():
    ac = cofail.fail(two_buses(80, reactance=0.0, tap=1.05), [], ac=True).ac
    assert (ac.vm[1], *ac.p_from, *ac.q_to) == pytest.approx((1 / 1.05, 40, 40, -10, -10))


def test_no_solution_is_a_result_and_a_base_case_without_one_is_refused():
    # One line carries at most 1 / (2x) × cos φ / (1 + sin φ) = 97.6 MW.
    assert cofail.fail(two_buses(97), ["a-b"], ac=True).ac.converged
    ac = cofail.fail(two_buses(98.5), ["a-b"], ac=True).ac
    assert not ac.converged
    assert np.isnan([*ac.vm, *ac.loading, ac.losses]).all()
    with pytest.raises(cofail.CofailError, match=r"base case of two\. The largest mismatches are at bus b \(-"):
        cofail.fail(two_buses(250), [], ac=True)


@pytest.mark.parametrize(
    ("grid", "text"),
    [
        (lambda: cofail.load("pipes"), "not a power grid"),
        (lambda: two_buses(5, resistance=np.nan), "needs the resistance"),
    ],
)
def test_missing_data_is_named(grid, text):
    with pytest.raises(cofail.CofailError, match=text):
        cofail.screen(grid(), ac=True)
