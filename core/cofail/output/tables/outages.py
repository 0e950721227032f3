"""The tables of `cofail.outages`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from cofail.io.plans import PlanTable
from cofail.model.words import listing
from cofail.output.formats import COUNT, FLAG, PERCENT, TOGETHER, Format
from cofail.output.sentences.outages import fault_text, move_text, period, relief_text, when
from cofail.output.tables.table import Table, TableColumn
from cofail.planning.outages.results import OutagePlan, PlanSnapshot, Request
from cofail.result import details

_INDEX = Format(str, "count")


def _fault(plan: OutagePlan, key: str, heading: str) -> list[TableColumn]:
    def of(write: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda row: None if (fault := getattr(row, key)) is None else write(fault)

    is_timed = key == "worst" and details(plan).calendar
    return [
        TableColumn(key, value=of(asdict)),
        TableColumn(
            "when", "Worst snapshot" if is_timed else "", value=of(lambda f: when(plan, f.snapshot)), data=False
        ),
        TableColumn("what", heading, value=of(lambda fault: fault_text(plan, fault)), data=False),
    ]


def _period(plan: OutagePlan) -> list[TableColumn]:
    title = "Period" if details(plan).calendar else ""
    written = TableColumn("period", title, value=lambda row: period(plan, row.first, row.last), data=False)
    return [TableColumn("first", "", _INDEX), TableColumn("last", "", _INDEX), written]


def snapshots(plan: OutagePlan, rows: Sequence[PlanSnapshot]) -> Table:
    columns = [
        TableColumn("index", "", _INDEX),
        TableColumn("label", "Time" if details(plan).calendar else ""),
        TableColumn("out", "Requests in force", TOGETHER),
        TableColumn("secure", "", FLAG),
        *_fault(plan, "fault", "What happens"),
    ]
    return Table(rows, columns, index="index")


def insecure(plan: OutagePlan) -> Table:
    return snapshots(plan, [row for row in plan.snapshots if row.fault])


def requests(plan: OutagePlan) -> Table:
    def windows(row: Request) -> str:
        return listing([period(plan, *window) for window in row.windows or ()], 3) or "none"

    is_timed = details(plan).calendar is not None
    columns = [
        TableColumn("name", "Request"),
        TableColumn("elements", "Out", TOGETHER),
        *_period(plan),
        TableColumn("n_insecure_alone", "Insecure snapshots, alone" if is_timed else "", COUNT),
        *_fault(plan, "worst", "What happens alone" if any(row.worst for row in plan.requests) else ""),
        TableColumn("windows"),
        TableColumn("free", "Windows" if any(details(plan).reaches) else "", value=windows, data=False),
    ]
    return Table(plan.requests, [column for column in columns if column.key != "when"], index="name")


def conflicts(plan: OutagePlan) -> Table:
    is_timed = details(plan).calendar is not None
    columns = [
        TableColumn("requests", "Requests", TOGETHER),
        TableColumn("n_snapshots", "Insecure snapshots" if is_timed else "", COUNT),
        TableColumn("n_shared", "Shared snapshots" if is_timed else "", COUNT),
        TableColumn("overlap", "" if is_timed else "Planned together", FLAG, lambda row: row.n_shared > 0, data=False),
        TableColumn("exact", "Exact", PERCENT, lambda row: row.worst.value if row.worst.link else None),
        TableColumn("naive", "" if details(plan).is_ac else "Naive sum", PERCENT),
        *_fault(plan, "worst", "What happens"),
    ]
    return Table(plan.conflicts, columns)


def schedule(plan: OutagePlan) -> Table:
    is_stuck = any(row.worst for row in plan.schedule or ())
    columns = [
        TableColumn("name", "Request"),
        *_period(plan),
        TableColumn("moved", "Moved", Format(partial(move_text, plan), "count")),
        TableColumn("n_insecure", "Still insecure" if is_stuck else "", COUNT),
        *(_fault(plan, "worst", "What happens")[: 3 if is_stuck else 1]),
        TableColumn("relievable"),
        TableColumn("relief", "Relief with no shedding" if is_stuck else "", value=relief_text, data=False),
    ]
    return Table(plan.schedule or (), columns, index="name")


def findings(plan: OutagePlan) -> list[tuple[str, Table]]:
    """Give the tables that a reader should see, each with its title."""
    title = (
        "Conflicts"
        if details(plan).calendar
        else "Requests that may not overlap (any other two may, if each is secure alone)"
    )
    return [(title, conflicts(plan)), ("Requests", requests(plan)), ("The new schedule", schedule(plan))]


def as_given(table: PlanTable) -> Table:
    """Define the planner's own table, with all its columns."""
    rows = [cells for _, cells in table.sheet.rows]
    return Table(
        rows, [TableColumn(title, value=[row[k] for row in rows]) for k, title in enumerate(table.sheet.header)]
    )
