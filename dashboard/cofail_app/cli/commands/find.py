import click

from cofail.frontend.studies import KINDS, found
from cofail.frontend.views import cases, records
from cofail.frontend.words import found_headline, list_note
from cofail_app.cli import common
from cofail_app.cli.progress import progress_bar


@click.command("find")
@common.grid_argument
@click.argument("effect", type=click.Choice(list(KINDS), case_sensitive=False))
@click.option(
    "--min",
    "least",
    type=float,
    default=0.0,
    metavar="SIZE",
    help="The smallest effect to find: a Braess gain such as 0.01, or the flow of an inversion.",
)
@common.top_option
@common.snapshot_option
@common.json_option
def command(source: str, effect: str, least: float, top: int, snapshot: int | str | None, as_json: bool) -> None:
    """Search all pairs that leave GRID whole for Braess's paradox or for sign inversions."""
    grid = common.load_grid(source, snapshot)
    with progress_bar("Searching") as progress:
        result = found(grid, effect, least, top, progress=progress)
    if as_json:
        return common.print_json({"n_pairs": result.n_pairs, "cases": records(cases(result))})
    common.say(found_headline(result))
    if result.cases:
        common.say()
        common.print_table(cases(result))
        common.say(f"\n{list_note(result, len(result.cases))}")
