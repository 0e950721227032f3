"""The scorecard of a screen: a row for each order of contingency, and a column for each topic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cofail.model.words import count
from cofail.output import formats
from cofail.output.formats import WRITTEN_NUMBER
from cofail.output.sentences.screen import selection_titles
from cofail.output.tables.table import Table, TableColumn
from cofail.powerflow.ac.circuit import missing_data
from cofail.security.assessment import Assessment
from cofail.security.categories import Category
from cofail.security.findings import AC, DC, MODELS, Order
from cofail.security.rules import base_lost_load

ORDER_TITLES = {
    Order.BASE: "Base case",
    Order.SINGLES: "N-1",
    Order.PAIRS: "N-2",
    Order.TRIPLES: "N-3",
    Order.LIST: "The list",
}
_ONLY_IN_AC = ("voltages", "not_converged")


@dataclass(frozen=True)
class Score:
    """One number of the scorecard. It counts contingencies, and in the base case branches or buses."""

    order: Order
    topic: str
    model: int
    n: int | None
    """None where the topic was not checked."""
    text: str


def topics(assessment: Assessment) -> list[str]:
    """A network that is not a power grid has no voltages."""
    is_power = assessment.grid.words.is_power
    return ["overloads", *(_ONLY_IN_AC if is_power else ()), "lost_load", "unsolved"]


def scores(assessment: Assessment, order: Order, topic: str) -> list[Score]:
    """Give the number of the model that decides, and after it that of the DC model if AC decides."""
    grid, models = assessment.grid, assessment.models_of(order)
    if topic == "unsolved":
        n_unrated = int((grid.monitored & np.isinf(grid.limits)).sum())
        n = n_unrated if order == Order.BASE else assessment.n_unchecked[order]
        return [Score(order, topic, DC, n, f"{n:,} unrated" if n and order == Order.BASE else f"{n:,}")]
    if topic in _ONLY_IN_AC and AC not in models:
        return [Score(order, topic, AC, None, "no AC data" if missing_data(grid) else "not checked")]
    if topic == "overloads" and not grid.is_rated:
        return [Score(order, topic, DC, None, "no ratings")]

    skips_splits = assessment.scope.new_only and Order.BASE < order < Order.LIST and assessment.n_unchecked[order]
    if topic == "lost_load" and skips_splits and not assessment.count(topic, order=order).rows:
        return [Score(order, topic, assessment.models[0], None, "not checked")]

    def score(model: int) -> Score:
        counted = assessment.count(topic, model=model, order=order)
        if order != Order.BASE or not counted.rows:
            return Score(order, topic, model, counted.contingencies, f"{counted.contingencies:,}")
        noun = grid.words.link if topic == "overloads" else grid.words.node
        text = formats.amount(grid, base_lost_load(grid)) if topic == "lost_load" else count(counted.rows, noun)
        return Score(order, topic, model, counted.rows, text)

    return [score(model) for model in models if model == AC or topic not in _ONLY_IN_AC]


def total(assessment: Assessment, order: Order) -> str:
    return f"{assessment.n_contingencies[order]:,}" if order != Order.BASE else ""


def caption(assessment: Assessment) -> str:
    model = "in AC, with the DC model's count beside it" if AC in assessment.models else "in the DC model"
    where = f" {model}" if assessment.grid.words.is_power else ""
    rest = (
        " The pairs were solved in DC alone."
        if assessment.models_of(assessment.scope.order) != assessment.models
        else ""
    )
    return f"Each number counts the contingencies with such a finding{where}.{rest}"


def scorecard(assessment: Assessment) -> Table:
    """Define the scorecard for people. For programs, each topic holds its number by model."""
    return _table(assessment, [*assessment.scope.orders, *assessment.categories])


def by_category(assessment: Assessment) -> Table:
    """Define only the rows for the categories of a list."""
    return _table(assessment, assessment.categories, "Category")


def _category_scores(assessment: Assessment, category: Category, topic: str) -> list[Score]:
    """What was not checked for the whole list was not checked for any category."""

    def own(score: Score) -> Score:
        n = category.n_unchecked if topic == "unsolved" else category.counts[score.model, topic]
        return score if score.n is None else replace(score, n=n, text=f"{n:,}")

    return list(map(own, scores(assessment, Order.LIST, topic)))


def _table(assessment: Assessment, rows: Sequence[Order | Category], heading: str = "Outages") -> Table:
    def scored(row: Order | Category, topic: str) -> list[Score]:
        return scores(assessment, row, topic) if isinstance(row, Order) else _category_scores(assessment, row, topic)

    def cell(row: Order | Category, topic: str) -> str:
        first, *in_dc = scored(row, topic)
        return "".join([first.text, *(f" (DC: {score.text})" for score in in_dc if score.n or first.n)])

    def numbers(row: Order | Category, topic: str) -> object:
        if topic == "unsolved":
            return assessment.n_unchecked[row] if isinstance(row, Order) else row.n_unchecked
        return dict.fromkeys(MODELS) | {MODELS[score.model]: score.n for score in scored(row, topic)}

    def head(row: Order | Category) -> tuple[str, str | None, str, int, str]:
        if isinstance(row, Order):
            return row.name.lower(), None, ORDER_TITLES[row], assessment.n_contingencies[row], total(assessment, row)
        return "category", row.name, row.name or "No category", row.n_contingencies, f"{row.n_contingencies:,}"

    orders, names, row_titles, sizes, totals = ([head(row)[k] for row in rows] for k in range(5))
    titles = selection_titles(assessment.grid.words)
    columns = [
        TableColumn("order", value=orders),
        *([TableColumn("category", value=names)] if assessment.categories else []),
        TableColumn("title", heading, value=row_titles, data=False),
        TableColumn("contingencies", value=sizes),
        TableColumn("total", "Contingencies", WRITTEN_NUMBER, totals, False),
    ]
    for topic in topics(assessment):
        key = "not_checked" if topic == "unsolved" else topic
        columns.append(TableColumn(key, value=[numbers(row, topic) for row in rows]))
        texts = [cell(row, topic) for row in rows]
        columns.append(TableColumn(f"{key}_text", titles[topic], WRITTEN_NUMBER, texts, data=False))
    return Table(rows, columns)
