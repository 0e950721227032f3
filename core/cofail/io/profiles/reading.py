"""Read a profile from a table or from a MATPOWER change table, and match its columns with a grid."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cofail.errors import CofailError
from cofail.io.archives import Unpacker, is_workbook
from cofail.io.matpower.changes import change_table, is_change_table
from cofail.io.profiles.changes import from_changes
from cofail.io.profiles.headers import OTHERS, TIMES, Column, columns_of, role_by_word, use_of
from cofail.io.profiles.profile import Profile, before_profile, with_profile
from cofail.io.profiles.table import from_sheet
from cofail.io.profiles.values import Implausible, odd_snapshots, unit_of
from cofail.io.source import ColumnError, File, Opened, SizeLimits
from cofail.io.tables import workbooks
from cofail.io.tables.mapping import keys_of, refuse_unknown_columns, role_and_unit
from cofail.io.tables.roles import IGNORE, ROLES
from cofail.io.tables.sheets import Sheet
from cofail.io.text import decode
from cofail.model.grid import Grid
from cofail.model.times import is_time
from cofail.model.words import listing

FORMAT = "a grid with a profile"


def profile_from_path(grid: Grid, path: str | os.PathLike[str], columns: Mapping[str, str] | None = None) -> Grid:
    return read_profile(grid, _file_at(path), SizeLimits(), columns).grid


def split_columns(
    path: str | os.PathLike[str], columns: Mapping[str, str] | None
) -> tuple[dict[str, str], dict[str, str]]:
    """Give the wishes for the columns of a grid's tables, and those for the columns of this profile."""
    if not columns:
        return {}, {}
    keys = {key for sheet in _sheets(_one(_file_at(path), SizeLimits()), SizeLimits()) for key in keys_of(sheet)}
    of_grids = {*ROLES["links"], *ROLES["nodes"]} - {*TIMES, *OTHERS}
    own = {
        key: role for key, role in columns.items() if key.casefold() in keys and role_and_unit(role)[0] not in of_grids
    }
    return {key: role for key, role in columns.items() if key not in own}, own


def _file_at(path: str | os.PathLike[str]) -> File:
    if not isinstance(path, str | os.PathLike):
        raise CofailError(f"A profile is the path of a file, not {type(path).__name__}.")
    if not (found := Path(path).expanduser()).is_file():
        raise CofailError(f"The profile {found} is not a file.")
    return File.at(found, SizeLimits())


def _one(file: File, limits: SizeLimits) -> File:
    if len(files := list(Unpacker(limits).expanded([file]))) != 1:
        raise CofailError(f"{file.name} must hold one profile, and holds {len(files)} files.")
    return files[0]


def _sheets(file: File, limits: SizeLimits) -> list[Sheet]:
    """A change table has none."""
    is_program = not is_workbook(file) and is_change_table(decode(file.head))
    return [] if is_program else workbooks.sheets_of(file, limits, _is_header) or [Sheet(file.name, [], [])]


def _is_header(cells: list[str]) -> bool:
    """The areas of a header may be numbers, and pandas leaves the name of the time column empty."""
    names_time = any(role_by_word(cell) in TIMES for cell in cells[:20]) or (not cells[0] and all(cells[1:]))
    is_wide = len(cells) > 1 and bool(cells[1])
    return (is_wide and names_time and not any(map(is_time, cells[:20]))) or cells == ["factor"]


def read_profile(grid: Grid, file: File, limits: SizeLimits, wishes: Mapping[str, str] | None = None) -> Opened:
    """Give the grid with the profile's snapshots. It replaces any profile that the grid has."""
    file, base = _one(file, limits), before_profile(grid)
    refuse_unknown_columns(sheets := _sheets(file, limits), wishes or {})
    if not sheets:
        profile, notes = from_changes(base, change_table(decode(file.data), file.name), file.name, limits)
        return Opened(with_profile(profile, notes + _checked(profile, file.name)), FORMAT)
    sheet, columns = _chosen_sheet(base, sheets, wishes or {})
    try:
        profile, notes, used = from_sheet(base, sheet, columns, limits)
        notes += _checked(profile, sheet.name)
    except CofailError as error:
        asked = error if isinstance(error, ColumnError) else ColumnError(str(error))
        asked.problem = f"{error.question} Choose its unit below." if isinstance(error, Implausible) else asked.problem
        asked.tables = (use_of(sheet, columns, {}),)
        raise asked from None
    if others := [other.name for other in sheets if other is not sheet]:
        notes.append(f"These sheets hold no profile, and are not used: {listing(others)}.")
    units = {column.at: unit_of(base, sheet, column) for column in columns if column.is_value}
    taken = [column if column.at in used else Column(column.at, IGNORE) for column in columns]
    return Opened(with_profile(profile, notes), FORMAT, tables=(use_of(sheet, taken, units),))


def _chosen_sheet(grid: Grid, sheets: list[Sheet], wishes: Mapping[str, str]) -> tuple[Sheet, list[Column]]:
    """Take the one sheet that has loads, or else the longest, whose columns are then asked about."""
    mapped = [(sheet, columns_of(grid, sheet, wishes) if sheet.rows else []) for sheet in sheets]
    found = [(sheet, own) for sheet, own in mapped if any(column.is_value for column in own)]
    timed = [(sheet, own) for sheet, own in found if any(column.role in TIMES for column in own)]
    if len(found := timed or found) > 1:
        raise CofailError(
            f"{listing([sheet.name for sheet, _ in found])} are each a profile. Keep one of these sheets."
        )
    sheet, columns = max(found or mapped, key=lambda pair: len(pair[0].rows))
    if sheet.fault or not sheet.rows:
        raise CofailError(sheet.fault or f"{sheet.name} has a header and no snapshots.")
    return sheet, columns


def _checked(profile: Profile, name: str) -> list[str]:
    (areas, _, totals), (columns, given) = profile.areas, profile.places["area"]
    for kind in ("area", "area_mvar"):
        for column, area in zip(*profile.places[kind], strict=True):
            if totals[area] <= 0 and np.nan_to_num(profile.values[:, column]).any():
                raise CofailError(
                    f"{name} gives a load for area {areas[area]}, where {profile.base.name} has no load to scale."
                )
    kept = [area or "(none)" for k, area in enumerate(areas) if totals[k] and k not in given]
    notes = [f"{name} has no column for area {listing(kept)}, whose load stays as in the base case."]
    return (notes if columns and kept else []) + odd_snapshots(profile, name)
