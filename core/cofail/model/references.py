"""Give every island a reference."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, sums
from cofail.model.connectivity import first_of_each
from cofail.model.network import Network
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
        in_ac = " In AC they hold their angles after a failure too." if words.is_power else ""
        notes.append(
            f"Nodes {listing(several)} are references in the same island. They hold their {words.potential} "
            f"in the base case, and their output after a failure.{in_ac}"
        )
    if given.all():
        return network, notes
    return replace(network, nodes=network.nodes.setting(live.node_rows[chosen], reference=True)), notes
