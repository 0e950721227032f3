"""The AC solution that `cofail.fail` gives."""

from dataclasses import dataclass, field

import numpy as np

from cofail.arrays import Floats, frozen
from cofail.failure.outcome import Outcome, ac_outcome
from cofail.model.words import count, listing
from cofail.powerflow.ac.notes import ac_notes
from cofail.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class AcFlow(Result[Outcome]):
    """The AC solution after a contingency. Every number is NaN if no solution was found.

    Attributes
    ----------
    converged : bool
        False is a finding, and often the worst one. It does not prove a voltage collapse.
    losses : float
        The MW that the links lose.
    lost_load : float
        The MW of load that are cut off or shed. An island with nothing to hold its voltage loses all its load.
    p_from, q_from, p_to, q_to : ndarray
        The MW and Mvar that enter each link at its two ends, in the order of `grid.link_ids`.
    loading : ndarray
        The larger MVA of the two ends over the rating. It is 0 where a link has no rating.
    vm, va : ndarray
        The voltage in p.u. and degrees, in the order of `grid.node_ids`. A bus that has no supply is at 0.
    notes : tuple of str
        What the AC model leaves out for this grid.

    Examples
    --------
    >>> ac = cofail.fail(cofail.load("case39"), ["5-6", "6-7"], ac=True, slack="reference").ac
    >>> ac.converged, round(float(ac.loading.max()), 2), round(float(ac.vm.min()), 3)
    (True, 2.27, 0.872)
    """

    converged: bool
    losses: float
    lost_load: float
    p_from: Floats
    q_from: Floats
    p_to: Floats
    q_to: Floats
    loading: Floats
    vm: Floats
    va: Floats
    notes: tuple[str, ...]
    _details: Outcome = field(repr=False)

    def __repr__(self) -> str:
        return f"<AcFlow: {self.losses:,.1f} MW of losses>" if self.converged else "<AcFlow: no solution was found>"


def ac_flow(dc: Outcome, q_limits: bool) -> AcFlow:
    from cofail.powerflow.ac.model import AcState  # so that a command in DC starts sooner

    outcome = ac_outcome(dc, q_limits)
    grid, state = outcome.grid, outcome.exact
    assert isinstance(state, AcState)
    at_from, at_to = state.solution.power_from[0], state.solution.power_to[0]
    notes = ac_notes(grid, q_limits)
    if names := [grid.node_ids[node] for node in outcome.unsupplied]:
        buses = f"{count(len(names), 'bus')} ({listing(names, 3)})"
        notes.append(f"No generator can hold the voltage of {buses}, so it is zero there.")
    return AcFlow(
        converged=state.converged,
        losses=float(np.sum([at_from.real, at_to.real])),
        lost_load=state.lost_load,
        p_from=frozen(at_from.real),
        q_from=frozen(at_from.imag),
        p_to=frozen(at_to.real),
        q_to=frozen(at_to.imag),
        loading=frozen(np.abs(state.flow) / grid.ratings),
        vm=frozen(state.vm),
        va=frozen(np.degrees(np.angle(state.solution.voltage[0]))),
        notes=tuple(notes),
        _details=outcome,
    )
