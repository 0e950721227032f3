"""The times of snapshots."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from cofail.errors import GridError
from cofail.model.names import shorten

_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")
_CLOCK = re.compile(
    r"(\d{4})[-/](\d{1,2})[-/](\d{1,2})(?:[ T,_]+(\d{1,2})(?::(\d\d)(?::(\d\d))?)?\s*([ap]m)?)?", re.IGNORECASE
)


def time_of(text: str) -> datetime | None:
    """Read a time that has its year first, or that is written day.month.year. The hour 24 ends its day."""
    text = _DOTTED.sub(r"\3-\2-\1", text.strip(), count=1)
    try:
        if not (found := _CLOCK.fullmatch(text)):
            return datetime.fromisoformat(text) if re.match(r"\d{4}-\d\d-", text) else None
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        if found[7]:
            hour = hour % 12 + 12 * (found[7].lower() == "pm")
        if hour > 24 or minute > 59 or second > 59:
            return None
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)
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
            k
            for k, time in enumerate(times)
            if time and (time if wanted.tzinfo else time.replace(tzinfo=None)) == wanted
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
        found = [k for k, time in enumerate(map(time_of, labels)) if time and time.date() == day.date()]
        if found:
            return found
    return [find_snapshot(labels, text)]
