"""The numbers behind the plots: the table of all correlations, and the files to take away."""

from collections.abc import Iterator
from typing import Any

import flask
from dash import Dash, Input, Output, no_update
from dash.development.base_component import Component

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import Pairs, batches_of_values, meshed
from cofail.frontend.views import csv_of, csv_parts, needs_mark, pairs_tables
from cofail.frontend.words import nothing_to_plot, sample_note
from cofail_app.components.controls import download_link
from cofail_app.components.download import attachment, download_route
from cofail_app.components.elements import html
from cofail_app.components.pair_jobs import command_line, job_for
from cofail_app.components.table import data_grid
from cofail_app.hosting import jobs
from cofail_app.hosting.configuration import MB
from cofail_app.hosting.jobs import Job
from cofail_app.pages.pairs.layout import TABLE_BOX
from cofail_app.pages.pairs.request import PairsRequest
from cofail_app.state.query import query_of_request
from cofail_app.state.scenario import scenario_of
from cofail_app.tasks import collectivity

_PATH = "/pairs/download/"
_AT_ONCE_UP_TO, _UNASKED_UP_TO = 60, 200
"""Numbers of links, up to which the table is made within the request, and without a press of its button."""
_MOST_PAIRS, _MOST_SLOW_PAIRS = 1_000_000, 100_000
"""The CSV of all pairs is worked out while it is sent. Distances and norms other than 2 are slow."""
_ROWS_AT_ONCE = 20_000
_ABOUT = (
    "Each column computes ξ in another norm p: ξ₂ uses p = 2. "
    "The first row counts all pairs. The other rows leave out the pairs with Λ = 0."
)


def register(app: Dash) -> None:
    @app.callback(
        TABLE_BOX.output,
        Output("correlations", "children"),
        Input("correlations-address", "data"),
        TABLE_BOX.input,
        prevent_initial_call=True,
    )
    def correlations(address: Any, wish: Any) -> tuple[Any, Any]:
        try:
            asked = PairsRequest(scenario_of(address))
        except CofailError:  # the page says what is wrong
            return None, html.P("There are no correlations to show.", className="muted")
        job, n = _table_job(asked), len(asked.grid.links)
        button = None if n <= _UNASKED_UP_TO else "Work out all correlations"
        run = TABLE_BOX.follow(job, wish, view=address, button=button, quick=n <= _AT_ONCE_UP_TO)
        if not run.changed:
            return run.box, no_update
        waiting = html.P("This table compares ξ in all four norms with Λ and with the distances.", className="muted")
        return run.box, _table(run.result) if run.result else waiting

    app.server.add_url_rule(f"{_PATH}<kind>", "pairs-download", _download)


def _table_job(asked: PairsRequest) -> Job:
    command = command_line("pairs", asked.scenario.query, "--distances")
    chosen = {"keep_parallel": asked.options.keep_parallel, "sum_failed": asked.options.sum_failed}
    return job_for(collectivity.in_every_norm, asked.grid, command, weight=asked.weight, **chosen)


def _table(results: list[Pairs]) -> list[Component]:
    if not results[0].n_coupled:
        return [html.P(nothing_to_plot(results[0]), className="muted")]
    notes = dict.fromkeys(filter(None, map(sample_note, results)))
    return [
        html.P(_ABOUT, className="muted"),
        data_grid("correlations-table", pairs_tables.correlations(results), "All correlations"),
        *(html.P(note, className="muted") for note in notes),
        html.Div(download_link("CSV of this table", f"{_PATH}correlations")),
    ]


def links(asked: PairsRequest, result: Pairs) -> Component:
    """Offer the plot's numbers. The file of a large grid is left to the command."""
    cells = download_link("CSV of the cells", f"{_PATH}cells", title="How many pairs each cell of this plot holds")
    if _fits(asked):
        return html.Div([download_link("CSV of all pairs", f"{_PATH}pairs"), cells], className="row")
    command = html.Code(f"{asked.command} --csv pairs.csv")
    note = html.P([f"The {result.n_pairs:,} pairs are too many to download here. To list them all, run ", command])
    return html.Div([html.Div(cells), note], className="stack")


def _fits(asked: PairsRequest) -> bool:
    n, is_slow = len(meshed(asked.shown_grid)), asked.options.distances or asked.options.norm != 2
    return n * (n - 1) // 2 <= (_MOST_SLOW_PAIRS if is_slow else _MOST_PAIRS)


@download_route
def _download(kind: str) -> flask.Response:
    asked = PairsRequest(scenario_of(query_of_request().text))
    if kind == "pairs" and _fits(asked):
        return attachment(_every_pair(asked), "cofail-pairs.csv")
    if kind == "correlations" and (results := jobs.result(_table_job(asked))):
        return attachment(csv_of(pairs_tables.correlations(results)), "cofail-correlations.csv")
    if kind == "cells" and (result := jobs.result(asked.job)) and result.n_coupled:
        return attachment(csv_of(pairs_tables.cell_counts(result, asked.plot)), "cofail-cells.csv")
    raise CofailError("These numbers are no longer kept. Go back and load the page again.")


def _every_pair(asked: PairsRequest) -> Iterator[str]:
    ids, distances = asked.shown_grid.link_ids, asked.options.distances
    parts = (
        pairs_tables.pairs(
            ids, {name: column[first : first + _ROWS_AT_ONCE] for name, column in values.items()}, distances=distances
        )
        for values in batches_of_values(asked.grid, asked.options, 32 * MB)
        for first in range(0, len(values["xi"]), _ROWS_AT_ONCE)
    )
    return csv_parts(pairs_tables.pairs((), {}, distances=distances), parts, 12, marked=needs_mark(ids))
