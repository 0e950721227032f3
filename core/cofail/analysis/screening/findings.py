"""From the tallies of a search to its result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.analysis.screening.groups import ListScreening
from cofail.analysis.screening.results import (
    Counts,
    Islanding,
    Overload,
    OverloadedLink,
    Screen,
    ScreenDetails,
    Unsolved,
)
from cofail.analysis.screening.stages import Screening
from cofail.analysis.screening.tally import (
    Tally,
    is_hidden,
    is_new,
    loadings,
    outage_numbers,
    worst_first,
    worst_of_each_link,
)
from cofail.analysis.screening.targets import Hits, joined
from cofail.analysis.thresholds import Thresholds
from cofail.arrays import Floats
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import count_cutting_pairs
from cofail.topology.structure import topology

_SINGULAR = "Negative strengths leave the flow with no solution."


def overloads(grid: Grid, found: Hits, lost: Floats | None, groups: Sequence[Contingency] = ()) -> list[Overload]:
    """With `groups`, each hit's `first` is the position of its entry."""
    ids, link = grid.link_ids, found["link"]
    kind = np.where(is_new(grid, found), "new", "inherited")
    kind = np.where(overloaded(grid, base_case(grid).flow)[link], "existing", kind)
    outages = list(zip(found["first"].tolist(), found["second"].tolist(), strict=True))
    if groups:
        failed = [groups[first].failed if first >= 0 else () for first, _ in outages]
    else:
        failed = [(ids[a], ids[b]) if b >= 0 else (ids[a],) if a >= 0 else () for a, b in outages]
    columns = (
        failed,
        [ids[k] for k in link.tolist()],
        loadings(grid, found).tolist(),
        (np.abs(found["naive"]) / grid.limits[link]).tolist(),
        kind.tolist(),
        is_hidden(grid, found).tolist(),
        (found["before"] / grid.limits[link]).tolist(),
        found["flow"].tolist(),
        [None] * len(found) if lost is None else [None if value != value else value for value in lost.tolist()],
        [groups[first].name if groups and first >= 0 else None for first, _ in outages],
    )
    return list(map(Overload, *columns))


def of_screening(run: Screening, options: Mapping[str, Any]) -> Screen:
    grid, ids, graph = run.grid, run.grid.link_ids, topology(run.grid)
    m, meshed = len(ids), len(run.mesh)
    single_counts = Counts(contingencies=m, islanding=m - meshed, new_overload=run.singles.new.outages.count)
    notes = _notes(grid, run.thresholds)
    unsolved = [(link,) for link in sorted(run.mesh.links[~run.mesh.solvable].tolist())]
    singular = [*unsolved, *sorted(run.singular + run.singular_islanding)]
    counts, tallies = single_counts, [run.singles]
    if run.order == 2:
        cutting, among_meshed = count_cutting_pairs(grid), meshed * (meshed - 1) // 2
        counts = Counts(
            solvable=among_meshed - cutting - len(run.singular),
            islanding=cutting,
            singular=len(run.singular),
            with_bridge=m * (m - 1) // 2 - among_meshed,
            new_overload=run.whole.new.outages.count,
            hidden_new_overload=run.whole.hidden.outages.count,
            islanding_new_overload=run.islanding.new.outages.count if run.islanding_done else None,
        )
        tallies = [run.whole, run.islanding]
        skipped = count(cutting + counts.with_bridge, "pair")
        if run.new_only:
            bridges = count(int(graph.bridge.sum()), "single outage")
            notes.append(f"New only: the {skipped} and {bridges} that island the grid were not solved.")
        elif not run.islanding_done:
            notes.append(f"The {skipped} that island the grid have not been solved yet.")
    if singular:
        notes.append(f"Negative strengths leave {count(len(singular), 'outage')} with no solution.")

    islanding, not_solved = [], set(singular)
    for cause, pairs in run.losing.items():
        marks = (run.singles if cause == "bridge" else run.islanding).new.outages.has(outage_numbers(*pairs))
        for pair, lost, new in zip(pairs.T.tolist(), run.cuts.losses(*pairs).T.tolist(), marks.tolist(), strict=True):
            if tuple(pair) not in not_solved:
                islanding.append(Islanding(tuple(ids[k] for k in pair if k >= 0), cause, lost[0], lost[1], new))
    singles = run.singles.new.worst()
    return _result(
        run,
        tallies,
        islanding,
        notes,
        counts=counts,
        singles=tuple(overloads(grid, singles, run.lost_load(singles))) if run.order == 2 else (),
        single_counts=single_counts if run.order == 2 else None,
        unsolved=tuple(Unsolved(" + ".join(ids[k] for k in links), _SINGULAR) for links in singular),
        options=options,
        mode="pairs" if run.order == 2 else "singles",
    )


def of_list(run: ListScreening, options: Mapping[str, Any]) -> Screen:
    notes = [*_notes(run.grid, run.thresholds), *run.notes]
    if run.unsolved:
        notes.append(f"{len(run.unsolved):,} of the list's entries could not be solved.")
    counts = Counts(contingencies=run.n_solved, islanding=run.n_islanding, new_overload=run.tally.new.outages.count)
    losing = sorted(run.losing, key=_by_loss)[: run.top]
    fields = {
        "singles": (),
        "single_counts": None,
        "unsolved": tuple(run.unsolved),
    }
    return _result(run, [run.tally], losing, notes, options=options, mode="list", counts=counts, **fields)


def _result(
    run: Screening | ListScreening,
    tallies: list[Tally],
    islanding: list[Islanding],
    notes: list[str],
    mode: str,
    options: Mapping[str, Any],
    **fields: object,
) -> Screen:
    grid, groups = run.grid, run.groups if isinstance(run, ListScreening) else ()

    def rows(found: Hits) -> tuple[Overload, ...]:
        return tuple(overloads(grid, found, run.lost_load(found), groups))

    def by_link(which: str) -> tuple[OverloadedLink, ...]:
        worst = worst_of_each_link(grid, joined([getattr(tally, which).by_link.worst() for tally in tallies]))
        new, hidden = sum(t.new.per_link for t in tallies), sum(t.hidden.per_link for t in tallies)
        return tuple(map(OverloadedLink, rows(worst), *(np.take(n, worst["link"]).tolist() for n in (new, hidden))))

    def ranked(which: str) -> tuple[Overload, ...]:
        return rows(worst_first(grid, joined([getattr(tally, which).worst() for tally in tallies]))[: run.top])

    old: list[Overload] = []
    if run.new_only:
        notes.append("New only: existing and inherited overloads were not ranked.")
    else:
        old = [row for row in rows(run.worsened.worst()) if row.kind != "new"]
    blamed = np.sum([tally.blamed for tally in tallies], axis=0)
    return Screen(
        grid=grid,
        contingencies=(*ranked("new"), *sorted(old, key=lambda row: row.kind == "existing")),
        hidden=ranked("hidden"),
        links=by_link("new"),
        blame={grid.link_ids[k]: int(blamed[k]) for k in np.argsort(-blamed, kind="stable") if blamed[k]},
        islanding=tuple(sorted(islanding, key=_by_loss)),
        notes=tuple(notes),
        _details=ScreenDetails(
            mode,
            run.new_only,
            by_link("hidden"),
            rows(joined([worst.worst() for tally in tallies for worst in tally.by_member.values()])),
            options,
        ),
        **fields,  # type: ignore[arg-type]
    )


def _by_loss(row: Islanding) -> tuple[float, float]:
    return -round(row.lost_load, 7), -round(row.lost_generation, 7)


def _notes(grid: Grid, thresholds: Thresholds) -> list[str]:
    m, monitored, rated = len(grid.links), int(grid.monitored.sum()), int(np.isfinite(grid.limits).sum())
    notes = []
    if not rated:
        notes.append(
            f"{'No link' if monitored == m else 'No monitored link'} has a rating, so no overload can be found. "
            "That does not make the grid secure. A margin rates each link above its worst single-outage flow."
        )
    elif rated < monitored:
        notes.append(f"Links with no rating were not checked: {monitored - rated:,} of {monitored:,}.")
    if monitored < m:
        notes.append(f"Links that are not monitored were not checked: {m - monitored:,} of {m:,}.")
    if thresholds.min_loading > 1:
        notes.append(f"New overloads below a loading of {100 * thresholds.min_loading:g}% are left out.")
    if thresholds.min_increase > 0:
        notes.append(f"New overloads that add under {100 * thresholds.min_increase:g}% of the rating are left out.")
    return notes
