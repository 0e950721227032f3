"""A contingency: the links, generators and buses that fail together."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cofail.errors import UnknownNameError
from cofail.model.grid import Grid, per_network
from cofail.model.names import find_circuits, find_node, is_link_id, shorten, suggest


@dataclass(frozen=True)
class Member:
    """One element that fails. Its numbers are positions among the elements in service."""

    name: str
    """The id of a link or a whole line, `gen:ID`, `bus:NODE`, or `windings:I-J-K` for a three-winding transformer."""
    links: tuple[int, ...] = ()
    """The links that go out with it."""
    generator: int | None = None
    node: int | None = None

    @property
    def is_link(self) -> bool:
        return len(self.links) == 1 and self.node is None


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
    return Member(grid.link_ids[link], (int(link),))


def generator_member(grid: Grid, unit: int) -> Member:
    return Member(f"gen:{grid.generator_ids[unit]}", generator=int(unit))


def find_contingency(grid: Grid, names: Iterable[str] | str, title: str = "") -> Contingency:
    """Naming an element twice is an error, because a second circuit may have been meant."""
    found: dict[Member, str] = {}
    for name in [names] if isinstance(names, str) else names:
        member = find_member(grid, name)
        if member in found:
            what = f"Link {member.name}" if member.is_link else member.name
            hint = " A second circuit between the same nodes ends in /2." if member.is_link else ""
            raise UnknownNameError(f"{what} is named twice, as '{found[member]}' and '{name}'.{hint}")
        found[member] = name
    return Contingency(tuple(found), title)


def find_member(grid: Grid, text: str, *, hints: bool = True) -> Member:
    """Find the link, the `gen:ID` or the `bus:NODE` that this text names. A link's own id always wins."""
    if isinstance(text, str) and ":" in text and not is_link_id(grid, text):
        kind, _, name = text.partition(":")
        kind, name = kind.strip().lower(), name.strip()
        if kind in ("bus", "node"):
            node = find_node(grid, name)
            return Member(f"bus:{grid.node_ids[node]}", _links_at(grid, node), node=node)
        if kind in ("gen", "generator"):
            return generator_member(grid, find_generator(grid, name))
        if kind == "windings":
            return Member(f"windings:{name}", _windings(grid, name))
    links = find_circuits(grid, text, hints=hints)
    return link_member(grid, links[0]) if len(links) == 1 else Member(grid.links.lines[links[0]], links)


def find_generator(grid: Grid, name: str) -> int:
    known = _generator_by_id(grid)
    if (unit := known.get(name, known.get(name.removesuffix("/1")))) is None:
        raise UnknownNameError(f"{grid.name} has no running generator '{shorten(name)}'.{suggest(name, known)}")
    return unit


@per_network
def _generator_by_id(grid: Grid) -> dict[str, int]:
    return {name: unit for unit, name in enumerate(grid.generator_ids)}


def _links_at(grid: Grid, node: int) -> tuple[int, ...]:
    return tuple(np.flatnonzero((grid.links.start == node) | (grid.links.end == node)).tolist())


def _windings(grid: Grid, name: str) -> tuple[int, ...]:
    """Find the links at the star point of a three-winding transformer, whose buses may be given in any order."""
    buses, _, circuit = name.partition("/")
    for node, star in enumerate(grid.node_ids):
        if star.startswith("star:"):
            its_buses, _, its_circuit = star.removeprefix("star:").partition("/")
            if sorted(its_buses.split("-")) == sorted(buses.split("-")) and (its_circuit or "1") == (circuit or "1"):
                return _links_at(grid, node)
    raise UnknownNameError(f"{grid.name} has no three-winding transformer {shorten(name)} in service.")
