"""The tables of `cofail.reinforce` and `cofail.compare`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace

from cofail.model.grid import OVERLOADED
from cofail.model.words import percent
from cofail.output import formats
from cofail.output.sentences.screen import placed
from cofail.output.tables.forms import csv_parts, needs_mark
from cofail.output.tables.screen import MEMBERS, dc_overloads
from cofail.output.tables.table import Table, TableColumn
from cofail.planning.reinforcement import Comparison, OtherLoading, Reinforcement, SecondCircuit
from cofail.result import details
from cofail.security.findings import member_names
from cofail.security.results import Excess

STAGES = {"base": "In the base case", "single": "With any one outage", "pair": "With any two outages"}


def options(result: Reinforcement, rows: Sequence[SecondCircuit]) -> Table:
    grid, flow = result.grid, formats.flows(result.grid)
    columns = [
        TableColumn("double"),
        TableColumn("placed", "Second circuit beside", value=lambda row: placed(grid, row.double), data=False),
        TableColumn("excess", value=lambda row: asdict(row.excess)),
        TableColumn("removed", "", flow),
        TableColumn("change", "Change", formats.flows(grid, signed=True), lambda row: -row.removed, False),
        TableColumn("pair", "N-2 excess", flow, lambda row: row.excess.pair, data=False),
        TableColumn("single", "N-1 excess", flow, lambda row: row.excess.single, data=False),
        TableColumn("base", "Base case excess", flow, lambda row: row.excess.base, data=False),
        TableColumn("note", "Note", value=lambda row: "makes things worse" if row.removed < 0 else "", data=False),
    ]
    return Table(rows, columns)


def flat_options(result: Reinforcement) -> Table:
    """Give each part of the excess a column of its own, for a frame or a CSV."""
    return options(result, result.options).select("double", "removed", "base", "single", "pair")


def changes_csv(result: Comparison, other: Mapping[str, Sequence[OtherLoading]]) -> Iterator[str]:
    """Write a CSV with a row for each contingency."""

    def table(which: str) -> Table:
        rows = before_and_after(result, which, other[which])
        columns = [TableColumn("change", value=lambda _: which), MEMBERS, TableColumn("link"), *rows.columns]
        names = {"members": "failed", "before": "loading_without_edits", "after": "loading_with_edits"}
        return Table(rows.rows, columns).select("change", "members", "link", "before", "after", "note", **names)

    marked = needs_mark(member_names(details(result).grid))
    return csv_parts(table("gone").head(0), map(table, ("appeared", "gone", "kept")), marked=marked)


def changed(result: Comparison, which: str) -> Table:
    """Define a row for each contingency that is `gone`, has `appeared` or is `kept`, with its worst overload."""
    found = details(result)
    return dc_overloads(found.grid_before if which == "gone" else found.grid, getattr(found, which))


def before_and_after(result: Comparison, which: str, other: Sequence[OtherLoading]) -> Table:
    """Give `gone`, `appeared` or `kept` both their loadings."""
    table, link = changed(result, which), details(result).grid.words.link
    own, theirs = [row.loading for row in table.rows], [found.link for found in other]
    before, after = (own, theirs) if which == "gone" else (theirs, own)

    def note(found: OtherLoading) -> str:
        if math.isnan(found.link):
            return "no solution with the edits" if which == "gone" else f"involves a {link} that the edits add"
        if which == "gone" and found.link > OVERLOADED:
            return "still overloaded, but not as a new overload"
        if which == "gone" and found.highest > OVERLOADED:
            return f"another {link} is overloaded, at {percent(found.highest)}"
        if which == "gone" and found.highest >= 0:
            return "no overload remains"
        is_old = which == "appeared" and found.link > OVERLOADED
        return "overloaded before too, but not as a new overload" if is_old else ""

    loading = replace(formats.PERCENT, missing="–")
    columns = [
        *table.select("outage", "placed").columns,
        TableColumn("before", "Without edits", loading, before),
        TableColumn("after", "With edits", loading, after),
        TableColumn("note", "Note", value=list(map(note, other))),
    ]
    return Table(table.rows, columns)


def excess(result: Comparison) -> Table:
    flow, before, after = formats.flows(details(result).grid), result.excess_before, result.excess_after
    stages = [item.name for item in fields(Excess) if before and after and getattr(after, item.name) is not None]
    columns = [
        TableColumn("stage", value=str),
        TableColumn("label", "Missing capacity (excess)", value=STAGES.get, data=False),
        TableColumn("before", "Before", flow, lambda stage: getattr(before, stage)),
        TableColumn("after", "After", flow, lambda stage: getattr(after, stage)),
    ]
    return Table(stages, columns, index="stage")
