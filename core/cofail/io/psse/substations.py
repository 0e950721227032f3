"""Node-breaker data. Where open switches split a bus, each part becomes a node of its own."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cofail.errors import GridError
from cofail.io.power import set_circuit
from cofail.io.psse.case import Line, RawCase, Substation
from cofail.model.builder import GridBuilder, Link, Node
from cofail.model.connectivity import components
from cofail.model.words import listing

_KINDS = {"L": "load", "F": "fixed shunt", "M": "generator", "B": "branch", "2": "branch", "3": "branch"}
_KINDS |= {"I": "induction machine", "D": "DC", "V": "DC", "A": "FACTS", "S": "switched shunt"}

_Key = tuple[str, ...]


class Terminals:
    """Finds the node that each piece of equipment is attached to."""

    def __init__(self, builder: GridBuilder, case: RawCase) -> None:
        self._builder, self._moved, self.ties = builder, dict[_Key, str](), list[Link]()
        self._is_change = case.is_change
        self.is_solved = len({node.angle for node in builder.nodes.values()}) > 1
        """Whether the buses hold a solution."""
        self._parted: dict[str, None] = {}
        for substation in case.substations:
            self._add(substation)
        if self._parted:
            builder.warn(
                f"Open switches split bus {listing(list(self._parted))}. The main part of a split bus keeps its "
                "number, and each other part is named BUS:NODE."
            )

    def node(self, line: Line, bus: str, kind: str = "", name: str = "", *others: str) -> Node:
        if bus not in self._builder.nodes:
            hint = " The file holds changes to another case (IC = 1). Save the whole case." if self._is_change else ""
            raise GridError(f"{line.place}: bus {bus} is not defined.{hint}")
        return self._builder.nodes[self._moved.get((bus, kind, name, *sorted(others)), bus)]

    def regulated(self, line: Line, at: int, node: Node) -> str:
        """Read the bus that a unit at this node regulates. As in PSS/E, it is the unit's own if no other can be."""
        bus = str(abs(line.code(at, "the regulated bus", 0)))
        held = self._builder.nodes.get(bus)
        return bus if held and bus != node.id.partition(":")[0] and held.in_service and not held.reference else ""

    def _add(self, substation: Substation) -> None:
        place = {line.code(0, "the node"): k for k, line in enumerate(substation.nodes)}

        def at(line: Line, field: int) -> int:
            if (number := line.code(field, "the node")) not in place:
                raise GridError(f"{line.place}: this substation has no node {number}.")
            return place[number]

        buses, live = [self.node(line, line.bus(2)) for line in substation.nodes], [n.on(3) for n in substation.nodes]
        latitude, longitude = (substation.head.number(k, "a coordinate", 0) for k in (2, 3))
        for bus in buses if latitude or longitude else ():
            bus.x, bus.y = longitude, latitude
        closed = [(at(s, 0), at(s, 1), s) for s in substation.switches if s.code(5, "the status", 1, range(3))]
        closed = [(a, b, line) for a, b, line in closed if live[a] and live[b]]
        within = np.array([(a, b) for a, b, _ in closed if buses[a] is buses[b]], dtype=np.intp).reshape(-1, 2)
        part = components(len(buses), *within.T)[1].tolist() if buses else []
        names: dict[str, dict[int, str]] = defaultdict(dict)
        numbered: set[str] = set()

        def node_of(k: int) -> str:
            """The first part of a bus that is asked for keeps the bus's number."""
            bus, known = buses[k], names[buses[k].id]
            if part[k] not in known:
                known[part[k]] = bus.id
                if not live[k] or bus.id in numbered:
                    known[part[k]] = name = f"{bus.id}:{substation.nodes[k].text(0)}"
                    self._builder.add_node(
                        replace(bus, id=name, reference=False, in_service=bus.in_service and live[k])
                    )
                    self._parted[bus.id] = None
                else:
                    numbered.add(bus.id)
            return known[part[k]]

        # The part with the most branches comes first, or at a reference bus the one with a generator.
        used = [(at(line, 1), _KINDS.get(line.text(2).upper(), ""), line) for line in substation.terminals]
        weight: dict[int, int] = defaultdict(int)
        for k, kind, _ in used:
            weight[part[k]] += (kind == "branch") + 1000 * (kind == "generator" and buses[k].reference)
        for k, kind, line in sorted(used, key=lambda item: -weight[part[item[0]]]):
            others = [line.bus(field) for field in range(3, len(line.fields) - 1) if line.text(field, "0") != "0"]
            self._moved[buses[k].id, kind, line.fields[-1], *sorted(others)] = node_of(k)
        for a, b, line in closed:
            if buses[a] is not buses[b]:
                ratings = {name: line.number(8 + k, "a rating", 0) for k, name in enumerate("ABC")}
                tie = Link(node_of(a), node_of(b), ratings=ratings, name=line.text(3), kind="switch")
                set_circuit(tie, 0j)
                self.ties.append(tie)
