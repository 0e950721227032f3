"""One link's flow, step by step: the base case, each outage alone, and what the outages add together."""

import json
from itertools import accumulate

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.studies import Outcome, descending
from cofail.frontend.words import along_base, amount, flow_text, link_title, no_naive_answer, node_title, percent
from cofail_app.components.caption import caption
from cofail_app.components.controls import action, attrs
from cofail_app.components.elements import html

_MOST_STEPS = 5


def waterfall(outcome: Outcome, link: int) -> Component:
    """Draw the steps from a link's base flow to its exact flow, counted in the direction of the base flow."""
    grid, rating = outcome.grid, float(outcome.grid.ratings[link])
    along = int(along_base(outcome.model)[link])
    if flow_text(grid, outcome.base.flow[link]) == "0" and outcome.exact.flow[link] < 0:
        along = -1
    rows = _rows(outcome, link, along)
    ends = [value for _, _, a, b in rows for value in (a, b)]
    low, high = min(ends), max(ends)
    limits = [limit for limit, reach in ((rating, 4 * high), (-rating, -1.25 * low)) if rating < reach]
    low, high = min([low, *limits]), max([high, *limits])

    def at(value: float) -> float:
        return round(100 * (value - low) / ((high - low) or 1), 2)

    cells = []
    for label, kind, start, stop in rows:
        total = kind in ("base", "naive", "exact")
        text = amount(grid, stop - start, signed=not total, unit=outcome.model.unit)
        if total and np.isfinite(rating):
            text += f" · {percent(abs(stop) / rating)}"
        style = {"--from": f"{at(min(start, stop))}%", "--to": f"{at(max(start, stop))}%"}
        row = [html.Span(label, title=label), html.I(style=style), html.Span(text)]
        cells.append(html.Li(row, className=f"{kind} {'total' if total else 'up' if stop >= start else 'down'}"))
    guides = {"--zero": f"{at(0)}%", **{f"--limit-{k}": f"{at(limit)}%" for k, limit in enumerate(limits)}}
    note = _note(outcome, link, along, is_reversed=min(ends) < 0, shows_limit=bool(limits))
    about = caption(f"The flow on {link_title(grid, link)}", grid, outcome.failed, [note])
    download = action(
        "",
        "saveWaterfall",
        className="button icon picture",
        title="Download a picture of this chart",
        **attrs(aria_label="Download a picture of this chart", data_caption=json.dumps(about)),
    )
    foot = html.Div([html.P(note, className="muted"), download], className="waterfall-foot")
    return html.Div([html.Ol(cells, className="waterfall", style=guides), foot])


def _note(outcome: Outcome, link: int, along: int, *, is_reversed: bool, shows_limit: bool) -> str:
    grid, rating = outcome.grid, outcome.grid.ratings[link]
    source, target = (node_title(grid, node) for node in (grid.links.start[link], grid.links.end[link])[::along])
    said = [f"The flow is measured from {source} to {target}."]
    if is_reversed:
        said.append("A negative flow runs the other way.")
    if np.isfinite(rating):
        size = amount(grid, rating, unit=outcome.model.unit)
        said.append(f"The red line marks the rating, {size}." if shows_limit else f"The rating is {size}.")
    if len(outcome.failed) > 1 and link not in outcome.links:
        missed = "The violet bars are" if len(outcome.failed) == 3 else "The collective term is"
        said.append(no_naive_answer(outcome) or f"{missed} what the naive sum misses.")
        if outcome.exact.vm is not None:
            said.append("In AC, MW and Mvar are summed separately, so a step can differ from that outage alone.")
    return " ".join(said)


def _rows(outcome: Outcome, link: int, along: int) -> list[tuple[str, str, float, float]]:
    """Give each bar's label, its kind, and the flows at which the bar starts and ends."""
    base, naive, exact = (
        along * float(flow[link]) for flow in (outcome.base.flow, outcome.naive.flow, outcome.exact.flow)
    )
    rows = [("Base case", "base", 0.0, base)]
    if not outcome.failed:
        return rows
    if link in outcome.links or len(outcome.failed) == 1 or np.isnan(naive):
        return [*rows, ("Change", "single", base, exact), ("Afterwards", "exact", 0.0, exact)]
    # Each step adds one change to the sum so far. That differs from the outage alone only where flows are complex.
    sums = accumulate(outcome.singles, lambda total, single: outcome.model.superpose([total, single]))
    changes = np.diff([along * state.flow[link] for state in sums], prepend=base)
    named = np.arange(len(changes))
    if len(changes) > _MOST_STEPS:
        named = np.sort(descending(np.abs(changes))[: _MOST_STEPS - 1])
    level = base
    for k in named:
        rows.append((f"{outcome.failed[k]} out", "single", level, level := level + float(changes[k])))
    if len(named) < len(changes):
        rows.append((f"{len(changes) - len(named)} others", "single", level, naive))
    return [
        *rows,
        ("Naive sum", "naive", 0.0, naive),
        *_collective(outcome, link, along, naive, exact),
        ("Exact", "exact", 0.0, exact),
    ]


def _collective(
    outcome: Outcome, link: int, along: int, naive: float, exact: float
) -> list[tuple[str, str, float, float]]:
    """With three outages, split the collective term into what each pair adds and what only all three add."""
    if len(outcome.failed) != 3 or len(terms := outcome.pair_terms()) < 3:
        return [("Collective", "collective", naive, exact)]
    rows, level = [], naive
    for (a, b), term in terms.items():
        label = f"{outcome.failed[a]} with {outcome.failed[b]}"
        rows.append((label, "collective", level, level := level + along * float(term[link])))
    return [*rows, ("Only all three", "collective", level, exact)]
