"""On random grids and failure sets, the answer equals removing the links and solving again."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.powerflow.dc.factors import lodf
from cofail.topology.structure import topology
from support import oracle
from support.grids import random_grid

seeds = st.integers(0, 2**32)
KINDS = {
    "plain": {},
    "negative": {"negative": True},
    "references": {"references": 3},
    "ties": {"ties": True, "negative": True, "most_nodes": 8},
}
kinds = pytest.mark.parametrize("kind", KINDS)


def scenario(seed, kind):
    grid, rng = random_grid(seed, **KINDS[kind]), np.random.default_rng(seed)
    failed = rng.permutation(len(grid.links))[: rng.integers(1, 7)].tolist()
    return grid, failed, cofail.fail(grid, [grid.link_ids[link] for link in failed])


@kinds
@given(seeds)
@settings(max_examples=200)
def test_exact_equals_remove_and_solve(kind, seed):
    grid, failed, result = scenario(seed, kind)
    base, after = oracle.solve(grid), oracle.solve(grid, failed)
    singles = np.array([oracle.solve(grid, [link]).flow for link in failed])
    naive = base.flow + (singles - base.flow).sum(axis=0)
    naive[failed] = 0
    close = {"rtol": 0, "atol": 1e-8 * max(np.abs(base.flow).max(), np.abs(after.flow).max(), 1e-3)}
    np.testing.assert_allclose(result.base, base.flow, **close)
    np.testing.assert_allclose(result.singles, singles, **close)
    np.testing.assert_allclose(result.naive, naive, **close)
    np.testing.assert_allclose(result.exact, after.flow, **close)
    assert result.n_islands == len(after.islands)
    assert (result.lost_load, result.lost_generation) == pytest.approx(
        (after.lost_load, after.lost_generation), abs=1e-8
    )
    for nodes in after.islands:
        assert result.potentials[nodes] - result.potentials[nodes[0]] == pytest.approx(after.potential[nodes], abs=1e-7)


@kinds
@given(seeds)
def test_flow_is_conserved_at_every_node_of_every_island(kind, seed):
    grid, failed, result = scenario(seed, kind)
    n = len(grid.nodes)
    leaving = np.bincount(grid.links.start, result.exact, n) - np.bincount(grid.links.end, result.exact, n)
    assert leaving == pytest.approx(oracle.solve(grid, failed).injection, abs=1e-8 * max(np.abs(result.exact).max(), 1))
    assert not result.exact[failed].any()


@given(seeds)
def test_dipoles_solve_the_papers_small_system(seed):
    grid, failed, result = scenario(seed, "plain")
    if result.n_islands > len(oracle.islands_of(grid)):
        assert result.dipoles is None
        return
    incidence = np.eye(len(grid.nodes))[grid.links.start] - np.eye(len(grid.nodes))[grid.links.end]
    inverse = np.linalg.pinv((incidence.T * grid.links.strength) @ incidence, rcond=1e-11, hermitian=True)
    ptdf = ((grid.links.strength[:, None] * incidence) @ inverse @ incidence.T)[np.ix_(failed, failed)]
    flows = oracle.solve(grid).flow[failed]
    assert result.dipoles == pytest.approx(np.linalg.solve(np.eye(len(failed)) - ptdf, flows), rel=1e-6, abs=1e-6)
    assert result.naive_dipoles == pytest.approx(flows / (1 - ptdf.diagonal()), rel=1e-6, abs=1e-6)


@kinds
@given(seeds)
@settings(max_examples=25)
def test_lodf_columns_give_single_outages(kind, seed):
    grid = random_grid(seed, **KINDS[kind])
    links = np.tile(np.arange(len(grid.links)), 16)  # wide enough to be solved by levels
    columns, sound = lodf(grid, links)
    base = oracle.solve(grid)
    for link in range(len(grid.links)):
        after = oracle.solve(grid, [link])
        assert sound[link] == (len(after.islands) == len(base.islands))
        if sound[link]:
            assert base.flow + columns[:, link] * base.flow[link] == pytest.approx(after.flow, rel=1e-7, abs=1e-6)


@given(seeds)
def test_bridges_cuts_and_blocks_agree_with_networkx(seed):
    grid = random_grid(seed)
    graph, m = topology(grid), len(grid.links)
    whole = len(oracle.islands_of(grid))
    for o in range(m):
        islands = oracle.islands_of(grid, {o})
        assert graph.bridge[o] == (len(islands) > whole)
        assert not graph.bridge[o] or sorted(graph.beyond(o)) in islands
        for k in range(o):
            assert graph.may_cut([o, k]) == (len(oracle.islands_of(grid, {o, k})) > whole)
    ends = list(zip(grid.links.start.tolist(), grid.links.end.tolist(), strict=True))
    blocks = {
        frozenset(k for k in range(m) if set(ends[k]) <= nodes) for nodes in nx.biconnected_components(nx.Graph(ends))
    }
    assert {frozenset(np.flatnonzero(graph.block == block).tolist()) for block in graph.block} == blocks
