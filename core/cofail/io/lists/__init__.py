"""Read contingency lists: tables, the lists of PSS/E, PowerWorld, PowSyBl and MATPOWER, or Python values.

A list is read without a grid. `expanded` and `bound` later find what its rules and its names mean in one.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from cofail.errors import CofailError
from cofail.io.attachments import MOST_BYTES, Attachment, attached
from cofail.io.lists.binding import bound
from cofail.io.lists.entry import Entry, category_in
from cofail.io.source import File, SizeLimits
from cofail.io.text import decode
from cofail.model.grid import Grid

__all__ = ["Entry", "bound", "category_in", "entries_of", "expanded", "read_list", "read_lists"]

MOST_FROM_RULES = 200_000
"""The most contingencies that the rules of one list may stand for."""


def entries_of(source: Any, subsystems: Attachment | None = None) -> tuple[Entry, ...]:
    """Read the entries of a file, of a mapping from names to groups, or of a sequence of groups and `Path`s."""
    if isinstance(source, str | os.PathLike):
        file = attached(source)
        entries, known = read_list(file.data, Path(file).name), subsystems or file.beside
        return (_definitions([known.data]), *entries) if known and any(entry.rule for entry in entries) else entries
    if not isinstance(source, Iterable):
        raise CofailError(f"A contingency list is a path, a mapping or a list, not {type(source).__name__}.")
    named = source.items() if isinstance(source, Mapping) else ((None, group) for group in source)
    found: list[Entry] = []
    for name, group in named:
        if isinstance(group, Entry | os.PathLike):
            found += [group] if isinstance(group, Entry) else entries_of(group, subsystems)
            continue
        elements = tuple(map(str, group if isinstance(group, Iterable) and not isinstance(group, str) else [group]))
        found.append(Entry(" + ".join(elements) if name is None else str(name), elements))
    return tuple(found)


def read_lists(files: Sequence[tuple[str, bytes]]) -> tuple[Entry, ...]:
    """Read several files as one list. A `.con` file takes the `.sub` file of its own name, or else all of them."""
    subsystems = {PurePath(name).stem.lower(): data for name, data in files if name.lower().endswith(".sub")}
    found: list[Entry] = []
    for name, data in files:
        if not name.lower().endswith(".sub"):
            entries, own = read_list(data, name), subsystems.get(PurePath(name).stem.lower())
            if subsystems and any(entry.rule for entry in entries):
                found.append(_definitions([own] if own else subsystems.values()))
            found += entries
    return tuple(found) or (_definitions(subsystems.values()),)


def _definitions(files: Iterable[bytes]) -> Entry:
    return Entry("subsystems", (), subsystems="".join(decode(data) + "\n" for data in files))


def expanded(grid: Grid, entries: Sequence[Entry], most: int = MOST_FROM_RULES) -> Sequence[Entry]:
    """Put its contingencies in the place of each rule."""
    if not any(entry.rule or entry.subsystems for entry in entries):
        return entries
    from cofail.io.lists.rules import expand

    return tuple(expand(grid, entries, most))


def read_list(data: bytes, name: str) -> tuple[Entry, ...]:
    # The readers are imported here, since most screens read no list.
    from cofail.io.archives import is_workbook
    from cofail.io.lists import con, contab, delimited, powerworld, powsybl
    from cofail.io.matpower.changes import is_change_table

    if len(data) > MOST_BYTES:
        raise CofailError(f"{name} is larger than the limit of {MOST_BYTES >> 20} MB.")
    suffix = PurePath(name).suffix.lower()
    if suffix in (".sub", ".mon"):
        option = "--subsystems" if suffix == ".sub" else "--monitor"
        raise CofailError(f"{name} is no contingency list. Give it with {option}.")
    if is_workbook(file := File(name, data)):
        found = delimited.read_workbook(file, SizeLimits())
    elif "\0" in (text := decode(data)):
        raise CofailError(f"{name} is not text. A contingency list is a CSV, .xlsx, .con, .aux, .json or .m file.")
    elif suffix == ".json" or re.match(r"\s*(\[\s*)?\{", text):
        found = powsybl.read_json(text, name)
    elif suffix == ".aux" or re.search(r"(?im)^[ \t]*(<SUBDATA|(DATA *\( *Contingency|Contingency *\(Name))", text):
        found = powerworld.read_aux(text, name)
    elif suffix == ".m" or is_change_table(text):
        found = contab.read_contab(text, name)
    elif suffix == ".con" or re.search(r"(?im)^[ \t]*END[ \t]*$", text):
        found = con.read_con(text, name)
    else:
        found = delimited.read_csv(text, name)
    if not found:
        raise CofailError(f"{name} holds no contingencies.")
    return tuple(found)
