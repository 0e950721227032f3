"""What the subcommands share: their options, and the two ways to print."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import cofail
from cofail.frontend.grids import CofailError
from cofail.frontend.words import printable
from cofail_app.cli.console import as_printed

if TYPE_CHECKING:
    from cofail.frontend.views import Table
    from cofail.frontend.words import Verdict

SCHEMA = 1

F = TypeVar("F", bound=Callable[..., Any])

FILE = click.Path(dir_okay=False, path_type=Path)

grid_argument = click.argument("source", metavar="GRID")
elements_argument = click.argument("links", metavar="[ELEMENT]...", nargs=-1)
q_limits_option = click.option(
    "--no-q-limits", "q_limits", flag_value=False, default=True, help="In AC, ignore the generators' reactive limits."
)
list_option = click.option(
    "--contingencies",
    type=FILE,
    multiple=True,
    help="Screen this list instead: a CSV, .xlsx, .con, .aux, .json or MATPOWER file. It may be repeated.",
)
report_option = click.option("--report", "report_path", type=FILE, help="Write a report, as one HTML file.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
top_option = click.option(
    "--top", type=click.IntRange(min=0), default=20, show_default=True, help="Show this many rows of a list."
)


def _keep_columns(ctx: click.Context, _: click.Parameter, values: tuple[str, ...]) -> None:
    if any("=" not in value for value in values):
        raise click.BadParameter("write it as HEADER=ROLE, such as 'Von=from'.")
    ctx.meta["columns"] = {header.strip(): role.strip() for header, _, role in (v.rpartition("=") for v in values)}


def _keep_profile(ctx: click.Context, _: click.Parameter, value: Path | None) -> None:
    ctx.meta["profile"] = value


def _number_or_time(_: click.Context, __: click.Parameter, value: str | None) -> int | str | None:
    return int(value) if value and re.fullmatch(r"\s*[-+]?[0-9]{1,18}\s*", value) else value


PROFILE_HELP = "A table with a row for each snapshot, or a MATPOWER change table."

column_option = click.option(
    "--column",
    multiple=True,
    expose_value=False,
    callback=_keep_columns,
    metavar="HEADER=ROLE",
    help="What a column of a table or a profile is. A unit may follow, as in 'Grenze=rating [A]'.",
)


def snapshot_option(command: F) -> F:
    """Add the options for reading the grid. The command is given `snapshot`, and `reading` finds the others."""
    profile = click.option("--profile", type=FILE, expose_value=False, callback=_keep_profile, help=PROFILE_HELP)
    snapshot = click.option(
        "--snapshot", metavar="N|TIME", callback=_number_or_time, help="A snapshot, by its number from 0 or its time."
    )
    return snapshot(profile(column_option(command)))


def reading() -> dict[str, Any]:
    """Give the `columns` and the `profile` of the running command."""
    return {key: click.get_current_context().meta.get(key) for key in ("columns", "profile")}


def load_grid(source: str, snapshot: int | str | None, **chosen: Any) -> cofail.Grid:
    """Load the grid, and print its warnings to stderr. `chosen` overrules `reading`."""
    if reading()["profile"] and snapshot is None:
        raise cofail.CofailError("--profile needs --snapshot to choose a row. `cofail timeseries` screens every row.")
    grid = cofail.load(source, snapshot=snapshot, **reading() | chosen)
    for warning in grid.warnings:
        warn(warning)
    return grid


def load_for_series(source: str, wishes: dict[str, Any]) -> cofail.Grid:
    """Load the grid of a study of many snapshots, and put the columns that are the profile's into `wishes`."""
    of_grid, wishes["contingencies"] = reading()["columns"], wishes["contingencies"] or None
    if wishes["profile"]:
        from cofail.frontend.grids import reading_profiles

        of_grid, wishes["columns"] = reading_profiles.split_columns(wishes["profile"], of_grid)
    return load_grid(source, None, columns=of_grid)


def list_name(paths: Sequence[Path]) -> str:
    return ", ".join(path.name for path in paths)


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)


def say(text: str = "") -> None:
    click.echo(printable(text))


def print_verdict(verdict: Verdict) -> None:
    say("\n".join([verdict.headline, *verdict.more]))


def print_notes(notes: Sequence[str]) -> None:
    if notes:
        say("\n" + "\n".join(notes))


def print_json(fields: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_finite({"schema": SCHEMA, **fields}), allow_nan=False))


def _finite(value: Any) -> Any:
    """Replace NaN and infinity with None, and NumPy's types with Python's."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return _finite(value.tolist()) if hasattr(value, "tolist") else value


def print_table(table: Table) -> None:
    """Print the table's shown columns. No cell is ever cut."""
    import rich.box
    import rich.table
    from rich.console import Console
    from rich.text import Text

    from cofail.frontend.views import cells

    printed = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.shown:
        title = Text(as_printed(printable(column.title)))
        printed.add_column(title, justify="right" if column.format.is_numeric else "left", overflow="fold")
    for row in cells(table):
        printed.add_row(*(Text(as_printed(printable(cell))) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=240)).print(printed)


def print_section(title: str, table: Table, most: int | None = None) -> None:
    """Print a table under its title, unless it has no rows. The title says so if only `most` rows are printed."""
    shown = table if most is None else table.head(most)
    if len(shown):
        say(f"\n{title} (the first {len(shown):,})" if len(shown) < len(table) else f"\n{title}".rstrip())
        print_table(shown)


def check_q_limits(ac: bool, q_limits: bool) -> None:
    if not (ac or q_limits):
        raise CofailError("--no-q-limits has no effect in the DC model. Add --ac, or leave the option out.")
