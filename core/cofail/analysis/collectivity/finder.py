"""Search all pairs that leave the grid whole for Braess cases and sign inversions.

Cheap bounds clear most pairs. Each bound is a proof, so the result is that of solving every pair.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.analysis.collectivity.panels import LodfColumns, columns_held, meshed, panel, tiles
from cofail.analysis.effects import LEAST_GAIN, meshed_weights
from cofail.analysis.progress import Progress
from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.factors import blocks
from cofail.powerflow.dc.outage import state_after
from cofail.topology.structure import topology

_WATCHED = 48


@dataclass(frozen=True, eq=False)
class _Tile:
    """Pairs (a[i], b[j]), whose flows are base + L[:,o]·moved_o + L[:,k]·moved_k."""

    a: LodfColumns
    b: LodfColumns
    moved_o: Floats
    moved_k: Floats

    def flows(self, base: Floats, i: Ints, j: Ints) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """A few pairs at a time: which, their two columns, and their exact flows on the meshed links."""
        step = max(2**15 // len(base), 1)
        for first in range(0, len(i), step):
            part = slice(first, first + step)
            from_o, from_k = self.a.factors[i[part]], self.b.factors[j[part]]
            exact = from_o * self.moved_o[i[part], j[part], None]
            exact += from_k * self.moved_k[i[part], j[part], None]
            exact += base
            yield part, from_o, from_k, exact


class _Braess:
    def __init__(self, grid: Grid, least: float) -> None:
        self.least = max(least, LEAST_GAIN)
        self.base, self.weight = base_case(grid).flow[meshed(grid)], meshed_weights(grid)[meshed(grid)]
        self.noise = 1e-3 * base_case(grid).tolerance * self.weight.max()
        loading = np.abs(self.base) * self.weight
        order = np.argsort(-loading, kind="stable")
        self.watched, others = order[:_WATCHED], order[_WATCHED:]
        # No link outside the watched ones passes `level` while reach_o·|moved_o| + reach_k·|moved_k| ≤ 1.
        self.level = (loading.max() + loading[others].max(initial=0)) / 2
        self.per_margin = np.zeros(len(loading))
        self.per_margin[others] = self.weight[others] / np.maximum(self.level - loading[others], 1e-100)
        self.peak, self.reach, self.top = np.zeros(len(order)), np.zeros(len(order)), np.zeros_like(order)

    def learn(self, side: LodfColumns) -> None:
        loading = np.abs(self.base + side.factors * self.base[side.rows, None]) * self.weight
        peak = loading.max(axis=1)
        self.top[side.rows], self.peak[side.rows] = loading.argmax(axis=1), np.where(peak > self.noise, peak, 0)
        self.reach[side.rows] = (np.abs(side.factors) * self.per_margin).max(axis=1)

    def cases(self, tile: _Tile, wanted: Bools) -> tuple[Ints, Ints, Floats]:
        a, b, base, weight = tile.a, tile.b, self.base, self.weight
        lowest = np.minimum(self.peak[a.rows, None], self.peak[b.rows])
        needed = lowest * (1 - self.least)
        # The link that peaks with one of the two failed has to be relieved by the other.
        for side, other, moved, moved_other, turn in (
            (a, b, tile.moved_o, tile.moved_k, lambda x: x),
            (b, a, tile.moved_k, tile.moved_o, np.transpose),
        ):
            top = self.top[side.rows]
            own = side.factors[np.arange(len(top)), top]
            flow = base[top, None] + own[:, None] * turn(moved) + other.factors[:, top].T * turn(moved_other)
            wanted = wanted & turn(np.abs(flow) * weight[top, None] < turn(needed))
        i, j = np.nonzero(wanted)
        moved_o, moved_k, watched = tile.moved_o[i, j], tile.moved_k[i, j], self.watched
        flow = a.factors[:, watched][i] * moved_o[:, None] + b.factors[:, watched][j] * moved_k[:, None]
        peak = (np.abs(flow + base[watched]) * weight[watched]).max(axis=1)
        bounded = self.reach[a.rows[i]] * np.abs(moved_o) + self.reach[b.rows[j]] * np.abs(moved_k) <= 1
        unsure = np.flatnonzero((peak < needed[i, j]) & ~(bounded & (peak >= self.level)))
        for part, _, _, exact in tile.flows(base, i[unsure], j[unsure]):
            exact *= weight
            peak[unsure[part]] = np.abs(exact, out=exact).max(axis=1)
        return i, j, 1 - peak / lowest[i, j]

    def size(self, o: int, k: int, from_o: Floats, from_k: Floats, exact: Floats) -> float:
        lowest = min(self.peak[o], self.peak[k])
        return 1 - float((np.abs(exact) * self.weight).max()) / lowest if lowest else 0.0


class _Inversion:
    def __init__(self, grid: Grid, least: float) -> None:
        self.least = max(least, base_case(grid).tolerance)
        self.base = base_case(grid).flow[meshed(grid)]
        self.largest = np.zeros(len(self.base))

    def learn(self, side: LodfColumns) -> None:
        others = np.abs(side.factors)
        others[np.arange(len(others)), side.rows] = 0
        self.largest[side.rows] = others.max(axis=1)

    def cases(self, tile: _Tile, wanted: Bools) -> tuple[Ints, Ints, Floats]:
        """Where both single changes have one sign, only a moved flow that has turned round pulls the other way."""
        o, k = tile.a.rows, tile.b.rows
        flow_o, flow_k, largest_o, largest_k = self.base[o, None], self.base[k], self.largest[o, None], self.largest[k]
        against = largest_o * np.maximum(-tile.moved_o * np.sign(flow_o), 0)
        against += largest_k * np.maximum(-tile.moved_k * np.sign(flow_k), 0)
        felt = (largest_o * np.abs(flow_o) > self.least) & (largest_k * np.abs(flow_k) > self.least)
        i, j = np.nonzero(wanted & felt & (against > self.least))
        size = np.empty(len(i))
        for part, from_o, from_k, exact in tile.flows(self.base, i, j):
            size[part] = self._sizes(o[i[part]], k[j[part]], from_o, from_k, exact)
        return i, j, size

    def size(self, o: int, k: int, from_o: Floats, from_k: Floats, exact: Floats) -> float:
        return float(self._sizes(np.array([o]), np.array([k]), from_o[None], from_k[None], exact[None])[0])

    def _sizes(self, o: Ints, k: Ints, from_o: Floats, from_k: Floats, exact: Floats) -> Floats:
        change = exact - self.base
        against = -np.sign(change)
        size = np.minimum(from_o * self.base[o, None] * against, from_k * self.base[k, None] * against)
        np.minimum(size, np.abs(change), out=size)
        size[np.arange(len(o)), o] = size[np.arange(len(o)), k] = 0
        return size.max(axis=1)


KINDS: dict[str, type[_Braess | _Inversion]] = {"braess": _Braess, "inversion": _Inversion}


def search(
    grid: Grid, kind: str, least: float, top: int, memory: int | None = None, progress: Progress | None = None
) -> tuple[int, Ints]:
    """The number of pairs above `least`, and a row (o, k) for each of the `top` largest."""
    links, n_found, best = meshed(grid), 0, np.zeros((0, 3))
    if len(links) < 2 or not base_case(grid).flow.any():
        return 0, np.zeros((0, 2), dtype=np.intp)
    effect, done = KINDS[kind](grid, least), 0
    for run in blocks(grid, links):
        effect.learn(panel(grid, run))
        if progress:
            progress(0.1 * np.searchsorted(links, run[-1]) / len(links), "Single outages")
    for a, b, wanted in tiles(grid, links, len(links), columns_held(grid, memory)):
        for i, j, size in _in_tile(grid, effect, a, b, wanted):
            found = np.column_stack([size, a.links[i], b.links[j]])[size > effect.least]
            n_found, best = n_found + len(found), np.vstack([best, found])
        if len(best) > 2 * top + 10_000:
            best = _largest(best, top)
        done += int(np.count_nonzero(wanted))
        if progress:
            progress(0.1 + 0.9 * done / (len(links) * (len(links) - 1) / 2), "Searching all pairs")
    return n_found, _largest(best, top)[:, 1:].astype(np.intp)


def _in_tile(
    grid: Grid, effect: _Braess | _Inversion, a: LodfColumns, b: LodfColumns, wanted: Bools
) -> Iterator[tuple[Ints, Ints, Floats]]:
    label, base = topology(grid).label, effect.base
    whole = wanted & (label[a.links, None] != label[b.links]) & a.sound[:, None] & b.sound
    ok, ko = b.factors[:, a.rows].T, a.factors[:, b.rows]
    gap = equations.determinant(ok, ko)
    weak = np.abs(gap) < WEAK
    gap[weak] = 1
    flow_o, flow_k = base[a.rows, None], base[b.rows]
    moved = equations.rerouted_flow(flow_o, flow_k, ok, gap), equations.rerouted_flow(flow_k, flow_o, ko, gap)
    yield effect.cases(_Tile(a, b, *moved), whole & ~weak)
    for i, j in np.argwhere(whole & weak).tolist():
        try:
            exact = state_after(grid, [a.links[i], b.links[j]]).flow[meshed(grid)]
        except SingularError:
            continue
        size = effect.size(a.rows[i], b.rows[j], a.factors[i], b.factors[j], exact)
        yield np.array([i]), np.array([j]), np.array([size])


def _largest(found: Floats, top: int) -> Floats:
    """Sizes that differ by rounding alone stand in file order."""
    return found[np.lexsort((found[:, 2], found[:, 1], -found[:, 0].astype(np.float32)))[:top]]
