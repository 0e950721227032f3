"""Give every island a reference, and say what the references have to take up."""

from dataclasses import replace

import numpy as np

from cofail.model.grid import Grid
from cofail.model.words import count, listing
from cofail.topology.structure import components, first_of_each

_LARGE_IMBALANCE = 0.1


def with_references(grid: Grid) -> Grid:
    """An island with no reference gets one at its largest generation."""
    nodes, words = grid.nodes, grid.words
    n_islands, island = components(len(nodes), grid.links.start, grid.links.end)
    by_size = np.lexsort((-grid.generation, ~nodes.reference, island))
    chosen = by_size[first_of_each(island[by_size])]
    given = np.bincount(island, nodes.reference, n_islands)
    reference = nodes.reference.copy()
    reference[chosen] = True

    notes = []
    if n_islands > 1 and (own := [nodes.ids[node] for node in chosen[given == 0]]):
        notes.append(
            f"The grid starts in {n_islands:,} islands. {count(len(own), 'island')} had no reference "
            f"and got one, at node {listing(own)}."
        )
    if several := [nodes.ids[node] for node in np.flatnonzero(nodes.reference & (given[island] > 1))]:
        notes.append(
            f"Nodes {listing(several)} are references in the same island. They hold their {words.potential} "
            "in the base case, and their output after a failure."
        )
    imbalance = np.bincount(island, grid.injection, n_islands)
    load = np.bincount(island, np.maximum(nodes.load, 0) + np.maximum(-nodes.transfer, 0), n_islands)
    large = np.flatnonzero(np.abs(imbalance) > _LARGE_IMBALANCE * load + 1e-9 * np.abs(grid.injection).max())
    if len(large):
        taken = [f"node {nodes.ids[chosen[k]]} takes {words.amount(-imbalance[k], signed=True)}" for k in large]
        lead = (
            f"The imbalance is above {_LARGE_IMBALANCE:.0%} of the {words.demand}"
            if grid.generation.any()
            else f"There is no {words.supply}, so the whole {words.demand} is an imbalance"
        )
        notes.append(f"{lead}. As the reference, {listing(taken)}.")
    return replace(grid, nodes=replace(nodes, reference=reference), warnings=(*grid.warnings, *notes))
