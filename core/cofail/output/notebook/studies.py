"""How a notebook shows AC results, time series, outage plans, risk and reinforcements."""

from functools import partial

from cofail.failure.ac import AcFlow
from cofail.failure.risk.results import Risk
from cofail.model.words import count, number
from cofail.output.documents.section import Section, first_rows, sections_of
from cofail.output.figures import charts, rankings
from cofail.output.figures.outages import gantt
from cofail.output.figures.risk import blackouts
from cofail.output.figures.timeseries import MEASURES, calendar
from cofail.output.figures.voltages import voltage_profile
from cofail.output.notebook.display import ROWS, Display, display
from cofail.output.sentences import outages as outage_sentences
from cofail.output.sentences import reinforcement as reinforcement_sentences
from cofail.output.sentences import risk as risk_sentences
from cofail.output.sentences import timeseries as series_sentences
from cofail.output.sentences.failure import NO_SOLUTION, NOT_SAFE
from cofail.output.sentences.screen import headline
from cofail.output.tables import outages as outage_tables
from cofail.output.tables import reinforcement as reinforcement_tables
from cofail.output.tables import risk as risk_tables
from cofail.output.tables import screen as screen_tables
from cofail.output.tables import timeseries as series_tables
from cofail.output.tables.failure import powers, violated_nodes, voltages
from cofail.output.tables.table import Table
from cofail.planning.outages.results import OutagePlan
from cofail.planning.reinforcement import Comparison, Reinforcement
from cofail.planning.timeseries.results import TimeSeries, every_recurring
from cofail.result import details
from cofail.security.findings import AC
from cofail.security.results import AC_LISTS, AcScreen


@display.register
def _ac_flow(ac: AcFlow) -> Display:
    outside = count(len(violated_nodes(ac)), "bus")
    solved = f"The losses are {number(ac.losses)} MW. Outside the voltage limits: {outside}."
    return Display(
        title=f"AC solution of {details(ac).grid.name}",
        lead=solved if ac.converged else f"{NO_SOLUTION} {NOT_SAFE}",
        sections=lambda: [first_rows("", violated_nodes(ac), ROWS)],
        notes=ac.notes,
        tables={"links": partial(powers, ac), "nodes": partial(voltages, ac)},
        figures={"voltages": partial(voltage_profile, ac)},
    )


@display.register
def _ac_screen(study: AcScreen) -> Display:
    assessment, order = details(study).assessment, details(study).order
    said, new = headline(assessment), assessment.findings.only("new_overload", model=AC, order=order)

    def table(key: str) -> Table:
        rows = (
            details(study).unconfirmed if key == "dc_only" else assessment.every(AC_LISTS[key], model=AC, order=order)
        )
        return screen_tables.fields(assessment.grid, list(rows), *screen_tables.FIELDS[key])

    return Display(
        title=f"AC study of {assessment.grid.name}",
        lead=said.text,
        sections=partial(sections_of, assessment, ROWS),
        notes=study.notes,
        tables={key: partial(table, key) for key in screen_tables.AC_LISTS},
        figures={"worst": lambda: rankings.worst_overloads(new) if len(new) else charts.message(said.text)},
    )


@display.register
def _series(series: TimeSeries) -> Display:
    said = series_sentences.headline(series)
    return Display(
        title=f"{count(len(series.snapshots), 'snapshot')} of {series.grid.name}",
        lead=said.lead,
        lines=list(said.sentences[1:]),
        sections=lambda: [
            first_rows(title, table, ROWS, complete=False) for title, table in series_tables.findings(series)
        ],
        notes=series.notes,
        tables={
            "snapshots": partial(series_tables.snapshots, series, series.snapshots),
            "recurring": lambda: series_tables.recurring(series, every_recurring(series)),
            "links": partial(series_tables.links, series),
        },
        figures={measure: partial(calendar, series, measure) for measure in MEASURES},
    )


@display.register
def _outage_plan(plan: OutagePlan) -> Display:
    said = outage_sentences.headline(plan)
    return Display(
        title=f"Outage plan for {plan.grid.name}",
        lead=said.lead,
        lines=list(filter(None, [*said.sentences[1:], outage_sentences.schedule_sentence(plan)])),
        sections=lambda: [first_rows(title, table, ROWS) for title, table in outage_tables.findings(plan)],
        notes=outage_sentences.notes(plan),
        tables={
            "requests": partial(outage_tables.requests, plan),
            "conflicts": partial(outage_tables.conflicts, plan),
            "snapshots": partial(outage_tables.snapshots, plan, plan.snapshots),
            "schedule": partial(outage_tables.schedule, plan),
        },
        figures={"gantt": partial(gantt, plan)},
    )


@display.register
def _risk(result: Risk) -> Display:
    said = risk_sentences.headline(result)
    return Display(
        title=f"Risk in {result.grid.name}",
        lead=said.lead,
        lines=list(said.sentences[1:]),
        sections=lambda: [
            first_rows(title, table, ROWS, complete=False) for title, table in risk_tables.findings(result)
        ],
        notes=risk_sentences.notes(result),
        tables={key: partial(getattr(risk_tables, key), result) for key in ("elements", "sets", "by_size", "curve")},
        figures={"curve": partial(blackouts, result)},
    )


@display.register
def _reinforcement(result: Reinforcement) -> Display:
    said = reinforcement_sentences.headline(result)
    options, harmful = (reinforcement_tables.options(result, rows) for rows in (result.options, result.harmful))
    return Display(
        title=f"Second circuits for {result.grid.name}",
        lead=said.lead,
        lines=list(said.sentences[1:]),
        sections=lambda: [first_rows("", options, ROWS), first_rows("Those that make things worse", harmful, ROWS)],
        notes=result.notes,
        tables={"options": partial(reinforcement_tables.flat_options, result)},
        figures={"ranking": partial(rankings.second_circuits, result)},
    )


@display.register
def _comparison(result: Comparison) -> Display:
    said = reinforcement_sentences.comparison_headline(result)
    tables = {which: partial(reinforcement_tables.changed, result, which) for which in ("appeared", "gone")}
    return Display(
        title=f"Two screens of {details(result).grid.name}, compared",
        lead=said.lead,
        lines=list(said.sentences[1:]),
        sections=lambda: [
            Section("", reinforcement_tables.excess(result)),
            *(first_rows(which.capitalize(), table(), ROWS) for which, table in tables.items()),
        ],
        notes=details(result).notes,
        tables={**tables, "excess": partial(reinforcement_tables.excess, result)},
        figures={"excess": partial(rankings.excess_change, result)},
    )
