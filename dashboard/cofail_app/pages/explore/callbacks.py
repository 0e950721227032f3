"""One request answers a click."""

from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, html, no_update
from dash.development.base_component import Component

import cofail
from cofail.analysis.failure import reported
from cofail.output.sentences.settings import describe
from cofail_app.components.controls import attrs, go, link_to, notice, segmented
from cofail_app.components.verdict import effect_chips, sentence
from cofail_app.pages.explore import table
from cofail_app.pages.explore.layout import MAP
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools
from cofail_app.pages.explore.view import view_of, views
from cofail_app.state import scenario as scenarios
from cofail_app.state import study_settings

_PARTS = ("notice", "verdict", "effects", "failed", "views", "side")


def register(app: Dash) -> None:
    @app.callback(
        Output("status", "data"),
        *(Output(part, "children") for part in _PARTS),
        *MAP.outputs,
        Input("address", "data"),
        Input("tick", "data"),
        MAP.state,
        prevent_initial_call=True,
    )
    def answer(address: Any, _tick: Any, has: Any) -> list[Any]:
        try:
            return _answer(address, has)
        except cofail.CofailError as error:
            # What is on the screen stays. A page that has shown nothing yet gets a grid to look at.
            shown = [no_update] * (len(_PARTS) + 3) if has else _answer(scenarios.start(), has)
            return [
                {"refused": address, "instead": None if has else scenarios.start()},
                notice([str(error)]),
                *shown[2:],
            ]

    app.clientside_callback("cofail.exploreStatus", Input("status", "data"), prevent_initial_call=True)
    MAP.register(app)
    table.register(app)
    for tool in all_tools().values():
        if tool.register:
            tool.register(app)


def _answer(address: Any, has: Any) -> list[Any]:
    scenario = scenarios.scenario_of(address)
    study = study_settings.of(scenario.query, scenario.grid)
    result = reported(cofail.fail(scenario.grid, scenario.failed), study.thresholds)
    view, least = view_of(scenario, result), least_of(scenario)
    corrections = {**view.scene.corrections, "fail": scenario.failed}
    options = {} if view.own else views(result)
    return [
        {
            "accepted": address,
            "waiting": view.waiting,
            "rated": scenario.grid.is_rated,
            "own": view.own,
            "columns": table.columns(result),
        },
        notice(scenario.query.problems),
        sentence(view.verdict, view.tone),
        [] if view.own else effect_chips(result, least),
        [*_failed_chips(result), *_settings_chips(describe(study, 3))],
        segmented("View", "view", options, "", className="scrolls") if len(options) > 1 else None,
        view.side,
        *MAP.show(replace(view.scene, asked=address, corrections=corrections), has),
    ]


def _settings_chips(phrases: list[str]) -> list[Component]:
    """Show the settings. They change ratings and links, so they must never be in force unseen."""
    if not phrases:
        return []
    return [
        link_to(f"Study: {'; '.join(phrases)}", "/screen", {"settings": "1"}, className="chip study"),
        go("Clear settings", dict.fromkeys(study_settings.KEYS), className="button small"),
    ]


def _failed_chips(result: cofail.Failure) -> list[Component]:
    if not result.failed:
        return [html.Span("Click a link to fail it.", className="muted")]
    chips = [
        html.Button(name, className="chip failed", **attrs(data_flip=name, aria_label=f"Restore {name}"))
        for name in result.failed
    ]
    return [html.Span("Failed", className="muted"), *chips]
