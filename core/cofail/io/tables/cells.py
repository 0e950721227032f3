"""A table's cells by role, as names, numbers and flags."""

import math
from collections.abc import Sequence

from cofail.io.source import ColumnError
from cofail.io.tables import numbers
from cofail.io.tables.mapping import AMOUNTS, MappedSheet
from cofail.io.tables.roles import COORDINATES, TEXT_ROLES
from cofail.io.tables.sheets import Merged, Row, Typed
from cofail.io.tables.units import FLOWS
from cofail.io.text import as_name
from cofail.model.names import shorten

_YES = {"1", "true", "yes", "y", "on", "x", "closed", "in", "in service", "active", "wahr", "vrai", "ja", "oui", "sí"}
_NO = {"0", "false", "no", "n", "off", "open", "out", "out of service", "inactive", "falsch", "faux", "nein", "non"}


class Cells:
    def __init__(self, table: MappedSheet, tables: Sequence[MappedSheet], decimal: str) -> None:
        """`decimal` is the decimal mark that the user has stated, or empty."""
        self.table, self.sheet, self._stated = table, table.sheet, decimal
        self._decimal = {role: decimal or _decimal_mark(table, role, tables) for role in table.at.keys() - TEXT_ROLES}
        self._is_proved = bool(decimal or _marks(table))

    def text(self, row: Row, role: str) -> str:
        return as_name(row[1][self.table.at[role]]) if role in self.table.at else ""

    def number(self, row: Row, role: str, default: float | None = None, *, strict: bool = False) -> float:
        """Give the default for an empty cell. Without `strict`, also give the default for a word such as NaN."""
        cell = row[1][self.table.at[role]] if role in self.table.at else ""
        if cell.lower() in numbers.NOT_GIVEN:
            if default is not None and not (strict and len(cell) > 1):
                return default
            raise self.refusal(row, role, f"is '{cell}', which is not a number" if cell else "is empty")
        if role in AMOUNTS and isinstance(cell, Merged):
            raise self.refusal(row, role, "is merged with other cells, so it could be their total or the value of each")
        unit = self.table.header(role).unit if cell[-1].isalpha() else ""
        cell = cell[: -len(unit)] if unit and cell.lower().endswith(unit.lower()) else cell
        decimal = self._stated if isinstance(row[1][self.table.at[role]], Typed) else self._decimal[role]
        if "," in cell and not self._is_proved:
            decimal = decimal.replace(".", "")  # an assumed decimal point does not make a comma a separator
        try:
            return numbers.parse(cell, decimal or ("." if role in COORDINATES and "," not in cell else ""))
        except numbers.Ambiguous:
            raise self.refusal(
                row,
                role,
                f"is '{cell}', whose mark could be a decimal mark or a separator of thousands. "
                "Put the line '# decimal: comma' or '# decimal: point' above the header",
            ) from None
        except ValueError:
            raise self.refusal(row, role, f"is '{shorten(cell)}', which is not a number") from None

    def optional(self, row: Row, role: str, default: float, problems: dict[str, None]) -> float:
        """Read a value that only the AC model needs. A bad cell gives NaN and a warning, and stops no DC study."""
        try:
            return self.number(row, role, default, strict=True)
        except ColumnError as error:
            if len(problems) < 3:
                problems[f"{error} The DC model does not need this value."] = None
            return math.nan

    def flag(self, row: Row, role: str, default: bool) -> bool:
        text = self.text(row, role).lower()
        if text and text not in _YES and text not in _NO:
            raise self.refusal(row, role, f"is '{shorten(text)}', and must be 1 or 0, or true or false")
        return text in _YES if text else default

    def refusal(self, row: Row, role: str, problem: str) -> ColumnError:
        names = [self.text(row, key) for key in ("from", "to", "node") if self.text(row, key)]
        what = f" ({shorten('-'.join(names))})" if names else ""
        return ColumnError(f"{self.sheet.place(row)}{what}: '{self.sheet.header[self.table.at[role]]}' {problem}.")


def _marks(table: MappedSheet) -> set[str]:
    """Find the decimal marks that a table's numbers prove. Coordinates prove nothing, as they are often pasted in."""
    return set().union(*(table.marks(role) for role in table.at.keys() - TEXT_ROLES - COORDINATES))


def _decimal_mark(table: MappedSheet, role: str, tables: Sequence[MappedSheet]) -> str:
    """Let a column's own numbers decide its decimal mark, then its table's, and then those of the other tables."""
    sheet = table.sheet
    if not sheet.delimiter:  # a workbook or a graph stores numbers, and not their look
        return "."
    marks = table.marks(role)
    if not marks:
        marks = _marks(table) or ({"."} if sheet.delimiter == "," else set().union(*map(_marks, tables)))
        marked = [cell for cell in sheet.column(table.at[role]) if marks & set(cell)]
        if role in FLOWS and marked and numbers.looks_grouped(sheet.column(table.at[role])):
            return ""
    return "".join(marks) if len(marks) == 1 else ""
