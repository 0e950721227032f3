"""ξ for batches of pairs (o, k).

With ok = L[o,k] and ko = L[k,o], the two columns of Ξ are ok·v and ko·w, where

    v = L[:,o] + ko·L[:,k]        w = L[:,k] + ok·L[:,o]

On the two failed links v and w are 0 and −(1 − ok·ko), which is all that separates the two sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.collectivity.lodf_columns import TILE, LodfColumns, lodf_columns, meshed, tiles
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.factors import blocks
from cofail.powerflow.dc.solver import solver
from cofail.topology.structure import topology

NOISE = 1e-12
"""An LODF below this is rounding noise around 0, as between the two diagonals of a balanced bridge circuit."""

_CANCELLED = 1e-5


@dataclass(frozen=True, eq=False)
class Batch:
    """Pairs that leave the grid whole. All four numbers are 0 for a pair whose links do not feel each other."""

    o: Ints
    k: Ints
    ok: Floats
    ko: Floats
    xi: Floats
    second_order: Floats
    n_singular: int
    n_visited: int


@dataclass(frozen=True, eq=False)
class _Picked:
    """The pairs of a tile that have a ξ, as positions `i` and `j` on its two sides."""

    i: Ints
    j: Ints
    at: Ints
    """The position in the flattened tile."""
    ok: Floats
    ko: Floats
    n_singular: int


def _pick(grid: Grid, first: Ints, second: Ints, wanted: Bools, sound: Bools | bool, ok: Floats, ko: Floats) -> _Picked:
    graph = topology(grid)
    whole = wanted & (graph.label[first][:, None] != graph.label[second])
    solvable = whole & sound & (np.abs(equations.determinant(ok, ko)) > equations.SINGULAR)
    one_block = graph.block[first][:, None] == graph.block[second]
    ok, ko = (factor * (one_block & (np.abs(factor) > NOISE)) for factor in (ok, ko))
    at = np.flatnonzero(solvable)
    i = np.repeat(np.arange(len(first)), solvable.sum(axis=1))
    n_singular = int(np.count_nonzero(whole)) - len(at)
    return _Picked(i, at - i * len(second), at, ok.take(at), ko.take(at), n_singular)


def from_columns(grid: Grid, a: LodfColumns, b: LodfColumns, wanted: Bools, norm: float, sum_failed: bool) -> Batch:
    sound = a.sound[:, None] & b.sound
    p = _pick(grid, a.links, b.links, wanted, sound, b.factors[:, a.rows].T, a.factors[:, b.rows])
    if norm == 2:
        # For one pair, waking the threads of BLAS would cost more than the product.
        is_single = len(a.links) == len(b.links) == 1
        gram = (np.einsum("il,jl->ij", a.factors, b.factors) if is_single else a.factors @ b.factors.T).take(p.at)
        xi, second_order, lost = _by_gram(p.ok, p.ko, a.squares[p.i], gram, b.squares[p.j], sum_failed)
    else:
        xi, lost = np.zeros(len(p.i)), np.flatnonzero((p.ok != 0) | (p.ko != 0))
        second_order = _second_order(a, b, p, norm, sum_failed)
    xi[lost] = _by_sum(a, b, p.i[lost], p.j[lost], p.ok[lost], p.ko[lost], norm, sum_failed)
    return Batch(a.links[p.i], b.links[p.j], p.ok, p.ko, xi, second_order, p.n_singular, int(np.count_nonzero(wanted)))


@dataclass(frozen=True, eq=False)
class Stream:
    """ξ₂ for all pairs, with no more than one block of columns in memory.

    L = (PTDF − 1) / own, so a block of the Gram matrix LᵀL costs one further solve, and reciprocity
    gives L[o,k] from L[k,o]. That needs a finite strength and a sound column for every link.
    """

    grid: Grid
    own: Floats
    """By link: 1 − PTDF[k,k]."""
    squares: Floats
    """By link: the diagonal of the Gram matrix, filled in as the blocks pass."""

    @staticmethod
    def suits(grid: Grid) -> bool:
        return not (solver(grid).is_tie[meshed(grid)].any() or topology(grid).ties.size)

    def batches(self, sum_failed: bool) -> Iterator[Batch]:
        """Each block is paired with the links before it, whose diagonal entries are known by then."""
        grid, flow, links = self.grid, solver(self.grid), meshed(self.grid)
        weak, done = np.zeros(len(grid.links), dtype=bool), 0
        for run in blocks(grid, links):
            _, columns = flow.responses(run)
            own = -columns[run, np.arange(len(run))]
            weak[run] = np.abs(own) < _CANCELLED
            self.own[run] = np.where(weak[run], 1, own)
            columns /= self.own[run]
            self.squares[run] = np.einsum("lk,lk->k", columns, columns)
            potential = flow.solve(flow.to_flow.T @ columns)[0]
            done += len(run)
            step = max(TILE // len(run), 1)
            for first in range(0, done, step):
                rows = links[first : min(first + step, done)]
                ok = columns[rows]
                gram = (potential[flow.start[rows]] - potential[flow.end[rows]] - ok) / self.own[rows, None]
                wanted = (rows[:, None] < run) & ~weak[rows, None] & ~weak[run]
                yield self._batch(rows, run, wanted, ok, gram, sum_failed)
        yield from _with_weak(grid, links[weak[links]], links[~weak[links]], sum_failed)

    def _batch(self, rows: Ints, run: Ints, wanted: Bools, ok: Floats, gram: Floats, sum_failed: bool) -> Batch:
        grid, strength = self.grid, self.grid.links.strength
        ko = ok * (strength[run] * self.own[run]) / (strength[rows] * self.own[rows])[:, None]
        p = _pick(grid, rows, run, wanted, True, ok, ko)
        o, k = rows[p.i], run[p.j]
        xi, second_order, lost = _by_gram(p.ok, p.ko, self.squares[o], gram.take(p.at), self.squares[k], sum_failed)
        if len(lost):
            (first, i), (second, j) = (np.unique(side[lost], return_inverse=True) for side in (o, k))
            a, b = lodf_columns(grid, first), lodf_columns(grid, second)
            ok, ko = b.factors[j, a.rows[i]], a.factors[i, b.rows[j]]
            xi[lost] = _by_sum(a, b, i, j, ok, ko, 2, sum_failed)
        return Batch(o, k, p.ok, p.ko, xi, second_order, p.n_singular, int(np.count_nonzero(wanted)))


def stream(grid: Grid, sum_failed: bool) -> Iterator[Batch]:
    return Stream(grid, np.ones(len(grid.links)), np.zeros(len(grid.links))).batches(sum_failed)


def _with_weak(grid: Grid, weak: Ints, others: Ints, sum_failed: bool) -> Iterator[Batch]:
    """The pairs of the few links that are nearly bridges, whose columns have to be found another way."""
    for a, b, wanted in tiles(grid, np.concatenate([weak, others]), len(weak), 256):
        yield from_columns(grid, a, b, wanted, 2, sum_failed)


def _by_gram(
    ok: Floats, ko: Floats, oo: Floats, gram: Floats, kk: Floats, sum_failed: bool
) -> tuple[Floats, Floats, Ints]:
    """ξ₂, its second-order approximation, and the pairs whose ξ₂ has cancelled to too few digits."""
    product, ok2, ko2 = ok * ko, ok * ok, ko * ko
    gap, both = equations.determinant(ok, ko), product * product
    leading = ok2 * oo + ko2 * kk
    size = leading + both * (oo + kk)
    total = size + 2 * product * (ok + ko) * gram
    if not sum_failed:
        mutual = ok2 + ko2
        total -= mutual * gap * gap
        leading -= mutual + 2 * both
    lost = np.flatnonzero(total < _CANCELLED * size)
    return equations.collectivity(np.sqrt(np.abs(total)), ok, ko), np.sqrt(np.abs(leading)), lost


def _by_sum(
    a: LodfColumns, b: LodfColumns, i: Ints, j: Ints, ok: Floats, ko: Floats, norm: float, sum_failed: bool
) -> Floats:
    sizes = np.empty((2, len(i)))
    step = max(2**15 // max(a.factors.shape[1], 1), 1)
    for first in range(0, len(i), step):
        part = slice(first, first + step)
        from_o, from_k = a.factors[i[part]], b.factors[j[part]]
        v = from_k * ko[part, None]
        v += from_o
        from_o *= ok[part, None]
        from_o += from_k
        if not sum_failed:
            each = np.arange(len(v))
            v[each, a.rows[i[part]]] = from_o[each, b.rows[j[part]]] = 0
        sizes[:, part] = _norms(v, norm), _norms(from_o, norm)
    return equations.collectivity(_combined(np.abs(ok) * sizes[0], np.abs(ko) * sizes[1], norm), ok, ko)


def _second_order(a: LodfColumns, b: LodfColumns, p: _Picked, norm: float, sum_failed: bool) -> Floats:
    """ξ with v and w cut down to their first terms and no prefactor."""

    def column_norms(side: LodfColumns, at: Ints, other: Floats) -> Floats:
        rest = side.factors.copy()
        if sum_failed:
            return _norms(rest, norm)[at]
        rest[np.arange(len(rest)), side.rows] = 0
        np.abs(rest, out=rest)
        largest = rest.max(axis=1)
        rest[np.arange(len(rest)), rest.argmax(axis=1)] = 0
        runners_up = _norms(rest, norm)[at]
        # Taking the other failed link out of a sum that it dominates would leave only rounding noise.
        whole = _combined(largest[at], runners_up, norm)
        without = whole if norm == np.inf else np.abs(whole**norm - np.abs(other) ** norm) ** (1 / norm)
        return np.where(np.abs(other) == largest[at], runners_up, without)

    return _combined(np.abs(p.ok) * column_norms(a, p.i, p.ko), np.abs(p.ko) * column_norms(b, p.j, p.ok), norm)


def _norms(rows: Floats, norm: float) -> Floats:
    """Of each row, which is overwritten."""
    if norm == np.inf:
        return np.abs(rows, out=rows).max(axis=1)
    if norm == 1:
        return np.einsum("il->i", np.abs(rows, out=rows))
    if norm == 10:
        fourth = np.square(rows)
        rows *= np.square(fourth, out=fourth)
    return np.vecdot(rows, rows) ** (1 / norm)


def _combined(first: Floats, second: Floats, norm: float) -> Floats:
    return np.maximum(first, second) if norm == np.inf else (first**norm + second**norm) ** (1 / norm)
