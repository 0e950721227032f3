"""From an address to the study that it asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cofail.frontend.grids import Grid, PlanTable
from cofail.frontend.studies import Settings
from cofail_app.hosting.jobs import Job
from cofail_app.state import ac, grids, lists, plans, study_settings
from cofail_app.state.query import Query
from cofail_app.state.scenario import links_of
from cofail_app.tasks import estimates, screening

ORDERS = {"1": "Single outages (N-1)", "2": "All pairs (N-2)", "3": "Triples (N-3)", "list": "My list"}


@dataclass(frozen=True)
class ScreenRequest:
    query: Query
    source: Grid
    grid: Grid
    """With the settings applied."""
    chosen: Settings

    @property
    def warnings(self) -> list[str]:
        """Those that the settings add."""
        return [warning for warning in self.grid.warnings if warning not in self.source.warnings]

    @property
    def order(self) -> str:
        return self.query.choice("order", ORDERS, "2")

    @property
    def link(self) -> str | None:
        """The link that is selected on the map."""
        return next((self.grid.link_ids[link] for link in links_of(self.grid, self.query, "link")), None)

    @property
    def asks_for_ac(self) -> bool:
        return ac.is_on(self.query, self.grid)

    @cached_property
    def plan(self) -> tuple[PlanTable, list[int]] | None:
        """The outage plan, and the number that each of its requests has in the address."""
        return plans.opened(self.query, self.source, self.chosen)

    def contingencies(self) -> dict[str, Any] | None:
        """Give the options of `cofail.screen` that choose the contingencies, or None while a list is missing."""
        is_list = self.order == "list"
        if is_list and not (stored := lists.opened(self.query)):
            return None
        return {
            "order": 2 if is_list else int(self.order),
            "contingencies": lists.contingencies(self.grid, stored[1]) if is_list and stored else None,
            "new_only": self.query.flag("new_only"),
            "with_generators": self.query.flag("with_generators") and not is_list,
        }

    def job(self, function: Callable[..., Any], command: str, estimate: tuple[float, float], **options: Any) -> Job:
        """Make a job on the grid as it was read. `options` are those of the library's function, beside the settings."""
        flags = [f"--{key.replace('_', '-')}" for key in ("new_only", "with_generators", "ac_all") if options.get(key)]
        flags += ["YOUR_PLAN", *["--reschedule"] * options["reschedule"]] if "plan" in options else []
        flags += ["--relieve", "--max-relieved", str(options["max_relieved"])] if options.get("relieve") else []
        flags += ["--ac"] if options.get("ac") else []
        flags += ["--no-ac"] if function is screening.study and self.query.get("ac") == "0" else []
        flags += [] if options.get("q_limits", True) else ["--no-q-limits"]
        flags += ["--order", str(options["order"])] if options.get("order", 2) != 2 else []
        flags += ["--contingencies", "YOUR_LIST"] if options.get("contingencies") else []
        flags += ["--snapshots", options["snapshots"]] if options.get("snapshots") else []
        line = study_settings.command(command, self.query, self.chosen, *flags)
        return Job(function, self.source, {"chosen": self.chosen, **options}, line, *estimate)

    def report_job(self, job: Job, result: Any) -> Job:
        """Make the job that writes the report of a finished job."""
        name = (lists.opened(self.query) or ("",))[0] if job.options.get("contingencies") else ""
        options = {"chosen": self.chosen, "finished": screening.JobResult(job.key, result), "list_name": name}
        estimate = estimates.report(self.grid, relieves=job.function is screening.study)
        return Job(screening.report, job.grid, options, f"{job.command} --report report.html", *estimate)


def request_of(address: object) -> ScreenRequest:
    query = Query(address)
    source = grids.source_of(query)
    return ScreenRequest(query, source, grids.grid_of(query), study_settings.of(query, source))
