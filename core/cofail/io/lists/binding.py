"""Find what the names of a list mean in a grid, where that depends on the grid."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cofail.errors import UnknownNameError
from cofail.io.lists import changes
from cofail.io.lists.entry import Entry, same_name
from cofail.model.contingency import equipment_at, find_member
from cofail.model.grid import Grid
from cofail.model.names import find_link, find_node, shorten, suggest, switched_off, tidied, with_sections
from cofail.model.words import listing

_BUS_NAME = re.compile("«(.*?)»")
_DATE = re.compile(r"(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[-. ]+\d+")
"""A spreadsheet turns a link such as 6-5 into a date."""
_KINDS = ("gen", "generator", "unit", "machine", "bus", "node", "line", "link", "branch", "transformer", "trafo")
_PREFIXES = ("@", "bus:", "gen:", "line:", "load:", "shunt:", "hvdc:", "end:", "close:", "load-change:", "gen-change:")
_EVERY = {
    "every-load": ("load", "load:.*"),
    "every-gen": ("generator", ".*"),
    "every-shunt": ("fixed shunt", "shunt:{bus}(/(?!S).*)?"),
    "every-swshunt": ("switched shunt", "shunt:{bus}(/S.*)?"),
    "every-anyshunt": ("shunt", "shunt:.*"),
}
"""For `KIND:BUS`: what that stands for, and the pattern of the names."""


def bound(grid: Grid, entries: Iterable[Entry]) -> list[Entry]:
    """Give the entries with plain names for their elements. An entry that is in doubt gets a `problem` instead.

    In a table with no header, this also decides whether a row's first cell is its name, and joins rows of one name.
    """
    names, entries = Names(grid), list(entries)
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
            entry = replace(entry, elements=names.plain(entry.elements))
        except UnknownNameError as error:
            entry = Entry(entry.name or ", ".join(entry.elements), (), entry.problem or str(error))
        found[key] = found[key].followed_by(entry) if key in found else entry
    return list(found.values())


class Names:
    """What the names in a list or in a file of monitored elements mean in one grid."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def is_element(self, text: str) -> bool:
        """Say whether the text names an element, or plainly tries to."""
        if text.lower().startswith(_PREFIXES) or text in switched_off(self._grid):
            return True
        if text in self._grid.network.hvdc.ids or self._is_member(text):
            return True
        return bool(re.fullmatch(r"\d+-\d+(/&?\w+)?", tidied(text)))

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
            f"{self._grid.name} has no {self._grid.words.link} '{shorten(text)}', "
            "and it is not clear whether this is a mistyped "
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

    def plain(self, elements: Iterable[str]) -> tuple[str, ...]:
        """Give the names by which `find_member` knows these elements."""
        found = [part for element in elements for part in self._parts(self.with_ids(element))]
        has_changes = any(part.startswith(changes.KINDS) for part in found)
        return tuple(changes.in_megawatts(self._grid, found) if has_changes else found)

    def with_ids(self, element: str) -> str:
        return _BUS_NAME.sub(lambda found: self._bus(found[1]), element)

    def link_rows(self, branch: str) -> list[int]:
        """Find the network's rows for a branch, which may be out of service."""
        grid, rows = self._grid, []
        for name in self.plain([branch]):
            try:
                rows += grid.network.in_service.link_rows[list(find_member(grid, name, hints=False).links)].tolist()
            except UnknownNameError:
                if (off := switched_off(grid).get(name, switched_off(grid).get(tidied(name)))) not in self._rows:
                    raise
                rows.append(self._rows[off])
        return rows

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        return {name: row for row, name in enumerate(self._grid.network.links.ids)}

    def _parts(self, element: str) -> list[str]:
        kind, _, name = element.partition(":")
        if element in self._rows:
            return [element]
        if known := self._grid.network.source_ids:
            own, at, level = name.partition("@")
            element = known.get(element) or (f"{kind}:{known[own]}{at}{level}" if own in known else element)
            kind, _, name = element.partition(":")
        if element in self._grid.network.hvdc.ids:
            return [f"hvdc:{element}"]
        if kind == "gen" and re.fullmatch(r"@\d{1,18}", name):
            return [self._generator(int(name[1:]))]
        if kind in _EVERY:
            return self._every(kind, name)
        if kind == "close" and "&" in name:
            return [f"close:{section}" for section in self._sections(name)]
        if kind == "shunt" and not self._is_member(element) and self._is_member(switched := element.replace("/", "/S")):
            return [switched]
        find = {"winding": self._winding, "side": self._side, "dcline": self._dc_line, "any": self._any}.get(kind)
        return [find(name)] if find else with_sections(self._grid, element)

    def _is_member(self, name: str) -> bool:
        with suppress(UnknownNameError):
            return bool(find_member(self._grid, name, hints=False))
        return False

    def _sections(self, line: str) -> list[str]:
        links, (ends, _, circuit) = self._grid.network.links, line.partition("/")
        spellings = line, f"{'-'.join(ends.split('-')[::-1])}/{circuit}"
        return [name for name, whole in zip(links.ids, links.section_of, strict=True) if whole in spellings] or [line]

    def _every(self, kind: str, bus: str) -> list[str]:
        """List all equipment of one kind at a bus, with its further parts BUS:NODE and its second busbars."""
        grid, (noun, pattern) = self._grid, _EVERY[kind]
        nodes = [find_node(grid, bus), *self._further_parts.get(bus, ())]
        if noun == "generator":
            names = [f"gen:{grid.generator_ids[k]}" for k in np.flatnonzero(np.isin(grid.generators.node, nodes))]
        else:
            names = [member.name for node in nodes for member in equipment_at(grid, node)]
        if found := [name for name in names if re.fullmatch(pattern.format(bus=re.escape(bus)), name)]:
            return found
        raise UnknownNameError(f"Bus {bus} has no {noun} in service.")

    @cached_property
    def _further_parts(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for node, name in enumerate(self._grid.node_ids):
            found[self._grid.nodes.busbar_of[node] or name.rpartition(":")[0]].append(node)
        return dict(found)

    def _side(self, text: str) -> str:
        """Find the end of a link that stands in one of PowSyBl's voltage levels."""
        grid, (name, _, level) = self._grid, text.rpartition("@")
        link = find_link(grid, name)
        ends = [
            grid.node_ids[k] for k in (grid.links.start[link], grid.links.end[link]) if grid.nodes.levels[k] == level
        ]
        if len(ends) != 1:
            raise UnknownNameError(f"It is not clear which end of {shorten(name)} stands in '{shorten(level)}'.")
        return f"end:{name}@{ends[0]}"

    def _dc_line(self, text: str) -> str:
        """Find an HVDC line by its buses, as `FROM-TO/ID`."""
        lines, ids, (buses, _, own) = self._grid.network.hvdc, self._grid.network.nodes.ids, text.partition("/")
        ends = zip(lines.ids, lines.start, lines.end, strict=True)
        found = [name for name, start, end in ends if {ids[start], ids[end]} == set(buses.split("-"))]
        if len(found) != 1 and own not in found:
            raise UnknownNameError(f"{self._grid.name} has no single HVDC line that fits '{shorten(text)}'.")
        return f"hvdc:{own if own in found else found[0]}"

    def _any(self, name: str) -> str:
        """Find the element with this id, whatever its kind. PowSyBl's ids are unique among all kinds."""
        spellings = (prefix + name for prefix in ("", "gen:", "load:", "shunt:", "hvdc:", "windings:", "bus:"))
        return next(filter(self._is_member, spellings), name)

    @cached_property
    def _buses(self) -> dict[str, list[int]]:
        nodes, found = self._grid.network.nodes, defaultdict(list)
        for row, name in enumerate(nodes.names):
            # The further parts of a split bus, which are named BUS:NODE, repeat its name. So does a second busbar.
            if name and not (nodes.internal[row] or nodes.busbar_of[row]) and ":" not in nodes.ids[row]:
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
