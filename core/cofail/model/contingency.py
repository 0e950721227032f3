"""A contingency: the elements that fail together, and the changes that come with their failure."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cofail.errors import UnknownNameError
from cofail.model.action import MoveGenerator, ShedLoad, SwitchOn
from cofail.model.edits import rows_to_close
from cofail.model.equipment import Attached
from cofail.model.grid import Grid, per_grid, per_network
from cofail.model.names import find_circuits, find_link, find_node, is_link_id, shorten, suggest, with_sections
from cofail.model.totals import named_loads, named_shunts
from cofail.model.words import capital

Table = Literal["loads", "shunts", "compensators", "hvdc"]


class Equipment(NamedTuple):
    table: Table
    row: int
    """In the network's whole table, or in `named_loads` or `named_shunts`."""


@dataclass(frozen=True)
class Member:
    """One element that fails. Its numbers are positions among the elements in service."""

    name: str
    """The id of a link or a whole line, or `KIND:NAME` with one of the kinds of `find_member`."""
    links: tuple[int, ...] = ()
    """The links that go out with it."""
    generator: int | None = None
    node: int | None = None
    equipment: tuple[Equipment, ...] = ()
    energised_from: int | None = None
    """For a link that opens at one end only: the node at its other end."""
    actions: tuple[MoveGenerator | ShedLoad | SwitchOn, ...] = ()
    """What changes in place of a failure. The rest of the grid is rebalanced."""

    @property
    def is_link(self) -> bool:
        return len(self.links) == 1 and self.node is None and self.energised_from is None


@dataclass(frozen=True)
class Contingency:
    members: tuple[Member, ...] = ()
    """In the order in which they were named."""
    name: str = ""
    """The name that a list gives it."""

    @classmethod
    def of_links(cls, grid: Grid, links: Iterable[int]) -> "Contingency":
        return cls(tuple(link_member(grid, link) for link in links))

    @property
    def failed(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @cached_property
    def links(self) -> tuple[int, ...]:
        """Every link that is out, those at a failed bus included."""
        return tuple(dict.fromkeys(link for member in self.members for link in member.links))

    @property
    def generators(self) -> list[int]:
        return [member.generator for member in self.members if member.generator is not None]

    @property
    def nodes(self) -> list[int]:
        return [member.node for member in self.members if member.node is not None]

    @property
    def equipment(self) -> list[Equipment]:
        return list(dict.fromkeys(item for member in self.members for item in member.equipment))

    @property
    def actions(self) -> list[MoveGenerator | ShedLoad | SwitchOn]:
        return [action for member in self.members for action in member.actions]

    @property
    def closed(self) -> list[str]:
        """The links that it switches on."""
        return [action.link for action in self.actions if isinstance(action, SwitchOn)]

    @property
    def alters(self) -> bool:
        """Whether it does more than take out links, generators and buses. `model/alteration.py` does the rest."""
        return any(member.equipment or member.actions or member.energised_from is not None for member in self.members)

    @property
    def changes_power(self) -> bool:
        """Whether the grid has to be rebalanced, even if it stays whole."""
        if any(item.table != "compensators" for item in self.equipment):
            return True
        return bool(self.generators or self.nodes or self.actions)

    def __len__(self) -> int:
        return len(self.members)

    def alone(self) -> list["Contingency"]:
        """Give each member as a contingency of its own."""
        return [Contingency((member,)) for member in self.members]

    def without(self, position: int) -> "Contingency":
        return Contingency(self.members[:position] + self.members[position + 1 :])

    def and_links(self, grid: Grid, links: Iterable[int]) -> "Contingency":
        return Contingency(self.members + Contingency.of_links(grid, links).members)


def link_member(grid: Grid, link: int) -> Member:
    """An HVDC line that emulates an AC line is a link, and its converters go out with it."""
    equipment: tuple[Equipment, ...] = ()
    if grid.links.kinds[link] == "hvdc":
        lines = np.flatnonzero(grid.network.hvdc.link == grid.network.in_service.link_rows[link])
        equipment = tuple(item for line in lines.tolist() for item in _converters(grid, line))
    return Member(grid.link_ids[link], (int(link),), equipment=equipment)


def generator_member(grid: Grid, unit: int) -> Member:
    return Member(f"gen:{grid.generator_ids[unit]}", generator=int(unit))


def numbered(grid: Grid, members: Iterable[int]) -> Contingency:
    """Take the numbers that a screen gives its members: the links, then the generators. −1 is no member."""
    m = len(grid.links)
    return Contingency(
        tuple(link_member(grid, k) if k < m else generator_member(grid, k - m) for k in members if k >= 0)
    )


def find_contingency(grid: Grid, names: Iterable[str] | str, title: str = "") -> Contingency:
    """Naming an element twice is an error, because a second circuit may have been meant."""
    found: dict[Member, str] = {}
    for name in with_sections(grid, names):
        member = find_member(grid, name)
        if member in found:
            what = f"{capital(grid.words.link)} {member.name}" if member.is_link else member.name
            hint = " A second circuit between the same nodes ends in /2." if member.is_link else ""
            raise UnknownNameError(f"{what} is named twice, as '{found[member]}' and '{name}'.{hint}")
        found[member] = name
    return Contingency(tuple(found), title)


def find_member(grid: Grid, text: str, *, hints: bool = True) -> Member:
    """Find the element or the change that this text names. A link's own id always wins.

    Beside a link, that is `gen:ID`, `bus:NODE`, `load:ID`, `shunt:ID`, `hvdc:ID`, `windings:I-J-K` for a three-winding
    transformer, or `end:LINK@NODE` for a link that opens only at that node. The changes are `close:LINK`,
    `load-change:NODE:MW` and `gen-change:ID:MW`, where a rise is positive.
    """
    if isinstance(text, str) and ":" in text and not is_link_id(grid, text):
        kind, _, name = text.partition(":")
        if find := _KINDS.get(kind.strip().lower()):
            return find(grid, name.strip())
    links = find_circuits(grid, text, hints=hints)
    return link_member(grid, links[0]) if len(links) == 1 else Member(grid.links.lines[links[0]], links)


def equipment_at(grid: Grid, node: int) -> list[Member]:
    """List the loads, the shunts and the HVDC lines that can fail at this node."""
    row, network = int(grid.network.in_service.node_rows[node]), grid.network
    members = [Member(name, equipment=(item,)) for name, item in _attached_by_node(grid).get(row, ())]
    return members + [_hvdc(grid, network.hvdc.ids[line]) for line in _hvdc_at(grid, node)]


def all_equipment(grid: Grid) -> list[Member]:
    """List every load, shunt and HVDC line that can fail."""
    members = [
        Member(f"{kind}:{name}", equipment=(item,))
        for kind, known in _attached(grid).items()
        for name, item in known.items()
    ]
    return members + [_hvdc(grid, grid.network.hvdc.ids[line]) for line in scheduled_hvdc(grid)]


def equipment_nodes(grid: Grid, item: Equipment) -> list[int]:
    """Give the node at which a piece of equipment stands, or the two ends of an HVDC line."""
    lines, live = grid.network.hvdc, grid.network.in_service.node_rows
    rows = (
        [lines.start[item.row], lines.end[item.row]]
        if item.table == "hvdc"
        else [_table(grid, item.table).node[item.row]]
    )
    return [int(live.searchsorted(row)) for row in rows if grid.network.nodes.in_service[row]]


def find_generator(grid: Grid, name: str) -> int:
    known = _generator_by_id(grid)
    if (unit := known.get(name, known.get(name.removesuffix("/1")))) is None:
        raise UnknownNameError(f"{grid.name} has no running generator '{shorten(name)}'.{suggest(name, known)}")
    return unit


@per_network
def _generator_by_id(grid: Grid) -> dict[str, int]:
    return {name: unit for unit, name in enumerate(grid.generator_ids)}


def _bus(grid: Grid, name: str) -> Member:
    """An HVDC line stops at both ends when one of its buses fails."""
    node = find_node(grid, name)
    links = _links_at(grid, node)
    parts = [_hvdc(grid, grid.network.hvdc.ids[line]) for line in _hvdc_at(grid, node)]
    equipment = Contingency((*parts, *Contingency.of_links(grid, links).members)).equipment
    return Member(f"bus:{grid.node_ids[node]}", links, node=node, equipment=tuple(equipment))


def _table(grid: Grid, table: Table) -> Attached:
    return (
        named_loads(grid)
        if table == "loads"
        else named_shunts(grid)
        if table == "shunts"
        else grid.network.compensators
    )


@per_grid
def _attached(grid: Grid) -> dict[str, dict[str, Equipment]]:
    """Give the loads and the shunts in service by their ids. An SVC or a STATCOM counts as a shunt."""
    found: dict[str, dict[str, Equipment]] = {"load": {}, "shunt": {}}
    tables: tuple[Table, ...] = "loads", "shunts", "compensators"
    for table in tables:
        units, known = _table(grid, table), found["load" if table == "loads" else "shunt"]
        for row in units.among(grid.network.nodes.in_service)[1].tolist():
            if table != "compensators" or grid.network.compensators.kinds[row] not in ("converter", "boundary"):
                name = units.ids[row]
                known[f"{name}/{table}" if name in known else name] = Equipment(table, row)
    return found


@per_grid
def _attached_by_node(grid: Grid) -> dict[int, list[tuple[str, Equipment]]]:
    by_node: dict[int, list[tuple[str, Equipment]]] = {}
    for kind, known in _attached(grid).items():
        for name, item in known.items():
            by_node.setdefault(int(_table(grid, item.table).node[item.row]), []).append((f"{kind}:{name}", item))
    return by_node


def _load_or_shunt(kind: str) -> Callable[[Grid, str], Member]:
    def find(grid: Grid, name: str) -> Member:
        known = _attached(grid)[kind]
        if (own := name if name in known else name.removesuffix("/1")) not in known:
            raise UnknownNameError(f"{grid.name} has no {kind} '{shorten(name)}' in service.{suggest(name, known)}")
        return Member(f"{kind}:{own}", equipment=(known[own],))

    return find


def _hvdc(grid: Grid, name: str) -> Member:
    lines = grid.network.hvdc
    known = {lines.ids[line]: line for line in scheduled_hvdc(grid)}
    if name not in known:
        raise UnknownNameError(f"{grid.name} has no HVDC line '{shorten(name)}' in service.{suggest(name, known)}")
    return Member(f"hvdc:{name}", equipment=(Equipment("hvdc", known[name]), *_converters(grid, known[name])))


def scheduled_hvdc(grid: Grid) -> list[int]:
    """Give the rows of the HVDC lines in service that have a fixed schedule."""
    return np.flatnonzero(grid.network.hvdc.in_service & (grid.network.hvdc.link < 0)).tolist()


def _hvdc_at(grid: Grid, node: int) -> list[int]:
    lines, row = grid.network.hvdc, grid.network.in_service.node_rows[node]
    return [line for line in scheduled_hvdc(grid) if row in (lines.start[line], lines.end[line])]


def _converters(grid: Grid, line: int) -> list[Equipment]:
    name = grid.network.hvdc.ids[line]
    return [Equipment("compensators", row) for row, of in enumerate(grid.network.compensators.hvdc) if of == name]


def _open_end(grid: Grid, text: str) -> Member:
    name, _, end = text.rpartition("@")
    if not name:
        raise UnknownNameError(
            f"'end:{shorten(text)}' must name a {grid.words.link} and the node where it opens, as end:LINK@NODE."
        )
    link, node = find_link(grid, name), find_node(grid, end.strip())
    ends = int(grid.links.start[link]), int(grid.links.end[link])
    if node not in ends:
        raise UnknownNameError(
            f"{capital(grid.words.link)} {grid.link_ids[link]} has no end at node {grid.node_ids[node]}."
        )
    member = link_member(grid, link)
    return replace(member, name=f"end:{member.name}@{grid.node_ids[node]}", energised_from=sum(ends) - node)


def _closing(grid: Grid, name: str) -> Member:
    rows_to_close(grid, name)
    return Member(f"close:{name}", actions=(SwitchOn(name),))


def _load_change(grid: Grid, text: str) -> Member:
    """The load keeps its power factor."""
    name, change = _with_amount("load-change:NODE", text)
    node, totals = find_node(grid, name), grid.point.nodes
    reactive = change * totals.reactive_load[node] / totals.load[node] if totals.load[node] > 0 else 0.0
    return Member(f"load-change:{name}:{change:.10g}", actions=(ShedLoad(name, -change, -float(reactive)),))


def _output_change(grid: Grid, text: str) -> Member:
    name, change = _with_amount("gen-change:ID", text)
    name = grid.generator_ids[find_generator(grid, name)]
    return Member(f"gen-change:{name}:{change:.10g}", actions=(MoveGenerator(name, change),))


def _with_amount(form: str, text: str) -> tuple[str, float]:
    name, _, amount = text.rpartition(":")
    try:
        if name and math.isfinite(change := float(amount)):
            return name.strip(), change
    except ValueError:
        pass
    raise UnknownNameError(f"'{shorten(text)}' does not end in a number of MW. Write {form}:MW, such as -50.")


def _links_at(grid: Grid, node: int) -> tuple[int, ...]:
    return tuple(np.flatnonzero((grid.links.start == node) | (grid.links.end == node)).tolist())


def _windings(grid: Grid, name: str) -> Member:
    """Find the links at the star point of a three-winding transformer, whose buses may be given in any order."""
    buses, _, circuit = name.partition("/")
    for node, star in enumerate(grid.node_ids):
        if star.startswith("star:"):
            its_buses, _, its_circuit = star.removeprefix("star:").partition("/")
            if sorted(its_buses.split("-")) == sorted(buses.split("-")) and (its_circuit or "1") == (circuit or "1"):
                return Member(f"windings:{name}", _links_at(grid, node))
    raise UnknownNameError(f"{grid.name} has no three-winding transformer {shorten(name)} in service.")


_KINDS: Mapping[str, Callable[[Grid, str], Member]] = {
    **dict.fromkeys(("bus", "node"), _bus),
    **dict.fromkeys(("gen", "generator"), lambda grid, name: generator_member(grid, find_generator(grid, name))),
    "load": _load_or_shunt("load"),
    "shunt": _load_or_shunt("shunt"),
    "hvdc": _hvdc,
    "windings": _windings,
    "end": _open_end,
    "close": _closing,
    "load-change": _load_change,
    "gen-change": _output_change,
}
