"""The paper's two-dimensional histograms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.histogram import Histogram
from cofail.collectivity.plot_axes import VIEWS
from cofail.output import formats
from cofail.output.figures import charts
from cofail.output.sentences.pairs import axis_title
from cofail.result import details


@dataclass(frozen=True)
class Plot:
    title: str
    meaning: str
    """A template with the field `links`."""
    guide: str = ""
    """The name of the line on which both quantities agree."""


_GEODESIC = "The geodesic distance is the shortest path between the middles of the two {links}"
_REROUTING = "The rerouting distance is the length of the shortest loop through both {links}"

PLOTS = {
    "xi": Plot(
        "ξ against Λ",
        "ξ needs a sum over all {links}, while Λ needs only the two failed {links}. "
        "The narrower the ridge, the better Λ predicts ξ.",
        "ξ = Λ",
    ),
    "remainder": Plot(
        "Remainder ξ/Λ against ξ",
        "The remainder is the factor by which ξ exceeds Λ. The narrower its range, the better Λ predicts ξ.",
        "ξ = Λ",
    ),
    "second_order": Plot(
        "ξ against its approximation",
        "The second-order approximation of ξ keeps only the largest terms, and leaves out the prefactor 𝓛.",
        "equal",
    ),
    "mutual": Plot(
        "The two LODFs of a pair",
        "L[o,k] is the share of k's flow that moves onto o when k fails. L[k,o] is the same the other way round.",
        "equal",
    ),
    "geodesic": Plot("ξ against geodesic distance", _GEODESIC + ", counted in {links}."),
    "rerouting": Plot("ξ against rerouting distance", _REROUTING + ", counted in {links}."),
    "geodesic_weighted": Plot("ξ against weighted geodesic distance", _GEODESIC + ", by length or reactance."),
    "rerouting_weighted": Plot("ξ against weighted rerouting distance", _REROUTING + ", by length or reactance."),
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
        xaxis=_axis(axis_title(result, x_name), x, binned.x.log, 4),
        yaxis=_axis(axis_title(result, y_name), y, binned.y.log, 7),
        xaxis2=bare,
        yaxis2=bare,
        shapes=shapes,
        showlegend=True,
    )


def product(result: Pairs) -> charts.Figure:
    """Draw Λ times the remainder against ξ. That product is ξ, so each row of the ξ–Λ histogram gives one cell."""
    binned = details(result).histograms["xi"]
    diagonal = replace(binned, x=binned.y, counts=np.diag(binned.counts.sum(axis=1)))
    edges = binned.edges(binned.y)
    return charts.figure(
        [_cells(diagonal)],
        xaxis=_axis(axis_title(result, "xi"), edges, True, 4) | {"domain": [0, 1]},
        yaxis=_axis("Λ × remainder", edges, True, 7) | {"domain": [0, 1]},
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
    low = float(np.log10(1 / counts.sum()))
    high = max(float(share.max()), low + 0.7)
    steps = (1,) if high - low > 2.5 else (1, 3)
    ticks = [step * 10.0**decade for decade in range(math.floor(low), 1) for step in steps]
    return {
        "type": "heatmap",
        "x": binned.edges(binned.x).tolist(),
        "y": binned.edges(binned.y).tolist(),
        "z": np.ma.masked_where(counts == 0, share.round(2)).tolist(),
        "text": counts.tolist(),
        "hovertemplate": "pairs in this cell: %{text:,}<extra></extra>",
        "hoverongaps": False,
        "zmin": low,
        "zmax": high,
        "colorscale": _VIRIDIS,
        "colorbar": {
            "title": {"text": "share of<br>all pairs<br>&nbsp;", "side": "top", "font": {"size": 11}},
            "tickvals": np.log10(ticks).tolist(),
            "ticktext": list(map(formats.share, ticks)),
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
