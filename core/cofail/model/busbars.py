"""Split a node in two. The second busbar is a new node, which comes last in the network."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from cofail.arrays import Ints
from cofail.errors import CofailError
from cofail.model.contingency import Member, equipment_at, find_contingency, generator_member, link_member
from cofail.model.grid import Grid
from cofail.model.names import find_node
from cofail.model.totals import named_loads


def second_busbar(grid: Grid, node: str) -> str:
    """Give the id that a split of this node gives to its second busbar."""
    taken, own = set(grid.network.nodes.ids), grid.node_ids[find_node(grid, node)]
    return next(name for n in count(1) if (name := own + "b" * n) not in taken)


def movable(grid: Grid, node: int) -> list[Member]:
    """List the links, the generators and the loads of a node. Shunts and HVDC lines stay on the first busbar."""
    links = np.flatnonzero((grid.links.start == node) | (grid.links.end == node)).tolist()
    units = np.flatnonzero(grid.generators.node == node).tolist()
    loads = [member for member in equipment_at(grid, node) if member.name.startswith("load:")]
    return [*(link_member(grid, k) for k in links), *(generator_member(grid, k) for k in units), *loads]


def split(grid: Grid, name: str, moved: Sequence[str]) -> Grid:
    """Move these links, generators and loads to a second busbar. The grid has to stay whole."""
    node, live, chosen = find_node(grid, name), grid.network.in_service, find_contingency(grid, moved)
    here, title = movable(grid, node), f"{grid.words.node} {grid.node_ids[node]}"
    names, own_links = {member.name for member in here}, {link for member in here for link in member.links}
    for member in chosen.members:
        is_line = member.links and member.node is None and member.energised_from is None
        if member.name not in names and not (is_line and own_links.issuperset(member.links)):
            raise CofailError(
                f"{member.name} is no {grid.words.link}, generator or load of {title}, so it cannot move."
            )
    if not 0 < len(chosen.links) < len(own_links):
        raise CofailError(f"To split {title}, leave at least one {grid.words.link} on each busbar.")
    loads = np.array([item.row for item in chosen.equipment if item.table == "loads"], dtype=np.intp)
    after = _with_busbar(grid, node, live.link_rows[list(chosen.links)], live.generator_rows[chosen.generators], loads)
    if after.network.in_service.island.max() > live.island.max():
        raise CofailError(f"That split of {title} would cut the {grid.words.grid} in two. Move other elements.")
    return after


def _place(grid: Grid, old: int, links: Ints) -> dict[str, float]:
    """Put the second busbar a little way from the first, towards the far ends of its links."""
    nodes, wires, place = grid.network.nodes, grid.network.links, dict[str, float]()
    for names in (("x", "y"), ("drawn_x", "drawn_y")):
        xy = np.column_stack([getattr(nodes, name) for name in names])
        towards = xy[wires.start[links] + wires.end[links] - old] - xy[old]
        length = np.linalg.norm(towards, axis=1)
        if (is_apart := length > 0).any():
            direction = (towards[is_apart] / length[is_apart, None]).sum(axis=0) + 1e-6
            offset = 0.35 * np.median(length[is_apart]) * direction / np.linalg.norm(direction)
            place |= zip(names, (xy[old] + offset).tolist(), strict=True)
    return place


def _with_busbar(grid: Grid, node: int, links: Ints, units: Ints, loads: Ints) -> Grid:
    """`links`, `units` and `loads` are the rows that move."""
    network, point, drawn = grid.network, grid.operating_point, named_loads(grid)
    old, new = int(network.in_service.node_rows[node]), len(network.nodes)
    takes_reference = grid.nodes.reference[node] and 0 < len(units) == np.count_nonzero(grid.generators.node == node)
    nodes = network.nodes.take(np.append(np.arange(new), old))
    nodes = replace(
        nodes,
        ids=(*network.nodes.ids, second_busbar(grid, grid.node_ids[node])),
        busbar_of=(*network.nodes.busbar_of, network.nodes.busbar_of[old] or grid.node_ids[node]),
    )
    nodes = nodes.setting(new, reference=takes_reference, conductance=0, susceptance=0, ac_conductance=0)
    nodes = nodes.setting(new, ward_voltage=np.nan, **_place(grid, old, links))
    nodes = nodes.setting(old, reference=grid.nodes.reference[node] and not takes_reference)

    active, reactive = drawn.active[loads].sum(), drawn.reactive[loads].sum()
    reserved = point.nodes.reserved[old] * takes_reference
    states = point.nodes.take(np.append(np.arange(new), old))
    states = states.setting(new, load=active, reactive_load=reactive, transfer=0, reserved=reserved)
    states = states.setting(
        old,
        load=states.load[old] - active,
        reactive_load=states.reactive_load[old] - reactive,
        reserved=states.reserved[old] - reserved,
    )

    def following(ends: Ints) -> Ints:
        return np.where(ends == old, new, ends)

    wires, taps, generators = network.links, network.tap_changers, network.generators
    tapped = np.flatnonzero(np.isin(taps.link, links))
    network = replace(
        network,
        nodes=nodes,
        links=wires.setting(links, start=following(wires.start[links]), end=following(wires.end[links])),
        generators=generators.setting(units, node=new, regulated=following(generators.regulated[units])),
        loads=drawn.setting(loads, node=new) if len(network.loads) else network.loads,
        tap_changers=taps.setting(tapped, regulated=following(taps.regulated[tapped])),
    )
    point = replace(point, nodes=states).changed()
    return replace(grid, network=network, operating_point=point, snapshots=None, snapshot=None)
