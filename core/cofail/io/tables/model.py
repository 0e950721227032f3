"""From mapped tables to a grid."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from cofail.errors import GridError
from cofail.io.power import ROOT_3, guess_geographic
from cofail.io.source import ColumnError, Opened, Request
from cofail.io.tables import numbers
from cofail.io.tables.cells import Cells
from cofail.io.tables.mapping import AMOUNTS, REACTANCES, STRENGTHS, MappedSheet, labels, map_tables, settle
from cofail.io.tables.roles import ROLES
from cofail.io.tables.sheets import Row, Sheet
from cofail.io.tables.units import KILOMETRES, RATINGS, Units
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.model.words import listing

TAKEN = "Taken in"
"""Leads the note on what a table's columns were taken for."""

_DECIMAL = {"": "", "comma": ",", "point": ".", "dot": ".", ",": ",", ".": "."}
_ASSUMED = {
    "reactance": "'{}' is taken as reactance, on one base for all links.",
    "susceptance": "'{}' is taken as the series susceptance, 1/x.",
    "weight": "'{}' is taken as the strength: a link of twice the weight carries twice the flow.",
    "resistance": "'{}' is taken as resistance, so a link's strength is its inverse.",
    "radius": "Flow is taken as laminar: a link's strength is '{}' to the fourth power, over its length.",
}
_ASSUMED["diameter"] = _ASSUMED["radius"]


def read_tables(sheets: Sequence[Sheet], name: str, kind: str, request: Request, notes: Sequence[str] = ()) -> Opened:
    try:
        tables = map_tables(sheets, request.columns)
    except ColumnError as error:
        raise ColumnError(str(error), tuple(table.use() for table in map_tables(sheets, {}))) from None
    uses = tuple(table.use() for table in tables)
    try:
        return Opened(_Model(tables, name, request).grid(notes), kind, tables=uses)
    except GridError as error:
        raise ColumnError(str(error), uses) from None


class _Model:
    def __init__(self, tables: list[MappedSheet], name: str, request: Request) -> None:
        self.tables = tables
        self.links, self.nodes = settle(tables)
        self.used = [*self.links, *self.nodes]
        self.settings = {key: value for table in self.used for key, value in table.sheet.settings.items()}
        self.settings |= {key: value for key, value in request.words.items() if value}
        if (decimal := self.settings.get("decimal", "").lower()) not in _DECIMAL:
            raise GridError(f"{name}: the decimal mark is '{decimal}', and must be 'comma' or 'point'.")
        self.decimal, self.base = _DECIMAL[decimal], 100.0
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
        self.said: dict[str, None] = {}

    def grid(self, notes: Sequence[str]) -> Grid:
        for table in self.nodes:
            if not table.is_partial:
                self.add_nodes(Cells(table, self.used, self.decimal))
        for name in self.builder.nodes:
            self.folded.setdefault(name.casefold(), []).append(name)
        for table in self.links:
            self.add_links(Cells(table, self.used, self.decimal))
        for table in self.nodes:
            self.add_amounts(Cells(table, self.used, self.decimal))
        if not self.builder.links:
            raise GridError(f"{self.links[0].sheet.name} has a header but no links, so it may be cut short.")
        self.builder.warnings += [*notes, *self.said, *self.omissions()]
        roles = {role for table in self.nodes for role in table.at}
        stated = {"true": True, "false": False}.get(self.settings.get("geographic", "").lower())
        guessed = {"lon", "lat"} <= roles or (self.units.is_power and stated is None and guess_geographic(self.builder))
        return self.builder.build(geographic=bool(guessed or stated))

    def rows(self, cells: Cells, *keys: str) -> Iterator[Row]:
        """Without a closing remark or a row of totals."""
        for row in cells.sheet.rows:
            names, filled = [cells.text(row, key) for key in keys], [cell for cell in row[1] if cell] or [""]
            is_total = filled[0].lower().rstrip(":") in ("total", "totals", "sum") and not all(names[1:] or [False])
            if is_total or (len(filled) == 1 and filled[0].count(" ") > 1 and (len(keys) > 1 or not names[0])):
                self.said[f"{cells.sheet.place(row)} is not used: '{shorten(filled[0])}'."] = None
            elif not all(names):
                raise cells.refusal(row, keys[names.index("")], "is empty")
            else:
                yield row

    def add_nodes(self, cells: Cells) -> None:
        at = cells.table.at
        x, y = ("lon" if "lon" in at else "x"), ("lat" if "lat" in at else "y")
        for row in self.rows(cells, "node"):
            node = Node(cells.text(row, "node"), name=cells.text(row, "name"), area=cells.text(row, "area"))
            if node.id in self.builder.nodes:
                raise cells.refusal(row, "node", "names a node that is listed already")
            node.x, node.y = cells.number(row, x, math.nan), cells.number(row, y, math.nan)
            if not (abs(node.x) < 1e30 and abs(node.y) < 1e30):
                node.x = node.y = math.nan
            node.kv, kind = self.kv(cells, row), cells.text(row, "type").lower()
            node.reference = cells.flag(row, "reference", False) or kind in ("3", "ref", "reference", "slack", "swing")
            node.angle = math.radians(cells.number(row, "angle", 0)) + cells.number(row, "potential", 0)
            node.in_service = cells.flag(row, "status", True) and kind not in ("4", "isolated")
            self.builder.add_node(node)

    def kv(self, cells: Cells, row: Row) -> float:
        value = cells.number(row, "kv", math.nan)
        value /= 1000 if "kv" in cells.table.at and cells.table.header("kv").unit.lower() == "v" else 1
        return value if 0 < value < 1e6 else math.nan

    def node(self, cells: Cells, row: Row, role: str) -> Node:
        name, nodes = cells.text(row, role), self.builder.nodes
        if name not in nodes:
            if len(alike := self.folded.get(name.casefold(), [])) == 1:
                return nodes[alike[0]]
            if role == "node":
                raise cells.refusal(row, role, f"is '{shorten(name)}', which is not a node of this network")
            if self.listed:
                raise cells.refusal(
                    row,
                    role,
                    f"is '{shorten(name)}', which {self.listed.sheet.name} does not list. It may be cut short. "
                    "A table that lists only some nodes needs a name such as injections.csv",
                )
            self.builder.add_node(Node(name))
        return nodes[name]

    def add_links(self, cells: Cells) -> None:
        table = cells.table
        measure = next((role for role in STRENGTHS if role in table.at), "")
        if measure in _ASSUMED:
            self.said[_ASSUMED[measure].format(table.sheet.header[table.at[measure]])] = None
        elif not measure:
            self.said[
                f"{table.sheet.name} gives no reactance, resistance or strength, so every link has strength 1."
            ] = None
        ratings = {r: (self.units.scale(table, r), self.units.kiloamperes(table, r)) for r in RATINGS if r in table.at}
        kind = "transformer" if "tra" in table.sheet.stem else "line"
        for row in self.rows(cells, "from", "to"):
            start, end = self.node(cells, row, "from"), self.node(cells, row, "to")
            link = Link(
                start.id, end.id, 1.0, name=cells.text(row, "id"), kind=kind, circuit=cells.text(row, "circuit")
            )
            link.in_service, link.length = cells.flag(row, "status", True), cells.number(row, "length", math.nan)
            link.shift = math.radians(cells.number(row, "shift", 0, strict=True))
            link.shift += cells.number(row, "shift_rad", 0, strict=True)
            if link.shift and measure in ("reactance", "susceptance") and "base" not in self.settings:
                self.said["Phase shifts need the base of the reactances, which is taken as 100 MVA."] = None
            kv = self.kv(cells, row)
            kv = start.kv if math.isnan(kv) else kv
            if measure and link.in_service:
                link.strength = self.strength(cells, row, measure, link, kv, end.kv)
                link.strength /= cells.number(row, "tap", 1) or 1
            link.ratings = {}
            for role, (scale, kiloamperes) in ratings.items():
                if (value := cells.number(row, role, 0)) and kiloamperes and math.isnan(kv):
                    raise cells.refusal(row, role, "is a current. Turning it into MW needs a column of voltages, in kV")
                link.ratings[RATINGS[role]] = value and value * (kiloamperes * ROOT_3 * kv if kiloamperes else scale)
            self.builder.add_link(link)

    def strength(self, cells: Cells, row: Row, measure: str, link: Link, kv: float, far_kv: float) -> float:
        value, unit = cells.number(row, measure), cells.table.header(measure).unit.lower()
        if measure in ("reactance_per_km", "radius", "diameter") and "length" in cells.table.at and not link.length > 0:
            raise cells.refusal(row, "length", "must be above 0")
        if measure == "reactance_per_km":
            if "length" not in cells.table.at or cells.table.header("length").unit.lower() not in KILOMETRES:
                raise cells.refusal(row, measure, "is per km, so it needs a column of lengths in km")
            value *= link.length * KILOMETRES[cells.table.header("length").unit.lower()]
        if measure in ("reactance_ohm", "reactance_per_km"):
            if math.isnan(kv) and (link.shift or any("kv" in table.at for table in self.used) or len(self.links) > 1):
                raise cells.refusal(row, measure, "is in ohms, so it needs the link's voltage, in kV")
            if math.isnan(kv):
                self.said["Reactances are in ohms and no voltage is given, so all links are taken to have one."] = None
            elif abs(far_kv / kv - 1) > 0.15:
                self.said["The ohms of a link between two voltages are taken to refer to its 'from' side."] = None
            return strength_of(value, 1.0 if math.isnan(kv) else kv * kv)
        if measure in ("reactance", "resistance"):
            return strength_of(value / (100 if unit == "%" else 1), self.base if measure in REACTANCES else 1.0)
        if measure in ("radius", "diameter"):
            if not 0 < value < 1e12:
                raise cells.refusal(row, measure, "must be above 0")
            return value**4 / (link.length if "length" in cells.table.at else 1)
        return value * self.base if measure == "susceptance" else value

    def add_amounts(self, cells: Cells) -> None:
        table = cells.table
        scale = {role: self.units.scale(table, role) for role in (*AMOUNTS, "minimum", "maximum")}
        for row in self.rows(cells, "node"):
            node = self.node(cells, row, "node")
            if table.is_partial and not cells.flag(row, "status", True):
                continue
            node.reference |= table.is_partial and cells.flag(row, "reference", False)
            net, load, output, shunt = (cells.number(row, role, 0, strict=True) * scale[role] for role in AMOUNTS)
            least, most = (cells.number(row, role, math.nan) * scale[role] for role in ("minimum", "maximum"))
            if cells.sheet.line_word == "node" and table.at.keys() & AMOUNTS == {"injection", "generation"}:
                load = output - net  # in a graph, as for from_networkx, the injection is net of the generation
            elif "injection" in table.at and table.at.keys() & {"load", "generation"}:
                if abs(output - load - net) > 1e-6 * (abs(output) + abs(load)):
                    raise cells.refusal(row, "injection", "is not generation minus load. Set one of these to 'ignore'")
            elif net > 0 or (most > 0 and net == 0):
                output += net
            else:
                load -= net
            node.load += load + shunt
            if output or most > 0:
                name = cells.text(row, "name") if table.is_partial else ""
                self.builder.add_generator(Generator(node.id, output, least, most, name))

    def omissions(self) -> Iterator[str]:
        for table in self.used:
            yield from table.sheet.notes
            names, roles = labels(table.sheet), ROLES[table.kind]
            renamed = sorted((at, role) for role, at in table.at.items() if table.header(role).bare != role)
            if taken := [f"'{shorten(names[at], 30)}' as {roles[role].label}" for at, role in renamed]:
                yield f"{TAKEN} {table.sheet.name}: {'; '.join(taken)}."
            if unused := [names[at] for at in table.unused()]:
                yield f"Not used in {table.sheet.name}: {listing([shorten(label, 30) for label in unused], 12)}."
        if idle := [table.sheet.name for table in self.tables if not table.kind and table.sheet.header]:
            yield f"Not used: {listing(idle)}."
        for role in ("load", "generation"):
            if len(giving := [table.sheet.name for table in self.nodes if role in table.at]) > 1:
                yield f"{listing(giving)} each give {role}, which is added up."
        spellings = Counter(name.casefold() for name in self.builder.nodes)
        if alike := [name for name in self.builder.nodes if spellings[name.casefold()] > 1]:
            yield f"The nodes {listing(alike)} differ only in letter case, and are taken as different nodes."
        if not self.builder.generators and not any(node.load for node in self.builder.nodes.values()):
            yield "The tables give no injections, so nothing flows. ξ and Λ do not need any."
