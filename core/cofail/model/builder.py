"""The one way from a source's elements to a validated Grid: naming, status, references and warnings."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from cofail.errors import GridError
from cofail.model.grid import Grid
from cofail.model.network import Generators, Links, Network, Nodes
from cofail.model.point import GeneratorStates, LinkStates, NodeStates, OperatingPoint
from cofail.model.references import with_references
from cofail.model.schema import Columns
from cofail.model.validate import validate
from cofail.model.words import Words, count, listing

T = TypeVar("T", bound=Columns)


@dataclass(slots=True)
class Node:
    """One row of `Nodes` and `NodeStates`, which explain the fields and give their units."""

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
    reactive_load: float = 0.0
    conductance: float = 0.0
    susceptance: float = 0.0
    ac_conductance: float = 0.0
    ward_voltage: float = math.nan
    ward_resistance: float = 0.0
    ward_reactance: float = 0.0
    voltage: float = math.nan
    min_voltage: float = math.nan
    max_voltage: float = math.nan


@dataclass(slots=True)
class Link:
    """One row of `Links` and `LinkStates`."""

    start: str
    end: str
    strength: float = math.nan
    """Leave it out where it follows from the reactance and the tap. It is infinite for an ideal tie."""
    ratings: Mapping[str, float] = field(default_factory=dict)
    """By set (A, B, C). Zero, infinite or absent means unrated."""
    shift: float = 0.0
    length: float = math.nan
    name: str = ""
    """The source's own name for the link, if it has one."""
    kind: str = "line"
    """Such as `line`, `transformer` or `switch`. It qualifies `name` where names collide."""
    circuit: str = ""
    in_service: bool = True
    n_circuits: float = 1.0
    base_mva: float = 100.0
    resistance: float = math.nan
    reactance: float = math.nan
    charging: float = 0.0
    tap: float = 1.0
    start_conductance: float = 0.0
    start_susceptance: float = 0.0
    end_conductance: float = 0.0
    end_susceptance: float = 0.0
    energised_from: str = ""


@dataclass(slots=True)
class Generator:
    """One row of `Generators` and `GeneratorStates`."""

    node: str
    output: float
    minimum: float = math.nan
    maximum: float = math.nan
    name: str = ""
    """Its id. By default that of its node."""
    in_service: bool = True
    title: str = ""
    fuel: str = ""
    setpoint: float = math.nan
    reactive_output: float = 0.0
    min_reactive: float = -math.inf
    max_reactive: float = math.inf
    cost_polynomial: tuple[float, ...] = ()
    cost_points: tuple[float, ...] = ()


def strength_of(reactance: float, base: float = 1.0) -> float:
    """Give `base / reactance`. A reactance of zero is an ideal tie, whose strength is infinite."""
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
        self.ac_notes: list[str] = []
        """Warnings that only an AC study shows."""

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
        self.node(generator.node, f"generator {generator.name}".rstrip())
        self.generators.append(generator)

    def add_injection(self, node: str, injection: float) -> None:
        """Add a net injection: as a generator with no headroom if it is positive, and else as a load."""
        if injection > 0:
            self.add_generator(Generator(node, injection))
        else:
            self.node(node, "an injection").load -= injection

    def add_transfer(self, start: str, end: str, sent: float, received: float | None = None) -> None:
        """Add an HVDC link that is in service, as a fixed injection at each end."""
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
        nodes, links, units = list(self.nodes.values()), self.links, self.generators
        if not any(node.in_service for node in nodes):
            raise GridError(f"{self.name}: there is no node in service.")
        index = {name: position for position, name in enumerate(self.nodes)}
        circuits, first = _circuits(links)
        network = Network(
            _table(Nodes, nodes, drawn_x=None, drawn_y=None),
            _table(
                Links,
                links,
                ids=_link_ids(links, circuits, first),
                rows=np.arange(len(links)) + 1,
                circuits=circuits,
                first=first,
                start=[index[link.start] for link in links],
                end=[index[link.end] for link in links],
            ),
            _table(Generators, units, ids=self._generator_ids(), node=[index[unit.node] for unit in units]),
            geographic=geographic,
            wraps=wraps,
            ac_notes=tuple(self.ac_notes),
        )
        grid = Grid(self.name, network, self.operating_point(), self.words, source)
        with np.errstate(all="ignore"):
            network, notes = with_references(network, grid.generation, self.words)
            return validate(replace(grid, network=network, notes=(*self.warnings, *self._left_out(), *notes)))

    def operating_point(self) -> OperatingPoint:
        """Collect the loads, the dispatch and the ratings as they are now."""
        links, units = self.links, self.generators
        in_use = [link for link in links if link.in_service]
        sets = {
            name: [link.ratings.get(name, 0) or math.inf for link in links]
            for name in sorted({name for link in in_use for name in link.ratings}) or ["A"]
        }
        limits = {
            key: [value if math.isfinite(value := getattr(unit, key)) else math.nan for unit in units]
            for key in ("minimum", "maximum")
        }
        return OperatingPoint(
            _table(NodeStates, list(self.nodes.values())),
            _table(LinkStates, links, rating_sets=sets),
            _table(GeneratorStates, units, **limits),
        )

    def _generator_ids(self) -> list[str]:
        """Number the generators that share a name. Those in service come first, so that the others change no id."""
        seen: Counter[str] = Counter()
        units, ids = self.generators, [""] * len(self.generators)
        running = [unit.in_service and self.nodes[unit.node].in_service for unit in units]
        for row in sorted(range(len(units)), key=lambda row: not running[row]):
            name = units[row].name or units[row].node
            seen[name] += 1
            ids[row] = name if seen[name] == 1 else f"{name}/{seen[name]}"
        return ids

    def _left_out(self) -> list[str]:
        notes, nodes = [], self.nodes
        if dead := [node for node in nodes.values() if not (node.in_service or node.internal)]:
            load = sum(node.load + node.conductance for node in dead)
            output = sum(unit.output for unit in self.generators if unit.in_service and not nodes[unit.node].in_service)
            n_links = sum(
                k.in_service and not (nodes[k.start].in_service and nodes[k.end].in_service) for k in self.links
            )
            notes.append(
                f"Left out {count(len(dead), 'isolated node')} ({listing([node.id for node in dead])}), with "
                f"{count(n_links, 'link')}, {self.words.amount(load)} of {self.words.demand} and "
                f"{self.words.amount(output)} of {self.words.supply}."
            )
        loops = [k.name or f"{k.start}-{k.end}" for k in self.links if k.in_service and k.start == k.end]
        if loops:
            notes.append(f"Left out {listing(loops)}: a link from a node to itself carries no flow.")
        return notes


def _table(kind: type[T], elements: Sequence[Any], **given: Any) -> T:
    """Make a table from the elements' fields of the same names, apart from the columns that are given."""
    for name, attribute in kind.attributes().items():
        if name not in given:
            values = attribute.pack(list(map(attrgetter(attribute.singular or name), elements)))
            given[name] = None if attribute.is_default(values) else values
    return kind(**given)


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
