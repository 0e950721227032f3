"""Two- and three-winding transformers, in every unit that RAW allows."""

import math
from dataclasses import dataclass

import numpy as np

from cofail.errors import GridError
from cofail.io.power import rating_sets, star
from cofail.io.psse.sections import Line, Raw
from cofail.io.psse.substations import Terminals
from cofail.model.builder import GridBuilder, Link, Node, strength_of

_WINDING_OUT = {4: 0, 2: 1, 3: 2}


@dataclass(frozen=True)
class _Winding:
    node: str
    ratio: float
    """In per unit of its bus's base voltage."""
    angle: float
    ratings: dict[str, float]
    correction: complex


def add_transformers(builder: GridBuilder, raw: Raw, terminals: Terminals) -> None:
    tables = dict(_table(raw, record) for record in raw.records["impedance correction"])
    for head, impedances, *lines in raw.records["transformer"]:
        buses, circuit = [head.bus(k) for k in range(len(lines))], head.text(3, "1")
        status, name = (
            head.code(11, "the status", 1, range(5 if len(lines) == 3 else 2)),
            " ".join(head.text(10).split()),
        )
        windings = []
        for k, (bus, line) in enumerate(zip(buses, lines, strict=True)):
            node = terminals.node(head, bus, "branch", circuit, *buses[:k], *buses[k + 1 :])
            windings.append(_winding(raw, head, line, node, tables))
        if len(lines) == 2:
            first, second = windings
            reactance = (_impedance(raw, head, impedances, 0) * first.correction).imag * first.ratio * second.ratio
            link = Link(first.node, second.node, strength_of(reactance, raw.base), first.ratings, first.angle)
            link.name, link.kind, link.circuit, link.in_service = name, "transformer", circuit, status == 1
            builder.add_link(link)
            continue
        pairs, corrections = [_impedance(raw, head, impedances, k) for k in (0, 3, 6)], [w.correction for w in windings]
        if raw.revision >= 35 and head.code(21, "ZCOD", 0):
            legs = star(*(z * factor for z, factor in zip(pairs, corrections, strict=True)))
        else:
            legs = [z * factor for z, factor in zip(star(*pairs), corrections, strict=True)]
        label = f"{'-'.join(buses)}/{circuit}"
        live = [status != 0 and _WINDING_OUT.get(status) != k for k in range(3)]
        used = any(on and builder.nodes[w.node].in_service for on, w in zip(live, windings, strict=True))
        builder.add_node(Node(f"star:{label}", name=name, in_service=used, internal=True))
        for bus, winding, leg, on in zip(buses, windings, legs, live, strict=True):
            strength = strength_of(leg.imag * winding.ratio, raw.base)
            link = Link(winding.node, f"star:{label}", strength, winding.ratings, winding.angle)
            link.name, link.kind, link.in_service = f"{name or label}:{bus}", "transformer", on
            builder.add_link(link)


def _impedance(raw: Raw, head: Line, line: Line, at: int) -> complex:
    """On the system's base."""
    unit = head.code(5, "CZ", 1, range(1, 4))
    r, x = line.number(at, "R", 0), line.number(at + 1, "X")
    if unit == 1:
        return complex(r, x)
    if (own := line.number(at + 2, "the winding's MVA base", raw.base)) < 1e-9:
        raise GridError(f"{line.place}: the winding's MVA base is {own:g}, and must be above 0.")
    if unit == 3:  # the load loss in watts, and |Z|
        r /= 1e6 * own
        if abs(r) > abs(x):
            raise GridError(f"{line.place}: the load loss gives a resistance above the whole impedance.")
        x = math.copysign(math.sqrt(x * x - r * r), x)
    return complex(r, x) * raw.base / own


def _winding(raw: Raw, head: Line, line: Line, bus: Node, tables: dict[int, np.ndarray]) -> _Winding:
    unit = head.code(4, "CW", 1, range(1, 4))
    nominal = line.number(1, "NOMV", 0)
    ratio = given = line.number(0, "WINDV", bus.kv if unit == 2 else 1)
    if unit == 2 or (unit == 3 and nominal):
        if math.isnan(bus.kv):
            raise GridError(f"{line.place}: CW = {unit} needs the base voltage of bus {bus.id}, which is not given.")
        ratio *= (1 if unit == 2 else nominal) / bus.kv
    if ratio <= 0:
        raise GridError(f"{line.place}: the winding's ratio is {given:g}, and must be above 0.")
    n_ratings, angle = 3 if raw.revision < 34 else 12, line.number(2, "ANG", 0)
    ratings = rating_sets(line.number(3 + k, "a rating", 0) for k in range(n_ratings))
    correction = 1 + 0j
    if number := line.code(10 + n_ratings + (raw.revision >= 35), "TAB", 0):
        if number not in tables:
            raise GridError(f"{line.place}: there is no impedance correction table {number}.")
        at = angle if abs(line.code(3 + n_ratings, "COD", 0)) in (3, 5) else ratio
        correction = complex(np.interp(at, tables[number][0].real, tables[number][1]))
    return _Winding(bus.id, ratio, math.radians(angle), ratings, correction)


def _table(raw: Raw, record: list[Line]) -> tuple[int, np.ndarray]:
    """Its number, and a row of ratios or angles above a row of factors."""
    values = [line.number(k, "a point", 0) for line in record for k in range(len(line.fields))][1:]
    width = 2 if raw.revision < 34 else 3
    points = [(values[k], complex(*values[k + 1 : k + width])) for k in range(0, len(values) - width + 1, width)]
    if not (points := sorted((point for point in points if point[1]), key=lambda point: point[0])):
        raise GridError(f"{record[0].place}: this impedance correction table has no points.")
    return record[0].code(0, "the table's number"), np.array(points).T
