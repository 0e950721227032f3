"""The tables of `cofail.check` and `cofail cases`."""

from collections.abc import Mapping

from cofail.model.grid import Grid
from cofail.output import formats
from cofail.output.formats import COUNT, WRITTEN_NUMBER
from cofail.output.tables.forms import cells
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details
from cofail.security.summary import Summary


def totals(summary: Summary) -> Table:
    """Define the summary as a single row."""
    grid, words = details(summary), details(summary).words
    columns = [
        TableColumn("n_nodes", words.nodes.capitalize(), COUNT),
        TableColumn("n_links", f"{words.links.capitalize()} in service", COUNT),
        TableColumn("n_islands", "Islands", COUNT),
        TableColumn("n_bridges", f"Radial {words.links}, whose outage splits the {words.grid}", COUNT),
        TableColumn("n_unrated", f"{words.links.capitalize()} with no rating", COUNT),
        TableColumn("n_base_overloads", "Overloaded in the base case", COUNT),
        TableColumn("total_load", f"Total {grid.words.demand}", formats.amounts(grid)),
        TableColumn("total_generation", f"Total {grid.words.supply}", formats.amounts(grid)),
        TableColumn(
            "imbalance", f"{words.supply.capitalize()} minus {words.demand}", formats.amounts(grid, signed=True)
        ),
        TableColumn("warnings"),
    ]
    return Table([summary], columns)


def labelled_totals(summary: Summary) -> Table:
    """Turn the single row on its side, for people."""
    table = totals(summary)
    rows = list(zip((column.title for column in table.shown), cells(table)[0], strict=True))
    return facts(rows, (details(summary).name, "Value"), WRITTEN_NUMBER)


def catalogue(grids: Mapping[str, Grid]) -> Table:
    columns = [
        TableColumn("name", "Name", value=list(grids)),
        TableColumn("n_nodes", "Nodes", COUNT, lambda grid: len(grid.nodes)),
        TableColumn("n_links", "Links", COUNT, lambda grid: len(grid.links)),
        TableColumn("source", "Source"),
    ]
    return Table(list(grids.values()), columns)
