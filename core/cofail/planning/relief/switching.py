"""Braess's paradox put to use: the further openings that lower the peak most.

A few rows of factors, those of the fullest links, give a lower bound on the peak after every opening at
once. Openings are then solved in the order of their bounds, until no bound can beat the list.
"""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.failure.effects import LEAST_GAIN
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.topology.structure import topology

SEEDS = 20
"""A second opening is tried after each of this many first ones."""

_FULLEST = 16


@dataclass(frozen=True, order=True)
class Opening:
    rank: tuple[float, int, tuple[int, ...]]
    """The rounded peak, the number of openings, and the links' positions in the grid."""
    peak: float

    @property
    def links(self) -> tuple[int, ...]:
        return self.rank[2]


class Switching:
    def __init__(self, grid: Grid, weights: Floats, floor: float, mesh: Mesh | None = None) -> None:
        """The peak is the largest |flow| × `weights`. `floor` is that of the bridges, which no opening changes."""
        self._mesh = mesh = Mesh(grid) if mesh is None else mesh
        self._weights, self._label, self._floor = weights[mesh.links], topology(grid).label[mesh.links], floor
        self._noise = 1e-5 * base_case(grid).tolerance * weights.max(initial=0)
        self.peak = float(self._peaks(mesh.flow[:, None])[0])

    def best(self, top: int, seeds: int | None = None) -> list[Opening]:
        """Those that lower the peak. Two openings count only where they do better than each alone."""
        if not len(self._mesh) or not top or self._floor >= self.peak * (1 - LEAST_GAIN):
            return []
        singles = self._search(None, max(top, seeds or SEEDS), np.inf)
        found = {single for single in singles if single.peak < self.peak * (1 - LEAST_GAIN)}
        for seed in singles[: seeds or SEEDS]:
            ceiling = min(seed.peak, self.peak) * (1 - LEAST_GAIN)
            if len(found) >= top:
                ceiling = min(ceiling, sorted(found)[top - 1].peak * (1 + 1e-8))
            known = {option.links for option in found}
            pairs = self._search(int(self._mesh.position[seed.links[0]]), top, ceiling)
            found |= {pair for pair in pairs if pair.links not in known}
        self._mesh.release()
        ranked = sorted(found)[:top]
        # One operation is easier than two, so the best single opening always has a place.
        if top > 1 and singles and singles[0] in found and singles[0] not in ranked:
            ranked[-1] = singles[0]
        return ranked

    def _peaks(self, flows: Floats, rows: Ints | slice = slice(None)) -> Floats:
        peaks = (np.abs(flows) * self._weights[rows, None]).max(axis=0, initial=self._floor)
        return np.where(peaks > self._noise, peaks, 0)

    def _search(self, first: int | None, top: int, ceiling: float) -> list[Opening]:
        """The best openings with a peak below `ceiling`, after the link at position `first`, if any."""
        mesh, everything = self._mesh, np.arange(len(self._mesh))
        lodf_lo, lodf_ol, allowed = np.zeros(len(mesh)), np.zeros(len(mesh)), mesh.solvable.copy()
        flow = mesh.flow
        if first is not None:
            lodf_lo, lodf_ol = mesh.columns(np.array([first]))[:, 0].copy(), mesh.rows(np.array([first]))[:, 0]
            flow = equations.single_outage(mesh.flow, lodf_lo, mesh.flow[first])
            allowed &= (self._label != self._label[first]) & (np.abs(equations.determinant(lodf_lo, lodf_ol)) > WEAK)
        moved = np.divide(flow, equations.determinant(lodf_lo, lodf_ol), out=np.zeros(len(mesh)), where=allowed)
        fullest = np.argsort(-np.abs(flow) * self._weights, kind="stable")[:_FULLEST]
        after = flow[fullest] + (mesh.rows(fullest) + lodf_ol[:, None] * lodf_lo[fullest]) * moved[:, None]
        bound = self._peaks(after.T, fullest)
        candidates = everything[allowed & (bound < ceiling)]
        found: list[Opening] = []
        for block in runs(candidates[np.lexsort((mesh.links[candidates], _rounded(bound[candidates])))], 32):
            if len(found) == top and self._opening(first, block[0], bound[block[0]]).rank > found[-1].rank:
                break
            columns = mesh.columns(block)
            peaks = self._peaks(flow[:, None] + (columns + lodf_lo[:, None] * lodf_ol[block]) * moved[block])
            wanted = peaks < ceiling
            if first is not None:
                wanted &= peaks < self._peaks(mesh.flow[:, None] + columns * mesh.flow[block]) * (1 - LEAST_GAIN)
            more = [self._opening(first, k, peak) for k, peak in zip(block[wanted], peaks[wanted], strict=True)]
            found = sorted(found + more)[:top]
        return found

    def _opening(self, first: int | None, second: Ints, peak: float) -> Opening:
        links = tuple(sorted(int(self._mesh.links[k]) for k in (first, second) if k is not None))
        return Opening((float(_rounded(peak)), len(links), links), float(peak))


def _rounded(peak: Floats | float) -> Floats:
    """Peaks that differ only by rounding are equal."""
    mantissa, exponent = np.frexp(peak)
    return np.ldexp(np.round(mantissa, 10), exponent)
