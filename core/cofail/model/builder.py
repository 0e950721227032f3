"""The one way from a source's elements to a validated Grid: naming, status, references and warnings."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cofail.arrays import frozen
from cofail.errors import GridError
from cofail.model.grid import Generators, Grid, Links, Nodes
from cofail.model.names import spellings
from cofail.model.references import with_references
from cofail.model.validate import validate
from cofail.model.words import Words, count, listing


@dataclass(slots=True)
class Node:
    id: str
    load: float = 0.0
    name: str = ""
    area: str = ""
    kv: float = math.nan
    x: float = math.nan
    y: float = math.nan
    reference: bool = False
    angle: float = 0.0
    in_service: bool = True
    transfer: float = 0.0
    internal: bool = False
    """Made by the reader, as a transformer's star point is. It needs no mention when it is left out."""


@dataclass(slots=True)
class Link:
    start: str
    end: str
    strength: float
    """Infinite for an ideal tie."""
    ratings: Mapping[str, float] = field(default_factory=dict)
    """By set (A, B, C). Zero, infinite or absent means unrated."""
    shift: float = 0.0
    length: float = math.nan
    name: str = ""
    """The source's own name for it, if any."""
    kind: str = "line"
    """Qualifies `name` where names collide."""
    circuit: str = ""
    in_service: bool = True


@dataclass(slots=True)
class Generator:
    node: str
    output: float
    minimum: float = math.nan
    maximum: float = math.nan
    name: str = ""


def strength_of(reactance: float, base: float = 1.0) -> float:
    """`base / reactance`, and an ideal tie at zero."""
    return math.inf if reactance == 0 else base / reactance


class GridBuilder:
    """Add nodes first, then the rest. Add every row of the branch table in order, in service or not."""

    def __init__(self, name: str, words: Words | None = None) -> None:
        self.name = name
        self.words = words or Words()
        self.nodes: dict[str, Node] = {}
        self.links: list[Link] = []
        self.generators: list[Generator] = []
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def add_node(self, node: Node) -> None:
        if node.id in self.nodes:
            raise GridError(f"{self.name}: node {node.id} is defined twice.")
        self.nodes[node.id] = node

    def add_link(self, link: Link) -> None:
        self.links.append(link)
        for end in (link.start, link.end):
            if end not in self.nodes:
                self.node(end, f"link {link.name or f'{link.start}-{link.end}'} (row {len(self.links)})")

    def add_generator(self, generator: Generator) -> None:
        """A running one."""
        self.node(generator.node, f"generator {generator.name}".rstrip())
        self.generators.append(generator)

    def add_injection(self, node: str, injection: float) -> None:
        """For sources that give only a net value: a source with no headroom, or a load."""
        if injection > 0:
            self.add_generator(Generator(node, injection))
        else:
            self.node(node, "an injection").load -= injection

    def add_transfer(self, start: str, end: str, sent: float, received: float | None = None) -> None:
        """An HVDC link in service: a fixed injection at each end."""
        what = f"the HVDC link {start}-{end}"
        sender, receiver = self.node(start, what), self.node(end, what)
        if sender.in_service and receiver.in_service:
            sender.transfer -= sent
            receiver.transfer += sent if received is None else received
        else:
            self.warn(f"Left out {what}, which ends at a node out of service.")

    def node(self, name: str, wanted_by: str) -> Node:
        if name not in self.nodes:
            raise GridError(f"{self.name}: {wanted_by} is attached to node {name}, which is not defined.")
        return self.nodes[name]

    def build(self, *, source: str = "", geographic: bool = False, wraps: bool = False) -> Grid:
        live = [node for node in self.nodes.values() if node.in_service]
        if not live:
            raise GridError(f"{self.name}: there is no node in service.")
        index = {node.id: position for position, node in enumerate(live)}
        links, switched_off = self._links(index)
        grid = Grid(
            name=self.name,
            nodes=_nodes(live),
            links=links,
            generators=self._generators(index),
            words=self.words,
            source=source,
            geographic=geographic,
            wraps=wraps,
            switched_off=switched_off,
        )
        warnings = (*self.warnings, *self._left_out(index))
        with np.errstate(all="ignore"):
            return validate(with_references(replace(grid, warnings=warnings)))

    def _links(self, index: dict[str, int]) -> tuple[Links, dict[str, str]]:
        circuits, first = _circuits(self.links)
        ids = _link_ids(self.links, circuits, first)
        rows, switched_off = [], {}
        for row, link in enumerate(self.links):
            if link.in_service and link.start in index and link.end in index and link.start != link.end:
                rows.append(row)
            else:
                names = [ids[row], *spellings(link.start, link.end, circuits[row], first[row], row + 1)]
                switched_off.update(dict.fromkeys(names, ids[row]))
        live = [self.links[row] for row in rows]
        sets = {
            name: frozen([link.ratings.get(name, 0) or math.inf for link in live])
            for name in sorted({name for link in live for name in link.ratings}) or ["A"]
        }
        links = Links(
            ids=tuple(ids[row] for row in rows),
            rows=np.array(rows, dtype=np.intp) + 1,
            circuits=tuple(circuits[row] for row in rows),
            first=np.array([first[row] for row in rows], dtype=bool),
            start=np.array([index[link.start] for link in live], dtype=np.intp),
            end=np.array([index[link.end] for link in live], dtype=np.intp),
            strength=frozen([math.inf if math.isinf(link.strength) else link.strength for link in live]),
            shift=frozen([link.shift for link in live]),
            length=frozen([link.length for link in live]),
            rating=next(iter(sets.values())),
            rating_sets=sets,
            monitored=np.ones(len(live), dtype=bool),
        )
        return links, switched_off

    def _generators(self, index: dict[str, int]) -> Generators:
        live = [unit for unit in self.generators if unit.node in index]
        seen: Counter[str] = Counter()
        ids = []
        for unit in live:
            name = unit.name or unit.node
            seen[name] += 1
            ids.append(name if seen[name] == 1 else f"{name}/{seen[name]}")
        return Generators(
            ids=tuple(ids),
            node=np.array([index[unit.node] for unit in live], dtype=np.intp),
            output=frozen([unit.output for unit in live]),
            minimum=frozen([unit.minimum if math.isfinite(unit.minimum) else math.nan for unit in live]),
            maximum=frozen([unit.maximum if math.isfinite(unit.maximum) else math.nan for unit in live]),
        )

    def _left_out(self, index: dict[str, int]) -> list[str]:
        notes = []
        if dead := [node for node in self.nodes.values() if not (node.in_service or node.internal)]:
            load = sum(node.load for node in dead)
            output = sum(unit.output for unit in self.generators if unit.node not in index)
            n_links = sum(k.in_service and not (k.start in index and k.end in index) for k in self.links)
            notes.append(
                f"Left out {count(len(dead), 'isolated node')} ({listing([node.id for node in dead])}), with "
                f"{count(n_links, 'link')}, {self.words.amount(load)} of {self.words.demand} and "
                f"{self.words.amount(output)} of {self.words.supply}."
            )
        loops = [k.name or f"{k.start}-{k.end}" for k in self.links if k.in_service and k.start == k.end]
        if loops:
            notes.append(f"Left out {listing(loops)}: a link from a node to itself moves nothing.")
        return notes


def _nodes(live: list[Node]) -> Nodes:
    return Nodes(
        ids=tuple(node.id for node in live),
        names=tuple(node.name for node in live),
        areas=tuple(node.area for node in live),
        kv=frozen([node.kv for node in live]),
        load=frozen([node.load for node in live]),
        transfer=frozen([node.transfer for node in live]),
        reference=np.array([node.reference for node in live], dtype=bool),
        angle=frozen([node.angle if node.reference else 0.0 for node in live]),
        x=frozen([node.x for node in live]),
        y=frozen([node.y for node in live]),
    )


def _circuits(links: list[Link]) -> tuple[list[str], list[bool]]:
    """Each row's circuit, and whether it is the one that a bare `FROM-TO` means."""
    groups = defaultdict(list)
    for row, link in enumerate(links):
        groups[min(link.start, link.end), max(link.start, link.end)].append(row)
    circuits, first = [""] * len(links), [False] * len(links)
    for rows in groups.values():
        given = [links[row].circuit for row in rows]
        if not all(given) or len(set(given)) < len(given):
            given = [str(position + 1) for position in range(len(rows))]
        for row, circuit in zip(rows, given, strict=True):
            circuits[row] = circuit
        first[rows[given.index("1") if "1" in given else 0]] = True
    return circuits, first


def _link_ids(links: list[Link], circuits: list[str], first: list[bool]) -> list[str]:
    ids = [
        link.name or f"{link.start}-{link.end}{'' if is_first else f'/{circuit}'}"
        for link, circuit, is_first in zip(links, circuits, first, strict=True)
    ]
    uses = Counter(ids)
    kinds = defaultdict(set)
    for name, link in zip(ids, links, strict=True):
        if uses[name] > 1:
            kinds[name].add(link.kind)
    ids = [f"{k.kind}:{name}" if len(kinds.get(name, ())) > 1 else name for name, k in zip(ids, links, strict=True)]
    uses = Counter(ids)
    return [name if uses[name] == 1 else f"{name}@{row + 1}" for row, name in enumerate(ids)]
