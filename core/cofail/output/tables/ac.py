"""The tables of an AC solution, and of the AC study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TextIO

import numpy as np

from cofail.failure.ac import AcFlow
from cofail.failure.api import Failure, in_ac
from cofail.model.grid import Grid
from cofail.output.formats import COUNT, NUMBER, PERCENT, VOLTAGE, WRITTEN_NUMBER
from cofail.output.sentences.ac_screen import parts
from cofail.output.sentences.screen import placed
from cofail.output.tables import failure
from cofail.output.tables.forms import CsvWriter
from cofail.output.tables.screen import MEMBER_COLUMNS, link_column, outage_column
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details
from cofail.security.results import AcOverload, AcScreen, NotConverged, VoltageViolation
from cofail.security.voltages import voltage_limits

_MW, _MVAR = replace(NUMBER, unit="MW"), replace(NUMBER, unit="Mvar")


def links(ac: AcFlow) -> Table:
    """Define a row for every link in service. There is no row if no solution was found."""
    grid = details(ac).grid
    columns = [
        TableColumn("id", "Branch", value=grid.link_ids),
        TableColumn("p_from", "P at the from end", _MW, ac.p_from),
        TableColumn("q_from", "Q at the from end", _MVAR, ac.q_from),
        TableColumn("p_to", "P at the to end", _MW, ac.p_to),
        TableColumn("q_to", "Q at the to end", _MVAR, ac.q_to),
        TableColumn("loading", "Loading", PERCENT, ac.loading),
    ]
    return Table(range(len(grid.links)), columns, index="id").head(len(grid.links) * ac.converged)


def nodes(ac: AcFlow) -> Table:
    found = details(ac)
    grid, limits = found.grid, voltage_limits(found.grid)
    notes = np.select([found.is_new_violation, found.violation != 0], ["new violation", "violated before"], "")
    columns = [
        TableColumn("id", "Bus", value=grid.node_ids),
        TableColumn("name", "Name" if any(grid.nodes.names) else "", value=grid.nodes.names, data=False),
        TableColumn("base_vm", "Base case", VOLTAGE, found.base_vm, data=False),
        TableColumn("vm", "Voltage", VOLTAGE, ac.vm),
        TableColumn("va", "", replace(NUMBER, unit="degrees"), ac.va),
        TableColumn("low", "Lower limit", VOLTAGE, limits.low, data=False),
        TableColumn("high", "Upper limit", VOLTAGE, limits.high, data=False),
        TableColumn("note", "Note", value=notes, data=False),
    ]
    return Table(range(len(grid.nodes)), columns, index="id").head(len(grid.nodes) * ac.converged)


def violated_nodes(ac: AcFlow) -> Table:
    """Keep the buses that are outside their limits: the furthest first."""
    found = details(ac)
    order = np.argsort(-np.abs(found.violation), kind="stable")
    return nodes(ac).take(order[: np.count_nonzero(found.violation)].tolist())


def fullest_links(result: Failure, most: int) -> Table:
    """Define rows for the links with the highest AC loading, each with the DC loading beside it."""
    grid, shown = result.grid, in_ac(result)
    dc = np.where(np.isfinite(grid.ratings), np.abs(result.exact) / grid.ratings, np.nan)
    sizes = replace(shown, **{key: np.abs(getattr(shown, key)) for key in ("base", "singles", "naive", "exact")})
    flows = ["base", *["naive"][: len(result.failed) > 1], *["exact"][: len(result.failed)]]
    table = failure.links(sizes).select("id", "place", *flows, "loading")
    beside = TableColumn("dc_loading", "Loading in DC", replace(PERCENT, missing="unrated"), dc)
    order = np.lexsort((-sizes.exact, -sizes.exact / grid.limits))
    return replace(table, columns=[*table.columns, beside]).take(order[:most].tolist())


def links_for_csv(shown: Failure, in_dc: Failure) -> Table:
    """Define the CSV of a failure that `in_ac` has made: its flows in MVA, then MW and Mvar, and the DC flow."""
    assert shown.ac
    table, ends = failure.links_for_csv(shown), links(shown.ac).select("p_from", "q_from", "p_to", "q_to")
    return replace(table, columns=[*table.columns, *ends.columns, TableColumn("dc_flow", "", _MW, in_dc.exact)])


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
