"""The reports of a time series, an outage plan, a ranking of second circuits, and what edits have changed.

In each, `source` is the grid as read, before the settings.
"""

from collections.abc import Mapping, Sequence

from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.output.documents.frame import ROWS, Subject, framed
from cofail.output.documents.section import Section, first_rows, sections_of
from cofail.output.documents.still_maps import still_map
from cofail.output.formats import amount
from cofail.output.maps import blame
from cofail.output.sentences import outages as outage_sentences
from cofail.output.sentences import reinforcement as reinforcement_sentences
from cofail.output.sentences import timeseries as series_sentences
from cofail.output.sentences.screen import headline, terms
from cofail.output.tables import outages as outage_tables
from cofail.output.tables import reinforcement as reinforcement_tables
from cofail.output.tables import timeseries as series_tables
from cofail.planning.outages.results import OutagePlan
from cofail.planning.reinforcement import Comparison, OtherLoading, Reinforcement
from cofail.planning.timeseries.results import TimeSeries
from cofail.result import details
from cofail.security.settings import Settings

TOP = 1000
"""The `top` to ask a study for. The tables show fewer rows, but the maps colour all that the result holds."""

_TEMPLATE = "planning_report.html"
_AC_ROWS, _PLAN_ROWS = 10, 1000
_LABELS = 3


def of_series(source: Grid, settings: Settings, series: TimeSeries, profile_name: str = "") -> str:
    grid, known, studies = series.grid, details(series), series.ac or {}
    scope = series_sentences.scope(series, profile_name)
    totals = (series.n_pairs, len(series.snapshots), known.n_links_at_risk)
    findings = [
        first_rows(title, table, ROWS, total=total, about=about)
        for (title, table), total, about in zip(
            series_tables.findings(series), totals, series_sentences.about_tables(series).values(), strict=True
        )
    ]
    snapshots = {
        f"Snapshot {index} ({known.labels[index]}) in AC": (
            headline(details(study).assessment),
            sections_of(details(study).assessment, _AC_ROWS),
        )
        for index, study in studies.items()
    }
    panel = blame.series_panel(series)
    return framed(
        _TEMPLATE,
        Subject(f"Time series of {grid.name}", source, settings, grid, scope, is_series=True),
        series_sentences.headline(series),
        notes=[*source.notes, *series_sentences.notes(series)],
        with_ac=bool(studies),
        maps=[still_map(grid, panel, blame.labels(grid, panel))] if series.links else [],
        findings=[Section("", series_tables.counts(series)), *findings],
        snapshots=snapshots,
        terms=terms(grid.words, with_ac=True) if studies else _terms(grid, "New"),
    )


def of_outages(source: Grid, settings: Settings, plan: OutagePlan) -> str:
    said, subject = outage_sentences.headline(plan), outage_sentences.scope(plan)
    findings = [first_rows(title, table, _PLAN_ROWS) for title, table in outage_tables.findings(plan)]
    findings.append(first_rows("Insecure snapshots of the plan as given", outage_tables.insecure(plan), ROWS))
    return framed(
        _TEMPLATE,
        Subject(f"Outage plan for {plan.grid.name}", source, settings, plan.grid, subject, is_series=True),
        said.inserting(2, outage_sentences.schedule_sentence(plan)),
        notes=[*source.notes, *outage_sentences.notes(plan)],
        with_ac=details(plan).is_ac,
        maps=[],
        findings=findings,
        snapshots={},
        terms=outage_sentences.TERMS,
    )


def of_reinforcement(source: Grid, settings: Settings, result: Reinforcement) -> str:
    grid, known = result.grid, details(result)
    lists = {
        "Second circuits, the best first": (result.options, known.n_tried),
        "Second circuits that make things worse": (result.harmful, known.n_harmful),
    }
    columns = ("placed", "change", "pair", "single", "base")
    labels = {
        find_link(grid, option.double): f"{option.double}: {amount(grid, -option.removed, signed=True)}"
        for option in (*result.options[:_LABELS], *result.harmful[:_LABELS])
        if option.removed
    }
    scope = f"every outage of one or two {grid.words.links} that leaves the {grid.words.grid} whole"
    return framed(
        _TEMPLATE,
        Subject(f"Second circuits for {grid.name}", source, settings, grid, scope),
        reinforcement_sentences.headline(result),
        notes=result.notes,
        maps=[still_map(grid, blame.reinforcement_panel(result), labels)] if labels else [],
        findings=[
            first_rows(title, reinforcement_tables.options(result, rows).select(*columns), ROWS, total=total)
            for title, (rows, total) in lists.items()
            if labels
        ],
        snapshots={},
        terms=_terms(grid, "Excess"),
    )


def of_comparison(
    source: Grid, settings: Settings, result: Comparison, other: Mapping[str, Sequence[OtherLoading]], scope: str
) -> str:
    """`other` is what `other_loadings` gives, and `scope` says which contingencies both screens cover."""
    known = details(result)
    findings = [Section("The missing capacity", reinforcement_tables.excess(result))]
    for which, (title, about) in reinforcement_sentences.CHANGES.items():
        table = reinforcement_tables.before_and_after(result, which, other[which])
        findings.append(first_rows(title, table, ROWS, about=about))
    return framed(
        _TEMPLATE,
        Subject(f"What the edits change in {source.name}", source, settings, known.grid, scope),
        reinforcement_sentences.comparison_headline(result),
        notes=known.notes,
        maps=[
            still_map(known.grid, panel, blame.labels(known.grid, panel)) for panel in blame.comparison_panels(result)
        ],
        findings=findings,
        snapshots={},
        terms=_terms(known.grid, "New", "Excess"),
    )


def _terms(grid: Grid, *starts: str) -> dict[str, str]:
    return {term: text for term, text in terms(grid.words).items() if term.startswith(("Contingency", *starts))}
