"""The controls that open a visitor's list, profile, ratings or .mon file. `assets/screen/screen.js` works them."""

import json

from dash.development.base_component import Component

from cofail_app.components.controls import action, attrs, field, shown_when
from cofail_app.components.elements import html
from cofail_app.hosting.configuration import settings


def layout() -> Component:
    what = (
        "Choose or drop lists: .con with .sub, .aux, .json, .xlsx, "
        "or a CSV with rows such as “north, 5-6, 6-7, gen:30”."
    )
    chosen = html.Span(id="screen-list", className="row")
    return _picker("list", "Open a list…", what, "cofail screen GRID --contingencies FILE", chosen)


def profile_layout() -> Component:
    what = "A profile has a row for each hour: the time, and then the MW of each area or one column “factor”."
    span = field("Snapshots", "snapshots", placeholder="all, or first..last date")
    return _picker(
        "profile",
        "Open a profile…",
        what,
        "cofail timeseries GRID --profile FILE",
        html.Span(html.Span([span, action("How it was read", "open")], className="row"), className="snapshots-only"),
    )


def plan_layout(example: Component, new_request: Component) -> Component:
    what = "A plan has the columns name, element, start and end, and may have earliest and latest."
    profile = [html.Span(_button("profile", "Open a profile…"))] if settings().uploads else []
    delete = html.Span(action("Delete the plan", "deletePlan"), className="plan-only")
    beside = html.Span([*profile, shown_when("plan", [""], example), delete], className="row")
    return html.Div(
        [_picker("plan", "Open a plan…", what, "cofail outages GRID PLAN", beside), new_request],
        className="screen-plan",
    )


def overlay(kind: str, label: str, what: str) -> Component:
    """Make the control for a file that is laid over the grid. The result is kept as a grid of its own."""
    if not settings().uploads:
        return html.Div()
    button = html.Span(_button(kind, label), id=f"screen-{kind}")
    problem = html.Div(id=f"screen-{kind}-problem", role="alert")
    return html.Div([html.Div([button, html.Span(what, className="muted")], className="row"), problem])


def _button(kind: str, label: str) -> list[Component]:
    several = {"multiple": ""} if kind in ("list", "monitored") else {}
    picker = json.dumps({"type": "file", "hidden": "", "aria-label": label, "data-upload": kind, **several})
    return [action(label, "chooseFile"), html.Span(**attrs(data_input=picker))]


def _picker(kind: str, label: str, what: str, command: str, beside: Component) -> Component:
    site = settings()
    if not site.uploads:
        text = html.P(["This site takes no files. On your own machine, run ", html.Code(command)], className="muted")
        return html.Div([beside, text], className="toolbar screen-list")
    where = "stays on this computer" if site.local else "goes to this site's server, where only your address opens it"
    return html.Div(
        [
            html.Span(_button(kind, label), id="screen-upload" if kind == "list" else f"screen-{kind}"),
            beside,
            html.Span(
                f"{what} The file {where}, and cofail deletes its copy after {site.upload_hours:g} hours.",
                className="muted",
            ),
            html.Div(id=f"screen-{kind}-problem", role="alert"),
        ],
        className="toolbar screen-list",
    )


def opened(name: str) -> list[Component]:
    return [html.B(name), action("Delete the list", "deleteList")] if name else []
