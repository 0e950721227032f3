from typing import Any

from dash import dcc
from dash.development.base_component import Component

from cofail.frontend.views import FIELDS
from cofail.frontend.words import Words, capital
from cofail_app.components.chart import chart
from cofail_app.components.controls import attrs, field, go, segmented, select, watch
from cofail_app.components.elements import html
from cofail_app.components.flowmap import FlowMap
from cofail_app.components.job import JobBox
from cofail_app.components.symbols import explained, folded
from cofail_app.pages.lattice import request

MAP = FlowMap("lattice-map")
BOX = JobBox("lattice-job")

_SYMBOLS = ("psi", "dipole", "lodf", "lambda", "xi")


def layout() -> Component:
    controls = [
        segmented("Shape", "shape", request.SHAPES, "lattice"),
        select("Size", "size", {size: f"{size} × {size}" for size in request.SIZES}, request.DEFAULT_SIZE),
        field(
            "Distance d of the outages, in rows",
            "apart",
            request.DEFAULT_APART,
            type="range",
            min=1,
            max=request.MOST_APART,
        ),
        field("Share of links removed", "s", 0, type="range", min=0, max=request.MOST_REMOVED, step=0.05),
        field(request.SEED, "seed", 1, type="number", min=0, max=request.LAST_SEED),
    ]
    fields = [
        html.Div([html.H3(capital(title)), chart(f"lattice-{name}", f"Change of potential: {title}", tools=False)])
        for name, title in FIELDS.items()
    ]
    potential = [
        html.H2("The change of potential, ψ"),
        html.Div(fields, className="lattice-fields"),
        html.P(id="lattice-field-note", className="muted"),
    ]
    cards = [
        MAP.layout(),
        html.Section(potential, className="card lattice-potential"),
        _card("decay", "How far an outage reaches"),
        _card("fading", "Moving the two outages apart"),
        _card("mutual", "The two LODFs of every pair", BOX.layout()),
    ]
    buttons = [go("Reset", {"flip": None, "apart": None, "s": None}), html.Span(id="lattice-open")]
    return html.Div(
        [
            watch("lattice-address"),
            dcc.Store(id="lattice-farthest"),
            watch("lattice-shape", request.LATTICE_KEYS),
            html.Div(
                [*controls, html.Div(buttons, className="row")],
                className="toolbar analysis-controls",
                **attrs(data_clears="flip", data_reveals=".analysis-controls"),
            ),
            html.Div(id="lattice-notice", role="alert"),
            html.Div(id="lattice-verdict", role="status"),
            html.Div(cards, className="lattice-cards"),
            html.Section(folded("What the symbols mean", explained(Words(), _SYMBOLS)), className="card"),
        ],
        className="lattice",
    )


def _card(name: str, title: str, *more: Any) -> Component:
    parts = [
        html.H2(title),
        *more,
        chart(f"lattice-{name}", title),
        html.P(id=f"lattice-{name}-note", className="muted"),
    ]
    return html.Section(parts, className="card lattice-chart")
