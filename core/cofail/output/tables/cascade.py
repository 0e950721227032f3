"""The table of `cofail.cascade`."""

from cofail.failure.cascading import Cascade, Round
from cofail.output import formats
from cofail.output.formats import COUNT, WRITTEN_NUMBER
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details


def rounds(result: Cascade) -> Table:
    def foreseen(step: Round) -> str:
        return f"{len(step.foreseen)} of {len(step.tripped)}"

    columns = [
        TableColumn("round", "Round", COUNT, range(1, len(result.rounds) + 1)),
        TableColumn("tripped", "Tripped", formats.names(8)),
        TableColumn("share_foreseen", "Trips that the naive sum predicts", WRITTEN_NUMBER, foreseen, data=False),
        TableColumn(
            "lost_load",
            f"{details(result).grid.words.demand.capitalize()} lost in all",
            formats.amounts(details(result).grid),
        ),
        TableColumn("foreseen"),
    ]
    return Table(result.rounds, columns, index="round")
