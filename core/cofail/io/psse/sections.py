"""A RAW file as sections of records of fields."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from cofail.errors import GridError
from cofail.io.source import Limits
from cofail.model.names import shorten

REVISIONS = (32, 33, 34, 35)

_ORDER = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer", "area"),
    *("two-terminal DC", "VSC DC", "impedance correction", "multi-terminal DC", "multi-section line", "zone"),
    *("inter-area transfer", "owner", "FACTS", "switched shunt", "GNE", "induction machine", "substation"),
)
_SINCE = {"switching device": 34, "induction machine": 33, "substation": 34}
_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+))?\s*+(,|/.*)?""")


class Line:
    """A field that is left out, or left empty between two commas, has its default."""

    __slots__ = ("fields", "place")

    def __init__(self, text: str, place: str) -> None:
        self.place, self.fields, at = place, list[str](), 0
        while at < len(text):
            found = _FIELD.match(text, at)
            assert found
            if found.end() == at:
                raise GridError(f"{place}: a quotation mark is not closed.")
            value = found[1] if found[1] is not None else found[2] if found[2] is not None else found[3]
            if value is not None or found[4] == ",":
                self.fields.append((value or "").strip())
            at = found.end()

    def text(self, at: int, default: str = "") -> str:
        return (self.fields[at] if at < len(self.fields) else "") or default

    def number(self, at: int, name: str, default: float | None = None) -> float:
        if not (text := self.text(at)):
            if default is None:
                raise GridError(f"{self.place}: {name} is missing.")
            return default
        try:
            value = float(text.upper().replace("D", "E").replace("_", " "))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            raise GridError(f"{self.place}: {name} is '{shorten(text)}', which is not a number.")
        return value

    def code(self, at: int, name: str, default: int | None = None, allowed: range | None = None) -> int:
        value = self.number(at, name, default)
        if value != int(value) or (allowed and int(value) not in allowed):
            wanted = f"from {allowed[0]} to {allowed[-1]}" if allowed else "a whole number"
            raise GridError(f"{self.place}: {name} is {value:g}, and must be {wanted}.")
        return int(value)

    def on(self, at: int, default: int = 1) -> bool:
        return bool(self.code(at, "the status", default, range(2)))

    def bus(self, at: int) -> str:
        """A minus sign only marks the metered end."""
        return str(abs(self.code(at, "the bus number")))


@dataclass(frozen=True)
class Substation:
    head: Line
    nodes: list[Line]
    switches: list[Line]
    terminals: list[Line]


class Raw:
    """`records[section]` lists each record's lines."""

    def __init__(self, text: str, name: str, limits: Limits) -> None:
        self.name, self._limits = name, limits
        limits.count(text.count("\n") // 5, name)
        self._lines = ((n, line) for n, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!"))
        self._section, self._waiting, self.ended = "header", list[Line](), False
        self._read_header()
        self.records: dict[str, list[list[Line]]] = {section: [] for section in _ORDER}
        self.substations: list[Substation] = []
        for section in _ORDER:
            if self.revision >= _SINCE.get(section, 0) and not self.ended:
                self._section = section
                self._read_section(section)
        self._section = ""
        while not self.ended and (line := self._next()):
            if line.fields[0].upper() not in ("Q", "0"):
                raise GridError(f"{line.place}: there is data after the last section of revision {self.revision}.")
            self.ended = line.fields[0] != "0"

    def lines(self, section: str) -> list[Line]:
        return [record[0] for record in self.records[section]]

    def _read_header(self) -> None:
        header = self._require()
        if header.code(0, "IC", 0):
            raise GridError(f"{self.name} holds changes to another case (IC = 1), not a case of its own.")
        self.base = header.number(1, "SBASE", 100)
        self.revision = header.code(2, "the revision", 0)
        if self.revision not in REVISIONS:
            found = f"is revision {self.revision}" if self.revision else "names no revision, so is revision 30 or older"
            raise GridError(f"{self.name} {found} of PSS/E RAW. cofail reads 32 to 35: export it as one of those.")
        if self.base <= 0:
            raise GridError(f"{header.place}: SBASE is {self.base:g}, and must be above 0.")
        for _title in range(2):
            next(self._lines, None)
        first = self._require()
        if self.revision >= 34 and not first.fields[0].strip("0")[:1].isdigit():
            while first.fields[0] != "0":  # system-wide settings of the solver
                first = self._require()
        else:
            self._waiting.append(first)

    def _next(self) -> Line | None:
        if self._waiting:
            return self._waiting.pop()
        for number, text in self._lines:
            if (line := Line(text, f"{self.name}, line {number}")).fields:
                return line
        return None

    def _require(self) -> Line:
        if line := self._next():
            return line
        raise GridError(f"{self.name} is cut short: it ends in its {self._section} data, with no closing Q.")

    def _until_zero(self) -> Iterator[Line]:
        while (line := self._require()).fields[0] != "0":
            if line.fields[0].upper() == "Q" and len(line.fields) == 1:
                self.ended = True
                return
            yield line

    def _read_section(self, section: str) -> None:
        for line in self._until_zero():
            if section == "substation":
                self.substations.append(Substation(line, *(list(self._until_zero()) for _ in range(3))))
                continue
            if section == "GNE":
                raise GridError(f"{line.place}: cofail cannot model GNE devices, and will not drop them.")
            record = [line]
            if section == "impedance correction" and self.revision >= 34:
                # Points run on over lines, until one of three zeros.
                while any(record[-1].number(k, "a factor", 0) for k in range(len(record[-1].fields))[-3:]):
                    record.append(self._require())
            else:
                record += [self._require() for _ in range(_further_lines(section, line))]
            self.records[section].append(record)
            self._limits.count(len(self.records[section]), f"{self.name}: the {section} data")


def _further_lines(section: str, first: Line) -> int:
    if section == "transformer":
        return 4 if first.code(2, "K", 0) else 3
    if section == "multi-terminal DC":
        return sum(first.code(k, "a count of records", None, range(1000)) for k in (1, 2, 3))
    return 2 if section in ("two-terminal DC", "VSC DC") else 0
