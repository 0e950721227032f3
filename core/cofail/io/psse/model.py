"""From the records of a PSS/E case to a grid."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

from cofail.errors import GridError
from cofail.io.power import note_controls, rating_sets, reactive_share, set_circuit, set_voltage_limits, voltage_range
from cofail.io.psse.case import Line, RawCase
from cofail.io.psse.hvdc import add_dc_lines
from cofail.io.psse.shunts import add_shunts
from cofail.io.psse.substations import Terminals
from cofail.io.psse.transformers import add_transformers
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import Compensator, Load
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing


def grid_from_case(case: RawCase) -> Grid:
    for line in case.lines("GNE"):
        raise GridError(f"{line.place}: cofail cannot model GNE devices, and the flows would be wrong without them.")
    builder = GridBuilder(case.name, POWER)
    builder.warnings += case.warnings
    kinds = _add_buses(builder, case)
    terminals = Terminals(builder, case)
    _add_loads(builder, case, terminals)
    add_shunts(builder, case, terminals)
    _add_generators(builder, case, terminals, kinds)
    _add_branches(builder, case, terminals)
    add_transformers(builder, case, terminals)
    _add_facts(builder, case, terminals)
    switched = {frozenset((link.start, link.end)) for link in builder.links if link.kind == "switch"}
    for tie in terminals.ties:
        if frozenset((tie.start, tie.end)) not in switched:
            builder.add_link(tie)
    add_dc_lines(builder, case, terminals)
    _mark_sections(builder, case)
    areas = case.lines("area")
    note_controls(builder, areas=sum(line.text(1, "0") != "0" for line in areas) if len(areas) > 1 else 0)
    if case.is_change:
        if not builder.links:
            raise GridError(f"{case.name} holds changes to another case (IC = 1), and no branch. Save the whole case.")
        builder.warn(
            "The header marks the file as changes to another case (IC = 1). The file defines every bus that it uses, "
            "so it is read as a whole case. Check that no part of the grid is missing."
        )
    if 3 not in kinds.values():
        builder.warn("No bus is marked as the swing bus, so the bus with the largest generation is the reference.")
    return builder.build(geographic=bool(case.substations))


def _add_buses(builder: GridBuilder, case: RawCase) -> dict[str, int]:
    """Give each bus's type. Up to revision 30, the record of a bus also holds its shunt."""
    kinds, is_old = {}, case.revision <= 30
    area_names = {line.text(0): " ".join(line.text(4).split()) for line in case.lines("area")}
    for line in case.lines("bus"):
        kv = line.number(2, "BASKV", 0)
        node = Node(line.bus(0), name=" ".join(line.text(1).split()), kv=kv if kv > 0 else math.nan)
        kinds[node.id] = kind = line.code(3, "the bus type", 1, range(1, 5))
        node.reference, node.in_service, node.area = kind == 3, kind != 4, line.text(6 if is_old else 4, "1")
        node.area_name = area_names.get(node.area, "")
        node.zone, node.owner = line.text(7 if is_old else 5, "1"), line.text(10 if is_old else 6, "1")
        node.voltage, node.angle = line.number(7 + is_old, "VM", 1), math.radians(line.number(8 + is_old, "VA", 0))
        if case.revision >= 33:
            set_voltage_limits(node, line.number(10, "NVLO", math.nan), line.number(9, "NVHI", math.nan))
            emergency = voltage_range(line.number(12, "EVLO", math.nan), line.number(11, "EVHI", math.nan))
            node.min_emergency_voltage, node.max_emergency_voltage = emergency
        builder.add_node(node)
    return kinds


def _add_loads(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    n_machines = 0
    for line in case.lines("load"):
        node = terminals.node(line, line.bus(0), "load", line.text(1, "1"))
        load = Load(node.id, line.number(5, "PL", 0), line.number(6, "QL", 0), f"{line.bus(0)}/{line.text(1, '1')}")
        load.active_current, load.reactive_current = line.number(7, "IP", 0), line.number(8, "IQ", 0)
        # An inductive load has a negative YQ.
        load.active_impedance, load.reactive_impedance = line.number(9, "YP", 0), -line.number(10, "YQ", 0)
        load.active += load.active_current + load.active_impedance
        load.reactive += load.reactive_current + load.reactive_impedance
        if case.revision >= 34 and line.code(16, "DGENF", 0):
            load.active -= line.number(14, "DGENP", 0)
            load.reactive -= line.number(15, "DGENQ", 0)
        load.in_service = line.on(2)
        builder.add_load(load)
    for line in case.lines("induction machine"):
        if line.on(2):
            node = terminals.node(line, line.bus(0), "induction machine", line.text(1, "1"))
            builder.add_load(Load(node.id, line.number(13, "PSET"), name=f"{line.bus(0)}/M{line.text(1, '1')}"))
            n_machines += 1
    if n_dependent := sum(
        load.in_service and bool(load.active_current or load.active_impedance) for load in builder.loads
    ):
        builder.warn(
            f"The case has {count(n_dependent, 'voltage-dependent load')}. In DC, each such load draws the power that "
            "it has at nominal voltage."
        )
    if n_machines:
        builder.warn(
            f"The case has {count(n_machines, 'induction machine')}. Each machine counts as a load of its "
            "scheduled power."
        )
    note_controls(builder, machines=n_machines)


def _add_generators(builder: GridBuilder, case: RawCase, terminals: Terminals, kinds: dict[str, int]) -> None:
    extra, at_loads = case.revision >= 35, []
    for line in case.lines("generator"):
        bus, name = line.bus(0), line.text(1, "1")
        node = terminals.node(line, bus, "generator", name)
        most, least = (line.number(k + extra, "a limit", math.nan) for k in (16, 17))
        # ±9999 are the defaults of PSS/E, for a limit that nobody gave.
        most, least = (math.nan if abs(limit) == 9999 else limit for limit in (most, least))
        unit = Generator(node.id, line.number(2, "PG", 0), least, most, f"{bus}/{name}", line.on(14 + extra))
        _set_reactive(unit, line, case.revision, regulates=kinds[bus] != 1)
        unit.regulated = terminals.regulated(line, 7, node) if kinds[bus] == 2 else ""
        unit.reactive_key = line.number(15 + extra, "RMPCT", 100)
        builder.add_generator(unit)
        if unit.in_service and kinds[bus] == 1:
            at_loads.append(unit.name)
    if at_loads:
        builder.warn(
            f"Generator {listing(at_loads)} is in service at a load bus (type 1). Its output is counted all the same."
        )
    # RMPCT is the share of a whole plant.
    n_units = Counter(unit.node for unit in builder.generators if unit.in_service and unit.setpoint > 0)
    for unit in builder.generators:
        unit.reactive_key /= n_units[unit.node] or 1


def _set_reactive(unit: Generator, line: Line, revision: int, *, regulates: bool) -> None:
    unit.reactive_output, unit.setpoint = line.number(3, "QG", 0), line.number(6, "VS", 1) if regulates else math.nan
    most, least = line.number(4, "QT", 9999), line.number(5, "QB", -9999)
    unit.min_reactive, unit.max_reactive = -math.inf if least == -9999 else least, math.inf if most == 9999 else most
    at = 28 if revision >= 35 else 26
    # A wind machine of mode 2 takes its limits from its power factor, and one of mode 3 its fixed output.
    if revision >= 31 and (mode := line.number(at, "WMOD", 0)) in (2, 3):
        reactive = unit.output * reactive_share(line.number(at + 1, "WPF", 1))
        unit.min_reactive, unit.max_reactive = -abs(reactive), abs(reactive)
        if mode == 3:
            unit.reactive_output, unit.setpoint = reactive, math.nan


def _link(case: RawCase, line: Line, terminals: Terminals, ratings: range) -> Link:
    start, end, circuit = line.bus(0), line.bus(1), line.text(2, "1")
    return Link(
        terminals.node(line, start, "branch", circuit, end).id,
        terminals.node(line, end, "branch", circuit, start).id,
        ratings=rating_sets(line.number(k, "a rating", 0) for k in ratings),
        circuit=circuit,
        base_mva=case.base,
        current_rated=case.branches_by_current,
    )


def _add_branches(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    ratings = range(6, 9) if case.revision < 34 else range(7, 19)
    for line in case.lines("branch"):
        link, after = _link(case, line, terminals, ratings), ratings.stop
        link.resistance, link.reactance = line.number(3, "R", 0), line.number(4, "X")
        link.charging, link.in_service = line.number(5, "B", 0), line.on(after + 4)
        link.name = " ".join(line.text(6).split()) if case.revision >= 34 else ""
        link.length = line.number(after + 5 + (case.revision > 30), "LEN", 0) or math.nan
        link.start_conductance, link.start_susceptance, link.end_conductance, link.end_susceptance = (
            line.number(after + k, name, 0) for k, name in enumerate(("GI", "BI", "GJ", "BJ"))
        )
        builder.add_link(link)
        for end, conductance in ((link.start, link.start_conductance), (link.end, link.end_conductance)):
            # The DC model counts this conductance as load at the bus. In AC it belongs to the line alone.
            builder.nodes[end].conductance += conductance * case.base * link.in_service
            builder.nodes[end].ac_conductance -= conductance * case.base * link.in_service
    if case.revision <= 30 and builder.links and not any(link.in_service for link in builder.links):
        raise GridError(
            f"{case.name} has no line in service when read as revision {case.revision} of PSS/E RAW, so it may be "
            "older. Export the case as revision 29 to 35."
        )
    for line in case.lines("switching device"):
        link = _link(case, line, terminals, range(4, 16))
        link.name, link.kind = " ".join(line.text(20).split()), "switch"
        link.in_service = line.code(16, "the status", 1, range(3)) > 0
        set_circuit(link, 0j)
        builder.add_link(link)


def _mark_sections(builder: GridBuilder, case: RawCase) -> None:
    """A multi-section line runs from bus to bus by way of its dummy buses, and has one branch on each step."""
    between = defaultdict(list)
    for link in builder.links if case.records["multi-section line"] else ():
        between[frozenset(end.partition(":")[0] for end in (link.start, link.end))].append(link)
    for line in case.lines("multi-section line"):
        dummies = [line.bus(k) for k in range(3 + (case.revision > 30), len(line.fields)) if line.text(k, "0") != "0"]
        steps = [between[frozenset(ends)] for ends in pairwise([line.bus(0), *dummies, line.bus(1)])]
        name = f"{line.bus(0)}-{line.bus(1)}/{line.text(2, '&1')}"
        if all(len(links) == 1 for links in steps):
            for (link,) in steps:
                link.section_of = name
        else:
            builder.warn(
                f"The multi-section line {name} is left out, since its buses do not form one chain of branches."
            )


def _add_facts(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    """The shunt element of a device is a STATCOM."""
    for line in case.lines("FACTS"):
        name, mode, is_series = line.text(0), line.code(3, "MODE", 1), line.code(2, "J", 0)
        if mode and (size := line.number(7, "SHMX", 0 if is_series else 9999)):
            node = terminals.node(line, line.bus(1), "FACTS", name)
            unit = Compensator(node.id, "STATCOM", line.number(6, "VSET", 1), -size, size, name)
            unit.regulated, unit.reactive_key = terminals.regulated(line, 19, node), line.number(14, "RMPCT", 100)
            builder.compensators.append(unit)
        if not (mode and is_series):
            continue
        if mode not in (2, 3):
            raise GridError(
                f"{line.place}: the FACTS device {name} controls its own flow (mode {mode}), which cofail cannot "
                "model. Give the device a constant impedance (mode 3), or take it out of service."
            )
        start, end = (terminals.node(line, line.bus(k), "FACTS", name).id for k in (1, 2))
        link = Link(start, end, ratings={"A": line.number(12, "IMX", 0)}, name=name, kind="facts", base_mva=case.base)
        link.current_rated = True
        set_circuit(link, complex(line.number(16, "SET1", 0), line.number(17, "SET2", 0)) if mode == 3 else 0j)
        builder.add_link(link)
