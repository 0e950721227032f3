"""Triples of links that overload a link although no two of their members do.

The triples with link o are the pairs of the grid without o. So the search of pairs runs once for each o, over the
links that come after o. That rules out the overloads of o alone and of o with either partner. The intact grid's
factors then rule out those of the two partners without o.
"""

import math
import time
from functools import cached_property

import numpy as np

from cofail.arrays import Ints
from cofail.io.native import checksum
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.mesh import BLOCK, Mesh, runs
from cofail.running.progress import Workers
from cofail.running.runner import Runner
from cofail.security.dc import families
from cofail.security.dc.collector import Collector
from cofail.security.dc.lookup import flows_after
from cofail.security.dc.pairs import splitting
from cofail.security.dc.targets import NO_HITS, Hits, hits_of, joined_hits, targets_of
from cofail.security.findings import DC, ROLES, Order
from cofail.security.results import Counts
from cofail.security.rules import Thresholds
from cofail.security.scope import Gap, Scope
from cofail.topology.structure import topology


class Triples:
    """Called with positions in `order`, it searches the triples in which those links come first."""

    def __init__(self, grid: Grid, thresholds: Thresholds) -> None:
        self.grid, self.thresholds = grid, thresholds

    def __reduce__(self) -> tuple[type, tuple[Grid, Thresholds]]:
        return Triples, (self.grid, self.thresholds)

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.grid)

    @cached_property
    def order(self) -> Ints:
        """A link whose outage alone has no solution cannot come first, so such links come last."""
        return self.mesh.links[np.argsort(~self.mesh.solvable, kind="stable")]

    def __call__(self, positions: range) -> dict[str, np.ndarray]:
        """Give the new overloads, and the numbers of triples that leave the grid whole and that are singular."""
        hits, counts = zip(*map(self._with, positions), strict=True)
        return {"hits": joined_hits(hits), "counts": np.sum(counts, axis=0)}

    def _with(self, position: int) -> tuple[Hits, tuple[int, int]]:
        grid, first = self.grid, int(self.order[position])
        damaged, state = without(grid, Contingency.of_links(grid, [first]))
        intact = np.delete(np.arange(len(grid.links)), first)
        others = np.delete(self.order, position)
        others -= others > first
        is_later = np.zeros(len(intact), dtype=bool)
        is_later[others[position:]] = True
        mesh = Mesh(damaged, others)
        later = mesh.links[is_later[mesh.links]]
        sizes = np.unique(topology(damaged).label[later], return_counts=True)[1]
        n_whole = len(later) * (len(later) - 1) // 2 - int((sizes * (sizes - 1) // 2).sum())
        if not n_whole:
            return NO_HITS, (0, 0)
        mesh.blocks = runs(np.arange(len(mesh) - len(later), len(mesh)), BLOCK)
        pairs, singular = self._pairs_of(damaged, mesh)
        pairs = pairs[is_later[pairs["first"]] & is_later[pairs["second"]]]
        a, b, link = (intact[pairs[key]] for key in ("first", "second", "link"))
        base, (one, two, both) = base_case(grid).flow[link], flows_after(grid, self.mesh, np.array([a, b]), link)
        hits = hits_of(
            **dict(zip(ROLES, np.sort([np.full(len(a), first), a, b], axis=0), strict=True)),
            link=link,
            flow=pairs["flow"],
            naive=equations.naive_sum(base, (state.flow[link], one, two)),
            before=np.fmax.reduce(np.abs([pairs["before"], base, one, two, both])),
        )
        is_new = self.thresholds.reported(np.abs(hits["flow"]) / grid.limits[link], hits["before"] / grid.limits[link])
        n_singular = sum(bool(is_later[list(pair)].all()) for pair in singular)
        return hits[is_new], (n_whole - n_singular, n_singular)

    def _pairs_of(self, damaged: Grid, mesh: Mesh) -> tuple[Hits, list[tuple[int, ...]]]:
        """Give the hits of the pairs that leave the damaged grid whole, and those pairs that have no solution."""
        targets = targets_of(damaged, self.thresholds, new_only=True)
        with Workers(1, None) as work:
            space = families.Workspace(damaged, Scope(new_only=True, thresholds=self.thresholds), work, mesh)
            list(families.single_outages(space, targets))
            space.start_second_pass(targets)
            outcomes = [outcome for family in families.WHOLE for outcome in family(space, targets)]
        singular = [pair for outcome in outcomes if isinstance(outcome, list) for pair in outcome]
        return joined_hits([outcome for outcome in outcomes if isinstance(outcome, np.ndarray)]), singular


def estimated_seconds(grid: Grid, thresholds: Thresholds) -> float:
    """Estimate the time on one core, from the triples of one link in the middle of the search."""
    job = Triples(grid, thresholds)
    if (n := int(job.mesh.solvable.sum())) < 3:
        return 0.0
    began = time.perf_counter()
    job(range(n // 2, n // 2 + 1))
    return n * (time.perf_counter() - began)


def screen_triples(collector: Collector, mesh: Mesh, runner: Runner) -> tuple[Counts, list[Gap]]:
    """Hand the new overloads of all triples that leave the grid whole to the collector."""
    grid, thresholds = collector.grid, collector.scope.thresholds
    job, counted = Triples(grid.without_snapshots(), thresholds), np.zeros(2, dtype=np.int64)
    n_first, size = int(mesh.solvable.sum()), int(np.clip(10_000 // max(len(mesh), 1), 1, 16))
    # Each piece takes links from the whole order, since early links have more partners than late ones.
    step = math.ceil(n_first / size)
    pieces = [range(first, n_first, step) for first in range(step)]
    for result in runner.each(job, pieces, f"triples {checksum(grid)} {thresholds}", "Triples"):
        collector.add_hits(Order.TRIPLES, result["hits"], lambda _: np.nan)
        counted += result["counts"]
    solvable, singular = int(counted[0]), int(counted[1]) + math.comb(len(mesh) - n_first, 3)
    counts = Counts(
        solvable=solvable,
        islanding=math.comb(len(mesh), 3) - solvable - singular,
        singular=singular,
        with_bridge=math.comb(len(grid.links), 3) - math.comb(len(mesh), 3),
        new_overload=collector.ledger.count(DC, Order.TRIPLES, "new_overload"),
        hidden_new_overload=collector.ledger.count(DC, Order.TRIPLES, "hidden"),
        islanding_new_overload=None,
        worsened_overload=None,
    )
    gaps = []
    if n := counts.islanding + counts.with_bridge:
        note = f"{count(n, 'triple')} split the grid. These were not solved."
        gaps.append(Gap(splitting(grid, n, Order.TRIPLES), note, Order.TRIPLES, n))
    if singular:
        what = f"{count(singular, 'triple')} with no solution"
        gaps.append(Gap(what, f"Negative strengths leave {what}.", Order.TRIPLES, singular))
    return counts, gaps
