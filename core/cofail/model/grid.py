"""The immutable model that every reader ends in and every analysis starts from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from cofail.arrays import Bools, Floats, frozen, sums
from cofail.errors import GridError
from cofail.model.graph import multigraph
from cofail.model.network import Generators, Links, Network, Nodes
from cofail.model.point import OperatingPoint, Snapshots
from cofail.model.schema import Columns, Texts, column
from cofail.model.slack import Takers, imbalance_warnings, takers_of
from cofail.model.words import Words, count, listing
from cofail.result import Result

if TYPE_CHECKING:
    import networkx as nx

T = TypeVar("T")

UNUSED_SETS = "sets:"
"""In `Network.unchecked`, a kind such as `sets:BC` marks a note that holds while neither set of ratings is in force."""
OVERLOADED = 1 + 1e-6
"""A link is overloaded when its loading is above this."""

_CIRCUITS = "A screen fails one circuit at a time. A line's name means all its circuits, and NAME/1 the first."

SLACKS = ("auto", "reference", "loads", "generators")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Monitoring(Columns):
    """The ratings that a study has chosen, with a row for each link of the network."""

    rating: Floats = column("number", unit="MVA")
    monitored: Bools = column("flag", True)
    normal_rating: Floats = column("number", math.nan, "MVA")
    """The rating that holds while nothing has failed. NaN where it is the same as `rating`."""
    rating_set: Texts = column("text", "A")
    """The set that `rating` comes from."""
    normal_set: Texts = column("text", "A")

    def from_set(self, name: str, rating: Floats) -> Monitoring:
        """Monitor the same links against this set of ratings, at all times."""
        names = None if name == "A" else (name,) * len(self)
        return replace(self, rating=rating, normal_rating=None, rating_set=names, normal_set=names)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Result[None]):
    """A flow network at one operating point. Get one from `cofail.load`.

    Attributes
    ----------
    name : str
    node_ids, link_ids, generator_ids : tuple of str
        The elements that are in service. Every array of flows is in the order of `link_ids`.
    ratings : ndarray
        The rating of each link. It is infinite where a link has none.
    warnings : tuple of str
        Every assumption that was made in reading the grid, and everything that was left out.

    Notes
    -----
    The other attributes are internal. `network` and `operating_point` hold every element, in service or not.
    `nodes`, `links`, `generators` and `point` are their rows that are in service.

    Examples
    --------
    >>> grid = cofail.load("case39")
    >>> grid
    <Grid case39: 39 nodes, 46 links>
    >>> grid.link_ids[0], float(grid.ratings[0])
    ('1-2', 600.0)
    """

    name: str
    network: Network
    operating_point: OperatingPoint
    words: Words = field(default_factory=Words)
    source: str = ""
    """The credit for the data."""
    notes: tuple[str, ...] = ()
    """The warnings that do not follow from the operating point."""
    snapshots: Snapshots | None = None
    snapshot: int | None = None
    """Which of the snapshots `operating_point` is, if it is one of them."""
    monitoring: Monitoring | None = None
    """None where every link is monitored against the first set of ratings."""
    slack: str = SLACKS[0]
    """Who takes up the imbalance: one of `SLACKS`."""
    whole_lines: bool = False
    """Whether a study has chosen that a line of several circuits fails only as a whole."""
    adjust: bool = False
    """Whether automatic taps, phase shifters and stepped shunts move in AC."""
    voltage_range: tuple[float, float] | None = None
    """The limits that a study has chosen for the base case, in place of the file's."""
    emergency_voltage_range: tuple[float, float] | None = None
    max_drop: float | None = None
    """The most p.u. by which an outage may lower a voltage."""
    is_intact: bool = False
    """Whether the voltage limits of the base case are in force, and not those after an outage."""
    unserved: float = 0.0
    """The load that a study's settings have cut off or shed before any outage."""

    @cached_property
    def nodes(self) -> Nodes:
        return self.network.in_service.nodes

    @cached_property
    def links(self) -> Links:
        return self.network.in_service.links

    @cached_property
    def generators(self) -> Generators:
        return self.network.in_service.generators

    @cached_property
    def point(self) -> OperatingPoint:
        live, whole = self.network.in_service, self.operating_point
        return OperatingPoint(
            whole.nodes.take(live.node_rows),
            whole.links.take(live.link_rows),
            whole.generators.take(live.generator_rows),
        )

    @property
    def node_ids(self) -> tuple[str, ...]:
        return self.nodes.ids

    @property
    def link_ids(self) -> tuple[str, ...]:
        return self.links.ids

    @property
    def generator_ids(self) -> tuple[str, ...]:
        return self.generators.ids

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        imbalance = imbalance_warnings(self.network.in_service, self.point, self.takers, self.words)
        return (*self._state_warnings(), *self.notes, *self.unchecked, *imbalance)

    @property
    def unchecked(self) -> dict[str, str]:
        """Give `Network.unchecked`, without the notes on tables of ratings that are in force."""
        if not self.network.unchecked:
            return {}
        in_force = {*self.every_rating.rating_set, *self.every_rating.normal_set}
        return {
            note: kind
            for note, kind in self.network.unchecked.items()
            if not kind.startswith(UNUSED_SETS) or in_force.isdisjoint(kind.removeprefix(UNUSED_SETS))
        }

    def _state_warnings(self) -> Iterator[str]:
        """Give the warnings that another snapshot or an edit would make untrue."""
        if self.snapshots and self.snapshot is not None:
            last, label = len(self.snapshots) - 1, self.snapshots.labels[self.snapshot]
            yield f"This is snapshot {self.snapshot:,} ({label}). The snapshots are numbered 0 to {last:,}."
            yield from self.snapshots.warnings(self.snapshot)
        if several := [self.link_ids[link] for link in np.flatnonzero(self.links.n_circuits > 1 + 1e-9).tolist()]:
            lines = f"{count(len(several), 'line')} of several parallel circuits ({listing(several)})"
            yield f"The grid has {lines}. {'Such a line fails only as a whole.' if self.whole_lines else _CIRCUITS}"

    @property
    def every_rating(self) -> Monitoring:
        """The ratings in force, for the links out of service too."""
        if self.monitoring is not None:
            return self.monitoring
        name, rating = next(iter(self.operating_point.links.rating_sets.items()))
        return Monitoring(rating=rating, monitored=self.network.links.watched).from_set(name, rating)

    @cached_property
    def in_force(self) -> Monitoring:
        return self.every_rating.take(self.network.in_service.link_rows)

    @property
    def ratings(self) -> Floats:
        return self.in_force.rating

    @property
    def monitored(self) -> Bools:
        return self.in_force.monitored

    @cached_property
    def limits(self) -> Floats:
        """The ratings that count. They are infinite where a link has no rating or is not monitored."""
        return frozen(np.where(self.monitored, self.ratings, np.inf))

    @cached_property
    def normal_limits(self) -> Floats:
        """The same for the base case, which a study may hold to stricter ratings."""
        normal = self.in_force.normal_rating
        return frozen(np.where(self.monitored & ~np.isnan(normal), normal, self.limits))

    @cached_property
    def is_rated(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    @property
    def shift(self) -> Floats:
        return self.point.links.shift

    @cached_property
    def generation(self) -> Floats:
        """The output at each node, before any reference takes up the imbalance."""
        return frozen(sums(self.generators.node, self.point.generators.output, len(self.nodes)))

    @cached_property
    def takers(self) -> Takers:
        """Who takes up each island's imbalance in the DC model."""
        slack = "reference" if self.slack == "auto" and not self.words.is_power else self.slack
        return takers_of(self.network.in_service, self.point, slack)

    @cached_property
    def dc_load(self) -> Floats:
        """The load at each node in the DC model: with its shunts, and with its share of the imbalance, if any."""
        load, takers = self.point.nodes.load + self.nodes.conductance, self.takers
        if takers.loads.any():
            island, drawn = self.network.in_service.island, np.maximum(load, 0)
            total = sums(island, drawn)
            load += (
                drawn
                * np.divide(takers.surplus, total, out=np.zeros(len(total)), where=takers.loads & (total > 0))[island]
            )
        return frozen(load)

    @cached_property
    def injection(self) -> Floats:
        """The net injection at each node in the DC model, before any reference takes up the imbalance."""
        return frozen(self.generation - self.dc_load + self.point.nodes.transfer)

    def at(self, snapshot: int) -> Grid:
        """Give the grid at one of its snapshots. The two grids share their factorisation."""
        if not 0 <= snapshot < (n := len(self.snapshots) if self.snapshots else 1):
            has = f"snapshots 0 to {n - 1:,}" if self.snapshots else "one snapshot only, number 0"
            raise GridError(f"There is no snapshot {snapshot}: {self.name} has {has}.")
        if not self.snapshots or snapshot == self.snapshot:
            return self
        remade = self.snapshots.remade(snapshot)
        return remade or replace(self, operating_point=self.snapshots.point(snapshot), snapshot=snapshot)

    def without_snapshots(self) -> Grid:
        return replace(self, snapshots=None, snapshot=None) if self.snapshots else self

    def noting(self, *notes: str) -> Grid:
        """Give the same grid with further warnings."""
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def to_networkx(self) -> nx.MultiGraph:
        """Convert the grid to a graph, which `cofail.from_networkx` turns back into a grid with the same DC flows.

        Returns
        -------
        networkx.MultiGraph
            Its edges are keyed by id. A MultiGraph forgets direction, so each edge has `from` and `to`.

        Examples
        --------
        >>> cofail.load("case39").to_networkx().edges["1", "2", "1-2"]["rating"]
        600.0
        """
        return multigraph(
            self.name,
            self.words,
            self.network,
            self.point,
            self.injection + self.takers.shared,
            self.ratings,
            self.takers.shared,
        )

    def __repr__(self) -> str:
        return f"<Grid {self.name}: {len(self.nodes):,} nodes, {len(self.links):,} links>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out whatever was computed from the grid."""
        return {item.name: getattr(self, item.name) for item in fields(self)}


def per_grid(compute: Callable[[Grid], T]) -> Callable[[Grid], T]:
    """Compute once for each grid, and keep the result as long as the grid lives.

    The result should not refer to the grid, or both wait for the cycle collector.
    """
    return _kept_by(lambda grid: grid, compute)


def per_network(compute: Callable[[Grid], T]) -> Callable[[Grid], T]:
    """Compute once for all grids that share a network. The result must not depend on the operating point."""
    return _kept_by(lambda grid: grid.network, compute)


def _kept_by(owner: Callable[[Grid], object], compute: Callable[[Grid], T]) -> Callable[[Grid], T]:
    key = f"{compute.__module__}.{compute.__qualname__}"

    @wraps(compute)
    def cached(grid: Grid) -> T:
        kept = owner(grid).__dict__
        if key not in kept:
            kept[key] = compute(grid)
        return kept[key]

    return cached


def require_grid(grid: Grid) -> Grid:
    """Check the argument of a public function, whose caller may pass a name where a grid belongs."""
    if not isinstance(grid, Grid):
        raise GridError(f"Expected a Grid, not {type(grid).__name__}. Get one from cofail.load(...).")
    return grid
