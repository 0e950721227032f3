"""The tables of a pandapower network, from JSON, from a workbook or from the live object."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cofail.errors import GridError
from cofail.io.markup import parse_json
from cofail.io.records import Record, frame_records
from cofail.io.source import SizeLimits

_ALWAYS = ("bus", "line", "trafo", "load", "gen", "sgen", "ext_grid", "switch")
_RESULTS = ("res_bus", "res_dcline", "res_svc", "res_ssc", "res_gen", "res_ext_grid", "res_line")


@dataclass(frozen=True)
class Net:
    name: str
    tables: dict[str, list[Record]]
    parameters: Record
    """The frequency, and the options that the user has set for the power flow."""


def _is_wanted(table: str) -> bool:
    return table in _RESULTS or not table.startswith(("res_", "_"))


def _parameters(name: str, net: Mapping[str, Any]) -> Record:
    options, frequency = net.get("user_pf_options"), net.get("f_hz")
    if isinstance(frequency, dict):  # a NumPy number, wrapped with the name of its class
        frequency = frequency.get("_object")
    return Record(f"{name}:", "parameters", {**(options if isinstance(options, dict) else {}), "f_hz": frequency})


def from_object(net: Mapping[str, Any]) -> Net:
    name = str(net.get("name") or "pandapower network")
    frames = {key: table for key, table in net.items() if hasattr(table, "columns") and _is_wanted(key)}
    tables = {key: frame_records(f"{name}: {key}", table) for key, table in frames.items()}
    return Net(name, tables, _parameters(name, net))


def is_workbook(sheets: Mapping[str, object]) -> bool:
    return "bus" in sheets and "dtypes" in sheets


def from_workbook(name: str, sheets: Mapping[str, Sequence[list[str]]]) -> Net:
    """Read what `to_excel` writes: a sheet for each table that has rows, with the index in the first column."""
    tables = {
        key: [Record(f"{name}: {key}", row[0], dict(zip(rows[0][1:], row[1:], strict=True))) for row in rows[1:]]
        for key, rows in sheets.items()
        if _is_wanted(key)
    }
    given = [row for key in ("parameters", "user_pf_options") for row in tables.pop(key, [])]
    values = {key: value for row in given for key, value in row.values.items()}
    values |= {row.id: row.values["parameter"] for row in given if "parameter" in row.values}
    return Net(name, tables, Record(f"{name}:", "parameters", values))


def is_pandapower(document: Any) -> bool:
    return isinstance(document, dict) and (
        document.get("_class") == "pandapowerNet" or {"bus", "line", "ext_grid"} <= document.keys()
    )


def from_document(document: dict[str, Any], name: str, limits: SizeLimits) -> Net:
    net = unwrapped(document, name, limits)
    if not isinstance(net, dict):
        raise GridError(f"{name} holds no pandapower network.")
    tables = {}
    for key, value in net.items():
        is_table = isinstance(value, dict) and str(value.get("_class")).endswith("DataFrame")
        if is_table and _is_wanted(key):
            tables[key] = _records(unwrapped(value, f"{name}: the table {key}", limits), name, key, limits)
        elif key in _ALWAYS and not is_table:
            raise GridError(f"{name}: {key} is not a table. Save the network again with pandapower 2 or later.")
    if missing := [key for key in _ALWAYS if key not in tables]:
        raise GridError(f"{name} has no table '{missing[0]}', which every pandapower network has.")
    return Net(name, tables, _parameters(name, net))


def unwrapped(value: Any, place: str, limits: SizeLimits) -> Any:
    """Give the data of a value that pandapower has wrapped with the name of its class."""
    inner = value.get("_object", value) if isinstance(value, dict) else value
    return parse_json(inner, place, limits) if isinstance(inner, str) else inner


def attributes(row: Record) -> dict[str, Any]:
    """Give the plain attributes of the controller or the characteristic in this row, whether it is live or stored."""

    def plain(value: Any) -> Any:
        return unwrapped(value, row.place, SizeLimits())

    if not isinstance(stored := row.values.get("object"), dict | str):
        return vars(stored)
    data = dict(plain(plain(stored)))
    for key, value in data.items():
        with suppress(GridError):  # such as a NaN, which JSON lacks
            data[key] = plain(value) if isinstance(value, dict) else value
    return data


def class_name(value: Any) -> str:
    """Name the class of a controller or a characteristic, whether it is live or stored."""
    if isinstance(value, str):  # a workbook holds the JSON text
        return value.partition('"_class": "')[2].partition('"')[0]
    return str(value.get("_class")) if isinstance(value, dict) else type(value).__name__


def _records(frame: Any, name: str, table: str, limits: SizeLimits) -> list[Record]:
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
