"""`cofail.screen`."""

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from cofail.errors import CofailError, NoAcModelError
from cofail.io.lists import entries_of, expanded
from cofail.model.grid import Grid, require_grid
from cofail.powerflow.ac.circuit import missing_data
from cofail.result import details
from cofail.running.options import thread_count, whole_number
from cofail.running.progress import Progress
from cofail.running.runner import Runner
from cofail.security.ac.reach import AC_LIMIT, AcWork, gaps_without_ac, without_base_case
from cofail.security.assessment import assessed
from cofail.security.dc.collector import Collector, Listener
from cofail.security.dc.screen import DcScreen, screen_in_dc
from cofail.security.findings import Finding, Order, Rows
from cofail.security.results import Screen
from cofail.security.scope import MAX_FINDINGS, Gap, Scope
from cofail.security.settings import Settings

if TYPE_CHECKING:
    from cofail.security.ac.study import AcStudy

OnFindings = Callable[[list[Finding]], None]

_SECONDS_BETWEEN_PARTIALS = 2.0


def screen(
    grid: Grid,
    *,
    order: int = 2,
    contingencies: Any = None,
    new_only: bool = False,
    with_generators: bool = False,
    ac: bool | None = None,
    ac_limit: float = AC_LIMIT,
    ac_all: bool = False,
    q_limits: bool = True,
    relieve: bool = False,
    max_relieved: int | None = None,
    top: int = 1000,
    max_findings: int | None = MAX_FINDINGS,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    on_overloads: OnFindings | None = None,
    on_worsened: OnFindings | None = None,
    on_partial: Callable[[Screen], None] | None = None,
    **settings: Any,
) -> Screen:
    """Find the contingencies that break a limit or lose load. The DC result equals solving every contingency.

    Parameters
    ----------
    grid : Grid
    order : {1, 2, 3}
        Screen single outages (N-1), pairs (N-2), or the triples of links that leave the grid whole.
    contingencies : path, mapping or iterable, optional
        Screen a list instead: a CSV, a workbook, a PSS/E `.con`, PowerWorld `.aux`, PowSyBl `.json` or MATPOWER file,
        several `Path`s of such files, a mapping of names to groups, or groups alone.
        A group holds links, `bus:NODE`, `gen:ID`, `load:ID`, `shunt:ID` and `hvdc:ID`.
    new_only : bool
        Leave out the pairs that split the grid, and the overloads that are not new. This is quicker.
    with_generators : bool
        Also fail each generator: alone, with each link, and with each other generator.
    ac : bool, optional
        Whether the AC study follows the DC screen. By default it follows as far as `ac_limit` allows, if the grid has
        AC data and `new_only` is not set. Above 2·10¹⁰ buses × pairs, it solves only the pairs that it suspects.
    ac_limit : float
        The default covers the single outages, the pairs or the list, each if buses × contingencies is at most this.
    ac_all : bool
        Solve every contingency in AC, however large the grid is.
    q_limits : bool
        Whether the generators keep to their reactive limits in AC.
    relieve : bool
        Find out for each dangerous contingency whether a plan relieves it, as `cofail.relieve` would.
    max_relieved : int, optional
        Try only so many of the worst contingencies. By default all are tried. This implies `relieve`.
    top : int
        The length of each ranking. It never shortens a count.
    max_findings : int or None
        The most findings to keep for frames, in each cell of the scorecard and each model. Each takes 80 bytes.
        None keeps all. It never shortens a count.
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
        ratings : path
            A table of links and ratings, which take the place of the grid's own.
        rating_set, emergency_set : {"A", "B", "C"}
            Which ratings hold, and which hold after an outage if they differ.
        rating_factor, emergency_factor : float
            Multiply all ratings, or only those after an outage.
        margin : float
            Rate each link that has no rating this share above its worst single-outage flow.
        areas, min_kv, max_kv, monitor
            Monitor only the links with an end in these areas and at these voltages, and the named links.
            `monitor` also takes the path of a PSS/E `.mon` file.
        subsystems : path
            The `.sub` file for a `.con` or a `.mon` file. The default is the one of the same name beside that file.
        out : list of str
            The links, generators and buses that are out for maintenance.
        min_loading, min_increase : float
            Report a new overload from this loading, which may be below 1, and from this rise in loading.
        worsened_by : float
            The rise in loading from which an existing or inherited overload counts as worsened.
        slack : {"auto", "reference", "loads", "generators"}
            Who takes up the imbalance. With `auto`, the reference bus does, as far as its ranges allow.
        whole_lines : bool
            Where one link stands for several circuits, fail them together, and not one at a time.
        single_circuits : bool
            Make a link of each circuit even for one contingency, and give the first circuit the name of the line.
        adjust : bool
            In AC, move the automatic taps, phase shifters and stepped shunts into their bands.
        voltage, emergency_voltage : tuple of float
            The lowest and the highest voltage in p.u., in the base case and after an outage, in place of the file's.
        max_drop : float
            The most p.u. by which an outage may lower a voltage. By default there is no such limit.
        double, close : list of str
            Add a second circuit beside these links, or switch on these links that are out of service.
        add : list of str
            New links, each as "FROM,TO,X,RATING". X is per unit on 100 MVA in a power grid, and else 1/strength.
        load_factor : float
            Scale every load, and rebalance the generators.
        split : list of str
            Buses to split, each as "NODE,ELEMENT,…" with the links, `gen:ID` and `load:ID` of the second busbar.
        shift, hvdc, shunt, tap, move, shed, setpoint : list of str
            The other steps of a plan, each as "NAME,NUMBER". The docs on relief give the units.

    Returns
    -------
    Screen

    Examples
    --------
    >>> worst = cofail.screen(cofail.load("case39")).contingencies[0]
    >>> worst.failed, worst.link, round(worst.loading, 2), round(worst.naive_loading, 2)
    (('5-6', '6-7'), '4-14', 2.13, 0.87)
    """
    ac, is_list = True if ac_all else ac, contingencies is not None
    check_combination(order, is_list, with_generators, bool(ac))
    cores = thread_count(threads)
    chosen, asked = Settings.of(settings), Order.LIST if is_list else Order(order)
    scope = Scope(
        order=asked,
        new_only=bool(new_only) or asked == Order.TRIPLES,
        with_generators=bool(with_generators),
        top=whole_number("top", top, 0),
        max_findings=math.inf if max_findings is None else whole_number("max_findings", max_findings, 1),
        thresholds=chosen.thresholds,
    )
    listed, studied = entries_of(contingencies, chosen.subsystems) if is_list else (), chosen.apply(require_grid(grid))
    entries = expanded(studied, listed)
    categories = {entry.name: entry.category for entry in entries if entry.category}
    scope, ac_gaps = _with_ac(scope, AcWork(studied, scope.with_generators, len(entries)), ac, ac_limit, bool(q_limits))
    listeners = {"new_overload": on_overloads, "worsened_overload": on_worsened}

    def publish(in_dc: DcScreen, study: "AcStudy | None" = None) -> None:
        if on_partial:
            on_partial(_result(in_dc, ac_gaps, categories, study))

    most_relieved = None if max_relieved is None else whole_number("max_relieved", max_relieved, 0)

    def finished(result: Screen) -> Screen:
        if not relieve and most_relieved is None:
            return result
        from cofail.planning.relief.triage import remedies

        in_ac = ac is not False
        return replace(
            result, remedies=remedies(details(result).assessment, most_relieved, ac=in_ac, progress=progress)
        )

    with Runner(cores, scheduler, checkpoint, progress) as runner:
        in_dc = screen_in_dc(
            studied, scope, entries, cores, runner, partial(_listener, listeners), publish if on_partial else None
        )
        if not scope.ac:
            return finished(_result(in_dc, ac_gaps, categories))
        from cofail.security.ac.study import AcStudy

        publish(in_dc)
        study, published = AcStudy(in_dc.collector.ledger, q_limits=bool(q_limits), solve_all=bool(ac_all)), -math.inf
        for _ in study.run(runner):
            if (began := time.monotonic()) - published > _SECONDS_BETWEEN_PARTIALS:
                publish(in_dc, study)
                published = time.monotonic()
                published += max(20 * (published - began) - 2, 0)  # so that a long study spends little time on this
        return finished(_result(in_dc, ac_gaps, categories, study))


def _with_ac(scope: Scope, work: AcWork, ac: bool | None, limit: float, q_limits: bool) -> tuple[Scope, list[Gap]]:
    """Decide how far the AC study goes, and list what that leaves out. An AC study that was asked for must run."""
    if not ac and (ac is not None or scope.new_only or missing_data(work.grid)):
        return scope, gaps_without_ac(work.grid)
    scope, reach = replace(scope, is_dc_only=False), scope.order if ac else work.reach(scope.order, limit)
    if reach:
        from cofail.powerflow.ac.solver import ac_solver

        try:
            ac_solver(work.grid, q_limits)
        except NoAcModelError as error:
            if ac:
                raise
            return scope, [without_base_case(str(error))]
    return replace(scope, ac=reach), [] if reach == scope.order else [work.beyond_reach(scope.order, reach)]


def _result(
    in_dc: DcScreen, ac_gaps: list[Gap], categories: Mapping[str, str], study: "AcStudy | None" = None
) -> Screen:
    ledger, gaps = in_dc.collector.ledger, [*in_dc.all_gaps(), *ac_gaps]
    if study is None:
        gaps += gaps_without_ac(ledger.names.grid, is_coming=True) if ledger.scope.ac else []
        return in_dc.result(assessed(ledger, in_dc.n_contingencies, gaps, categories=categories))
    solved = {order: study.collector.solved[order] for order in ledger.scope.ac_orders}
    assessment = assessed(
        ledger,
        in_dc.n_contingencies,
        [*gaps, *study.gaps()],
        solved,
        q_limits=study.job.q_limits,
        categories=categories,
    )
    return replace(in_dc.result(assessment), ac=study.result(assessment))


def _listener(callbacks: Mapping[str, OnFindings | None], collector: Collector) -> Listener | None:
    """Hand each callback the findings of its selection."""

    given = {selection: callback for selection, callback in callbacks.items() if callback}

    def hand_over(rows: Rows) -> None:
        for selection, callback in given.items():
            for part in collector.ledger.names.holding(rows).only(selection, order=collector.scope.order).parts():
                callback(part)

    return hand_over if given else None


def check_combination(order: int, is_list: bool, with_generators: bool, ac: bool) -> None:
    if order not in (1, 2, 3):
        raise CofailError(f"order must be 1, 2 or 3, not {order!r}. Larger groups go in a contingency list.")
    if is_list and with_generators:
        raise CofailError("A list names its own contingencies. To fail a generator, write gen:ID in the list.")
    if order == 3 and not is_list and (ac or with_generators):
        what = "in AC" if ac else "with generators"
        raise CofailError(f"All triples cannot be screened {what}. Put the triples that matter in a contingency list.")
