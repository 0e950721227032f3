"""From the tallies of a search to its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cofail.arrays import Floats
from cofail.io.lists import Entry
from cofail.model.contingency import Contingency, generator_member
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.words import count
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import count_cutting_pairs
from cofail.result import details
from cofail.security.dc.collector import base_hits
from cofail.security.dc.lists import ListScreening
from cofail.security.dc.stages import Screening
from cofail.security.dc.tally import (
    Tally,
    is_hidden,
    is_new,
    outage_numbers,
    worst_first,
    worst_of_each_link,
)
from cofail.security.dc.targets import ROLES, Hits, joined
from cofail.security.results import (
    Counts,
    Excess,
    Islanding,
    Overload,
    OverloadedLink,
    Screen,
    ScreenDetails,
    Unsolved,
)
from cofail.security.rules import Thresholds, overloaded

_SINGULAR = "The flow has no solution, because negative reactances cancel the positive ones."


def member_names(grid: Grid) -> tuple[str, ...]:
    return grid.link_ids + tuple(generator_member(grid, unit).name for unit in range(len(grid.generators)))


def overloads(grid: Grid, found: Hits, lost: Floats | None, groups: Sequence[Contingency] = ()) -> list[Overload]:
    """With `groups`, each hit's `first` is the position of its entry."""
    ids, link, first = grid.link_ids, found["link"], found["first"].tolist()
    kind = np.where(is_new(grid, found), "new", "inherited")
    kind = np.where(overloaded(grid, base_case(grid).flow)[link] | (found["first"] < 0), "existing", kind)
    if groups:
        failed = [groups[k].failed if k >= 0 else () for k in first]
    else:
        names = member_names(grid) if any((found[role] >= len(ids)).any() for role in ROLES) else ids
        failed = [
            (names[a], names[b], names[c])
            if c >= 0
            else (names[a], names[b])
            if b >= 0
            else (names[a],)
            if a >= 0
            else ()
            for a, b, c in zip(first, found["second"].tolist(), found["third"].tolist(), strict=True)
        ]
    rating = np.where(found["first"] < 0, grid.normal_limits[link], grid.limits[link])
    columns = (
        failed,
        [ids[k] for k in link.tolist()],
        (np.abs(found["flow"]) / rating).tolist(),
        (np.abs(found["naive"]) / rating).tolist(),
        kind.tolist(),
        is_hidden(grid, found).tolist(),
        (found["before"] / rating).tolist(),
        found["flow"].tolist(),
        [None] * len(found) if lost is None else [None if value != value else value for value in lost.tolist()],
        [groups[k].name if groups and k >= 0 else None for k in first],
    )
    return list(map(Overload, *columns))


def rows_of(run: Screening | ListScreening, found: Hits) -> list[Overload]:
    lost = None if (found["third"] >= 0).any() else run.lost_load(found)
    return overloads(run.grid, found, lost, run.groups if isinstance(run, ListScreening) else ())


def pair_counts(run: Screening) -> Counts:
    m, meshed, scope = len(run.grid.links), len(run.mesh), run.scope
    cutting, among_meshed = count_cutting_pairs(run.grid), meshed * (meshed - 1) // 2
    has_islanding = run.is_complete and not scope.new_only
    counts = Counts(
        solvable=among_meshed - cutting - len(run.singular),
        islanding=cutting,
        singular=len(run.singular),
        with_bridge=m * (m - 1) // 2 - among_meshed,
        new_overload=run.whole.new.outages.count,
        hidden_new_overload=run.whole.hidden.outages.count,
        islanding_new_overload=run.islanding.new.outages.count if has_islanding else None,
        worsened_overload=None if scope.new_only else run.whole.worsened.outages.count,
    )
    if scope.with_generators:
        for key, tally in (("link", run.generator_link), ("pair", run.generator_pair)):
            counts[f"generator_{key}_new_overload"] = tally.new.outages.count if run.is_complete else None
        counts["generator_bridge_new_overload"] = run.generator_bridge.new.outages.count if has_islanding else None
    return counts


def of_screening(run: Screening) -> Screen:
    grid, ids, scope = run.grid, run.grid.link_ids, run.scope
    m, n_bridges = len(ids), len(ids) - len(run.mesh)
    n_singles = m + len(grid.generators) * scope.with_generators
    single_counts = Counts(contingencies=n_singles, islanding=n_bridges, new_overload=run.singles.new.outages.count)
    notes = scope_notes(grid, scope.thresholds)
    unsolved = [(link,) for link in sorted(run.mesh.links[~run.mesh.solvable].tolist())]
    singular = [*unsolved, *sorted(run.singular + run.singular_islanding)]
    counts, tallies = single_counts, [run.singles]
    if scope.order > 1:
        counts = pair_counts(run)
        tallies = [run.whole, run.islanding, run.generator_link, run.generator_pair, run.generator_bridge]
        skipped = count(counts.islanding + counts.with_bridge, "pair")
        if scope.new_only:
            bridges = count(n_bridges, "single outage")
            notes.append(
                f"Only new overloads were sought, so the {skipped} and {bridges} that split the grid were not solved."
            )
        elif not run.is_complete:
            notes.append(f"The {skipped} that split the grid have not been solved yet.")
    if singular:
        notes.append(f"Negative strengths leave {count(len(singular), 'outage')} with no solution.")
    if unsolved and scope.with_generators and scope.order > 1:
        notes.append("The pairs of a generator with a link whose own outage has no solution were not solved.")

    islanding, not_solved = [], set(singular)
    for cause, pairs in run.losing.items():
        marks = (run.singles if cause == "bridge" else run.islanding).new.outages.has(outage_numbers(*pairs))
        for pair, lost, new in zip(pairs.T.tolist(), run.cuts.losses(*pairs).T.tolist(), marks.tolist(), strict=True):
            if tuple(pair) not in not_solved:
                islanding.append(Islanding(tuple(ids[k] for k in pair if k >= 0), cause, lost[0], lost[1], new))
    return result_of(
        run,
        tallies,
        notes,
        "pairs" if scope.order > 1 else "singles",
        counts=counts,
        islanding=tuple(sorted(islanding, key=_by_loss)),
        singles=tuple(rows_of(run, run.singles.new.worst())) if scope.order > 1 else (),
        single_counts=single_counts if scope.order > 1 else None,
        unsolved=tuple(Unsolved(" + ".join(ids[k] for k in links), _SINGULAR) for links in singular),
        excess=None if scope.new_only else excess_of(run),
    )


def excess_of(run: Screening) -> Excess:
    def above(flow: Floats, limit: Floats) -> Floats:
        return np.where(flow > OVERLOADED * limit, flow - limit, 0)

    base = above(np.abs(base_case(run.grid).flow), run.grid.normal_limits)
    single, pair = np.maximum(base, above(run.highest, run.grid.limits)).sum(axis=1).tolist()
    return Excess(float(base.sum()), single, pair if run.scope.order > 1 else None)


def of_list(run: ListScreening, entries: tuple[Entry, ...]) -> Screen:
    notes = [*scope_notes(run.grid, run.scope.thresholds), *run.notes]
    if run.unsolved:
        notes.append(f"{len(run.unsolved):,} of the list's entries could not be solved.")
    found = result_of(
        run,
        [run.tally],
        notes,
        "list",
        counts=Counts(contingencies=run.n_solved, islanding=run.n_islanding, new_overload=run.tally.new.outages.count),
        islanding=tuple(sorted(run.losing, key=_by_loss)[: run.scope.top]),
        singles=(),
        single_counts=None,
        unsolved=tuple(run.unsolved),
        excess=None,
    )
    return replace(found, _details=replace(details(found), entries=entries))


def result_of(
    run: Screening | ListScreening, tallies: list[Tally], notes: list[str], mode: str, **fields: Any
) -> Screen:
    grid, scope = run.grid, run.scope

    def rows(found: Hits) -> tuple[Overload, ...]:
        return tuple(rows_of(run, found))

    def by_link(which: str, counted: str, also: str = "") -> tuple[OverloadedLink, ...]:
        worst = worst_of_each_link(grid, joined([getattr(tally, which).by_link.worst() for tally in tallies]))
        numbers = [
            sum(getattr(t, key).per_link for t in tallies) if key else np.zeros(len(grid.links), int)
            for key in (counted, also)
        ]
        return tuple(map(OverloadedLink, rows(worst), *(np.take(n, worst["link"]).tolist() for n in numbers)))

    def ranked(which: str) -> tuple[Overload, ...]:
        return rows(worst_first(grid, joined([getattr(tally, which).worst() for tally in tallies]))[: scope.top])

    old: list[Overload] = []
    if scope.new_only:
        notes = [*notes, "Only new overloads were sought, so existing and inherited overloads were not ranked."]
    else:
        # Where ratings are higher after an outage, a link may be overloaded in the base case alone.
        in_base = np.abs(base_case(grid).flow) > OVERLOADED * grid.normal_limits
        only_in_base = base_hits(grid, np.flatnonzero(in_base & ~overloaded(grid, base_case(grid).flow)))
        old = [*rows(run.collector.old.worst()), *rows(only_in_base)]
    blamed = np.sum([tally.blamed for tally in tallies], axis=0)
    return Screen(
        grid=grid,
        contingencies=(*ranked("new"), *sorted(old, key=lambda row: row.kind == "existing")),
        hidden=ranked("hidden"),
        worsened=None if scope.new_only else ranked("worsened"),
        links=by_link("new", "new", "hidden"),
        blame={grid.link_ids[k]: int(blamed[k]) for k in np.argsort(-blamed, kind="stable") if blamed[k]},
        notes=tuple(notes),
        _details=ScreenDetails(
            mode=mode,
            scope=scope,
            hidden_links=by_link("hidden", "new", "hidden"),
            worsened_links=by_link("worsened", "worsened"),
            n_worsening=None if scope.new_only else sum(tally.worsened.outages.count for tally in tallies),
            worst_of_blamed=rows(joined([worst.worst() for tally in tallies for worst in tally.by_member.values()])),
        ),
        **fields,
    )


def _by_loss(row: Islanding) -> tuple[float, float]:
    return -round(row.lost_load, 7), -round(row.lost_generation, 7)


def scope_notes(grid: Grid, thresholds: Thresholds) -> list[str]:
    m, monitored, rated = len(grid.links), int(grid.monitored.sum()), int(np.isfinite(grid.limits).sum())
    notes, link, links = [], grid.words.link, grid.words.links
    if not rated:
        notes.append(
            f"No {link if monitored == m else f'monitored {link}'} has a rating, so no overload can be found. That "
            f"does not make the grid secure. A margin rates each {link} above its highest flow after any one outage."
        )
    elif rated < monitored:
        notes.append(f"{monitored - rated:,} of {monitored:,} {links} have no rating, and were not checked.")
    if monitored < m:
        notes.append(f"{m - monitored:,} of {m:,} {links} are not monitored, and were not checked.")
    if thresholds.min_loading > 1:
        notes.append(f"New overloads below a loading of {100 * thresholds.min_loading:g}% are left out.")
    if thresholds.min_loading < 1:
        notes.append(
            f"Loadings from {100 * thresholds.min_loading:g}% of the rating are listed and counted with the new "
            "overloads, wherever the contingency raises them."
        )
    if thresholds.min_increase > 0:
        notes.append(f"New overloads that add under {100 * thresholds.min_increase:g}% of the rating are left out.")
    return notes
