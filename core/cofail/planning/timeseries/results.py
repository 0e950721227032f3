"""What a time series gives."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cofail.model.grid import Grid
from cofail.model.words import plural
from cofail.planning.timeseries.cases import Cases
from cofail.result import Result, details
from cofail.security.findings import Unsolved
from cofail.security.results import AcScreen, Counts
from cofail.security.scope import NOUNS, Gap, Scope


@dataclass(frozen=True, slots=True)
class AcSnapshot:
    """What the AC study of one snapshot has found. Each count is of contingencies, and the base case is one."""

    secure: bool | None
    peak: float | None
    """The highest overload, or None if there is none."""
    n_overloads: int
    n_voltages: int
    n_not_converged: int
    n_lost_load: int


@dataclass(frozen=True, slots=True)
class Snapshot:
    index: int
    label: str
    counts: Counts
    """Those of the screen of this snapshot alone."""
    peak: float
    """The highest loading in the base case, or in any overload that was found. An outage may give a higher
    loading that is within the rating."""
    base_peak: float
    n_singles: int
    """The single outages that overload a link which the base case does not."""
    failed: tuple[str, ...]
    """The contingency with the worst new overload. It is empty if there is none."""
    link: str | None
    loading: float | None
    warning: str = ""
    """Such as that some load cannot be served."""
    n_losing: int = 0
    """The contingencies that lose more load than each of their members alone. The base case can be one of them."""
    name: str | None = None
    """The name that a list gives the contingency in `failed`."""
    ac: AcSnapshot | None = None
    """Where every snapshot is studied in AC: the result, unless this base case has no AC solution."""


def worst_snapshots(rows: Iterable[Snapshot]) -> list[Snapshot]:
    """A snapshot that was solved in AC is ranked by its AC findings."""

    def rank(row: Snapshot) -> tuple[float, ...]:
        if (ac := row.ac) is None:
            return -round(row.peak, 9), -row.counts.new_overload
        return -round(ac.peak or float(ac.secure is False), 5), -ac.n_not_converged, -ac.n_voltages, -ac.n_lost_load

    return sorted(rows, key=rank)


def n_overloading(row: Snapshot) -> int:
    """Count the pairs of every kind that cause a new overload, which are the pairs that may recur."""
    return sum(n or 0 for key, n in row.counts.items() if key.endswith("new_overload") and key != "hidden_new_overload")


@dataclass(frozen=True, slots=True)
class Recurring:
    """A contingency with a new overload in some snapshots. `link`, `loading` and `snapshot` are of the worst."""

    failed: tuple[str, ...]
    link: str
    n_snapshots: int
    loading: float
    snapshot: int
    name: str | None = None


@dataclass(frozen=True, slots=True)
class LinkAtRisk:
    link: str
    n_snapshots: int
    """The snapshots in which the link is overloaded: in the base case, after one outage, or newly after two."""
    n_base: int
    n_single: int
    n_pair: int
    loading: float
    snapshots: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SeriesDetails:
    scope: Scope
    n_insecure: int
    """The snapshots with an overload in the base case, or a reported overload after one outage."""
    pairs: np.ndarray
    """Every recurring pair, in the order of the ranking."""
    n_links_at_risk: int
    n_most_at_risk: int
    """The links that share the first place in `links`."""
    peak_link: str | None
    """The link with the highest loading that was found."""
    labels: tuple[str, ...]
    """Of all the grid's snapshots, screened or not."""
    gaps: tuple[Gap, ...]
    cases: Cases


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries(Result[SeriesDetails]):
    """The result of `cofail.timeseries`. Single outages, or the entries of a list, may stand in place of the pairs.

    Attributes
    ----------
    grid : Grid
        The grid at its first snapshot, with the settings applied.
    secure : bool or None
        As for a screen, over all snapshots. Only True is an all-clear.
    snapshots : tuple of Snapshot
        Every snapshot that was screened, with its `counts`, its `peak` and its worst pair. With `ac`, the snapshots
        of single outages or of a list each have an `ac` too.
    worst : tuple of Snapshot
        The `top` snapshots with the highest peak.
    recurring : tuple of Recurring
        The `top` pairs that cause a new overload in most snapshots.
    n_pairs, n_always : int
        The different pairs that cause a new overload in some snapshot, and those that do in every snapshot.
    links : tuple of LinkAtRisk
        The `top` links that are at risk in most snapshots, each with those snapshots.
    ac : mapping or None
        With `ac`, the AC study of each of the worst snapshots, by its index.
    unsolved : tuple
        The entries of a list that were not solved in some snapshot, each with its `name` and its `reason`.
    notes : tuple of str
        What was not checked, and the snapshots whose load cannot be served.

    Examples
    --------
    >>> series = cofail.timeseries(cofail.load("case_RTS_GMLC"), snapshots=slice(5727, 5728), new_only=True)
    >>> series.snapshots[0].label, series.snapshots[0].counts.new_overload
    ('2020-08-26 15:00', 144)
    """

    grid: Grid
    secure: bool | None
    snapshots: tuple[Snapshot, ...]
    worst: tuple[Snapshot, ...]
    recurring: tuple[Recurring, ...]
    n_pairs: int
    n_always: int
    links: tuple[LinkAtRisk, ...]
    ac: Mapping[int, AcScreen] | None
    unsolved: tuple[Unsolved, ...]
    notes: tuple[str, ...]
    _details: SeriesDetails

    def __repr__(self) -> str:
        cases = f"{self.n_pairs:,} {plural(NOUNS[details(self).scope.order])}"
        return f"<TimeSeries of {self.grid.name}: {len(self.snapshots):,} snapshots, {cases}>"


def recurring_rows(grid: Grid, cases: Cases, pairs: np.ndarray) -> Iterator[Recurring]:
    for first, second, link, snapshot, n, loading in pairs.tolist():
        yield Recurring(
            cases.failed(grid, first, second, snapshot), grid.link_ids[link], n, loading, snapshot, cases.name(first)
        )


def every_recurring(series: TimeSeries) -> list[Recurring]:
    return list(recurring_rows(series.grid, details(series).cases, details(series).pairs))
