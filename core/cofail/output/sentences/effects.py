"""The effects that pages mark, and which of them are large enough to show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, ranked
from cofail.failure.effects import peak
from cofail.failure.outcome import Outcome
from cofail.model.grid import Grid
from cofail.model.words import capital, listing
from cofail.output.formats import amount, level, rated_level
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import Kind


@dataclass(frozen=True)
class Mark:
    noun: str
    meaning: str

    @property
    def title(self) -> str:
        return capital(self.noun)


EFFECTS = {
    "hidden_overload": Mark(
        "hidden overload", "The flow is above the rating, but the sum of the single outages predicts no overload."
    ),
    "false_alarm": Mark(
        "false alarm", "The flow is within the rating, but the sum of the single outages predicts an overload."
    ),
    "sign_inversion": Mark(
        "sign inversion", "Each outage alone changes the flow in one direction. Together they change it in the other."
    ),
}
BRAESS = Mark(
    "Braess's paradox", "A further outage helps: the peak is lower with all these outages than with one outage fewer."
)
ISLANDS = Mark("islands", "The outages split the network. Each island has to balance its own supply and demand.")


def significant(outcome: Outcome, effect: str, least: float) -> np.ndarray:
    """Find the links with this effect at a size of `least` or more, largest first.

    `least` is a share of the rating for an overload's excess, and a share of the largest base flow otherwise.
    An overload that the base case has already is known, so it is never shown as hidden.
    """
    size, base = shown_size(outcome, effect), outcome.base.flow
    floor = 1 + least if effect in ("hidden_overload", "false_alarm") else least * np.abs(base).max(initial=0)
    shown = size >= floor
    if effect == "hidden_overload":
        shown &= outcome.since_base.links == Kind.NEW_OVERLOAD
    return ranked(np.where(shown, size, 0))


def shown_size(outcome: Outcome, effect: str) -> Floats:
    """Give an effect's size on each link, without the hidden overloads that fall short of a study's thresholds."""
    size = outcome.sizes[effect]
    if effect != "hidden_overload" or not outcome.thresholds.hides_overloads:
        return size
    before = np.max([state.loading(outcome.grid) for state in (outcome.base, *outcome.singles)], axis=0)
    return size * outcome.thresholds.significant(size, before)


def has_braess(outcome: Outcome, least: float) -> bool:
    return outcome.braess_gain > 0 and outcome.braess_gain >= least


def inversion_phrases(
    grid: Grid, link: int, base: float, singles: Sequence[float], exact: float, unit: str = ""
) -> tuple[str, str]:
    """Say what each outage alone does to a link's flow, and what that flow does with all of them out.

    A flow that reverses is never said to fall, since its loading may well rise.
    """
    tolerance, along = base_case(grid).tolerance, -1 if base < 0 else 1

    def reverses(flow: float) -> bool:
        return base * flow < 0 and min(abs(base), abs(flow)) > tolerance

    is_raised = along * (exact - base) > 0
    together = f"{'rises' if is_raised else 'falls'} by {amount(grid, abs(exact - base), unit=unit)}"
    if reverses(exact):
        before, after = level(grid, link, base, unit), rated_level(grid, link, exact, unit)
        together = f"reverses its direction, and goes from {before} one way to {after} the other way"
    sizes = listing([amount(grid, abs(flow - base), unit=unit) for flow in singles], 3)
    if any(map(reverses, singles)):
        return f"pushes against that flow, with {sizes}", together
    return f"{'lowers' if is_raised else 'raises'} that flow, by {sizes}", together


def radial_sets_peak(outcome: Outcome) -> bool:
    """Whether leaving out the radial links changes the peak, with all or any one of the members out."""
    grid, states = outcome.grid, (outcome.exact, *outcome.singles)
    return any(peak(grid, state.flow) > peak(grid, state.flow, meshed=True) for state in states)
