"""The change of potential on a lattice, how it decays, and how two failures part."""

import numpy as np

from cofail.arrays import Floats
from cofail.collectivity.dipoles import PotentialField, Separation
from cofail.output.figures import charts

_DIVERGING = [[0, "#1b4f9c"], [0.25, "#6fa8dc"], [0.5, "#f4f4f2"], [0.75, "#f0a35e"], [1, "#a63c06"]]
_SOFT = 0.02
_LEGEND = {"orientation": "h", "x": -0.1, "y": 1, "yanchor": "bottom", "font": {"size": 11}}

FIELDS = {"exact": "exact", "dipoles": "sum of dipoles", "difference": "exact minus dipoles"}


def potential(field: PotentialField, name: str, failed: tuple[Floats, Floats], top: float = 1) -> charts.Figure:
    """Draw a field. `failed` holds the failed links' middles and directions. `top` fixes the scale.

    The colours are linear near 0 and logarithmic beyond, or the far field would not show.
    """
    values = getattr(field, name)

    def squeezed(value: Floats) -> Floats:
        return np.arcsinh(value / (_SOFT * top)) / np.arcsinh(1 / _SOFT)

    ticks = top * np.array([-1, -0.1, 0, 0.1, 1])
    shared = {"z": squeezed(values).round(3).tolist(), "showscale": False}
    colours = {
        "type": "heatmap",
        **shared,
        "text": values.round(5).tolist(),
        "hovertemplate": "ψ = %{text:.4f}<extra></extra>",
        "zmin": -1,
        "zmax": 1,
        "colorscale": _DIVERGING,
        "showscale": True,
        "colorbar": {
            "orientation": "h",
            "y": 0,
            "yanchor": "top",
            "ypad": 4,
            "len": 0.9,
            "tickfont": {"size": 11},
            "thickness": 8,
            "outlinewidth": 0,
            "tickangle": 0,
            "tickvals": squeezed(ticks).tolist(),
            "ticktext": [f"{tick:+g}".replace("-", "−") if tick else "0" for tick in ticks],
        },
    }
    contours = [
        {
            "type": "contour",
            **shared,
            "contours": {"coloring": "none", "start": start, "end": start + 0.8, "size": 0.2},
            "line": {"color": "rgba(30,35,45,0.5)", "width": 1, "dash": dash},
            "hoverinfo": "skip",
        }
        for start, dash in ((-0.9, "dot"), (0.1, "solid"))
    ]
    marker = {"symbol": "x", "size": 9, "color": "#111", "line": {"color": "#fff", "width": 1}}
    x, y = failed[0].T.tolist()
    crosses = {"type": "scatter", "x": x, "y": y, "mode": "markers", "marker": marker, "hoverinfo": "skip"}
    height, width = values.shape
    bare = {"visible": False, "constrain": "domain", "fixedrange": True}
    return charts.figure(
        [colours, *contours, crosses],
        xaxis=bare | {"range": [-0.5, width - 0.5]},
        yaxis=bare | {"range": [height - 0.5, -0.5], "scaleanchor": "x", "constraintoward": "bottom"},
        margin={"l": 4, "r": 4, "t": 4, "b": 40},
        showlegend=False,
    )


def decay(field: PotentialField) -> charts.Figure:
    distance, sizes = field.decay()
    styles = ((charts.BLUE, "circle"), (charts.ORANGE, "x"), (charts.GREEN, "diamond"))
    traces = [
        charts.line(name.capitalize(), distance.tolist(), size.tolist(), colour, symbol=symbol)
        for (name, size), (colour, symbol) in zip(sizes.items(), styles, strict=True)
    ]
    ends = distance[[0, -1]]
    slope = 1.6 * (sizes["exact"] * distance).max() / ends
    traces.append(charts.line("1/r, to compare", ends.tolist(), slope.tolist(), charts.INK, dash="dash"))
    return charts.figure(
        traces,
        xaxis=charts.axis("distance r from the nearest outage", log=True, **_plain_ticks()),
        yaxis=charts.axis("typical size of ψ", log=True, dtick=1),
        legend=_LEGEND,
    )


def fading(curve: Separation, now: float | None = None) -> charts.Figure:
    distance = curve.distance.tolist()
    traces = [
        charts.line("Largest error", distance, curve.collective.tolist(), charts.BLUE, symbol="circle"),
        charts.line("Coupling Λ", distance, curve.lambda_.tolist(), charts.ORANGE, symbol="square"),
    ]
    if distance:
        ends = curve.distance[[0, -1]]
        law = (1 / (np.pi * ends**2)).tolist()
        traces.append(charts.line("1/d², to compare", ends.tolist(), law, charts.INK, dash="dash"))
    if now in distance:
        traces.append(charts.ring("now", now or 0, curve.collective[distance.index(now)]) | {"showlegend": False})
    return charts.figure(
        traces,
        xaxis=charts.axis("distance d of the two outages, in rows", log=True, **_plain_ticks()),
        yaxis=charts.axis("largest error, and Λ", log=True, dtick=1),
        legend=_LEGEND,
    )


def _plain_ticks() -> dict[str, list]:
    values = [0.5, 1, 2, 5, 10, 20, 50, 100]
    return {"tickvals": values, "ticktext": [f"{value:g}" for value in values]}
