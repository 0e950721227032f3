"""Convert the coasts and borders that lie under a geographic grid.

    npm pack world-atlas@2.0.2 us-atlas@3.0.1
    python scripts/convert_land.py world-atlas-2.0.2.tgz us-atlas-3.0.1.tgz

Each line is written as hundredths of a degree: its first point, and then the step to each next point.
"""

import gzip
import json
import sys
import tarfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

TARGET = Path(__file__).resolve().parents[1] / "core/cofail/output/maps/data/land.json.gz"
_ANTARCTIC = -60


def topology_in(package: str, name: str) -> dict[str, Any]:
    with tarfile.open(package) as archive:
        file = archive.extractfile(f"package/{name}")
        assert file
        return json.load(file)


def arcs_of(topology: dict[str, Any]) -> list[np.ndarray]:
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    return [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]


def rings_of(shape: dict[str, Any]) -> Iterator[list[int]]:
    for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
        yield from polygon


def shores(topology: dict[str, Any]) -> Iterator[np.ndarray]:
    arcs = arcs_of(topology)
    for shape in topology["objects"]["land"]["geometries"]:
        for ring in rings_of(shape):
            points = np.vstack([arcs[k] if k >= 0 else arcs[~k][::-1] for k in ring])
            # A ring that crosses the date line would otherwise jump across the whole map.
            points[:, 0] = np.unwrap(points[:, 0], period=360)
            points[:, 0] -= 360 * np.round(points[:, 0].mean() / 360)
            if points[:, 1].max() > _ANTARCTIC:
                yield points


def borders(topology: dict[str, Any], name: str) -> list[np.ndarray]:
    """Find the arcs that two shapes share."""
    shapes = topology["objects"][name]["geometries"]
    uses = Counter(k for shape in shapes for k in {max(k, ~k) for ring in rings_of(shape) for k in ring})
    return [arc for k, arc in enumerate(arcs_of(topology)) if uses[k] > 1]


def steps(points: np.ndarray) -> list[int]:
    moves = np.diff(np.round(100 * points).astype(int), axis=0, prepend=0)
    return moves[moves.any(axis=1)].ravel().tolist()


def main(world_atlas: str, us_atlas: str) -> None:
    world, states = topology_in(world_atlas, "countries-50m.json"), topology_in(us_atlas, "states-10m.json")
    lines = {"shores": shores(world), "borders": borders(world, "countries"), "states": borders(states, "states")}
    data = {name: [steps(points) for points in found] for name, found in lines.items()}
    TARGET.write_bytes(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), mtime=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
