"""The stages of a screen of all single and double outages, and what they have found so far."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import OVERLOADED
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts, count_cutting_pairs
from cofail.powerflow.dc.mesh import BLOCK, Mesh, row_sizes, runs
from cofail.running.progress import Workers
from cofail.security.dc import direct, tiles
from cofail.security.dc.bounded import Heavy, Search, Survey
from cofail.security.dc.chains import SeriesSearch, long_runs
from cofail.security.dc.collector import Collector
from cofail.security.dc.removals import GeneratorOutages, Removals, both, of_bridges
from cofail.security.dc.singles import Singles
from cofail.security.dc.tally import Tally, is_new
from cofail.security.dc.targets import Hits, targets_of
from cofail.security.dc.two_removals import TwoRemovals, by_island, losing_apart
from cofail.topology.structure import topology

T = TypeVar("T")

SPLITTING = "Pairs that split the grid"


class Screening:
    def __init__(self, collector: Collector, work: Workers, mesh: Mesh | None = None) -> None:
        self.collector, self._work = collector, work
        self.grid, self.scope = grid, scope = collector.grid, collector.scope
        self.mesh = Mesh(grid) if mesh is None else mesh
        n, n_bridges = len(grid.links) + len(grid.generators), int(topology(grid).bridge.sum())
        self.with_bridges = scope.order == 1 or not scope.new_only
        self.singles = Tally(grid, scope.top, n)
        self.whole, self.islanding, self.generator_link, self.generator_pair, self.generator_bridge = (
            Tally(grid, scope.top, n * n // 2) for _ in range(5)
        )
        self.singular: list[direct.Pair] = []
        self.singular_islanding: list[direct.Pair] = []
        self.losing: dict[str, Ints] = {}
        """The outages that lose most load, as two rows, by the cause of their islands."""
        self.is_complete = False
        self.highest = np.tile(np.abs(base_case(grid).flow), (2, 1))
        """Where it is an overload: each link's highest |flow| after one outage, and after two, that split nothing."""
        self._targets = targets_of(grid, scope.thresholds, new_only=scope.new_only)
        self._long_runs = long_runs(grid, self.mesh) if scope.order > 1 else []
        self._survey = Survey(
            grid, self.mesh, self.mesh.links[np.concatenate([np.empty(0, np.intp), *self._long_runs])]
        )
        self._heavy: list[Heavy] = []
        self._has_whole_pairs = count_cutting_pairs(grid) < math.comb(len(self.mesh), 2)
        self._close = [np.empty((2, 0), np.intp)]
        # The weights are rough costs, in columns.
        n_changes = n_bridges * self.with_bridges + len(grid.generators) * scope.with_generators
        work.total = min(scope.order, 2) * len(self.mesh) + (2 if scope.order == 1 else 6) * n_changes
        if scope.order > 1 and n_changes + (not scope.new_only):
            work.total += len(self._targets) + (0 if scope.new_only else min(4 * count_cutting_pairs(grid), 20 * n))

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.grid)

    @cached_property
    def generators(self) -> GeneratorOutages:
        return GeneratorOutages(self.grid, self.cuts)

    def _changes(self, outages: Ints, links: Ints | None = None) -> Floats:
        """Compute the flow changes of bridges or generators: of each alone, or of pairs given as two rows."""
        has_generator = np.atleast_2d(outages).max(axis=0) >= len(self.grid.links)
        if not has_generator.any():
            return self.cuts.changes(self.cuts.split(*np.atleast_2d(outages)), links)
        if has_generator.all():
            return self.generators.changes(outages, links)
        return np.hstack([self._changes(outages[~has_generator], links), self._changes(outages[has_generator], links)])

    def _removal_blocks(self) -> list[Ints]:
        bridges = runs(self.cuts.bridges) if self.with_bridges else []
        return bridges + (runs(self.generators.members) if self.scope.with_generators else [])

    def run(self, after_whole_pairs: Callable[[], object] = bool) -> None:
        self.single_outages()
        if self.scope.order > 1:
            self.whole_pairs()
            if self.scope.with_generators or not self.scope.new_only:
                after_whole_pairs()
                self.other_pairs()

    def single_outages(self) -> None:
        mesh, survey, text = self.mesh, self._survey, "Single outages"
        singles = Singles(self.grid, self.scope.thresholds)

        def removals(block: Ints) -> tuple[Hits, Floats]:
            changes = self._changes(block)
            return singles.of_changes(block, changes), row_sizes(changes)

        def meshed(block: Ints) -> tuple[Hits, Ints | None, Heavy | None]:
            columns = mesh.columns(block)
            sizes = row_sizes(columns)
            found = singles.of_meshed(mesh, block, columns, sizes)
            if self.scope.order == 1:
                return found, None, None
            close = survey.partners(block, columns, sizes) if self._has_whole_pairs else self._close[0]
            return found, close, survey.heavy_in_columns(self._targets, block, columns, sizes)

        blocks = self._removal_blocks()
        for found, sizes in self._work.each(removals, blocks, text, 2 * sum(map(len, blocks))):
            self._note_single(found)
            survey.widen(sizes[mesh.links])
        if self.with_bridges:
            self._rank("bridge", np.array([self.cuts.bridges, np.full(len(self.cuts.bridges), -1)]))
        for found, close, heavy in self._work.each(meshed, mesh.blocks, text, len(mesh)):
            self._note_single(found)
            np.maximum.at(self.highest[0], found["link"], np.abs(found["flow"]))
            if close is not None and heavy is not None:
                self._close.append(close)
                self._heavy.append(heavy)
        self.highest[1] = self.highest[0]

    def _note_single(self, found: Hits) -> None:
        self.collector.note(self.singles, found, streamed=self.scope.order == 1)
        if self.scope.order > 1 and not self.scope.new_only:  # every pair with this member inherits the overload
            inherited = found.copy()
            inherited["before"] = np.abs(found["flow"])
            self.collector.old.add(inherited[~is_new(self.grid, inherited)])

    def whole_pairs(self) -> None:
        grid, mesh, each, text = self.grid, self.mesh, self._work.each, "Pairs that leave the grid whole"
        if not self.scope.new_only:
            link, most = np.flatnonzero(self.collector.old.most), self.highest[0]
            flow = np.where(most > OVERLOADED * grid.limits, most, self._old_flows())
            self._targets = self._targets.with_peaks(grid, link, flow[link])
            added = np.flatnonzero(self._targets.is_peak & (self._survey.rows[self._targets.link] >= 0))
            self._heavy += each(partial(self._survey.heavy_in_rows, self._targets), runs(added), text, 0)
        targets = self._targets
        close = np.unique(np.sort(np.hstack(self._close), axis=0), axis=1)
        self._search = Search(self._survey, targets, self._heavy, close)
        self._heavy = []
        if not self._has_whole_pairs:
            return
        self._note_all(self.whole, each(self._search.with_meshed, mesh.blocks, text, len(mesh)))
        series = SeriesSearch(mesh, targets, self._search, self._long_runs)
        self._note_each(self.whole, series.with_meshed, mesh.blocks if self._long_runs else [], text, 0)
        solve = partial(direct.close_pairs, grid, mesh, targets)
        for found, singular in each(solve, _some(mesh.links[close]), text, 0):
            self._note(self.whole, found)
            self.singular += singular
        self._with_singular_links(self.whole, self.singular, text)

    def _old_flows(self) -> Floats:
        most = self.collector.old.most
        return most * np.where(most > 0, self.grid.limits, 0)

    def other_pairs(self) -> None:
        """Search the pairs that split the grid, and those with a generator, as far as the scope has them."""
        mesh, scope = self.mesh, self.scope
        self._targets = targets = self._targets.raised_to(self._old_flows())
        self._search.aim_at(targets)
        if not scope.new_only:
            self._cutting_pairs()
            self._with_singular_links(self.islanding, self.singular_islanding, SPLITTING)
        text = "Pairs with a generator" if scope.new_only else SPLITTING
        series, blocks = SeriesSearch(mesh, targets, self._search, self._long_runs), self._removal_blocks()

        def with_meshed(block: Ints) -> tuple[Ints, Floats, Hits]:
            changes = self._changes(block, mesh.links)
            return block, changes, self._search.with_bridges(block, changes)

        for block, changes, found in self._work.each(
            with_meshed, blocks if len(mesh) else [], text, 4 * sum(map(len, blocks))
        ):
            self._note_all(None, [found])
            self._note_all(None, series.with_changes(block, changes))
        self._two_removals(text)
        self.is_complete = True

    def _cutting_pairs(self) -> None:
        cuts, mesh = self.cuts, self.mesh
        _, group, sizes = np.unique(topology(self.grid).label[mesh.links], return_inverse=True, return_counts=True)
        tiled = (sizes > 2 * tiles.MANY + 1) & (np.bincount(group, ~mesh.solvable) == 0)
        weight = min(4 * count_cutting_pairs(self.grid), 20 * len(self.grid.links)) / max(
            int((sizes * (sizes - 1)).sum()), 1
        )
        for k in np.flatnonzero(tiled):
            self._tiles("cut", mesh.links[group == k], weight * sizes[k] * (sizes[k] - 1))
        pairs = cuts.cutting_pairs(mesh.links[~tiled[group]])
        _, first, same = np.unique(topology(self.grid).label[pairs[0]], return_index=True, return_inverse=True)
        pairs = pairs[:, np.argsort(mesh.position[pairs[0, first]][same], kind="stable")]
        regular = pairs[:, mesh.solvable[mesh.position[pairs]].all(axis=0)]
        solve = partial(direct.cutting_pairs, cuts, mesh, self._targets)
        self._note_all(self.islanding, self._work.each(solve, _some(regular), SPLITTING, 2 * weight * pairs.shape[1]))
        self._rank("cut", pairs)

    def _two_removals(self, text: str) -> None:
        cuts, targets, each, scope = self.cuts, self._targets, self._work.each, self.scope
        outages = of_bridges(cuts).take(np.full(len(cuts.bridges), not scope.new_only))
        overlapping = partial(direct.overlapping, self._changes, targets)
        if scope.with_generators:
            outages = both(outages, self.generators.removals)
            pairs = self.generators.overlapping_pairs(with_bridges=not scope.new_only)
            self._note_all(None, each(overlapping, _some(pairs), text, 0))
        for island in by_island(outages):
            bridges = island.take(island.is_bridge)
            tiled = cuts.count_nested_pairs(bridges.member) > tiles.MANY * len(bridges)
            chosen = np.flatnonzero(cuts.island[0, targets.link] == island.island[0, 0])
            weight = float((~targets.is_peak[chosen]).sum())
            if tiled:
                self._tiles("bridges", bridges.member, weight)
            elif len(bridges) > 1:
                self._rank_bridges(bridges, nested := cuts.nested_pairs(bridges.member))
                self._note_all(self.islanding, each(overlapping, _some(nested), text, 0))
            if not (tiled and island.is_bridge.all()):
                search = partial(TwoRemovals(cuts, island).search, targets, two_bridges=not tiled)
                self._note_all(None, each(search, runs(chosen), text, 0 if tiled else weight))
        for pairs in () if scope.new_only else losing_apart(cuts):
            self._rank("bridges", pairs)

    def _rank_bridges(self, bridges: Removals, nested: Ints) -> None:
        self._rank("bridges", nested[:, self._grows(nested, self.cuts.losses(*nested)[0])])
        most = partial(TwoRemovals(self.cuts, bridges).most_load_lost, top=self.scope.top)
        for pairs in self._work.each(most, runs(np.arange(len(bridges))), SPLITTING, 0):
            self._rank("bridges", pairs)

    @cached_property
    def _lost_alone(self) -> Floats:
        lost, bridges = np.zeros(len(self.grid.links)), self.cuts.bridges
        lost[bridges] = self.cuts.losses(bridges, np.full(len(bridges), -1))[0]
        return lost

    def _grows(self, pairs: Ints, lost: Floats) -> np.ndarray:
        """Mark the pairs of bridges that lose more load than either bridge alone."""
        return lost > self._lost_alone[pairs].max(axis=0) + base_case(self.grid).tolerance

    def _tiles(self, cause: str, links: Ints, weight: float) -> None:
        search = tiles.Tiles(self.cuts, self.mesh, self._targets, links)
        floor = -np.inf
        for number in self._work.each(int, range(len(search.blocks)), SPLITTING, weight):
            for tile in search.row(number):
                self._note_all(self.islanding, tile.hits)
                ranked = (tile.lost[0] >= floor) & (
                    self._grows(tile.pairs, tile.lost[0]) if cause == "bridges" else True
                )
                if ranked.any():
                    floor = self._rank(cause, tile.pairs[:, ranked], tile.lost[:, ranked]) - 1e-7

    def _with_singular_links(self, tally: Tally, singular: list[direct.Pair], text: str) -> None:
        """A link whose failure alone has no solution has no column, yet a second failure may bring one back."""
        label, everything = topology(self.grid).label, np.arange(len(self.grid.links))
        left = np.ones(len(everything), dtype=bool)
        for link in self.mesh.links[~self.mesh.solvable].tolist():
            left[link] = False
            islands = topology(self.grid).bridge | (label == label[link])
            others = everything[left & (islands == (tally is self.islanding))]
            pairs = _some(np.array([np.full(len(others), link), others]))
            for found, more in self._work.each(partial(direct.one_by_one, self.grid, self._targets), pairs, text, 0):
                self._note(tally, found)
                singular += more

    def _note_each(
        self, tally: Tally, search: Callable[[T], Iterable[Hits]], items: Sequence[T], text: str, weight: float
    ) -> None:
        """Run a search that may find a great deal, on this thread, and note its hits a few at a time."""
        for item in self._work.each(lambda item: item, items, text, weight):
            self._note_all(tally, search(item))

    def _note_all(self, tally: Tally | None, parts: Iterable[Hits]) -> None:
        """With no tally, each hit goes to the tally of its kind of pair."""
        m, bridge = len(self.grid.links), topology(self.grid).bridge
        for found in parts:
            if tally is not None or not self.scope.with_generators:
                self._note(tally or self.islanding, found)
                continue
            first, with_generator = found["first"], found["second"] >= m
            is_bridge = bridge.take(first, mode="clip") & (first < m)
            self._note(self.islanding, found[~with_generator])
            self._note(self.generator_pair, found[first >= m])
            self._note(self.generator_bridge, found[with_generator & is_bridge])
            self._note(self.generator_link, found[with_generator & (first < m) & ~is_bridge])

    def _note(self, tally: Tally, found: Hits) -> None:
        self.collector.note(tally, found)
        if tally is self.whole and not self.scope.new_only:
            np.maximum.at(self.highest[1], found["link"], np.abs(found["flow"]))

    def lost_load(self, found: Hits) -> Floats:
        """Find the load that each outage loses. It is NaN where nothing has to be rebalanced."""
        graph, first, second, m = topology(self.grid), found["first"], found["second"], len(self.grid.links)
        lost, with_generator = np.full(len(found), np.nan), np.maximum(first, second) >= m
        if with_generator.any():
            lost[with_generator] = self.generators.lost_load(first[with_generator], second[with_generator])
        a, b = np.where(with_generator, -1, [first, second])
        islands = ((a >= 0) & graph.bridge[a]) | ((b >= 0) & (graph.bridge[b] | (graph.label[a] == graph.label[b])))
        if islands.any():
            lost[islands] = self.cuts.losses(a[islands], b[islands])[0]
        return lost

    def _rank(self, cause: str, pairs: Ints, lost: Floats | None = None) -> float:
        """Keep the outages that lose most. Give the least loss that a further outage needs to join them."""
        known, top = self.losing.get(cause, pairs[:, :0]), self.scope.top
        pairs = np.where(pairs[1] < 0, pairs, np.sort(pairs, axis=0))
        load, generation = np.hstack(
            [self.cuts.losses(*known), self.cuts.losses(*pairs) if lost is None else lost]
        ).round(7)
        pairs = np.hstack([known, pairs])
        kept = np.lexsort((pairs[1], pairs[0], -generation, -load))[:top]
        self.losing[cause] = pairs[:, kept]
        return -np.inf if len(kept) < top else load[kept].min(initial=np.inf)


def _some(pairs: Ints) -> list[Ints]:
    return [pairs[:, block] for block in runs(np.arange(pairs.shape[1]), max(BLOCK // 2, 1))]
