"""The few pairs that no bound serves. Every flow is computed, for many pairs at once."""

from collections.abc import Callable

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import SingularError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.cuts import Cuts
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.mesh import Mesh, row_sizes
from cofail.powerflow.dc.outage import Outages
from cofail.security.dc.targets import NO_HITS, SLACK, Hits, Singular, Targets, joined_hits


def close_pairs(grid: Grid, mesh: Mesh, targets: Targets, pairs: Ints) -> tuple[Hits, Singular]:
    """Meshed pairs that nearly cut the grid. Gives the overloads, and the pairs that have no solution."""
    o, k = mesh.position[pairs]
    needed, (a, b) = np.unique([o, k], return_inverse=True)
    columns = mesh.columns(needed)
    det = equations.determinant(columns[o, b], columns[k, a])
    sound = np.abs(det) > 100 * WEAK
    x = equations.rerouted_flow(mesh.flow[o], mesh.flow[k], columns[o, b], np.where(sound, det, np.nan))
    y = equations.single_outage(mesh.flow[k], columns[k, a], x)
    chosen = np.flatnonzero(mesh.position[targets.link] >= 0)
    lodf = columns[mesh.position[targets.link[chosen]]]
    base = targets.base[chosen]
    after = equations.double_outage(base[:, None], lodf[:, a], lodf[:, b], x, y)
    row, pair = np.nonzero(np.abs(after) > targets.limit[chosen, None])
    one, two = (base[row] + lodf[row, at[pair]] * mesh.flow[link[pair]] for at, link in ((a, o), (b, k)))
    found = targets.admit(chosen[row], pairs[0, pair], pairs[1, pair], after[row, pair], one, two)
    more, singular = one_by_one(grid, targets, pairs[:, ~sound])
    return joined_hits([found, more]), singular


def cutting_pairs(cuts: Cuts, mesh: Mesh, targets: Targets, pairs: Ints) -> Hits:
    """With both islands in balance and one of the two links open, the other carries nothing."""
    n, row = len(targets), mesh.position[targets.link]
    o, k = mesh.position[pairs]
    changes = cuts.changes(cuts.split(*pairs), np.concatenate([targets.link, pairs[0]]))
    opened, which = np.unique(o, return_inverse=True)
    lodf = mesh.columns(opened).take(row, axis=0)
    lodf[row < 0] = 0
    after = lodf.take(which, axis=1)
    after *= mesh.flow[o] + changes[n:].diagonal()
    after += changes[:n]
    near = np.flatnonzero(np.abs(targets.base) + row_sizes(after) > targets.limit * (1 - SLACK))
    after = after[near] + targets.base[near, None]
    at, pair = np.nonzero(np.abs(after) > targets.limit[near, None])
    target = near[at]
    other = mesh.entries(np.maximum(row[near], 0), k)[at, pair] * (row[target] >= 0)
    one = targets.base[target] + lodf[target, which[pair]] * mesh.flow[o[pair]]
    two = targets.base[target] + other * mesh.flow[k[pair]]
    return targets.admit(target, pairs[0, pair], pairs[1, pair], after[at, pair], one, two)


def overlapping(changes: Callable[[Ints, Ints], Floats], targets: Targets, pairs: Ints) -> Hits:
    """Solve pairs of bridges or generators of which one lies beyond the other.

    `changes` takes single outages or pairs, and the links to watch.
    """
    after = targets.base[:, None] + changes(pairs, targets.link)
    target, pair = np.nonzero(np.abs(after) > targets.limit[:, None])
    if not len(target):
        return NO_HITS
    needed, at = np.unique(pairs[:, pair], return_inverse=True)
    one, two = targets.base[target] + changes(needed, targets.link)[target, at.reshape(2, -1)]
    return targets.admit(target, pairs[0, pair], pairs[1, pair], after[target, pair], one, two)


def one_by_one(grid: Grid, targets: Targets, pairs: Ints) -> tuple[Hits, Singular]:
    """As `cofail.fail` solves them: for pairs that are singular, nearly so, or hold a link that is."""
    found, singular = [], Singular()
    for first, second in pairs.T.tolist():
        outages = Outages(grid, (first, second))
        try:
            after = outages.state((first, second)).flow[targets.link]
        except SingularError:
            singular.append((min(first, second), max(first, second)))
            continue
        over = np.flatnonzero(np.abs(after) > targets.limit)
        if len(over):
            one, two = (
                outages.after_or_nan(alone).flow[targets.link[over]]
                for alone in Contingency.of_links(grid, (first, second)).alone()
            )
            both = np.full(len(over), first), np.full(len(over), second)
            found.append(targets.admit(over, *both, after[over], one, two))
    return joined_hits(found), singular
