"""Read a profile from a table or from a MATPOWER change table, and match its columns with a grid."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError, UnknownNameError
from cofail.io import sniff
from cofail.io.archives import Unpacker
from cofail.io.matpower.changes import change_table, is_change_table
from cofail.io.profiles.changes import from_changes
from cofail.io.profiles.labels import labels_of, role_of
from cofail.io.profiles.profile import Profile, before_profile, with_profile
from cofail.io.source import File, SizeLimits
from cofail.io.tables import numbers, sheets, workbooks
from cofail.io.tables.units import OTHER_POWERS, refuse_unit_in_title
from cofail.io.text import decode
from cofail.model.contingency import find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_node, shorten
from cofail.model.times import time_of
from cofail.model.words import listing, number, percent

_UNITS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*(.+?)\s*[)\]]|[ _,]([kmg]w))", re.IGNORECASE)
_MEGAVARS = {"kvar": 1e-3, "mvar": 1.0}
_SHARES = {"%": 0.01, "pu": 1.0, "p.u.": 1.0, "-": 1.0}
_TOTALS = ("total", "sum", "summe", "gesamt")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt\w*|average|avg|mean|mittel\w*|m(ax|in)(imum)?)\b")
_PLAUSIBLE = 0.1, 3.0
"""A column whose every value is outside these multiples of the grid's own load is probably in another unit."""


def profile_from_path(grid: Grid, path: str | os.PathLike[str]) -> Grid:
    if not isinstance(path, str | os.PathLike):
        raise CofailError(f"A profile is the path of a file, not {type(path).__name__}.")
    if not (found := Path(path).expanduser()).is_file():
        raise CofailError(f"The profile {found} is not a file.")
    return read_profile(grid, File.at(found, SizeLimits()), SizeLimits())


def read_profile(grid: Grid, file: File, limits: SizeLimits) -> Grid:
    """Give the grid with the profile's snapshots. It replaces any profile that the grid has."""
    if len(files := list(Unpacker(limits).expanded([file]))) != 1:
        raise CofailError(f"{file.name} must hold one profile, and holds {len(files)} files.")
    file, base = files[0], before_profile(grid)
    if sniff.sniff(file) == sniff.WORKBOOK:
        book = {name: rows for name, rows in workbooks.read(file, limits).items() if rows}
        if len(book) != 1:
            raise CofailError(f"{file.name} has {len(book)} sheets with content. A profile is one sheet.")
        profile, notes = _from_sheet(
            base, sheets.from_rows(file.name, next(iter(book.values())), "row", limits, is_header=_is_header)
        )
    elif is_change_table(decode(file.head)):
        profile, notes = from_changes(base, change_table(decode(file.data), file.name), file.name, limits)
        notes += _checked(profile, file.name)
    else:
        profile, notes = _from_sheet(base, sheets.from_text(file, limits, _is_header))
    return with_profile(profile, notes)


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
    targets: dict[str, tuple[int, str]] = {}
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
    sheet, skipped = _without_summaries(sheet, list(times.values()))
    stated = sheet.settings.get("unit", "").lower()
    bare = [at for key, (at, unit) in targets.items() if not (unit or stated) and key != "factor"]
    refuse_unit_in_title(sheet, OTHER_POWERS, bare)
    marks = numbers.marks_in(cell for at, _ in targets.values() for cell in sheet.column(at))
    decimal = marks.pop() if len(marks) == 1 else "." if sheet.delimiter in (",", "") else ""
    columns = [
        _numbers(sheet, at, key, decimal, _scale(grid, sheet, at, key, unit)) for key, (at, unit) in targets.items()
    ]
    _refuse_bare_total(sheet, list(times.values()), values := np.ascontiguousarray(np.array(columns).T))
    labels, more = labels_of(sheet, times)
    profile = Profile(tuple(labels), grid, tuple(targets), values)
    more += _checked(profile, sheet.name)
    if not stated:
        _refuse_implausible(profile, sheet, [at for at, _ in targets.values()])
    return profile, notes + skipped + more


def _without_summaries(sheet: sheets.Sheet, times: list[int]) -> tuple[sheets.Sheet, list[str]]:
    """Leave out the rows that have a word such as "Total" in the place of their time."""
    words = {row[0]: row[1][at] for row in sheet.rows for at in times if _SUMMARY.match(row[1][at])}
    rows = [row for row in sheet.rows if row[0] not in words]
    if not words or not any(time_of(row[1][at]) or row[1][at].isdecimal() for row in rows[:1] for at in times):
        return sheet, []  # snapshots may well be called Minimum and Maximum
    named = listing([f"'{shorten(word)}'" for word in words.values()])
    return replace(sheet, rows=rows), [f"These rows of {sheet.name} are no snapshots, and were left out: {named}."]


def _refuse_bare_total(sheet: sheets.Sheet, times: list[int], values: Floats) -> None:
    last = sheet.rows[-1]
    is_timed = any(time_of(last[1][at]) or last[1][at].isdecimal() for at in times)
    if len(values) > 2 and not is_timed and values[-1].any() and np.allclose(values[-1], values[:-1].sum(axis=0), 1e-3):
        raise CofailError(f"{sheet.place(last)} is the sum of the rows above it. Delete it, or give it a time.")


def _refuse_implausible(profile: Profile, sheet: sheets.Sheet, positions: list[int]) -> None:
    """Buses are judged together, since the load of one bus may well change tenfold."""
    load, places = profile.base.point.nodes.load, profile.places
    groups = [([column], profile.areas[2][area]) for column, area in zip(*places["area"], strict=True)]
    groups += [([column], 1.0) for column in places["factor"][0]]
    if (at_buses := load[places["bus"][1]].sum()) > load.sum() / 2:
        groups.append((places["bus"][0], at_buses))
    for columns, own in groups:
        shares = profile.values[:, columns].sum(axis=1) / own if own > 0 else np.zeros(1)
        if 0 < shares.max() < _PLAUSIBLE[0] or shares.min() > _PLAUSIBLE[1]:
            unit = "pu" if profile.columns[columns[0]] == "factor" else profile.base.words.unit or "-"
            size = f"at most {number(100 * shares.max())}%" if shares.max() < 1 else f"at least {percent(shares.min())}"
            raise CofailError(
                f"{sheet.name}: the column '{shorten(sheet.header[positions[columns[0]]])}' gives {size} of the load "
                f"in {profile.base.name}. Is it in another unit? Put the unit in the column's header, such as [GW] or "
                f"[%]. If the values are right, write the line '# unit: {unit}' above the header."
            )


def _scale(grid: Grid, sheet: sheets.Sheet, at: int, target: str, unit: str) -> float:
    """Give the size of a column's unit: that in its header, or else that of a line `# unit: GW`."""
    units = {"factor": _SHARES, "mvar": _MEGAVARS}.get(target.partition(":")[0], _UNITS)
    stated = sheet.settings.get("unit", "").lower()
    unit = unit or ("" if stated in (_UNITS if target == "factor" else _SHARES) else stated)
    if unit and unit not in units and unit != grid.words.unit.lower():
        raise CofailError(
            f"{sheet.name}: the unit of the column '{shorten(sheet.header[at])}' is not one of {listing(list(units))}."
        )
    return units.get(unit, 1.0)


def _target(grid: Grid, file: str, header: str) -> tuple[str, str] | None:
    """Find what a column sets, and the unit in its header. Give None if it names nothing."""
    areas, unit = set(grid.nodes.areas) - {""}, _WITH_UNIT.fullmatch(header)
    readings = [(header, ""), *([(unit[1], (unit[2] or unit[3]).lower())] if unit else [])]
    for name, word in readings:
        kind, _, rest = (part.strip() for part in name.partition(":"))
        area = re.sub(r"(?i)^(load[ _:]*)?(area|zone|region)?[ _:]*|\.0$", "", name)
        try:
            if name in areas or (like := [known for known in areas if known.casefold() == area.casefold()]):
                target = f"area:{name if name in areas else like[0]}"
            elif kind.lower() in ("bus", "node") and rest:
                target = f"{'mvar' if word in _MEGAVARS else 'bus'}:{grid.node_ids[find_node(grid, rest)]}"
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
        return target, word
    return None


def _numbers(sheet: sheets.Sheet, at: int, target: str, decimal: str, scale: float) -> Floats:
    values, header = np.empty(len(sheet.rows)), sheet.header[at]
    for k, row in enumerate(sheet.rows):
        cell = row[1][at]
        text, size = (cell[:-1].strip(), 0.01) if target == "factor" and cell.endswith("%") else (cell, scale)
        try:
            values[k] = size * numbers.parse(text, "." if isinstance(cell, sheets.Typed) else decimal)
        except numbers.Ambiguous:
            raise CofailError(
                f"{sheet.place(row)}: '{cell}' in the column '{header}' could be a decimal or a number of thousands. "
                "Write it with no thousands mark, or with another number of decimals."
            ) from None
        except ValueError:
            values[k] = np.nan
        if not abs(values[k]) < 1e12 or (values[k] < 0 and not target.startswith(("bus:", "mvar:", "gen:"))):
            what = f"is '{shorten(cell)}'" if cell else "is empty"
            raise CofailError(f"{sheet.place(row)}: the column '{header}' {what}, and must hold a number from 0 up.")
    return values
