"""What makes a collective effect: the detours that the outages block, and the links that they relieve."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, largest
from cofail.failure.effects import meshed_weights
from cofail.failure.outcome import Outcome


@dataclass(frozen=True, eq=False)
class LastOutage:
    """What one member's outage does once all the other members are out."""

    before: Floats
    change: Floats
    relieved: int
    """The link that sets the meshed peak before this outage."""
    taking: int
    """The surviving link whose |flow| grows most."""


def last_outage(outcome: Outcome, member: int) -> LastOutage:
    if len(outcome.failed) == 2:
        before = outcome.singles[1 - member].flow
    else:
        before = outcome.model.solve_each([outcome.contingency.without(member)])[0].flow
    weights, exact = meshed_weights(outcome.grid), outcome.exact.flow
    loading, growth = np.abs(before) * weights, np.abs(exact) - np.abs(before)
    growth[list(outcome.links)] = -np.inf
    # Links in series share the peak. Prefer a surviving link, and then the fullest in the base case.
    preference = 1 + np.abs(outcome.base.flow) * weights
    preference[list(outcome.links)] = 0
    relieved = largest(np.where(loading >= loading.max() * (1 - 1e-9), preference, -1))
    return LastOutage(before, exact - before, relieved, largest(growth))


def braess_link(outcome: Outcome) -> int:
    """Find the surviving link that is relieved: the link with the highest peak when one member is restored."""
    for member in np.argsort(-np.round(outcome.restored_peaks, 9), kind="stable").tolist():
        step = last_outage(outcome, member)
        if step.relieved not in outcome.links:
            return step.relieved
    # Each peak was on a link that has now failed itself.
    return largest(np.abs(outcome.exact.flow) * meshed_weights(outcome.grid))


def has_detours(outcome: Outcome) -> bool:
    """Whether two links have failed in the linear model, and their flows have found other routes."""
    members = outcome.contingency.members
    is_pair = len(members) == len(outcome.links) == 2 and all(member.is_link for member in members)
    return is_pair and not (outcome.beside or outcome.is_split or outcome.unsolved_alone) and len(outcome.singles) == 2


def detour(outcome: Outcome, member: int) -> Floats:
    """Give the change of flow that one member's outage causes alone."""
    return outcome.single_flows[member] - outcome.base.flow
