"""Set the levers: linearise, solve the programme, solve the grid again, and repeat until the plan holds.

The first rounds choose all levers afresh. Later rounds only correct the last plan, which makes them settle. Where a
step makes things worse, the next one has to stay within a smaller trust region.
"""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.planning.relief.levers import SHEDDING_PRICE, Sort
from cofail.planning.relief.programme import Answer, Budget, Programme, SolverError
from cofail.planning.relief.reference import capped
from cofail.planning.relief.way import Trial, Way

WORTH_MOVING = 50.0
"""A plan moves at most this many MW, up and down together, for each MW of overload, or else two typical ratings."""

_SHED_MORE = 1.15
_FRESH_ROUNDS = 3
_MOST_ROUNDS = 24
_MOST_TRIMS = 4
"""Once a plan that sheds load holds, so many further trials look for a smaller one."""


@dataclass(frozen=True, eq=False)
class Freedom:
    """What one search may move, and when it should give up."""

    allowed: Bools
    max_units: int
    bounds: tuple[Floats, Floats] | None = None
    """The lowest and the highest move of each generator of the fleet, in place of its range."""
    ceiling: float | None = None
    """If given, only a plan that is enough is wanted, and only one of less effort than this."""
    is_last_hope: bool = True
    """If not, a wider search follows, so that one try is enough where the programme falls short."""


def optimised(way: Way, freedom: Freedom) -> Trial:
    """Give the best trial. Raises `SolverError` if HiGHS fails before any is found.

    Where the outage has no AC solution, start from the plan for DC, or else from a case with less power nearby.
    """
    best, sheds = replace(way.untouched, x=np.zeros(len(way.levers))), _sheds(way, freedom)
    if not best.is_unsolved or not best.clears:
        best = _improved(best, best, freedom, sheds=sheds)
    if (best.is_unsolved or (sheds and best.holds is False)) and (eased := way.eased):
        best = _improved(best, eased, freedom, sheds=sheds)
    return best


def with_shutdowns(guide: Trial, units: Ints, freedom: Freedom) -> Trial:
    """Optimise with these generators shut down. No row shows their loss of voltage control, so the start has it."""
    way, n = guide.way, len(guide.way.levers.fleet.ids)
    levers, best = way.levers, replace(way.untouched, x=np.zeros(len(way.levers)))
    is_off, sheds = np.isin(np.arange(len(levers)), units), _sheds(way, freedom)
    low, high = np.where(is_off, -levers.present, [levers.low, levers.high])[:, :n]
    trials = (way.trial(np.where(is_off, -levers.present, x)) for x in chain([guide.x], way.easings() if sheds else ()))
    start = next((trial for trial in trials if not trial.is_unsolved), None)
    return _improved(best, start, replace(freedom, bounds=(low, high)), sheds=sheds) if start else best


def _sheds(way: Way, freedom: Freedom) -> bool:
    return bool((freedom.allowed & (way.levers.sort == Sort.LOAD)).any())


def _improved(best: Trial, point: Trial, freedom: Freedom, *, sheds: bool) -> Trial:
    """Iterate from a point. A point that was eased is no plan, since an operator could not carry it out."""
    way, levers, is_plan = point.way, point.way.levers, point is best
    low, high = levers.low * freedom.allowed, levers.high * freedom.allowed
    if freedom.bounds:
        low[levers.sort == Sort.GENERATOR], high[levers.sort == Sort.GENERATOR] = freedom.bounds
    price = 10 * SHEDDING_PRICE if sheds else WORTH_MOVING
    budget = Budget(freedom.max_units, max(WORTH_MOVING * way.untouched.excess, 2 * way.goal.unit), 100 * price)
    trust, patience, trims, collapses = 1.0, 7 if sheds else 2, 0, 0
    for turn in range(_MOST_ROUNDS):
        corrects = is_plan and not point.is_sound and (turn >= _FRESH_ROUNDS or trust < 1)
        try:
            answer = _answer(point, *_region(point, low, high, trust, is_plan=is_plan), budget, corrects=corrects)
        except SolverError:
            if not best.x.any():
                raise
            break
        if answer is None:
            break
        is_short = trust >= 1 and answer.left > 1e-6 * way.goal.unit
        if freedom.ceiling is not None and (is_short or levers.effort(answer.x) > freedom.ceiling):
            break
        is_hopeless = not sheds and (not freedom.is_last_hope or answer.left > 0.7 * point.excess)
        if is_last := is_short and is_plan and not turn and (is_hopeless or way.problem.ac is None):
            answer = (
                _answer(point, low, high, replace(budget, violation_price=price), corrects=False) or answer
            )  # what pays
        x = levers.on_steps(answer.x)
        if best.is_sound and levers.effort(x) > 0.9 * levers.effort(best.x):
            break
        trial, trims = way.trial(x), trims + best.is_sound
        patience -= not trial.excess < 0.9 * point.excess and not trial.is_sound
        patience -= is_short and not (sheds and trial.clears)
        best = min(best, trial, key=_merit)
        is_linear = way.problem.ac is None and (trial.clears or trial.goal is way.goal)
        is_trim = trims == _MOST_TRIMS or (trial.is_sound and is_plan and not trial.x[levers.sort == Sort.LOAD].any())
        if is_last or is_linear or is_trim or (point.is_unsolved and trial.is_unsolved) or patience < 0:
            break
        is_bold = not is_plan or point.is_sound or (trust >= 1 and turn < _FRESH_ROUNDS - 1)
        if trial.excess < point.excess or trial.is_sound or (is_bold and not trial.is_unsolved):
            point, is_plan, trust = trial, True, min(1.5 * trust, 1)
            continue
        undone = levers.is_stepped & (low < high) & (point.x != 0) & (x == 0)
        if trial.is_unsolved and undone.any():  # no row shows that a solution needs these steps
            low[undone] = high[undone] = point.x[undone]
            continue
        collapses += trial.is_unsolved
        if trial.is_unsolved and collapses > 2 and not best.is_sound:  # no row shows how near a collapse is
            is_shed = (levers.sort == Sort.LOAD) & (x > 0)
            low[is_shed] = np.minimum(_SHED_MORE * x, high)[is_shed]
        span = high - low
        trust = 0.35 * min(float(np.divide(np.abs(x - point.x), span, out=0 * span, where=span > 0).max()), trust)
        if not is_plan and not (halfway := way.trial(levers.on_steps((x + point.x) / 2))).is_unsolved:
            point = halfway
    return best


def _merit(trial: Trial) -> tuple[float, float, float]:
    return trial.excess, trial.dc_excess, trial.way.levers.effort(trial.x)


def _region(point: Trial, low: Floats, high: Floats, trust: float, *, is_plan: bool) -> tuple[Floats, Floats]:
    """Let each lever move by the share `trust` of its range. A start that is no plan has moved too many generators."""
    levers = point.way.levers
    is_free = levers.is_stepped | ((levers.sort == Sort.GENERATOR) & (not is_plan))
    radius = np.where(is_free | (trust >= 1), np.inf, trust * (high - low))
    return np.clip(point.x - radius, low, high), np.clip(point.x + radius, low, high)


def _answer(point: Trial, low: Floats, high: Floats, budget: Budget, *, corrects: bool) -> Answer | None:
    way = point.way
    try:
        rows, later, stuck = way.rows(point)
    except RuntimeError:  # the Jacobian is singular
        raise SolverError from None
    high = capped(point.ac.references if point.ac else (), way.levers, point.x, high)
    low = np.minimum(low, high)
    low[stuck] = high[stuck] = point.x[stuck]
    return Programme(way.levers, rows, later, point.x, point.x * corrects, way.goal.unit).solve(low, high, budget)
