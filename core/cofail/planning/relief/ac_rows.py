"""The rows of the programme that come from an AC solution: how each lever changes each flow and each voltage.

A flow has to stay within a circle in the plane of MW and Mvar. Each of its rows is one tangent of that circle.
"""

import math

import numpy as np
from scipy import sparse

from cofail.arrays import Complexes, Floats, Ints
from cofail.planning.relief.aftermath import Remedied
from cofail.planning.relief.constraints import Cuts, DcRows, joined
from cofail.planning.relief.levers import Levers, Sort
from cofail.planning.relief.targets import AcLimits
from cofail.powerflow.ac.circuit import BASE_MVA
from cofail.powerflow.ac.newton import Equations, factorised, jacobian, unknowns

VOLTAGE_WORTH = 10.0
"""A voltage that is 1 p.u. outside its limits counts as much as an overload of this many typical ratings."""

_TOLERANCE = 2e-3


class _Tangent(Equations):
    """The equations at their solution."""

    def __init__(self, remedied: Remedied, voltage: Complexes, state: Ints) -> None:
        circuit, schedule, links = remedied.route.circuit, remedied.case.schedule, remedied.case.links
        super().__init__(circuit, circuit.admittance(links), schedule, state[schedule.regulation.buses])
        rows, columns, values = entries = jacobian(circuit, self.admittance, schedule, voltage)
        self.whole = sparse.csr_array((values, (rows, columns)), shape=(2 * circuit.n, 2 * circuit.n))
        self.free = unknowns(circuit, self.free_angle, self.free_size)
        self.lu = factorised(self._regulated(entries, voltage, self._gap(voltage)[1]), self.free, self.free)
        self.is_voltage = ~np.isin(self.free, circuit.n + schedule.regulation.held[self.remote])
        """The other unknowns are the outputs of remote regulators."""


class AcRows:
    """Raises a RuntimeError where the Jacobian is singular."""

    def __init__(self, remedied: Remedied, levers: Levers, aims: AcLimits, in_dc: DcRows, at_once: int = 20) -> None:
        self._at_once = at_once
        solution, grid, circuit = remedied.solution, remedied.grid, remedied.route.circuit
        assert solution
        self._remedied, self._aims, self._in_dc, self._levers = remedied, aims, in_dc, levers
        self._vm, self._sizes = np.abs(solution.voltage[0]), solution.sizes()[0]
        self._voltage = voltage = np.where(solution.by_bus[0][0] == 0, 1, solution.by_bus[0][0])
        self._tangent = tangent = _Tangent(remedied, voltage, solution.by_bus[1][0].astype(np.intp))
        live, theirs = grid.network.in_service, levers.grid.network.in_service
        self._bus = circuit.bus[live.node_rows.searchsorted(theirs.node_rows)]
        self._link = live.link_rows.searchsorted(theirs.link_rows)
        self._is_rigid = circuit.is_tie[self._link] | (np.array(levers.grid.links.kinds) == "hvdc")

        at_start = np.abs(solution.power_from[0]) >= np.abs(solution.power_to[0])
        power = np.where(at_start, solution.power_from[0], solution.power_to[0])
        weight = np.divide(self._sizes, np.abs(power), out=np.ones(len(power)), where=np.abs(power) > 1e-3)
        self._power, weight[list(remedied.case.links)] = power * weight, 0
        ends = self._ends()
        own, coupled = np.where(at_start, ends[0], ends[3]), np.where(at_start, ends[1], ends[2])
        near, far = np.where(at_start, circuit.start, circuit.end), np.where(at_start, circuit.end, circuit.start)
        self._slopes = BASE_MVA * weight * np.array([1j * coupled, -1j * coupled, 2 * own + coupled, coupled])
        """How the MVA of each link change with θ and ln|V| at its two ends, which are its `_unknowns`."""
        self._unknowns = np.array([near, far, circuit.n + near, circuit.n + far])
        self._held = self._setpoints()
        injected, self._direct = self._devices(ends, at_start, BASE_MVA * weight)
        self._drive = (sparse.vstack([injected.real, injected.imag]).tocsr() - tangent.whole @ self._held)[tangent.free]
        self._by_drive, self._by_held = self._drive.T.tocsr(), self._held.T.tocsr()
        self._known = set[tuple[int, int]]()

    def _ends(self) -> Complexes:
        """Give the four terms of each link's power, per unit and in the order of `Circuit.terms`."""
        circuit = self._remedied.route.circuit
        start, end = self._voltage[circuit.start], self._voltage[circuit.end]
        return np.array([start, start, end, end]) * (circuit.terms * np.array([start, end, start, end])).conj()

    def _setpoints(self) -> sparse.csr_array:
        """Give the change in ln|V| that each set point makes at its own bus. At a reactive limit it makes none."""
        levers, tangent, n = self._levers, self._tangent, len(self._voltage)
        columns = np.flatnonzero(levers.sort == Sort.SETPOINT)
        buses = self._bus[levers.place[columns]]
        holds = np.isin(buses, tangent.schedule.regulation.held[tangent.holding])
        self.stuck: Ints = columns[~holds]
        cells = n + buses[holds], columns[holds]
        return sparse.csr_array((1 / np.abs(self._voltage[buses[holds]]), cells), shape=(2 * n, len(levers)))

    def _devices(self, ends: Complexes, at_start: np.ndarray, weight: Floats) -> tuple[sparse.csr_array, ...]:
        """Give what each lever injects at each bus while the voltages stay, and what it adds to its own link."""
        levers, circuit, n = self._levers, self._remedied.route.circuit, len(self._voltage)
        plain, shunts = levers.injection.tocoo(), np.flatnonzero(levers.sort == Sort.SHUNT)
        taps = np.flatnonzero(np.isin(levers.sort, (Sort.SHIFT, Sort.TAP)))
        links, turns, at = (
            self._link[levers.place[taps]],
            levers.sort[taps] == Sort.SHIFT,
            self._bus[levers.place[shunts]],
        )
        own, across, back, _ = ends[:, links] * ~np.isin(links, self._remedied.case.links)
        degree = math.radians(1)
        start = np.where(turns, -1j * degree * across, -2 * own - across)
        end = np.where(turns, 1j * degree * back, -back)
        values = np.concatenate([plain.data / BASE_MVA, 1j * np.abs(self._voltage[at]) ** 2 / BASE_MVA, -start, -end])
        rows = np.concatenate([self._bus[plain.row], at, circuit.start[links], circuit.end[links]])
        cells, direct = (rows, np.concatenate([plain.col, shunts, taps, taps])), np.where(at_start[links], start, end)
        return (
            sparse.csr_array((values, cells), shape=(n, len(levers))),
            sparse.csr_array((direct * weight[links], (links, taps)), shape=(len(weight), len(levers))),
        )

    def _by_lever(self, unknowns: Ints, slopes: Floats) -> Floats:
        """Turn slopes by some θ and ln|V| into slopes by lever. Each quantity is given as a column, and gets a row."""
        tangent, whole = self._tangent, np.zeros((2 * len(self._voltage), unknowns.shape[1]))
        np.add.at(whole, (unknowns, np.arange(unknowns.shape[1])), slopes)
        adjoint = tangent.lu.solve(whole[tangent.free] * tangent.is_voltage[:, None], "T")
        return (self._by_drive @ adjoint + self._by_held @ whole).T

    def cuts(self, step: Floats) -> list[Cuts]:
        """Give rows for the limits that this step of the levers would pass furthest, and that have no row yet."""
        tangent, change = self._tangent, self._held @ step
        change[tangent.free] += tangent.lu.solve(self._drive @ step) * tangent.is_voltage
        power = self._power + (self._slopes * change[self._unknowns]).sum(axis=0) + self._direct @ step
        if self._is_rigid.any():
            power[self._link[self._is_rigid]] += self._in_dc.change(step)[self._is_rigid] * self._sides()
        return joined(self._link_cuts(power), self._voltage_cuts(change))

    def _sides(self) -> Floats:
        """Give −1 for each ideal tie or HVDC link whose power is taken at its end, and 1 for the others."""
        solution, links = self._remedied.solution, self._link[self._is_rigid]
        assert solution
        return np.where(np.abs(solution.power_from[0, links]) >= np.abs(solution.power_to[0, links]), 1.0, -1.0)

    def _fresh(self, excess: Floats, tolerance: float, directions: Ints) -> Ints:
        over = np.flatnonzero(excess > tolerance)
        keys = ((k, int(directions[k])) for k in over[np.argsort(-excess[over], kind="stable")].tolist())
        fresh = [key for key in keys if key not in self._known][: self._at_once]
        self._known.update(fresh)
        return np.array([key[0] for key in fresh], dtype=np.intp)

    def _link_cuts(self, power: Complexes) -> Cuts | None:
        most = self._aims.most
        if not len(links := self._fresh(np.abs(power) / most - 1, _TOLERANCE, np.round(16 * np.angle(power)))):
            return None
        back = np.exp(-1j * np.angle(power[links]))
        matrix = self._by_lever(self._unknowns[:, links], (back * self._slopes[:, links]).real)
        if self._direct.nnz:
            matrix += (back[:, None] * self._direct[links].toarray()).real
        rigid = np.flatnonzero(self._is_rigid)
        for row, k in zip(*np.nonzero(links[:, None] == self._link[rigid]), strict=True):
            matrix[row] = self._in_dc.slopes(rigid[[k]])[0] * self._sides()[k] * back[row].real
        return Cuts(matrix / most[links, None], 1 - (back * self._power[links]).real / most[links], most[links])

    def _voltage_cuts(self, change: Floats) -> Cuts | None:
        aims, n, bus = self._aims, len(self._voltage), self._remedied.route.circuit.bus
        vm = self._vm * (1 + change[n + bus])
        sign = np.where(vm > aims.high, 1, -1)
        limit = np.where(sign > 0, aims.high, aims.low)
        if not len(nodes := self._fresh(np.where(self._vm > 0, sign * (vm - limit), 0), _TOLERANCE / 5, 100 * sign)):
            return None
        sign = sign[nodes]
        matrix = self._by_lever(n + bus[None, nodes], sign * self._vm[None, nodes])
        room, worth = sign * (limit[nodes] - self._vm[nodes]), np.full(len(nodes), self._in_dc.goal.unit)
        return Cuts(VOLTAGE_WORTH * matrix, VOLTAGE_WORTH * room, worth)
