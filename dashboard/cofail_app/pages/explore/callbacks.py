"""One request answers a click.

It is a plain route, which `assets/explore/answer.js` asks and draws. Dash's renderer would take half of a click's time.
"""

import json
from dataclasses import replace
from typing import Any

import flask
from dash import Dash
from dash.development.base_component import Component

import cofail
from cofail.frontend.grids import Grid
from cofail.frontend.studies import Outcome, Settings, missing_data
from cofail.frontend.views import MOST_NODES, levels, neighbourhood
from cofail.frontend.words import capital, describe, member_place, member_title, peaks_line
from cofail_app.components.caption import caption
from cofail_app.components.controls import attrs, go, kind_marks, link_to, notice, segmented
from cofail_app.components.edits import edit_chips
from cofail_app.components.elements import as_json, html
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import effect_chips, finding_chips, headline
from cofail_app.components.view import View
from cofail_app.pages.explore import causes, table
from cofail_app.pages.explore.layout import MAP
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools, time
from cofail_app.pages.explore.view import first_link_at, shows_ac, solve, view_of, views
from cofail_app.state import scenario as scenarios
from cofail_app.state import study_settings
from cofail_app.state.query import json_body
from cofail_app.state.scenario import Scenario


def register(app: Dash) -> None:
    app.server.add_url_rule("/_explore", "explore", _route, methods=["POST"])
    table.register(app)
    for tool in all_tools().values():
        if tool.register:
            tool.register(app)


def _route() -> flask.Response:
    body = json_body()
    address, has = body.get("address"), body.get("has")
    try:
        answer = _answer(address, has)
    except cofail.CofailError as error:
        # What is on the screen stays. A page that has shown nothing yet gets a grid to look at.
        answer = {"parts": {}} if has else _answer(scenarios.start(), has)
        answer["parts"]["notice"] = notice([str(error)])
        answer["refused"] = True
    written = json.dumps(answer, default=as_json, separators=(",", ":"), check_circular=False)
    return flask.Response(written, mimetype="application/json")


def _answer(address: Any, has: Any) -> dict[str, Any]:
    scenario, outcome = solve(scenarios.scenario_of(address))
    grid, study = scenario.grid, study_settings.of(scenario.query, scenario.grid)
    view, phrases = view_of(scenario, outcome), describe(study, 3, grid.words)
    shown, options = view.shown or outcome, {} if view.is_custom else views(outcome)
    options |= {causes.VIEW: "Why"} if view.scene.is_terse else {}
    scene, geometry = MAP.show(_finished(scenario, view, shown, phrases), has, None)
    parts = {
        "notice": notice([*dict.fromkeys(scenario.query.problems), *study_settings.doubts(study)]),
        "verdict": headline(view.verdict),
        "effects": [*([] if view.is_custom else _chips(scenario, shown)), *view.chips],
        "model": _models(scenario),
        "failed": [
            *_failed_chips(scenario),
            *edit_chips(scenario.query, study, grid.words),
            *_settings_chips(study, grid),
        ],
        "kind": kind_marks(grid),
        "views": segmented("View", "view", options, "", className="scrolls") if options else None,
        "side": view.side,
    }
    colours = {"loading": grid.is_rated, "difference": len(outcome.failed) > 1, "voltage": levels(grid) is not None}
    colours["bus_voltage"] = shown.exact.vm is not None
    status = {
        "waiting": view.waiting,
        "isCustom": view.is_custom,
        "colours": colours,
        "columns": table.columns(view, shown),
    }
    has_ac = not (missing_data(grid) or view.fixes_model) and (view.scene.model is not None or not view.is_custom)
    status |= {"explains": view.scene.is_terse, "hasAc": has_ac, "time": time.position(scenario)}
    return {"parts": parts, "scene": scene, "geometry": geometry, **status}


def _chips(scenario: Scenario, shown: Outcome) -> list[Component]:
    return [*finding_chips(shown, least_of(scenario)), *effect_chips(shown, least_of(scenario))]


def _models(scenario: Scenario) -> Component:
    """Make the switch between DC and AC. It shows the model of this view, which `model=dc` can overrule."""
    is_ac = not missing_data(scenario.grid) and shows_ac(scenario)
    buttons = [
        go(name, {"ac": value, "model": None}, className="", step=False, **attrs(aria_pressed=str(is_on).lower()))
        for name, value, is_on in (("DC", None, not is_ac), ("AC", "1", is_ac))
    ]
    return html.Div(buttons, className="segmented", role="group", **attrs(aria_label="Model"))


def _finished(scenario: Scenario, view: View, shown: Outcome, settings: list[str]) -> Scene:
    """Give the view's scene what every view of Explore has: its focus, its neighbourhood and its caption."""
    grid, said, last = scenario.grid, view.verdict, view.scene.panels[-1]
    out = [*last.failed, *last.opened]
    at_nodes = [link for node in last.failed_nodes for link in first_link_at(grid, node)]
    chosen = [] if view.scene.selected is None else [view.scene.selected]
    focus = list(
        dict.fromkeys(
            [*out, *at_nodes, *said.named, *view.scene.focus]
            if scenario.failed or view.is_custom
            else [*chosen, *view.scene.focus]
        )
    )
    is_offered = bool(focus) and len(grid.nodes) > 3 * MOST_NODES
    is_near = is_offered and scenario.query.get("near") == "1"
    facts = [*said.sentences[1:], "" if view.is_custom else capital(peaks_line(shown, meshed=said.is_meshed))]
    facts.append(f"Snapshot: {label}" if (label := (time.position(scenario) or {}).get("label")) else "")
    facts.append(f"Settings: {'; '.join(settings)}" if settings else "")
    return replace(
        view.scene,
        named=said.named if focus else (),
        focus=focus,
        has_neighbourhood=is_offered,
        neighbourhood=neighbourhood(grid, out, focus, shown.exact.flow - shown.base.flow) if is_near else None,
        caption=caption(said.lead, grid, scenario.failed if view.is_custom else shown.failed, facts),
        asked=scenario.query.text,
        corrections={**view.scene.corrections, "fail": scenario.failed, "entry": None},
    )


def _settings_chips(study: Settings, grid: Grid) -> list[Component]:
    """Show the settings. They change ratings and links, so they must never be in force unseen."""
    if not (phrases := describe(study.without_edits(), 3, grid.words)):
        return []
    return [
        link_to(f"Settings: {'; '.join(phrases)}", "/screen", {"settings": "1"}, className="chip study"),
        go("Clear settings", dict.fromkeys(study.without_edits().changed()), className="button small"),
    ]


def _failed_chips(scenario: Scenario) -> list[Component]:
    grid, members = scenario.grid, scenario.contingency.members
    if not members:
        return [html.Span("Failed: nothing", className="muted")]
    chips = [
        html.Button(
            [member.name, html.Span(member_place(grid, member), className="place")]
            if len(members) < 3
            else member.name,
            className="chip failed",
            title=f"Restore {member_title(grid, member)}",
            **attrs(data_flip=member.name, aria_label=f"Restore {member.name}"),
        )
        for member in members
    ]
    return [html.Span("Failed", className="muted"), *chips]
