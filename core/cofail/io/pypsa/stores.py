"""Read a network from a CSV folder, a workbook, a netCDF file or a `pypsa.Network`."""

import csv
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from cofail.arrays import Floats
from cofail.errors import GridError
from cofail.io.pypsa.network import SERIES, Reader, Stored
from cofail.io.records import Record, as_text, frame_records, is_missing
from cofail.io.source import File, Request, SizeLimits, require_extra
from cofail.io.text import count_lines, decode, find_delimiter, lines_of
from cofail.model.names import shorten

_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$")
_BAND = 2**22
_STOCHASTIC = "has scenarios. Export one scenario, with n.get_scenario(name)"

_Table = tuple[str, Callable[[], Iterator[list[str]]]]
"""A file's or a sheet's name, and a function that gives its header and then its rows."""


def _start(name: str, labels: Sequence[str], periods: Sequence[Any], version: object) -> Stored:
    numbers = [Record(f"{name}: snapshot", k, {"period": given}).number("period") for k, given in enumerate(periods)]
    return Stored(name, list(labels) or ["now"], numbers, str(version or ""))


def _lines(file: File, limits: SizeLimits) -> Iterator[list[str]]:
    """Give the header, then rows of its length. PyPSA ends every line, so a file that does not is cut short."""
    limits.count(count_lines(data := file.read()), file.name)
    text = decode(data).replace("\0", "")
    del data
    if not text.endswith("\n"):
        raise GridError(
            f"{file.name} ends in the middle of a line, so it may be cut short. If it is whole, end the line."
        )
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # a shape is one long field
    delimiter = find_delimiter(text[: text.index("\n")], len)  # a spreadsheet may have saved it again
    reader, width = csv.reader((f"{line}\n" for line in lines_of(text)), delimiter=delimiter, strict=True), None
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                if len(row) != (width := width or len(row)):
                    cause = f"the row has {len(row)} cells, but the header has {width}"
                    raise GridError(f"{file.name}, line {reader.line_num}: {cause}.")
                yield row if delimiter == "," else [_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in row]
    except csv.Error as error:
        raise GridError(f"{file.name}, line {reader.line_num}: {error}.") from None


def _records(table: _Table, *, may_be_empty: bool = False) -> list[Record]:
    name, rows = table[0], table[1]()
    header = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in next(rows, [])]
    header = [re.sub(r"^(bus|efficiency)_(\d)$", r"\1\2", cell) for cell in header]
    at = header.index("name") if "name" in header else 0
    found = [Record(f"{name}:", row[at], dict(zip(header, row, strict=True))) for row in rows]
    if not (found or may_be_empty):
        raise GridError(f"{name} has no rows, so it may be cut short. If it is meant to be empty, remove it.")
    return found


def _matrix(table: _Table, n_snapshots: int, limits: SizeLimits) -> tuple[list[str], Floats]:
    """Read a time series: the names of its elements, and a row of their values for each snapshot."""
    name, rows = table[0], table[1]()
    if len(header := next(rows, [])) < 2:
        raise GridError(f"{name} needs a column of snapshots, and then a column for each element.")
    limits.unpacked(8 * len(header) * max(n_snapshots, 1), name)
    values, n = np.empty((max(n_snapshots, 1), len(header) - 1)), 0
    for n, row in enumerate(rows, 1):
        if n <= len(values):
            try:
                values[n - 1] = list(map(float, row[1:]))
            except ValueError:
                values[n - 1] = [_number(cell, name, key, n - 1) for key, cell in zip(header[1:], row[1:], strict=True)]
    if n != len(values):
        cause = "One of the two may be cut short" if n_snapshots else "Add the table of snapshots"
        raise GridError(f"{name} has {n:,} rows, but the network has {n_snapshots:,} snapshots. {cause}.")
    kept = [k for k, key in enumerate(header[1:]) if key or not np.isnan(values[:, k]).all()]
    return [as_text(header[k + 1]) for k in kept], values if len(kept) == values.shape[1] else values[:, kept]


def _number(cell: str, table: str, element: str, snapshot: int) -> float:
    try:
        return math.nan if is_missing(cell) else float(cell)
    except ValueError:
        raise GridError(
            f"{table}: {shorten(element)} in snapshot {snapshot} is '{shorten(cell)}', which is not a number."
        ) from None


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


def from_folder(name: str, files: Mapping[str, File], limits: SizeLimits) -> Stored:
    tables = {key[:-4]: (f.name, partial(_lines, f, limits)) for key, f in files.items() if key.endswith(".csv")}
    # The name of one of its files says little about the network.
    return _from_tables("" if name.lower() in files else name, tables, limits)


def is_workbook(sheets: Mapping[str, object]) -> bool:
    return {"network", "buses", "snapshots"} <= sheets.keys()


def from_workbook(name: str, sheets: Mapping[str, Sequence[list[str]]], limits: SizeLimits) -> Stored:
    """Read what `export_to_excel` writes: a sheet for each file of the CSV folder."""
    return _from_tables(name, {key: (f"{name}: {key}", rows.__iter__) for key, rows in sheets.items()}, limits)


def _from_tables(name: str, tables: Mapping[str, _Table], limits: SizeLimits) -> Stored:
    own = [*(_records(tables["network"], may_be_empty=True) if "network" in tables else []), Record("", "", {})][0]
    name = name or own.text("name")[:80] or "PyPSA network"
    if "scenarios" in tables:
        raise GridError(f"{name} {_STOCHASTIC}.")
    times = _records(tables["snapshots"]) if "snapshots" in tables else []
    labels = [" ".join(filter(None, map(row.text, ("period", "timestep", "snapshot")))) or row.id for row in times]
    periods = [row.values["period"] for row in times if "period" in row.values]
    found = _start(name, labels, periods, own.text("pypsa_version"))
    for component, attributes in SERIES.items():
        if component in tables:
            found.tables[component] = _records(tables[component])
        for attribute in attributes:
            if table := tables.get(f"{component}-{attribute}"):
                names, values = _matrix(table, len(times), limits)
                found.vary(component, attribute, names, values.__getitem__)
    return found


@contextmanager
def from_netcdf(file: File, request: Request) -> Iterator[Stored]:
    """The time series are read from the file as they are needed, so the network is valid only inside the block."""
    require_extra("pypsa", "netCDF4", f"{file.name} is a netCDF file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import netCDF4

    @contextmanager
    def reading() -> Iterator[None]:
        try:
            with request.confine():
                yield
        except (OSError, RuntimeError, ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
            raise GridError(f"{file.name} is a damaged netCDF file, and may be cut short: {error}.") from None

    def read(variable: Any, times: slice) -> Floats:
        with reading():
            return np.asarray(variable[times], dtype=float)

    content = file.data
    with reading():
        data = netCDF4.Dataset("memory", memory=content)
    with data:
        with reading():
            data.set_auto_mask(False)
            stored = _from_dataset(file.name, data, read, request.limits)
        yield stored


def _from_dataset(name: str, data: Any, read: Callable[[Any, slice], Floats], limits: SizeLimits) -> Stored:
    import netCDF4

    total, variables = 0, dict(data.variables)

    def values(key: str) -> list[Any]:
        nonlocal total
        variable = variables[key]
        limits.count(max(variable.shape, default=0), f"{name}: {key}")
        total += 32 * int(np.prod(variable.shape, dtype=float))
        limits.unpacked(total, name)
        found = np.asarray(variable[:])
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
    periods = values("snapshots_period") if "snapshots_period" in parts else []
    found = _start(name, names, periods, getattr(data, "network_pypsa_version", ""))
    for component, attributes in SERIES.items():
        if (index := f"{component}_i") not in variables:
            continue
        static = [key for key, item in variables.items() if item.dimensions[:1] == (index,) and key != index]
        columns = {key.removeprefix(f"{component}_"): values(key) for key in static}
        found.tables[component] = [
            Record(f"{name}: {component}", key, {attribute: column[k] for attribute, column in columns.items()})
            for k, key in enumerate(values(index))
        ]
        for attribute in attributes:
            if (key := f"{component}_t_{attribute}") in variables:
                elements = list(map(as_text, values(f"{key}_i")))
                if variables[key].shape != (len(found.labels), len(elements)):
                    raise GridError(f"{name}: {key} does not have one value for each snapshot and element.")
                found.vary(component, attribute, elements, _in_bands(partial(read, variables[key]), len(elements)))
    return found


def _in_bands(read: Reader, width: int) -> Reader:
    """Read many snapshots ahead, since netCDF unpacks a large chunk of the file for however few are wanted."""
    start, band = 0, np.empty((0, width))

    def cached(times: slice) -> Floats:
        nonlocal start, band
        if not start <= times.start <= times.stop <= start + len(band):
            start, band = times.start, read(slice(times.start, max(times.stop, times.start + _BAND // max(width, 1))))
        return band[times.start - start : times.stop - start]

    return cached


def from_network(network: Any) -> Stored:
    name, times = str(network.name or "PyPSA network"), network.snapshots
    if getattr(network, "has_scenarios", False):
        raise GridError(f"{name} {_STOCHASTIC}.")
    labels = [" ".join(map(str, time)) if isinstance(time, tuple) else str(time) for time in times]
    periods = [time[0] for time in times if isinstance(time, tuple)]
    found = _start(name, labels, periods, getattr(network, "pypsa_version", ""))
    for component, attributes in SERIES.items():
        if hasattr(network, component):
            part = network.components[component]
            found.tables[component] = frame_records(f"{name}: {component}", part.static)
            for attribute in attributes:
                if attribute in part.dynamic and len((series := part.dynamic[attribute]).columns):
                    values = (series if series.index.equals(times) else series.reindex(times)).to_numpy(dtype=float)
                    found.vary(component, attribute, list(map(as_text, series.columns)), values.__getitem__)
    return found


def standard_types(kind: str, name: str) -> dict[str, Record]:
    return _standard_types(require_extra("pypsa", "pypsa", f"{name} uses the standard types of PyPSA"), kind)


@cache
def _standard_types(package: Any, kind: str) -> dict[str, Record]:
    text = (package / "data" / "standard_types" / f"{kind}.csv").read_text(encoding="utf-8")
    return {row["name"]: Record("the standard type", row["name"], row) for row in csv.DictReader(io.StringIO(text))}
