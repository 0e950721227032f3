"""The tables of `cofail.relieve`."""

from dataclasses import replace

from cofail.analysis.relief.search import Relief
from cofail.output import formats
from cofail.output.formats import COUNT, TOGETHER, Format
from cofail.output.sentences.relief import is_meshed, option_note, shown_peaks
from cofail.output.tables.table import Table, TableColumn


def options(relief: Relief) -> Table:
    """Define a row for each way to switch, the best first."""
    peaks, name = formats.peaks(relief.grid), formats.peak_name(relief.grid, meshed=is_meshed(relief))
    columns = [
        TableColumn("open", "Switch off", TOGETHER),
        TableColumn("peak", "", peaks),
        TableColumn("shown_peak", name.capitalize(), peaks, shown_peaks(relief)[1:], data=False),
        TableColumn("creates"),
        TableColumn("n_overloads", "", COUNT),
        TableColumn("note", "Note", value=lambda option: option_note(relief, option), data=False),
    ]
    return Table(relief.options, columns)


def redispatch(relief: Relief) -> Table:
    """Define a row for each node that the redispatch changes, the largest change first."""
    grid, plan = relief.grid, relief.redispatch
    changes, shed = (plan.changes, plan.shed_at) if plan else ({}, {})

    def unless_zero(*, signed: bool) -> Format:
        amount = formats.amounts(grid, signed=signed)
        return replace(amount, write=lambda value: amount(value) if value else "")

    def moved(node: str) -> float:
        return changes.get(node, 0.0) - shed.get(node, 0.0)

    columns = [
        TableColumn("node", grid.words.node.capitalize(), value=str),
        TableColumn("generation", grid.words.supply.capitalize(), unless_zero(signed=True), moved),
        TableColumn("shed", "Shed", unless_zero(signed=False), lambda node: shed.get(node, 0.0)),
    ]
    return Table(list(dict.fromkeys([*changes, *shed])), columns, index="node")
