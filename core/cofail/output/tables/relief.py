"""The tables of `cofail.relieve`."""

from functools import partial
from operator import attrgetter

from cofail.model.action import MoveGenerator
from cofail.model.grid import Grid
from cofail.model.words import listing, number
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, TOGETHER, Format
from cofail.output.sentences import plans as plan_sentences
from cofail.output.sentences.actions import step
from cofail.output.sentences.relief import is_meshed, option_note, shown_peaks
from cofail.output.tables.table import Table, TableColumn
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Relief


def plans(relief: Relief) -> Table:
    """Define a row for each plan, the most practical first."""
    grid, amount = relief.grid, formats.flows(relief.grid)
    has_costs, has_ac = (
        any(getattr(plan, key) is not None for plan in relief.plans) for key in ("cost", "holds_in_ac")
    )
    columns = [
        TableColumn("kind"),
        TableColumn("title", "Plan", value=partial(plan_sentences.title, grid), data=False),
        TableColumn("open", "Switch off", TOGETHER),
        TableColumn("changes", value=lambda plan: dict(plan.changes)),
        TableColumn(
            "n_units",
            f"{grid.words.generators.capitalize()} moved",
            COUNT,
            lambda plan: len(plan.changes),
            data=False,
        ),
        TableColumn("up", "Up", amount),
        TableColumn("down", "Down", amount),
        TableColumn("shed", "Shed", amount),
        TableColumn("shed_at", value=lambda plan: dict(plan.shed_at)),
        TableColumn("below_minimum"),
        TableColumn(
            "cost",
            "Change in hourly generation cost" if has_costs else "",
            Format(partial(number, signed=True), "number"),
        ),
        TableColumn("peak", "Highest loading", PERCENT),
        TableColumn("clears", "", FLAG),
        TableColumn("remaining", "Overloaded afterwards", Format(lambda names: listing(names, 3) or "none")),
        TableColumn("holds_in_ac"),
        TableColumn("ac_peak", "", PERCENT),
        TableColumn("ac_voltages", "", COUNT),
        TableColumn("ac_note", "In AC" if has_ac else "", value=partial(plan_sentences.ac_note, relief), data=False),
    ]
    return Table(relief.plans, columns)


def steps(grid: Grid, plan: Plan) -> Table:
    """Define a row for each thing that the operator has to do."""
    output = dict(zip(grid.generator_ids, grid.point.generators.output.tolist(), strict=True))
    base = [output[action.generator] if isinstance(action, MoveGenerator) else None for action in plan.actions]
    columns = [
        TableColumn("action", "Action", value=attrgetter("verb")),
        TableColumn("element", "Where"),
        TableColumn("change", "Change", formats.amounts(grid, signed=True)),
        TableColumn("output", "Output in the base case" if plan.changes else "", formats.amounts(grid), base),
    ]
    return Table([step(grid, action) for action in plan.actions], columns)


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
