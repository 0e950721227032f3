"""The tables of `cofail.risk`."""

from dataclasses import replace

from cofail.failure.risk.results import Risk
from cofail.model.words import capital, number
from cofail.output.formats import COUNT, FLAG, SHARE, Format, names
from cofail.output.tables.table import Table, TableColumn


def _amounts(result: Risk) -> Format:
    return Format(number, "number", result.grid.words.unit)


def _error(result: Risk, shown: Format) -> TableColumn:
    rounded = replace(shown, write=lambda error: "nearly 0" if 0 < error < 1e-8 else shown.write(error))
    return TableColumn("error", "" if result.exact else "±", rounded)


def sets(result: Risk) -> Table:
    columns = [
        TableColumn("failed", "Only these fail first", names(6)),
        TableColumn("probability", "Chance", SHARE),
        TableColumn("lost_load", "Lost", _amounts(result)),
        TableColumn("risk", "Risk", _amounts(result)),
        TableColumn("overload", "", FLAG),
        TableColumn("unforeseen", "Naive sum misses it", FLAG),
    ]
    return Table(result.sets, columns)


def elements(result: Risk) -> Table:
    columns = [
        TableColumn("element", "Element"),
        TableColumn("probability", "Chance", SHARE),
        TableColumn("removed", "Risk that would go", _amounts(result)),
        _error(result, _amounts(result)),
    ]
    return Table(result.elements, columns, index="element")


def by_size(result: Risk) -> Table:
    columns = [
        TableColumn("n_failed", "First failures", COUNT),
        TableColumn("probability", "Chance", SHARE),
        TableColumn("lost_load", "Part of the risk", _amounts(result)),
        _error(result, _amounts(result)),
    ]
    return Table(result.by_size, columns, index="n_failed")


def curve(result: Risk) -> Table:
    columns = [
        TableColumn("lost_load", f"{capital(result.grid.words.demand)} lost, at least", _amounts(result)),
        TableColumn("probability", "Chance", SHARE),
        _error(result, SHARE),
    ]
    return Table(result.curve, columns)


def findings(result: Risk) -> list[tuple[str, Table]]:
    """Give the tables that a reader should see, each with its title. The risk is the expected lost load."""
    least, sizes = 1e-3 * result.risk.lost_load, by_size(result)
    return [
        ("The sets that carry most risk: their chance times what they lose", sets(result)),
        ("If one element could not fail", elements(result)),
        ("By the number of first failures", sizes.take(k for k, row in enumerate(sizes.rows) if row.lost_load > least)),
        ("How likely each size of blackout is", curve(result).head(sum(row.probability > 0 for row in result.curve))),
    ]
