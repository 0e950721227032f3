"""The change of potential on a lattice, how it decays, and how two failures part."""

import numpy as np

from cofail.analysis.collectivity.dipoles import Field, Separation
from cofail.arrays import Floats
from cofail.output.figures import charts

_DIVERGING = [[0, "#1b4f9c"], [0.25, "#6fa8dc"], [0.5, "#f4f4f2"], [0.75, "#f0a35e"], [1, "#a63c06"]]
_SOFT = 0.02
_LEGEND = {"orientation": "h", "x": -0.1, "y": 1, "yanchor": "bottom", "font": {"size": 11}}

FIELDS = {"exact": "Exact", "dipoles": "Sum of dipoles", "difference": "Difference"}


def potential(field: Field, name: str, failed: tuple[Floats, Floats]) -> charts.Figure:
    """Draw a field. `failed` holds the failed links' middles and directions. All three fields share one scale.

    The colours are linear near 0 and logarithmic beyond, or the far field would not show.
    """
    values, top = getattr(field, name), max(float(np.abs(field.exact).max()), 1e-9)

    def squeezed(value: Floats) -> Floats:
        return np.arcsinh(value / (_SOFT * top)) / np.arcsinh(1 / _SOFT)

    decade = 10.0 ** np.floor(np.log10(top))
    ticks = max(step * decade for step in (1, 2, 5) if step * decade <= top * 1.001) * np.array([-1, -0.1, 0, 0.1, 1])
    shared = {"z": squeezed(values).round(3).tolist(), "showscale": False}
    colours = {
        "type": "heatmap",
        **shared,
        "text": values.round(5).tolist(),
        "hovertemplate": "ψ = %{text:.3g}<extra></extra>",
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


def decay(field: Field) -> charts.Figure:
    distance, sizes = field.decay()
    styles = ((charts.BLUE, "circle"), (charts.ORANGE, "x"), (charts.GREEN, "diamond"))
    traces = [
        charts.line(FIELDS[name].split()[-1].capitalize(), distance.tolist(), size.tolist(), colour, symbol=symbol)
        for (name, size), (colour, symbol) in zip(sizes.items(), styles, strict=True)
    ]
    ends = distance[[0, -1]]
    slope = 1.6 * (sizes["exact"] * distance).max() / ends
    traces.append(charts.line("1/r", ends.tolist(), slope.tolist(), charts.INK, dash="dash"))
    return charts.figure(
        traces,
        xaxis=charts.axis("distance r from the nearest failure", log=True, **_plain_ticks()),
        yaxis=charts.axis("typical |ψ|", log=True, dtick=1),
        legend=_LEGEND,
    )


def fading(curve: Separation, now: float | None = None) -> charts.Figure:
    distance = curve.distance.tolist()
    traces = [
        charts.line("|exact − naive|", distance, curve.collective.tolist(), charts.BLUE, symbol="circle"),
        charts.line("Λ", distance, curve.lambda_.tolist(), charts.ORANGE, symbol="square"),
    ]
    if distance:
        ends = curve.distance[[0, -1]]
        law = (1 / (np.pi * ends**2)).tolist()
        traces.append(charts.line("1/(π d²)", ends.tolist(), law, charts.INK, dash="dash"))
    if now in distance:
        traces.append(charts.ring("now", now or 0, curve.collective[distance.index(now)]) | {"showlegend": False})
    return charts.figure(
        traces,
        xaxis=charts.axis("separation d of the two failures", log=True, **_plain_ticks()),
        yaxis=charts.axis("collective term", log=True, dtick=1),
        legend=_LEGEND,
    )


def _plain_ticks() -> dict[str, list]:
    values = [0.5, 1, 2, 5, 10, 20, 50, 100]
    return {"tickvals": values, "ticktext": [f"{value:g}" for value in values]}
