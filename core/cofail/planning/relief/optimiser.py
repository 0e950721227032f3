"""Set the levers: linearise, solve the programme, solve the grid again, and repeat until the plan holds.

The first rounds choose all levers afresh. Later rounds only correct the last plan, which makes them settle. Where a
step makes things worse, the next one has to stay within a smaller trust region.
"""

from dataclasses import replace

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.planning.relief.levers import SHEDDING_PRICE, Sort
from cofail.planning.relief.programme import Answer, Budget, Programme, SolverError
from cofail.planning.relief.way import Trial, Way

WORTH_MOVING = 50.0
"""A plan moves at most this many MW, up and down together, for each MW of overload, or else two typical ratings."""

_FRESH_ROUNDS = 3
_MOST_ROUNDS = 24
_MOST_TRIMS = 4
"""Once a plan holds, so many further trials look for a smaller one."""


def optimised(way: Way, allowed: Bools, max_units: int, *, below_minimum: bool = False) -> Trial:
    """Give the best trial that moves only these levers. Raises `SolverError` if HiGHS fails before any is found.

    Where the outage has no AC solution, start from the plan for DC, or else from a case with less power nearby.
    """
    levers, best = way.levers, replace(way.untouched, x=np.zeros(len(way.levers)))
    low, high = levers.low * allowed, levers.high * allowed
    if below_minimum:
        low[levers.sort == Sort.GENERATOR] = -np.maximum(levers.fleet.down, levers.fleet.output)
    sheds = bool(high[levers.sort == Sort.LOAD].any())
    price = 10 * SHEDDING_PRICE if sheds else WORTH_MOVING
    budget = Budget(max_units, max(WORTH_MOVING * best.excess, 2 * way.goal.unit), 100 * price)
    if not best.is_unsolved or not best.clears:
        best = _improved(best, best, low, high, budget, is_plan=True)
    if (best.is_unsolved or (sheds and best.holds is False)) and (eased := way.eased):
        best = _improved(best, eased, low, high, budget, is_plan=False)
    return best


def _improved(best: Trial, point: Trial, low: Floats, high: Floats, budget: Budget, *, is_plan: bool) -> Trial:
    """Iterate from a point. `is_plan` says whether an operator could carry that point out."""
    way, levers = point.way, point.way.levers
    sheds = bool(high[levers.sort == Sort.LOAD].any())
    trust, patience, trims = 1.0, 7 if sheds else 2, 0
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
        if (
            is_last := is_short
            and is_plan
            and not turn
            and (way.problem.ac is None or (not sheds and answer.left > 0.7 * point.excess))
        ):
            paying = replace(budget, violation_price=budget.violation_price / 100)
            answer = _answer(point, low, high, paying, corrects=False) or answer
        x = levers.on_steps(answer.x)
        if best.is_sound and levers.effort(x) > 0.9 * levers.effort(best.x):
            break
        trial, trims = way.trial(x), trims + best.is_sound
        patience -= (not trial.excess < 0.9 * point.excess and not trial.is_sound) + (is_short and not sheds)
        best = min(best, trial, key=_merit)
        is_linear = way.problem.ac is None and (trial.clears or trial.goal is way.goal)
        if is_last or is_linear or (point.is_unsolved and trial.is_unsolved) or patience < 0 or trims == _MOST_TRIMS:
            break
        is_bold = not is_plan or point.is_sound or (trust >= 1 and turn < _FRESH_ROUNDS - 1)
        if trial.excess < point.excess or trial.is_sound or (is_bold and not trial.is_unsolved):
            point, is_plan, trust = trial, True, min(1.5 * trust, 1)
            continue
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
        rows, stuck = way.rows(point)
    except RuntimeError:  # the Jacobian is singular
        raise SolverError from None
    low, high = low.copy(), high.copy()
    low[stuck] = high[stuck] = point.x[stuck]
    return Programme(way.levers, rows, point.x, point.x * corrects, way.goal.unit).solve(low, high, budget)
