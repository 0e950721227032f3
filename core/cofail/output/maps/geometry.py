"""Where a map draws each link."""

from collections.abc import Mapping, Sequence

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.model.grid import Grid
from cofail.output.maps.panel import Band
from cofail.topology.layout import positions

NODES_IN_VIEW = 120
"""A still map of a larger grid shows only the surroundings of the links that it is about."""


def lanes(grid: Grid) -> Floats:
    """Give each link's offset to the left of the straight line, in lanes. It is 0 unless the link has parallels."""
    start, end = grid.links.start, grid.links.end
    pair = np.minimum(start, end) * len(grid.nodes) + np.maximum(start, end)
    order = np.argsort(pair, kind="stable")
    first, stop = (np.searchsorted(pair[order], pair[order], side) for side in ("left", "right"))
    lane = np.empty(len(pair))
    lane[order] = np.arange(len(pair)) - (first + stop - 1) / 2
    return np.where(start < end, lane, -lane)


def wrapped(grid: Grid) -> Bools:
    """Find the links of a torus that leave the map at one side and come back at the other."""
    xy = positions(grid)
    return grid.network.wraps & (np.abs(xy[grid.links.start] - xy[grid.links.end]).max(axis=1, initial=0) > 1.5)


def segments(grid: Grid, xy: Floats, lane_width: float, stub_length: float) -> tuple[Floats, Floats]:
    """Give each link's two ends, for nodes at `xy`. Parallel links run side by side, and a wrapped link is a stub."""
    start, end = xy[grid.links.start], xy[grid.links.end]
    along = (end - start) / np.maximum(np.linalg.norm(end - start, axis=1, keepdims=True), 1e-12)
    aside = lane_width * lanes(grid)[:, None] * along[:, ::-1] * [1, -1]
    start, end, stub = start + aside, end + aside, wrapped(grid)
    end[stub] = start[stub] - stub_length * along[stub]
    return start, end


def window(grid: Grid, xy: Floats, focus: Sequence[int]) -> tuple[Floats, Floats]:
    """Give the lowest and the highest corner of the part to show: the whole grid, or the surroundings of `focus`."""
    if len(focus) and len(xy) > NODES_IN_VIEW:
        ends = xy[np.concatenate([grid.links.start[list(focus)], grid.links.end[list(focus)]])]
        centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
        nearest = np.argsort(np.linalg.norm(xy - centre, axis=1))[: NODES_IN_VIEW // 10]
        xy = np.vstack([centre + 1.3 * (ends - centre), xy[nearest]])
    return xy.min(axis=0), xy.max(axis=0)


def label_places(
    points: Floats, labels: Mapping[int, str], marked: Sequence[int], size: np.ndarray
) -> dict[int, tuple[float, float]]:
    """Put each link's label at the nearest free place above or below the link's point, in a picture of this size.

    Everything is in pixels. No label covers the point of a `marked` link. A label that finds no place is left out.
    """
    taken, places = [(x, y, 8.0) for x, y in points[list(marked)].tolist()], {}
    for link, label in labels.items():
        half = min(3.6 * len(label) + 3, size[0] / 2)
        for rise in (-20, 20, -38, 38, -56, 56, -74, 74):
            x, y = np.clip(points[link] + np.array([0, rise]), [half, 10], size - [half, 10]).tolist()
            if all(abs(x - u) > half + width or abs(y - v) > 16 for u, v, width in taken):
                taken.append((x, y, half))
                places[link] = x, y
                break
    return places


def line_width(band: Band, n_links_in_view: int) -> float:
    """Give the width of a band's links in pixels. The more links are in view, the thinner they are drawn."""
    return band.width * max(thinning(n_links_in_view), 0.7 if band.telling else 0)


def thinning(n_links_in_view: int) -> float:
    return float(np.clip(np.sqrt(60 / max(n_links_in_view, 1)), 0.15, 0.8))
