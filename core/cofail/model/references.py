"""Give every island a reference, and say what the references have to take up."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, sums
from cofail.model.connectivity import first_of_each
from cofail.model.network import InService, Network
from cofail.model.point import OperatingPoint
from cofail.model.words import Words, count, listing

_LARGE_IMBALANCE = 0.1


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
            f"Nodes {listing(several)} are references in the same island. They hold their {words.potential} "
            "in the base case, and their output after a failure."
        )
    if given.all():
        return network, notes
    return replace(network, nodes=network.nodes.setting(live.node_rows[chosen], reference=True)), notes


def imbalance_warnings(live: InService, point: OperatingPoint, dc_load: Floats, words: Words) -> list[str]:
    """Warn where a reference takes up a large imbalance, or one that its generators could not cover."""
    nodes, island, units, transfer = live.nodes, live.island, point.generators, point.nodes.transfer
    generation = sums(live.generators.node, units.output, len(nodes))
    injection = generation - dc_load + transfer
    imbalance, noise = sums(island, injection), 1e-9 * np.abs(injection).sum()
    by_role = np.argsort(~nodes.reference, kind="stable")
    names = [nodes.ids[node] for node in by_role[first_of_each(island[by_role])]]

    notes = []
    load = sums(island, np.maximum(dc_load, 0) + np.maximum(-transfer, 0))
    if len(large := np.flatnonzero(np.abs(imbalance) > _LARGE_IMBALANCE * load + noise)):
        taken = [f"node {names[k]} takes {words.amount(-imbalance[k], signed=True)}" for k in large]
        lead = (
            f"The imbalance is above {_LARGE_IMBALANCE:.0%} of the {words.demand}"
            if generation.any()
            else f"There is no {words.supply}, so the whole {words.demand} is an imbalance"
        )
        notes.append(f"{lead}. As the reference, {listing(taken)}.")

    at_reference = nodes.reference[live.generators.node]

    def total(values: Floats) -> Floats:
        return sums(island[live.generators.node[at_reference]], values[at_reference], len(imbalance))

    has_units, output = total(np.ones(len(at_reference))) > 0, total(units.output) - imbalance
    lowest, highest = total(units.minimum), total(units.maximum)
    too_low, too_high = (output < lowest) & (imbalance > noise), (output > highest) & (imbalance < -noise)
    for k in np.flatnonzero(has_units & (too_low | too_high))[:5].tolist():
        side, limit = ("below its minimum", lowest[k]) if too_low[k] else ("above its maximum", highest[k])
        notes.append(
            f"The {words.supply} and the {words.demand} in the file differ by {words.amount(abs(imbalance[k]))}, "
            f"and reference bus {names[k]} makes up the difference. That puts its output at "
            f"{words.amount(output[k])}, {side} of {words.amount(limit)}, so the DC flows near this bus may mislead. "
            "To spread the difference over all loads, choose “All loads” under Settings on Screen, "
            "or give --slack loads."
        )
    return notes
