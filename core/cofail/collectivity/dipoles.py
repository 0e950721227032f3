"""On a large square lattice each failed link acts as a dipole in a two-dimensional conductor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.failure.api import Failure, fail
from cofail.grids.lattices import Lattice
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.result import details
from cofail.topology.structure import topology


@dataclass(frozen=True, eq=False)
class PotentialField:
    """The change of potential ψ, as [y, x]. A constant is free: it is chosen to match the dipoles nearby."""

    exact: Floats
    dipoles: Floats
    """Σ m·(r − r_k) / (2π |r − r_k|²), with the exact dipole strengths."""
    distance: Floats
    """To the middle of the nearest failed link."""

    @property
    def difference(self) -> Floats:
        return self.exact - self.dipoles

    def decay(self) -> tuple[Floats, dict[str, Floats]]:
        """The mean distance of each ring of nodes one spacing wide, and the root mean square of each field on it."""
        inside = self.distance < max(self.distance.shape) / 2  # beyond that, a ring is only its corners
        ring = np.unique(np.floor(self.distance[inside]), return_inverse=True)[1]
        size = np.bincount(ring)
        fields = {"exact": self.exact, "dipoles": self.dipoles, "difference": self.difference}
        means = {name: np.sqrt(np.bincount(ring, values[inside] ** 2) / size) for name, values in fields.items()}
        return np.bincount(ring, self.distance[inside]) / size, means


@dataclass(frozen=True, eq=False)
class Separation:
    """Two failures, moved apart."""

    distance: Floats
    collective: Floats
    """The largest |exact − naive| on a surviving link."""
    lambda_: Floats

    @property
    def scatter(self) -> float:
        """The factor by which a typical point lies off the best 1/d² curve."""
        return float(np.exp(np.log(self.collective * self.distance**2).std()))

    @property
    def follows_inverse_square(self) -> bool:
        """A fitted power alone would pass a zigzag, so the points must also lie near the curve."""
        return abs(slope(self.distance, self.collective) + 2) < 0.5 and self.scatter < 1.7


def _wrapped(spec: Lattice, offset: Floats) -> Floats:
    """On a torus, the offset to the nearest image."""
    size = np.array([spec.width, spec.height])
    return offset - size * np.round(offset / size) if spec.periodic else offset


def geometry(spec: Lattice, grid: Grid, links: Ints) -> tuple[Floats, Floats]:
    """Each link's middle (x, y), and the unit vector from its end to its start."""
    start, end = (np.column_stack(np.divmod(n[links], spec.width)[::-1]) for n in (grid.links.start, grid.links.end))
    along = _wrapped(spec, (start - end).astype(float))
    return end + along / 2, along


def field(spec: Lattice, result: Failure) -> PotentialField | None:
    """None with nothing failed, and where the failures cut the lattice: a dipole's strength is then unbounded."""
    if not result.failed or result.dipoles is None:
        return None
    nodes = np.stack(np.meshgrid(np.arange(spec.width), np.arange(spec.height)), axis=-1)
    total, nearest = np.zeros(nodes.shape[:2]), np.full(nodes.shape[:2], np.inf)
    for middle, along, strength in zip(
        *geometry(spec, result.grid, np.array(details(result).links)), result.dipoles, strict=True
    ):
        offset = _wrapped(spec, nodes - middle)
        squared = (offset**2).sum(axis=-1)
        total += strength * (offset @ along) / (2 * np.pi * squared)
        nearest = np.minimum(nearest, squared)
    exact = (result.potentials - result.base_potentials).reshape(total.shape)
    return PotentialField(exact - np.median((exact - total)[nearest < 6**2]), total, np.sqrt(nearest))


def pair_apart(spec: Lattice, grid: Grid, rows: int) -> list[int]:
    """Find two links along the flow, this many rows apart in one column, as near the middle as links are left.

    The pair does not split the lattice. On a lattice so thin that no such pair is left, the list is empty.
    """
    middle, along = geometry(spec, grid, np.arange(len(grid.links)))
    label, flow = topology(grid).label, np.abs(base_case(grid).flow)
    usable = np.flatnonzero((along[:, 1] == 0) & (label != 0) & (flow > base_case(grid).tolerance))
    at = {(x % spec.width, y): link for link, (x, y) in zip(usable.tolist(), middle[usable].tolist(), strict=True)}
    column, top = (spec.width // 4 if spec.periodic else (spec.width - 2) // 2) + 0.5, (spec.height - rows) // 2
    for x, y in sorted(at, key=lambda place: math.dist(place, (column, top))):
        other = at.get((x, (y + rows) % spec.height if spec.periodic else y + rows))
        if other is not None and label[other] != label[at[x, y]]:
            return [at[x, y], other]
    return []


def collective_term(result: Failure) -> float:
    """Find the largest error of the naive sum. Rounding noise counts as none."""
    error = float(np.abs(result.exact - result.naive).max())
    return error if error > 1e-3 * base_case(result.grid).tolerance else 0.0


def slope(x: Floats, y: Floats) -> float:
    """Fit the power of x that y follows."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def separation(spec: Lattice, grid: Grid, rows: Sequence[int]) -> Separation:
    found = []
    for apart in rows:
        result = fail(grid, [grid.link_ids[link] for link in pair_apart(spec, grid, apart)])
        if result.pair and collective_term(result):
            found.append((apart, collective_term(result), result.pair.lambda_))
    return Separation(*np.array(found, dtype=float).reshape(-1, 3).T)
