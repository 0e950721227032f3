"""Changes to a plan, made in the planner's own table."""

from collections.abc import Collection, Mapping, Sequence

from cofail.errors import CofailError
from cofail.io.plans import PlanTable
from cofail.model.grid import Grid
from cofail.planning.outages.requests import Calendar, Work, calendar_of, works_of
from cofail.security.settings import Settings


def with_periods(table: PlanTable, calendar: Calendar, works: Sequence[Work], moved: Sequence[Work]) -> PlanTable:
    """Write the new periods into the table, and leave the rest of it as it came."""
    for request, old, new in zip(table.requests(), works, moved, strict=True):
        if new != old:
            as_numbers = request.times["start"] == str(old.first)
            table = table.with_period(
                old.rows, *calendar.written(new.first, new.last, as_numbers=as_numbers, by_day=new.by_day)
            )
    return table


def edited_plan(
    source: Grid,
    chosen: Settings,
    table: PlanTable | None,
    added: Sequence[tuple[int, int, str]],
    moves: Mapping[int, int],
    skipped: Collection[int],
) -> tuple[PlanTable, list[int]] | None:
    """Add requests by their first and last snapshot and their element, and move or leave out others by their number.

    Also give the numbers of the requests that are left. With none left, give None.
    """
    calendar = calendar_of(source.snapshots.labels) if source.snapshots else None
    table = table or PlanTable.empty()
    for first, last, element in added:
        if calendar and not first <= last < len(calendar):
            raise CofailError(f"The snapshots do not cover the period of the new request for {element}.")
        table = table.with_request(element, *(calendar.written(first, last) if calendar else ("", "")))
    requests = table.requests()
    if calendar and moves:
        works = works_of(chosen.apply(source.without_snapshots()), table, calendar)
        starts = [min(moves.get(k, work.first), len(calendar) - len(work.hours)) for k, work in enumerate(works)]
        table = with_periods(table, calendar, works, list(map(Work.from_, works, starts)))
    kept = [k for k in range(len(requests)) if k not in skipped]
    return (table.with_rows(sorted(row for k in kept for row in requests[k].rows)), kept) if kept else None
