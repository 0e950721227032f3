"""Pairs with a generator, and triples, against removing the elements and solving again."""

import random
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np
import pytest

import cofail
from cofail.powerflow.dc import mesh
from cofail.security.dc import chains, families, lookup, tiles, triples
from support import oracle
from support.brute import OVER, solved, with_ratings
from support.files import as_in_references, reference
from support.grids import random_grid


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(mesh, "BLOCK", 3)
    for module in (families, lookup, triples):
        monkeypatch.setattr(module, "BLOCK", 6)


def rated(grid, seed, most):
    rng, flow = random.Random(seed), oracle.solve(grid).flow
    return with_ratings(grid, [max(abs(f), 5) * rng.choice([0.9, *(rng.uniform(1, m) for m in most)]) for f in flow])


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("long_runs", "references"), [(False, 0), (True, 0), (True, 3)])
def test_pairs_with_generators(monkeypatch, long_runs, references):
    if long_runs:
        monkeypatch.setattr(chains, "LONG", 2)
        monkeypatch.setattr(tiles, "MANY", 0)
    totals = Counter()
    for seed in range(100 * long_runs, 100 * long_runs + 30 + 4 * references):
        grid = rated(random_grid(seed, most_nodes=12, references=references), seed, (1.3, 2, 3))
        m, names = len(grid.links), [*grid.link_ids, *(f"gen:{name}" for name in grid.generator_ids)]
        base, alone = oracle.solve(grid), [oracle.after(grid, [k]) for k in range(len(names))]
        new, worse, counts = {}, {}, Counter()
        for a, b in combinations(range(len(names)), 2):
            if b < m:
                continue
            found = oracle.after(grid, [a, b])
            loading = np.abs(found.flow) / grid.limits
            prior = np.abs([base.flow, alone[a].flow, alone[b].flow]).max(axis=0) / grid.limits
            links = np.flatnonzero((loading > OVER) & (prior <= OVER))
            new |= {((names[a], names[b]), names[k]): (loading[k], found.lost_load) for k in links}
            raised = np.flatnonzero((prior > OVER) & (loading >= prior + 0.05))
            worse |= {((names[a], names[b]), names[k]): loading[k] for k in raised}
            kind = "pair" if a >= m else "bridge" if len(alone[a].islands) > len(base.islands) else "link"
            counts[f"generator_{kind}_new_overload"] += bool(len(links))
        result = cofail.screen(grid, ac=False, with_generators=True, top=10**6, threads=1)
        rows = [row for row in result.contingencies if row.kind == "new" and "gen:" in row.failed[-1]]
        assert sorted((row.failed, row.link) for row in rows) == sorted(new)
        for row in rows:
            assert (row.loading, row.lost_load) == pytest.approx(new[row.failed, row.link], abs=1e-6)
        assert {(r.failed, r.link): r.loading for r in result.worsened if "gen:" in r.failed[-1]} == pytest.approx(
            worse
        )
        assert {key: result.counts[key] for key in counts} == counts
        assert result.counts.items() >= cofail.screen(grid, ac=False).counts.items()
        quick = cofail.screen(grid, with_generators=True, new_only=True).counts
        assert all(quick[key] == n for key, n in counts.items() if "bridge" not in key)
        totals += counts
    assert len(totals) == 3
    assert min(totals.values()) > 10


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("family", [{}, {"negative": True}, {"references": 2}], ids=str)
def test_triples(family):
    total = 0
    for seed in range(25):
        grid = rated(random_grid(seed, most_nodes=9, **family), seed, (2, 3, 5))
        dispatch, ids, n_islands = oracle.base_dispatch(grid), grid.link_ids, len(oracle.islands_of(grid))

        @cache
        def flow(links, grid=grid, dispatch=dispatch):
            return solved(grid, links, dispatch).flow

        whole = [t for t in combinations(range(len(ids)), 3) if len(oracle.islands_of(grid, set(t))) == n_islands]
        new = {}
        for triple in whole:
            prior = np.abs([flow(part) for n in range(3) for part in combinations(triple, n)]).max(axis=0)
            naive = sum(flow((k,)) for k in triple) - 2 * flow(())
            for link in np.flatnonzero((np.abs(flow(triple)) > OVER * grid.limits) & (prior <= OVER * grid.limits)):
                loadings = np.abs([flow(triple)[link], naive[link], prior[link]]) / grid.limits[link]
                new[tuple(ids[k] for k in triple), ids[link]] = loadings
        result = cofail.screen(grid, order=3, top=10**6, threads=1)
        assert sorted((row.failed, row.link) for row in result.contingencies) == sorted(new)
        for row in result.contingencies:
            assert (row.loading, row.naive_loading, row.prior_loading) == pytest.approx(new[row.failed, row.link])
        counts = result.counts
        assert (counts.solvable, counts.new_overload) == (len(whole), len({triple for triple, _ in new}))
        assert counts.solvable + counts.islanding + counts.with_bridge == len(list(combinations(ids, 3)))
        total += counts.new_overload
    assert total > 50


@pytest.mark.parametrize("name", ["case39", "case_RTS_GMLC"])
def test_the_reference_counts(name):
    grid, expected = as_in_references(name), reference("studies")
    assert (
        cofail.screen(grid, ac=False, with_generators=True).counts.items() >= expected["with_generators"][name].items()
    )
    assert cofail.screen(grid, order=3).counts.items() >= expected["order_3"][name].items()


@pytest.mark.parametrize("name", ["case39", "case_RTS_GMLC", "case_ACTIVSg500"])
def test_the_reference_worsening_and_excess(name):
    result, expected = cofail.screen(cofail.load(name), ac=False), reference("studies")
    assert result.counts.worsened_overload == expected["worsened_overload"][name]
    assert vars(result.excess) == pytest.approx(expected["excess"][name], rel=1e-9, abs=1e-9)
