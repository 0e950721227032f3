"""The effects that pages mark, and which of them are large enough to show."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import ranked
from cofail.failure.api import Failure
from cofail.failure.effects import meshed_weights, peak
from cofail.result import details
from cofail.security.rules import overloaded
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Effect:
    title: str
    meaning: str


EFFECTS = {
    "hidden_overload": Effect(
        "Hidden overload", "The flow is above the rating, but the sum of the single outages predicts no overload."
    ),
    "false_alarm": Effect(
        "False alarm", "The flow is within the rating, but the sum of the single outages predicts an overload."
    ),
    "sign_inversion": Effect(
        "Sign inversion", "Each outage alone changes the flow in one direction. Together they change it in the other."
    ),
}
BRAESS = Effect(
    "Braess's paradox", "A further outage helps: the peak is lower with all these outages than with one outage fewer."
)
ISLANDS = Effect("Islands", "The outages split the network. Each island has to balance its own supply and demand.")


def significant(result: Failure, effect: str, least: float) -> np.ndarray:
    """Find the links with this effect at a size of `least` or more, largest first.

    `least` is a share of the rating for an overload's excess, and a share of the largest base flow otherwise.
    An overload that the base case has already is known, so it is never shown as hidden.
    """
    size = details(result).sizes[effect]
    floor = 1 + least if effect in ("hidden_overload", "false_alarm") else least * np.abs(result.base).max(initial=0)
    shown = size >= floor
    if effect == "hidden_overload":
        shown &= ~overloaded(result.grid, result.base)
    return ranked(np.where(shown, size, 0))


def has_braess(result: Failure, least: float) -> bool:
    return result.effects.braess and result.effects.braess_gain >= least


def braess_link(result: Failure) -> int:
    """Find the link that sets the meshed peak."""
    return int((np.abs(result.exact) * meshed_weights(result.grid)).argmax())


def radial_sets_peak(result: Failure) -> bool:
    """Whether leaving out the radial links changes the peak, with all or any one of the members out."""
    grid = result.grid
    return any(peak(grid, flow) > peak(grid, flow, meshed=True) for flow in (result.exact, *result.singles))


def is_split(result: Failure) -> bool:
    """Whether there are more islands than in the base case. A failed generator is rebalanced with no split."""
    return result.n_islands > topology(result.grid).n_islands


def unsolved_alone(result: Failure) -> list[int]:
    """List the members whose single outage has no solution. If there is one, there is no naive sum."""
    return np.flatnonzero(np.isnan(result.singles).any(axis=1)).tolist()
