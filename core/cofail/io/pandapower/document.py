"""The tables of a pandapower JSON file."""

from typing import Any

from cofail.errors import GridError
from cofail.io.markup import parse_json
from cofail.io.records import Record
from cofail.io.source import Limits

Tables = dict[str, list[Record]]


def is_pandapower(document: Any) -> bool:
    return isinstance(document, dict) and (
        document.get("_class") == "pandapowerNet" or {"bus", "line", "ext_grid"} <= document.keys()
    )


def tables_of(document: dict[str, Any], name: str, limits: Limits) -> Tables:
    net = _unwrapped(document, name, limits)
    if not isinstance(net, dict):
        raise GridError(f"{name} holds no pandapower network.")
    tables = {}
    for key, value in net.items():
        is_table = isinstance(value, dict) and str(value.get("_class")).endswith("DataFrame")
        if is_table and not key.startswith(("res_", "_")):
            tables[key] = _records(_unwrapped(value, f"{name}: the table {key}", limits), name, key, limits)
        elif key in _ALWAYS and not is_table:
            raise GridError(f"{name}: {key} is not a table. Save the network again with pandapower 2 or later.")
    if missing := [key for key in _ALWAYS if key not in tables]:
        raise GridError(f"{name} has no table '{missing[0]}', which every pandapower network has.")
    return tables


_ALWAYS = ("bus", "line", "trafo", "load", "gen", "sgen", "ext_grid", "switch")


def _unwrapped(value: dict[str, Any], place: str, limits: Limits) -> Any:
    inner = value.get("_object", value)
    return parse_json(inner, place, limits) if isinstance(inner, str) else inner


def _records(frame: Any, name: str, table: str, limits: Limits) -> list[Record]:
    try:
        if "data" not in frame and "index" not in frame:  # pandas' other layout: {column: {index: value}}
            index = list(next(iter(frame.values()), {}))
            frame = {"columns": list(frame), "index": index, "data": [[c[k] for c in frame.values()] for k in index]}
        limits.count(len(frame["data"]), f"{name}: the table {table}")
        return [
            Record(f"{name}: {table}", key, dict(zip(frame["columns"], row, strict=True)))
            for key, row in zip(frame["index"], frame["data"], strict=True)
        ]
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        raise GridError(f"{name}: the table {table} is damaged.") from None
