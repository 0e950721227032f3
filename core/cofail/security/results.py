"""What a screen gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cofail.io.lists import Entry
from cofail.model.grid import Grid
from cofail.result import Result
from cofail.security.scope import Scope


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

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A result holds thousands of rows, and a frozen dataclass's own way to unpickle takes twice as long."""
        return type(self), tuple(getattr(self, name) for name in self.__slots__)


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


@dataclass(frozen=True, slots=True)
class AcOverload:
    """One link above its rating in the converged AC solution of one contingency."""

    failed: tuple[str, ...]
    link: str
    loading: float
    dc_loading: float
    """What the DC model gives the same link after the same contingency."""
    prior_loading: float
    """The highest AC loading in the base case or, for a group, with one member alone failed. It is right to 0.0005."""
    name: str | None = None


@dataclass(frozen=True, slots=True)
class VoltageViolation:
    failed: tuple[str, ...]
    node: str
    vm: float
    limit: float
    """The limit that it passes, in p.u."""
    name: str | None = None


@dataclass(frozen=True, slots=True)
class NotConverged:
    failed: tuple[str, ...]
    kind: str
    """`inherited` if one member alone has no solution either, and else `new`."""
    name: str | None = None


@dataclass(frozen=True)
class Audit:
    """What a random sample of the pairs that were not suspected turned out to hold."""

    sampled: int
    missed: int
    """The sampled pairs with a finding of the size that the study looks for."""


@dataclass(frozen=True, eq=False)
class AcScreenDetails:
    q_limits: bool
    is_complete: bool
    n_contingencies: int
    """All that the study covers, solved or not."""
    links: tuple[tuple[AcOverload, int], ...]
    """For each link with a new overload: the worst, and the number of contingencies."""
    nodes: tuple[tuple[VoltageViolation, int], ...]
    base_overloads: tuple[AcOverload, ...]
    base_voltages: tuple[VoltageViolation, ...]
    every: Callable[[str], Iterator[list[Any]]]
    """Gives all rows of `contingencies`, `worsened`, `voltages`, `not_converged` or `dc_only`, whatever `top` was."""
    grid: Grid
    mode: str
    """`singles`, `pairs` or `list`."""


@dataclass(frozen=True, eq=False, repr=False)
class AcScreen(Result[AcScreenDetails]):
    """The AC part of a screen. Every figure comes from a converged AC solution. Lists are cut to `top` rows.

    Attributes
    ----------
    counts : dict
        `solved` contingencies were tried in AC. Of these, `new_overload` have a new overload, `worsened_overload`
        worsen one, `new_voltage` have a new voltage violation, and `not_converged` have no solution that was
        found. `missed_by_dc` have a new overload that the DC model does not show, and `dc_only` have a new
        overload in DC on a link that is within its rating in AC.
    contingencies, worsened, dc_only : tuple of AcOverload
        The new overloads, the worsened overloads, and the DC overloads that AC does not confirm. Worst first.
    voltages : tuple of VoltageViolation
        The new violations, the furthest beyond its limit first.
    not_converged : tuple of NotConverged
    audit : Audit or None
        None where every contingency was solved.
    singles : AcScreen or None
        In a study of pairs, the same for the single outages.
    notes : tuple of str

    Examples
    --------
    >>> ac = cofail.screen(cofail.load("case39"), ac=True).ac
    >>> ac.counts.solved, ac.audit
    (1035, None)
    """

    counts: Counts
    contingencies: tuple[AcOverload, ...]
    worsened: tuple[AcOverload, ...]
    dc_only: tuple[AcOverload, ...]
    voltages: tuple[VoltageViolation, ...]
    not_converged: tuple[NotConverged, ...]
    audit: Audit | None
    singles: "AcScreen | None"
    notes: tuple[str, ...]
    _details: AcScreenDetails

    def __repr__(self) -> str:
        return f"<AcScreen: {dict(self.counts)}>"


@dataclass(frozen=True)
class Excess:
    """The capacity that is missing: the sum, over the monitored links, of the highest |flow| above the rating.

    Only outages of links that leave the grid whole count.
    """

    base: float
    single: float
    """Over the base case and all single outages."""
    pair: float | None
    """Over all pairs too. It is None in a screen of single outages."""


@dataclass(frozen=True)
class ScreenDetails:
    mode: str
    """`singles`, `pairs`, `triples` or `list`."""
    scope: Scope
    hidden_links: tuple[OverloadedLink, ...]
    worsened_links: tuple[OverloadedLink, ...]
    """For each link with a worsened overload: the worst, and the number of outages that worsen it."""
    n_worsening: int | None
    """The outages of every kind that worsen an overload. None where that was not searched."""
    worst_of_blamed: tuple[Overload, ...]
    """Holds the worst overload that each link in `blame` is a cause of, unless the outages are a list's."""
    entries: tuple[Entry, ...] | None = None
    """The list that was screened."""
    pair_counts: Counts | None = None
    """In a screen of triples, the counts of the pairs."""

    @property
    def new_only(self) -> bool:
        return self.scope.new_only


@dataclass(frozen=True, eq=False, repr=False)
class Screen(Result[ScreenDetails]):
    """The result of `cofail.screen`. Rankings are cut to `top` rows. Counts, and what is listed by link, never are.

    Attributes
    ----------
    grid : Grid
        The grid, with the settings applied.
    counts : dict
        Numbers of contingencies, which can also be read as attributes. The docs on screening define each.
    contingencies : tuple of Overload
        The new overloads, worst first. Then, for each link with an inherited or existing overload, the outage
        that loads it most.
    hidden : tuple of Overload
        The new overloads that the naive sum misses.
    worsened : tuple of Overload, or None
        Inherited or existing overloads that a contingency raises by `worsened_by` or more, worst first.
        It is None with `new_only`.
    excess : Excess or None
        The missing capacity in MW, as `base`, `single` and `pair`. It is None with `new_only`, and for a list.
    links : tuple of OverloadedLink
        Each link that has a new overload, with the worst of them.
    blame : mapping
        For each link, the number of contingencies with a new overload that it is part of. The most come first.
    singles : tuple of Overload
        In a screen of pairs or triples, the overloads that single outages add to the base case.
    single_counts : dict or None
    islanding : tuple of Islanding
        The outages that split the grid, by lost load, with `top` of each cause.
    unsolved : tuple of Unsolved
    notes : tuple of str
        Everything that was not checked.
    ac : AcScreen or None
        The AC study, where it was asked for.

    Examples
    --------
    >>> study = cofail.screen(cofail.load("case39"))
    >>> study.counts.new_overload, study.counts.worsened_overload, round(study.excess.pair)
    (43, 26, 5765)
    >>> study.contingencies[0].failed
    ('5-6', '6-7')
    """

    grid: Grid
    counts: Counts
    contingencies: tuple[Overload, ...]
    hidden: tuple[Overload, ...]
    links: tuple[OverloadedLink, ...]
    blame: Mapping[str, int]
    singles: tuple[Overload, ...]
    single_counts: Counts | None
    islanding: tuple[Islanding, ...]
    unsolved: tuple[Unsolved, ...]
    notes: tuple[str, ...]
    worsened: tuple[Overload, ...] | None
    excess: Excess | None
    _details: ScreenDetails
    ac: AcScreen | None = None

    def __repr__(self) -> str:
        return f"<Screen of {self.grid.name}: {dict(self.counts)}>"
