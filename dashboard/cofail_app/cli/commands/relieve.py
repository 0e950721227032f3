import time
from typing import Any

import click

from cofail.frontend.studies import Plan, Relief, relieve
from cofail.frontend.views import records, relief_tables
from cofail.frontend.words import plans_wording, printable, relief_wording
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.progress import progress_bar

_QUIET_SECONDS = 2.0


class _EachPlan:
    """Writes each plan to stderr as it is found, once the search has taken a while."""

    def __init__(self) -> None:
        self._began, self._written = time.monotonic(), list[Plan]()

    def __call__(self, so_far: Relief) -> None:
        for plan in so_far.plans if time.monotonic() - self._began > _QUIET_SECONDS else ():
            if plan not in self._written:
                self._written.append(plan)
                title, result = plans_wording.remedy(so_far.grid, plan), plans_wording.result_note(so_far, plan)
                click.echo(printable(f"Found a plan that {result}: {title}."), err=True)


@click.command("relieve")
@common.grid_argument
@common.elements_argument
@click.option("--secure", is_flag=True, help="Also survive any one further link outage (N-1-1).")
@click.option(
    "--max-units", type=click.IntRange(min=0), default=10, show_default=True, help="The most generators in a plan."
)
@click.option(
    "--actions",
    metavar="A,B,…",
    help="Allow only these of switch, split, shift, hvdc, voltage, generators and shed. Default: all.",
)
@click.option("--no-ac", "ac", flag_value=False, default=True, help="Do not check the plans in AC.")
@study.worsened_option
@common.top_option
@study.settings_options
@common.snapshot_option
@common.json_option
def command(
    source: str,
    links: tuple[str, ...],
    secure: bool,
    max_units: int,
    actions: str | None,
    ac: bool,
    top: int,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """With these elements failed, find plans that clear the overloads and the voltage violations.

    The actions that cost no fuel come first, then a few generators, and then load shedding. An ELEMENT is named
    as for `cofail fail`.
    """
    _, chosen, grid = study.load_studied(source, snapshot, options, None if secure else links)
    with progress_bar("Relieving") as advance:
        relief = relieve(
            grid,
            links,
            top=top,
            secure=secure,
            max_units=max_units,
            actions=actions,
            ac=ac,
            progress=advance,
            on_partial=_EachPlan(),
            worsened_by=chosen.worsened_by,
        )
    said = relief_wording.with_loss(relief, plans_wording.overview(relief))
    if as_json:
        fields = {name: getattr(relief, name) for name in ("failed", "peak", "overloaded", "lost_load", "notes")}
        lists = {"plans": records(relief_tables.plans(relief)), "options": records(relief_tables.options(relief))}
        return common.print_json({**fields, "verdict": said.text, **lists})
    common.print_verdict(said)
    common.print_section("Plans", relief_tables.plans(relief))
    for plan in relief.plans:
        common.print_section(f"{plans_wording.title(grid, plan)}: the steps", relief_tables.steps(relief, plan))
        for caution in plans_wording.cautions(relief, plan) if plan is not relief.plans[0] else ():
            common.say(caution)
    if not secure:
        common.print_section(
            "The best ways to switch, in DC" if grid.words.is_power else "The best ways to switch",
            relief_tables.options(relief),
        )
    common.print_notes(relief.notes)
