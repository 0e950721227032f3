"""The time columns of a profile: when each row begins, and where the series has gaps or repeats."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any

from cofail.errors import CofailError
from cofail.io.profiles.headers import TIMES, Column
from cofail.io.tables.sheets import Row, Sheet
from cofail.model.names import shorten
from cofail.model.times import has_open_order, is_time, start_of, time_of
from cofail.model.words import count, listing

HOUR = timedelta(hours=1)
_CLOCK = re.compile(r"(?i)\d{1,2}([AB]?:\d\d| ?[ap]\.?m)")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
"""A spreadsheet's number for a day from 1954 to 2119."""
_STATED_ORDER = {"day_first": True, "month_first": False}


@dataclass
class Timing:
    labels: list[str]
    times: list[datetime] = field(default_factory=list)
    """Empty where the labels are no times."""
    used: list[int] = field(default_factory=list)
    """The columns that they come from."""
    notes: list[str] = field(default_factory=list)


def timing_of(sheet: Sheet, every: Sequence[Column]) -> Timing:
    columns = [column for column in every if column.role in TIMES]
    if not columns:
        note = f"{sheet.name} has no column of times, so its rows are numbered."
        return Timing([str(k) for k in range(len(sheet.rows))], notes=[note])
    first, by_role = sheet.rows[0][1], {column.role: column for column in reversed(columns)}
    dated = [column for column in columns if is_time(first[column.at]) or _is_serial(sheet, column)]
    if dated:
        main = min(dated, key=lambda column: _rank(sheet, column))
        used, texts = [main], _cells(sheet, main)
    elif {"year", "month", "day"} <= by_role.keys():
        used = [by_role[role] for role in ("year", "month", "day")]
        texts = ["-".join(str(_whole(sheet, row, part.at)) for part in used) for row in sheet.rows]
    else:
        return _as_typed(sheet, columns)
    beside = sorted((column for column in columns if column not in (*dated, *used)), key=lambda c: c.role == "ending")
    counters = [column for column in beside if column.role != "label" and not _CLOCK.match(first[column.at])]
    clock = next((column for column in beside if _CLOCK.match(first[column.at])), None)
    if clock and not _has_clock(texts):
        clocks = _cells(sheet, clock)
        texts = [f"{re.sub(r'[ T]00:00(:00)?$', '', day)} {time}" for day, time in zip(texts, clocks, strict=True)]
        is_ending = (
            clock.role == "hour" and any(t.startswith("24") for t in clocks) and not re.match("0+:", min(clocks))
        )
        used.append(Column(clock.at, "ending") if is_ending else clock)
    times, notes = _times(sheet, texts, used[0], is_counted=bool(counters) and not _has_clock(texts))
    if not times:
        return _as_typed(
            sheet, used + [column for column in beside if column not in used and column.role != "label"], notes
        )
    if len({time.tzinfo is None for time in times}) > 1:
        odd = next(
            row
            for row, time in zip(sheet.rows, times, strict=True)
            if (time.tzinfo is None) != (times[0].tzinfo is None)
        )
        raise CofailError(
            f"{sheet.place(odd)}: some times have an offset from UTC, and others have none. Give all or none."
        )
    times = _without_drift(times)
    if used[-1].role == "ending" and (_has_clock(texts) or len(used) > 1):
        header = sheet.header[used[-1].at]
        step = HOUR if re.search(r"(?i)hour|^he$|^hr", header) else usual_step(times) or HOUR
        times = [time - step for time in times]
        notes.append(f"The column '{shorten(header)}' gives the end of each row. A snapshot is named after its start.")
    times = _with_counters(sheet, times, counters, used)
    style = "minutes" if not any(time.second for time in times) else "seconds"
    return Timing([time.isoformat(" ", style) for time in times], times, [column.at for column in used], notes)


def _as_typed(sheet: Sheet, columns: list[Column], notes: Sequence[str] = ()) -> Timing:
    named = [column.at for column in columns if column.role != "label"] or [columns[-1].at]
    return Timing([" ".join(cells[at] for at in named) for _, cells in sheet.rows], [], named, list(notes))


def _rank(sheet: Sheet, column: Column) -> tuple[bool, ...]:
    """Of several times, the best has a time of day, is in UTC, which repeats no hour, and is a start."""
    is_universal = "utc" in sheet.header[column.at].lower() or sheet.rows[0][1][column.at].endswith(("Z", "UTC"))
    return not _has_clock(_cells(sheet, column)), not is_universal, column.role == "ending"


def _has_clock(texts: list[str]) -> bool:
    return any(re.search(r"(?i)[1-9]0?[AB]?:\d|:0?[1-9]|\d ?[ap]\.?m", text) for text in texts)


def _is_serial(sheet: Sheet, column: Column) -> bool:
    is_date = column.role in ("time", "ending", *_STATED_ORDER)
    return is_date and all(_SERIAL.fullmatch(cell) for cell in sheet.column(column.at))


def _cells(sheet: Sheet, column: Column) -> list[str]:
    """Give the start of each interval, and a spreadsheet's numbers as times. Those are exact only to the minute."""
    cells = list(sheet.column(column.at))
    if _is_serial(sheet, column):
        from openpyxl.utils.datetime import from_excel

        return [f"{from_excel(round(float(cell.replace(',', '.')) * 1440) / 1440):%Y-%m-%d %H:%M}" for cell in cells]
    ends = [found for cell in cells[:2] if (found := re.search(r"(\d\d:\d\d)-(\d\d:\d\d)$", cell))]
    is_tight = len(ends) == 2 and ends[0][2] == ends[1][1] and ends[0][2] != ends[1][2]  # and no offset from UTC
    return [cell.rpartition("-")[0] if is_tight else start_of(cell) for cell in cells]


def _whole(sheet: Sheet, row: Row, at: int) -> int:
    """A letter or a star marks the hour that is repeated when summer time ends."""
    if not (found := re.fullmatch(r"(?i)(?:HE ?)?(\d{1,6})(?:[.,]0+)?[ABX*]?", cell := row[1][at])):
        raise CofailError(f"{sheet.place(row)}: {sheet.header[at]} is '{shorten(cell)}', which is not a whole number.")
    return int(found[1])


def _times(sheet: Sheet, texts: list[str], column: Column, *, is_counted: bool) -> tuple[list[datetime], list[str]]:
    """Of day/month and month/day, take the order that fits every row. Give no times if that cannot be decided.

    With `is_counted`, another column numbers the hours of each date.
    """
    header = sheet.header[column.at]
    stated = False if re.search(r"(?i)data date|at end of hour", header) else True if "MTU" in header else None
    stated = _STATED_ORDER.get(column.role, stated)  # EIA and ENTSO-E each keep to one order
    orders = [stated] if stated is not None or not has_open_order(texts[0]) else [True, False]
    found = [[time_of(text, day_first=order) for text in texts] for order in orders]
    whole = [[time for time in times if time] for times in found if all(times)]
    if not whole:
        row = max(times.index(None) for times in found)
        raise CofailError(f"{sheet.place(sheet.rows[row])}: '{shorten(texts[row])}' is not a time that exists.")
    if len(whole) == 1 or whole[0] == whole[1]:
        return whole[0], []
    days = [sorted({time.date() for time in times}) for times in whole]
    spans = [own[-1] - own[0] for own in days]
    shorter, longer = (0, 1) if spans[0] < spans[1] else (1, 0)
    lead = f"The dates of {sheet.name} could have the day or the month first"
    how = f"give the column '{shorten(header)}' the role day_first or month_first, or write the dates as 2024-03-01."
    steps = {later - earlier for earlier, later in pairwise(sorted({t.replace(tzinfo=None) for t in whole[shorter]}))}
    is_unbroken = len(steps) == 1 and (steps.pop() < 24 * HOUR or (is_counted and len(texts) >= 23 * len(days[0])))
    if spans[0] != spans[1] and {day.day for day in days[longer]} == {1}:
        taken = shorter if is_unbroken else longer
        row = next(k for k, (one, other) in enumerate(zip(*whole, strict=True)) if one != other)
        example = f"'{shorten(texts[row])}' is {whole[taken][row].day} {whole[taken][row]:%B %Y}"
        return whole[taken], [
            f"{lead}. They are read with the {('day', 'month')[taken]} first, so {example}. Otherwise, {how}"
        ]
    if spans[0] == spans[1] or (
        len(days[0]) == len(set(whole[0])) and not is_counted
    ):  # one day, or one row for each day
        return [], [f"{lead}, so they stay as they were typed. For a calendar, {how}"]
    return whole[shorter], []


def _without_drift(times: list[datetime]) -> list[datetime]:
    """A time that a spreadsheet has filled down loses some milliseconds with each row. So round each step."""
    if not any(time.microsecond for time in times):
        return times
    start = times[0].replace(microsecond=0)
    steps = (round((later - earlier).total_seconds()) for earlier, later in pairwise([start, *times]))
    return [start + timedelta(seconds=seconds) for seconds in accumulate(steps)]


def _with_counters(sheet: Sheet, times: list[datetime], columns: list[Column], used: list[Column]) -> list[datetime]:
    """Add the numbered hours, periods and minutes, and list their columns in `used`.

    A period counts from 1. An hour counts from 0, unless the column holds 24 and no 0.
    A column beside a full time only repeats a part of that time.
    """
    has_hours, has_minutes = any(time.hour for time in times), any(time.minute for time in times)
    by_role = {column.role: column for column in reversed(columns)}
    hour = None if has_hours else by_role.get("hour") or by_role.get("ending") or by_role.get("time")
    period, minute = (None if has_minutes else by_role.get(role) for role in ("period", "minute"))
    if has_hours and len(set(times)) == len(times):
        period = None
    used += filter(None, (hour, period, minute))
    hours, periods, minutes = (
        [_whole(sheet, r, c.at) for r in sheet.rows] if c else [] for c in (hour, period, minute)
    )
    minutes, n_hours = minutes or [0] * len(times), len(set(zip(times, hours or [0] * len(times), strict=True)))
    if periods and (hours or has_hours) and max(periods) <= 12 and n_hours < len(times):  # the parts of an hour
        parts = max(periods) if n_hours > 1 else max(*periods, 4)
        minutes = [max(step - 1, 0) * 60 // parts if min(periods) else step * 60 // (parts + 1) for step in periods]
    elif periods and not has_hours and (not hours or n_hours < len(times)):
        hour, hours = period, periods
    if hour:
        first = int(min(hours) > 0 and (hour.role in ("period", "ending") or max(hours) >= 24))
        length = next((size for size in (60, 30, 15, 10, 5, 1) if (max(hours) - first) * size < 25 * 60), 0)
        if not length or (length < 60 and len(set(times)) > 1 and len(set(hours)) == len(hours)):
            raise CofailError(
                f"{sheet.name}: the column '{shorten(sheet.header[hour.at])}' does not start again on each day, so it "
                "gives no time of day. Give the rows a full time, or leave out the dates."
            )
        minutes = [minute + (step - first) * length for minute, step in zip(minutes, hours, strict=True)]
    return [time + timedelta(minutes=minute) for time, minute in zip(times, minutes, strict=True)]


def usual_step(times: Sequence[Any]) -> Any:
    """Give the most common step between the times, or None if there is only one time."""
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(times))))
    return min(steps, key=lambda step: (-steps[step], step), default=None)


def may_change_clocks(time: Any, *, forward: bool) -> bool:
    """Clocks change in the small hours of a Sunday: forward in spring, and back in autumn, in either hemisphere."""
    if not isinstance(time, datetime) or time.tzinfo or time.weekday() != 6 or time.hour > 3:
        return False
    return time.month in ((3, 4, 9, 10) if forward else (3, 4, 10, 11))


def irregularities(name: str, labels: Sequence[str], times: Sequence[Any]) -> list[str]:
    """Name the repeats and the gaps. `times` are datetimes or numbers, or empty where the labels are neither."""
    notes, time_at = [], dict(zip(labels, times, strict=False))
    if twice := [label for label, n in Counter(labels).items() if n > 1]:
        is_autumn = all(may_change_clocks(time_at.get(label), forward=False) for label in twice)
        notes.append(
            f"{name} repeats {count(len(twice), 'time')}: {listing(twice)}"
            f"{', as when summer time ends' if is_autumn else ''}. Each row is a snapshot of its own."
        )
    usual, gaps, skips = usual_step(times), list[str](), list[str]()
    for (earlier, before), (later, after) in pairwise(sorted(dict(zip(times, labels, strict=False)).items())):
        if later - earlier > 1.5 * usual:
            is_spring = may_change_clocks(later, forward=True) and later - earlier - usual == HOUR
            (skips if is_spring else gaps).append(f"between {before} and {after}")
    if gaps:
        notes.append(f"{name} has {count(len(gaps), 'gap')}, which no snapshot covers: {listing(gaps, 3)}.")
    if skips:
        notes.append(f"{name} skips an hour {listing(skips, 3)}, as when summer time begins.")
    backs = (k for k in range(1, len(times)) if times[k] < times[k - 1])
    if back := next((k for k in backs if not may_change_clocks(times[k], forward=False)), 0):
        notes.append(f"The times of {name} are not in order: {labels[back]} follows {labels[back - 1]}.")
    return notes
