"""All pairs of a grid: their histograms, and the search for examples."""

from typing import Any

from cofail.collectivity.api import found
from cofail.collectivity.cases import Found
from cofail.collectivity.plan import Options
from cofail.collectivity.survey import Pairs, survey
from cofail.network.grid import Grid


def pairs(grid: Grid, report: Any, *, memory: int, examples: bool = True, **options: Any) -> Pairs:
    return survey(
        grid,
        Options(**options),
        examples=examples,
        memory=memory,
        progress=lambda share: report(share, "Working through the pairs"),
    )


def examples(grid: Grid, report: Any, *, memory: int, effect: str, least: float, top: int) -> Found:
    return found(grid, effect, least, top, memory, lambda share: report(share, "Searching all pairs"))
