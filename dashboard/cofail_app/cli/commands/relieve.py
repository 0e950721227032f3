from typing import Any

import click

from cofail.frontend.studies import relieve
from cofail.frontend.views import records, relief_tables
from cofail.frontend.words import plans_wording, relief_wording
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar


@click.command("relieve")
@common.grid_argument
@common.elements_argument
@click.option("--secure", is_flag=True, help="Also survive any one further link outage (N-1-1).")
@click.option(
    "--max-units", type=click.IntRange(min=0), default=10, show_default=True, help="The most generators in a plan."
)
@click.option("--no-ac", "ac", flag_value=False, default=True, help="Do not check the plans in AC.")
@common.top_option
@study.settings_options
@common.snapshot_option
@common.json_option
def command(
    source: str,
    links: tuple[str, ...],
    secure: bool,
    max_units: int,
    ac: bool,
    top: int,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """With these elements failed, find plans that relieve the overloads.

    A plan switches links off, moves a few generators, or sheds load. An ELEMENT is a link, gen:ID or bus:NODE.
    """
    *_, grid = study.load_studied(source, snapshot, options, None if secure else links)
    with progress_bar("Relieving") as advance:
        relief = relieve(grid, links, top=top, secure=secure, max_units=max_units, ac=ac, progress=advance)
    if as_json:
        fields = {name: getattr(relief, name) for name in ("failed", "peak", "overloaded", "lost_load", "notes")}
        lists = {"plans": records(relief_tables.plans(relief)), "options": records(relief_tables.options(relief))}
        return common.print_json({**fields, "verdict": plans_wording.headline(relief), **lists})
    common.print_verdict(plans_wording.overview(relief).inserting(2, relief_wording.split_note(relief)))
    common.print_section("Plans", relief_tables.plans(relief))
    for plan in relief.plans:
        common.print_section(f"{plans_wording.title(grid, plan)}: the steps", relief_tables.steps(grid, plan))
    if not secure:
        common.print_section("The best ways to switch", relief_tables.options(relief))
    common.print_notes(relief.notes)
