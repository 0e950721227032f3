"""A table's cells by role, as names, numbers and flags."""

import re
from collections.abc import Sequence

from cofail.io.source import ColumnError
from cofail.io.tables import numbers
from cofail.io.tables.mapping import MappedSheet
from cofail.io.tables.roles import TEXT_ROLES
from cofail.io.tables.sheets import Row
from cofail.model.names import shorten

_YES = {"1", "true", "yes", "y", "on", "x", "closed", "in", "in service", "active", "wahr", "vrai", "ja", "oui", "sí"}
_NO = {"0", "false", "no", "n", "off", "open", "out", "out of service", "inactive", "falsch", "faux", "nein", "non"}
_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]0")


class Cells:
    def __init__(self, table: MappedSheet, tables: Sequence[MappedSheet], decimal: str) -> None:
        """A column's own numbers decide its decimal mark, then its table's, then those of the other tables."""
        self.table, self.sheet = table, table.sheet
        own = {role: numbers.marks_in(self.sheet.column(at)) for role, at in table.at.items() if role not in TEXT_ROLES}
        usual = set().union(*own.values())
        if self.sheet.delimiter in (",", ""):
            usual = usual or {"."}
        for other in tables if not usual else ():
            columns = (at for role, at in other.at.items() if role not in TEXT_ROLES)
            usual |= {mark for at in columns for mark in numbers.marks_in(other.sheet.column(at))}
        # Tabs and spaces come from programs, which write no separators of thousands.
        usual = usual or ({"."} if self.sheet.delimiter != ";" else set())
        self._decimal = {
            role: decimal or ("".join(marks or usual) if len(marks or usual) == 1 else "")
            for role, marks in own.items()
        }
        self._sure = {role: bool(decimal or marks or any(own.values())) for role, marks in own.items()}

    def text(self, row: Row, role: str) -> str:
        """A program that holds names as numbers writes node 7 as 7.0."""
        text = row[1][self.table.at[role]] if role in self.table.at else ""
        return text[:-2] if text[-1:] == "0" and _WHOLE.fullmatch(text) else text

    def number(self, row: Row, role: str, default: float | None = None, *, strict: bool = False) -> float:
        """An empty cell has the default. With `strict`, a word such as NaN does not."""
        cell = row[1][self.table.at[role]] if role in self.table.at else ""
        if cell.lower() in numbers.NOT_GIVEN:
            if default is not None and not (strict and len(cell) > 1):
                return default
            raise self.refusal(row, role, f"is '{cell}', which is not a number" if cell else "is empty")
        unit = self.table.header(role).unit if cell[-1].isalpha() else ""
        cell = cell[: -len(unit)] if unit and cell.lower().endswith(unit.lower()) else cell
        try:
            return numbers.parse(
                cell, self._decimal[role] if self._sure[role] or "," not in cell else self._comma(role)
            )
        except numbers.Ambiguous:
            raise self.refusal(
                row,
                role,
                f"is '{cell}', which could have a decimal mark or a separator of thousands. "
                "Put the line '# decimal: comma' or '# decimal: point' above the header",
            ) from None
        except ValueError:
            raise self.refusal(row, role, f"is '{shorten(cell)}', which is not a number") from None

    def _comma(self, role: str) -> str:
        """A decimal point that was only assumed does not make a comma a separator of thousands."""
        return self._decimal[role].replace(".", "")

    def flag(self, row: Row, role: str, default: bool) -> bool:
        text = self.text(row, role).lower()
        if text and text not in _YES and text not in _NO:
            raise self.refusal(row, role, f"is '{shorten(text)}', and must be 1 or 0, or true or false")
        return text in _YES if text else default

    def refusal(self, row: Row, role: str, problem: str) -> ColumnError:
        names = [self.text(row, key) for key in ("from", "to", "node") if self.text(row, key)]
        what = f" ({shorten('-'.join(names))})" if names else ""
        return ColumnError(f"{self.sheet.place(row)}{what}: '{self.sheet.header[self.table.at[role]]}' {problem}.")
