"""`cofail.outages`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cofail.errors import CofailError, NoAcModelError
from cofail.io.lists import Entry, bound, entries_of
from cofail.io.plans import plan_of
from cofail.model.grid import Grid, require_grid
from cofail.model.names import few_hints, shorten
from cofail.model.words import count, listing
from cofail.planning.outages.editing import with_periods
from cofail.planning.outages.findings import Findings, worst_of
from cofail.planning.outages.job import FOUND, PlanJob, segments
from cofail.planning.outages.judge import HARM, INSECURE, VERDICT
from cofail.planning.outages.requests import Calendar, Work, calendar_of, together, unread, works_of
from cofail.planning.outages.results import OutagePlan, PlanDetails, PlanSnapshot
from cofail.planning.outages.scheduling import Scheduler
from cofail.planning.timeseries.api import identity_of, with_profile
from cofail.planning.timeseries.cases import named_once
from cofail.planning.timeseries.job import SeriesJob
from cofail.powerflow.ac.circuit import missing_data
from cofail.running.options import thread_count
from cofail.running.progress import Progress
from cofail.running.runner import Runner
from cofail.security.ac.reach import gaps_without_ac
from cofail.security.dc.lists import resolve
from cofail.security.findings import Order
from cofail.security.rules import secure
from cofail.security.scope import Gap, Scope, gaps_in_limits, gaps_in_outages, remarks_on_limits
from cofail.security.settings import Settings


def outages(
    grid: Grid,
    plan: Any,
    *,
    profile: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    contingencies: Any = None,
    reschedule: bool = False,
    windows: bool = True,
    ac: bool = False,
    q_limits: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> OutagePlan:
    """Check a plan of maintenance outages: which requests clash, and when each can be done.

    A snapshot is insecure if the work cuts off load, or if it causes or worsens an overload, by itself or with any
    one further link outage that splits nothing. An overload that is there anyway blocks no work, unless
    the work makes it certain: that is a fault too, though the snapshot counts as secure.

    Parameters
    ----------
    grid : Grid
        With no snapshots and no `profile`, every two requests are tried together at its one operating point.
    plan : path, frame or list of mappings
        It has the columns `name`, `element`, `start` and `end`, and may have `earliest` and `latest`.
    profile, columns
        As for `cofail.timeseries`.
    contingencies : optional
        A list as for `cofail.screen`, whose entries fail in place of the single links.
    reschedule : bool
        Also seek a schedule with as few insecure snapshots as possible, and with the smallest moves.
    windows : bool
        Find where each request fits, between its `earliest` and `latest`, or else within four weeks. Not done in AC.
    ac : bool
        Check in AC. A new or worsened voltage violation counts too, and so does a case that has no solution.
    q_limits, threads, scheduler, checkpoint, progress, **settings
        As for `cofail.screen`. The settings apply to each snapshot.

    Returns
    -------
    OutagePlan

    Examples
    --------
    >>> plan = [
    ...     {"name": "A", "element": "303-324", "start": "2020-04-06", "end": "2020-04-15"},
    ...     {"name": "B", "element": "311-314", "start": "2020-04-13", "end": "2020-04-19"},
    ... ]
    >>> (conflict,) = cofail.outages(cofail.load("case_RTS_GMLC"), plan, windows=False).conflicts
    >>> conflict.requests, conflict.n_snapshots, conflict.n_shared
    (('A', 'B'), 43, 72)
    """
    grid, chosen, table = require_grid(grid), Settings.of(settings), plan_of(plan)
    known_notes, grid = grid.notes, with_profile(grid, profile, columns)
    if reschedule and not grid.snapshots:
        raise CofailError(f"{grid.name} has only one snapshot, so no time is better than another. Give it a profile.")
    series, gaps = _series(grid, chosen, contingencies)
    if ac and (reason := missing_data(series.grid)):
        raise NoAcModelError(reason)
    calendar = calendar_of(grid.snapshots.labels) if grid.snapshots else None
    works = tuple(works_of(series.grid, table, calendar))
    reaches = tuple(calendar.reach(work) if calendar and windows and not ac else range(0) for work in works)
    job = PlanJob(series, works, reaches, bool(q_limits) if ac else None)
    gaps += unread(series.grid, table, calendar)
    gaps += gaps_in_limits(series.grid, chosen.thresholds) + ([] if ac else gaps_without_ac(series.grid))
    gaps += [] if series.entries else gaps_in_outages(series.grid)
    with Runner(thread_count(threads), scheduler, checkpoint, progress) as runner:
        findings = Findings(job, calendar)
        snapshots, found, free, more = _over_time(findings, calendar, runner) if calendar else _at_one_point(findings)
    gaps = [*more, *gaps]
    notes = [*grid.notes[len(known_notes) :], *table.notes, *_outside_bounds(works), *(gap.note for gap in gaps)]
    known = PlanDetails(table, works, calendar, tuple(gaps), bool(ac), bool(series.entries), reaches)
    result = OutagePlan(
        grid=series.grid,
        secure=secure(has_violation=any(row.fault for row in snapshots), has_gap=bool(gaps)),
        snapshots=tuple(snapshots),
        requests=findings.requests(found, free),
        conflicts=findings.conflicts(found),
        schedule=None,
        still_insecure=None,
        notes=(*notes, *remarks_on_limits(series.grid, chosen.thresholds)),
        _details=known,
    )
    if not (reschedule and calendar):
        return result
    moved = Scheduler(job.judge, calendar, works).run(progress)
    schedule, still_insecure = findings.schedule(moved)
    known = replace(known, rescheduled=with_periods(table, calendar, works, moved))
    return replace(result, schedule=schedule, still_insecure=still_insecure, _details=known)


def _series(grid: Grid, chosen: Settings, contingencies: Any) -> tuple[SeriesJob, list[Gap]]:
    """An entry of the list that cannot be solved becomes a gap."""
    listed = () if contingencies is None else entries_of(contingencies, chosen.subsystems)
    grid, chosen = chosen.with_files(grid)
    series = SeriesJob(grid, chosen, Scope(Order.SINGLES, thresholds=chosen.thresholds))
    if contingencies is None:
        return series, []
    entries, problems = list[Entry](), list[Gap]()
    with few_hints():
        for entry in named_once(series.grid, listed):
            try:
                if closed := resolve(series.grid, bound(series.grid, [entry])[0]).closed:
                    what = f"the loading of {listing(closed)}, which the entry “{shorten(entry.name)}” switches on"
                    problems.append(Gap(what, f"Not checked: {what}."))
                entries.append(entry)
            except CofailError as error:
                what = f"the entry “{shorten(entry.name)}”"
                problems.append(Gap(what, f"Not checked: {what}. {error}", leads=True))
    if not entries:
        raise CofailError(f"No entry of the list can be solved. {''.join(gap.note for gap in problems[:1])}".strip())
    return replace(series, entries=tuple(entries)), problems


def _outside_bounds(works: Sequence[Work]) -> list[str]:
    return [
        f"The period of '{shorten(work.name)}' is not within its own earliest start and latest end."
        for work in works
        if work.first < (work.earliest or 0) or (work.latest is not None and work.last > work.latest)
    ]


class _Checked(NamedTuple):
    snapshots: list[PlanSnapshot]
    found: np.ndarray
    """The faults of requests and of pairs."""
    free: np.ndarray
    """Where each request fits."""
    gaps: Sequence[Gap] = ()


def _over_time(findings: Findings, calendar: Calendar, runner: Runner) -> _Checked:
    job, n, unserved = findings.job, len(calendar), list[str]()
    series, pieces = job.series, job.pieces(n)
    verdicts, found, free = np.zeros(n, VERDICT), [np.empty(0, FOUND)], np.zeros((len(job.works), n), dtype=bool)
    identity = (series.settings, series.entries, job.works, job.reaches, job.q_limits)
    results = runner.each(
        job, pieces, f"outages {identity_of(series.source) if runner.keeps else ''} {identity}", "Snapshots"
    )
    for piece, result in zip(pieces, results, strict=True):
        verdicts[piece.start : piece.stop] = result["verdicts"]
        free[:, piece.start : piece.stop] = np.unpackbits(result["free"], axis=1, count=len(piece))
        found.append(result["found"])
        unserved += [calendar.labels[t] for t in result["unserved"].tolist()]
    gaps = []
    if unserved:
        which = count(len(unserved), "snapshot")
        note = f"The generators cannot cover the load in {which}, so less was checked: {listing(unserved, 3)}."
        gaps.append(Gap(f"the full load of {which}", note))
    snapshots, weight = [], HARM[verdicts["cause"]].tolist()
    for run, out in segments(job.works, range(n)):
        names = tuple(work.name for work in out)
        for t in run:
            fault = findings.fault(out, t, verdicts[t]) if weight[t] else None
            snapshots.append(PlanSnapshot(t, calendar.labels[t], names, weight[t] < INSECURE, fault))
    return _Checked(snapshots, np.concatenate(found), free, gaps)


def _at_one_point(findings: Findings) -> _Checked:
    """The one snapshot stands for the worst set of requests that are in force together."""
    job = findings.job
    sets = [out for _, out in segments(job.works, range(2**41)) if out]
    verdicts = np.concatenate([job.judge.verdicts(together(out), [0]) for out in sets])
    k = worst_of(verdicts) if verdicts["cause"].any() else sets.index(max(sets, key=len))
    names, is_secure = tuple(work.name for work in sets[k]), bool(HARM[verdicts["cause"][k]] < INSECURE)
    snapshot = PlanSnapshot(0, "", names, is_secure, findings.fault(sets[k], 0, verdicts[k]))
    return _Checked([snapshot], job.faults(range(1), always=True), np.zeros((len(job.works), 0), dtype=bool))
