"""The tables of `cofail.screen`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from operator import attrgetter

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import find_member
from cofail.model.grid import Grid, per_network
from cofail.model.names import find_node
from cofail.model.words import count, percent
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, VOLTAGE, WRITTEN_NUMBER
from cofail.output.sentences import screen as wording
from cofail.output.sentences.names import member_label, node_title
from cofail.output.sentences.screen import finding_label, outage, placed
from cofail.output.tables.forms import csv_parts
from cofail.output.tables.long import Coded, LongTable
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details
from cofail.security.assessment import Assessment
from cofail.security.findings import AC, DC, ROLES, TOPICS, Finding, Findings, Order, is_hidden, member_names
from cofail.security.results import OverloadedLink, Screen
from cofail.security.rules import Kind

_OF_CONTINGENCY = ("failed", "link", "loading")
FIELDS = {
    "dc": (*_OF_CONTINGENCY, "naive_loading", "kind", "hidden", "prior_loading", "flow", "lost_load", "name"),
    "contingencies": (*_OF_CONTINGENCY, "dc_loading", "prior_loading", "name"),
    "worsened": (*_OF_CONTINGENCY, "dc_loading", "prior_loading", "name"),
    "dc_only": (*_OF_CONTINGENCY, "dc_loading", "prior_loading", "name"),
    "voltages": ("failed", "node", "vm", "limit", "name"),
    "worsened_voltages": ("failed", "node", "vm", "limit", "prior_vm", "name"),
    "voltage_drops": ("failed", "node", "vm", "limit", "name"),
    "not_converged": ("failed", "kind", "name"),
}
"""The fields of a DC overload in JSON and in frames, and those of each list of an AC study."""
AC_LISTS = tuple(FIELDS)[1:]


def member_column(role: str) -> TableColumn:
    """Define the column of one member of a contingency, for a CSV, whose cells cannot hold a list."""
    k = ROLES.index(role)
    return TableColumn(role, value=lambda row: row.failed[k] if k < len(row.failed) <= len(ROLES) else None)


MEMBERS = TableColumn("members", value=lambda row: " + ".join(row.failed))


def outage_column(grid: Grid, heading: str = "Contingency") -> TableColumn:
    return TableColumn("outage", heading, value=partial(outage, grid=grid), data=False)


def link_column(grid: Grid) -> TableColumn:
    return TableColumn("placed", grid.words.link.capitalize(), value=lambda row: placed(grid, row.link), data=False)


def fields(grid: Grid, rows: Sequence[Finding], *keys: str) -> Table:
    """Define findings for programs, with these of their attributes or else with all."""
    flow, of_key = formats.flows(grid), {"hidden": FLAG, "vm": VOLTAGE, "prior_vm": VOLTAGE, "limit": VOLTAGE}
    of_key |= {"flow": flow, "lost_load": flow} | {key: PERCENT for key in Finding._fields if key.endswith("loading")}
    return Table(rows, [TableColumn(key, "", of_key.get(key, formats.TEXT)) for key in keys or Finding._fields])


def dc_overloads(grid: Grid, rows: Sequence[Finding]) -> Table:
    """Define DC overloads, with their fields for programs and a few columns for people."""
    shown = {"loading": "Loading", "naive_loading": "Naive sum", "prior_loading": "Before"}
    columns = [
        replace(column, heading=shown.get(column.key, "")) for column in fields(grid, rows, *FIELDS["dc"]).columns
    ]
    return Table(rows, [outage_column(grid), link_column(grid), *columns])


def flat(assessment: Assessment, rows: Sequence[Finding]) -> Table:
    """Define the table of the CSV, which is also `to_frame("findings")`."""
    grid, scope = assessment.grid, assessment.scope
    by_key, labels = {column.key: column for column in fields(grid, rows).columns}, _element_labels(grid)

    def element(row: Finding) -> str | None:
        return labels.get(row.link if row.node is None else f"bus:{row.node}")

    columns = [
        *(by_key[key] for key in ("model", "finding", "name")),
        # A spreadsheet takes a bare id such as 5-6 for a date, and leaves these two columns as they are.
        TableColumn("outage", value=lambda row: " + ".join(labels.get(name, name) for name in row.failed)),
        TableColumn("element", value=element),
        MEMBERS,
        *map(member_column, ROLES if scope.order >= Order.TRIPLES else ROLES[:2]),
        *(by_key[key] for key in ("link", "loading", "naive_loading", "dc_loading", "prior_loading", "flow", "hidden")),
        TableColumn("rebalanced", "", FLAG, lambda row: row.lost_load is not None),
        *(by_key[key] for key in ("lost_load", "node", "vm", "prior_vm", "limit", "kind", "reason")),
    ]
    if scope.new_only:  # the file may travel without the command that made it
        columns.append(TableColumn("new_only", value=lambda _: "islanding outages not checked"))
    return Table(rows, columns)


def findings_csv(assessment: Assessment, widened: Callable[[Table], Table] = lambda table: table) -> Iterator[str]:
    """`widened` may add columns."""
    parts = (widened(flat(assessment, rows)) for rows in assessment.findings.parts())
    return csv_parts(widened(flat(assessment, [])), parts, marked=True)


@per_network
def _element_labels(grid: Grid) -> dict[str, str]:
    buses = {f"bus:{name}": f"{grid.words.node} {name}" for name in grid.node_ids}
    return buses | {name: member_label(grid, find_member(grid, name)) for name in member_names(grid)}


@per_network
def placed_members(grid: Grid) -> list[str]:
    return [placed(grid, name) for name in member_names(grid)]


def findings(chosen: Findings, *, with_model: bool = False) -> LongTable:
    """Define findings of any kind for people."""
    grid, rows, link, node = chosen.grid, chosen.rows, chosen.links(), chosen.nodes()
    is_summed = (rows["order"] > Order.SINGLES) & (link >= 0)
    is_any = {
        "where": (rows["element"] >= 0).any(),
        "value": not np.isnan(rows["value"]).all(),
        "before": ((rows["order"] != Order.BASE) & (rows["before"] > 0)).any(),
        "naive": (is_summed & (rows["model"] == DC)).any(),
        "dc": ((link >= 0) & (rows["model"] == AC)).any(),
    }

    def part(positions: Ints) -> Table:
        def kind(row: Finding) -> str:
            label = finding_label(grid.words, row)
            return f"{label}, in {row.model.upper()}" if with_model and row.finding != "unsolved" else label

        def naive(row: Finding) -> float | None:
            return row.naive_loading if len(row.failed) > 1 else None

        before = rows["before"][positions].tolist()
        listed = list(chosen[positions])
        columns = [
            outage_column(grid),
            TableColumn(
                "where", "Why" if (rows["kind"] == Kind.UNSOLVED).all() else "Where", value=partial(_place, grid)
            ),
            TableColumn(
                "value",
                "Value",
                WRITTEN_NUMBER,
                list(map(partial(_value, grid), listed, rows["value"][positions].tolist())),
            ),
            TableColumn("naive", "Naive sum", PERCENT, naive),
            TableColumn("dc", "In DC", PERCENT, attrgetter("dc_loading")),
            TableColumn(
                "before",
                "Before",
                WRITTEN_NUMBER,
                [_value(grid, row, value) if row.failed else "" for row, value in zip(listed, before, strict=True)],
            ),
            TableColumn("finding", "Finding", value=kind),
        ]
        return Table(listed, [column for column in columns if is_any.get(column.key, True)])

    def outages() -> Coded:
        unsolved = np.where(rows["kind"] == Kind.UNSOLVED, rows["element"], -1)
        texts = [outage(entry, grid) for entry in chosen.entries] or placed_members(grid)
        first = np.where(unsolved >= 0, len(texts) + unsolved, rows["first"])
        return Coded([first, rows["second"], rows["third"]], [*texts, *(entry.name for entry in chosen.unsolved)])

    def places() -> Coded:
        nodes = [node_title(grid, k) for k in range(len(grid.nodes))] if (node >= 0).any() else []
        return Coded(
            [np.where(node >= 0, len(grid.links) + node, link)], [*placed_members(grid)[: len(grid.links)], *nodes]
        )

    def kinds() -> Coded:
        is_marked = is_hidden(rows) & (rows["kind"] == Kind.NEW_OVERLOAD)
        labels = [*wording.finding_labels(grid.words).values(), "hidden overload"]
        return Coded([np.where(is_marked, len(Kind), rows["kind"])], labels)

    def numbers(key: str) -> Floats:
        return np.where(is_summed, rows[key], math.nan) if key == "naive" else rows[key]

    unit = np.select([link >= 0, node >= 0], [0, 1], 2)
    by_number = {key: partial(numbers, key) for key in ("value", "naive", "dc", "before")}
    return LongTable(len(chosen), part, {"outage": outages, "where": places, "finding": kinds}, by_number, unit)


def _place(grid: Grid, row: Finding) -> str:
    if row.node is not None:
        return node_title(grid, find_node(grid, row.node))
    return placed(grid, row.link) if row.link is not None else row.reason or ""


def _value(grid: Grid, row: Finding, value: float) -> str:
    if math.isnan(value):
        return ""
    if row.link is not None:
        return percent(value)
    return formats.amount(grid, value) if row.node is None else formats.voltage(value)


def of_findings(chosen: Findings, most: int | None = None, *, with_model: bool = False) -> Table:
    return findings(chosen, with_model=with_model).part(np.arange(len(chosen))[:most])


def by_topic(assessment: Assessment, most: int, *, then: int) -> Iterator[tuple[str, Table, str]]:
    """Give a title, a table and a caption for each topic that has a finding, for readers who cannot sort or filter.

    Many contingencies break the same few limits. So each link and each node stands once, with its worst finding.
    The first table has `most` rows, and the others `then` rows.
    """
    words, titles = assessment.grid.words, wording.selection_titles(assessment.grid.words)
    for topic in TOPICS:
        chosen = assessment.findings.decisive.only(topic)
        with_model, title, noun = (
            AC in assessment.models and (chosen.rows["model"] == DC).any(),
            titles[topic],
            "contingency",
        )
        if not len(chosen):
            continue
        if topic in ("overloads", "high_loadings", "voltages"):
            noun, element = words.node if topic == "voltages" else words.link, chosen.rows["element"]
            first = np.sort(first_of_each(element))
            table, total = of_findings(chosen[first], most, with_model=with_model), len(first)
            cases = TableColumn("n", "Cases", COUNT, np.bincount(element)[element[first[:most]]])
            table, title = replace(table, columns=[*table.columns, cases]), f"{title}: the worst for each {noun}"
        else:
            table = of_findings(chosen, None if topic == "unsolved" else most, with_model=with_model)
            total = len(chosen)
        n_kept, n_findings = len(assessment.findings.only(topic)), assessment.count(topic).rows
        shown = f"This table shows the first {len(table):,} of {count(total, noun)}." if total > len(table) else ""
        if n_kept < n_findings:
            shown = (
                f"This table shows {len(table):,} of {n_findings:,} findings, and is made from the worst {n_kept:,}."
            )
        yield title, table, shown
        most = then


def overloaded_links(grid: Grid, links: Sequence[OverloadedLink]) -> Table:
    """Define a row for each link with a new overload. Each row is about the link's worst overload."""
    worst = fields(grid, [item.worst for item in links], "link", "failed", "loading", "naive_loading")
    counts = [TableColumn(key, "", COUNT, [getattr(item, key) for item in links]) for key in ("n_outages", "n_hidden")]
    return Table(worst.rows, [*worst.columns, *counts], index="link")


def further_counts(result: Screen) -> Table:
    """Define what the scorecard does not hold: the findings that a simpler study misses, and the excess."""
    assessment, grid, rows = details(result).assessment, result.grid, []
    if not grid.is_rated:
        return facts([], ("Quantity", "Value"), WRITTEN_NUMBER)
    if assessment.scope.order > Order.SINGLES:
        rows.append(
            (
                "Contingencies with an overload that the naive sum misses",
                COUNT(assessment.count("hidden").contingencies),
            )
        )
    if result.ac:
        n_unconfirmed = sum(part.counts.dc_only for part in (result.ac, result.ac.singles) if part)
        rows.append(
            ("Contingencies with an overload that DC misses", COUNT(assessment.count("missed_by_dc").contingencies))
        )
        rows.append(("Contingencies with a DC overload that AC does not confirm", COUNT(n_unconfirmed)))
    if result.excess:
        stages = ("in the base case", "with any one outage", "with any two outages")
        rows += [
            (f"Missing capacity (excess) {when}", formats.amount(grid, value))
            for when, value in zip(stages, astuple(result.excess), strict=True)
            if value is not None
        ]
    return facts(rows, ("Quantity", "Value"), WRITTEN_NUMBER)
