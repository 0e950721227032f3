"""The screen of all single and double outages. It searches the families in turn, and collects what they find."""

import math
from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.parallel import twin_groups
from cofail.model.words import count
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import count_cutting_pairs
from cofail.powerflow.dc.mesh import Mesh
from cofail.running.progress import Workers
from cofail.security.dc import families
from cofail.security.dc.collector import Collector
from cofail.security.dc.splits import Splits
from cofail.security.dc.targets import Hits, Losses, joined_hits, targets_of
from cofail.security.findings import DC, Findings, Order, Rows, Unsolved, member_names
from cofail.security.ledger import Ledger
from cofail.security.results import Counts, Excess
from cofail.security.scope import NOUNS, Gap, Scope
from cofail.topology.structure import topology

_SINGULAR = "The flow has no solution, because negative reactances cancel the positive ones."
_HITS_AT_ONCE = 20_000


class PairKind(IntEnum):
    WHOLE = 0
    SPLITTING = 1
    GENERATOR_LINK = 2
    GENERATOR_PAIR = 3
    GENERATOR_BRIDGE = 4


class PairScreen:
    def __init__(self, grid: Grid, scope: Scope, work: Workers, mesh: Mesh | None = None) -> None:
        self.grid, self.scope, self.ledger = grid, scope, Ledger(Findings(grid), scope)
        self.collector, self.space = Collector(self.ledger), families.Workspace(grid, scope, work, mesh)
        self.splits = Splits(self.space, scope.top)
        self.highest = np.tile(np.abs(base_case(grid).flow), (2, 1))
        """Where it is an overload: each link's highest |flow| after one outage, and after two, that split nothing."""
        self.singular: list[tuple[int, ...]] = []
        self.is_complete = False
        self._targets = targets_of(grid, scope.thresholds, new_only=scope.new_only)
        self._lost_alone = np.zeros(len(member_names(grid)) + 1)
        self._n_pairs = {selection: np.zeros(len(PairKind), int) for selection in _COUNTED}

    def run(self) -> None:
        self.run_whole()
        self.run_others()

    def run_whole(self) -> None:
        """Search the single outages, and the pairs of links that leave the grid whole."""
        grid = self.grid
        self._search(Order.SINGLES, families.SINGLES)
        self.highest[1] = self.highest[0]
        if self.space.has_pairs:
            if not self.scope.new_only:
                link, highest = np.flatnonzero(self.collector.old.loading), self.highest[0]
                flow = np.where(highest > OVERLOADED * grid.limits, highest, self._old_flows())
                self._targets = self._targets.with_peaks(grid, link, flow[link])
            self.space.start_second_pass(self._targets)
            self._search(Order.PAIRS, families.WHOLE)
        self.is_complete = not (self.space.has_pairs and (self.space.with_bridges or self.scope.with_generators))

    def run_others(self) -> None:
        """Search the pairs that split the grid, and those with a generator, as far as the scope has them."""
        if not self.is_complete:
            self._targets = self._targets.raised_to(self._old_flows())
            self.space.second_pass.aim_at(self._targets)
            self._search(
                Order.PAIRS, [*(families.CUTTING if self.space.with_bridges else ()), *families.WITH_A_REMOVAL]
            )
            self.is_complete = True

    def _old_flows(self) -> Floats:
        loading = self.collector.old.loading
        return loading * np.where(loading > 0, self.grid.limits, 0)

    def _search(self, order: Order, chosen: Iterable[families.Family]) -> None:
        """Hits are judged many at a time, since a search gives only a few with each step."""
        waiting, n_waiting = list[Hits](), 0
        for outcome in (outcome for family in chosen for outcome in family(self.space, self._targets)):
            if isinstance(outcome, Losses):
                self._add_losses(order, outcome)
            elif isinstance(outcome, list):
                self.singular += outcome
            else:
                waiting.append(outcome)
                if (n_waiting := n_waiting + len(outcome)) > _HITS_AT_ONCE:
                    self._add_hits(order, joined_hits(waiting))
                    waiting, n_waiting = [], 0
        self._add_hits(order, joined_hits(waiting))

    def _add_hits(self, order: Order, hits: Hits) -> None:
        if not len(hits):
            return
        fresh = self.collector.add_hits(order, hits, lambda rows: self.space.lost_load(rows["first"], rows["second"]))
        if not self.scope.new_only:
            whole = hits[self._kinds(hits) == PairKind.WHOLE]
            np.maximum.at(self.highest[order - 1], whole["link"], np.abs(whole["flow"]))
        if order == Order.PAIRS:
            for selection, n in self._n_pairs.items():
                n += np.bincount(self._kinds(fresh[selection]), minlength=len(PairKind))

    def _kinds(self, rows: Rows | Hits) -> Ints:
        members = np.array([rows["first"], rows["second"]])
        is_generator = members >= len(self.grid.links)
        splits, n_generators = self.space.splits(*np.where(is_generator, -1, members)), is_generator.sum(axis=0)
        with_one = np.where(splits, PairKind.GENERATOR_BRIDGE, PairKind.GENERATOR_LINK)
        return np.choose(
            n_generators, [np.where(splits, PairKind.SPLITTING, PairKind.WHOLE), with_one, PairKind.GENERATOR_PAIR]
        )

    def _add_losses(self, order: Order, losses: Losses) -> None:
        if order == Order.PAIRS:
            losses = replace(losses, members=np.array([losses.members.min(axis=0), losses.members.max(axis=0)]))
        before = self._lost_alone[losses.members].max(axis=0)
        if order == Order.SINGLES:
            self._lost_alone[losses.members[0]] = losses.load
        self.collector.add_losses(order, losses.members, losses.load, before, losses.n_more)
        self.splits.add(losses, grows=losses.load > before + self.collector.tolerance)

    def single_counts(self) -> Counts:
        n_new = self.ledger.count(DC, Order.SINGLES, "new_overload")
        return Counts(contingencies=self._n_members, islanding=self._n_bridges, new_overload=n_new)

    def pair_counts(self) -> Counts:
        new, scope = self._n_pairs["new_overload"].tolist(), self.scope
        has_splitting = self.is_complete and not scope.new_only
        n_singular = sum(len(pair) == 2 and not self.space.splits(*np.array(pair)) for pair in self.singular)
        counts = counts_of_pairs(self.grid, n_singular)
        counts["new_overload"] = new[PairKind.WHOLE]
        counts["hidden_new_overload"] = int(self._n_pairs["hidden"][PairKind.WHOLE])
        counts["islanding_new_overload"] = new[PairKind.SPLITTING] if has_splitting else None
        counts["worsened_overload"] = (
            None if scope.new_only else int(self._n_pairs["worsened_overload"][PairKind.WHOLE])
        )
        if scope.with_generators:
            counts["generator_link_new_overload"] = new[PairKind.GENERATOR_LINK] if self.is_complete else None
            counts["generator_pair_new_overload"] = new[PairKind.GENERATOR_PAIR] if self.is_complete else None
            counts["generator_bridge_new_overload"] = new[PairKind.GENERATOR_BRIDGE] if has_splitting else None
        return counts

    @property
    def _n_members(self) -> int:
        return len(self.grid.links) + len(self.grid.generators) * self.scope.with_generators

    @property
    def _n_bridges(self) -> int:
        return len(self.grid.links) - len(self.space.mesh)

    def n_contingencies(self) -> dict[Order, int]:
        return {order: math.comb(self._n_members, order) for order in self.scope.orders}

    def excess(self) -> Excess:
        def above(flow: Floats, limit: Floats) -> Floats:
            return np.where(flow > OVERLOADED * limit, flow - limit, 0)

        def total(missing: Floats) -> float:
            largest = np.zeros(len(missing))
            np.maximum.at(largest, twin_groups(self.grid), missing)
            return float(largest.sum())

        base = above(np.abs(base_case(self.grid).flow), self.grid.normal_limits)
        single, pair = map(total, np.maximum(base, above(self.highest, self.grid.limits)))
        return Excess(total(base), single, pair if self.space.has_pairs else None)

    def unsolved(self) -> list[tuple[Order, Unsolved]]:
        ids, outages = self.grid.link_ids, sorted(self.singular, key=lambda links: (len(links), links))
        return [(Order(len(links)), Unsolved(" + ".join(ids[k] for k in links), _SINGULAR)) for links in outages]

    def gaps(self) -> list[Gap]:
        grid, scope, counts, gaps = self.grid, self.scope, counts_of_pairs(self.grid, 0), []
        if not self.space.has_pairs:
            return []
        n_units, n_splitting = self._n_members - len(grid.links), counts.islanding + counts.with_bridge
        if scope.new_only:
            pairs, bridges = count(n_splitting, "pair"), count(self._n_bridges, "single outage")
            note = f"Only new overloads were sought, so the {pairs} and {bridges} that split the grid were not solved."
            skipped = {Order.SINGLES: self._n_bridges, Order.PAIRS: n_splitting + n_units * self._n_bridges}
            gaps += [Gap(splitting(grid, n, order), note, order, n) for order, n in skipped.items() if n]
        if not self.is_complete:
            n = math.comb(self._n_members, 2) - counts.solvable - sum(gap.n_contingencies for gap in gaps[-1:])
            note = f"The {count(n, 'pair')} that split the grid or hold a generator have not been solved yet."
            gaps.append(Gap(f"{count(n, 'pair')} that it is still solving", note, Order.PAIRS, n, leads=True))
        if n := n_units * int((~self.space.mesh.solvable).sum()):
            note = "The pairs of a generator with a link whose own outage has no solution were not solved."
            gaps.append(Gap(f"{count(n, 'pair')} with a generator", note, Order.PAIRS, n))
        return gaps


_COUNTED = ("new_overload", "hidden", "worsened_overload")


def splitting(grid: Grid, n: int, order: Order) -> str:
    return f"{count(n, NOUNS[order])} that would split the {grid.words.grid}"


def counts_of_pairs(grid: Grid, n_singular: int) -> Counts:
    """Count the pairs of links. The counts of findings are still empty."""
    n_meshed, n_cutting = int((~topology(grid).bridge).sum()), count_cutting_pairs(grid)
    return Counts(
        solvable=math.comb(n_meshed, 2) - n_cutting - n_singular,
        islanding=n_cutting,
        singular=n_singular,
        with_bridge=math.comb(len(grid.links), 2) - math.comb(n_meshed, 2),
        new_overload=0,
        hidden_new_overload=0,
        islanding_new_overload=None,
        worsened_overload=None,
    )
