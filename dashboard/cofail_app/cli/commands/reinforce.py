from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import reinforce
from cofail.frontend.views import TOP, of_reinforcement, records, reinforcement_tables
from cofail.frontend.words import reinforcement_headline
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.writing import check_apart, writing


@click.command("reinforce")
@common.grid_argument
@click.option(
    "--candidates",
    "shortlist",
    type=click.IntRange(min=1),
    metavar="N",
    help="Try a shortlist of this length. Default: every link, or 40 on a grid with over 300.",
)
@click.option("--candidate", "named", multiple=True, metavar="LINK", help="Try a second circuit beside this link.")
@common.top_option
@study.runner_options
@common.report_option
@study.settings_options
@common.snapshot_option
@common.json_option
def command(
    source: str,
    shortlist: int | None,
    named: tuple[str, ...],
    top: int,
    threads: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    report_path: Path | None,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Rank second circuits by the missing capacity that they remove.

    The missing capacity, or excess, is the sum of each link's highest overload after any two outages.
    """
    if shortlist and named:
        raise CofailError("Give either the length of a shortlist (--candidates), or the links to try (--candidate).")
    check_apart(Path(source), common.reading()["profile"], report_path)
    as_read, chosen, grid = study.load_studied(source, snapshot, options)
    with (
        writing(report_path) if report_path else nullcontext() as report,
        progress_bar("Trying second circuits") as advance,
    ):
        result = reinforce(
            grid,
            candidates=named or shortlist,
            top=max(top, TOP if report else 1),
            progress=advance,
            threads=threads,
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
        if report:
            report.write(of_reinforcement(as_read, chosen, result))
    best, harmful = (reinforcement_tables.options(result, rows[:top]) for rows in (result.options, result.harmful))
    if as_json:
        lists = {"options": records(best), "harmful": records(harmful)}
        return common.print_json(
            {
                "verdict": reinforcement_headline(result).text,
                "excess": asdict(result.excess),
                **lists,
                "notes": result.notes,
            }
        )
    common.print_verdict(reinforcement_headline(result))
    common.print_section("", best)
    common.print_section("Second circuits that make things worse", harmful)
    common.print_notes(result.notes)
