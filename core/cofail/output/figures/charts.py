"""What the Plotly charts share. A figure is plain data, so building one imports nothing and takes no time."""

import html
import textwrap
from typing import Any

Figure = dict[str, Any]

# These colours can be read on a light and on a dark page alike. Text takes the page's own colour, through CSS.
INK, FAINT = "#7b8494", "rgba(128,138,155,0.22)"
BLUE, ORANGE, GREEN, MARK = "#2f81d6", "#d9730d", "#1b9e77", "#e5326e"

CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d"]],
}
"""The buttons are listed one by one, so that none which sends a figure elsewhere can appear."""


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    plain = {
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {
            "family": "-apple-system, Segoe UI, Roboto, Liberation Sans, Arial, sans-serif",
            "size": 13,
            "color": "#444c59",
        },
        "margin": {"l": 58, "r": 12, "t": 26, "b": 48},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": INK, "activecolor": BLUE},
        "hovermode": "closest",
        "dragmode": False,  # or a finger could not scroll past the chart
    }
    return {"data": traces, "layout": plain | layout}


def message(words: str) -> Figure:
    """Make a figure that says why there is nothing to draw."""
    note = {
        "text": "<br>".join(map(text, textwrap.wrap(words, 48))),
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
    }
    return figure([], xaxis={"visible": False}, yaxis={"visible": False}, annotations=[note])


def standalone(chart: Figure, title: str) -> Figure:
    """Give a figure what a page would otherwise provide: a title, a background and a height."""
    margin = chart["layout"]["margin"]
    layout = {
        "title": {"text": text(title), "x": 0, "y": 1, "yanchor": "top", "pad": {"l": 12, "t": 12}},
        "margin": margin | {"t": margin["t"] + 40},
        "height": 520,
        "paper_bgcolor": "#fff",
        "dragmode": "zoom",
        "template": "none",
    }
    return {"data": chart["data"], "layout": chart["layout"] | layout}


def axis(title: str, *, log: bool = False, **more: Any) -> dict[str, Any]:
    style = {"gridcolor": FAINT, "linecolor": INK, "showline": True, "zeroline": False, "ticks": "outside"}
    scale = {"type": "log", "exponentformat": "power"} if log else {"type": "linear"}
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 14}},
        "tickcolor": INK,
        "automargin": True,
        **style,
        **scale,
        **more,
    }


def line(
    name: str, x: Any, y: Any, colour: str, *, dash: str = "solid", symbol: str = "", **more: Any
) -> dict[str, Any]:
    """Make a line. With a `symbol`, its points are marked."""
    return {
        "type": "scatter",
        "name": name,
        "x": list(x),
        "y": list(y),
        "mode": "lines+markers" if symbol else "lines",
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {"symbol": symbol or "circle", "size": 7},
        **more,
    }


def ring(name: str, x: float, y: float) -> dict[str, Any]:
    """Mark the one point that the viewer has chosen."""
    marker = {"symbol": "circle-open-dot", "size": 18, "color": MARK, "line": {"width": 3}}
    return {"type": "scatter", "name": text(name), "x": [x], "y": [y], "mode": "markers", "marker": marker}


def text(name: str) -> str:
    """Escape a name from a file, since Plotly reads tags and templates in labels."""
    return html.escape(name, quote=False).replace("%{", "%&#123;")
