"""The job and the command for work over all pairs."""

import shlex
from collections.abc import Callable
from typing import Any

from cofail.frontend.grids import Grid, is_named
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.jobs import Job
from cofail_app.state import grids, study_settings
from cofail_app.state.query import Query
from cofail_app.tasks import collectivity, estimates

_FOR_PYTHON_MB = 130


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
