"""A small grid that someone is drawing. It may be empty, unbalanced or in pieces, and still has flows."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from cofail.errors import GridError
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.connectivity import components
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.model.words import Words, listing
from cofail.powerflow.dc.base import base_case
from cofail.topology.layout import positions

MAX_NODES, MAX_LINKS = 120, 200
WIDTH, HEIGHT = 8.0, 6.0
"""The sheet. A node may stand a little outside it."""

_RANGES = {
    "x": (-4.0, WIDTH + 4),
    "y": (-3.0, HEIGHT + 3),
    "injection": (-1e9, 1e9),
    "spare": (0.0, 1e9),
    "own": (0.0, 1e9),
    "kv": (0.0, 1e4),
    "is_transformer": (0, 1),
    "strength": (-1e9, 1e9),
    "rating": (0.0, 1e9),
    "shift": (-10.0, 10.0),
}


@dataclass(frozen=True)
class DraftNode:
    id: str
    x: float
    y: float
    injection: float = 0.0
    spare: float = 0.0
    """How much more the node can supply when its island runs short."""
    own: float = 0.0
    """Supply that meets the node's own demand. It moves no flow until an island has to be rebalanced."""
    kv: float = 0.0
    name: str = ""


@dataclass(frozen=True)
class DraftLink:
    start: str
    end: str
    strength: float = 1.0
    rating: float = 0.0
    """0 means unrated."""
    shift: float = 0.0
    is_transformer: int = 0


@dataclass(frozen=True)
class Draft:
    nodes: tuple[DraftNode, ...] = ()
    links: tuple[DraftLink, ...] = ()
    words: Words = field(default_factory=Words)

    def __post_init__(self) -> None:
        if len(self.nodes) > MAX_NODES or len(self.links) > MAX_LINKS:
            raise GridError(
                f"A grid that is stored in a web address can have up to {MAX_NODES} nodes and {MAX_LINKS} links."
            )
        ids = Counter(node.id for node in self.nodes)
        if any(not isinstance(name, str) or not 0 < len(name) <= 40 or n > 1 for name, n in ids.items()):
            raise GridError("Each node needs a name of its own, of up to 40 characters.")
        if any(not isinstance(node.name, str) or len(node.name) > 40 for node in self.nodes):
            raise GridError("The longer name of a node is a text of up to 40 characters.")
        for link in self.links:
            if link.start == link.end or link.start not in ids or link.end not in ids:
                raise GridError("A link must join two different nodes of the grid.")
            if isinstance(link.strength, int | float) and abs(link.strength) < 1e-9:
                raise GridError("A link cannot have strength 0. Delete it instead.")
        for item in (*self.nodes, *self.links):
            for name, value in vars(item).items():
                _check_number(name, value)

    def with_node(self, x: float, y: float) -> "Draft":
        """Add a node at the end, named by the lowest free number."""
        taken = {node.id for node in self.nodes}
        name = next(str(n) for n in count(1) if str(n) not in taken)
        return replace(self, nodes=(*self.nodes, DraftNode(name, x, y)))

    def node_at(self, x: object, y: object) -> str:
        """Name the node that stands at this very spot. The text is empty if the spot is free."""
        return next((node.id for node in self.nodes if (node.x, node.y) == (x, y)), "")

    def with_link(self, start: str, end: str) -> "Draft":
        """Add a link that is as strong as a typical link of the draft."""
        strengths = sorted(link.strength for link in self.links if 0 < link.strength < math.inf) or [1.0]
        return replace(self, links=(*self.links, DraftLink(start, end, strengths[len(strengths) // 2])))

    def without_node(self, name: str) -> "Draft":
        links = tuple(link for link in self.links if name not in (link.start, link.end))
        return replace(self, nodes=tuple(node for node in self.nodes if node.id != name), links=links)

    def without_link(self, row: int) -> "Draft":
        return replace(self, links=self.links[:row] + self.links[row + 1 :])

    def changing_node(self, name: str, **values: float) -> "Draft":
        nodes = (replace(node, **values) if node.id == name else node for node in self.nodes)  # type: ignore[arg-type]
        return replace(self, nodes=tuple(nodes))

    def changing_link(self, row: int, **values: float) -> "Draft":
        links = (replace(link, **values) if k == row else link for k, link in enumerate(self.links))  # type: ignore[arg-type]
        return replace(self, links=tuple(links))


def _check_number(name: str, value: object) -> None:
    if name not in _RANGES or (name == "strength" and value == math.inf):
        return
    low, high = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        label = "reserve" if name == "spare" else name
        raise GridError(f"The {label} must be a number from {low:,.0f} to {high:,.0f}, not {shorten(repr(value), 20)}.")


def draft_of(grid: Grid) -> Draft:
    """Copy a grid, to six digits, and fit it to the sheet. The copy splits and cascades as the grid does."""
    if len(grid.nodes) > MAX_NODES or len(grid.links) > MAX_LINKS:
        raise GridError(f"{grid.name} is too large to edit here. The limit is {MAX_NODES} nodes and {MAX_LINKS} links.")
    xy, dispatch, links = positions(grid), base_case(grid).dispatch, grid.links
    scale = 1 / max(np.ptp(xy[:, 0]) / WIDTH, np.ptp(xy[:, 1]) / HEIGHT, 1e-12)
    xy = np.round((xy - (xy.min(axis=0) + xy.max(axis=0)) / 2) * scale + [WIDTH / 2, HEIGHT / 2], 2)

    def short(value: float) -> float:
        return float(f"{value:.6g}")

    injection = np.where(np.abs(dispatch.injection) > 1e-3 * base_case(grid).tolerance, dispatch.injection, 0)
    nodes = tuple(
        DraftNode(
            name,
            float(xy[k, 0]),
            float(xy[k, 1]),
            short(injection[k]),
            short(dispatch.headroom[k]),
            short(min(dispatch.supply[k], dispatch.demand[k])),
            float(np.nan_to_num(grid.nodes.kv[k])),
            grid.nodes.names[k][:40],
        )
        for k, name in enumerate(grid.node_ids)
    )
    ratings = np.where(np.isfinite(grid.limits), grid.limits, 0)
    copied = tuple(
        DraftLink(nodes[a].id, nodes[b].id, short(strength), short(rating), short(shift), int(kind == "transformer"))
        for a, b, strength, rating, shift, kind in zip(
            links.start, links.end, links.strength, ratings, grid.shift, links.kinds, strict=True
        )
    )
    return Draft(nodes, copied, grid.words)


def grid_of_draft(draft: Draft) -> Grid:
    """Make the grid. In each island the sources are scaled alike to match the sinks, and a warning says so."""
    if not draft.nodes:
        raise GridError("This grid has no nodes yet. Add some on the Build page.")
    words, index = draft.words, {node.id: k for k, node in enumerate(draft.nodes)}
    ends = np.array([[index[link.start], index[link.end]] for link in draft.links], dtype=np.intp).reshape(-1, 2)
    n_pieces, piece = components(len(index), ends[:, 0], ends[:, 1])
    injection = np.array([node.injection for node in draft.nodes], dtype=float)
    supply, demand = (np.bincount(piece, np.maximum(sign * injection, 0)) for sign in (1, -1))
    builder = GridBuilder("your grid", words)
    if n_pieces > 1:
        builder.warn(
            f"The grid is in {n_pieces} pieces that no link joins. Each piece has to balance its own sources and sinks."
        )
    for k in range(n_pieces):
        names = [node.id for node, label in zip(draft.nodes, piece, strict=True) if label == k]
        where = "" if n_pieces == 1 else f" in the piece with node{'s' * (len(names) > 1)} {listing(names, 3)}"
        if not (supply[k] and demand[k]):
            if supply[k] or demand[k]:
                builder.warn(f"Nothing flows{where}: it has no {'sink' if supply[k] else 'source'}.")
        elif abs(supply[k] / demand[k] - 1) > 1e-4:
            builder.warn(
                f"The sources offer {words.amount(supply[k])} and the sinks ask for {words.amount(demand[k])}{where}, "
                f"so each source runs at {demand[k] / supply[k]:.0%} of its setting."
            )
    for position, (node, k) in enumerate(zip(draft.nodes, piece, strict=True)):
        load = max(-node.injection, 0) if supply[k] else 0
        largest = position == np.where(piece == k, injection, -np.inf).argmax()
        kv = node.kv or math.nan
        builder.add_node(Node(node.id, load + node.own, node.name, kv=kv, x=node.x, y=node.y, reference=largest))
        offered = max(node.injection, 0)
        if offered or node.own or node.spare:
            output = offered * demand[k] / supply[k] if offered else 0
            builder.add_generator(Generator(node.id, output + node.own, 0, offered + node.own + node.spare))
    for link in draft.links:
        kind = "transformer" if link.is_transformer else "line"
        builder.add_link(Link(link.start, link.end, link.strength, {"A": link.rating}, link.shift, kind=kind))
    return builder.build(source="Drawn on the Build page")
