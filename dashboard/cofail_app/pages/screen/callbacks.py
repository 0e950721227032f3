"""One callback shows the page, and runs again while its job does."""

import gzip
import io
from dataclasses import replace
from typing import Any

import flask
from dash import Dash, Input, Output, html, no_update
from dash.development.base_component import Component

from cofail.analysis.ratings import with_nothing_failed
from cofail.analysis.screening.results import Screen
from cofail.errors import CofailError
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.output.maps import blame, colouring
from cofail.output.maps.comparison import BASE
from cofail.output.maps.panel import Panel
from cofail.output.sentences import screen as wording
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.settings import describe
from cofail.output.tables.screen import counts
from cofail.powerflow.dc.base import base_case
from cofail_app.components import verdict as verdicts
from cofail_app.components.caption import caption
from cofail_app.components.controls import attrs, download_link, go, kind_marks, notice, toggle
from cofail_app.components.download import attachment, download_route, in_the_making
from cofail_app.components.scene import Scene
from cofail_app.components.symbols import defined
from cofail_app.components.table import data_grid
from cofail_app.hosting import jobs
from cofail_app.pages.screen import list_controls
from cofail_app.pages.screen.findings import findings
from cofail_app.pages.screen.layout import JOB, MAP
from cofail_app.pages.screen.request import ScreenRequest, request_of
from cofail_app.state import study_settings
from cofail_app.state.query import query_of_request
from cofail_app.state.scenario import links_of
from cofail_app.tasks.screening import ScreenWithFiles

_PARTS = ("notice", "verdict", "settings", "downloads", "findings", "details", "list", "kind")
_FILES = {"csv": "overloads.csv", "report": "report.html"}
_MOST_UNSOLVED = 200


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
            return _answer(request_of(address), asked, has)
        except CofailError as error:
            reset = go("Reset the settings", dict.fromkeys(study_settings.KEYS))
            empty = html.Div([html.P("Correct the problem above to see the findings."), reset], className="empty")
            return [None, notice([str(error)]), None, None, None, empty, None, *[no_update] * 4]

    app.server.add_url_rule("/screen/download/<kind>", "screen-download", _download)
    MAP.register(app)


def _answer(request: ScreenRequest, asked: Any, has: Any) -> list[Any]:
    query, grid, box = request.query, request.grid, None
    study = request.quick_study()
    result, working = study and study.result, False
    if request.job and not study:
        meanwhile = request.without_worsened
        run = JOB.follow(request.job, asked, view=query.text, button=None if meanwhile else "Run the screen")
        if not run.changed:
            return [run.box, *[no_update] * (len(_PARTS) + 2)]
        box, study, working = run.box, run.result, run.status.active
        result = known.result if (known := study or meanwhile) else run.partial
    link = next(iter(links_of(grid, query, "link")), None)
    if result:
        result = replace(result, grid=grid)  # an equal grid, but this one is factorised already
        said = wording.headline(result)
        listed = findings(result, query, None if link is None else grid.link_ids[link], finished=bool(study))
    else:
        said, listed = _invitation(request, working)
    verdict, phrases = verdicts.listed(said), "; ".join(describe(request.chosen, 5, grid.words))
    if not grid.is_rated:
        margins = [go(f"{100 * share:g}%", {"margin": share}) for share in (0.1, 0.2, 0.5)]
        offer = f"To try a screen anyway, rate each {grid.words.link} this far above its highest flow after one outage:"
        verdict.append(html.Div([offer, *margins], className="row"))
    panels = blame.panels(result) if result and result.links else [_base_panel(grid)]
    about = caption(said.lead, grid, facts=[said.rest, phrases and f"Settings: {phrases}"])
    return [
        box,
        notice([*query.problems, *study_settings.doubts(request.chosen), *request.warnings]),
        verdict,
        phrases,
        _downloads(request, study) if study else None,
        listed,
        _details(result) if result else None,
        list_controls.opened(request.list_name),
        kind_marks(grid),
        *MAP.show(Scene(grid, panels, click="link", selected=link, caption=about), has),
    ]


def _base_panel(grid: Grid) -> Panel:
    flow = base_case(grid).flow
    return Panel(BASE, colouring.by_level(with_nothing_failed(grid), flow), flow)


def _invitation(request: ScreenRequest, working: bool) -> tuple[Verdict, list[Component]]:
    grid, m, link = request.grid, len(request.grid.links), request.grid.words.link
    if request.job is None:
        said = Verdict(
            "Open a list of contingencies to screen.", f"Each may hold {grid.words.links}, generators and buses."
        )
    elif request.job.options["entries"]:
        said = Verdict(f"{request.list_name} lists {count(len(request.job.options['entries']), 'contingency')}.")
    elif request.job.options["order"] == 1:
        said = Verdict(
            f"{grid.name} has {count(m, 'single outage')} (N-1).", f"The screen finds those that overload a {link}."
        )
    else:
        rest = f"The screen finds the pairs that overload a {link}, although neither outage alone does."
        said = Verdict(f"{grid.name} has {count(m * (m - 1) // 2, 'pair')} of outages (N-2).", rest)
    hint = "The findings will be listed here" + (" in a moment." if working else ", once the screen has run.")
    return said, [html.P(hint, className="hint"), defined(wording.terms(grid.words))]


def _details(result: Screen) -> list[Component]:
    def card(title: str, *content: Component) -> Component:
        return html.Section([html.H2(title), *content], className="card")

    unsolved = [html.Li([html.B(item.name), f": {item.reason}"]) for item in result.unsolved[:_MOST_UNSOLVED]]
    if len(result.unsolved) > _MOST_UNSOLVED:
        unsolved.append(html.Li(f"The report lists all {len(result.unsolved):,} that were not solved."))
    limits = (
        ["This linear model does not check voltages, reactive power or stability."]
        if result.grid.words.is_power
        else []
    )
    notes = [*map(html.Li, result.notes), *unsolved, *map(html.Li, limits)] or [html.Li("Every link was checked.")]
    return [
        card("Counts", data_grid("counts", counts(result), "Counts of contingencies", sortable=False)),
        card("What this screen leaves out", html.Ul(notes, className="plain")),
        card("What the terms mean", defined(wording.terms(result.grid.words))),
    ]


def _downloads(request: ScreenRequest, study: ScreenWithFiles) -> list[Component]:
    too_large = html.Span(
        "The CSV is too large for this site. The command `cofail screen` writes it.", className="muted"
    )
    parts = [
        download_link("Report", "/screen/download/report", title="Download the report", **attrs(data_waits="")),
        download_link("CSV", "/screen/download/csv", title="Download every finding") if study.csv else too_large,
    ]
    if study.result.worsened:
        parts.append(
            toggle("Add worsened to CSV", "with_worsened", title="Put the worsened overloads into the CSV too")
        )
    return parts


@download_route
def _download(kind: str) -> flask.Response:
    request = request_of(query_of_request().text)
    study = request.quick_study() or (jobs.result(request.job) if request.job else None)
    if kind not in _FILES or not study or (kind == "csv" and not study.csv):
        raise CofailError("This result is no longer kept. Go back and run the screen again.")
    if (packed := study.csv if kind == "csv" else jobs.result(request.report_job(study))) is None:
        return in_the_making(request.report_job(study))
    file, only = gzip.GzipFile(fileobj=io.BytesIO(packed)), "new-only-" if request.query.get("new_only") else ""
    return attachment(iter(lambda: file.read(2**16), b""), f"cofail-{only}{_FILES[kind]}")
