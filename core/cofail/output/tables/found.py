"""The table of `cofail.find`."""

from cofail.analysis.collectivity.cases import Found
from cofail.model.grid import Grid
from cofail.output import formats
from cofail.output.formats import FLAG, NUMBER, SHARE, TOGETHER, Format
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details


def cases(found: Found) -> Table:
    """Define a row for each Braess case or sign inversion, the largest first."""
    search = details(found)
    own = _braess if search.effect == "braess" else _inversion
    return Table(
        found.cases, [TableColumn("failed", "Failed", TOGETHER), TableColumn("link", "Link"), *own(search.grid)]
    )


def _braess(grid: Grid) -> list[TableColumn]:
    peak = formats.peaks(grid)
    return [
        TableColumn("size", "Gain", SHARE),
        TableColumn("peak_none", "Peak: none", peak),
        *_for_each_failure("peak_each", ("First", "Second"), peak),
        TableColumn("peak_both", "Both", peak),
        TableColumn("naive_braess", "Naive sum", Format(lambda seen: "foresees it" if seen else "misses it", "flag")),
    ]


def _inversion(grid: Grid) -> list[TableColumn]:
    change = formats.flows(grid, signed=True)
    return [
        TableColumn("size", "Size", formats.flows(grid)),
        TableColumn("base", "Base", formats.flows(grid)),
        *_for_each_failure("change_each", ("Change: first", "Second"), change),
        TableColumn("change_both", "Both", change),
        TableColumn("reverses", "", FLAG),
        TableColumn("alpha", "α", NUMBER),
        TableColumn("beta", "β", NUMBER),
        TableColumn("criterion", "Criterion", NUMBER),
    ]


def _for_each_failure(key: str, headings: tuple[str, str], format: Format) -> list[TableColumn]:
    """Give programs the two values as one column, and people a column for each."""
    return [
        TableColumn(key, "", format),
        TableColumn("first", headings[0], format, lambda case: getattr(case, key)[0], data=False),
        TableColumn("second", headings[1], format, lambda case: getattr(case, key)[1], data=False),
    ]
