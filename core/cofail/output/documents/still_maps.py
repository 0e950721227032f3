"""Maps for the report, which has no script. The template `parts.html` writes them as SVG."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Grid
from cofail.output.maps.geometry import NODES_IN_VIEW, label_places, line_width, segments, thinning, window
from cofail.output.maps.land import land
from cofail.output.maps.panel import Colouring, Panel
from cofail.topology.layout import positions

_SIZE = np.array([480, 360])
_PAD = 26
_CROSS = "m-5-5l10 10m0-10l-10 10"


@dataclass(frozen=True)
class Stroke:
    path: str
    colour: str
    width: float
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class StillMap:
    title: str
    colouring: Colouring
    size: list[int]
    strokes: list[Stroke]
    labels: list[tuple[int, int, str]]


def still_map(grid: Grid, panel: Panel, labels: Mapping[int, str], focus: Sequence[int] = ()) -> StillMap:
    """Draw a panel, with a label on some links. A large grid is cut to the surroundings of the links in `focus`."""
    project, failed = _projection(grid, focus), list(panel.failed)
    xy = project(positions(grid))
    start, end = segments(grid, xy, lane_width=6, stub_length=14)
    seen = np.asarray(((np.maximum(start, end) >= 0) & (np.minimum(start, end) <= _SIZE)).all(axis=1))
    n_seen, lines, middle = int(seen.sum()), np.hstack([start, end]), (start + end) / 2
    seen[failed] = False
    strokes = _land(grid, project) + [
        Stroke(_lines(lines[seen & (panel.colouring.band == k)]), band.colour, line_width(band, n_seen))
        for k, band in enumerate(panel.colouring.bands)
    ]
    nodes = xy[_inside(xy)]
    if len(nodes) <= 4 * NODES_IN_VIEW:
        strokes.append(Stroke(_marks(nodes, "h0"), "soft-ink", 2 + 4 * thinning(n_seen)))
    if failed:
        strokes.append(Stroke(_lines(lines[failed]), "ink", 1.5, dashed=True))
        strokes.append(Stroke(_marks(middle[failed], _CROSS), "ink", 2.4))
    strokes.append(Stroke(_marks(xy[list(panel.failed_nodes)], _CROSS), "ink", 2.4))
    wanted = {link: text for link, text in labels.items() if _inside(middle[link])}
    places = label_places(middle, wanted, failed, _SIZE)
    strokes.append(Stroke(_lines(np.array([[*middle[link], *place] for link, place in places.items()])), "ink", 0.6))
    texts = [(round(x), round(y + 4), wanted[link]) for link, (x, y) in places.items()]
    return StillMap(panel.title, panel.colouring, _SIZE.tolist(), [line for line in strokes if line.path], texts)


def _lines(ends: Floats) -> str:
    return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*row) for row in ends.tolist())


def _marks(points: Floats, shape: str) -> str:
    return "".join(f"M{x:.0f} {y:.0f}{shape}" for x, y in points.tolist())


def _inside(points: Floats) -> np.ndarray:
    return np.asarray(((points >= 0) & (points <= _SIZE)).all(axis=-1))


def _projection(grid: Grid, focus: Sequence[int]) -> Callable[[Floats], Floats]:
    low, high = window(grid, positions(grid), focus)
    scale = ((_SIZE - 2 * _PAD) / np.maximum(high - low, 1e-12)).min()
    return lambda xy: (xy - (low + high) / 2) * [scale, -scale] + _SIZE / 2


def _land(grid: Grid, project: Callable[[Floats], Floats]) -> list[Stroke]:
    def path(lines: list[Floats]) -> str:
        steps = np.vstack(
            [np.empty((0, 4)), *(np.hstack([line[:-1], line[1:]]) for line in map(project, lines))]
        ).round()
        is_seen = _inside(steps[:, :2]) | _inside(steps[:, 2:])
        return _lines(steps[is_seen & (steps[:, :2] != steps[:, 2:]).any(axis=1)])

    found = land(grid)
    return (
        [Stroke(path(found.shores), "shore", 1), Stroke(path(found.borders + found.states), "border", 0.8)]
        if found
        else []
    )
