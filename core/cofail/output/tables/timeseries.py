"""The tables of `cofail.timeseries`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Ints
from cofail.model.grid import OVERLOADED
from cofail.model.words import capital, plural
from cofail.output.formats import COUNT, PERCENT, WRITTEN_NUMBER, Format
from cofail.output.sentences.screen import outage, placed, what_is_counted
from cofail.output.sentences.timeseries import case, in_dc, peak_found, peak_title
from cofail.output.tables.forms import csv_parts, needs_mark
from cofail.output.tables.long import Coded, LongTable
from cofail.output.tables.screen import MEMBERS, link_column, member_column, outage_column, placed_members
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.planning.timeseries.results import Recurring, Snapshot, TimeSeries, n_overloading, recurring_rows
from cofail.result import details
from cofail.security.findings import member_names

_INDEX = Format(str, "count")


def _name(series: TimeSeries) -> list[TableColumn]:
    return [TableColumn("name")] if details(series).cases.names else []


def _in_ac() -> list[TableColumn]:
    def column(key: str, title: str, shown: Format = COUNT) -> TableColumn:
        return TableColumn(f"ac_{key}", title, shown, lambda row: row.ac and getattr(row.ac, key))

    return [
        column("secure", ""),
        column("peak", "Worst overload in AC", replace(PERCENT, missing="none")),
        column("n_overloads", ""),
        column("n_voltages", "Voltage cases in AC"),
        column("n_not_converged", "No AC solution"),
        column("n_lost_load", ""),
    ]


def snapshots(series: TimeSeries, rows: Sequence[Snapshot]) -> Table:
    grid, noun = series.grid, case(series)

    def worst(row: Snapshot) -> str:
        return f"{outage(row)} → {placed(grid, row.link)}" if row.link else ""

    columns = [
        TableColumn("index", "Snapshot", _INDEX),
        TableColumn("label", "Time"),
        TableColumn("counts"),
        TableColumn("peak", "", PERCENT),
        TableColumn("found", peak_title(series), replace(PERCENT, missing="none"), peak_found, data=False),
        TableColumn("base_peak", "Highest in the base case", PERCENT),
        TableColumn("n_singles", "N-1 cases" if noun == "pair" else "Cases", COUNT),
        *([TableColumn("n_pairs", "N-2 cases", COUNT, n_overloading)] if noun == "pair" else []),
        TableColumn("n_losing", "", COUNT),
        *_name(series),
        TableColumn("failed"),
        TableColumn("link"),
        TableColumn("worst", f"Worst {noun} → its {grid.words.link}", value=worst, data=False),
        TableColumn("loading", "With that pair out" if noun == "pair" else "Its loading", PERCENT),
        *(_in_ac() if any(row.ac for row in series.snapshots) else []),
        TableColumn("warning", "Warning" if any(row.warning for row in rows) else ""),
    ]
    return Table(rows, columns, index="index")


def recurring(series: TimeSeries, rows: Sequence[Recurring]) -> Table:
    """Define a row for each pair. The link, the loading and the snapshot are those of the pair's worst case."""
    labels = details(series).labels
    columns = [
        *_name(series),
        TableColumn("failed"),
        outage_column(series.grid),
        TableColumn("n_snapshots", "Snapshots", COUNT),
        TableColumn("link"),
        link_column(series.grid),
        TableColumn("loading", "Worst", PERCENT),
        TableColumn("snapshot", "", _INDEX),
        TableColumn("label", "When", value=lambda row: labels[row.snapshot]),
    ]
    return Table(rows, columns)


def links(series: TimeSeries) -> Table:
    columns = [
        TableColumn("link"),
        link_column(series.grid),
        TableColumn("n_snapshots", "Snapshots at risk", COUNT),
        TableColumn("n_base", "… in the base case", COUNT),
        TableColumn("n_single", "… after an entry" if details(series).cases.names else "… after one outage", COUNT),
        TableColumn("n_pair", "… newly after two" if case(series) == "pair" else "", COUNT),
        TableColumn("loading", peak_title(series), PERCENT),
        TableColumn("snapshots"),
    ]
    return Table(series.links, columns, index="link")


def recurring_title(series: TimeSeries) -> str:
    return f"{capital(plural(case(series)))} that recur{in_dc(series)}"


def findings(series: TimeSeries) -> list[tuple[str, Table]]:
    """Give the tables that a reader should see, each with its title."""
    has_ac = any(row.ac for row in series.snapshots)
    return [
        (recurring_title(series), recurring(series, series.recurring)),
        (
            f"The worst snapshots{in_dc(series)}" if not has_ac else "The worst snapshots, in DC unless marked AC",
            snapshots(series, series.worst),
        ),
        (f"{series.grid.words.links.capitalize()} at risk{in_dc(series)}", links(series)),
    ]


def counts(series: TimeSeries) -> Table:
    """Define the numbers of snapshots with each kind of finding, in the DC model."""
    rows, scope, words = series.snapshots, details(series).scope, series.grid.words
    noun, after = case(series), "a contingency" if details(series).cases.names else "one outage"
    counted: dict[str, int | None] = {
        "… with an overload in the base case": sum(row.base_peak > OVERLOADED for row in rows),
        f"… with an overload in the base case or after {after}": details(series).n_insecure,
        f"… in which a {noun} causes {what_is_counted(scope.thresholds)}": sum(n_overloading(row) > 0 for row in rows),
        f"… in which {words.demand} can be lost": None if scope.new_only else sum(row.n_losing > 0 for row in rows),
        f"Different {plural(noun)} that cause {what_is_counted(scope.thresholds)}": series.n_pairs,
        "… in every snapshot": series.n_always,
    }
    missing = Format(COUNT.write, missing="not checked")
    rows_of_facts = [(label, missing(n) if series.grid.is_rated else "no ratings") for label, n in counted.items()]
    return facts(
        [("Snapshots", COUNT(len(rows))), *rows_of_facts], ("Quantity", f"Value{in_dc(series)}"), WRITTEN_NUMBER
    )


def every_pair(series: TimeSeries, link: int | None = None) -> LongTable:
    """Define the recurring pairs, or only those in which this link fails or has the worst overload."""
    grid, pairs, cases = series.grid, details(series).pairs, details(series).cases
    if link is not None and cases.names:
        fails = [grid.link_ids[link] in row.failed for row in recurring_rows(grid, cases, pairs)]
        pairs = pairs[np.array(fails, dtype=bool) | (pairs["link"] == link)]
    elif link is not None:
        pairs = pairs[(pairs["first"] == link) | (pairs["second"] == link) | (pairs["link"] == link)]

    def part(positions: Ints) -> Table:
        return recurring(series, list(recurring_rows(grid, cases, pairs[positions])))

    texts = {
        "outage": lambda: Coded([pairs["first"], pairs["second"]], cases.names or placed_members(grid)),
        "placed": lambda: Coded([pairs["link"]], placed_members(grid)),
        "label": lambda: Coded([pairs["snapshot"]], details(series).labels),
    }
    return LongTable(len(pairs), part, texts, {"n_snapshots": lambda: pairs["n"], "loading": lambda: pairs["loading"]})


def recurring_csv(series: TimeSeries) -> Iterator[str]:
    """Write a CSV with a row for every pair that causes a new overload in some snapshot."""
    cases = details(series).cases
    leading = ("name", "members") if cases.names else ("first", "second")[: 1 + (case(series) == "pair")]

    def table(pairs: np.ndarray) -> Table:
        rows = list(recurring_rows(series.grid, cases, pairs))
        whole = Table(
            rows, [member_column("first"), member_column("second"), MEMBERS, *recurring(series, rows).columns]
        )
        return whole.select(*leading, "n_snapshots", "link", "loading", "snapshot", "label")

    pairs, marked = (
        details(series).pairs,
        needs_mark([*member_names(series.grid), *details(series).labels, *cases.names]),
    )
    parts = (table(pairs[first : first + 5000]) for first in range(0, len(pairs), 5000))
    return csv_parts(table(pairs[:0]), parts, marked=marked)
