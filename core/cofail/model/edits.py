"""Change what is built: add a circuit or a link, switch a link on, or tell the circuits of one row apart."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError, UnknownNameError
from cofail.model.connectivity import first_of_each
from cofail.model.grid import Grid, Monitoring, per_network
from cofail.model.names import find_link, find_node, shorten, suggest, switched_off, tidied
from cofail.model.network import Links, Network
from cofail.model.point import LinkStates
from cofail.model.validate import validate
from cofail.model.words import capital, listing

_SHUNTS = ("charging", "start_conductance", "start_susceptance", "end_conductance", "end_susceptance")


def doubled(grid: Grid, links: Sequence[int]) -> Grid:
    """Add an identical circuit beside each of these links."""
    twins = tuple(grid.links.twin_of[link] or grid.link_ids[link] for link in links)
    grid = _with_copies(grid, grid.network.in_service.link_rows[list(links)], twins)
    return replace(grid, operating_point=grid.operating_point.changed())


def with_single_circuits(grid: Grid, *, keep_lines: bool = True) -> Grid:
    """Replace each row that stands for several circuits by one link for each circuit. No flow changes.

    A row of 2.5 circuits becomes two whole circuits and a half. With `keep_lines`, the first circuit is `NAME/1` and
    `NAME` means them all. Otherwise the first circuit takes the name.
    """
    if not grid.network.links.has_circuits:
        return grid
    network, rows, share = (_circuits_in_lines if keep_lines else _circuits)(grid)
    states, chosen = grid.operating_point.links.take(rows), grid.monitoring and grid.monitoring.take(rows)
    states = replace(states, rating_sets={name: values * share for name, values in states.rating_sets.items()})
    if chosen is not None:
        chosen = replace(chosen, rating=chosen.rating * share, normal_rating=chosen.normal_rating * share)
    point = replace(grid.operating_point, links=states)
    return replace(grid, network=network, operating_point=point, monitoring=chosen, snapshots=None, snapshot=None)


@per_network
def _circuits(grid: Grid) -> tuple[Network, Ints, Floats]:
    """Give the network of circuits, the row that each circuit comes from, and its share of that row."""
    n = grid.network.links.n_circuits
    several = np.flatnonzero(n > 1 + 1e-9)
    further = np.ceil(n[several] - 1e-9).astype(np.intp) - 1
    if further.max() > 100:
        raise CofailError(
            f"{capital(grid.words.link)} {grid.network.links.ids[several[further.argmax()]]} "
            "has too many circuits to tell apart. "
            "Fail whole lines instead (--whole-lines)."
        )
    copies = np.repeat(several, further)
    size = np.concatenate([np.minimum(n, 1), np.ones(len(copies))])
    size[len(n) + np.cumsum(further) - 1] = n[several] - further
    network = _with_copies(grid, copies).network
    links = network.links
    share = np.divide(size, links.n_circuits, out=np.ones(len(size)), where=links.n_circuits > 1)
    links = replace(
        links,
        resistance=links.resistance / share,
        reactance=links.reactance / share,
        **{name: getattr(links, name) * share for name in (*_SHUNTS, "given_strength", "n_circuits")},
    )
    return replace(network, links=links), np.concatenate([np.arange(len(n)), copies]), share


@per_network
def _circuits_in_lines(grid: Grid) -> tuple[Network, Ints, Floats]:
    network, rows, share = _circuits(grid)
    ids, taken, is_split = list(network.links.ids), set(network.links.ids), np.bincount(rows) > 1
    lines = tuple(ids[row] if is_split[row] else "" for row in rows.tolist())
    for row in np.flatnonzero(is_split).tolist():
        ids[row] = next(name for n in count(1) if (name := ids[row] + "/1" * n) not in taken)
    return replace(network, links=replace(network.links, ids=tuple(ids), lines=lines)), rows, share


def closed(grid: Grid, names: Sequence[str]) -> Grid:
    """Switch on these links, which are out of service."""
    network, rows = grid.network, [row for name in names for row in rows_to_close(grid, name)]
    return _rewired(grid, replace(grid, network=replace(network, links=network.links.setting(rows, in_service=True))))


def rows_to_close(grid: Grid, name: str) -> list[int]:
    """Find the network's rows of a link or a whole line that is out of service, and that can be switched on."""
    network, off = grid.network, switched_off(grid).get(name) or switched_off(grid).get(tidied(name))
    if off is None:
        try:
            live = grid.link_ids[find_link(grid, name)]
        except UnknownNameError:
            hint = suggest(name, switched_off(grid).values())
            raise UnknownNameError(
                f"{grid.name} has no {grid.words.link} '{shorten(name)}' to switch on.{hint}"
            ) from None
        raise CofailError(f"{capital(grid.words.link)} {live} cannot be switched on, because it is in service already.")
    if off not in network.links.ids:
        raise CofailError(
            f"{capital(grid.words.link)} {off} cannot be switched on: this study holds only its name. "
            "Open the original file."
        )
    row = network.links.ids.index(off)
    ends = network.links.start[row], network.links.end[row]
    if dead := [network.nodes.ids[end] for end in ends if not network.nodes.in_service[end]]:
        raise CofailError(
            f"{capital(grid.words.link)} {off} cannot be switched on, because node {listing(dead)} is out of service."
        )
    if ends[0] == ends[1]:
        raise CofailError(
            f"{capital(grid.words.link)} {off} cannot be switched on, because both its ends are the same node."
        )
    line = network.links.lines[row] if off not in (name, tidied(name)) else ""
    return [k for k, other in enumerate(network.links.lines) if other == line] if line else [row]


def with_link(grid: Grid, start: str, end: str, reactance: float, rating: float) -> Grid:
    """Add a link. Its reactance is per unit on 100 MVA in a power grid, and elsewhere 1/strength."""
    ends = grid.network.in_service.node_rows[[find_node(grid, start), find_node(grid, end)]]
    if ends[0] == ends[1]:
        raise CofailError(f"A new {grid.words.link} needs two different nodes, and both its ends are {start}.")
    is_power, ratings = grid.words.unit == "MW", np.array([rating or math.inf])
    link = Links(
        ids=("",),
        rows=np.zeros(1, np.intp),
        start=ends[:1],
        end=ends[1:],
        base_mva=np.array([100.0 if is_power else 1.0]),
        resistance=np.array([0.0 if is_power else math.nan]),
        reactance=np.array([reactance]),
    )
    state = LinkStates(shift=np.zeros(1), rating_sets=dict.fromkeys(grid.operating_point.links.rating_sets, ratings))
    return _rewired(grid, _extended(grid, link, state, Monitoring(rating=ratings)))


def _with_copies(grid: Grid, rows: Ints, twins: tuple[str, ...] = ()) -> Grid:
    links, states = grid.network.links, grid.operating_point.links
    copies = replace(links.take(rows), twin_of=twins or ("",) * len(rows))
    grid, taps = (
        _extended(grid, copies, states.take(rows), grid.every_rating.take(rows)),
        grid.network.tap_changers,
    )
    copy, changer = np.nonzero(rows[:, None] == taps.link)
    taps = taps.followed_by(replace(taps.take(changer), link=len(links) + copy))
    return replace(grid, network=replace(grid.network, tap_changers=taps))


def _extended(grid: Grid, links: Links, states: LinkStates, ratings: Monitoring) -> Grid:
    network, point = grid.network, grid.operating_point
    return replace(
        grid,
        network=replace(network, links=network.links.followed_by(_named(grid, links))),
        operating_point=replace(point, links=point.links.followed_by(states)),
        monitoring=None if grid.monitoring is None else grid.monitoring.followed_by(ratings),
        snapshots=None,
        snapshot=None,
    )


def _named(grid: Grid, new: Links) -> Links:
    """Give each new link the next free circuit between its nodes. A copy of a named link is called `NAME/n`."""
    old, nodes = grid.network.links, grid.network.nodes.ids
    taken, ids, circuits = {*old.ids, *grid.network.unstored_links}, [], []
    used = {
        (frozenset(ends), circuit)
        for *ends, circuit in zip(old.start.tolist(), old.end.tolist(), old.circuits, strict=True)
    }
    joined, first = {ends for ends, _ in used}, []
    for name, start, end in zip(new.ids, new.start.tolist(), new.end.tolist(), strict=True):
        ends, by_ends = frozenset((start, end)), f"{nodes[start]}-{nodes[end]}"
        first.append(ends not in joined and by_ends not in taken)
        free = (
            n for n in map(str, count(1 if first[-1] else 2)) if (ends, n) not in used and f"{by_ends}/{n}" not in taken
        )
        circuits.append(next(free))
        if name and name.partition("/")[0] != by_ends:
            ids.append(next(f"{name}/{n}" for n in count(2) if f"{name}/{n}" not in taken))
        else:
            ids.append(by_ends if first[-1] else f"{by_ends}/{circuits[-1]}")
        taken.add(ids[-1])
        used.add((ends, circuits[-1]))
        joined.add(ends)
    rows = old.rows.max(initial=0) + 1 + np.arange(len(new))
    new = replace(new, section_of=("",) * len(new))
    return replace(
        new, ids=tuple(ids), circuits=tuple(circuits), first=np.array(first), rows=rows, lines=("",) * len(new)
    )


def _rewired(before: Grid, after: Grid) -> Grid:
    """Where the edit joins islands, keep the references of the largest of them only."""
    live, old = after.network.in_service, before.network.in_service.island
    by_size = np.argsort(-np.bincount(old)[old], kind="stable")
    largest = old[by_size[first_of_each(live.island[by_size])]]
    reference = live.nodes.reference & (old == largest[live.island])
    nodes = after.network.nodes.setting(live.node_rows, reference=reference)
    network, point = replace(after.network, nodes=nodes), after.operating_point.changed()
    return validate(replace(after, network=network, operating_point=point))


def typical_link(grid: Grid, nodes: Sequence[int]) -> tuple[float, float]:
    """Suggest X and the rating for a new link: the medians of the lines at these nodes. A rating of 0 means none."""
    links = grid.links
    usable = np.isfinite(links.strength) & (links.strength > 0)
    near = usable & (np.isin(links.start, nodes) | np.isin(links.end, nodes))
    lines = near & (np.array(links.kinds) != "transformer")
    like = next((mask for mask in (lines, near, usable) if mask.any()), None)
    if like is None:
        return 1.0, 0.0
    rated = grid.ratings[like & np.isfinite(grid.ratings)]
    reactance = (100 if grid.words.is_power else 1) / float(np.median(links.strength[like]))
    return reactance, float(np.median(rated)) if len(rated) else 0.0
