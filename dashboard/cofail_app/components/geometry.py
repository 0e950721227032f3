"""What the browser needs to know of a grid, whatever has failed."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cofail.io.native import checksum
from cofail.model.grid import Grid, per_grid
from cofail.output.maps.geometry import lanes, wrapped
from cofail.powerflow.dc.base import base_case
from cofail.topology.layout import positions


def pack(values: ArrayLike, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()


@per_grid
def geometry(grid: Grid) -> dict[str, Any]:
    xy, base = positions(grid), base_case(grid)
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    origin = centre if np.abs(centre).max() > 1000 else 0  # far coordinates lose digits as float32
    schematic = np.isnan(grid.nodes.x).all()
    return {
        "key": checksum(grid),
        "name": grid.name,
        "words": asdict(grid.words),
        "nodes": grid.node_ids,
        "names": grid.nodes.names if any(grid.nodes.names) else None,
        "links": grid.link_ids,
        "x": pack((xy - origin)[:, 0]),
        "y": pack((xy - origin)[:, 1]),
        "spacing": float(np.quantile(KDTree(xy).query(xy, k=[2])[0], 0.2)) if len(xy) > 1 else 1.0,
        "stretch": bool(schematic),
        "injection": pack(base.dispatch.injection),
        "start": pack(grid.links.start, "<i4"),
        "end": pack(grid.links.end, "<i4"),
        "lane": pack(lanes(grid)),
        "wrapped": pack(wrapped(grid), "u1"),
        "rating": pack(grid.ratings),
        "base": pack(base.flow),
        "noise": base.tolerance,
    }
