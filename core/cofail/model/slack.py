"""Who takes up the imbalance of each island, and what there is to say about that."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, sums
from cofail.model.connectivity import first_of_each
from cofail.model.network import InService
from cofail.model.point import BY_LOADS, UNDECIDED, OperatingPoint
from cofail.model.words import Words, listing

_LARGE_IMBALANCE = 0.1

_STRAIN = 0.01
"""The share of its island's load by which a reference may leave its range."""

_LOSSES = 0.04
"""A surplus of up to this share of an island's load is taken for its losses."""


@dataclass(frozen=True, eq=False)
class Takers:
    """By island. Where neither the loads nor the generators take up the imbalance, the reference does."""

    surplus: Floats
    loads: Bools
    generators: Bools
    shared: Floats
    """By node: what its generators take up, of a surplus by their output, and of a deficit by their headroom."""
    losses: Floats
    """The part of the surplus that a reference takes, and would have to supply again in a grid with losses."""
    is_chosen: bool
    """Whether the study names who takes it up."""


def takers_of(live: InService, point: OperatingPoint, slack: str) -> Takers:
    load = point.nodes.load + live.nodes.conductance
    generation = sums(live.generators.node, point.generators.output, len(load))
    surplus = sums(live.island, generation - load + point.nodes.transfer)
    is_open = sums(live.island, point.nodes.taker != UNDECIDED) == 0
    if slack != "auto":
        loads, generators = np.full(len(surplus), slack == "loads"), is_open & (slack == "generators")
        return Takers(
            surplus,
            loads,
            generators,
            _shared(live, point, surplus * generators),
            np.zeros(len(surplus)),
            is_chosen=True,
        )
    # Several references hold their angles, so the grids behind them take up whatever is left.
    spread = is_overstrained(live, point, load, -surplus) & (sums(live.island, live.nodes.reference) == 1)
    spread &= is_open
    most_losses = _LOSSES * sums(live.island, np.maximum(load, 0))
    loads = (spread & (surplus > 0) & (surplus <= most_losses)) | (sums(live.island, point.nodes.taker == BY_LOADS) > 0)
    losses = np.where(loads | spread, 0, np.clip(surplus, 0, most_losses))
    generators = spread & ~loads
    return Takers(surplus, loads, generators, _shared(live, point, surplus * generators), losses, is_chosen=False)


def _shared(live: InService, point: OperatingPoint, surplus: Floats) -> Floats:
    units, at, island = point.generators, live.generators.node, live.island
    if not surplus.any():
        return np.zeros(len(island))
    room = np.where((units.output >= 0) & ~np.isnan(units.maximum), units.maximum - units.output, 0)
    output, headroom = sums(at, np.maximum(units.output, 0), len(island)), np.maximum(sums(at, room, len(island)), 0)
    weights = np.where(surplus[island] > 0, output, headroom)
    return weights * np.clip(-surplus / np.maximum(sums(island, weights), 1e-200), -1, 1)[island]


def is_overstrained(live: InService, point: OperatingPoint, load: Floats, taken: Floats) -> Bools:
    """Mark the islands whose references would leave their range by supplying `taken` beyond their schedule.

    A limit that the file does not give is never passed. A reference with no generator has no range at all, unless
    no generator of its island holds a voltage. Then it stands for the source that feeds the island.
    """
    at, n = live.generators.node, len(taken)
    has_range = sums(live.island[at], live.nodes.reference[at] | np.isfinite(point.generators.setpoint), n) > 0
    output, least, most = _at_references(live, point)
    allowed = _STRAIN * sums(live.island, np.maximum(load, 0))
    return has_range & ((output + taken < least - allowed) | (output + taken > most + allowed))


def shortfall(live: InService, point: OperatingPoint, slack: str) -> float:
    """Add up the load that the reference of an island feeds only on paper.

    That is the load of an island with no generator while other islands have one. With the slack `auto`, it is also the
    load beyond all the capacity of an island. A generator with no stated maximum has no limit.
    """
    load, units, island = point.nodes.load + live.nodes.conductance, point.generators, live.island[live.generators.node]
    need = sums(live.island, load - point.nodes.transfer)
    capacity = np.where(np.isnan(units.maximum) | (slack != "auto"), np.inf, np.fmax(units.maximum, units.output))
    lacking = need - sums(island, capacity, len(need))
    return float(lacking[lacking > _STRAIN * sums(live.island, np.abs(load))].sum()) if len(island) else 0.0


def _at_references(live: InService, point: OperatingPoint) -> list[Floats]:
    """Add up by island the output, the minimum and the maximum of the generators at the references."""
    units, at, n_islands = point.generators, live.generators.node, live.island.max() + 1
    there = live.nodes.reference[at]
    return [
        sums(live.island[at[there]], part[there], n_islands) for part in (units.output, units.minimum, units.maximum)
    ]


def imbalance_warnings(live: InService, point: OperatingPoint, takers: Takers, words: Words) -> list[str]:
    """Warn of a large imbalance, and of one that the generators at the reference could not cover."""
    nodes, island, transfer, at = live.nodes, live.island, point.nodes.transfer, live.generators.node
    load, generation = point.nodes.load + nodes.conductance, sums(at, point.generators.output, len(nodes))
    surplus, noise = takers.surplus, 1e-9 * np.abs(generation - load + transfer).sum()
    by_role = np.argsort(~nodes.reference, kind="stable")
    names = [nodes.ids[node] for node in by_role[first_of_each(island[by_role])]]
    demand = sums(island, np.maximum(load, 0) + np.maximum(-transfer, 0))
    imbalance = surplus + sums(island, takers.shared)
    imbalance[takers.loads & (sums(island, np.maximum(load, 0)) > 0)] = 0

    notes = []
    # An external grid has no schedule: it is there to supply whatever is missing.
    is_fed = sums(island[at], live.generators.external & nodes.reference[at], len(surplus)) > 0
    if len(large := np.flatnonzero((np.abs(imbalance) > _LARGE_IMBALANCE * demand + noise) & ~is_fed)):
        taken = [f"node {names[k]} takes {words.amount(-imbalance[k], signed=True)}" for k in large]
        lead = (
            f"The imbalance is above {_LARGE_IMBALANCE:.0%} of the {words.demand}"
            if generation.any()
            else f"There is no {words.supply}, so the whole {words.demand} is an imbalance"
        )
        notes.append(f"{lead}. As the reference, {listing(taken)}.")

    def differ(k: int) -> str:
        return f"The {words.supply} and the {words.demand} in the file differ by {words.amount(abs(surplus[k]))}"

    for k in np.flatnonzero((np.abs(surplus - imbalance) > noise) & (not takers.is_chosen))[:5].tolist():
        who = "That is taken for the losses, and all loads share it" if takers.loads[k] else "All generators share it"
        notes.append(f"{differ(k)}, which reference bus {names[k]} cannot make up within its range. {who}.")
    output, lowest, highest = _at_references(live, point)
    has_units, output = sums(island[at], nodes.reference[at], len(surplus)) > 0, output - imbalance
    too_low, too_high = (output < lowest) & (imbalance > noise), (output > highest) & (imbalance < -noise)
    for k in np.flatnonzero(has_units & (too_low | too_high) & takers.is_chosen)[:5].tolist():
        side, limit = ("below its minimum", lowest[k]) if too_low[k] else ("above its maximum", highest[k])
        notes.append(
            f"{differ(k)}, and reference bus {names[k]} makes up the difference. That puts its output at "
            f"{words.amount(output[k])}, {side} of {words.amount(limit)}, so the DC flows near this bus may mislead."
        )
    return notes
