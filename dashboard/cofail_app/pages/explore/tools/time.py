"""The time slider, and a chart of one link through the snapshots."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import numpy as np
from dash import Dash, Input, Output, no_update
from dash.development.base_component import Component

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import dc_outcome, largest, peak_weights
from cofail.frontend.views import over_time
from cofail.frontend.words import capital, history_sentence, link_title, verdict
from cofail_app.components.caption import caption
from cofail_app.components.chart import captioned, chart
from cofail_app.components.controls import action, attrs, segmented, toggle, watch
from cofail_app.components.elements import html
from cofail_app.components.job import JobBox
from cofail_app.components.view import View
from cofail_app.hosting.jobs import Job
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import grids, study_settings
from cofail_app.state import scenario as scenarios
from cofail_app.state.query import Query
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import estimates, screening

_BOX = JobBox("time-job")
_WEEK = 168
_SPANS = {"near": f"At most {_WEEK}", "all": "All snapshots"}


def position(scenario: Scenario) -> dict[str, Any] | None:
    """Tell the slider its range and its label. A grid may stand at a base case that is none of its snapshots."""
    snapshots, index = scenario.grid.snapshots, scenario.grid.snapshot
    if not snapshots or len(snapshots) < 2:
        return None
    return {"last": len(snapshots) - 1, "index": index, "label": "" if index is None else snapshots.labels[index]}


def slider() -> Component:
    def step(label: str, sign: str, by: int) -> Component:
        return action(sign, "stepTime", className="button small", title=label, **attrs(aria_label=label, data_by=by))

    bar = html.Span(**attrs(data_input='{"type": "range", "min": 0, "aria-label": "Snapshot"}'))
    parts = [step("The snapshot before", "‹", -1), bar, step("The next snapshot", "›", 1), html.B(id="time-label")]
    chart_button = toggle("Chart", "tool", "time", **attrs(data_reveals=".side"))
    return html.Div([*parts, chart_button], id="time", className="toolbar", hidden=True)


def layout() -> Component:
    watched = watch("time-address", [*grids.KEYS, "fail", "link", "span"], when={"tool": "time"})
    parts = [
        watched,
        html.Div(id="time-chart", className="stack"),
        _BOX.layout(),
        segmented("Span", "span", _SPANS, "near", className="even"),
    ]
    return html.Div(parts, className="stack")


def register(app: Dash) -> None:
    @app.callback(
        _BOX.output,
        Output("time-chart", "children"),
        Input("time-address", "data"),
        _BOX.input,
        prevent_initial_call=True,
    )
    def show(address: Any, wish: Any) -> tuple[Any, Any]:
        try:
            return _chart(scenarios.scenario_of(address), wish)
        except CofailError as error:
            return None, html.P(str(error), className="notice")


def _chart(scenario: Scenario, wish: Any) -> tuple[Any, Any]:
    grid, query, n_failed = scenario.grid, scenario.query, len(scenario.failed)
    if not grid.snapshots or not len(grid.links):
        return None, html.P(f"{grid.name} has only one snapshot. On Screen, “Over time” takes a profile.")
    link, snapshots = _link_of(scenario), range(len(grid.snapshots))
    if query.choice("span", _SPANS, "near") == "near":
        snapshots = snapshots[(grid.snapshot or 0) // _WEEK * _WEEK :][:_WEEK]
    options = {
        "chosen": study_settings.of(query, grid).for_grid(),
        "failed": scenario.failed,
        "link": grid.link_ids[link],
    }
    # The job is the same at every snapshot, so moving the slider does not start it again.
    series = grids.source_of(Query(urlencode({"grid": query.get("grid", grids.DEFAULT)})))
    job = Job(
        screening.link_history,
        series,
        options | {"snapshots": snapshots},
        "",
        *estimates.history(grid, len(snapshots), n_failed),
    )
    work = _BOX.follow(job, wish, view=query.text, quick=job.seconds < 0.7)
    if not work.changed:
        return work.box, no_update
    title = capital(link_title(grid, link))
    if work.result is None:
        return work.box, html.H2(title)
    said = history_sentence(grid, work.result, n_failed)
    drawn = over_time(grid, work.result, n_failed, grid.snapshots.labels, grid.snapshot)
    figure = chart(
        "time-graph",
        f"{title} over time",
        drawn=captioned(drawn, caption(f"{title} over time", grid, scenario.failed, [said])),
    )
    hint = f"The chart uses the DC model. Click it to go to that time, or select another {grid.words.link} on the map."
    return work.box, [
        html.H2(title),
        html.P(said),
        html.Div(figure, className="picks-snapshot time-chart"),
        html.P(hint, className="muted"),
    ]


def _link_of(scenario: Scenario) -> int:
    """Take the selected link, or else the link that the headline names, or else the fullest."""
    if (link := scenario.link("link")) is not None:
        return link
    outcome = dc_outcome(scenario.grid, scenario.contingency)
    named = verdict(outcome).link
    return largest(np.abs(outcome.exact.flow) * peak_weights(scenario.grid)) if named is None else named


def adjust(_: Scenario, view: View) -> View:
    return replace(view, scene=replace(view.scene, click="link"), side=None)


TOOL = Tool("time", "Time", 9, layout=layout, register=register, adjust=adjust, is_listed=False)
