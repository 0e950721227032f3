"""The stages of a screen of all single and double outages, and what they have found so far."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.analysis.progress import Workers
from cofail.analysis.screening import direct
from cofail.analysis.screening.bounded import Heavy, Search, Survey
from cofail.analysis.screening.singles import Singles
from cofail.analysis.screening.tally import Tally, WorstByLink, is_new, reported
from cofail.analysis.screening.targets import Hits, hits, new_targets, with_worsening
from cofail.analysis.screening.two_bridges import by_island, losing_apart
from cofail.analysis.thresholds import Thresholds
from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts
from cofail.powerflow.dc.mesh import BLOCK, Mesh, row_sizes, runs
from cofail.topology.structure import topology

Stream = Callable[[Hits, Floats | None], None]
"""Takes new overloads as they are found, with the load that each outage loses if it islands."""


def existing_overloads(grid: Grid) -> WorstByLink:
    link = np.flatnonzero(overloaded(grid, base_case(grid).flow))
    flow = base_case(grid).flow[link]
    worst = WorstByLink(grid)
    worst.add(hits(first=-1, second=-1, link=link, flow=flow, naive=flow, before=np.abs(flow)))
    return worst


class Screening:
    """Call `single_outages`, then `whole_pairs`, then `islanding_pairs`; or stop after any of them."""

    def __init__(
        self,
        grid: Grid,
        thresholds: Thresholds,
        work: Workers,
        *,
        order: int,
        new_only: bool,
        top: int,
        stream: Stream | None,
    ) -> None:
        self.grid, self.thresholds, self.order, self.new_only, self.top = grid, thresholds, order, new_only, top
        self._work, self._stream = work, stream
        self.mesh = Mesh(grid)
        m, bridges = len(grid.links), int(topology(grid).bridge.sum())
        self.with_bridges = order == 1 or not new_only
        self.singles = Tally(grid, top, m)
        self.whole, self.islanding = (Tally(grid, top, m * m // 2 if order == 2 else 0) for _ in range(2))
        self.worsened = existing_overloads(grid)
        """For each link that the base case or one outage overloads, the outage that loads it most."""
        self.singular: list[direct.Pair] = []
        self.singular_islanding: list[direct.Pair] = []
        self.losing: dict[str, Ints] = {}
        """The outages that lose most load, as two rows, by the cause of their islands."""
        self.islanding_done = False
        self._targets = new_targets(grid, thresholds.least)
        self._survey = Survey(grid, self.mesh)
        self._heavy: list[Heavy] = []
        self._close = [np.empty((2, 0), np.intp)]
        # The weights are rough costs, in columns.
        work.total = order * len(self.mesh) + 2 * bridges * self.with_bridges
        if order == 2 and not new_only:
            work.total += 4 * bridges + 4 * self._cutting.shape[1] + len(self._targets)

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.grid)

    @cached_property
    def _cutting(self) -> Ints:
        pairs = self.cuts.cutting_pairs()
        label = topology(self.grid).label[pairs[0]]
        _, first, group = np.unique(label, return_index=True, return_inverse=True)
        return pairs[:, np.argsort(self.mesh.position[pairs[0, first]][group], kind="stable")]

    def single_outages(self) -> None:
        mesh, survey, singles, text = self.mesh, self._survey, Singles(self.grid), "Single outages"

        def bridges(block: Ints) -> tuple[Hits, Floats]:
            changes = self.cuts.changes(self.cuts.split(block))
            return singles.of_bridges(block, changes), row_sizes(changes)

        def meshed(block: Ints) -> tuple[Hits, Ints | None, Heavy | None]:
            columns = mesh.columns(block)
            sizes = row_sizes(columns)
            found = singles.of_meshed(mesh, block, columns, sizes)
            if self.order == 1:
                return found, None, None
            close = survey.partners(block, columns, sizes)
            return found, close, survey.heavy_in_columns(self._targets, block, columns, sizes)

        if self.with_bridges:
            alone = self.cuts.bridges
            for found, sizes in self._work.each(bridges, runs(alone), text, 2 * len(alone)):
                self._note(self.singles, found)
                survey.widen(sizes[mesh.links])
            self._rank("bridge", np.array([alone, np.full(len(alone), -1)]))
        for found, close, heavy in self._work.each(meshed, mesh.blocks, text, len(mesh)):
            self._note(self.singles, found)
            if close is not None and heavy is not None:
                self._close.append(close)
                self._heavy.append(heavy)

    def whole_pairs(self) -> None:
        grid, mesh, each, text = self.grid, self.mesh, self._work.each, "Pairs that leave the grid whole"
        if not self.new_only:
            worst, so_far = np.zeros(len(grid.links)), self.worsened.worst()
            worst[so_far["link"]] = np.abs(so_far["flow"])
            self._targets = with_worsening(grid, self._targets, worst)
            added = np.flatnonzero(~self._targets.new & (mesh.position[self._targets.link] >= 0))
            self._heavy += each(partial(self._survey.heavy_in_rows, self._targets), runs(added), text, 0)
        targets = self._targets
        close = np.unique(np.sort(np.hstack(self._close), axis=0), axis=1)
        self._search = Search(self._survey, targets, self._heavy, close)
        self._heavy = []
        self._note_all(self.whole, each(self._search.with_meshed, mesh.blocks, text, len(mesh)))
        for found, singular in each(
            partial(direct.close_pairs, grid, mesh, targets), _some(mesh.links[close]), text, 0
        ):
            self._note(self.whole, found)
            self.singular += singular
        self._with_singular_links(self.whole, self.singular, text)

    def islanding_pairs(self) -> None:
        cuts, mesh, targets, each = self.cuts, self.mesh, self._targets, self._work.each
        tally, text = self.islanding, "Pairs that island the grid"

        def bridges(block: Ints) -> Hits:
            return self._search.with_bridges(block, cuts.changes(cuts.split(block), mesh.links))

        regular = self._cutting[:, mesh.solvable[mesh.position[self._cutting]].all(axis=0)]
        solve = partial(direct.cutting_pairs, cuts, mesh, targets)
        self._note_all(tally, each(solve, _some(regular), text, 4 * self._cutting.shape[1]))
        self._rank("cut", self._cutting)
        if len(mesh):
            self._note_all(tally, each(bridges, runs(cuts.bridges), text, 4 * len(cuts.bridges)))
        self._with_singular_links(tally, self.singular_islanding, text)

        nested = cuts.nested_pairs()
        self._note_all(tally, each(partial(direct.nested_bridges, cuts, targets), _some(nested), text, 0))
        alone = (cuts.losses(links, np.full(len(links), -1))[0] for links in nested)
        grows = cuts.losses(*nested)[0] > np.maximum(*alone) + base_case(self.grid).tolerance
        self._rank("bridges", nested[:, grows])
        for island in by_island(cuts):
            chosen = np.flatnonzero(cuts.island[0, targets.link] == island.run[0])
            self._note_all(tally, each(partial(island.search, targets), runs(chosen), text, targets.new[chosen].sum()))
            most = partial(island.most_load_lost, top=self.top)
            for pairs in each(most, runs(np.arange(len(island.bridges))), text, 0):
                self._rank("bridges", pairs)
        for pairs in losing_apart(cuts):
            self._rank("bridges", pairs)
        self.islanding_done = True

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

    def _note_all(self, tally: Tally, parts: Iterable[Hits]) -> None:
        for found in parts:
            self._note(tally, found)

    def _note(self, tally: Tally, found: Hits) -> None:
        grid = self.grid
        new = is_new(grid, found)
        old = found[~new]
        if tally is self.singles and self.order == 2:  # every pair with this member inherits the overload
            old = found.copy()
            old["before"] = np.abs(old["flow"])
        if not self.new_only:
            self.worsened.add(old)
        found = found[reported(grid, found, self.thresholds)]
        tally.add(found)
        if self._stream and len(found) and (tally is self.singles) == (self.order == 1):
            self._stream(found, None if tally is self.whole else self.lost_load(found))

    def lost_load(self, found: Hits) -> Floats:
        """NaN where the outage islands nothing."""
        graph, first, second = topology(self.grid), found["first"], found["second"]
        islands = (first >= 0) & graph.bridge[first]
        islands |= (second >= 0) & (graph.bridge[second] | (graph.label[first] == graph.label[second]))
        lost = np.full(len(found), np.nan)
        if islands.any():
            lost[islands] = self.cuts.losses(first[islands], second[islands])[0]
        return lost

    def _rank(self, cause: str, pairs: Ints) -> None:
        pairs = np.where(pairs[1] < 0, pairs, np.sort(pairs, axis=0))
        pairs = np.hstack([self.losing.get(cause, pairs[:, :0]), pairs])
        load, generation = self.cuts.losses(*pairs).round(7)
        self.losing[cause] = pairs[:, np.lexsort((pairs[1], pairs[0], -generation, -load))[: self.top]]


def _some(pairs: Ints) -> list[Ints]:
    return [pairs[:, block] for block in runs(np.arange(pairs.shape[1]), max(BLOCK // 2, 1))]
