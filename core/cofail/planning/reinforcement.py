"""`cofail.reinforce` and `cofail.compare`: what a change to the network does to its security."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError, SingularError
from cofail.io.native import checksum
from cofail.model.contingency import Contingency, find_member
from cofail.model.edits import doubled
from cofail.model.grid import Grid, require_grid
from cofail.model.names import find_link, find_links
from cofail.model.words import count, listing
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages
from cofail.result import Result, details
from cofail.running.options import thread_count, whole_number
from cofail.running.progress import Progress, Workers
from cofail.running.runner import Arrays, Runner
from cofail.security.dc.pairs import PairScreen
from cofail.security.findings import DC, Finding
from cofail.security.ratings import with_nothing_failed
from cofail.security.results import Excess, Screen
from cofail.security.rules import Thresholds, overloaded
from cofail.security.scope import Scope, notes_on_limits
from cofail.security.settings import Settings

EVERY_LINK_UP_TO = 300
SHORTLIST = 40
_ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class SecondCircuit:
    double: str
    excess: Excess
    removed: float
    """The MW of `excess.pair` that the circuit removes. It is negative where the circuit makes things worse."""


@dataclass(frozen=True)
class ReinforcementDetails:
    n_tried: int
    n_harmful: int
    is_tied: bool
    """Whether another circuit removes as much as the best."""
    snapshot: str
    """Which operating point was ranked, where the grid has several."""


@dataclass(frozen=True, eq=False, repr=False)
class Reinforcement(Result[ReinforcementDetails]):
    """The result of `cofail.reinforce`.

    Attributes
    ----------
    grid : Grid
    excess : Excess
        The capacity that the grid lacks as it is, in MW.
    options : tuple of SecondCircuit
        The `top` links to `double`, with the least `excess.pair` first.
    harmful : tuple of SecondCircuit
        The `top` second circuits that raise the excess, the worst first. This is Braess's paradox.
    notes : tuple of str
        Which links were tried, and what was not checked.

    Examples
    --------
    >>> result = cofail.reinforce(cofail.load("case_RTS_GMLC"), candidates=["311-314"])
    >>> [(option.double, round(option.removed)) for option in result.harmful]
    [('311-314', -28)]
    """

    grid: Grid
    excess: Excess
    options: tuple[SecondCircuit, ...]
    harmful: tuple[SecondCircuit, ...]
    notes: tuple[str, ...]
    _details: ReinforcementDetails

    def __repr__(self) -> str:
        return f"<Reinforcement of {self.grid.name}: {self._details.n_tried:,} second circuits tried>"


def _whole_pairs(grid: Grid) -> PairScreen:
    """Search no more than the excess needs."""
    with Workers(1, None) as work:
        run = PairScreen(grid, Scope(thresholds=Thresholds(worsened_by=np.inf)), work)
        run.run_whole()
    return run


@dataclass(frozen=True, eq=False)
class _Doubling:
    grid: Grid

    def __call__(self, links: Sequence[int]) -> Arrays:
        found = np.full((len(links), 3), np.nan)
        for row, link in enumerate(links):
            try:
                found[row] = astuple(_whole_pairs(doubled(self.grid, [link])).excess())
            except SingularError:
                continue
        return {"excess": found}


def reinforce(
    grid: Grid,
    *,
    candidates: int | Iterable[str] | None = None,
    top: int = 1000,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Reinforcement:
    """Rank second circuits by the excess that they remove: the capacity that is missing under N-2.

    Parameters
    ----------
    grid : Grid
    candidates : int or list of str, optional
        The links to try, or the length of the shortlist. By default, every link of a grid with up to 300 is
        tried. A larger grid gets a shortlist of 40: the links with most excess, and those whose outage causes most.
    top, threads, scheduler, checkpoint, progress, **settings
        As for `cofail.screen`.

    Returns
    -------
    Reinforcement

    Examples
    --------
    >>> result = cofail.reinforce(cofail.load("case39"))
    >>> result.options[0].double, round(result.excess.pair), round(result.options[0].excess.pair)
    ('5-6', 5765, 3894)
    """
    studied, top = Settings.of(settings).apply(require_grid(grid)), whole_number("top", top, 0)
    snapshot, studied = _operating_point(studied), studied.without_snapshots()
    cores = thread_count(threads)
    if not studied.is_rated:
        raise CofailError(f"{studied.name} has no ratings, so it has no excess to remove. A margin can supply ratings.")
    run = _whole_pairs(studied)
    before, m = run.excess(), len(studied.links)
    assert before.pair is not None
    links, notes = _candidates(run, candidates), notes_on_limits(studied, Thresholds())
    if snapshot:
        notes.append(f"The ranking holds for {snapshot}. In another snapshot, another circuit may help more.")
    if len(links) < m:
        link, many = studied.words.link, studied.words.links
        which = f" These are the {many} with the largest overloads, and the {many} whose outages cause those overloads."
        notes.append(
            f"A second circuit was tried beside only {len(links):,} of the {count(m, link)}."
            f"{which if isinstance(candidates, Integral | None) else ''} "
            f"A second circuit beside another {link} may help more, or do more harm."
        )
    size = max(min(2000 // m, 10), 1)
    with Runner(cores, scheduler, checkpoint, progress) as runner:
        pieces = [tuple(links[first : first + size]) for first in range(0, len(links), size)]
        results = runner.each(_Doubling(studied), pieces, f"double {checksum(studied)}", "Second circuits")
        found = dict(zip(links, (row for part in results for row in part["excess"].tolist()), strict=True))
    if singular := [studied.link_ids[link] for link, row in found.items() if np.isnan(row[0])]:
        notes.append(f"With a second circuit beside {listing(singular)}, the flow has no solution.")
    noise = 1e-5 * max(before.pair, float(np.median(studied.limits[np.isfinite(studied.limits)])))
    options = [
        SecondCircuit(
            studied.link_ids[link], Excess(*row), (before.pair - row[2]) * (abs(before.pair - row[2]) > noise)
        )
        for link, row in sorted(found.items(), key=lambda item: (round(np.nan_to_num(item[1][2]), 6), item[0]))
        if not np.isnan(row[0])
    ]
    harmful = [option for option in reversed(options) if option.removed < 0]
    is_tied = len(options) > 1 and options[0].removed - options[1].removed <= noise
    known = ReinforcementDetails(len(links), len(harmful), is_tied, snapshot)
    return Reinforcement(studied, before, tuple(options[:top]), tuple(harmful[:top]), tuple(notes), known)


def _operating_point(grid: Grid) -> str:
    if not grid.snapshots:
        return ""
    if grid.snapshot is None:
        return "the file's own operating point"
    return f"snapshot {grid.snapshot} ({grid.snapshots.labels[grid.snapshot]})"


def _candidates(run: PairScreen, wish: int | Iterable[str] | None) -> list[int]:
    grid, m = run.grid, len(run.grid.links)
    if wish is not None and not isinstance(wish, Integral | int):
        return list(find_links(grid, wish))
    if wish is None and m <= EVERY_LINK_UP_TO:
        return list(range(m))
    excess = np.where(run.highest[1] > grid.limits, run.highest[1] - np.nan_to_num(grid.limits, posinf=0), 0)
    run.collector.old.add(run.collector.new.worst())
    worst = run.collector.old.worst()
    score = excess.copy()
    for role in ("first", "second"):
        caused = worst[worst[role] >= 0]
        np.add.at(score, caused[role], excess[caused["element"]])
    most = SHORTLIST if wish is None else whole_number("candidates", wish, 1)
    return np.argsort(-score, kind="stable")[:most].tolist()


@dataclass(frozen=True, eq=False)
class ComparisonDetails:
    grid_before: Grid
    grid: Grid
    gone: tuple[Finding, ...]
    """The worst overload of each contingency, as are `appeared` and `kept`."""
    appeared: tuple[Finding, ...]
    kept: tuple[Finding, ...]
    notes: tuple[str, ...]
    """What the second screen left out."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result[ComparisonDetails]):
    """The result of `cofail.compare`.

    A cure for a single outage turns inherited overloads into new ones, so judge an edit by the excess.

    Attributes
    ----------
    gone, appeared : tuple of tuple of str
        The contingencies that caused a new overload only before, and those that cause one only after. Worst first.
    n_kept : int
        The contingencies that cause a new overload in both screens.
    excess_before, excess_after : Excess or None

    Examples
    --------
    >>> grid = cofail.load("case39")
    >>> change = cofail.compare(cofail.screen(grid), cofail.screen(grid, double=["5-6"]))
    >>> round(change.excess_before.pair), round(change.excess_after.pair)
    (5765, 3894)
    """

    gone: tuple[tuple[str, ...], ...]
    appeared: tuple[tuple[str, ...], ...]
    n_kept: int
    excess_before: Excess | None
    excess_after: Excess | None
    _details: ComparisonDetails

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.gone):,} gone, {len(self.appeared):,} appeared, {self.n_kept:,} kept>"


def compare(before: Screen, after: Screen) -> Comparison:
    """Find what changed between two screens, such as those before and after an edit.

    Parameters
    ----------
    before, after : Screen
        Two screens of the same kind. Their contingencies are matched by the ids of the members.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> grid = cofail.load("case39")
    >>> change = cofail.compare(cofail.screen(grid), cofail.screen(grid, load_factor=0.5))
    >>> len(change.gone) > 50, ("5-6", "6-7") in change.gone
    (True, False)
    """
    if not (isinstance(before, Screen) and isinstance(after, Screen)):
        raise CofailError("compare takes two results of cofail.screen.")
    scopes = [details(result).assessment.scope for result in (before, after)]
    kinds = [(scope.order, scope.new_only, scope.with_generators) for scope in scopes]
    if kinds[0] != kinds[1]:
        raise CofailError(
            "The two screens cover different contingencies. Give both the same order, new_only and with_generators."
        )
    old, new = map(_worst_by_contingency, (before, after))
    gone, appeared = (
        tuple(row for key, row in mine.items() if key not in other) for mine, other in ((old, new), (new, old))
    )
    kept = tuple(row for key, row in new.items() if key in old)
    return Comparison(
        gone=tuple(row.failed for row in gone),
        appeared=tuple(row.failed for row in appeared),
        n_kept=len(kept),
        excess_before=before.excess,
        excess_after=after.excess,
        _details=ComparisonDetails(before.grid, after.grid, gone, appeared, kept, after.notes),
    )


class OtherLoading(NamedTuple):
    """A row's contingency on the grid of the other screen. Both are NaN if that grid lacks a member or the link."""

    link: float
    """The loading of the row's link."""
    highest: float


def other_loadings(result: Comparison, progress: Progress | None = None) -> dict[str, list[OtherLoading]]:
    """Solve the rows of `gone`, `kept` and `appeared` on the grid of the screen that they are not from."""
    found = details(result)
    grids = {"gone": found.grid, "kept": found.grid_before, "appeared": found.grid_before}
    loadings, total = {which: list[OtherLoading]() for which in grids}, sum(len(getattr(found, key)) for key in grids)
    for which, grid in grids.items():
        rows = getattr(found, which)
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            if progress:
                progress(sum(map(len, loadings.values())) / total, "Loadings before and after")
            loadings[which] += _loadings_in(grid, rows[first : first + _ROWS_AT_ONCE])
    return loadings


def _loadings_in(grid: Grid, rows: Sequence[Finding]) -> list[OtherLoading]:
    known, found = {}, [OtherLoading(np.nan, np.nan)] * len(rows)
    for k, row in enumerate(rows):
        with suppress(CofailError):
            members = tuple(find_member(grid, name, hints=False) for name in row.failed)
            known[k] = Contingency(members), find_link(grid, row.link, hints=False)
    model = Outages(grid, sorted({link for contingency, _ in known.values() for link in contingency.links}))
    for k, (contingency, link) in known.items():
        loading = np.abs(model.after_or_nan(contingency).flow) / grid.limits
        found[k] = OtherLoading(float(loading[link]), float(loading.max()))
    return found


def base_overloads(grid: Grid) -> Floats:
    """Give the loading of each link that the base case overloads, and 0 for the others."""
    intact, flow = with_nothing_failed(grid), base_case(grid).flow
    return np.where(overloaded(intact, flow), np.abs(flow) / intact.limits, 0)


def _worst_by_contingency(result: Screen) -> dict[tuple[str, ...], Finding]:
    assessment, worst = details(result).assessment, dict[tuple[str, ...], Finding]()
    for row in assessment.every("new_overload", model=DC, order=assessment.scope.order):
        worst.setdefault(tuple(sorted(row.failed)), row)
    return worst
