"""The paper's two-dimensional histograms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofail.analysis.collectivity.histogram import Histogram
from cofail.analysis.collectivity.survey import Pairs
from cofail.analysis.collectivity.views import VIEWS
from cofail.output.figures import charts
from cofail.output.sentences.pairs import label
from cofail.result import details


@dataclass(frozen=True)
class Plot:
    title: str
    meaning: str
    guide: str = ""
    """The name of the line on which both quantities agree."""


PLOTS = {
    "xi": Plot("ξ against Λ", "Λ needs two numbers, and ξ a sum over every link. Yet one follows the other.", "ξ = Λ"),
    "remainder": Plot(
        "Remainder ξ/Λ", "What Λ leaves unexplained. It grows where the prefactor 𝓛 takes over.", "ξ = Λ"
    ),
    "second_order": Plot(
        "Second order", "ξ against its leading terms in the two mutual LODFs, with no prefactor.", "equal"
    ),
    "mutual": Plot("Mutual LODFs", "How much o feels k's failure, against how much k feels o's.", "symmetric"),
    "geodesic": Plot("Geodesic distance", "The shortest path between the middles of the two links."),
    "rerouting": Plot("Rerouting distance", "The shortest loop through both links."),
    "geodesic_weighted": Plot("Geodesic, weighted", "The shortest path between the middles of the two links."),
    "rerouting_weighted": Plot("Rerouting, weighted", "The shortest loop through both links."),
}

_VIRIDIS = [[0, "#46327e"], [0.25, "#365c8d"], [0.5, "#1fa187"], [0.75, "#6ccd5a"], [1, "#f4d925"]]


def histogram(
    result: Pairs,
    view: str,
    *,
    marked: tuple[str, Mapping[str, float]] | None = None,
    cell: tuple[int, int] | None = None,
    small: bool = False,
) -> charts.Figure:
    """Draw a histogram. `marked` names one pair and gives its quantities. `cell`, a (row, column), is outlined.

    A `small` one leaves its colour scale to a caption.
    """
    binned, (x_name, y_name) = details(result).histograms[view], VIEWS[view]
    x, y = binned.edges(binned.x), binned.edges(binned.y)
    traces = [_cells(binned) | {"showscale": not small}, *_margins(binned)]
    if guide := PLOTS[view].guide:
        ends = [min(x[0], y[0]), max(x[-1], y[-1])]
        heights = [1, 1] if view == "remainder" else ends
        traces.append(charts.line(guide, ends, heights, charts.INK, dash="dash", hoverinfo="skip"))
    if marked and marked[1].get(x_name, 0) > 0 and marked[1].get(y_name, 0) > 0:
        at = marked[1][x_name], marked[1][y_name]
        traces.append(charts.ring(marked[0], *at) | {"hoverinfo": "skip"})
        x, y = np.append(x, at[0]), np.append(y, at[1])
    if view == "remainder":
        y = np.append(y, 1)
    shapes = []
    if cell:
        (y0, y1), (x0, x1) = y[cell[0] : cell[0] + 2].tolist(), x[cell[1] : cell[1] + 2].tolist()
        shapes = [{"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "line": {"color": charts.MARK, "width": 3}}]
    bare = {"visible": False, "fixedrange": True, "rangemode": "tozero", "domain": [0.89, 1]}
    return charts.figure(
        traces,
        xaxis=_axis(label(result, x_name), x, binned.x.log, 4),
        yaxis=_axis(label(result, y_name), y, binned.y.log, 7),
        xaxis2=bare,
        yaxis2=bare,
        shapes=shapes,
        showlegend=True,
    )


def _axis(title: str, values: np.ndarray, log: bool, n_ticks: int) -> dict[str, Any]:
    low, high = (np.log10([values.min(), values.max()]) if log else np.array([values.min(), values.max()])).tolist()
    pad = max(0.03 * (high - low), 0.1 * log)
    ticks: dict[str, Any] = {}
    if log and high - low > 2.5:
        ticks = {"dtick": math.ceil((high - low) / n_ticks), "tickangle": 0}
    elif log:
        steps = (1, 2, 5) if high - low > 0.8 else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
        marks = [step * 10.0**decade for decade in range(math.floor(low) - 1, math.ceil(high) + 1) for step in steps]
        ticks = {"tickvals": marks, "ticktext": [f"{mark:.3g}" for mark in marks]}
    return charts.axis(title, log=log, domain=[0, 0.88], range=[low - pad, high + pad], **ticks)


def _cells(binned: Histogram) -> dict[str, Any]:
    counts = binned.counts
    share = np.log10(np.maximum(counts, 1) / counts.sum())
    low, high = math.floor(np.log10(1 / counts.sum())), max(math.ceil(share.max()), -99)
    decades = list(range(low, high + 1))
    return {
        "type": "heatmap",
        "x": binned.edges(binned.x).tolist(),
        "y": binned.edges(binned.y).tolist(),
        "z": np.ma.masked_where(counts == 0, share.round(2)).tolist(),
        "text": counts.tolist(),
        "hovertemplate": "%{text:,} in this cell<extra></extra>",
        "hoverongaps": False,
        "zmin": low,
        "zmax": max(high, low + 1),
        "colorscale": _VIRIDIS,
        "colorbar": {
            "title": {"text": "relative<br>frequency<br>&nbsp;", "side": "top", "font": {"size": 11}},
            "tickvals": decades,
            "ticktext": [f"10<sup>{decade}</sup>".replace("-", "−") if decade else "1" for decade in decades],
            "thickness": 10,
            "outlinewidth": 0,
            "len": 1,
            "y": 0.5,
            "xpad": 2,
        },
    }


def _margins(binned: Histogram) -> list[dict[str, Any]]:
    """Draw the histogram of each axis alone, as a filled outline."""
    traces = []
    for along, across, axis, total in (("x", "y", binned.x, 0), ("y", "x", binned.y, 1)):
        heights = np.repeat(binned.counts.sum(axis=total), 2).tolist()
        outline = {
            along: np.repeat(binned.edges(axis), 2).tolist(),
            across: [0, *heights, 0],
            f"{across}axis": f"{across}2",
        }
        style = {
            "mode": "lines",
            "fill": "toself",
            "fillcolor": charts.FAINT,
            "line": {"color": charts.INK, "width": 1},
        }
        traces.append({"type": "scatter", **outline, **style, "hoverinfo": "skip", "showlegend": False})
    return traces
