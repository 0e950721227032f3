"""Every snapshot of a time series: the calendar, and the pairs that recur."""

import json
from dataclasses import replace
from typing import Any

from cofail.model.words import count
from cofail.output.figures.timeseries import MEASURES, calendar, measure_title
from cofail.output.maps.blame import series_panel
from cofail.output.sentences import timeseries as wording
from cofail.output.sentences.failure import Verdict
from cofail.output.tables import timeseries as tables
from cofail.planning.timeseries.api import chosen_snapshots
from cofail.planning.timeseries.results import TimeSeries
from cofail_app.components.caption import caption
from cofail_app.components.chart import captioned, chart
from cofail_app.components.controls import attrs
from cofail_app.components.elements import html
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.findings import in_dc_on_explore
from cofail_app.pages.screen.listing import listed, tabs
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, left_out
from cofail_app.state import ac
from cofail_app.tasks import estimates, screening

_LEAVING = dict.fromkeys(("study", "order", "new_only", "show", "page", "link", "filter"))
"""What a click on the calendar takes out of the address, so that the page screens that snapshot in full."""


def _n_snapshots(request: ScreenRequest) -> int:
    known = request.source.snapshots
    return len(chosen_snapshots(known.labels, request.query.get("snapshots") or None)) if known else 0


def _job(request: ScreenRequest) -> Job | None:
    if not (n := _n_snapshots(request)):
        return None
    query, in_ac = request.query, request.in_ac
    scope: dict[str, Any] = {key: query.flag(key) for key in ("new_only", "with_generators")}
    estimate = estimates.timeseries(request.grid, n_snapshots=n, ac=in_ac, **scope)
    scope |= {"ac": in_ac, "q_limits": ac.q_limits(query) or not in_ac}
    return request.job(screening.series, "timeseries", estimate, snapshots=query.get("snapshots") or None, **scope)


def _invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    name = request.grid.name
    if job is None:
        return Verdict(
            f"{name} has only one snapshot.",
            "Open a profile to screen it hour by hour, or choose the grid case_RTS_GMLC, which has a year of load.",
        )
    in_ac = " The three worst snapshots are then studied in AC." if job.options["ac"] else ""
    rest = f"The study screens every pair of outages (N-2) in each snapshot, and finds the pairs that recur.{in_ac}"
    return Verdict(f"This time series has {count(_n_snapshots(request), 'snapshot')}.", rest)


def _in_screen(snapshot: int) -> dict[str, Any]:
    return {"snapshot": snapshot, "order": None, "new_only": None}


def _answer(request: ScreenRequest, series: TimeSeries, _: bool) -> Answer:
    series, query, said = replace(series, grid=request.grid), request.query, wording.headline(series)
    link, measure = request.grid.words.link, query.choice("measure", MEASURES, "pairs")
    titles = {
        "recurring": "Pairs that recur",
        "worst": "Worst snapshots",
        "links": f"{request.grid.words.links.capitalize()} at risk",
    }
    show = query.get("show") if query.get("show") in titles else "recurring"
    about = wording.about_tables(request.grid.words)[show]
    if show == "recurring":
        about += f" The CSV has all {series.n_pairs:,} pairs." if series.n_pairs > len(series.recurring) else ""
        table = tables.recurring(series, series.recurring)
        rows = listed(table, titles[show], request.link, lambda row: in_dc_on_explore(row) | {"snapshot": row.snapshot})
    elif show == "worst":
        table = tables.snapshots(series, series.worst).select(
            "label", "found", "base_peak", "n_singles", "n_pairs", "warning"
        )
        hint = "Click a row to study that snapshot."
        rows = listed(table, titles[show], request.link, lambda row: _in_screen(row.index), hint=hint, path="/screen")
    else:
        hint = f"Click a row to see the pairs that overload that {link}."
        here = {key: query.get(key) or None for key in ("study", "snapshots", "measure")}
        rows = listed(
            tables.links(series),
            titles[show],
            request.link,
            lambda row: here | {"link": row.link},
            hint=hint,
            path="/screen",
        )
    drawn = captioned(
        calendar(series, measure),
        caption(f"{measure_title(series, measure)}, by snapshot", request.grid, facts=[said.text]),
    )
    heading = [
        html.H2("Every snapshot"),
        tabs(
            "measure",
            {"": measure_title(series, "pairs"), "peak": measure_title(series, "peak")},
            query.get("measure") if measure != "pairs" else "",
            "Colour by",
        ),
        html.P("Grey means none. Click a cell to study that snapshot.", className="muted"),
    ]
    figure = html.Div(
        chart("series-calendar", "The findings of each snapshot", drawn=drawn),
        className="calendar picks-snapshot",
        **attrs(data_also=json.dumps(_LEAVING)),
    )
    notes = [*request.source.notes, *wording.notes(series)]
    return Answer(
        said,
        [tabs("show", titles, show, "Findings"), html.P(about, className="muted"), *rows],
        [left_out(list(dict.fromkeys(notes)))] if notes else [],
        [series_panel(series)] if series.links else [],
        html.Section([html.Div(heading, className="row spread"), figure], className="card"),
    )


def _is_offered(request: ScreenRequest) -> bool:
    return request.grid.words.is_power or bool(request.source.snapshots)


STUDY = Study(
    "Over time",
    "Screen every snapshot",
    "recurring-pairs.csv",
    "time-series.html",
    _job,
    _invitation,
    _answer,
    _is_offered,
)
