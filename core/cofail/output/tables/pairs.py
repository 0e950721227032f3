"""The tables of `cofail.pairs`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.plot_axes import DISTANCES, VIEWS
from cofail.output.formats import COUNT, NUMBER, WRITTEN_NUMBER, Format, correlation
from cofail.output.sentences.pairs import label, short_label, xi_symbol
from cofail.output.tables.table import Table, TableColumn, facts
from cofail.result import details

_QUANTITIES = ("xi", "lambda", "lodf_ok", "lodf_ko", "second_order")


def pairs(link_ids: Sequence[str], values: Mapping[str, np.ndarray], *, distances: bool) -> Table:
    """Define a row for each pair (o, k) in `values`, which is empty where there is no pair."""
    ids = np.asarray(link_ids, dtype=object)
    links = [ids[values[side]] if values else ids[:0] for side in "ok"]
    quantities = (*_QUANTITIES, *(DISTANCES if distances else ()))
    columns = [
        TableColumn("o", value=links[0]),
        TableColumn("k", value=links[1]),
        *(TableColumn(name, "", NUMBER, values[name] if values else np.zeros(0)) for name in quantities),
    ]
    return Table(range(len(links[0])), columns)


def examples(result: Pairs, rows: np.ndarray, names: Sequence[str], quantities: Sequence[str]) -> Table:
    """Define a row for some of the pairs that a page keeps as examples, with the quantities of one plot."""
    kept = details(result).examples
    values = {**kept, "ratio": kept["xi"] / kept["lambda"]}
    columns = [
        TableColumn("links", f"Pair of {details(result).words.links}", value=names),
        *(TableColumn(q, short_label(result, q), NUMBER, np.abs(values[q][rows])) for q in quantities),
    ]
    return Table(rows.tolist(), columns)


def statistics(result: Pairs) -> Table:
    words = details(result).words
    rows = [
        (words.links.capitalize(), f"{result.n_links:,}"),
        (f"Pairs that leave the {words.grid} whole", f"{result.n_pairs:,}"),
    ]
    if result.n_coupled:
        xi = label(result, "xi")
        rows.append((f"Pearson correlation of {xi} and Λ", correlation(result.pearson)))
        rows.append(("Pearson correlation of their logarithms", correlation(result.pearson_log)))
        for name, tau in (result.kendall or {}).items():
            rows.append((f"Kendall's τ of {xi} and {label(result, name)}", correlation(tau)))
    return facts(rows, ("Quantity", "Value"), WRITTEN_NUMBER)


def cell_counts(result: Pairs, view: str) -> Table:
    """Define a row for each cell of a histogram that holds a pair."""
    binned, (x, y) = details(result).histograms[view], VIEWS[view]
    rows, columns = np.nonzero(binned.counts)
    sides = ((x, binned.edges(binned.x), columns), (y, binned.edges(binned.y), rows))
    edges = [
        TableColumn(f"{name}_{end}", "", NUMBER, values[at + shift])
        for name, values, at in sides
        for shift, end in enumerate(("from", "to"))
    ]
    return Table(range(len(rows)), [*edges, TableColumn("pairs", "", COUNT, binned.counts[rows, columns])])


def correlations(results: Sequence[Pairs]) -> Table:
    """Define a row for each correlation, and a column for each result. The results differ in their norm."""
    first = results[0]
    rows: dict[str, Callable[[Pairs], float | None]] = {
        "Pearson's ρ of ξ and Λ": lambda result: result.pearson,
        "ρ of log ξ and log Λ": lambda result: result.pearson_log,
        "ρ of log ξ and log (ξ/Λ)": lambda result: details(result).log_correlations["remainder"],
        "ρ of the logarithms of ξ and its approximation": lambda result: details(result).log_correlations[
            "second_order"
        ],
    }
    for name in ("lambda", *DISTANCES) if first.kendall else ():
        rows[f"Kendall's τ of ξ and {label(first, name)}"] = partial(_tau, name)
    written = Format(correlation, "number", missing="undefined")
    columns = [
        TableColumn(
            f"p={details(result).options.norm:g}",
            xi_symbol(details(result).options),
            written,
            [of(result) for of in rows.values()],
        )
        for result in results
    ]
    return Table(list(rows), [TableColumn("correlation", "Correlation", value=str), *columns])


def _tau(name: str, result: Pairs) -> float | None:
    return (result.kendall or {}).get(name)
