"""The report of a screen: one HTML file, which has no script and makes no request."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from cofail.arrays import ranked
from cofail.failure.outcome import ac_outcome, dc_outcome
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import percent
from cofail.output.documents.frame import ROWS, Subject, framed
from cofail.output.documents.section import Section, first_rows, sections_of
from cofail.output.documents.still_maps import StillMap, still_map
from cofail.output.maps import blame
from cofail.output.maps import failure as failure_maps
from cofail.output.sentences import plans
from cofail.output.sentences import screen as sentences
from cofail.output.sentences.relief import option_sentence
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as tables
from cofail.planning.relief.search import Wishes, find_relief
from cofail.result import details
from cofail.running.progress import Progress
from cofail.security.assessment import Assessment
from cofail.security.findings import Finding, Order
from cofail.security.results import Screen
from cofail.security.rules import overloaded
from cofail.security.settings import Settings

_CASES = 3
_PLANS_IN_FULL = 2


@dataclass(frozen=True, eq=False)
class _WorstCase:
    title: str
    maps: list[StillMap]
    relief: str
    sections: list[Section]


def render(
    source: Grid, settings: Settings, result: Screen, list_name: str = "", progress: Progress | None = None
) -> str:
    """Write the report. `source` is the grid as read, before the settings."""
    grid, assessment = result.grid, details(result).assessment
    worst, decisive = _worst_cases(result), assessment.findings.decisive

    def of_case(k: int) -> Progress | None:
        return progress and (lambda share, _: progress((k + share) / len(worst), "Relief for the report"))

    return framed(
        "screen_report.html",
        Subject(f"Outage study of {grid.name}", source, settings, grid, sentences.scope(assessment, list_name)),
        sentences.headline(assessment),
        notes=(*result.notes, *(result.ac.notes if result.ac else ())),
        with_ac=bool(result.ac),
        findings=sections_of(assessment, ROWS),
        remedies=_remedies(result),
        counts=Section("Further counts", tables.further_counts(result)),
        blame=[still_map(grid, panel, blame.labels(grid, panel)) for panel in blame.panels(decisive.only("overloads"))],
        terms=sentences.terms(grid.words, with_ac=bool(result.ac)),
        cases=[_case(assessment, row, of_case(k), with_model=bool(result.ac)) for k, row in enumerate(worst)],
    )


def _remedies(result: Screen) -> list[Section]:
    if (rows := result.remedies) is None:
        return []
    table, about = relief_tables.remedies(result.grid, rows), relief_tables.remedies_caption(rows)
    return [first_rows("Relief: the hardest contingencies first", table, ROWS, about=about)]


def _worst_cases(result: Screen) -> list[Finding]:
    """Choose the worst of each kind of finding, and then the worst of other links. Where AC was solved, AC decides.

    A contingency for which no plan was found comes first.
    """
    findings = details(result).assessment.findings.decisive
    findings = findings[findings.rows["order"] != Order.BASE]
    overloads, cases = findings.only("overloads"), dict[tuple[str, ...], Finding]()
    hopeless = [remedy.worst for remedy in result.remedies or () if remedy.relievable is False][:1]
    kinds = [
        findings.only(kind)[:1]
        for kind in ("overloads", "new_overload", "not_converged", "voltages", "worsened_overload")
    ]
    for row in chain(hopeless, *kinds, overloads[np.sort(first_of_each(overloads.rows["element"]))], overloads):
        if len(cases) == _CASES:
            break
        cases.setdefault(row.failed, row)
    return list(cases.values())


def _maps(grid: Grid, row: Finding, q_limits: bool) -> list[StillMap]:
    """Map the finding in its own model, unless that has no solution."""
    group, links = find_contingency(grid, row.failed), find_links(grid, [row.link] if row.link else [])
    outcome, maps = dc_outcome(grid, group), []
    if row.model == "ac":
        outcome = ac_outcome(outcome, q_limits).solved
    naive, exact = failure_maps.naive_and_exact(outcome)
    if len(group) < 2 or outcome.unsolved_alone or naive.flow is None:
        naive, exact = failure_maps.before(outcome), replace(exact, title="After the outage")
    for panel in (naive, exact):
        assert panel.flow is not None
        loading = np.abs(panel.flow) / grid.limits
        worst = ranked(loading * overloaded(grid, panel.flow))[:4].tolist()
        labels = {k: f"{grid.link_ids[k]}: {percent(loading[k])}" for k in (*links, *worst)}
        labels |= {k: grid.link_ids[k] for k in panel.failed[:4]}
        if row.finding == "not_converged":
            panel = replace(panel, title=f"{panel.title} (DC model)")
        maps.append(still_map(grid, panel, labels, [*links, *group.links]))
    return maps


def _case(assessment: Assessment, row: Finding, progress: Progress | None, *, with_model: bool) -> _WorstCase:
    grid, wishes = assessment.grid, Wishes(worsened_by=assessment.scope.thresholds.worsened_by)
    relief = find_relief(grid, find_contingency(grid, row.failed), 5, wishes, progress)
    best = option_sentence(relief, relief.options[0]) if relief.options else ""
    sections = [
        Section("Plans", relief_tables.plans(relief)),
        *(
            Section(
                f"{plans.title(grid, plan)}: the steps",
                relief_tables.steps(relief, plan),
                " ".join(plans.cautions(relief, plan)),
            )
            for plan in relief.plans[:_PLANS_IN_FULL]
        ),
        Section(
            "The best ways to switch, in DC" if with_model else "The best ways to switch",
            relief_tables.options(relief),
            best,
        ),
    ]
    return _WorstCase(
        title=sentences.finding_sentence(grid, row, with_model=with_model),
        maps=_maps(grid, row, assessment.q_limits),
        relief=" ".join([plans.headline(relief), *relief.notes]),
        sections=sections,
    )
