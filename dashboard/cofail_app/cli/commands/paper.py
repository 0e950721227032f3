from pathlib import Path

import click

import cofail
from cofail.frontend.studies import reproduce, thinned_tori
from cofail.frontend.views import paper_page, records, results
from cofail_app.cli import common
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.writing import writing


@click.command("paper")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write the figures to DIR/index.html.")
@click.option(
    "--scandinavia",
    type=click.Path(path_type=Path),
    help="The paper's Scandinavian grid, as a table of from, to and strength, or a folder that has its nodes too.",
)
@common.json_option
def command(out: Path | None, scandinavia: Path | None, as_json: bool) -> None:
    """Recompute the paper's numbers, and print them beside the published ones."""
    grid = cofail.load(scandinavia) if scandinavia else None
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cofail.CofailError(f"{out} cannot be made: {error.strerror}.") from None
    with progress_bar("Recomputing") as progress:
        found = reproduce(grid, progress)
        if out:
            with writing(out / "index.html") as file:
                file.write(paper_page(found, thinned_tori(progress)).html())
    if as_json:
        common.print_json({"results": records(results(found.rows))})
    else:
        common.print_table(results(found.rows))
    if out:
        click.echo(f"The figures are in {out / 'index.html'}", err=True)
