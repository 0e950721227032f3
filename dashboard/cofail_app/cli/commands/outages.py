from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cofail.frontend.studies import OutagePlan, Settings, details, outages
from cofail.frontend.views import csv_of, outages_tables, planning_reports, records
from cofail.frontend.words import outages_wording
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar
from cofail_app.cli.writing import check_apart, writing

_PASSED_ON = (
    "profile",
    "contingencies",
    "reschedule",
    "windows",
    "ac",
    "q_limits",
    "threads",
    "scheduler",
    "checkpoint",
)


@click.command("outages")
@common.grid_argument
@click.argument("plan", type=common.FILE)
@click.option("--profile", type=common.FILE, help=common.PROFILE_HELP)
@common.list_option
@click.option("--reschedule", is_flag=True, help="Seek a schedule with fewer insecure snapshots, and small moves.")
@click.option("--no-windows", "windows", flag_value=False, default=True, help="Do not seek where each request fits.")
@click.option("--ac", is_flag=True, help="Check in AC, voltages included.")
@common.q_limits_option
@common.top_option
@study.runner_options
@click.option(
    "--csv", "csv_path", type=common.FILE, help="Write the plan's table, with the new schedule if there is one."
)
@common.report_option
@study.settings_options
@study.threshold_options
@common.column_option
@common.json_option
def command(
    source: str, plan: Path, top: int, csv_path: Path | None, report_path: Path | None, as_json: bool, **options: Any
) -> None:
    """Find which maintenance requests clash, and when each can be done.

    PLAN is a CSV or a workbook with the columns name, element, start and end, and optionally earliest and latest.
    A date stands for its whole day, and an end with a time of day is not included.
    """
    wishes = {key: options.pop(key) for key in _PASSED_ON}
    common.check_q_limits(wishes["ac"], wishes["q_limits"])
    inputs = (Path(source), plan, wishes["profile"], *wishes["contingencies"], *study.files(options))
    check_apart(*inputs, csv_path, report_path)
    grid = common.load_for_series(source, wishes)
    with ExitStack() as stack:
        rows, report = (stack.enter_context(writing(path)) if path else None for path in (csv_path, report_path))
        with progress_bar("Checking") as advance:
            chosen = Settings.typed(grid, options)
            result = outages(grid, plan, progress=advance, **wishes, **asdict(chosen))
        if rows:
            rows.write(csv_of(outages_tables.as_given(details(result).rescheduled or details(result).table)))
        if report:
            report.write(planning_reports.of_outages(grid, chosen, result))
    if as_json:
        for note in result.notes:
            common.warn(note)
        return common.print_json({"settings": asdict(chosen), **_fields(result)})
    common.print_verdict(outages_wording.headline(result))
    if result.schedule:
        common.say(f"\n{outages_wording.schedule_sentence(result)}")
    for title, table in outages_tables.findings(result):
        common.print_section(title, table, top if table.rows is result.conflicts else None)
    common.print_section("Insecure snapshots of the plan as given", outages_tables.insecure(result), min(top, 10))
    common.print_notes(outages_wording.notes(result))


def _fields(result: OutagePlan) -> dict[str, Any]:
    fields = {
        "verdict": outages_wording.headline(result).text,
        "secure": result.secure,
        "snapshots": records(outages_tables.snapshots(result, result.snapshots)),
        "requests": records(outages_tables.requests(result)),
        "conflicts": records(outages_tables.conflicts(result)),
        "notes": outages_wording.notes(result),
    }
    if result.schedule is None:
        return fields
    return fields | {"schedule": records(outages_tables.schedule(result)), "still_insecure": result.still_insecure}
