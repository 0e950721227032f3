"""The tables of `cofail.screen`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TextIO

from cofail.analysis.screening.results import Islanding, Overload, OverloadedLink, Screen
from cofail.model.grid import Grid
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, WRITTEN_NUMBER, Format
from cofail.output.sentences.screen import CAUSES, NAIVE_LOADING, outage, remarks
from cofail.output.tables.forms import CsvWriter, records
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details


def overloads(grid: Grid, rows: Sequence[Overload]) -> Table:
    """Define a row for each outage and link that the outage overloads."""
    has_sums = any(len(row.failed) > 1 for row in rows)
    flow = formats.flows(grid)
    columns = [
        TableColumn("failed"),
        TableColumn("outage", "Outage", value=outage, data=False),
        TableColumn("link", "Overloads"),
        TableColumn("loading", "Exact", PERCENT),
        TableColumn("naive_loading", "Naive" if has_sums else "", NAIVE_LOADING),
        TableColumn("kind"),
        TableColumn("hidden", "", FLAG),
        TableColumn("prior_loading", "Before", PERCENT),
        TableColumn("flow", "", flow),
        TableColumn("lost_load", "", flow),
        TableColumn("name"),
        TableColumn("note", "Note", value=lambda row: remarks(grid, row), data=False),
    ]
    return Table(rows, columns)


class OverloadWriter:
    """Writes the CSV of a screen as its overloads are found.

    `listed` is for a contingency list, whose outages have a name and any number of members. `kinds` adds the
    column that tells new overloads from worsened ones.
    """

    def __init__(
        self,
        file: TextIO,
        grid: Grid,
        *,
        listed: bool,
        new_only: bool = False,
        kinds: bool = False,
        triples: bool = False,
    ) -> None:
        self._grid = grid
        outage_keys = ("name", "members") if listed else ("first", "second", "third")[: 2 + triples]
        numbers = ("loading", "naive_loading", "prior_loading", "flow", "hidden", "rebalanced", "lost_load")
        self._keys = (*outage_keys, "link", *numbers, *(["new_only"] if new_only else []), *(["kind"] if kinds else []))
        self._writer = CsvWriter(file, self._table([]))

    def __call__(self, rows: Sequence[Overload]) -> None:
        self._writer.write(self._table(rows))

    def _table(self, rows: Sequence[Overload]) -> Table:
        columns = [
            *overloads(self._grid, rows).columns,
            TableColumn("first", value=lambda row: row.failed[0] if row.failed else ""),
            TableColumn("second", value=lambda row: row.failed[1] if len(row.failed) > 1 else ""),
            TableColumn("third", value=lambda row: row.failed[2] if len(row.failed) > 2 else ""),
            TableColumn("members", value=lambda row: " + ".join(row.failed)),
            TableColumn("rebalanced", "", FLAG, lambda row: row.lost_load is not None),
            # The file may travel without the command that made it, so it says what was left unchecked.
            TableColumn("new_only", value=lambda row: "islanding outages not checked"),
        ]
        return Table(rows, columns).select(*self._keys, members="failed")


def overloaded_links(grid: Grid, links: Sequence[OverloadedLink]) -> Table:
    """Define a row for each link with a new overload. Each row is about the link's worst overload."""
    worst = [item.worst for item in links]
    columns = [
        TableColumn("link", "Overloaded"),
        TableColumn("failed"),
        TableColumn("outage", "Worst outage", value=outage, data=False),
        TableColumn("loading", "Exact", PERCENT),
        TableColumn("naive_loading", "Naive", NAIVE_LOADING),
        TableColumn("n_outages", "Outages", COUNT, [item.n_outages for item in links]),
        TableColumn("n_hidden", "Hidden", COUNT, [item.n_hidden for item in links]),
        TableColumn("note", "Note", value=lambda row: remarks(grid, row), data=False),
        TableColumn("worst", value=lambda row: records(overloads(grid, [row]))[0], data=False),
    ]
    return Table(worst, columns, index="link")


def islanding(grid: Grid, rows: Sequence[Islanding]) -> Table:
    amount, words = formats.amounts(grid), grid.words
    columns = [
        TableColumn("failed"),
        TableColumn("outage", "Outage", value=outage, data=False),
        TableColumn("cause"),
        TableColumn("lost_load", f"{words.demand.capitalize()} lost", amount),
        TableColumn("lost_generation", f"{words.supply.capitalize()} lost", amount),
        TableColumn("cut_by", "Cut by", value=lambda row: CAUSES[row.cause], data=False),
        TableColumn("new_overload", "Note", replace(FLAG, write=lambda has: "new overload" if has else "")),
        TableColumn("name"),
    ]
    return Table(rows, columns)


def unsolved(result: Screen) -> Table:
    return Table(result.unsolved, [TableColumn("name", "Entry"), TableColumn("reason", "Why")])


def counts(result: Screen) -> Table:
    """Define the counts of outages. A count of overloads is never shown as 0 where nothing is rated."""
    solved = replace(COUNT, missing="not solved")
    overloading = solved if result.grid.is_rated else Format(lambda _: "no ratings", missing="no ratings")
    found, rows = result.counts, []
    if singles := result.single_counts:
        n_skipped = singles.islanding if details(result).new_only else 0
        rows = [
            ("Single outages solved", solved(singles.contingencies - n_skipped)),
            ("… with an overload that the base case lacks", overloading(singles.new_overload)),
        ]
    if details(result).mode == "pairs":
        rows += [
            ("Pairs that leave the grid whole", solved(found.solvable)),
            ("… with a new overload", overloading(found.new_overload)),
            ("… with a hidden one", overloading(found.hidden_new_overload)),
            ("Pairs that cut the grid together", solved(found.islanding)),
            ("Pairs with a bridge", solved(found.with_bridge)),
            ("… of those two kinds, with a new overload", overloading(found.islanding_new_overload)),
            *([("Pairs with no solution", solved(found.singular))] if found.singular else []),
        ]
    elif details(result).mode == "triples":
        rows += [
            ("Triples that leave the grid whole", solved(found.solvable)),
            ("… with a new overload", overloading(found.new_overload)),
            ("Triples that split the grid, not solved", solved(found.islanding + found.with_bridge)),
        ]
    else:
        rows += [
            ("Outages solved", solved(found.contingencies)),
            ("… that island the grid", solved(found.islanding)),
            ("… with a new overload", overloading(found.new_overload)),
        ]
    return facts(rows, ("Outages", "Number"), WRITTEN_NUMBER)


def of_kind(rows: Iterable[Overload], *kinds: str) -> list[Overload]:
    return [row for row in rows if row.kind in kinds]


def worst_of_each_link(rows: Iterable[Overload]) -> list[Overload]:
    """Keep the first row for each link, from rows that are sorted worst first."""
    found: dict[str, Overload] = {}
    for row in rows:
        found.setdefault(row.link, row)
    return list(found.values())
