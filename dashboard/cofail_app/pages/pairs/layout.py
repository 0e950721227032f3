from dash import html
from dash.development.base_component import Component

from cofail.analysis.collectivity.plan import NORMS
from cofail.output.figures.histograms import PLOTS
from cofail.output.sentences.pairs import NOT_SEVERITY
from cofail_app.components.chart import chart
from cofail_app.components.controls import segmented, select, shown_when, watch
from cofail_app.components.job import JobBox

BOX = JobBox("pairs-job")

PARALLEL = {"merge": "merged", "keep": "kept apart"}
SUMS = {"surviving": "surviving links", "all": "all links, the failed too"}
WEIGHTS = {"auto": "length, where known", "reactance": "reactance"}

_TERMS = {
    "L[o,k]": "The line outage distribution factor (LODF): the share of k's flow that link o takes on when k fails.",
    "Λ": "√|L[o,k] L[k,o]|: how strongly two links feel each other.",
    "ξ": "The size of what adding two failures misses, per unit of their flows, as a norm over the links.",
    "𝓛": "1 / (1 − L[o,k] L[k,o]). It grows without bound as a pair comes close to cutting the network.",
    "τ": "Kendall's rank correlation: +1 or −1 if one quantity orders all pairs as the other does, or in reverse.",
}


def layout() -> Component:
    norms = {key: "∞" if key == "inf" else key for key in NORMS}
    controls = [
        select("Plot", "plot", {name: plot.title for name, plot in PLOTS.items()}, "xi"),
        shown_when("plot", [name for name in PLOTS if "weighted" in name], select("By", "weight", WEIGHTS, "auto")),
        html.Div([html.Span("Norm"), segmented("Norm", "norm", norms, "2")], className="control"),
        select("Parallel links", "parallel", PARALLEL, "merge"),
        select("ξ sums over", "sum", SUMS, "surviving"),
    ]
    plot = [
        html.Div(id="pairs-figures", className="pairs-figures"),
        html.Div(chart("pairs-chart", "Histogram of all pairs"), id="pairs-holder", className="pairs-holder"),
        html.P(id="pairs-caption", className="muted"),
    ]
    terms = [part for term, meaning in _TERMS.items() for part in (html.Dt(term), html.Dd(meaning))]
    first = [
        html.Div(controls, className="toolbar analysis-controls"),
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
    notes = [
        html.Section(
            [html.H2("Which pairs these are"), html.Div(id="pairs-notes", className="stack")], className="card"
        ),
        html.Section(
            [html.H2("The symbols"), html.Dl(terms, className="terms"), html.P(NOT_SEVERITY)], className="card"
        ),
    ]
    return html.Div(
        [watch("pairs-address"), html.Div(first, className="first-screen"), html.Div(notes, className="pairs-notes")],
        className="pairs",
    )
