"""From pandapower's tables to a grid. A node's id is its bus index."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress

from cofail.errors import GridError
from cofail.io.pandapower import transformers
from cofail.io.pandapower.document import Tables
from cofail.io.power import ROOT_3, guess_geographic, note_hvdc
from cofail.io.records import Record
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing

_MODELLED = {
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "load", "motor", "storage", "shunt"),
    *("ward", "xward", "asymmetric_load", "asymmetric_sgen", "gen", "sgen", "ext_grid"),
}
_NO_ACTIVE_POWER = {"svc", "ssc", "measurement", "controller"}


def grid_from_tables(tables: Tables, name: str) -> Grid:
    return _Model(tables, name).grid()


class _Model:
    def __init__(self, tables: Tables, name: str) -> None:
        self.tables, self.builder = tables, GridBuilder(name, POWER)
        switches = self.rows("switch")
        self.open = {(s.text("et"), s.text("element"), s.text("bus")) for s in switches if not s.flag("closed", True)}
        steps = self.rows("trafo_characteristic_table")
        self.steps = {(row.text("id_characteristic"), row.number("step")): row for row in steps}

    def grid(self) -> Grid:
        self.check_other_tables()
        self.add_buses()
        self.add_loads()
        self.add_generators()
        self.add_lines()
        self.add_transformers()
        self.add_impedances_and_switches()
        self.add_dc_lines()
        if any(len(link.ratings) > 1 for link in self.builder.links):
            self.builder.warn("Rating set A is the rated current or power, and B is that times max_loading_percent.")
            for link in self.builder.links:
                link.ratings = {"B": link.ratings["A"], **link.ratings}
        return self.builder.build(geographic=guess_geographic(self.builder))

    def rows(self, table: str) -> list[Record]:
        return self.tables.get(table, [])

    def live(self, table: str) -> Iterator[Record]:
        return (row for row in self.rows(table) if row.flag("in_service", True))

    def bus(self, row: Record, key: str = "bus") -> Node:
        if row.text(key) not in self.builder.nodes:
            raise GridError(f"{row.place}: its {key} is '{row.text(key)[:60]}', which is not in the table of buses.")
        return self.builder.nodes[row.text(key)]

    def check_other_tables(self) -> None:
        for table in sorted(self.tables.keys() - _MODELLED - _NO_ACTIVE_POWER):
            for row in self.live(table):
                if any("bus" in str(column).split("_") for column in row.values):
                    raise GridError(f"{row.place}: cofail cannot model this kind of element, and will not drop it.")
        if any("p_kw" in row.values for table in ("load", "gen", "sgen") for row in self.rows(table)[:1]):
            raise GridError(f"{self.builder.name} is from pandapower 1. Save it again with pandapower 2 or later.")
        if n := sum(1 for _ in self.live("controller")):
            self.builder.warn(f"{count(n, 'controller')} not run: taps and set points are taken as saved.")

    def add_buses(self) -> None:
        places = {row.id: row for row in self.rows("bus_geodata")}
        for row in self.rows("bus"):
            node = Node(row.id, name=row.text("name"), area=row.text("zone"), kv=row.positive("vn_kv"))
            node.in_service = row.flag("in_service", True)
            with suppress(GridError, KeyError, TypeError, ValueError, RecursionError, OverflowError):  # only drawn
                if row.id in places:
                    node.x, node.y = places[row.id].number("x"), places[row.id].number("y")
                elif geo := row.values.get("geo"):
                    node.x, node.y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
            self.builder.add_node(node)

    def add_loads(self) -> None:
        for row in (*self.live("load"), *self.live("storage")):
            self.bus(row).load += row.number("p_mw") * row.number("scaling", 1)
        for row in self.live("motor"):
            share = row.number("loading_percent") / row.positive("efficiency_percent")
            self.bus(row).load += row.number("pn_mech_mw") * share * row.number("scaling", 1)
        for row in (*self.live("ward"), *self.live("xward")):
            self.bus(row).load += row.number("ps_mw") + row.number("pz_mw")
        steps = {(r.text("id_characteristic"), r.number("step")): r for r in self.rows("shunt_characteristic_table")}
        for row in self.live("shunt"):
            bus, step = self.bus(row), row.number("step", 1)
            if not row.flag("step_dependency_table"):
                power = row.number("p_mw") * step
            elif (key := (row.text("id_characteristic_table"), step)) in steps:
                power = steps[key].number("p_mw")
            else:
                raise GridError(f"{row.place}: shunt_characteristic_table has no row for its step.")
            ratio = bus.kv / row.positive("vn_kv", bus.kv)
            bus.load += power * ratio * ratio
        unbalanced = [
            (r, sign) for table, sign in (("load", 1), ("sgen", -1)) for r in self.live(f"asymmetric_{table}")
        ]
        for row, sign in unbalanced:
            self.bus(row).load += sign * sum(row.number(f"p_{phase}_mw") for phase in "abc") * row.number("scaling", 1)
        if unbalanced:
            self.builder.warn(f"{count(len(unbalanced), 'asymmetric element')}: taken as the sum of the three phases.")

    def add_generators(self) -> None:
        def add(row: Record, table: str, output: float) -> Generator:
            least, most = (row.number(key, math.nan) for key in ("min_p_mw", "max_p_mw"))
            unit = Generator(self.bus(row).id, output, least, most, name=row.text("name") or f"{table} {row.id}")
            self.builder.add_generator(unit)
            return unit

        for table in ("gen", "sgen"):
            for row in self.live(table):
                add(row, table, row.number("p_mw") * row.number("scaling", 1))
                self.bus(row).reference |= row.flag("slack")
        whole = sum(abs(node.load) for node in self.builder.nodes.values())
        whole += sum(abs(unit.output) for unit in self.builder.generators)
        unlimited = []
        for row in self.live("ext_grid"):
            bus, unit = self.bus(row), add(row, "ext_grid", 0.0)
            bus.reference, bus.angle = True, math.radians(row.number("va_degree", 0))
            if not math.isfinite(unit.maximum):
                unit.maximum = whole
                unlimited.append(unit.name)
        if unlimited:
            self.builder.warn(f"No maximum is given for {listing(unlimited)}, so it is taken to cover any deficit.")
        if not any(node.reference for node in self.builder.nodes.values()):
            self.builder.warn(
                "There is no external grid or slack generator, so the largest generation is the reference."
            )

    def add_link(self, row: Record, kind: str, ends: tuple[Node, Node], strength: float, rating: float) -> Link:
        """`kind` is what a switch calls it: l, t or t3."""
        ratings = {"A": rating}
        if (allowed := row.number("max_loading_percent", 100)) != 100:
            ratings["B"] = rating * allowed / 100
        link = Link(ends[0].id, ends[1].id, strength, ratings, name=row.text("name"), kind=_KINDS.get(kind, kind))
        link.in_service = row.flag("in_service", True) and not any((kind, row.id, end.id) in self.open for end in ends)
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        for row in self.rows("line"):
            ends, parallel = (self.bus(row, "from_bus"), self.bus(row, "to_bus")), row.positive("parallel", 1)
            ohms = row.number("x_ohm_per_km") * row.number("length_km") / parallel
            rating = row.number("max_i_ka", 0) * row.number("df", 1) * parallel * ROOT_3 * ends[0].kv
            link = self.add_link(row, "l", ends, strength_of(ohms, ends[0].kv * ends[0].kv), rating)
            link.length = row.number("length_km")

    def add_transformers(self) -> None:
        for row in self.rows("trafo"):
            ends = self.bus(row, "hv_bus"), self.bus(row, "lv_bus")
            with row.arithmetic():
                model = transformers.two_winding(row, self.steps)
                strength = model.strength(ends[0].kv, ends[1].kv)
            rating = row.number("sn_mva") * row.number("df", 1) * row.number("parallel", 1)
            self.add_link(row, "t", ends, strength, rating).shift = model.shift
        for row in self.rows("trafo3w"):
            buses = [self.bus(row, f"{side}_bus") for side in transformers.SIDES]
            middle = Node(f"star:{row.id}", name=row.text("name"), kv=buses[0].kv, internal=True)
            self.builder.add_node(middle)
            with row.arithmetic():
                legs = transformers.three_winding(row, self.steps)
                links = []
                for side, bus, leg in zip(transformers.SIDES, buses, legs, strict=True):
                    ends = (bus, middle) if side == "hv" else (middle, bus)
                    link = self.add_link(row, "t3", ends, leg.strength(bus.kv, middle.kv), row.number(f"sn_{side}_mva"))
                    link.name, link.shift = f"{row.text('name') or f'trafo3w {row.id}'}:{side}", leg.shift
                    links.append(link.in_service and bus.in_service)
            middle.in_service = any(links)
            if row.flag("tap_at_star_point") and not row.has("tap_step_degree") and row.number("tap_pos", 0):
                self.builder.warn(
                    f"trafo3w {row.id} has no tap_step_degree, so as in pandapower its tap has no effect."
                )

    def add_impedances_and_switches(self) -> None:
        for row in self.rows("impedance"):
            ends, reactance = (self.bus(row, "from_bus"), self.bus(row, "to_bus")), row.number("xft_pu")
            self.add_link(row, "impedance", ends, strength_of(reactance, row.positive("sn_mva")), 0)
            if row.number("xtf_pu", reactance) != reactance:
                self.builder.warn(f"impedance {row.id} is not symmetric. As in rundcpp, xft_pu counts both ways.")
        for row in self.rows("switch"):
            if row.text("et") not in ("b", *_KINDS):
                raise GridError(f"{row.place}: its element type is '{row.text('et')[:60]}', and must be b, l, t or t3.")
            if row.text("et") == "b":
                ends = self.bus(row), self.bus(row, "element")
                ohms = max(row.number("z_ohm", 0), 0) / math.sqrt(5)  # pandapower takes R as twice X
                rating = row.number("in_ka", 0) * ROOT_3 * ends[0].kv
                link = self.add_link(row, "switch", ends, strength_of(ohms, ends[0].kv * ends[0].kv), rating)
                link.in_service = row.flag("closed", True)

    def add_dc_lines(self) -> None:
        lines = list(self.live("dcline"))
        for row in lines:
            power = row.number("p_mw")
            start, end = [self.bus(row, "from_bus").id, self.bus(row, "to_bus").id][:: 1 if power > 0 else -1]
            received = abs(power) * (1 - row.number("loss_percent", 0) / 100) - row.number("loss_mw", 0)
            self.builder.add_transfer(start, end, abs(power), received)
        note_hvdc(self.builder, len(lines))


_KINDS = {"l": "line", "t": "transformer", "t3": "transformer"}
