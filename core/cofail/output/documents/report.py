"""The report of a screen: one HTML file, which has no script and makes no request."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from cofail.arrays import ranked
from cofail.failure.outcome import dc_outcome
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import percent
from cofail.output.documents.frame import ROWS, Subject, framed
from cofail.output.documents.section import Section, sections_of
from cofail.output.documents.still_maps import StillMap, still_map
from cofail.output.maps import blame
from cofail.output.maps import failure as failure_maps
from cofail.output.sentences import plans
from cofail.output.sentences import screen as sentences
from cofail.output.sentences.relief import option_sentence
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as tables
from cofail.planning.relief.search import find_relief
from cofail.result import details
from cofail.running.progress import Progress
from cofail.security.assessment import Assessment
from cofail.security.findings import DC, Finding, Order
from cofail.security.results import Screen
from cofail.security.rules import overloaded
from cofail.security.settings import Settings

_CASES = 3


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
    worst, decisive = _worst_cases(assessment), assessment.findings.decisive

    def of_case(k: int) -> Progress | None:
        return progress and (lambda share, _: progress((k + share) / len(worst), "Relief for the report"))

    return framed(
        "screen_report.html",
        Subject(f"Outage study of {grid.name}", source, settings, grid, sentences.scope(assessment, list_name)),
        sentences.headline(assessment),
        notes=(*result.notes, *(result.ac.notes if result.ac else ())),
        with_ac=bool(result.ac),
        findings=sections_of(assessment, ROWS),
        counts=Section("Further counts", tables.further_counts(result)),
        blame=[still_map(grid, panel, blame.labels(grid, panel)) for panel in blame.panels(decisive.only("overloads"))],
        terms=sentences.terms(grid.words, with_ac=bool(result.ac)),
        cases=[_case(grid, row, of_case(k), with_model=bool(result.ac)) for k, row in enumerate(worst)],
    )


def _worst_cases(assessment: Assessment) -> list[Finding]:
    """Choose the worst new and the worst worsened DC overload, and then the worst of other links."""
    overloads = assessment.findings.only("overloads", model=DC)
    overloads = overloads[overloads.rows["order"] != Order.BASE]
    cases: dict[tuple[str, ...], Finding] = {}
    kinds = (overloads[:1], overloads.only("new_overload")[:1], overloads.only("worsened_overload")[:1])
    for row in chain(*kinds, overloads[np.sort(first_of_each(overloads.rows["element"]))], overloads):
        if len(cases) == _CASES:
            break
        cases.setdefault(row.failed, row)
    return list(cases.values())


def _case(grid: Grid, row: Finding, progress: Progress | None, *, with_model: bool) -> _WorstCase:
    group, link = find_contingency(grid, row.failed), find_link(grid, row.link)
    outcome, maps = dc_outcome(grid, group), []
    naive, exact = failure_maps.naive_and_exact(outcome)
    if len(group) < 2 or outcome.unsolved_alone:
        naive, exact = failure_maps.before(outcome), replace(exact, title="After the outage")
    for panel in (naive, exact):
        assert panel.flow is not None
        loading = np.abs(panel.flow) / grid.limits
        worst = ranked(loading * overloaded(grid, panel.flow))[:4].tolist()
        labels = {k: f"{grid.link_ids[k]}: {percent(loading[k])}" for k in (link, *worst)}
        labels |= {k: grid.link_ids[k] for k in panel.failed[:4]}
        maps.append(still_map(grid, panel, labels, [link, *group.links]))
    relief = find_relief(grid, group, 5, progress=progress)
    best = option_sentence(relief, relief.options[0]) if relief.options else ""
    sections = [
        Section("Plans", relief_tables.plans(relief)),
        *(Section(f"{plans.title(grid, plan)}: the steps", relief_tables.steps(grid, plan)) for plan in relief.plans),
        Section("The best ways to switch", relief_tables.options(relief), best),
    ]
    return _WorstCase(
        title=sentences.finding_sentence(grid, row, with_model=with_model),
        maps=maps,
        relief=" ".join([plans.headline(relief), *relief.notes]),
        sections=sections,
    )
