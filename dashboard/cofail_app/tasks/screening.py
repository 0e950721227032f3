"""The operator's study, as jobs."""

import gzip
import io
from dataclasses import dataclass, field

from cofail.analysis.progress import Progress
from cofail.analysis.relief.search import Relief, find_relief
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.settings import Settings
from cofail.io.lists import Entry
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.output.documents.report import render
from cofail.output.tables.screen import OverloadWriter
from cofail.studies.screening import screen
from cofail_app.hosting import partials
from cofail_app.hosting.settings import MB, settings

TOP = 500


@dataclass(frozen=True)
class ScreenWithFiles:
    result: Screen
    csv: bytes | None
    """Compressed. None if it is too large for the site to keep."""


def study(
    grid: Grid,
    progress: Progress,
    *,
    chosen: Settings,
    order: int,
    new_only: bool,
    entries: tuple[Entry, ...] | None,
    with_worsened: bool,
) -> ScreenWithFiles:
    """Screen the grid, and write its CSV."""
    packed, most = io.BytesIO(), settings().cache_mb * MB // 10
    with io.TextIOWrapper(gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=3), "utf-8", newline="") as file:
        writer = OverloadWriter(file, grid, listed=entries is not None, new_only=new_only, kinds=with_worsened)

        done, stage = 0.0, ""

        def write(rows: list[Overload]) -> None:
            progress(done, stage)
            if packed.tell() <= most:
                writer(rows)

        def advance(share: float, text: str) -> None:
            nonlocal done, stage
            progress(done := share, stage := text)

        def publish(so_far: Screen) -> None:
            progress(done, "Pairs that split the grid")
            partials.publish(so_far)

        result = screen(
            grid,
            order=order,
            contingencies=entries,
            new_only=new_only,
            top=TOP,
            threads=None if settings().local else 1,
            progress=advance,
            on_overloads=write,
            on_worsened=write if with_worsened else None,
            on_partial=publish,
            **chosen.changed(),
        )
    return ScreenWithFiles(result, packed.getvalue() if packed.tell() <= most else None)


@dataclass(frozen=True)
class Finished:
    """A screen as the option of a further job. Its own job's key stands for it in that job's key."""

    key: str
    result: Screen = field(repr=False)


def report(grid: Grid, progress: Progress, *, chosen: Settings, finished: Finished, list_name: str) -> bytes:
    """Write the report, compressed. It is a job of its own, since its relief can take far longer than the screen.

    `grid` is as read, since the report gives its checksum.
    """
    return gzip.compress(render(grid, chosen, finished.result, list_name, progress).encode(), 3)


def relief(grid: Grid, progress: Progress, *, failed: tuple[str, ...]) -> Relief:
    return find_relief(grid, find_contingency(grid, failed), 8, progress=progress)
