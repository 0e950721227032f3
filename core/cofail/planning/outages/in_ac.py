"""The AC verdicts on a set of elements that is out. Voltages count too, and so does a case with no solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import NoAcModelError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.planning.outages.judge import DECIDING, VERDICT, Cause, Highest, Judge
from cofail.planning.timeseries.job import SeriesJob
from cofail.powerflow.ac.batch import Batch
from cofail.powerflow.ac.solver import ac_solver
from cofail.security.rules import Kind, base_limits, judge_drops, judge_voltages, load_tolerance
from cofail.security.voltages import base_voltage_limits, drop_limits, voltage_limits
from cofail.topology.structure import analyse


@dataclass
class _Extremes:
    """Over the elements that are out, alone and with each further contingency."""

    highest: Highest
    alone: Floats
    """The voltages with no further contingency."""
    voltages: Floats
    """Two rows: the lowest and the highest of each node."""
    further: Ints
    unsolved: set[int]
    lost_load: float


class AcJudge(Judge):
    def __init__(self, series: SeriesJob, q_limits: bool) -> None:
        super().__init__(series)
        self._q_limits, self._intact = q_limits, lru_cache(max(200_000 // len(self.grid.links), 4))(self._new_intact)
        self._grid_at = lru_cache(max(5000 // len(self.grid.links), 2))(self.grid_at)
        """A grid holds its AC solver, so only those of one piece are kept."""

    def _new_intact(self, snapshot: int) -> _Extremes:
        return self._extremes(self._grid_at(snapshot), Contingency())

    def _verdicts(self, out: Contingency, hours: Sequence[int]) -> np.ndarray:
        return np.concatenate([self._verdict(out, snapshot) for snapshot in hours])

    def _verdict(self, out: Contingency, snapshot: int) -> np.ndarray:
        try:
            before = self._intact(snapshot)
        except NoAcModelError:
            return np.array([(Cause.NO_SOLUTION, -1, -1, 0, 0, 0, 0)], VERDICT)
        now = self._extremes(grid := self._grid_at(snapshot), out)
        found = now.highest.verdicts(before.highest.loading, before.highest.alone, self.thresholds)
        if now.lost_load > before.lost_load + load_tolerance(grid):
            found[DECIDING][0] = Cause.LOST_LOAD, -1, -1, now.lost_load, 0
        elif unsolved := now.unsolved - before.unsolved:
            found[DECIDING][0] = Cause.NO_SOLUTION, min(unsolved), -1, 0, 0
        elif found["cause"][0] != Cause.OVERLOAD and (voltage := _voltage(grid, now, before)):
            found[DECIDING][0] = voltage
        return found

    def _further(self, grid: Grid, out: Contingency) -> dict[int, Contingency]:
        m = len(grid.links)
        if self.listed:
            return {m + position: self.listed_at(grid, position) for position in range(len(self.listed))}
        alive = np.delete(np.arange(m), list(out.links))
        whole = alive[~analyse(len(grid.nodes), grid.links.start[alive], grid.links.end[alive]).bridge]
        return {link: Contingency.of_links(grid, [link]) for link in whole.tolist()}

    def _extremes(self, grid: Grid, out: Contingency) -> _Extremes:
        further = {-1: Contingency(), **self._further(grid, out)}
        numbers, n = np.array(list(further)), len(grid.nodes)
        cases = [tuple(dict.fromkeys(out.members + entry.members)) for entry in further.values()]
        position = {member: k for k, member in enumerate(dict.fromkeys(member for case in cases for member in case))}
        rows = np.full((len(cases), max(*map(len, cases), 1)), -1)
        for row, case in zip(rows, cases, strict=True):
            row[: len(case)] = [position[member] for member in case]
        batch = Batch(ac_solver(grid, self._q_limits).route, list(position), None)
        highest, alone = Highest.of(np.zeros((1, len(grid.links)))), np.zeros(n)
        extreme, cause = np.full((2, n), -np.inf), np.full((2, n), -1)
        for found in batch.solve(rows, np.ones(len(rows), dtype=bool)):
            own, vm = numbers[found.cases], np.abs(found.voltage)
            loading = found.sizes() / np.where(own[:, None] < 0, base_limits(grid), grid.limits)
            highest.note(slice(None), loading.max(axis=0)[None], own[loading.argmax(axis=0)])
            if own.min() < 0:
                alone, highest.alone[0] = vm[own.argmin()], loading[own.argmin()]
            signed = np.array([np.where(vm > 0, -vm, -np.inf), vm])
            cause = np.where(signed.max(axis=1) > extreme, own[signed.argmax(axis=1)], cause)
            extreme = np.maximum(extreme, signed.max(axis=1))
        voltages = np.where(np.isfinite(extreme), np.abs(extreme), 0)
        return _Extremes(highest, alone, voltages, cause, set(numbers[~batch.converged].tolist()), batch.lost_load[0])


def _voltage(grid: Grid, now: _Extremes, before: _Extremes) -> tuple[int, int, int, float, float] | None:
    """Find the new or worsened violation that is furthest from its value with nothing out."""
    caused, found = (Kind.NEW_VOLTAGE, Kind.WORSENED_VOLTAGE), []
    kinds = judge_voltages(base_voltage_limits(grid), now.alone, before.alone)
    checks = [(np.isin(kinds, caused), np.full(len(kinds), -1), now.alone, before.alone)]
    for vm, earlier, further in zip(now.voltages, before.voltages, now.further, strict=True):
        drops = judge_drops(drop_limits(grid, now.alone), vm, earlier - before.alone + now.alone) != Kind.NONE
        checks.append(
            (np.isin(judge_voltages(voltage_limits(grid), vm, earlier), caused) | drops, further, vm, earlier)
        )
    for counts, further, vm, earlier in checks:
        found += [(Cause.VOLTAGE, further[k], k, vm[k], earlier[k]) for k in np.flatnonzero(counts).tolist()]
    return max(found, key=lambda row: abs(row[3] - row[4]), default=None)
