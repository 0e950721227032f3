"""The scorecard of a screen: a row for each order of contingency, and a column for each topic."""

from dataclasses import dataclass

import numpy as np

from cofail.model.words import count
from cofail.output import formats
from cofail.output.formats import WRITTEN_NUMBER
from cofail.output.sentences.screen import selection_titles
from cofail.output.tables.table import Table, TableColumn
from cofail.powerflow.ac.circuit import missing_data
from cofail.security.assessment import Assessment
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

    def cell(order: Order, topic: str) -> str:
        first, *in_dc = scores(assessment, order, topic)
        return "".join([first.text, *(f" (DC: {score.text})" for score in in_dc if score.n or first.n)])

    def numbers(order: Order, topic: str) -> object:
        if topic == "unsolved":
            return assessment.n_unchecked[order]
        return dict.fromkeys(MODELS) | {MODELS[score.model]: score.n for score in scores(assessment, order, topic)}

    orders, titles = assessment.scope.orders, selection_titles(assessment.grid.words)
    columns = [
        TableColumn("order", value=lambda order: order.name.lower()),
        TableColumn("title", "Outages", value=ORDER_TITLES.get, data=False),
        TableColumn("contingencies", value=assessment.n_contingencies.get),
        TableColumn("total", "Contingencies", WRITTEN_NUMBER, [total(assessment, order) for order in orders], False),
    ]
    for topic in topics(assessment):
        key = "not_checked" if topic == "unsolved" else topic
        columns.append(TableColumn(key, value=[numbers(order, topic) for order in orders]))
        texts = [cell(order, topic) for order in orders]
        columns.append(TableColumn(f"{key}_text", titles[topic], WRITTEN_NUMBER, texts, data=False))
    return Table(orders, columns)
