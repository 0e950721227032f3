"""A Plotly chart that follows the theme, and has no button that sends it anywhere."""

from dash import dcc
from dash.development.base_component import Component

from cofail.frontend.views import CONFIG, Figure, figure
from cofail_app.components.caption import Caption
from cofail_app.components.controls import action, attrs
from cofail_app.components.elements import html

BLANK = figure([], xaxis={"visible": False}, yaxis={"visible": False})


def chart(name: str, description: str, *, tools: bool = True, drawn: Figure = BLANK) -> Component:
    """Make a chart that fills its parent. `description` is for people who cannot see the chart."""
    config = CONFIG if tools else {"displayModeBar": False}
    label = f"Download a picture of this chart: {description}"
    download = action("", "saveChart", className="button icon picture", title=label, **attrs(aria_label=label))
    graph = dcc.Graph(name, figure=drawn, config=config, responsive=True)  # type: ignore[arg-type]
    return html.Div([graph, download], className="chart", role="group", **attrs(aria_label=description))


def captioned(drawn: Figure, about: Caption, **meta: str) -> Figure:
    """Give a figure the caption of its picture. `meta` is for the page's own scripts."""
    return {"data": drawn["data"], "layout": drawn["layout"] | {"meta": {"caption": about, **meta}}}
