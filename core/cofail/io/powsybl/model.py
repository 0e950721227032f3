"""From a pypowsybl network to a grid, in its bus-breaker view. The models are those of its load flows."""

import math
import warnings
from collections import defaultdict
from contextlib import suppress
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
    set_voltage_limits,
    with_stored_angles,
)
from cofail.io.records import Record, frame_records
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing

_Pi = tuple[complex, complex, complex]
"""A series impedance in ohms, and the shunt admittances at the start and the end in siemens."""

_SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}


def grid_from_network(network: Any, name: str, kind: str, notes: list[str]) -> Grid:
    return _Model(network, name, kind).grid(notes)


class _Model:
    def __init__(self, network: Any, name: str, kind: str) -> None:
        self.network, self.kind, self.builder = network, kind, GridBuilder(name, POWER)
        self.nodes: dict[str, Node] = {}
        self.angles: dict[str, float] = {}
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
        return with_stored_angles(self.builder.build(geographic=True), self.angles)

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
            node.reactive_load = row.number("fictitious_q0", 0)
            node.voltage = row.number("v_mag", math.nan) / node.kv
            self.angles[node.id] = math.radians(row.number("v_angle", math.nan))
            set_voltage_limits(node, *(level.number(f"{k}_voltage_limit", math.nan) / node.kv for k in ("low", "high")))
            if station := stations.get(level.text("substation_id")):
                node.area = station.text("country")
                if place := places.get(station.id):
                    node.x, node.y = place.number("longitude"), place.number("latitude")
            self.nodes[row.id] = node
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
            node.load += row.number("p0")
            node.reactive_load += row.number("q0", math.nan)
        for row, node in self.live("shunt_compensators"):
            node.conductance += row.number("g", 0) * node.kv**2
            node.susceptance += row.number("b", 0) * node.kv**2
        for row, node in self.live("static_var_compensators"):
            target = row.number("regulation_value", row.number("local_target_q", 0))
            node.reactive_load += target if _regulates(row, "REACTIVE_POWER") else row.number("q", 0)

    def add_generators(self) -> None:
        n_remote = 0
        for row in (*self.rows("generators"), *self.rows("batteries")):
            node, is_on = self.end(row)
            limits = (row.number(key, math.nan) for key in ("min_p", "max_p"))
            # Importers fill in 9999 or the largest number there is, for a limit that nobody gave.
            least, most = (limit if abs(limit) < 1e9 and abs(limit) != 9999 else math.nan for limit in limits)
            unit = Generator(node.id, row.number("target_p", None if is_on else 0), least, most, self.name(row), is_on)
            unit.title, unit.reactive_output = row.text("name"), row.number("local_target_q", 0)
            unit.fuel = row.text("energy_source").lower().replace("other", "") if "rated_s" in row.values else "battery"
            least, most = (row.number(f"{k}_q_at_target_p", row.number(f"{k}_q", math.nan)) for k in ("min", "max"))
            unit.min_reactive, unit.max_reactive = (
                least if least > -1e9 else -math.inf,
                most if most < 1e9 else math.inf,
            )
            # As in PowSyBl, a generator at 0 MW has not been started if its minimum is above 0.
            is_started = unit.output or not unit.minimum > 0 or row.flag("condenser") or row.flag("fictitious")
            if _regulates(row) and is_started and unit.fuel != "battery":  # a note names the batteries that regulate
                is_remote = is_on and row.text("regulated_bus_id") not in ("", row.text("bus_id"))
                unit.setpoint, n_remote = self.setpoint(row, node, is_remote), n_remote + is_remote
            self.builder.add_generator(unit)
        note_controls(self.builder, remote=n_remote)

    def setpoint(self, row: Record, node: Node, is_remote: bool) -> float:
        """A generator that regulates another bus holds its local target instead, or else its stored voltage."""
        held = self.nodes.get(row.text("regulated_bus_breaker_bus_id"), node)
        local_kv = row.number("local_target_v", math.nan)
        target, local = row.number("regulation_value", local_kv) / held.kv, local_kv / node.kv
        return next((value for value in (local, node.voltage) if is_remote and value > 0), target)

    def ratings(self, *terminals: tuple[Record, str, Node]) -> dict[str, float]:
        """Set A is the permanent limit, and B and C are the longest temporary limits. The tighter side counts."""
        by_duration: dict[float, float] = {}
        for row, side, node in terminals:
            for limit in self.limits.get((row.id, _SIDES[side]), ()):
                value = limit.number("value", math.inf) * (
                    ROOT_3 * node.kv / 1000 if limit.text("type") == "CURRENT" else 1
                )
                duration = limit.number("acceptable_duration") if limit.number("acceptable_duration") >= 0 else math.inf
                if value < 1e9:
                    by_duration[duration] = min(by_duration.get(duration, math.inf), value)
        values = [by_duration.pop(math.inf, 0), *(by_duration[key] for key in sorted(by_duration, reverse=True))][:3]
        return rating_sets(values + values[-1:] * (3 - len(values)))

    def add_line(self, row: Record, ends: list[tuple[Node, bool]], circuit: _Pi, ratings: dict[str, float]) -> Link:
        """The per-unit values refer to the end's voltage, so a line between two nominal voltages has a tap."""
        (start, at_start), (end, at_end) = ends
        link, base_ohms = Link(start.id, end.id, ratings=ratings, name=self.name(row)), end.kv**2 / BASE_MVA
        series, near, far = circuit
        set_circuit(link, series / base_ohms, near * base_ohms, far * base_ohms, tap=end.kv / start.kv)
        set_ends(link, at_start, at_end)
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        for row in self.rows("lines"):
            ends = [self.end(row, side) for side in "12"]
            circuit = _complex(row, "r", "x"), _complex(row, "g1", "b1"), _complex(row, "g2", "b2")
            self.add_line(row, ends, circuit, self.ratings((row, "1", ends[0][0]), (row, "2", ends[1][0])))

    def add_winding(self, row: Record, leg: str, ends: list[tuple[Node, bool]], ratings: dict[str, float]) -> None:
        """The ratio comes first, then the magnetising admittance, and then the series impedance."""
        (start, at_start), (end, at_end) = ends
        link = Link(start.id, end.id, ratings=ratings, shift=-math.radians(row.number(f"alpha{leg}")))
        link.name, link.kind = f"{self.name(row)}:{leg}" if leg else self.name(row), "transformer"
        series, shunt = (_complex(row, *(f"{key}{leg}_at_current_tap" for key in keys)) for keys in ("rx", "gb"))
        base_ohms, tap = end.kv**2 / BASE_MVA, end.kv / (row.positive(f"rho{leg}") * start.kv)
        set_circuit(link, series / base_ohms, shunt * base_ohms, tap=tap)
        set_ends(link, at_start, at_end)
        self.builder.add_link(link)

    def add_transformers(self) -> None:
        for row in self.rows("2_windings_transformers"):
            ends = [self.end(row, side) for side in "12"]
            self.add_winding(row, "", ends, self.ratings((row, "1", ends[0][0]), (row, "2", ends[1][0])))
        for row in self.rows("3_windings_transformers"):
            legs = {leg: self.end(row, leg) for leg in "123"}
            middle = self.loose(f"star:{self.name(row)}", row.positive("rated_u0"), any(on for _, on in legs.values()))
            for leg, end in legs.items():
                self.add_winding(row, leg, [end, (middle, middle.in_service)], self.ratings((row, leg, end[0])))

    def add_boundaries(self) -> None:
        """Two halves that meet are one line. A lone half ends in the exchange with the grid beyond."""
        halves = {row.id: row for row in self.rows("boundary_lines")}
        for row in self.rows("tie_lines"):
            first, second = (halves.pop(row.text(f"boundary_line{side}_id")) for side in "12")
            ends, series = [self.end(first), self.end(second)], _complex(first, "r", "x") + _complex(second, "r", "x")
            ratings = self.ratings((first, "", ends[0][0]), (second, "", ends[1][0]))
            # Each half has its shunt at its own bus, so the halves join with nothing between them.
            self.add_line(row, ends, (series, _complex(first, "g", "b"), _complex(second, "g", "b")), ratings)
        made = {row.id: row for row in self.rows("boundary_lines_generation")}
        n_regulating = 0
        for row in halves.values():
            start, on = self.end(row)
            end = self.loose(row.text("pairing_key") or f"{self.name(row)}:boundary", start.kv, on)
            if on:
                end.load, end.reactive_load = row.number("p0"), row.number("q0", math.nan)
            if on and (unit := made.get(row.id)):
                end.load -= unit.number("target_p", 0)
                end.reactive_load -= unit.number("target_q", 0)
                n_regulating += unit.flag("voltage_regulator_on")
            circuit = _complex(row, "r", "x"), _complex(row, "g", "b"), 0j
            self.add_line(row, [(start, on), (end, on)], circuit, self.ratings((row, "", start)))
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
                self.builder.add_link(link)

    def add_dc_lines(self) -> None:
        stations = {r.id: (r, node) for kind in ("lcc", "vsc") for r, node in self.live(f"{kind}_converter_stations")}
        n = 0
        for row in self.rows("hvdc_lines"):
            sides = "12" if row.text("converters_mode") == "SIDE_1_RECTIFIER_SIDE_2_INVERTER" else "21"
            rectifier, inverter = (stations.get(row.text(f"converter_station{side}_id")) for side in sides)
            if rectifier and inverter:
                sent = row.number("target_p")
                carried = sent * (1 - rectifier[0].number("loss_factor", 0) / 100)
                carried -= row.number("r", 0) * (carried / row.positive("nominal_v")) ** 2
                received = carried * (1 - inverter[0].number("loss_factor", 0) / 100)
                self.builder.add_transfer(rectifier[1].id, inverter[1].id, sent, received)
                for (station, node), power in ((rectifier, sent), (inverter, received)):
                    node.reactive_load += _converter_mvar(station, power)
                n += 1
        note_hvdc(self.builder, n)
        if emulating := [row.id for row in self.extension("hvdcAngleDroopActivePowerControl") if row.flag("enabled")]:
            self.builder.warn(
                f"In the file, HVDC line {listing(emulating)} emulates an AC line. cofail holds it at its set point."
            )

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

        def n_regulating(*tables: str) -> int:
            rows = [row for table in tables for row in self.rows(table) if row.flag("connected", True)]
            return sum(row.flag("regulating") for row in rows)

        note_controls(
            self.builder,
            taps=n_regulating("ratio_tap_changers", "phase_tap_changers"),
            shunts=n_regulating("shunt_compensators"),
            compensators=sum(_regulates(row) for row, _ in self.live("static_var_compensators")),
            batteries=n_regulating("batteries"),
            slack=sum(row.flag("participate") for row in self.extension("activePowerControl")),
        )
        with suppress(pypowsybl.PyPowsyblError):  # raised for a network that has no such zones
            note_controls(self.builder, zones=len(self.network.get_extensions("secondaryVoltageControl", "zones")))


def _regulates(row: Record, mode: str = "VOLTAGE") -> bool:
    return row.flag("regulating") and row.text("regulation_mode") == mode


def _complex(row: Record, real: str, imaginary: str) -> complex:
    return complex(row.number(real), row.number(imaginary))


def _converter_mvar(station: Record, power: float) -> float:
    """Give the reactive power that a converter station draws."""
    if "power_factor" in station.values:
        return abs(power * reactive_share(station.number("power_factor", 1)))
    return station.number("q", 0) if _regulates(station) else -station.number("local_target_q", 0)
