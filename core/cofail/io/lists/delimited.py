"""Contingency lists as tables, with or without a header."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

from cofail.errors import CofailError
from cofail.io.lists.entry import Entry, category_in, same_name
from cofail.io.source import File, SizeLimits
from cofail.io.tables import workbooks
from cofail.io.tables.sheets import without_spread_text
from cofail.io.text import STATED_DELIMITER, as_name, find_delimiter, plain
from cofail.model.names import shorten

_HEADERS = {
    "name": {"name", "contingency", "contingencyname", "case", "group", "label", "id"},
    "type": {"type", "kind", "elementtype"},
    "from": {"from", "frombus", "bus0"},
    "to": {"to", "tobus", "bus1"},
    "circuit": {"circuit", "ckt", "circuitid"},
    "link": {"link", "links", "element", "elements", "branch", "line", "failed", "outage"},
    "bus": {"bus", "node"},
    "gen": {"gen", "generator", "machine", "unit"},
    "load": {"load"},
    "shunt": {"shunt"},
    "hvdc": {"hvdc", "hvdcline", "dcline"},
    "category": {"category", "cat", "class", "kategorie", "tplcategory", "nerccategory", "eventcategory"},
    "comment": {"comment", "comments", "note", "notes", "remark", "remarks", "description"},
}
_NAMING = ("contingency", "contingencyname", "name", "label", "case", "group", "id")
"""Of several columns that group the rows alike, the first of these gives the name."""
_KINDS = ("bus", "gen", "load", "shunt", "hvdc")
_TYPES = {"": "", "transformer": "", **dict.fromkeys(_HEADERS["link"], "")}
_TYPES |= {word: f"{kind}:" for kind in _KINDS for word in _HEADERS[kind]}

_ELEMENT = re.compile(r"(?:\w+ ?[-:] ?\d+(?:/\w+)?|@\d+)(?: ?[;+].*)?")
_NUMBERED = ("from", "to", "circuit", *_KINDS)
_LOOK_AT = 20
_NOTES = re.compile(r"(?i)notes?|read ?me|info\w*|about|legend|comments?|remarks?|hinweise?|notizen|cover")

_Row = tuple[int, list[str]]


def read_csv(text: str, name: str) -> list[Entry]:
    return _entries(_rows(plain(text), name), name)


def read_workbook(file: File, limits: SizeLimits) -> list[Entry]:
    """Read every sheet but one of notes. A sheet named like P1 gives its entries that category."""
    found = []
    for title, cells in workbooks.read(file, limits).items():
        filled = (without_spread_text(row) for row in cells if any(row[1]) and not _is_comment(row[1]))
        rows = [(line, [" ".join(cell.split()) for cell in row]) for line, row in filled]
        if not _NOTES.fullmatch(title) or any(_ELEMENT.fullmatch(cell) for _, row in rows for cell in row):
            entries = _entries(rows, f"{file.name}: {title}")
            found += [replace(entry, category=entry.category or category_in(title)) for entry in entries]
    return found


def _entries(rows: list[_Row], name: str) -> list[Entry]:
    if (at := _header_at(rows)) is None:
        return [Entry("", tuple(filter(None, row))) for _, row in rows]
    (line, header), roles = rows[at], [_role(cell) for cell in rows[at][1]]
    for role, cell in zip(roles, header, strict=True):
        if cell and not role:
            raise CofailError(
                f"{name}, line {line}: the column '{shorten(cell)}' is not known. The columns are name, "
                "category, type, element, link, bus, generator, load, shunt, hvdc, from, to, circuit and comment."
            )
    body = [item for item in rows[at + 1 :] if item[1] != header]
    naming = _naming_column(header, roles, [row for _, row in body], f"{name}, line {line}")
    roles = ["comment" if role == "name" and k != naming else role for k, role in enumerate(roles)]
    groups: dict[str | int, Entry] = {}
    for line, row in body:
        category = next((cell for role, cell in zip(roles, row, strict=False) if role == "category"), "")
        entry = replace(_entry(roles, row, line), category=category)
        if not entry.name and any(isinstance(key, str) for key in islice(reversed(groups), 1)):
            why = (
                f"Line {line} has no name, so it may belong to the contingency above it or stand alone. "
                "Give the row the name of its contingency."
            )
            entry = replace(entry, problem=entry.problem or why)
        known = groups.get(key := same_name(entry.name) or line, Entry(entry.name, ()))
        groups[key] = known.followed_by(entry)
    return [replace(e, name=e.name or " + ".join(e.elements) or f"line {key}") for key, e in groups.items()]


def _naming_column(header: list[str], roles: list[str], rows: list[list[str]], place: str) -> int | None:
    """Choose the column whose names join rows into one contingency. The wrong one would split a multiple outage."""
    words = [_word(cell).rstrip("0123456789") for cell in header]
    names = {
        at: [same_name(as_name("".join(row[at : at + 1]))) for row in rows]
        for at, role in enumerate(roles)
        if role == "name"
    }
    ranked = sorted((at for at in names if any(names[at])), key=lambda at: (_NAMING.index(words[at]), header[at]))
    if len(ranked) < 2:
        return next(iter(ranked), None)
    best, *others = ranked
    for other in others:
        if words[other] == "id" and other and roles[other - 1] in ("to", *_KINDS) and "circuit" not in roles:
            raise CofailError(
                f"{place}: the column '{header[other]}' could name the contingency, as '{header[best]}' does, or "
                f"belong to the column '{header[other - 1]}'. Rename it 'circuit' if it numbers the circuits of a "
                "branch. Write the id of any other element in that element's own cell, as in 5/2. Otherwise, rename "
                "it 'comment'."
            )
        own, theirs = _grouping(names[best]), _grouping(names[other])
        given = list(filter(None, names[other]))
        is_clear = words[best].startswith("contingency") and not words[other].startswith("contingency")
        if own != theirs and not (is_clear and (len(set(own)) < len(own) or len(set(given)) == len(given))):
            raise CofailError(
                f"{place}: the columns '{header[best]}' and '{header[other]}' could each name the contingency, and "
                "they group the rows differently. Rows of one name fail together. Keep the column that has this "
                "name, and rename the other column 'comment'."
            )
    return best


def _grouping(names: list[str]) -> list[int]:
    """Give the first row of each row's group. A row with no name may go on with the row above."""
    first, groups = dict[str, int](), list[int]()
    for row, name in enumerate(names):
        groups.append(groups[-1] if groups and not name else first.setdefault(name, row))
    return groups


def _rows(text: str, name: str) -> list[_Row]:
    uncommented = re.sub(r"(?m)^#(?! ?\d).*\n", "", text[: 2**16])
    delimiter = find_delimiter(uncommented, lambda cells: sum(bool(_role(cell)) for cell in cells))
    stated = STATED_DELIMITER.match(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error as error:
        raise CofailError(f"{name}, line {reader.line_num}: {error}.") from None
    return [(line, row) for line, row in rows[bool(stated) :] if any(row) and not _is_comment(row)]


def _is_comment(row: list[str]) -> bool:
    """A first cell such as "#3" or "#3 feeder" is a name. Any other that starts with # makes the row a comment."""
    is_name = re.fullmatch(r"# ?\d+", row[0]) or (re.match(r"# ?\d+ ", row[0]) and any(row[1:]))
    return row[0].startswith(("```", "#")) and not is_name


def _header_at(rows: list[_Row]) -> int | None:
    """Find the header, below any title. A row that names an element is data, and no header can follow it."""
    for at, (_, cells) in enumerate(rows[:_LOOK_AT]):
        if all(_role(cell) for cell in cells if cell) and any(_role(cell) not in ("", "name") for cell in cells):
            return at
        if any(map(_ELEMENT.fullmatch, cells)):
            break
    is_partly_known = rows and any(map(_role, rows[0][1])) and not any(map(_ELEMENT.fullmatch, rows[0][1]))
    return 0 if is_partly_known else None


def _word(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _role(cell: str) -> str:
    word = _word(cell)
    return next((role for w in (word, word.rstrip("0123456789")) for role, known in _HEADERS.items() if w in known), "")


def _entry(roles: list[str], row: list[str], line: int) -> Entry:
    row = [
        as_name(cell) if role in _NUMBERED else cell for role, cell in zip(roles + [""] * len(row), row, strict=False)
    ]
    cells = [(role or "link", cell) for role, cell in zip(roles + [""] * len(row), row, strict=False) if cell]
    single = dict(cells)
    name, kind = single.get("name", ""), single.get("type", "").lower().replace(" ", "")
    if kind not in _TYPES:
        return Entry(
            name, (), f"Line {line}: the type '{shorten(kind)}' is not link, bus, generator, load, shunt or hvdc."
        )
    types = [cell.lower().replace(" ", "") for role, cell in cells if role == "type"]
    n_named = sum(role in ("link", "from") for role, _ in cells)
    if len({_TYPES.get(own) for own in types}) > 1 or (_TYPES[kind] and len(types) < min(n_named, roles.count("type"))):
        return Entry(name, (), f"Line {line} has elements of several types. Give each a row, under the same name.")
    starts, ends, circuits = (
        [row[k] if k < len(row) else "" for k, r in enumerate(roles) if r == role] for role in ("from", "to", "circuit")
    )
    elements = []
    for k in range(max(len(starts), len(ends))):
        start, end, circuit = (part[k] if k < len(part) else "" for part in (starts, ends, circuits))
        if bool(start) != bool(end):
            return Entry(name, (), f"Line {line}: a branch needs both its buses.")
        if start and _TYPES[kind] == "hvdc:":
            elements.append(f"dcline:{start}-{end}/{circuit}")
        elif start:
            elements.append(f"{start}-{end}/{circuit}" if circuit else f"{start}-{end}")
    for role, cell in cells:
        if role in ("link", *_KINDS):
            prefix = _TYPES[kind] if role == "link" else f"{role}:"
            elements += [prefix + part.strip() for part in re.split(r";| \+ ", cell) if part.strip()]
    return Entry(name, tuple(elements))
