"""A Plotly chart that follows the theme, and has no button that sends it anywhere."""

from dash import dcc, html
from dash.development.base_component import Component

from cofail.output.figures.charts import CONFIG, figure
from cofail_app.components.controls import attrs

BLANK = figure([], xaxis={"visible": False}, yaxis={"visible": False})


def chart(name: str, description: str, *, tools: bool = True) -> Component:
    """Make a chart that fills its parent. `description` is for people who cannot see the chart."""
    config = {**CONFIG, **({} if tools else {"modeBarButtons": [["toImage"]]})}
    graph = dcc.Graph(name, figure=BLANK, config=config, responsive=True)  # type: ignore[arg-type]
    return html.Div(graph, className="chart", role="group", **attrs(aria_label=description))
