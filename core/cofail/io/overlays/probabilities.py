"""A table of the elements that may fail, each with its probability, or with its outage rate and repair time."""

import math
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from cofail.arrays import Floats
from cofail.errors import CofailError, UnknownNameError
from cofail.io.lists.binding import Names
from cofail.io.overlays.links import LinkFinder
from cofail.io.source import File, SizeLimits
from cofail.io.tables import workbooks
from cofail.io.tables.cells import Cells
from cofail.io.tables.mapping import MappedSheet, assigned
from cofail.io.tables.roles import header_of
from cofail.io.tables.sheets import Row, Sheet
from cofail.io.tables.units import DECIMAL_MARKS
from cofail.model.grid import Grid
from cofail.model.names import few_hints, shorten

HOURS_IN_A_YEAR = 8760

_HEADERS = {
    "id": "element equipment uid",
    "probability": "probability prob p unavailability",
    "rate": "rate outagerate failurerate permoutrate lambda frequency",
    "duration": "duration repairtime mttr meanrepairtime",
}
_ROLES = {header: role for role, headers in _HEADERS.items() for header in headers.split()}
_FURTHER_ELEMENTS = re.compile(
    r"(second|other)?(element|equipment|facility|link|branch|line|transformer|generator|gen|bus|frombus|tobus)[\db]?"
)
_GROUPS = re.compile(r"(contingency|group|event|outage|case|tower)(name|id)?|name|label")
_UNITS: dict[str, dict[str, float]] = {
    "probability": {"": 1, "pu": 1, "percent": 0.01, "%": 0.01},
    "rate": dict.fromkeys(
        ("", *(f"{n}/{year}" for n in ("", "1") for year in ("a", "y", "yr", "year")), "per year"), 1
    ),
    "duration": {**dict.fromkeys(("", "h", "hr", "hours"), 1), "d": 24, "days": 24, "min": 1 / 60},
}
"""The size of each unit: as a share, in outages a year, or in hours."""


Amount = TypeVar("Amount", float, Floats)


def unavailability(rate: Amount, hours: Amount) -> Amount:
    """Give the share of the time that an element is out."""
    return rate * hours / (HOURS_IN_A_YEAR + rate * hours)


@dataclass(frozen=True)
class Chance:
    element: str
    probability: float
    place: str


def chances_from_path(grid: Grid, path: str | os.PathLike[str]) -> list[Chance]:
    if not (found := Path(path).expanduser()).is_file():
        raise CofailError(f"The table of probabilities {found} is not a file.")
    return read_chances(grid, File.at(found, SizeLimits()), SizeLimits())


@few_hints()
def read_chances(grid: Grid, file: File, limits: SizeLimits) -> list[Chance]:
    """A link that is out of service cannot fail, and is passed over."""
    sheets = workbooks.sheets_of(file, limits, lambda cells: _is_table(_mapped(Sheet("", cells, []))))
    if not (tables := [table for table in map(_mapped, sheets) if _is_table(table)]):
        raise CofailError(
            f"{file.name} is no table of probabilities. It needs the column 'element', "
            "and either 'probability' or both 'rate' and 'duration'."
        )
    found, names, links = [], Names(grid), grid.network.links
    for table in tables:
        if table.sheet.fault or not table.sheet.rows:
            raise CofailError(table.sheet.fault or f"{table.sheet.name} has a header and no rows.")
        if units := [title for title in table.sheet.header if re.search(r"(?i)(?<![a-z])(units?|einheit)\b", title)]:
            raise CofailError(
                f"{table.sheet.name}: the column '{shorten(units[0])}' is not read. "
                "Give a unit in its column's header, as in 'duration [d]', and a generator as the element gen:ID."
            )
        _refuse_groups(table)
        cells = Cells(table, [table], DECIMAL_MARKS.get(table.sheet.settings.get("decimal", "").lower(), ""))
        finder = LinkFinder(grid, cells)
        for row in table.sheet.rows:
            try:
                if cells.text(row, "from"):
                    elements = [links.ids[link] for link in finder.links(row) if links.in_service[link]]
                else:
                    elements = list(names.plain([cells.text(row, "id")]))
            except UnknownNameError as error:
                raise CofailError(f"{table.sheet.place(row)}: {error}") from None
            found += [Chance(element, _probability(cells, row), table.sheet.place(row)) for element in elements]
    return found


def _refuse_groups(table: MappedSheet) -> None:
    """In a list or a plan, further columns of elements and rows of one name fail together. Here they would not."""
    sheet, advice = table.sheet, "In a table of probabilities, each row is one element that fails by itself."
    for k, title in enumerate(sheet.header):
        if k in table.at.values() or not (cells := [row[1][k].strip() for row in sheet.rows if row[1][k:]]):
            continue
        key, filled = header_of(title).key, Counter(filter(None, map(str.casefold, cells)))
        if filled and _FURTHER_ELEMENTS.fullmatch(key):
            raise CofailError(f"{sheet.name}: the column '{shorten(title)}' names further elements. {advice}")
        if _GROUPS.fullmatch(key) and (shared := [name for name, n in filled.items() if n > 1]):
            raise CofailError(
                f"{sheet.name}: several rows have '{shorten(shared[0])}' in the column '{shorten(title)}'. {advice} "
                "If that is what you mean, remove the column."
            )


def _mapped(sheet: Sheet) -> MappedSheet:
    at = {role: k for role, k in assigned(sheet, "links", {}).at.items() if role in ("id", "from", "to", "circuit")}
    for k, title in reversed(list(enumerate(sheet.header))):
        if role := _ROLES.get(header_of(title).key) or _ROLES.get(header_of(title).bare):
            at[role] = k
    return MappedSheet(sheet, "links", at)


def _is_table(table: MappedSheet) -> bool:
    roles = table.at.keys()
    return ("probability" in roles or roles >= {"rate", "duration"}) and ("id" in roles or roles >= {"from", "to"})


def _probability(cells: Cells, row: Row) -> float:
    if cells.text(row, "probability") or not cells.table.at.keys() >= {"rate", "duration"}:
        if not 0 <= (value := _number(cells, row, "probability")) <= 1:
            raise cells.refusal(
                row, "probability", f"is '{shorten(cells.text(row, 'probability'))}', and must be from 0 to 1"
            )
        return value
    values = {role: _number(cells, row, role) for role in ("rate", "duration")}
    for role, value in values.items():
        if not 0 <= value < math.inf:
            raise cells.refusal(row, role, "must be a number from 0 up")
    return unavailability(*values.values())


def _number(cells: Cells, row: Row, role: str) -> float:
    unit, at = cells.table.header(role).unit.lower(), cells.table.at[role]
    if role == "probability" and re.search(r"\d ?%$", row[1][at]):
        row, unit = (row[0], [cell.rstrip("% ") if k == at else cell for k, cell in enumerate(row[1])]), "%"
    if unit not in _UNITS[role]:
        wanted = {"probability": "a share or in %", "rate": "in outages a year", "duration": "in h, d or min"}[role]
        raise cells.refusal(row, role, f"has the unit '{shorten(unit)}', and must be {wanted}")
    return cells.number(row, role, strict=True) * _UNITS[role][unit]
