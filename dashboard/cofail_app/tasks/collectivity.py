"""All pairs of a grid: their histograms, and the search for examples."""

from dataclasses import replace
from typing import Any

from cofail.analysis.collectivity.api import found
from cofail.analysis.collectivity.cases import Found
from cofail.analysis.collectivity.plan import Options
from cofail.analysis.collectivity.survey import Pairs, survey
from cofail.analysis.progress import Progress
from cofail.model.grid import Grid
from cofail.result import details
from cofail_app.hosting.settings import settings


def pairs(grid: Grid, progress: Progress, *, memory: int, examples: bool = True, **options: Any) -> Pairs:
    result = survey(
        grid,
        Options(**options),
        examples=examples,
        memory=memory,
        progress=progress,
    )
    return replace(result, _details=replace(details(result), grid=None))  # the page has the grid already


def examples(grid: Grid, progress: Progress, *, memory: int, effect: str, least: float, top: int) -> Found:
    return found(grid, effect, least, top, None if settings().local else 1, progress)
