"""The DC verdicts on a set of elements that is out, for a run of snapshots at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakSet

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, per_grid
from cofail.planning.outages.factors import Factors, Reduced
from cofail.planning.outages.judge import DECIDING, HARM, INSECURE, Cause, Highest, Judge, joined
from cofail.planning.timeseries.job import SeriesJob
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.outage import Outages, released_references
from cofail.powerflow.dc.remainder import remainder_after
from cofail.powerflow.dc.solver import solver
from cofail.powerflow.rebalancing import rebalance
from cofail.security.rules import base_limits, load_tolerance
from cofail.topology.structure import rejoining, topology

KEPT_CELLS = 600_000
"""Snapshots times links that are held at a time. Each takes up to 200 bytes."""

_SMALL = 300
"""The last grid of up to so many links keeps its judge, so that a changed plan is checked at once."""

_NONE: Ints = np.empty(0, np.intp)


@dataclass
class _Hour:
    flow: Floats
    limits: Floats
    alone_limits: Floats
    """Planned work is no emergency, so before any further outage the normal ratings hold."""
    load_tolerance: float
    before: Floats | None = None
    """The highest loadings with nothing out."""


def most_hours(grid: Grid) -> int:
    return int(np.clip(KEPT_CELLS // max(len(grid.links), 1), 24, 2000))


class DcJudge(Judge):
    def __init__(self, series: SeriesJob) -> None:
        super().__init__(series)
        m = len(self.grid.links)
        self.most_hours = most_hours(self.grid)
        self._factors, self._hour = Factors(self.grid), lru_cache(self.most_hours)(self._new_hour)
        self._rebalanced = lru_cache(4 * self.most_hours)(self._new_rebalanced)
        self._grid_at, self._limits = (
            lru_cache(self.most_hours if m > _SMALL else 48)(self.grid_at),
            (self.grid.limits, base_limits(self.grid)),
        )
        self._single = np.full(m, -1) if self.listed else np.arange(m)
        """The `further` of each link that may fail by itself, and −1 for the others."""
        for position, entry in reversed(list(enumerate(self.listed))):
            if _is_one_link(entry):
                self._single[entry.links[0]] = m + position

    def _new_hour(self, snapshot: int) -> _Hour:
        grid = self._grid_at(snapshot)
        limits = (grid.limits, base_limits(grid))
        shared = (usual if np.array_equal(own, usual) else own for own, usual in zip(limits, self._limits, strict=True))
        return _Hour(base_case(grid).flow, next(shared), next(shared), load_tolerance(grid))

    def _verdicts(self, out: Contingency, hours: Sequence[int]) -> np.ndarray:
        if len(hours) > self.most_hours:
            return np.concatenate(
                [self._verdicts(out, part) for part in (hours[: len(hours) // 2], hours[len(hours) // 2 :])]
            )
        known, least = [self._hour(t) for t in hours], min(self.thresholds.min_loading, 1) - 1e-9
        if new := [t for t, hour in zip(hours, known, strict=True) if hour.before is None]:
            intact = self._highest(Contingency(), new, max(least - self.thresholds.min_increase, 0))[0]
            for t, row in zip(new, intact.loading, strict=True):
                self._hour(t).before = row
        highest, lost, unsolved = self._highest(out, hours, least)
        base = np.abs([hour.flow for hour in known]) / _stacked([hour.alone_limits for hour in known])
        found = highest.verdicts(np.array([hour.before for hour in known]), base, self.thresholds)
        if unsolved is not None:
            found[DECIDING][HARM[found["cause"]] < INSECURE] = Cause.NO_SOLUTION, unsolved, -1, 0, 0
        for t in np.flatnonzero(lost).tolist():
            if lost[t] > known[t].load_tolerance:
                found[DECIDING][t] = Cause.LOST_LOAD, -1, -1, lost[t], 0
        return found

    def _highest(self, out: Contingency, hours: Sequence[int], least: float) -> tuple[Highest, Floats, int | None]:
        """Give the loadings, exact from `least` up, the lost load, and a further contingency that has no solution."""
        known, m = [self._hour(t) for t in hours], len(self.grid.links)
        limits, (flows, lost, reduced) = _stacked([hour.limits for hour in known]), self._flows(out, hours)
        if np.isnan(flows).any():
            return Highest.of(np.zeros(flows.shape)), lost, -1
        highest = Highest.of(np.abs(flows) / _stacked([hour.alone_limits for hour in known]))
        failed, factors, kept = np.array(out.links, dtype=np.intp), self._factors, np.arange(m)
        if reduced is None:  # the grid that is left is factorised anew
            factors, kept = Factors(without(self.grid, out)[0]), np.delete(kept, failed)
            reduced, failed = factors.without(_NONE), _NONE
            assert reduced
        links = kept[factors.mesh.links]
        is_whole = ~factors.splitting(failed)[factors.mesh.links] & factors.mesh.solvable
        fails = is_whole & (self._single[links] >= 0)
        apart, fails = links[fails & reduced.is_close], fails & ~reduced.is_close
        for link, size, outage in reduced.highest(flows.take(links, 1), max(least, 1e-9) * limits[:, links], fails):
            highest.note(links[link], size / limits[:, links[link]], self._single[links[outage]])
        further = {int(self._single[k]): Contingency.of_links(self.grid, [k]) for k in apart.tolist()}
        is_done: Bools = np.isin(np.arange(m), [*links[is_whole], *out.links]) if self.listed else np.zeros(m, bool)
        for position, entry in enumerate(self.listed):
            if not (_is_one_link(entry) and is_done[entry.links[0]]):
                further[m + position] = entry
        unsolved = None
        for number, entry in further.items():
            if entry.actions:
                each = [joined(out, self.listed_at(self._grid_at(t), number - m)) for t in hours]
                after = np.vstack([self._flows(own, [t])[0] for own, t in zip(each, hours, strict=True)])
            else:
                after = self._flows(joined(out, entry), hours)[0]
            highest.note(slice(None), np.abs(after) / limits, number)
            unsolved = number if np.isnan(after).any() else unsolved
        return highest, lost, unsolved

    def _flows(self, out: Contingency, hours: Sequence[int]) -> tuple[Floats, Floats, Reduced | None]:
        """Give the flows and the lost load. A contingency with no solution gives NaN."""
        grid, graph, failed = self.grid, topology(self.grid), np.array(out.links, dtype=np.intp)
        opened, island = failed, graph.island
        if graph.may_cut(out.links):
            island = graph.islands_after(out.links)
            opened = failed[~rejoining(island, grid.links.start[failed], grid.links.end[failed])]
        is_plain = not (out.closed or (out.changes_power and released_references(grid, out)))
        if not (reduced := self._factors.without(opened) if is_plain else None):
            return (*self._one_by_one(out, hours), None)
        if out.changes_power or len(opened) < len(failed):
            changing = Contingency(tuple(one.members[0] for one in out.alone() if one.changes_power))
            labels = island.astype(np.intp).tobytes()
            each = [self._rebalanced(t, changing, labels) for t in hours]
            flows, lost = np.array([flow for flow, _ in each]), np.array([amount for _, amount in each])
        else:
            flows, lost = np.array([self._hour(t).flow for t in hours]), np.zeros(len(hours))
        flows += reduced.changes(flows)
        flows[:, failed] = 0
        return flows, lost, reduced

    def _new_rebalanced(self, snapshot: int, changing: Contingency, island: bytes) -> tuple[Floats, float]:
        """Solve the intact grid under the injections that rebalancing these islands leaves."""
        hour, grid = self._hour(snapshot), self._grid_at(snapshot)
        left = remainder_after(grid, changing)
        balance = rebalance(left.dispatch, np.frombuffer(island, np.intp))
        change = solver(self.grid).solve(balance.injection - base_case(grid).dispatch.injection)[1]
        return hour.flow + change, float(balance.lost_load.sum()) + left.failed_load

    def _one_by_one(self, out: Contingency, hours: Sequence[int]) -> tuple[Floats, Floats]:
        try:
            states = [Outages(self._grid_at(t), out.links).after(out) for t in hours]
        except SingularError:
            return np.full((len(hours), len(self.grid.links)), np.nan), np.zeros(len(hours))
        return np.array([state.flow for state in states]), np.array([state.lost_load for state in states])


_keeping = WeakSet[Grid]()


@per_grid
def _last_judge(grid: Grid) -> dict[str, DcJudge]:
    return {}


def dc_judge(series: SeriesJob) -> DcJudge:
    if len(series.grid.links) > _SMALL or series.entries:
        return DcJudge(series)
    kept, key = _last_judge(series.source), repr(series.settings)
    judge = kept.get(key) or DcJudge(series)
    for grid in list(_keeping):
        _last_judge(grid).clear()
    _keeping.clear()
    _keeping.add(series.source)
    kept[key] = judge
    return judge


def _stacked(rows: Sequence[Floats]) -> Floats:
    """One row stands for all, where they are the same."""
    return rows[0][None] if all(row is rows[0] for row in rows) else np.array(rows)


def _is_one_link(entry: Contingency) -> bool:
    return len(entry.links) == 1 and not entry.changes_power
