"""Loads whose power follows the voltage: the parts of constant current and of constant impedance."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.model.grid import Grid
from cofail.model.totals import named_loads
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit, complex_sums


@dataclass(frozen=True, eq=False)
class DependentLoads:
    """At the magnitude v, a bus draws current × v + impedance × v² − nominal more than it is scheduled to."""

    buses: Ints
    parts: Complexes
    """The rows `current`, `impedance` and `nominal`, per unit."""

    def extra(self, magnitude: Floats) -> Complexes:
        current, impedance, nominal = np.moveaxis(self.parts, -2, 0)
        return (current + impedance * magnitude) * magnitude - nominal

    def slope(self, magnitude: Floats) -> Complexes:
        """Differentiate `extra` by the logarithm of the magnitude."""
        return (self.parts[0] + 2 * self.parts[1] * magnitude) * magnitude


def dependent_parts(grid: Grid) -> Complexes:
    """Give the MVA of constant current and of constant impedance at each node, scaled as its total load is."""
    if not len(grid.network.loads):
        return np.zeros((2, len(grid.nodes)), dtype=complex)
    loads = named_loads(grid).among(grid.network.nodes.in_service)[0]
    parts = (loads.active_current, loads.reactive_current), (loads.active_impedance, loads.reactive_impedance)
    return np.array([complex_sums(loads.node, p + 1j * q, len(grid.nodes)) for p, q in parts])


def dependent_loads(circuit: Circuit, parts: Complexes, served: Floats) -> DependentLoads:
    """Add up the `dependent_parts` by bus. `served` is the share of each node's load that is left."""
    nodes = np.flatnonzero(parts.any(axis=0))
    buses, place = np.unique(circuit.bus[nodes], return_inverse=True)
    (current, impedance), size = parts[:, nodes] * served[nodes] / BASE_MVA, np.abs(circuit.ratio[nodes])
    rows = current * size, impedance * size**2, current + impedance
    return DependentLoads(buses, np.array([complex_sums(place, row, len(buses)) for row in rows]))
