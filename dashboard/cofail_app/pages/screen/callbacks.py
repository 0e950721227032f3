"""One callback shows the page, and runs again while its job does."""

import gzip
import io
from dataclasses import replace
from typing import Any

import flask
from dash import Dash, Input, Output, html, no_update
from dash.development.base_component import Component

from cofail.analysis.screening.results import Screen
from cofail.errors import CofailError
from cofail.model.words import count
from cofail.output.maps import blame, colouring
from cofail.output.maps.panel import Panel
from cofail.output.sentences import screen as wording
from cofail.output.sentences.settings import describe
from cofail.output.tables.screen import counts
from cofail.powerflow.dc.base import base_case
from cofail_app.components.controls import go, link_to, notice
from cofail_app.components.scene import Scene
from cofail_app.components.table import data_grid
from cofail_app.components.verdict import sentence
from cofail_app.hosting import jobs
from cofail_app.pages.screen import list_controls
from cofail_app.pages.screen.findings import findings
from cofail_app.pages.screen.layout import JOB, MAP
from cofail_app.pages.screen.request import KEYS, ScreenRequest, request_of
from cofail_app.state import study_settings
from cofail_app.state.scenario import links_of
from cofail_app.tasks.screening import ScreenWithFiles

_PARTS = ("notice", "verdict", "settings", "downloads", "findings", "details")
_FILES = {"csv": ("overloads.csv", "text/csv"), "report": ("report.html", "text/html")}
_MOST_UNSOLVED = 200


def register(app: Dash) -> None:
    @app.callback(
        JOB.output,
        *(Output(f"screen-{part}", "children") for part in _PARTS),
        Output("screen-list", "data"),
        *MAP.outputs,
        Input("screen-address", "data"),
        JOB.input,
        MAP.state,
        prevent_initial_call=True,
    )
    def screen(address: Any, asked: Any, has: Any) -> list[Any]:
        try:
            return _answer(request_of(address), asked, has)
        except CofailError as error:
            reset = go("Reset the settings", dict.fromkeys(study_settings.KEYS))
            empty = html.Div([html.P("There is nothing to show until that is put right."), reset], className="empty")
            return [None, notice([str(error)]), None, None, None, empty, None, None, no_update, no_update]

    app.server.add_url_rule("/screen/download/<kind>", "screen-download", _download)
    MAP.register(app)
    list_controls.register(app)


def _answer(request: ScreenRequest, asked: Any, has: Any) -> list[Any]:
    query, grid, box = request.query, request.grid, None
    study = request.quick_study()
    result, working = study and study.result, False
    if request.job and not study:
        run = JOB.follow(request.job, asked, view=query.text, button="Run the screen")
        if not run.changed:
            return [run.box, *[no_update] * (len(_PARTS) + 3)]
        box, study, working = run.box, run.result, run.status.active
        result = study.result if study else run.partial
    link = next(iter(links_of(grid, query, "link")), None)
    if result:
        result = replace(result, grid=grid)  # an equal grid, but this one is factorised already
        verdict = [sentence(*wording.headline(result)), html.P(wording.worst_case(result), className="screen-worst")]
        listed = findings(result, query, None if link is None else grid.link_ids[link], finished=bool(study))
    else:
        verdict, listed = _invitation(request, working)
    if not grid.is_rated:
        margins = [go(f"{100 * share:g}%", {"margin": share}) for share in (0.1, 0.2, 0.5)]
        verdict.append(html.Div(["Rate each link above its worst single-outage flow by", *margins], className="row"))
    flow = base_case(grid).flow
    panels = (
        blame.panels(result)
        if result and result.links
        else [Panel("Base: nothing failed", colouring.by_level(grid, flow), flow)]
    )
    return [
        box,
        notice([*query.problems, *request.warnings]),
        verdict,
        "; ".join(describe(request.chosen)),
        _downloads(request, study) if study else None,
        listed,
        _details(result) if result else None,
        request.list_name,
        *MAP.show(Scene(grid, panels, click="link", selected=link), has),
    ]


def _invitation(request: ScreenRequest, working: bool) -> tuple[list[Component], list[Component]]:
    grid, m = request.grid, len(request.grid.links)
    if request.job is None:
        text = "Open a list of outages to screen. Each may hold links, generators and buses."
    elif request.job.options["entries"]:
        text = f"{request.list_name} lists {count(len(request.job.options['entries']), 'outage')}."
    elif request.job.options["order"] == 1:
        text = f"{grid.name} has {count(m, 'single outage')}. Which of them overload a link?"
    else:
        pairs = count(m * (m - 1) // 2, "double outage")
        text = f"{grid.name} has {pairs}. Which overload a link that neither outage does alone?"
    hint = "The findings will stand here" + (" in a moment." if working else ", once the screen has run.")
    return [sentence(text)], [html.P(hint, className="hint"), _terms()]


def _terms() -> Component:
    parts = [part for term, text in wording.TERMS.items() for part in (html.Dt(term), html.Dd(text))]
    return html.Dl(parts, className="terms")


def _details(result: Screen) -> list[Component]:
    def card(title: str, *content: Component) -> Component:
        return html.Section([html.H2(title), *content], className="card")

    unsolved = [html.Li([html.B(item.name), f": {item.reason}"]) for item in result.unsolved[:_MOST_UNSOLVED]]
    if len(result.unsolved) > _MOST_UNSOLVED:
        unsolved.append(html.Li(f"The report lists all {len(result.unsolved):,}."))
    limits = html.Li("Voltages, reactive power and stability are outside this linear model.")
    return [
        card("Counts", data_grid("counts", counts(result), "Counts of outages", sortable=False)),
        card("Not checked", html.Ul([*map(html.Li, result.notes), *unsolved, limits], className="plain")),
        card("Kinds of overload", _terms()),
    ]


def _downloads(request: ScreenRequest, study: ScreenWithFiles) -> list[Component]:
    def button(label: str, kind: str) -> Component:
        changes = {key: request.query.get(key) or None for key in KEYS}
        return link_to(
            f"↓ {label}", f"/screen/download/{kind}", changes, className="button", title=f"Download the {label}"
        )

    too_large = html.Span("The CSV is too large for this site; the command writes it.", className="muted")
    return [button("Report", "report"), button("CSV", "csv") if study.csv else too_large]


def _download(kind: str) -> flask.Response:
    def refuse(text: str) -> flask.Response:
        return flask.Response(text, 404, mimetype="text/plain")

    try:
        request = request_of(flask.request.query_string.decode(errors="replace"))
        study = request.quick_study() or (jobs.result(request.job) if request.job else None)
    except CofailError as error:
        return refuse(str(error))
    if not (packed := kind in _FILES and study and getattr(study, kind)):
        return refuse("This result is no longer kept. Go back and run the screen again.")
    (name, mimetype), only = _FILES[kind], "new-only-" if request.query.get("new_only") else ""
    file = gzip.GzipFile(fileobj=io.BytesIO(packed))
    headers = {"Content-Disposition": f"attachment; filename=cofail-{only}{name}", "Cache-Control": "no-store"}
    return flask.Response(iter(lambda: file.read(2**16), b""), headers=headers, mimetype=mimetype)
