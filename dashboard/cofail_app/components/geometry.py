"""What the browser needs to know of a grid, whatever has failed."""

import base64
import json
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cofail.frontend.grids import Grid, checksum, has_coordinates, per_grid, positions
from cofail.frontend.studies import Floats, Model, base_case
from cofail.frontend.views import CREDIT, land, lanes, levels, units, wrapped


def pack(values: ArrayLike, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()


def geometry_key(grid: Grid, model: Model | None) -> str:
    return checksum(grid) + (model.key if model else "")


def geometry(grid: Grid, model: Model | None = None) -> dict[str, Any]:
    shape = _geometry(grid)
    if model is None:
        return shape
    words = shape["words"] | {"unit": model.unit}
    return shape | {"key": geometry_key(grid, model), "base": pack(model.base.flow), "words": words}


def origin_of(grid: Grid) -> Floats:
    """Give the point that the browser's plane has as its origin. Far coordinates would lose digits as float32."""
    centre = (positions(grid).min(axis=0) + positions(grid).max(axis=0)) / 2
    return centre * (np.abs(centre).max() > 1000)


@per_grid
def _geometry(grid: Grid) -> dict[str, Any]:
    xy, base, words = positions(grid), base_case(grid), grid.words
    return {
        "key": checksum(grid),
        "name": grid.name,
        "words": asdict(words)
        | {name: getattr(words, name) for name in ("link", "links", "node", "nodes", "is_power")}
        | {"load_unit": words.unit},
        "nodes": grid.node_ids,
        "names": grid.nodes.names if any(grid.nodes.names) else None,
        "links": grid.link_ids,
        **places(xy - origin_of(grid)),
        "stretch": not has_coordinates(grid),
        "injection": pack(base.dispatch.injection),
        "start": pack(grid.links.start, "<i4"),
        "end": pack(grid.links.end, "<i4"),
        "lane": pack(lanes(grid)),
        "wrapped": pack(wrapped(grid), "u1"),
        "transformer": pack([kind == "transformer" for kind in grid.links.kinds], "u1"),
        "rating": pack(grid.ratings),
        "base": pack(base.flow),
        "noise": base.tolerance,
        "units": _units(grid),
        "levels": _levels(grid),
        "land": _land(grid),
    }


def places(xy: Floats) -> dict[str, Any]:
    spacing = float(np.quantile(KDTree(xy).query(xy, k=[2])[0], 0.2)) if len(xy) > 1 else 1.0
    return {"x": pack(xy[:, 0]), "y": pack(xy[:, 1]), "spacing": spacing}


def _units(grid: Grid) -> dict[str, Any]:
    """The lists stay JSON until the browser needs them, since a large grid has many thousands of units."""
    found = list(units(grid))
    return {
        "names": json.dumps([unit.member.name for unit in found], separators=(",", ":")),
        "sizes": json.dumps([unit.size for unit in found], separators=(",", ":")),
        "node": pack([unit.node for unit in found], "<i4"),
    }


def _levels(grid: Grid) -> dict[str, Any] | None:
    if (found := levels(grid)) is None:
        return None
    of = {"ofNode": pack(found.of_node, "u1"), "ofLink": pack(found.of_link, "u1")}
    return {"labels": found.labels, "keys": found.keys, **of}


def _land(grid: Grid) -> dict[str, Any] | None:
    if (found := land(grid)) is None:
        return None
    return {"credit": CREDIT, **{name: list(map(pack, lines)) for name, lines in vars(found).items()}}
