from dash import dcc, html
from dash.development.base_component import Component

from cofail_app.components.controls import field, go, segmented, select, shown_when, toggle, watch
from cofail_app.components.flowmap import FlowMap
from cofail_app.components.job import JobBox
from cofail_app.pages.screen import list_controls
from cofail_app.pages.screen.request import ORDERS
from cofail_app.state import study_settings

MAP = FlowMap("screen-map")
JOB = JobBox("screen-job")


def layout() -> Component:
    quicker = "Quicker: skip the pairs that island the grid, and overloads that are not new"
    toolbar = [
        segmented("Outages", "order", ORDERS, "2"),
        toggle("New only", "new_only", title=quicker),
        toggle("Settings", "settings"),
        html.Div(id="screen-settings", className="muted screen-settings"),
        html.Div(id="screen-downloads", className="row"),
    ]
    findings = html.Section(id="screen-findings", className="card screen-findings")
    return html.Div(
        [
            watch("screen-address"),
            dcc.Store(id="screen-list"),
            html.Div(toolbar, className="toolbar"),
            shown_when("order", ["list"], list_controls.layout()),
            shown_when("settings", ["1"], _settings(), className="card"),
            html.Div(id="screen-notice", role="alert"),
            html.Div(id="screen-verdict", role="status"),
            JOB.layout(),
            html.Div([findings, html.Div(MAP.layout(), className="screen-map")], className="screen-stage"),
            html.Div(id="screen-details", className="screen-details"),
        ],
        className="screen",
    )


def _settings() -> Component:
    def number(label: str, key: str, example: str, least: float = 0) -> Component:
        return field(label, key, type="number", step="any", min=least, placeholder=example)

    def group(title: str, help_text: str, *controls: Component) -> Component:
        return html.Fieldset([html.Legend(title), *controls, html.P(help_text, className="muted")])

    groups = [
        group(
            "Ratings",
            "A margin of 0.2 rates each unrated link 20% above its worst single-outage flow.",
            select("Set", "rating_set", {"": "First", "A": "A", "B": "B", "C": "C"}, ""),
            number("Multiply by", "rating_factor", "1", 0.01),
            number("Margin", "margin", "none"),
        ),
        group(
            "Monitored links",
            "Those with an end in the areas and at the voltages, and any that you name.",
            field("Areas", "areas", placeholder="all"),
            number("From kV", "min_kv", "any"),
            number("Up to kV", "max_kv", "any"),
            field("Links", "monitor", placeholder="such as 1-2, 2-3"),
        ),
        group(
            "Report",
            "A loading of 1.1 is 110%. The increase is over the worse single outage.",
            number("Least loading", "min_loading", "1", 1),
            number("Least increase", "min_increase", "0"),
        ),
        group(
            "Maintenance",
            "These links are out before any outage. Explore follows these settings too.",
            field("Links out", "out", placeholder="such as 1-2, 2-3"),
            go("Reset all settings", dict.fromkeys(study_settings.KEYS)),
        ),
    ]
    return html.Div(groups, className="screen-form")
