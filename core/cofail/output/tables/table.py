"""The definition of a table. `forms` turns it into a frame, JSON, CSV or text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Self

import numpy as np

from cofail.output.formats import TEXT, Format


@dataclass(frozen=True, eq=False)
class TableColumn:
    key: str
    """The column's name in a frame, a CSV and JSON."""
    heading: str = ""
    """The column's name for people. A column without a heading is not shown."""
    format: Format = TEXT
    value: Callable[[Any], Any] | Sequence[Any] | np.ndarray | None = None
    """A function of the row, or a value for each row. By default, the row's attribute `key`."""
    data: bool = True
    """Whether frames, CSV and JSON have the column without asking for it through `Table.select`."""

    @property
    def title(self) -> str:
        return (
            f"{self.heading}, {self.format.unit}"
            if self.format.unit and not self.format.unit_in_cells
            else self.heading
        )


@dataclass(frozen=True, eq=False)
class Table:
    """Rows and columns. No value is computed or formatted until a form asks for it."""

    rows: Sequence[Any]
    """What each row is about: an object of a result, or a position in the grid's arrays."""
    columns: Sequence[TableColumn]
    index: str | None = None
    """The key of the column that names the rows of a frame."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def shown(self) -> list[TableColumn]:
        """The columns for people: in the terminal, in HTML and on a page."""
        return [column for column in self.columns if column.heading]

    @property
    def data(self) -> list[TableColumn]:
        """The columns for programs: in a frame, a CSV and JSON."""
        return [column for column in self.columns if column.data]

    def values(self, column: TableColumn) -> Sequence[Any] | np.ndarray:
        value = attrgetter(column.key) if column.value is None else column.value
        return list(map(value, self.rows)) if callable(value) else value

    def plain_values(self, column: TableColumn) -> Sequence[Any]:
        """Give a column's values as Python objects, with nothing of NumPy."""
        values = self.values(column)
        return values.tolist() if isinstance(values, np.ndarray) else values

    def select(self, *keys: str, **renamed: str) -> Self:
        """Keep these columns, in this order, as data. `id="link"` gives the column `id` the key `link`."""
        by_key, columns = {column.key: column for column in self.columns}, []
        for key in keys:
            value = attrgetter(key) if by_key[key].value is None else by_key[key].value
            columns.append(replace(by_key[key], key=renamed.get(key, key), value=value, data=True))
        return replace(self, columns=columns, index=None)

    def take(self, positions: Iterable[int]) -> Self:
        """Keep the rows at these positions, in this order."""
        kept = list(positions)

        def cut(column: TableColumn) -> TableColumn:
            if (values := column.value) is None or callable(values):
                return column
            return replace(column, value=values[kept] if isinstance(values, np.ndarray) else [values[k] for k in kept])

        return replace(self, rows=[self.rows[k] for k in kept], columns=[cut(column) for column in self.columns])

    def head(self, most: int) -> Self:
        return self if len(self) <= most else self.take(range(most))


def facts(rows: Sequence[tuple[str, str]], headings: tuple[str, str], format: Format) -> Table:
    """Make a table of labels and their values, which are text already."""
    label, value = headings
    columns = [
        TableColumn("quantity", label, value=lambda row: row[0]),
        TableColumn("value", value, format, lambda row: row[1]),
    ]
    return Table(rows, columns)
