"""`cofail.screen`."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from cofail.errors import CofailError
from cofail.io.lists import Entry, entries_of
from cofail.model.grid import Grid, require_grid
from cofail.result import details
from cofail.running.options import whole_number
from cofail.running.progress import Progress, Workers, default_threads
from cofail.running.runner import Runner
from cofail.security.dc.listeners import Listeners, Rows, screen_all, screen_list
from cofail.security.results import Overload, Screen
from cofail.security.scope import Scope
from cofail.security.settings import Settings


def screen(
    grid: Grid,
    *,
    order: int = 2,
    contingencies: Any = None,
    new_only: bool = False,
    with_generators: bool = False,
    ac: bool = False,
    ac_all: bool = False,
    q_limits: bool = True,
    top: int = 1000,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    on_overloads: Rows | None = None,
    on_worsened: Rows | None = None,
    on_partial: Callable[[Screen], None] | None = None,
    **settings: Any,
) -> Screen:
    """Find the contingencies that overload a link. The DC result equals solving every contingency.

    Parameters
    ----------
    grid : Grid
    order : {1, 2, 3}
        Screen single outages (N-1), pairs (N-2), or the triples of links that leave the grid whole.
    contingencies : path, mapping or iterable, optional
        Screen a list instead: a CSV, PSS/E `.con` or MATPOWER file, a mapping of names to groups, or groups alone.
        A group holds links, `bus:NODE` and `gen:ID`.
    new_only : bool
        Leave out the pairs that split the grid, and the overloads that are not new. This is quicker.
    with_generators : bool
        Also fail each generator: alone, with each link, and with each other generator.
    ac : bool
        Follow the DC screen with the AC study. Of pairs, it solves those that an estimate suspects.
    ac_all : bool
        Solve every contingency in AC.
    q_limits : bool
        Whether the generators keep to their reactive limits in AC.
    top : int
        The length of each ranking. It never shortens a count.
    threads : int, optional
        How many cores to use. The default is all, up to four.
    scheduler : str, optional
        The address of a Dask scheduler, on whose workers the AC study and the triples then run.
    checkpoint : path, optional
        A folder that keeps the finished pieces of the AC study or the triples. The same call goes on from there.
    progress : callable, optional
        Is given the share of a stage that is done, and the name of the stage.
    on_overloads, on_worsened : callable, optional
        Are given every new and every worsened DC overload, some rows at a time.
    on_partial : callable, optional
        Is given the result so far: before the pairs that split the grid, and as the AC findings come in.
        An exception that any of these callables raises ends the screen.
    **settings
        rating_set, emergency_set : {"A", "B", "C"}
            Which ratings hold, and which hold after an outage if they differ.
        rating_factor, emergency_factor : float
            Multiply all ratings, or only those after an outage.
        margin : float
            Rate each link that has no rating this share above its worst single-outage flow.
        areas, min_kv, max_kv, monitor
            Monitor only the links with an end in these areas and at these voltages, and the named links.
        out : list of str
            The links, generators and buses that are out for maintenance.
        min_loading, min_increase : float
            Report a new overload from this loading, which may be below 1, and from this rise in loading.
        worsened_by : float
            The rise in loading from which an existing or inherited overload counts as worsened.
        slack : {"reference", "loads"}
            Who takes up the file's imbalance in DC.
        single_circuits : bool
            Where one link stands for several circuits, make a link of each circuit.
        double, close : list of str
            Add a second circuit beside these links, or switch on these links that are out of service.
        add : list of str
            New links, each as "FROM,TO,X,RATING". X is per unit on 100 MVA in a power grid, and else 1/strength.
        load_factor : float
            Scale every load, and rebalance the generators.

    Returns
    -------
    Screen

    Examples
    --------
    >>> worst = cofail.screen(cofail.load("case39")).contingencies[0]
    >>> worst.failed, worst.link, round(worst.loading, 2), round(worst.naive_loading, 2)
    (('5-6', '6-7'), '4-14', 2.13, 0.87)
    """
    ac = ac or ac_all
    check_combination(order, contingencies is not None, with_generators, ac)
    cores = default_threads() if threads is None else whole_number("threads", threads, 1)
    chosen = Settings.of(settings)
    scope = Scope(order, bool(new_only), bool(with_generators), whole_number("top", top, 0), chosen.thresholds)
    entries = None if contingencies is None else entries_of(contingencies)
    studied = chosen.apply(require_grid(grid))
    listeners, study = Listeners(on_overloads, on_worsened, on_partial), None
    if ac:
        from cofail.security.ac.study import AcStudy

        study = AcStudy(studied, scope, entries, q_limits=bool(q_limits), solve_all=bool(ac_all))
        listeners = replace(listeners, on_hits=study.note_dc)
    with Runner(cores, scheduler, checkpoint, progress) as runner:
        result = _dc_screen(studied, scope, entries, cores, runner, listeners)
        if study is None:
            return result
        if on_partial is None:
            return replace(result, ac=study.run(runner))
        on_partial(result)
        return replace(result, ac=study.run(runner, lambda so_far: on_partial(replace(result, ac=so_far))))


def check_combination(order: int, is_list: bool, with_generators: bool, ac: bool) -> None:
    if order not in (1, 2, 3):
        raise CofailError(f"order must be 1, 2 or 3, not {order!r}. Larger groups go in a contingency list.")
    if is_list and with_generators:
        raise CofailError("A list names its own contingencies. To fail a generator, write gen:ID in the list.")
    if order == 3 and not is_list and (ac or with_generators):
        what = "in AC" if ac else "with generators"
        raise CofailError(f"All triples cannot be screened {what}. Put the triples that matter in a contingency list.")


def _dc_screen(
    grid: Grid, scope: Scope, entries: tuple[Entry, ...] | None, cores: int, runner: Runner, listeners: Listeners
) -> Screen:
    if entries is None and scope.order == 3:
        from cofail.security.dc.all_triples import screen_triples

        return screen_triples(grid, scope, runner, listeners)
    with Workers(cores, runner.progress) as work:
        if entries is None:
            return screen_all(grid, scope, work, listeners)
        return screen_list(grid, scope, entries, work, listeners)


def every_overload(result: Screen, *, worsened: bool = False) -> Iterator[list[Overload]]:
    """Give every new overload of a screen, or every worsened one, worst first.

    The screen runs again if `top` has cut its ranking.
    """
    known = details(result)
    rows = list(result.worsened or ()) if worsened else [row for row in result.contingencies if row.kind == "new"]
    if len(rows) < sum(link.n_outages for link in (known.worsened_links if worsened else result.links)):
        rows = []
        listeners = Listeners(on_worsened=rows.extend) if worsened else Listeners(on_overloads=rows.extend)
        with Runner(cores := default_threads()) as runner:
            _dc_screen(result.grid, replace(known.scope, top=0), known.entries, cores, runner, listeners)
        rows.sort(key=lambda row: -round(row.loading, 9))
    yield rows
