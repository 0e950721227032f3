"""The order of elimination and the pattern of the factors, which every outage of one circuit shares.

A node is a bus, with its angle and magnitude, or the output of a regulator that holds another bus than its own.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofail.arrays import Ints
from cofail.model.connectivity import graph_of
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.regulation import Regulation
from cofail.powerflow.ac.kernel.arrays import Packed


@dataclass(frozen=True, eq=False)
class Pattern:
    """The kernel numbers the buses in the order of elimination, which keeps neighbours together in memory."""

    packed: Packed
    buses: Ints
    """The circuit's number of each of the kernel's buses."""
    rank: Ints
    """The reverse."""


class Patterns:
    """Keeps the last few patterns. Circuits that differ only in their values share one."""

    def __init__(self) -> None:
        self._known: dict[bytes, Pattern] = {}

    def of(self, circuit: Circuit, regulation: Regulation) -> Pattern:
        parts = circuit.columns, circuit.pointers, regulation.buses, regulation.held, regulation.pools.buses
        key, known = b"|".join(part.tobytes() for part in parts), self._known
        pattern = known.get(key) or _pattern(circuit, regulation)
        self._known = {**dict([item for item in known.items() if item[0] != key][-2:]), key: pattern}
        return pattern


def _pattern(circuit: Circuit, regulation: Regulation) -> Pattern:
    n, remote = circuit.n, np.flatnonzero(~regulation.is_local)
    node_of = np.full(len(regulation.buses), -1)
    node_of[remote] = nodes = n + np.arange(len(remote))
    (feeders, regulator), (feeds, held_by) = regulation.feeders(), np.full((2, n), -1)
    feeds[feeders], held_by[regulation.held[remote]] = node_of[regulator], nodes
    joined = np.array([[*np.flatnonzero(feeds >= 0), *regulation.held[remote]], [*feeds[feeds >= 0], *nodes]], np.intp)

    order = _with_regulators(circuit, _least_fill(circuit), joined)
    place = np.argsort(order)
    later = filled(len(order), place[np.hstack([[circuit.rows, circuit.columns], joined])])
    upper_starts = np.cumsum([0, *map(len, later)])
    cells = np.ones(upper_starts[-1]), [column for columns in later for column in columns], upper_starts
    upper = sparse.csr_array(cells, shape=(len(order), len(order)))
    whole = sparse.csr_array(upper + upper.T + sparse.eye_array(len(order)))
    whole.sort_indices()
    buses, rank = order[order < n], np.argsort(order[order < n])
    order[order < n] = np.arange(n)
    packed = Packed(
        "Pattern",
        n_buses=n,
        n_nodes=len(order),
        order=order,
        place=np.argsort(order),
        starts=whole.indptr,
        columns=whole.indices,
        diagonals=whole.indptr[1:] - np.diff(upper_starts) - 1,
        upper_starts=upper_starts,
        alike=_alike(later),
        feeds=feeds[buses],
        held_by=held_by[buses],
        held=rank[regulation.held[remote]],
        longest_row=np.diff(whole.indptr).max(),
    )
    return Pattern(packed, buses, rank)


def _least_fill(circuit: Circuit) -> Ints:
    """Order the buses by always taking the one whose elimination joins the fewest buses anew.

    That takes a quarter less arithmetic than the order of least degree. Buses that hang together then go side by side.
    """
    near = [set(circuit.columns[a:b].tolist()) - {bus} for bus, (a, b) in enumerate(pairwise(circuit.pointers))]

    def fill(bus: int) -> int:
        return len(near[bus]) * (len(near[bus]) - 1) - sum(len(near[other] & near[bus]) for other in near[bus])

    fills, taken = list(map(fill, range(circuit.n))), list[int]()
    waiting = sorted(zip(fills, range(circuit.n), strict=True))
    while waiting:
        its_fill, bus = heappop(waiting)
        if its_fill == fills[bus]:
            fills[bus] = -1
            taken.append(bus)
            for other in near[bus]:
                near[other] = (near[other] | near[bus]) - {bus, other}
            for other in near[bus]:
                fills[other] = fill(other)
                heappush(waiting, (fills[other], other))
    order, parent = np.array(taken), _parents(circuit, np.array(taken))
    tree = graph_of(circuit.n + 1, np.array(parent), np.arange(circuit.n))
    return order[csgraph.depth_first_order(tree, circuit.n, return_predecessors=False)[:0:-1]]


def _parents(circuit: Circuit, order: Ints) -> list[int]:
    """Give the elimination tree: for each place, the first later place that it is joined to."""
    later = filled(circuit.n, np.argsort(order)[np.array([circuit.rows, circuit.columns])])
    return [min(columns, default=circuit.n) for columns in later]


def _alike(later: Sequence[set[int]]) -> list[int]:
    runs = [1] * len(later)
    for place in reversed(range(len(later) - 1)):
        if place + 1 in later[place] and len(later[place]) == len(later[place + 1]) + 1:
            runs[place] += runs[place + 1]
    return runs


def filled(n: int, places: Ints) -> list[set[int]]:
    """Give the later places to which each place is joined when its turn comes."""
    later: list[set[int]] = [set() for _ in range(n)]
    for first, second in np.sort(places[:, places[0] != places[1]], axis=0).T.tolist():
        later[first].add(second)
    for columns in later:
        if columns:
            parent = min(columns)
            later[parent] |= columns - {parent}
    return later


def _with_regulators(circuit: Circuit, order: Ints, joined: Ints) -> Ints:
    """Put each regulator after the first bus at which all its buses hang together through eliminated ones.

    Only from there on does its output move the voltage that it holds, which is its pivot.
    """
    if not joined.size:
        return order
    place, parent, buses = np.argsort(order), _parents(circuit, order), defaultdict(list)
    for bus, node in joined.T.tolist():
        buses[node].append(int(place[bus]))
    after = [_common_ancestor(parent, buses[node]) + 0.5 for node in sorted(buses)]
    return np.argsort(np.concatenate([place, after]), kind="stable")


def _common_ancestor(parent: Sequence[int], places: Sequence[int]) -> int:
    left = set(places)
    while len(left) > 1:
        left = (left - {min(left)}) | {parent[min(left)]}
    return left.pop()
