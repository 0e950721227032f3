"""Triples of links that overload a link although no two of their members do.

The triples with link o are the pairs of the grid without o. So the screen of pairs runs once for each o, over the
links that come after o. That rules out the overloads of o alone and of o with either partner. The intact grid's
factors then rule out those of the two partners without o.
"""

from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.mesh import BLOCK, Mesh, runs
from cofail.powerflow.dc.outage import Outages
from cofail.running.progress import Workers
from cofail.security.dc.collector import Collector
from cofail.security.dc.stages import Screening
from cofail.security.dc.tally import Tally, reported
from cofail.security.dc.targets import NO_HITS, Hits, hits, joined
from cofail.security.rules import Thresholds
from cofail.security.scope import Scope
from cofail.topology.structure import topology


class _Keeper(Collector):
    """Keeps the hits of pairs as they are, and counts nothing."""

    def __init__(self, grid: Grid, scope: Scope) -> None:
        super().__init__(grid, scope)
        self.found: list[Hits] = []

    def note(self, tally: Tally, found: Hits, members: Ints | None = None, *, streamed: bool = True) -> None:
        self.found.append(found[found["second"] >= 0])


class Triples:
    """Called with a position in `order`, it searches the triples in which that link comes first."""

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
        found = [self._with(position) for position in positions]
        return {"hits": joined([part for part, _ in found]), "counts": np.sum([counts for _, counts in found], axis=0)}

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
        keeper = _Keeper(damaged, Scope(new_only=True, top=0, thresholds=self.thresholds))
        with Workers(1, None) as work:
            run = Screening(keeper, work, mesh)
            run.run()
        found = joined(keeper.found)
        found = found[is_later[found["first"]] & is_later[found["second"]]]
        a, b, link = (intact[found[key]] for key in ("first", "second", "link"))
        base = base_case(grid).flow[link]
        one, two, pair = self._without_first(a, b, link)
        members = np.sort([np.full(len(a), first), a, b], axis=0)
        found = hits(
            **dict(zip(("first", "second", "third"), members, strict=True)),
            link=link,
            flow=found["flow"],
            naive=equations.naive_sum(base, (state.flow[link], one, two)),
            before=np.fmax.reduce(np.abs([found["before"], base, one, two, pair])),
        )
        n_singular = sum(bool(is_later[list(pair)].all()) for pair in run.singular)
        return found[reported(grid, found, self.thresholds)], (n_whole - n_singular, n_singular)

    def _without_first(self, a: Ints, b: Ints, link: Ints) -> Floats:
        """Compute the flow on each link in the intact grid after a alone, after b alone, and after both."""
        mesh, flow = self.mesh, self.mesh.flow
        o, k, row = mesh.position[a], mesh.position[b], mesh.position[link]
        factors = np.empty((2, 2, len(a)))
        needed, column = np.unique([o, k], return_inverse=True)
        column, partner = column.reshape(2, -1), np.array([k, o])
        for number, block in enumerate(runs(needed, BLOCK)):
            role, hit = np.nonzero(column // BLOCK == number)
            columns, at = mesh.columns(block), column[role, hit] % BLOCK
            factors[0, role, hit], factors[1, role, hit] = columns[row[hit], at], columns[partner[role, hit], at]
        (lodf_lo, lodf_lk), (lodf_ko, lodf_ok) = factors
        det = equations.determinant(lodf_ok, lodf_ko)
        weak = (np.abs(det) < 100 * equations.WEAK) | ~mesh.solvable[o] | ~mesh.solvable[k]
        x = equations.rerouted_flow(flow[o], flow[k], lodf_ok, np.where(weak, 1, det))
        both = equations.double_outage(flow[row], lodf_lo, lodf_lk, x, equations.single_outage(flow[k], lodf_ko, x))
        found = np.array([flow[row] + lodf_lo * flow[o], flow[row] + lodf_lk * flow[k], both])
        for links in np.unique(np.array([a, b])[:, weak], axis=1).T.tolist():
            pair, hit = Contingency.of_links(self.grid, links), np.flatnonzero((a == links[0]) & (b == links[1]))
            outages = Outages(self.grid, links)
            found[:, hit] = [outages.after_or_nan(part).flow[link[hit]] for part in (*pair.alone(), pair)]
        return found
