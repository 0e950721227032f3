"""The part of the AC study that workers do: solve some contingencies, and give back what matters of them."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cofail.arrays import Floats, Ints
from cofail.model.contingency import Member
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.ac.batch import Batch
from cofail.powerflow.ac.solutions import Solutions
from cofail.powerflow.ac.solver import AcSolver, ac_solver
from cofail.running.runner import Arrays
from cofail.security.ac.watch import Watch
from cofail.security.rules import Thresholds
from cofail.security.voltages import drop_limits, limits_deviation, voltage_limits

SMALL_FLOW = 5e-4
"""A change in flow below this share of the link's rating is not kept."""

SMALL_VOLTAGE = 2e-4
"""Nor is a change in voltage below this, in p.u."""


@dataclass(frozen=True, eq=False)
class AcJob:
    """A piece has a row for each contingency: its key, then its members, padded with −1."""

    grid: Grid
    q_limits: bool
    members: tuple[Member, ...]
    thresholds: Thresholds
    asked: Ints
    """Two rows, sorted: the keys of contingencies, and the links whose loading is wanted there, however low it is."""
    is_list: bool = False
    records: bool = False
    """Whether to keep each case's changes to the base case, for the pairs and the groups that it is a member of."""

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @property
    def solver(self) -> AcSolver:
        return ac_solver(self.grid, self.q_limits)

    @cached_property
    def _local(self) -> threading.local:
        return threading.local()

    @cached_property
    def base_loading(self) -> Floats:
        return self.solver.base.sizes()[0] / self.grid.limits

    @cached_property
    def flow_scale(self) -> Floats:
        """The MVA against which a change on each link is judged: its rating, or else a typical large flow."""
        sizes = self.solver.base.sizes()[0]
        return np.where(np.isfinite(self.grid.limits), self.grid.limits, np.maximum(2 * sizes, 4 * sizes.mean() + 1e-9))

    @cached_property
    def _to_regulating(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        circuit, regulation = self.solver.circuit, self.solver.schedule.regulation
        buses, regulator = regulation.feeders()
        feeding = sparse.csr_array((np.ones(len(buses)), (regulator, buses)), shape=(len(regulation.buses), circuit.n))
        each = np.arange(len(circuit.start))
        start, end = (
            feeding @ sparse.csr_array((1.0 * ~circuit.is_tie, (ends, each)), shape=(circuit.n, len(each)))
            for ends in (circuit.start, circuit.end)
        )
        return start, end

    def reactive(self, found: Solutions) -> Floats:
        """Compute the Mvar that the buses of each regulator send into their links."""
        start, end = self._to_regulating
        return (start @ found.power_from.imag.T + end @ found.power_to.imag.T).T

    def __call__(self, piece: Ints) -> Arrays:
        """Each table of the result is a few arrays with one prefix. `case` is a row of the piece."""
        if not hasattr(self._local, "batch"):
            watch = Watch(self.grid, self.solver.base, self.thresholds, inherits=not self.is_list)
            self._local.batch = Batch(self.solver.route, self.members, None if self.records else watch)
        batch, parts = self._local.batch, defaultdict(list)
        for found in batch.solve(piece[:, 1:], np.isin(piece[:, 0], self.asked[0])):
            for table, columns in self._tables(found, piece[found.cases, 0]):
                for key, values in columns.items():
                    parts[f"{table}.{key}"].append(values)
        tables = {key: np.concatenate(values) for key, values in parts.items()}
        return tables | {"converged": batch.converged, "lost_load": batch.lost_load}

    def _tables(self, found: Solutions, keys: Ints) -> Iterator[tuple[str, Arrays]]:
        base, limits, cases = self.solver.base, voltage_limits(self.grid), found.cases.astype(np.int32)
        loading, vm, base_vm = found.sizes() / self.grid.limits, np.abs(found.voltage), np.abs(base.voltage[0])
        least = self.thresholds.min_loading * (1 - 1e-9) if self.thresholds.min_loading < 1 else OVERLOADED
        high = (loading > least) & (loading > self.base_loading + 1e-6)
        asked, (first, stop) = (
            np.zeros_like(high),
            (np.searchsorted(self.asked[0], keys, side) for side in ("left", "right")),
        )
        for row in np.flatnonzero(stop > first).tolist():
            asked[row, self.asked[1, first[row] : stop[row]]] = True
        case, link = np.nonzero(high | asked)
        values = {"loading": loading[case, link], "high": high[case, link], "asked": asked[case, link]}
        yield "overload", {"case": cases[case], "link": link.astype(np.int32), **values}
        case, node = np.nonzero((vm < limits.low) | (vm > limits.high))
        yield "voltage", {"case": cases[case], "node": node.astype(np.int32), "vm": vm[case, node]}
        if limits_deviation(self.grid):
            case, node = np.nonzero(drop_limits(self.grid, base_vm).violation(vm))
            yield "drop", {"case": cases[case], "node": node.astype(np.int32), "vm": vm[case, node]}
        if not self.records:
            return
        change: np.ndarray = found.power_from - base.power_from
        near_limit = (np.maximum(loading, self.base_loading) > 1 - 2 * SMALL_FLOW) & (loading != self.base_loading)
        moved = np.abs(change) > SMALL_FLOW * self.flow_scale
        yield (
            "flow",
            _sparse(
                cases,
                moved | near_limit | (np.abs(loading - self.base_loading) > SMALL_FLOW),
                change=change,
                loading=loading,
            ),
        )
        change = np.where(vm > 0, vm - base_vm, 0)
        yield "vm", _sparse(cases, np.abs(change) > SMALL_VOLTAGE, change=change)
        change = self.reactive(found) - self.reactive(base)
        yield (
            "reactive",
            _sparse(cases, np.abs(change) > 0.01 * self.flow_scale.min(initial=np.inf).clip(0, 20), change=change),
        )


def _sparse(cases: np.ndarray, kept: np.ndarray, **matrices: np.ndarray) -> Arrays:
    row, column = np.nonzero(kept)
    values = {
        key: part[kept].astype(np.complex64 if np.iscomplexobj(part) else np.float32) for key, part in matrices.items()
    }
    return {"case": cases[row], "at": column.astype(np.int32), **values}
