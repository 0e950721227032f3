"""The DC screen of single outages, of pairs, of triples or of a list, and the result that it gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cofail.io.lists import Entry
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import shorten
from cofail.model.words import count
from cofail.powerflow.dc.base import base_case
from cofail.running.progress import Workers
from cofail.running.runner import Runner
from cofail.security.assessment import Assessment
from cofail.security.dc.collector import Collector, Listener, WorstByLink
from cofail.security.dc.lists import ListScreen
from cofail.security.dc.pairs import PairScreen
from cofail.security.findings import DC, EXISTING, Order, Rows, Unsolved, joined, rows_of
from cofail.security.results import Counts, Excess, Islanding, OverloadedLink, Screen, ScreenDetails
from cofail.security.rules import Kind, overloaded
from cofail.security.scope import Gap, Scope, gaps_in_limits, gaps_in_outages, remarks_on_limits


@dataclass(frozen=True, eq=False)
class DcScreen:
    """What the DC screen knows beside its findings, which are in the collector's ledger."""

    collector: Collector
    counts: Counts
    n_contingencies: Mapping[Order, int]
    splits: Sequence[Islanding]
    lost_load: Callable[[Rows], np.ndarray]
    gaps: Sequence[Gap] = ()
    single_counts: Counts | None = None
    excess: Excess | None = None
    unsolved: Sequence[tuple[Order, Unsolved]] = field(default=())

    def all_gaps(self) -> list[Gap]:
        """An entry that was not solved comes first, since the user has asked for it by name."""
        scope, grid = self.collector.scope, self.collector.grid
        gaps = [*unsolved_gaps(self.unsolved), *gaps_in_limits(grid, scope.thresholds), *self.gaps]
        gaps += [] if scope.order == Order.LIST else gaps_in_outages(grid)
        if scope.new_only:
            note = "Only new overloads were sought, so existing and inherited overloads were not ranked."
            gaps.append(Gap("the overloads that an outage only worsens", note))
        if grid.snapshots and grid.snapshot is not None:
            what = "the values that the profile gives for this snapshot"
            gaps += [Gap(what, warning) for warning in grid.snapshots.warnings(grid.snapshot)]
        return gaps

    def result(self, assessment: Assessment) -> Screen:
        collector, names = self.collector, assessment.findings
        grid, scope, ledger = collector.grid, collector.scope, collector.ledger

        def ranking(selection: str, order: Order = scope.order) -> tuple:
            return tuple(names.holding(ledger.ranking(DC, order, selection)))

        def by_link(worst: WorstByLink) -> tuple[OverloadedLink, ...]:
            rows = worst.worst()
            numbers = (part.count[rows["element"]].tolist() for part in (collector.new, collector.hidden))
            return tuple(map(OverloadedLink, names.holding(rows), *numbers))

        notes = [gap.note for gap in assessment.gaps if gap.model == DC]
        notes += remarks_on_limits(grid, scope.thresholds)
        blame = collector.blame
        return Screen(
            grid=grid,
            secure=assessment.secure,
            counts=self.counts,
            contingencies=(*ranking("new_overload"), *names.holding(self._old_overloads())),
            hidden=ranking("hidden"),
            worsened=None if scope.new_only else ranking("worsened_overload"),
            links=by_link(collector.new),
            blame={
                grid.link_ids[k]: int(blame[k]) for k in np.argsort(-blame, kind="stable")[: np.count_nonzero(blame)]
            },
            singles=() if self.single_counts is None else ranking("new_overload", Order.SINGLES),
            single_counts=self.single_counts,
            islanding=tuple(self.splits),
            unsolved=tuple(names.holding(_unsolved_rows(self.unsolved))),
            notes=tuple(dict.fromkeys(notes)),
            excess=self.excess,
            _details=ScreenDetails(assessment, by_link(collector.hidden)),
        )

    def _old_overloads(self) -> Rows:
        """For each link with an inherited overload, and then each with an existing one, give its worst contingency."""
        collector, grid = self.collector, self.collector.grid
        if collector.scope.new_only:
            return rows_of(0)
        rows, flow = collector.old.worst(), base_case(grid).flow
        rows["lost_load"], in_base = self.lost_load(rows), rows["first"] < 0
        rows[in_base] = collector.base_rows(rows["element"][in_base], grid.normal_limits)
        # Where ratings are higher after an outage, a link may be overloaded in the base case alone.
        only_in_base = np.flatnonzero((np.abs(flow) > OVERLOADED * grid.normal_limits) & ~overloaded(grid, flow))
        rows = joined([rows, collector.base_rows(only_in_base, grid.normal_limits)])
        return rows[np.argsort(rows["origin"] == EXISTING, kind="stable")]


def screen_in_dc(
    grid: Grid,
    scope: Scope,
    entries: Sequence[Entry],
    threads: int,
    runner: Runner,
    listener: Callable[[Collector], Listener | None],
    on_partial: Callable[[DcScreen], None] | None,
) -> DcScreen:
    with Workers(threads, runner.progress if scope.order != Order.TRIPLES else None) as work:
        run = ListScreen(grid, scope, entries) if scope.order == Order.LIST else PairScreen(grid, scope, work)
        run.collector.listener = listener(run.collector)
        if isinstance(run, ListScreen):
            run.run(work)
            screen = _of_list(run)
        else:
            run.run_whole()
            if on_partial and not run.is_complete:
                on_partial(_of_pairs(run))
            run.run_others()
            screen = _of_pairs(run)
    if isinstance(run, PairScreen) and scope.order == Order.TRIPLES:
        from cofail.security.dc.triples import screen_triples

        counts, gaps = screen_triples(run.collector, run.space.mesh, runner)
        screen = replace(screen, counts=counts, gaps=[*gaps, *screen.gaps])
    run.ledger.names = replace(run.ledger.names, unsolved=[entry for _, entry in screen.unsolved])
    rows = _unsolved_rows(screen.unsolved)
    for order in np.unique(rows["order"]):
        run.ledger.add(rows[rows["order"] == order])
    return screen


def _of_pairs(run: PairScreen) -> DcScreen:
    has_pairs = run.space.has_pairs
    return DcScreen(
        run.collector,
        run.pair_counts() if has_pairs else run.single_counts(),
        run.n_contingencies(),
        run.splits.rows(run.ledger, set(run.singular)),
        lambda rows: run.space.lost_load(rows["first"], rows["second"]),
        run.gaps(),
        single_counts=run.single_counts() if has_pairs else None,
        excess=None if run.scope.new_only else run.excess(),
        unsolved=run.unsolved() if run.is_complete else (),
    )


def _of_list(run: ListScreen) -> DcScreen:
    n_contingencies = {Order.BASE: 1, Order.LIST: run.n_entries}
    gaps = [] if run.n_entries else [Gap("any outage, because the list is empty", "The list holds no contingency.")]
    return DcScreen(
        run.collector,
        run.counts(),
        n_contingencies,
        run.splits(),
        run.lost_load,
        [*gaps, *sorted(run.gaps, key=lambda gap: gap.note)],
        unsolved=run.unsolved(),
    )


def _unsolved_rows(unsolved: Sequence[tuple[Order, Unsolved]]) -> Rows:
    n = len(unsolved)
    return rows_of(n, kind=Kind.UNSOLVED, order=[order for order, _ in unsolved], element=np.arange(n))


def unsolved_gaps(unsolved: Sequence[tuple[Order, Unsolved]]) -> list[Gap]:
    gaps = []
    for order in sorted({order for order, _ in unsolved}):
        names = [entry.name for its_order, entry in unsolved if its_order == order]
        noun = "entry" if order == Order.LIST else "outage"
        others = f" and {count(len(names) - 1, f'other {noun}')}" if len(names) > 1 else ""
        if order == Order.LIST:
            note = f"{len(names):,} of the list's entries could not be understood or modelled."
        else:
            note = f"Negative strengths leave {count(len(names), 'outage')} with no solution."
        gaps.append(Gap(f"the {noun} “{shorten(names[0])}”{others}", note, order, len(names), leads=True))
    return gaps
