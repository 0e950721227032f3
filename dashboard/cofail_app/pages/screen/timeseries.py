"""Every snapshot of a time series: the calendar, and the pairs that recur."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cofail.frontend.grids import find_link
from cofail.frontend.studies import TimeSeries, chosen_snapshots, details, worst_snapshots
from cofail.frontend.views import MEASURES, calendar, measure_title, series_panel, timeseries_tables
from cofail.frontend.words import Verdict, capital, count, screen_headline, timeseries_wording
from cofail_app.components.caption import caption
from cofail_app.components.chart import captioned, chart
from cofail_app.components.controls import attrs, link_to
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.listing import Listing, about_link, on_explore, tabs
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.state import ac
from cofail_app.tasks import estimates, screening

_LEAVING = dict.fromkeys(("study", "new_only", "show", "page", "sort", "link", "filter"))
"""What a click on the calendar takes out of the address, so that the page screens that snapshot in full."""


def _n_snapshots(request: ScreenRequest) -> int:
    known = request.source.snapshots
    return len(chosen_snapshots(known.labels, request.query.get("snapshots") or None)) if known else 0


def _job(request: ScreenRequest) -> Job | None:
    if not (n := _n_snapshots(request)) or (scope := request.contingencies()) is None:
        return None
    query, with_ac = request.query, request.asks_for_ac
    scope["order"] = min(scope["order"], 2)
    estimate = estimates.timeseries(request.grid, n_snapshots=n, ac=with_ac, **scope)
    scope |= {"ac": with_ac, "q_limits": ac.q_limits(query) or not with_ac}
    return request.job(screening.series, "timeseries", estimate, snapshots=query.get("snapshots") or None, **scope)


def _invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    name = request.grid.name
    if job is None and request.source.snapshots:
        return Verdict("Open a list of contingencies to screen in every snapshot.")
    if job is None:
        return Verdict(
            f"{name} has only one snapshot.",
            "Open a profile to screen it hour by hour, or choose the grid case_RTS_GMLC, which has a year of load.",
        )
    is_of_pairs = job.options.get("order", 2) == 2 and not job.options.get("contingencies")
    which = "The three worst snapshots are" if is_of_pairs else "Every snapshot is"
    ac_follows = f"{which} then studied in AC." if job.options["ac"] else ""
    what, recurring = {
        "1": ("every single outage (N-1)", "outages"),
        "list": ("the list", "contingencies"),
    }.get(request.order, ("every pair of outages (N-2)", "pairs"))
    rest = f"The study screens {what} in each snapshot, and finds the {recurring} that recur."
    return Verdict.of(f"This time series has {count(_n_snapshots(request), 'snapshot')}.", rest, ac_follows)


def _in_screen(snapshot: int) -> dict[str, Any]:
    return {"snapshot": snapshot, "new_only": None}


def _titles(request: ScreenRequest) -> dict[str, str]:
    at_risk = f"{capital(request.grid.words.links)} at risk"
    recurring = {"1": "Single outages", "list": "Contingencies"}.get(request.order, "Pairs")
    return {"recurring": f"{recurring} that recur", "worst": "Worst snapshots", "links": at_risk}


def _shown(request: ScreenRequest) -> str:
    return show if (show := request.query.get("show")) in _titles(request) else "recurring"


def _listing(request: ScreenRequest, series: TimeSeries) -> Listing:
    series, show, link = replace(series, grid=request.grid), _shown(request), request.link
    title = _titles(request)[show]
    if show == "recurring":
        pairs = timeseries_tables.every_pair(series, None if link is None else find_link(series.grid, link))
        return Listing(title, pairs, lambda row: on_explore(row) | {"snapshot": row.snapshot})
    of_pairs = timeseries_wording.case(series) == "pair"
    if show == "worst":
        table = timeseries_tables.snapshots(series, worst_snapshots(series.snapshots))
        table = table.select("label", "found", "base_peak", "n_singles", *["n_pairs"] * of_pairs, "warning")
        hint = "Click a row to study that snapshot."
        return Listing(title, about_link(table, link), lambda row: _in_screen(row.index), "/screen", hint)
    cases = "pairs" if of_pairs else "contingencies"
    hint = f"Click a row to see the {cases} that include that {series.grid.words.link}, or overload it most."
    here = {key: request.query.get(key) or None for key in ("study", "snapshots", "measure")}
    return Listing(
        title, about_link(timeseries_tables.links(series), link), lambda row: here | {"link": row.link}, "/screen", hint
    )


def _csv(series: TimeSeries) -> tuple[str, Iterable[str]]:
    is_whole = len(details(series).pairs) == series.n_pairs
    return "recurring-pairs.csv" if is_whole else "most-recurring-pairs.csv", timeseries_tables.recurring_csv(series)


def _answer(request: ScreenRequest, series: TimeSeries) -> Answer:
    series, query, show = replace(series, grid=request.grid), request.query, _shown(request)
    said, measure = timeseries_wording.headline(series), query.choice("measure", MEASURES, "pairs")
    about = timeseries_wording.about_tables(series)[show]
    if show == "recurring" and (n_kept := len(details(series).pairs)) < series.n_pairs:
        about += (
            f" This page keeps at most {n_kept:,} pairs. So the table and the CSV hold the most frequent of the "
            f"{series.n_pairs:,}. The command “cofail timeseries --csv” writes all pairs."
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
    cards = [
        card(
            "Counts in DC" if series.grid.words.is_power else "Counts",
            data_grid("counts", timeseries_tables.counts(series), "Counts"),
        )
    ]
    for index, study in (series.ac or {}).items():
        verdict = screen_headline(details(study).assessment)
        opens = link_to(
            "Show all its findings", "/screen", _in_screen(index) | {"new_only": query.get("new_only") or None}
        )
        cards.append(
            card(f"Snapshot {index} ({details(series).labels[index]}) in AC", html.P(verdict.text), html.P(opens))
        )
    if notes := list(dict.fromkeys([*request.source.notes, *timeseries_wording.notes(series)])):
        cards.append(left_out(notes))
    return Answer(
        said,
        [tabs("show", _titles(request), show, "Findings"), html.P(about, className="muted")],
        cards,
        [series_panel(series)] if series.links else [],
        html.Section([html.Div(heading, className="row spread"), figure], className="card"),
    )


def _is_offered(request: ScreenRequest) -> bool:
    return request.grid.words.is_power or bool(request.source.snapshots)


STUDY = Study(
    "Over time",
    "Screen every snapshot",
    _csv,
    "time-series.html",
    _job,
    _invitation,
    _answer,
    _listing,
    _is_offered,
)
