"""What can be done about an outage: open further links, or move generation."""

from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Floats, descending, largest
from cofail.errors import NoAcModelError
from cofail.failure.effects import LEAST_GAIN, meshed_weights, peak
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import agreeing, listing
from cofail.planning.relief.plans import Plan, Planner
from cofail.planning.relief.switching import Switching
from cofail.powerflow.ac.circuit import missing_data
from cofail.powerflow.ac.model import AcModel
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.outage import state_after
from cofail.result import Result
from cofail.running.progress import Progress
from cofail.security.ratings import with_nothing_failed
from cofail.security.rules import Kind, Thresholds, judge_loadings, overloaded
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Option:
    open: tuple[str, ...]
    peak: float
    """The meshed peak afterwards."""
    creates: tuple[str, ...]
    """The rated links, monitored or not, that it overloads and that were not overloaded before."""
    n_overloads: int
    """All that are overloaded afterwards, bridges included."""


@dataclass(frozen=True)
class ReliefDetails:
    secure: bool
    overall_peak: float
    """The highest loading after the outage over every rated link, which is how a plan's peak is counted."""
    at_risk: tuple[str, ...]
    """With `secure`: the links that are overloaded now or after one further outage."""
    unmonitored: tuple[str, ...]
    """The overloaded links that are not monitored."""
    holds_in_ac: bool | None
    """Whether the outage itself overloads nothing in AC."""
    ac_peak: float | None
    made_for_ac: tuple[Plan, ...] = ()
    """The plans that go further than DC needs, because the plan for DC did not hold in AC."""


@dataclass(frozen=True, eq=False, repr=False)
class Relief(Result[ReliefDetails]):
    """The result of `cofail.relieve`.

    Attributes
    ----------
    grid : Grid
    failed : tuple of str
    plans : tuple of Plan
        What an operator could do, the most practical first. There is none if nothing is overloaded in DC.
    peak : float
        The peak after the outage, without the intact grid's bridges. It is a |flow| where nothing is rated.
    overloaded : tuple of str
        The monitored links that the outage leaves overloaded, the worst first.
    lost_load : float
        What the outage itself loses, if it splits the grid.
    options : tuple of Option
        The links to switch off that lower `peak` most, the best first.
    notes : tuple of str
        Why a remedy cannot help, where it cannot.

    Examples
    --------
    >>> relief = cofail.relieve(cofail.load("case30"), ["10-22", "21-22"])
    >>> relief.peak > 1, relief.plans[0].clears
    (True, True)
    """

    grid: Grid
    failed: tuple[str, ...]
    peak: float
    overloaded: tuple[str, ...]
    lost_load: float
    options: tuple[Option, ...]
    notes: tuple[str, ...]
    plans: tuple[Plan, ...]
    _details: ReliefDetails

    def __repr__(self) -> str:
        return f"<Relief of {list(self.failed)} in {self.grid.name}: {len(self.options)} options>"


def find_relief(
    grid: Grid,
    contingency: Contingency,
    top: int,
    *,
    secure: bool = False,
    max_units: int = 10,
    ac: bool = True,
    progress: Progress | None = None,
) -> Relief:
    def advance(share: float, stage: str) -> None:
        if progress:
            progress(share, stage)

    advance(0, "Switching")
    secure_limits, ac_model = grid.limits if secure else None, None
    notes: list[str] = []
    if ac and grid.is_rated and not missing_data(grid):
        try:
            ac_model = AcModel(grid)
        except NoAcModelError as error:
            notes.append(f"The plans were not checked in AC. {error}")
    grid = grid if contingency else with_nothing_failed(grid)
    damaged, state = without(grid, contingency)
    alive, ids = np.delete(np.arange(len(grid.links)), list(contingency.links)), damaged.link_ids
    weights, flow = meshed_weights(grid)[alive], base_case(damaged).flow
    level, bridge, over = np.abs(flow) * weights, topology(damaged).bridge, overloaded(damaged, flow)
    switching = Switching(damaged, weights, float(level[bridge].max(initial=0)))
    openings = switching.best(max(top, 1))
    options = []
    for opening in openings[:top]:
        after = state_after(damaged, opening.links).flow
        created = _created(damaged, after)
        n_overloads = len({*created, *(ids[k] for k in np.flatnonzero(overloaded(damaged, after)))})
        options.append(Option(tuple(ids[k] for k in opening.links), opening.peak, created, n_overloads))

    by_loading = descending(np.abs(flow) / damaged.limits)
    notes = _switching_notes(grid, damaged, level, bool(openings)) + notes
    if stuck := [ids[k] for k in by_loading if over[k] and bridge[k] and (openings or level[k] < level.max())]:
        notes.append(
            f"Switching cannot lower the flow on {listing(stuck)}. After the outage, "
            f"{agreeing(len(stuck), 'that', 'each such')} "
            f"{grid.words.link} is radial: it is the only path to what lies beyond it."
        )
    plans, facts = [], ReliefDetails(secure, peak(damaged, flow), (), (), None, None)
    if damaged.is_rated:
        planner = Planner(grid, contingency, damaged, max_units, secure_limits, ac_model)
        now = planner.before.plan
        unmonitored = tuple(name for name in now.remaining if not grid.monitored[find_link(grid, name)])
        at_risk = tuple(name for name in now.remaining if name not in unmonitored)
        facts = ReliefDetails(secure, now.peak, at_risk, unmonitored, now.holds_in_ac, now.ac_peak)
        if not now.clears:
            plans = planner.plans(lambda share, stage: advance(0.1 + 0.9 * share, stage))
            facts = replace(facts, made_for_ac=tuple(plan for plan in plans if plan in planner.made_for_ac))
    return Relief(
        grid=grid,
        failed=contingency.failed,
        peak=switching.peak,
        overloaded=tuple(ids[k] for k in by_loading if over[k]),
        lost_load=state.lost_load,
        options=tuple(options),
        notes=tuple(notes),
        plans=tuple(plans),
        _details=facts,
    )


def _created(damaged: Grid, flow: Floats) -> tuple[str, ...]:
    """Name the rated links, monitored or not, that a remedy overloads."""
    before, after = (np.abs(each) / damaged.ratings for each in (base_case(damaged).flow, flow))
    kinds = judge_loadings(Thresholds(worsened_by=0), after, before)
    is_created = (kinds == Kind.NEW_OVERLOAD) | ((kinds == Kind.WORSENED_OVERLOAD) & ~damaged.monitored)
    return tuple(damaged.link_ids[k] for k in np.flatnonzero(is_created))


def _switching_notes(grid: Grid, damaged: Grid, level: Floats, helps: bool) -> list[str]:
    link = grid.words.link
    unrated = f"No {link} has a rating. So switching is judged by the largest flow, and no plan is made."
    notes = [] if grid.is_rated else [unrated]
    if helps:
        return notes
    if not level.any():
        return [*notes, f"Switching cannot help: no monitored {link} in a loop carries any flow."]
    at_peak = level >= level.max() * (1 - LEAST_GAIN)
    if len(radial := np.flatnonzero(at_peak & topology(damaged).bridge)):
        why = (
            f"{damaged.link_ids[radial[0]]} has become radial. It is the only path left to what lies beyond it, "
            "so no switching changes its flow"
        )
    else:
        why = (
            f"any switching that eases {damaged.link_ids[largest(level)]} splits the {grid.words.grid}, "
            f"or loads another {link} just as much"
        )
    return [*notes, f"Switching cannot help: {why}."]
