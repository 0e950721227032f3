"""Follow many sets of failures through their cascades, in the compiled kernel.

The kernel takes neither ideal ties nor several references in one island. Such a grid, and a set of which the kernel is
unsure, is solved in the same way by the DC model itself, which is slower.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cofail.arrays import Floats, Ints
from cofail.failure.cascading import trip_levels
from cofail.model.connectivity import graph_of
from cofail.model.contingency import Contingency, Member
from cofail.model.grid import Grid, per_network
from cofail.powerflow.ac.kernel.arrays import Packed
from cofail.powerflow.ac.kernel.compiler import library
from cofail.powerflow.ac.kernel.pattern import filled
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages
from cofail.powerflow.dc.remainder import remainder_after
from cofail.security.rules import Thresholds, load_tolerance
from cofail.topology.structure import topology

FIGURES = ("overload", "unforeseen_overload", "direct_lost_load", "lost_load")

_TRIPPED, _UNSURE = 1, 2
_KEPT_CELLS = 12_000_000


@per_network
def _pattern(grid: Grid) -> tuple[Ints, dict[str, np.ndarray]]:
    """Give the nodes in the order of elimination, and the fields of `Mesh` that follow from the graph."""
    n, ends = len(grid.nodes), np.array([grid.links.start, grid.links.end])
    near = graph_of(n, *ends)
    dominant = sparse.csc_array(near + near.T + sparse.eye_array(n) * (2 * near.sum() + 1))
    place = splu(dominant, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).perm_c
    later = [sorted(rows) for rows in filled(n, place[ends])]
    rows, lengths = np.fromiter(chain.from_iterable(later), np.int64), list(map(len, later))
    columns, (first, second) = np.repeat(np.arange(n), lengths), np.sort(place[ends], axis=0).astype(np.int64)
    by_row = np.argsort(rows, kind="stable")
    return np.argsort(place), {
        "start": place[ends[0]],
        "end": place[ends[1]],
        "cell": np.searchsorted(columns * n + rows, first * n + second),
        "column_starts": np.cumsum([0, *lengths]),
        "rows": rows,
        "row_starts": np.searchsorted(rows[by_row], np.arange(n + 1)),
        "row_cells": by_row,
        "row_columns": columns[by_row],
    }


def suits_kernel(grid: Grid) -> bool:
    links = grid.links
    return bool(
        len(links)
        and np.isfinite(links.strength).all()
        and not topology(grid).ties.size
        and (links.start != links.end).all()
    )


class Cascades:
    def __init__(self, grid: Grid, members: Sequence[Member], thresholds: Thresholds) -> None:
        self._grid, self._members, self._model = grid, members, Outages(grid)
        self._levels, self._base = trip_levels(self._model, thresholds), base_case(grid).flow
        self._changing = {k for k, member in enumerate(members) if Contingency((member,)).changes_power}
        self._change = lru_cache(_KEPT_CELLS // max(len(grid.links), 1))(self._new_change)
        self._mesh = None
        if suits_kernel(grid):
            self._order, pattern = _pattern(grid)
            self._n_numbers, strength = len(pattern["rows"]) + 7 * len(grid.nodes), grid.links.strength
            self._mesh = Packed(
                "Mesh",
                n_nodes=len(grid.nodes),
                n_links=len(grid.links),
                strength=strength,
                shift=grid.shift,
                level=self._levels,
                ground=np.median(np.abs(strength)),
                tolerance=0.1 * load_tolerance(grid),
                **pattern,
            )

    def follow(self, sets: Sequence[Sequence[int]]) -> Floats:
        """Give the `FIGURES` of each set of positions among the members."""
        found, by_dispatch = np.zeros((len(sets), len(FIGURES))), defaultdict(list)
        links = [[link for k in own for link in self._members[k].links] for own in sets]
        for row, own in enumerate(sets):
            by_dispatch[tuple(k for k in own if k in self._changing) if self._changing else ()].append(row)
        for changing, rows in by_dispatch.items():
            found[rows] = self._in_kernel(self._contingency(changing), [links[row] for row in rows])
        for row in np.flatnonzero(found[:, 0] == _UNSURE).tolist():
            found[row] = self._by_model(self._contingency(sets[row]))
        for row in np.flatnonzero(found[:, 0] == _TRIPPED).tolist():
            if len(sets[row]) > 1:
                naive = self._base.copy()
                for k in sets[row]:
                    naive += self._change(k)
                naive[links[row]] = 0
                found[row, 1] = not (np.abs(naive) > self._levels).any()
        found[:, 2:] *= found[:, 2:] > load_tolerance(self._grid)
        return found

    def _contingency(self, positions: Sequence[int]) -> Contingency:
        return Contingency(tuple(self._members[k] for k in positions))

    def _new_change(self, k: int) -> Floats:
        return self._model.solve_alone(self._contingency([k]))[0].flow - self._base

    def _in_kernel(self, changing: Contingency, links: Sequence[list[int]]) -> Floats:
        """All sets share the failures that change the dispatch."""
        ending, lost = np.full(len(links), _UNSURE, np.int8), np.zeros((2, len(links)))
        if self._mesh:
            left = remainder_after(self._grid, changing)
            sets = Packed(
                "Sets",
                **{key: values[self._order] for key, values in vars(left.dispatch).items()},
                n_sets=len(links),
                set_starts=np.cumsum([0, *map(len, links)]),
                links=np.fromiter(chain.from_iterable(links), np.int32),
                ending=ending,
                first_lost=lost[0],
                last_lost=lost[1],
                numbers=np.zeros(self._n_numbers),
                island=np.zeros(len(self._order), np.int32),
                is_out=np.zeros(len(self._levels), bool),
            )
            library().cascades(self._mesh, sets)
            lost += left.failed_load
        return np.column_stack([ending, np.zeros(len(links)), *lost])

    def _by_model(self, failed: Contingency) -> tuple[float, ...]:
        first = state = self._model.solve_large(failed)
        while len(going := np.flatnonzero(np.abs(state.flow) > self._levels)):
            state = self._model.solve_large(failed := failed.and_links(self._grid, going))
        return float(state is not first), 0, first.lost_load, state.lost_load
