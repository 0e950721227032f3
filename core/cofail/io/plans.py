"""An outage plan as a planner keeps it: a table with a row for each element of each request."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from pathlib import Path

from cofail.errors import CofailError
from cofail.io.lists.entry import same_name
from cofail.io.source import File, SizeLimits
from cofail.io.tables import workbooks
from cofail.io.tables.roles import header_of
from cofail.io.tables.sheets import Day, Row, Sheet
from cofail.io.text import as_name
from cofail.model.names import shorten
from cofail.model.words import listing

TIMES = ("start", "end", "earliest", "latest")
MOST_REQUESTS = 5000

_HEADERS = {
    "name": "name request requestname requestid outage outagename outageid job ticket id auftrag",
    "element": "element elements equipment link branch line asset facility betriebsmittel leitung",
    "start": "start startdate plannedstart outagestart begin first from von beginn starttime",
    "end": "end enddate plannedend outageend finish last until to bis ende endtime",
    "earliest": "earliest earlieststart notbefore frühestens",
    "latest": "latest latestend latestfinish notafter spätestens",
    "from_bus": "frombus fbus bus0",
    "to_bus": "tobus tbus bus1",
    "circuit": "circuit ckt",
}
"""Of two headers for one role, the earlier word wins."""
_ROLES = {word: (role, rank) for role, words in _HEADERS.items() for rank, word in enumerate(words.split())}
_KINDS = {"generator": "gen:", "gen": "gen:", "transformer": ""}
_CLOCK = re.compile(r"(?i)\d{1,2}(:?\d\d(:\d\d)?)? ?([ap]\.?m\.?)?")
_MIDNIGHT = " 00:00:00"


@dataclass(frozen=True)
class Wanted:
    """A request as it was written."""

    name: str
    elements: tuple[tuple[str, str], ...]
    """Each with its place in the file."""
    times: Mapping[str, str]
    place: str
    rows: tuple[int, ...]
    """Its positions among the table's rows."""


@dataclass(frozen=True)
class PlanTable:
    sheet: Sheet
    at: Mapping[str, int]
    """The column of each role. `start_clock` and `end_clock` hold the time of day, where it has its own column."""

    @classmethod
    def of(cls, name: str, header: list[str], rows: list[Row], line_word: str = "row") -> "PlanTable":
        return _table(Sheet(name, header, rows, line_word))

    @classmethod
    def empty(cls) -> "PlanTable":
        header = ["name", "element", "start", "end"]
        return cls(Sheet("the plan", header, [], "row"), {role: at for at, role in enumerate(header)})

    @property
    def unused(self) -> list[int]:
        return [at for at in range(len(self.sheet.header)) if at not in {*self.at.values(), *self._further}]

    @cached_property
    def _further(self) -> dict[int, str]:
        """The further columns of elements, each with the prefix that its header stands for."""
        keys = [header_of(title).key.rstrip("0123456789") for title in self.sheet.header]
        kinds = {at: "" if _ROLES.get(key, "-")[0] == "element" else _KINDS.get(key) for at, key in enumerate(keys)}
        return {at: kind for at, kind in kinds.items() if kind is not None and at not in self.at.values()}

    @property
    def notes(self) -> list[str]:
        unused = [shorten(self.sheet.header[at], 30) for at in self.unused if self.sheet.header[at]]
        note = f"These columns of {self.sheet.name} are kept, and play no part in the study: {listing(unused, 12)}."
        return [*self.sheet.notes, *[note] * bool(unused)]

    def requests(self) -> list[Wanted]:
        """Rows of one name form one request. A row with neither a name nor times goes on with the row above."""
        found: dict[str, Wanted] = {}
        name = ""
        for position, row in enumerate(self.sheet.rows):
            place, elements = self.sheet.place(row), self._elements(row)
            times = {role: text for role in TIMES if (text := self._time(row, role))}
            is_continued = name and not times and self.at.keys() >= {"name", "start"}
            name = self._cell(row, "name") or (name if is_continued else " + ".join(elements))
            if not elements:
                raise CofailError(f"{place}: the request names no element.")
            key = same_name(name)
            if not self._cell(row, "name") and not is_continued and key in found:
                key = same_name(name := f"{name} ({self.sheet.line_word} {row[0]})")
            known = found.get(key) or Wanted(name, (), times, place, ())
            if differing := [role for role in times if known.times.get(role, times[role]) != times[role]]:
                raise CofailError(
                    f"{place}: the {differing[0]} of '{shorten(name)}' differs from that in {known.place}. "
                    "Rows of one name are out together. Give each period a name of its own."
                )
            found[key] = replace(
                known,
                elements=(*known.elements, *((element, place) for element in elements)),
                times={**times, **known.times},
                rows=(*known.rows, position),
            )
            if len(found) > MOST_REQUESTS:
                raise CofailError(f"{self.sheet.name} has more than the limit of {MOST_REQUESTS:,} requests.")
        return list(found.values())

    def with_period(self, rows: Sequence[int], start: str, end: str) -> "PlanTable":
        """Give the same table with another period in these rows."""
        changed = list(self.sheet.rows)
        for position in rows:
            line, cells = changed[position][0], list(changed[position][1])
            for role, text in (("start", start), ("end", end)):
                cells[self.at[role]] = text
                if (clock := self.at.get(f"{role}_clock")) is not None:
                    cells[self.at[role]], _, cells[clock] = text.partition(" ")
            changed[position] = line, cells
        return replace(self, sheet=replace(self.sheet, rows=changed))

    def with_rows(self, rows: Sequence[int]) -> "PlanTable":
        return replace(self, sheet=replace(self.sheet, rows=[self.sheet.rows[position] for position in rows]))

    def with_request(self, element: str, start: str, end: str) -> "PlanTable":
        """Add a row, and the columns that it needs. The request is named after its element."""
        missing = [role for role in ("name", "element", "start", "end") if role not in self.at]
        at = {**self.at, **{role: len(self.sheet.header) + k for k, role in enumerate(missing)}}
        rows = [(line, [*cells, *[""] * len(missing)]) for line, cells in self.sheet.rows]
        names, cells = (
            {same_name(request.name) for request in self.requests()},
            [""] * (len(self.sheet.header) + len(missing)),
        )
        numbered = (f"{element} ({n})" for n in count(2))
        cells[at["name"]] = next(name for name in chain([element], numbered) if same_name(name) not in names)
        cells[at["element"]] = element
        rows.append((max((line for line, _ in rows), default=0) + 1, cells))
        table = PlanTable(replace(self.sheet, header=[*self.sheet.header, *missing], rows=rows), at)
        return table.with_period([len(rows) - 1], start, end)

    def _cell(self, row: Row, role: str) -> str:
        return as_name(str(row[1][self.at[role]])) if role in self.at else ""

    def _elements(self, row: Row) -> list[str]:
        start, end, circuit = (self._cell(row, role) for role in ("from_bus", "to_bus", "circuit"))
        cells = [("" if start or end else self._cell(row, "element"), "")]
        cells += [(as_name(str(row[1][at])), kind) for at, kind in self._further.items()]
        named = [
            [kind * (":" not in part) + part.strip() for part in re.split(r";| \+ ", cell) if part.strip()]
            for cell, kind in cells
        ]
        first = [f"{name}/{circuit}" if circuit and not {"/", ":"} & set(name) else name for name in named[0]]
        return [*[f"{start}-{end}/{circuit}".rstrip("/")] * bool(start or end), *first, *chain(*named[1:])]

    def _time(self, row: Row, role: str) -> str:
        text, clock = self._cell(row, role), self._cell(row, f"{role}_clock")
        clock = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", clock)
        text = f"{re.sub(r'[ T]00:00(:00)?$', '', text)} {clock}" if clock else text
        if role in self.at and re.search(r"(?i)utc|gmt", self.sheet.header[self.at[role]]):
            text = re.sub(r"(?<=[ T])\d\d?:\d\d(:\d\d)?$", r"\g<0>Z", text)
        return re.sub(r"(?i)(?<=\d) ?\(?(UTC|GMT)\)?$", "Z", text)


def plan_from_path(path: object) -> PlanTable:
    if not isinstance(path, str | os.PathLike):
        raise CofailError(f"A plan is the path of a file, or a list of mappings, not {type(path).__name__}.")
    if not (found := Path(path).expanduser()).is_file():
        raise CofailError(f"The plan {found} is not a file.")
    return read_plan(File.at(found, SizeLimits()), SizeLimits())


def plan_of(plan: object) -> PlanTable:
    """Take a path, a frame, or a mapping for each request. A frame whose times are all midnight holds dates."""
    if isinstance(plan, PlanTable):
        return plan
    rows = plan.to_dict("records") if hasattr(plan, "to_dict") else plan
    if not (isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)):
        return plan_from_path(plan)

    def text(value: object) -> str:
        if isinstance(value, list | tuple):
            return "; ".join(map(str, value))
        return "" if value is None or str(value) in ("nan", "NaT", "<NA>") else str(value)

    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[text(row.get(key)) for key in header] for row in rows]
    is_by_day = hasattr(plan, "to_dict") and not any(
        re.search(r" (?!00:00:00)\d\d:\d\d", c) for row in cells for c in row
    )
    cells = [[cell.removesuffix(_MIDNIGHT) for cell in row] for row in cells] if is_by_day else cells
    return PlanTable.of("the plan", list(map(str, header)), list(enumerate(cells, 1)))


def read_plan(file: File, limits: SizeLimits) -> PlanTable:
    sheets = workbooks.sheets_of(file, limits, is_plan_header) or [Sheet(file.name, [], [])]
    plans = [
        sheet
        for sheet in sheets
        if any(role in ("element", "from_bus", "start") for role, _ in map(_role, sheet.header))
    ]
    if len(plans) > 1:
        raise CofailError(f"{listing([sheet.name for sheet in plans])} could each hold requests. Put all on one sheet.")
    sheet = (plans or sheets)[0]
    others = [other.name for other in sheets if other is not sheet]
    notes = [f"These sheets are not used: {listing(others)}."] * bool(others)
    rows = [
        (line, [c.removesuffix(_MIDNIGHT) if isinstance(c, Day) else str(c) for c in cells])
        for line, cells in sheet.rows
    ]
    return _table(replace(sheet, rows=rows, notes=notes))


def is_plan_header(cells: Sequence[str]) -> bool:
    roles = {role for role, _ in map(_role, cells[:100])}
    return bool(roles & {"element", "from_bus"}) and bool(roles & {"start", "name"})


def _role(title: str) -> tuple[str, int]:
    header = header_of(title)
    return _ROLES.get(header.key) or _ROLES.get(header.key.removesuffix("utc")) or ("", 0)


def _table(sheet: Sheet) -> PlanTable:
    if sheet.fault:
        raise CofailError(sheet.fault)
    at: dict[str, int] = {}
    keys = [header_of(title).key for title in sheet.header]
    roles = list(map(_role, sheet.header))
    if sum(role == "start" for role, _ in roles) > 1 and {"from", "to"} <= set(keys):
        buses = {"from": ("from_bus", 9), "to": ("to_bus", 9)}
        roles = [buses.get(key, role) for key, role in zip(keys, roles, strict=True)]
    for column, (role, _) in sorted(enumerate(roles), key=lambda item: item[1]):
        if role in ("start", "end") and role in at:
            if not all(_CLOCK.fullmatch(cell) for cell in sheet.column(column) if cell):
                titles = listing([f"'{shorten(sheet.header[k])}'" for k in (at[role], column)])
                raise CofailError(f"{sheet.name}: {titles} could each be the {role}. Rename or delete one of the two.")
            role = f"{role}_clock"
        if role:
            at.setdefault(role, column)
    if "element" not in at and not {"from_bus", "to_bus"} <= at.keys():
        raise CofailError(f"{sheet.name} is no outage plan. It needs the columns name, element, start and end.")
    if not sheet.rows:
        raise CofailError(f"{sheet.name} has a header and no requests.")
    return PlanTable(sheet, at)
