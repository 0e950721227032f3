import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np

from cofail.analysis.collectivity.distances import WEIGHTS
from cofail.analysis.collectivity.plan import NORMS, Options
from cofail.analysis.collectivity.survey import Pairs, Values, survey
from cofail.analysis.collectivity.views import DISTANCES
from cofail.errors import CofailError
from cofail.output.figures.histograms import label
from cofail.output.printable import csv_cell
from cofail.output.sentences import pairs as wording
from cofail_app.cli import common
from cofail_app.cli.progress import progress_bar

_FILE = click.Path(dir_okay=False, path_type=Path)
_COLUMNS = ("xi", "lambda", "lodf_ok", "lodf_ko", "second_order")


@click.command("pairs")
@common.grid_argument
@click.option("--norm", type=click.Choice(list(NORMS), case_sensitive=False), default="2", show_default=True)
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
    source: str, norm: str, table: Path | None, plot: Path | None, snapshot: int | None, as_json: bool, **choices: Any
) -> None:
    """Compare the collectivity ξ with its predictor Λ over all pairs of links.

    The defaults are the paper's conventions. Where all pairs would take too long, a seeded sample is
    used, and the output says so.
    """
    grid, options = common.load_grid(source, snapshot), Options(NORMS[norm], **choices)
    with _csv_writer(table, options) as sink, progress_bar("Pairs") as progress:
        result = survey(grid, options, progress=progress, sink=sink)
    if plot:
        from cofail.output.documents.paper import pairs_page

        pairs_page(grid.name, result).write(plot)
    if result.sample:
        common.warn(wording.sample_note(result))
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
        "verdict": wording.headline(result),
    }


def _describe(result: Pairs) -> None:
    common.say(wording.headline(result) + "\n")
    rows = [("Links", f"{result.n_links:,}"), ("Pairs that leave the network whole", f"{result.n_pairs:,}")]
    if result.n_coupled:
        xi = label(result, "xi")
        rows.append((f"Pearson correlation of {xi} and Λ", wording.correlation(result.pearson)))
        rows.append(("The same of their logarithms", wording.correlation(result.pearson_log)))
        for name, tau in (result.kendall or {}).items():
            rows.append((f"Kendall's τ of {xi} and {label(result, name)}", wording.correlation(tau)))
    common.print_table(["quantity", "value"], rows, numeric=[1])
    closing = [wording.sum_note(result), wording.NOT_SEVERITY] if result.n_coupled else []
    common.say("\n" + "\n".join([*wording.left_out(result), *closing]))


@contextmanager
def _csv_writer(path: Path | None, options: Options) -> Iterator[Callable[[tuple[str, ...], Values], None] | None]:
    if path is None:
        yield None
        return
    columns, names = (*_COLUMNS, *(DISTANCES if options.distances else ())), np.zeros(0, dtype=object)

    def write(ids: tuple[str, ...], values: Values) -> None:
        nonlocal names
        if not len(names):
            names = np.array([csv_cell(name) for name in ids], dtype=object)
        # Adding zero turns −0.0 into 0.0. A distance that does not exist is left empty.
        numbers = (["" if v == np.inf else f"{v:.12g}" for v in (values[name] + 0.0).tolist()] for name in columns)
        writer.writerows(zip(names[values["o"]], names[values["k"]], *numbers, strict=True))

    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["o", "k", *columns])
            yield write
    except OSError as error:
        raise CofailError(f"{path} cannot be written: {error.strerror}.") from None
