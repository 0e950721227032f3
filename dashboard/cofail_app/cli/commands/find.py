from dataclasses import asdict

import click

from cofail.analysis.collectivity.api import found
from cofail.analysis.collectivity.cases import BraessCase, InversionCase
from cofail.analysis.collectivity.finder import KINDS
from cofail.model.grid import Grid
from cofail.model.words import number
from cofail.output.formats import flow_text, peak_text
from cofail.output.sentences import pairs as wording
from cofail_app.cli import common
from cofail_app.cli.progress import progress_bar

_BRAESS = ("failed", "link", "gain", "peak: none", "first", "second", "both", "naive sum")
_INVERSION = ("failed", "link", "size", "base", "change: first", "second", "both", "α", "β", "criterion")


@click.command("find")
@common.grid_argument
@click.argument("effect", type=click.Choice(list(KINDS), case_sensitive=False))
@click.option("--min", "least", type=float, default=0.0, metavar="SIZE", help="A gain such as 0.01, or a flow.")
@common.top_option
@common.snapshot_option
@common.json_option
def command(source: str, effect: str, least: float, top: int, snapshot: int | None, as_json: bool) -> None:
    """Search all pairs that leave GRID whole for Braess's paradox or for sign inversions."""
    grid = common.load_grid(source, snapshot)
    with progress_bar("Searching") as progress:
        result = found(grid, effect, least, top, progress=progress)
    if as_json:
        return common.print_json(asdict(result))
    common.say(wording.found_text(grid, effect, least, result))
    if result.cases:
        common.say()
        rows = [[" + ".join(c.failed), c.link, wording.case_size(grid, c), *_details(grid, c)] for c in result.cases]
        common.print_table(_BRAESS if effect == "braess" else _INVERSION, rows, numeric=range(2, 10))
        common.say(f"\nThe largest {len(rows):,}." + " Peaks leave out bridges." * (effect == "braess"))


def _details(grid: Grid, case: BraessCase | InversionCase) -> list[str]:
    if isinstance(case, BraessCase):
        peaks = (case.peak_none, *case.peak_each, case.peak_both)
        return [*(peak_text(grid, peak) for peak in peaks), "foresees it" if case.naive_braess else "misses it"]
    changes = (flow_text(grid, change, signed=True) for change in (*case.change_each, case.change_both))
    return [flow_text(grid, case.base), *changes, *map(number, (case.alpha, case.beta, case.criterion))]
