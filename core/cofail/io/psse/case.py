"""A case as sections of records of fields, whichever syntax it was written in."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from cofail.errors import GridError
from cofail.model.names import shorten

REVISIONS = range(29, 36)


@dataclass(frozen=True, slots=True)
class Line:
    """A field that is left out, or left empty between two commas, has its default."""

    fields: list[str]
    place: str

    def text(self, at: int, default: str = "") -> str:
        return (self.fields[at] if at < len(self.fields) else "") or default

    def number(self, at: int, name: str, default: float | None = None) -> float:
        if not (text := self.text(at)):
            if default is None:
                raise GridError(f"{self.place}: {name} is missing.")
            return default
        try:
            value = float(text.replace("D", "E").replace("d", "e").replace("_", " "))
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
        """Read a bus number. A minus sign only marks the metered end."""
        return str(abs(self.code(at, "the bus number")))


@dataclass(frozen=True)
class Substation:
    head: Line
    nodes: list[Line]
    switches: list[Line]
    terminals: list[Line]


@dataclass
class RawCase:
    name: str
    revision: int
    base: float
    """The system's base, in MVA."""
    is_change: bool
    """Whether the header marks the file as changes to another case."""
    transformers_by_current: bool = False
    """Whether the ratings of transformers are currents, expressed as MVA at 1 p.u. Likewise for other branches."""
    branches_by_current: bool = False
    records: dict[str, list[list[Line]]] = field(default_factory=lambda: defaultdict(list))
    """The lines of each record, by section."""
    substations: list[Substation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def with_header(cls, name: str, header: Line, revision: int) -> "RawCase":
        if revision not in REVISIONS:
            raise GridError(
                f"{name} is revision {revision} of PSS/E RAW, and cofail reads revisions {REVISIONS[0]} to "
                f"{REVISIONS[-1]}. Export the case as one of those revisions."
            )
        if (base := header.number(1, "SBASE", 100)) < 1e-9:
            raise GridError(f"{header.place}: SBASE is {base:g}, and must be above 0.")
        by_current = [revision > 30 and header.number(k, key, 0) > 0 for k, key in ((3, "XFRRAT"), (4, "NXFRAT"))]
        return cls(name, revision, base, bool(header.code(0, "IC", 0)), by_current[0], by_current[1])

    def lines(self, section: str) -> list[Line]:
        """Give the first line of each record of a section."""
        return [record[0] for record in self.records[section]]
