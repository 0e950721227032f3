"""Charts of a time series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cofail.model.grid import Grid
from cofail.model.times import time_of
from cofail.model.words import capital, count, percent, plural
from cofail.output.figures import charts
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.timeseries import case, in_dc, peak_found, peak_title
from cofail.planning.timeseries.history import History
from cofail.planning.timeseries.results import Snapshot, TimeSeries, n_overloading

MEASURES = ("pairs", "peak")

_SCALE = [[0, "rgba(128, 140, 160, 0.18)"], [1e-9, "#fde5c8"], [0.5, "#ee7b3a"], [1, "#8f1230"]]
"""A cell with no finding is translucent, so that it is faint on a light page and on a dark one."""
_COLOUR_BAR: dict[str, Any] = {"orientation": "h", "x": 0, "xanchor": "left", "y": 1, "thickness": 8, "outlinewidth": 0}
_COLOUR_BAR |= {"lenmode": "pixels", "len": 220, "xpad": 0, "ypad": 2}
_PER_ROW = 24
_FEW_DAYS = 31


def measure_title(series: TimeSeries, measure: str) -> str:
    return (
        f"{capital(plural(case(series)))} with a new overload{in_dc(series)}"
        if measure == "pairs"
        else peak_title(series)
    )


def calendar(series: TimeSeries, measure: str = "pairs") -> charts.Figure:
    """Draw a cell for each snapshot, by day and by time of day. A cell's `customdata` is the snapshot's index.

    Snapshots with no time are laid out in rows of 24. Where two snapshots share a cell, the worse is drawn.
    """
    rows = series.snapshots
    values = [n_overloading(row) if measure == "pairs" else round(100 * row.peak, 1) for row in rows]
    places, is_timed = _places(rows)
    days, hours = (sorted({place[k] for place in places}) for k in (0, 1))
    cells = {places[k]: k for k in sorted(range(len(rows)), key=values.__getitem__)}
    is_upright = len(days) > _FEW_DAYS
    table = (
        [[cells.get((day, hour)) for day in days] for hour in hours]
        if is_upright
        else [[cells.get((day, hour)) for hour in hours] for day in days]
    )

    def of_cells(values: Sequence[Any]) -> list[list[Any]]:
        return [[None if k is None else values[k] for k in line] for line in table]

    least = 0 if measure == "pairs" else 100
    heat = {
        "type": "heatmap",
        "x": days if is_upright else hours,
        "y": hours if is_upright else days,
        "z": of_cells(values),
        "customdata": of_cells([row.index for row in rows]),
        "text": of_cells([_hover(row, case(series)) for row in rows]),
        "hovertemplate": "%{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": _SCALE,
        "zmin": least,
        "zmax": max(*values, least + 1),
        **({} if is_upright else {"xgap": 1, "ygap": 1}),
        "colorbar": _COLOUR_BAR
        | {"title": {"text": measure_title(series, measure) + ("" if measure == "pairs" else ", %"), "side": "top"}},
    }
    by_day = charts.axis("" if is_timed else "First snapshot of the row", showgrid=False)
    by_day["type"] = "date" if is_timed and is_upright else "category"
    by_hour = charts.axis("Time of day" if is_timed else "Place in the row", showgrid=False, type="category", nticks=7)
    if is_timed and len(days) == 1:
        by_day["visible"], by_hour["title"]["text"] = False, f"Time of day on {days[0]}"
    across, down = (by_day, by_hour) if is_upright else (by_hour, by_day)
    return charts.figure(
        [heat], xaxis=across, yaxis=down | {"autorange": "reversed"}, margin={"l": 8, "r": 8, "t": 60, "b": 30}
    )


def over_time(grid: Grid, found: History, n_failed: int, labels: Sequence[str], now: int | None) -> charts.Figure:
    """Draw a link's loading, or its flow if it has no rating. A point's `customdata` is the snapshot's index."""
    is_rated, names = bool(np.isfinite(found.rating).all()), [labels[k] for k in found.snapshots]
    is_timed = all(map(time_of, names))
    x, scale = names if is_timed else list(found.snapshots), 100 / found.rating if is_rated else 1
    curves = [
        ("Base case", found.base, charts.INK, "dot", 0),
        ("Naive sum", found.naive, charts.BLUE, "solid", 2),
        ("Exact", found.exact, charts.ORANGE, "solid", 1),
    ]
    traces = [
        charts.line(
            name, x, (np.abs(flow) * scale).round(3).tolist(), colour, dash=dash, customdata=list(found.snapshots)
        )
        for name, flow, colour, dash, least_failed in curves
        if n_failed >= least_failed
    ]
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 100, "y1": 100}
    shapes = [across | {"line": {"color": COLOURS["band-over"], "dash": "dash", "width": 1}}] if is_rated else []
    if now is not None and now in found.snapshots:
        at = x[found.snapshots.index(now)]
        shapes.append(
            {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": {"color": charts.MARK}}
        )
    title = "Loading, %" if is_rated else ", ".join(filter(None, ["Flow", charts.text(grid.words.unit)]))
    return charts.figure(
        traces,
        xaxis=charts.axis("" if is_timed else "Snapshot", type="date" if is_timed else "linear", nticks=4),
        yaxis=charts.axis(title, rangemode="tozero"),
        shapes=shapes,
        hovermode="x",
        margin={"l": 8, "r": 8, "t": 26, "b": 8},
    )


def _places(rows: Sequence[Snapshot]) -> tuple[list[tuple[Any, Any]], bool]:
    times = [time for row in rows if (time := time_of(row.label))]
    if len(times) == len(rows) and len({time.time() for time in times}) <= 288:
        return [(f"{time:%Y-%m-%d}", f"{time:%H:%M}") for time in times], True
    return [(rows[k - k % _PER_ROW].index, k % _PER_ROW) for k in range(len(rows))], False


def _hover(row: Snapshot, noun: str) -> str:
    worst = "no overload found" if np.isnan(peak := peak_found(row)) else f"worst found {percent(peak)}"
    return f"{charts.text(row.label)}<br>{count(n_overloading(row), noun)}, {worst}"
