"""HVDC lines, as the power that leaves one end and the power that reaches the other."""

import math

from cofail.errors import GridError
from cofail.io.power import note_hvdc, reactive_share
from cofail.io.psse.case import Line, RawCase
from cofail.io.psse.converters import cautious_share, solved_share
from cofail.io.psse.substations import Terminals
from cofail.model.builder import GridBuilder, Node
from cofail.model.elements import Compensator, HvdcLine
from cofail.model.words import listing

_MOST_LOSS_SHARE = 0.05
"""Beyond this, the losses of a VSC line at a low schedule are those of its idling."""


def add_dc_lines(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    def nodes(head: Line, ends: list[Line]) -> list[Node]:
        return [terminals.node(line, line.bus(0), "DC", head.text(0)) for line in ends]

    assumed = []
    for head, *ends in case.records["two-terminal DC"]:
        if mode := head.code(1, "MDC", 0, range(3)):
            buses, (sent, received, current) = nodes(head, ends), _line_commutated(head, by_current=mode == 2)
            reactive = []
            for bus, end, power in zip(buses, ends, (sent, received), strict=True):
                share = None
                if terminals.is_solved and current:
                    share = solved_share(end, bus.voltage, power / current, current, is_rectifier=end is ends[0])
                if share is None:
                    share = cautious_share(end)
                    assumed.append(head.text(0))
                reactive.append(power * share)
            line = HvdcLine(buses[0].id, buses[1].id, sent, received, head.text(0), True, reactive[0], reactive[1])
            line.loss_growth = (sent - received) / sent**2 if sent else 0.0
            builder.add_hvdc(line)
    if assumed:
        builder.warn(
            f"The file holds no solution for the converters of {listing(list(dict.fromkeys(assumed)))}. In AC they "
            "draw the Mvar of their widest angle and a long overlap, which may be more than they need."
        )
    for head, *ends in case.records["VSC DC"]:
        kinds = [end.code(1, "TYPE", None, range(3)) for end in ends]
        if head.on(1) and all(kinds):
            if sorted(kinds) != [1, 2]:
                raise GridError(
                    f"{ends[1].place}: the field TYPE is {kinds[1]} for both converters of the VSC line "
                    f"'{head.text(0)[:60]}'. One converter must hold the DC voltage (TYPE 1), and the other the power "
                    "(TYPE 2)."
                )
            ends = ends[:: 1 if kinds[0] == 2 else -1]
            buses, fed = nodes(head, ends), _voltage_sourced(head, *ends)
            line, converters, drawn = HvdcLine(buses[0].id, buses[1].id, -fed[0], fed[1], head.text(0)), [], [0.0, 0.0]
            for side, (bus, end) in enumerate(zip(buses, ends, strict=True)):
                if end.code(2, "MODE", 1) == 2:
                    drawn[side] = -reactive_share(end.number(4, "ACSET", 1)) * fed[side]
                else:
                    converters.append(_regulating(case, terminals, end, bus, f"{head.text(0)}:{end.bus(0)}"))
            line.start_reactive, line.end_reactive = drawn
            line.loss_share = min(-sum(fed) / max(abs(fed[0]), 1), _MOST_LOSS_SHARE)
            builder.add_hvdc(line, *converters)
    note_hvdc(builder)
    for head in case.lines("multi-terminal DC"):
        if head.code(4, "MDC", 0):
            raise GridError(
                f"{head.place}: cofail cannot model the multi-terminal DC line {head.text(0)}, and the flows would be "
                "wrong without it. Block the line, and enter the power of its converters as loads."
            )


def _regulating(case: RawCase, terminals: Terminals, converter: Line, bus: Node, name: str) -> Compensator:
    limits = converter.number(12, "MINQ", -9999), converter.number(11, "MAXQ", 9999)
    unit = Compensator(bus.id, "converter", converter.number(4, "ACSET", 1), *limits, name)
    unit.regulated = terminals.regulated(converter, 13, bus)
    unit.reactive_key = converter.number(14 + (case.revision >= 35), "RMPCT", 100)
    return unit


def _line_commutated(head: Line, *, by_current: bool) -> tuple[float, float, float]:
    """Give the MW sent, the MW received and the kA.

    The inverter's kV is VSCHD − I·RCOMP, and the rectifier's is I·RDC higher.
    """
    wanted, ohms = head.number(3, "SETVL"), head.number(2, "RDC", 0)
    kv, compounding = head.number(4, "VSCHD", None if by_current else 0), head.number(6, "RCOMP", 0)
    if by_current:
        current = abs(wanted) / 1000
    elif kv < 1e-9:
        return abs(wanted), abs(wanted), 0.0
    else:  # a negative SETVL is the power at the inverter
        slope = ohms - compounding if wanted > 0 else -compounding
        if (square := kv * kv + 4 * slope * abs(wanted)) < 0:
            raise GridError(f"{head.place}: the DC line cannot carry {abs(wanted):g} MW at {kv:g} kV.")
        current = 2 * abs(wanted) / (kv + math.sqrt(square))
    received = current * (kv - current * compounding)
    return received + ohms * current * current, received, current


def _voltage_sourced(head: Line, scheduled: Line, balancing: Line) -> tuple[float, float]:
    """Give the MW that each converter feeds into the AC grid. The balancing converter holds the DC voltage."""
    fed, kv, ohms = scheduled.number(3, "DCSET"), balancing.number(3, "DCSET", 0), head.number(2, "RDC", 0)

    def loss(converter: Line, current: float) -> float:
        kilowatts = converter.number(5, "ALOSS", 0) + converter.number(6, "BLOSS", 0) * 1000 * abs(current)
        return max(kilowatts, converter.number(7, "MINLOSS", 0)) / 1000

    if kv < 1e-9:
        return fed, -fed - loss(scheduled, 0) - loss(balancing, 0)
    current = 0.0  # in kA, towards the scheduled converter
    for _ in range(100):
        before, current = current, (fed + loss(scheduled, current) + ohms * current * current) / kv
        if abs(current - before) < 1e-12:
            return fed, -current * kv - loss(balancing, current)
    raise GridError(f"{head.place}: the DC line cannot carry {abs(fed):g} MW at {kv:g} kV.")
