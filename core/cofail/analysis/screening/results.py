"""What a screen gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cofail.model.grid import Grid
from cofail.result import Result


class Counts(dict[str, Any]):
    """A dict whose entries can be read as attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True, slots=True)
class Overload:
    """One link above its rating after one outage."""

    failed: tuple[str, ...]
    link: str
    loading: float
    naive_loading: float
    kind: str
    """`existing` if the base case overloads the link, `inherited` if one member of the outage does, else `new`."""
    hidden: bool
    """Whether the naive sum misses it."""
    prior_loading: float
    """The highest in the base case or, for a group, with one member alone failed."""
    flow: float
    lost_load: float | None
    """None unless the outage needs rebalancing."""
    name: str | None = None
    """Of the entry in a list."""


@dataclass(frozen=True, slots=True)
class OverloadedLink:
    """The new overloads of one link."""

    worst: Overload
    n_outages: int
    n_hidden: int


@dataclass(frozen=True, slots=True)
class Islanding:
    failed: tuple[str, ...]
    cause: str
    """`bridge`, `cut` for a pair that cuts only together, `bridges` for two bridges, or `list`."""
    lost_load: float
    lost_generation: float
    new_overload: bool
    name: str | None = None


@dataclass(frozen=True, slots=True)
class Unsolved:
    name: str
    reason: str


@dataclass(frozen=True)
class ScreenDetails:
    mode: str
    """`pairs`, `singles` or `list`."""
    new_only: bool
    hidden_links: tuple[OverloadedLink, ...]
    worst_of_blamed: tuple[Overload, ...]
    """Holds the worst overload that each link in `blame` is a cause of, unless the outages are a list's."""
    options: Mapping[str, Any]
    """The keywords that repeat this screen on its own grid."""


@dataclass(frozen=True, eq=False, repr=False)
class Screen(Result[ScreenDetails]):
    """Rankings are cut to `top` rows. Counts, and what is listed by link, never are."""

    grid: Grid
    """With the settings applied."""
    counts: Counts
    contingencies: tuple[Overload, ...]
    """The new overloads, worst first. Then, for each link with an inherited or existing one, the outage that
    loads it most."""
    hidden: tuple[Overload, ...]
    """The new overloads that the naive sum misses."""
    links: tuple[OverloadedLink, ...]
    blame: Mapping[str, int]
    """For each link, how many outages with a new overload it is part of; the most first."""
    singles: tuple[Overload, ...]
    """In a screen of pairs, the overloads that single outages add to the base case."""
    single_counts: Counts | None
    islanding: tuple[Islanding, ...]
    """By lost load; `top` of each cause."""
    unsolved: tuple[Unsolved, ...]
    notes: tuple[str, ...]
    """Everything that was not checked."""
    _details: ScreenDetails

    def __repr__(self) -> str:
        return f"<Screen of {self.grid.name}: {dict(self.counts)}>"
