from typing import Any

import click

from cofail.analysis.relief.api import relieve
from cofail.output.sentences import relief as sentences
from cofail.output.tables import relief as tables
from cofail.output.tables.forms import records
from cofail_app.cli import common, study
from cofail_app.cli.common import say


@click.command("relieve")
@common.grid_argument
@click.argument("links", metavar="[LINK]...", nargs=-1)
@common.top_option
@study.settings_options
@common.snapshot_option
@common.json_option
def command(source: str, links: tuple[str, ...], top: int, snapshot: int | None, as_json: bool, **options: Any) -> None:
    """With these links failed, find what to open or redispatch.

    The peak of a switching option leaves out the intact grid's bridges, whose flow no opening changes.
    """
    *_, grid = study.load_studied(source, snapshot, options)
    relief = relieve(grid, links, top=top)
    plan = relief.redispatch
    if as_json:
        fields = {name: getattr(relief, name) for name in ("failed", "peak", "overloaded", "lost_load", "notes")}
        moves = plan and {name: value for name, value in vars(plan).items() if name != "flows"}
        common.print_json({**fields, "options": records(tables.options(relief)), "redispatch": moves})
        return
    say("\n".join(filter(None, [sentences.split_note(relief), sentences.headline(relief)])))
    common.print_section("Switching", tables.options(relief))
    if plan:
        common.print_section(sentences.redispatch_sentence(grid, plan), tables.redispatch(relief))
    if relief.notes:
        say("\n" + "\n".join(relief.notes))
