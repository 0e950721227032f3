"""The tables of `cofail.timeseries`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from cofail.output.formats import COUNT, PERCENT, Format
from cofail.output.sentences.screen import outage, placed
from cofail.output.sentences.timeseries import peak_found, peak_title
from cofail.output.tables.forms import CsvWriter
from cofail.output.tables.screen import MEMBER_COLUMNS, link_column, outage_column
from cofail.output.tables.table import Table, TableColumn
from cofail.planning.timeseries.results import Recurring, Snapshot, TimeSeries, n_overloading, recurring_rows
from cofail.result import details

_INDEX = Format(str, "count")


def snapshots(series: TimeSeries, rows: Sequence[Snapshot]) -> Table:
    grid = series.grid

    def worst(row: Snapshot) -> str:
        return f"{outage(row)} → {placed(grid, row.link)}" if row.link else ""

    columns = [
        TableColumn("index", "Snapshot", _INDEX),
        TableColumn("label", "Time"),
        TableColumn("counts"),
        TableColumn("peak", "", PERCENT),
        TableColumn("found", peak_title(series), replace(PERCENT, missing="none"), peak_found, data=False),
        TableColumn("base_peak", "Highest in the base case", PERCENT),
        TableColumn("n_singles", "N-1 cases", COUNT),
        TableColumn("n_pairs", "N-2 cases", COUNT, n_overloading),
        TableColumn("failed"),
        TableColumn("link"),
        TableColumn("worst", f"Worst pair → its {grid.words.link}", value=worst, data=False),
        TableColumn("loading", "With that pair out", PERCENT),
        TableColumn("warning", "Warning" if any(row.warning for row in rows) else ""),
    ]
    return Table(rows, columns, index="index")


def recurring(series: TimeSeries, rows: Sequence[Recurring]) -> Table:
    """Define a row for each pair. The link, the loading and the snapshot are those of the pair's worst case."""
    labels = details(series).labels
    columns = [
        TableColumn("failed"),
        outage_column(series.grid, "Contingency"),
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
        TableColumn("n_single", "… after one outage", COUNT),
        TableColumn("n_pair", "… newly after two", COUNT),
        TableColumn("loading", peak_title(series), PERCENT),
        TableColumn("snapshots"),
    ]
    return Table(series.links, columns, index="link")


def findings(series: TimeSeries) -> list[tuple[str, Table]]:
    """Give the tables that a reader should see, each with its title."""
    return [
        ("Pairs that recur", recurring(series, series.recurring)),
        ("The worst snapshots", snapshots(series, series.worst)),
        (f"{series.grid.words.links.capitalize()} at risk", links(series)),
    ]


def write_recurring(file: TextIO, series: TimeSeries) -> None:
    """Write a CSV with a row for every pair that causes a new overload in some snapshot."""

    def table(rows: Sequence[Recurring]) -> Table:
        whole = Table(rows, [*MEMBER_COLUMNS, *recurring(series, rows).columns])
        return whole.select("first", "second", "n_snapshots", "link", "loading", "snapshot", "label")

    writer, pairs = CsvWriter(file, table([])), details(series).pairs
    for first in range(0, len(pairs), 5000):
        writer.write(table(list(recurring_rows(series.grid, pairs[first : first + 5000]))))
