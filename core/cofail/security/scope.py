"""What a screen covers, and what it leaves unchecked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cofail.model.grid import OVERLOADED, UNUSED_SETS, Grid
from cofail.model.names import shorten
from cofail.model.words import count, listing
from cofail.security.findings import DC, Order
from cofail.security.rules import Thresholds

MAX_FINDINGS = 1_000_000
FINDINGS_TO_READ = 50_000
"""The `max_findings` of a screen that people read, and that no program takes whole."""

NOUNS = {
    Order.SINGLES: "single outage",
    Order.PAIRS: "pair",
    Order.TRIPLES: "triple",
    Order.LIST: "listed contingency",
}


@dataclass(frozen=True)
class Scope:
    order: Order = Order.PAIRS
    new_only: bool = False
    with_generators: bool = False
    ac: Order | None = None
    """The highest order that is solved in AC."""
    is_dc_only: bool = True
    """Whether AC was left out on purpose."""
    top: int = 0
    """The length of each ranking."""
    max_findings: float = 0
    """The most findings that are kept for each model, order and topic."""
    thresholds: Thresholds = field(default_factory=Thresholds)

    @property
    def orders(self) -> tuple[Order, ...]:
        """A screen of pairs or triples also solves the smaller contingencies."""
        return (Order.BASE, Order.LIST) if self.order == Order.LIST else tuple(Order)[: self.order + 1]

    @property
    def ac_orders(self) -> tuple[Order, ...]:
        return tuple(order for order in self.orders if self.ac and order <= self.ac)


@dataclass(frozen=True)
class Gap:
    """Something that was asked for and not checked. While a study has a gap, it cannot call the grid secure."""

    what: str
    """A phrase that can follow "It has not checked"."""
    note: str
    """The same in whole sentences, with the reason."""
    order: Order | None = None
    n_contingencies: int = 0
    """How many contingencies of that order were left out."""
    model: int = DC
    leads: bool = False
    """Whether the headline names it even beside a finding, because the user would not expect it."""


def gaps_in_limits(grid: Grid, thresholds: Thresholds) -> list[Gap]:
    """List the overloads that cannot be found for lack of ratings, or that the thresholds leave out."""
    words, monitored, rated, gaps = grid.words, int(grid.monitored.sum()), int(np.isfinite(grid.limits).sum()), []
    for note, kind in grid.unchecked.items():
        what = "every row of the table of ratings" if kind == "ratings" else "everything that the .mon file asks for"
        what = "the ratings in the table of ratings" if kind.startswith(UNUSED_SETS) else what
        gaps.append(Gap(what, note, leads=True))
    if not rated:
        which = words.link if grid.monitored.all() else f"monitored {words.link}"
        note = (
            f"No {which} has a rating, so no overload can be found. That does not make the grid secure. "
            f"A margin rates each {words.link} above its highest flow after any one outage."
        )
        gaps.append(Gap(f"any loading (no {which} has a rating)", note))
    elif rated < monitored:
        note = f"{monitored - rated:,} of {monitored:,} {words.links} have no rating, and were not checked."
        gaps.append(Gap(f"{count(monitored - rated, words.link)} with no rating", note))
    if thresholds.min_loading > 1:
        least = f"{100 * thresholds.min_loading:,g}%"
        gaps.append(Gap(f"new overloads below {least}", f"New overloads below a loading of {least} are left out."))
    if thresholds.min_increase > 0:
        rise = f"add under {100 * thresholds.min_increase:g}% of the rating"
        gaps.append(Gap(f"new overloads that {rise}", f"New overloads that {rise} are left out."))
    return gaps


def gaps_in_outages(grid: Grid) -> list[Gap]:
    """An HVDC line is a branch to its operator, so a screen of all branches must say that it does not fail."""
    lines = grid.network.hvdc
    if not (names := [lines.ids[k] for k in np.flatnonzero(lines.in_service & (lines.link < 0) & (lines.sent != 0))]):
        return []
    what = f"the outage of {count(len(names), 'HVDC line')}"
    note = f"A screen fails an HVDC line with a fixed schedule only where a list names it, as hvdc:{names[0]}."
    return [Gap(what, f"{note} That leaves out {listing(names)}.")]


def gaps_in_closing(entry: str, loadings: Mapping[str, float], model: int) -> list[Gap]:
    """A finding can name only a link that is in service in the base case, so this overload is told as a gap."""
    return [
        Gap(
            f"the overload of {link} ({loading:.0%} of its rating), which the entry “{shorten(entry)}” switches on",
            f"The entry “{shorten(entry)}” switches on {link}, which then carries {loading:.0%} of its rating in "
            f"{'DC' if model == DC else 'AC'}. To list that as a finding, screen the entry with --close {link}.",
            model=model,
            leads=True,
        )
        for link, loading in loadings.items()
        if loading > OVERLOADED
    ]


def remarks_on_limits(grid: Grid, thresholds: Thresholds) -> list[str]:
    """Say what the settings ask for. Unlike a gap, that does not keep a study from calling the grid secure."""
    remarks = []
    if unmonitored := int((~grid.monitored).sum()):
        remarks.append(
            f"{unmonitored:,} of {len(grid.links):,} {grid.words.links} are not monitored, and were not checked."
        )
    if thresholds.min_loading < 1:
        remarks.append(
            f"Loadings from {100 * thresholds.min_loading:g}% of the rating are listed and counted with the new "
            "overloads, wherever the contingency raises them."
        )
    return remarks


def notes_on_limits(grid: Grid, thresholds: Thresholds) -> list[str]:
    return [*(gap.note for gap in gaps_in_limits(grid, thresholds)), *remarks_on_limits(grid, thresholds)]
