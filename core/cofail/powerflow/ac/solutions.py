"""One case of the AC power flow, and the flows and voltages of some cases that have been solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.powerflow.ac.schedule import Schedule, Scheduler
from cofail.powerflow.ac.sizes import RatedSizes


@dataclass(frozen=True, eq=False)
class AcCase:
    links: tuple[int, ...]
    schedule: Schedule

    def small_islands(self) -> Ints:
        """List the live islands other than the largest."""
        sizes = np.bincount(self.schedule.nodes.island, ~self.schedule.nodes.dead)
        return np.setdiff1d(np.flatnonzero(sizes), sizes.argmax())


@dataclass(frozen=True, eq=False)
class Solutions:
    """Some cases that have converged, with a row for each."""

    cases: Ints
    voltage: Complexes
    """By node, per unit. It is 0 at a node that has no supply."""
    power_from: Complexes
    """The MVA that enter each link at its start."""
    power_to: Complexes
    lost_load: Floats
    by_bus: tuple[Complexes, np.ndarray]
    """The voltage of each bus of the circuit, and the state of the regulator that it feeds."""
    measure: RatedSizes | None = None
    """None where every rating is in MVA, and holds at both ends."""
    switched_on: Mapping[str, float] = field(default_factory=dict)
    """As in a `State`. A case that switches on a link comes alone."""

    def sizes(self) -> Floats:
        """Give the MVA of each link that count against its rating: the loading is this over the rating."""
        if self.measure is None:
            return np.maximum(np.abs(self.power_from), np.abs(self.power_to))
        return self.measure.sizes((self.power_from, self.power_to), np.abs(self.voltage))

    def row(self, k: int) -> "Solutions":
        parts: dict[str, Any] = {
            key: getattr(self, key)[k : k + 1] for key in ("cases", "voltage", "power_from", "power_to", "lost_load")
        }
        return replace(self, by_bus=(self.by_bus[0][k : k + 1], self.by_bus[1][k : k + 1]), **parts)


def solutions_of(
    scheduler: Scheduler,
    numbers: Ints,
    by_bus: tuple[Complexes, np.ndarray],
    cases: Sequence[AcCase],
    measure: RatedSizes | None,
) -> Solutions:
    circuit, voltage = scheduler.circuit, by_bus[0]
    for row, case in enumerate(cases):
        voltage[row, case.schedule.dead] = 0
    near, far = scheduler.powers(voltage)
    for row, case in enumerate(cases):
        near[row, list(case.links)] = far[row, list(case.links)] = 0
        if circuit.has_ties:
            drawn = circuit.drawn(voltage[row], (near[row], far[row]))
            left = scheduler.injections(case.schedule, voltage[row], drawn.real) - drawn
            circuit.with_ties((near[row], far[row]), left, scheduler.free_shares(case.schedule.nodes))
    at_nodes = voltage.take(circuit.bus, axis=1) * circuit.ratio if circuit.has_ties or len(circuit.wards) else voltage
    lost_load = np.array([case.schedule.nodes.lost_load for case in cases])
    return Solutions(numbers, at_nodes, near, far, lost_load, by_bus, measure)
