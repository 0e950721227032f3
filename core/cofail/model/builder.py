"""The one way from a source's elements to a validated Grid: naming, status, references and warnings."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from cofail.errors import GridError
from cofail.model.elements import Compensator, HvdcLine, Load, Shunt, TapChanger
from cofail.model.equipment import OWN_NODE, Compensators, HvdcLines, Loads, Regulating, Shunts, TapChangers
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
    min_emergency_voltage: float = math.nan
    max_emergency_voltage: float = math.nan
    area_name: str = ""
    zone: str = ""
    owner: str = ""
    level: str = ""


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
    current_rated: bool = False
    limit_weights: Mapping[str, float] = field(default_factory=dict)
    section_of: str = ""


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
    external: bool = False
    cost_polynomial: tuple[float, ...] = ()
    cost_points: tuple[float, ...] = ()
    regulated: str = ""
    """Empty for its own node."""
    reactive_key: float = math.nan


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
        self.loads: list[Load] = []
        self.shunts: list[Shunt] = []
        self.compensators: list[Compensator] = []
        self.hvdc: list[HvdcLine] = []
        self.tap_changers: list[TapChanger] = []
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

    def add_load(self, load: Load) -> None:
        node = self.node(load.node, f"load {load.name}".rstrip())
        self.loads.append(load)
        if load.in_service:
            node.load += load.active
            node.reactive_load += load.reactive

    def add_shunt(self, shunt: Shunt) -> None:
        node = self.node(shunt.node, f"shunt {shunt.name}".rstrip())
        self.shunts.append(shunt)
        if shunt.in_service:
            node.conductance += shunt.conductance
            node.susceptance += shunt.susceptance

    def add_hvdc(self, line: HvdcLine, *converters: Compensator) -> None:
        """Add a line in service, as a fixed injection at each end, with those of its converters that hold a voltage."""
        what = f"the HVDC link {line.start}-{line.end}"
        sender, receiver = self.node(line.start, what), self.node(line.end, what)
        line.in_service = sender.in_service and receiver.in_service
        name, taken = line.name or f"{line.start}-{line.end}", {other.name for other in self.hvdc}
        line.name = next(
            free for n in range(1, len(taken) + 2) if (free := f"{name}/{n}" if n > 1 else name) not in taken
        )
        self.hvdc.append(line)
        self.compensators += [replace(unit, hvdc=line.name, in_service=line.in_service) for unit in converters]
        if not line.in_service:
            self.warn(f"Left out {what}, which ends at a node out of service.")
            return
        sender.transfer -= line.sent
        receiver.transfer += line.received
        sender.reactive_load += line.start_reactive
        receiver.reactive_load += line.end_reactive

    def node(self, name: str, wanted_by: str) -> Node:
        if name not in self.nodes:
            raise GridError(f"{self.name}: {wanted_by} is attached to node {name}, which is not defined.")
        return self.nodes[name]

    def build(self, *, source: str = "", geographic: bool = False, wraps: bool = False) -> Grid:
        nodes, links = list(self.nodes.values()), self.links
        if not any(node.in_service for node in nodes):
            raise GridError(f"{self.name}: there is no node in service.")
        index = {name: position for position, name in enumerate(self.nodes)}
        circuits, first = _circuits(links)
        network = Network(
            _table(Nodes, nodes, busbar_of=None, drawn_x=None, drawn_y=None),
            _table(
                Links,
                links,
                ids=_link_ids(links, circuits, first),
                rows=np.arange(len(links)) + 1,
                circuits=circuits,
                lines=None,
                twin_of=None,
                outage_rate=None,
                repair_hours=None,
                in_maintenance=None,
                first=first,
                start=[index[link.start] for link in links],
                end=[index[link.end] for link in links],
                limit_weights=_limit_weights(links),
            ),
            self._attached(Generators, self.generators, index),
            self._attached(Loads, self.loads, index),
            self._attached(Shunts, self.shunts, index),
            self._attached(Compensators, self.compensators, index),
            _table(
                HvdcLines,
                self.hvdc,
                ids=[line.name for line in self.hvdc],
                start=[index[line.start] for line in self.hvdc],
                end=[index[line.end] for line in self.hvdc],
            ),
            _table(TapChangers, self.tap_changers, regulated=_regulated(self.tap_changers, index)),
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
            _table(NodeStates, list(self.nodes.values()), outdated=None, taker=None, reserved=None),
            _table(LinkStates, links, rating_sets=sets),
            _table(GeneratorStates, units, **limits),
        )

    def _attached(self, kind: type[T], units: Sequence[Any], index: Mapping[str, int]) -> T:
        remote = {"regulated": _regulated(units, index)} if issubclass(kind, Regulating) else {}
        return _table(kind, units, ids=self._ids(units), node=[index[unit.node] for unit in units], **remote)

    def _ids(self, units: Sequence[Any]) -> list[str]:
        """Number the units that share a name. Those in service come first, so that the others change no id."""
        seen: Counter[str] = Counter()
        ids = [""] * len(units)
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
        if name not in given and not name.startswith("watched"):  # no grid file sets those
            values = attribute.pack(list(map(attrgetter(attribute.singular or name), elements)))
            given[name] = None if attribute.is_default(values) else values
    return kind(**given)


def _regulated(units: Sequence[Any], index: Mapping[str, int]) -> list[int]:
    return [index[unit.regulated] if unit.regulated else OWN_NODE for unit in units]


def _limit_weights(links: list[Link]) -> dict[str, list[float]] | None:
    names = sorted({name for link in links for name in link.limit_weights})
    return {name: [link.limit_weights.get(name, 0.0) for link in links] for name in names} or None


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
