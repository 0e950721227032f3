"""`cofail.screen` and `cofail.relieve`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from cofail.analysis.options import whole_number
from cofail.analysis.progress import Progress, Workers, default_threads
from cofail.analysis.screening import findings
from cofail.analysis.screening.groups import ListScreening
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.screening.stages import Screening, Stream
from cofail.analysis.screening.targets import Hits
from cofail.analysis.settings import Settings
from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.io.lists import entries_of
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, require_grid
from cofail.result import details

_ROWS_AT_ONCE = 2000


def screen(
    grid: Grid,
    *,
    order: int = 2,
    contingencies: Any = None,
    new_only: bool = False,
    top: int = 1000,
    threads: int | None = None,
    progress: Progress | None = None,
    on_overloads: Callable[[list[Overload]], None] | None = None,
    on_partial: Callable[[Screen], None] | None = None,
    **settings: Any,
) -> Screen:
    """Solve every single outage and, with `order=2`, every double outage. The result equals brute force.

    `contingencies` screens a list instead: the path of a CSV or PSS/E `.con` file, a mapping of names to
    groups, or groups alone. A group holds links, `bus:NODE` and `gen:ID`.

    `new_only` leaves out the pairs that island the grid, and the ranking of overloads that are not new.
    `top` shortens rankings, never counts. `on_overloads` is given every new overload, some at a time.
    `on_partial` is given the result before the pairs that island are solved. `progress` is given the share
    done and the name of the stage; an exception that any of the three raises ends the screen.

    The settings are `rating_set`, `rating_factor`, `margin`, `areas`, `min_kv`, `max_kv`, `monitor`, `out`,
    `min_loading` and `min_increase`.
    """
    if order not in (1, 2):
        raise CofailError(f"order must be 1 or 2, not {order!r}. Larger groups go in a contingency list.")
    top, threads = (
        whole_number("top", top, 0),
        default_threads() if threads is None else whole_number("threads", threads, 1),
    )
    chosen = Settings.of(settings)
    entries = None if contingencies is None else entries_of(contingencies)
    studied, thresholds = chosen.apply(require_grid(grid)), chosen.thresholds

    options = {"order": order, "contingencies": entries, "new_only": new_only, **asdict(thresholds)}

    def stream(groups: Sequence[Contingency] = ()) -> Stream | None:
        if on_overloads is None:
            return None

        def hand_over(found: Hits, lost: Floats | None) -> None:
            for first in range(0, len(found), _ROWS_AT_ONCE):
                some = slice(first, first + _ROWS_AT_ONCE)
                on_overloads(findings.overloads(studied, found[some], None if lost is None else lost[some], groups))

        return hand_over

    with Workers(threads, progress) as work:
        if entries is not None:
            listed = ListScreening(studied, thresholds, entries, new_only=new_only, top=top)
            listed.run(work, stream(listed.groups))
            return findings.of_list(listed, options)
        run = Screening(studied, thresholds, work, order=order, new_only=new_only, top=top, stream=stream())
        run.single_outages()
        if order == 2:
            run.whole_pairs()
        if order == 2 and not new_only:
            if on_partial:
                on_partial(findings.of_screening(run, options))
            run.islanding_pairs()
        return findings.of_screening(run, options)


def every_overload(result: Screen) -> Iterator[list[Overload]]:
    """Give every new overload of a screen, worst first. The screen runs again if `top` cut its ranking."""
    rows = [row for row in result.contingencies if row.kind == "new"]
    if len(rows) < sum(link.n_outages for link in result.links):
        rows = []
        screen(result.grid, top=0, on_overloads=rows.extend, **details(result).options)
        rows.sort(key=lambda row: -round(row.loading, 9))
    yield rows
