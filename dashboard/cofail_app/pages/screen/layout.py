from typing import Any

from dash import html
from dash.development.base_component import Component

from cofail.analysis.settings import SETTINGS
from cofail_app.components.controls import field, go, number_field, segmented, select, shown_when, toggle, watch, worded
from cofail_app.components.flowmap import FlowMap
from cofail_app.components.job import JobBox
from cofail_app.pages.screen import list_controls
from cofail_app.pages.screen.request import ORDERS
from cofail_app.state import study_settings

MAP = FlowMap("screen-map")
JOB = JobBox("screen-job")


def layout() -> Component:
    quicker = "This is quicker. It skips the pairs that split the grid, and the overloads that are not new."
    toolbar = [
        segmented("Contingencies", "order", ORDERS, "2"),
        toggle("New overloads only", "new_only", title=quicker),
        toggle("Settings", "settings"),
        html.Div(id="screen-settings", className="muted screen-settings"),
        html.Div(id="screen-downloads", className="row"),
    ]
    findings = html.Section(id="screen-findings", className="card screen-findings")
    return html.Div(
        [
            watch("screen-address"),
            html.Div(id="screen-kind", hidden=True),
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
    def label(key: str) -> Any:
        text = SETTINGS[key].label
        return worded(text, text.replace("branches", "links")) if "branches" in text else text

    def number(key: str, example: str, unit: str = "%") -> Component:
        return number_field(label(key), key, unit, example, SETTINGS[key].least, study_settings.USUAL.get(key))

    def for_power(*parts: Component) -> Component:
        return html.Div(parts, className="power-only")

    def group(title: Any, *parts: Component) -> Component:
        return html.Fieldset([html.Legend(title), *parts])

    def note(power: str, other: str = "") -> Component:
        return html.P(
            worded(power, other or power.replace("branches", "links").replace("branch", "link")), className="muted"
        )

    sets = {name: f"Set {name}" for name in "ABC"}
    groups = [
        group(
            "Ratings",
            select(label("rating_set"), "rating_set", {"": "The first set", **sets}, ""),
            number("rating_factor", "100"),
            for_power(
                select(label("emergency_set"), "emergency_set", {"": "The same", **sets}, ""),
                number("emergency_factor", "100"),
            ),
            number("margin", "none"),
            note("A margin of 20% rates each unrated branch 20% above its highest flow after any one outage."),
        ),
        group(
            "What to monitor",
            field(label("areas"), "areas", placeholder="all"),
            for_power(number("min_kv", "any", "kV"), number("max_kv", "any", "kV")),
            field(label("monitor"), "monitor", placeholder="such as 1-2, 2-3"),
            note(
                "A branch is monitored if it has an end in these areas and an end at these voltages, "
                "or if you name it. "
                "With all these fields empty, every branch is monitored.",
                "A link is monitored if it has an end in these areas, or if you name it. "
                "With both fields empty, every link is monitored.",
            ),
        ),
        group(
            "What to report",
            number("min_loading", "100"),
            number("min_increase", "0"),
            for_power(number("worsened_by", "5")),
            note("All are shares of the rating. A rise counts from the base case or the worse single outage."),
        ),
        group(
            "Before any outage",
            field(label("out"), "out", placeholder="such as 1-2, 2-3"),
            for_power(
                select(label("slack"), "slack", {"reference": "Reference bus", "loads": "All loads"}, "reference"),
                html.Div(toggle(label("single_circuits"), "single_circuits"), className="circuits-only"),
            ),
            note(
                "The imbalance is the file's generation minus its load. All these settings hold on Explore too.",
                "All these settings hold on Explore too.",
            ),
            go("Reset all settings", dict.fromkeys(study_settings.KEYS)),
        ),
    ]
    return html.Div(groups, className="screen-form")
