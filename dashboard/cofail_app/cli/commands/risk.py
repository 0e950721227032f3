from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cofail.frontend.studies import DRAWS, Settings, risk
from cofail.frontend.views import records, risk_tables
from cofail.frontend.words import risk_wording
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar


@click.command("risk")
@common.grid_argument
@click.option(
    "--probabilities", type=common.FILE, help="A table with element, and probability or else rate and duration."
)
@click.option(
    "--storm",
    multiple=True,
    metavar="X,Y,RADIUS,P",
    help="A circle, and the chance that a line right across it fails. On a map: longitude, latitude and km.",
)
@click.option(
    "--draws", type=click.IntRange(min=1), default=DRAWS, show_default=True, help="About how many sets to solve."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="The same seed gives the same result."
)
@study.worsened_option
@study.runner_options
@study.settings_options
@common.top_option
@common.snapshot_option
@common.json_option
def command(source: str, probabilities: Path | None, snapshot: int | str | None, as_json: bool, **options: Any) -> None:
    """Find how likely an overload or a blackout is, and which line to protect.

    Elements fail at random, and each set of failures is followed through its cascade. With neither a storm nor a
    table, the grid's own outage rates count.
    """
    wishes = {key: options.pop(key) for key in ("storm", "draws", "seed", "top", "threads", "scheduler", "checkpoint")}
    grid = common.load_grid(source, snapshot)
    chosen = Settings.typed(grid, options)
    with progress_bar("Drawing") as advance:
        result = risk(grid, probabilities=probabilities, progress=advance, **wishes, **asdict(chosen))
    for warning in result.grid.notes[len(grid.notes) :]:
        common.warn(warning)
    if as_json:
        tables = {key: records(getattr(risk_tables, key)(result)) for key in ("by_size", "curve", "sets", "elements")}
        figures = {
            "risk": asdict(result.risk),
            "error": asdict(result.error),
            "exact": result.exact,
            "n_sets": result.n_sets,
        }
        said = {"verdict": risk_wording.headline(result).text, "notes": risk_wording.notes(result)}
        return common.print_json({"settings": asdict(chosen), **figures, **tables, **said})
    common.print_verdict(risk_wording.headline(result))
    for title, table in risk_tables.findings(result):
        common.print_section(title, table, wishes["top"] if table.rows is result.elements else None)
    common.print_notes(risk_wording.notes(result))
