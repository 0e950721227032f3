"""One link's flow, step by step: base, each failure alone, and what they add together."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from cofail.analysis.failure import Failure
from cofail.model.words import percent
from cofail.output.formats import amount, flow_text
from cofail.result import details

_MOST_STEPS = 5


def waterfall(result: Failure, link: int) -> Component:
    """Draw the steps from a link's base flow to its exact flow, counted in the direction of the exact flow."""
    grid, rating = result.grid, float(result.grid.ratings[link])
    runs = result.exact[link] if flow_text(grid, result.exact[link]) != "0" else result.base[link]
    along = 1 if runs >= 0 else -1
    rows = _rows(result, link, along)
    ends = [value for _, _, a, b in rows for value in (a, b)]
    low, high = min(ends), max(ends)
    limits = [rating, *([-rating] if low < -0.8 * rating else [])] if rating < 4 * max(high, -low) else []
    low, high = min([low, *limits]), max([high, *limits])

    def at(value: float) -> float:
        return round(100 * (value - low) / ((high - low) or 1), 2)

    cells = []
    for label, kind, start, stop in rows:
        total = kind in ("base", "naive", "exact")
        text = flow_text(grid, stop - start, signed=not total)
        if total and np.isfinite(rating):
            text += f" · {percent(abs(stop) / rating)}"
        style = {"--from": f"{at(min(start, stop))}%", "--to": f"{at(max(start, stop))}%"}
        row = [html.Span(label, title=label), html.I(style=style), html.Span(text)]
        cells.append(html.Li(row, className=f"{kind} {'total' if total else 'up' if stop >= start else 'down'}"))
    guides = {"--zero": f"{at(0)}%", **{f"--limit-{k}": f"{at(limit)}%" for k, limit in enumerate(limits)}}
    source, target = [grid.node_ids[grid.links.start[link]], grid.node_ids[grid.links.end[link]]][::along]
    what = f"{grid.words.unit or grid.words.flow.capitalize()} from {source} to {target}."
    limit = f"{'The red line is its' if limits else 'Its'} rating{',' if limits else ' is'} {amount(grid, rating)}."
    caption = html.P(f"{what} {limit if np.isfinite(rating) else 'It has no rating.'}", className="muted")
    return html.Div([html.Ol(cells, className="waterfall", style=guides), caption])


def _rows(result: Failure, link: int, along: int) -> list[tuple[str, str, float, float]]:
    """Give each bar's label, its kind, and the flows at which the bar starts and ends."""
    base, naive, exact = (along * float(flow[link]) for flow in (result.base, result.naive, result.exact))
    rows = [("Base", "base", 0.0, base)]
    if link in details(result).links:
        return [*rows, ("It fails", "single", base, 0.0), ("Now", "exact", 0.0, 0.0)]
    changes = along * result.singles[:, link] - base
    named = np.arange(len(changes))
    if len(changes) > _MOST_STEPS:
        named = np.sort(np.argsort(-np.abs(changes))[: _MOST_STEPS - 1])
    level = base
    for k in named:
        label = result.failed[k] + (" alone" if max(map(len, result.failed)) < 8 else "")
        rows.append((label, "single", level, level := level + float(changes[k])))
    if len(named) < len(changes):
        rows.append((f"{len(changes) - len(named)} others", "single", level, naive))
    if len(changes) > 1:
        rows += [("Naive sum", "naive", 0.0, naive), ("Collective", "collective", naive, exact)]
    return [*rows, ("Exact", "exact", 0.0, exact)] if len(changes) else rows
