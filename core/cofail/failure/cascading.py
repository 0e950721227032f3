"""`cofail.cascade`: overloaded links trip, round by round, until none is left."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from cofail.arrays import Floats, frozen, ranked
from cofail.errors import CofailError
from cofail.failure.outcome import model_of
from cofail.model.contingency import Contingency, find_contingency
from cofail.model.grid import OVERLOADED, Grid, require_grid
from cofail.model.names import as_names, find_links
from cofail.powerflow.dc.factors import blocks
from cofail.powerflow.dc.outage import refuse_closing
from cofail.powerflow.state import Model, State
from cofail.result import Result, with_details
from cofail.running.progress import Progress
from cofail.security.rules import RAISED, Thresholds
from cofail.security.settings import Settings

TRIPS = ("all", "worst")


@dataclass(frozen=True)
class Round:
    tripped: tuple[str, ...]
    """The most overloaded first."""
    lost_load: float
    """So far, with these links out. It is NaN if they leave no AC solution."""
    foreseen: tuple[str, ...]
    """Those of `tripped` that the naive sum of everything out before this round would trip too."""


@dataclass(frozen=True, eq=False)
class CascadeStep:
    """The grid after some rounds, and after the links opened by then."""

    out: tuple[int, ...]
    opened: tuple[int, ...]
    exact: State
    naive: State
    lost_before_opening: float
    tripping: tuple[int, ...]
    """What the next round takes out. Empty once the cascade is over."""
    foreseen: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class CascadeDetails:
    grid: Grid
    last: CascadeStep


@dataclass(frozen=True, eq=False)
class Cascade(Result[CascadeDetails]):
    """The result of `cofail.cascade`.

    Attributes
    ----------
    failed : tuple of str
    rounds : tuple of Round
        Each has the links that `tripped`, the `lost_load` so far, and the trips that the naive sum had `foreseen`.
        There is no round if nothing trips.
    flows : ndarray
        The flows at the end, in the order of `grid.link_ids`.
    lost_load : float
    n_islands : int
    converged : bool
        False if a cascade in AC ends because no solution was found. The flows and the lost load are then NaN.

    Examples
    --------
    >>> cofail.cascade(cofail.load("case39"), ["1-2"]).rounds
    ()
    """

    failed: tuple[str, ...]
    rounds: tuple[Round, ...]
    flows: Floats
    lost_load: float
    n_islands: int
    converged: bool = True


def cascade(
    grid: Grid,
    links: Iterable[str],
    *,
    trip: str = "all",
    open_after: Mapping[int, Iterable[str]] | None = None,
    ac: bool = False,
    q_limits: bool = True,
    progress: Progress | None = None,
    **settings: Any,
) -> Cascade:
    """Fail some elements, then let overloaded links trip, round by round, until no further link trips.

    Each round is solved from the base dispatch, as if everything that is out had failed together. A link that the
    base case overloads trips only once its loading has risen by `worsened_by` more. Monitoring plays no part.

    Parameters
    ----------
    grid : Grid
    links : iterable of str
        What fails first: links, `gen:ID`, `bus:NODE`, `load:ID`, `shunt:ID`, `hvdc:ID` or `end:LINK@NODE`.
    trip : {"all", "worst"}
        Whether every overloaded link trips in a round, or only the most loaded one.
    open_after : mapping, optional
        Links to switch off on purpose. `{0: ["15-16"]}` does so before the first round.
    ac : bool
        Solve each round in AC. Only overloads trip a link, and no voltage does.
    q_limits : bool
        Whether the generators keep to their reactive limits in AC.
    progress : callable, optional
        Is given the share of all links that have tripped, and the name of the round.
    **settings
        The settings of `cofail.screen`.

    Returns
    -------
    Cascade

    Examples
    --------
    >>> result = cofail.cascade(cofail.load("case39"), ["5-6", "6-7"])
    >>> len(result.rounds[0].tripped)
    5
    """
    links = as_names(links)
    chosen = Settings.of(settings)
    grid = chosen.apply(require_grid(grid), links)
    contingency, ids = find_contingency(grid, links), grid.link_ids
    openings = {after: find_links(grid, names) for after, names in (open_after or {}).items()}
    rounds, before = [], None
    for done, stage in enumerate(stages(model_of(grid, ac, q_limits), contingency, trip, openings, chosen.thresholds)):
        if before is not None:
            tripped, foreseen = (tuple(ids[k] for k in part) for part in (before.tripping, before.foreseen))
            rounds.append(Round(tripped, stage.lost_before_opening, foreseen))
        if gone := set(openings.pop(done, ())) - set(stage.opened):
            raise CofailError(f"Link {ids[min(gone)]} cannot be switched off after round {done}: it is out already.")
        before = stage
        if progress:
            progress(len(stage.out) / max(len(ids), 1), f"Round {done + 1}")
    if openings:
        raise CofailError(
            f"Nothing can be switched off after round {next(iter(openings))!r}: the last round is {done}."
        )
    last = stage.exact
    result = Cascade(
        contingency.failed, tuple(rounds), frozen(last.flow), last.lost_load, last.n_islands, last.converged
    )
    return with_details(result, CascadeDetails(grid, stage))


def trip_levels(model: Model, thresholds: Thresholds) -> Floats:
    """Give the |flow| above which each link trips, monitored or not. An overload of the base case has to worsen."""
    ratings, base, rise = model.grid.ratings, np.abs(model.base.flow), max(thresholds.worsened_by - 1e-12, RAISED)
    return np.where(base > OVERLOADED * ratings, base + rise * ratings, OVERLOADED * ratings)


def stages(
    model: Model, first: Contingency, trip: str, openings: Mapping[int, Sequence[int]], thresholds: Thresholds
) -> Iterator[CascadeStep]:
    """Give the state before the first round, then after each. An opening of a link that is out is passed over."""
    if trip not in TRIPS:
        raise CofailError(f"trip must be 'all' or 'worst', not {trip!r}.")
    refuse_closing(first)
    grid, failed, fresh, opened = model.grid, Contingency(), first, list[int]()
    summed, levels = model.base, trip_levels(model, thresholds)
    for done in count():
        failed = Contingency(failed.members + fresh.members)
        exact = model.solve_large(failed)
        lost_before = exact.lost_load
        if opening := [link for link in openings.get(done, ()) if link not in failed.links]:
            failed, fresh = failed.and_links(grid, opening), fresh.and_links(grid, opening)
            opened += opening
            exact = model.solve_large(failed)
        for block in blocks(grid, np.arange(len(fresh))):
            summed = model.superpose([summed, *model.solve_alone(Contingency(fresh.members[block[0] : block[-1] + 1]))])
        naive = summed.flow.copy()
        naive[list(failed.links)] = 0
        going = ranked(np.where(np.abs(exact.flow) > levels, np.abs(exact.flow) / grid.ratings, 0))[
            : 1 if trip == "worst" else None
        ].tolist()
        yield CascadeStep(
            out=failed.links,
            opened=tuple(opened),
            exact=exact,
            naive=State(flow=naive, island=model.base.island),
            lost_before_opening=lost_before,
            tripping=tuple(going),
            foreseen=tuple(link for link in going if abs(naive[link]) > levels[link]),
        )
        if not going:
            return
        fresh = Contingency.of_links(grid, going)
