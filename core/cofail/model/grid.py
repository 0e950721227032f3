"""The immutable model that every reader ends in and every analysis starts from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from cofail.arrays import Bools, Floats, Ints, frozen
from cofail.errors import GridError
from cofail.model.words import Words

if TYPE_CHECKING:
    import networkx as nx

T = TypeVar("T")

OVERLOADED = 1 + 1e-6
"""A link is overloaded when its loading is above this."""


@dataclass(frozen=True, eq=False, repr=False)
class _Table:
    """Columns of equal length, read-only."""

    ids: tuple[str, ...]

    def __post_init__(self) -> None:
        for column in fields(self):
            value = getattr(self, column.name)
            if isinstance(value, np.ndarray):
                object.__setattr__(self, column.name, frozen(value, value.dtype))

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> Self:
        """The same table with only these rows."""

        def pick(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(value[row] for row in rows.tolist())
            if isinstance(value, Mapping):
                return {key: pick(column) for key, column in value.items()}
            return frozen(value[rows], value.dtype)

        return replace(self, **{column.name: pick(getattr(self, column.name)) for column in fields(self)})


@dataclass(frozen=True, eq=False, repr=False)
class Nodes(_Table):
    names: tuple[str, ...]
    """A longer name beside the id, or an empty string."""
    areas: tuple[str, ...]
    kv: Floats
    """NaN where unknown."""
    load: Floats
    transfer: Floats
    """The fixed injection of HVDC links."""
    reference: Bools
    """The nodes that take an island's imbalance. Every island has one at least."""
    angle: Floats
    """The potential held at a reference. It matters only where an island has several."""
    x: Floats
    """NaN where the source has no coordinates."""
    y: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Links(_Table):
    rows: Ints
    """The row in the source's table of branches, from 1."""
    circuits: tuple[str, ...]
    """The `n` of `FROM-TO/n`, which tells parallel links apart."""
    first: Bools
    """Whether a bare `FROM-TO` means this link."""
    start: Ints
    end: Ints
    strength: Floats
    """Flow per unit of potential difference (MW per radian). Infinite for an ideal tie."""
    shift: Floats
    """flow = strength × (potential[start] − potential[end] − shift)."""
    length: Floats
    """NaN where unknown."""
    rating: Floats
    """The rating in force. Infinite where unrated."""
    rating_sets: Mapping[str, Floats]
    """Every set of ratings in the source, by name (A, B, C)."""
    monitored: Bools


@dataclass(frozen=True, eq=False, repr=False)
class Generators(_Table):
    """The running ones."""

    node: Ints
    output: Floats
    minimum: Floats
    """NaN where unknown, as is `maximum`."""
    maximum: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A flow network, holding only what is in service. Get one from `cofail.load`.

    `name`, `link_ids`, `node_ids`, `ratings`, `warnings` and `to_networkx` are public.
    """

    name: str
    nodes: Nodes
    links: Links
    generators: Generators
    words: Words = field(default_factory=Words)
    source: str = ""
    """Credit for the data."""
    geographic: bool = False
    """Whether x and y are longitude and latitude."""
    wraps: bool = False
    """Whether the grid is a torus, whose longest links are drawn as stubs."""
    warnings: tuple[str, ...] = ()
    """Every assumption made and everything left out in reading it."""
    switched_off: Mapping[str, str] = field(default_factory=dict)
    """The id of each link out of service, under every name it could be asked for by."""

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.links.ids

    @property
    def node_ids(self) -> tuple[str, ...]:
        return self.nodes.ids

    @property
    def ratings(self) -> Floats:
        """In the order of `link_ids`; infinite where a link is unrated."""
        return self.links.rating

    @cached_property
    def limits(self) -> Floats:
        """The ratings that count: infinite where a link is unrated or not monitored."""
        return frozen(np.where(self.links.monitored, self.links.rating, np.inf))

    @cached_property
    def is_rated(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    @cached_property
    def generation(self) -> Floats:
        """By node, as read."""
        units = self.generators
        return frozen(np.bincount(units.node, units.output, len(self.nodes)))

    @cached_property
    def injection(self) -> Floats:
        """By node, as read: before any reference takes up the imbalance."""
        return frozen(self.generation - self.nodes.load + self.nodes.transfer)

    def to_networkx(self) -> nx.MultiGraph:
        """A MultiGraph that `cofail.from_networkx` turns back into a grid with the same flows."""
        from cofail.io.graphs import to_networkx

        return to_networkx(self)

    def __repr__(self) -> str:
        return f"<Grid {self.name}: {len(self.nodes):,} nodes, {len(self.links):,} links>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave behind what `per_grid` stored: a factorisation cannot be pickled."""
        return {item.name: getattr(self, item.name) for item in fields(self)}


def per_grid(compute: Callable[[Grid], T]) -> Callable[[Grid], T]:
    """Compute once for each grid, and keep the result as long as the grid lives.

    The result should not refer to the grid, or both wait for the cycle collector.
    """
    key = f"{compute.__module__}.{compute.__qualname__}"

    @wraps(compute)
    def cached(grid: Grid) -> T:
        if key not in grid.__dict__:
            grid.__dict__[key] = compute(grid)
        return grid.__dict__[key]

    return cached


def require_grid(grid: Grid) -> Grid:
    """For public functions, whose callers may pass a name where a grid belongs."""
    if not isinstance(grid, Grid):
        raise GridError(f"Expected a Grid, not {type(grid).__name__}. Get one from cofail.load(...).")
    return grid
