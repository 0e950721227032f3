"""A row of another tool's table, whose every value is checked as it is read."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from cofail.errors import GridError
from cofail.model.names import shorten

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def is_missing(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip() or value.lower() == "nan"
    return value is None or (isinstance(value, float) and math.isnan(value))


def as_text(value: object) -> str:
    """Read a name. Tables of numbers store the name 7 as 7.0."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


class Record:
    __slots__ = ("id", "place", "values")

    def __init__(self, table: str, name: object, values: Mapping[str, Any]) -> None:
        self.id, self.values = as_text(name), values
        self.place = f"{table} {shorten(self.id)}"

    def has(self, key: str) -> bool:
        return not is_missing(self.values.get(key))

    def text(self, key: str) -> str:
        return as_text(self.values.get(key))

    def number(self, key: str, default: float | None = None) -> float:
        """With no default, a value that is absent or NaN is an error."""
        value = self.values.get(key)
        if is_missing(value):
            if default is None:
                raise GridError(f"{self.place}: {key} is missing or not a number.")
            return default
        try:
            return float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise GridError(f"{self.place}: {key} is '{shorten(str(value))}', which is not a number.") from None

    def stated(self, key: str, default: float) -> float:
        """Use the default only if the table has no such column. An empty cell in the column is an error."""
        return self.number(key, None if key in self.values else default)

    def positive(self, key: str, default: float | None = None) -> float:
        if not 0 < (value := self.number(key, default)) < math.inf:
            raise GridError(f"{self.place}: {key} is {value:g}, and must be above 0.")
        return value

    def flag(self, key: str, default: bool = False) -> bool:
        if not self.has(key):
            return default
        if (text := str(self.values[key]).strip().lower()) not in _FLAGS:
            raise GridError(f"{self.place}: {key} is '{shorten(text)}', and must be true or false.")
        return _FLAGS[text]

    @contextmanager
    def arithmetic(self) -> Iterator[None]:
        """Name this row if impossible values, such as a resistance above the impedance, break a formula."""
        try:
            yield
        except (ArithmeticError, ValueError):
            raise GridError(f"{self.place}: no valid impedance can be computed from its values.") from None


def frame_records(table: str, frame: Any) -> list[Record]:
    """Give the rows of a pandas DataFrame, with None for every kind of missing value."""
    plain = frame.astype(object).where(frame.notna(), None)
    columns = [str(column) for column in plain.columns]
    rows = zip(plain.index.tolist(), plain.to_numpy().tolist(), strict=True)
    return [Record(table, name, dict(zip(columns, row, strict=True))) for name, row in rows]
