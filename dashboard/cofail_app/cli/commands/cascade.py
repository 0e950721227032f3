from dataclasses import asdict
from typing import Any

import click

import cofail
from cofail.model.words import count, listing
from cofail.output.formats import amount
from cofail_app.cli import common, study


@click.command("cascade")
@common.grid_argument
@click.argument("links", metavar="[LINK]...", nargs=-1)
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
    help="Open a link on purpose after this round; 0 is before the first.",
)
@study.settings_options
@common.top_option
@common.snapshot_option
@common.json_option
def command(
    source: str,
    links: tuple[str, ...],
    trip: str,
    open_after: tuple[tuple[int, str], ...],
    top: int,
    snapshot: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fail links, then trip overloaded links round by round."""
    *_, grid = study.load_studied(source, snapshot, options)
    if not grid.is_rated:
        common.warn(f"No link of {grid.name} has a rating, so none can trip.")
    openings = {after: [name for when, name in open_after if when == after] for after, _ in open_after}
    result = cofail.cascade(grid, links, trip=trip, open_after=openings)
    if as_json:
        totals = {"lost_load": result.lost_load, "n_islands": result.n_islands}
        return common.print_json({"failed": result.failed, "rounds": [asdict(r) for r in result.rounds], **totals})
    lost = f"{amount(grid, result.lost_load)} of {grid.words.demand} is lost"
    if not result.rounds:
        return common.say(f"No link is overloaded, so nothing trips, and {lost}.")
    tripped = count(sum(len(r.tripped) for r in result.rounds), "link")
    common.say(
        f"The cascade trips {tripped} in {count(len(result.rounds), 'round')}. "
        f"It ends in {count(result.n_islands, 'island')}, and {lost}.\n"
    )
    rows = [
        [str(number), listing(r.tripped, 8), f"{len(r.foreseen)} of {len(r.tripped)}", amount(grid, r.lost_load)]
        for number, r in enumerate(result.rounds[:top], 1)
    ]
    common.print_table(["round", "tripped", "naive sum foresaw", "lost so far"], rows, numeric=[0, 2, 3])
    if len(result.rounds) > top:
        common.say(f"\n{count(len(result.rounds) - top, 'more round')}; --top shows them.")
