"""For each dangerous contingency of a screen: whether it can be relieved, and how."""

from dataclasses import replace

import numpy as np

from cofail.errors import CofailError
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.planning.relief.planner import Planner
from cofail.planning.relief.plans import plan_of
from cofail.planning.relief.search import Wishes, problem_of
from cofail.running.progress import Progress
from cofail.security.assessment import Assessment
from cofail.security.findings import TOPICS, Finding, Order, contingency_numbers, of_kinds
from cofail.security.results import Remedy


def dangerous(assessment: Assessment) -> list[Finding]:
    """Give the worst finding of each contingency that a plan could help. No plan restores load that is cut off."""
    findings = assessment.violations
    is_curable = of_kinds(findings.rows, (*TOPICS["overloads"], *TOPICS["not_converged"], *TOPICS["voltages"]))
    findings = findings[is_curable & (findings.rows["order"] != Order.BASE)]
    numbers = 4 * contingency_numbers(findings.rows) + findings.rows["order"] % 4
    return list(findings[np.sort(np.unique(numbers, return_index=True)[1])])


def remedies(assessment: Assessment, most: int | None, *, ac: bool, progress: Progress | None) -> tuple[Remedy, ...]:
    """Try the `most` worst. Those with no plan come first, and then those that shed most load."""
    rows, wishes = dangerous(assessment), Wishes(ac=ac, worsened_by=assessment.scope.thresholds.worsened_by)
    tried, results = rows[:most], []
    for k, row in enumerate(tried):
        if progress:
            progress(k / len(tried), f"Relief for {len(tried):,} contingencies")
        results.append(_remedy(assessment.grid, row, wishes))
    results.sort(key=lambda remedy: (remedy.relievable is not False, remedy.relievable is True, -(remedy.shed or 0)))
    return (*results, *(Remedy(row.failed, row, reason="It was not tried.") for row in rows[len(tried) :]))


def _remedy(grid: Grid, row: Finding, wishes: Wishes) -> Remedy:
    """Stop at the first plan that is enough, since the cheapest actions are tried first."""
    remedy = Remedy(row.failed, row)
    try:
        planner = Planner(
            problem_of(grid, find_contingency(grid, row.failed), wishes)[0], wishes.actions, wishes.max_units
        )
        if planner.before.is_sound:
            return replace(remedy, relievable=True, shed=0.0, holds_in_ac=planner.before.holds)
        trial = next((planner.best for _ in planner.search(lambda *_: None) if planner.is_solved), planner.best)
    except CofailError as error:
        return replace(remedy, reason=str(error))
    if trial is None or not (trial.is_sound or trial.holds):
        if planner.has_solver_failed:
            return replace(remedy, reason="The optimiser stopped with a numerical failure.")
        return replace(remedy, relievable=False)
    plan = plan_of(trial)
    reason = "A generator has to be shut down." if plan.below_minimum else remedy.reason
    return replace(remedy, relievable=True, uses=plan.uses, shed=plan.shed, holds_in_ac=plan.holds_in_ac, reason=reason)
