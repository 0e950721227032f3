"""From pandapower's tables to a grid. A node's id is its bus index."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from cofail.errors import GridError
from cofail.io.pandapower.controllers import read_controllers
from cofail.io.pandapower.document import Net
from cofail.io.pandapower.transformers import SIDES, Transformers, ignores_curves, step_of
from cofail.io.power import (
    BASE_MVA,
    ROOT_3,
    guess_geographic,
    note_controls,
    note_hvdc,
    set_circuit,
    set_ends,
    set_limits,
    set_voltage_limits,
    tap_changer,
    with_stored_angles,
)
from cofail.io.records import Record
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import Compensator, HvdcLine, Load, Shunt
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing

_MODELLED = {
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "load", "motor", "storage", "shunt"),
    *("ward", "xward", "asymmetric_load", "asymmetric_sgen", "gen", "sgen", "ext_grid"),
}
_NO_ACTIVE_POWER = {"svc", "ssc", "measurement", "controller"}
_LOADS = dict.fromkeys(("load", "storage"), ("p_mw", "q_mvar")) | dict.fromkeys(("ward", "xward"), ("ps_mw", "qs_mvar"))
_PER_KELVIN = 4e-3
"""How much a line's resistance grows with its temperature, where the file does not say."""
_KINDS = {"l": "line", "t": "transformer", "t3": "transformer"}


def grid_from_net(net: Net) -> Grid:
    return _Model(net).grid()


class _Model:
    def __init__(self, net: Net) -> None:
        self.net, self.builder = net, GridBuilder(net.name, POWER)
        switches = self.rows("switch")
        self.open = {(s.text("et"), s.text("element"), s.text("bus")) for s in switches if not s.flag("closed", True)}
        self.switches = defaultdict[tuple[str, str, str], list[Record]](list)
        for switch in switches:
            self.switches[switch.text("et"), switch.text("element"), switch.text("bus")].append(switch)
        self.results = {
            table: {row.id: row for row in rows} for table, rows in net.tables.items() if table.startswith("res_")
        }
        self.transformers, self.as_pi = Transformers(net), net.parameters.text("trafo_model") == "pi"
        self.angles: dict[str, float] = {}
        self.controllers = read_controllers(net)
        branches = (row for table in ("line", "trafo", "trafo3w", "impedance", "switch") for row in self.rows(table))
        self.has_second_set = any(row.number("max_loading_percent", 100) != 100 for row in branches)

    def grid(self) -> Grid:
        self.check_other_tables()
        self.add_buses()
        self.add_loads()
        self.add_shunts()
        self.add_compensators()
        self.add_generators()
        self.add_lines()
        self.add_transformers()
        self.add_three_windings()
        self.add_impedances()
        self.add_switches()
        self.add_dc_lines()
        self.note_controls()
        if self.has_second_set:
            self.builder.warn(
                "Rating set A holds each branch's rated current or power. Rating set B holds the same rating times "
                "max_loading_percent."
            )
        return with_stored_angles(self.builder.build(geographic=guess_geographic(self.builder)), self.angles)

    def rows(self, table: str) -> list[Record]:
        return self.net.tables.get(table, [])

    def live(self, table: str) -> Iterator[Record]:
        return (row for row in self.rows(table) if row.flag("in_service", True))

    def bus(self, row: Record, key: str = "bus") -> Node:
        if row.text(key) not in self.builder.nodes:
            raise GridError(f"{row.place}: its {key} is '{row.text(key)[:60]}', which is not in the table of buses.")
        return self.builder.nodes[row.text(key)]

    def result(self, table: str, row: Record, key: str, default: float) -> float:
        """Read a value of the last power flow, if the network has one."""
        found = self.results.get(f"res_{table}", {}).get(row.id)
        return found.number(key, default) if found else default

    def check_other_tables(self) -> None:
        for table in sorted(self.net.tables.keys() - _MODELLED - _NO_ACTIVE_POWER - self.results.keys()):
            for row in self.live(table):
                if any("bus" in str(column).split("_") for column in row.values):
                    raise GridError(
                        f"{row.place}: cofail cannot model this kind of element, and the flows would be wrong "
                        "without it. Take the element out of service, or replace it by loads."
                    )
        if any("p_kw" in row.values for table in ("load", "gen", "sgen") for row in self.rows(table)[:1]):
            raise GridError(f"{self.builder.name} is from pandapower 1. Save it again with pandapower 2 or later.")

    def add_buses(self) -> None:
        places = {row.id: row for row in self.rows("bus_geodata")}
        for row in self.rows("bus"):
            node = Node(row.id, name=row.text("name"), area=row.text("zone"), kv=row.positive("vn_kv"))
            node.in_service = row.flag("in_service", True)
            set_voltage_limits(node, row.number("min_vm_pu", math.nan), row.number("max_vm_pu", math.nan))
            if not math.isnan(self.result("bus", row, "q_mvar", math.nan)):  # a DC power flow leaves this empty
                node.voltage = self.result("bus", row, "vm_pu", math.nan)
                self.angles[node.id] = math.radians(self.result("bus", row, "va_degree", math.nan))
            with suppress(GridError, KeyError, TypeError, ValueError, RecursionError, OverflowError):  # only drawn
                if row.id in places:
                    node.x, node.y = places[row.id].number("x"), places[row.id].number("y")
                elif geo := row.values.get("geo"):
                    node.x, node.y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
            self.builder.add_node(node)

    def add_load(self, table: str, row: Record, active: float, reactive: float) -> None:
        scaling = row.stated("scaling", 1)
        load = Load(self.bus(row).id, active * scaling, reactive * scaling, _name(table, row))

        def share(kind: str, part: str) -> float:
            is_used = self.net.parameters.flag("voltage_depend_loads", True)
            return is_used * row.number(f"const_{kind}_{part}_percent", row.number(f"const_{kind}_percent", 0)) / 100

        load.active_current, load.active_impedance = (load.active * share(kind, "p") for kind in "iz")
        load.reactive_current, load.reactive_impedance = (
            share(kind, "q") and load.reactive * share(kind, "q") for kind in "iz"
        )
        self.builder.add_load(load)

    def add_loads(self) -> None:
        for table, keys in _LOADS.items():
            for row in self.live(table):
                self.add_load(table, row, row.number(keys[0]), _ac(row, keys[1]))
        for row in self.live("motor"):
            power = row.number("pn_mech_mw") * row.number("loading_percent") / row.positive("efficiency_percent")
            cosine = row.number("cos_phi", 1)
            self.add_load(
                "motor", row, power, abs(power) * math.tan(math.acos(cosine)) if 0 < cosine <= 1 else math.nan
            )
        unbalanced = [(table, row) for table in ("asymmetric_load", "asymmetric_sgen") for row in self.live(table)]
        for table, row in unbalanced:
            active, sign = sum(row.number(f"p_{phase}_mw") for phase in "abc"), 1 if table.endswith("load") else -1
            self.add_load(table, row, sign * active, sign * sum(_ac(row, f"q_{phase}_mvar") for phase in "abc"))
        if unbalanced:
            self.builder.warn(
                f"The network has {count(len(unbalanced), 'asymmetric element')}. Each asymmetric load or generator "
                "counts as the sum of its three phases."
            )

    def add_shunts(self) -> None:
        for table in ("ward", "xward"):
            for row in self.live(table):
                self.builder.add_shunt(
                    Shunt(self.bus(row).id, row.number("pz_mw"), -_ac(row, "qz_mvar"), _name(table, row))
                )
        table_rows: dict[str, dict[float, Record]] = defaultdict(dict)
        for row in self.rows("shunt_characteristic_table"):
            table_rows[row.text("id_characteristic")][row.number("step")] = row
        for row in self.live("shunt"):
            bus, step, given = self.bus(row), row.stated("step", 1), row
            steps = [_ac(row, "q_mvar") * k for k in range(int(min(row.number("max_step", 1), 1000)) + 1)]
            if row.flag("step_dependency_table"):
                if step not in (rows := table_rows[row.text("id_characteristic_table")]):
                    raise GridError(f"{row.place}: shunt_characteristic_table has no row for this step.")
                step, given, steps = 1, rows[step], [_ac(other, "q_mvar") for other in rows.values()]
            ratio = bus.kv / row.positive("vn_kv", bus.kv)
            scale = ratio * ratio
            shunt = Shunt(
                bus.id, given.number("p_mw") * step * scale, -_ac(given, "q_mvar") * step * scale, _name("shunt", row)
            )
            band = self.controllers.bands.get(("shunt", row.id))
            if (band or len(steps) > 2) and math.isfinite(sum(steps)):
                shunt.steps = tuple(sorted(-drawn * scale for drawn in steps))
            if shunt.steps and band and band.place in self.builder.nodes:
                shunt.regulated, shunt.low, shunt.high = band.place, band.low, band.high
            self.builder.add_shunt(shunt)

    def add_compensators(self) -> None:
        sources = [(row, "vm_pu") for row in self.live("xward")]
        for row in self.live("svc"):
            bus, name = self.bus(row), _name("svc", row)
            if row.flag("controllable", True):
                least, most = sorted(
                    _svc_mvar(row, bus, row.number(f"{k}_angle_degree", at)) for k, at in (("min", 90), ("max", 180))
                )
                self.add_compensator("svc", row, Compensator(bus.id, "SVC", _ac(row, "set_vm_pu"), least, most))
            else:
                self.builder.add_shunt(
                    Shunt(bus.id, 0, _svc_mvar(row, bus, _ac(row, "thyristor_firing_angle_degree")), name)
                )
        for row in self.live("ssc"):
            if row.flag("controllable", True):
                self.add_compensator("ssc", row, Compensator(self.bus(row).id, "STATCOM", _ac(row, "set_vm_pu")))
            else:
                sources.append((row, "vm_internal_pu"))
        n_left_out = 0
        for row, key in sources:
            bus = self.bus(row)
            resistance, reactance = (row.number(key, 0) * BASE_MVA / bus.kv / bus.kv for key in ("r_ohm", "x_ohm"))
            if math.isnan(bus.ward_voltage) and 0 < abs(resistance) + abs(reactance) < math.inf:
                bus.ward_voltage, bus.ward_resistance, bus.ward_reactance = row.number(key, 1), resistance, reactance
            else:
                n_left_out += 1
        note_controls(self.builder, wards=n_left_out)

    def add_compensator(self, table: str, row: Record, unit: Compensator) -> None:
        unit.name, unit.reactive_output = _name(table, row), -self.result(table, row, "q_mvar", 0)
        self.builder.compensators.append(unit)

    def add_generators(self) -> None:
        costs, curves = self.costs(), defaultdict(list)
        for point in self.rows("q_capability_curve_table"):
            curves[point.text("id_q_capability_curve")].append(point)
        for table in ("gen", "sgen", "ext_grid"):
            for row in self.rows(table):
                is_on = row.flag("in_service", True)
                if is_on or row.text("bus") in self.builder.nodes:
                    unit = self.generator(table, row, is_on)
                    unit.cost_polynomial, unit.cost_points = costs.get((table, row.id), ((), ()))
                    if row.flag("reactive_capability_curve"):
                        _follow_curve(unit, row, curves[row.text("id_q_capability_characteristic")])
                    self.set_reactive(table, row, unit)
                    self.builder.add_generator(unit)
        units = self.builder.generators
        whole = sum(abs(node.load + node.conductance) for node in self.builder.nodes.values())
        whole += sum(abs(unit.output) for unit in units if unit.in_service)
        unlimited = [u for u in units if u.in_service and u.external and not math.isfinite(u.maximum)]
        for unit in unlimited:
            unit.maximum = whole
        if unlimited:
            self.builder.warn(
                f"The file gives no maximum output for {listing([unit.name for unit in unlimited])}. "
                "An external grid with no maximum is assumed to cover any deficit."
            )
        if not any(node.reference for node in self.builder.nodes.values()):
            self.builder.warn(
                "The network has no external grid and no slack generator, so the bus with the largest generation "
                "is the reference."
            )

    def generator(self, table: str, row: Record, is_on: bool) -> Generator:
        bus, least, most = self.bus(row), row.number("min_p_mw", math.nan), row.number("max_p_mw", math.nan)
        unit = Generator(bus.id, 0.0, least, most, _name(table, row), in_service=is_on)
        unit.min_reactive, unit.max_reactive = row.number("min_q_mvar", -math.inf), row.number("max_q_mvar", math.inf)
        scaling = row.stated("scaling", 1) if is_on else row.number("scaling", 1)
        if table != "ext_grid":
            unit.output = row.number("p_mw", None if is_on else 0) * scaling
            unit.fuel = row.text("type") if row.text("type").lower() not in ("wye", "delta", "sync", "async") else ""
            bus.reference |= is_on and row.flag("slack")
        else:
            unit.fuel, unit.external = "external grid", True
            if is_on:
                bus.reference, bus.angle = True, math.radians(row.stated("va_degree", 0))
        return unit

    def set_reactive(self, table: str, row: Record, unit: Generator) -> None:
        if table != "sgen":
            unit.setpoint, unit.reactive_output = row.number("vm_pu", 1), self.result(table, row, "q_mvar", 0)
            return
        wanted = _ac(row, "q_mvar")
        unit.reactive_output = min(max(wanted, unit.min_reactive), unit.max_reactive) * row.number("scaling", 1)

    def costs(self) -> dict[tuple[str, str], tuple[tuple[float, ...], tuple[float, ...]]]:
        """Give each element's polynomial or its points. A damaged cost is left out, since no flow depends on it."""
        found: dict[tuple[str, str], tuple[tuple[float, ...], tuple[float, ...]]] = {}
        for row in (*self.rows("poly_cost"), *self.rows("pwl_cost")):
            with suppress(GridError, TypeError, ValueError, IndexError, KeyError, RecursionError, OverflowError):
                key, given = (row.text("et"), row.text("element")), row.values.get("points")
                if given is None:
                    curve = tuple(row.number(name, 0) for name in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"))
                elif row.text("power_type") != "q":
                    pieces = json.loads(given) if isinstance(given, str) else given
                    curve = (float(pieces[0][0]), float(pieces[0][0]) * float(pieces[0][2]))
                    for low, high, price in pieces:
                        curve += (float(high), curve[-1] + (float(high) - float(low)) * float(price))
                else:
                    continue
                if all(map(math.isfinite, curve)):
                    found[key] = (curve, ()) if given is None else ((), curve)
        return found

    def add_link(self, row: Record, kind: str, ends: tuple[Node, Node], ratings: tuple[float, float]) -> Link:
        """`kind` is the table's name, or the code by which a switch refers to the table: l, t or t3.

        `ratings` holds the MVA at 1 p.u. that the current of each end may reach. A switch at an end may allow less.
        """
        link = Link(ends[0].id, ends[1].id, name=row.text("name"), kind=_KINDS.get(kind, kind))
        by_power = link.kind == "transformer" and self.net.parameters.text("trafo_loading") == "power"
        keys = [f"{side}:{'apparent' if by_power else 'current'}" for side in ("start", "end")]
        shares = {"A": 1, "B": row.number("max_loading_percent", 100) / 100} if self.has_second_set else {"A": 1}
        sets = {
            name: {key: share * limit for key, limit in zip(keys, ratings, strict=True)}
            for name, share in shares.items()
        }
        for key, end in zip(("start:current", "end:current"), ends, strict=True):
            for switch in self.switches.get((kind, row.id, end.id), ()):
                if (most := switch.number("in_ka", 0) * ROOT_3 * end.kv) > 0:
                    for limits in sets.values():
                        limits[key] = min(limits.get(key) or math.inf, most)
        set_limits(link, sets)
        is_on, link.n_circuits = row.flag("in_service", True), row.positive("parallel", 1)
        closed = [is_on and (kind, row.id, end.id) not in self.open for end in ends]
        set_ends(link, *closed)
        if kind == "l" and all(closed) and ends[0].in_service != ends[1].in_service:
            link.energised_from = "start" if ends[0].in_service else "end"
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        radians_per_second = 2 * math.pi * self.net.parameters.number("f_hz", 50)
        for row in self.rows("line"):
            ends, parallel = (self.bus(row, "from_bus"), self.bus(row, "to_bus")), row.positive("parallel", 1)
            rating = row.number("max_i_ka", 0) * row.number("df", 1) * parallel * ROOT_3
            link, km = (
                self.add_link(row, "l", ends, (rating * ends[0].kv, rating * ends[1].kv)),
                row.number("length_km"),
            )
            with row.arithmetic():
                base_ohms = ends[0].kv ** 2 / BASE_MVA
                series = _complex(self.resistance(row), row.number("x_ohm_per_km"), km / parallel / base_ohms)
            siemens = row.number("g_us_per_km", 0) * 1e-6, _ac(row, "c_nf_per_km") * 1e-9 * radians_per_second
            half = _complex(*siemens, km * parallel * base_ohms / 2)
            set_circuit(link, series, half, half)
            link.length = km

    def resistance(self, line: Record) -> float:
        """Give the ohms per km at the line's temperature, if the options or the saved results use that."""
        saved, options = self.result("line", line, "r_ohm_per_km", math.nan), self.net.parameters
        if not (options.flag("consider_line_temperature") and line.has("temperature_degree_celsius")) or options.flag(
            "tdpf"
        ):
            return _ac(line, "r_ohm_per_km") if math.isnan(saved) else saved
        coefficient = line.number("alpha", 0 if "alpha" in line.values else _PER_KELVIN)
        return _ac(line, "r_ohm_per_km") * (1 + coefficient * (line.number("temperature_degree_celsius") - 20))

    def winding_rating(self, row: Record, size: float, side: str, bus: Node) -> float:
        """pandapower limits the current of each winding, so a winding on a bus below its voltage carries less."""
        return (
            size
            if self.net.parameters.text("trafo_loading") == "power"
            else size * bus.kv / row.positive(f"vn_{side}_kv")
        )

    def circuit(self, ends: tuple[Node, Node], leg: int | None, row: Record) -> Link:
        """Make a link that has only the circuit of a transformer, or of one of its three legs."""
        link = Link(ends[0].id, ends[1].id)
        equivalent = self.transformers.two_winding(row) if leg is None else self.transformers.three_winding(row)[leg]
        equivalent.describe(link, ends[0].kv, ends[1].kv, as_pi=self.as_pi)
        return link

    def add_tap_changer(
        self, table: str, row: Record, circuit: Callable[[Record], Link], buses: Mapping[str, Node]
    ) -> None:
        """Add the tap changer of the link that was added last."""
        if len(steps := self.transformers.steps(row, circuit)) > 1:
            changer = tap_changer(len(self.builder.links) - 1, step_of(self.builder.links[-1]), steps)
            if (band := self.controllers.bands.get((table, row.id))) and band.place in buses:
                changer.control, changer.regulated = "voltage", buses[band.place].id
                changer.low, changer.high = band.low, band.high
            self.builder.tap_changers.append(changer)

    def add_transformers(self) -> None:
        for row in self.rows("trafo"):
            ends = self.bus(row, "hv_bus"), self.bus(row, "lv_bus")
            size = row.number("sn_mva") * row.number("df", 1) * row.number("parallel", 1)
            ratings = self.winding_rating(row, size, "hv", ends[0]), self.winding_rating(row, size, "lv", ends[1])
            with row.arithmetic():
                link = self.add_link(row, "t", ends, ratings)
                self.transformers.two_winding(row).describe(link, ends[0].kv, ends[1].kv, as_pi=self.as_pi)
                self.add_tap_changer("trafo", row, partial(self.circuit, ends, None), {"hv": ends[0], "lv": ends[1]})
        if ignored := [f"{t} {row.id}" for t in ("trafo", "trafo3w") for row in self.live(t) if ignores_curves(row)]:
            self.builder.warn(
                f"As in pandapower, the impedance curves of {listing(ignored)} are not used, because the table also "
                "has the column tap_dependency_table."
            )

    def add_three_windings(self) -> None:
        for row in self.rows("trafo3w"):
            buses = [self.bus(row, f"{side}_bus") for side in SIDES]
            middle = Node(f"star:{row.id}", name=row.text("name"), kv=buses[0].kv, internal=True, in_service=False)
            self.builder.add_node(middle)
            with row.arithmetic():
                for side, bus, leg in zip(SIDES, buses, self.transformers.three_winding(row), strict=True):
                    ends = (bus, middle) if side == "hv" else (middle, bus)
                    rating = self.winding_rating(row, row.number(f"sn_{side}_mva"), side, bus)
                    link = self.add_link(row, "t3", ends, (rating, 0) if side == "hv" else (0, rating))
                    link.name = f"{row.text('name') or f'trafo3w {row.id}'}:{side}"
                    leg.describe(link, ends[0].kv, ends[1].kv, as_pi=self.as_pi)
                    if row.text("tap_side") == side:
                        circuit = partial(self.circuit, ends, SIDES.index(side))
                        self.add_tap_changer("trafo3w", row, circuit, dict(zip(SIDES, buses, strict=True)))
                    middle.in_service |= link.in_service and bus.in_service
            if row.flag("tap_at_star_point") and not row.has("tap_step_degree") and row.number("tap_pos", 0):
                self.builder.warn(
                    f"As in pandapower, the tap of trafo3w {row.id} has no effect without tap_step_degree."
                )

    def add_impedances(self) -> None:
        for row in self.rows("impedance"):
            link = self.add_link(row, "impedance", (self.bus(row, "from_bus"), self.bus(row, "to_bus")), (0, 0))
            link.base_mva = row.positive("sn_mva")
            shunts = (complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) for end in "ft")
            set_circuit(link, complex(_ac(row, "rft_pu"), row.number("xft_pu")), *shunts)
            if row.number("xtf_pu", link.reactance) != link.reactance:
                self.builder.warn(f"Impedance {row.id} is not symmetric. As in rundcpp, xft_pu counts both ways.")

    def add_switches(self) -> None:
        for row in self.rows("switch"):
            if row.text("et") not in ("b", *_KINDS):
                raise GridError(f"{row.place}: its element type is '{row.text('et')[:60]}', and must be b, l, t or t3.")
            if row.text("et") == "b":
                ends = self.bus(row), self.bus(row, "element")
                rating = row.number("in_ka", 0) * ROOT_3 * ends[0].kv
                link = self.add_link(row, "switch", ends, (rating, rating))
                link.in_service = row.flag("closed", True)
                with row.arithmetic():  # pandapower takes R as twice X
                    size = max(row.number("z_ohm", 0), 0) * BASE_MVA / ends[0].kv ** 2
                set_circuit(link, _complex(2, 1, size / math.sqrt(5)))

    def add_dc_lines(self) -> None:
        for row in self.live("dcline"):
            power, converters = row.number("p_mw"), []
            start, end = [self.bus(row, "from_bus").id, self.bus(row, "to_bus").id][:: 1 if power > 0 else -1]
            received = abs(power) * (1 - row.stated("loss_percent", 0) / 100) - row.stated("loss_mw", 0)
            for side in ("from", "to"):
                limits = row.number(f"min_q_{side}_mvar", -math.inf), row.number(f"max_q_{side}_mvar", math.inf)
                unit = Compensator(
                    self.bus(row, f"{side}_bus").id, "converter", row.number(f"vm_{side}_pu", 1), *limits
                )
                unit.name, unit.reactive_output = (
                    f"{_name('dcline', row)}:{side}",
                    -self.result("dcline", row, f"q_{side}_mvar", 0),
                )
                converters.append(unit)
            line = HvdcLine(start, end, abs(power), received, _name("dcline", row))
            line.most_forward, line.most_backward = row.number("max_p_mw", math.inf), 0.0
            line.loss_share = row.stated("loss_percent", 0) / 100
            self.builder.add_hvdc(line, *converters)
        note_hvdc(self.builder)

    def note_controls(self) -> None:
        if controllers := list(self.live("controller")):
            self.builder.warn(
                f"The network has {count(len(controllers), 'controller')}. cofail runs no controller, so taps and "
                "set points stay as they were saved."
            )
        sharing = [row for table in ("gen", "ext_grid") for row in self.live(table) if row.number("slack_weight", 0)]
        note_controls(
            self.builder,
            controllers=self.controllers.n_others,
            heating=sum(row.flag("tdpf") for row in self.live("line")) if self.net.parameters.flag("tdpf") else 0,
            slack=len(sharing) if self.net.parameters.flag("distributed_slack") else 0,
            asymmetry=sum(
                any(row.number(f"{part}tf_pu", 0) != row.number(f"{part}ft_pu", 0) for part in "rx")
                for row in self.live("impedance")
            ),
        )


def _name(table: str, row: Record) -> str:
    return row.text("name") or f"{table} {row.id}"


def _svc_mvar(row: Record, bus: Node, degrees: float) -> float:
    """Give what an SVC injects at 1 p.u. and this firing angle: its capacitor, less the reactor while it conducts."""
    angle = math.radians(degrees)
    with row.arithmetic():
        conducting = (2 * (math.pi - angle) + math.sin(2 * angle)) / math.pi
        return -(conducting / row.number("x_l_ohm") + 1 / row.number("x_cvar_ohm")) * bus.kv * bus.kv


def _ac(row: Record, key: str) -> float:
    """Read a value that only the AC model needs. An empty cell stays NaN, so that it stops only an AC study."""
    return row.number(key, math.nan if key in row.values else 0)


def _complex(real: float, imaginary: float, scale: float) -> complex:
    """Scale each part alone, since a complex product would spread a NaN from one part to the other."""
    return complex(real * scale, imaginary * scale)


def _follow_curve(unit: Generator, row: Record, points: list[Record]) -> None:
    """Take the reactive limits from a capability curve, at the generator's output."""
    if points:
        power = [point.number("p_mw") for point in points]
        unit.min_reactive, unit.max_reactive = (
            float(np.interp(row.number("p_mw", 0), power, [point.number(key) for point in points]))
            for key in ("q_min_mvar", "q_max_mvar")
        )
