"""The table of `cofail.find`."""

from collections.abc import Callable

from cofail.collectivity.discoveries import Found, InversionCase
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
        found.cases,
        [
            TableColumn("failed", "Failed", TOGETHER),
            TableColumn("link", search.grid.words.link.capitalize()),
            *own(search.grid),
        ],
    )


def _braess(grid: Grid) -> list[TableColumn]:
    peak = formats.peaks(grid)
    return [
        TableColumn("size", "Peak falls by", SHARE),
        TableColumn("peak_none", "Peak: base case", peak),
        *_for_each_failure("peak_each", ("Only first out", "Only second out"), peak),
        TableColumn("peak_both", "Both out", peak),
        TableColumn("naive_braess", "Naive sum", Format(lambda seen: "predicts it" if seen else "misses it", "flag")),
    ]


def _inversion(grid: Grid) -> list[TableColumn]:
    """Programs get flows from `from` to `to`. People get them along the base flow, as the sentences count."""
    flow, change = formats.flows(grid), formats.flows(grid, signed=True)

    def along(key: str, heading: str, value: Callable[[InversionCase], float], format: Format) -> TableColumn:
        return TableColumn(key, heading, format, lambda case: value(case) * (-1 if case.base < 0 else 1), data=False)

    return [
        TableColumn("size", "Smallest change", flow),
        TableColumn("base", "", flow),
        TableColumn("change_each", "", change),
        TableColumn("change_both", "", change),
        along("base_size", "Base flow", lambda case: case.base, flow),
        along("first", "Change: only first out", lambda case: case.change_each[0], change),
        along("second", "Only second out", lambda case: case.change_each[1], change),
        along("both", "Both out", lambda case: case.change_both, change),
        TableColumn("reverses", "", FLAG),
        TableColumn("alpha", "α", NUMBER),
        TableColumn("beta", "β", NUMBER),
        TableColumn("criterion", "Criterion C", NUMBER),
    ]


def _for_each_failure(key: str, headings: tuple[str, str], format: Format) -> list[TableColumn]:
    """Give programs the two values as one column, and people a column for each."""
    return [
        TableColumn(key, "", format),
        TableColumn("first", headings[0], format, lambda case: getattr(case, key)[0], data=False),
        TableColumn("second", headings[1], format, lambda case: getattr(case, key)[1], data=False),
    ]
