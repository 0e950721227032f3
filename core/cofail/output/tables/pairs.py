"""The tables of `cofail.pairs`."""

from collections.abc import Mapping, Sequence

import numpy as np

from cofail.analysis.collectivity.survey import Pairs
from cofail.analysis.collectivity.views import DISTANCES
from cofail.output.formats import NUMBER, WRITTEN_NUMBER, correlation
from cofail.output.sentences.pairs import label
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
        TableColumn("links", "Links", value=names),
        *(TableColumn(q, label(result, q).split(",")[0], NUMBER, np.abs(values[q][rows])) for q in quantities),
    ]
    return Table(rows.tolist(), columns)


def statistics(result: Pairs) -> Table:
    rows = [("Links", f"{result.n_links:,}"), ("Pairs that leave the network whole", f"{result.n_pairs:,}")]
    if result.n_coupled:
        xi = label(result, "xi")
        rows.append((f"Pearson correlation of {xi} and Λ", correlation(result.pearson)))
        rows.append(("The same of their logarithms", correlation(result.pearson_log)))
        for name, tau in (result.kendall or {}).items():
            rows.append((f"Kendall's τ of {xi} and {label(result, name)}", correlation(tau)))
    return facts(rows, ("Quantity", "Value"), WRITTEN_NUMBER)
