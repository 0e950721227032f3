"""What a screen gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cofail.model.grid import Grid
from cofail.result import Result
from cofail.security.assessment import Assessment
from cofail.security.findings import Finding, Findings, Order


class Counts(dict[str, Any]):
    """A dict whose entries can be read as attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True)
class OverloadedLink:
    """The new overloads of one link."""

    worst: Finding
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


@dataclass(frozen=True)
class Remedy:
    """Whether a dangerous contingency can be relieved, by the first plan that is enough."""

    failed: tuple[str, ...]
    worst: Finding
    relievable: bool | None = None
    """None where that is not known. `reason` then says why."""
    uses: tuple[str, ...] = ()
    shed: float | None = None
    holds_in_ac: bool | None = None
    reason: str = ""


@dataclass(frozen=True)
class Audit:
    """What a random sample of the pairs that were not suspected turned out to hold."""

    sampled: int
    missed: int
    """The sampled pairs with a finding of the size that the study looks for."""


AC_LISTS = {
    "contingencies": "new_overload",
    "worsened": "worsened_overload",
    "voltages": "new_voltage",
    "worsened_voltages": "worsened_voltage",
    "voltage_drops": "voltage_drop",
    "not_converged": "not_converged",
}
"""The selection of findings that each list of an `AcScreen` holds."""


@dataclass(frozen=True, eq=False)
class AcScreenDetails:
    assessment: Assessment
    """That of the whole screen."""
    order: Order
    unconfirmed: Findings
    """All rows of `dc_only`."""


@dataclass(frozen=True, eq=False, repr=False)
class AcScreen(Result[AcScreenDetails]):
    """The AC part of a screen. Every figure comes from a converged AC solution. Lists are cut to `top` rows.

    Attributes
    ----------
    counts : dict
        `solved` contingencies were tried in AC. Of these, `new_overload` have a new overload, `worsened_overload`
        worsen one, `new_voltage` have a new voltage violation, `worsened_voltage` worsen one, `lost_load` lose more
        load than each member alone, and `not_converged` have no solution that was found. `missed_by_dc`
        have a new overload that the DC model does not show, and `dc_only` have a new
        overload in DC on a link that is within its rating in AC.
    contingencies, worsened, dc_only : tuple of Finding
        The new overloads, the worsened overloads, and the DC overloads that AC does not confirm. Worst first.
    voltages, worsened_voltages : tuple of Finding
        The new and the worsened violations, the furthest beyond its limit first.
    voltage_drops : tuple of Finding
        The buses that fall by more than `max_drop`. `counts.voltage_drop` contingencies have such a bus.
    not_converged : tuple of Finding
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
    contingencies: tuple[Finding, ...]
    worsened: tuple[Finding, ...]
    dc_only: tuple[Finding, ...]
    voltages: tuple[Finding, ...]
    worsened_voltages: tuple[Finding, ...]
    voltage_drops: tuple[Finding, ...]
    not_converged: tuple[Finding, ...]
    audit: Audit | None
    singles: "AcScreen | None"
    notes: tuple[str, ...]
    _details: AcScreenDetails

    def __repr__(self) -> str:
        return f"<AcScreen: {dict(self.counts)}>"


@dataclass(frozen=True)
class Excess:
    """The capacity that is missing: the sum, over the monitored links, of the highest |flow| above the rating.

    Only outages of links that leave the grid whole count. An added second circuit and its twin count once, by the
    larger of the two.
    """

    base: float
    single: float
    """Over the base case and all single outages."""
    pair: float | None
    """Over all pairs too. It is None in a screen of single outages."""


@dataclass(frozen=True, eq=False)
class ScreenDetails:
    assessment: Assessment
    hidden_links: tuple[OverloadedLink, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Screen(Result[ScreenDetails]):
    """The result of `cofail.screen`. Rankings are cut to `top` rows. Counts, and what is listed by link, never are.

    `to_frame("findings")` gives every finding of both models.

    Attributes
    ----------
    grid : Grid
        The grid, with the settings applied.
    secure : bool or None
        False if there is any violation. True if there is none, and everything that was asked for was checked.
        None if there is none so far, and something was not checked. Only True is an all-clear.
    counts : dict
        Numbers of contingencies, which can also be read as attributes. The docs on screening define each.
    contingencies : tuple of Finding
        The new overloads, worst first. Then, for each link with an inherited or existing overload, the outage
        that loads it most.
    hidden : tuple of Finding
        The new overloads that the naive sum misses.
    worsened : tuple of Finding, or None
        Inherited or existing overloads that a contingency raises by `worsened_by` or more, worst first.
        It is None with `new_only`.
    excess : Excess or None
        The missing capacity in MW, as `base`, `single` and `pair`. It is None with `new_only`, and for a list.
    links : tuple of OverloadedLink
        Each link that has a new overload, with the worst of them.
    blame : mapping
        For each link, the number of contingencies with a new overload that it is part of. The most come first.
    singles : tuple of Finding
        In a screen of pairs or triples, the overloads that single outages add to the base case.
    single_counts : dict or None
    islanding : tuple of Islanding
        The outages that split the grid, by lost load, with `top` of each cause.
    unsolved : tuple of Finding
        The entries that could not be understood or modelled, each with its `name` and its `reason`.
    notes : tuple of str
        Everything that was not checked.
    ac : AcScreen or None
        The AC study, where it was asked for.
    remedies : tuple of Remedy, or None
        With `relieve`: for each dangerous contingency `failed`, `relievable`, the actions that the plan `uses`, and the
        load that it has to `shed`. Those with no plan come first.

    Examples
    --------
    >>> study = cofail.screen(cofail.load("case39"))
    >>> study.counts.new_overload, study.counts.worsened_overload, round(study.excess.pair)
    (43, 26, 5765)
    >>> study.contingencies[0].failed
    ('5-6', '6-7')
    """

    grid: Grid
    secure: bool | None
    counts: Counts
    contingencies: tuple[Finding, ...]
    hidden: tuple[Finding, ...]
    links: tuple[OverloadedLink, ...]
    blame: Mapping[str, int]
    singles: tuple[Finding, ...]
    single_counts: Counts | None
    islanding: tuple[Islanding, ...]
    unsolved: tuple[Finding, ...]
    notes: tuple[str, ...]
    worsened: tuple[Finding, ...] | None
    excess: Excess | None
    _details: ScreenDetails
    ac: AcScreen | None = None
    remedies: tuple[Remedy, ...] | None = None

    def __repr__(self) -> str:
        return f"<Screen of {self.grid.name}: {dict(self.counts)}>"
