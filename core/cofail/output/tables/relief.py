"""The tables of `cofail.relieve`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np

from cofail.model.action import MoveGenerator
from cofail.model.grid import Grid
from cofail.model.words import capital, count, listing, number
from cofail.output import formats
from cofail.output.formats import COUNT, FLAG, PERCENT, TOGETHER, Format
from cofail.output.sentences import plans as plan_sentences
from cofail.output.sentences.actions import Step, amounts_step, generator_title, step
from cofail.output.sentences.relief import is_meshed, option_note, shown_peaks
from cofail.output.tables.table import Table, TableColumn
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Relief
from cofail.result import details
from cofail.security.findings import Finding
from cofail.security.results import Remedy

_MAPPINGS = ("shifts", "hvdc", "setpoints", "shunts", "taps", "changes", "shed_at", "ac_overloads", "ac_violations")


def plans(relief: Relief) -> Table:
    """Define a row for each plan, the most practical first."""
    grid, amount = relief.grid, formats.flows(relief.grid)
    has_costs = any(plan.cost is not None for plan in relief.plans)

    def splits(plan: Plan) -> list[dict[str, object]]:
        return [{"node": node, "moved": list(moved)} for node, moved in plan.splits.items()]

    columns = [
        TableColumn("kind"),
        TableColumn("uses"),
        TableColumn("title", "Plan", value=partial(plan_sentences.title, grid), data=False),
        TableColumn("open", "", TOGETHER),
        TableColumn("close", "", TOGETHER),
        TableColumn("splits", value=splits),
        *(TableColumn(key, value=[dict(getattr(plan, key)) for plan in relief.plans]) for key in _MAPPINGS),
        TableColumn("n_steps", "Steps", COUNT, lambda plan: len(plan.actions), data=False),
        TableColumn("up", "Up", amount),
        TableColumn("down", "Down", amount),
        TableColumn("shed", "Shed", amount),
        TableColumn("below_minimum"),
        TableColumn(
            "cost", "Change in hourly cost" if has_costs else "", Format(partial(number, signed=True), "number")
        ),
        TableColumn("peak", "", PERCENT),
        TableColumn("shown_peak", "Highest loading", PERCENT, plan_sentences.shown_peak, data=False),
        TableColumn("clears", "", FLAG),
        TableColumn("remaining"),
        TableColumn("holds_in_ac"),
        TableColumn("ac_peak", "", PERCENT),
        TableColumn("ac_voltages", "", COUNT),
        TableColumn("ac_further"),
        TableColumn("exposes"),
        TableColumn("edits", value=lambda plan: dict(plan.edits)),
        TableColumn("result", "Result", value=partial(plan_sentences.result_note, relief), data=False),
    ]
    return Table(relief.plans, columns)


def steps(relief: Relief, plan: Plan) -> Table:
    """Define a row for each thing that the operator has to do, after those for what the outage itself moves."""
    columns = [
        TableColumn("action", "Action", value=attrgetter("verb")),
        TableColumn("element", "Where"),
        *(TableColumn(key, capital(key), formats.WRITTEN_NUMBER) for key in ("before", "after", "change")),
    ]
    own = [step(relief.grid, action, before) for action, before in zip(plan.actions, plan.before, strict=True)]
    first, last = ([row._replace(is_automatic=True) for row in rows(relief, plan)] for rows in (_rebalancing, _losses))
    return Table([*first, *own, *last], columns)


def _rebalancing(relief: Relief, plan: Plan) -> Iterator[Step]:
    """Give a row to each generator that the plan moves again, and one row to all the others."""
    grid, others = relief.grid, dict(details(relief).rebalanced)
    verb, unit = "Rebalancing moves", f" {grid.words.unit}"
    named = [name for name in others if name in plan.changes or len(others) == 1]
    for name in named:
        before, after = others.pop(name)
        yield amounts_step(verb, generator_title(grid, name), before, after - before, unit)
    if others:
        before, after = map(sum, zip(*others.values(), strict=True))
        which = count(len(others), f"{'other ' if named else ''}{grid.words.generator}")
        yield amounts_step(verb, which, before, after - before, unit)


def _losses(relief: Relief, plan: Plan) -> Iterator[Step]:
    """The other rows count as the DC model does. For a reference that they name, add what AC makes of it."""
    moves = zip(plan.actions, plan.before, strict=True)
    planned = {name: after for name, (_, after) in details(relief).rebalanced.items()}
    planned |= {one.generator: (before or 0) + one.change for one, before in moves if isinstance(one, MoveGenerator)}
    for one in plan.ac_references:
        if len(one.generators) == 1 and abs(one.output - (before := planned.get(one.generators[0], one.output))) >= 1:
            name = generator_title(relief.grid, one.generators[0])
            yield amounts_step("The losses move", name, before, one.output - before, " MW")


def remedies(grid: Grid, rows: Sequence[Remedy]) -> Table:
    """Define a row for each dangerous contingency of a screen."""
    names = plan_sentences.action_names(grid)

    def answer(remedy: Remedy) -> str:
        if remedy.relievable:
            uses = listing([names[family] for family in remedy.uses], len(names)) or "needs no plan"
            return f"{uses}. {remedy.reason}".strip(". ")
        return f"{'not known' if remedy.relievable is None else 'no plan was found'}. {remedy.reason}".strip(". ")

    columns = [
        TableColumn("failed", "Outage", TOGETHER),
        TableColumn("finding", "Worst finding", value=lambda remedy: _finding(remedy.worst), data=False),
        TableColumn("relievable", "", FLAG),
        TableColumn("uses"),
        TableColumn("answer", "Relieved by", value=answer, data=False),
        TableColumn("shed", "Load shed", formats.flows(grid)),
        TableColumn("holds_in_ac"),
        TableColumn("reason"),
    ]
    return Table(rows, columns)


def _finding(row: Finding) -> str:
    if row.link is not None:
        return f"{row.link} at {PERCENT(row.loading)}"
    return "no AC solution" if row.node is None else f"bus {row.node} at {formats.voltage(row.vm)}"


def remedies_caption(rows: Sequence[Remedy]) -> str:
    if not rows:
        return "No contingency needs a plan."
    free = sum(bool(row.relievable) and not row.shed for row in rows)
    parts = {
        "relieved with no load shedding": free,
        "relieved only by load shedding": sum(bool(row.relievable) for row in rows) - free,
        "no plan found": sum(row.relievable is False for row in rows),
        "not tried or not known": sum(row.relievable is None for row in rows),
    }
    is_dc_only = any(row.relievable and row.holds_in_ac is None for row in rows)
    in_dc = " The plans were not checked in AC." if is_dc_only else ""
    counts = "; ".join(f"{n:,} {text}" for text, n in parts.items() if n)
    return f"Of {count(len(rows), 'dangerous contingency')}: {counts}.{in_dc}"


def with_remedies(table: Table, rows: Sequence[Remedy] | None) -> Table:
    """Add to a table of findings what relieves the contingency of each."""
    if rows is None:
        return table
    by_outage = {row.failed: row for row in rows}
    each = [by_outage.get(finding.failed) for finding in table.rows]
    columns = [
        TableColumn("relievable", "", FLAG, [row and row.relievable for row in each]),
        TableColumn("relieved_by", value=[" + ".join(row.uses) if row else "" for row in each]),
        TableColumn("relief_shed", "", formats.NUMBER, np.array([row and row.shed for row in each], dtype=float)),
    ]
    return replace(table, columns=[*table.columns, *columns])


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
