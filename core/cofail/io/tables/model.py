"""From mapped tables to a grid."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from cofail.errors import GridError
from cofail.io.power import guess_geographic, set_voltage_limits
from cofail.io.source import ColumnError, Opened, Request
from cofail.io.tables import numbers
from cofail.io.tables.branches import Branches
from cofail.io.tables.cells import Cells
from cofail.io.tables.mapping import AMOUNTS, MappedSheet, labels, map_tables, settle
from cofail.io.tables.roles import ROLES
from cofail.io.tables.sheets import Merged, Row, Sheet
from cofail.io.tables.units import DECIMAL_MARKS, KILOVOLTS, RADIANS, Units, factor
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.grid import Grid
from cofail.model.names import shorten, tidied
from cofail.model.words import listing

TAKEN = "The columns of"
"""Starts the note on what a table's columns were read as."""

_TOTAL = re.compile(
    r"(?i)(?:^|\W)(?:(?:sub|sous-)?tota+l[es]?|totaux|(?:gesamt|zwischen)?summe[n]?|(?:ins)?gesamt|sum|somme|somma|som"
    r"|summa|suma|soma|razem|celkem|yhteensä|toplam|итого|всего|合计|合計|σ|∑)(?:\W|$)"
)
_REGULATING = ("2", "3", "pv", "ref", "reference", "slack", "swing")


def read_tables(sheets: Sequence[Sheet], name: str, kind: str, request: Request, notes: Sequence[str] = ()) -> Opened:
    try:
        tables = map_tables(sheets, request.columns)
    except ColumnError as error:
        raise ColumnError(str(error), tuple(table.use() for table in map_tables(sheets, {}))) from None
    uses = tuple(table.use() for table in tables)
    try:
        model = _Model(tables, name, request)
        return Opened(model.grid(notes), kind, tables=tuple(table.use(model.units.taken_in) for table in tables))
    except GridError as error:
        if not isinstance(error, ColumnError):
            raise ColumnError(str(error), uses) from None
        error.tables = uses
        raise


class _Model:
    def __init__(self, tables: list[MappedSheet], name: str, request: Request) -> None:
        self.tables = tables
        self.links, self.nodes = settle(tables)
        self.used = [*self.links, *self.nodes]
        self.settings = {key: value for table in self.used for key, value in table.sheet.settings.items()}
        self.settings |= {key: value for key, value in request.words.items() if value}
        if (decimal := self.settings.get("decimal", "").lower()) not in DECIMAL_MARKS:
            raise GridError(f"{name}: the decimal mark is '{decimal}', and must be 'comma' or 'point'.")
        self.decimal, self.base = DECIMAL_MARKS[decimal], 100.0
        try:
            self.base = numbers.parse(self.settings.get("base", "100").lower().removesuffix("mva"), ".")
        except ValueError:
            self.base = math.nan
        if not 0 < self.base < 1e12:
            raise GridError(f"{name}: the base is '{self.settings['base']}', and must be a number of MVA above 0.")
        self.units = Units(self.used, self.settings, self.base)
        self.builder = GridBuilder(name, self.units.words)
        self.listed: MappedSheet | None = next((table for table in self.nodes if not table.is_partial), None)
        self.folded: dict[str, list[str]] = {}
        self.spelt: dict[str, str] = {}
        self.said: dict[str, None] = {}
        self.problems: dict[str, None] = {}
        self.bus_types: dict[str, str] = {}
        self.condensers: list[Generator] = []
        self.ends = {
            name for table in self.links for end in ("from", "to") for name in table.sheet.column(table.at[end])
        }
        self.has_ac = all("series_resistance" in table.at for table in self.links)

    def grid(self, notes: Sequence[str]) -> Grid:
        at_nodes = [Cells(table, self.used, self.decimal) for table in self.nodes]
        for cells in at_nodes:
            if not cells.table.is_partial:
                self.add_nodes(cells)
        for name in self.builder.nodes:
            self.folded.setdefault(_folded(name), []).append(name)
        for table in self.links:
            self.add_links(Cells(table, self.used, self.decimal))
        for cells in at_nodes:
            self.add_amounts(cells)
        if not self.builder.links:
            raise GridError(f"{self.links[0].sheet.name} has a header but no links, so it may be cut short.")
        self.builder.warnings += [*notes, *self.said, *self.problems, *self.omissions()]
        roles = {role for table in self.nodes for role in table.at}
        if self.has_ac:
            self.finish_ac(roles)
        stated = {"true": True, "false": False}.get(self.settings.get("geographic", "").lower())
        guessed = {"lon", "lat"} <= roles or (self.units.is_power and stated is None and guess_geographic(self.builder))
        return self.builder.build(geographic=bool(guessed or stated))

    def rows(self, cells: Cells, *keys: str) -> Iterator[Row]:
        """Give the rows of data, without any closing remark or row of totals."""
        for row in cells.sheet.rows:
            names, filled = [cells.text(row, key) for key in keys], [cell for cell in row[1] if cell] or [""]
            is_remark = len(filled) == 1 and filled[0].count(" ") > 1 and (len(keys) > 1 or not names[0])
            if is_remark or self.is_total(cells, row, names):
                self.said[
                    f"{cells.sheet.place(row)} is read as a remark or a total, and is not used: '{shorten(filled[0])}'."
                ] = None
            elif not all(names):
                raise cells.refusal(row, keys[names.index("")], "is empty")
            else:
                yield row

    def is_total(self, cells: Cells, row: Row, names: list[str]) -> bool:
        """A node that a link leads to is a node, whatever it is called."""
        if all(names) and (len(set(names)) > 1 or self.is_linked(names[0])) and not isinstance(names[0], Merged):
            return False
        if any(_TOTAL.search(cell) for cell in islice(filter(None, row[1]), 2)):
            return self.builder.nodes.keys().isdisjoint(names) if len(names) > 1 else not self.is_linked(names[0])
        roles = [role for role in AMOUNTS if role in cells.table.at and cells.text(row, role)]
        if row is not cells.sheet.rows[-1] or len(cells.sheet.rows) < 3 or self.is_linked(names[0]):
            return False
        columns = [[cells.number(each, role, 0) for each in cells.sheet.rows] for role in roles]
        is_sum = all(math.isclose(sum(values[:-1]), values[-1], rel_tol=1e-3, abs_tol=1e-9) for values in columns)
        return is_sum and any(values[-1] for values in columns)

    def is_linked(self, name: str) -> bool:
        return name in self.ends or _folded(name) in self._folded_ends

    @cached_property
    def _folded_ends(self) -> set[str]:
        return set(map(_folded, self.ends))

    def add_nodes(self, cells: Cells) -> None:
        at, radians = cells.table.at, factor(cells.table, "angle", RADIANS)
        x, y = ("lon" if "lon" in at else "x"), ("lat" if "lat" in at else "y")
        for row in self.rows(cells, "node"):
            node = Node(
                self.name(cells, row, "node"), name=str(cells.text(row, "name")), area=str(cells.text(row, "area"))
            )
            if node.id in self.builder.nodes:
                raise cells.refusal(row, "node", "names a node that is listed already")
            node.x, node.y = cells.number(row, x, math.nan), cells.number(row, y, math.nan)
            if not (abs(node.x) < 1e30 and abs(node.y) < 1e30):
                node.x = node.y = math.nan
            node.kv, kind = self.kv(cells, row), cells.text(row, "type").lower()
            node.reference = cells.flag(row, "reference", False) or kind in ("3", "ref", "reference", "slack", "swing")
            node.angle = cells.number(row, "angle", 0) * radians + cells.number(row, "potential", 0)
            node.in_service = cells.flag(row, "status", True) and kind not in ("4", "isolated")
            node.voltage = self.voltage(cells, row, "voltage", node)
            set_voltage_limits(node, *(self.voltage(cells, row, f"{end}_voltage", node) for end in ("min", "max")))
            self.builder.add_node(node)
            self.bus_types[node.id] = kind

    def kv(self, cells: Cells, row: Row) -> float:
        value = cells.number(row, "kv", math.nan) * factor(cells.table, "kv", KILOVOLTS)
        return value if 1e-6 < value < 1e6 else math.nan

    def voltage(self, cells: Cells, row: Row, role: str, node: Node) -> float:
        """Read a voltage in per unit. A column with no unit must hold values near 1."""
        if role not in cells.table.at:
            return math.nan
        value, unit = cells.optional(row, role, math.nan, self.problems), cells.table.header(role).unit.lower()
        value *= {"": 1.0, "pu": 1.0, "%": 0.01, "percent": 0.01, "kv": 1 / node.kv, "v": 1e-3 / node.kv}.get(
            unit, math.inf
        )
        if value > 2 and len(self.problems) < 3:
            self.problems[f"{cells.refusal(row, role, 'is no voltage in per unit or kV, and is not used')}"] = None
        return value if 0 < value <= 2 else math.nan

    def name(self, cells: Cells, row: Row, role: str) -> str:
        """Names that look alike are one name. The first spelling is kept."""
        text = str(cells.text(row, role))
        return self.spelt.setdefault(tidied(text), text)

    def node(self, cells: Cells, row: Row, role: str) -> Node:
        name, nodes = cells.text(row, role), self.builder.nodes
        if name not in nodes and (name := self.name(cells, row, role)) not in nodes:
            if len(alike := self.folded.get(_folded(name), [])) == 1:
                return nodes[alike[0]]
            if role == "node":
                raise cells.refusal(row, role, f"is '{shorten(name)}', which is not a node of this network")
            if self.listed:
                raise cells.refusal(
                    row,
                    role,
                    f"is '{shorten(name)}', which {self.listed.sheet.name} does not list. That table may be cut short. "
                    "A table that lists only some nodes needs a name such as injections.csv",
                )
            self.builder.add_node(Node(name))
        return nodes[name]

    def add_links(self, cells: Cells) -> None:
        needs_kv = any("kv" in table.at for table in self.used) or len(self.links) > 1
        branches = Branches(cells, self.units, self.base, self.said, needs_kv=needs_kv)
        kind = "transformer" if "tra" in cells.sheet.stem else "line"
        for row in self.rows(cells, "from", "to"):
            start, end = self.node(cells, row, "from"), self.node(cells, row, "to")
            link = Link(
                start.id, end.id, name=str(cells.text(row, "id")), kind=kind, circuit=str(cells.text(row, "circuit"))
            )
            link.in_service, kv = cells.flag(row, "status", True), self.kv(cells, row)
            branches.fill(link, row, start.kv if math.isnan(kv) else kv, end.kv)
            if link.shift and branches.role in ("reactance", "susceptance") and "base" not in self.settings:
                self.said["A phase shift needs the base of the reactances, which is assumed to be 100 MVA."] = None
            self.builder.add_link(link)
        self.problems |= branches.problems

    def add_amounts(self, cells: Cells) -> None:
        table = cells.table
        scale = {role: self.units.scale(table, role) for role in (*AMOUNTS, "minimum", "maximum")}
        for row in self.rows(cells, "node"):
            node, is_on = self.node(cells, row, "node"), not table.is_partial or cells.flag(row, "status", True)
            try:
                net, load, output, shunt = (cells.number(row, role, 0, strict=True) * scale[role] for role in AMOUNTS)
                least, most = (cells.number(row, role, math.nan) * scale[role] for role in ("minimum", "maximum"))
            except ColumnError:
                if is_on:
                    raise
                continue
            if cells.sheet.line_word == "node" and table.at.keys() & AMOUNTS == {"injection", "generation"}:
                load = output - net  # in a graph, as for from_networkx, the injection is net of the generation
            elif "injection" in table.at and table.at.keys() & {"load", "generation"}:
                if is_on and abs(output - load - net) > 1e-6 * (abs(output) + abs(load)):
                    raise cells.refusal(row, "injection", "is not generation minus load. Set one of these to 'ignore'")
            elif net > 0 or (most > 0 and net == 0):
                output += net
            else:
                load -= net
            unit = Generator(
                node.id, output, least, most, str(cells.text(row, "name")) if table.is_partial else "", is_on
            )
            unit.fuel = str(cells.text(row, "fuel"))
            if is_on:
                node.reference |= table.is_partial and cells.flag(row, "reference", False)
                node.load, node.conductance = node.load + load, node.conductance + shunt
            if output or most > 0:
                self.builder.add_generator(unit)
            if self.has_ac:
                self.add_reactive(cells, row, node, unit)

    def add_reactive(self, cells: Cells, row: Row, node: Node, unit: Generator) -> None:
        def mvar(role: str, default: float = 0.0) -> float:
            if role not in cells.table.at:
                return default
            return cells.optional(row, role, default, self.problems) * self.units.reactive_scale(cells.table, role)

        kind = self.bus_types.get(node.id, "")
        unit.min_reactive, unit.max_reactive = mvar("min_reactive", -math.inf), mvar("max_reactive", math.inf)
        unit.setpoint = self.voltage(cells, row, "setpoint", node)
        if math.isnan(unit.setpoint) and cells.table.is_partial and "generation" in cells.table.at:
            unit.setpoint = self.voltage(cells, row, "voltage", node)
        if kind in ("1", "pq"):
            unit.setpoint = math.nan
        unit.reactive_output = mvar("reactive_generation")
        if not unit.in_service:
            return
        node.reactive_load += mvar("reactive_load")
        node.susceptance += mvar("shunt_susceptance")
        is_added = bool(unit.output or unit.maximum > 0)
        if not cells.table.at.keys() & {"reactive_load", "reactive_generation"}:
            unit.reactive_output = mvar("reactive_injection")
        if not is_added and (
            unit.setpoint > 0 or (kind in _REGULATING and cells.table.at.keys() & {"generation", "injection"})
        ):
            self.condensers.append(unit)
        elif not is_added:
            node.reactive_load -= unit.reactive_output

    def finish_ac(self, roles: set[str]) -> None:
        """A unit with no active power comes last, so that it changes no other generator's id."""
        builder = self.builder
        builder.generators += self.condensers
        for unit in builder.generators:
            node = builder.nodes[unit.node]
            if math.isnan(unit.setpoint) and (self.bus_types.get(node.id) in _REGULATING or node.reference):
                unit.setpoint = node.voltage if node.voltage > 0 else 1.0
        if not roles & {"reactive_load", "reactive_injection"}:
            builder.ac_notes.append("The tables give no reactive load, so the AC model has none.")
        if not any(unit.setpoint > 0 and not builder.nodes[unit.node].reference for unit in builder.generators):
            builder.ac_notes.append(
                "The tables give no generator with a voltage set point or at a PV bus, so only the reference bus "
                "holds its voltage."
            )

    def omissions(self) -> Iterator[str]:
        for table in self.used:
            yield from table.sheet.notes
            names, roles = labels(table.sheet), ROLES[table.kind]
            renamed = sorted((at, role) for role, at in table.at.items() if table.header(role).bare != role)
            if taken := [f"'{shorten(names[at], 30)}' as {roles[role].label}" for at, role in renamed]:
                yield f"{TAKEN} {table.sheet.name} are read as follows: {'; '.join(taken)}."
            if unused := [shorten(names[at], 30) for at in table.unused()]:
                yield f"These columns of {table.sheet.name} are not used: {listing(unused, 12)}."
        if idle := [table.sheet.name for table in self.tables if not table.kind and table.sheet.header]:
            yield f"These tables are not used: {listing(idle)}."
        for role in ("load", "generation"):
            if len(giving := [table.sheet.name for table in self.nodes if role in table.at]) > 1:
                yield f"{listing(giving)} each give {role}. Their values are added up."
        spellings = Counter(name.casefold() for name in self.builder.nodes)
        if alike := [name for name in self.builder.nodes if spellings[name.casefold()] > 1]:
            yield f"The nodes {listing(alike)} differ only in letter case, and count as different nodes."
        if not self.builder.generators and not any(node.load for node in self.builder.nodes.values()):
            yield "The tables give no injections, so nothing flows. The measures ξ and Λ do not need any."


def _folded(name: str) -> str:
    return tidied(name.removesuffix(".0")).casefold()
