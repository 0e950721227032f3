"""The tables of `cofail.screen`."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from typing import TextIO

from cofail.model.grid import Grid
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, WRITTEN_NUMBER, Format
from cofail.output.sentences.screen import CAUSES, NAIVE_LOADING, finding, outage, placed, remarks
from cofail.output.tables.forms import CsvWriter, records
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details
from cofail.security.results import Islanding, Overload, OverloadedLink, Screen

MEMBER_COLUMNS = (
    TableColumn("first", value=lambda row: row.failed[0] if row.failed else ""),
    TableColumn("second", value=lambda row: row.failed[1] if len(row.failed) > 1 else ""),
    TableColumn("third", value=lambda row: row.failed[2] if len(row.failed) > 2 else ""),
    TableColumn("members", value=lambda row: " + ".join(row.failed)),
)
"""The members of a contingency, for a CSV, whose cells cannot hold a list."""


def overloads(grid: Grid, rows: Sequence[Overload]) -> Table:
    """Define a row for each outage and link that the outage overloads."""
    has_sums = any(len(row.failed) > 1 for row in rows)
    flow = formats.flows(grid)
    columns = [
        TableColumn("failed"),
        outage_column(grid, "Contingency"),
        TableColumn("link"),
        link_column(grid),
        TableColumn("loading", "Exact", PERCENT),
        TableColumn("naive_loading", "Naive sum" if has_sums else "", NAIVE_LOADING),
        TableColumn("kind"),
        TableColumn("hidden", "", FLAG),
        TableColumn("prior_loading", "Before", PERCENT),
        TableColumn("flow", "", flow),
        TableColumn("lost_load", "", flow),
        TableColumn("name"),
        TableColumn("note", "Note", value=lambda row: remarks(grid, row), data=False),
    ]
    return Table(rows, columns)


def outage_column(grid: Grid, heading: str) -> TableColumn:
    return TableColumn("outage", heading, value=lambda row: outage(row, grid), data=False)


def link_column(grid: Grid) -> TableColumn:
    return TableColumn("placed", grid.words.link.capitalize(), value=lambda row: placed(grid, row.link), data=False)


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
            *MEMBER_COLUMNS,
            TableColumn("rebalanced", "", FLAG, lambda row: row.lost_load is not None),
            # The file may travel without the command that made it, so it says what was left unchecked.
            TableColumn("new_only", value=lambda row: "islanding outages not checked"),
        ]
        return Table(rows, columns).select(*self._keys, members="failed")


def overloaded_links(grid: Grid, links: Sequence[OverloadedLink]) -> Table:
    """Define a row for each link with a new or a worsened overload. Each row is about the link's worst overload."""
    worst = [item.worst for item in links]
    are_new, has_sums = all(row.kind == "new" for row in worst), any(len(row.failed) > 1 for row in worst)
    columns = [
        TableColumn("link"),
        link_column(grid),
        TableColumn("failed"),
        outage_column(grid, "Worst contingency"),
        TableColumn("loading", "Exact", PERCENT),
        TableColumn("naive_loading", "Naive sum" if are_new and has_sums else "", NAIVE_LOADING),
        TableColumn("prior_loading", "" if are_new else "Before", PERCENT, data=False),
        TableColumn("n_outages", "Cases", COUNT, [item.n_outages for item in links]),
        TableColumn("n_hidden", "Hidden" if are_new and has_sums else "", COUNT, [item.n_hidden for item in links]),
        TableColumn("note", "Note", value=lambda row: remarks(grid, row), data=False),
        TableColumn("worst", value=lambda row: records(overloads(grid, [row]))[0], data=False),
    ]
    return Table(worst, columns, index="link")


def islanding(grid: Grid, rows: Sequence[Islanding]) -> Table:
    amount, words = formats.amounts(grid), grid.words
    split_by = TableColumn("cut_by", "Split by", value=lambda row: CAUSES[row.cause], data=False)
    columns = [
        TableColumn("failed"),
        outage_column(grid, "Contingency"),
        TableColumn("cause"),
        TableColumn("lost_load", f"{words.demand.capitalize()} lost", amount),
        TableColumn("lost_generation", f"{words.supply.capitalize()} lost", amount),
        *([split_by] if len({row.cause for row in rows}) > 1 else []),
        TableColumn("new_overload", "Note", replace(FLAG, write=lambda has: "new overload" if has else "")),
        TableColumn("name"),
    ]
    return Table(rows, columns)


def unsolved(result: Screen) -> Table:
    return Table(result.unsolved, [TableColumn("name", "Contingency"), TableColumn("reason", "Why it was not solved")])


def counts(result: Screen) -> Table:
    """Define the counts of outages. A count of overloads is never shown as 0 where nothing is rated."""
    solved = replace(COUNT, missing="not solved")
    overloading = solved if result.grid.is_rated else Format(lambda _: "no ratings", missing="no ratings")
    grid, found, mode, rows = result.grid, result.counts, details(result).mode, []
    whole, with_finding = grid.words.grid, f"… with {finding(result)}"
    if singles := result.single_counts:
        n_skipped = singles.islanding if details(result).new_only else 0
        rows = [
            ("Single outages (N-1) solved", solved(singles.contingencies - n_skipped)),
            (with_finding, overloading(singles.new_overload)),
        ]
    if mode == "pairs":
        rows += [
            (f"Pairs (N-2) that leave the {whole} whole", solved(found.solvable)),
            (with_finding, overloading(found.new_overload)),
            ("… with a hidden overload", overloading(found.hidden_new_overload)),
            ("… that worsen an overload", overloading(found.worsened_overload)),
            (f"Pairs that split the {whole}", solved(found.islanding + found.with_bridge)),
            (with_finding, overloading(found.islanding_new_overload)),
        ]
        if (worsening := details(result).n_worsening) is not None and not details(result).scope.with_generators:
            rows.append(("… that worsen an overload", overloading(worsening - found.worsened_overload)))
        rows.append((f"… with a radial {grid.words.link}", solved(found.with_bridge)))
        partners = {
            "link": f"a meshed {grid.words.link}",
            "bridge": f"a radial {grid.words.link}",
            "pair": "another generator",
        }
        rows += [
            (f"Pairs of a generator and {partner}, with {finding(result)}", overloading(found[key]))
            for kind, partner in partners.items()
            if (key := f"generator_{kind}_new_overload") in found
        ]
        rows += [("Pairs with no solution", solved(found.singular))] if found.singular else []
    elif mode == "triples":
        rows += [
            (f"Triples (N-3) that leave the {whole} whole", solved(found.solvable)),
            (with_finding, overloading(found.new_overload)),
            (f"Triples that split the {whole}, not solved", solved(found.islanding + found.with_bridge)),
        ]
    else:
        rows += [
            ("Contingencies solved", solved(found.contingencies)),
            (f"… that split the {whole}", solved(found.islanding)),
            (with_finding, overloading(found.new_overload)),
            ("… that worsen an overload", overloading(details(result).n_worsening)),
        ]
    if result.excess and grid.is_rated:
        stages = zip(
            ("in the base case", "with any one outage", "with any two outages"), astuple(result.excess), strict=True
        )
        rows += [
            (f"Missing capacity (excess) {when}", formats.amount(grid, value))
            for when, value in stages
            if value is not None
        ]
    return facts(rows, ("Quantity", "Value"), WRITTEN_NUMBER)


def of_kind(rows: Iterable[Overload], *kinds: str) -> list[Overload]:
    return [row for row in rows if row.kind in kinds]


def worst_of_each_link(rows: Iterable[Overload]) -> list[Overload]:
    """Keep the first row for each link, from rows that are sorted worst first."""
    found: dict[str, Overload] = {}
    for row in rows:
        found.setdefault(row.link, row)
    return list(found.values())
