"""One callback shows the page, and runs again while its job does."""

import gzip
import io
from dataclasses import replace
from typing import Any

import flask
from dash import Dash, Input, Output, no_update
from dash.development.base_component import Component

from cofail.frontend.grids import CofailError, Grid
from cofail.frontend.studies import base_case, with_nothing_failed
from cofail.frontend.views import BASE, Panel, colouring_maps
from cofail.frontend.words import describe, duration, screen_terms
from cofail_app.components import verdict as verdicts
from cofail_app.components.caption import caption
from cofail_app.components.controls import attrs, download_link, go, kind_marks, notice
from cofail_app.components.download import attachment, download_route, in_the_making
from cofail_app.components.edits import edit_chips
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.symbols import defined, folded
from cofail_app.hosting import jobs
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen import contingencies, file_controls, outages, recovery, reinforcing
from cofail_app.pages.screen import timeseries as series
from cofail_app.pages.screen.layout import JOB, MAP
from cofail_app.pages.screen.listing import ROWS_PATH
from cofail_app.pages.screen.request import ScreenRequest, request_of
from cofail_app.pages.screen.study import Answer, Study
from cofail_app.state import lists, study_settings
from cofail_app.state.query import query_of_request
from cofail_app.state.scenario import links_of

STUDIES = {
    "": contingencies.STUDY,
    "series": series.STUDY,
    "outages": outages.STUDY,
    "reinforce": reinforcing.RANKING,
    "compare": reinforcing.COMPARISON,
}

_PARTS = ("notice", "verdict", "settings", "downloads", "chart", "findings", "details", "list", "kind", "studies")

_GONE = "This result is no longer kept. Go back and run the study again."
_AT_ONCE = 0.25
"""A study of fewer seconds than this is done within the request, so it never waits behind a large one."""


def register(app: Dash) -> None:
    @app.callback(
        JOB.output,
        *(Output(f"screen-{part}", "children") for part in _PARTS),
        *MAP.outputs,
        Input("screen-address", "data"),
        JOB.input,
        MAP.state,
        prevent_initial_call=True,
    )
    def screen(address: Any, asked: Any, has: Any) -> list[Any]:
        try:
            return _page(request_of(address), asked, has)
        except CofailError as error:
            reset = html.Div(recovery.offers(address, _is_accepted), className="row")
            empty = html.Div([html.P("Correct the problem above to see the findings."), reset], className="empty")
            return [None, notice([str(error)]), None, None, None, None, empty, None, *[no_update] * 5]

    app.server.add_url_rule("/screen/download/<kind>", "screen-download", _download)
    app.server.add_url_rule(ROWS_PATH, "screen-rows", _rows)
    MAP.register(app)


def _study_of(request: ScreenRequest) -> Study:
    return STUDIES[request.query.choice("study", STUDIES, "")]


def _is_accepted(address: str) -> bool:
    try:
        request = request_of(address)
        _study_of(request).job(request)
    except CofailError:
        return False
    return True


def _at_once(job: Job | None) -> Any:
    return jobs.at_once(job) if job and job.seconds <= _AT_ONCE else None


def _result(job: Job | None) -> Any:
    return job and (_at_once(job) or jobs.result(job))


def _page(request: ScreenRequest, asked: Any, has: Any) -> list[Any]:
    query, grid, study, box = request.query, request.grid, _study_of(request), None
    job, working = study.job(request), False
    result = done = _at_once(job)
    if job and not done:
        meanwhile = _result(study.simpler(request))
        starts = job.seconds <= (60 if meanwhile else 0 if study is contingencies.STUDY else 3)
        run = JOB.follow(job, asked, view=query.text, button=None if starts else _start_label(study, job))
        if not run.changed:
            return [run.box, *[no_update] * (len(_PARTS) + 2)]
        box, done, working = run.box, run.result, run.status.active
        result = done or run.partial or meanwhile
    if result:
        answer = study.answer(request, result)
        answer = replace(
            answer, findings=[*answer.findings, *study.listing(request, result).shown(query, request.link)]
        )
    else:
        hint = "The findings will be listed here" + (" in a moment." if working else ", once the study has run.")
        answer = Answer(
            study.invitation(request, job),
            [html.P(hint, className="hint"), folded("What the terms mean", defined(screen_terms(grid.words)))],
        )
    phrases = [*_snapshot(request, study), *describe(request.chosen, 5, grid.words)]
    about = caption(
        answer.verdict.lead, grid, facts=[answer.verdict.rest, (phrases and f"Settings: {'; '.join(phrases)}") or ""]
    )
    link = next(iter(links_of(grid, query, "link")), None)
    listed = lists.opened(query) if request.order == "list" else None
    return [
        box,
        notice([*dict.fromkeys(query.problems), *study_settings.doubts(request.chosen), *request.warnings]),
        [verdicts.headline(answer.verdict), *_margins(grid)],
        _in_force(request, study),
        _downloads() if done else None,
        answer.chart,
        list(answer.findings),
        list(answer.cards),
        file_controls.opened(listed[0] if listed else ""),
        kind_marks(grid),
        _tabs(request, study),
        *MAP.show(
            Scene(grid, answer.panels or [_base_panel(request)], click="link", selected=link, caption=about), has
        ),
    ]


def _start_label(study: Study, job: Job) -> str:
    return f"{study.start} (about {duration(job.seconds)})" if job.seconds > 20 else study.start


def _tabs(request: ScreenRequest, shown: Study) -> list[Component]:
    """A time series opens with the quick search, and a single screen in full."""
    buttons = []
    for key, study in STUDIES.items():
        changes = {"study": key or None, **dict.fromkeys(("show", "after", "model", "page", "sort", "filter", "link"))}
        if study is not shown and series.STUDY in (study, shown):
            changes["new_only"] = "1" if study is series.STUDY else None
        if study is shown or study.is_offered(request):
            buttons.append(go(study.title, changes, className="", **attrs(aria_pressed=str(study is shown).lower())))
    return buttons


def _snapshot(request: ScreenRequest, study: Study) -> list[str]:
    known, index = request.source.snapshots, request.source.snapshot
    if not known or index is None or study in (series.STUDY, outages.STUDY):
        return []
    return [f"snapshot {index} ({known.labels[index]})"]


def _in_force(request: ScreenRequest, study: Study) -> list[Any]:
    words = request.grid.words
    phrases = "; ".join([*_snapshot(request, study), *describe(request.chosen.without_edits(), 5, words)])
    return [*edit_chips(request.query, request.chosen, words), *([phrases] if phrases else [])]


def _margins(grid: Grid) -> list[Component]:
    if grid.is_rated:
        return []
    margins = [go(f"{100 * share:g}%", {"margin": share}) for share in (0.1, 0.2, 0.5)]
    offer = f"To try a screen anyway, rate each {grid.words.link} this far above its highest flow after one outage:"
    return [html.Div([offer, *margins], className="row")]


def _base_panel(request: ScreenRequest) -> Panel:
    flow, title = base_case(request.grid).flow, f"{BASE}, in DC" if request.asks_for_ac else BASE
    return Panel(title, colouring_maps.by_level(with_nothing_failed(request.grid), flow), flow)


def _downloads() -> list[Component]:
    report = download_link("Report", "/screen/download/report", title="Download the report", **attrs(data_waits=""))
    return [report, download_link("CSV", "/screen/download/csv", title="Download the findings as a table")]


@download_route
def _rows() -> flask.Response:
    request = request_of(query_of_request().text)
    study = _study_of(request)
    job = study.job(request)
    if not (result := job and (_result(job) or jobs.partial(job) or _result(study.simpler(request)))):
        raise CofailError(_GONE)
    return flask.jsonify(study.listing(request, result).rows(request.query))


@download_route
def _download(kind: str) -> flask.Response:
    request = request_of(query_of_request().text)
    study = _study_of(request)
    job = study.job(request)
    if not (job and kind in ("csv", "report") and (result := _result(job))):
        raise CofailError(_GONE)
    prefix = "cofail-new-only" if job.options.get("new_only") else "cofail"
    if kind == "csv":
        name, text = study.csv(result)
        return attachment(text, f"{prefix}-{name}")
    if (packed := jobs.result(report := request.report_job(job, result))) is None:
        return in_the_making(report)
    file = gzip.GzipFile(fileobj=io.BytesIO(packed))
    return attachment(iter(lambda: file.read(2**16), b""), f"{prefix}-{study.report}")
