"""A visitor's contingency list. Like an uploaded grid, it is kept under a token and for a stated time."""

import re
from collections.abc import Sequence

from cofail.frontend.grids import (
    MOST_FROM_RULES,
    CofailError,
    Entry,
    Grid,
    Opened,
    bound,
    expanded,
    find_member,
    read_lists,
)
from cofail.frontend.words import listing
from cofail_app.hosting import memory, quotas, storage
from cofail_app.hosting.configuration import MB, settings
from cofail_app.state import ac, reader, stored
from cofail_app.state.query import Query
from cofail_app.state.stored import Files
from cofail_app.state.uploads import is_token, new_token
from cofail_app.tasks import reading

SCREEN_OPTIONS = (
    "order",
    "new_only",
    "with_generators",
    "ac_all",
    *ac.KEYS,
    "relieve",
    "max_relieved",
    "secure",
    "max_units",
    "actions",
    "storm",
    "trip",
    "reschedule",
)
"""What to screen and in which model, what relief may do, where a storm is and what trips, and whether to seek a
schedule. A saved study keeps them."""

_MOST_ENTRIES, _MOST_ELEMENTS = 20_000, 100_000
_LARGEST_MB = 20
"""The memory of a list at those limits."""
_SMALL = 2**13
"""A list of more bytes is read in a process of its own."""


def read(files: Files) -> tuple[Entry, ...]:
    """Read one or more files as one list."""
    if (size := sum(len(data) for _, data in files)) > (most := settings().upload_mb / 4) * MB:
        raise CofailError(f"{name_of(files)} is larger than this site's limit of {most:g} MB for a list.")
    # A MATPOWER table is a program, and a workbook is an archive.
    if settings().local or (size <= _SMALL and not any(b"=" in data or data.startswith(b"PK") for _, data in files)):
        return read_lists(files)
    return reader.in_child(reading.read_entries, files=files)


def name_of(files: Files) -> str:
    return listing([name for name, _ in files], 3)


def contingencies(grid: Grid, entries: Sequence[Entry]) -> Sequence[Entry]:
    """Expand a list's rules, as far as this site allows."""
    memory.expect(_LARGEST_MB * any(entry.rule for entry in entries))
    return expanded(grid, entries, MOST_FROM_RULES if settings().local else _MOST_ENTRIES)


def keep(name: str, entries: tuple[Entry, ...]) -> str:
    """Keep a list, and give its token."""
    if len(entries) > _MOST_ENTRIES and not settings().local:
        raise CofailError(f"{name} has {len(entries):,} entries, and this site takes {_MOST_ENTRIES:,}.")
    if (n := sum(len(entry.elements) for entry in entries)) > _MOST_ELEMENTS and not settings().local:
        raise CofailError(f"{name} names {n:,} elements in all, and this site takes {_MOST_ELEMENTS:,}.")
    token, data = new_token(), stored.write_list(name, entries)
    quotas.take(f"list:{token}", [len(data)], settings().upload_hours * 3600)
    storage.uploads().write(f"list:{token}", data)
    return token


def is_list_file(name: str, data: bytes) -> bool:
    """Whether a file is a contingency list, or the subsystems for one, whatever the grid."""
    if name.lower().endswith(".json"):
        head = data[:2000].replace(b"\0", b"")
        return bool(re.search(rb'"(contingencies|contingencyLists|identifiers|elements)"\s*:\s*\[\s*\{', head))
    return bool(re.search(r"(?i)\.(con|sub|aux)$|^contab.*\.m$", name))


def fits(name: str, data: bytes, grid: Grid, *, expected: bool) -> bool:
    """Say whether a table is a list, in that most of its first rows name elements of the grid.

    A table of `from` and `to` could be a grid as well, so it is a list only where a list is `expected`.
    """
    if not re.search(r"(?i)\.(csv|tsv|txt|xlsx)$", name) or (not expected and re.search(rb"(?i)from|bus0", data[:200])):
        return False
    try:
        tried = bound(grid, read([(name, data)])[:20])
    except CofailError:
        return False
    return 2 * sum(_is_known(grid, entry) for entry in tried) >= len(tried)


def _is_known(grid: Grid, entry: Entry) -> bool:
    try:
        return bool([find_member(grid, name, hints=False) for name in entry.elements[:20]])
    except CofailError:
        return False


def options_of(query: Query) -> dict[str, str]:
    """Give the options that a saved study keeps. Only `actions` may be repeated."""
    found = {key: query.get(key) for key in SCREEN_OPTIONS} | {"actions": ",".join(query.all("actions"))}
    return {key: value for key, value in found.items() if value}


def address_of(opened: Opened) -> dict[str, str]:
    """Give the parameters for the screen that a study holds. Its list is kept as an uploaded list is."""
    found = {key: value for key, value in opened.screen.items() if key in SCREEN_OPTIONS}
    if "storm" in found:
        found["tool"] = "cascade"
    if opened.contingencies:
        name, rows = opened.contingencies
        found["list"] = keep(name, tuple(Entry(*row) for row in rows))
    return found


def opened(query: Query) -> tuple[str, tuple[Entry, ...]] | None:
    """Give the file name and the entries of the list that the address names."""
    if not (token := query.get("list")):
        return None
    found = storage.uploads().read(f"list:{token}") if is_token(token) else None
    if found is None:
        query.problems.append("This contingency list has expired or was deleted. Open the file again.")
        return None
    memory.expect(_LARGEST_MB * (len(found) > _SMALL // 4))
    return stored.read_list(found)


def delete(token: str) -> None:
    storage.uploads().delete(f"list:{token}")
    quotas.give_back(f"list:{token}")
