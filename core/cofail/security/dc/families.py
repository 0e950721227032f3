"""The families of single and double outages. Each has its own bound, and all are searched in the same way.

A family takes the targets, and gives what it comes upon: high flows, lost load, and outages that have no solution.
It judges nothing, and it counts nothing.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts, count_cutting_pairs
from cofail.powerflow.dc.mesh import BLOCK, Mesh, row_sizes, runs
from cofail.running.progress import Workers
from cofail.security.dc import direct, tiles
from cofail.security.dc.bounded import FirstPass, Heavy, SecondPass
from cofail.security.dc.chains import ChainSearch, long_chains
from cofail.security.dc.references import ReferenceUnits
from cofail.security.dc.removals import GeneratorOutages, Removals, both, of_bridges
from cofail.security.dc.singles import SingleOutages
from cofail.security.dc.targets import Hits, Losses, Outcome, Targets
from cofail.security.dc.two_removals import TwoRemovals, by_island, losing_apart
from cofail.security.findings import Order
from cofail.security.scope import Scope
from cofail.topology.structure import topology

_SINGLES, _WHOLE, _SPLITTING = "Single outages", "Pairs that leave the grid whole", "Pairs that split the grid"


class Workspace:
    """What the families of one grid share. `single_outages` prepares the bounds, so it has to be searched first."""

    second_pass: SecondPass

    def __init__(self, grid: Grid, scope: Scope, work: Workers, mesh: Mesh | None = None) -> None:
        self.grid, self.scope, self.each = grid, scope, work.each
        self.mesh = mesh = Mesh(grid) if mesh is None else mesh
        self.has_pairs = scope.order > Order.SINGLES
        self.with_bridges = not (self.has_pairs and scope.new_only)
        self.has_whole_pairs = count_cutting_pairs(grid) < math.comb(len(mesh), 2)
        self.chains = long_chains(grid, mesh) if self.has_pairs else []
        self.first_pass = FirstPass(grid, mesh, mesh.links[np.concatenate([np.empty(0, np.intp), *self.chains])])
        self.heavy: list[Heavy] = []
        self.close = np.empty((2, 0), np.intp)
        """The pairs that nearly cut the grid, as positions in the mesh."""
        # The weights of the progress are rough costs, in columns.
        n_removals = (len(grid.links) - len(mesh)) * self.with_bridges + len(grid.generators) * scope.with_generators
        self.cutting_weight = min(4 * count_cutting_pairs(grid), 20 * len(grid.links))
        work.total = len(mesh) + 2 * n_removals
        if self.has_pairs:
            n_rated = int(np.isfinite(grid.limits).sum())
            work.total += len(mesh) + 4 * n_removals + n_rated * bool(n_removals)
            work.total += self.cutting_weight * self.with_bridges

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.grid)

    @cached_property
    def generators(self) -> GeneratorOutages:
        return GeneratorOutages(self.grid, self.cuts)

    @cached_property
    def reference_units(self) -> ReferenceUnits | None:
        units = ReferenceUnits(self.grid)
        return units if self.scope.with_generators and len(units.members) else None

    @cached_property
    def removal_blocks(self) -> list[Ints]:
        bridges = runs(self.cuts.bridges) if self.with_bridges else []
        return bridges + (runs(self.generators.members) if self.scope.with_generators else [])

    def changes(self, outages: Ints, links: Ints | None = None) -> Floats:
        """Compute the flow changes of bridges or generators: of each alone, or of pairs given as two rows."""
        has_generator = np.atleast_2d(outages).max(axis=0) >= len(self.grid.links)
        if not has_generator.any():
            return self.cuts.changes(self.cuts.split(*np.atleast_2d(outages)), links)
        if has_generator.all():
            return self.generators.changes(outages, links)
        return np.hstack([self.changes(outages[~has_generator], links), self.changes(outages[has_generator], links)])

    def splits(self, first: Ints, second: Ints) -> np.ndarray:
        """Mark the outages of one or two links that split the grid. A member of −1 is none."""
        graph = topology(self.grid)
        is_cut = (second >= 0) & (graph.bridge[second] | (graph.label[first] == graph.label[second]))
        return ((first >= 0) & graph.bridge[first]) | is_cut

    def lost_load(self, first: Ints, second: Ints) -> Floats:
        """Find the load that each outage loses. It is NaN where nothing has to be rebalanced."""
        lost, with_generator = np.full(len(first), np.nan), np.maximum(first, second) >= len(self.grid.links)
        if with_generator.any():
            lost[with_generator] = self.generators.lost_load(first[with_generator], second[with_generator])
        if units := self.reference_units:
            frees = np.isin([first, second], units.members).any(axis=0)
            pairs, which = np.unique([first[frees], second[frees]], axis=1, return_inverse=True)
            lost[frees] = np.array([units.state(*pair).lost_load for pair in pairs.T.tolist()])[which.ravel()]
        first, second = np.where(with_generator, -1, [first, second])
        if (splits := self.splits(first, second)).any():
            lost[splits] = self.cuts.losses(first[splits], second[splits])[0]
        return lost

    def losses(self, pairs: Ints) -> Losses:
        return Losses(pairs, self.lost_load(*pairs))

    def start_second_pass(self, targets: Targets) -> None:
        added = np.flatnonzero(targets.is_peak & (self.first_pass.rows[targets.link] >= 0))
        self.heavy += self.each(partial(self.first_pass.heavy_in_rows, targets), runs(added), _WHOLE, 0)
        self.second_pass, self.heavy = SecondPass(self.first_pass, targets, self.heavy, self.close), []


Family = Callable[[Workspace, Targets], Iterator[Outcome]]


def single_outages(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    mesh, first_pass, singles = space.mesh, space.first_pass, SingleOutages(space.grid, space.scope.thresholds)

    def of_removals(block: Ints) -> tuple[Hits, Floats]:
        changes = space.changes(block)
        return singles.of_changes(block, changes), row_sizes(changes)

    def of_meshed(block: Ints) -> tuple[Hits, Ints, list[Heavy]]:
        columns = mesh.columns(block)
        sizes = row_sizes(columns)
        hits = singles.of_meshed(mesh, block, columns, sizes)
        if not space.has_pairs:
            return hits, space.close, []
        close = first_pass.partners(block, columns, sizes) if space.has_whole_pairs else space.close
        return hits, close, [first_pass.heavy_in_columns(targets, block, columns, sizes)]

    blocks, close_pairs = space.removal_blocks, [space.close]
    for hits, sizes in space.each(of_removals, blocks, _SINGLES, 2 * sum(map(len, blocks))):
        first_pass.widen(sizes[mesh.links])
        yield hits
    if blocks:
        yield space.losses(np.array(np.broadcast_arrays(np.concatenate(blocks), -1)))
    yield [(link,) for link in mesh.links[~mesh.solvable].tolist()]
    for hits, close, heavy in space.each(of_meshed, mesh.blocks, _SINGLES, len(mesh)):
        close_pairs.append(close)
        space.heavy += heavy
        yield hits
    space.close = np.unique(np.sort(np.hstack(close_pairs), axis=0), axis=1)


def meshed_pairs(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    """Search two meshed links that leave the grid whole."""
    mesh = space.mesh
    if not space.has_whole_pairs:
        return
    yield from space.each(space.second_pass.with_meshed, mesh.blocks, _WHOLE, len(mesh))
    chains = ChainSearch(mesh, targets, space.second_pass, space.chains)
    for block in space.each(np.asarray, mesh.blocks if space.chains else [], _WHOLE, 0):
        yield from chains.with_meshed(block)
    solve = partial(direct.close_pairs, space.grid, mesh, targets)
    for outcomes in space.each(solve, _batches(mesh.links[space.close]), _WHOLE, 0):
        yield from outcomes


def pairs_with_a_singular_link(space: Workspace, targets: Targets, *, splitting: bool) -> Iterator[Outcome]:
    """A link whose failure alone has no solution has no column, yet a second failure may bring a solution back."""
    partners = np.arange(len(space.grid.links))
    for link in space.mesh.links[~space.mesh.solvable].tolist():
        partners = partners[partners != link]
        pairs = np.array([np.full(len(partners), link), partners])
        batches = _batches(pairs[:, space.splits(*pairs) == splitting])
        solve = partial(direct.one_by_one, space.grid, targets)
        for outcomes in space.each(solve, batches, _SPLITTING if splitting else _WHOLE, 0):
            yield from outcomes


def cutting_pairs(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    """Search two meshed links that split the grid only together."""
    cuts, mesh, label = space.cuts, space.mesh, topology(space.grid).label
    _, group, sizes = np.unique(label[mesh.links], return_inverse=True, return_counts=True)
    is_tiled = (sizes > 2 * tiles.MANY + 1) & (np.bincount(group, ~mesh.solvable) == 0)
    weight = space.cutting_weight / max(int((sizes * (sizes - 1)).sum()), 1)
    for k in np.flatnonzero(is_tiled):
        yield from _in_tiles(space, targets, mesh.links[group == k], weight * sizes[k] * (sizes[k] - 1))
    pairs = cuts.cutting_pairs(mesh.links[~is_tiled[group]])
    _, first, same = np.unique(label[pairs[0]], return_index=True, return_inverse=True)
    pairs = pairs[:, np.argsort(mesh.position[pairs[0, first]][same], kind="stable")]
    regular = pairs[:, mesh.solvable[mesh.position[pairs]].all(axis=0)]
    solve = partial(direct.cutting_pairs, cuts, mesh, targets)
    yield from space.each(solve, _batches(regular), _SPLITTING, 2 * weight * pairs.shape[1])
    yield Losses(pairs, *cuts.losses(*pairs))


def removal_with_a_meshed_link(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    """Search a bridge or a generator with a meshed link. Such a pair loses the load that the former loses alone."""
    mesh, blocks = space.mesh, space.removal_blocks
    chains = ChainSearch(mesh, targets, space.second_pass, space.chains)

    def search(block: Ints) -> tuple[Ints, Floats, Hits]:
        changes = space.changes(block, mesh.links)
        return block, changes, space.second_pass.with_bridges(block, changes)

    weight = 4 * sum(map(len, blocks))
    for block, changes, hits in space.each(search, blocks if len(mesh) else [], _stage_of_removals(space), weight):
        yield hits
        yield from chains.with_changes(block, changes)


def two_removals(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    """Search the pairs of bridges and generators."""
    removals = of_bridges(space.cuts).take(np.full(len(space.cuts.bridges), space.with_bridges))
    if space.scope.with_generators:
        removals = both(removals, space.generators.removals)
        yield from _overlapping(space, targets, space.generators.overlapping_pairs(with_bridges=space.with_bridges))
    for island in by_island(removals):
        yield from _in_one_island(space, targets, island)
    yield from losing_apart(removals, space.lost_load(removals.member, np.full(len(removals), -1)))


def reference_units_alone(space: Workspace, _: Targets) -> Iterator[Outcome]:
    if units := space.reference_units:
        flows = np.array([units.state(member).flow for member in units.members.tolist()])
        singles = SingleOutages(space.grid, space.scope.thresholds)
        yield singles.of_changes(units.members, (flows - base_case(space.grid).flow).T)
        yield space.losses(np.array(np.broadcast_arrays(units.members, -1)))


def pairs_with_a_reference_unit(space: Workspace, targets: Targets) -> Iterator[Outcome]:
    if units := space.reference_units:
        pairs = units.pairs(np.concatenate([space.mesh.links, *space.removal_blocks]))
        yield from space.each(partial(units.search, targets), _batches(pairs), _stage_of_removals(space), 0)
        yield space.losses(pairs)


def _apart_from_reference_units(family: Family) -> Family:
    def search(space: Workspace, targets: Targets) -> Iterator[Outcome]:
        units = space.reference_units
        return map(units.left_out_of, family(space, targets)) if units else family(space, targets)

    return search


def _in_one_island(space: Workspace, targets: Targets, removals: Removals) -> Iterator[Outcome]:
    cuts, bridges, stage = space.cuts, removals.member[removals.is_bridge], _stage_of_removals(space)
    is_tiled = cuts.count_nested_pairs(bridges) > tiles.MANY * len(bridges)
    chosen = np.flatnonzero(cuts.island[0, targets.link] == removals.island[0, 0])
    weight = float((~targets.is_peak[chosen]).sum())
    if is_tiled:
        yield from _in_tiles(space, targets, bridges, weight)
    else:
        yield from _overlapping(space, targets, cuts.nested_pairs(bridges))
    if not (is_tiled and removals.is_bridge.all()):
        apart, most = (
            TwoRemovals(cuts, removals, two_bridges=not is_tiled),
            max(space.scope.top, space.scope.max_findings),
        )
        yield from space.each(partial(apart.search, targets), runs(chosen), stage, 0 if is_tiled else weight)
        yield from space.each(partial(apart.losses, most=most), runs(np.arange(len(removals))), stage, 0)


def _overlapping(space: Workspace, targets: Targets, pairs: Ints) -> Iterator[Outcome]:
    solve = partial(direct.overlapping, space.changes, targets)
    yield from space.each(solve, _batches(pairs), _stage_of_removals(space), 0)
    yield space.losses(pairs)


def _in_tiles(space: Workspace, targets: Targets, links: Ints, weight: float) -> Iterator[Outcome]:
    search = tiles.Tiles(space.cuts, space.mesh, targets, links)
    for number in space.each(int, range(len(search.blocks)), _SPLITTING, weight):
        yield from search.row(number)


def _stage_of_removals(space: Workspace) -> str:
    return _SPLITTING if space.with_bridges else "Pairs with a generator"


def _batches(pairs: Ints) -> list[Ints]:
    return [pairs[:, block] for block in runs(np.arange(pairs.shape[1]), max(BLOCK // 2, 1))]


SINGLES: tuple[Family, ...] = _apart_from_reference_units(single_outages), reference_units_alone
WHOLE: tuple[Family, ...] = meshed_pairs, partial(pairs_with_a_singular_link, splitting=False)
"""The pairs of links that leave the grid whole."""
CUTTING: tuple[Family, ...] = cutting_pairs, partial(pairs_with_a_singular_link, splitting=True)
WITH_A_REMOVAL: tuple[Family, ...] = (
    *map(_apart_from_reference_units, (removal_with_a_meshed_link, two_removals)),
    pairs_with_a_reference_unit,
)
"""The pairs with a bridge or a generator."""
