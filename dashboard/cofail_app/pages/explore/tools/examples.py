"""A gallery of the grid's own Braess cases and sign inversions, largest first."""

from typing import Any

import numpy as np
from dash import Dash, Input, Output, no_update
from dash.development.base_component import Component

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import BraessCase, Found, InversionCase, base_case
from cofail.frontend.words import BRAESS, EFFECTS, found_wording
from cofail_app.components.controls import attrs, go, segmented, watch
from cofail_app.components.elements import html
from cofail_app.components.job import JobBox
from cofail_app.components.pair_jobs import command_line
from cofail_app.components.verdict import unbroken
from cofail_app.hosting.jobs import Job
from cofail_app.pages.explore import causes
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import scenario as scenarios
from cofail_app.tasks import collectivity, estimates

_BOX = JobBox("examples-job")
_EFFECTS = {"braess": BRAESS, "inversion": EFFECTS["sign_inversion"]}
_MEANINGS = {
    "braess": (
        "In Braess's paradox, the peak loading or flow is lower after two outages than after either outage alone."
    ),
    "inversion": "In a sign inversion, each of two outages alone changes a flow in one direction, "
    "but together they change that flow in the other direction.",
}
_TOP = 20
_QUICK_UP_TO = 450


def layout() -> Component:
    return html.Div(
        [
            watch("examples-address", [*scenarios.KEYS, "find", "least"], when={"tool": "examples"}),
            segmented("Effect", "find", {name: effect.title for name, effect in _EFFECTS.items()}, "braess"),
            _BOX.layout(),
            html.Div(id="examples", className="stack"),
        ],
        className="examples",
    )


def register(app: Dash) -> None:
    @app.callback(
        _BOX.output,
        Output("examples", "children"),
        Input("examples-address", "data"),
        _BOX.input,
        prevent_initial_call=True,
    )
    def show(address: Any, wish: Any) -> tuple[Any, Any]:
        try:
            scenario = scenarios.scenario_of(address)
            grid, effect = scenario.grid, scenario.query.choice("find", _EFFECTS, "braess")
            scale = 1 if effect == "braess" else float(np.abs(base_case(grid).flow).max(initial=0))
            least = float(f"{min(least_of(scenario), 0.99) * scale:.6g}")
            command = command_line("find", scenario.query, effect, "--min", f"{least:g}")
            options = {"effect": effect, "least": least, "top": _TOP}
            job = Job(collectivity.examples, grid, options, command, *estimates.finder(grid))
            work = _BOX.follow(job, wish, view=address, quick=len(grid.links) <= _QUICK_UP_TO)
        except CofailError as error:
            return None, html.P(str(error), className="notice")
        if not work.changed:
            return work.box, no_update
        meaning = html.P(_MEANINGS[effect], className="muted")
        return work.box, [meaning, *([] if work.result is None else _gallery(scenario, effect, least, work.result))]


def _gallery(scenario: scenarios.Scenario, effect: str, least: float, found: Found) -> list[Component]:
    count = html.P(found_wording.headline(found), role="status")
    if not found.cases:
        smaller = [go("Look for smaller effects", {"least": "0"}, step=False)] if least else []
        return [html.Section([count, *smaller])]
    now = next((k for k, case in enumerate(found.cases) if set(case.failed) == set(scenario.failed)), None)
    following = found.cases[0 if now is None else (now + 1) % len(found.cases)]
    button = go("Show me one" if now is None else "Show me another", _changes(following), className="button primary")
    cards = [_card(scenario, case, k == now) for k, case in enumerate(found.cases)]
    closing: list[Component] = [html.P(found_wording.list_note(found, len(cards)), className="muted")]
    return [html.Section([count, html.Div(button, className="row dock")]), html.Section(cards), *closing]


def _changes(case: BraessCase | InversionCase) -> dict[str, Any]:
    return {"fail": list(case.failed), "link": case.link, "mode": None, "view": causes.VIEW, "model": "dc"}


def _card(scenario: scenarios.Scenario, case: BraessCase | InversionCase, current: bool) -> Component:
    size = found_wording.case_size(scenario.grid, case)
    kind = "braess" if isinstance(case, BraessCase) else "sign_inversion"
    lines = [
        html.Span(
            [html.B(" + ".join(case.failed)), html.B(size, className=f"example-size {kind}")], className="row spread"
        ),
        html.Span(unbroken(found_wording.case_text(scenario.grid, case))),
    ]
    return go(lines, _changes(case), className="choice example", **attrs(aria_current="true" if current else None))


TOOL = Tool("examples", "Examples", 1, layout, register)
