"""Turn the AC solutions into findings, and set the DC model's loading beside each overload."""

from functools import cached_property

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh
from cofail.powerflow.dc.outage import Outages
from cofail.running.runner import Arrays
from cofail.security import rules
from cofail.security.ac.job import AcJob
from cofail.security.ac.singles import AcSingles
from cofail.security.ac.suspects import LEAST_RISE, LEAST_VOLTAGE_CHANGE
from cofail.security.dc.lookup import flows_after
from cofail.security.findings import (
    AC,
    EXISTING,
    INHERITED,
    NEW,
    Order,
    Rows,
    contingency_numbers,
    joined,
    overload_origins,
    rows_of,
    selected,
    worst_first,
)
from cofail.security.ledger import Ledger
from cofail.security.rules import Kind
from cofail.security.voltages import base_voltage_limits, drop_limits, limits_deviation, voltage_limits


class AcCollector:
    def __init__(self, job: AcJob, ledger: Ledger) -> None:
        self._job, self._grid, self._ledger = job, job.grid, ledger
        self._limits, self._base_vm = voltage_limits(job.grid), np.abs(job.solver.base.voltage[0])
        self.solved = {order: ledger.marks(order) for order in ledger.scope.orders}
        self._unconfirmed: dict[Order, list[Rows]] = {order: [] for order in self.solved}
        self._add_base_case()

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self._grid)

    def _add_base_case(self) -> None:
        grid, vm, limits = self._grid, self._base_vm, rules.base_limits(self._grid)
        loading, beyond = self._job.solver.base.sizes()[0] / limits, base_voltage_limits(grid).violation(vm)
        beyond = np.where(beyond != 0, beyond, self._limits.violation(vm))
        link, node = np.flatnonzero(loading > OVERLOADED), np.flatnonzero(beyond)
        overloads = rows_of(len(link), kind=Kind.BASE_OVERLOAD, element=link, value=loading[link], limit=limits[link])
        overloads["dc"] = np.abs(base_case(grid).flow[link]) / limits[link]
        voltages = rows_of(len(node), kind=Kind.BASE_VOLTAGE, element=node, value=vm[node], limit=(vm - beyond)[node])
        lost = rules.base_lost_load(self._ledger.names.grid)
        n_losses = int(lost > rules.load_tolerance(grid))
        rows = joined([overloads, voltages, rows_of(n_losses, kind=Kind.LOST_LOAD, value=lost, lost_load=lost)])
        rows["model"], rows["origin"], rows["before"] = AC, EXISTING, rows["value"]
        self._ledger.add(rows)
        self.solved[Order.BASE].add(np.zeros(1, np.intp))

    def add(self, cases: Rows, members: Ints, result: Arrays, singles: AcSingles | None, is_suspect: Bools) -> Bools:
        """Take the result of one piece. Mark its cases that have a finding of the size that the estimate looks for.

        `cases` has a blank row for each contingency. `is_suspect` marks those that the DC screen has singled out.
        """
        order, has_failed = Order(cases["order"][0]), ~result["converged"]
        self.solved[order].add(contingency_numbers(cases))
        members = np.where((members >= 0).sum(axis=1, keepdims=True) > 1, members, -1)
        not_converged, losses, is_significant = cases.copy(), cases.copy(), has_failed.copy()
        not_converged["kind"], losses["before"] = Kind.NOT_CONVERGED * has_failed, 0
        if singles:
            not_converged["origin"] = np.where(np.append(singles.converged, True)[members].all(axis=1), NEW, INHERITED)
            losses["before"] = np.append(singles.lost_load, 0)[members].max(axis=1)
        losses["value"] = losses["lost_load"] = result["lost_load"]
        losses["kind"] = rules.judge_lost_load(losses["value"], losses["before"], rules.load_tolerance(self._grid))
        losses["origin"] = np.where(losses["kind"] == Kind.LOST_LOAD, NEW, INHERITED)
        parts = [not_converged, losses]
        if "overload.case" in result:
            overloads, significant = self._overloads(cases, members, result, singles, is_suspect)
            voltages, also_significant = self._voltages(cases, members, result, singles)
            is_significant[significant] = is_significant[also_significant] = True
            parts += [overloads, voltages]
            if limits_deviation(self._grid):
                parts.append(self._drops(cases, members, result, None if order == Order.LIST else singles))
        rows = joined(parts)
        rows = rows[
            rules.is_finding(rows["kind"], is_listed=order == Order.LIST, is_existing=rows["origin"] == EXISTING)
        ]
        of_links = np.flatnonzero(selected(rows, "overloads") | selected(rows, "high_loadings"))
        rows["dc"][of_links] = self._in_dc(rows[of_links])
        self._ledger.add(rows)
        return is_significant

    def _overloads(
        self, cases: Rows, members: Ints, result: Arrays, singles: AcSingles | None, is_suspect: Bools
    ) -> tuple[Rows, Ints]:
        case, link, loading, is_high = (result[f"overload.{key}"] for key in ("case", "link", "loading", "high"))
        base = self._job.base_loading[link]
        before = singles.prior_loading(members[case], link) if singles else base
        rows = cases[case]
        rows["kind"] = rules.judge_loadings(self._ledger.scope.thresholds, loading, before)
        rows["origin"] = overload_origins(base > OVERLOADED, before)
        rows["element"], rows["value"], rows["before"], rows["limit"] = link, loading, before, self._grid.limits[link]
        is_compared = is_suspect | (np.bincount(case, is_high, len(cases)) > 0)
        is_unconfirmed = result["overload.asked"] & (loading <= OVERLOADED) & is_compared[case]
        self._unconfirmed[Order(cases["order"][0])].append(unconfirmed := rows[is_unconfirmed])
        unconfirmed["dc"], unconfirmed["kind"] = self._in_dc(unconfirmed), Kind.NONE
        is_large = selected(rows, "new_overload") & (loading - before >= LEAST_RISE)
        return rows, case[is_large | (rows["kind"] == Kind.WORSENED_OVERLOAD)]

    def _voltages(self, cases: Rows, members: Ints, result: Arrays, singles: AcSingles | None) -> tuple[Rows, Ints]:
        case, node, vm = (result[f"voltage.{key}"] for key in ("case", "node", "vm"))
        base, side = self._base_vm[node], np.sign(self._limits.violation(vm, node))
        is_existing = self._limits.violation(base, node) * side > 0
        # Most rows are of buses that the base case has outside their limits, and that have hardly moved.
        moved = np.flatnonzero((side != 0) & (~is_existing | ((vm - base) * side > rules.WORSENED_VOLTAGE / 2)))
        case, node, vm, base, side = (part[moved] for part in (case, node, vm, base, side))
        before = singles.prior_voltage(members[case], node, side) if singles else base
        rows = cases[case]
        rows["kind"] = rules.judge_voltages(self._limits, vm, before, node)
        rows["origin"] = np.where(
            is_existing[moved], EXISTING, np.where(rows["kind"] == Kind.NEW_VOLTAGE, NEW, INHERITED)
        )
        rows["element"], rows["value"], rows["before"] = node, vm, before
        rows["limit"] = np.where(side > 0, self._limits.high[node], self._limits.low[node])
        is_large = (rows["kind"] == Kind.NEW_VOLTAGE) & ((vm - before) * side >= LEAST_VOLTAGE_CHANGE)
        return rows, case[is_large | (rows["kind"] == Kind.WORSENED_VOLTAGE)]

    def _drops(self, cases: Rows, members: Ints, result: Arrays, singles: AcSingles | None) -> Rows:
        case, node, vm = (result[f"drop.{key}"] for key in ("case", "node", "vm"))
        base, limits = self._base_vm[node], drop_limits(self._grid, self._base_vm)
        before = singles.prior_voltage(members[case], node, np.sign(vm - base)) if singles else base
        rows = cases[case]
        rows["kind"] = rules.judge_drops(limits, vm, before, node)
        rows["element"], rows["value"], rows["before"], rows["limit"] = (
            node,
            vm,
            before,
            vm.clip(limits.low[node], limits.high[node]),
        )
        return rows

    def _in_dc(self, rows: Rows) -> Floats:
        """Look up what the DC model gives the link of each row. The DC screen keeps only the flows that are high."""
        grid, link, entries = self._grid, rows["element"], self._ledger.names.entries
        if not len(rows):
            return np.zeros(0)
        if not entries:
            flow = flows_after(grid, self._mesh, np.array([rows["first"], rows["second"]]), link)[2]
            return np.abs(flow) / rows["limit"]
        flow = np.empty(len(rows))
        for k in np.unique(rows["first"]).tolist():
            its_rows = rows["first"] == k
            flow[its_rows] = Outages(grid, entries[k].links).after_or_nan(entries[k]).flow[link[its_rows]]
        return np.abs(flow) / rows["limit"]

    def unconfirmed(self, order: Order) -> Rows:
        """Give the new DC overloads whose link is within its rating in AC, the highest in DC first."""
        rows = joined(self._unconfirmed[order])
        return worst_first(rows, rows["dc"])
