"""Sort what the AC solutions show into new and old, and make the result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.model.connectivity import first_of_each
from cofail.model.contingency import Contingency
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc.base import base_case
from cofail.running.runner import Arrays
from cofail.security.ac.job import AcJob
from cofail.security.ac.singles import AcSingles
from cofail.security.ac.suspects import LEAST_RISE, LEAST_VOLTAGE_CHANGE
from cofail.security.results import (
    AcOverload,
    AcScreen,
    AcScreenDetails,
    Audit,
    Counts,
    NotConverged,
    VoltageViolation,
)
from cofail.security.scope import Scope
from cofail.security.voltages import voltage_limits

FINDING = np.dtype([("who", "i4", 2), ("at", "i4"), ("value", "f8"), ("other", "f8"), ("prior", "f4"), ("size", "f8")])
"""`who` holds two members, or the number of a list's entry and −1. `at` is a link or a node.

For a link, `value` is the AC loading and `other` the DC loading. For a node they are the voltage and its limit.
"""

KINDS = ("contingencies", "worsened", "dc_only", "voltages", "not_converged")


@dataclass(frozen=True, eq=False)
class Rows:
    """Turns findings into rows. It holds no solver, so a result can be stored and sent."""

    grid: Grid
    members: Sequence[str]
    groups: Sequence[Contingency]
    found: dict[str, np.ndarray]

    def __call__(self, kind: str) -> Iterator[list[Any]]:
        for first in range(0, len(self.found[kind]), 2000):
            yield self.of(kind, self.found[kind][first : first + 2000])

    def of(self, kind: str, found: np.ndarray) -> list[Any]:
        rows: list[Any] = []
        columns = (found[key].tolist() for key in ("who", "at", "value", "other", "prior"))
        for who, at, value, other, prior in zip(*columns, strict=True):
            group = self.groups[who[0]] if self.groups and who[0] >= 0 else None
            failed, name = (
                (group.failed, group.name) if group else (tuple(self.members[k] for k in who if k >= 0), None)
            )
            if kind == "not_converged":
                rows.append(NotConverged(failed, "inherited" if prior else "new", name))
            elif kind == "voltages":
                rows.append(VoltageViolation(failed, self.grid.node_ids[at], value, other, name))
            else:
                rows.append(AcOverload(failed, self.grid.link_ids[at], value, other, prior, name))
        return rows


class AcFindings:
    """The findings of one class of contingencies: single outages, pairs, or a list."""

    def __init__(self, job: AcJob, scope: Scope, mode: str, total: int, groups: Sequence[Contingency] = ()) -> None:
        self.job, self.scope, self.mode, self.total, self.groups = job, scope, mode, total, groups
        self._parts = {kind: [np.empty(0, FINDING)] for kind in KINDS}
        self.counts = Counts(dict.fromkeys(("solved", "new_overload", "worsened_overload", "new_voltage"), 0))
        self.counts |= dict.fromkeys(("not_converged", "missed_by_dc", "dc_only"), 0)
        self._limits, self._base_vm = voltage_limits(job.grid), np.abs(job.solver.base.voltage[0])

    def add(self, who: Ints, members: Ints, found: Arrays, singles: AcSingles | None) -> Bools:
        """Take the result of one piece. Mark its cases that have a finding of the size that the study looks for."""
        members = np.where((members >= 0).sum(axis=1, keepdims=True) > 1, members, -1)
        significant = ~found["converged"]
        self.counts["solved"] += len(who)
        failed = np.flatnonzero(significant)
        inherited = (
            np.zeros(len(failed), bool)
            if singles is None
            else (~singles.converged[members] & (members >= 0))[failed].sum(axis=1) > 0
        )
        self._keep("not_converged", "not_converged", who, failed, prior=inherited, size=~inherited)
        if "overload.case" in found:
            significant[self._add_overloads(who, members, found, singles)] = True
        if "voltage.case" in found:
            significant[self._add_voltages(who, members, found, singles)] = True
        return significant

    def _add_overloads(self, who: Ints, members: Ints, found: Arrays, singles: AcSingles | None) -> Ints:
        case, link, loading, dc, dc_only = (
            found[f"overload.{key}"] for key in ("case", "link", "loading", "dc", "dc_only")
        )
        prior = self.job.base_loading[link] if singles is None else singles.prior_loading(members[case], link)
        new, worse = self.scope.thresholds.reported(loading, prior), self.scope.thresholds.worsened(loading, prior)
        for kind, count, kept, size in (
            ("contingencies", "new_overload", new, loading),
            ("worsened", "worsened_overload", worse, loading),
            ("dc_only", "dc_only", dc_only, dc),
        ):
            values = {"at": link, "value": loading, "other": dc, "prior": prior, "size": size}
            self._keep(kind, count, who, case[kept], **{key: column[kept] for key, column in values.items()})
        self.counts["missed_by_dc"] += len(np.unique(case[new & (loading > OVERLOADED) & ~(dc > OVERLOADED)]))
        return case[worse | (new & (loading - prior >= LEAST_RISE))]

    def _add_voltages(self, who: Ints, members: Ints, found: Arrays, singles: AcSingles | None) -> Ints:
        case, node, vm = (found[f"voltage.{key}"] for key in ("case", "node", "vm"))
        beyond = self._limits.violation(vm, node)
        new = (beyond != 0) & ~(self._limits.violation(self._base_vm[node], node) * beyond > 0)
        case, node, vm, beyond = (column[new] for column in (case, node, vm, beyond))
        side = np.sign(beyond)
        added = (vm - self._base_vm[node]) * side
        if singles is not None:
            added -= singles.prior_voltage_change(members[case], node, side)
            new = ~singles.was_violated(members[case], node, side)
            case, node, vm, beyond, added = (column[new] for column in (case, node, vm, beyond, added))
        limit = np.where(beyond > 0, self._limits.high[node], self._limits.low[node])
        self._keep("voltages", "new_voltage", who, case, at=node, value=vm, other=limit, size=np.abs(beyond))
        return case[added >= LEAST_VOLTAGE_CHANGE]

    def _keep(self, kind: str, count: str, who: Ints, case: Ints, **columns: np.ndarray) -> None:
        found = np.zeros(len(case), FINDING)
        for key, values in (columns | {"who": who[case]}).items():
            found[key] = values
        self._parts[kind].append(found)
        self.counts[count] += len(np.unique(case))

    def result(
        self, audit: Audit | None, singles: AcScreen | None, notes: Sequence[str], is_complete: bool
    ) -> AcScreen:
        found = {kind: _worst_first(np.concatenate(parts)) for kind, parts in self._parts.items()}
        self._parts = {kind: [rows] for kind, rows in found.items()}
        grid = self.job.grid
        rows = Rows(grid, [member.name for member in self.job.members], self.groups, found)

        def by_place(kind: str) -> tuple[tuple[Any, int], ...]:
            worst = found[kind][np.sort(first_of_each(found[kind]["at"]))]
            return tuple(zip(rows.of(kind, worst), np.bincount(found[kind]["at"])[worst["at"]].tolist(), strict=True))

        listed: dict[str, Any] = {kind: tuple(rows.of(kind, found[kind][: self.scope.top])) for kind in KINDS}
        base_overloads, base_voltages = self._base_case()
        return AcScreen(
            counts=Counts(self.counts),
            **listed,
            audit=audit,
            singles=singles,
            notes=tuple(notes),
            _details=AcScreenDetails(
                q_limits=self.job.q_limits,
                is_complete=is_complete,
                n_contingencies=self.total,
                links=by_place("contingencies"),
                nodes=by_place("voltages"),
                base_overloads=base_overloads,
                base_voltages=base_voltages,
                every=rows,
                grid=grid,
                mode=self.mode,
            ),
        )

    def _base_case(self) -> tuple[tuple[AcOverload, ...], tuple[VoltageViolation, ...]]:
        grid, vm = self.job.grid, self._base_vm
        loading, dc = (
            size / grid.normal_limits for size in (self.job.solver.base.sizes()[0], np.abs(base_case(grid).flow))
        )
        beyond = self._limits.violation(vm)
        links, nodes = _above(loading, OVERLOADED), _above(np.abs(beyond), 0)
        return (
            tuple(AcOverload((), grid.link_ids[k], float(loading[k]), float(dc[k]), float(loading[k])) for k in links),
            tuple(VoltageViolation((), grid.node_ids[k], float(vm[k]), float(vm[k] - beyond[k])) for k in nodes),
        )


def _above(values: np.ndarray, least: float) -> list[int]:
    return np.argsort(-values, kind="stable")[: np.count_nonzero(values > least)].tolist()


def _worst_first(found: np.ndarray) -> np.ndarray:
    """Sizes that differ by less than the solver's tolerance stand in file order."""
    return found[np.lexsort((found["at"], found["who"][:, 1], found["who"][:, 0], -found["size"].round(5)))]


Partial = Callable[[AcScreen], None]
