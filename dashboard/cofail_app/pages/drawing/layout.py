import json

from dash import dcc
from dash.development.base_component import Component

from cofail.frontend.grids import HEIGHT, WIDTH
from cofail_app.components.controls import action, attrs, go, link_to, segmented, watch, worded
from cofail_app.components.elements import html
from cofail_app.components.flowmap import FlowMap
from cofail_app.pages.drawing.sketch import BLANK

MAP = FlowMap("sheet")

_TOOLS = {"": "Draw", "move": "Select and move", "delete": "Delete"}


def layout() -> Component:
    toolbar = [
        segmented("Tool", "use", _TOOLS, "", className="even build-tools"),
        action("Undo", "undo", title="Take back the last edit (Ctrl+Z)"),
        go("Start from nothing", {"grid": BLANK, "fail": None, "node": None, "link": None, "use": None}),
        link_to("Try outages", "/", className="button primary"),
    ]
    side = html.Div(
        [html.P(id="build-help", className="hint"), _chooser(), _node_form(), _link_form(), html.Div(id="build-notes")],
        className="stack side-body",
    )
    stage = [MAP.layout(), html.Aside(side, className="card side", **attrs(aria_label="Values"))]
    parts = [
        html.Div(toolbar, className="toolbar"),
        html.Div(id="build-notice", role="alert"),
        html.Div(html.Div(id="build-verdict", role="status"), className="verdict-bar"),
        html.Div(stage, className="stage"),
    ]
    stores = [watch("build-address"), dcc.Store(id="build-state")]
    return html.Div(
        [*stores, html.Div(parts, className="first-screen")], className="build", **attrs(data_sheet=[WIDTH, HEIGHT])
    )


def _chooser() -> Component:
    """Make the controls that let the keyboard do what a click on the map does."""
    menu = html.Label([html.Span("Edit"), html.Select(id="build-choose")], className="control")
    return html.Div([menu, action(worded("Add a bus", "Add a node"), "addNode")], className="row spread")


def _number(label: Component | str, name: str, meaning: Component | str = "") -> Component:
    spec = json.dumps({"type": "text", "data-edit": name, "data-unit": "", "autocomplete": "off"})
    text: list[Component | str] = [label, html.Small(meaning, className="muted")]
    return html.Label([html.Span(text), html.Span(**attrs(data_input=spec))], className="control field")


def _node_form() -> Component:
    roles = [
        html.Button(label, **attrs(data_action="role", data_sign=sign))
        for label, sign in (("Source", 1), ("Junction", 0), ("Sink", -1))
    ]
    parts = [
        html.Div(
            [
                html.H2(id="build-node-name"),
                action(worded("Delete bus", "Delete node"), "remove", className="button small"),
            ],
            className="row spread",
        ),
        html.Div(roles, className="segmented even", role="group", **attrs(aria_label="Role")),
        _number(
            worded("Injection (MW)", "Injection"),
            "injection",
            worded("Generation minus load.", "Above 0 the node is a source. Below 0 it is a sink."),
        ),
        _number(worded("Reserve (MW)", "Reserve"), "spare", "How much more can be supplied here after a split."),
        html.Label([html.Span("Connect to"), html.Select(id="build-join")], className="control field"),
        html.Div([_number("x", "x"), _number("y", "y")], className="row spread"),
    ]
    return html.Section(parts, id="build-node", hidden=True)


def _link_form() -> Component:
    parts = [
        html.Div(
            [
                html.H2(id="build-link-name"),
                action(worded("Delete branch", "Delete link"), "remove", className="button small"),
            ],
            className="row spread",
        ),
        _number(
            worded("Susceptance (MW/rad)", "Strength"),
            "strength",
            worded("100 divided by the reactance in per unit on 100 MVA.", "How easily flow passes."),
        ),
        _number(worded("Rating (MW)", "Rating"), "rating", "The largest flow allowed. Enter 0 for no limit."),
    ]
    return html.Section(parts, id="build-link", hidden=True)
