"""Splitting a bus, against trying every split with dense algebra."""

import random
from itertools import combinations, product

import numpy as np
import pytest

import cofail
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.words import POWER
from cofail.planning.relief.splits import best_splits
from support import oracle
from support.files import reference

RTS = cofail.load("case_RTS_GMLC")


def flows_after(grid, failed, node, links, power):
    """Move these links and this injection to a new node. Give None if that cuts the grid."""
    n, alive = len(grid.nodes), np.delete(np.arange(len(grid.links)), failed)
    ends, injection = np.array([grid.links.start, grid.links.end]), np.append(oracle.solve(grid).injection, power)
    ends[:, links] = np.where(ends[:, links] == node, n, ends[:, links])
    injection[node] -= power
    incidence = (np.eye(n + 1)[ends[0]] - np.eye(n + 1)[ends[1]])[alive]
    laplacian = (incidence.T * grid.links.strength[alive]) @ incidence
    if np.linalg.matrix_rank(laplacian) < n:
        return None
    flow = np.zeros(len(grid.links))
    flow[alive] = grid.links.strength[alive] * (incidence @ np.linalg.pinv(laplacian) @ injection)
    return flow


def meshed_grid(seed):
    rng, builder, n = random.Random(seed), GridBuilder("meshed", POWER), 7
    for node in range(n):
        builder.add_node(Node(str(node), load=rng.uniform(0, 60) * (node > 0), reference=not node))
        for _ in range(rng.choice([0, 1, 2]) if node else 0):
            builder.add_generator(Generator(str(node), rng.uniform(5, 60), 0, 100))
    for a, b in [*((k, (k + 1) % n) for k in range(n)), *(rng.sample(range(n), 2) for _ in range(6))]:
        builder.add_link(Link(str(a), str(b), rng.uniform(100, 1000), {"A": rng.uniform(20, 60)}))
    return builder.build()


@pytest.mark.parametrize("seed", range(8))
def test_the_best_split_of_each_bus_equals_brute_force(seed):
    grid, expected = cofail.fail(meshed_grid(seed), [], slack="reference").grid, {}
    now = (np.abs(oracle.solve(grid).flow) / grid.ratings).max()
    for node, name in enumerate(grid.node_ids):
        own = np.flatnonzero((grid.links.start == node) | (grid.links.end == node))
        powers = [*grid.point.generators.output[grid.generators.node == node], -grid.point.nodes.load[node]]
        sets = [list(part) for size in range(2, len(own) - 1) for part in combinations(own, size)]
        for links, picks in product(sets, product((0, 1), repeat=len(powers))):
            if (flow := flows_after(grid, [], node, links, np.dot(picks, powers))) is not None:
                expected[name] = min(expected.get(name, now), (np.abs(flow) / grid.ratings).max())
    splits = best_splits(grid, 1 / grid.ratings, 99)
    helping = {name: peak for name, peak in expected.items() if peak < now * (1 - 1e-6)}
    assert {split.action.node: split.peak for split in splits} == pytest.approx(helping)
    for split in splits:
        edited = cofail.fail(grid, [], split=[(split.action.node, *split.action.moved)])
        assert (np.abs(edited.exact) / grid.ratings).max() == pytest.approx(helping[split.action.node])


@pytest.mark.parametrize("case", reference("operations")["splits"], ids=lambda case: "+".join(case["failed"]))
def test_the_splits_of_the_reference(case):
    (plan,) = cofail.relieve(RTS, case["failed"], actions=["split"], ac=False).plans
    assert plan.peak == pytest.approx(case["lowest_peak_after_one_split"], abs=1e-6)
    ((name, moved),) = plan.splits.items()
    node, outputs = RTS.node_ids.index(name), dict(zip(RTS.generator_ids, RTS.point.generators.output, strict=True))
    power = sum(outputs[one[4:]] for one in moved if one.startswith("gen:")) - RTS.dc_load[node] * (
        f"load:{name}" in moved
    )
    failed, links = ([RTS.link_ids.index(one) for one in names if ":" not in one] for names in (case["failed"], moved))
    assert plan.flows == pytest.approx(flows_after(RTS, failed, node, links, power), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("16", "Write NODE,ELEMENT"),
        ("16,1-2", "1-2 is no branch, generator or load of bus 16"),
        ("16,load:16", "at least one branch on each busbar"),
        ("16,16-19", "would cut the grid in two"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(text, problem):
    with pytest.raises(cofail.CofailError, match=problem):
        cofail.fail(cofail.load("case39"), [], split=[text])
