"""`cofail.timeseries`."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cofail.errors import CofailError, NoAcModelError
from cofail.io.lists import entries_of
from cofail.io.native import checksum
from cofail.io.source import checked_columns
from cofail.model.grid import OVERLOADED, Grid, require_grid
from cofail.model.times import find_span, time_of
from cofail.model.words import count, listing
from cofail.planning.timeseries.cases import Cases, named_once
from cofail.planning.timeseries.in_ac import AcSeriesJob
from cofail.planning.timeseries.job import RECURRING, SeriesJob, merged
from cofail.planning.timeseries.results import (
    LinkAtRisk,
    SeriesDetails,
    Snapshot,
    TimeSeries,
    recurring_rows,
    worst_snapshots,
)
from cofail.powerflow.ac.circuit import missing_data
from cofail.result import details
from cofail.running.options import thread_count, whole_number
from cofail.running.progress import Progress
from cofail.running.runner import Arrays, Runner
from cofail.security.ac.reach import gaps_without_ac
from cofail.security.api import check_combination, screen
from cofail.security.dc.pairs import counts_of_pairs
from cofail.security.dc.screen import unsolved_gaps
from cofail.security.findings import Order, Unsolved, member_names
from cofail.security.results import AcScreen, Counts
from cofail.security.rules import secure
from cofail.security.scope import FINDINGS_TO_READ, Gap, Scope, gaps_in_limits, gaps_in_outages, remarks_on_limits
from cofail.security.settings import Settings, StudiedSnapshots

AC_SNAPSHOTS = 3


def timeseries(
    grid: Grid,
    *,
    profile: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    order: int = 2,
    contingencies: Any = None,
    snapshots: slice | range | str | None = None,
    new_only: bool = False,
    with_generators: bool = False,
    ac: bool = False,
    q_limits: bool = True,
    top: int = 1000,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> TimeSeries:
    """Screen every snapshot, and find the contingencies, the links and the hours that matter most.

    Parameters
    ----------
    grid : Grid
        A grid with snapshots of its own, or any grid together with a `profile`.
    profile : path, optional
        A table with a row for each snapshot, or a MATPOWER change table. See the docs on time series.
    columns : mapping of str to str, optional
        The role or the unit of a column of the profile, as in `{"Nord": "area:1 [GW]", "Temperature": "ignore"}`.
    order : {1, 2}
        Screen single outages (N-1) or pairs (N-2).
    snapshots : slice or str, optional
        Screen only these snapshots. As text it is `A:B`, a Python slice, or `FROM..TO`, two times that both count.
    new_only : bool
        Leave out the pairs that split the grid. Many snapshots are then searched at once, which is far quicker.
    ac : bool
        Study the single outages or the list of every snapshot in AC too. Of pairs, study the three worst snapshots.
    contingencies, with_generators, q_limits, top, threads, scheduler, checkpoint, progress, **settings
        As for `cofail.screen`. The settings apply to each snapshot.

    Returns
    -------
    TimeSeries

    Examples
    --------
    >>> day = cofail.timeseries(cofail.load("case_RTS_GMLC"), snapshots="5712:5736", new_only=True)
    >>> len(day.snapshots), day.snapshots[15].counts.new_overload
    (24, 144)
    """
    grid, chosen = require_grid(grid), Settings.of(settings)
    known_notes, is_list = grid.notes, contingencies is not None
    if order not in (1, 2):
        raise CofailError(
            f"order must be 1 or 2 in a time series, not {order!r}. Larger groups go in a contingency list."
        )
    check_combination(order, is_list, with_generators, ac)
    listed = entries_of(contingencies, chosen.subsystems) if is_list else ()
    grid, chosen = chosen.with_files(with_profile(grid, profile, columns))
    if not grid.snapshots:
        raise CofailError(f"{grid.name} has only one snapshot. Give it a profile: a table with a row for each hour.")
    wanted, top = chosen_snapshots(grid.snapshots.labels, snapshots), whole_number("top", top, 0)
    cores = thread_count(threads)
    scope = Scope(
        Order.LIST if is_list else Order(order), bool(new_only), bool(with_generators), thresholds=chosen.thresholds
    )
    job = SeriesJob(grid, chosen, scope, named_once(chosen.apply(grid.at(0)), listed) if is_list else ())
    if ac and (reason := missing_data(job.grid)):
        raise NoAcModelError(reason)
    pieces, totals = _pieces(job, wanted), _Totals(job)
    with Runner(cores, scheduler, checkpoint, progress) as runner:
        identity = f"series {identity_of(grid)} {chosen} {job.scope} {job.entries}"
        for piece, found in zip(pieces, runner.each(job, pieces, identity, "Snapshots"), strict=True):
            totals.add(piece, found)
        gaps, is_all_in_ac = totals.gaps(), ac and scope.order != Order.PAIRS
        if is_all_in_ac:
            gaps += _every_snapshot_in_ac(AcSeriesJob(job, bool(q_limits)), wanted, totals, runner, identity)
    worst, studies = worst_snapshots(totals.snapshots), dict[int, AcScreen]()
    options: dict[str, Any] = {"threads": threads, "scheduler": scheduler, "checkpoint": checkpoint, "top": top}
    options |= {"new_only": new_only, "with_generators": with_generators, "q_limits": q_limits, "progress": progress}
    options |= {"order": order, "contingencies": job.entries if is_list else None}
    for row in [row for row in worst if row.ac or not is_all_in_ac][:AC_SNAPSHOTS] if ac else ():
        try:
            study = screen(grid.at(row.index), ac=True, max_findings=FINDINGS_TO_READ, **options, **asdict(chosen)).ac
        except NoAcModelError as error:
            which = f"{row.index} ({row.label})"
            note = f"Snapshot {which} was not studied in AC, and must not be taken as safe. {error}"
            gaps.insert(0, Gap(f"snapshot {which} in AC, whose base case has no solution", note))
        else:
            assert study
            studies[row.index] = study
    only_in_dc, assessments = (
        [row for row in worst if row.index not in studies and not row.ac],
        [details(study).assessment for study in studies.values()],
    )
    if only_in_dc and not is_all_in_ac:
        gaps += gaps_without_ac(job.grid, f"{len(only_in_dc):,} of {count(len(worst), 'snapshot')}")
    has_violation = any(row.peak > OVERLOADED or row.n_losing for row in only_in_dc)
    has_violation |= any(assessment.secure is False for assessment in assessments)
    has_violation |= any(row.ac.secure is False for row in worst if row.ac)
    notes = [
        *grid.notes[len(known_notes) :],
        *(gap.note for gap in gaps),
        *remarks_on_limits(job.grid, scope.thresholds),
    ]
    gaps += [gap for assessment in assessments for gap in assessment.gaps]
    pairs, links = totals.pairs(), totals.links(top)
    return TimeSeries(
        grid=job.grid,
        secure=secure(has_violation=has_violation, has_gap=bool(gaps)),
        snapshots=tuple(totals.snapshots),
        worst=tuple(worst[:top]),
        recurring=tuple(recurring_rows(job.grid, totals.cases, pairs[:top])),
        n_pairs=len(pairs),
        n_always=int((pairs["n"] == len(wanted)).sum()),
        links=tuple(links),
        ac=studies if ac else None,
        unsolved=tuple(totals.unsolved.values()),
        notes=tuple(notes),
        _details=SeriesDetails(
            job.scope,
            totals.n_insecure,
            pairs,
            totals.n_links,
            totals.n_most,
            totals.peak_link,
            grid.snapshots.labels,
            tuple(gaps),
            totals.cases,
        ),
    )


def _every_snapshot_in_ac(
    job: AcSeriesJob, wanted: range, totals: "_Totals", runner: Runner, identity: str
) -> list[Gap]:
    """Add its AC result to each of the snapshots. Give the gaps, each kind once."""
    results = runner.each(job, job.pieces(wanted), f"ac {identity} {job.q_limits}", "Snapshots in AC")
    gaps, rows = dict[str, Gap](), totals.snapshots
    for t, (found, its_gaps) in enumerate(each for result in results for each in job.read(result)):
        rows[t] = replace(rows[t], ac=found)
        gaps = {gap.what: gap for gap in its_gaps[: 5 - len(gaps)]} | gaps
    if not (unsolved := [f"{row.index} ({row.label})" for row in rows if row.ac is None]):
        return list(gaps.values())
    which = count(len(unsolved), "snapshot")
    note = f"The base case has no AC solution in {which}: {listing(unsolved)}. That must not be taken as safe."
    return [Gap(f"{which} in AC, whose base case has no solution", note, leads=True), *gaps.values()]


def with_profile(grid: Grid, profile: str | os.PathLike[str] | None, columns: Mapping[str, str] | None) -> Grid:
    """Give the grid the snapshots of a profile, if there is one."""
    if profile is None:
        if columns:
            raise CofailError("columns names the columns of a profile, and no profile is given.")
        return grid
    from cofail.io.profiles.reading import profile_from_path

    return profile_from_path(grid, profile, checked_columns(columns))


def identity_of(grid: Grid) -> str:
    known = grid.snapshots
    return f"{identity_of(known.source)} {known.settings}" if isinstance(known, StudiedSnapshots) else checksum(grid)


def chosen_snapshots(labels: tuple[str, ...], choice: slice | range | str | None) -> range:
    if isinstance(choice, str):
        first, dots, last = choice.partition("..")
        try:
            if dots:
                choice = slice(
                    find_span(labels, first)[0] if first else None, find_span(labels, last)[-1] + 1 if last else None
                )
            elif time_of(choice):
                span = find_span(labels, choice)
                choice = slice(span[0], span[-1] + 1)
            else:
                choice = (
                    slice(*[int(part) if part.strip() else None for part in choice.split(":")]) if ":" in choice else ""
                )
        except (ValueError, TypeError):
            choice = ""
    elif isinstance(choice, range):
        choice = slice(choice.start, choice.stop, choice.step)
    if not isinstance(choice, slice | None) or (choice and choice.step is not None and choice.step < 1):
        raise CofailError(
            "Choose snapshots as A:B, such as 0:168 for the first 168, by a date, or by two times as FROM..TO."
        )
    if not (found := range(len(labels))[choice or slice(None)]):
        raise CofailError(f"That choice holds no snapshot. The snapshots are numbered from 0 to {len(labels) - 1:,}.")
    return found


def _pieces(job: SeriesJob, wanted: range) -> list[range]:
    """Cut the series into runs that take a few seconds each, and fit in memory."""
    m = max(len(job.grid.links), 1)
    most = min(2_400_000 // m, 1100) if job.can_bound_together else min(20_000 // (m + 10 * len(job.entries)), 100)
    size = math.ceil(len(wanted) / math.ceil(len(wanted) / max(most, 1)))
    return [wanted[first : first + size] for first in range(0, len(wanted), size)]


class _Totals:
    def __init__(self, job: SeriesJob) -> None:
        self._job, self._names = job, member_names(job.grid)
        self.snapshots: list[Snapshot] = []
        self.n_insecure = 0
        self._pairs = np.empty(0, RECURRING)
        self._at_risk: list[tuple[range, np.ndarray, np.ndarray]] = []
        self._counts, self._loading = np.zeros((4, len(job.grid.links)), dtype=np.intp), np.zeros(len(job.grid.links))
        self._of_pairs = job.scope.order == Order.PAIRS
        self._fixed = counts_of_pairs(job.grid, 0) if self._of_pairs else Counts()
        self.cases, self.unsolved = Cases(tuple(entry.name for entry in job.entries)), dict[str, Unsolved]()
        self._gaps: list[Gap] = []

    def add(self, piece: range, found: Arrays) -> None:
        assert self._job.source.snapshots
        labels, names = self._job.source.snapshots.labels, self._names
        members, unsolved, gaps = json.loads(found["listed"].tobytes())
        self.cases.members.update({(k, snapshot): tuple(failed) for k, snapshot, failed in members})
        self.unsolved.update({name: Unsolved(name, why) for name, why in unsolved.items() if name not in self.unsolved})
        self._gaps = self._gaps or [Gap(what, note, leads=True) for what, note in gaps]
        counted = {
            key.removeprefix("counts."): values.tolist() for key, values in found.items() if key.startswith("counts.")
        }
        columns: Iterable[Any] = (
            found[key].tolist() for key in ("peak", "base_peak", "singles", "worst", "notes", "losing")
        )
        for t, (index, peak, base_peak, singles, worst, said, n_losing) in enumerate(zip(piece, *columns, strict=True)):
            counts = Counts(
                self._fixed | {key: None if values[t] < 0 else values[t] for key, values in counted.items()}
            )
            if self._of_pairs:
                counts["solvable"] = self._fixed.solvable - counts.singular
            failed, link, loading = (
                (self.cases.failed(self._job.grid, worst[0], worst[1], index), names[worst[2]], worst[5])
                if worst[4]
                else ((), None, None)
            )
            self.snapshots.append(
                Snapshot(
                    index,
                    labels[index],
                    counts,
                    max(peak, base_peak),
                    base_peak,
                    singles,
                    failed,
                    link,
                    loading,
                    said,
                    n_losing,
                    self.cases.name(worst[0]) if failed else None,
                )
            )
        self.n_insecure += int((found["insecure"] | (found["base_peak"] > OVERLOADED)).sum())
        self._pairs, links = merged(np.concatenate([self._pairs, found["pairs"]])), found["links"]
        at_risk = np.unpackbits(found["at_risk"], axis=2, count=len(piece))
        self._counts[:, links] += np.array([at_risk.any(axis=0), *at_risk]).sum(axis=2, dtype=np.intp)
        self._loading[links] = np.maximum(self._loading[links], found["link_loading"])
        self._at_risk.append((piece, links, np.bitwise_or.reduce(found["at_risk"])))

    def pairs(self) -> np.ndarray:
        return self._pairs[np.lexsort((-self._pairs["loading"].round(9), -self._pairs["n"]))]

    @property
    def n_links(self) -> int:
        return int(np.count_nonzero(self._counts[0]))

    @property
    def n_most(self) -> int:
        return int((self._counts[0] == self._counts[0].max(initial=0)).sum())

    @property
    def peak_link(self) -> str | None:
        return self._names[int(self._loading.argmax())] if self._loading.any() else None

    def links(self, top: int) -> list[LinkAtRisk]:
        ranked, hours = (
            np.lexsort((-self._loading.round(9), -self._counts[0]))[: min(top, self.n_links)],
            defaultdict[int, list[int]](list),
        )
        for piece, links, bits in self._at_risk:
            indices = np.array(list(piece), dtype=object)  # the links then share these numbers
            for row in np.flatnonzero(np.isin(links, ranked)).tolist():
                hours[links[row]] += indices[np.unpackbits(bits[row], count=len(piece)) > 0].tolist()
        return [
            LinkAtRisk(
                self._names[link], *self._counts[:, link].tolist(), float(self._loading[link]), tuple(hours[link])
            )  # type: ignore[call-arg]
            for link in ranked
        ]

    def gaps(self) -> list[Gap]:
        grid, scope, gaps = self._job.grid, self._job.scope, list(self._gaps)
        gaps += unsolved_gaps([(Order.LIST, entry) for entry in self.unsolved.values()])
        if scope.order == Order.LIST and not self._job.entries:
            gaps.append(Gap("any outage, because the list is empty", "The list holds no contingency."))
        if warned := [row for row in self.snapshots if row.warning]:
            which, n = listing([f"{row.index} ({row.label})" for row in warned]), count(len(warned), "snapshot")
            note = f"There is a warning for {n}: {which}. Snapshot {warned[0].index}: {warned[0].warning}"
            gaps.append(Gap(f"the values that the profile gives for {n}", note, leads=True))
        gaps += gaps_in_limits(grid, scope.thresholds)
        if scope.new_only and not self._of_pairs:
            note = "Only new overloads were looked for, so the true loadings can be higher."
            gaps.append(Gap("the overloads that an outage only worsens", note))
        elif scope.new_only:
            pairs = count(self._fixed.islanding + self._fixed.with_bridge, "pair")
            note = (
                f"Only new overloads were looked for. The {pairs} and the single outages that split the grid were not "
                f"solved. If one outage overloads a {grid.words.link}, a second outage can raise that overload "
                "further. Such a loading is not in this result, so the true loadings can be higher."
            )
            what = f"the outages that split the {grid.words.grid}, or the overloads that a second outage only worsens"
            gaps.append(Gap(what, note))
        if scope.order == Order.LIST:
            return gaps
        gaps += gaps_in_outages(grid)
        if n_singular := max(row.counts.get("singular", 0) for row in self.snapshots) + int(
            (~self._job.mesh.solvable).sum()
        ):
            what = f"{count(n_singular, 'outage')} with no solution"
            gaps.append(Gap(what, f"Negative strengths leave {what}."))
        return gaps
