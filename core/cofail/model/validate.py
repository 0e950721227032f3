"""What must hold of every grid, whichever way it was made."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from cofail.arrays import Bools
from cofail.errors import GridError
from cofail.model.equipment import OWN_NODE
from cofail.model.grid import Grid
from cofail.model.words import listing

# Far beyond any physical value, and small enough that products and sums stay finite.
_LARGEST = 1e60


def validate(grid: Grid) -> Grid:
    """Give the grid back, or raise a GridError that names the field and the offending elements."""
    _check_tables(grid)
    nodes, links, units, point = grid.nodes, grid.links, grid.generators, grid.point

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
    for values, describe, what in (
        (point.nodes.load + nodes.conductance, node, f"the {grid.words.demand}"),
        (point.nodes.transfer, node, "the HVDC schedule"),
        (np.where(nodes.reference, point.nodes.angle, 0), node, "the reference angle"),
        (point.generators.output, unit, "the output"),
        (point.links.shift, link, "the phase shift"),
    ):
        refuse(~(np.abs(values) < _LARGEST), describe, f"{what} is not a finite number")
    size = np.abs(links.strength)
    refuse(np.isnan(size), link, "the reactance, tap or strength is not a number")
    refuse(size < 1 / _LARGEST, link, "the strength is zero (an infinite reactance), so take it out of service")
    refuse(np.isfinite(size) & (size > _LARGEST), link, "the strength is too large; an ideal tie has reactance 0")
    for rating in (grid.ratings, *point.links.rating_sets.values()):
        refuse(~(rating > 1 / _LARGEST), link, "the rating is negative or not a number")
    island = grid.network.in_service.island
    refuse(np.bincount(island, nodes.reference)[island] == 0, node, "an island has no reference")
    return grid


def _check_tables(grid: Grid) -> None:
    """Check what only a damaged study can get wrong."""
    network, point = grid.network, grid.operating_point
    for key in ("nodes", "links", "generators"):
        if len(getattr(network, key)) != len(getattr(point, key)):
            raise GridError(f"{grid.name}: the network and the operating point have different numbers of {key}.")
    if len(grid.every_rating) != len(network.links):
        raise GridError(f"{grid.name}: the ratings do not match the links.")
    taps, regulating = network.tap_changers, (network.generators, network.shunts, network.compensators)
    ends = np.concatenate(
        [
            *(part for table in (network.links, network.hvdc) for part in (table.start, table.end)),
            *(part for table in regulating for part in (table.node, table.held_node)),
            network.loads.node,
            taps.regulated[taps.regulated != OWN_NODE],
        ]
    )
    if ((ends < 0) | (ends >= len(network.nodes))).any():
        raise GridError(f"{grid.name}: a link or a piece of equipment is attached to a node that is missing.")
    curves = zip(taps.ratios, taps.shifts, taps.resistances, taps.reactances, strict=True)
    is_ragged = any(len(set(map(len, steps))) > 1 or not steps[0] for steps in curves)
    if is_ragged or ((taps.link < 0) | (taps.link >= len(network.links))).any():
        raise GridError(f"{grid.name}: a tap changer lacks its link or some of its steps.")


def _unique(grid: Grid, kind: str, ids: Sequence[str]) -> None:
    if twice := [name for name, n in Counter(ids).items() if n > 1]:
        raise GridError(f"{grid.name}: more than one {kind} is named {listing(twice)}.")
