"""Charts of ranked findings: the worst contingencies of a screen, and the largest examples of an effect."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from cofail.collectivity.discoveries import Found
from cofail.output.figures import charts
from cofail.output.formats import PERCENT, amount, is_missing
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.found import case_size
from cofail.output.sentences.screen import outage
from cofail.output.tables.reinforcement import excess
from cofail.planning.reinforcement import Comparison, Reinforcement
from cofail.result import details
from cofail.security.findings import Finding

MOST_ROWS = 15


def worst_overloads(rows: Iterable[Finding]) -> charts.Figure:
    """Draw the worst overload of each of the first contingencies: beside the naive sum in DC, and beside DC in AC."""
    worst: dict[tuple[object, ...], Finding] = {}
    for row in takewhile(lambda _: len(worst) < MOST_ROWS, rows):
        worst.setdefault((row.name, *row.failed), row)
    shown = list(worst.values())
    if shown[0].model == "ac":
        return _beside(shown, [100 * row.dc_loading for row in shown], "DC", "AC")
    naive = [None if len(row.failed) < 2 or is_missing(row.naive_loading) else 100 * row.naive_loading for row in shown]
    return _beside(shown, naive, "Naive sum", "Exact")


def _beside(shown: Sequence[Finding], naive: Sequence[float | None], estimate: str, truth: str) -> charts.Figure:
    places, exact = list(range(len(shown))), [100 * row.loading for row in shown]
    spans = [value for pair in zip(naive, exact, strict=True) for value in (*pair, None)]
    heights = [place for place in places for _ in range(3)]

    def dots(name: str, values: Sequence[float | None], marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        texts = [PERCENT(value and value / 100) for value in values]
        style = {"mode": "markers", "marker": marker | {"size": 11}, "text": texts, "hoverinfo": "text+name"}
        return {"type": "scatter", "name": name, "x": list(values), "y": places, "showlegend": True, **style, **more}

    hollow = {"color": COLOURS["surface"], "line": {"color": COLOURS["band-mid"], "width": 2}}
    traces = [
        charts.line("", spans, heights, COLOURS["band-none"], showlegend=False, hoverinfo="skip"),
        *([dots(estimate, naive, hollow)] if any(value is not None for value in naive) else []),
        dots(truth, exact, {"color": COLOURS["band-over"]}, mode="markers+text", textposition="middle right"),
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
    bars = _bars(
        [100 * case.size if is_braess else case.size for case in cases],
        [case_size(grid, case) for case in cases],
        COLOURS["effect-braess" if is_braess else "effect-sign_inversion"],
    )
    smallest = ", ".join(filter(None, ["The smallest of the three changes in flow", charts.text(grid.words.unit)]))
    return charts.figure(
        [bars],
        xaxis=charts.axis("How much lower the peak is with both out than with one, %" if is_braess else smallest),
        yaxis=_rows([f"{' + '.join(case.failed)} out: flow on {case.link}" for case in cases]),
        margin={"l": 58, "r": 70, "t": 26, "b": 48},
    )


def second_circuits(result: Reinforcement) -> charts.Figure:
    """Draw the change of the excess for the best second circuits, and for the most harmful ones."""
    harmful = result.harmful[: MOST_ROWS // 3][::-1]
    shown = [*[option for option in result.options if option.removed > 0][: MOST_ROWS - len(harmful)], *harmful]
    if not shown:
        return charts.message("No second circuit changes the excess.")
    changes = [-option.removed for option in shown]
    colours = [COLOURS["band-over"] if change > 0 else charts.GREEN for change in changes]
    room = 0.3 * (max(*changes, 0) - min(*changes, 0))
    return charts.figure(
        [_bars(changes, [amount(result.grid, change, signed=True) for change in changes], colours)],
        xaxis=charts.axis(
            "Change of the excess", zeroline=True, range=[min(*changes, 0) - room, max(*changes, 0) + room]
        ),
        yaxis=_rows([option.double for option in shown]),
    )


def excess_change(result: Comparison) -> charts.Figure:
    grid, table = details(result).grid, excess(result)
    if not len(table):
        return charts.message("These screens do not measure the excess.")
    _, labels, before, after = map(table.plain_values, table.columns)
    values = [value for both in zip(before, after, strict=True) for value in both]
    return charts.figure(
        [_bars(values, [amount(grid, value) for value in values], [charts.INK, charts.BLUE] * len(table))],
        xaxis=charts.axis("Missing capacity (excess)"),
        yaxis=_rows([f"{label}, {when}" for label in labels for when in ("before", "after")]),
        margin={"l": 58, "r": 70, "t": 26, "b": 48},
    )


def _bars(values: list[float], texts: list[str], colour: str | list[str]) -> dict[str, Any]:
    return {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(range(len(values))),
        "width": 0.7,
        "text": list(map(charts.text, texts)),
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": colour},
    }


def _rows(labels: list[str]) -> dict[str, Any]:
    ticks: dict[str, Any] = {"tickvals": list(range(len(labels))), "ticktext": list(map(charts.text, labels))}
    return charts.axis("", range=[max(len(labels), 4) - 0.4, -0.6], showgrid=False, **ticks)
