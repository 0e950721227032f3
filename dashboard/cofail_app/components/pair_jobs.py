"""Work over all pairs, for a page: within the request on a small grid, and as a job on any other."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cofail.grids.catalogue import is_named
from cofail.model.grid import Grid
from cofail_app.components.job import JobBox
from cofail_app.hosting import jobs
from cofail_app.hosting.jobs import Job
from cofail_app.hosting.settings import MB, settings
from cofail_app.state import grids, study_settings
from cofail_app.state.query import Query
from cofail_app.tasks import collectivity, estimates

_FOR_PYTHON_MB = 130


@dataclass(frozen=True)
class JobAnswer:
    box: Any
    changed: bool
    result: Any
    """None until the work is done."""
    active: bool = False


def command_line(name: str, query: Query, *more: str) -> str:
    """Write the command that does the same locally. These commands take settings only through a saved study."""
    source = query.get("grid", grids.DEFAULT)
    plain = is_named(source) and not any(query.get(key) for key in study_settings.KEYS)
    return shlex.join(["cofail", name, source if plain else "YOUR_STUDY", *more])


def job_for(function: Callable[..., Any], grid: Grid, command: str, **options: Any) -> Job:
    memory = max(settings().job_mb - _FOR_PYTHON_MB, 16)
    distances = function is collectivity.in_every_norm or options.get("distances", False)
    # The survey fits itself to the memory that it is given, and takes a sample rather than too long.
    megabytes = min(estimates.pairs(grid, distances=distances).megabytes, settings().job_mb)
    return Job(function, grid, {"memory": memory * MB, **options}, command, megabytes)


def answer(box: JobBox, job: Job, asked: Any, view: object, *, quick: bool) -> JobAnswer:
    """Do the work or follow its job. `quick` work is done within the request, so it never waits behind a large job."""
    if quick and (result := jobs.at_once(job)) is not None:
        return JobAnswer(None, True, result)
    run = box.follow(job, asked, view=view)
    return JobAnswer(run.box, run.changed, run.result if run.changed else None, run.status.active)
