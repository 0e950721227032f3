"""What can be done about an outage: the ways to switch, and the plans."""

import gc
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from cofail.arrays import Floats, descending, largest, ranked, sums
from cofail.errors import NoAcModelError
from cofail.failure.effects import LEAST_GAIN, meshed_weights
from cofail.model.action import FAMILIES, MoveGenerator
from cofail.model.contingency import Contingency
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.words import agreeing, count, listing
from cofail.planning.relief.aftermath import Aftermath
from cofail.planning.relief.fleet import in_intact, outputs
from cofail.planning.relief.optimiser import Freedom, optimised
from cofail.planning.relief.planner import Planner
from cofail.planning.relief.plans import Plan, plan_of
from cofail.planning.relief.programme import SolverError
from cofail.planning.relief.reference import usual_references
from cofail.planning.relief.switching import Switching
from cofail.planning.relief.targets import ac_limits, by_row, link_limits
from cofail.planning.relief.way import InAc, Problem, Way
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

_LARGE = 3000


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
    now: Plan
    """The plan that does nothing, which shows what the outage itself leaves."""
    at_risk: tuple[str, ...]
    """The links that a plan has to clear in DC. With `secure`, also those that one further outage would overload."""
    unmonitored: tuple[str, ...]
    """The overloaded links that are not monitored."""
    lost_in_ac: float = 0.0
    """The load that the outage loses in AC, where that is more than in DC."""
    rebalanced: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The MW of each generator that the outage itself moves, before and after."""
    obstacle: str = ""
    """Why no plan is enough, where none is."""


@dataclass(frozen=True, eq=False, repr=False)
class Relief(Result[ReliefDetails]):
    """The result of `cofail.relieve`.

    Attributes
    ----------
    grid : Grid
    failed : tuple of str
    plans : tuple of Plan
        What an operator could do, the most practical first. The first holds in AC if any does. There is none if the
        outage causes and worsens nothing.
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


@dataclass(frozen=True)
class Wishes:
    """What a plan may do, and what it has to achieve."""

    secure: bool = False
    max_units: int = 10
    ac: bool = True
    actions: Sequence[str] = tuple(FAMILIES)
    worsened_by: float = Thresholds.worsened_by


def problem_of(grid: Grid, contingency: Contingency, wishes: Wishes) -> tuple[Problem, float, str]:
    """Also give the load that the outage loses in DC, and what there is to note about AC."""
    if len(grid.links) > _LARGE:
        gc.collect()  # an earlier search's ways and trials refer to each other, and hold their factors
    studied, grid = grid, grid if contingency else with_nothing_failed(grid)
    (damaged, state), cures = without(grid, contingency), wishes.secure or not contingency
    further = by_row(studied, studied.limits, studied.every_rating.rating) if wishes.secure else None
    limits = link_limits(grid, None if cures else base_case(grid).flow, state.flow, wishes.worsened_by, in_ac=False)
    problem = Problem(grid, contingency, damaged, limits, further, None)
    if not wishes.ac or missing_data(grid):
        return problem, state.lost_load, ""
    try:
        problem = replace(problem, ac=_in_ac(problem, studied, wishes))
    except NoAcModelError as error:
        return problem, state.lost_load, f"The plans were not checked in AC. {error}"
    return problem, state.lost_load, ""


def _lost_in_ac(in_ac: InAc | None, in_dc: float) -> float:
    return in_ac.lost_load if in_ac and in_ac.lost_load > 1.01 * in_dc + 1 else 0.0


def _in_ac(problem: Problem, studied: Grid, wishes: Wishes) -> InAc:
    """An island with no solution has to be saved if it can be. Otherwise the plans are for the rest of the grid."""
    grid, outage, later = problem.grid, problem.contingency, None
    model, aftermath = AcModel(grid), Aftermath(grid, outage)
    now = model.state(outage, aftermath.after([]).solution)
    targets = ac_limits(grid, model.base, now, wishes.worsened_by, cures=not outage)
    if problem.further_limits is not None:
        later = ac_limits(studied, model.base, now, wishes.worsened_by, cures=False)
        later = replace(later, most=problem.further_limits)
        targets = replace(targets, most=link_limits(grid, None, np.nan_to_num(now.flow), 0, in_ac=True))
    aims = targets.aims(grid, now if now.converged else model.base)
    units, in_dc = outputs(grid, problem.damaged)
    rows = in_intact(grid, problem.damaged, units)
    as_edits = aftermath.rebalanced_as(problem.damaged, sums(rows, in_dc, len(grid.generators)))
    in_ac = InAc(aftermath, targets, aims, later, aftermath.lost_load, as_edits, usual_references(grid))
    if not now.converged or now.lost_load <= in_ac.lost_load + 1e-3:
        return in_ac
    with suppress(SolverError):
        way = Way(replace(problem, ac=in_ac))
        if optimised(way, Freedom(way.levers.of(wishes.actions), wishes.max_units)).is_sound:
            return in_ac
    return replace(in_ac, lost_load=now.lost_load)


def find_relief(
    grid: Grid,
    contingency: Contingency,
    top: int,
    wishes: Wishes = Wishes(),
    progress: Progress | None = None,
    on_partial: Callable[[Relief], object] | None = None,
) -> Relief:
    def advance(share: float, stage: str) -> None:
        if progress:
            progress(share, stage)

    advance(0, "Switching")
    problem, lost_load, ac_note = problem_of(grid, contingency, wishes)
    planner, grid, damaged = Planner(problem, wishes.actions, wishes.max_units), problem.grid, problem.damaged
    alive, ids = np.delete(np.arange(len(grid.links)), list(contingency.links)), damaged.link_ids
    weights, flow = meshed_weights(grid)[alive], base_case(damaged).flow
    level, bridge, over = np.abs(flow) * weights, topology(damaged).bridge, overloaded(damaged, flow)
    switching = Switching(damaged, weights, float(level[bridge].max(initial=0)), planner.way.goal.mesh)
    openings = switching.best(max(top, 1))
    options = []
    for opening in openings[:top]:
        after = state_after(damaged, opening.links).flow
        created = _created(damaged, after)
        n_overloads = len({*created, *(ids[k] for k in np.flatnonzero(overloaded(damaged, after)))})
        options.append(Option(tuple(ids[k] for k in opening.links), opening.peak, created, n_overloads))

    by_loading = descending(np.abs(flow) / damaged.limits)
    notes = [*_switching_notes(grid, damaged, level, bool(openings)), *filter(None, [ac_note])]
    if stuck := [ids[k] for k in by_loading if over[k] and bridge[k] and (openings or level[k] < level.max())]:
        notes.append(
            f"Switching off cannot lower the flow on {listing(stuck)}. After the outage, "
            f"{agreeing(len(stuck), 'that', 'each such')} "
            f"{grid.words.link} is radial: it is the only path to what lies beyond it."
        )
    if lost_in_ac := _lost_in_ac(problem.ac, lost_load):
        lost, in_dc = grid.words.amount(lost_in_ac), grid.words.amount(lost_load)
        why = (
            "An island has no AC solution"
            if problem.ac and lost_in_ac > problem.ac.aftermath.lost_load + 1e-3
            else "The AC model also has losses and voltages"
        )
        notes.append(f"{why}, so the outage loses {lost} of load in AC, against {in_dc} in DC.")
    now, loading = plan_of(planner.before), planner.before.loading
    is_watched = dict(zip(ids, damaged.monitored.tolist(), strict=True))
    facts = ReliefDetails(
        secure=wishes.secure,
        now=now,
        at_risk=tuple(ids[k] for k in ranked(loading * (loading > OVERLOADED))),
        unmonitored=tuple(name for name in now.remaining if not is_watched[name]),
        lost_in_ac=lost_in_ac,
        rebalanced=_rebalanced(grid, damaged),
    )
    relief = Relief(
        grid=grid,
        failed=contingency.failed,
        peak=switching.peak,
        overloaded=tuple(ids[k] for k in by_loading if over[k]),
        lost_load=lost_load,
        options=tuple(options),
        notes=tuple(notes),
        plans=(),
        _details=facts,
    )
    if now.clears and now.holds_in_ac is not False:
        return relief
    planner.promising = [
        opening.links for opening, option in zip(openings, options, strict=False) if not option.n_overloads
    ]
    for _ in planner.search(lambda share, stage: advance(0.1 + 0.9 * share, stage)):
        if on_partial:
            on_partial(replace(relief, plans=tuple(planner.plans())))
    return replace(relief, plans=tuple(planner.plans()), _details=replace(facts, obstacle=_obstacle(planner, wishes)))


def _rebalanced(grid: Grid, damaged: Grid) -> dict[str, tuple[float, float]]:
    before = dict(zip(grid.generator_ids, outputs(grid, grid)[1].tolist(), strict=True))
    units, after = outputs(grid, damaged)
    pairs = {
        (name := damaged.generator_ids[k]): (before[name], mw) for k, mw in zip(units, after.tolist(), strict=True)
    }
    return {name: pair for name, pair in pairs.items() if abs(pair[1] - pair[0]) > base_case(grid).tolerance}


def _obstacle(planner: Planner, wishes: Wishes) -> str:
    """Say why no plan is enough. The search is not exhaustive, so this never claims that none exists."""
    best, words = planner.best, planner.way.grid.words
    if best and (best.clears if best.holds is None else best.holds):
        return ""
    if planner.has_solver_failed:
        return "The optimiser stopped with a numerical failure, so a better plan may exist."
    if barred := [name for name in FAMILIES if name not in wishes.actions]:
        few = f" They could move at most {count(wishes.max_units, words.generator)}."
        limit = few if "generators" in wishes.actions and wishes.max_units < Wishes.max_units else ""
        return f"The plans were not allowed to use these actions: {listing(barred, len(FAMILIES))}.{limit}"
    if planner.before.is_unsolved and not planner.way.eased:
        return "No AC solution was found even with far less load and generation, so the search had no start."
    if (best or planner.before).is_sound:
        return "No further outage that has an AC solution overloads a branch, but no plan was found for the voltages."
    if best and sum(isinstance(action, MoveGenerator) for action in best.actions) >= wishes.max_units:
        return f"A plan may move at most {count(wishes.max_units, words.generator)}. Allowing more may help."
    return "The actions that bear on what remains are at the ends of their ranges, or would cause another violation."


def _created(damaged: Grid, flow: Floats) -> tuple[str, ...]:
    """Name the rated links, monitored or not, that a remedy overloads."""
    before, after = (np.abs(each) / damaged.ratings for each in (base_case(damaged).flow, flow))
    kinds = judge_loadings(Thresholds(worsened_by=0), after, before)
    is_created = (kinds == Kind.NEW_OVERLOAD) | ((kinds == Kind.WORSENED_OVERLOAD) & ~damaged.monitored)
    return tuple(damaged.link_ids[k] for k in np.flatnonzero(is_created))


def _switching_notes(grid: Grid, damaged: Grid, level: Floats, helps: bool) -> list[str]:
    link = grid.words.link
    unrated = f"No {link} has a rating. So switching is judged by the largest flow, and no plan is made for the flows."
    notes = [] if grid.is_rated else [unrated]
    if helps:
        return notes
    if not level.any():
        return [*notes, f"Switching off cannot help: no monitored {link} in a loop carries any flow."]
    at_peak = level >= level.max() * (1 - LEAST_GAIN)
    if len(radial := np.flatnonzero(at_peak & topology(damaged).bridge)):
        why = (
            f"{damaged.link_ids[radial[0]]} has become radial. It is the only path left to what lies beyond it, "
            "so its flow stays the same"
        )
    else:
        why = (
            f"any switching that eases {damaged.link_ids[largest(level)]} splits the {grid.words.grid}, "
            f"or loads another {link} just as much"
        )
    return [*notes, f"Switching off cannot help: {why}."]
