"""Parallel links as one, which is how the paper counts them."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Ints
from cofail.errors import SingularError
from cofail.model.grid import Grid, per_grid, per_network


@per_network
def corridors(grid: Grid) -> tuple[Ints, Ints]:
    """The first link between each two nodes, in file order, and for every link its place among those."""
    start, end = grid.links.start, grid.links.end
    key = np.minimum(start, end) * len(grid.nodes) + np.maximum(start, end)
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[group]


@per_network
def twin_groups(grid: Grid) -> Ints:
    """Number the links, so that a second circuit which an edit has added shares the number of the link it doubles."""
    if not any(grid.links.twin_of):
        return np.arange(len(grid.links))
    originals = [twin or name for twin, name in zip(grid.links.twin_of, grid.link_ids, strict=True)]
    return np.unique(originals, return_inverse=True)[1]


def merged(grid: Grid) -> Grid:
    """Strengths add, and each merged link keeps the id of its first circuit. Only its factors mean anything."""
    return grid if len(corridors(grid)[0]) == len(grid.links) else _merged(grid)


@per_grid
def _merged(grid: Grid) -> Grid:
    first, group = corridors(grid)
    strength = np.bincount(group, grid.links.strength).astype(float)
    if len(cancelled := np.flatnonzero(np.abs(strength) < 1e-12 * np.bincount(group, np.abs(grid.links.strength)))):
        raise SingularError(
            f"{grid.name}: the strengths of {grid.link_ids[first[cancelled[0]]]} and the links parallel to it "
            "add up to zero, so they cannot be merged. Keep parallel links apart."
        )
    length = np.full(len(first), np.nan)
    np.fmin.at(length, group, grid.links.length)
    rows = grid.network.in_service.link_rows
    links = grid.network.links.setting(rows, in_service=False)
    links = links.setting(rows[first], in_service=True, given_strength=strength, length=length)
    return replace(grid, network=replace(grid.network, links=links))


def circuits(grid: Grid, corridor: int) -> list[str]:
    """The ids of the links that make up one merged link."""
    return [grid.link_ids[link] for link in np.flatnonzero(corridors(grid)[1] == corridor).tolist()]
