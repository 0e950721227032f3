import click

import cofail
from cofail.frontend.views import labelled_totals, records, totals
from cofail_app.cli.common import (
    grid_argument,
    json_option,
    load_grid,
    print_json,
    print_table,
    snapshot_option,
)


@click.command("check")
@grid_argument
@snapshot_option
@json_option
def command(source: str, snapshot: int | str | None, as_json: bool) -> None:
    """Show what was read from GRID, and every assumption made."""
    summary = cofail.check(load_grid(source, snapshot))
    if as_json:
        return print_json(records(totals(summary))[0])
    print_table(labelled_totals(summary))
