"""One contingency in AC, beside the sum of its AC single outages."""

from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from cofail.arrays import Floats, frozen
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import count, listing
from cofail.powerflow.ac.notes import ac_notes
from cofail.powerflow.dc import equations
from cofail.result import Result
from cofail.security.voltages import voltage_limits


@dataclass(frozen=True, eq=False)
class AcDetails:
    """Each flow is the larger MVA of a link's two ends, with the sign of its MW. It is NaN with no solution."""

    grid: Grid
    q_limits: bool
    base: Floats
    singles: Floats
    partial_sums: Floats
    """Row k is the base case plus the changes of the first k + 1 members. MW and Mvar are summed separately."""
    naive: Floats
    exact: Floats
    base_vm: Floats
    single_vms: Floats
    violation: Floats
    """By node: how far the voltage is above its range, or (as a negative number) below it."""
    is_new_violation: np.ndarray
    """Whether neither the base case nor any one member has that violation."""


@dataclass(frozen=True, eq=False, repr=False)
class AcFlow(Result[AcDetails]):
    """The AC solution after a contingency. Every number is NaN if no solution was found.

    Attributes
    ----------
    converged : bool
        False is a finding, and often the worst one. It does not prove a voltage collapse.
    losses : float
        The MW that the links lose.
    p_from, q_from, p_to, q_to : ndarray
        The MW and Mvar that enter each link at its two ends, in the order of `grid.link_ids`.
    loading : ndarray
        The larger MVA of the two ends over the rating. It is 0 where a link has no rating.
    vm, va : ndarray
        The voltage in p.u. and degrees, in the order of `grid.node_ids`. A bus that has no supply is at 0.
    notes : tuple of str
        What the AC model leaves out for this grid.

    Examples
    --------
    >>> ac = cofail.fail(cofail.load("case39"), ["5-6", "6-7"], ac=True).ac
    >>> ac.converged, round(float(ac.loading.max()), 2), round(float(ac.vm.min()), 3)
    (True, 2.27, 0.872)
    """

    converged: bool
    losses: float
    p_from: Floats
    q_from: Floats
    p_to: Floats
    q_to: Floats
    loading: Floats
    vm: Floats
    va: Floats
    notes: tuple[str, ...]
    _details: AcDetails = field(repr=False)

    def __repr__(self) -> str:
        return f"<AcFlow: {self.losses:,.1f} MW of losses>" if self.converged else "<AcFlow: no solution was found>"


def ac_flow(grid: Grid, contingency: Contingency, q_limits: bool) -> AcFlow:
    from cofail.powerflow.ac.solver import Solutions, ac_solver  # so that a command in DC starts sooner

    solver = ac_solver(grid, q_limits)
    base, alone = solver.base, contingency.alone()
    missing = Solutions(
        base.cases, *(np.nan * part for part in (base.voltage, base.power_from, base.power_to, base.lost_load))
    )
    found = solver.solve_each([*alone, contingency] if len(alone) > 1 else alone)
    singles, exact = [item or missing for item in found[: len(alone)]], (found[-1] or missing) if found else base

    def ends(solution: Solutions) -> np.ndarray:
        return np.concatenate([solution.power_from, solution.power_to])

    sums = accumulate(map(ends, singles), lambda total, single: equations.naive_sum(ends(base), (total, single)))
    partial_sums = np.array([_signed(total) for total in sums]).reshape(len(singles), len(grid.links))
    naive = partial_sums[-1].copy() if singles else _signed(ends(base))
    naive[list(contingency.links)] = 0
    vm, base_vm = np.abs(exact.voltage[0]), np.abs(base.voltage[0])
    single_vms = np.abs([single.voltage[0] for single in singles]).reshape(len(singles), len(vm))
    limits = voltage_limits(grid)
    violation, before = (
        limits.violation(vm),
        limits.violation(np.array([base_vm, *(single_vms if len(alone) > 1 else ())])),
    )
    return AcFlow(
        converged=exact is not missing,
        losses=float(ends(exact).real.sum()),
        p_from=frozen(exact.power_from[0].real),
        q_from=frozen(exact.power_from[0].imag),
        p_to=frozen(exact.power_to[0].real),
        q_to=frozen(exact.power_to[0].imag),
        loading=frozen(exact.sizes()[0] / grid.ratings),
        vm=frozen(vm),
        va=frozen(np.degrees(np.angle(exact.voltage[0]))),
        notes=(*ac_notes(grid, q_limits), *_unsupplied(grid, contingency, vm)),
        _details=AcDetails(
            grid=grid,
            q_limits=q_limits,
            base=_signed(ends(base)),
            singles=np.array([_signed(ends(single)) for single in singles]).reshape(partial_sums.shape),
            partial_sums=partial_sums,
            naive=naive,
            exact=_signed(ends(exact)),
            base_vm=base_vm,
            single_vms=single_vms,
            violation=violation,
            is_new_violation=(violation != 0) & ~(before * violation > 0).any(axis=0) & bool(alone),
        ),
    )


def _signed(ends: np.ndarray) -> Floats:
    return np.copysign(np.abs(ends).max(axis=0), (ends[0] - ends[1]).real)


def _unsupplied(grid: Grid, contingency: Contingency, vm: Floats) -> list[str]:
    dead = np.setdiff1d(np.flatnonzero((vm == 0) & ~grid.nodes.internal), contingency.nodes)
    if not len(dead):
        return []
    names = listing([grid.node_ids[node] for node in dead], 3)
    return [f"No generator is left to hold the voltage of {count(len(dead), 'node')} ({names}), so it is zero there."]
