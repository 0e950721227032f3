"""The requests of a plan in one grid: their elements, and their periods as snapshots."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice

import numpy as np

from cofail.arrays import Ints
from cofail.errors import CofailError
from cofail.io.lists.binding import Names
from cofail.io.plans import PlanTable, Wanted
from cofail.io.profiles.labels import HOUR, may_change_clocks, usual_step
from cofail.model.contingency import Contingency, Member, find_contingency, find_member
from cofail.model.grid import Grid
from cofail.model.names import few_hints, shorten
from cofail.model.times import has_open_order, time_of
from cofail.model.words import count
from cofail.security.scope import Gap

DAY = timedelta(days=1)
REACH_DAYS = 28
"""Where a request has no `earliest` or no `latest`, its windows are sought so far to that side."""

_MOST_PROBLEMS = 10
_HAS_CLOCK = re.compile(r"(?i)\d:\d\d|\d ?[ap]\.?m\b|[ T]\d\d?$")
_ZONE = re.compile(r"(?i):\d\d ?([ap]\.?m\.? ?)?\(?(Z|[-+]\d|[A-Z]{1,4}T|UTC|MES?Z)")

Span = tuple[datetime, datetime]
"""The second time is not included."""


@dataclass(frozen=True)
class Work:
    """A request. All its periods are snapshot numbers, included at both ends."""

    name: str
    members: tuple[Member, ...]
    first: int
    last: int
    earliest: int | None = None
    latest: int | None = None
    by_day: bool = False
    """Whether it was given in whole days, and so moves by whole days."""
    rows: tuple[int, ...] = ()

    @property
    def hours(self) -> range:
        return range(self.first, self.last + 1)

    def from_(self, first: int) -> "Work":
        return replace(self, first=first, last=first + self.last - self.first)


def together(works: Iterable[Work]) -> Contingency:
    return Contingency(tuple(dict.fromkeys(member for work in works for member in work.members)))


class Calendar:
    """The times of the snapshots. A snapshot lasts for the usual step between them."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels, times = labels, list(map(time_of, labels))
        self.times = [time for time in times if time] if all(times) else []
        self._clock = np.array([time.replace(tzinfo=None) for time in self.times], "datetime64[s]")
        self.step: timedelta = usual_step(self.times) or HOUR
        self.day_starts: Ints = np.flatnonzero(np.diff(self._clock.astype("datetime64[D]").astype(int), prepend=-1))
        self.per_day = max(DAY // self.step, 1)

    def __len__(self) -> int:
        return len(self.labels)

    def __reduce__(self) -> tuple[object, ...]:
        return calendar_of, (tuple(self.labels),)

    def overlapping(self, start: datetime, end: datetime) -> Ints:
        """A time with no offset from UTC is read on the clock of the snapshots."""
        if start.tzinfo and end.tzinfo and self.times[0].tzinfo:
            return np.flatnonzero([time < end and time + self.step > start for time in self.times])
        begins, ends = (np.datetime64(time.replace(tzinfo=None)) for time in (start, end))
        return np.flatnonzero((self._clock < ends) & (self._clock + np.timedelta64(self.step) > begins))

    def covers(self, start: datetime, end: datetime, found: Ints) -> bool:
        if not len(found):
            return False
        times = sorted(self.times[k] for k in found.tolist())
        if not (start.tzinfo and end.tzinfo and times[0].tzinfo):
            start, end, times = _naive(start), _naive(end), list(map(_naive, times))
        reached = start
        for time in [*times, end]:
            if time - reached > self.step / 2 and not (
                time - reached == HOUR and may_change_clocks(time, forward=True)
            ):
                return False
            reached = max(reached, time + self.step)
        return True

    def day_of(self, snapshot: int) -> tuple[int, int]:
        """Give the first and the last snapshot of this one's day."""
        k, edges = int(self.day_starts.searchsorted(snapshot, "right")), [*self.day_starts.tolist(), len(self)]
        return (edges[k - 1], edges[k] - 1) if self.times else (snapshot, snapshot)

    def starts(self, work: Work) -> Ints:
        """List the snapshots at which a request may begin."""
        low, high = work.earliest or 0, len(self) - 1 if work.latest is None else work.latest
        starts = np.union1d(self.day_starts, [work.first]) if work.by_day else np.arange(len(self))
        return starts[(starts >= low) & (starts + len(work.hours) - 1 <= high)]

    def reach(self, work: Work) -> range:
        """Give the snapshots in which a request's windows are sought."""
        side = REACH_DAYS * self.per_day
        first = max(work.first - side, 0) if work.earliest is None else work.earliest
        return range(first, (min(work.last + side, len(self) - 1) if work.latest is None else work.latest) + 1)

    def written(self, first: int, last: int, *, as_numbers: bool = False, by_day: bool = True) -> tuple[str, str]:
        """Write a period as a plan gives it. With `by_day`, whole days are written as dates."""
        if as_numbers or not self.times:
            return str(first), str(last)
        start, end = self.times[first], self.times[last] + self.step
        if by_day and not (start.hour or start.minute or end.hour or end.minute):
            return f"{start:%Y-%m-%d}", f"{end - DAY:%Y-%m-%d}"
        return start.isoformat(" ", "minutes"), end.isoformat(" ", "minutes")


@lru_cache(maxsize=4)
def calendar_of(labels: tuple[str, ...]) -> Calendar:
    return Calendar(labels)


def works_of(grid: Grid, table: PlanTable, calendar: Calendar | None) -> list[Work]:
    """With no calendar, a period only says which requests overlap. Every fault is refused, with its line."""
    wanted, problems, names = table.requests(), list[str](), Names(grid)
    members = [dict[Member, None]() for _ in wanted]
    with few_hints():
        for request, own in zip(wanted, members, strict=True):
            for element, place in request.elements:
                try:
                    found = find_contingency(grid, names.plain((element,)))
                    if found.closed:
                        raise CofailError(f"A request cannot switch a link on. Use --close {found.closed[0]}.")
                    own |= dict.fromkeys(found.members)
                except CofailError as error:
                    problems.append(f"{place}: {error}")
    is_open = any(has_open_order(text) for request in wanted for text in request.times.values())
    readings = [_Periods(wanted, calendar, day_first) for day_first in ((True, False) if is_open else (None,))]
    periods = min(readings, key=lambda reading: len(reading.problems))
    if problems := problems + periods.problems:
        more = [f"There are {len(problems) - _MOST_PROBLEMS:,} more."] * (len(problems) > _MOST_PROBLEMS)
        raise CofailError("\n".join(["The plan was not checked.", *problems[:_MOST_PROBLEMS], *more]))
    if any(not other.problems and other.found != periods.found for other in readings):
        raise CofailError(
            f"The dates of {table.sheet.name} could have the day or the month first. Write them as 2024-03-01."
        )
    return [
        Work(request.name, tuple(own), *period, request.rows)
        for request, own, period in zip(wanted, members, periods.found, strict=True)
    ]


def unread(grid: Grid, table: PlanTable, calendar: Calendar | None) -> list[Gap]:
    """Refuse a column that is not used and names elements. Give a gap for time zones that the snapshots lack."""
    names = Names(grid)
    for at in table.unused:
        cells = [cell for cell in islice(filter(None, table.sheet.column(at)), 20) if re.search(r"[^\d.]", cell)]
        if cells and 2 * sum(_is_element(grid, names, cell.split(";")[0].strip()) for cell in cells) > len(cells):
            raise CofailError(
                f"{table.sheet.name}: the column '{shorten(table.sheet.header[at])}' seems to name elements. "
                "Call it 'element 2' if they go out too, and otherwise delete it."
            )
    zoned = [(request, text) for request in table.requests() for text in request.times.values() if _ZONE.search(text)]
    if not (zoned and calendar and calendar.times):
        return []
    if not calendar.times[0].tzinfo:
        note = (
            f"The plan has time zones, as in '{shorten(zoned[0][1])}', and the snapshots have none. "
            "Both were read on one clock."
        )
        return [Gap("whether the plan and the snapshots are in one time zone", note, leads=True)]
    for request, text in zoned:
        if not any((time := time_of(text, day_first=order)) and time.tzinfo for order in (True, False)):
            raise CofailError(
                f"{request.place}: give the zone of '{shorten(text)}' as an offset from UTC, such as +01:00."
            )
    return []


def _is_element(grid: Grid, names: Names, text: str) -> bool:
    try:
        return all(find_member(grid, name, hints=False) for name in names.plain([text]))
    except CofailError:
        return False


def span_of(calendar: Calendar, start: str, end: str) -> tuple[int, int]:
    """Find the first and the last snapshot of a period that someone has typed."""
    times = {role: text for role, text in (("start", start), ("end", end)) if text}
    periods = _Periods([Wanted("The request", (), times, "Not added", ())], calendar, None)
    if periods.problems:
        raise CofailError(periods.problems[0])
    return periods.found[0][:2]


def _naive(time: datetime) -> datetime:
    return time.replace(tzinfo=None)


class _Periods:
    """The periods of all requests, under one order of day and month."""

    def __init__(self, wanted: Sequence[Wanted], calendar: Calendar | None, day_first: bool | None) -> None:
        self._day_first, self.problems = day_first, list[str]()
        self.found: list[tuple[int, int, int | None, int | None, bool]] = []
        for request in wanted:
            try:
                self.found.append(self._in_snapshots(request, calendar) if calendar else self._in_minutes(request))
            except CofailError as error:
                self.problems.append(f"{request.place}: {error}")

    def _read(self, request: Wanted, role: str) -> Span:
        """A date stands for its whole day, and a time for that instant."""
        text = request.times[role]
        if not (time := time_of(text, day_first=self._day_first)):
            raise CofailError(
                f"the {role} '{shorten(text)}' is neither a time such as 2024-03-01 08:00 nor the number of a snapshot."
            )
        return time, time if _HAS_CLOCK.search(text) else time + DAY

    def _span(self, request: Wanted) -> Span:
        start, end = self._read(request, "start")[0], self._read(request, "end")[1]
        if (end <= start) if end.tzinfo and start.tzinfo else _naive(end) <= _naive(start):
            raise _backwards(request)
        return start, end

    def _in_minutes(self, request: Wanted) -> tuple[int, int, None, None, bool]:
        if not request.times.keys() >= {"start", "end"}:
            return 0, 2**40, None, None, False
        if all(_is_number(request.times[role]) for role in ("start", "end")):
            first, last = int(request.times["start"]), int(request.times["end"])
            if last < first:
                raise _backwards(request)
            return first, last, None, None, False
        first, stop = ((_naive(time) - datetime.min) // timedelta(minutes=1) for time in self._span(request))
        return first, stop - 1, None, None, False

    def _in_snapshots(self, request: Wanted, calendar: Calendar) -> tuple[int, int, int | None, int | None, bool]:
        if missing := [role for role in ("start", "end") if role not in request.times]:
            raise CofailError(f"'{shorten(request.name)}' has no {missing[0]}.")
        start, end, labels = request.times["start"], request.times["end"], calendar.labels
        numbers = {role: self._number(text, calendar) for role, text in request.times.items()}
        uncovered = CofailError(
            f"the snapshots do not cover all of {shorten(start)} to {shorten(end)}. "
            f"There are {count(len(labels), 'snapshot')}, numbered from 0, between {labels[0]} and {labels[-1]}."
        )
        first, last = numbers["start"], numbers["end"]
        if first is None and last is None and calendar.times:
            span = self._span(request)
            if not calendar.covers(*span, found := calendar.overlapping(*span)):
                raise uncovered
            first, last = int(found[0]), int(found[-1])
        elif first is None or last is None:
            how = (
                "both as times, or both as numbers"
                if calendar.times
                else "as numbers, since the snapshots have no times"
            )
            raise CofailError(f"give the start and the end {how}.")
        elif last < first:
            raise _backwards(request)
        elif last >= len(labels):
            raise uncovered
        earliest, latest = (self._bound(request, role, numbers.get(role), calendar) for role in ("earliest", "latest"))
        if (len(labels) - 1 if latest is None else latest) - (earliest or 0) < last - first:
            raise CofailError(
                f"'{shorten(request.name)}' does not fit between its earliest start and its latest end, "
                "within the snapshots."
            )
        by_day = numbers["start"] is None and not (_HAS_CLOCK.search(start) or _HAS_CLOCK.search(end))
        return first, last, earliest, latest, by_day

    @staticmethod
    def _number(text: str, calendar: Calendar) -> int | None:
        if _is_number(text):
            return int(text)
        return calendar.labels.index(text) if not calendar.times and text in calendar.labels else None

    def _bound(self, request: Wanted, role: str, number: int | None, calendar: Calendar) -> int | None:
        if role not in request.times or number is not None:
            return number if number is None or role == "earliest" else min(number, len(calendar) - 1)
        start, end = self._read(request, role)
        if not calendar.times:
            raise CofailError(f"give the {role} as a number, since the snapshots have no times.")
        if role == "earliest":
            before = calendar.overlapping(datetime.min.replace(year=2, tzinfo=start.tzinfo), start)
            return int(before.max(initial=-1)) + 1
        return (
            int(
                calendar.overlapping(end, datetime.max.replace(year=9998, tzinfo=end.tzinfo)).min(initial=len(calendar))
            )
            - 1
        )


def _is_number(text: str) -> bool:
    """A date such as 20240301 is none."""
    return text.isascii() and text.isdecimal() and len(text) < 8


def _backwards(request: Wanted) -> CofailError:
    start, end = (shorten(request.times[role]) for role in ("start", "end"))
    return CofailError(f"'{shorten(request.name)}' ends at {end}, which is not after its start at {start}.")
