"""The table of links. The browser fills and sorts it from the map's arrays; the CSV has full precision."""

from typing import Any

import dash_ag_grid as dag
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

import cofail
from cofail.output.tables.failure import links, links_for_csv
from cofail.output.tables.forms import csv_of
from cofail_app.components.table import column_specs
from cofail_app.state.scenario import scenario_of


def layout() -> Component:
    heading = [
        html.H2("All links"),
        html.P("Sort by any column. Click a row, or press Enter on it, to see that link.", className="muted"),
        html.Button("Download CSV", id="links-csv", className="button"),
    ]
    grid = dag.AgGrid(
        id="links",
        columnDefs=[{"field": "id", "headerName": "Link"}],
        dashGridOptions={"animateRows": False},
        style={"height": "min(30rem, 75vh)"},
    )
    parts = [html.Div(heading, className="row spread"), grid, dcc.Download(id="links-download")]
    return html.Section(parts, className="card links-table", id="links-section")


def columns(result: cofail.Failure) -> list[dict[str, Any]]:
    """Describe the columns, which `assets/explore/table.js` fills."""
    return column_specs(links(result).select("id", "base", "naive", "exact", "error", "rating", "loading"))


def register(app: Dash) -> None:
    @app.callback(
        Output("links-download", "data"),
        Input("links-csv", "n_clicks"),
        State("address", "data"),
        prevent_initial_call=True,
    )
    def download(_clicks: Any, address: Any) -> dict[str, Any]:
        try:
            scenario = scenario_of(address)
            content = csv_of(links_for_csv(cofail.fail(scenario.grid, scenario.failed)))
            return {"content": content, "filename": "cofail-links.csv"}
        except cofail.CofailError:  # the page already says what is wrong with this address
            raise PreventUpdate from None
