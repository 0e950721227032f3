"""The coasts and borders around a grid that has longitudes and latitudes."""

import gzip
import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Grid, per_network
from cofail.topology.layout import has_coordinates, mercator, positions

CREDIT = "Coasts and borders: Natural Earth"

_LEAST_SPAN = 0.5
"""In degrees. The lines are good to a few kilometres, so they would mislead under a smaller grid."""
_MARGIN = 2.0
"""How far the land reaches beyond the grid, as a multiple of the grid's extent."""


@dataclass(frozen=True, eq=False)
class Land:
    """Lines in the plane of `positions`. A shore is a closed ring, with land inside an odd number of rings."""

    shores: list[Floats]
    borders: list[Floats]
    states: list[Floats]


@per_network
def land(grid: Grid) -> Land | None:
    if not (grid.network.geographic and has_coordinates(grid)):
        return None
    xy = positions(grid)
    if (span := float(np.ptp(xy, axis=0).max())) < _LEAST_SPAN:
        return None
    low, high = xy.min(axis=0) - _MARGIN * span, xy.max(axis=0) + _MARGIN * span
    found = {name: _within(lines, low, high, span / 1500) for name, lines in _world().items()}
    return Land(**found) if found["shores"] else None


@cache
def _world() -> dict[str, list[Floats]]:
    packed = resources.files("cofail.output.maps").joinpath("data", "land.json.gz").read_bytes()

    def line(steps: list[int]) -> Floats:
        longitude, latitude = np.cumsum(np.reshape(steps, (-1, 2)), axis=0).T / 100
        return np.column_stack([longitude, mercator(latitude)])

    return {name: list(map(line, lines)) for name, lines in json.loads(gzip.decompress(packed)).items()}


def _within(lines: list[Floats], low: Floats, high: Floats, least_step: float) -> list[Floats]:
    """Press each line into the box, which keeps what a ring encloses there, and drop the points that add nothing."""
    kept = []
    for line in lines:
        if (line.max(axis=0) < low).any() or (line.min(axis=0) > high).any():
            continue
        points = np.clip(line, low, high)
        points = points[np.diff(np.round(points / least_step), axis=0, prepend=np.nan).any(axis=1)]
        before, middle, after = points[:-2], points[1:-1], points[2:]
        along_edge = ((middle == low) | (middle == high)) & (middle == before) & (middle == after)
        if len(points) > 1:
            kept.append(np.vstack([points[0], middle[~along_edge.any(axis=1)], points[-1]]))
    return kept
