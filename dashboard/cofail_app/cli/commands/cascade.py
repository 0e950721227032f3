from typing import Any

import click

import cofail
from cofail.frontend.views import records, rounds
from cofail.frontend.words import cascade_wording, count
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar


@click.command("cascade")
@common.grid_argument
@common.elements_argument
@click.option(
    "--trip",
    type=click.Choice(["all", "worst"]),
    default="all",
    show_default=True,
    help="Trip every overloaded link in a round, or only the worst.",
)
@click.option(
    "--open-after",
    type=(click.IntRange(min=0), str),
    multiple=True,
    metavar="ROUND LINK",
    help="Switch a link off after this round. Round 0 is before the first trip.",
)
@study.worsened_option
@click.option("--ac", is_flag=True, help="Solve each round in AC.")
@common.q_limits_option
@study.settings_options
@common.top_option
@common.snapshot_option
@common.json_option
def command(
    source: str,
    links: tuple[str, ...],
    trip: str,
    open_after: tuple[tuple[int, str], ...],
    ac: bool,
    q_limits: bool,
    top: int,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fail elements, then trip overloaded links round by round.

    An ELEMENT is a link, gen:ID, bus:NODE, load:ID, shunt:ID, hvdc:ID, or end:LINK@NODE for a link
    that is open at one end.
    """
    common.check_q_limits(ac, q_limits)
    _, chosen, grid = study.load_studied(source, snapshot, options, links)
    if not grid.is_rated:
        common.warn(cascade_wording.unrated_note(grid))
    openings = {after: [name for when, name in open_after if when == after] for after, _ in open_after}
    with progress_bar("Tripping") as advance:
        result = cofail.cascade(
            grid,
            links,
            trip=trip,
            open_after=openings,
            ac=ac,
            q_limits=q_limits,
            progress=advance,
            worsened_by=chosen.worsened_by,
        )
    table = rounds(result)
    if as_json:
        listed = records(table.select("tripped", "lost_load", "foreseen"))
        totals = {"lost_load": result.lost_load, "n_islands": result.n_islands, "converged": result.converged}
        return common.print_json({"failed": result.failed, "rounds": listed, **totals})
    common.say(cascade_wording.headline(result))
    if result.rounds:
        common.say()
        common.print_table(table.head(top))
    if len(table) > top:
        common.say(f"\n{count(len(table) - top, 'more round')}; --top shows them.")
