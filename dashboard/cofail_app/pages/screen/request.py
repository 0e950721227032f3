"""From an address to the study that it asks for."""

from dataclasses import dataclass, replace

from cofail.analysis.settings import Settings
from cofail.model.grid import Grid
from cofail_app.hosting import jobs
from cofail_app.hosting.jobs import Job
from cofail_app.state import grids, lists, study_settings
from cofail_app.state.query import Query
from cofail_app.tasks import estimates, screening
from cofail_app.tasks.screening import ScreenWithFiles

ORDERS = {"2": "All pairs (N-2)", "1": "Single outages (N-1)", "list": "My list"}

_AT_ONCE = 0.2
"""A study of fewer seconds than this is done within the request, so it never waits behind a large one."""


@dataclass(frozen=True)
class ScreenRequest:
    query: Query
    grid: Grid
    """With the settings applied."""
    chosen: Settings
    warnings: tuple[str, ...]
    """Those that the settings add."""
    job: Job | None
    """None while a list is wanted and none is open."""
    list_name: str = ""

    @property
    def without_worsened(self) -> ScreenWithFiles | None:
        """The same study with its shorter CSV, if this request is for the longer CSV and that study is done."""
        if not (self.job and self.job.options["with_worsened"]):
            return None
        return jobs.result(replace(self.job, options={**self.job.options, "with_worsened": False}))

    def report_job(self, study: ScreenWithFiles) -> Job:
        assert self.job
        finished = screening.Finished(self.job.key, study.result)
        options = {"chosen": self.chosen, "finished": finished, "list_name": self.list_name}
        command = f"{self.job.command} --report report.html"
        return Job(screening.report, self.job.grid, options, command, *estimates.report(self.grid))

    def quick_study(self) -> ScreenWithFiles | None:
        return jobs.at_once(self.job) if self.job and self.job.seconds <= _AT_ONCE else None


def request_of(address: object) -> ScreenRequest:
    query = Query(address)
    source, grid = grids.source_of(query), grids.grid_of(query)
    chosen = study_settings.of(query, source)
    warnings = tuple(warning for warning in grid.warnings if warning not in source.warnings)
    order, new_only = query.choice("order", ORDERS, "2"), query.choice("new_only", ["1"], "") == "1"
    flags, name, entries = ["--new-only"] if new_only else [], "", None
    if order == "list":
        if not (stored := lists.opened(query)):
            return ScreenRequest(query, grid, chosen, warnings, None)
        name, entries = stored
        flags += ["--contingencies", "YOUR_LIST"]
    elif order == "1":
        flags += ["--order", "1"]
    options: dict[str, object] = {
        "chosen": chosen,
        "order": 1 if order == "1" else 2,
        "new_only": new_only,
        "entries": entries,
    }
    with_worsened = not new_only and query.choice("with_worsened", ["1"], "") == "1"
    options["with_worsened"] = with_worsened
    command = study_settings.command("screen", query, chosen, *flags)
    estimate = estimates.screen(grid, order=1 if order == "1" else 2, entries=entries, new_only=new_only)
    job = Job(screening.study, source, options, command, *estimate)
    return ScreenRequest(query, grid, chosen, warnings, job, name)
