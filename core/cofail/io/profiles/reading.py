"""Read a profile from a table or from a MATPOWER change table, and match its columns with a grid."""

import os
import re
from pathlib import Path

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError, UnknownNameError
from cofail.io import sniff
from cofail.io.archives import Unpacker
from cofail.io.matpower.changes import change_table, is_change_table
from cofail.io.matpower.columns import BUS, CHANGES, GEN
from cofail.io.profiles.labels import irregularities, labels_of, role_of
from cofail.io.profiles.profile import Profile, with_profile
from cofail.io.source import File, SizeLimits
from cofail.io.tables import numbers, sheets, workbooks
from cofail.io.text import decode
from cofail.model.contingency import find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_node, shorten
from cofail.model.times import time_of
from cofail.model.words import listing

_UNITS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*(.+?)\s*[)\]]|[ _,]([kmg]w))", re.IGNORECASE)
_TOTALS = ("total", "sum", "summe", "gesamt")


def profile_from_path(grid: Grid, path: str | os.PathLike[str]) -> Grid:
    if not isinstance(path, str | os.PathLike):
        raise CofailError(f"A profile is the path of a file, not {type(path).__name__}.")
    if not (found := Path(path).expanduser()).is_file():
        raise CofailError(f"The profile {found} is not a file.")
    return read_profile(grid, File.at(found, SizeLimits()), SizeLimits())


def read_profile(grid: Grid, file: File, limits: SizeLimits) -> Grid:
    """Give the grid with the profile's snapshots. The profile scales the operating point at which the grid stands."""
    if len(files := list(Unpacker(limits).expanded([file]))) != 1:
        raise CofailError(f"{file.name} must hold one profile, and holds {len(files)} files.")
    file, base = files[0], grid.without_snapshots()
    if sniff.sniff(file) == sniff.WORKBOOK:
        book = {name: rows for name, rows in workbooks.read(file, limits).items() if rows}
        if len(book) != 1:
            raise CofailError(f"{file.name} has {len(book)} sheets with content. A profile is one sheet.")
        profile, notes = _from_sheet(
            base, sheets.from_rows(file.name, next(iter(book.values())), "row", limits, is_header=_is_header)
        )
    elif is_change_table(decode(file.head)):
        profile, notes = _from_changes(base, change_table(decode(file.data), file.name), file.name)
    else:
        profile, notes = _from_sheet(base, sheets.from_text(file, limits, _is_header))
    return with_profile(grid, profile, notes + _checked(profile, file.name))


def _is_header(cells: list[str]) -> bool:
    """The areas of a header may be numbers, and pandas leaves the name of the time column empty."""
    names_time = any(map(role_of, cells)) or (not cells[0] and all(cells[1:]))
    return (len(cells) > 1 and names_time and bool(cells[1])) or cells == ["factor"]


def _checked(profile: Profile, name: str) -> list[str]:
    (areas, _, totals), (columns, given) = profile.areas, profile.places["area"]
    if columns and profile.places["factor"][0]:
        raise CofailError(f"{name} has both a factor and loads by area. Keep one of the two.")
    for column, area in zip(columns, given, strict=True):
        if totals[area] <= 0 and np.nan_to_num(profile.values[:, column]).any():
            raise CofailError(
                f"{name} gives a load for area {areas[area]}, where {profile.base.name} has no load to scale."
            )
    kept = [area or "(none)" for k, area in enumerate(areas) if totals[k] and k not in given]
    return (
        [f"{name} has no column for area {listing(kept)}, whose load stays as in the base case."]
        if columns and kept
        else []
    )


def _from_sheet(grid: Grid, sheet: sheets.Sheet) -> tuple[Profile, list[str]]:
    if sheet.fault or not sheet.rows:
        raise CofailError(sheet.fault or f"{sheet.name} has a header and no snapshots.")
    times: dict[str, int] = {}
    targets: dict[str, tuple[int, float]] = {}
    notes = list(sheet.notes)
    for at, header in enumerate(sheet.header):
        target = _target(grid, sheet.name, header)
        role = role_of(header) or ("time" if at == 0 and (not header or time_of(sheet.rows[0][1][0])) else "")
        if target is None and role and role not in times:
            times[role] = at
        elif target is None and header.lower().partition(" ")[0] in _TOTALS:
            notes.append(
                f"The column '{shorten(header)}' of {sheet.name} is not used. For a total, write a column `factor`."
            )
        elif target is None and (header or any(sheet.column(at))):
            areas = sorted(set(grid.nodes.areas) - {""})
            has = f"whose areas are {listing(areas, 12)}" if areas else "which has no areas"
            raise CofailError(
                f"{sheet.name}: the column '{shorten(header)}' is not an area of {grid.name}, {has}. "
                "A column is a time, an area, bus:NODE, gen:ID or `factor`."
            )
        elif target and targets.setdefault(target[0], (at, target[1]))[0] != at:
            raise CofailError(f"{sheet.name} has two columns for {target[0]}.")
    if not targets:
        raise CofailError(
            f"{sheet.name} has no column of loads. Name a column by its area, bus:NODE, gen:ID or `factor`."
        )
    labels, more = labels_of(sheet, times)
    marks = numbers.marks_in(cell for at, _ in targets.values() for cell in sheet.column(at))
    decimal = marks.pop() if len(marks) == 1 else "." if sheet.delimiter in (",", "") else ""
    values = np.array([_numbers(sheet, at, key, decimal) * scale for key, (at, scale) in targets.items()]).T
    return Profile(tuple(labels), grid, tuple(targets), np.ascontiguousarray(values)), notes + more


def _target(grid: Grid, file: str, header: str) -> tuple[str, float] | None:
    """Find what a column sets, and the size of its unit. Give None if it names nothing."""
    areas, unit = set(grid.nodes.areas) - {""}, _WITH_UNIT.fullmatch(header)
    readings = [(header, ""), *([(unit[1], (unit[2] or unit[3]).lower())] if unit else [])]
    for name, word in readings:
        kind, _, rest = (part.strip() for part in name.partition(":"))
        area = re.sub(r"(?i)^(load[ _:]*)?(area|zone|region)?[ _:]*|\.0$", "", name)
        try:
            if name in areas or (like := [known for known in areas if known.casefold() == area.casefold()]):
                target = f"area:{name if name in areas else like[0]}"
            elif kind.lower() in ("bus", "node") and rest:
                target = f"bus:{grid.node_ids[find_node(grid, rest)]}"
            elif kind.lower() in ("gen", "generator") and rest:
                target = f"gen:{grid.generator_ids[find_generator(grid, rest)]}"
            elif name.lower().replace("_", " ") in ("factor", "load factor"):
                target = "factor"
            else:
                continue
        except UnknownNameError as error:
            if name == readings[-1][0]:
                raise CofailError(f"{file}, column '{shorten(header)}': {error}") from None
            continue
        units = {"%": 0.01, "pu": 1.0, "p.u.": 1.0, "-": 1.0} if target == "factor" else _UNITS
        if word and word not in units and word != grid.words.unit.lower():
            raise CofailError(
                f"{file}: the unit of the column '{shorten(header)}' is not one of {listing(list(units))}."
            )
        return target, units.get(word, 1.0)
    return None


def _numbers(sheet: sheets.Sheet, at: int, target: str, decimal: str) -> Floats:
    values, header = np.empty(len(sheet.rows)), sheet.header[at]
    for k, row in enumerate(sheet.rows):
        cell = row[1][at]
        try:
            values[k] = numbers.parse(cell, "." if isinstance(cell, sheets.Typed) else decimal)
        except numbers.Ambiguous:
            raise CofailError(
                f"{sheet.place(row)}: '{cell}' in the column '{header}' could be a decimal or a number of thousands. "
                "Write it with no thousands mark, or with another number of decimals."
            ) from None
        except ValueError:
            values[k] = np.nan
        if not abs(values[k]) < 1e12 or (values[k] < 0 and not target.startswith(("bus:", "gen:"))):
            what = f"is '{shorten(cell)}'" if cell else "is empty"
            raise CofailError(f"{sheet.place(row)}: the column '{header}' {what}, and must hold a number from 0 up.")
    return values


def _from_changes(grid: Grid, table: Floats, name: str) -> tuple[Profile, list[str]]:
    """Each label of the table is one snapshot. Its rows apply in order."""
    labels, snapshot = np.unique(table[:, 0], return_inverse=True)
    things, thing = np.unique(table[:, 2:5], axis=0, return_inverse=True)
    draft = Profile((), grid, (), np.empty((0, 0)))
    targets = [
        _changed(draft, name, int(np.argmax(thing.ravel() == k)) + 1, *map(int, row)) for k, row in enumerate(things)
    ]
    columns = list(dict.fromkeys(target for target, _, _ in targets))
    values = np.full((len(labels), len(columns)), np.nan)
    for row, (k, at, (how, value)) in enumerate(
        zip(snapshot.tolist(), thing.ravel().tolist(), table[:, 5:].tolist(), strict=True), 1
    ):
        target, base, size = targets[at]
        column = columns.index(target)
        now = base if np.isnan(values[k, column]) else values[k, column]
        if how not in (1, 2, 3) or not abs(value) < 1e12:
            raise CofailError(f"{name}: row {row} needs CT_REP, CT_REL or CT_ADD, and a finite value.")
        values[k, column] = now * value if how == CHANGES["CT_REL"] else value / size + now * (how == CHANGES["CT_ADD"])
    is_load = np.isin(things[:, 0], (CHANGES["CT_TLOAD"], CHANGES["CT_TAREALOAD"]))
    texts, reactive = [f"{label:.15g}" for label in labels], bool((is_load & (np.abs(things[:, 2]) <= 3)).any())
    return Profile(tuple(texts), grid, tuple(columns), values, reactive), irregularities(name, texts, labels.tolist())


def _changed(draft: Profile, name: str, row: int, table: int, index: int, column: int) -> tuple[str, float, float]:
    """Find what a row changes, its value in the base case, and the MW that one unit of that value stands for."""
    grid, (areas, _, totals), network = draft.base, draft.areas, draft.base.network
    is_load = abs(column) in (1, 2, 4, 5)
    if table == CHANGES["CT_TAREALOAD"] and is_load:
        if str(index) not in areas:
            raise CofailError(
                f"{name}: row {row} names area {index}, and the areas of {grid.name} are {listing(areas, 12)}."
            )
        return f"area:{index}", float(totals[areas.index(str(index))]), 1.0
    if table == CHANGES["CT_TLOAD"] and is_load and index == 0:
        return "factor", 1.0, float(totals.sum())
    if (table == CHANGES["CT_TLOAD"] and is_load) or (table, column) == (CHANGES["CT_TBUS"], BUS["PD"]):
        if 0 < index <= len(network.nodes):
            node = find_node(grid, network.nodes.ids[index - 1])
            return f"bus:{grid.node_ids[node]}", float(grid.point.nodes.load[node]), 1.0
    elif (table, column) == (CHANGES["CT_TGEN"], GEN["PG"]) and 0 < index <= len(network.generators):
        unit = find_generator(grid, network.generators.ids[index - 1])
        return f"gen:{grid.generator_ids[unit]}", float(grid.point.generators.output[unit]), 1.0
    raise CofailError(
        f"{name}: row {row} changes something other than a load or a generator's output of {grid.name}. "
        "A table of outages is a contingency list: give it to `cofail screen --contingencies`."
    )
