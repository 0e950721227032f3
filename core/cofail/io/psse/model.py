"""From RAW records to a grid."""

import math

from cofail.errors import GridError
from cofail.io.power import note_hvdc, rating_sets
from cofail.io.psse.sections import Line, Raw
from cofail.io.psse.substations import Terminals
from cofail.io.psse.transformers import add_transformers
from cofail.io.source import Limits
from cofail.io.text import decode
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing


def read_raw(data: bytes, name: str, limits: Limits) -> Grid:
    raw, builder = Raw(decode(data), name, limits), GridBuilder(name, POWER)
    kinds = _add_buses(builder, raw)
    terminals = Terminals(builder, raw)
    _add_loads(builder, raw, terminals)
    _add_generators(builder, raw, terminals, kinds)
    _add_branches(builder, raw, terminals)
    add_transformers(builder, raw, terminals)
    _add_facts(builder, raw, terminals)
    switched = {frozenset((link.start, link.end)) for link in builder.links if link.kind == "switch"}
    for tie in terminals.ties:
        if frozenset((tie.start, tie.end)) not in switched:
            builder.add_link(tie)
    _add_dc_lines(builder, raw, terminals)
    if 3 not in kinds.values():
        builder.warn("No bus is marked as the swing bus, so the largest generation is the reference.")
    return builder.build(geographic=bool(raw.substations))


def _add_buses(builder: GridBuilder, raw: Raw) -> dict[str, int]:
    kinds = {}
    for line in raw.lines("bus"):
        kinds[line.bus(0)] = kind = line.code(3, "the bus type", 1, range(1, 5))
        area, kv = line.text(4, "1"), line.number(2, "BASKV", 0)
        node = Node(
            line.bus(0),
            name=" ".join(line.text(1).split()),
            area=area,
            kv=kv if kv > 0 else math.nan,
            reference=kind == 3,
            angle=math.radians(line.number(8, "VA", 0)),
            in_service=kind != 4,
        )
        builder.add_node(node)
    return kinds


def _add_loads(builder: GridBuilder, raw: Raw, terminals: Terminals) -> None:
    n_dependent = n_machines = 0
    for line in raw.lines("load"):
        node = terminals.node(line, line.bus(0), "load", line.text(1, "1"))
        if line.on(2):
            dependent = line.number(7, "IP", 0) + line.number(9, "YP", 0)
            node.load += line.number(5, "PL", 0) + dependent
            n_dependent += bool(dependent)
            if raw.revision >= 34 and line.code(16, "DGENF", 0):
                node.load -= line.number(14, "DGENP", 0)
    for line in raw.lines("fixed shunt"):
        terminals.node(line, line.bus(0), "fixed shunt", line.text(1, "1")).load += line.number(3, "GL", 0) * line.on(2)
    for line in raw.lines("induction machine"):
        if line.on(2):
            terminals.node(line, line.bus(0), "induction machine", line.text(1, "1")).load += line.number(13, "PSET")
            n_machines += 1
    if n_dependent:
        builder.warn(f"{count(n_dependent, 'load')} with a voltage-dependent part: taken at nominal voltage.")
    if n_machines:
        builder.warn(f"{count(n_machines, 'induction machine')}: taken as a load of the scheduled power.")


def _add_generators(builder: GridBuilder, raw: Raw, terminals: Terminals, kinds: dict[str, int]) -> None:
    shift, at_loads = raw.revision >= 35, []
    for line in raw.lines("generator"):
        bus, name = line.bus(0), line.text(1, "1")
        node = terminals.node(line, bus, "generator", name)
        if line.on(14 + shift):
            most, least = (line.number(k + shift, "a limit", math.nan) for k in (16, 17))
            # ±9999 are the defaults of PSS/E, for a limit that nobody gave.
            most, least = (math.nan if abs(limit) == 9999 else limit for limit in (most, least))
            builder.add_generator(Generator(node.id, line.number(2, "PG", 0), least, most, f"{bus}/{name}"))
            at_loads += [f"{bus}/{name}"] * (kinds[bus] == 1)
    if at_loads:
        builder.warn(f"Generator {listing(at_loads)} is in service at a load bus (type 1), and its output is counted.")


def _link(line: Line, terminals: Terminals, strength: float, ratings: range) -> Link:
    start, end, circuit = line.bus(0), line.bus(1), line.text(2, "1")
    return Link(
        terminals.node(line, start, "branch", circuit, end).id,
        terminals.node(line, end, "branch", circuit, start).id,
        strength,
        rating_sets(line.number(k, "a rating", 0) for k in ratings),
        circuit=circuit,
    )


def _add_branches(builder: GridBuilder, raw: Raw, terminals: Terminals) -> None:
    ratings = range(6, 9) if raw.revision < 34 else range(7, 19)
    for line in raw.lines("branch"):
        link, after = _link(line, terminals, strength_of(line.number(4, "X"), raw.base), ratings), ratings.stop
        link.name = " ".join(line.text(6).split()) if raw.revision >= 34 else ""
        link.in_service, link.length = line.on(after + 4), line.number(after + 6, "LEN", 0) or math.nan
        builder.add_link(link)
        for end, at in ((link.start, after), (link.end, after + 2)):
            builder.nodes[end].load += line.number(at, "a shunt conductance", 0) * raw.base * link.in_service
    for line in raw.lines("switching device"):
        link = _link(line, terminals, math.inf, range(4, 16))
        link.name, link.kind = " ".join(line.text(20).split()), "switch"
        link.in_service = line.code(16, "the status", 1, range(3)) > 0
        builder.add_link(link)


def _add_facts(builder: GridBuilder, raw: Raw, terminals: Terminals) -> None:
    """One with no series element moves only reactive power."""
    for line in raw.lines("FACTS"):
        name, mode = line.text(0), line.code(3, "MODE", 1)
        if not (mode and line.code(2, "J", 0)):
            continue
        if mode not in (2, 3):
            raise GridError(
                f"{line.place}: the FACTS device {name} controls its own flow (mode {mode}). cofail cannot model "
                "that, and will not drop it. Give it a constant impedance (mode 3) or take it out of service."
            )
        start, end = (terminals.node(line, line.bus(k), "FACTS", name).id for k in (1, 2))
        strength = strength_of(line.number(17, "SET2", 0) if mode == 3 else 0, raw.base)
        builder.add_link(Link(start, end, strength, {"A": line.number(12, "IMX", 0)}, name=name, kind="facts"))


def _add_dc_lines(builder: GridBuilder, raw: Raw, terminals: Terminals) -> None:
    transfers = []
    for head, *ends in raw.records["two-terminal DC"]:
        if mode := head.code(1, "MDC", 0, range(3)):
            scale = 1 if mode == 1 else head.number(4, "VSCHD") / 1000  # amperes times kV
            transfers.append((head, ends, abs(head.number(3, "SETVL")) * scale))
    for head, *ends in raw.records["VSC DC"]:
        kinds = [end.code(1, "TYPE", None, range(3)) for end in ends]
        if head.on(1) and all(kinds):
            if sorted(kinds) != [1, 2]:
                raise GridError(f"{head.place}: one converter must hold the DC voltage and the other the power.")
            fed = ends[kinds.index(2)].number(3, "DCSET")  # into the AC grid
            transfers.append((head, ends, fed if kinds[1] == 2 else -fed))
    for head, ends, sent in transfers:
        start, end = (terminals.node(line, line.bus(0), "DC", head.text(0)).id for line in ends)
        builder.add_transfer(start, end, sent)
    note_hvdc(builder, len(transfers))
    for head in raw.lines("multi-terminal DC"):
        if head.code(4, "MDC", 0):
            raise GridError(
                f"{head.place}: cofail cannot model the multi-terminal DC line {head.text(0)}, and will not drop it. "
                "Block it, and enter its converters' power as loads."
            )
