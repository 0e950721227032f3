"""The tables of the AC study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TextIO

from cofail.model.grid import Grid
from cofail.output.formats import COUNT, NUMBER, PERCENT, VOLTAGE, WRITTEN_NUMBER
from cofail.output.sentences.ac_screen import parts
from cofail.output.sentences.screen import placed
from cofail.output.tables.forms import CsvWriter
from cofail.output.tables.screen import MEMBER_COLUMNS, link_column, outage_column
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details
from cofail.security.results import AcOverload, AcScreen, NotConverged, VoltageViolation


def overloads(grid: Grid, rows: Sequence[AcOverload], n_outages: Sequence[int] | None = None) -> Table:
    columns = [
        TableColumn("failed"),
        outage_column(grid, "Contingency" if n_outages is None else "Worst contingency"),
        TableColumn("link"),
        link_column(grid),
        TableColumn("loading", "AC", PERCENT),
        TableColumn("dc_loading", "DC", PERCENT),
        TableColumn("prior_loading", "Before", PERCENT),
        TableColumn("name"),
    ]
    return _counted(Table(rows, columns), n_outages)


def voltages(grid: Grid, rows: Sequence[VoltageViolation], n_outages: Sequence[int] | None = None) -> Table:
    columns = [
        TableColumn("failed"),
        outage_column(grid, "Contingency" if n_outages is None else "Worst contingency"),
        TableColumn("node"),
        TableColumn("placed", "Bus", value=lambda row: placed(grid, f"bus:{row.node}")[4:], data=False),
        TableColumn("vm", "Voltage", VOLTAGE),
        TableColumn("limit", "Limit", VOLTAGE),
        TableColumn("name"),
    ]
    return _counted(Table(rows, columns), n_outages)


def not_converged(grid: Grid, rows: Sequence[NotConverged]) -> Table:
    notes = {"new": "", "inherited": "one member alone has no solution"}
    columns = [
        TableColumn("failed"),
        outage_column(grid, "Contingency"),
        TableColumn("kind"),
        TableColumn("note", "Note", value=lambda row: notes[row.kind], data=False),
        TableColumn("name"),
    ]
    return Table(rows, columns)


def _counted(table: Table, n_outages: Sequence[int] | None) -> Table:
    if n_outages is None:
        return table
    return replace(table, columns=[*table.columns, TableColumn("n_outages", "Cases", COUNT, n_outages)])


LISTS: dict[str, Any] = {
    "contingencies": overloads,
    "worsened": overloads,
    "dc_only": overloads,
    "voltages": voltages,
    "not_converged": not_converged,
}
"""The table for each list of an `AcScreen`."""


def every(study: AcScreen, kind: str) -> Table:
    """Define a row for every finding of one of the `LISTS`, whatever `top` was."""
    return LISTS[kind](details(study).grid, [row for part in details(study).every(kind) for row in part])


def findings(study: AcScreen) -> list[tuple[str, Table]]:
    """Give the tables that a reader should see, each with its title. Some may have no rows."""
    found = details(study)
    grid, titled = found.grid, []
    for part in parts(study):
        known = details(part)
        of = {"pairs": " after two outages", "singles": " after one outage", "list": ""}[known.mode]
        titled += [
            (f"New overloads in AC{of}, by branch", overloads(grid, *_unzipped(known.links))),
            (f"No AC solution{of}", not_converged(grid, part.not_converged)),
            (f"New voltage violations{of}, by bus", voltages(grid, *_unzipped(known.nodes))),
            (f"Worsened overloads in AC{of}", overloads(grid, part.worsened)),
            (f"DC overloads{of} that AC does not confirm", overloads(grid, part.dc_only)),
        ]
    return [
        *titled,
        (
            "Overloads in the AC base case",
            overloads(grid, found.base_overloads).select("placed", "loading", "dc_loading"),
        ),
        ("Voltage violations in the base case", voltages(grid, found.base_voltages).select("placed", "vm", "limit")),
    ]


def _unzipped(counted: Sequence[tuple[Any, int]]) -> tuple[list[Any], list[int]]:
    return [row for row, _ in counted], [n for _, n in counted]


def counts(study: AcScreen) -> Table:
    labels = {
        "new_overload": "… with a new overload",
        "missed_by_dc": "… with a new overload that DC misses",
        "dc_only": "… with a new DC overload that AC does not confirm",
        "worsened_overload": "… that worsen an overload",
        "new_voltage": "… with a new voltage violation",
        "not_converged": "… with no AC solution",
    }
    rows = []
    for part in reversed(parts(study)):
        noun = {"singles": "Single outages (N-1)", "pairs": "Pairs (N-2)", "list": "Contingencies"}[details(part).mode]
        rows.append((f"{noun} tried in AC", f"{part.counts.solved:,} of {details(part).n_contingencies:,}"))
        rows += [(label, COUNT(part.counts[key])) for key, label in labels.items()]
    if study.audit:
        rows.append(("Pairs in the random audit", COUNT(study.audit.sampled)))
        rows.append(("… with a finding that the estimate missed", COUNT(study.audit.missed)))
    return facts(rows, ("Quantity", "Value"), WRITTEN_NUMBER)


class _Finding(NamedTuple):
    finding: str
    failed: tuple[str, ...]
    name: str | None = None
    link: str | None = None
    loading: float | None = None
    dc_loading: float | None = None
    prior_loading: float | None = None
    node: str | None = None
    vm: float | None = None
    limit: float | None = None

    @classmethod
    def of(cls, finding: str, row: Any) -> "_Finding":
        return cls(finding, row.failed, *(getattr(row, key, None) for key in cls._fields[2:]))


_FINDINGS = {
    "contingencies": "new_overload",
    "not_converged": "not_converged",
    "voltages": "new_voltage",
    "worsened": "worsened_overload",
    "dc_only": "dc_only",
}


def write_findings(file: TextIO, study: AcScreen) -> None:
    """Write a CSV with a row for every finding, those of the single outages and of the base case included."""
    found = details(study)
    texts = [TableColumn(key, value=lambda row, key=key: getattr(row, key) or "") for key in ("name", "link", "node")]  # type: ignore[misc]
    numbers = [TableColumn(key, "", NUMBER) for key in ("loading", "dc_loading", "prior_loading", "vm", "limit")]
    outage = ("name", "members") if found.mode == "list" else ("first", "second")
    keys = (*outage, "finding", "link", "loading", "dc_loading", "prior_loading", "node", "vm", "limit")

    def table(finding: str, rows: Sequence[Any]) -> Table:
        columns = [TableColumn("finding"), *MEMBER_COLUMNS, *texts, *numbers]
        return Table([_Finding.of(finding, row) for row in rows], columns).select(*keys, members="failed")

    writer = CsvWriter(file, table("", []))
    for part in parts(study):
        for kind, finding in _FINDINGS.items():
            for rows in details(part).every(kind):
                writer.write(table(finding, rows))
    writer.write(table("base_overload", found.base_overloads))
    writer.write(table("base_voltage", found.base_voltages))
