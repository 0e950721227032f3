"""Give every island a reference, and join the references of one island."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, Ints, sums
from cofail.model.connectivity import components, first_of_each
from cofail.model.network import InService, Network
from cofail.model.words import Words, count, listing


def with_references(network: Network, generation: Floats, words: Words) -> tuple[Network, list[str]]:
    """Put a reference at the largest generation of each island that has none. Also give the warnings."""
    live = network.in_service
    nodes, island = live.nodes, live.island
    by_size = np.lexsort((-generation, ~nodes.reference, island))
    chosen = by_size[first_of_each(island[by_size])]
    given = sums(island, nodes.reference)

    notes = []
    if len(given) > 1 and (own := [nodes.ids[node] for node in chosen[given == 0]]):
        notes.append(
            f"The grid starts in {len(given):,} islands. {count(len(own), 'island')} had no reference "
            f"and got one, at node {listing(own)}."
        )
    if several := [nodes.ids[node] for node in np.flatnonzero(nodes.reference & (given[island] > 1))]:
        notes.append(
            f"Nodes {listing(several)} are references in the same island. Each holds its {words.potential}, after a "
            "failure too, and supplies whatever that takes."
        )
    if given.all():
        return network, notes
    return replace(network, nodes=network.nodes.setting(live.node_rows[chosen], reference=True)), notes


def reference_ties(live: InService, lost: Ints | Sequence[int] = ()) -> Ints:
    """Pair each further reference with the first of its island, as two rows. The `lost` nodes hold nothing.

    Holding their angles is the same as an ideal tie between the two, which runs outside the grid and cannot fail.
    References that the grid's own ideal ties join count as one.
    """
    references = np.setdiff1d(np.flatnonzero(live.nodes.reference), lost).astype(np.intp)
    if len(references) > 1 and (is_tie := np.isinf(live.links.strength)).any():
        group = components(len(live.nodes), live.links.start[is_tie], live.links.end[is_tie])[1]
        references = np.sort(references[first_of_each(group[references])])
    _, first, island = np.unique(live.island[references], return_index=True, return_inverse=True)
    ties = np.array([references, references[first][island]])
    return ties[:, ties[0] != ties[1]]
