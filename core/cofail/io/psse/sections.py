"""The syntax of RAW files."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from cofail.errors import GridError
from cofail.io.psse.case import Line, RawCase, Substation
from cofail.io.source import SizeLimits
from cofail.io.text import count_lines, decode, lines_of
from cofail.model.names import shorten

T = TypeVar("T")

_ORDER = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer", "area"),
    *("two-terminal DC", "VSC DC", "early switched shunt", "impedance correction", "multi-terminal DC"),
    *("multi-section line", "zone", "inter-area transfer", "owner", "FACTS", "switched shunt", "GNE"),
    *("induction machine", "substation"),
)
_SINCE = {"fixed shunt": 31, "switched shunt": 31, "GNE": 32, "induction machine": 33}
_SINCE |= {"switching device": 34, "substation": 34}
_OFTEN_OMITTED = ("GNE", "induction machine", "substation")

# A name may hold a quotation mark, as in 'KING'S MILL'. So a quoted field ends only at a mark that a separator
# follows. The first pattern takes only a comma as such a separator, and the second a blank too.
_FIELDS = [
    re.compile(rf"""\s*+(?:'(.{{0,200}}?)'(?={end})|"(.{{0,200}}?)"(?={end})|([^\s,/'"]+))?\s*+(,|/.*)?""")
    for end in (r"\s*+(?:[,/]|$)", r"[\s,/]|$")
]
_PLAIN_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+))?(?=[\s,/]|$)\s*+(,|/.*)?""")
_TOUCHING_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+))?\s*+(,|/.*)?""")
_BUS_RECORD = re.compile(r"""\s*+\d++[\s,]++['"].*['"][\s,]++[\d.eE+]++[\s,]++[1-4]\s*+(?:[,/\s].*)?""")
_SECTION_END = re.compile(rb"[\n\r][ \t]*+0[ \t]*+(?=[/\n\r])")


_CLOSING = re.compile(r"(?im)^[ \t]*+0[ \t,]*+/[ \t]*+END OF ([^,\n]{1,60})")
_SPELT = {"switching device": "switching dev", "two-terminal DC": "two.term", "VSC DC": "vsc|voltage source"}
_SPELT |= {"impedance correction": "correction", "multi-terminal DC": "multi.term", "multi-section line": "multi.sec"}
_SPELT |= {"inter-area transfer": "transfer", "fixed shunt": "fixed", "branch": "branch|^line"}
_SPELT |= {"transformer": "^transformer(?! imp)", "area": "^area", "bus": "^bus"}
"""How the comment on a closing line names its section, where that is not simply by the section's name."""
_MOST_TRIES, _LARGEST_TRIED = 16, 2**19


def read_with(model: Callable[[RawCase], T], data: bytes, name: str, limits: SizeLimits) -> T:
    """Read a case and give it to `model`. Without one closing line, all later records would be misread."""
    _check_size(data, name, limits)
    reader = _Reader(text := decode(data), name)
    try:
        result = model(reader.read())
    except GridError:
        if section := reader.unclosed() or _cured_by_closing(model, reader, text, name):
            raise _not_closed(name, section) from None
        raise
    if section := reader.unclosed():
        raise _not_closed(name, section)
    return result


def _not_closed(name: str, section: str) -> GridError:
    return GridError(
        f"{name}: the line that closes the {section} data seems to be missing, so the records after it cannot be "
        f"read. Put the line '0 / END OF {section.upper()} DATA' below the last {section} record."
    )


def _cured_by_closing(model: Callable[[RawCase], object], failed: "_Reader", text: str, name: str) -> str:
    """Where no comments name the sections, try a closing line wherever the records change their length."""
    if len(text) > _LARGEST_TRIED or _CLOSING.search(text):
        return ""
    for line, section in (*failed.changes.items(), *failed.starts.items())[:_MOST_TRIES]:
        with suppress(GridError):
            model(_Reader(text, name, closed_before=line).read())
            return section
    return ""


def _check_size(data: bytes, name: str, limits: SizeLimits) -> None:
    """Refuse a huge file before any of it is parsed."""
    limits.count((n_lines := count_lines(data)) // 5, name)
    start = 0
    for found in _SECTION_END.finditer(data) if n_lines > limits.elements else ():
        limits.count(count_lines(data, start, found.end()), name, "lines in one section")
        start = found.end()
    limits.count(count_lines(data, start), name, "lines in one section")


def split(text: str, place: str) -> Line:
    """Split a line into its fields. Commas and blanks both separate fields, and a slash starts a comment."""
    for pattern in (_PLAIN_FIELD, *_FIELDS, _TOUCHING_FIELD):
        fields, at = [], 0
        while at < len(text) and (found := pattern.match(text, at)) and found.end() > at:
            value = found[1] if found[1] is not None else found[2] if found[2] is not None else found[3]
            if value is not None or found[4] == ",":
                fields.append((value or "").strip())
            at = found.end()
        if at == len(text):
            return Line(fields, place)
    raise GridError(f"{place}: a quotation mark is not closed.")


class _Reader:
    def __init__(self, text: str, name: str, closed_before: str = "") -> None:
        """`closed_before` is the place of a record, above which to assume a closing line."""
        self._closed_before, self._sections = closed_before, list[str]()
        self.starts: dict[str, str] = {}
        """The sections that have records, by the place of the first."""
        self.changes: dict[str, str] = {}
        """The sections, by the place of their first record that has another length."""
        self._name, self._section, self._waiting, self._ended = name, "header", list[Line](), False
        self._lines = ((n, line) for n, line in enumerate(lines_of(text), 1) if not line.lstrip().startswith("@!"))
        self._text = text

    def read(self) -> RawCase:
        case = self._read_header()
        for section in _ORDER:
            is_early = section == "early switched shunt"
            if self._ended or case.revision < _SINCE.get(section, 0) or (is_early and case.revision > 30):
                continue
            self._section = section.removeprefix("early ")
            self._sections.append(self._section)
            if section in _OFTEN_OMITTED and not self._peek():
                break
            self._read_section(case, self._section)
        while not self._ended and (line := self._next()):
            if line.fields[0].upper() not in ("Q", "0"):
                raise GridError(f"{line.place}: there is data after the last section of revision {case.revision}.")
            self._ended = line.fields[0] != "0"
        if not self._ended and case.revision > 30:
            case.warnings.append(
                "The file does not end with the usual line 'Q'. Its network data is complete, but if the file was cut "
                "short, any GNE devices, induction machines or substations are missing."
            )
        return case

    def unclosed(self) -> str:
        """Name a section whose closing comment is absent between its neighbours', if records may have been misread."""
        comments = _CLOSING.findall(self._text)

        def is_closed(section: str) -> bool:
            return any(re.search(_SPELT.get(section, section), comment, re.IGNORECASE) for comment in comments)

        for k, section in enumerate(self._sections[: len(comments)]):
            if not is_closed(section):
                later = _ORDER[_ORDER.index(section) + 1 :]
                is_shifted = any(re.search(_SPELT.get(other, other), comments[k], re.IGNORECASE) for other in later)
                return section if is_shifted and set(self.starts.values()) & {section, *later} else ""
        return ""

    def _read_header(self) -> RawCase:
        header = self._require()
        titles: list[str] = []
        while len(titles) < 2 and (title := next(self._lines, None)):
            if _BUS_RECORD.fullmatch(title[1]):
                self._waiting.append(split(title[1], f"{self._name}, line {title[0]}"))
                break
            titles.append(title[1])
        stated = header.code(2, "the revision", 0)
        case = RawCase.with_header(self._name, header, stated or self._guess_revision())
        if not stated:
            case.warnings.append(
                f"The header names no revision of RAW, so the file is read as revision {case.revision}."
            )
        if len(titles) < 2:
            case.warnings.append("A title line is missing below the header, so the bus data starts early.")
        first = self._peek() or self._require()
        if case.revision >= 34 and not first.fields[0].strip("0")[:1].isdigit():
            while self._require().fields[0] != "0":  # system-wide settings of the solver
                pass
        elif not first.fields[0].isdigit():
            raise GridError(
                f"{first.place}: the first bus should stand here, after the header and two title lines, but the line "
                f"starts with '{shorten(first.fields[0])}'. Remove any further title lines."
            )
        return case

    def _guess_revision(self) -> int:
        """Up to revision 30 the header has no field for the revision, but its comment often names it."""
        if named := re.search(r"(?i)PSS(?:/|\(tm\)|\(R\))?E-(\d\d)", self._text[:300].lstrip().partition("\n")[0]):
            return int(named[1])
        first = self._peek() or self._require()
        if re.search(r"(?i)(?:END OF|BEGIN) FIXED (?:BUS )?SHUNT", self._text) or len(first.fields) in (9, 13):
            return 33 if len(first.fields) > 9 else 32
        if re.search(r"(?i)TRANSFORMER ADJUSTMENT", self._text) or first.text(1) in ("1", "2", "3", "4"):
            raise GridError(
                f"{self._name} is revision 27 or older of PSS/E RAW, and cofail reads revisions 29 to 35. "
                "Export the case as one of those revisions."
            )
        return 30

    def _peek(self) -> Line | None:
        if line := self._next():
            self._waiting.append(line)
        return line

    def _next(self) -> Line | None:
        if self._waiting:
            return self._waiting.pop()
        for number, text in self._lines:
            if (line := split(text, f"{self._name}, line {number}")).fields:
                return line
        return None

    def _require(self) -> Line:
        if line := self._next():
            return line
        raise GridError(f"{self._name} is cut short: it ends in its {self._section} data, with no closing Q.")

    def _until_zero(self) -> Iterator[Line]:
        while (line := self._require()).fields[0] != "0":
            if line.place == self._closed_before:
                self._closed_before = ""
                self._waiting.append(line)
                return
            if line.fields[0].upper() == "Q" and len(line.fields) == 1:
                self._ended = True
                return
            yield line

    def _read_section(self, case: RawCase, section: str) -> None:
        for line in self._until_zero():
            if section == "substation":
                case.substations.append(Substation(line, *(list(self._until_zero()) for _ in range(3))))
                continue
            record = [line]
            (records := case.records[section]).append(record)
            if len(records) == 1:
                self.starts[line.place] = section
            elif len(line.fields) != len(records[0][0].fields) and section not in self.changes.values():
                self.changes[line.place] = section
            if section == "GNE":  # the lines of such a record cannot be counted, and the case is refused anyway
                self._ended = True
                return
            if section == "impedance correction" and case.revision >= 34:
                # The points run on over several lines, and end with three zeros.
                while any(record[-1].number(k, "a factor", 0) for k in range(len(record[-1].fields))[-3:]):
                    record.append(self._require())
            else:
                record += [self._require() for _ in range(_further_lines(section, line))]


def _further_lines(section: str, first: Line) -> int:
    if section == "transformer":
        return 4 if first.code(2, "K", 0) else 3
    if section == "multi-terminal DC":
        return sum(first.code(k, "a count of records", None, range(1000)) for k in (1, 2, 3))
    return 2 if section in ("two-terminal DC", "VSC DC") else 0
