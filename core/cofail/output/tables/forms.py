"""A table as a frame, as JSON, as CSV and as text. `documents` makes HTML of the text, and the dashboard a grid."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from cofail.output.formats import is_missing
from cofail.output.printable import csv_text
from cofail.output.tables.table import Table, TableColumn

if TYPE_CHECKING:
    import pandas as pd

_MARK = "\ufeff"
_EMPTY_DTYPES = {"text": object, "flag": bool, "count": np.int64, "number": float, "percent": float}


def frame(table: Table) -> pd.DataFrame:
    """Make a frame of the data columns. `attrs["units"]` has the unit of each column that has one."""
    import pandas as pd

    def series(column: TableColumn) -> pd.Series:
        values, dtype = table.values(column), _EMPTY_DTYPES[column.format.kind]
        if isinstance(values, np.ndarray) and values.ndim == 1:
            return pd.Series(values, copy=True)
        items = [tuple(row) for row in values.tolist()] if isinstance(values, np.ndarray) else list(values)
        is_number = dtype is float and not any(isinstance(item, tuple | str) for item in items[:1])
        return pd.Series(items, dtype=float if is_number else None if items else dtype)

    made = pd.DataFrame({column.key: series(column) for column in table.data}, copy=False)
    made = made.set_index(table.index) if table.index else made
    made.attrs["units"] = {column.key: column.format.unit for column in table.data if column.format.unit}
    return made


def records(table: Table) -> list[dict[str, Any]]:
    """Make an object for each row, for JSON."""
    keys = [column.key for column in table.data]
    return [dict(zip(keys, row, strict=True)) for row in zip(*map(table.plain_values, table.data), strict=True)]


def cells(table: Table) -> list[tuple[str, ...]]:
    """Write the shown columns for people, row by row."""
    return list(zip(*(map(column.format, table.plain_values(column)) for column in table.shown), strict=True))


class CsvWriter:
    """Writes one CSV from the parts of a table, which may arrive one at a time.

    A flag is 0 or 1, and a missing number is empty. `digits` rounds numbers to that many significant digits.
    A file that is `marked` begins with a byte-order mark, without which Excel garbles every letter outside ASCII.
    """

    def __init__(self, file: TextIO, empty: Table, digits: int | None = None, *, marked: bool = False) -> None:
        file.write(_MARK if marked else "")
        self._writer, self._digits = csv.writer(file), digits
        self._text = cache(csv_text)  # the same few names fill millions of rows
        self._writer.writerow(csv_text(column.key) for column in empty.data)

    def write(self, part: Table) -> None:
        self._writer.writerows(zip(*(self._column(part, column) for column in part.data), strict=True))

    def _column(self, part: Table, column: TableColumn) -> Iterable[object]:
        if column.format.kind == "text":
            return map(self._text, part.plain_values(column))
        if column.format.kind == "flag":
            return ("" if value is None else int(value) for value in part.plain_values(column))
        if self._digits is None:
            return ("" if is_missing(value) else value for value in part.plain_values(column))
        numbers = np.asarray(part.values(column)) + 0.0  # adding zero turns −0.0 into 0.0
        texts = list(map(f"%.{self._digits}g".__mod__, numbers.tolist()))
        for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
            texts[row] = ""
        return texts


def csv_parts(empty: Table, parts: Iterable[Table], digits: int | None = None, *, marked: bool) -> Iterator[str]:
    """Write a long CSV piece by piece."""
    file = io.StringIO()
    writer = CsvWriter(file, empty, digits, marked=marked)
    for part in chain(parts, [empty]):
        writer.write(part)
        yield file.getvalue()
        file.seek(0)
        file.truncate()


def csv_of(table: Table) -> str:
    text = "".join(csv_parts(table.head(0), [table], marked=False))
    return text if text.isascii() else _MARK + text


def needs_mark(names: Iterable[str]) -> bool:
    return not all(name.isascii() for name in names)
