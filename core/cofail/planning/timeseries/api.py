"""`cofail.timeseries`."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from cofail.errors import CofailError, NoAcModelError
from cofail.io.native import checksum
from cofail.model.grid import OVERLOADED, Grid, require_grid
from cofail.model.times import find_span
from cofail.model.words import continued, count, listing
from cofail.planning.timeseries.job import RECURRING, SeriesJob, merged
from cofail.planning.timeseries.results import LinkAtRisk, SeriesDetails, Snapshot, TimeSeries, recurring_rows
from cofail.powerflow.ac.circuit import missing_data
from cofail.powerflow.dc.cuts import count_cutting_pairs
from cofail.running.options import whole_number
from cofail.running.progress import Progress, default_threads
from cofail.running.runner import Arrays, Runner
from cofail.security.api import screen
from cofail.security.dc.findings import member_names, scope_notes
from cofail.security.results import AcScreen, Counts
from cofail.security.scope import Scope
from cofail.security.settings import Settings, StudiedSnapshots

AC_SNAPSHOTS = 3


def timeseries(
    grid: Grid,
    *,
    profile: str | os.PathLike[str] | None = None,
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
    """Screen all pairs in every snapshot, and find the pairs, the links and the hours that matter most.

    Parameters
    ----------
    grid : Grid
        A grid with snapshots of its own, or any grid together with a `profile`.
    profile : path, optional
        A table with a row for each snapshot, or a MATPOWER change table. See the docs on time series.
    snapshots : slice or str, optional
        Screen only these snapshots. As text it is `A:B`, a Python slice, or `FROM..TO`, two times that both count.
    new_only : bool
        Leave out the pairs that split the grid. Many snapshots are then searched at once, which is far quicker.
    ac : bool
        Follow with the AC study of the three worst snapshots.
    with_generators, q_limits, top, threads, scheduler, checkpoint, progress, **settings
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
    known_notes = grid.notes
    if profile is not None:
        from cofail.io.profiles.reading import profile_from_path

        grid = profile_from_path(grid, profile)
    if not grid.snapshots:
        raise CofailError(f"{grid.name} has only one snapshot. Give it a profile: a table with a row for each hour.")
    wanted, top = chosen_snapshots(grid.snapshots.labels, snapshots), whole_number("top", top, 0)
    cores = default_threads() if threads is None else whole_number("threads", threads, 1)
    job = SeriesJob(grid, chosen, Scope(2, bool(new_only), bool(with_generators), 0, chosen.thresholds))
    if ac and (reason := missing_data(job.grid)):
        raise NoAcModelError(reason)
    pieces, totals = _pieces(job, wanted), _Totals(job)
    with Runner(cores, scheduler, checkpoint, progress) as runner:
        results = runner.each(job, pieces, f"series {_identity(grid)} {chosen} {job.scope}", "Snapshots")
        for piece, found in zip(pieces, results, strict=True):
            totals.add(piece, found)
    worst = sorted(totals.snapshots, key=lambda row: (-round(row.peak, 9), -row.counts.new_overload))
    notes, in_ac = [*grid.notes[len(known_notes) :], *totals.notes()], dict[int, AcScreen]()
    for row in worst[: AC_SNAPSHOTS * bool(ac)]:
        options = {
            "threads": threads,
            "scheduler": scheduler,
            "checkpoint": checkpoint,
            "progress": progress,
            "top": top,
        }
        options |= {"new_only": new_only, "with_generators": with_generators, "q_limits": q_limits}
        try:
            found_in_ac = screen(grid.at(row.index), ac=True, **options, **asdict(chosen)).ac  # type: ignore[arg-type]
            in_ac |= {row.index: found_in_ac} if found_in_ac else {}
        except NoAcModelError as error:
            notes.append(
                f"Snapshot {row.index} ({row.label}) was not studied in AC, and must not be taken as safe. {error}"
            )
    pairs, links = totals.pairs(), totals.links(top)
    return TimeSeries(
        grid=job.grid,
        snapshots=tuple(totals.snapshots),
        worst=tuple(worst[:top]),
        recurring=tuple(recurring_rows(job.grid, pairs[:top])),
        n_pairs=len(pairs),
        n_always=int((pairs["n"] == len(wanted)).sum()),
        links=tuple(links),
        ac=in_ac if ac else None,
        notes=tuple(notes),
        _details=SeriesDetails(
            job.scope, totals.n_insecure, pairs, totals.n_links, totals.n_most, totals.peak_link, grid.snapshots.labels
        ),
    )


def _identity(grid: Grid) -> str:
    known = grid.snapshots
    return f"{_identity(known.source)} {known.settings}" if isinstance(known, StudiedSnapshots) else checksum(grid)


def chosen_snapshots(labels: tuple[str, ...], choice: slice | range | str | None) -> range:
    if isinstance(choice, str):
        first, dots, last = choice.partition("..")
        try:
            if dots:
                choice = slice(
                    find_span(labels, first)[0] if first else None, find_span(labels, last)[-1] + 1 if last else None
                )
            else:
                choice = (
                    slice(*[int(part) if part.strip() else None for part in choice.split(":")]) if ":" in choice else ""
                )
        except (ValueError, TypeError):
            choice = ""
    elif isinstance(choice, range):
        choice = slice(choice.start, choice.stop, choice.step)
    if not isinstance(choice, slice | None) or (choice and choice.step is not None and choice.step < 1):
        raise CofailError("Choose snapshots as A:B, such as 0:168 for the first 168, or by two times as FROM..TO.")
    if not (found := range(len(labels))[choice or slice(None)]):
        raise CofailError(f"That choice holds no snapshot. The snapshots are numbered from 0 to {len(labels) - 1:,}.")
    return found


def _pieces(job: SeriesJob, wanted: range) -> list[range]:
    """Cut the series into runs that take a few seconds each, and fit in memory."""
    m = max(len(job.grid.links), 1)
    most = min(2_400_000 // m, 1100) if job.can_bound_together else min(20_000 // m, 100)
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
        m, meshed, cutting = len(job.grid.links), len(job.mesh), count_cutting_pairs(job.grid)
        self._fixed = Counts(
            solvable=math.comb(meshed, 2) - cutting,
            islanding=cutting,
            singular=0,
            with_bridge=math.comb(m, 2) - math.comb(meshed, 2),
            new_overload=0,
            hidden_new_overload=0,
            islanding_new_overload=None,
            worsened_overload=None,
        )

    def add(self, piece: range, found: Arrays) -> None:
        assert self._job.source.snapshots
        labels, names = self._job.source.snapshots.labels, self._names
        counted = {
            key.removeprefix("counts."): values.tolist() for key, values in found.items() if key.startswith("counts.")
        }
        columns: Iterable[Any] = (found[key].tolist() for key in ("peak", "base_peak", "singles", "worst", "notes"))
        for t, (index, peak, base_peak, singles, worst, said) in enumerate(zip(piece, *columns, strict=True)):
            counts = Counts(
                self._fixed | {key: None if values[t] < 0 else values[t] for key, values in counted.items()}
            )
            counts["solvable"] = self._fixed.solvable - counts.singular
            failed, link, loading = (
                ((names[worst[0]], names[worst[1]]), names[worst[2]], worst[5]) if worst[4] else ((), None, None)
            )
            self.snapshots.append(
                Snapshot(
                    index, labels[index], counts, max(peak, base_peak), base_peak, singles, failed, link, loading, said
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

    def notes(self) -> list[str]:
        notes, words = scope_notes(self._job.grid, self._job.scope.thresholds), self._job.grid.words
        if self._job.scope.new_only:
            pairs = count(self._fixed.islanding + self._fixed.with_bridge, "pair")
            notes.append(
                f"Only new overloads were looked for. The {pairs} and the single outages that split the grid were not "
                f"solved. If one outage overloads a {words.link}, a second outage can raise that overload further. "
                "Such a loading is not in this result."
            )
        if n := max(row.counts.singular for row in self.snapshots):
            notes.append(f"Negative strengths leave {count(n, 'pair')} with no solution.")
        if warned := [row for row in self.snapshots if row.warning]:
            which = listing([f"{row.index} ({row.label})" for row in warned])
            notes.append(
                f"There is a warning for {count(len(warned), 'snapshot')}: {which}. "
                f"In snapshot {warned[0].index}, {continued(warned[0].warning)}"
            )
        return notes
