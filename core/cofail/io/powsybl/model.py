"""From a pypowsybl network to a grid, in its bus-breaker view. The models are those of its load flows."""

import math
import warnings
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cofail.errors import GridError
from cofail.io.power import (
    BASE_MVA,
    ROOT_3,
    islands,
    note_controls,
    note_hvdc,
    rating_sets,
    reactive_share,
    set_circuit,
    set_ends,
    set_limits,
    set_voltage_limits,
    with_stored_angles,
)
from cofail.io.powsybl.steps import SIDES, Steps
from cofail.io.records import Record, frame_records
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import Compensator, HvdcLine, Load, Shunt
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing

_Pi = tuple[complex, complex, complex]
"""A series impedance in ohms, and the shunt admittances at the start and the end in siemens."""
_LISTED = (
    "lines 2_windings_transformers tie_lines boundary_lines switches",
    "3_windings_transformers",
    "generators batteries",
    "loads",
    "shunt_compensators static_var_compensators",
    "hvdc_lines",
)
"""The tables whose elements a contingency list can name. Those on one line share their names."""


def grid_from_network(network: Any, name: str, kind: str, notes: list[str]) -> Grid:
    network.apply_solved_tap_position_and_section_count_values()
    return _Model(network, name, kind).grid(notes)


class _Model:
    def __init__(self, network: Any, name: str, kind: str) -> None:
        self.network, self.kind, self.builder = network, kind, GridBuilder(name, POWER)
        self.nodes: dict[str, Node] = {}
        self.angles: dict[str, float] = {}
        self.merged: dict[str, Node] = {}
        """A node of each bus of the bus view, in which closed switches join nodes."""
        self.steps = Steps(network, self.rows, self.merged)
        self.levels = {row.id: row for row in self.rows("voltage_levels")}
        self.limits: dict[tuple[str, str], list[Record]] = defaultdict(list)
        for row in frame_records("limit", network.get_loading_limits().reset_index()):
            self.limits[row.text("element_id"), row.text("side")].append(row)

    def rows(self, table: str) -> list[Record]:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of columns that we do not read
            frame = getattr(self.network, f"get_{table}")(all_attributes=True)
        return frame_records(f"{self.builder.name}: {table.replace('_', ' ').removesuffix('s')}", frame)

    def extension(self, name: str) -> list[Record]:
        return frame_records(name, self.network.get_extensions(name))

    def name(self, row: Record) -> str:
        """Choose an element's id. The ids of CGMES mean nothing to a person, and the ids of UCTE are padded."""
        return " ".join((row.text("name") or row.id if self.kind == "CGMES" else row.id).split())

    def grid(self, notes: list[str]) -> Grid:
        self.builder.warnings += notes
        for row in (*self.rows("dc_nodes"), *self.rows("voltage_source_converters")):
            raise GridError(
                f"{row.place}: cofail cannot model a detailed DC grid, and the flows would be wrong without it."
            )
        self.add_buses()
        self.add_loads()
        self.add_generators()
        self.add_lines()
        self.add_transformers()
        self.add_boundaries()
        self.add_switches()
        self.add_dc_lines()
        self.drop_empty_buses()
        self.choose_references()
        self.note_controls()
        grid = with_stored_angles(self.builder.build(geographic=True), self.angles)
        return replace(grid, network=replace(grid.network, source_ids=self.source_ids()))

    def source_ids(self) -> dict[str, str]:
        """Leave out a name that several elements share, since it might lead to another element."""
        found: dict[str, str] = {}
        for table in _LISTED if self.kind == "CGMES" else ():
            names = {row.id: self.name(row) for kind in table.split() for row in self.rows(kind)}
            uses = Counter(names.values())
            found |= {key: name for key, name in names.items() if uses[name] == 1 and key != name}
        return found

    def add_buses(self) -> None:
        stations = {row.id: row for row in self.rows("substations")}
        places = {row.id: row for row in self.extension("substationPosition")}
        rows, uses = self.rows("bus_breaker_view_buses"), defaultdict[str, int](int)
        for row in rows:
            uses[self.name(row)] += 1
        for row in rows:
            level = self.levels[row.text("voltage_level_id")]
            node = Node(self.name(row) if uses[self.name(row)] == 1 else row.id, kv=level.positive("nominal_v"))
            node.name, node.load = row.text("name") or level.text("name"), row.number("fictitious_p0", 0)
            node.reactive_load, node.level = row.number("fictitious_q0", 0), level.id
            node.voltage = row.number("v_mag", math.nan) / node.kv
            self.angles[node.id] = math.radians(row.number("v_angle", math.nan))
            set_voltage_limits(node, *(level.number(f"{k}_voltage_limit", math.nan) / node.kv for k in ("low", "high")))
            if station := stations.get(level.text("substation_id")):
                node.area = station.text("country")
                if place := places.get(station.id):
                    node.x, node.y = place.number("longitude"), place.number("latitude")
            self.nodes[row.id] = node
            if row.has("bus_id"):
                self.merged.setdefault(row.text("bus_id"), node)
            self.builder.add_node(node)

    def end(self, row: Record, side: str = "") -> tuple[Node, bool]:
        """Give a terminal's node, and whether the terminal is connected."""
        if node := self.nodes.get(row.text(f"bus_breaker_bus{side}_id")):
            return node, row.flag(f"connected{side}")
        level = self.levels[row.text(f"voltage_level{side}_id")]
        return self.loose(f"{self.name(row)}:{side or 'end'}", level.number("nominal_v"), False), False

    def loose(self, name: str, kv: float, in_service: bool) -> Node:
        while name in self.builder.nodes:
            name += "'"
        self.builder.add_node(node := Node(name, kv=kv, in_service=in_service, internal=True))
        return node

    def live(self, table: str) -> list[tuple[Record, Node]]:
        return [(row, self.end(row)[0]) for row in self.rows(table) if row.flag("connected")]

    def add_loads(self) -> None:
        for row, node in self.live("loads"):
            self.builder.add_load(Load(node.id, row.number("p0"), row.number("q0", math.nan), self.name(row)))
        for row, node in self.live("shunt_compensators"):
            shunt = Shunt(node.id, row.number("g", 0) * node.kv**2, row.number("b", 0) * node.kv**2, self.name(row))
            self.steps.set_control(shunt, row, node)
            self.builder.add_shunt(shunt)
        for row, node in self.live("static_var_compensators"):
            if _regulates(row):
                limits = (row.number(key) * node.kv**2 for key in ("b_min", "b_max"))
                self.builder.compensators.append(self.compensator(row, node, "SVC", *limits))
                continue
            target = row.number("regulation_value", row.number("local_target_q", 0))
            drawn = target if _regulates(row, "REACTIVE_POWER") else row.number("q", 0)
            self.builder.add_load(Load(node.id, 0, drawn, self.name(row)))

    def compensator(self, row: Record, node: Node, kind: str, least: float, most: float) -> Compensator:
        regulated, setpoint = self.target(row, node)
        return Compensator(
            node.id, kind, setpoint, least, most, self.name(row), True, regulated, math.nan, -row.number("q", 0)
        )

    def add_generators(self) -> None:
        keys = {row.id: row.number("q_percent", math.nan) for row in self.extension("coordinatedReactiveControl")}
        rows, n_remote = [*self.rows("generators"), *self.rows("batteries")], 0
        is_solved = self.is_solved(rows)
        for row in rows:
            node, is_on = self.end(row)
            limits = (row.number(key, math.nan) for key in ("min_p", "max_p"))
            # Importers fill in 9999 or the largest number there is, for a limit that nobody gave.
            least, most = (limit if abs(limit) < 1e9 and abs(limit) != 9999 else math.nan for limit in limits)
            unit = Generator(node.id, row.number("target_p", None if is_on else 0), least, most, self.name(row), is_on)
            unit.title, unit.reactive_output = row.text("name"), row.number("local_target_q", 0)
            unit.fuel = row.text("energy_source").lower().replace("other", "") if "rated_s" in row.values else "battery"
            unit.min_reactive, unit.max_reactive = _reactive_limits(row)
            # As in PowSyBl, a generator at 0 MW has not been started if its minimum is above 0.
            is_started = unit.output or not unit.minimum > 0 or row.flag("condenser") or row.flag("fictitious")
            if _regulates(row) and is_started:
                unit.regulated, unit.setpoint = self.target(row, node)
                unit.reactive_key, unit.reactive_output = (
                    keys.get(row.id, math.nan),
                    -row.number("q", -unit.reactive_output),
                )
                n_remote += is_on and unit.fuel == "battery" and row.text("regulated_element_id") not in ("", row.id)
            if is_solved and is_on:
                unit.output = 0.0 - row.number("p", -unit.output)
            self.builder.add_generator(unit)
        note_controls(self.builder, remote=n_remote)

    def is_solved(self, units: list[Record]) -> bool:
        """Say whether the saved outputs belong to the loads as they are now, and to a solution in AC."""
        loads = [row for row, _ in self.live("loads") if row.has("p")]
        fits = all(math.isclose(row.number("p"), row.number("p0"), abs_tol=0.01) for row in loads)
        return fits and bool(loads) and any(row.has("q") for row in units)

    def target(self, row: Record, node: Node) -> tuple[str, float]:
        """Give the node that a unit regulates, which is empty for its own, and the set point in p.u."""
        is_remote = row.text("regulated_bus_id") not in ("", row.text("bus_id"))
        held = self.nodes.get(row.text("regulated_bus_breaker_bus_id"))
        target, local = row.number("regulation_value", math.nan), row.number("local_target_v", math.nan)
        if is_remote and held:
            return held.id, (local if math.isnan(target) else target) / held.kv
        if math.isnan(target) or (
            local > 0 and row.text("regulated_element_id") != row.id and not row.has("regulated_bus_id")
        ):
            return "", local / node.kv
        return "", target / (held or node).kv

    def rate(self, link: Link, *terminals: tuple[Record, str, Node]) -> None:
        """For each end and each kind of limit, set A is the permanent limit, and B and C the longest temporary ones."""
        limits: dict[str, dict[float, float]] = defaultdict(dict)
        for end, (row, side, node) in zip(("start", "end"), terminals, strict=False):
            for limit in self.limits.get((row.id, SIDES[side]), ()):
                kind = limit.text("type").lower().removesuffix("_power")
                duration = limit.number("acceptable_duration") if limit.number("acceptable_duration") >= 0 else math.inf
                value = limit.number("value", math.inf) * (ROOT_3 * node.kv / 1000 if kind == "current" else 1)
                if value < 1e9:
                    by_duration = limits[f"{end}:{kind}"]
                    by_duration[duration] = min(by_duration.get(duration, math.inf), value)
        sets: dict[str, dict[str, float]] = {name: {} for name in "ABC"}
        for key, by_duration in limits.items():
            values = [by_duration.pop(math.inf, 0), *(by_duration[time] for time in sorted(by_duration, reverse=True))]
            for k, name in enumerate(sets):
                sets[name][key] = values[min(k, len(values) - 1)]
        set_limits(link, sets)

    def add_line(self, row: Record, ends: list[tuple[Node, bool]], circuit: _Pi) -> Link:
        """The per-unit values refer to the end's voltage, so a line between two nominal voltages has a tap."""
        (start, at_start), (end, at_end) = ends
        link, base_ohms = Link(start.id, end.id, name=self.name(row)), end.kv**2 / BASE_MVA
        series, near, far = circuit
        set_circuit(link, series / base_ohms, near * base_ohms, far * base_ohms, tap=end.kv / start.kv)
        set_ends(link, at_start, at_end)
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        for row in self.rows("lines"):
            ends = [self.end(row, side) for side in "12"]
            circuit = _complex(row, "r", "x"), _complex(row, "g1", "b1"), _complex(row, "g2", "b2")
            self.rate(self.add_line(row, ends, circuit), (row, "1", ends[0][0]), (row, "2", ends[1][0]))

    def add_winding(self, row: Record, leg: str, ends: list[tuple[Node, bool]]) -> Link:
        """The ratio comes first, then the magnetising admittance, and then the series impedance."""
        (start, at_start), (end, at_end) = ends
        link = Link(start.id, end.id, shift=-math.radians(row.number(f"alpha{leg}")))
        link.name, link.kind = f"{self.name(row)}:{leg}" if leg else self.name(row), "transformer"
        series, shunt = (_complex(row, *(f"{key}{leg}_at_current_tap" for key in keys)) for keys in ("rx", "gb"))
        base_ohms, tap = end.kv**2 / BASE_MVA, end.kv / (row.positive(f"rho{leg}") * start.kv)
        set_circuit(link, series / base_ohms, shunt * base_ohms, tap=tap)
        set_ends(link, at_start, at_end)
        self.builder.add_link(link)
        self.steps.add_tap_changers(self.builder, row, leg)
        return link

    def add_transformers(self) -> None:
        for row in self.rows("2_windings_transformers"):
            ends = [self.end(row, side) for side in "12"]
            self.rate(self.add_winding(row, "", ends), (row, "1", ends[0][0]), (row, "2", ends[1][0]))
        for row in self.rows("3_windings_transformers"):
            legs = {leg: self.end(row, leg) for leg in "123"}
            middle = self.loose(f"star:{self.name(row)}", row.positive("rated_u0"), any(on for _, on in legs.values()))
            for leg, end in legs.items():
                self.rate(self.add_winding(row, leg, [end, (middle, middle.in_service)]), (row, leg, end[0]))

    def add_boundaries(self) -> None:
        """Two halves that meet are one line. A lone half ends in the exchange with the grid beyond."""
        halves = {row.id: row for row in self.rows("boundary_lines")}
        for row in self.rows("tie_lines"):
            first, second = (halves.pop(row.text(f"boundary_line{side}_id")) for side in "12")
            ends, series = [self.end(first), self.end(second)], _complex(first, "r", "x") + _complex(second, "r", "x")
            # Each half has its shunt at its own bus, so the halves join with nothing between them.
            link = self.add_line(row, ends, (series, _complex(first, "g", "b"), _complex(second, "g", "b")))
            self.rate(link, (first, "", ends[0][0]), (second, "", ends[1][0]))
        made = {row.id: row for row in self.rows("boundary_lines_generation")}
        n_regulating = 0
        for row in halves.values():
            start, on = self.end(row)
            end = self.loose(row.text("pairing_key") or f"{self.name(row)}:boundary", start.kv, on)
            if on:
                end.load, end.reactive_load = row.number("p0"), row.number("q0", math.nan)
            if on and (unit := made.get(row.id)):
                end.load -= unit.number("target_p", 0)
                if unit.flag("voltage_regulator_on"):
                    setpoint, n_regulating = unit.number("target_v") / end.kv, n_regulating + 1
                    self.builder.compensators.append(Compensator(end.id, "boundary", setpoint, name=self.name(row)))
                else:
                    end.reactive_load -= unit.number("target_q", 0)
            circuit = _complex(row, "r", "x"), _complex(row, "g", "b"), 0j
            self.rate(self.add_line(row, [(start, on), (end, on)], circuit), (row, "", start))
        if halves:
            self.builder.warn(
                f"The model has {count(len(halves), 'boundary line')}. The exchange with the grid beyond each boundary "
                "line is held fixed."
            )
        note_controls(self.builder, boundaries=n_regulating)

    def add_switches(self) -> None:
        for row in self.rows("switches"):
            start, end = (self.nodes.get(row.text(f"bus_breaker_bus{side}_id")) for side in "12")
            if start and end and start is not end:
                link = Link(start.id, end.id, name=self.name(row), kind="switch", resistance=0, reactance=0)
                link.in_service = not row.flag("open")
                if row.has("currentLimit"):  # a busbar coupler of UCTE
                    link.ratings = rating_sets([row.number("currentLimit") * ROOT_3 * start.kv / 1000] * 3)
                    link.current_rated = True
                self.builder.add_link(link)

    def add_dc_lines(self) -> None:
        stations = {r.id: (r, node) for kind in ("lcc", "vsc") for r, node in self.live(f"{kind}_converter_stations")}
        regulating = {
            key: self.compensator(station, node, "converter", *_reactive_limits(station))
            for key, (station, node) in stations.items()
            if _regulates(station)
        }
        for row in self.rows("hvdc_lines"):
            sides = "12" if row.text("converters_mode") == "SIDE_1_RECTIFIER_SIDE_2_INVERTER" else "21"
            rectifier, inverter = (stations.get(row.text(f"converter_station{side}_id")) for side in sides)
            if rectifier and inverter:
                sent = row.number("target_p")
                carried = sent * (1 - rectifier[0].number("loss_factor", 0) / 100)
                carried -= row.number("r", 0) * (carried / row.positive("nominal_v")) ** 2
                received = carried * (1 - inverter[0].number("loss_factor", 0) / 100)
                line = HvdcLine(rectifier[1].id, inverter[1].id, sent, received, self.name(row))
                line.most_forward = line.most_backward = row.number("max_p", math.inf)
                first, second = (1 - end.number("loss_factor", 0) / 100 for end, _ in (rectifier, inverter))
                line.loss_share = 1 - first * second
                line.loss_growth = row.number("r", 0) * (first / row.positive("nominal_v")) ** 2 * second
                line.start_reactive = _converter_mvar(rectifier[0], sent)
                line.end_reactive = _converter_mvar(inverter[0], received)
                self.emulate(line, row, [rectifier[0], inverter[0]], is_reversed=sides == "21")
                converters = [regulating.pop(end.id) for end, _ in (rectifier, inverter) if end.id in regulating]
                self.builder.add_hvdc(line, *converters)
        self.builder.compensators += regulating.values()  # a station whose line is open still holds its voltage
        note_hvdc(self.builder)

    def emulate(self, line: HvdcLine, row: Record, stations: list[Record], *, is_reversed: bool) -> None:
        """Make a link of a line whose power follows the angle. As in PowSyBl, AC lines must join its ends too."""
        droop = next((item for item in self.extension("hvdcAngleDroopActivePowerControl") if item.id == row.id), None)
        if not (droop and droop.flag("enabled") and "power_factor" not in stations[0].values):
            return
        island, strength, power = islands(self.builder), math.degrees(droop.number("droop")), droop.number("p0")
        if island[line.start] != island[line.end] or line.start == line.end:
            return
        if is_reversed:
            line.start, line.end = line.end, line.start
            line.start_reactive, line.end_reactive = line.end_reactive, line.start_reactive
        kept = math.prod(1 - station.number("loss_factor", 0) / 100 for station in stations)
        line.loss_share = 1 - kept + row.number("r", 0) * abs(power) / row.positive("nominal_v") ** 2
        if not strength > 0:
            line.sent = power - line.loss_share * min(power, 0)
            line.received = power - line.loss_share * max(power, 0)
            return
        allowed = next((item for item in self.extension("hvdcOperatorActivePowerRange") if item.id == row.id), row)
        keys = "opr_from_cs1_to_cs2", "opr_from_cs2_to_cs1"
        line.most_forward, line.most_backward = (allowed.number(key, row.number("max_p", math.inf)) for key in keys)
        line.sent, line.received, line.link = 0.0, 0.0, len(self.builder.links)
        ratings = rating_sets([max(line.most_forward, line.most_backward)] * 3)
        name = f"hvdc:{self.name(row)}"
        self.builder.add_link(Link(line.start, line.end, strength, ratings, -power / strength, name=name, kind="hvdc"))

    def drop_empty_buses(self) -> None:
        """Node-breaker topology has many points that nothing in service touches."""
        used = {end for link in self.builder.links if link.in_service for end in (link.start, link.end)}
        used |= {unit.node for unit in self.builder.generators if unit.in_service}
        for node in self.builder.nodes.values():
            if node.id not in used and not (node.load + node.conductance or node.transfer):
                node.in_service, node.internal = False, True

    def choose_references(self) -> None:
        wanted = {row.text("bus_id") for row in self.extension("slackTerminal")} - {""}
        first = [row.id for row in self.extension("referencePriorities") if row.number("priority", 0) == 1]
        if not wanted:
            wanted = {row.text("bus_id") for row in self.rows("generators") if row.id in first} - {""}
        marked = []
        for row in self.rows("bus_breaker_view_buses"):
            if row.text("bus_id") in wanted and self.nodes[row.id].in_service:
                wanted.remove(row.text("bus_id"))
                marked.append(self.nodes[row.id])
        # A slack bus of these formats has no angle to hold, so an island can have only one.
        island, chosen = islands(self.builder), dict[int, Node]()
        for node in marked:
            chosen.setdefault(island[node.id], node).reference = True
        if spare := [node.id for node in marked if not node.reference]:
            self.builder.warn(
                "The model has several slack buses in one island. The first is the reference, and bus "
                f"{listing(spare)} keeps its scheduled output."
            )
        if not marked:
            self.builder.warn(
                "The model names no slack bus, so the bus with the largest generation covers the whole imbalance."
            )

    def note_controls(self) -> None:
        import pypowsybl

        standby = [row for row in self.extension("standbyAutomaton") if row.flag("standby") or row.number("b0", 0)]
        note_controls(self.builder, standby=len(standby))
        with suppress(pypowsybl.PyPowsyblError):  # raised for a network that has no such zones
            note_controls(self.builder, zones=len(self.network.get_extensions("secondaryVoltageControl", "zones")))


def _regulates(row: Record, mode: str = "VOLTAGE") -> bool:
    return row.flag("regulating") and row.text("regulation_mode") == mode


def _reactive_limits(row: Record) -> tuple[float, float]:
    least, most = (row.number(f"{k}_q_at_target_p", row.number(f"{k}_q", math.nan)) for k in ("min", "max"))
    return least if least > -1e9 else -math.inf, most if most < 1e9 else math.inf


def _complex(row: Record, real: str, imaginary: str) -> complex:
    return complex(row.number(real), row.number(imaginary))


def _converter_mvar(station: Record, power: float) -> float:
    """Give the reactive power that a converter station draws."""
    if "power_factor" in station.values:
        return abs(power * reactive_share(station.number("power_factor", 1)))
    return 0.0 if _regulates(station) else -station.number("local_target_q", 0)
