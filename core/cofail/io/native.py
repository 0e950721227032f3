"""A grid as plain JSON data, whole and versioned. Bundled grids, studies and uploads all use it.

A column that holds only its default is left out. JSON has neither NaN nor infinity, so NaN is written as null,
and infinity as "inf" or "-inf".
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from cofail.errors import GridError
from cofail.io.migrations import upgraded
from cofail.io.profiles.profile import Profile
from cofail.model.grid import SLACKS, Grid, Monitoring, per_grid
from cofail.model.network import EQUIPMENT, Generators, Links, Network, Nodes
from cofail.model.point import GeneratorStates, GivenSnapshots, LinkStates, NodeStates, OperatingPoint, Snapshots
from cofail.model.schema import Attribute, Columns
from cofail.model.validate import validate
from cofail.model.words import Words

T = TypeVar("T", bound=Columns)

VERSION = 3

_TYPES: dict[str, set[type]] = {
    "text": {str},
    "integer": {int},
    "flag": {bool},
    "number": {int, float, type(None), str},
    "curve": {list},
}
_NUMBER, _INTEGER, _TEXT = Attribute("number"), Attribute("integer"), Attribute("text")


def to_data(grid: Grid) -> dict[str, Any]:
    return _written(grid, _plain)


@per_grid
def checksum(grid: Grid) -> str:
    """Compute the SHA-256 of the whole model. It is the same on every machine."""
    return hashlib.sha256(json.dumps(_written(grid, _digest), sort_keys=True).encode()).hexdigest()


def _written(grid: Grid, write_array: Callable[[np.ndarray], Any]) -> dict[str, Any]:
    def written(values: Any) -> Any:
        if isinstance(values, Columns):
            return written(values.__getstate__())
        if isinstance(values, Mapping):
            return {key: written(part) for key, part in values.items()}
        if isinstance(values, tuple):
            return [list(item) for item in values] if values and isinstance(values[0], tuple) else list(values)
        return write_array(values) if isinstance(values, np.ndarray) else values

    return written(
        {
            "version": VERSION,
            "name": grid.name,
            "source": grid.source,
            "words": asdict(grid.words),
            "notes": grid.notes,
            "network": grid.network.__getstate__(),
            "operating_point": vars(grid.operating_point),
            "snapshots": _snapshots_as_data(grid.snapshots),
            "snapshot": grid.snapshot if isinstance(grid.snapshots, GivenSnapshots | Profile) else None,
            "monitoring": grid.monitoring,
            "slack": grid.slack,
            "whole_lines": grid.whole_lines,
            "adjust": grid.adjust,
            "max_drop": grid.max_drop,
            "is_intact": grid.is_intact,
            "voltage_range": grid.voltage_range,
            "emergency_voltage_range": grid.emergency_voltage_range,
        }
    )


def _snapshots_as_data(snapshots: Snapshots | None) -> dict[str, Any] | None:
    if not isinstance(
        snapshots, GivenSnapshots | Profile
    ):  # a study stores its grid as read, and its settings beside it
        return None
    if isinstance(snapshots, Profile):
        return {
            "kind": "profile",
            "labels": snapshots.labels,
            "base": vars(snapshots.base.operating_point),
            "columns": snapshots.columns,
            "values": snapshots.values.ravel(),
            "scales_reactive": snapshots.scales_reactive,
        }
    varying = {path: {"rows": rows, "values": values.ravel()} for path, (rows, values) in snapshots.varying.items()}
    return {"kind": "series", "labels": snapshots.labels, "base": vars(snapshots.base), "varying": varying}


def _plain(values: np.ndarray) -> list[Any]:
    plain = values.tolist()
    for k in np.flatnonzero(~np.isfinite(values)).tolist():
        plain[k] = None if plain[k] != plain[k] else str(plain[k])
    return plain


def _digest(values: np.ndarray) -> str:
    # Adding 0 turns −0 into 0, and NaN has many bit patterns.
    return hashlib.sha256((np.where(np.isnan(values), np.nan, values) + 0.0).astype("<f8").tobytes()).hexdigest()


def from_data(data: Any, place: str) -> Grid:
    """Read data of any released version. It may come from anyone. `place` names it in messages."""
    try:
        if data["version"] not in range(1, VERSION + 1):
            raise GridError(f"{place} has grid format {data['version']!r}; this cofail reads up to {VERSION}.")
        grid = _grid(upgraded(data))
    except KeyError as error:
        raise GridError(f"{place} is damaged: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise GridError(f"{place} is damaged: {error}.") from None
    with np.errstate(all="ignore"):
        return validate(grid)


def _grid(data: dict[str, Any]) -> Grid:
    network, snapshot, slack = data["network"], data.get("snapshot"), data.get("slack", SLACKS[0])
    point = _point(data["operating_point"])
    stored = data.get("snapshots") or {"labels": []}
    if slack not in SLACKS or not (
        snapshot is None or (type(snapshot) is int and 0 <= snapshot < len(stored["labels"]))
    ):
        raise ValueError("its slack or its snapshot is not one that exists")
    equipment: dict[str, Any] = {key: _table(kind, network[key]) for key, kind in EQUIPMENT.items() if key in network}
    grid = Grid(
        name=_texts([data["name"]])[0],
        network=Network(
            _table(Nodes, network["nodes"]),
            _table(Links, network["links"]),
            _table(Generators, network["generators"]),
            **equipment,
            geographic=bool(network["geographic"]),
            wraps=bool(network["wraps"]),
            ac_notes=_texts(network.get("ac_notes", [])),
            unstored_links=_text_map(network["unstored_links"]),
            source_ids=_text_map(network.get("source_ids", {})),
            unchecked=_text_map(network.get("unchecked", {})),
        ),
        operating_point=point,
        words=Words(**_text_map(data["words"])),
        source=_texts([data["source"]])[0],
        notes=_texts(data["notes"]),
        monitoring=_table(Monitoring, data["monitoring"]) if data.get("monitoring") else None,
        slack=slack,
        whole_lines=bool(data.get("whole_lines")),
        max_drop=None if data.get("max_drop") is None else float(data["max_drop"]),
        is_intact=bool(data.get("is_intact")),
        adjust=bool(data.get("adjust")),
        voltage_range=_range(data.get("voltage_range")),
        emergency_voltage_range=_range(data.get("emergency_voltage_range")),
    )
    if not stored["labels"]:
        return grid
    snapshots = _profile(stored, grid) if stored["kind"] == "profile" else _series(stored, point)
    return replace(grid, snapshots=snapshots, snapshot=snapshot)


def _range(values: Any) -> tuple[float, float] | None:
    if values is None:
        return None
    low, high = _column("voltage limits", _NUMBER, values, 2).tolist()
    return low, high


def _profile(data: dict[str, Any], grid: Grid) -> Profile:
    labels, columns = _texts(data["labels"]), _texts(data["columns"])
    values = _column("values", _NUMBER, data["values"]).reshape(len(labels), len(columns))
    if (
        not all(column.partition(":")[0] in ("factor", "area", "bus", "mvar", "gen", "area_mvar") for column in columns)
        or np.isinf(values).any()
    ):
        raise ValueError("its profile has a column that is not known")
    base = validate(replace(grid, operating_point=_point(data["base"])))
    profile = Profile(labels, base, columns, values, bool(data["scales_reactive"]))
    profile.places  # noqa: B018 (this finds every area, bus and generator, or raises)
    return profile


def _point(data: dict[str, Any]) -> OperatingPoint:
    return OperatingPoint(
        _table(NodeStates, data["nodes"]),
        _table(LinkStates, data["links"]),
        _table(GeneratorStates, data["generators"]),
    )


def _series(data: dict[str, Any], point: OperatingPoint) -> GivenSnapshots:
    labels, base, varying = _texts(data["labels"]), _point(data["base"]), {}
    lengths = {path: len(values) for path, values in base.columns()}
    if lengths != {path: len(values) for path, values in point.columns()}:
        raise ValueError("its snapshots do not match its elements")
    for path, part in data["varying"].items():
        rows = _column("rows", _INTEGER, part["rows"])
        if not ((rows >= 0) & (rows < lengths[path])).all():
            raise ValueError(f"the snapshots of '{path}' name a row that is missing")
        varying[path] = rows, _column(path, _NUMBER, part["values"]).reshape(len(labels), len(rows))
    return GivenSnapshots(labels, base, varying)


def _table(kind: type[T], data: dict[str, Any]) -> T:
    attributes = kind.attributes()
    if unknown := data.keys() - attributes.keys():
        raise ValueError(f"it has the column '{min(unknown)[:40]}', which a later cofail may know")
    length, columns = len(data[next(iter(attributes))]), {}
    for name, attribute in attributes.items():
        if attribute.kind == "sets":
            sets = data.get(name, {})
            columns[name] = {key: _column(name, _NUMBER, part, length) for key, part in sets.items()} or None
        elif name in data or attribute.default is None:
            columns[name] = _column(name, attribute, data[name], length)
    return kind(**columns)


def _column(name: str, attribute: Attribute, values: Any, length: int | None = None) -> Any:
    if not isinstance(values, list) or length not in (None, len(values)):
        raise ValueError(f"the column '{name}' has the wrong length")
    types = set(map(type, values))
    is_number_as_text = attribute.kind == "number" and str in types
    if not types <= _TYPES[attribute.kind] or (
        is_number_as_text and not {value for value in values if isinstance(value, str)} <= {"inf", "-inf"}
    ):
        raise ValueError(f"the column '{name}' holds a value of the wrong kind")
    return attribute.pack([tuple(map(float, curve)) for curve in values] if attribute.kind == "curve" else values)


def _texts(values: Any) -> tuple[str, ...]:
    return _column("names", _TEXT, values)


def _text_map(values: Any) -> dict[str, str]:
    return dict(zip(_texts(list(values)), _texts(list(values.values())), strict=True))
