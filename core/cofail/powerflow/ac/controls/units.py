"""The units that hold a voltage: generators, compensators, the sources of wards, and references with no unit."""

import numpy as np

from cofail.arrays import Bools, Floats, Ints, sums
from cofail.model.connectivity import first_of_each
from cofail.model.grid import Grid
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit
from cofail.powerflow.ac.controls.regulation import Regulation
from cofail.powerflow.ac.controls.sharing import NO_POOLS, Pools

_EXPONENTS = {"STATCOM": 1, "SVC": 2, "shunt": 2}
"""The power of the voltage with which the limits of a compensator grow."""

_WIDEST_RANGE = 10_000
"""In Mvar. A wider range says nothing of a unit's size, so it is no key for sharing."""


class RegulatingUnits:
    """Where the units of a regulator disagree, the last one that runs wins, as in MATPOWER. Generators come last."""

    def __init__(self, grid: Grid, circuit: Circuit, sources: Ints, lifted: Bools, q_limits: bool) -> None:
        """`sources` are the nodes that hold their stored voltage with no unit. `lifted` generators have no limits."""
        generators, compensators = grid.generators, grid.network.in_service.compensators
        stored, wards = grid.point.nodes.voltage[sources], circuit.wards
        self.generators = rows = np.flatnonzero(np.isfinite(grid.point.generators.setpoint))
        self._n_buses, self.n_ideal = circuit.n, len(wards) + len(sources)

        def listed(ideal: float | np.ndarray, of_compensators: np.ndarray, of_generators: np.ndarray) -> np.ndarray:
            return np.concatenate([np.broadcast_to(ideal, self.n_ideal), of_compensators, of_generators[rows]])

        self.node: Ints = listed(np.concatenate([wards, sources]), compensators.node, generators.node)
        self._held_node = listed(self.node[: self.n_ideal], compensators.held_node, generators.held_node)
        self.bus, self._held_bus = circuit.bus[self.node], circuit.bus[self._held_node]
        self._size, self._held_size = np.abs(circuit.ratio[self.node]), np.abs(circuit.ratio[self._held_node])
        self.bus[: len(wards)] = self._held_bus[: len(wards)] = circuit.sources
        self._size[: len(wards)] = self._held_size[: len(wards)] = 1
        ideal = np.concatenate([grid.nodes.ward_voltage[wards], np.where(stored > 0, stored, 1)])
        self._setpoint = listed(ideal, compensators.setpoint, grid.point.generators.setpoint)
        self._key = listed(np.nan, compensators.reactive_key, generators.reactive_key)

        least = listed(-np.inf, compensators.min_reactive, np.where(lifted, -np.inf, generators.min_reactive))
        most = listed(np.inf, compensators.max_reactive, np.where(lifted, np.inf, generators.max_reactive))
        limits = np.sort([np.where(np.isnan(least), -np.inf, least), np.where(np.isnan(most), np.inf, most)], axis=0)
        self.range: Floats = np.nan_to_num(limits[1] - limits[0], nan=np.inf, posinf=np.inf)
        exponents = np.array([_EXPONENTS.get(kind, 0) for kind in compensators.kinds], dtype=np.intp)
        self._exponent = listed(0, exponents, np.zeros(len(generators), np.intp))
        self._limits = limits * self._size**self._exponent / BASE_MVA
        self._is_unlimited = np.full(len(self.node), not q_limits)
        self._remote = np.flatnonzero(self.node != self._held_node)
        self._intact = self._joined(np.ones(len(self.node), dtype=bool), np.zeros(len(grid.nodes), np.intp))

    def running(self, generators: Bools) -> Bools:
        return np.concatenate([np.ones(len(self.node) - len(self.generators), dtype=bool), generators[self.generators]])

    def _wishes(self, running: Bools, island: Ints) -> tuple[Ints, Floats, Ints]:
        """Give the bus that each unit would hold, its set point there, and the bus that its own bus does hold.

        A unit that is cut off from the bus that it regulates holds its own bus.
        """
        is_apart = island[self.node] != island[self._held_node]
        wanted = np.where(is_apart, self.bus, self._held_bus)
        held = np.empty(self._n_buses, np.intp)
        held[self.bus] = wanted
        held[self.bus[running]] = wanted[running]
        return wanted, self._setpoint / np.where(is_apart, self._size, self._held_size), held[self.bus]

    def _joined(self, running: Bools, island: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """Give the regulator of each unit, and each regulator's first bus, the bus that it holds and its set point."""
        wanted, setpoints, held = self._wishes(running, island)
        first_bus = np.full(self._n_buses, self._n_buses)
        np.minimum.at(first_bus, held, self.bus)
        buses, regulator = np.unique(first_bus[held], return_inverse=True)
        setpoint, held_buses = np.ones(len(buses)), np.empty(len(buses), np.intp)
        held_buses[regulator] = held
        for deciding in (wanted == held, (wanted == held) & running):
            setpoint[regulator[deciding]] = setpoints[deciding]
        return regulator, buses, held_buses, setpoint

    def regulation(self, generators: Bools, island: Ints, unlimited: Bools) -> Regulation:
        """Join the units into regulators. `generators` marks those that run. The other two arrays are by node."""
        running = self.running(generators)
        remote = self._remote
        is_intact = running.all() and (island[self.node[remote]] == island[self._held_node[remote]]).all()
        regulator, buses, held, setpoint = self._intact if is_intact else self._joined(running, island)
        limits = self._limits.copy()
        limits[:, self._is_unlimited | unlimited[self.node]] = [[-np.inf], [np.inf]]
        limits[:, ~running] = 0
        least, most = (sums(regulator, side, len(buses)) for side in limits)
        pools = NO_POOLS
        if (is_pooled := (self.bus != buses[regulator]) | (self._exponent > 0)).any():
            pools = self._pools(sums(regulator, is_pooled) > 0, regulator, running, limits)
        return Regulation(buses, held, setpoint, least, most, pools)

    def _pools(self, is_pool: Bools, regulator: Ints, running: Bools, limits: Floats) -> Pools:
        units = np.flatnonzero(is_pool[regulator])
        pool, running, limits = (np.cumsum(is_pool) - 1)[regulator[units]], running[units], limits[:, units]
        codes, place = np.unique(pool * self._n_buses + self.bus[units], return_inverse=True)
        key, size = self._key[units], self.range[units]
        has_keys, has_sizes = (sums(pool, running & ~good)[pool] == 0 for good in (key >= 0, size < _WIDEST_RANGE))
        keys = np.where(running, np.where(has_keys, key, np.where(has_sizes, size, 1)), 0)
        bounds = np.zeros((2, 3, len(codes)))
        for side in range(2):
            np.add.at(bounds[side], (np.where(np.isinf(limits[side]), 0, self._exponent[units]), place), limits[side])
        pool_of_bus, buses = np.divmod(codes, self._n_buses)
        keys = np.maximum(sums(place, keys), 1e-9)
        return Pools(np.flatnonzero(is_pool), first_of_each(pool_of_bus), buses, pool_of_bus, keys, bounds)

    def overruled(self, regulation: Regulation, island: Ints) -> tuple[Ints, Ints]:
        """Find the nodes with a unit whose set point is not used, and those with a unit that holds another bus."""
        wanted, setpoints, held = self._wishes(np.ones(len(self.node), dtype=bool), island)
        in_force = np.zeros(self._n_buses)
        in_force[regulation.held] = regulation.setpoint
        is_real = np.arange(len(self.node)) >= self.n_ideal
        differs = is_real & (wanted == held) & (np.abs(setpoints - in_force[held]) > 1e-4)
        return np.unique(self.node[differs]), np.unique(self.node[is_real & (wanted != held)])
