"""From one snapshot of PyPSA's tables to a grid."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cofail.errors import GridError
from cofail.io.power import guess_geographic, note_hvdc
from cofail.io.pypsa.stores import Snapshot, standard_types
from cofail.io.records import Record
from cofail.io.source import Opened
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.connectivity import components
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing


def grid_from_snapshot(snapshot: Snapshot) -> Grid:
    return _Model(snapshot).grid()


def opened_snapshot(snapshot: Snapshot, kind: str) -> Opened:
    return Opened(grid_from_snapshot(snapshot), kind, tuple(snapshot.labels) if len(snapshot.labels) > 1 else ())


class _Model:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.builder = snapshot, GridBuilder(snapshot.name, POWER)
        self.buses = {row.id: row for row in self.rows("buses")}
        self.own_types = {
            kind: {row.id: row for row in self.rows(kind)} for kind in ("line_types", "transformer_types")
        }
        self.builder.warnings += snapshot.notes
        self.used_results = False

    def grid(self) -> Grid:
        for row in self.live("processes"):
            raise GridError(f"{row.place}: cofail cannot model a process, and will not drop it. Enter it as a link.")
        self.add_buses()
        self.add_lines()
        self.add_transformers()
        self.add_links()
        self.add_loads()
        self.add_generators()
        if self.used_results:
            self.builder.warn("Where no p_set is given, the saved result of an optimisation or power flow is used.")
        if ties := [link.name for link in self.builder.links if math.isinf(link.strength) and link.in_service]:
            self.builder.warn(f"No reactance and no type is given for {listing(ties)}: taken as an ideal tie.")
        if any("B" in link.ratings for link in self.builder.links):
            self.builder.warn("Rating set A is s_nom, and B is s_nom times s_max_pu.")
            for link in self.builder.links:
                link.ratings = {"B": link.ratings["A"], **link.ratings}
        return self.builder.build(geographic=guess_geographic(self.builder))

    def rows(self, table: str) -> list[Record]:
        return self.snapshot.tables.get(table, [])

    def is_active(self, row: Record) -> bool:
        built, period = row.number("build_year", 0), self.snapshot.period
        return row.flag("active", True) and (
            period is None or built <= period < built + row.number("lifetime", math.inf)
        )

    def live(self, table: str) -> Iterator[Record]:
        return (row for row in self.rows(table) if self.is_active(row))

    def bus(self, row: Record, key: str = "bus") -> Node | None:
        """None for a bus of another carrier, such as heat or hydrogen."""
        if row.text(key) not in self.buses:
            raise GridError(f"{row.place}: its {key} is '{row.text(key)[:60]}', which is not among the buses.")
        return self.builder.nodes.get(row.text(key))

    def add_buses(self) -> None:
        wired = {row.text(key) for table in ("lines", "transformers") for row in self.rows(table) for key in _ENDS}
        others: dict[str, int] = defaultdict(int)
        for row in self.rows("buses"):
            if row.id in wired or row.text("carrier") in ("", "AC", "DC"):
                node = Node(row.id, area=row.text("country"), kv=row.positive("v_nom", 1), name=row.text("osm_name"))
                if row.number("x", 0) or row.number("y", 0):
                    node.x, node.y = row.number("x", 0), row.number("y", 0)
                self.builder.add_node(node)
            else:
                others[row.text("carrier")] += 1
        if others:
            self.builder.warn(
                f"Left out {sum(others.values()):,} buses of other carriers ({listing(list(others))}) and what stands "
                "at them. The links to them count as loads or supply, at their set point."
            )

    def type_of(self, row: Record, kind: str) -> Record | None:
        if not (name := row.text("type")):
            return None
        if found := self.own_types[kind].get(name) or standard_types(kind, self.builder.name).get(name):
            return found
        raise GridError(f"{row.place}: its type '{name[:60]}' is neither a standard type nor defined in {kind}.")

    def add_link(self, row: Record, kind: str, strength: float, rating: float) -> Link:
        start, end = (self.bus(row, key) for key in _ENDS)
        assert start
        assert end
        ratings = {"A": rating}
        if (share := row.number("s_max_pu", 1)) != 1:
            ratings["B"] = rating * share
        link = Link(start.id, end.id, strength, ratings, name=row.id, kind=kind, in_service=self.is_active(row))
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        for row in self.rows("lines"):
            bus, kind, length = self.bus(row, "bus0"), self.type_of(row, "line_types"), row.number("length", 0)
            assert bus
            key = "r" if self.buses[bus.id].text("carrier") == "DC" else "x"
            parallel = row.number("num_parallel", 1) if kind else 1
            if kind:
                ohms = kind.number(f"{key}_per_length") * length / (parallel or 1)
            else:
                ohms = row.number(key, None if key in row.values else 0)
            link = self.add_link(row, "line", strength_of(ohms, bus.kv * bus.kv), _nominal(row, "s_nom"))
            link.length = length or math.nan
            link.in_service &= parallel != 0  # as PyPSA-Eur marks a line that is not yet built

    def add_transformers(self) -> None:
        for row in self.rows("transformers"):
            with row.arithmetic():
                if kind := self.type_of(row, "transformer_types"):
                    size, parallel = kind.positive("s_nom"), row.positive("num_parallel", 1)
                    x = math.sqrt(kind.number("vsc") ** 2 - kind.number("vscr", 0) ** 2) / 100 / parallel
                    steps = row.number("tap_position", 0) - kind.number("tap_neutral", 0)
                    tap, rating = 1 + steps * kind.number("tap_step", 0) / 100, size
                else:
                    size, tap, rating = row.positive("s_nom"), row.positive("tap_ratio", 1), _nominal(row, "s_nom")
                    x = row.number("x", None if "x" in row.values else 0)
            link = self.add_link(row, "transformer", strength_of(x * tap, size), rating)
            link.shift = math.radians((kind or row).number("phase_shift", 0))

    def set_point(self, row: Record, result: str = "p") -> float:
        """0 is PyPSA's old way to give no set point, so a result wins over it."""
        if not row.number("p_set", 0) and row.number(result, 0):
            self.used_results = True
            return row.number(result)
        return row.number("p_set", 0)

    def add_links(self) -> None:
        n_hvdc = 0
        for row in self.live("links"):
            sent = self.set_point(row, "p0")
            ports = [(self.bus(row, "bus0"), -sent), (self.bus(row, "bus1"), sent * row.number("efficiency", 1))]
            for port in range(2, 10):
                if row.text(f"bus{port}"):
                    ports.append((self.bus(row, f"bus{port}"), sent * row.number(f"efficiency{port}", 1)))
            is_hvdc = bool(ports[0][0] and ports[1][0])
            n_hvdc += is_hvdc
            for bus, injection in ports:
                if bus and is_hvdc:
                    bus.transfer += injection
                elif bus:
                    bus.load -= injection
        note_hvdc(self.builder, n_hvdc)

    def add_loads(self) -> None:
        for row in self.live("loads"):
            if bus := self.bus(row):
                bus.load -= row.number("sign", -1) * self.set_point(row)
        for row in self.live("shunt_impedances"):
            if bus := self.bus(row):
                bus.load -= row.number("sign", -1) * row.number("g", 0) * bus.kv * bus.kv

    def add_generators(self) -> None:
        plants = []
        for table in ("generators", "storage_units", "stores"):
            for row in self.live(table):
                if bus := self.bus(row):
                    size = math.nan if table == "stores" else _nominal(row, "p_nom") or math.nan
                    sign, lowest = row.number("sign", 1), row.number("p_min_pu", 0 if table == "generators" else -1)
                    least, most = sorted([sign * size * lowest, sign * size * row.number("p_max_pu", 1)])
                    unit = Generator(bus.id, sign * self.set_point(row), least, most, name=row.id)
                    self.builder.add_generator(unit)
                    plants += [(row, unit)] * (table == "generators")
        island = self.islands()
        slack: dict[int, str] = {}
        for _, unit in sorted(plants, key=lambda plant: plant[0].text("control") != "Slack"):
            slack.setdefault(island[unit.node], unit.node)
        for bus_id in slack.values():
            self.builder.nodes[bus_id].reference = True
        if not any(unit.output for _, unit in plants) and any(unit.maximum > 0 for _, unit in plants):
            self.dispatch(plants, island)

    def islands(self) -> dict[str, int]:
        index = {name: k for k, name in enumerate(self.builder.nodes)}
        ends = [(index[link.start], index[link.end]) for link in self.builder.links if link.in_service]
        labels = components(len(index), *np.array(ends, dtype=np.intp).reshape(-1, 2).T)[1]
        return dict(zip(index, map(int, labels), strict=True))

    def dispatch(self, plants: list[tuple[Record, Generator]], island: dict[str, int]) -> None:
        """By merit order in each island. Plants of equal cost share in proportion to what they have available."""
        need: dict[int, float] = defaultdict(float)
        for node in self.builder.nodes.values():
            need[island[node.id]] += node.load - node.transfer
        offers = [(island[unit.node], row.number("marginal_cost", 0), unit) for row, unit in plants]
        offers = [offer for offer in offers if 0 < offer[2].maximum < math.inf]
        for row, unit in plants:
            if 0 < unit.minimum < math.inf and not row.flag("committable"):
                unit.output = unit.minimum
        for unit in self.builder.generators:
            need[island[unit.node]] -= unit.output
        offers.sort(key=lambda offer: offer[:2])
        for (part, _), group in groupby(offers, lambda offer: offer[:2]):
            units = [unit for _, _, unit in group]
            if (room := sum(unit.maximum - unit.output for unit in units)) > 0 and need[part] > 0:
                share = min(need[part] / room, 1)
                need[part] -= share * room
                for unit in units:
                    unit.output += share * (unit.maximum - unit.output)
        self.builder.warn(
            f"The network holds no dispatch, so its {count(len(offers), 'generator')} were dispatched by merit order "
            "within their availability, ignoring the limits of the lines."
        )


_ENDS = ("bus0", "bus1")


def _nominal(row: Record, key: str) -> float:
    """The optimised capacity where there is one."""
    return (row.flag(f"{key}_extendable") and row.number(f"{key}_opt", 0)) or row.number(key, 0)
