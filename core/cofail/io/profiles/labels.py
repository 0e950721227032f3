"""The time columns of a profile: what to call each snapshot, and where the series has gaps or repeats."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any

from cofail.errors import CofailError
from cofail.io.tables.sheets import Sheet
from cofail.model.names import shorten
from cofail.model.times import time_of
from cofail.model.words import count, listing

_HEADERS = {
    "year": "year yr jahr annee",
    "month": "month mon monat mois",
    "day": "day tag jour",
    "period": "period interval hourending he",
    "hour": "hour hr h stunde heure",
    "minute": "minute min",
    "date": "date datum",
    "time": "time timestamp datetime snapshot snapshots zeit zeitstempel uhrzeit utc timeutc t index label",
}
_SLASHED = re.compile(r"(\d{1,2})[/-](\d{1,2})[/-](\d{4}|\d\d)\b")


def role_of(header: str) -> str:
    """Give the part of the time that a column holds, or an empty text."""
    word = re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", header).lower())
    return next((role for role, words in _HEADERS.items() if word in words.split()), "")


def labels_of(sheet: Sheet, columns: Mapping[str, int]) -> tuple[list[str], list[str]]:
    """Give a label for each row, and the warnings. `columns` has the position of each role."""
    if not columns:
        return [str(k) for k in range(len(sheet.rows))], [
            f"{sheet.name} has no column of times, so its rows are numbered."
        ]
    texts = [" ".join(cells[at] for at in columns.values()) for _, cells in sheet.rows]
    if {"year", "month", "day"} <= columns.keys():
        parts = [columns[role] for role in ("year", "month", "day")]
        days = ["-".join(str(_whole(sheet, row, at)) for at in parts) for row in sheet.rows]
    elif "date" in columns or "time" in columns:
        days = list(sheet.column(columns.get("date", columns.get("time", 0))))
    else:
        days = texts
    if "time" in columns and columns.keys() & {"date", "year"}:
        days = [
            f"{day.removesuffix(' 00:00:00')} {clock}"
            for day, clock in zip(days, sheet.column(columns["time"]), strict=True)
        ]
    times = _times(sheet, days)
    if times is None:
        numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 15]
        notes = irregularities(sheet.name, texts, numbers if len(numbers) == len(texts) else [])
        if _SLASHED.match(days[0]):
            notes.append(
                f"The dates of {sheet.name} could have the day or the month first, so they stay as they were typed. "
                "For a calendar, write them as 2024-03-01."
            )
        return texts, notes
    times = _without_drift(times)
    # A column of hours or minutes beside a full time only repeats a part of that time.
    repeated = ["hour", "period"] * any(time.hour for time in times) + ["minute"] * any(time.minute for time in times)
    offsets = _offsets(sheet, {role: at for role, at in columns.items() if role not in repeated})
    times = [time + offset for time, offset in zip(times, offsets, strict=True)]
    style = "minutes" if not any(time.second for time in times) else "seconds"
    labels = [time.isoformat(" ", style) for time in times]
    return labels, irregularities(
        sheet.name, labels, times if len({time.tzinfo is None for time in times}) == 1 else []
    )


def _whole(sheet: Sheet, row: Any, at: int) -> int:
    if not re.fullmatch(r"\d{1,6}([.,]0+)?", cell := row[1][at]):
        raise CofailError(f"{sheet.place(row)}: {sheet.header[at]} is '{shorten(cell)}', which is not a whole number.")
    return int(re.split("[.,]", cell)[0])


def _times(sheet: Sheet, texts: list[str]) -> list[datetime] | None:
    """Give None where the texts are not times. Of day/month and month/day, take the one that fits every row."""
    readings = [texts]
    if _SLASHED.match(texts[0]):
        readings = [[_year_first(text, day_first=day_first) for text in texts] for day_first in (True, False)]
    found = [[time_of(text) for text in reading] for reading in readings]
    whole = [[time for time in times if time] for times in found if all(times)]
    if not whole:
        if not any(times[0] for times in found):
            return None
        row = max(times.index(None) for times in found)
        raise CofailError(f"{sheet.place(sheet.rows[row])}: '{shorten(texts[row])}' is not a time that exists.")
    if len(whole) == 2 and whole[0] != whole[1]:
        spans = [max(times) - min(times) for times in whole]
        shorter, longer = whole if spans[0] < spans[1] else whole[::-1]
        # One day alone could be either. So could a few days in a row, which may be one day of each month.
        is_monthly = {time.day for time in longer} == {1} or len({time.date() for time in longer}) == len(longer)
        return None if spans[0] == spans[1] or is_monthly else shorter
    return whole[0]


def _without_drift(times: list[datetime]) -> list[datetime]:
    """A time that a spreadsheet has filled down loses some milliseconds with each row. So round each step."""
    if not any(time.microsecond for time in times) or len({time.tzinfo is None for time in times}) > 1:
        return times
    start = times[0].replace(microsecond=0)
    steps = (round((later - earlier).total_seconds()) for earlier, later in pairwise([start, *times]))
    return [start + timedelta(seconds=seconds) for seconds in accumulate(steps)]


def _year_first(text: str, *, day_first: bool) -> str:
    if not (found := _SLASHED.match(text)):
        return text
    day, month = (found[1], found[2]) if day_first else (found[2], found[1])
    return f"{found[3] if len(found[3]) == 4 else f'20{found[3]}'}-{month}-{day}{text[found.end() :]}"


def _offsets(sheet: Sheet, columns: Mapping[str, int]) -> list[timedelta]:
    """A period counts from 1. An hour counts from 0, unless the column holds 24 and no 0."""
    numbers = {
        role: [_whole(sheet, row, columns[role]) for row in sheet.rows]
        for role in ("period", "hour", "minute")
        if role in columns
    }
    minutes = numbers.get("minute", [0] * len(sheet.rows))
    if steps := numbers.get("hour") or numbers.get("period"):
        first = int(min(steps) > 0 and ("hour" not in numbers or max(steps) >= 24))
        length = next((size for size in (60, 30, 15, 10, 5) if (max(steps) - first) * size < 25 * 60), 1)
        minutes = [minute + (step - first) * length for minute, step in zip(minutes, steps, strict=True)]
    return [timedelta(minutes=minute) for minute in minutes]


def irregularities(name: str, labels: Sequence[str], times: Sequence[Any]) -> list[str]:
    """Name the repeats and the gaps. `times` are datetimes or numbers, or empty where the labels are neither."""
    notes = []
    if twice := [label for label, n in Counter(labels).items() if n > 1]:
        notes.append(
            f"{name} repeats {count(len(twice), 'time')}: {listing(twice)}. Each row is a snapshot of its own."
        )
    ordered = sorted(dict(zip(times, labels, strict=False)).items())
    steps = [later - earlier for (earlier, _), (later, _) in pairwise(ordered)]
    if steps:
        usual = min(Counter(steps).items(), key=lambda item: (-item[1], item[0]))[0]
        gaps = [
            f"between {a[1]} and {b[1]}"
            for (a, b), step in zip(pairwise(ordered), steps, strict=True)
            if step > 1.5 * usual
        ]
        if gaps:
            notes.append(f"{name} has {count(len(gaps), 'gap')}, which no snapshot covers: {listing(gaps, 3)}.")
    if back := next((k for k in range(1, len(times)) if times[k] < times[k - 1]), 0):
        notes.append(f"The times of {name} are not in order: {labels[back]} follows {labels[back - 1]}.")
    return notes
