"""Charts of a time series."""

from collections.abc import Sequence
from typing import Any

from cofail.model.times import time_of
from cofail.model.words import count, percent
from cofail.output.figures import charts
from cofail.studies.series.results import Snapshot, TimeSeries

MEASURES = {"pairs": "Pairs with a new overload", "peak": "Highest loading, %"}

_SCALE = [[0, "#e9edf2"], [1e-9, "#fde5c8"], [0.5, "#ee7b3a"], [1, "#8f1230"]]
_PER_ROW = 24
_FEW_DAYS = 31


def calendar(series: TimeSeries, measure: str = "pairs") -> charts.Figure:
    """Draw a cell for each snapshot, by day and by time of day. A cell's `customdata` is the snapshot's index.

    Snapshots with no time are laid out in rows of 24. Where two snapshots share a cell, the worse is drawn.
    """
    rows = series.snapshots
    values = [row.counts.new_overload if measure == "pairs" else round(100 * row.peak, 1) for row in rows]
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
        "text": of_cells([_hover(row) for row in rows]),
        "hovertemplate": "%{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": _SCALE,
        "zmin": least,
        "zmax": max(*values, least + 1),
        **({} if is_upright else {"xgap": 1, "ygap": 1}),
        "colorbar": {"title": {"text": MEASURES[measure], "side": "right"}, "thickness": 12, "outlinewidth": 0},
    }
    by_day = charts.axis("" if is_timed else "First snapshot of the row", showgrid=False)
    by_day["type"] = "date" if is_timed and is_upright else "category"
    by_hour = charts.axis("Time of day" if is_timed else "Place in the row", showgrid=False, type="category", nticks=9)
    across, down = (by_day, by_hour) if is_upright else (by_hour, by_day)
    return charts.figure([heat], xaxis=across, yaxis=down | {"autorange": "reversed"})


def _places(rows: Sequence[Snapshot]) -> tuple[list[tuple[Any, Any]], bool]:
    times = [time for row in rows if (time := time_of(row.label))]
    if len(times) == len(rows) and len({time.time() for time in times}) <= 288:
        return [(f"{time:%Y-%m-%d}", f"{time:%H:%M}") for time in times], True
    return [(rows[k - k % _PER_ROW].index, k % _PER_ROW) for k in range(len(rows))], False


def _hover(row: Snapshot) -> str:
    return f"{charts.text(row.label)}<br>{count(row.counts.new_overload, 'pair')}, up to {percent(row.peak)}"
