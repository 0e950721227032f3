"""`cofail.risk`."""

import os
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from cofail.arrays import Floats
from cofail.failure.risk.cascades import FIGURES
from cofail.failure.risk.hazards import chances_of, hazards_of, unknown_rates
from cofail.failure.risk.job import RiskJob, ranking
from cofail.failure.risk.results import Blackout, BySize, ElementRisk, Figures, Risk, RiskDetails, RiskySet
from cofail.failure.risk.storms import Storm
from cofail.io.native import checksum
from cofail.model.grid import Grid, require_grid
from cofail.running.options import thread_count, whole_number
from cofail.running.progress import Progress
from cofail.running.runner import Arrays, Runner
from cofail.security.ratings import all_monitored
from cofail.security.rules import Thresholds, base_lost_load
from cofail.security.scope import notes_on_limits
from cofail.security.settings import Settings
from cofail.topology.layout import drawn, has_coordinates

DRAWS = 20_000


def risk(
    grid: Grid,
    *,
    probabilities: Any = None,
    storm: Any = None,
    draws: int = DRAWS,
    seed: int = 0,
    top: int = 20,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Risk:
    """Let elements fail at random, follow each set of failures through its DC cascade, and add up what is lost.

    With neither `probabilities` nor a `storm`, the grid's own outage rates count. With both, each acts by itself.

    Parameters
    ----------
    grid : Grid
    probabilities : path or mapping, optional
        A table with `element`, and `probability` or else `rate` a year and `duration` in hours. Or a mapping of
        elements to probabilities.
    storm : four numbers, or a list of such, optional
        X, Y, the radius, and the probability that a line fails which crosses the whole circle. On a geographic grid,
        X and Y are longitude and latitude, and the radius is in km.
    draws : int
        About how many sets to solve. Where there are no more sets than this, the result is exact.
    seed : int
        The same seed gives the same result on any number of cores.
    top : int
        How many sets to list.
    threads, scheduler, checkpoint, progress, **settings
        As for `cofail.screen`.

    Returns
    -------
    Risk

    Examples
    --------
    >>> result = cofail.risk(cofail.load("case39"), probabilities={"5-6": 0.3, "6-7": 0.3})
    >>> round(result.risk.overload, 2), round(result.risk.unforeseen_overload, 2), result.exact
    (0.09, 0.09, True)
    """
    source, chosen = require_grid(grid), Settings.of(settings)
    is_one = isinstance(storm, str | Storm | Real) or (storm is not None and any(isinstance(x, Real) for x in storm))
    storms = tuple(map(Storm.of, [storm] if is_one else storm or ()))
    source = drawn(source) if storms else source  # or an edit would lay the grid out anew under the storm
    chances = None if probabilities is None else chances_of(chosen.with_circuits(source), probabilities)
    grid = all_monitored(chosen.apply(source, tuple(chance.element for chance in chances or ())))
    hazards = hazards_of(grid, chances, storms)
    numbers = whole_number("draws", draws, 1), whole_number("seed", seed, 0), whole_number("top", top, 0)
    job = RiskJob(grid.without_snapshots(), hazards, chosen.thresholds, *numbers)
    totals, pieces = _Totals(job), job.sampler.pieces()
    with Runner(thread_count(threads), scheduler, checkpoint, progress) as runner:
        names = [member.name for member in hazards.members]
        identity = (
            f"risk {checksum(grid)} {chosen} {names} {hazards.probability.tolist()} {numbers}" if runner.keeps else ""
        )
        for (stratum, _), found in zip(pieces, runner.each(job, pieces, identity, "Cascades"), strict=True):
            totals.add(stratum, found)
    notes = _notes(grid, storms, chosen) + (unknown_rates(grid) if chances is None and not storms else [])
    return totals.result(RiskDetails(hazards, storms), notes)


def _notes(grid: Grid, storms: Sequence[Storm], chosen: Settings) -> list[str]:
    notes, words = notes_on_limits(grid, Thresholds()), grid.words
    if storms and not has_coordinates(grid):
        notes.append(f"{grid.name} has no coordinates, so the storm lies on a layout that cofail has made up.")
    if chosen.voltage or chosen.emergency_voltage or chosen.max_drop:
        notes.append("The DC model has no voltages, so the voltage limits play no part.")
    if lost := base_lost_load(grid):
        notes.append(f"{words.amount(lost)} of {words.demand} is not served before any outage, and is not counted.")
    return notes


class _Totals:
    """Its size does not depend on the number of draws."""

    def __init__(self, job: RiskJob) -> None:
        self._job, self._sums, self._largest = job, dict[int, Floats](), np.zeros(len(FIGURES))
        self._worst: dict[tuple[int, ...], Floats] = {}

    def add(self, stratum: int, found: Arrays) -> None:
        self._sums[stratum] = self._sums.get(stratum, 0) + found["sums"]
        self._largest = np.maximum(self._largest, found["largest"])
        members = np.split(found["worst_members"], np.cumsum(found["worst_sizes"]))[:-1]
        worst = self._worst | {tuple(own.tolist()): row for own, row in zip(members, found["worst"], strict=True)}
        listed = list(worst.items())
        self._worst = dict(listed[k] for k in ranking(np.array([*worst.values()]))[: self._job.top]) if worst else {}

    def _estimates(self) -> tuple[Floats, Floats]:
        """Where all draws of a stratum agree, its error is that of one draw more that differs, and never 0."""
        job, variance = self._job, np.zeros(self._sums[0].shape[1])
        n_plain, largest = len(FIGURES) + len(job.blackouts), self._largest[-1] or job.total_load
        scale = np.array([job.grid.is_rated] * 2 + [self._largest[2] or largest, largest] + [1] * len(job.blackouts))
        for k, stratum in enumerate(job.sampler.strata):
            if not stratum.is_exact:
                (total, squares), n = self._sums[k], stratum.n_sets
                own, sizes = np.maximum(squares - total**2 / n, 0) * n / (n - 1), np.array(stratum.sizes)
                one_draw = job.sampler.chance_of_size[sizes].sum() / n
                least = np.zeros(len(own))
                least[:n_plain], least[n_plain + sizes] = (
                    scale * one_draw,
                    largest * job.sampler.chance_of_size[sizes] / n,
                )
                variance += np.where(own > 1e-12 * squares, own, least**2)
        return np.sum([sums[0] for sums in self._sums.values()], axis=0), np.sqrt(variance)

    def result(self, known: RiskDetails, notes: Sequence[str]) -> Risk:
        job, sampler = self._job, self._job.sampler
        edges = np.cumsum([len(FIGURES), len(job.blackouts), len(sampler.chance_of_size)])
        figures, curve, sizes, members = (
            part.T.tolist() for part in np.split(np.array(self._estimates()), edges, axis=1)
        )
        removed = dict(zip(job.uncertain.tolist(), members, strict=True))
        names, chances = [member.name for member in job.hazards.members], job.hazards.probability.tolist()
        elements = [ElementRisk(name, chances[k], *removed.get(k, (None, None))) for k, name in enumerate(names)]
        by_size = zip(sampler.chance_of_size.tolist(), sizes, strict=True)
        return Risk(
            grid=job.grid,
            risk=Figures(*(value for value, _ in figures)),
            error=Figures(*(error for _, error in figures)),
            exact=all(stratum.is_exact for stratum in sampler.strata),
            n_sets=sum(stratum.n_sets for stratum in sampler.strata),
            by_size=tuple(BySize(k, chance, *part) for k, (chance, part) in enumerate(by_size, len(job.certain))),
            curve=tuple(Blackout(size, *part) for size, part in zip(job.blackouts.tolist(), curve, strict=True)),
            sets=tuple(
                RiskySet(
                    tuple(names[k] for k in job.members(own)), chance, lost, chance * lost, bool(over), bool(hidden)
                )
                for own, row in self._worst.items()
                for chance, over, hidden, _, lost in [row.tolist()]
            ),
            elements=tuple(sorted(elements, key=lambda row: -(row.removed or 0))),
            notes=tuple(notes),
            _details=known,
        )
