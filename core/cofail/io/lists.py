"""Read contingency lists: CSV, PSS/E `.con`, or Python values. Names are resolved later, against a grid."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cofail.errors import CofailError
from cofail.io.text import decode
from cofail.model.names import shorten

_MAX_BYTES = 64 * 2**20

_HEADERS = {
    "name": {"name", "contingency", "contingencyname", "case", "group", "label", "id"},
    "type": {"type", "kind", "elementtype"},
    "from": {"from", "frombus", "bus0"},
    "to": {"to", "tobus", "bus1"},
    "circuit": {"circuit", "ckt", "circuitid"},
    "link": {"link", "links", "element", "elements", "branch", "line", "failed", "outage"},
    "bus": {"bus", "node"},
    "gen": {"gen", "generator", "machine", "unit"},
    "comment": {"comment", "note", "notes", "description"},
}
_TYPES = {"": "", "transformer": "", **dict.fromkeys(_HEADERS["link"], "")}
_TYPES |= {word: f"{kind}:" for kind in ("bus", "gen") for word in _HEADERS[kind]}


@dataclass(frozen=True)
class Entry:
    name: str
    elements: tuple[str, ...]
    """Each a link's name, `bus:NODE`, `gen:ID`, or `windings:I-J-K/CIRCUIT`."""
    problem: str = ""
    """Why it cannot be modelled."""


def entries_of(source: Any) -> tuple[Entry, ...]:
    """From a path, a mapping of names to groups, or groups alone."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            with path.open("rb") as file:
                return read_list(file.read(_MAX_BYTES + 1), path.name)
        except OSError as error:
            raise CofailError(f"{path} cannot be read: {error.strerror}.") from None
    if not isinstance(source, Iterable):
        raise CofailError(f"A contingency list is a path, a mapping or a list, not {type(source).__name__}.")
    named = source.items() if isinstance(source, Mapping) else ((None, group) for group in source)
    found = []
    for name, group in named:
        if isinstance(group, Entry):
            found.append(group)
            continue
        elements = tuple(map(str, group if isinstance(group, Iterable) and not isinstance(group, str) else [group]))
        found.append(Entry(" + ".join(elements) if name is None else str(name), elements))
    return tuple(found)


def read_list(data: bytes, name: str) -> tuple[Entry, ...]:
    if len(data) > _MAX_BYTES:
        raise CofailError(f"{name} is larger than the limit of {_MAX_BYTES >> 20} MB.")
    text = decode(data)
    if "\0" in text:
        raise CofailError(f"{name} is not text. A contingency list is a CSV or a PSS/E .con file.")
    is_con = name.lower().endswith(".con") or re.search(r"(?im)^[ \t]*END[ \t]*$", text)
    if not (found := _read_con(text, name) if is_con else _read_csv(text, name)):
        raise CofailError(f"{name} holds no contingencies.")
    return tuple(found)


def _read_csv(text: str, name: str) -> list[Entry]:
    first = next((line for line in text.splitlines() if line.strip() and not line.startswith("#")), "")
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first.count), strict=True, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise CofailError(f"{name}, line {reader.line_num}: {error}.") from None
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
    if not rows:
        return []
    roles = [_role(cell) for cell in rows[0][1]]
    if not any(roles) or any(re.match(r"\S+[-:]\d|@\d", cell) for cell in rows[0][1]):
        return [Entry("", tuple(filter(None, row))) for _, row in rows]
    for role, cell in zip(roles, rows[0][1], strict=True):
        if cell and not role:
            raise CofailError(
                f"{name}, line {rows[0][0]}: the column '{shorten(cell)}' is not known. The columns are name, "
                "type, element, link, bus, generator, from, to, circuit and comment."
            )
    # Rows of one name form one group.
    groups: dict[str | int, Entry] = {}
    for line, row in rows[1:]:
        entry = _entry(roles, row, line)
        known = groups.get(entry.name or line, Entry(entry.name, ()))
        groups[entry.name or line] = Entry(entry.name, known.elements + entry.elements, known.problem or entry.problem)
    return [
        Entry(e.name or " + ".join(e.elements) or f"line {key}", e.elements, e.problem) for key, e in groups.items()
    ]


def _role(cell: str) -> str:
    word = re.sub(r"[\W_]", "", cell.lower())
    return next((role for w in (word, word.rstrip("0123456789")) for role, known in _HEADERS.items() if w in known), "")


def _entry(roles: list[str], row: list[str], line: int) -> Entry:
    cells = [(role or "link", cell) for role, cell in zip(roles + [""] * len(row), row, strict=False) if cell]
    single = dict(cells)
    name, kind = single.get("name", ""), single.get("type", "").lower()
    if kind not in _TYPES:
        return Entry(name, (), f"Line {line}: the type '{shorten(kind)}' is not link, bus or generator.")
    starts, ends, circuits = (
        [row[k] if k < len(row) else "" for k, r in enumerate(roles) if r == role] for role in ("from", "to", "circuit")
    )
    elements = []
    for k in range(max(len(starts), len(ends))):
        start, end, circuit = (part[k] if k < len(part) else "" for part in (starts, ends, circuits))
        if bool(start) != bool(end):
            return Entry(name, (), f"Line {line}: a link needs both its ends.")
        if start:
            elements.append(f"{start}-{end}" + f"/{circuit}" * bool(circuit))
    for role, cell in cells:
        if role in ("link", "bus", "gen"):
            prefix = _TYPES[kind] if role == "link" else f"{role}:"
            elements += [prefix + part.strip() for part in re.split(r";| \+ ", cell) if part.strip()]
    return Entry(name, tuple(elements))


def _read_con(text: str, name: str) -> list[Entry]:
    import powerio

    try:
        module = powerio.parse(text.encode(), format="psse-con", name="list.con")
        data = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        raise CofailError(f"{name}: {shorten(str(error).rpartition('error: ')[2], 200)}.") from None
    found = [_case(case) for case in data.get("cases", ())]
    for rule in data.get("automatic", ()):
        title = f"{rule['order']} {rule['target']} in subsystem {rule['subsystem']}".upper()
        found.append(Entry(title, (), "A rule over a subsystem is not expanded. Screen all single or double outages."))
    for kept in data.get("retained", ()):
        why = "It stands after the file's last END." if kept["after_end"] else "The statement is not understood."
        found.append(Entry(f"line {kept['line']}: {shorten(kept['text'])}", (), why))
    return found


def _case(case: dict[str, Any]) -> Entry:
    elements = []
    for action in case.get("actions", ()):
        match action["kind"]:
            case "open_branch":
                elements.append(f"{action['from']}-{action['to']}/{action['circuit']}")
            case "open_three_winding":
                elements.append(f"windings:{'-'.join(map(str, action['buses']))}/{action['circuit']}")
            case "disconnect_bus":
                elements.append(f"bus:{action['bus']}")
            case "remove_machine":
                elements.append(f"gen:{action['bus']}/{action['id']}")
            case other:
                what = action.get("text") or other.replace("_", " ") + f" at bus {action.get('bus')}" * (
                    "bus" in action
                )
                why = f"'{shorten(what)}' cannot be modelled: only outages of links, generators and buses can."
                return Entry(case["name"], (), why)
    return Entry(case["name"], tuple(elements))
