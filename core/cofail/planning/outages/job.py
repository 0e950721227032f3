"""The check of a plan, as a job whose piece is a range of snapshots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.io.plans import PlanTable
from cofail.model.grid import Grid
from cofail.planning.outages.in_dc import KEPT_CELLS, dc_judge, most_hours
from cofail.planning.outages.judge import HARM, INSECURE, VERDICT, Judge
from cofail.planning.outages.requests import Work, calendar_of, together, works_of
from cofail.planning.timeseries.job import SeriesJob
from cofail.running.runner import Arrays

FOUND = np.dtype([("one", "i4"), ("other", "i4"), ("snapshot", "i4"), ("verdict", VERDICT)])
"""A fault of one request alone, where `other` is −1, or of two that conflict."""


def segments(works: Sequence[Work], hours: range) -> Iterator[tuple[range, list[Work]]]:
    """Cut the snapshots into runs in which the same requests are in force."""
    near = [work for work in works if work.first < hours.stop and work.last >= hours.start]
    cuts = {cut for work in near for cut in (work.first, work.last + 1) if cut in hours}
    for start, stop in pairwise(sorted({hours.start, hours.stop, *cuts})):
        yield range(start, stop), [work for work in near if work.first <= start <= work.last]


def harm(judge: Judge, works: Sequence[Work], hours: range, added: Work | None = None) -> Ints:
    """Weigh each snapshot of a schedule. `added` is in force in all of them."""
    more = [added] if added else []
    return np.concatenate([judge.harm(together([*out, *more]), run) for run, out in segments(works, hours)])


def stretches(marked: Sequence[bool] | Bools) -> list[tuple[int, int]]:
    """Give the first and the last snapshot of each run that is marked."""
    edges = np.flatnonzero(np.diff(np.asarray(marked, dtype=bool), prepend=False, append=False))
    return [(first, stop - 1) for first, stop in edges.reshape(-1, 2).tolist()]


def shared(*ranges: range) -> range:
    return range(max(each.start for each in ranges), min(each.stop for each in ranges))


class Workload(NamedTuple):
    """What the check of a plan has to solve, at most."""

    n_snapshots: int
    n_sets: int
    """How often a set of elements is taken out."""
    n_cases: int
    """Each set counts once for each of its snapshots."""
    rebalancing: float
    """The share of the requests that take out generation or load, after which each snapshot is rebalanced."""
    n_held: int
    """The most snapshots that the DC check holds at a time."""


def workload(grid: Grid, table: PlanTable, labels: tuple[str, ...], *, windows: bool) -> Workload:
    """Count the whole plan, each request alone, each two that overlap, and each request in its windows."""
    works = works_of(grid, table, calendar := calendar_of(labels) if labels else None)
    n = len(works)
    share = sum(together([work]).changes_power for work in works) / max(n, 1)
    if not calendar:
        return Workload(1, n * (n + 3) // 2, n * (n + 3) // 2, share, 1)
    starts, stops = np.sort([work.first for work in works]), np.sort([work.last + 1 for work in works])
    hours, cuts = np.arange(len(calendar)), np.union1d(starts, stops)
    n_out = starts.searchsorted(hours, "right") - stops.searchsorted(hours, "right")
    n_sets = len(cuts) + n * (n + 1) // 2 - int(stops.searchsorted(starts, "right").sum())
    n_cases, is_used = int(((n_out > 0) + n_out * (n_out + 1) // 2).sum()), n_out > 0
    for reach in map(calendar.reach, works if windows else ()):
        is_used[reach.start : reach.stop] = True
        n_sets += 1 + int(np.ptp(cuts.searchsorted([reach.start, reach.stop])))
        n_cases += len(reach)
    n_used = int(is_used.sum())
    return Workload(n_used, n_sets, n_cases, share, min(n_used, most_hours(grid)))


@dataclass(frozen=True, eq=False)
class PlanJob:
    series: SeriesJob
    works: tuple[Work, ...]
    reaches: tuple[range, ...]
    """For each request, the snapshots in which its windows are sought."""
    q_limits: bool | None = None
    """None in DC."""

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def judge(self) -> Judge:
        if self.q_limits is None:
            return dc_judge(self.series)
        from cofail.planning.outages.in_ac import AcJudge

        return AcJudge(self.series, self.q_limits)

    def pieces(self, n_snapshots: int) -> list[range]:
        cells = KEPT_CELLS if self.q_limits is None else 5000
        size = int(np.clip(cells // max(len(self.series.grid.links), 1), 24 if self.q_limits is None else 1, 1500))
        every = (range(first, min(first + size, n_snapshots)) for first in range(0, n_snapshots, size))
        used = [*self.reaches, *(work.hours for work in self.works)]
        return [piece for piece in every if any(shared(piece, hours) for hours in used)]

    def __call__(self, piece: range) -> Arrays:
        judge, works = self.judge, self.works
        verdicts = np.concatenate([judge.verdicts(together(out), run) for run, out in segments(works, piece)])
        free = np.zeros((len(works), len(piece)), dtype=bool)
        for k, (work, reach) in enumerate(zip(works, self.reaches, strict=True)):
            for run, out in segments(works, hours) if (hours := shared(reach, piece)) else ():
                t = np.array(run)[verdicts["cause"][run.start - piece.start : run.stop - piece.start] == 0]
                free[k, t - piece.start] = judge.harm(together([*out, work]), t.tolist()) == 0
        found = {"verdicts": verdicts, "found": self.faults(piece), "free": np.packbits(free, axis=1)}
        unserved = [t for run, out in segments(works, piece) if out for t in run if t in judge.unserved]
        return found | {"unserved": np.array(unserved, dtype=np.intp)}

    def faults(self, piece: range, *, always: bool = False) -> np.ndarray:
        """Check each request alone, and each pair. With `always`, all are in force throughout."""
        periods = {k: piece if always else shared(work.hours, piece) for k, work in enumerate(self.works)}
        found, sound = [np.empty(0, FOUND)], dict[int, set[int]]()

        def check(one: int, other: int, hours: Sequence[int]) -> set[int]:
            rows = np.zeros(len(hours), FOUND)
            rows["one"], rows["other"], rows["snapshot"] = one, other, hours
            rows["verdict"] = self.judge.verdicts(together(self.works[k] for k in (one, other) if k >= 0), hours)
            weight = HARM[rows["verdict"]["cause"]]
            found.append(rows[weight >= (1 if other < 0 else INSECURE)])
            return set(rows["snapshot"][weight < INSECURE].tolist())

        for k, hours in periods.items():
            if hours:
                sound[k] = check(k, -1, hours)
        for one, other in combinations(sound, 2):
            if both := sound[one] & sound[other]:
                check(one, other, sorted(both))
        return np.concatenate(found)
