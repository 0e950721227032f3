"""The table of links. The browser fills and sorts it from the map's arrays; the CSV has full precision."""

from typing import Any

import dash_ag_grid as dag
import flask
from dash import Dash
from dash.development.base_component import Component

from cofail.frontend.studies import Outcome
from cofail.frontend.views import csv_of, links, links_for_csv
from cofail_app.components.controls import download_link
from cofail_app.components.download import attachment, download_route
from cofail_app.components.elements import html
from cofail_app.components.table import column_specs
from cofail_app.components.view import View
from cofail_app.pages.explore.view import solve, view_of
from cofail_app.state.query import query_of_request
from cofail_app.state.scenario import scenario_of

_PATH = "/_explore/links.csv"


def layout() -> Component:
    about = (
        "Click a heading to sort, or a row to see its details. A negative flow runs against the base flow. "
        "The CSV counts each flow from its column “from” to its column “to”."
    )
    heading = [html.H2("All flows"), html.P(about, className="muted"), download_link("Download CSV", _PATH)]
    grid = dag.AgGrid(
        id="links",
        columnDefs=[{"field": "id", "headerName": ""}],
        dashGridOptions={"animateRows": False},
        style={"height": "min(30rem, 75vh)"},
    )
    parts = [html.Div(heading, className="row spread"), html.Div(id="links-cue"), grid]
    return html.Section(parts, className="card links-table", id="links-section")


def columns(view: View, outcome: Outcome) -> list[dict[str, Any]]:
    """Describe the columns, which `assets/explore/table.js` fills."""
    flows = ("naive", "exact", "error") if len(outcome.contingency) > 1 else ("exact",)
    specs = column_specs(links(outcome).select("id", "loading", "place", "direction", "base", *flows, "rating"))
    if view.ac and not view.ac.converged:
        titles = {"exact": "DC only, MW", "loading": "Loading in DC"}
        return [spec | {"title": titles.get(spec["key"], spec["title"])} for spec in specs]
    return (
        [*specs[:2], specs[1] | {"key": "dc_loading", "title": "Loading in DC"}, *specs[2:]]
        if outcome.beside
        else specs
    )


def register(app: Dash) -> None:
    app.server.add_url_rule(_PATH, "explore-csv", _download)


@download_route
def _download() -> flask.Response:
    scenario, outcome = solve(scenario_of(query_of_request().text))
    view = view_of(scenario, outcome)
    name = "cofail-links.csv" if not view.ac else f"cofail-links-{'ac' if view.ac.converged else 'dc-only'}.csv"
    return attachment(csv_of(links_for_csv(view.shown or outcome, view.ac)), name)
