"""Estimate every pair in AC from its two single outages, and pick the pairs that have to be solved.

The estimate is the paper's own split: the sum of the AC single outages, plus the collective term of the DC model,
which reroutes the AC flows of the two failed links. It is no proof, so each rule allows for its own error. All
constants are shares of a rating, of a change or of the nominal voltage, and none depends on the grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import OVERLOADED
from cofail.powerflow.ac.circuit import BASE_MVA
from cofail.powerflow.ac.controls.regulation import AT_SETPOINT
from cofail.powerflow.ac.kernel.run import Cases
from cofail.powerflow.ac.solutions import AcCase, solutions_of
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.cuts import Cuts
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.security.ac.job import AcJob
from cofail.security.ac.singles import AcSingles
from cofail.security.rules import Thresholds
from cofail.security.voltages import VoltageLimits, drop_limits, limits_deviation, voltage_limits

LEAST_RISE = 0.01
"""The study looks for new overloads that add at least this much loading to the worse single outage."""

LEAST_VOLTAGE_CHANGE = 0.005
"""Likewise for new voltage violations, in p.u."""

COUPLED = 0.01
"""A pair whose determinant is further than this from 1 is strongly coupled, and always solved."""

DOUBT = 0.25
"""The share of the collective term, and of the smaller single change, by which an estimate may be wrong."""

_ROUNDING = 0.002
"""What the small changes that are not kept may add to a loading."""

_DEEPEST = 4
"""For each outage, this many of the nodes whose voltage it moves most are watched, however far from a limit."""

_NOTICEABLE = 0.01
"""In p.u. Two changes of this size in one place, or any two with the same product, may end in a collapse.

A voltage that has moved by d is also allowed to react (d / this)² times more strongly to a second outage.
"""

_GROWN = 0.01
"""A pair is suspect if it adds this many p.u. to the voltage change of one member, by raising its flow."""

_LACKING = 0.002
"""Likewise if a generator that runs out of reactive power would leave its set point by this much."""


@dataclass(frozen=True, eq=False)
class _Partners:
    """How one member o and every member k act on each other."""

    extra_o: np.ndarray
    """How much more complex flow o hands on to other links when k fails too."""
    extra_k: np.ndarray
    growth_o: Floats
    """By what share that may increase the voltage changes of o. Reactive losses grow with the square of a flow."""
    growth_k: Floats


class Estimator:
    def __init__(self, singles: AcSingles, thresholds: Thresholds) -> None:
        job = singles.job
        self.singles, self.grid, self.thresholds = singles, job.grid, thresholds
        self.mesh, self.cuts, solver = Mesh(job.grid), Cuts(job.grid), job.solver
        self.n, self.n_links = len(job.members), len(job.grid.links)
        self.flow_by_link, self.loading_by_link, self.vm_by_node, self.reactive_by_bus = (
            sparse.csr_array(matrix.T) for matrix in (singles.flow, singles.loading, singles.vm, singles.reactive)
        )
        self.base_flow = np.zeros(self.n, np.complex64)
        self.base_flow[: self.n_links] = solver.base.power_from[0]
        self.base_vm, self.limits = np.abs(solver.base.voltage[0]), [voltage_limits(job.grid)]
        if limits_deviation(job.grid):
            self.limits.append(drop_limits(job.grid, self.base_vm))
        self.flow_floor = np.full(self.n, np.inf, np.float32)
        self.flow_floor[: self.n_links] = 0.05 * job.flow_scale
        self.least = min(thresholds.min_loading, 1.0)
        self.need = np.where(
            job.base_loading > OVERLOADED,
            job.base_loading + thresholds.worsened_by,
            np.maximum(self.least, job.base_loading + LEAST_RISE),
        )

        route = solver.route
        (voltage, state), schedule = route.start, route.schedule
        gap = schedule.gap(voltage, voltage * (route.circuit.admittance() @ voltage).conj())
        reading = schedule.regulation.read(gap.imag, voltage)
        self.reserve = BASE_MVA * (np.array([reading.least, reading.most]) - reading.reactive)
        self.reserve[:, state[schedule.regulation.buses] != AT_SETPOINT] = [[-np.inf], [np.inf]]
        self.softness = _voltage_per_mvar(job)
        """How far a regulating bus's voltage moves for each Mvar that it lacks."""
        self._rebalances = ~np.isin(np.arange(self.n), self.mesh.links)
        self._doubts = np.array([np.full(self.n, DOUBT), np.where(self._rebalances, 3 * DOUBT, DOUBT)], np.float32)
        self.blocks = runs(np.concatenate([self.mesh.links, np.setdiff1d(np.arange(self.n), self.mesh.links)]), 48)

    def _factors(self, links: Ints, *, rows: bool) -> np.ndarray:
        """Give L[link, :] or L[:, link] over all members, as a row for each link. It is 0 outside the mesh."""
        found, mesh = np.zeros((len(links), self.n), np.float32), self.mesh
        position = mesh.position.take(links, mode="clip")
        for some in runs(np.flatnonzero((links < self.n_links) & (position >= 0))):
            found[some[:, None], mesh.links] = (mesh.rows if rows else mesh.columns)(position[some]).T
        return found

    def suspects(self, block: Ints) -> Iterator[tuple[int, Bools]]:
        """For each member of the block, mark the partners that make a suspect pair with it."""
        singles, found, partners, watched = self.singles, [], [], []
        lodf_ko, lodf_ok = self._factors(block, rows=False), self._factors(block, rows=True)
        for j, o in enumerate(block.tolist()):
            det = equations.determinant(lodf_ok[j], lodf_ko[j])
            coupled = np.abs(det - 1) > COUPLED
            on_k = _dense(singles.flow, o, self.n)
            on_o = _dense(self.flow_by_link, o, self.n) if o < self.n_links else np.zeros(self.n, np.complex64)
            own, det = self.base_flow[o], np.where(coupled, 1, det)
            extra_o, extra_k = (
                ((own + on_o) / det - own) * ~coupled,
                ((self.base_flow + on_k) / det - self.base_flow) * ~coupled,
            )
            growth = _growth(own, extra_o, self.flow_floor[o]), _growth(self.base_flow, extra_k, self.flow_floor)
            partners.append(_Partners(extra_o, extra_k, *growth))
            found.append(
                coupled | self._nested(o) | self._by_voltage(o, partners[-1]) | self._by_reserve(o, partners[-1])
            )
            watched.append(self._watched(o, lodf_ko[j], partners[-1]))
        links = np.unique(np.concatenate(watched))
        rows = self._factors(links, rows=True)
        for o, suspect, partner, some in zip(block.tolist(), found, partners, watched, strict=True):
            for link in some.tolist():
                suspect[self._by_loading(o, link, rows[np.searchsorted(links, link)], partner)] = True
            suspect[o] = False
            yield o, suspect & singles.converged & singles.converged[o]

    def _nested(self, o: int) -> Bools:
        """Mark the members that lie beyond bridge o. The sum of the single outages means nothing for those pairs."""
        found, cuts = np.zeros(self.n, dtype=bool), self.cuts
        if o < self.n_links and cuts.is_bridge[o]:
            place = np.concatenate([cuts.deep, np.argsort(cuts.order)[self.grid.generators.node]])[: self.n]
            found = (place >= cuts.side[0, o]) & (place < cuts.side[1, o])
        return found

    def _doubt(self, o: int) -> np.ndarray:
        """Two bridges or generators also change each other's rebalancing, which the estimate does not hold."""
        return self._doubts[int(self._rebalances[o])]

    def _watched(self, o: int, lodf: np.ndarray, partners: _Partners) -> Ints:
        """List the links on which o's part of a pair's change can take over half of the room that is left."""
        job, m = self.singles.job, self.n_links
        change = np.abs(_dense(self.singles.flow, o, m)) + np.abs(lodf[:m]) * np.abs(partners.extra_o).max()
        heavy = (1 + self._doubt(o).max()) * change / self.grid.limits > (self.need - job.base_loading) / 2
        return np.flatnonzero(heavy & (np.arange(m) != o))

    def _by_loading(self, o: int, link: int, lodf: np.ndarray, partners: _Partners) -> Ints:
        job, rating = self.singles.job, self.grid.limits[link]
        change, loading = _dense(self.flow_by_link, link, self.n), _dense(self.loading_by_link, link, self.n)
        collective = lodf[o] * partners.extra_o + lodf * partners.extra_k
        alone = self.base_flow[link] + change[o]
        doubt = DOUBT * np.abs(collective) + self._doubt(o) * np.minimum(np.abs(change), abs(change[o]))
        rise = (np.abs(alone + change + collective) - abs(alone) + doubt) / rating
        estimate = job.base_loading[link] + loading[o] + np.maximum(rise, loading * (rise > 0))
        k = np.flatnonzero(estimate >= self.need[link] - _ROUNDING)
        prior = job.base_loading[link] + np.maximum(loading[k], max(loading[o], 0))
        need = np.where(
            prior > OVERLOADED, prior + self.thresholds.worsened_by, np.maximum(self.least, prior + LEAST_RISE)
        )
        return k[(estimate[k] >= need - _ROUNDING) & (k != link)]

    def _by_voltage(self, o: int, partners: _Partners) -> Bools:
        return np.logical_or.reduce([self._beyond(limits, o, partners) for limits in self.limits])

    def _beyond(self, limits: VoltageLimits, o: int, partners: _Partners) -> Bools:
        found, own = np.zeros(self.n, dtype=bool), _dense(self.singles.vm, o, len(self.base_vm))
        size = np.abs(own)
        room = np.where(own < 0, self.base_vm - limits.low, limits.high - self.base_vm)
        room = np.where(room < 0, np.inf, np.maximum(room, LEAST_VOLTAGE_CHANGE))
        heavy = size * (1 + DOUBT + partners.growth_o.max()) > room / 2
        largest = np.argsort(-size)[:_DEEPEST]
        for node in np.union1d(np.flatnonzero(heavy), largest[size[largest] > LEAST_VOLTAGE_CHANGE]).tolist():
            other = _dense(self.vm_by_node, node, self.n) * np.sign(own[node])
            found |= (size[node] * np.abs(other) > _NOTICEABLE**2) | (size[node] * partners.growth_o > _GROWN)
            moved = size[node] * (1 + partners.growth_o) + other + np.abs(other) * partners.growth_k
            moved += DOUBT * np.minimum(np.abs(other), size[node])
            moved += np.abs(other) * (size[node] / _NOTICEABLE) ** 2
            prior = np.maximum(other, size[node])
            found |= (moved > np.maximum(room[node], prior + LEAST_VOLTAGE_CHANGE)) & (prior < room[node] + 1e-3)
        return found

    def _by_reserve(self, o: int, partners: _Partners) -> Bools:
        """Mark the pairs that ask a generator for more Mvar than it has, by enough to move its voltage."""
        found, own = np.zeros(self.n, dtype=bool), _dense(self.singles.reactive, o, len(self.softness))
        reserve = np.abs(np.where(own < 0, *self.reserve))
        size = np.abs(own)
        for bus in np.flatnonzero(size * (1 + partners.growth_o.max()) > reserve / 2).tolist():
            other = _dense(self.reactive_by_bus, bus, self.n) * np.sign(own[bus])
            lacking = size[bus] * (1 + partners.growth_o) + other + np.abs(other) * partners.growth_k - reserve[bus]
            found |= lacking * self.softness[bus] > _LACKING
        return found


def _voltage_per_mvar(job: AcJob) -> Floats:
    """Lower the set point of each regulator a little, with no limits in force, and see its Mvar fall."""
    route, fall = job.solver.route, 1e-4
    regulation, n = route.schedule.regulation, len(route.schedule.regulation.buses)
    is_holding = route.start[1][regulation.buses] == AT_SETPOINT
    least, most = np.where(is_holding, -np.inf, regulation.least), np.where(is_holding, np.inf, regulation.most)
    before, change = job.reactive(job.solver.base)[0], np.full(n, np.inf)
    for block in runs(np.flatnonzero(is_holding), 256):
        lowered = (
            replace(regulation, setpoint=regulation.setpoint - fall * (np.arange(n) == k), least=least, most=most)
            for k in block
        )
        cases = [AcCase((), replace(route.schedule, regulation=each)) for each in lowered]
        packed, each = [route.kernel.schedule(case.schedule) for case in cases], np.arange(len(block))
        run = Cases(np.zeros(len(block) + 1, np.intp), each[:0], packed, each, 1e-8)
        for solved, *by_bus in route.kernel.run(run, *route.start):
            found = solutions_of(route.scheduler, solved, (by_bus[0], by_bus[1]), [cases[k] for k in solved], None)
            change[block[solved]] = job.reactive(found)[np.arange(len(solved)), block[solved]] - before[block[solved]]
    return fall / np.maximum(np.abs(change), 1e-12)


def _growth(flow: np.ndarray, extra: np.ndarray, floor: np.ndarray) -> Floats:
    size = np.abs(flow)
    return np.maximum(np.abs(flow + extra) ** 2 - size**2, 0) / (size**2 + floor**2)


def _dense(matrix: sparse.csr_array, row: int, width: int) -> np.ndarray:
    found, part = np.zeros(width, matrix.dtype), slice(matrix.indptr[row], matrix.indptr[row + 1])
    found[matrix.indices[part]] = matrix.data[part]
    return found
