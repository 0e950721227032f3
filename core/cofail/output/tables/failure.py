"""The tables of `cofail.fail`."""

from dataclasses import replace
from functools import partial

import numpy as np

from cofail.arrays import Floats
from cofail.failure.api import Failure
from cofail.failure.effects import link_effects
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, Format
from cofail.output.sentences.effects import EFFECTS
from cofail.output.sentences.names import substations
from cofail.output.tables.grid import link_ends
from cofail.output.tables.table import Table, TableColumn
from cofail.powerflow.dc.base import base_case
from cofail.result import details

_MOST_SINGLES_SHOWN = 3


def links(result: Failure) -> Table:
    """Define a row for every link in service, in the order of `grid.link_ids`."""
    grid, sizes, out = result.grid, details(result).sizes, set(details(result).links)
    flow, summed = formats.flows(grid), replace(formats.flows(grid), missing="no answer")
    loading = np.where(np.isfinite(grid.ratings), np.abs(result.exact) / grid.ratings, np.nan)
    show_singles = 2 <= len(result.failed) <= _MOST_SINGLES_SHOWN
    singles = [
        TableColumn(_only(name), f"Only {name}" if show_singles else "", summed, values, data=False)
        for name, values in zip(result.failed, result.singles, strict=True)
    ]
    columns = [
        TableColumn("id", grid.words.link.capitalize(), value=grid.link_ids),
        TableColumn("place", "Between" if any(grid.nodes.names) else "", value=partial(substations, grid), data=False),
        TableColumn("direction", "Base flow runs", value=partial(_direction, grid), data=False),
        TableColumn("row", "", COUNT, grid.links.rows),
        *link_ends(grid),
        TableColumn("failed", "", FLAG, lambda link: link in out, data=False),
        TableColumn("rating", "Rating", flow, grid.ratings),
        TableColumn("base", "Base case", flow, result.base),
        TableColumn("singles", "", flow, result.singles.T),
        *singles,
        TableColumn("naive", "Naive sum", summed, result.naive),
        TableColumn("exact", "Exact", flow, result.exact),
        TableColumn("error", "Error of the sum", summed, np.abs(result.exact - result.naive), data=False),
        TableColumn("loading", "Loading", replace(PERCENT, missing="unrated"), loading, data=False),
        *(TableColumn(effect, "", FLAG, sizes[effect] > 0, data=False) for effect in EFFECTS),
    ]
    return Table(range(len(grid.links)), columns, index="id")


def links_for_csv(result: Failure) -> Table:
    flows = ("base", *map(_only, result.failed), "naive", "exact")
    return links(result).select("id", "from", "to", "failed", "rating", *flows, "loading", *EFFECTS, id="link")


def continued(result: Failure, out: Contingency, naive: Floats, exact: Floats) -> Failure:
    """Put the flows of a later state, such as a round of a cascade, into a failure's table of links."""
    links_out = np.array(out.links, dtype=np.intp)
    sizes = link_effects(result.grid, links_out, result.base, result.singles[:0], naive, exact)
    return replace(result, naive=naive, exact=exact, _details=replace(details(result), contingency=out, sizes=sizes))


def telling_links(result: Failure, most: int) -> tuple[Table, str]:
    """Pick the links that say most about the failure, and give a caption that says how they were picked."""
    grid, is_summed = result.grid, len(result.failed) > 1
    if is_summed and not np.isnan(result.naive).any():
        size, which = result.exact - result.naive, "on which the naive sum is most wrong"
    elif result.failed:
        size, which = result.exact - result.base, "whose flow changes most"
    else:
        size, which = result.exact, "with the largest flow"
    along = formats.along_base(grid)
    turned = replace(result, **{key: getattr(result, key) * along for key in ("base", "singles", "naive", "exact")})
    flows = (
        "base",
        *map(_only, result.failed),
        *(["naive"] if is_summed else []),
        *(["exact"] if result.failed else []),
    )
    table = links(turned).select("id", "place", "direction", *flows, "loading")
    picked = table.take(np.argsort(-np.abs(size), kind="stable")[:most].tolist())
    return picked, (
        f"These are the {len(picked):,} of {count(len(table), grid.words.link)} {which}. "
        "A negative flow runs against the base flow."
    )


def _direction(grid: Grid, link: int) -> str:
    base = base_case(grid)
    ends = [grid.node_ids[grid.links.start[link]], grid.node_ids[grid.links.end[link]]]
    return " → ".join(ends[::-1] if base.flow[link] < -1e-3 * base.tolerance else ends)


def islands(result: Failure) -> Table:
    words = result.grid.words
    amount, demand, supply = Format(words.amount, "number"), words.demand.capitalize(), words.supply.capitalize()
    columns = [
        TableColumn("nodes", f"{words.nodes.capitalize()} of the island", formats.names(3)),
        TableColumn("load", demand, amount),
        TableColumn("generation", supply, amount),
        TableColumn("lost_load", f"{demand} lost", amount),
        TableColumn("lost_generation", f"{supply} lost", amount),
    ]
    return Table(result.islands, columns)


def _only(name: str) -> str:
    return f"only {name}"
