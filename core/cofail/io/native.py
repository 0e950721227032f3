"""A grid as plain JSON data, whole and versioned. Bundled grids, studies and caches all use it."""

import hashlib
import json
import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from cofail.arrays import frozen
from cofail.errors import GridError
from cofail.model.grid import Generators, Grid, Links, Nodes, per_grid
from cofail.model.validate import validate
from cofail.model.words import Words

VERSION = 1

_TEXTS = {"ids", "names", "areas", "circuits"}
_INTEGERS = {"rows", "start", "end", "node"}
_FLAGS = {"reference", "first", "monitored"}
# JSON has no infinity or NaN. Null is infinity in these columns (a tie, no rating), and "unknown" elsewhere.
_NULL_IS_INFINITE = {"strength", "rating"}


def to_data(grid: Grid) -> dict[str, Any]:
    def plain(column: Any) -> Any:
        if isinstance(column, np.ndarray):
            return np.where(np.isfinite(column), column.astype(object), None).tolist()  # type: ignore[call-overload]
        return list(column) if isinstance(column, tuple) else {key: plain(part) for key, part in column.items()}

    tables = {"nodes": grid.nodes, "links": grid.links, "generators": grid.generators}
    return {
        "version": VERSION,
        "name": grid.name,
        "source": grid.source,
        "words": asdict(grid.words),
        "geographic": grid.geographic,
        "wraps": grid.wraps,
        "warnings": list(grid.warnings),
        "switched_off": dict(grid.switched_off),
        **{key: {c.name: plain(getattr(table, c.name)) for c in fields(table)} for key, table in tables.items()},
    }


def from_data(data: Any, place: str) -> Grid:
    """The data may come from anyone. `place` names it in messages."""
    try:
        if data["version"] != VERSION:
            raise GridError(f"{place} has grid format {data['version']!r}; this cofail reads up to {VERSION}.")
        grid = Grid(
            name=_texts([data["name"]])[0],
            nodes=_table(Nodes, data["nodes"]),
            links=_table(Links, data["links"]),
            generators=_table(Generators, data["generators"]),
            words=Words(**_text_map(data["words"])),
            source=_texts([data["source"]])[0],
            geographic=bool(data["geographic"]),
            wraps=bool(data["wraps"]),
            warnings=_texts(data["warnings"]),
            switched_off=_text_map(data["switched_off"]),
        )
    except KeyError as error:
        raise GridError(f"{place} is damaged: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise GridError(f"{place} is damaged: {error}.") from None
    return validate(grid)


@per_grid
def checksum(grid: Grid) -> str:
    """SHA-256 of the whole model, the same on every machine."""
    return hashlib.sha256(json.dumps(to_data(grid), sort_keys=True).encode()).hexdigest()


def _table(kind: Any, data: dict[str, Any]) -> Any:
    def column(name: str, values: Any) -> Any:
        if name == "rating_sets":
            return {key: column("rating", part) for key, part in values.items()}
        if not isinstance(values, list) or len(values) != len(data["ids"]):
            raise ValueError(f"the column '{name}' has the wrong length")
        if name in _TEXTS:
            return _texts(values)
        allowed = {int} if name in _INTEGERS else {bool} if name in _FLAGS else {int, float, type(None)}
        if not set(map(type, values)) <= allowed:
            raise ValueError(f"the column '{name}' holds a value of the wrong kind")
        if name in _INTEGERS or name in _FLAGS:
            return frozen(values, bool if name in _FLAGS else np.intp)
        null = math.inf if name in _NULL_IS_INFINITE else math.nan
        return frozen([null if value is None else value for value in values])

    return kind(**{item.name: column(item.name, data[item.name]) for item in fields(kind)})


def _texts(values: Any) -> tuple[str, ...]:
    if not set(map(type, values)) <= {str}:
        raise ValueError("a name is not text")
    return tuple(values)


def _text_map(values: Any) -> dict[str, str]:
    return dict(zip(_texts(values), _texts(values.values()), strict=True))
