"""From a pypowsybl network to a grid, in its bus-breaker view. The model is that of its DC load flow."""

import math
import warnings
from collections import defaultdict
from typing import Any

from cofail.errors import GridError
from cofail.io.power import ROOT_3, note_hvdc, rating_sets
from cofail.io.records import Record, frame_records
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.model.words import POWER, count, listing

_SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}


def grid_from_network(network: Any, name: str, kind: str, log: list[str]) -> Grid:
    return _Model(network, name, kind).grid(log)


class _Model:
    def __init__(self, network: Any, name: str, kind: str) -> None:
        self.network, self.kind, self.builder = network, kind, GridBuilder(name, POWER)
        self.nodes: dict[str, Node] = {}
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
        """An id of CGMES means nothing to a person, and those of UCTE are padded."""
        return " ".join((row.text("name") or row.id if self.kind == "CGMES" else row.id).split())

    def grid(self, log: list[str]) -> Grid:
        for row in (*self.rows("dc_nodes"), *self.rows("voltage_source_converters")):
            raise GridError(f"{row.place}: cofail cannot model a detailed DC grid, and will not drop it.")
        self.add_buses()
        self.add_injections()
        self.add_lines()
        self.add_transformers()
        self.add_boundaries()
        self.add_switches()
        self.add_dc_lines()
        self.drop_empty_buses()
        self.choose_references()
        if log:
            first = shorten(log[0], 200)
            self.builder.warn(f"PowSyBl made {count(len(log), 'remark')} while importing. The first: {first}")
        return self.builder.build(geographic=True)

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
            if station := stations.get(level.text("substation_id")):
                node.area = station.text("country")
                if place := places.get(station.id):
                    node.x, node.y = place.number("longitude"), place.number("latitude")
            self.nodes[row.id] = node
            self.builder.add_node(node)

    def end(self, row: Record, side: str = "") -> tuple[Node, bool]:
        """A terminal's node, and whether it is connected there."""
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

    def add_injections(self) -> None:
        for row, node in self.live("loads"):
            node.load += row.number("p0")
        for row, node in self.live("shunt_compensators"):
            node.load += row.number("g", 0) * node.kv**2
        for row, node in (*self.live("generators"), *self.live("batteries")):
            limits = (row.number(key, math.nan) for key in ("min_p", "max_p"))
            # Importers fill in 9999 or the largest number there is, for a limit that nobody gave.
            least, most = (limit if abs(limit) < 1e9 and abs(limit) != 9999 else math.nan for limit in limits)
            self.builder.add_generator(Generator(node.id, row.number("target_p"), least, most, self.name(row)))

    def ratings(self, *terminals: tuple[Record, str, Node]) -> dict[str, float]:
        """A is the permanent limit, and B and C the temporary ones that last longest. The tightest side counts."""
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

    def add_lines(self) -> None:
        for row in self.rows("lines"):
            (start, on), (end, also) = self.end(row, "1"), self.end(row, "2")
            strength = strength_of(row.number("x"), start.kv * end.kv)
            ratings = self.ratings((row, "1", start), (row, "2", end))
            self.builder.add_link(
                Link(start.id, end.id, strength, ratings, name=self.name(row), in_service=on and also)
            )

    def add_winding(self, row: Record, leg: str, start: Node, end: Node, ratings: dict[str, float], on: bool) -> None:
        strength = strength_of(row.number(f"x{leg}_at_current_tap"), row.number(f"rho{leg}") * start.kv * end.kv)
        link = Link(start.id, end.id, strength, ratings, -math.radians(row.number(f"alpha{leg}")))
        link.name, link.kind, link.in_service = self.name(row) + f":{leg}" * bool(leg), "transformer", on
        self.builder.add_link(link)

    def add_transformers(self) -> None:
        for row in self.rows("2_windings_transformers"):
            (start, on), (end, also) = self.end(row, "1"), self.end(row, "2")
            self.add_winding(row, "", start, end, self.ratings((row, "1", start), (row, "2", end)), on and also)
        for row in self.rows("3_windings_transformers"):
            ends = {leg: self.end(row, leg) for leg in "123"}
            middle = self.loose(f"star:{self.name(row)}", row.positive("rated_u0"), any(on for _, on in ends.values()))
            for leg, (node, on) in ends.items():
                self.add_winding(row, leg, node, middle, self.ratings((row, leg, node)), on)

    def add_boundaries(self) -> None:
        """Two halves that meet are one line. A lone half ends in the exchange with the grid beyond."""
        halves = {row.id: row for row in self.rows("boundary_lines")}
        for row in self.rows("tie_lines"):
            first, second = (halves.pop(row.text(f"boundary_line{side}_id")) for side in "12")
            (start, on), (end, also) = self.end(first), self.end(second)
            strength = strength_of(first.number("x") + second.number("x"), start.kv * end.kv)
            ratings = self.ratings((first, "", start), (second, "", end))
            self.builder.add_link(
                Link(start.id, end.id, strength, ratings, name=self.name(row), in_service=on and also)
            )
        made = {row.id: row.number("target_p", 0) for row in self.rows("boundary_lines_generation")}
        for row in halves.values():
            start, on = self.end(row)
            end = self.loose(row.text("pairing_key") or f"{self.name(row)}:boundary", start.kv, on)
            end.load = (row.number("p0") - made.get(row.id, 0)) if on else 0
            strength, ratings = strength_of(row.number("x"), start.kv**2), self.ratings((row, "", start))
            self.builder.add_link(Link(start.id, end.id, strength, ratings, name=self.name(row), in_service=on))
        if halves:
            self.builder.warn(f"{count(len(halves), 'boundary line')}: the exchange beyond each is held fixed.")

    def add_switches(self) -> None:
        for row in self.rows("switches"):
            start, end = (self.nodes.get(row.text(f"bus_breaker_bus{side}_id")) for side in "12")
            if start and end and start is not end:
                link = Link(start.id, end.id, math.inf, name=self.name(row), kind="switch")
                link.in_service = not row.flag("open")
                if row.has("currentLimit"):  # a busbar coupler of UCTE
                    link.ratings = rating_sets([row.number("currentLimit") * ROOT_3 * start.kv / 1000] * 3)
                self.builder.add_link(link)

    def add_dc_lines(self) -> None:
        stations = {r.id: node for kind in ("lcc", "vsc") for r, node in self.live(f"{kind}_converter_stations")}
        n = 0
        for row in self.rows("hvdc_lines"):
            start, end = (stations.get(row.text(f"converter_station{side}_id")) for side in "12")
            if start and end:
                forward = row.text("converters_mode") == "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
                self.builder.add_transfer(start.id, end.id, row.number("target_p") * (1 if forward else -1))
                n += 1
        note_hvdc(self.builder, n)
        if emulating := [row.id for row in self.extension("hvdcAngleDroopActivePowerControl") if row.flag("enabled")]:
            self.builder.warn(f"HVDC line {listing(emulating)} emulates an AC line, but is held at its set point here.")

    def drop_empty_buses(self) -> None:
        """Node-breaker topology has many points that nothing in service touches."""
        used = {end for link in self.builder.links if link.in_service for end in (link.start, link.end)}
        used |= {unit.node for unit in self.builder.generators}
        for node in self.builder.nodes.values():
            if node.id not in used and not (node.load or node.transfer):
                node.in_service, node.internal = False, True

    def choose_references(self) -> None:
        wanted = {row.text("bus_id") for row in self.extension("slackTerminal")} - {""}
        first = [row.id for row in self.extension("referencePriorities") if row.number("priority", 0) == 1]
        if not wanted:
            wanted = {row.text("bus_id") for row in self.rows("generators") if row.id in first} - {""}
        for row in self.rows("bus_breaker_view_buses"):
            if row.text("bus_id") in wanted and self.nodes[row.id].in_service:
                wanted.remove(row.text("bus_id"))
                self.nodes[row.id].reference = True
        if not any(node.reference for node in self.nodes.values()):
            self.builder.warn("The model names no slack bus, so the largest generation takes the whole imbalance.")
