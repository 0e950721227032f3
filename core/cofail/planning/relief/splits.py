"""The splits of a bus and the links to switch on that lower the peak most, each found by a change of rank one.

After a split, the second busbar stands at an angle φ above the first. That acts as a phase shift of φ on each moved
link, and φ is the angle at which those links carry away just what the moved generators and loads inject.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cofail.arrays import Floats, Ints, sums
from cofail.model.action import SplitBus, SwitchOn
from cofail.model.busbars import movable
from cofail.model.grid import Grid
from cofail.model.totals import named_loads
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.solver import solver
from cofail.topology.structure import topology

MOST_BUSES = 40
"""Of more buses than this, only those are tried whose links bear most on the highest loadings."""

_EVERY_SET_UP_TO = 8
"""Of a bus with more links, two or three move. More generators and loads than this move in groups."""

_FULLEST = 8


@dataclass(frozen=True)
class Split:
    peak: float
    action: SplitBus


def best_splits(grid: Grid, weights: Floats, top: int) -> list[Split]:
    """Give the best split of each of the best buses. The peak is the largest |flow| × `weights`."""
    level = np.abs(base_case(grid).flow) * weights
    splits = (_best_at(grid, node, weights) for node in _candidates(grid, level, weights).tolist())
    helping = [split for split in splits if split and split.peak < level.max() * (1 - 1e-6)]
    return sorted(helping, key=lambda split: (round(split.peak, 9), len(split.action.moved)))[:top]


def _candidates(grid: Grid, level: Floats, weights: Floats) -> Ints:
    """A bus with an ideal tie has its couplers in the file, and switching opens those."""
    links, n = grid.links, len(grid.nodes)
    ends = np.concatenate([links.start, links.end])
    is_rigid = np.tile(np.isinf(links.strength) | (np.array(links.kinds) == "hvdc"), 2)
    is_fit = (np.bincount(ends, minlength=n) >= 4) & (sums(ends, is_rigid, n) == 0) & ~grid.nodes.internal
    is_fit[topology(grid).ties.ravel()] = False
    if len(nodes := np.flatnonzero(is_fit)) <= MOST_BUSES:
        return nodes
    worst = np.argsort(-level, kind="stable")[: np.clip(np.count_nonzero(level > 1), 1, 3)]
    potential = solver(grid).sensitivities(worst) * weights[worst]
    bearing = np.abs(potential[links.start] - potential[links.end]).max(axis=1) * np.abs(base_case(grid).flow)
    return nodes[np.argsort(-sums(ends, np.tile(bearing, 2), n)[nodes], kind="stable")[:MOST_BUSES]]


def _best_at(grid: Grid, node: int, weights: Floats) -> Split | None:
    flow, links = base_case(grid).flow, np.flatnonzero((grid.links.start == node) | (grid.links.end == node))
    outward, strength = np.where(grid.links.start[links] == node, 1, -1), grid.links.strength[links]
    response = solver(grid).responses(links)[1] * (-outward * strength)
    sizes = range(2, len(links) - 1) if len(links) <= _EVERY_SET_UP_TO else (2, 3)
    sets = _marks([part for size in sizes for part in combinations(range(len(links)), size)], len(links))
    stiffness = np.einsum("sk,kj,sj->s", sets, response[links] * outward[:, None], sets)
    is_whole = np.abs(stiffness) > 1e-7 * np.abs(strength).min()
    if not is_whole.any():
        return None
    sets, stiffness, (groups, powers) = sets[is_whole], stiffness[is_whole], _injections(grid, node)
    picks = (np.arange(2 ** len(groups))[:, None] >> np.arange(len(groups))) & 1
    picks = picks[np.argsort(picks.sum(axis=1), kind="stable")]
    picks = picks[np.sort(np.unique((picks @ powers).round(9), return_index=True)[1])]
    angle = ((picks @ powers)[None] - (sets @ (flow[links] * outward))[:, None]) / stiffness[:, None]
    size = 1e-9 * (sets.sum(axis=1)[:, None] + picks.sum(axis=1))
    bound, rows = size.copy(), np.argsort(-np.abs(flow) * weights, kind="stable")[:_FULLEST]
    # Each bound is the peak of some links. The lowest bound is the answer once it is also the peak of all links.
    while True:
        after = flow[rows, None, None] + (response[rows] @ sets.T)[:, :, None] * angle
        bound = np.maximum(bound, (np.abs(after) * weights[rows, None, None]).max(axis=0) + size)
        best, pick = np.unravel_index(bound.argmin(), bound.shape)
        level = np.abs(flow + response @ sets[best] * angle[best, pick]) * weights
        if level.max() <= bound[best, pick] + 1e-9 * level.max():
            break
        rows = level.argmax()[None]
    moved = [grid.link_ids[link] for link in links[sets[best] > 0]]
    moved += [name for group, is_moved in zip(groups, picks[pick], strict=True) if is_moved for name in group]
    return Split(float(level.max()), SplitBus(grid.node_ids[node], tuple(moved)))


def _marks(parts: list[tuple[int, ...]], n: int) -> Floats:
    marks = np.zeros((len(parts), n))
    for row, part in enumerate(parts):
        marks[row, list(part)] = 1
    return marks


def _injections(grid: Grid, node: int) -> tuple[list[list[str]], Floats]:
    """Group what can move with the links, and give the MW of each group. A reference keeps its generators."""
    drawn, powers = grid.point.nodes.load[node] + grid.nodes.conductance[node], {}
    for member in movable(grid, node):
        if member.generator is not None and not grid.nodes.reference[node]:
            powers[member.name] = grid.point.generators.output[member.generator]
        elif member.name.startswith("load:"):
            carrying = grid.dc_load[node] / drawn if drawn > 0 else 1
            powers[member.name] = -named_loads(grid).active[member.equipment[0].row] * carrying
    names = [name for name, power in powers.items() if power]
    groups = [names[k::_EVERY_SET_UP_TO] for k in range(min(len(names), _EVERY_SET_UP_TO))]
    return groups, np.array([sum(powers[name] for name in group) for group in groups])


def best_closings(intact: Grid, damaged: Grid, weights: Floats, top: int) -> list[SwitchOn]:
    """Rank the links that the file has out of service, and whose ends lie in one island.

    Where none lowers the peak, those come first that would carry most, since they may still hold up a voltage.
    """
    links, live, island = intact.network.links, damaged.network.in_service, topology(damaged).island
    is_live = damaged.network.nodes.in_service
    is_idle = ~links.in_service & ~links.in_maintenance & is_live[links.start] & is_live[links.end]
    is_idle &= (links.start != links.end) & (links.strength > 0) & (np.array(links.energised_from) == "")
    rows = np.flatnonzero(is_idle & (np.array(links.kinds) != "hvdc"))
    start, end = (live.node_rows.searchsorted(ends[rows]) for ends in (links.start, links.end))
    base, ranks = base_case(damaged), []
    for row, first, second in zip(rows.tolist(), start.tolist(), end.tolist(), strict=True):
        if island[first] != island[second]:
            continue
        potential, flow = solver(damaged).solve(sums(np.array([first, second]), [1, -1], len(island)))
        if loop := 1 / links.strength[row] + potential[first] - potential[second]:
            carried = (base.potential[first] - base.potential[second] - intact.operating_point.links.shift[row]) / loop
            peak = (np.abs(base.flow - carried * flow) * weights).max()
            ranks.append((max(peak, abs(carried) / intact.every_rating.rating[row], 1), -abs(carried), row))
    return [SwitchOn(links.ids[row]) for *_, row in sorted(ranks)[:top]]
