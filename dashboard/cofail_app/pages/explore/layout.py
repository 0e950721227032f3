import json

from dash.development.base_component import Component

from cofail.frontend.views import COLOURS
from cofail_app.components.controls import action, attrs, segmented, select, shown_when, toggle
from cofail_app.components.elements import html
from cofail_app.components.flowmap import FlowMap
from cofail_app.pages.explore import table
from cofail_app.pages.explore.significance import DEFAULT_SIGNIFICANCE, SIGNIFICANCE
from cofail_app.pages.explore.tools import all_tools, time

MAP = FlowMap("map")

_MODELS = "DC is the linear model. AC adds losses, reactive power and voltages."


def layout() -> Component:
    stage = [
        _toolbar(),
        html.Div(id="kind", hidden=True),
        html.Div(id="notice", role="alert"),
        html.Div(
            [html.Div(id="verdict", role="status"), html.Div(id="effects", className="row")], className="verdict-bar"
        ),
        html.Div(
            [html.Div([MAP.layout(), _map_options(), time.slider()], className="stage-map"), _side()], className="stage"
        ),
    ]
    passing = ["link", "node", "view", "model", *(key for tool in all_tools().values() for key in tool.keys)]
    return html.Div(
        [
            html.Div(stage, className="first-screen"),
            table.layout(),
        ],
        className="explore",
        **attrs(data_passing=json.dumps(passing)),
    )


def _toolbar() -> Component:
    return html.Div(
        [
            html.Div(id="failed", className="row failed-list"),
            html.Div(id="search", className="search", **attrs(data_search=MAP.name)),
            action("Undo", "undo", title="Take back the last step (Ctrl+Z)"),
            action("Reset", "reset", title="Restore everything that has failed"),
            toggle("What could fail next?", "mode", "next", id="what-if", **attrs(data_leave="tool")),
        ],
        className="toolbar",
        **attrs(data_reveals=".verdict-bar"),
    )


def _map_options() -> Component:
    explanation = (
        "Smaller effects are not marked. The size of an overload is how far it exceeds the rating. That of Braess's "
        "paradox is how far the peak falls, and that of a sign inversion is a share of the largest flow."
    )
    return html.Div(
        [
            html.Div(id="views"),
            html.Div(id="model", title=_MODELS, hidden=True),
            select("Colour by", "colour", COLOURS, "loading"),
            select("Mark effects", "least", SIGNIFICANCE, DEFAULT_SIGNIFICANCE, title=explanation),
        ],
        className="toolbar map-options",
        **attrs(data_reveals=".verdict-bar"),
    )


def _side() -> Component:
    tools = all_tools().values()
    titles, unlisted = {"": "Details", **{t.name: t.title for t in tools}}, [t.name for t in tools if not t.is_listed]
    tabs = segmented("Side panel", "tool", titles, "", className="tabs", unlisted=unlisted)
    bodies = [shown_when("tool", [tool.name], tool.layout()) for tool in tools if tool.layout]
    body = html.Div(
        [html.Div([html.Div(id="side-plain"), html.Div(id="side-dash")], id="side"), *bodies],
        className="side-body",
        tabIndex=0,
        **attrs(data_reveals=".verdict-bar"),
    )
    return html.Aside([tabs, body], className="card side", **attrs(aria_label="Details"))
