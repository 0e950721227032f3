"""All pairs of a grid: their histograms, and the search for examples."""

from dataclasses import replace
from typing import Any

from cofail.frontend.grids import Grid
from cofail.frontend.studies import NORMS, Found, Pairs, PairsOptions, Progress, details, found, survey
from cofail_app.hosting.configuration import settings


def pairs(grid: Grid, progress: Progress, *, memory: int, examples: bool = True, **options: Any) -> Pairs:
    result = survey(grid, PairsOptions(**options), examples=examples, memory=memory, progress=progress)
    return replace(result, _details=replace(details(result), grid=None))  # the page has the grid already


def in_every_norm(grid: Grid, progress: Progress, *, memory: int, **options: Any) -> list[Pairs]:
    """Survey the pairs with distances, once for each norm. Only the correlations are kept."""
    results = []
    for done, norm in enumerate(NORMS.values()):

        def advance(share: float, stage: str, done: int = done) -> None:
            progress((done + share) / len(NORMS), stage)

        result = pairs(grid, advance, memory=memory, examples=False, **options | {"norm": norm, "distances": True})
        results.append(replace(result, _details=replace(details(result), histograms={})))
    return results


def examples(grid: Grid, progress: Progress, *, effect: str, least: float, top: int) -> Found:
    return found(grid, effect, least, top, None if settings().local else 1, progress)
