"""The AC solver as a model that gives states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cofail.arrays import Floats
from cofail.model.alteration import with_closed_links
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.ac.solutions import Solutions
from cofail.powerflow.ac.solver import ac_solver
from cofail.powerflow.dc import equations
from cofail.powerflow.state import Model, State
from cofail.topology.structure import wiring


@dataclass(frozen=True, eq=False, kw_only=True)
class AcState(State):
    vm: Floats
    solution: Solutions
    """It has one row."""


class AcModel(Model):
    """Raises `NoAcModelError` if the grid lacks the data, or if its base case has no solution."""

    name, unit = "AC", "MVA"

    def __init__(self, grid: Grid, q_limits: bool = True) -> None:
        self.grid, self.q_limits, self.key = grid, q_limits, "ac" if q_limits else "ac-unlimited"
        self._intact = ac_solver(grid, q_limits).base

    @cached_property
    def base(self) -> AcState:
        return self.state(Contingency(), self._intact)

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[AcState]:
        solutions = ac_solver(self.grid, self.q_limits).solve_each(contingencies)
        return list(map(self.state, contingencies, solutions))

    def superpose(self, singles: Sequence[State]) -> AcState:
        """MW, Mvar and the magnitudes of the voltages are each summed."""
        base, parts = self._intact, [single.solution for single in singles if isinstance(single, AcState)]
        vm = equations.naive_sum(np.abs(base.voltage), [np.abs(part.voltage) for part in parts])
        for part in parts:
            vm[part.voltage == 0] = 0
        summed = replace(
            base,
            voltage=vm.astype(complex),
            power_from=equations.naive_sum(base.power_from, [part.power_from for part in parts]),
            power_to=equations.naive_sum(base.power_to, [part.power_to for part in parts]),
        )
        return self.state(Contingency(), summed)

    def state(self, contingency: Contingency, solution: Solutions | None) -> AcState:
        grid, outage = with_closed_links(self.grid, contingency)[:2] if contingency.closed else (self.grid, contingency)
        graph, links = wiring(grid), outage.links
        if solution is None:
            voltage, power = self._intact.voltage * np.nan, self._intact.power_from * np.nan
            solution = replace(
                self._intact, voltage=voltage, power_from=power, power_to=power, lost_load=np.full(1, np.nan)
            )
        active = (solution.power_from - solution.power_to)[0].real
        return AcState(
            flow=np.where(np.isnan(active), np.nan, np.copysign(solution.sizes()[0], active)),
            island=graph.islands_after(links) if graph.may_cut(links) else graph.island,
            lost_load=float(solution.lost_load[0]),
            failed_nodes=tuple(contingency.nodes),
            vm=np.abs(solution.voltage[0]),
            switched_on=solution.switched_on,
            solution=solution,
        )
