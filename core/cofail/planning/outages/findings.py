"""From the verdicts of a plan's job to the rows of its result."""

from collections.abc import Sequence

import numpy as np

from cofail.arrays import Bools
from cofail.errors import CofailError
from cofail.model.contingency import find_contingency
from cofail.model.names import find_link
from cofail.planning.outages.job import PlanJob, harm, segments, shared, stretches
from cofail.planning.outages.judge import HARM, INSECURE, Cause
from cofail.planning.outages.requests import Calendar, Work, together
from cofail.planning.outages.results import Conflict, Fault, Placed, Request
from cofail.powerflow.dc.outage import Outages
from cofail.security.rules import base_limits, load_tolerance

_SEVERITY = (Cause.NONE, Cause.OVERLOAD_BY_WORK, Cause.VOLTAGE, Cause.OVERLOAD, Cause.NO_SOLUTION, Cause.LOST_LOAD)


def worst_of(verdicts: np.ndarray) -> int:
    size = np.where(verdicts["cause"] == Cause.VOLTAGE, np.abs(verdicts["value"] - 1), verdicts["value"])
    return int(np.lexsort((-size.round(9), -np.argsort(_SEVERITY)[verdicts["cause"]]))[0])


class Findings:
    def __init__(self, job: PlanJob, calendar: Calendar | None) -> None:
        self.job, self._grid, self._calendar = job, job.series.grid, calendar

    def fault(self, out: Sequence[Work], snapshot: int, verdict: np.void) -> Fault | None:
        cause, further, element, value, before, link, outright = verdict.tolist()
        grid, m = self._grid, len(self._grid.links)
        if cause == Cause.NONE:
            return None
        name, more = None, tuple[str, ...]()
        if further >= m:
            name, more = self.job.series.entries[further - m].name, self.job.judge.listed[further - m].failed
        elif further >= 0:
            name, more = grid.link_ids[further], (grid.link_ids[further],)
        return Fault(
            snapshot=int(snapshot),
            cause=Cause(cause).name.lower(),
            contingency=name,
            failed=tuple(dict.fromkeys((*together(out).failed, *more))),
            link=grid.link_ids[element] if cause in (Cause.OVERLOAD, Cause.OVERLOAD_BY_WORK) else None,
            node=grid.node_ids[element] if cause == Cause.VOLTAGE else None,
            value=None if cause == Cause.NO_SOLUTION else value,
            before=before if cause == Cause.VOLTAGE or before > 1 else None,
            outright=(grid.link_ids[link], outright) if outright else None,
        )

    def _worst(self, out: Sequence[Work], rows: np.ndarray) -> Fault | None:
        if not len(rows):
            return None
        row = rows[worst_of(rows["verdict"])]
        return self.fault(out, row["snapshot"], row["verdict"])

    def requests(self, found: np.ndarray, free: Bools) -> tuple[Request, ...]:
        alone, listed = found[found["other"] < 0], []
        for k, (work, reach) in enumerate(zip(self.job.works, self.job.reaches, strict=True)):
            rows, (first, last) = alone[alone["one"] == k], (work.first, work.last) if self._calendar else (0, 0)
            n_insecure = int((HARM[rows["verdict"]["cause"]] == INSECURE).sum())
            windows = self._windows(work, free[k]) if reach else None
            listed.append(
                Request(work.name, together([work]).failed, first, last, n_insecure, self._worst([work], rows), windows)
            )
        return tuple(listed)

    def _windows(self, work: Work, free: Bools) -> tuple[tuple[int, int], ...]:
        assert self._calendar
        starts, length, found = self._calendar.starts(work), len(work.hours), []
        for first, last in stretches(free):
            if len(fitting := starts[(starts >= first) & (starts + length - 1 <= last)]):
                found.append((int(fitting[0]), int(fitting[-1]) + length - 1))
        return tuple(found)

    def conflicts(self, found: np.ndarray) -> tuple[Conflict, ...]:
        pairs, listed = found[found["other"] >= 0], []
        pairs = pairs[np.lexsort((pairs["snapshot"], pairs["other"], pairs["one"]))]
        starts = np.flatnonzero(np.diff(pairs["one"]) | np.diff(pairs["other"])) + 1
        for rows in np.split(pairs, starts) if len(pairs) else ():
            one, other = (self.job.works[rows[key][0]] for key in ("one", "other"))
            worst, n_shared = self._worst([one, other], rows), len(shared(one.hours, other.hours))
            assert worst
            n_shared = n_shared if self._calendar else min(n_shared, 1)
            listed.append(Conflict((one.name, other.name), len(rows), n_shared, worst, self._naive(worst)))
        return tuple(sorted(listed, key=lambda conflict: (-conflict.n_snapshots, -conflict.n_shared)))

    def _naive(self, fault: Fault) -> float | None:
        if fault.link is None or self.job.q_limits is not None:
            return None
        grid = self.job.series.at(fault.snapshot)[0] if self._calendar else self._grid
        failed, link = find_contingency(grid, fault.failed), find_link(grid, fault.link)
        model = Outages(grid, failed.links)
        flow = model.superpose(model.solve_each(failed.alone())).flow[link]
        return float(abs(flow) / (grid.limits if fault.contingency else base_limits(grid))[link])

    def schedule(self, moved: Sequence[Work]) -> tuple[tuple[Placed, ...], tuple[int, ...]]:
        """Check a schedule by the same test as the plan. Also give its insecure snapshots.

        A snapshot is blamed on the requests without which it is secure, or else on those that are insecure alone, or
        else on all that are in force.
        """
        judge, listed = self.job.judge, []
        bad = harm(judge, moved, range(judge.n_snapshots))
        blamed: dict[str, list[tuple[int, list[Work]]]] = {work.name: [] for work in moved}
        for run, out in segments(moved, range(judge.n_snapshots)):
            if not (hours := [t for t in run if bad[t]]):
                continue
            blame = np.array(
                [judge.harm(together(w for w in out if w is not work), hours) < bad[hours] for work in out]
            )
            if not blame.any(axis=0).all():
                blame |= np.array([judge.harm(together([work]), hours) >= bad[hours] for work in out]) & ~blame.any(
                    axis=0
                )
            for k, t in zip(*np.nonzero(blame | ~blame.any(axis=0)), strict=True):
                blamed[out[k].name].append((hours[t], out))
        for old, new in zip(self.job.works, moved, strict=True):
            worst, own = None, blamed[new.name]
            if own:
                verdicts = np.concatenate([judge.verdicts(together(out), [t]) for t, out in own])
                t, out = own[at := worst_of(verdicts)]
                worst = self.fault(out, t, verdicts[at])
            relievable = self._is_relievable(out, worst) if worst else None
            listed.append(
                Placed(
                    new.name,
                    new.first,
                    new.last,
                    new.first - old.first,
                    sum(int(bad[t] == INSECURE) for t, _ in own),
                    worst,
                    relievable,
                )
            )
        return tuple(listed), tuple(np.flatnonzero(bad == INSECURE).tolist())

    def _is_relievable(self, out: Sequence[Work], fault: Fault) -> bool | None:
        """None where the relief search cannot tell: it knows neither voltages nor a list."""
        if fault.cause == "lost_load":
            return False
        if fault.link is None or self.job.series.entries:
            return None
        from cofail.planning.relief.api import relieve

        grid = self.job.judge.grid_at(fault.snapshot)
        try:
            plans = relieve(grid, together(out).failed, secure=True, ac=False, top=0).plans
        except CofailError:
            return None
        return any(plan.shed <= load_tolerance(grid) for plan in plans)
