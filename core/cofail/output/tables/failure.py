"""The tables of `cofail.fail`."""

from dataclasses import replace

import numpy as np

from cofail.analysis.failure import Failure
from cofail.model.words import count
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, Format
from cofail.output.sentences.failure import EFFECTS
from cofail.output.tables.grid import link_ends
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details

_MOST_SINGLES_SHOWN = 3


def links(result: Failure) -> Table:
    """Define a row for every link in service, in the order of `grid.link_ids`."""
    grid, flow, sizes = result.grid, formats.flows(result.grid), details(result).sizes
    loading = np.where(np.isfinite(grid.ratings), np.abs(result.exact) / grid.ratings, np.nan)
    show_singles = 2 <= len(result.failed) <= _MOST_SINGLES_SHOWN
    singles = [
        TableColumn(_only(name), f"{name} alone" if show_singles else "", flow, values, data=False)
        for name, values in zip(result.failed, result.singles, strict=True)
    ]
    columns = [
        TableColumn("id", "Link", value=grid.link_ids),
        TableColumn("row", "", COUNT, grid.links.rows),
        *link_ends(grid),
        TableColumn("failed", "", FLAG, lambda link: link in details(result).links, data=False),
        TableColumn("rating", "Rating", flow, grid.ratings),
        TableColumn("base", "Base", flow, result.base),
        TableColumn("singles", "", flow, result.singles.T),
        *singles,
        TableColumn("naive", "Naive", flow, result.naive),
        TableColumn("exact", "Exact", flow, result.exact),
        TableColumn("error", "|Exact − naive|", flow, np.abs(result.exact - result.naive), data=False),
        TableColumn("loading", "Loading", replace(PERCENT, missing="unrated"), loading, data=False),
        *(TableColumn(effect, "", FLAG, sizes[effect] > 0, data=False) for effect in EFFECTS),
    ]
    return Table(range(len(grid.links)), columns, index="id")


def links_for_csv(result: Failure) -> Table:
    flows = ("base", *map(_only, result.failed), "naive", "exact")
    return links(result).select("id", "from", "to", "failed", "rating", *flows, "loading", *EFFECTS, id="link")


def telling_links(result: Failure, most: int) -> tuple[Table, str]:
    """Pick the links that say most about the failure, and give a caption that says how they were picked."""
    if len(result.failed) > 1:
        size, quantity = result.exact - result.naive, "|exact − naive|"
    else:
        size, quantity = (result.exact - result.base, "change") if result.failed else (result.exact, "flow")
    table = links(result).select("id", "base", *map(_only, result.failed), "naive", "exact", "loading")
    picked = table.take(np.argsort(-np.abs(size), kind="stable")[:most].tolist())
    return picked, f"{len(picked):,} of {count(len(table), 'link')}, by {quantity}."


def islands(result: Failure) -> Table:
    words = result.grid.words
    amount, demand, supply = Format(words.amount, "number"), words.demand.capitalize(), words.supply.capitalize()
    columns = [
        TableColumn("nodes", "Island", formats.names(3)),
        TableColumn("load", demand, amount),
        TableColumn("generation", supply, amount),
        TableColumn("lost_load", f"{demand} lost", amount),
        TableColumn("lost_generation", f"{supply} lost", amount),
    ]
    return Table(result.islands, columns)


def _only(name: str) -> str:
    return f"only {name}"
