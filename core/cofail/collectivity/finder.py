"""Search all pairs that leave the grid whole for Braess cases and sign inversions.

When o and k fail, link l carries F_l + L[l,o] x + L[l,k] y. One block of columns gives x and y for the block's pairs
with every other link, and cheap bounds then clear most pairs. Each bound is a proof, so the result is that of solving
every pair. Positions here are those of the `Mesh`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.failure.effects import LEAST_GAIN, meshed_weights
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.mesh import Mesh, row_sizes, runs
from cofail.powerflow.dc.outage import state_after
from cofail.running.progress import Progress, Workers, default_threads
from cofail.topology.structure import topology

_WATCHED = 8
"""The most loaded links, whose flow is worked out for every pair that might be a Braess case."""
_MOST_HEAVY = 64
_STRETCH = 1.25
"""A factor is heavy if this many times the failed link's flow would take half the room that a link has left."""
_CELLS = 2**15
"""Numbers computed at a time: what fits a core's cache."""


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Pairs of any link `other` with the link `block[column]`, and the flows that the two links hand on."""

    other: Ints
    column: Ints
    moved_other: Floats
    moved_own: Floats

    def __getitem__(self, which: Ints | Bools) -> "_Pairs":
        return _Pairs(self.other[which], self.column[which], self.moved_other[which], self.moved_own[which])


class _Search:
    """A search gives rows (size, o, k), for the pairs whose size is above `least`."""

    least: float
    preparing = 0
    """The weight of `prepare` in the progress, beside 3 for the search."""
    meets_twice = False
    """Whether two blocks may both give the same pair."""

    def __init__(self, grid: Grid, mesh: Mesh) -> None:
        self.grid, self.mesh, self.flow = grid, mesh, mesh.flow
        self._label = topology(grid).label[mesh.links]

    def prepare(self, work: Workers) -> None:
        pass

    def search(self, block: Ints) -> Floats:
        raise NotImplementedError

    def size(self, o: int, k: int, exact: Floats) -> float:
        raise NotImplementedError

    def _is_whole(self, o: Ints, k: Ints) -> Bools:
        return (self._label[o] != self._label[k]) & self.mesh.solvable[o] & self.mesh.solvable[k]

    def _weak_pairs(self, o: Ints, k: Ints) -> Floats:
        """Solve the pairs whose determinant has too few digits left, each from its own factorisation."""
        found = []
        for pair in np.column_stack([o, k])[self._is_whole(o, k)].tolist():
            try:
                exact = state_after(self.grid, self.mesh.links[pair]).flow[self.mesh.links]
            except SingularError:
                continue
            found.append((self.size(pair[0], pair[1], exact), *pair))
        return np.array(found).reshape(-1, 3)

    def _with_columns(self, others: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Give some positions in `others` at a time, with the place of each in an array of their columns."""
        distinct, place = np.unique(others, return_inverse=True)
        order, first = np.argsort(place, kind="stable"), 0
        for run in runs(distinct):
            start, stop = np.searchsorted(place, [first, first + len(run)], sorter=order)
            yield order[start:stop], place[order[start:stop]] - first, self.mesh.columns(run)
            first += len(run)


class _Braess(_Search):
    """No link that is not watched passes `level` unless a factor on it is heavy, or reach_o |x| + reach_k |y| > 1."""

    preparing = 1

    def __init__(self, grid: Grid, mesh: Mesh, least: float) -> None:
        super().__init__(grid, mesh)
        self.least, self.weight = max(least, LEAST_GAIN), meshed_weights(grid)[mesh.links]
        self._noise = 1e-3 * base_case(grid).tolerance * self.weight.max()
        loading = np.abs(self.flow) * self.weight
        order = np.argsort(-loading, kind="stable")
        self._watched, others = order[:_WATCHED], order[_WATCHED:]
        self._watched_rows = np.hstack([mesh.rows(run) for run in runs(self._watched)]).T.copy()
        self._level = (loading.max() + loading[others].max(initial=0)) / 2
        self._per_room = np.zeros(len(mesh))
        self._per_room[others] = self.weight[others] / np.maximum(self._level - loading[others], 1e-100)
        self._peak, self._reach, self._top_factor = np.zeros((3, len(mesh)))
        self._top = np.zeros_like(order)
        """The link that sets the peak after each single outage."""

    def prepare(self, work: Workers) -> None:
        parts = work.each(self._single_outages, self.mesh.blocks, "Single outages", self.preparing)
        outage, self._heavy_link, self._heavy_factor = map(np.concatenate, zip(*parts, strict=True))
        self._heavy_from = np.searchsorted(outage, np.arange(len(self.mesh) + 1))

    def _single_outages(self, block: Ints) -> tuple[Ints, Ints, Floats]:
        """Set the block's peaks and reach, and give its heavy factors: the outage, the link and the factor."""
        flow, weight, columns = self.flow, self.weight, self.mesh.columns(block)
        sizes, largest, each = row_sizes(columns), np.abs(flow[block]).max(), np.arange(len(block))

        def loadings(rows: Ints) -> Floats:
            return np.abs(flow[rows, None] + columns[rows] * flow[block]) * weight[rows, None]

        at_least = loadings(self._watched).max(axis=0).min()
        rows = np.union1d(self._watched, np.flatnonzero((np.abs(flow) + sizes * largest) * weight > at_least))
        self._top[block] = top = rows[(found := loadings(rows)).argmax(axis=0)]
        self._top_factor[block] = columns[top, each]
        self._peak[block] = np.where((peak := found.max(axis=0)) > self._noise, peak, 0)

        bound = sizes * self._per_room
        rows = np.flatnonzero(near := bound * largest > 0.1)
        reach = np.abs(columns[rows]) * self._per_room[rows, None]
        heavy = reach * np.abs(flow[block]) * _STRETCH > 0.5
        heavy &= heavy.sum(axis=0) <= _MOST_HEAVY
        self._reach[block] = np.where(heavy, 0, reach).max(axis=0, initial=bound[~near].max(initial=0))
        column, row = np.nonzero(heavy.T)
        return block[column], rows[row], columns[rows[row], column]

    def search(self, block: Ints) -> Floats:
        mesh, heavy = self.mesh, self._heavy_link[self._heavy_from[block[0]] : self._heavy_from[block[-1] + 1]]
        own = np.union1d(self._top[block], heavy)
        # rows[o, j] = L[own[j], o], on the links that matter most to this block.
        rows = np.hstack([mesh.rows(run)[block[0] :] for run in runs(own)])
        columns, found, unsure, weak = mesh.columns(block), [], [], list[Ints]()
        tops = np.searchsorted(own, self._top[block])
        for others in runs(np.arange(block[0], len(mesh)), 16 * _CELLS // len(block)):
            parts = [
                self._relieving(block, columns, part, rows[part[0] - block[0] : part[-1] + 1 - block[0], tops], weak)
                for part in runs(others, _CELLS // len(block))
            ]
            pairs = _Pairs(*map(np.concatenate, zip(*parts, strict=True)))
            peak = self._watched_peaks(block, pairs)
            for outage, of_other in ((pairs.other, True), (block[pairs.column], False)):
                pair, entry = _expanded(self._heavy_from, outage)
                link, some = self._heavy_link[entry], pairs[pair]
                factor = self._heavy_factor[entry]
                on_other = factor if of_other else rows[some.other - block[0], np.searchsorted(own, link)]
                on_own = columns[link, some.column] if of_other else factor
                after = equations.double_outage(self.flow[link], on_other, on_own, some.moved_other, some.moved_own)
                np.maximum.at(peak, pair, np.abs(after) * self.weight[link])
            o, k = pairs.other, block[pairs.column]
            size = 1 - peak / np.minimum(self._peak[o], self._peak[k])
            bounded = self._reach[o] * np.abs(pairs.moved_other) + self._reach[k] * np.abs(pairs.moved_own) <= 1
            is_case, is_exact = size > self.least, bounded & (peak >= self._level)
            found.append(np.column_stack([size, o, k])[is_case & is_exact])
            unsure.append(pairs[is_case & ~is_exact])
        pairs = _Pairs(*map(np.concatenate, zip(*(vars(part).values() for part in unsure), strict=True)))
        found += [self._solved(block, columns, pairs), self._weak_pairs(*np.hstack(weak))]
        return np.vstack(found)

    def _relieving(
        self, block: Ints, columns: Floats, others: Ints, on_tops: Floats, weak: list[Ints]
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Find the pairs in which each outage relieves the link that peaks after the other. Add to the `weak` pairs."""
        flow, weight, part = self.flow, self.weight, slice(others[0], others[-1] + 1)
        lodf_ok = columns[part]
        lodf_ko = self.mesh.mirrored(block, lodf_ok, part)
        det = equations.determinant(lodf_ok, lodf_ko)
        row, column = np.divmod(np.flatnonzero(np.abs(det) < WEAK), len(block))
        det[row, column] = np.nan
        weak.append(np.array([others[row], block[column]])[:, others[row] > block[column]])
        x = equations.rerouted_flow(flow[part, None], flow[block], lodf_ok, det)
        y = equations.single_outage(flow[block], lodf_ko, x)
        top, own_top = self._top[part], self._top[block]
        first = equations.double_outage(flow[top, None], self._top_factor[part, None], columns[top], x, y)
        second = equations.double_outage(flow[own_top], on_tops, self._top_factor[block], x, y)
        peak = np.maximum(np.abs(first) * weight[top, None], np.abs(second) * weight[own_top])
        needed = np.minimum(self._peak[part, None] * (1 - self.least), self._peak[block] * (1 - self.least))
        row, column = np.divmod(at := np.flatnonzero(peak < needed), len(block))
        kept = (others[row] > block[column]) & self._is_whole(others[row], block[column])
        return others[row[kept]], column[kept], x.ravel()[at[kept]], y.ravel()[at[kept]]

    def _watched_peaks(self, block: Ints, pairs: _Pairs) -> Floats:
        peak, own = np.zeros(len(pairs.other)), block[pairs.column]
        for link, row in zip(self._watched, self._watched_rows, strict=True):
            after = equations.double_outage(
                self.flow[link], row[pairs.other], row[own], pairs.moved_other, pairs.moved_own
            )
            np.maximum(peak, np.abs(after) * self.weight[link], out=peak)
        return peak

    def _solved(self, block: Ints, columns: Floats, pairs: _Pairs) -> Floats:
        """Work out the flow on every link that could set the peak."""
        peak, flow, weight = np.empty(len(pairs.other)), self.flow, self.weight
        used, column = np.unique(pairs.column, return_inverse=True)
        own = columns[:, used]
        own_sizes = np.abs(own * _largest_by(column, pairs.moved_own)).max(axis=1, initial=0)
        at_least = self._watched_peaks(block, pairs)
        for which, place, theirs in self._with_columns(pairs.other):
            sizes = row_sizes(theirs * _largest_by(place, pairs.moved_other[which]))
            rows = np.flatnonzero((np.abs(flow) + own_sizes + sizes) * weight >= at_least[which].min())
            first, second = ((part[rows] * weight[rows, None]).T.copy() for part in (theirs, own))
            for run in runs(np.arange(len(which)), max(_CELLS // max(len(rows), 1), 1)):
                at = which[run]
                after = first[place[run]] * pairs.moved_other[at, None]
                after += second[column[at]] * pairs.moved_own[at, None]
                after += flow[rows] * weight[rows]
                peak[at] = np.maximum(np.abs(after, out=after).max(axis=1, initial=0), at_least[at])
        o, k = pairs.other, block[pairs.column]
        return np.column_stack([1 - peak / np.minimum(self._peak[o], self._peak[k]), o, k])

    def size(self, o: int, k: int, exact: Floats) -> float:
        lowest = min(self._peak[o], self._peak[k])
        return 1 - float((np.abs(exact) * self.weight).max()) / lowest if lowest else 0.0


class _Inversion(_Search):
    """Where both single changes have one sign, only a moved flow that has turned round pulls the other way.

    So each link meets only the few partners whose outage turns its flow round.
    """

    meets_twice = True

    def __init__(self, grid: Grid, mesh: Mesh, least: float) -> None:
        super().__init__(grid, mesh)
        self.least = max(least, base_case(grid).tolerance)

    def search(self, block: Ints) -> Floats:
        flow, columns = self.flow, self.mesh.columns(block)
        pairs, weak = self._turning(block, columns)
        used, column = np.unique(pairs.column, return_inverse=True)
        own = columns.T[used]
        own[np.arange(len(used)), block[used]] = 0
        # An inversion is no larger than the change that either outage causes alone.
        changed = [
            np.flatnonzero(np.abs(row) * abs(flow[o]) > self.least) for row, o in zip(own, block[used], strict=True)
        ]
        largest = np.array([np.abs(row[rows]).max(initial=0) for row, rows in zip(own, changed, strict=True)])
        # If both flows have turned round, one of the two gives at least half of the change.
        kept = 2 * largest[column] * np.abs(pairs.moved_own) > self.least
        pairs, column, size = pairs[kept], column[kept], np.zeros(kept.sum())
        for which, place, theirs in self._with_columns(pairs.other):
            theirs[pairs.other[which], place] = 0
            for j in np.unique(column[which]).tolist():
                rows, at = changed[j], which[mine := column[which] == j]
                on_own, on_other = own[j, rows], theirs.T[np.ix_(place[mine], rows)]
                both = on_own * pairs.moved_own[at, None] + on_other * pairs.moved_other[at, None]
                size[at] = _inverted(on_own * flow[block[used[j]]], on_other * flow[pairs.other[at], None], both)
        return np.vstack([np.column_stack([size, pairs.other, block[pairs.column]]), self._weak_pairs(*weak)])

    def _turning(self, block: Ints, columns: Floats) -> tuple[_Pairs, Ints]:
        """Find the pairs in which the flow of the block's link turns round, and as two rows the weak pairs."""
        mesh, flow, sizes = self.mesh, self.flow, row_sizes(columns)
        mirrored = mesh.mirrored_sizes(block, sizes)
        own = np.where(np.abs(flow[block]) * sizes.max() > self.least, np.abs(flow[block]), np.inf)
        # With a determinant near 1, the partner has to send the link more than the link carries.
        is_close = mirrored * sizes > 0.5
        found = [np.empty(0, np.intp)]
        for rows in runs(np.flatnonzero(is_close | (mirrored * np.abs(flow) > own.min())), _CELLS // len(block)):
            sent = np.abs(mesh.mirrored(block, columns[rows], rows) * flow[rows, None])
            row, column = np.divmod(np.flatnonzero((sent > own) | is_close[rows, None]), len(block))
            found.append(rows[row] * len(block) + column)
        k, column = np.divmod(np.concatenate(found), len(block))
        rows, row = np.unique(k, return_inverse=True)
        o, lodf_ko, lodf_ok = block[column], columns[k, column], mesh.mirrored(block, columns[rows], rows)[row, column]
        det = equations.determinant(lodf_ok, lodf_ko)
        is_weak = np.abs(det) < WEAK
        x = equations.rerouted_flow(flow[o], flow[k], lodf_ok, np.where(is_weak, np.nan, det))
        pairs = _Pairs(k, column, equations.single_outage(flow[k], lodf_ko, x), x)
        return pairs[(x * flow[o] < 0) & self._is_whole(o, k)], np.array([o, k])[:, is_weak & (o < k)]

    def size(self, o: int, k: int, exact: Floats) -> float:
        alone = (self.mesh.columns(np.array([o, k])) * self.flow[[o, k]]).T
        alone[:, [o, k]] = 0
        return float(_inverted(alone[0], alone[1], exact - self.flow))


def _inverted(one: Floats, other: Floats, both: Floats) -> Floats:
    """Give the size of the largest inversion along the last axis, from the changes in flow."""
    sign = np.sign(one)
    return np.minimum(np.minimum(other * sign, both * -sign), np.abs(one)).max(axis=-1, initial=0)


def _expanded(starts: Ints, outages: Ints) -> tuple[Ints, Ints]:
    """List the entries from `starts[o]` to `starts[o + 1]` of each outage, each with the position of its outage."""
    counts = starts[outages + 1] - starts[outages]
    owner = np.repeat(np.arange(len(outages)), counts)
    return owner, np.arange(len(owner)) + (starts[outages] - np.cumsum(counts) + counts)[owner]


def _largest_by(group: Ints, values: Floats) -> Floats:
    largest = np.zeros(group.max(initial=-1) + 1)
    np.maximum.at(largest, group, np.abs(values))
    return largest


KINDS: dict[str, type[_Braess | _Inversion]] = {"braess": _Braess, "inversion": _Inversion}


def search(
    grid: Grid, kind: str, least: float, top: int, threads: int | None = None, progress: Progress | None = None
) -> tuple[int, Ints]:
    """Give the number of pairs above `least`, and a row (o, k) for each of the `top` largest."""
    if (~topology(grid).bridge).sum() < 2 or not base_case(grid).flow.any():
        return 0, np.zeros((0, 2), dtype=np.intp)
    mesh = Mesh(grid)
    effect, n_found, parts = KINDS[kind](grid, mesh, least), 0, []

    def in_block(block: Ints) -> tuple[int, Floats]:
        found = effect.search(block)
        found = found[found[:, 0] > effect.least]
        n = len(found)
        found = found if effect.meets_twice else _contenders(found, top)
        found[:, 1:] = np.sort(mesh.links[found[:, 1:].astype(np.intp)], axis=1)
        return n, found if effect.meets_twice else _largest(found, top)

    with Workers(threads or default_threads(), progress) as work:
        work.total = effect.preparing + 3
        effect.prepare(work)
        for n, found in work.each(in_block, mesh.blocks, "Searching all pairs", 3):
            n_found += n
            parts.append(found)
    best = np.vstack(parts)
    if effect.meets_twice:
        best = best[np.unique(best[:, 1] * len(grid.links) + best[:, 2], return_index=True)[1]]
        n_found = len(best)
    return n_found, _largest(best, top)[:, 1:].astype(np.intp)


def _contenders(found: Floats, top: int) -> Floats:
    """Leave out what cannot be among the `top` largest, which is quicker than sorting."""
    if len(found) <= top + 1:
        return found
    size = found[:, 0].astype(np.float32)
    return found[size >= np.partition(size, -top - 1)[-top - 1]]


def _largest(found: Floats, top: int) -> Floats:
    """Sizes that differ by rounding alone stand in file order."""
    return found[np.lexsort((found[:, 2], found[:, 1], -found[:, 0].astype(np.float32)))[:top]]
