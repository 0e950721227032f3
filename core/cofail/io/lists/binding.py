"""Find what the names of a list mean in a grid, where that depends on the grid."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

from cofail.errors import UnknownNameError
from cofail.io.lists.delimited import same_name
from cofail.io.lists.entry import Entry
from cofail.model.contingency import find_member
from cofail.model.grid import Grid
from cofail.model.names import shorten, suggest, switched_off, tidied
from cofail.model.words import listing

_BUS_NAME = re.compile("«(.*?)»")
_DATE = re.compile(r"(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[-. ]+\d+")
"""A spreadsheet turns a link such as 6-5 into a date."""
_KINDS = ("gen", "generator", "unit", "machine", "bus", "node", "line", "link", "branch", "transformer", "trafo")


def bound(grid: Grid, entries: Iterable[Entry]) -> list[Entry]:
    """Give the entries with plain names for their elements. An entry that is in doubt gets a `problem` instead.

    In a table with no header, this also decides whether a row's first cell is its name, and joins rows of one name.
    """
    names, entries = _Names(grid), list(entries)
    is_mixed = any(not entry.name and names.is_element(entry.elements[0]) for entry in entries if entry.elements)
    found: dict[str | int, Entry] = {}
    for number, entry in enumerate(entries):
        key: str | int = number
        if not entry.name and len(entry.elements) > 1 and not names.is_element(first := entry.elements[0]):
            if names.may_be_mistyped(first) or (is_mixed and re.search(r"\d", first)):
                entry = Entry("", entry.elements, names.doubt(first))
            else:
                entry, key = Entry(first, entry.elements[1:]), same_name(first)
        try:
            entry = Entry(entry.name, tuple(map(names.plain, entry.elements)), entry.problem)
        except UnknownNameError as error:
            entry = Entry(entry.name or ", ".join(entry.elements), (), entry.problem or str(error))
        known = found.get(key, Entry(entry.name, ()))
        found[key] = known.followed_by(entry)
    return list(found.values())


class _Names:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def is_element(self, text: str) -> bool:
        """Say whether the text names an element, or plainly tries to."""
        if text.lower().startswith(("@", "bus:", "gen:", "line:")) or text in switched_off(self._grid):
            return True
        if text in self._grid.network.hvdc.ids:
            return True
        with suppress(UnknownNameError):
            return bool(find_member(self._grid, text, hints=False))
        return bool(re.fullmatch(r"\d+-\d+(/\w+)?", tidied(text)))

    def may_be_mistyped(self, text: str) -> bool:
        """A mistyped element must not pass for the row's name, since the rest of the row would be solved without it."""
        text = tidied(text[:80]).casefold()
        letters = _letters(text)
        if not text[:1].isalpha() or re.search(r"\d\D+\d", text) or _DATE.fullmatch(text) or text in self._links:
            return True
        ends = text.partition("/")[0].split("-")
        if len(ends) == 2 and not self._nodes.isdisjoint(ends) and max(map(len, ends)) <= self._longest_node:
            return True
        if any(text[:k] + text[k : k + 2][::-1] + text[k + 2 :] in self._links for k in range(len(text))):
            return True  # two neighbouring letters are swapped
        # One slip of the finger, or a letter for the digit that it resembles.
        if any(text[:k] + digit + text[k + 1 :] in self._links for k in range(len(text)) for digit in ("", *"015")):
            return True
        if re.search(r"[\d:]", text):
            is_kind = any(kind.startswith(letters) or sorted(kind) == sorted(letters) for kind in _KINDS)
            return is_kind or ":" in text or bool(difflib.get_close_matches(letters, [*_KINDS, *self._stems], 1, 0.75))
        return bool(difflib.get_close_matches(text, self._worded_links, 1, 0.75))

    def doubt(self, text: str) -> str:
        return (
            f"{self._grid.name} has no link '{shorten(text)}', and it is not clear whether this is a mistyped "
            "element or the name of the contingency. If the first column holds names, add the header line 'name,link'."
        )

    @cached_property
    def _links(self) -> set[str]:
        return {name.casefold() for name in self._grid.network.links.ids}

    @cached_property
    def _stems(self) -> set[str]:
        return set(map(_letters, self._links)) - {""}

    @cached_property
    def _worded_links(self) -> list[str]:
        return [name for name in self._links if _letters(name)]

    @cached_property
    def _nodes(self) -> set[str]:
        return {name.casefold() for name in self._grid.node_ids}

    @cached_property
    def _longest_node(self) -> int:
        return max(map(len, self._nodes))

    def plain(self, element: str) -> str:
        if element in self._grid.network.hvdc.ids and element not in self._grid.network.links.ids:
            raise UnknownNameError(f"{shorten(element)} is an HVDC line, which cannot be part of a contingency.")
        element = _BUS_NAME.sub(lambda found: self._bus(found[1]), element)
        if found := re.fullmatch(r"gen:@(\d{1,18})", element):
            return self._generator(int(found[1]))
        return self._winding(element.removeprefix("winding:")) if element.startswith("winding:") else element

    @cached_property
    def _buses(self) -> dict[str, list[int]]:
        nodes, found = self._grid.network.nodes, defaultdict(list)
        for row, name in enumerate(nodes.names):
            # The further parts of a split bus, which are named BUS:NODE, repeat its name.
            if name and not nodes.internal[row] and ":" not in nodes.ids[row]:
                found[" ".join(name.casefold().split())].append(row)
        return dict(found)

    def _bus(self, text: str) -> str:
        """Find a bus by its name. PSS/E may put the base voltage after the name, with or without a blank."""
        nodes, name = self._grid.network.nodes, text.casefold()
        if not (rows := self._buses.get(name, [])):
            for at in (at for at in range(1, min(len(name), 80)) if re.fullmatch(r"\d+\.?\d*|\.\d+", name[at:])):
                named = self._buses.get(name[:at].strip(), [])
                rows = rows + [row for row in named if math.isclose(nodes.kv[row], float(name[at:]), rel_tol=5e-3)]
        if len(rows) > 1:
            raise UnknownNameError(
                f"The name '{shorten(text)}' fits several buses: {listing([nodes.ids[row] for row in rows])}. "
                "Add the base voltage after the name, or give the bus number."
            )
        if not rows and text not in nodes.ids:
            raise UnknownNameError(f"{self._grid.name} has no bus named '{shorten(text)}'.{suggest(text, nodes.names)}")
        return nodes.ids[rows[0]] if rows else text

    def _generator(self, row: int) -> str:
        units = self._grid.network.generators
        if not 1 <= row <= len(units):
            raise UnknownNameError(f"{self._grid.name} has no generator in row {row}. It has {len(units):,} rows.")
        if row - 1 not in self._grid.network.in_service.generator_rows:
            raise UnknownNameError(f"Generator {units.ids[row - 1]} (row {row}) is already out of service.")
        return f"gen:{units.ids[row - 1]}"

    def _winding(self, name: str) -> str:
        """Find the winding of the three-winding transformer `I-J-K/CIRCUIT` that stands at bus I."""
        grid, bus = self._grid, name.partition("-")[0]
        for link in find_member(grid, f"windings:{name}").links:
            if grid.node_ids[grid.links.start[link]].partition(":")[0] == bus:
                return grid.link_ids[link]
        raise UnknownNameError(f"The winding of transformer {shorten(name)} at bus {bus} is already out of service.")


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))
