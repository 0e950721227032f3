"""One pass over the pairs of a grid, gathering correlations, histograms and examples."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from cofail.arrays import Floats, Ints, largest_first
from cofail.collectivity import plot_axes, xi
from cofail.collectivity.distances import Distances, weights
from cofail.collectivity.histogram import BinCounter, Histogram
from cofail.collectivity.lodf_columns import memory_at_hand, meshed, row_of, tiles
from cofail.collectivity.sampling import PairGroups, PairsOptions, choose_pairs
from cofail.collectivity.statistics import Pearson, kendall
from cofail.model.grid import Grid
from cofail.model.parallel import merged
from cofail.model.words import Words
from cofail.powerflow.dc import equations
from cofail.result import Result
from cofail.running.progress import Progress
from cofail.topology.structure import topology

Values = dict[str, np.ndarray]
"""Columns of equal length, one entry a pair. `o` and `k` are positions in `Pairs.link_ids`."""

_LIST_ALL_UP_TO = 100_000
_LIST_FIVE_UP_TO = 5_000_000
"""Up to this many pairs, each fine cell keeps five examples. Beyond, each keeps one, or they would take 20 MB."""


@dataclass(frozen=True)
class LeftOut:
    """Pairs that have no ξ."""

    with_bridge: int
    islanding: int
    """Neither link is a bridge, but together they cut the grid."""
    singular: int
    """ξ is unbounded, through negative strengths or a loop of ideal ties. In a sample, these are the ones met."""


@dataclass(frozen=True)
class Sample:
    n_pairs: int
    seed: int
    reason: str


@dataclass(frozen=True, eq=False)
class PairsDetails:
    options: PairsOptions = field(default_factory=PairsOptions)
    n_merged: int = 0
    n_loops: int = 0
    n_opposite: int = 0
    asymmetry: float | None = None
    log_correlations: Mapping[str, float | None] = field(default_factory=dict)
    histograms: Mapping[str, Histogram] = field(default_factory=dict)
    examples: Values = field(default_factory=dict)
    typical_ratio: float | None = None
    """The geometric mean of ξ/Λ."""
    words: Words = field(default_factory=Words)
    grid: Grid | None = None
    """As it was given. The pages keep their results without it."""


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(Result[PairsDetails]):
    """The result of `cofail.pairs`. A correlation is None where nothing varies.

    Attributes
    ----------
    link_ids : tuple of str
        The links after merging. A merged link has the id of its first circuit.
    n_links, n_pairs : int
    n_coupled : int
        The pairs with Λ > 0, of those that were worked out.
    left_out : LeftOut
        The pairs that have no ξ.
    sample : Sample or None
        None where every pair was worked out.
    pearson : float or None
        The correlation of ξ and Λ.
    pearson_log, min_ratio : float or None
        Over the pairs with Λ > 0: the correlation of the logarithms, and the least ξ/Λ.
    kendall : mapping or None
        Over the same pairs: τ-b of ξ against each distance and against `lambda`, where distances were asked for.
    weight : str or None
        What the weighted distances add up: `length` or `reactance`.
    values : mapping or None
        Where asked for, an array for each quantity, with one entry for each pair.

    Examples
    --------
    >>> result = cofail.pairs(cofail.load("case30"))
    >>> result.n_links, result.n_pairs
    (41, 677)
    """

    link_ids: tuple[str, ...]
    n_pairs: int
    n_coupled: int
    left_out: LeftOut
    sample: Sample | None
    pearson: float | None
    pearson_log: float | None
    min_ratio: float | None
    kendall: Mapping[str, float | None] | None
    weight: str | None
    values: Mapping[str, np.ndarray] | None = None
    _details: PairsDetails = field(default_factory=PairsDetails)

    @property
    def n_links(self) -> int:
        return len(self.link_ids)

    def __repr__(self) -> str:
        return f"<Pairs: {self.n_pairs:,} of {self.n_links:,} links, pearson {self.pearson}>"


def survey(
    original: Grid,
    options: PairsOptions,
    *,
    examples: bool = False,
    memory: int | None = None,
    progress: Progress | None = None,
    sink: Callable[[tuple[str, ...], Values], None] | None = None,
) -> Pairs:
    """`examples` keeps pairs to list for each cell. `sink` is handed the link ids and every batch of values."""
    grid = original if options.keep_parallel else merged(original)
    graph, n, m = topology(grid), len(meshed(grid)), len(grid.links)
    n_cuts = sum(
        size * (size - 1) // 2 for size in np.unique(graph.label[meshed(grid)], return_counts=True)[1].tolist()
    )
    n_whole = n * (n - 1) // 2 - n_cuts
    weight = weights(grid, options.weight)[0] if options.distances and m else None
    memory = memory_at_hand() if memory is None else memory
    totals, sample, n_singular = _Totals(options.distances, 0), None, 0
    if n_whole:
        work = choose_pairs(grid, options, memory)
        listed = _LIST_ALL_UP_TO if work.n_pairs <= _LIST_ALL_UP_TO else 5 if work.n_pairs <= _LIST_FIVE_UP_TO else 1
        totals = _Totals(options.distances, listed * examples)
        done, n_planned = 0, work.n_pairs
        for values, batch in _measured(grid, options, work):
            totals.add(values)
            if sink:
                sink(grid.link_ids, values)
            n_singular, done = n_singular + batch.n_singular, done + batch.n_visited
            if progress:
                progress(done / n_planned, "Working through the pairs")
        sample = Sample(totals.n_pairs, options.seed, work.reason) if work.reason else None
    histograms, kept, ranks = totals.finish()
    return Pairs(
        link_ids=grid.link_ids,
        n_pairs=n_whole - n_singular,
        n_coupled=totals.n_coupled,
        left_out=LeftOut(m * (m - 1) // 2 - n * (n - 1) // 2, n_cuts, n_singular),
        sample=sample,
        pearson=totals.pearson.value,
        pearson_log=totals.logs["xi"].value,
        min_ratio=totals.min_ratio if totals.n_coupled else None,
        kendall=ranks,
        weight=weight,
        _details=PairsDetails(
            options=options,
            n_merged=len(original.links) - m,
            n_loops=m - len(grid.nodes) + graph.n_islands,
            n_opposite=totals.n_opposite,
            asymmetry=10 ** (totals.asymmetry / totals.n_coupled) if totals.n_coupled else None,
            log_correlations={name: pearson.value for name, pearson in totals.logs.items()},
            histograms=histograms,
            examples=kept,
            typical_ratio=10 ** (totals.log_ratio / totals.n_coupled) if totals.n_coupled else None,
            words=original.words,
            grid=original,
        ),
    )


def batches_of_values(original: Grid, options: PairsOptions, memory: int) -> Iterator[Values]:
    """Give the values of the same pairs as `survey` works out, a batch at a time."""
    grid = original if options.keep_parallel else merged(original)
    if len(meshed(grid)) > 1:
        yield from (values for values, _ in _measured(grid, options, choose_pairs(grid, options, memory)))


def _measured(grid: Grid, options: PairsOptions, work: PairGroups) -> Iterator[tuple[Values, xi.Batch]]:
    lengths = weights(grid, options.weight)[1] if options.distances else None
    measure = None if lengths is None else _Measure(grid, lengths, min(work.n_leaders, work.held))
    for batch in _batches(grid, options, work):
        yield _values(batch) | (measure(batch) if measure else {}), batch


def one_pair(original: Grid, options: PairsOptions, o: int, k: int) -> dict[str, float] | None:
    """The same quantities for two positions in `Pairs.link_ids`. None where the pair has no ξ."""
    grid = original if options.keep_parallel else merged(original)
    if topology(grid).may_cut([o, k]):
        return None
    ((a, b, wanted),) = tiles(grid, np.sort([o, k]), 1, 1)
    batch = xi.from_columns(grid, a, b, wanted, options.norm, options.sum_failed)
    if not len(batch.xi):
        return None
    values = _values(batch)
    if options.distances:
        values |= _Measure(grid, weights(grid, options.weight)[1])(batch)
    return {name: float(column[0]) for name, column in values.items()}


def _batches(grid: Grid, options: PairsOptions, work: PairGroups) -> Iterator[xi.Batch]:
    if work.streams:
        yield from xi.stream(grid, options.sum_failed)
        return
    for group in work.groups:
        for a, b, wanted in tiles(grid, group, min(work.n_leaders, len(group)), work.held):
            yield xi.from_columns(grid, a, b, wanted, options.norm, options.sum_failed)


def no_values(options: PairsOptions) -> Values:
    """Give every column of the values, with no rows."""
    links, numbers = np.empty(0, dtype=np.intp), np.empty(0)
    distances = dict.fromkeys(plot_axes.DISTANCES if options.distances else (), numbers)
    return _values(xi.Batch(links, links, numbers, numbers, numbers, numbers, 0, 0)) | distances


def _values(batch: xi.Batch) -> Values:
    return {
        "o": batch.o,
        "k": batch.k,
        "xi": batch.xi,
        "lambda": equations.predictor(batch.ok, batch.ko),
        "lodf_ok": batch.ok,
        "lodf_ko": batch.ko,
        "second_order": batch.second_order,
    }


class _Measure:
    """The distances of a batch's pairs, with one search from each link o. The last `n_kept` searches are kept."""

    def __init__(self, grid: Grid, lengths: Floats, n_kept: int = 1) -> None:
        self._row = row_of(grid)
        searches = Distances(grid, np.ones(len(lengths))), Distances(grid, lengths)
        same = bool((lengths == 1).all())

        @lru_cache(maxsize=n_kept)
        def from_link(row: int) -> Floats:
            plain = searches[0].of(row)
            return np.array([*plain, *(plain if same else searches[1].of(row))])

        self._from_link = from_link

    def __call__(self, batch: xi.Batch) -> Values:
        found = np.empty((len(plot_axes.DISTANCES), len(batch.o)))
        starts = np.flatnonzero(np.diff(batch.o, prepend=-1)).tolist()
        for first, stop in zip(starts, [*starts[1:], len(batch.o)], strict=False):
            found[:, first:stop] = self._from_link(int(self._row[batch.o[first]]))[:, self._row[batch.k[first:stop]]]
        return dict(zip(plot_axes.DISTANCES, found, strict=True))


class _Totals:
    """Distances are few enough to keep, and are ranked and binned at the end. The rest is binned as it comes."""

    def __init__(self, distances: bool, quota: int) -> None:
        self.n_pairs = self.n_coupled = self.n_opposite = 0
        self.min_ratio, self.asymmetry, self.log_ratio = np.inf, 0.0, 0.0
        self.pearson = Pearson()
        self.logs = {name: Pearson() for name in ("xi", "remainder", "second_order", "mutual")}
        self._distances, self._quota = distances, quota
        self._tallies = {
            name: BinCounter(plot_axes.axis(x), plot_axes.axis(y), quota)
            for name, (x, y) in plot_axes.VIEWS.items()
            if name not in plot_axes.DISTANCES
        }
        self._kept: list[Values] = []

    def add(self, values: Values) -> None:
        self.n_pairs += len(values["xi"])
        self.pearson.add(values["lambda"], values["xi"])
        if not values["lambda"].all():
            values = _take(values, np.flatnonzero(values["lambda"]))
        if not len(values["xi"]):
            return
        self.n_coupled += len(values["xi"])
        self.n_opposite += int(np.count_nonzero(values["lodf_ok"] * values["lodf_ko"] < 0))
        self.min_ratio = min(self.min_ratio, float((values["xi"] / values["lambda"]).min()))
        logs, picked = plot_axes.logarithms(values), np.zeros(len(values["xi"]), dtype=bool)
        self.asymmetry += float(np.abs(logs["lodf_ok"] - logs["lodf_ko"]).sum())
        self.log_ratio += float(logs["ratio"].sum())
        for name, tally in self._tallies.items():
            x, y = (logs[quantity] for quantity in plot_axes.VIEWS[name])
            tally.add(tally.cells(x, y), picked)
            if name in self.logs:
                self.logs[name].add(x, y)
        if self._distances:
            self._kept.append(values | {"picked": picked})
        elif self._quota:
            self._kept.append(_take(values, np.flatnonzero(picked)))

    def finish(self) -> tuple[dict[str, Histogram], Values, dict[str, float | None] | None]:
        ranks: dict[str, float | None] | None = None
        if self._distances:
            ranks = dict.fromkeys((*plot_axes.DISTANCES, "lambda"))
        if not self.n_coupled:
            return {}, {}, ranks
        kept = joined(self._kept)
        if ranks:
            ranks = {name: kendall(kept[name], kept["xi"]) for name in ranks}
            picked, height = kept.pop("picked"), plot_axes.position(plot_axes.axis("xi"), kept["xi"])
            for name in plot_axes.DISTANCES:
                tally = self._tallies[name] = BinCounter(
                    plot_axes.axis(name, kept[name]), plot_axes.axis("xi"), self._quota
                )
                tally.add(tally.cells(plot_axes.position(tally.x, kept[name]), height), picked)
            kept = _take(kept, np.flatnonzero(picked))
        if kept:
            kept = _take(kept, ranking(kept, kept["xi"]))
        logs = plot_axes.logarithms(kept) if kept else {}
        most = int(np.clip(16 * self.n_coupled**0.25, 40, 200))
        histograms = {}
        for name, tally in self._tallies.items():
            cells = np.zeros(0, dtype=np.intp)
            if kept:
                x, y = plot_axes.VIEWS[name]
                cells = tally.cells(logs[x] if x in logs else plot_axes.position(tally.x, kept[x]), logs[y])
            histograms[name] = tally.finish(cells, most)
        small = {name: part.astype(np.int32 if name in ("o", "k") else np.float32) for name, part in kept.items()}
        return histograms, small, ranks


def ranking(values: Values, size: Floats) -> Ints:
    """Order pairs by a size, the largest first. Pairs of equal size keep the file's order."""
    relative = np.log(np.maximum(size, 1e-300, dtype=float))
    return largest_first(relative, 1e-9 if size.dtype == float else 1e-6, *np.sort([values["o"], values["k"]], axis=0))


def _take(values: Values, rows: Ints) -> Values:
    return {name: column[rows] for name, column in values.items()}


def joined(batches: list[Values]) -> Values:
    """The batches are emptied as they are copied."""
    return {
        name: np.concatenate([batch.pop(name) for batch in batches]) for name in list(batches[0] if batches else ())
    }
