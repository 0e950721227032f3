"""The DC screen of single outages, of pairs, or of a list."""

from collections.abc import Callable
from dataclasses import dataclass

from cofail.io.lists import Entry
from cofail.model.grid import Grid
from cofail.running.progress import Workers
from cofail.security.dc import findings
from cofail.security.dc.collector import Collector, Stream
from cofail.security.dc.lists import ListScreening
from cofail.security.dc.stages import Screening
from cofail.security.dc.targets import Hits
from cofail.security.results import Overload, Screen
from cofail.security.scope import Scope

Rows = Callable[[list[Overload]], None]

_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class Listeners:
    """Who is told of findings while the screen runs."""

    on_overloads: Rows | None = None
    on_worsened: Rows | None = None
    on_partial: Callable[[Screen], None] | None = None
    on_hits: Stream | None = None

    def attach(self, run: Screening | ListScreening) -> None:
        def stream(listener: Rows | None) -> Stream | None:
            if listener is None:
                return None

            def hand_over(found: Hits) -> None:
                for first in range(0, len(found), _ROWS_AT_ONCE):
                    listener(findings.rows_of(run, found[first : first + _ROWS_AT_ONCE]))

            return hand_over

        run.collector.on_new, run.collector.on_worsened = stream(self.on_overloads), stream(self.on_worsened)
        run.collector.on_any_new = self.on_hits


def screen_list(grid: Grid, scope: Scope, entries: tuple[Entry, ...], work: Workers, listeners: Listeners) -> Screen:
    run = ListScreening(Collector(grid, scope), entries)
    listeners.attach(run)
    run.run(work)
    return findings.of_list(run, entries)


def screen_all(grid: Grid, scope: Scope, work: Workers, listeners: Listeners) -> Screen:
    run = Screening(Collector(grid, scope), work)
    listeners.attach(run)
    run.run(lambda: listeners.on_partial and listeners.on_partial(findings.of_screening(run)))
    return findings.of_screening(run)
