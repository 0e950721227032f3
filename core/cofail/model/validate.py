"""What must hold of every grid, whichever way it was made."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from cofail.arrays import Bools
from cofail.errors import GridError
from cofail.model.grid import Grid
from cofail.model.words import listing
from cofail.topology.structure import components

# Far beyond any physical value, and small enough that products and sums stay finite.
_LARGEST = 1e60


def validate(grid: Grid) -> Grid:
    """The grid itself, or a GridError that names the field and every offending element."""
    nodes, links, units = grid.nodes, grid.links, grid.generators

    def refuse(bad: Bools, describe: Callable[[int], str], problem: str) -> None:
        if bad.any():
            where = listing([describe(row) for row in np.flatnonzero(bad).tolist()])
            raise GridError(f"{grid.name}: {problem}: {where}.")

    def node(row: int) -> str:
        return f"node {nodes.ids[row]}"

    def link(row: int) -> str:
        return f"link {links.ids[row]} (row {links.rows[row]})"

    def unit(row: int) -> str:
        return f"generator {units.ids[row]}"

    if not len(nodes):
        raise GridError(f"{grid.name}: there is no node in service.")
    _unique(grid, "node", nodes.ids)
    _unique(grid, "link", links.ids)
    for ends, describe in ((links.start, link), (links.end, link), (units.node, unit)):
        refuse((ends < 0) | (ends >= len(nodes)), describe, "a node is missing")
    refuse(links.start == links.end, link, "both ends are the same node")
    for values, describe, what in (
        (nodes.load, node, f"the {grid.words.demand}"),
        (nodes.transfer, node, "the HVDC schedule"),
        (nodes.angle, node, "the reference angle"),
        (units.output, unit, "the output"),
        (links.shift, link, "the phase shift"),
    ):
        refuse(~(np.abs(values) < _LARGEST), describe, f"{what} is not a finite number")
    size = np.abs(links.strength)
    refuse(np.isnan(size), link, "the reactance, tap or strength is not a number")
    refuse(size < 1 / _LARGEST, link, "the strength is zero (an infinite reactance), so take it out of service")
    refuse(np.isfinite(size) & (size > _LARGEST), link, "the strength is too large; an ideal tie has reactance 0")
    for rating in (links.rating, *links.rating_sets.values()):
        refuse(~(rating > 1 / _LARGEST), link, "the rating is negative or not a number")
    n_islands, island = components(len(nodes), links.start, links.end)
    refuse(np.bincount(island, nodes.reference, n_islands)[island] == 0, node, "an island has no reference")
    return grid


def _unique(grid: Grid, kind: str, ids: Sequence[str]) -> None:
    if twice := [name for name, n in Counter(ids).items() if n > 1]:
        raise GridError(f"{grid.name}: more than one {kind} is named {listing(twice)}.")
