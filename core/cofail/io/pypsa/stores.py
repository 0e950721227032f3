"""One snapshot of a network, from a CSV folder, a netCDF file or a `pypsa.Network`."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from cofail.errors import GridError
from cofail.io.records import Record, as_text, frame_records, is_missing
from cofail.io.source import File, Limits, Request, require_extra
from cofail.io.text import decode

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "processes", "generators", "loads", "storage_units", "stores"),
    *("shunt_impedances", "line_types", "transformer_types"),
)
_SERIES = (
    *("p_set", "p", "p0", "p_max_pu", "p_min_pu", "s_max_pu", "marginal_cost", "phase_shift"),
    *("efficiency", *(f"efficiency{port}" for port in range(2, 10))),
)
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$")
_STOCHASTIC = "has scenarios. Export one of them, with n.get_scenario(name)"


@dataclass
class Snapshot:
    """A value that varies in time replaces the static one in its record."""

    name: str
    labels: list[str]
    chosen: int
    period: float | None = None
    tables: dict[str, list[Record]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def vary(self, component: str, attribute: str, values: Mapping[str, Any]) -> None:
        rows = {row.id: row for row in self.tables.get(component, [])}
        for key, value in values.items():
            if key not in rows:
                raise GridError(
                    f"{self.name}: {component}-{attribute} has values for '{key[:60]}', which is not defined."
                )
            if not is_missing(value):
                rows[key].values = {**rows[key].values, attribute: value}
            elif component == "loads" and attribute == "p_set":
                raise GridError(f"{rows[key].place}: p_set is missing or not a number in snapshot {self.chosen}.")


def _start(name: str, labels: Sequence[str], periods: Sequence[Any], snapshot: int | None) -> Snapshot:
    labels = list(labels) or ["now"]
    if not 0 <= (chosen := snapshot or 0) < len(labels):
        have = "one snapshot only, number 0" if len(labels) == 1 else f"snapshots 0 to {len(labels) - 1:,}"
        raise GridError(f"{name} has {have}.")
    found = Snapshot(name, labels, chosen)
    if len(periods):
        found.period = Record(f"{name}: snapshot", chosen, {"period": periods[chosen]}).number("period")
    if len(labels) > 1:
        found.notes.append(f"This is snapshot {chosen:,} of 0 to {len(labels) - 1:,}: {labels[chosen]}.")
    return found


def _lines(file: File, limits: Limits) -> Iterator[list[str]]:
    """The header, then rows of its length. PyPSA ends every line, so a file that does not is cut short."""
    text = decode(file.data)
    if not text.endswith("\n"):
        raise GridError(
            f"{file.name} ends in the middle of a line, so it may be cut short. If it is whole, end the line."
        )
    limits.count(text.count("\n"), file.name)
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # a shape is one long field
    delimiter = max(",;\t", key=text.partition("\n")[0].count)  # a spreadsheet may have saved it again
    reader, width = csv.reader(io.StringIO(text.replace("\0", "")), delimiter=delimiter, strict=True), None
    try:
        for row in reader:
            if "".join(row).strip():
                if len(row) != (width := width or len(row)):
                    cause = f"{len(row)} cells, but the header has {width}"
                    raise GridError(f"{file.name}, line {reader.line_num}: {cause}.")
                yield row if delimiter == "," else [_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in row]
    except csv.Error as error:
        raise GridError(f"{file.name}, line {reader.line_num}: {error}.") from None


def _records(file: File, limits: Limits) -> list[Record]:
    rows = _lines(file, limits)
    header = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in next(rows, [])]
    header = [re.sub(r"^(bus|efficiency)_(\d)$", r"\1\2", cell) for cell in header]
    at = header.index("name") if "name" in header else 0
    found = [Record(f"{file.name}:", row[at], dict(zip(header, row, strict=True))) for row in rows]
    if not found and file.base != "network.csv":
        raise GridError(f"{file.name} has no rows, so it may be cut short. If it is meant to be empty, remove it.")
    return found


def is_folder(files: Mapping[str, File]) -> bool:
    """Tables of anyone's own may have the same names, but then lack the files that PyPSA always writes."""
    if "buses.csv" not in files:
        return False
    headers = {
        name: decode(files[name].head).partition("\n")[0].split(",")
        for name in {"buses.csv", "lines.csv"} & files.keys()
    }
    own_columns = "bus0" in headers.get("lines.csv", ()) and "v_nom" in headers["buses.csv"]
    return own_columns or bool({"network.csv", "snapshots.csv"} & files.keys())


def from_folder(name: str, files: Mapping[str, File], snapshot: int | None, limits: Limits) -> Snapshot:
    if "scenarios.csv" in files:
        raise GridError(f"{name} {_STOCHASTIC}.")
    if name.lower() in files:  # one of its files says little about it
        own = _records(files["network.csv"], limits) if "network.csv" in files else []
        name = own[0].text("name")[:80] if own and own[0].text("name") else "PyPSA network"
    times = _records(files["snapshots.csv"], limits) if "snapshots.csv" in files else []
    labels = [" ".join(filter(None, map(row.text, ("period", "timestep", "snapshot")))) or row.id for row in times]
    found = _start(name, labels, [row.values["period"] for row in times if "period" in row.values], snapshot)
    for component in COMPONENTS:
        if file := files.get(f"{component}.csv"):
            found.tables[component] = _records(file, limits)
        for attribute in _SERIES:
            if file := files.get(f"{component}-{attribute}.csv"):
                rows, n, chosen = _lines(file, limits), 0, list[str]()
                header = next(rows, [])
                for n, row in enumerate(rows, 1):
                    chosen = row if n - 1 == found.chosen else chosen
                if n != len(found.labels):
                    cause = "One of them may be cut short" if times else "Add that file"
                    raise GridError(f"{file.name} has {n:,} rows, and snapshots.csv {len(times):,}. {cause}.")
                if len(header) < 2:
                    raise GridError(f"{file.name} needs a column of snapshots, and then one for each element.")
                cells = zip(map(as_text, header[1:]), chosen[1:], strict=True)
                found.vary(component, attribute, {key: cell for key, cell in cells if key or cell})
    return found


def from_netcdf(file: File, request: Request) -> Snapshot:
    require_extra("pypsa", "netCDF4", f"{file.name} is a netCDF file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import netCDF4

    try:
        with request.confine(), netCDF4.Dataset("memory", memory=file.data) as data:
            data.set_auto_mask(False)
            return _from_variables(file.name, dict(data.variables), request.snapshot, request.limits)
    except (OSError, RuntimeError, ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
        raise GridError(f"{file.name} is a damaged netCDF file, and may be cut short: {error}.") from None


def _from_variables(name: str, variables: dict[str, Any], snapshot: int | None, limits: Limits) -> Snapshot:
    import netCDF4

    total = 0

    def values(key: str, row: int | None = None) -> list[Any]:
        nonlocal total
        variable = variables[key]
        limits.count(max(variable.shape, default=0), f"{name}: {key}")
        total += 32 * int(np.prod(variable.shape[row is not None :], dtype=float))
        limits.unpacked(total, name)
        found = np.asarray(variable[:] if row is None else variable[row])
        return (netCDF4.chartostring(found) if found.dtype.kind == "S" and found.ndim == 2 else found).tolist()

    def labels(key: str) -> list[str]:
        if " since " in (units := getattr(variables[key], "units", "")):
            return [str(time) for time in np.ravel(np.array(netCDF4.num2date(values(key), units)))]
        return [as_text(value) for value in values(key)]

    if "buses_i" not in variables:
        raise GridError(f"{name} is not a netCDF file of PyPSA: it has no buses. Export one with export_to_netcdf.")
    if "scenario" in variables:
        raise GridError(f"{name} {_STOCHASTIC}.")
    parts = [key for part in ("period", "timestep", "snapshot") if (key := f"snapshots_{part}") in variables]
    names = [" ".join(row) for row in zip(*map(labels, parts or {"snapshots"} & variables.keys()), strict=True)]
    found = _start(name, names, values("snapshots_period") if "snapshots_period" in parts else [], snapshot)
    for component in COMPONENTS:
        if (index := f"{component}_i") not in variables:
            continue
        static = [key for key, item in variables.items() if item.dimensions[:1] == (index,) and key != index]
        columns = {key.removeprefix(f"{component}_"): values(key) for key in static}
        found.tables[component] = [
            Record(f"{name}: {component}", key, {attribute: column[k] for attribute, column in columns.items()})
            for k, key in enumerate(values(index))
        ]
        for attribute in _SERIES:
            if (key := f"{component}_t_{attribute}") in variables:
                row = zip(map(as_text, values(f"{key}_i")), values(key, found.chosen), strict=True)
                found.vary(component, attribute, dict(row))
    return found


def from_network(network: Any, snapshot: int | None) -> Snapshot:
    name, times = str(network.name or "PyPSA network"), network.snapshots
    if getattr(network, "has_scenarios", False):
        raise GridError(f"{name} {_STOCHASTIC}.")
    labels = [" ".join(map(str, time)) if isinstance(time, tuple) else str(time) for time in times]
    found = _start(name, labels, [time[0] for time in times if isinstance(time, tuple)], snapshot)
    for component in COMPONENTS:
        if hasattr(network, component):
            part = network.components[component]
            found.tables[component] = frame_records(f"{name}: {component}", part.static)
            for attribute in _SERIES:
                if attribute in part.dynamic and len((series := part.dynamic[attribute]).columns):
                    row = series.iloc[found.chosen]
                    found.vary(component, attribute, dict(zip(map(as_text, row.index), row.tolist(), strict=True)))
    return found


def standard_types(kind: str, name: str) -> dict[str, Record]:
    return _standard_types(require_extra("pypsa", "pypsa", f"{name} uses the standard types of PyPSA"), kind)


@cache
def _standard_types(package: Any, kind: str) -> dict[str, Record]:
    text = (package / "data" / "standard_types" / f"{kind}.csv").read_text(encoding="utf-8")
    return {row["name"]: Record("the standard type", row["name"], row) for row in csv.DictReader(io.StringIO(text))}
