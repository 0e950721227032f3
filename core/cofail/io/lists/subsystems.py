"""PSS/E's subsystems, which are sets of buses, and the branches inside such a set or at its edge."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.errors import UnknownNameError
from cofail.io.lists.binding import Names
from cofail.io.lists.statements import NUMBER, Statement, bus_of, statements, value
from cofail.model.grid import Grid
from cofail.model.names import area_named, shorten, suggest

_RANGES = {"BUSES": "BUS", "AREAS": "AREA", "ZONES": "ZONE", "OWNERS": "OWNER", "KVRANGE": "KV"}
_SELECTOR = rf"(?:{'|'.join(_RANGES)}) {NUMBER} {NUMBER}|KV {NUMBER}|(?:BUS|AREA|ZONE|OWNER) \S+"
_PART = re.compile(
    rf"(?i)(?:(?P<skip>(?:SKIP|EXCEPT) )?(?P<selector>{_SELECTOR})|(?:SUB)?SYSTEM (?P<name>\S+)|(?P<end>END)"
    rf"|(?P<block>JOIN|PARTICIPATE)(?: (?!{_SELECTOR})\S+)?|SCALE .*)(?: |$)"
)


@dataclass
class _Definition:
    groups: list[list[str]] = field(default_factory=list)
    """A bus belongs if it fits any group. In a group it must fit one selector of each kind."""
    skipped: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Selection(NamedTuple):
    nodes: Bools
    """For all the network's nodes, in service or not."""
    problems: list[str]
    """Why buses may be missing from it."""


def _definitions(text: str) -> dict[str, _Definition]:
    found, known, block = dict[str, _Definition](), _Definition(), ""
    is_open = False
    for statement in statements(text):
        at = 0
        while at < len(statement.text):
            part = _PART.match(statement.text, at)
            if block == "PARTICIPATE" and not (part and part["end"]):  # its shares do not choose any bus
                break
            if not part or not (is_open or part["name"] or part["end"]):
                known.problems.append(_not_understood(statement))
                break
            at = part.end()
            if part["name"]:
                is_known = (name := value(part["name"]).casefold()) in found
                known, is_open, block = found.setdefault(name, _Definition()), True, ""
                known.problems += [f"The .sub file defines '{shorten(name)}' twice."] if is_known else []
            elif part["end"]:
                is_open, block = is_open and bool(block), ""
            elif part["block"]:
                block = part["block"].upper()
                known.groups.append([])
            elif part["selector"]:
                known.groups += [] if block or part["skip"] else [[]]
                (known.skipped if part["skip"] else known.groups[-1]).append(part["selector"])
    if is_open:
        known.problems.append("The last subsystem of the .sub file has no END, so the file may be cut short.")
    return found


def _not_understood(statement: Statement) -> str:
    return f"Line {statement.line} of the .sub file is not understood: {statement.shown}."


class Subsystems:
    """The subsystems of a `.sub` file, in one grid."""

    def __init__(self, grid: Grid, text: str) -> None:
        self._grid, self._defined, self._names = grid, _definitions(text), Names(grid)
        self._found: dict[str, Selection] = {}

    def select(self, scope: str) -> Selection:
        """Find the buses of a text such as `SUBSYSTEM WEST`, `AREA 2` or `KVRANGE 100 400`."""
        if scope not in self._found:
            kind, _, name = scope.partition(" ")
            is_subsystem = kind.upper().endswith("SYSTEM")
            self._found[scope] = self._selection(
                self._definition(value(name)) if is_subsystem else _Definition([[scope]])
            )
            if not (self._found[scope].nodes.any() or self._found[scope].problems):
                self._found[scope].problems.append(self._empty(scope))
        return self._found[scope]

    def _definition(self, name: str) -> _Definition:
        if name.casefold() in self._defined:
            return self._defined[name.casefold()]
        if self._defined:
            why = f"The .sub file has no subsystem '{shorten(name)}'.{suggest(name, self._defined)}"
        else:
            why = (
                f"The subsystem '{shorten(name)}' needs a .sub file. Put one of the same name beside this file, or "
                "give it with --subsystems. On a page, drop both files together."
            )
        return _Definition(problems=[why])

    def _selection(self, known: _Definition) -> Selection:
        nodes, problems = np.zeros(len(self._grid.network.nodes), dtype=bool), list(known.problems)
        for group in filter(None, known.groups):
            by_kind: dict[str, Bools] = {}
            for selector in group:
                kind, fitting = self._fitting(selector)
                by_kind[kind] = by_kind[kind] | fitting if kind in by_kind else fitting
                problems += [] if kind == "KV" or fitting.any() else [self._empty(selector)]
            nodes |= np.logical_and.reduce(list(by_kind.values()))
        for selector in known.skipped:
            nodes &= ~self._fitting(selector)[1]
        return Selection(nodes, problems)

    def _empty(self, scope: str) -> str:
        return f"No bus of {self._grid.name} fits {Statement(0, scope).shown}."

    def _fitting(self, selector: str) -> tuple[str, Bools]:
        word, *values = selector.split()
        kind, texts = _RANGES.get(word.upper(), word.upper()), [value(token) for token in values]
        if all(re.fullmatch(NUMBER, text) for text in texts):
            numbers = self._numbers[kind]
            return kind, (numbers > float(texts[0]) - 1e-6) & (numbers < float(texts[-1]) + 1e-6)
        try:
            name = self._names.with_ids(bus_of(values[0])) if kind == "BUS" else texts[0]
        except UnknownNameError:
            name = texts[0]
        name = (kind == "AREA" and area_named(self._grid, name)) or name
        return kind, np.array(self._labels.get(kind, "")) == np.broadcast_to(name, len(self._grid.network.nodes))

    @cached_property
    def _labels(self) -> dict[str, tuple[str, ...]]:
        nodes = self._grid.network.nodes
        return {"BUS": buses_of(self._grid), "AREA": nodes.areas, "ZONE": nodes.zones, "OWNER": nodes.owners}

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        numbers = {
            kind: np.array([float(text) if text.isdecimal() else math.nan for text in texts])
            for kind, texts in self._labels.items()
        }
        return numbers | {"KV": self._grid.network.nodes.kv}


def buses_of(grid: Grid) -> tuple[str, ...]:
    """Give the bus of each node. The further parts of a split bus are named BUS:NODE, or are second busbars."""
    nodes = grid.network.nodes
    names = (first or own for first, own in zip(nodes.busbar_of, nodes.ids, strict=True))
    return tuple(bus if (bus := name.partition(":")[0]).isdecimal() else name for name in names)


class Branches:
    """The branches as PSS/E counts them: a multi-section line is one, and so is a three-winding transformer."""

    def __init__(self, grid: Grid) -> None:
        nodes, links, buses = grid.network.nodes, grid.network.links, buses_of(grid)
        parts, ends = defaultdict[str, list[int]](list), defaultdict[str, set[int]](set)
        for row, (start, end) in enumerate(zip(links.start.tolist(), links.end.tolist(), strict=True)):
            if stars := [node for node in (start, end) if nodes.ids[node].startswith("star:")]:
                name, pair = f"windings:{nodes.ids[stars[0]].removeprefix('star:')}", {start, end} - {stars[0]}
            elif buses[start] != buses[end]:
                name, pair = links.section_of[row] or links.ids[row], {start, end}
            else:  # a switch within one bus
                continue
            parts[name].append(row)
            ends[name] ^= pair  # two sections meet at each dummy bus, which so drops out
        self.names, self.rows = list(parts), list(parts.values())
        self.ends = np.array([(sorted(ends[name] or {0}) * 3)[:3] for name in parts], dtype=np.intp).reshape(-1, 3)
        """Three nodes for each branch. A branch with two ends repeats one."""
        self._lowest = self.ends[np.arange(len(parts)), np.nan_to_num(nodes.kv[self.ends]).argmin(axis=1)]
        self._is_star = np.array([name.startswith("windings:") for name in parts], dtype=bool)

    def inside(self, nodes: Bools, *, by_low_voltage: bool = False) -> Bools:
        """With `by_low_voltage`, a three-winding transformer is inside if its bus of the lowest voltage is."""
        return nodes[self.ends].all(axis=1) | (by_low_voltage & self._is_star & nodes[self._lowest])

    def ties(self, nodes: Bools, others: Bools | None = None) -> Bools:
        """Mark the branches from these nodes to the others, which by default are all the rest."""
        beyond = ~nodes if others is None else others
        return np.logical_and(nodes[self.ends].any(axis=1), beyond[self.ends].any(axis=1))
