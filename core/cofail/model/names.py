"""From what a user types to a link or node."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from cofail.errors import UnknownNameError
from cofail.model.grid import Grid, per_network
from cofail.model.network import Links, Nodes
from cofail.model.words import capital, listing

_DASHES = str.maketrans("‐‑‒–—−", "------")
_searches_left: ContextVar[int | None] = ContextVar("searches_left", default=None)


def spellings(start: str, end: str, circuit: str, first: bool, row: int) -> list[str]:
    """Every name but its id that a link answers to."""
    ends = [f"{start}-{end}", f"{end}-{start}"]
    return [*(ends if first else []), *(f"{pair}/{circuit}" for pair in ends), f"@{row}"]


def _link_spellings(nodes: Nodes, links: Links, link: int) -> list[str]:
    """A link on a second busbar also answers to the names that it had before the split."""
    start, end = links.start[link], links.end[link]
    rest = links.circuits[link], bool(links.first[link]), int(links.rows[link])
    names = spellings(nodes.ids[start], nodes.ids[end], *rest)
    if nodes.busbar_of[start] or nodes.busbar_of[end]:
        names += spellings(nodes.busbar_of[start] or nodes.ids[start], nodes.busbar_of[end] or nodes.ids[end], *rest)
    return [*names, line] if (line := _line_led_by(links, link)) else names


def _line_led_by(links: Links, link: int) -> str:
    """Give the id of the line whose first circuit this link is, if there is such a line."""
    line = links.lines[link]
    return line if line and links.ids[link].startswith(f"{line}/1") and links.lines.index(line) == link else ""


@per_network
def switched_off(grid: Grid) -> dict[str, str]:
    """The id of each link that is out of service, under every name that it answers to."""
    network, found = grid.network, dict(grid.network.unstored_links)
    for row in np.delete(np.arange(len(network.links)), network.in_service.link_rows).tolist():
        name = network.links.ids[row]
        found.update(dict.fromkeys([name, *_link_spellings(network.nodes, network.links, row)], name))
    return found


@per_network
def _link_by_id(grid: Grid) -> dict[str, int]:
    return {name: link for link, name in enumerate(grid.link_ids)}


@per_network
def _node_by_id(grid: Grid) -> dict[str, int]:
    return {name: node for node, name in enumerate(grid.node_ids)}


@per_network
def _links_by_spelling(grid: Grid) -> dict[str, list[int]]:
    found = defaultdict(list)
    for link, name in enumerate(grid.link_ids):
        kind, qualified, bare = name.partition(":")
        for spelling in {
            *_link_spellings(grid.nodes, grid.links, link),
            *([bare] if qualified and kind.isalpha() else []),
        }:
            found[spelling].append(link)
    return dict(found)


def tidied(name: str) -> str:
    """Undo what typing does to a name: other dashes, and spaces around them."""
    return re.sub(r" ?([-/]) ?", r"\1", " ".join(name.translate(_DASHES).split()))


def as_names(names: Iterable[str] | str) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def is_link_id(grid: Grid, name: str) -> bool:
    return name in _link_by_id(grid)


def find_link(grid: Grid, name: str, *, hints: bool = True) -> int:
    """The position of the link with this id, `FROM-TO[/n]` in either direction, or `@ROW`.

    `hints` adds the nearest names to the error, which takes a search through all of them.
    """
    if not isinstance(name, str):
        raise UnknownNameError(f"A link is named by text, such as '4-14' or '@7' for row 7, not by {name!r}.")
    if name in (by_id := _link_by_id(grid)):
        return by_id[name]
    tidy = tidied(name)
    for spelling in (name, name.strip(), tidy):
        if spelling in by_id:
            return by_id[spelling]
        matches = _links_by_spelling(grid).get(spelling, [])
        off = switched_off(grid).get(spelling)
        if off is not None and (off == spelling or not matches):
            raise UnknownNameError(f"{capital(grid.words.link)} {off} is already out of service in {grid.name}.")
        if len(matches) == 1:
            return matches[0]
        if matches:
            options = listing([grid.link_ids[link] for link in matches])
            raise UnknownNameError(f"'{name}' fits several {grid.words.links} of {grid.name}: {options}. Name one.")
    raise UnknownNameError(
        f"{grid.name} has no {grid.words.link} '{shorten(name)}'.{_link_hint(grid, tidy) if hints else ''}"
    )


def find_circuits(grid: Grid, name: str, *, hints: bool = True) -> tuple[int, ...]:
    """The position of the link with this name, or of all its circuits if the name is that of a whole line."""
    link = find_link(grid, name, hints=hints)
    if grid.link_ids[link] in (name, name.strip(), tidied(name)) or not (line := _line_led_by(grid.links, link)):
        return (link,)
    return tuple(k for k, other in enumerate(grid.links.lines) if other == line)


def with_sections(grid: Grid, names: Iterable[str] | str) -> list[str]:
    """Put its sections in the place of each multi-section line."""
    return [part for name in as_names(names) for part in _sections(grid).get(_as_multi_section(name), [name])]


def _as_multi_section(name: object) -> str:
    return tidied(name) if isinstance(name, str) and "&" in name else ""


@per_network
def _sections(grid: Grid) -> dict[str, list[str]]:
    found = defaultdict(list)
    for link, line in zip(grid.link_ids, grid.links.section_of, strict=True):
        if line:
            ends, _, circuit = line.partition("/")
            for spelling in (line, f"{'-'.join(ends.split('-')[::-1])}/{circuit}"):
                found[spelling].append(link)
    return dict(found)


def find_links(grid: Grid, names: Iterable[str] | str) -> tuple[int, ...]:
    """Positions in the order given. Naming a link twice is an error: a second circuit may have been meant."""
    named: dict[int, str] = {}
    for name in with_sections(grid, names):
        for link in find_circuits(grid, name):
            if link in named:
                raise UnknownNameError(
                    f"{capital(grid.words.link)} {grid.link_ids[link]} is named twice, "
                    f"as '{named[link]}' and '{name}'. "
                    "A second circuit between the same nodes ends in /2."
                )
            named[link] = name
    return tuple(named)


def find_node(grid: Grid, name: str) -> int:
    by_id = _node_by_id(grid)
    if name not in by_id:
        raise UnknownNameError(f"{grid.name} has no node '{shorten(name)}'.{suggest(name, grid.node_ids)}")
    return by_id[name]


def area_named(grid: Grid, name: str) -> str | None:
    """Find an area by its id, or else by its name, in any letter case."""
    return name if name and name in grid.nodes.areas else _areas(grid).get(" ".join(name.casefold().split()))


def area_titles(grid: Grid) -> dict[str, str]:
    """Give each area with what to call it: its id, followed by its name if it has one."""
    names = dict(sorted(set(zip(grid.nodes.areas, grid.nodes.area_names, strict=True))))
    return {area: f"{area} ({name})" if name else area for area, name in names.items() if area}


@per_network
def _areas(grid: Grid) -> dict[str, str]:
    """A name that several areas share stands for none of them."""
    pairs = sorted(set(zip(grid.nodes.areas, grid.nodes.area_names, strict=True)))
    uses = Counter(name.casefold() for _, name in pairs)
    by_name = {name.casefold(): area for area, name in pairs if name and uses[name.casefold()] == 1}
    return by_name | {" ".join(area.casefold().split()): area for area, _ in pairs if area}


@contextmanager
def few_hints(most: int = 20) -> Iterator[None]:
    """Search for the nearest names only so often. A list for another grid would take hours of such searches."""
    token = _searches_left.set(most if (left := _searches_left.get()) is None else min(left, most))
    try:
        yield
    finally:
        _searches_left.reset(token)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest names, led by a space, or nothing."""
    if (left := _searches_left.get()) is not None:
        _searches_left.set(max(left - 1, 0))
        if not left:
            return ""
    folded = {item.casefold(): item for item in known}
    near = difflib.get_close_matches(name[:80].casefold(), folded, n=4, cutoff=0.4)
    return f" Nearest: {', '.join(folded[item] for item in near)}." if near else ""


def shorten(text: str, most: int = 60) -> str:
    """Someone's input, fit to be quoted in a message."""
    return text if len(text) <= most else text[:most] + "…"


def _link_hint(grid: Grid, name: str) -> str:
    if name.startswith("@") and len(grid.links):
        return f" Its {grid.words.links} are in rows @{grid.links.rows.min()} to @{grid.links.rows.max()}."
    if (bare := name.partition(":")[2]) in _link_by_id(grid):
        return f" Nearest: {bare}. A name is qualified only where two {grid.words.links} share it."
    nodes = [_node_by_id(grid)[part] for part in name.split("/")[0].split("-")[:2] if part in _node_by_id(grid)]
    if nodes:
        touching = np.isin([grid.links.start, grid.links.end], nodes).sum(axis=0)
        best = (-touching).argsort(kind="stable")[:6]
        if near := [grid.link_ids[link] for link in best if touching[link]]:
            return f" Nearest: {', '.join(near)}."
    return suggest(name, grid.link_ids) or f" Its {grid.words.links} are named like {listing(grid.link_ids[:3])}."
