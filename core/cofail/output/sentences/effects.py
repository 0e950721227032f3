"""The effects that pages mark, and which of them are large enough to show."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, largest, ranked
from cofail.failure.effects import meshed_weights, peak
from cofail.failure.outcome import Outcome
from cofail.model.words import capital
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


def braess_link(outcome: Outcome) -> int:
    """Find the link that sets the meshed peak."""
    return largest(np.abs(outcome.exact.flow) * meshed_weights(outcome.grid))


def radial_sets_peak(outcome: Outcome) -> bool:
    """Whether leaving out the radial links changes the peak, with all or any one of the members out."""
    grid, states = outcome.grid, (outcome.exact, *outcome.singles)
    return any(peak(grid, state.flow) > peak(grid, state.flow, meshed=True) for state in states)
