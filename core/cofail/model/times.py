"""The times of snapshots."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache

from cofail.errors import GridError
from cofail.model.names import shorten

_DATE = (
    r"\d{1,4}([-/.])\d{1,2}\2\d{1,4}|(?:19|20)\d\d[01]\d[0-3]\d"
    r"|\d{1,4}[-/. ]{0,2}[a-z]{3,9}[-/., ]{0,2}\d{1,4}|[a-z]{3,9}\.? \d{1,2},? \d{2,4}"
)
_CLOCK = r"(\d{1,2})(?:[AB](?=:))?(:\d\d(?::\d\d(?:[.,]\d+)?)?)? ?([ap]\.?m\b\.?)?"
_ZONE = r"(?: ?\(?(?:(?:UTC|GMT)?(Z|[-+]\d\d?(?::?\d\d)?)|[A-Z]{1,4}T|UTC|MES?Z|[AB*])\)?)?"
_TIME = re.compile(rf"(?i)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:[ T,_]+{_CLOCK}{_ZONE})?")
"""This only parts the date from the clock, so that a long series has each distinct part parsed once."""
_OPEN_ORDER = re.compile(r"(?i)(?:[a-z]+,? )?\d{1,2}[-/]\d{1,2}[-/]")


def time_of(text: str, *, day_first: bool | None = None) -> datetime | None:
    """Read a date, with or without a time of day. A date such as 01/02/2024 is read only if its order is given.

    The hour 24 ends its day. A zone's name, or a mark for a repeated hour, leaves the time on the clock as it is.
    """
    if not (found := _TIME.fullmatch(text.strip())) or (day_first is None and has_open_order(text.strip())):
        return None
    day = _day(found[1], day_first is not False or not has_open_order(found[1]))
    clock = _clock(int(found[3] or 0) % 24, found[4] or ":00", (found[5] or "").replace(".", ""), found[6] or "")
    if day is None or clock is None or int(found[3] or 0) > 24 or day.year == 9999:
        return None
    return datetime.combine(day + timedelta(days=found[3] == "24"), clock)


def is_time(text: str) -> bool:
    """Say whether a text is a time or an interval, with the day or the month first."""
    return any(time_of(start_of(text), day_first=order) for order in (True, False))


def start_of(text: str) -> str:
    """Give the first time of an interval. Any other text stays as it is."""
    return re.split(r" (?:[-–]|to|bis) |(?<=[\dZ])/(?=\d{4}-)|(?<=:\d\d)–", text, maxsplit=1)[0]


def has_open_order(text: str) -> bool:
    """Say whether the way a date is written leaves open if the day or the month comes first."""
    return bool(_OPEN_ORDER.match(text))


@lru_cache(maxsize=1024)
def _day(text: str, day_first: bool) -> date | None:
    """dateutil exchanges numbers that do not fit their places, so the result is checked against the first number."""
    from dateutil.parser import parse

    first = re.match(r"\d{4}|\d*", text)[0]  # type: ignore[index]
    try:
        found = parse(text, dayfirst=day_first and len(first) < 4, default=datetime(1, 1, 1))
    except (ValueError, OverflowError):
        return None
    expected = found.year if len(first) == 4 else found.day if day_first else found.month
    return found.date() if found.year > 1 and (not first or int(first) == expected) else None


@lru_cache(maxsize=2048)
def _clock(hour: int, rest: str, half: str, offset: str) -> time | None:
    from dateutil.parser import parse

    try:
        found = parse(f"{hour}{rest} {half} {offset.upper()}")
        return found.time().replace(tzinfo=timezone(shift) if (shift := found.utcoffset()) is not None else None)
    except (ValueError, OverflowError):
        return None


def find_snapshot(labels: Sequence[str], text: str) -> int:
    """Find a snapshot by its number, from 0, or by its time or label."""
    text = text.strip()
    if text.isascii() and text.isdecimal() and len(text) < 10:
        return int(text)
    if not labels:
        raise GridError(f"There is no snapshot '{shorten(text)}': the grid has only one, number 0.")
    found = [k for k, label in enumerate(labels) if label == text]
    if not found and (wanted := time_of(text)):
        times = map(time_of, labels)
        found = [
            k for k, own in enumerate(times) if own and (own if wanted.tzinfo else own.replace(tzinfo=None)) == wanted
        ]
    if len(found) > 1:
        raise GridError(f"The snapshots {found[0]} and {found[1]} both have the time {text}. Choose one by its number.")
    if not found:
        raise GridError(
            f"There is no snapshot at '{shorten(text)}'. The {len(labels):,} snapshots run from {labels[0]} to "
            f"{labels[-1]}. Give one of these times, or a number from 0."
        )
    return found[0]


def find_span(labels: Sequence[str], text: str) -> list[int]:
    """Find the snapshots that a text stands for. A date with no time of day stands for all snapshots of that day."""
    if re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", text.strip()) and (day := time_of(text)):
        found = [k for k, own in enumerate(map(time_of, labels)) if own and own.date() == day.date()]
        if found:
            return found
    return [find_snapshot(labels, text)]
