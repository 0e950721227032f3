from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cofail.frontend.studies import Settings, TimeSeries, details, timeseries
from cofail.frontend.views import TOP, of_series, records, timeseries_tables
from cofail.frontend.words import notes, timeseries_headline
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.common import check_q_limits
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.screening import ac_fields, print_assessment, verdict_fields
from cofail_app.cli.writing import check_apart, writing

_PASSED_ON = (
    "profile",
    "order",
    "contingencies",
    "snapshots",
    "new_only",
    "with_generators",
    "ac",
    "q_limits",
    "threads",
    "scheduler",
    "checkpoint",
)


@click.command("timeseries")
@common.grid_argument
@click.option("--profile", type=common.FILE, help=common.PROFILE_HELP)
@click.option(
    "--order", type=click.IntRange(1, 2), default=2, show_default=True, help="How many elements fail together."
)
@common.list_option
@click.option("--snapshots", metavar="A:B|FROM..TO", help="Screen only these: a Python slice, or two times.")
@click.option("--new-only", is_flag=True, help="Skip the pairs that split the grid. This is far quicker.")
@click.option("--with-generators", is_flag=True, help="Also fail each generator, alone and in pairs.")
@click.option("--ac", is_flag=True, help="Study every snapshot in AC too. Of pairs, study the three worst.")
@common.q_limits_option
@common.top_option
@study.runner_options
@click.option(
    "--csv", "csv_path", type=common.FILE, help="Write a row for each contingency that causes a new overload."
)
@common.report_option
@study.settings_options
@study.threshold_options
@common.column_option
@common.json_option
def command(
    source: str, top: int, csv_path: Path | None, report_path: Path | None, as_json: bool, **options: Any
) -> None:
    """Screen every snapshot, and find the contingencies that recur.

    The snapshots are those of GRID, or the rows of a profile.
    """
    wishes = {key: options.pop(key) for key in _PASSED_ON}
    check_q_limits(wishes["ac"], wishes["q_limits"])
    check_apart(Path(source), wishes["profile"], *wishes["contingencies"], *study.files(options), csv_path, report_path)
    grid = common.load_for_series(source, wishes)
    with ExitStack() as stack:
        rows, report = (stack.enter_context(writing(path)) if path else None for path in (csv_path, report_path))
        with progress_bar("Screening") as advance:
            chosen = Settings.typed(grid, options)
            series = timeseries(grid, top=max(top, TOP if report else 1), progress=advance, **wishes, **asdict(chosen))
        if rows:
            rows.writelines(timeseries_tables.recurring_csv(series))
        if report:
            report.write(of_series(grid, chosen, series, wishes["profile"].name if wishes["profile"] else ""))
    if as_json:
        for note in (*series.notes, *(f"Not checked: {name}. {reason}" for name, reason in series.unsolved)):
            common.warn(note)
        return common.print_json({"settings": asdict(chosen), **_fields(series, top)})
    common.print_verdict(timeseries_headline(series))
    common.print_section("", timeseries_tables.counts(series))
    for title, table in timeseries_tables.findings(series):
        common.print_section(title, table, top)
    for index, snapshot in (series.ac or {}).items():
        common.say(f"\nSnapshot {index} ({details(series).labels[index]}) in AC")
        print_assessment(details(snapshot).assessment, min(top, 5))
    common.print_notes(notes(series))


def _fields(series: TimeSeries, top: int) -> dict[str, Any]:
    studies = [
        {"snapshot": index, **verdict_fields(details(study).assessment, top), **ac_fields(study, top)}
        for index, study in (series.ac or {}).items()
    ]
    return {
        "verdict": timeseries_headline(series).text,
        "new_only": details(series).scope.new_only,
        "secure": series.secure,
        "snapshots": records(timeseries_tables.snapshots(series, series.snapshots)),
        "worst": records(timeseries_tables.snapshots(series, series.worst[:top])),
        "recurring": records(timeseries_tables.recurring(series, series.recurring[:top])),
        "n_pairs": series.n_pairs,
        "n_always": series.n_always,
        "links": records(timeseries_tables.links(series).head(top)),
        "ac": None if series.ac is None else studies,
        "unsolved": [entry._asdict() for entry in series.unsolved],
        "notes": series.notes,
    }
