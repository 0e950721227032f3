"""The table of links. The browser fills and sorts it from the map's arrays; the CSV has full precision."""

import io
from typing import Any

import dash_ag_grid as dag
import numpy as np
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

import cofail
from cofail.output.printable import write_csv
from cofail.output.sentences.failure import EFFECTS
from cofail.result import details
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


def links_csv(result: cofail.Failure) -> str:
    grid, file = result.grid, io.StringIO()
    flows = {
        "base": result.base,
        **{f"only {name}": flow for name, flow in zip(result.failed, result.singles, strict=True)},
        "naive": result.naive,
        "exact": result.exact,
        "loading": np.where(np.isfinite(grid.ratings), np.abs(result.exact) / grid.ratings, np.nan),
    }
    columns = {
        "link": grid.link_ids,
        "from": [grid.node_ids[node] for node in grid.links.start],
        "to": [grid.node_ids[node] for node in grid.links.end],
        "failed": [int(name in result.failed) for name in grid.link_ids],
        "rating": grid.ratings.tolist(),
        **{name: flow.tolist() for name, flow in flows.items()},
        **{effect: (details(result).sizes[effect] > 0).astype(int).tolist() for effect in EFFECTS},
    }
    write_csv(file, columns, zip(*columns.values(), strict=True))
    return file.getvalue()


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
            return {"content": links_csv(cofail.fail(scenario.grid, scenario.failed)), "filename": "cofail-links.csv"}
        except cofail.CofailError:  # the page already says what is wrong with this address
            raise PreventUpdate from None
