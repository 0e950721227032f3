"""The operator's study, as jobs."""

import gzip
from dataclasses import dataclass, field, replace
from typing import Any

from cofail.frontend.grids import Grid, find_contingency
from cofail.frontend.studies import (
    FINDINGS_TO_READ,
    Comparison,
    History,
    OtherLoading,
    OutagePlan,
    Progress,
    Reinforcement,
    Relief,
    Screen,
    Settings,
    TimeSeries,
    Wishes,
    compare,
    details,
    find_relief,
    history,
    other_loadings,
    outages,
    reinforce,
    screen,
    timeseries,
)
from cofail.frontend.views import planning_reports, render
from cofail.frontend.words import screen_wording
from cofail_app.hosting import partials
from cofail_app.hosting.configuration import settings

MOST_PAIRS = 200_000


def _threads() -> int | None:
    return None if settings().local else 1


def study(grid: Grid, progress: Progress, *, chosen: Settings, **scope: Any) -> Screen:
    """`scope` holds options of `cofail.screen`. A page lists the findings, and needs no ranking."""
    options = {"top": 0, "max_findings": FINDINGS_TO_READ, "threads": _threads(), **scope, **chosen.changed()}
    return screen(grid, progress=progress, on_partial=partials.publish if partials.listeners else None, **options)


def series(grid: Grid, progress: Progress, *, chosen: Settings, **scope: Any) -> TimeSeries:
    result = timeseries(grid, top=len(grid.links), threads=_threads(), progress=progress, **scope, **chosen.changed())
    # A page does not need the hours of each link, and they may outweigh all the rest.
    links = tuple(replace(link, snapshots=()) for link in result.links)
    known = replace(details(result), pairs=details(result).pairs[:MOST_PAIRS].copy())
    return replace(result, grid=result.grid.without_snapshots(), links=links, _details=known)


def outage_plan(grid: Grid, progress: Progress, *, chosen: Settings, **options: Any) -> OutagePlan:
    threads = _threads() if options["windows"] else 1
    result = outages(grid, threads=threads, progress=progress, **options, **chosen.changed())
    faulty = tuple(row for row in result.snapshots if row.fault)  # a page shows no others, and they are most of it
    return replace(result, grid=result.grid.without_snapshots(), snapshots=faulty)


def reinforcement(grid: Grid, progress: Progress, *, chosen: Settings) -> Reinforcement:
    return reinforce(grid, threads=_threads(), progress=progress, **chosen.changed())


@dataclass(frozen=True)
class Compared:
    result: Comparison
    other: dict[str, list[OtherLoading]]
    """For the rows of each list, the loading in the other screen."""
    scope: str
    """Which contingencies both screens cover."""


def comparison(grid: Grid, progress: Progress, *, chosen: Settings, **scope: Any) -> Compared:
    """Screen the grid without its edits, and with them."""

    def screened(half: int, when: str, given: Settings) -> Screen:
        def advance(share: float, stage: str) -> None:
            progress((half + share) / 3, f"{stage}, {when} the edits")

        return screen(grid, ac=False, top=0, threads=_threads(), progress=advance, **scope, **given.changed())

    before, after = screened(0, "without", chosen.without_edits()), screened(1, "with", chosen)
    result = compare(before, after)
    other = other_loadings(result, lambda share, stage: progress((2 + share) / 3, stage))
    return Compared(result, other, screen_wording.scope(details(after).assessment))


@dataclass(frozen=True)
class JobResult:
    """A result as the option of a further job. Its own job's key stands for it in that job's key."""

    key: str
    result: Screen | TimeSeries | OutagePlan | Reinforcement | Compared = field(repr=False)


def report(grid: Grid, progress: Progress, *, chosen: Settings, finished: JobResult, list_name: str) -> bytes:
    """Write the report, compressed. It is a job of its own, since relief can take far longer than the screen.

    `grid` is as read, since the report gives its checksum.
    """
    match found := finished.result:
        case Screen():
            text = render(grid, chosen, found, list_name, progress)
        case TimeSeries():
            text = planning_reports.of_series(grid, chosen, found)
        case OutagePlan():
            text = planning_reports.of_outages(grid, chosen, found)
        case Reinforcement():
            text = planning_reports.of_reinforcement(grid, chosen, found)
        case Compared():
            scope = f"{found.scope} ({list_name})" if list_name else found.scope
            text = planning_reports.of_comparison(grid, chosen, found.result, found.other, scope)
    return gzip.compress(text.encode(), 3)


def relief(grid: Grid, progress: Progress, *, failed: tuple[str, ...], wishes: Wishes) -> Relief:
    on_partial = partials.publish if partials.listeners else None
    return find_relief(grid, find_contingency(grid, failed), 8, wishes, progress, on_partial)


def link_history(
    grid: Grid, progress: Progress, *, chosen: Settings, failed: tuple[str, ...], link: str, snapshots: range
) -> History:
    return history(chosen.apply(grid, (*failed, link)), failed, link, snapshots, progress)
