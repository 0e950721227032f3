"""What the subcommands share: their options, and the two ways to print."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

import cofail
from cofail_app.printable import printable

SCHEMA = 1

grid_argument = click.argument("source", metavar="GRID")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
top_option = click.option(
    "--top", type=click.IntRange(min=0), default=20, show_default=True, help="Show this many rows of a list."
)
snapshot_option = click.option(
    "--snapshot", type=click.IntRange(min=0), help="Which snapshot, from 0, of a model that has several."
)


def load_grid(source: str, snapshot: int | None) -> cofail.Grid:
    """With its warnings on stderr."""
    grid = cofail.load(source, snapshot=snapshot)
    for warning in grid.warnings:
        warn(warning)
    return grid


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)


def say(text: str = "") -> None:
    click.echo(printable(text))


def print_json(fields: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_finite({"schema": SCHEMA, **fields}), allow_nan=False))


def _finite(value: Any) -> Any:
    """Null in place of NaN and infinity, and plain Python in place of NumPy."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return _finite(value.tolist()) if hasattr(value, "tolist") else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Iterable[int] = ()) -> None:
    """`numeric` gives the columns to align right. No cell is ever cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, right = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(numeric)
    for column, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if column in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=240)).print(table)
