from dataclasses import asdict
from typing import Any

import click
import numpy as np

import cofail
from cofail.model.words import count, listing, percent
from cofail.output.formats import flow_text, peak_text
from cofail.output.sentences.failure import EFFECTS, verdict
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
    links, nodes, pair = result.grid.links, result.grid.node_ids, result.pair
    columns = {
        "id": links.ids,
        "row": links.rows.tolist(),
        "from": [nodes[node] for node in links.start],
        "to": [nodes[node] for node in links.end],
        "rating": result.grid.ratings.tolist(),
        "base": result.base.tolist(),
        "singles": result.singles.T.tolist(),
        "naive": result.naive.tolist(),
        "exact": result.exact.tolist(),
    }
    return {
        "failed": result.failed,
        "verdict": verdict(result).text,
        "links": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "n_islands": result.n_islands,
        "islands": [asdict(island) for island in result.islands],
        "lost_load": result.lost_load,
        "lost_generation": result.lost_generation,
        "peak": asdict(result.peak),
        "pair": pair and {"xi": pair.xi, "lambda": pair.lambda_, "prefactor": pair.prefactor},
        "effects": asdict(result.effects),
    }


def _describe(result: cofail.Failure, top: int) -> None:
    grid, words = result.grid, result.grid.words
    say(verdict(result).text + "\n")
    say("Peak: " + ", ".join(f"{name} {peak_text(grid, value)}" for name, value in asdict(result.peak).items()))
    if pair := result.pair:
        say(f"Coupling: ξ = {pair.xi:.4g}, Λ = {pair.lambda_:.4g}, prefactor = {pair.prefactor:.4g}")
    for name, effect in EFFECTS.items():
        if ids := getattr(result.effects, name):
            say(f"{effect.title} on {count(len(ids), 'link')}: {listing(ids)}")
    if result.n_islands > 1:
        say()
        rows = [
            [listing(i.nodes, 3), *map(words.amount, (i.load, i.generation, i.lost_load, i.lost_generation))]
            for i in result.islands[:top]
        ]
        header = ["island", words.demand, words.supply, f"{words.demand} lost", f"{words.supply} lost"]
        common.print_table(header, rows, numeric=range(1, 5))

    size = np.abs(result.exact - (result.naive if len(result.failed) > 1 else result.base if result.failed else 0))
    order = np.argsort(-size, kind="stable")[:top]
    alone = [f"{name} alone" for name in result.failed] if 2 <= len(result.failed) <= 3 else []
    flows = [result.base, *result.singles[: len(alone)], result.naive, result.exact]
    rows = [
        [
            grid.link_ids[link],
            *(flow_text(grid, flow[link]) for flow in flows),
            percent(abs(result.exact[link]) / grid.ratings[link]) if np.isfinite(grid.ratings[link]) else "unrated",
        ]
        for link in order
    ]
    say()
    common.print_table(["link", "base", *alone, "naive", "exact", "loading"], rows, numeric=range(1, 9))
    by = "|exact − naive|" if len(result.failed) > 1 else "change" if result.failed else "flow"
    say(
        f"\n{len(rows):,} of {count(len(grid.links), 'link')}, by {by}." + f" Flows in {words.unit}." * bool(words.unit)
    )
