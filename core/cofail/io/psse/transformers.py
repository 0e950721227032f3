"""Two- and three-winding transformers, in every unit that RAW allows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cofail.errors import GridError
from cofail.io.power import Step, rating_sets, set_circuit, star, tap_changer
from cofail.io.psse.case import Line, RawCase
from cofail.io.psse.substations import Terminals
from cofail.model.builder import GridBuilder, Link, Node
from cofail.model.elements import TapChanger

_WINDING_OUT = {4: 0, 2: 1, 3: 2}
_CONTROLS = {1: "voltage", 2: "reactive", 3: "active", 5: "active"}
"""By COD. A negative code switches the control off."""


@dataclass(frozen=True)
class _Winding:
    node: str
    ratio: float
    """In per unit of its bus's base voltage."""
    angle: float
    ratings: dict[str, float]
    correction: complex
    changer: TapChanger | None
    """Its `link` is not yet set."""


def add_transformers(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    tables = dict(_table(case, record) for record in case.records["impedance correction"])
    for head, impedances, *lines in case.records["transformer"]:
        buses, circuit = [head.bus(k) for k in range(len(lines))], head.text(3, "1")
        status = head.code(11, "the status", 1, range(5 if len(lines) == 3 else 2))
        windings = []
        for k, (bus, line) in enumerate(zip(buses, lines, strict=True)):
            node = terminals.node(head, bus, "branch", circuit, *buses[:k], *buses[k + 1 :])
            windings.append(_winding(case, head, line, node, tables))
        name, first = " ".join(head.text(10).split()), windings[0]
        if len(lines) == 2:
            # The impedance stands between two ideal transformers.
            link, ratio = _link(case, first, windings[1].node), windings[1].ratio
            series = _impedance(case, head, impedances, 0) * first.correction * ratio * ratio
            set_circuit(link, series, tap=first.ratio / ratio)
            link.name, link.circuit, link.in_service = name, circuit, status == 1
            links = [link]
        else:
            label = f"{'-'.join(buses)}/{circuit}"
            links = [_link(case, winding, f"star:{label}") for winding in windings]
            for k, leg in enumerate(_legs(case, head, impedances, windings)):
                set_circuit(links[k], leg, tap=windings[k].ratio)
                links[k].name = f"{name or label}:{buses[k]}"
                links[k].in_service = status != 0 and _WINDING_OUT.get(status) != k
            middle = Node(f"star:{label}", name=name, internal=True, voltage=impedances.number(9, "VMSTAR", 1))
            middle.angle = math.radians(impedances.number(10, "ANSTAR", 0))
            middle.in_service = any(link.in_service and builder.nodes[link.start].in_service for link in links)
            builder.add_node(middle)
        magnetising = _magnetising(case, head, impedances, lines[0], builder.nodes[first.node])
        links[0].start_conductance, links[0].start_susceptance = magnetising.real, magnetising.imag
        for link, winding in zip(links, windings, strict=False):
            builder.add_link(link)
            if changer := winding.changer:
                is_known = changer.regulated in builder.nodes
                control = "" if changer.control == "voltage" and not is_known else changer.control
                regulated = changer.regulated if is_known else ""
                builder.tap_changers.append(
                    replace(changer, link=len(builder.links) - 1, control=control, regulated=regulated)
                )


def _link(case: RawCase, winding: _Winding, end: str) -> Link:
    link = Link(winding.node, end, ratings=winding.ratings, shift=winding.angle, kind="transformer", base_mva=case.base)
    link.current_rated = case.transformers_by_current
    return link


def _legs(case: RawCase, head: Line, impedances: Line, windings: list[_Winding]) -> list[complex]:
    pairs, corrections = [_impedance(case, head, impedances, k) for k in (0, 3, 6)], [w.correction for w in windings]
    if case.revision >= 35 and head.code(21, "ZCOD", 0):
        return star(*(z * factor for z, factor in zip(pairs, corrections, strict=True)))
    return [z * factor for z, factor in zip(star(*pairs), corrections, strict=True)]


def _magnetising(case: RawCase, head: Line, impedances: Line, winding: Line, bus: Node) -> complex:
    """Give the admittance at the bus of the first winding, per unit on the system's base."""
    first, second = head.number(7, "MAG1", 0), head.number(8, "MAG2", 0)
    if head.code(6, "CM", 1) != 2:
        return complex(first, second)
    # These are the no-load loss in watts and the exciting current, both at the winding's nominal voltage.
    loss, size = first / 1e6 / case.base, second * impedances.number(2, "SBASE1-2", case.base) / case.base
    nominal = winding.number(1, "NOMV", 0)
    ratio = bus.kv / nominal if nominal > 1e-9 and not math.isnan(bus.kv) else 1
    return complex(loss, -math.sqrt(max(size * size - loss * loss, 0))) * ratio * ratio


def _impedance(case: RawCase, head: Line, line: Line, at: int) -> complex:
    """Give the impedance between two windings, per unit on the system's base."""
    unit = head.code(5, "CZ", 1, range(1, 4))
    r, x = line.number(at, "R", 0), line.number(at + 1, "X")
    if unit == 1:
        return complex(r, x)
    if (own := line.number(at + 2, "the winding's MVA base", case.base)) < 1e-9:
        raise GridError(f"{line.place}: the winding's MVA base is {own:g}, and must be above 0.")
    if unit == 3:  # the load loss in watts, and |Z|
        r /= 1e6 * own
        if abs(r) > abs(x):
            raise GridError(f"{line.place}: the load loss gives a resistance above the whole impedance.")
        x = math.copysign(math.sqrt(x * x - r * r), x)
    return complex(r, x) * case.base / own


def _winding(case: RawCase, head: Line, line: Line, bus: Node, tables: dict[int, np.ndarray]) -> _Winding:
    unit = head.code(4, "CW", 1, range(1, 4))
    nominal = line.number(1, "NOMV", 0)
    ratio = given = line.number(0, "WINDV", bus.kv if unit == 2 else 1)
    if given == 0:  # MATPOWER writes its own code for "no tap"
        ratio = 1
    elif unit == 2 or (unit == 3 and nominal):
        if math.isnan(bus.kv):
            raise GridError(f"{line.place}: CW = {unit} needs the base voltage of bus {bus.id}, which is not given.")
        ratio *= (1 if unit == 2 else nominal) / bus.kv
    if ratio < 1e-9:
        raise GridError(f"{line.place}: the winding's ratio is {given:g}, and must be above 0.")
    n_ratings, angle = 3 if case.revision < 34 else 12, line.number(2, "ANG", 0)
    ratings = rating_sets(line.number(3 + k, "a rating", 0) for k in range(n_ratings))
    control, limits = line.code(3 + n_ratings, "COD", 0), 5 + n_ratings + (case.revision >= 35)
    if (number := line.code(limits + 5, "TAB", 0)) and number not in tables:
        raise GridError(f"{line.place}: there is no impedance correction table {number}.")
    moves_angle = abs(control) in (3, 5)

    def correction(ratio: float, angle: float) -> complex:
        if not number:
            return 1 + 0j
        points, factors = tables[number][0].real, tables[number][1]
        # No ratio is this far from 1, so such a table holds angles, even for a phase shifter with a fixed tap.
        by_angle = moves_angle or points[0] < 0.5 or points[-1] > 1.5
        return complex(np.interp(angle if by_angle else ratio, points, factors))

    def step(ratio: float, angle: float) -> Step:
        return Step(ratio, math.radians(angle), *[abs(correction(ratio, angle))] * 2)

    changer = None
    if abs(control) in _CONTROLS:
        highest, lowest = line.number(limits, "RMA", 1.1), line.number(limits + 1, "RMI", 0.9)
        values = np.linspace(lowest, highest, min(max(line.code(limits + 4, "NTP", 33), 2), 1000)).tolist()
        steps = [step(ratio, value) if moves_angle else step(value * ratio / (given or 1), angle) for value in values]
        changer = tap_changer(0, step(ratio, angle), steps)
        changer.control, changer.regulated = _CONTROLS.get(control, ""), str(abs(line.code(4 + n_ratings, "CONT", 0)))
        changer.low, changer.high = sorted((line.number(limits + 3, "VMI", 0.9), line.number(limits + 2, "VMA", 1.1)))
    return _Winding(bus.id, ratio, math.radians(angle), ratings, correction(ratio, angle), changer)


def _table(case: RawCase, record: list[Line]) -> tuple[int, np.ndarray]:
    """Give a correction table's number, and its row of ratios or angles above its row of factors."""
    values = [line.number(k, "a point", 0) for line in record for k in range(len(line.fields))][1:]
    width = 2 if case.revision < 34 else 3
    points = [(values[k], complex(*values[k + 1 : k + width])) for k in range(0, len(values) - width + 1, width)]
    if not (points := sorted((point for point in points if point[1]), key=lambda point: point[0])):
        raise GridError(f"{record[0].place}: this impedance correction table has no points.")
    return record[0].code(0, "the table's number"), np.array(points).T
