"""The table of `cofail paper`."""

from cofail.output.formats import Format, correlation
from cofail.output.tables.table import Table, TableColumn
from cofail.studies.paper import Reproduction


def results(found: Reproduction) -> Table:
    as_published = Format(lambda value: f"{value:g}".replace("-", "−"), "number", missing="–")
    columns = [
        TableColumn("name", "Quantity"),
        TableColumn("paper", "Paper", as_published),
        TableColumn("ours", "Ours", Format(correlation, "number", missing="–")),
        TableColumn("note", "Note"),
    ]
    return Table(found.rows, columns)
