from dash.development.base_component import Component

from cofail.frontend.studies import NORMS
from cofail.frontend.views import PLOTS
from cofail_app.components.chart import chart
from cofail_app.components.controls import attrs, segmented, select, shown_when, watch, worded
from cofail_app.components.elements import html
from cofail_app.components.job import JobBox
from cofail_app.components.symbols import folded
from cofail_app.state import grids
from cofail_app.state.conventions import PARALLEL, SUMS

BOX, TABLE_BOX = JobBox("pairs-job"), JobBox("correlations-job")

WEIGHTS = {"auto": "length, where known", "reactance": "reactance"}


def layout() -> Component:
    norms = {key: "∞" if key == "inf" else key for key in NORMS}
    controls = [
        select("Plot", "plot", {name: plot.title for name, plot in PLOTS.items()}, "xi"),
        shown_when(
            "plot", [name for name in PLOTS if "weighted" in name], select("Weighted by", "weight", WEIGHTS, "auto")
        ),
        html.Div([html.Span("Norm p"), segmented("Norm", "norm", norms, "2")], className="control"),
        select(worded("Parallel branches", "Parallel links"), "parallel", PARALLEL, "merge"),
        select(worded("The two failed branches in ξ", "The two failed links in ξ"), "sum", SUMS, "surviving"),
    ]
    plot = [
        html.Div(id="pairs-figures", className="pairs-figures"),
        html.Div(chart("pairs-chart", "Histogram of all pairs"), id="pairs-holder", className="pairs-holder"),
        html.P(id="pairs-caption", className="muted"),
    ]
    first = [
        html.Div(controls, className="toolbar analysis-controls", **attrs(data_reveals=".analysis-controls")),
        html.Div(id="pairs-kind", hidden=True),
        html.Div(id="pairs-notice", role="alert"),
        html.Div(id="pairs-verdict", role="status"),
        BOX.layout(),
        html.Div(
            [
                html.Div(plot, className="card pairs-plot"),
                html.Div(html.Div(id="pairs-side", className="side-body stack", tabIndex=0), className="card side"),
            ],
            className="stage",
        ),
    ]
    below = [
        _card("All correlations", TABLE_BOX.layout(), html.Div(id="correlations", className="stack"), wide=True),
        _card("Which pairs are plotted", html.Div(id="pairs-notes", className="stack")),
        html.Section(
            folded("What the symbols mean", html.Div(id="pairs-symbols", className="stack")), className="card"
        ),
    ]
    stores = [watch("pairs-address"), watch("correlations-address", [*grids.KEYS, "parallel", "sum", "weight"])]
    return html.Div(
        [*stores, html.Div(first, className="first-screen"), html.Div(below, className="pairs-notes")],
        className="pairs",
    )


def _card(title: str, *parts: Component, wide: bool = False) -> Component:
    return html.Section([html.H2(title), *parts], className="card wide" if wide else "card")
