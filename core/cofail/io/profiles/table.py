"""From a table to a profile. The table has a row for each time, or a row for each time and place."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import CofailError, UnknownNameError
from cofail.io.profiles.headers import TIMES, Column, area_in, columns_of_units, its_areas, refuse_unclear
from cofail.io.profiles.labels import Timing, irregularities, may_change_clocks, timing_of
from cofail.io.profiles.profile import Profile
from cofail.io.profiles.values import no_number, refuse_implausible, values_of
from cofail.io.source import ColumnError, SizeLimits
from cofail.io.tables.mapping import labels
from cofail.io.tables.sheets import Sheet
from cofail.model.grid import Grid
from cofail.model.names import find_node, shorten
from cofail.model.times import is_time
from cofail.model.words import count, listing

_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt\w*|average|avg|mean|mittel\w*|m(ax|in)(imum)?)\b")
_REACTIVE = {"bus": "mvar", "area": "area_mvar"}


@dataclass
class _Matrix:
    """A row for each snapshot, and a column for each thing that is set."""

    timing: Timing
    columns: list[Column]
    values: Floats
    rows: Ints
    """The row of the table that each value comes from, or −1."""

    def take(self, kept: Ints) -> "_Matrix":
        own, positions = self.timing, kept.tolist()
        timing = replace(
            own, labels=[own.labels[k] for k in positions], times=own.times and [own.times[k] for k in positions]
        )
        return _Matrix(timing, self.columns, self.values[kept], self.rows[kept])


def from_sheet(
    grid: Grid, sheet: Sheet, columns: list[Column], limits: SizeLimits
) -> tuple[Profile, list[str], list[int]]:
    """Also give the warnings, and the columns that were used."""
    refuse_unclear(grid, sheet, columns)
    sheet, notes = _without_summaries(sheet, [column.at for column in columns if column.role in TIMES])
    place = next((column for column in columns if column.role in ("area", "bus")), None)
    sheet, places = _known_places(grid, sheet, place, notes) if place else (sheet, [])
    given = [column for column in columns if column.is_value]
    _refuse_bare_total(grid, sheet, columns, given)
    timing = timing_of(sheet, columns)
    values = values_of(grid, sheet, given, timing)
    matrix = _Matrix(timing, given, values, np.broadcast_to(np.arange(len(values))[:, None], values.shape))
    matrix = _filled(sheet, _by_place(sheet, matrix, places, limits) if place else matrix, notes)
    keys = tuple(_key(grid, sheet, column) for column in matrix.columns)
    totals = [grid.point.nodes.load.sum() if column.role == "load" else 1 for column in matrix.columns]
    profile = Profile(tuple(matrix.timing.labels), grid, keys, np.ascontiguousarray(matrix.values / totals))
    if "factor" in keys and (keys.count("factor") > 1 or any(key.startswith("area:") for key in keys)):
        other = "a total load" if keys.count("factor") > 1 else "loads by area"
        raise ColumnError(f"{sheet.name} has both a factor and {other}. Keep one of the two.", asks_role=True)
    refuse_implausible(profile, sheet, matrix.columns)
    used = [*timing.used, *(column.at for column in (*given, place) if column), *columns_of_units(sheet, columns)]
    idle = [shorten(name, 50) for at, name in enumerate(labels(sheet)) if at not in used and sheet.header[at]]
    notes += [f"These columns of {sheet.name} are not used: {listing(idle, 12)}."] if idle else []
    numbers = [int(label) for label in profile.labels if label.isdecimal() and len(label) < 15]
    order = matrix.timing.times or (numbers if len(numbers) == len(profile) else [])
    return profile, [*sheet.notes, *notes, *timing.notes, *irregularities(sheet.name, profile.labels, order)], used


def _key(grid: Grid, sheet: Sheet, column: Column) -> str:
    """Name a column as a `Profile` does, to which a total load is a factor."""
    kind, _, name = column.role.partition(":")
    if column.is_reactive and kind not in _REACTIVE:
        raise CofailError(
            f"{sheet.name}: the column '{shorten(sheet.header[column.at])}' gives Mvar for no area or bus."
        )
    if kind == "load" and not grid.point.nodes.load.sum() > 0:
        raise CofailError(f"{sheet.name} gives a total load, and {grid.name} has no load to scale.")
    return "factor" if kind == "load" else f"{_REACTIVE[kind]}:{name}" if column.is_reactive else column.role


def _is_when(cell: str) -> bool:
    return is_time(cell) or bool(re.fullmatch(r"[\d.,:]+", cell))


def _without_summaries(sheet: Sheet, times: list[int]) -> tuple[Sheet, list[str]]:
    """Leave out the rows that have a word such as "Total" in the place of their time, and any closing remarks."""
    words = {row[0]: row[1][at] for row in sheet.rows for at in times if _SUMMARY.match(row[1][at])}
    for line, cells in reversed(sheet.rows):
        if any(cells[1:]) or len(cells) < 2 or " " not in cells[0] or not cells[0][0].isalpha() or is_time(cells[0]):
            break
        words[line] = cells[0]
    rows = [row for row in sheet.rows if row[0] not in words]
    if not words or not any(_is_when(row[1][at]) for row in rows[:1] for at in times):
        return sheet, []  # snapshots may well be called Minimum and Maximum
    named = listing([f"'{shorten(word)}'" for word in words.values()])
    return replace(sheet, rows=rows), [f"These rows of {sheet.name} are no snapshots, and were left out: {named}."]


def _refuse_bare_total(grid: Grid, sheet: Sheet, columns: list[Column], given: list[Column]) -> None:
    last = sheet.rows[-1]
    if len(sheet.rows) > 2 and not any(_is_when(last[1][column.at]) for column in columns if column.role in TIMES):
        values = values_of(grid, sheet, [replace(column, unit="-") for column in given], Timing([]))
        if values[-1].any() and np.allclose(values[-1], values[:-1].sum(axis=0), 1e-3):
            raise CofailError(f"{sheet.place(last)} is the sum of the rows above it. Delete it, or give it a time.")


def _known_places(grid: Grid, sheet: Sheet, column: Column, notes: list[str]) -> tuple[Sheet, list[str]]:
    """Keep the rows for the grid's own areas, and give the place of each. A download often holds many other areas."""
    known: dict[str, str] = {}
    for row in sheet.rows:
        if (cell := row[1][column.at]) not in known:
            try:
                name = area_in(grid, cell) if column.role == "area" else grid.node_ids[find_node(grid, cell)]
            except UnknownNameError as error:
                raise CofailError(f"{sheet.place(row)}: {error}") from None
            if not cell:
                raise CofailError(f"{sheet.place(row)}: the column '{sheet.header[column.at]}' is empty.")
            known[cell] = f"{column.role}:{name}" if name else ""
    others = listing([shorten(cell, 30) for cell, place in known.items() if not place])
    if not (rows := [row for row in sheet.rows if known[row[1][column.at]]]):
        raise ColumnError(
            f"{sheet.name} gives the load of {others}, which is no area of {grid.name}, {its_areas(grid)}. "
            f"To take it as the load of the whole grid, ignore the column '{shorten(sheet.header[column.at])}'.",
            asks_role=True,
        )
    notes += [f"{grid.name} has no area {others}, so those rows of {sheet.name} were left out."] if others else []
    return replace(sheet, rows=rows), [known[row[1][column.at]] for row in rows]


def _by_place(sheet: Sheet, long: _Matrix, places: Sequence[str], limits: SizeLimits) -> _Matrix:
    """Join the rows of one time. A place may have a time twice only when summer time ends."""
    if any(column.role != "load" for column in long.columns):
        raise ColumnError(
            f"{sheet.name} names a place in each row, so its values must have the role `load`.", asks_role=True
        )
    own, seen, snapshots, where = long.timing, Counter[tuple[str, str]](), dict[tuple[str, int], int](), []
    position = {place: k for k, place in enumerate(dict.fromkeys(places))}
    for k, (label, place) in enumerate(zip(own.labels, places, strict=True)):
        seen[label, place] += 1
        if (n := seen[label, place]) > 1 + bool(own.times and may_change_clocks(own.times[k], forward=False)):
            raise CofailError(f"{sheet.place(sheet.rows[k])} is a second row for {place} at {shorten(label)}.")
        where.append((snapshots.setdefault((label, n), len(snapshots)), position[place]))
    if 16 * len(snapshots) * len(position) * len(long.columns) > limits.snapshot_bytes:
        raise CofailError(
            f"The snapshots of {sheet.name} take more than the limit of {limits.snapshot_bytes >> 20:,} MB."
        )
    rows = np.full((len(snapshots), len(position)), -1)
    rows[tuple(np.array(where).T)] = np.arange(len(where))
    if own.times:
        starts = [own.times[row] for row in rows.max(axis=1).tolist()]
        order = [(start.replace(minute=0, second=0), n, start) for start, (_, n) in zip(starts, snapshots, strict=True)]
        rows = rows[sorted(range(len(rows)), key=order.__getitem__)]
    values = np.where(rows[:, :, None] < 0, np.nan, long.values[rows]).reshape(len(rows), -1)
    columns = [replace(column, role=place) for place in position for column in long.columns]
    return _Matrix(long.take(rows.max(axis=1)).timing, columns, values, rows.repeat(len(long.columns), axis=1))


def _filled(sheet: Sheet, matrix: _Matrix, notes: list[str]) -> _Matrix:
    """Leave out the hour that summer time skips, and the times before and after the data. Refuse any other hole."""
    is_missing, times = np.isnan(matrix.values), matrix.timing.times
    if not is_missing.any():
        return matrix
    is_empty, is_left = np.asarray(is_missing.all(axis=1)), np.zeros(len(is_missing), dtype=bool)
    if times:
        # Areas in several time zones begin and end at different times.
        has_data = ~is_empty & (matrix.rows >= 0).all(axis=1)
        is_left = (
            ~(np.logical_or.accumulate(has_data) & np.logical_or.accumulate(has_data[::-1])[::-1]) & has_data.any()
        )
    if outside := [matrix.timing.labels[k] for k in np.flatnonzero(is_left)]:
        notes.append(
            f"{sheet.name} lacks values for {count(len(outside), 'time')} at its start or its end, which no snapshot "
            f"covers: {listing(outside, 3)}."
        )
    for k in np.flatnonzero(is_empty).tolist() if times else ():
        is_left[k] |= may_change_clocks(times[k], forward=True) and _is_one_hour(matrix, is_empty, k)
    for k, at in np.argwhere(is_missing & ~is_left[:, None])[:1].tolist():
        if (row := matrix.rows[k, at]) < 0:
            raise CofailError(f"{sheet.name} has no row for {matrix.columns[at].role} at {matrix.timing.labels[k]}.")
        raise no_number(sheet, sheet.rows[row], matrix.columns[at])
    return matrix.take(np.flatnonzero(~is_left))


def _is_one_hour(matrix: _Matrix, is_empty: Bools, row: int) -> bool:
    """Say whether the empty rows of this row's day make up one whole hour of the clock."""
    times, near = matrix.timing.times, range(max(row - 240, 0), min(row + 240, len(is_empty)))
    day = [k for k in near if times[k].date() == times[row].date()]
    return all(is_empty[k] == (times[k].hour == times[row].hour) for k in day if times[k].hour <= 3)
