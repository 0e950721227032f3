"""The tables of `cofail.fail`."""

from dataclasses import replace
from functools import partial

import numpy as np

from cofail.arrays import Floats, descending, ranked
from cofail.failure.ac import AcFlow
from cofail.failure.outcome import Outcome
from cofail.model.words import capital, count
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, NUMBER, PERCENT, VOLTAGE, Format
from cofail.output.sentences.effects import EFFECTS, shown_size
from cofail.output.sentences.names import substations
from cofail.output.tables.grid import link_ends
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details
from cofail.security.rules import Kind
from cofail.security.voltages import voltage_limits

_MOST_SINGLES_SHOWN = 3
_MW, _MVAR, _LOADING = replace(NUMBER, unit="MW"), replace(NUMBER, unit="Mvar"), replace(PERCENT, missing="unrated")
_NOTES = {
    Kind.NONE: "",
    Kind.NEW_VOLTAGE: "new violation",
    Kind.WORSENED_VOLTAGE: "worsened violation",
    Kind.VOLTAGE_DROP: "voltage drop",
    Kind.INHERITED_VOLTAGE: "violated before",
}


def links(outcome: Outcome, along: Floats | float = 1.0) -> Table:
    """Define a row for every link in service, in the order of `grid.link_ids`. Each flow is multiplied by `along`."""
    grid, out, exact = outcome.grid, set(outcome.links), outcome.exact.flow
    flow, single_flows = formats.flows(grid, outcome.model.unit), outcome.single_flows * along
    summed, show_singles = replace(flow, missing="no answer"), 2 <= len(outcome.failed) <= _MOST_SINGLES_SHOWN
    singles = [
        TableColumn(key, f"Only {name}" if show_singles else "", summed, values, data=False)
        for key, name, values in zip(_single_keys(outcome), outcome.failed, single_flows, strict=False)
    ]
    is_reversed = formats.along_base(outcome.model) < 0

    def direction(link: int) -> str:
        ends = [grid.node_ids[grid.links.start[link]], grid.node_ids[grid.links.end[link]]]
        return " → ".join(ends[::-1] if is_reversed[link] else ends)

    columns = [
        TableColumn("id", grid.words.link.capitalize(), value=grid.link_ids),
        TableColumn("place", "Between" if any(grid.nodes.names) else "", value=partial(substations, grid), data=False),
        TableColumn("direction", "Base flow runs", value=direction, data=False),
        TableColumn("row", "", COUNT, grid.links.rows),
        *link_ends(grid),
        TableColumn("failed", "", FLAG, lambda link: link in out, data=False),
        TableColumn("rating", "Rating", flow, grid.ratings),
        TableColumn("base", "Base case", flow, outcome.base.flow * along),
        TableColumn("singles", "", flow, single_flows.T),
        *singles,
        TableColumn("naive", "Naive sum", summed, outcome.naive.flow * along),
        TableColumn("exact", "Exact", flow, exact * along),
        TableColumn("error", "Error of the sum", summed, np.abs(exact - outcome.naive.flow), data=False),
        TableColumn("loading", "Loading", _LOADING, _loadings(outcome), data=False),
        *(TableColumn(effect, "", FLAG, shown_size(outcome, effect) > 0, data=False) for effect in EFFECTS),
    ]
    return Table(range(len(grid.links)), columns, index="id")


def links_for_csv(outcome: Outcome, ac: AcFlow | None = None) -> Table:
    """With an AC solution, add the MW and Mvar at both ends, and the DC flow. With none, mark every value as DC."""
    flows = ("base", *_single_keys(outcome), "naive", "exact")
    table = links(outcome).select("id", "from", "to", "failed", "rating", *flows, "loading", *EFFECTS, id="link")
    if ac and not ac.converged:
        of_dc = [replace(column, key=f"dc_{column.key}", value=table.values(column)) for column in table.columns[5:]]
        return replace(table, columns=[*table.columns[:5], *of_dc])
    if not (ac and outcome.beside):
        return table
    ends = powers(ac).select("p_from", "q_from", "p_to", "q_to").columns
    return replace(table, columns=[*table.columns, *ends, TableColumn("dc_flow", "", _MW, outcome.beside.exact.flow)])


def telling_links(outcome: Outcome, most: int) -> tuple[Table, str]:
    """Pick the links that say most about the failure, and give a caption that says how they were picked."""
    exact = outcome.exact.flow
    if len(outcome.failed) > 1 and outcome.naive.converged:
        size, which = exact - outcome.naive.flow, "on which the naive sum is most wrong"
    elif outcome.failed:
        size, which = exact - outcome.base.flow, "whose flow changes most"
    else:
        size, which = exact, "with the largest flow"
    table = links(outcome, formats.along_base(outcome.model))
    table = table.select("id", "place", "direction", "base", *_single_keys(outcome), *_later_keys(outcome), "loading")
    picked = table.take(descending(np.abs(size))[:most].tolist())
    return picked, (
        f"These are the {len(picked):,} of {count(len(table), outcome.grid.words.link)} {which}. "
        "A negative flow runs against the base flow."
    )


def fullest_links(outcome: Outcome, most: int) -> Table:
    """Define rows for the links with the highest loading, each with its loading in the other model beside it."""
    table = links(outcome).select("id", "place", "base", *_later_keys(outcome), "loading")
    columns = [
        replace(column, value=np.abs(table.values(column))) if column.format.is_numeric else column
        for column in table.columns
    ]
    if other := outcome.beside:
        columns.append(TableColumn("dc_loading", f"Loading in {other.model.name}", _LOADING, _loadings(other)))
    by_flow = descending(np.abs(outcome.exact.flow))
    order = by_flow[descending(outcome.exact.loading(outcome.grid)[by_flow])]
    return replace(table, columns=columns).take(order[:most].tolist())


def powers(ac: AcFlow) -> Table:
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
    return Table(range(len(grid.links)), columns, index="id").head(len(grid.links) if ac.converged else 0)


def voltages(ac: AcFlow) -> Table:
    outcome = details(ac)
    grid, limits = outcome.grid, voltage_limits(outcome.grid)
    columns = [
        TableColumn("id", "Bus", value=grid.node_ids),
        TableColumn("name", "Name" if any(grid.nodes.names) else "", value=grid.nodes.names, data=False),
        TableColumn("base_vm", "Base case", VOLTAGE, outcome.base.vm, data=False),
        TableColumn("vm", "Voltage", VOLTAGE, ac.vm),
        TableColumn("va", "", replace(NUMBER, unit="degrees"), ac.va),
        TableColumn("low", "Lower limit", VOLTAGE, limits.low, data=False),
        TableColumn("high", "Upper limit", VOLTAGE, limits.high, data=False),
        TableColumn("note", "Note", value=lambda node: _NOTES[outcome.findings.nodes[node]], data=False),
    ]
    return Table(range(len(grid.nodes)), columns, index="id").head(len(grid.nodes) if ac.converged else 0)


def violated_nodes(ac: AcFlow) -> Table:
    """Keep the buses that are outside their limits: the furthest first."""
    return voltages(ac).take(ranked(np.abs(details(ac).violation)).tolist())


def islands(outcome: Outcome) -> Table:
    words = outcome.grid.words
    amount, demand, supply = Format(words.amount, "number"), capital(words.demand), capital(words.supply)
    columns = [
        TableColumn("nodes", f"{words.nodes.capitalize()} of the island", formats.names(3)),
        TableColumn("load", demand, amount),
        TableColumn("generation", supply, amount),
        TableColumn("lost_load", f"{demand} lost", amount),
        TableColumn("lost_generation", f"{supply} lost", amount),
    ]
    return Table(outcome.islands, columns)


def _loadings(outcome: Outcome) -> Floats:
    """Give the loading of every rated link, whether it is monitored or not, and NaN for the others."""
    ratings = outcome.grid.ratings
    return np.where(np.isfinite(ratings), np.abs(outcome.exact.flow) / ratings, np.nan)


def _single_keys(outcome: Outcome) -> list[str]:
    return [f"only {name}" for name in outcome.failed] if outcome.singles else []


def _later_keys(outcome: Outcome) -> tuple[str, ...]:
    """Name the flows that follow the base case. One outage alone has no naive sum."""
    if len(outcome.failed) > 1:
        return "naive", "exact"
    return ("exact",) if outcome.failed else ()
