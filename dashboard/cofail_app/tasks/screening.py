"""The operator's study, as jobs."""

import gzip
import io
from collections.abc import Callable
from dataclasses import dataclass

from cofail.analysis.relief.search import Relief, find_relief
from cofail.analysis.screening.api import screen
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.settings import Settings
from cofail.io.lists import Entry
from cofail.model.grid import Grid
from cofail_app.hosting.settings import MB, settings
from cofail_app.report.document import render
from cofail_app.report.rows import OverloadWriter

TOP = 500


@dataclass(frozen=True)
class Study:
    result: Screen
    csv: bytes | None
    """Compressed, as is the report. None if it is too large for the site to keep."""
    report: bytes


def study(
    grid: Grid,
    report: Callable[..., None],
    *,
    chosen: Settings,
    order: int,
    new_only: bool,
    entries: tuple[Entry, ...] | None,
) -> Study:
    """`grid` is as read, since the report gives its checksum."""
    packed, most = io.BytesIO(), settings().cache_mb * MB // 10
    with io.TextIOWrapper(gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=3), "utf-8", newline="") as file:
        writer = OverloadWriter(file, listed=entries is not None, new_only=new_only)

        done, stage = 0.0, ""

        def write(rows: list[Overload]) -> None:
            report(done, stage)
            if packed.tell() <= most:
                writer(rows)

        def advance(share: float, text: str) -> None:
            nonlocal done, stage
            report(done := 0.95 * share, stage := text)

        result = screen(
            grid,
            order=order,
            contingencies=entries,
            new_only=new_only,
            top=TOP,
            threads=None if settings().local else 1,
            progress=advance,
            on_overloads=write,
            on_partial=lambda so_far: report(done, "Pairs that island the grid", so_far),
            **chosen.changed(),
        )
    report(0.95, "Writing the report")
    page = gzip.compress(render(grid, chosen, result).encode(), 3)
    return Study(result, packed.getvalue() if packed.tell() <= most else None, page)


def relief(grid: Grid, report: Callable[..., None], *, failed: tuple[int, ...]) -> Relief:
    return find_relief(grid, failed, 8)
