"""A table of links and their ratings, in place of the ratings in a grid's own file."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError, UnknownNameError
from cofail.io.overlays.grids import first_of, with_network
from cofail.io.overlays.links import LinkFinder
from cofail.io.power import ROOT_3
from cofail.io.profiles.profile import Profile
from cofail.io.source import File, SizeLimits
from cofail.io.tables import workbooks
from cofail.io.tables.cells import Cells
from cofail.io.tables.mapping import MappedSheet, assigned, labels
from cofail.io.tables.roles import header_of
from cofail.io.tables.sheets import Row, Sheet
from cofail.io.tables.unit_columns import unit_columns, unit_in
from cofail.io.tables.units import (
    DECIMAL_MARKS,
    KILOAMPERES,
    MEGAWATTS,
    OTHER_POWERS,
    RATINGS,
    refuse_unit_in_title,
    unknown_unit,
)
from cofail.model.grid import UNUSED_SETS, Grid
from cofail.model.names import few_hints, shorten
from cofail.model.point import GivenSnapshots, OperatingPoint
from cofail.model.words import count, listing, percent

_FURTHER_HEADERS = {
    "id": "element leitung zweig",
    "from": "von",
    "to": "nach",
    "rating": "normal continuous grenzstrom nennstrom current currentlimit ratedcurrent",
    "rating_b": "emergency lte longtermrating",
    "rating_c": "ste shorttermrating",
}
_ROLES = {header: role for role, headers in _FURTHER_HEADERS.items() for header in headers.split()}
_CURRENTS = re.compile("imax|maxi|amp|current|strom")
_OTHER_UNITS = re.compile(rf"{OTHER_POWERS.pattern}|\b[Aa]mp(?:ere)?s?\b|(?<=\bin )A\b|(?<=[(\[])A(?=[)\]])")
_USED = ("id", "from", "to", "circuit", *RATINGS)
_SYMBOLS = {unit.lower(): unit for unit in ("W", "VA", "kW", "kVA", "MW", "MVA", "GW", "GVA", "A", "kA")}
_SETS = {
    "A": "normal ratings",
    "B": "emergency ratings (set B)",
    "C": "short-term emergency ratings (set C)",
}

Ratings = Mapping[str, tuple[Ints, Floats]]
"""For each set: the rows of the network's links, and their new ratings."""


@few_hints()
def with_rating_table(grid: Grid, file: File, limits: SizeLimits) -> Grid:
    """An empty cell keeps the grid's rating, and 0 means none. A row that fits no link goes to `Network.unchecked`."""
    sheets = workbooks.sheets_of(file, limits, lambda cells: _is_table(_mapped(Sheet("", cells, []))))
    tables = [table for table in map(_mapped, sheets) if _is_table(table)]
    if fault := next(
        (table.sheet.fault or table.question for table in tables if table.sheet.fault or table.question), ""
    ):
        raise CofailError(fault.replace("Set one to 'ignore'", "Rename or delete one of the two"))
    if not tables:
        seen = listing([f"'{shorten(text, 30)}'" for sheet in sheets for text in sheet.header if text], 12)
        raise CofailError(
            f"{file.name} is no table of ratings. It needs the column 'link', or 'from' and 'to', "
            f"and one of the columns 'rating', 'rating B' and 'rating C'. Its headers are {seen or 'missing'}."
        )
    reader = _Reader(grid)
    notes = [note for table in tables for note in reader.read(table)]
    if not reader.given:
        raise CofailError(
            f"{file.name} rates no {grid.words.link} of {grid.name}. {''.join(reader.problems[:1])}".strip()
        )
    ratings = {name: (np.array(list(own)), np.array(list(own.values()))) for name, own in reader.given.items()}
    rated = {row for own in reader.given.values() for row in own}
    n_kept = len(set(grid.network.in_service.link_rows.tolist()) - rated)
    kept = f" The ratings of {count(n_kept, f'other {grid.words.link}')} stay as they were." if n_kept else ""
    given = listing([_SETS[name] for name in sorted(ratings)])
    units = f", read in {listing(sorted(reader.units))}" if reader.units else ""
    notes += [f"{file.name} gives {given} for {count(len(rated), grid.words.link)}{units}.{kept}"]
    notes += _doubts(grid, ratings, file.name)
    links = grid.network.links.setting(reader.by_current, current_rated=True)
    weights = {key: np.array(values) for key, values in links.limit_weights.items()}
    for key, values in weights.items():  # the limits of each side belong to the ratings that are replaced
        values[list(reader.given.get(key.partition(":")[0], ()))] = 0
    first = min(ratings)
    how = "leave out --rating-set" if first == "A" else f"give --emergency-set {first}"
    label = "Ratings" if first == "A" else "Ratings after an outage"
    unused = (
        f"{file.name} gives only {given}, which this study does not use. "
        f"To use them, {how}, or choose {first} under “{label}” on a page."
    )
    unchecked = {**grid.network.unchecked, unused: UNUSED_SETS + "".join(sorted(ratings))}
    network = replace(grid.network, links=replace(links, limit_weights=weights), unchecked=unchecked)
    return _rated(with_network(grid, network, "ratings", first_of(reader.problems, file.name)), ratings).noting(*notes)


def _mapped(sheet: Sheet) -> MappedSheet:
    table = assigned(sheet, "links", {})
    for at, text in enumerate(sheet.header):
        if (role := _ROLES.get(header_of(text).bare)) and at not in table.at.values():
            table.at.setdefault(role, at)
    table.at = {role: at for role, at in table.at.items() if role in _USED}
    table.question = table.question if re.search(rf"give the ({'|'.join(_USED)})\.", table.question) else ""
    return table


def _is_table(table: MappedSheet) -> bool:
    return bool(table.at.keys() & RATINGS.keys()) and ("id" in table.at or {"from", "to"} <= table.at.keys())


class _Reader:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.given, self.problems = defaultdict[str, dict[int, float]](dict), list[str]()
        self.by_current: list[int] = []
        self.units: set[str] = set()

    def read(self, table: MappedSheet) -> Iterator[str]:
        """Take in the table's ratings, and give its warnings."""
        sheet, stating = table.sheet, unit_columns(table.sheet, table.unused())
        units = {role: self._unit(table, role, is_by_row=bool(stating)) for role in RATINGS if role in table.at}
        cells = Cells(table, [table], DECIMAL_MARKS.get(sheet.settings.get("decimal", "").lower(), ""))
        finder = LinkFinder(self._grid, cells)
        for row in sheet.rows:
            if not any(cells.text(row, role) for role in units) or row[1][0].lower() in ("total", "sum", "summe"):
                continue
            try:
                links = finder.links(row)
            except UnknownNameError as error:
                self.problems.append(f"The rating in {sheet.place(row)} was not checked. {error}")
                continue
            for role, unit in units.items():
                if not math.isnan(value := cells.number(row, role, math.nan)):
                    own = self._unit_of_row(cells, row, role, stating, unit) if stating else unit
                    for link in links:
                        self._rate(cells, row, role, link, value, own)
        yield from sheet.notes
        if unused := [shorten(labels(sheet)[at], 30) for at in table.unused() if at not in stating]:
            yield f"These columns of {sheet.name} are not used: {listing(unused, 12)}."

    def _unit(self, table: MappedSheet, role: str, *, is_by_row: bool) -> str:
        """Give the unit of a column, or an empty text if each row must state it."""
        header, own = table.header(role), self._grid.words.unit.lower()
        unit = (header.unit or table.sheet.settings.get("unit", "")).lower()
        if not self._grid.words.is_power:
            if unit not in ("", own):
                raise unknown_unit(table, role, own or "the unit of the network's flows")
            return "mva"
        if is_by_row and not unit:
            return ""
        if not unit and _CURRENTS.search(header.key):
            raise CofailError(f"{table.sheet.name}: give the unit of '{header.key}' in its header, as [A] or [kA].")
        if unit and unit not in MEGAWATTS | KILOAMPERES:
            raise unknown_unit(table, role, "MVA, MW, kA or A")
        refuse_unit_in_title(table.sheet, _OTHER_UNITS, [] if unit else [table.at[role]])
        others = {table.header(other).unit.lower() for other in RATINGS if other in table.at} - {"", "mw", "mva"}
        if others and not unit:
            raise CofailError(
                f"{table.sheet.name}: give the unit of '{header.key}' too, as the other ratings have one."
            )
        return unit or "mva"

    def _unit_of_row(self, cells: Cells, row: Row, role: str, stating: list[int], of_column: str) -> str:
        stated, words = {unit_in(row[1][at]).lower() for at in stating} - {""}, self._grid.words
        header = shorten(cells.sheet.header[stating[0]])
        if odd := stated - (_SYMBOLS.keys() if words.is_power else {words.unit.lower()}):
            known = "MVA, MW, kA or A" if words.is_power else "the unit of the network's flows"
            raise cells.refusal(row, role, f"has the unit '{shorten(min(odd))}'. Give it in {known}")
        if not words.is_power:
            return of_column
        if not (units := stated | {of_column} - {""}):
            raise cells.refusal(row, role, f"has no unit in the column '{header}'")
        if len({MEGAWATTS.get(unit, unit) for unit in units}) > 1:
            named = listing(sorted(_SYMBOLS[unit] for unit in units))
            raise cells.refusal(row, role, f"has two units, {named}. Give each column its unit in its header only")
        return min(units)

    def _rate(self, cells: Cells, row: Row, role: str, link: int, value: float, unit: str) -> None:
        nodes, links = self._grid.network.nodes, self._grid.network.links
        if value < 0:
            raise cells.refusal(row, role, "is below 0")
        size = MEGAWATTS.get(unit, 0.0)
        self.units |= {_SYMBOLS[unit] if self._grid.words.is_power else self._grid.words.unit} - {""}
        if unit in KILOAMPERES:
            kv, far_kv = nodes.kv[[links.start[link], links.end[link]]]
            if not abs(far_kv / kv - 1) < 0.15:
                raise cells.refusal(row, role, f"is a current, and {links.ids[link]} has no single voltage. Give MVA")
            size = KILOAMPERES[unit] * ROOT_3 * kv * links.n_circuits[link]
            self.by_current.append(link)
        if self.given[RATINGS[role]].setdefault(link, value * size or math.inf) != (value * size or math.inf):
            raise cells.refusal(row, role, f"is a second, different rating for {links.ids[link]}")


def _doubts(grid: Grid, ratings: Ratings, name: str) -> Iterator[str]:
    own = next(iter(grid.operating_point.links.rating_sets.values()))
    for label, (rows, values) in ratings.items():
        is_known = np.isfinite(own[rows]) & np.isfinite(values)
        if is_known.any() and not 0.1 < (share := float(np.median(values[is_known] / own[rows][is_known]))) < 3:
            yield f"The {_SETS[label]} of {name} are about {percent(share)} of the grid's own. Check their unit."


def _rated(grid: Grid, ratings: Ratings) -> Grid:
    """Write the ratings into the operating point, into all snapshots, and into the ratings in force."""

    def rated(point: OperatingPoint) -> OperatingPoint:
        sets = dict(point.links.rating_sets)
        for name, (rows, values) in ratings.items():
            sets[name] = np.array(sets.get(name, np.full(len(point.links), math.inf)))
            sets[name][rows] = values
        return replace(point, links=replace(point.links, rating_sets=dict(sorted(sets.items()))))

    snapshots, chosen = grid.snapshots, grid.monitoring
    if isinstance(snapshots, Profile):
        snapshots = replace(
            snapshots, base=replace(snapshots.base, operating_point=rated(snapshots.base.operating_point))
        )
    elif isinstance(snapshots, GivenSnapshots):
        varying = dict(snapshots.varying)
        for name, (rows, _) in ratings.items():
            if (path := f"links.rating_sets.{name}") in varying:
                kept = ~np.isin(varying[path][0], rows)
                varying[path] = varying[path][0][kept], varying[path][1][:, kept]
        snapshots = replace(snapshots, base=rated(snapshots.base), varying=varying)
    for name, (rows, values) in ratings.items():
        if chosen is not None:
            after, before = (np.array(sets)[rows] == name for sets in (chosen.rating_set, chosen.normal_set))
            before &= ~np.isnan(chosen.normal_rating[rows])
            chosen = chosen.setting(rows[after], rating=values[after]).setting(
                rows[before], normal_rating=values[before]
            )
    return replace(grid, operating_point=rated(grid.operating_point), snapshots=snapshots, monitoring=chosen)
