"""Compare AC solutions, at the tolerances that cofail promises."""

import numpy as np
import pytest

import cofail
from cofail.model.contingency import numbered
from cofail.powerflow.ac.batch import Batch
from cofail.powerflow.ac.solver import ac_solver
from support import newton


def solutions(grid):
    """Solve with no reactive limits, by cofail and by the oracle. A reader's fault shows in both."""
    return cofail.fail(grid, [], ac=True, q_limits=False, slack="reference").ac, newton.solve(grid)


def powers(solution):
    return np.column_stack([solution.p_from, solution.q_from, solution.p_to, solution.q_to])


def assert_solution(grid, voltages, flows, solved=None):
    """`voltages` gives p.u. by node id. `flows` gives MW and Mvar at both ends by link id, with NaN where unknown."""
    assert len(voltages) > 1
    assert flows
    nodes, links = [grid.node_ids.index(name) for name in voltages], [grid.link_ids.index(name) for name in flows]
    expected = np.array(list(flows.values()), dtype=float)
    known = np.isfinite(expected)
    assert known.any(axis=1).all()
    for solution in solved or solutions(grid):
        assert solution.vm[nodes] == pytest.approx(list(voltages.values()), abs=1e-5)
        assert powers(solution)[links][known] == pytest.approx(expected[known], abs=0.007)


def assert_same_solution(grid, other):
    """Both grids list their buses in one order, and may list their branches in any order and direction."""

    def by_buses(of):
        solution, start, end = solutions(of)[0], of.links.start, of.links.end
        ends = np.where((start < end)[:, None], powers(solution), powers(solution)[:, [2, 3, 0, 1]])
        rows = np.column_stack([np.minimum(start, end), np.maximum(start, end), ends])
        return solution.vm, rows[np.lexsort(rows.T[::-1])]

    (vm, flows), (other_vm, other_flows) = by_buses(grid), by_buses(other)
    assert vm == pytest.approx(other_vm, abs=1e-5)
    assert flows == pytest.approx(other_flows, abs=0.007)


def notes(grid):
    return " ".join(grid.network.ac_notes)


def in_the_kernel(grid, rows, *, q_limits=True):
    """Give the solution of every row of links or generators, and the batch that found them."""
    members = numbered(grid, range(len(grid.links) + len(grid.generators))).members
    batch = Batch(ac_solver(grid, q_limits).route, members, None)
    return list(batch.solve(np.array(rows), np.ones(len(rows), dtype=bool))), batch
