"""Tables whose columns each declare their kind, their unit and their default.

The builder, the stored format and the frames all read these declarations. A new column with a default
therefore needs no change to stored studies.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal, Self

import numpy as np

from cofail.arrays import Ints, frozen

Kind = Literal["text", "number", "integer", "flag", "curve", "sets"]
"""A `curve` holds a tuple of numbers in each row. `sets` is a mapping from names to columns of numbers."""

Texts = tuple[str, ...]
Curves = tuple[tuple[float, ...], ...]

DTYPES = {"number": np.float64, "integer": np.intp, "flag": np.bool_}


@dataclass(frozen=True)
class Attribute:
    """The declaration of one column."""

    kind: Kind
    default: Any = None
    """None for a column that must be given."""
    unit: str = ""
    singular: str = ""
    """The name of one value of the column, where the column's own name is a plural."""

    def pack(self, values: Any) -> Any:
        """Turn a sequence into a read-only column."""
        if self.kind == "sets":
            return {name: frozen(part) for name, part in values.items()}
        return frozen(values, DTYPES[self.kind]) if self.kind in DTYPES else tuple(values)

    def filled(self, length: int) -> Any:
        """Make a column of defaults. A column of numbers takes no memory, however long it is."""
        if self.kind == "sets":
            return {"A": np.broadcast_to(np.float64(self.default), length)}
        if self.kind in DTYPES:
            return np.broadcast_to(DTYPES[self.kind](self.default), length)
        return (self.default,) * length

    def is_default(self, values: Any) -> bool:
        if self.default is None:
            return False
        if self.kind == "sets":
            return list(values) == ["A"] and bool((values["A"] == self.default).all())
        if self.kind in DTYPES:
            return np.array_equal(values, self.filled(len(values)), equal_nan=True)
        return values.count(self.default) == len(values)


def column(kind: Kind, default: Any = None, unit: str = "", *, singular: str = "") -> Any:
    return field(default=None, metadata={"attribute": Attribute(kind, default, unit, singular)})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Columns:
    """Read-only columns of equal length. The first column must be given, and the others may take their default."""

    @classmethod
    @cache
    def attributes(cls) -> Mapping[str, Attribute]:
        return {item.name: item.metadata["attribute"] for item in fields(cls)}

    @classmethod
    def empty(cls) -> Self:
        return cls(**{name: () for name, attribute in cls.attributes().items() if attribute.default is None})

    def __post_init__(self) -> None:
        for name, attribute in self.attributes().items():
            values = getattr(self, name)
            object.__setattr__(self, name, attribute.filled(len(self)) if values is None else attribute.pack(values))

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.attributes()))))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the columns that hold only their default, and whatever was derived."""
        first = next(iter(self.attributes()))
        return {
            name: getattr(self, name)
            for name, attribute in self.attributes().items()
            if name == first or not attribute.is_default(getattr(self, name))
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(dict.fromkeys(self.attributes()) | state)
        self.__post_init__()

    def take(self, rows: Ints) -> Self:
        """Give the same table with only these rows."""
        if np.array_equal(rows, np.arange(len(self))):
            return self

        def pick(values: Any) -> Any:
            if isinstance(values, tuple):
                return [values[row] for row in rows.tolist()]
            if isinstance(values, Mapping):
                return {key: pick(part) for key, part in values.items()}
            return np.broadcast_to(values[0], len(rows)) if len(values) and values.strides == (0,) else values[rows]

        return replace(self, **{name: pick(getattr(self, name)) for name in self.attributes()})

    def setting(self, rows: Any, **changes: Any) -> Self:
        """Give the same table with new values in these rows of some columns of numbers or flags."""
        columns = {name: np.array(getattr(self, name)) for name in changes}
        for name, values in changes.items():
            columns[name][rows] = values
        return replace(self, **columns)

    def followed_by(self, other: Self) -> Self:
        """Give this table with the rows of the other table after its own."""

        def join(attribute: Attribute, mine: Any, theirs: Any) -> Any:
            if attribute.kind == "sets":
                absent = np.full(len(other), attribute.default)
                return {key: np.concatenate([part, theirs.get(key, absent)]) for key, part in mine.items()}
            return mine + theirs if isinstance(mine, tuple) else np.concatenate([mine, theirs])

        columns = self.attributes().items()
        return replace(self, **{name: join(a, getattr(self, name), getattr(other, name)) for name, a in columns})
