"""Equal values keep the file's order, whatever the rounding noise."""

import numpy as np
import pytest

import cofail
from cofail.arrays import descending, largest, ranked
from cofail.collectivity.all_pairs import survey
from cofail.collectivity.sampling import PairsOptions
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.output.sentences.failure import verdict
from cofail.output.tables.failure import telling_links
from cofail.result import details

N_PATHS = 6


def fan(seed):
    """Equal paths of two links each, from a plant to a town. Their strengths differ only in the last digits."""
    builder, noise = GridBuilder("fan"), np.random.default_rng(seed)
    builder.add_node(Node("plant"))
    builder.add_node(Node("town", load=600))
    builder.add_generator(Generator("plant", 600, 0, 600))
    for path in map(str, range(N_PATHS)):
        builder.add_node(Node(path))
        for start, end in (("plant", path), (path, "town")):
            builder.add_link(Link(start, end, 1 + 1e-14 * noise.normal(), {"A": 110}))
    return builder.build()


@pytest.mark.parametrize("seed", range(5))
def test_the_rankings_of_a_failure(seed):
    grid = fan(seed)
    others, outcome = list(grid.link_ids[2:]), details(cofail.fail(grid, ["plant-0"]))
    assert grid.link_ids[verdict(outcome).link] == others[0]
    assert telling_links(outcome, 99)[0].rows == list(range(2 * N_PATHS))
    assert list(cofail.cascade(grid, ["plant-0"]).rounds[0].tripped) == others
    relief = cofail.relieve(grid, ["plant-0"])
    assert list(relief.overloaded) == list(details(relief).at_risk) == others


@pytest.mark.parametrize("seed", range(3))
def test_the_ranking_of_pairs(seed):
    listed = details(survey(fan(seed), PairsOptions(), examples=True)).examples
    pairs = [tuple(sorted(pair)) for pair in zip(listed["o"].tolist(), listed["k"].tolist(), strict=True)]
    assert len(pairs) == 4 * N_PATHS * (N_PATHS - 1) // 2
    assert pairs == sorted(pairs)


def test_the_helpers():
    size = np.array([0, 1 - 1e-15, 2, 1 + 1e-15, 2 + 1e-15])
    assert (descending(size).tolist(), ranked(size).tolist(), largest(size)) == ([2, 4, 1, 3, 0], [2, 4, 1, 3], 2)
