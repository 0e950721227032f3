from dataclasses import asdict

import click

import cofail
from cofail.output.sentences.failure import summary_rows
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
def command(source: str, snapshot: int | None, as_json: bool) -> None:
    """Show what was read from GRID, and every assumption made."""
    grid = load_grid(source, snapshot)
    summary = cofail.check(grid)
    if as_json:
        return print_json(asdict(summary))
    print_table([grid.name, ""], summary_rows(grid, summary), numeric=[1])
