"""The screen against the oracle, on every pair of many small grids."""

import random
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest

import cofail
from cofail.powerflow import triangular
from cofail.powerflow.dc import mesh
from cofail.security.dc import chains, families, lookup, tiles, triples
from support import oracle
from support.brute import OVER, BruteForce, with_ratings
from support.grids import random_grid, small_grid


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that even a small grid has partners that are far from a block, and bounds have work to do."""
    monkeypatch.setattr(mesh, "BLOCK", 3)
    for module in (families, lookup, triples):
        monkeypatch.setattr(module, "BLOCK", 6)


def rated_near_flows(grid, flow, seed):
    """Some unrated, some with no margin at all, some overloaded, and the rest with a little or much room."""
    rng = random.Random(seed)
    factors = [rng.choice([np.inf, 1, 0.9, *(rng.uniform(1, most) for most in (1.2, 2, 2, 4))]) for _ in flow]
    return with_ratings(grid, [max(abs(f), 1) * factor for f, factor in zip(flow, factors, strict=True)])


def compare(grid, brute, **options):
    ids = grid.link_ids
    streamed = []
    result = cofail.screen(grid, ac=False, top=10**6, threads=1, on_overloads=streamed.extend, **options)
    expected = list(brute.overloads(grid.limits))
    new = {
        (tuple(ids[k] for k in pair), ids[link]): (loading, naive, brute.pairs[pair])
        for pair, link, kind, loading, naive, prior in expected
        if kind == "new"
        and loading >= options.get("min_loading", 0)
        and loading - prior >= options.get("min_increase", 0)
    }
    by = options.get("worsened_by", 0.05)
    worse = {(pair, link): now for pair, link, kind, now, _, prior in expected if kind != "new" and now - prior >= by}
    rows = [row for row in result.contingencies if row.kind == "new"]
    assert sorted((row.failed, row.link) for row in rows) == sorted(new)
    assert sorted((row.failed, row.link) for row in streamed) == sorted(new)
    for row in rows:
        loading, naive, solution = new[row.failed, row.link]
        assert (row.loading, row.naive_loading) == pytest.approx((loading, naive), rel=1e-6, abs=1e-6, nan_ok=True)
        assert row.lost_load == (pytest.approx(solution.lost_load, abs=1e-6) if brute.islands(solution) else None)
    assert [row.loading for row in rows] == pytest.approx(sorted((row.loading for row in rows), reverse=True))
    assert {item.worst.link: item.n_outages for item in result.links} == Counter(link for _, link in new)
    assert result.blame == Counter(link for pair in {pair for pair, _ in new} for link in pair)

    whole = {key: value for key, value in new.items() if not brute.islands(value[2])}
    bridges = {k for k in range(len(ids)) if len(oracle.islands_of(grid, {k})) > len(brute.base.islands)}
    meshed = [pair for pair in brute.pairs if not bridges & set(pair)]
    cutting = [pair for pair in meshed if len(oracle.islands_of(grid, set(pair))) > len(brute.base.islands)]
    singular = [pair for pair in meshed if brute.pairs[pair] is None and pair not in cutting]
    assert result.counts == {
        "solvable": len(meshed) - len(cutting) - len(singular),
        "islanding": len(cutting),
        "singular": len(singular),
        "with_bridge": len(brute.pairs) - len(meshed),
        "new_overload": len({pair for pair, _ in whole}),
        "hidden_new_overload": len({pair for (pair, _), value in whole.items() if value[1] <= OVER}),
        "islanding_new_overload": len({pair for pair, _ in new.keys() - whole.keys()}),
        "worsened_overload": len({pair for pair, _ in worse if not brute.islands(brute.pairs[pair])}),
    }
    named = {(tuple(ids[k] for k in pair), ids[link]): loading for (pair, link), loading in worse.items()}
    assert sorted((row.failed, row.link) for row in result.worsened) == sorted(named)
    assert {(row.failed, row.link): row.loading for row in result.worsened} == pytest.approx(named, rel=1e-6)
    highest, excess = np.abs(brute.base.flow), []
    for solutions in ([], brute.singles, brute.pairs.values()):
        highest = np.max([highest, *(np.abs(s.flow) for s in solutions if s and not brute.islands(s))], axis=0)
        excess.append(np.maximum(highest - grid.limits, 0).sum())
    assert astuple(result.excess) == pytest.approx(excess, rel=1e-5, abs=1e-3)

    # Each link with an old overload stands once, at the most that any outage which does not make it new gives it.
    worst = np.max([np.abs(found.flow) for found in (brute.base, *brute.singles) if found], axis=0) / grid.limits
    most = {ids[link]: worst[link] for link in np.flatnonzero(worst > OVER)}
    for _, link, kind, loading, *_ in expected:
        if kind != "new":
            most[ids[link]] = max(most[ids[link]], loading)
    old = [row for row in result.contingencies if row.kind != "new"]
    assert len(old) == len(most)
    assert {row.link: row.loading for row in old} == pytest.approx(most, rel=3e-6)

    def outcome(failed):
        links = tuple(map(ids.index, failed))
        return brute.pairs[links] if len(links) == 2 else brute.singles[links[0]] if links else brute.base

    for row in old:
        assert outcome(row.failed).flow[ids.index(row.link)] == pytest.approx(row.flow, rel=1e-6)
    for row in result.islanding:
        solution = outcome(row.failed)
        assert (row.lost_load, row.lost_generation) == pytest.approx(
            (solution.lost_load, solution.lost_generation), abs=1e-6
        )
    growing = [
        pair
        for pair, found in brute.pairs.items()
        if set(pair) <= bridges and found and found.lost_load > max(brute.singles[k].lost_load for k in pair) + 1e-3
    ]
    listed = {tuple(map(ids.index, row.failed)) for row in result.islanding}
    assert listed >= {*(pair for pair in cutting if brute.pairs[pair]), *growing, *((k,) for k in bridges)}
    return result


@pytest.mark.parametrize(
    "family", [{}, {"negative": True}, {"references": 3}, {"most_nodes": 24, "negative": True}], ids=str
)
def test_random_grids(family):
    totals = Counter()
    for seed in range(12 if "most_nodes" in family else 50):
        grid = random_grid(seed, **family)
        brute = BruteForce(grid)
        totals.update(compare(rated_near_flows(grid, brute.base.flow, seed), brute).counts)
        compare(grid, brute, min_loading=1.1, min_increase=0.2, worsened_by=0.3)
    assert min(totals[name] for name in ("hidden_new_overload", "islanding_new_overload", "islanding")) > 20


def test_random_grids_with_ideal_ties():
    for seed in range(30):
        grid = random_grid(seed, most_nodes=7, ties=True)
        brute = BruteForce(grid)
        compare(rated_near_flows(grid, brute.base.flow, seed), brute)


@pytest.mark.parametrize("name", ["case39", "lattice:6x5:s=0.2:seed=3"])
def test_larger_grids_with_no_margins(name):
    grid = cofail.load(name)
    brute = BruteForce(grid)
    for seed in range(3):
        compare(rated_near_flows(grid, brute.base.flow * (1 + 1e-3 * seed), seed), brute)


def test_outages_that_negative_strengths_leave_singular():
    links = [(1, 2, 1, 6), (1, 2, -1, 6), (1, 2, 2, 11), (1, 2, 3, 7), (2, 3, 1, 4), (2, 3, 2, 7), (3, 4, 1, 9)]
    for chosen in (links, links[:3] + links[4:]):
        grid = small_grid(chosen, {1: 10, 3: -4, 4: -6})
        brute = BruteForce(grid)
        result = compare(grid, brute)
        assert result.counts.singular
        assert len(result.unsolved) == sum(found is None for found in (*brute.singles, *brute.pairs.values()))
        assert any("no solution" in note for note in result.notes)


@pytest.mark.parametrize("strong", [1e3, 1e5, 1e7])
def test_links_that_nearly_cut_the_grid(strong):
    ring = [
        (1, 2, strong, 9),
        (1, 2, strong, 12),
        (2, 3, 1, 5),
        (3, 1, 1, 4),
        (3, 4, strong, 9),
        (4, 1, 1, 3),
        (4, 2, 2, 4),
    ]
    grid = small_grid(ring, {1: 10, 2: -7, 4: -3})
    assert compare(grid, BruteForce(grid)).counts.new_overload


def test_scipys_public_solver_can_stand_in(monkeypatch):
    assert triangular._kernel_substitutes(), "SciPy's kernel has changed, so the screen is several times slower"
    monkeypatch.setattr(triangular, "_kernel_substitutes", lambda: False)
    grid = cofail.load("case30")
    assert compare(grid, BruteForce(grid)).links


def test_single_outages():
    for seed in range(30):
        grid = random_grid(seed, negative=True)
        base, *singles = (oracle.solve(grid, failed) for failed in [(), *((k,) for k in range(len(grid.links)))])
        expected = {
            ((grid.link_ids[k],), grid.link_ids[link]): abs(found.flow[link]) / grid.limits[link]
            for k, found in enumerate(singles)
            for link in np.flatnonzero((np.abs(found.flow) > OVER * grid.limits) & (np.abs(base.flow) <= grid.limits))
        }
        alone, within = cofail.screen(grid, ac=False, order=1), cofail.screen(grid, ac=False)
        for rows in ([row for row in alone.contingencies if row.kind == "new"], within.singles):
            assert {(row.failed, row.link): row.loading for row in rows} == pytest.approx(expected)
        assert alone.counts == within.single_counts
        assert alone.counts == {
            "contingencies": len(singles),
            "islanding": sum(len(found.islands) > len(base.islands) for found in singles),
            "new_overload": len({failed for failed, _ in expected}),
        }


@pytest.mark.parametrize("family", [{}, {"negative": True}, {"ties": True, "most_nodes": 6}], ids=str)
@pytest.mark.slow
def test_the_searches_for_long_runs_of_links(monkeypatch, family):
    monkeypatch.setattr(chains, "LONG", 2)
    monkeypatch.setattr(tiles, "MANY", 0)
    for seed in range(100, 112 if "ties" in family else 140):
        grid = random_grid(seed, **({"most_nodes": 16} | family))
        brute = BruteForce(grid)
        compare(rated_near_flows(grid, brute.base.flow, seed), brute)
