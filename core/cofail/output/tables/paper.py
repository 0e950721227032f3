"""The tables of `cofail paper`."""

from collections.abc import Sequence

from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.paper import PUBLISHED_PEARSON, PaperNumber, Reproduction
from cofail.collectivity.sampling import NORMS
from cofail.output.formats import COUNT, NUMBER, Format, correlation
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details

_PUBLISHED = Format(lambda value: f"{value:g}".replace("-", "−"), "number", missing="–")
_OURS = Format(lambda value: str(value) if isinstance(value, int) else correlation(value), "number", missing="–")


def results(rows: Sequence[PaperNumber], *, placed: bool = True) -> Table:
    columns = [
        TableColumn("place", "In the paper" if placed else ""),
        TableColumn("name", "Quantity"),
        TableColumn("paper", "Published", _PUBLISHED),
        TableColumn("ours", "Ours", _OURS),
        TableColumn("note", "Note" if any(row.note for row in rows) else ""),
    ]
    return Table(rows, columns)


def table_one(found: Reproduction) -> Table:
    """Lay the correlations out as the paper does: a row for each grid, and the norms side by side."""
    columns = [TableColumn("grid", "Grid", value=str)]
    for k, norm in enumerate(NORMS):
        p = f"p = {'∞' if norm == 'inf' else norm}"
        ours = [found.surveys[name, norm].pearson if name in found.grids else None for name in PUBLISHED_PEARSON]
        columns += [
            TableColumn(
                f"paper_{norm}",
                f"{p}, published",
                Format("{:.3f}".format, "number"),
                [row[k] for row in PUBLISHED_PEARSON.values()],
            ),
            TableColumn(f"ours_{norm}", "ours", _OURS, ours),
        ]
    return Table(list(PUBLISHED_PEARSON), columns)


def tori(found: dict[float, Pairs]) -> Table:
    columns = [
        TableColumn("s", "Share s removed", NUMBER, list(found)),
        TableColumn("n_links", "Links", COUNT),
        TableColumn("asymmetry", "Typical ratio of the two LODFs", NUMBER, lambda result: details(result).asymmetry),
        TableColumn("pearson", "Correlation of ξ and Λ", _OURS),
        TableColumn("pearson_log", "Of their logarithms", _OURS),
    ]
    return Table(list(found.values()), columns)
