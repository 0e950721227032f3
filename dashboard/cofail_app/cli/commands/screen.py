from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from cofail.errors import CofailError
from cofail.model.grid import Grid
from cofail.model.words import count, duration
from cofail.output.sentences import screen as wording
from cofail.output.tables import screen as tables
from cofail.output.tables.ac import write_findings
from cofail.output.tables.forms import records
from cofail.result import details
from cofail.running.progress import default_threads
from cofail.security.api import screen
from cofail.security.results import Screen
from cofail.security.settings import Settings
from cofail_app.cli import common, study
from cofail_app.cli.ac import check_q_limits, print_study, study_fields
from cofail_app.cli.common import say
from cofail_app.cli.files import check_apart, writing
from cofail_app.cli.progress import progress_bar

_KINDS = ("new", "hidden", "inherited", "existing")


@click.command("screen")
@common.grid_argument
@click.option(
    "--order", type=click.IntRange(1, 3), default=2, show_default=True, help="How many elements fail together."
)
@click.option(
    "--contingencies", type=common.FILE, help="Screen this list instead: a CSV, a PSS/E .con or a MATPOWER file."
)
@click.option("--new-only", is_flag=True, help="Skip the pairs that split the grid, and overloads that are not new.")
@click.option("--with-generators", is_flag=True, help="Also fail each generator, alone and in pairs.")
@click.option("--ac", is_flag=True, help="Follow the DC screen with the AC study.")
@click.option("--ac-all", is_flag=True, help="Solve every pair in AC, and not only the suspects.")
@common.q_limits_option
@click.option("--kind", type=click.Choice(_KINDS), help="List only overloads of this kind.")
@common.top_option
@study.runner_options
@click.option(
    "--csv", "csv_path", type=common.FILE, help="Write a row for each new overload, or with --ac for each AC finding."
)
@click.option("--with-worsened", is_flag=True, help="Put the worsened overloads in the CSV too, with a column `kind`.")
@common.report_option
@study.settings_options
@study.threshold_options
@common.snapshot_option
@common.json_option
def command(
    source: str,
    order: int,
    contingencies: Path | None,
    new_only: bool,
    with_generators: bool,
    ac: bool,
    ac_all: bool,
    q_limits: bool,
    kind: str | None,
    top: int,
    threads: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    csv_path: Path | None,
    with_worsened: bool,
    report_path: Path | None,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Solve every single and double outage, and find the overloads that are new.

    An overload is new if neither the base case nor one outage alone has it, and hidden if the single
    outages, summed, miss it too. PairsOptions that take names may be repeated, or hold several with commas.
    """
    if new_only and kind in ("inherited", "existing"):
        raise CofailError(f"--new-only does not rank {kind} overloads. Leave out one of the two options.")
    if with_worsened and (new_only or order == 3):
        raise CofailError("--with-worsened needs the full study of single outages, of pairs or of a list.")
    ac = ac or ac_all
    check_q_limits(ac, q_limits)
    check_apart(Path(source), contingencies, common.reading()["profile"], csv_path, report_path)
    grid, chosen, studied = study.load_studied(source, snapshot, options)
    if order == 3 and not (contingencies or with_generators):
        _announce_triples(studied, chosen, threads, on_cluster=bool(scheduler))
    with ExitStack() as stack:
        rows, report = (stack.enter_context(writing(path)) if path else None for path in (csv_path, report_path))
        writer = (
            tables.OverloadWriter(
                rows,
                studied,
                listed=bool(contingencies),
                new_only=new_only or (order == 3 and not contingencies),
                kinds=with_worsened,
                triples=order == 3,
            )
            if rows and not ac
            else None
        )
        with progress_bar("Screening") as advance:
            result = screen(
                studied,
                order=order,
                contingencies=contingencies,
                new_only=new_only,
                top=max(top, 1000),
                threads=threads,
                progress=advance,
                on_overloads=writer,
                on_worsened=writer if with_worsened else None,
                with_generators=with_generators,
                ac=ac,
                ac_all=ac_all,
                q_limits=q_limits,
                scheduler=scheduler,
                checkpoint=checkpoint,
                **asdict(chosen.thresholds),
            )
        if rows and result.ac:
            write_findings(rows, result.ac)
        if report:
            from cofail.output.documents.report import render

            report.write(render(grid, chosen, result, contingencies.name if contingencies else ""))
    for item in result.unsolved:
        common.warn(f"Not solved: {item.name}. {item.reason}")
    headline = wording.headline(result)
    if kind == "hidden":
        result = replace(result, contingencies=result.hidden, links=details(result).hidden_links)
    elif kind:
        listed = tuple(tables.of_kind(result.contingencies, kind))
        result = replace(result, contingencies=listed)
    if as_json or csv_path:
        for note in (*result.notes, *(result.ac.notes if result.ac else ())):
            common.warn(note)
    if as_json:
        common.print_json({"verdict": headline.text, **_fields(result, chosen, top)})
    else:
        common.print_verdict(headline)
        if result.ac:
            print_study(result.ac, top)
        _describe(result, kind, top)


def _announce_triples(grid: Grid, chosen: Settings, threads: int | None, *, on_cluster: bool) -> None:
    from cofail.security.dc.all_triples import estimated_seconds

    cores = 1 if on_cluster else threads or default_threads()
    if (seconds := estimated_seconds(grid, chosen.thresholds) / cores) > 5:
        where = "on one worker" if on_cluster else f"on {count(cores, 'core')}"
        click.echo(f"The triples will take about {duration(seconds)} {where}.", err=True)


def _fields(result: Screen, chosen: Settings, top: int) -> dict[str, Any]:
    grid = result.grid
    islanding = [row for cause in wording.CAUSES for row in [r for r in result.islanding if r.cause == cause][:top]]
    return {
        "new_only": details(result).new_only,
        "settings": asdict(chosen),
        "counts": result.counts,
        "contingencies": records(tables.overloads(grid, result.contingencies[:top])),
        "worsened": None if result.worsened is None else records(tables.overloads(grid, result.worsened[:top])),
        "excess": result.excess and asdict(result.excess),
        "links": records(tables.overloaded_links(grid, result.links[:top]).select("worst", "n_outages", "n_hidden")),
        "blame": dict(list(result.blame.items())[:top]),
        "single_counts": result.single_counts,
        "singles": records(tables.overloads(grid, result.singles[:top])),
        "islanding": records(tables.islanding(grid, sorted(islanding, key=lambda row: -round(row.lost_load, 7)))),
        "unsolved": records(tables.unsolved(result)),
        "notes": result.notes,
        "ac": result.ac and study_fields(result.ac, top),
    }


def _describe(result: Screen, kind: str | None, top: int) -> None:
    grid, few, section = result.grid, min(top, 5), common.print_section
    section("The DC screen" if result.ac else "", tables.counts(result))
    if kind:
        section(f"{kind.capitalize()} overloads", tables.overloads(grid, result.contingencies), top)
    else:
        link = grid.words.link
        section(f"{wording.findings_title(result)}, by {link}", tables.overloaded_links(grid, result.links), top)
        section(f"Worsened overloads, by {link}", tables.overloaded_links(grid, details(result).worsened_links), top)
        singles = tables.worst_of_each_link(result.singles)
        section(f"Single outages (N-1): the worst for each {link}", tables.overloads(grid, singles), few)
        for old in ("inherited", "existing"):
            table = tables.overloads(grid, tables.of_kind(result.contingencies, old))
            section(f"{old.capitalize()} overloads at their worst (--kind {old})", table, few)
        for cause, label in wording.CAUSES.items():
            rows = [row for row in result.islanding if row.cause == cause]
            section(f"Splits of the {grid.words.grid}: {label.lower()}", tables.islanding(grid, rows), few)
    common.print_notes(result.notes)
    if not grid.is_rated:
        say("For example: --margin 0.2")
