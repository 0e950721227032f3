"""The elements of a grid that are in service. The columns come from the model's schema, so a new one appears here."""

from collections.abc import Iterator

from cofail.model.grid import Grid
from cofail.model.schema import Columns
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, TEXT, Format
from cofail.output.tables.table import Table, TableColumn

_INTERNAL = {"ids", "start", "end", "node", "first", "in_service", "given_strength", "drawn_x", "drawn_y"}
_INTERNAL |= {"watched", "watched_low", "watched_high", "watched_drop", "watched_rise"}
_KEYS = {"names": "name", "rows": "row", "circuits": "circuit"}
_FORMATS = {"text": TEXT, "curve": TEXT, "flag": FLAG, "integer": COUNT}


def link_ends(grid: Grid) -> list[TableColumn]:
    """Define the columns `from` and `to`, for a table whose rows are positions of links."""
    return [
        TableColumn("from", value=lambda link: grid.node_ids[grid.links.start[link]]),
        TableColumn("to", value=lambda link: grid.node_ids[grid.links.end[link]]),
    ]


def links(grid: Grid) -> Table:
    derived = [
        *link_ends(grid),
        TableColumn("rating", "", formats.flows(grid), grid.ratings),
        TableColumn("strength", "", formats.NUMBER, grid.links.strength),
    ]
    return _table(grid, grid.link_ids, derived, grid.links, grid.point.links)


def nodes(grid: Grid) -> Table:
    derived = [
        TableColumn("injection", "", formats.flows(grid), grid.injection),
        TableColumn("generation", "", formats.flows(grid), grid.generation),
    ]
    return _table(grid, grid.node_ids, derived, grid.point.nodes, grid.nodes)


def generators(grid: Grid) -> Table:
    derived = [TableColumn("node", value=lambda unit: grid.node_ids[grid.generators.node[unit]])]
    return _table(grid, grid.generator_ids, derived, grid.point.generators, grid.generators)


def _table(grid: Grid, ids: tuple[str, ...], derived: list[TableColumn], *stored: Columns) -> Table:
    columns = [TableColumn("id", value=ids), *derived, *(column for part in stored for column in _stored(grid, part))]
    return Table(range(len(ids)), columns, index="id")


def _stored(grid: Grid, table: Columns) -> Iterator[TableColumn]:
    for name, attribute in table.attributes().items():
        if name in _INTERNAL:
            continue
        values = getattr(table, name)
        if attribute.kind == "sets":
            yield from (TableColumn(f"rating_{key}", "", formats.flows(grid), part) for key, part in values.items())
            continue
        # The schema's MW stands for the unit of flow, which is another on a network of pipes.
        number = formats.flows(grid) if attribute.unit == "MW" else Format(kind="number", unit=attribute.unit)
        yield TableColumn(_KEYS.get(name, attribute.singular or name), "", _FORMATS.get(attribute.kind, number), values)
