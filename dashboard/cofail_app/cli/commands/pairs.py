from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cofail.frontend.grids import Grid
from cofail.frontend.studies import NORMS, WEIGHTS, Pairs, PairsOptions, Values, survey
from cofail.frontend.views import CsvWriter, needs_mark, pairs_tables
from cofail.frontend.words import pairs_wording
from cofail_app.cli import common
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.writing import writing

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("pairs")
@common.grid_argument
@click.option(
    "--norm",
    type=click.Choice(list(NORMS), case_sensitive=False),
    default="2",
    show_default=True,
    help="How ξ adds up the errors of all links.",
)
@click.option("--keep-parallel", is_flag=True, help="Do not merge parallel links.")
@click.option("--sum-failed", is_flag=True, help="Include the two failed links in ξ.")
@click.option("--distances", is_flag=True, help="Also rank ξ against geodesic and rerouting distance.")
@click.option("--weight", type=click.Choice(WEIGHTS), help="For weighted distances. Default: length, where known.")
@click.option("--sample", type=click.IntRange(min=1), help="Work out at most this many pairs, however long it takes.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="For a sample.")
@click.option("--csv", "table", type=_FILE, help="Write a row for every pair.")
@click.option("--plot", type=_FILE, help="Write the histograms as a page that opens offline.")
@common.snapshot_option
@common.json_option
def command(
    source: str,
    norm: str,
    table: Path | None,
    plot: Path | None,
    snapshot: int | str | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Compare the collectivity ξ with its predictor Λ over all pairs of links.

    The defaults are the paper's conventions. Where all pairs would take too long, a seeded sample is
    used, and the output says so.
    """
    grid, options = common.load_grid(source, snapshot), PairsOptions(NORMS[norm], **choices)
    with _csv_writer(table, grid, options) as sink, progress_bar("Pairs") as progress:
        result = survey(grid, options, progress=progress, sink=sink)
    if plot:
        from cofail.frontend.views import pairs_page

        with writing(plot) as file:
            file.write(pairs_page(grid.name, result).html())
    if result.sample:
        common.warn(pairs_wording.sample_note(result))
    if as_json:
        common.print_json(_fields(result))
    else:
        _describe(result)


def _fields(result: Pairs) -> dict[str, Any]:
    names = ("n_links", "n_pairs", "n_coupled", "pearson", "pearson_log", "min_ratio")
    return {
        **{name: getattr(result, name) for name in names},
        **({"kendall": result.kendall, "weight": result.weight} if result.kendall else {}),
        "left_out": asdict(result.left_out),
        "sample": result.sample and asdict(result.sample),
        "verdict": pairs_wording.headline(result),
    }


def _describe(result: Pairs) -> None:
    common.say(pairs_wording.headline(result) + "\n")
    common.print_table(pairs_tables.statistics(result))
    common.say("\n" + "\n".join(pairs_wording.notes(result)))


@contextmanager
def _csv_writer(
    path: Path | None, grid: Grid, options: PairsOptions
) -> Iterator[Callable[[tuple[str, ...], Values], None] | None]:
    if path is None:
        yield None
        return
    with writing(path) as file:
        writer = CsvWriter(
            file, pairs_tables.pairs((), {}, distances=options.distances), digits=12, marked=needs_mark(grid.link_ids)
        )
        yield lambda ids, values: writer.write(pairs_tables.pairs(ids, values, distances=options.distances))
