from dataclasses import asdict
from typing import Any

import click

from cofail.analysis.relief.api import relieve
from cofail.output.formats import amount
from cofail.output.sentences import screen as wording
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
        common.print_json({**fields, "options": [asdict(option) for option in relief.options], "redispatch": moves})
        return
    if relief.lost_load:
        say(f"The outage splits the network, which loses {amount(grid, relief.lost_load)} of {grid.words.demand}.")
    say(wording.relief_headline(relief))
    tables = [("Switching", wording.option_table(relief))]
    if plan:
        tables.append((wording.redispatch_sentence(grid, plan), wording.redispatch_table(grid, plan)))
    for title, table in tables:
        if table.rows:
            say(f"\n{title}")
            common.print_table(table.header, table.rows, numeric=table.numeric)
    if relief.notes:
        say("\n" + "\n".join(relief.notes))
