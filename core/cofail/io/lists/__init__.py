"""Read contingency lists: CSV, PSS/E `.con`, MATPOWER change tables, or Python values.

A list is read without a grid. `bound` later finds what its names mean in one.
"""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cofail.errors import CofailError
from cofail.io.lists.binding import bound
from cofail.io.lists.delimited import read_csv
from cofail.io.lists.entry import Entry
from cofail.io.text import decode

__all__ = ["Entry", "bound", "entries_of", "read_list"]

_MAX_BYTES = 64 * 2**20


def entries_of(source: Any) -> tuple[Entry, ...]:
    """Read the entries of a file, of a mapping from names to groups, or of a sequence of groups."""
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
    from cofail.io.lists.con import read_con  # imported here, since most screens read no list
    from cofail.io.lists.contab import read_contab
    from cofail.io.matpower.changes import is_change_table

    if len(data) > _MAX_BYTES:
        raise CofailError(f"{name} is larger than the limit of {_MAX_BYTES >> 20} MB.")
    text = decode(data)
    if "\0" in text:
        raise CofailError(f"{name} is not text. A contingency list is a CSV, a .con or a MATPOWER .m file.")
    if name.lower().endswith(".m") or is_change_table(text):
        found = read_contab(text, name)
    elif name.lower().endswith(".con") or re.search(r"(?im)^[ \t]*END[ \t]*$", text):
        found = read_con(text, name)
    else:
        found = read_csv(text, name)
    if not found:
        raise CofailError(f"{name} holds no contingencies.")
    return tuple(found)
