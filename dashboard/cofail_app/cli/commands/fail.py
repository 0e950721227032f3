from dataclasses import asdict
from typing import Any

import click

import cofail
from cofail.output.sentences.failure import key_figures, verdict
from cofail.output.tables import failure as tables
from cofail.output.tables.forms import records
from cofail_app.cli import common, study
from cofail_app.cli.common import say


@click.command("fail")
@common.grid_argument
@click.argument("links", metavar="[LINK]...", nargs=-1)
@study.settings_options
@common.top_option
@common.snapshot_option
@common.json_option
def command(source: str, links: tuple[str, ...], top: int, snapshot: int | None, as_json: bool, **options: Any) -> None:
    """Fail links together, and compare with the failures added up.

    A LINK is its id, FROM-TO in either direction (FROM-TO/2 for a second circuit), or @ROW.
    """
    *_, grid = study.load_studied(source, snapshot, options)
    result = cofail.fail(grid, links)
    if as_json:
        common.print_json(_fields(result))
    else:
        _describe(result, top)


def _fields(result: cofail.Failure) -> dict[str, Any]:
    pair = result.pair
    return {
        "failed": result.failed,
        "verdict": verdict(result).text,
        "links": records(tables.links(result)),
        "n_islands": result.n_islands,
        "islands": records(tables.islands(result)),
        "lost_load": result.lost_load,
        "lost_generation": result.lost_generation,
        "peak": asdict(result.peak),
        "pair": pair and {"xi": pair.xi, "lambda": pair.lambda_, "prefactor": pair.prefactor},
        "effects": asdict(result.effects),
    }


def _describe(result: cofail.Failure, top: int) -> None:
    say("\n".join([verdict(result).text, "", *key_figures(result), ""]))
    if result.n_islands > 1:
        common.print_table(tables.islands(result).head(top))
        say()
    table, caption = tables.telling_links(result, top)
    common.print_table(table)
    say(f"\n{caption}")
