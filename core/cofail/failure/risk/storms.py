"""A storm: a circle, in which a line fails the more likely the longer it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.topology.layout import has_coordinates, positions

KM_PER_DEGREE = 6371.0 * math.pi / 180


@dataclass(frozen=True)
class Storm:
    x: float
    y: float
    radius: float
    probability: float
    """Of a line that crosses the whole circle through its centre."""

    @classmethod
    def of(cls, given: "str | Sequence[float] | Storm") -> "Storm":
        if isinstance(given, Storm):
            return given
        try:
            storm = cls(*map(float, given.split(",") if isinstance(given, str) else given))
            if not all(map(math.isfinite, vars(storm).values())):
                raise ValueError
        except (ValueError, TypeError):
            raise CofailError(f"A storm is four numbers, X,Y,RADIUS,P, and not '{shorten(str(given))}'.") from None
        if storm.radius <= 0:
            raise CofailError(f"The radius of a storm must be above 0, not {storm.radius:g}.")
        if not 0 <= storm.probability <= 1:
            raise CofailError(f"The probability of a storm must be from 0 to 1, not {storm.probability:g}.")
        return storm

    def chances(self, inside: Floats) -> Floats:
        return 1 - (1 - self.probability) ** inside

    def __str__(self) -> str:
        return ",".join(f"{value:.10g}" for value in vars(self).values())


def is_geographic(grid: Grid) -> bool:
    return grid.network.geographic and has_coordinates(grid)


def places(grid: Grid) -> Floats:
    """Give the coordinates of each node. A node that has none stands where the map draws it."""
    drawn = np.array(positions(grid))
    if not has_coordinates(grid):
        return drawn
    if is_geographic(grid):
        drawn[:, 1] = np.degrees(np.arctan(np.sinh(np.radians(drawn[:, 1]))))
    own = np.column_stack([grid.nodes.x, grid.nodes.y])
    return np.where(np.isfinite(own).all(axis=1, keepdims=True), own, drawn)


def under(grid: Grid, storm: Storm) -> Floats:
    """Give the probability with which each link fails."""
    return storm.chances(shares_inside(grid, storm))


def shares_inside(grid: Grid, storm: Storm) -> Floats:
    """Give the length of each line in the storm, as a share of the diameter. A line runs straight between its nodes."""
    xy = places(grid) - [storm.x, storm.y]
    if is_geographic(grid):
        xy *= KM_PER_DEGREE * np.array([math.cos(math.radians(storm.y)), 1])
    start, end = xy[grid.links.start], xy[grid.links.end]
    stub = np.where(grid.network.wraps & (np.abs(end - start) > 1.5), np.sign(start - end) / 2, 0)
    wraps = stub.any(axis=1, keepdims=True)  # such a link of a torus is a stub at each end
    inside = _inside(start, np.where(wraps, start + stub, end), storm.radius) + _inside(end, end - stub, storm.radius)
    inside[np.array(grid.links.kinds) == "transformer"] = 0
    return inside / (2 * storm.radius)


def _inside(start: Floats, end: Floats, radius: float) -> Floats:
    """Measure the part of each straight line that lies in a circle around the origin."""
    length = np.linalg.norm(end - start, axis=1)
    nearest = -((end - start) * start).sum(axis=1) / np.maximum(length, 1e-300)
    half = np.sqrt(np.maximum(radius**2 - (start**2).sum(axis=1) + nearest**2, 0))
    inside = np.clip(nearest + half, 0, length) - np.clip(nearest - half, 0, length)
    return np.where(inside > 1e-7 * radius, inside, 0)


def typical_storm(grid: Grid, links: Sequence[int] = ()) -> Storm:
    """Give a storm over about ten lines: around these links, or else in the middle of the grid."""
    xy, ends = places(grid), np.array([grid.links.start, grid.links.end])
    is_line = np.array(grid.links.kinds) != "transformer"
    middles = xy[ends[:, is_line] if is_line.any() else ends].mean(axis=0)
    if not len(middles):
        raise CofailError(f"{grid.name} has no line that a storm could hit.")
    usual = middles[np.linalg.norm(middles - np.median(middles, axis=0), axis=1).argmin()]
    x, y = xy[ends[:, list(links)]].mean(axis=(0, 1)) if len(links) else usual
    scale = KM_PER_DEGREE * np.array([math.cos(math.radians(y)), 1]) if is_geographic(grid) else 1
    distances = np.sort(np.linalg.norm((middles - [x, y]) * scale, axis=1))
    radius = distances[min(7 + len(distances) // 100, len(distances) // 2)] or np.ptp(xy * scale, axis=0).max() / 4 or 1
    digits = 2 - math.floor(math.log10(radius / np.max(scale)))
    return Storm(round(float(x), digits), round(float(y), digits), float(f"{radius:.2g}"), 0.3)
