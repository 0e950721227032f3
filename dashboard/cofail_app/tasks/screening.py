"""The operator's study, as jobs."""

import gzip
import io
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.words import continued
from cofail.output.documents import planning_reports
from cofail.output.documents.report import render
from cofail.output.sentences.screen import scope as scope_of
from cofail.output.tables.ac import write_findings
from cofail.output.tables.forms import csv_of
from cofail.output.tables.reinforcement import flat_options, write_changes
from cofail.output.tables.screen import OverloadWriter
from cofail.output.tables.timeseries import write_recurring
from cofail.planning.reinforcement import Comparison, OtherLoading, Reinforcement, compare, other_loadings, reinforce
from cofail.planning.relief.search import Relief, find_relief
from cofail.planning.timeseries.api import timeseries
from cofail.planning.timeseries.history import History, history
from cofail.planning.timeseries.results import TimeSeries
from cofail.result import details
from cofail.running.progress import Progress
from cofail.security.api import screen
from cofail.security.results import Overload, Screen
from cofail.security.settings import Settings
from cofail_app.hosting import partials
from cofail_app.hosting.settings import MB, settings

TOP = 500
_MOST_COMPARED = 200


R = TypeVar("R")


@dataclass(frozen=True)
class WithCsv(Generic[R]):
    result: R
    csv: bytes | None
    """Compressed. None if it is too large for the site to keep."""


class _PackedCsv(io.TextIOWrapper):
    """A text file that is compressed in memory."""

    def __init__(self) -> None:
        self._packed = io.BytesIO()
        super().__init__(gzip.GzipFile(fileobj=self._packed, mode="wb", compresslevel=3), "utf-8", newline="")

    @property
    def is_full(self) -> bool:
        return self._packed.tell() > settings().cache_mb * MB // 10

    def finished(self) -> bytes | None:
        self.close()
        return None if self.is_full else self._packed.getvalue()


def _threads() -> int | None:
    return None if settings().local else 1


def study(grid: Grid, progress: Progress, *, chosen: Settings, with_worsened: bool, **scope: Any) -> WithCsv[Screen]:
    """Screen the grid, and write its CSV. `scope` holds options of `cofail.screen`."""
    file, done, stage = _PackedCsv(), 0.0, ""
    is_triples, is_list = scope["order"] == 3, scope["contingencies"] is not None
    kinds = {"new_only": scope["new_only"] or is_triples, "kinds": with_worsened, "triples": is_triples}
    writer = None if scope["ac"] else OverloadWriter(file, grid, listed=is_list, **kinds)

    def write(rows: list[Overload]) -> None:
        progress(done, stage)
        if writer and not file.is_full:
            writer(rows)

    def advance(share: float, text: str) -> None:
        nonlocal done, stage
        progress(done := share, stage := text)

    def publish(so_far: Screen) -> None:
        progress(done, stage if scope["ac"] else "Pairs that split the grid")
        partials.publish(so_far)

    result = screen(
        grid,
        top=TOP,
        threads=_threads(),
        progress=advance,
        on_overloads=write if writer else None,
        on_worsened=write if with_worsened else None,
        on_partial=publish,
        **scope,
        **chosen.changed(),
    )
    if result.ac:
        write_findings(file, result.ac)
    return WithCsv(result, file.finished())


def series(grid: Grid, progress: Progress, *, chosen: Settings, **scope: Any) -> WithCsv[TimeSeries]:
    result, file = (
        timeseries(grid, top=TOP, threads=_threads(), progress=progress, **scope, **chosen.changed()),
        _PackedCsv(),
    )
    write_recurring(file, result)
    # A page needs neither every pair nor the hours of each link, and they may outweigh all the rest.
    links = tuple(replace(link, snapshots=()) for link in result.links)
    known = replace(details(result), pairs=details(result).pairs[:0].copy())
    return WithCsv(replace(result, grid=result.grid.without_snapshots(), links=links, _details=known), file.finished())


def reinforcement(grid: Grid, progress: Progress, *, chosen: Settings) -> WithCsv[Reinforcement]:
    result, file = reinforce(grid, top=TOP, threads=_threads(), progress=progress, **chosen.changed()), _PackedCsv()
    file.write(csv_of(flat_options(result)))
    return WithCsv(result, file.finished())


@dataclass(frozen=True)
class Compared:
    result: Comparison
    other: dict[str, list[OtherLoading]]
    """For the worst rows of each list, the loading in the other screen."""
    scope: str
    """Which contingencies both screens cover."""


def comparison(grid: Grid, progress: Progress, *, chosen: Settings, **scope: Any) -> WithCsv[Compared]:
    """Screen the grid without its edits, and with them."""

    def screened(half: int, when: str, given: Settings) -> Screen:
        def advance(share: float, stage: str) -> None:
            progress((half + share) / 2, f"{when} the edits: {continued(stage)}")

        return screen(grid, top=TOP, threads=_threads(), progress=advance, **scope, **given.changed())

    before, after = screened(0, "Before", chosen.without_edits()), screened(1, "After", chosen)
    result, file = compare(before, after), _PackedCsv()
    other = other_loadings(result, _MOST_COMPARED)
    write_changes(file, result, other)
    return WithCsv(Compared(result, other, scope_of(after)), file.finished())


@dataclass(frozen=True)
class Finished:
    """A result as the option of a further job. Its own job's key stands for it in that job's key."""

    key: str
    result: Screen | TimeSeries | Reinforcement | Compared = field(repr=False)


def report(grid: Grid, progress: Progress, *, chosen: Settings, finished: Finished, list_name: str) -> bytes:
    """Write the report, compressed. It is a job of its own, since relief can take far longer than the screen.

    `grid` is as read, since the report gives its checksum.
    """
    match found := finished.result:
        case Screen():
            text = render(grid, chosen, found, list_name, progress)
        case TimeSeries():
            text = planning_reports.of_series(grid, chosen, found)
        case Reinforcement():
            text = planning_reports.of_reinforcement(grid, chosen, found)
        case Compared():
            scope = f"{found.scope} ({list_name})" if list_name else found.scope
            text = planning_reports.of_comparison(grid, chosen, found.result, found.other, scope)
    return gzip.compress(text.encode(), 3)


def relief(grid: Grid, progress: Progress, *, failed: tuple[str, ...], secure: bool, max_units: int) -> Relief:
    return find_relief(grid, find_contingency(grid, failed), 8, secure=secure, max_units=max_units, progress=progress)


def link_history(
    grid: Grid, progress: Progress, *, chosen: Settings, failed: tuple[str, ...], link: str, snapshots: range
) -> History:
    return history(chosen.apply(grid), failed, link, snapshots, progress)
