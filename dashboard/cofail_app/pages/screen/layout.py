from typing import Any

from dash.development.base_component import Component

from cofail.frontend.studies import SETTINGS
from cofail_app.components.controls import (
    attrs,
    field,
    go,
    number_field,
    segmented,
    select,
    shown_when,
    toggle,
    watch,
    worded,
)
from cofail_app.components.elements import html
from cofail_app.components.flowmap import FlowMap
from cofail_app.components.job import JobBox
from cofail_app.pages.screen import file_controls, outages
from cofail_app.pages.screen.request import ORDERS
from cofail_app.state import study_settings

MAP = FlowMap("screen-map")
JOB = JobBox("screen-job")

_SLACKS = {
    "auto": "Reference bus, within its limits",
    "reference": "Reference bus, with no limits",
    "loads": "All loads",
    "generators": "All generators",
}


def layout() -> Component:
    quicker = "This is quicker. It skips the pairs that split the grid, and the overloads that are not new."
    about_dc = "Leave out the AC study, which finds overloads in MVA, voltages, and cases with no solution."
    about_ac = "Study every snapshot in AC too. Of pairs, study the three worst snapshots."
    over_time = {key: label for key, label in ORDERS.items() if key != "3"}
    toolbar = [
        shown_when(
            "study",
            ["", "compare"],
            segmented("Contingencies", "order", ORDERS, "2"),
            className="screen-orders",
        ),
        shown_when("study", ["series"], segmented("Contingencies", "order", over_time, "2"), className="screen-orders"),
        shown_when(
            "study",
            ["", "compare", "series"],
            [
                toggle("New overloads only", "new_only", title=quicker),
                shown_when(
                    "order",
                    ["", "1", "2", "3"],
                    _for_power(toggle("With generators", "with_generators", title="Also fail each generator")),
                ),
                shown_when("study", [""], _for_power(toggle("DC only", "ac", "0", title=about_dc))),
                shown_when("study", ["series"], _for_power(toggle("Check in AC", "ac", title=about_ac))),
            ],
            className="screen-switches",
        ),
        shown_when(
            "study",
            ["outages"],
            [
                toggle("With my list", "order", "list", title="Fail the entries of a list in place of each branch."),
                _for_power(toggle("Check in AC", "ac", title="Check in AC, voltages included.")),
            ],
            className="screen-switches",
        ),
        toggle("Settings", "settings"),
        html.Div(id="screen-settings", className="row muted screen-settings"),
        html.Div(id="screen-downloads", className="row"),
    ]
    findings = html.Section(id="screen-findings", className="card screen-findings")
    return html.Div(
        [
            watch("screen-address"),
            html.Div(id="screen-kind", hidden=True),
            html.Div(id="screen-studies", className="segmented tabs", role="group", **attrs(aria_label="Study")),
            html.Div(toolbar, className="toolbar"),
            shown_when("study", ["outages"], file_controls.plan_layout(outages.example(), outages.new_request_form())),
            shown_when(
                "study", ["", "compare", "series", "outages"], shown_when("order", ["list"], file_controls.layout())
            ),
            shown_when("study", ["series"], file_controls.profile_layout()),
            shown_when("settings", ["1"], _settings(), className="card"),
            html.Div(id="screen-notice", role="alert"),
            html.Div(id="screen-verdict", role="status"),
            JOB.layout(),
            html.Div(id="screen-chart"),
            html.Div([findings, html.Div(MAP.layout(), className="screen-map")], className="screen-stage"),
            html.Div(id="screen-details", className="screen-details"),
        ],
        className="screen",
    )


def _for_power(*parts: Component) -> Component:
    return html.Div(parts, className="power-only")


def _settings() -> Component:
    def label(key: str) -> Any:
        setting = SETTINGS[key]
        return worded(setting.label, setting.general_label) if setting.general_label else setting.label

    def number(key: str, example: str, unit: str = "%") -> Component:
        return number_field(label(key), key, unit, example, SETTINGS[key].least, study_settings.USUAL.get(key))

    def names(key: str, example: str, between: str = ", ") -> Component:
        return field(label(key), key, placeholder=example, **attrs(data_list=between))

    def group(title: Any, *parts: Component) -> Component:
        return html.Fieldset([html.Legend(title), *parts])

    def note(power: str, other: str = "") -> Component:
        return html.P(worded(power, other) if other else power, className="muted")

    sets = {name: f"Set {name}" for name in "ABC"}
    groups = [
        group(
            "Ratings",
            _for_power(select(label("rating_set"), "rating_set", {"": "The first set", **sets}, "")),
            number("rating_factor", "100"),
            _for_power(
                select(label("emergency_set"), "emergency_set", {"": "The same", **sets}, ""),
                number("emergency_factor", "100"),
            ),
            file_controls.overlay("ratings", "Open ratings…", "A table with the columns “link” and “rating”."),
            number("margin", "none"),
            note(
                "A margin of 20% rates each unrated branch 20% above its highest flow after any one outage.",
                "A margin of 20% rates each unrated link 20% above its highest flow after any one outage.",
            ),
        ),
        group(
            "What to monitor",
            names("areas", "all"),
            _for_power(number("min_kv", "any", "kV"), number("max_kv", "any", "kV")),
            names("monitor", "such as 1-2, 2-3"),
            _for_power(file_controls.overlay("monitored", "Open a .mon file…", "Choose its .sub file with it.")),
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
            _for_power(number("worsened_by", "5")),
            note("All are shares of the rating. A rise counts from the base case or the worse single outage."),
        ),
        group(
            "Before any outage",
            html.Div(field("Snapshot", "snapshot", placeholder="number or time"), className="snapshots-only"),
            names("out", "such as 1-2, 2-3"),
            _for_power(
                select(label("slack"), "slack", _SLACKS, "auto"),
                html.Div(toggle(label("whole_lines"), "whole_lines"), className="circuits-only"),
            ),
            note(
                "The imbalance is the file's generation minus its load. All these settings hold on Explore too.",
                "All these settings hold on Explore too.",
            ),
            go("Reset all settings", dict.fromkeys(study_settings.KEYS)),
        ),
        group(
            "Edits",
            names("double", "such as 1-2, 2-3"),
            names("close", "such as 1-2"),
            names("add", "such as 4,14,0.0129,500", "; "),
            number("load_factor", "100"),
            note(
                "For a new branch, give its two buses, its reactance in p.u. on 100 MVA and its rating. "
                "Put a semicolon between two branches. On Explore, you can pick the buses on the map.",
                "For a new link, give its two nodes, 1/strength and its rating, such as 4,14,1,5. "
                "Put a semicolon between two links.",
            ),
        ),
        _for_power(
            group(
                "The AC study",
                select("Reactive limits", "q_limits", {"1": "Kept", "0": "Ignored"}, "1"),
                field(label("voltage"), "voltage", placeholder="such as 0.95,1.05"),
                field(label("emergency_voltage"), "emergency_voltage", placeholder="such as 0.9,1.1"),
                number("max_drop", "any"),
                toggle(label("adjust"), "adjust"),
                select("Pairs to solve", "ac_all", {"0": "Likely problems", "1": "All"}, "0"),
                note(
                    "On a large grid, an estimate chooses the pairs that are likely to exceed a limit, and "
                    "a random audit checks the choice. "
                    "Solving all pairs can take fifty times as long."
                ),
            )
        ),
    ]
    return html.Div(groups, className="screen-form")
