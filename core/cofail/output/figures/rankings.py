"""Charts of ranked findings: the worst contingencies of a screen, and the largest examples of an effect."""

from collections.abc import Sequence
from typing import Any

from cofail.analysis.collectivity.cases import Found
from cofail.analysis.screening.results import Overload
from cofail.output.figures import charts
from cofail.output.formats import is_missing
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.found import case_size
from cofail.output.sentences.screen import NAIVE_LOADING, outage
from cofail.result import details

MOST_ROWS = 15


def worst_overloads(rows: Sequence[Overload]) -> charts.Figure:
    """Draw the exact loading beside the naive sum, for the worst overload of each of the first outages in `rows`."""
    worst: dict[tuple[object, ...], Overload] = {}
    for row in rows:
        worst.setdefault((row.name, *row.failed), row)
    shown = list(worst.values())[:MOST_ROWS]
    places = list(range(len(shown)))
    exact = [100 * row.loading for row in shown]
    naive = [None if len(row.failed) < 2 or is_missing(row.naive_loading) else 100 * row.naive_loading for row in shown]
    spans = [value for pair in zip(naive, exact, strict=True) for value in (*pair, None)]
    heights = [place for place in places for _ in range(3)]

    def dots(name: str, values: Sequence[float | None], marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        texts = [NAIVE_LOADING(value and value / 100) for value in values]
        style = {"mode": "markers", "marker": marker | {"size": 11}, "text": texts, "hoverinfo": "text+name"}
        return {"type": "scatter", "name": name, "x": list(values), "y": places, "showlegend": True, **style, **more}

    hollow = {"color": COLOURS["surface"], "line": {"color": COLOURS["band-mid"], "width": 2}}
    traces = [
        charts.line("", spans, heights, COLOURS["band-none"], showlegend=False, hoverinfo="skip"),
        *([dots("Naive sum", naive, hollow)] if any(value is not None for value in naive) else []),
        dots("Exact", exact, {"color": COLOURS["band-over"]}, mode="markers+text", textposition="middle right"),
    ]
    rating = {"type": "line", "x0": 100, "x1": 100, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    rating["line"] = {"color": COLOURS["soft-ink"], "dash": "dash", "width": 1}
    highest = max(value for value in spans if value is not None)
    return charts.figure(
        traces,
        xaxis=charts.axis("Loading, as a share of the rating", ticksuffix="%", range=[0, 1.1 * highest]),
        yaxis=_rows([f"{outage(row)} out: loading of {row.link}" for row in shown]),
        shapes=[rating],
    )


def largest_cases(found: Found) -> charts.Figure:
    grid, cases = details(found).grid, found.cases[:MOST_ROWS]
    is_braess = details(found).effect == "braess"
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [100 * case.size if is_braess else case.size for case in cases],
        "y": list(range(len(cases))),
        "width": 0.7,
        "text": [charts.text(case_size(grid, case)) for case in cases],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": COLOURS["effect-braess" if is_braess else "effect-sign_inversion"]},
    }
    smallest = ", ".join(filter(None, ["The smallest of the three changes in flow", charts.text(grid.words.unit)]))
    return charts.figure(
        [bars],
        xaxis=charts.axis("How much lower the peak is with both out than with one, %" if is_braess else smallest),
        yaxis=_rows([f"{' + '.join(case.failed)} out: flow on {case.link}" for case in cases]),
        margin={"l": 58, "r": 70, "t": 26, "b": 48},
    )


def _rows(labels: list[str]) -> dict[str, Any]:
    ticks: dict[str, Any] = {"tickvals": list(range(len(labels))), "ticktext": list(map(charts.text, labels))}
    return charts.axis("", range=[max(len(labels), 4) - 0.4, -0.6], showgrid=False, **ticks)
