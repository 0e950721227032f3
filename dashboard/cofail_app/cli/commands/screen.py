from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import (
    FINDINGS_TO_READ,
    AcWork,
    Finding,
    Islanding,
    Order,
    Screen,
    Settings,
    default_threads,
    details,
    screen,
)
from cofail.frontend.views import records, relief_tables, screen_tables
from cofail.frontend.words import capital, count, duration, printable, screen_headline
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.common import check_q_limits, say
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.screening import ac_fields, print_assessment, verdict_fields
from cofail_app.cli.writing import check_apart, writing

_KINDS = ("new", "hidden", "inherited", "existing")


@click.command("screen")
@common.grid_argument
@click.option(
    "--order", type=click.IntRange(1, 3), default=2, show_default=True, help="How many elements fail together."
)
@common.list_option
@click.option("--new-only", is_flag=True, help="Skip the pairs that split the grid, and overloads that are not new.")
@click.option("--with-generators", is_flag=True, help="Also fail each generator, alone and in pairs.")
@click.option(
    "--ac/--no-ac",
    default=None,
    help="Follow the DC screen with the whole AC study, or with none. Default: as much of it as is quick.",
)
@click.option("--ac-all", is_flag=True, help="Solve every pair in AC, however large the grid is.")
@common.q_limits_option
@click.option("--kind", type=click.Choice(_KINDS), help="List only overloads of this kind.")
@click.option("--relieve", is_flag=True, help="Find out whether each dangerous contingency can be relieved, and how.")
@click.option("--max-relieved", type=click.IntRange(min=0), metavar="N", help="With --relieve, try only the N worst.")
@common.top_option
@study.runner_options
@click.option("--csv", "csv_path", type=common.FILE, help="Write a row for every finding.")
@common.report_option
@study.settings_options
@study.threshold_options
@common.snapshot_option
@common.json_option
def command(
    source: str,
    order: int,
    contingencies: tuple[Path, ...],
    new_only: bool,
    with_generators: bool,
    ac: bool | None,
    ac_all: bool,
    q_limits: bool,
    kind: str | None,
    relieve: bool,
    max_relieved: int | None,
    top: int,
    threads: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    csv_path: Path | None,
    report_path: Path | None,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Solve every single and double outage, and find the overloads and the lost load.

    An overload is new if neither the base case nor one outage alone has it, and hidden if the single
    outages, summed, miss it too. Options that take names may be repeated, or hold several with commas.
    """
    if new_only and kind in ("inherited", "existing"):
        raise CofailError(f"--new-only does not rank {kind} overloads. Leave out one of the two options.")
    if ac_all and ac is False:
        raise CofailError("--ac-all and --no-ac contradict each other. Leave out one of the two options.")
    check_q_limits(bool(ac or ac_all) or (ac is None and not new_only), q_limits)
    check_apart(Path(source), *contingencies, *study.files(options), common.reading()["profile"], csv_path, report_path)
    grid, chosen, studied = study.load_studied(source, snapshot, options)
    if order == 3 and not (contingencies or with_generators):
        from cofail.frontend.studies import estimated_seconds

        _announce("The triples", estimated_seconds(studied, chosen.thresholds), threads, on_cluster=bool(scheduler))
    elif order == 2 and (ac or ac_all) and not contingencies:
        seconds = AcWork(studied, with_generators).seconds(Order.PAIRS, solve_all=ac_all)
        _announce("The pairs in AC", seconds, threads, on_cluster=bool(scheduler))
    with ExitStack() as stack:
        rows, report = (stack.enter_context(writing(path)) if path else None for path in (csv_path, report_path))
        with progress_bar("Screening") as advance:
            result = screen(
                studied,
                order=order,
                contingencies=contingencies or None,
                subsystems=chosen.subsystems,
                new_only=new_only,
                top=top,
                max_findings=None if rows else max(top, FINDINGS_TO_READ),
                threads=threads,
                progress=advance,
                on_partial=_DcFirst() if ac is not False and not new_only else None,
                with_generators=with_generators,
                ac=ac,
                ac_all=ac_all,
                q_limits=q_limits,
                relieve=relieve,
                max_relieved=max_relieved,
                scheduler=scheduler,
                checkpoint=checkpoint,
                **asdict(chosen.thresholds),
            )
        assessment = details(result).assessment
        if rows:
            rows.writelines(
                screen_tables.findings_csv(assessment, partial(relief_tables.with_remedies, rows=result.remedies))
            )
        if report:
            from cofail.frontend.views import render

            report.write(render(grid, chosen, result, common.list_name(contingencies)))
    for item in result.unsolved:
        common.warn(f"Not checked: {item.name}. {item.reason}")
    if kind == "hidden":
        result = replace(result, contingencies=result.hidden, links=details(result).hidden_links)
    elif kind:
        listed = tuple(row for row in result.contingencies if row.kind == kind)
        result = replace(result, contingencies=listed)
    if as_json or csv_path:
        for note in (*result.notes, *(result.ac.notes if result.ac else ())):
            common.warn(note)
    if as_json:
        common.print_json(_fields(result, chosen, top))
    else:
        _describe(result, kind, top)


class _DcFirst:
    """Writes the DC headline to stderr once the AC study has begun, since that study takes far longer."""

    _in_dc: Screen | None = None

    def __call__(self, so_far: Screen) -> None:
        if so_far.ac and self._in_dc and self._in_dc.secure is False:
            click.echo(f"The DC result: {printable(screen_headline(details(self._in_dc).assessment).lead)}", err=True)
        self._in_dc = None if so_far.ac else so_far


def _announce(work: str, seconds: float, threads: int | None, *, on_cluster: bool) -> None:
    cores = 1 if on_cluster else threads or default_threads()
    if seconds / cores > 5:
        where = "on one worker" if on_cluster else f"on {count(cores, 'core')}"
        click.echo(f"{work} will take about {duration(seconds / cores)} {where}.", err=True)


def _fields(result: Screen, chosen: Settings, top: int) -> dict[str, Any]:
    assessment = details(result).assessment

    def overloads(rows: Sequence[Finding]) -> list[dict[str, Any]]:
        table = screen_tables.fields(result.grid, rows[:top], *screen_tables.FIELDS["dc"])
        return records(table if result.remedies is None else relief_tables.with_remedies(table, result.remedies))

    return {
        **verdict_fields(assessment, top),
        "new_only": assessment.scope.new_only,
        "settings": asdict(chosen),
        "counts": result.counts,
        "contingencies": overloads(result.contingencies),
        "worsened": None if result.worsened is None else overloads(result.worsened),
        "excess": result.excess and asdict(result.excess),
        "links": [vars(item) | {"worst": overloads([item.worst])[0]} for item in result.links[:top]],
        "blame": dict(list(result.blame.items())[:top]),
        "single_counts": result.single_counts,
        "singles": overloads(result.singles),
        "islanding": [asdict(row) for row in sorted(result.islanding, key=_by_load_and_cause)],
        "unsolved": records(screen_tables.fields(result.grid, result.unsolved, "name", "reason")),
        "notes": result.notes,
        "ac": result.ac and ac_fields(result.ac, top),
        **(
            {}
            if result.remedies is None
            else {"remedies": records(relief_tables.remedies(result.grid, result.remedies))}
        ),
    }


def _by_load_and_cause(row: Islanding) -> tuple[float, int]:
    return -round(row.lost_load, 7), ("bridge", "cut", "bridges", "list").index(row.cause)


def _describe(result: Screen, kind: str | None, top: int) -> None:
    print_assessment(details(result).assessment, 0 if kind else top)
    if kind:
        common.print_section(
            f"{capital(kind)} overloads in DC", screen_tables.dc_overloads(result.grid, result.contingencies), top
        )
    if result.remedies is not None:
        table = relief_tables.remedies(result.grid, result.remedies)
        common.print_section("Relief: the hardest contingencies first", table, top)
        say(relief_tables.remedies_caption(result.remedies))
    common.print_section("", screen_tables.further_counts(result))
    common.print_notes([*result.notes, *(result.ac.notes if result.ac else ())])
    if not result.grid.is_rated:
        say("To try a screen anyway, give the ratings a margin, such as --margin 0.2.")
