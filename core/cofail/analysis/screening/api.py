"""`cofail.screen` and `cofail.relieve`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from cofail.analysis.progress import Progress, Workers, default_threads
from cofail.analysis.screening import findings
from cofail.analysis.screening.groups import Group, ListScreening
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.screening.stages import Screening, Stream
from cofail.analysis.screening.tally import Thresholds
from cofail.analysis.screening.targets import Hits
from cofail.analysis.settings import Settings
from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.io.lists import entries_of
from cofail.model.grid import Grid, require_grid
from cofail.model.names import find_links

if TYPE_CHECKING:
    from cofail.analysis.relief.search import Relief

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
    top, threads = _whole("top", top, 0), default_threads() if threads is None else _whole("threads", threads, 1)
    chosen = Settings.of(settings)
    entries = None if contingencies is None else entries_of(contingencies)
    studied, thresholds = chosen.apply(require_grid(grid)), Thresholds(chosen.min_loading, chosen.min_increase)

    def stream(groups: Sequence[Group] = ()) -> Stream | None:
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
            return findings.of_list(listed)
        run = Screening(studied, thresholds, work, order=order, new_only=new_only, top=top, stream=stream())
        run.single_outages()
        if order == 2:
            run.whole_pairs()
        if order == 2 and not new_only:
            if on_partial:
                on_partial(findings.of_screening(run))
            run.islanding_pairs()
        return findings.of_screening(run)


def relieve(grid: Grid, links: Iterable[str], *, top: int = 20, **settings: Any) -> Relief:
    """With these links failed: the openings that lower the peak, and the least redispatch that clears all overloads.

    The settings are those of `screen`.
    """
    from cofail.analysis.relief.search import find_relief

    studied = Settings.of(settings).apply(require_grid(grid))
    return find_relief(studied, find_links(studied, links), _whole("top", top, 0))


def _whole(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CofailError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)
