"""Maps of the grid as a Plotly figure. They draw the same panels as the canvas on the pages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cofail.arrays import Floats, ranked
from cofail.model.grid import Grid
from cofail.model.words import number
from cofail.output.figures import charts
from cofail.output.formats import amount, level
from cofail.output.maps.geometry import label_places, line_width, segments, thinning, window, wrapped
from cofail.output.maps.land import land
from cofail.output.maps.palette import COLOURS
from cofail.output.maps.panel import Panel
from cofail.output.sentences.effects import BRAESS, EFFECTS
from cofail.powerflow.dc.base import base_case
from cofail.topology.layout import positions

Trace = dict[str, Any]

_LABEL_EVERY_LINK_UP_TO = 12
_NAME_NODES_UP_TO = 45
_MARK_NODES_UP_TO = 600
_MOST_LABELS = 4
_GAP = 0.03
_TYPICAL_PIXELS = 400


def maps(grid: Grid, panels: Sequence[Panel], focus: Sequence[int] = (), *, bare: bool = False) -> charts.Figure:
    """Draw the panels side by side. They share their pan and zoom, and a large grid opens around `focus`.

    The last link of `focus` is labelled in every panel. A `bare` figure leaves its titles and legend to a caption.
    """
    drawing = _Drawing(grid, focus)
    width = (1 - _GAP * (len(panels) - 1)) / len(panels)
    one_legend = len({(panel.colouring.title, tuple(panel.colouring.bands)) for panel in panels}) == 1
    traces, notes, layout, in_legend = [], [], {}, set()
    for k, panel in enumerate(panels):
        suffix, left = str(k + 1) if k else "", k * (width + _GAP)
        legend = "legend" if one_legend else f"legend{suffix}"
        for trace in drawing.traces(panel):
            entry = legend, trace.get("name")
            listed = {"showlegend": "name" in trace and entry not in in_legend, "legendgroup": str(entry)}
            traces.append(trace | listed | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legend": legend})
            in_legend.add(entry)
        notes += [note | {"xref": f"x{suffix}", "yref": f"y{suffix}"} for note in drawing.labels(panel)]
        if not bare:
            notes.append(_title(panel, left))
        x, y = ({"visible": False, "range": span} for span in drawing.ranges)
        layout[f"xaxis{suffix}"] = x | {"domain": [left, min(left + width, 1)]} | ({"matches": "x"} if k else {})
        layout[f"yaxis{suffix}"] = y | {"anchor": f"x{suffix}"} | ({"matches": "y"} if k else {"scaleanchor": "x"})
        title = {"text": f"<b>{charts.text(panel.colouring.title)}</b>", "side": "left" if one_legend else "top"}
        place = {"orientation": "h", "x": left, "y": 0, "yanchor": "top", "traceorder": "normal"}
        layout.setdefault(legend, place | {"title": title, "font": {"size": 12}})
    margin = dict.fromkeys("lrtb", 0) if bare else {"l": 12, "r": 12, "t": 30, "b": 12}
    return charts.figure(traces, annotations=notes, margin=margin, showlegend=not bare, **layout)


def _title(panel: Panel, left: float) -> dict[str, Any]:
    text = " · ".join(filter(None, [f"<b>{charts.text(panel.title)}</b>", charts.text(panel.note)]))
    place = {"xref": "paper", "yref": "paper", "x": left, "y": 1, "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, **place}


def _points(xy: Floats, **style: Any) -> Trace:
    x, y = np.where(np.isnan(xy), None, xy).T.tolist()  # type: ignore[call-overload]
    return {"type": "scatter", "x": x, "y": y, "mode": "markers", "hoverinfo": "skip", **style}


class _Drawing:
    """Where a grid's links and nodes are, which is the same in every panel."""

    def __init__(self, grid: Grid, focus: Sequence[int]) -> None:
        self._grid, self._xy = grid, (xy := positions(grid))
        low, high = window(grid, xy, focus)
        span = float((high - low).max()) or 1.0
        pad = span * (0.12 if len(grid.links) <= _LABEL_EVERY_LINK_UP_TO else 0.05)
        self.ranges = np.column_stack([low - pad, high + pad]).tolist()
        self._start, self._end = segments(grid, xy, lane_width=span / 90, stub_length=0.45)
        self._middle = (self._start + self._end) / 2
        self._in_view = np.asarray(((self._middle >= low - pad) & (self._middle <= high + pad)).all(axis=1))
        self._n_in_view = int(self._in_view.sum())
        self._span, self._focus = span, focus
        self._nodes_in_view = np.asarray(((xy >= low - span) & (xy <= high + span)).all(axis=1))

    def traces(self, panel: Panel) -> list[Trace]:
        """A trace with a name is listed in the legend."""
        working = np.ones(len(self._middle), dtype=bool)
        working[[*panel.failed, *panel.opened, *panel.tripped]] = False
        traces = self._land()
        for kind, effect in {**EFFECTS, "braess": BRAESS}.items():
            if marked := [link for link, mark in panel.marks.items() if mark == kind]:
                halo = self._lines(marked, f"effect-{kind}", 8 + 10 * thinning(self._n_in_view))
                traces.append(halo | {"name": effect.title, "opacity": 0.3, "legendrank": 2000})
        for k, band in enumerate(panel.colouring.bands):
            links = np.flatnonzero(working & (panel.colouring.band == k))
            line = self._lines(links, band.colour, line_width(band, self._n_in_view))
            traces.append(line | {"name": charts.text(band.label)})
        if panel.flow is not None and self._n_in_view <= _MARK_NODES_UP_TO:
            traces.append(self._arrows(panel, panel.flow, working))
        if len(panel.tripped):
            traces.append(self._lines(list(panel.tripped), "muted", 1, dash="dot") | {"name": "tripped"})
        for links_out, name, colour, symbol in (
            (list(panel.failed), "failed", "ink", "x-thin"),
            (list(panel.opened), "switched off", "relief", "circle-open"),
        ):
            if links_out:
                size = 11 if len(links_out) <= 20 else 6
                marker = {"symbol": symbol, "size": size, "color": COLOURS[colour]}
                marker["line"] = {"color": COLOURS[colour], "width": size / 4}
                traces.append(self._lines(links_out, colour, 1.5, dash="dot"))
                traces.append(_points(self._middle[links_out], name=name, marker=marker))
        traces += self._nodes()
        if len(panel.failed_nodes):
            cross = {"symbol": "x-thin", "size": 16, "line": {"color": COLOURS["ink"], "width": 3}}
            traces.append(_points(self._xy[list(panel.failed_nodes)], name="failed", marker=cross))
        return [*traces, self._tips(panel, working)]

    def _land(self) -> list[Trace]:
        if (found := land(self._grid)) is None:
            return []
        gap = np.full((1, 2), np.nan)
        return [
            _points(
                np.vstack([part for line in lines for part in (line.round(3), gap)]),
                mode="lines",
                line={"color": COLOURS[colour], "width": 1},
            )
            for lines, colour in ((found.shores, "shore"), (found.borders + found.states, "border"))
            if lines
        ]

    def labels(self, panel: Panel) -> list[dict[str, Any]]:
        """Label every link of a tiny grid. Otherwise label the link in focus, the worst and the first failed links."""
        ids, out = self._grid.link_ids, [*panel.failed, *panel.opened]
        style = {"bgcolor": "rgba(255,255,255,0.85)", "font": {"size": 12, "color": COLOURS["ink"]}}
        if len(ids) <= _LABEL_EVERY_LINK_UP_TO:
            return [
                {"x": x, "y": y, "text": charts.text(self._value(panel, link)), "showarrow": False, **style}
                for link, (x, y) in enumerate(self._middle.tolist())
                if link not in out
            ] + self._injections()
        named = [link for link in (*self._focus[-1:], *self._worst(panel)) if link not in out]
        texts = {link: f"{ids[link]}: {self._value(panel, link)}" for link in named}
        texts |= {link: ids[link] for link in out[:_MOST_LABELS] if self._in_view[link]}
        # The size of the finished figure is not known here, so the labels are placed for a typical size.
        (left, right), (bottom, top) = self.ranges
        scale = _TYPICAL_PIXELS / max(right - left, top - bottom)
        pixels = (self._middle - [(left + right) / 2, (bottom + top) / 2]) * [scale, -scale] + _TYPICAL_PIXELS / 2
        notes = []
        for link, place in label_places(pixels, texts, out, np.full(2, _TYPICAL_PIXELS)).items():
            (x, y), (ax, ay) = self._middle[link].tolist(), (place - pixels[link]).round().tolist()
            text = charts.text(texts[link]) if link in out else f"<b>{charts.text(texts[link])}</b>"
            notes.append({"x": x, "y": y, "ax": ax, "ay": ay, "text": text, "arrowhead": 0, "arrowwidth": 0.8, **style})
        return notes

    def _injections(self) -> list[dict[str, Any]]:
        base, notes = base_case(self._grid), []
        for (x, y), value in zip(self._xy.tolist(), base.dispatch.injection.tolist(), strict=True):
            if abs(value) > base.tolerance:
                text = f"<b>{charts.text(amount(self._grid, value, signed=True))}</b>"
                beside = {"xanchor": "left", "yanchor": "bottom", "xshift": 7, "yshift": 7, "showarrow": False}
                font = {"size": 12, "color": COLOURS["source" if value > 0 else "sink"]}
                notes.append({"x": x, "y": y, "text": text, "font": font, **beside})
        return notes

    def _worst(self, panel: Panel) -> list[int]:
        colouring = panel.colouring
        size = colouring.values if colouring.values is not None else panel.flow
        if size is None:
            return []
        size = np.nan_to_num(np.abs(size) / (self._grid.limits if colouring.measure == "loading" else 1))
        size = np.where(self._in_view, size, 0)
        worst = ranked(size)[:_MOST_LABELS].tolist()
        return worst[:1] + [link for link in worst[1:] if colouring.bands[colouring.band[link]].telling]

    def _value(self, panel: Panel, link: int) -> str:
        if (values := panel.colouring.values) is not None:
            return number(float(np.nan_to_num(values[link])))
        if panel.flow is None:
            return ""
        if panel.colouring.measure == "loading":
            return level(self._grid, link, panel.flow[link], panel.unit)
        return amount(self._grid, abs(panel.flow[link]), unit=panel.unit)

    def _lines(self, links: Sequence[int] | np.ndarray, colour: str, width: float, dash: str = "solid") -> Trace:
        gaps = np.full((max(len(links), 1), 3, 2), np.nan)  # an empty band still needs a point, to stay in the legend
        if len(links):
            gaps[:, 0], gaps[:, 1] = self._start[links], self._end[links]
            # A wrapped link has a second stub, at its far end.
            stubs = np.asarray(links)[wrapped(self._grid)[links]]
            far = self._xy[self._grid.links.end[stubs]]
            gaps = np.vstack([gaps, np.stack([far, far - (self._end - self._start)[stubs], far * np.nan], axis=1)])
        return _points(gaps.reshape(-1, 2), mode="lines", line={"color": COLOURS[colour], "width": width, "dash": dash})

    def _arrows(self, panel: Panel, flow: Floats, working: np.ndarray) -> Trace:
        along = (self._end - self._start) * np.sign(flow)[:, None]
        long_enough = np.linalg.norm(along, axis=1) > self._span / 25
        links = np.flatnonzero(working & long_enough & self._in_view & (np.abs(flow) > base_case(self._grid).tolerance))
        bands = [panel.colouring.bands[k] for k in panel.colouring.band[links]]
        marker = {
            "symbol": "triangle-up",
            "angle": np.degrees(np.arctan2(*along[links].T)).round().tolist(),
            "size": [5 + 1.8 * line_width(band, self._n_in_view) for band in bands],
            "color": [COLOURS[band.colour] for band in bands],
            "opacity": 1,
            "line": {"width": 0},
        }
        aside = 0.27 if len(flow) <= _LABEL_EVERY_LINK_UP_TO else 0  # a tiny grid has its numbers in the middle
        return _points(self._middle[links] + aside * along[links], marker=marker)

    def _nodes(self) -> list[Trace]:
        """Draw sources as filled squares, sinks as filled circles and other nodes as hollow circles."""
        grid, base = self._grid, base_case(self._grid)
        if self._nodes_in_view.sum() > _MARK_NODES_UP_TO:
            return []
        injection, traces = base.dispatch.injection, []
        is_named = len(grid.nodes) <= _NAME_NODES_UP_TO and max(map(len, grid.node_ids)) <= 3
        is_tiny = len(grid.links) <= _LABEL_EVERY_LINK_UP_TO
        size = (22 if is_tiny else 15) if is_named else 2 + 6 * thinning(self._n_in_view)
        kinds = {"source": injection > base.tolerance, "sink": injection < -base.tolerance}
        for kind, chosen in {**kinds, "junction": ~(kinds["source"] | kinds["sink"])}.items():
            nodes, hollow = np.flatnonzero(chosen & self._nodes_in_view).tolist(), kind == "junction"
            marker: Trace = {"symbol": "square" if kind == "source" else "circle", "size": size, "color": COLOURS[kind]}
            marker["line"] = {"color": COLOURS["muted" if hollow else "surface"], "width": 1}
            names = [charts.text(grid.node_ids[node]) for node in nodes]
            amounts = [charts.text(amount(grid, injection[node], signed=True)) for node in nodes]
            traces.append(
                _points(
                    self._xy[nodes],
                    mode="markers+text" if is_named else "markers",
                    marker=marker,
                    text=names,
                    textfont={"size": 12 if is_tiny else 9, "color": COLOURS["ink" if hollow else "surface"]},
                    hoverinfo="text",
                    hovertext=[
                        f"{grid.words.node.capitalize()} {name}: {text}"
                        for name, text in zip(names, amounts, strict=True)
                    ],
                )
            )
        return traces

    def _tips(self, panel: Panel, working: np.ndarray) -> Trace:
        """Make the text that hovering shows. An unseen line, unlike markers, adds no element to the page per link."""
        grid, texts, is_loading = self._grid, [], panel.colouring.measure == "loading"
        for link, name in enumerate(grid.link_ids):
            text = self._value(panel, link) if working[link] else "out"
            if working[link] and is_loading and panel.flow is not None and np.isfinite(grid.ratings[link]):
                text = f"{amount(grid, abs(panel.flow[link]), unit=panel.unit)}, {text} of its rating"
            texts.append(charts.text(f"{name}: {text}"))
        return _points(self._middle, mode="lines", line={"width": 0}, hoverinfo="text", hovertext=texts)
