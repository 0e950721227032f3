"""The part of a time series that workers do: screen a run of snapshots, and sum up what they hold."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError
from cofail.io.lists import Entry
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import few_hints
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import Mesh
from cofail.running.progress import Workers
from cofail.running.runner import Arrays
from cofail.security.dc.lists import ListScreen
from cofail.security.dc.many_flows import ManyFlows
from cofail.security.dc.pairs import PairScreen
from cofail.security.findings import DC, INHERITED, Order, Rows, joined, selected
from cofail.security.rules import base_limits
from cofail.security.scope import Scope
from cofail.security.settings import Settings

RECURRING = np.dtype(
    [("first", "i4"), ("second", "i4"), ("link", "i4"), ("snapshot", "i4"), ("n", "i4"), ("loading", "f8")]
)
"""A pair with a new overload in `n` snapshots, and the worst of these overloads.

For a single outage, or for the entry of a list, `second` is −1.
"""

BASE, SINGLE, PAIR = range(3)
"""Why a link is at risk in a snapshot."""

_TOGETHER_FROM = 12
"""With fewer snapshots, it is quicker to screen each alone."""

_MOST_HELD = 3_000_000


def merged(rows: np.ndarray) -> np.ndarray:
    """Make one row of each pair. Loadings that differ only by rounding go to the earlier snapshot."""
    pair = rows["first"].astype(np.int64) << 32 | rows["second"] + 1
    order = np.lexsort((rows["link"], rows["snapshot"], -rows["loading"].round(9), pair))
    starts = np.flatnonzero(np.diff(pair[order], prepend=-1))
    found = rows[order[starts]]
    found["n"] = np.add.reduceat(rows["n"][order], starts) if len(rows) else 0
    return found


@dataclass(frozen=True, eq=False)
class SeriesJob:
    """A piece is a range of snapshots."""

    source: Grid
    settings: Settings
    scope: Scope
    entries: tuple[Entry, ...] = ()
    """Those of a list. No two have the same name."""

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def grid(self) -> Grid:
        """The studied grid at one snapshot. All others have its links."""
        try:
            return self.settings.apply(self.source.at(0))
        except CofailError as error:
            self.settings.apply(self.source)  # a fault that is not the snapshot's is raised here, as it is
            raise self._refusal(0, error) from None

    def _refusal(self, snapshot: int, error: CofailError) -> CofailError:
        if not self.source.snapshots:
            return error
        return CofailError(
            f"The settings do not fit snapshot {snapshot} ({self.source.snapshots.labels[snapshot]}). {error}"
        )

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.grid)

    @property
    def can_bound_together(self) -> bool:
        return (
            self.scope.new_only
            and self.scope.order == Order.PAIRS
            and not self.scope.with_generators
            and len(self.mesh) > 1
            and bool(self.mesh.solvable.all())
        )

    def at(self, snapshot: int) -> tuple[Grid, list[str]]:
        assert self.source.snapshots
        if remade := self.source.snapshots.remade(snapshot):
            grid, notes = remade, self.source.snapshots.warnings(snapshot)
        else:
            point, notes = self.source.snapshots.solved(snapshot)
            grid = replace(self.source, operating_point=point)
        first = self.grid.network
        try:
            grid = self.settings.apply(replace(grid, notes=(), snapshots=None, snapshot=None))
        except CofailError as error:
            raise self._refusal(snapshot, error) from None
        mine = grid.network
        if mine is not first and mine.generators.ids == first.generators.ids:  # so that it is not factorised again
            grid = replace(grid, network=first)
        return grid, [*notes, *grid.notes]

    def __call__(self, snapshots: Sequence[int]) -> Arrays:
        n, m = len(snapshots), len(self.grid.links)
        flows, limits, peak, notes = np.empty((n, m)), np.empty((n, m)), np.empty(n), []
        summary = _Summary(np.array(snapshots), m, of_pairs=self.scope.order == Order.PAIRS)
        together = self.can_bound_together and n >= _TOGETHER_FROM
        for t, snapshot in enumerate(snapshots):
            grid, said = self.at(snapshot)
            flows[t], limits[t] = base_case(grid).flow, grid.limits
            loading = np.abs(flows[t]) / base_limits(grid)
            over = np.flatnonzero(loading > OVERLOADED)
            summary.note_links(BASE, over, np.full(len(over), t), loading[over])
            peak[t] = loading.max(initial=0)
            notes.append(" ".join(said))
            if not together:
                (self._listed if self.scope.order == Order.LIST else self._alone)(grid, t, summary)
            if said and self.source.snapshots and self.source.snapshots.unserved(snapshot):
                summary.n_losing[t] += 1
        if together:
            self._together(
                np.arange(n), flows[:, self.mesh.links].T.copy(), limits[:, self.mesh.links].T.copy(), summary
            )
        return summary.arrays() | {"base_peak": peak, "notes": np.array(notes)}

    def _alone(self, grid: Grid, t: int, summary: "_Summary") -> None:
        parts = list[Rows]()
        with Workers(1, None) as work:
            run = PairScreen(grid, self.scope, work, self.mesh.at(grid))
            run.collector.listener = lambda rows: parts.append(rows[selected(rows, "new_overload")])
            run.run()
        rows = joined(parts)
        summary.note(rows["first"], rows["second"], rows["element"], np.full(len(rows), t), rows["value"])
        summary.note_old(t, run.collector.old.loading)
        summary.n_losing[t] = sum(run.ledger.count(DC, order, "lost_load") for order in self.scope.orders)
        for key, value in (run.pair_counts() if self.scope.order == Order.PAIRS else run.single_counts()).items():
            summary.count(key)[t] = -1 if value is None else value

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {entry.name: k for k, entry in enumerate(self.entries)}

    def _listed(self, grid: Grid, t: int, summary: "_Summary") -> None:
        with few_hints(0 if t else 20):
            parts, run = list[Rows](), ListScreen(grid, self.scope, self.entries)
        run.collector.listener = parts.append
        with Workers(1, None) as work:
            run.run(work)
        rows, position = joined(parts), np.array([self._positions[entry.name] for entry in run.entries], dtype=np.intp)
        new, inherited = rows[selected(rows, "new_overload")], rows[rows["origin"] == INHERITED]
        summary.note(position[new["first"]], new["second"], new["element"], np.full(len(new), t), new["value"])
        summary.note_links(SINGLE, inherited["element"], np.full(len(inherited), t), inherited["value"])
        summary.is_insecure[t] |= bool(len(inherited))
        summary.note_old(t, run.collector.old.loading)
        summary.n_losing[t] = sum(run.ledger.count(DC, order, "lost_load") for order in self.scope.orders)
        for key, value in run.counts().items():
            summary.count(key)[t] = value
        summary.members |= {(int(position[k]), t): run.entries[k].failed for k in np.unique(new["first"])}
        summary.unsolved = dict(entry for _, entry in run.unsolved()) | summary.unsolved
        summary.gaps = summary.gaps or [(gap.what, gap.note) for gap in run.gaps]

    def _together(self, some: Ints, flows: Floats, limits: Floats, summary: "_Summary") -> None:
        """Search these snapshots at once, or in halves if they hold too many overloads for that."""
        links, parts, held = self.mesh.links, [], 0
        search = ManyFlows(self.grid, self.mesh, flows, limits, self.scope.thresholds)
        for found in search.search():
            if len(found.link):
                parts.append(
                    [part.astype(np.int32) if part.dtype == np.intp else part for part in vars(found).values()]
                )
            if (held := held + len(found.link)) > _MOST_HELD and len(some) > 1:
                parts.clear()
                for half in np.array_split(np.arange(len(some)), 2):
                    self._together(some[half], flows[:, half], limits[:, half], summary)
                return
        empty = [np.empty(0, np.int32)] * 4 + [np.empty(0), np.empty(0, bool)]
        o, k, link, t, loading, hidden = (np.concatenate(column) for column in zip(empty, *parts, strict=True))
        first, second = np.where(k < 0, [links[o], k], np.sort([links[o], links[k]], axis=0))
        summary.count("new_overload")[some] = summary.note(first, second, links[link], some[t], loading)[some]
        summary.count("hidden_new_overload")[some] = summary.per_snapshot(
            first[hidden], second[hidden], some[t[hidden]]
        )[some]
        summary.count("singular")[some] = search.n_singular


class _Summary:
    """What a run of snapshots holds. Here a snapshot is known by its position t in the run."""

    def __init__(self, snapshots: Ints, n_links: int, *, of_pairs: bool) -> None:
        n, self._of_pairs = len(snapshots), of_pairs
        self.members, self.unsolved = dict[tuple[int, int], tuple[str, ...]](), dict[str, str]()
        """For a list: what each entry with a new overload fails in each snapshot, and why an entry was not solved."""
        self.gaps: list[tuple[str, str]] = []
        self._snapshots, self._counts, self._pairs = snapshots, dict[str, Ints](), [np.empty(0, RECURRING)]
        self._at_risk, self._worst = np.zeros((3, n_links, n), dtype=bool), np.zeros(n_links)
        self.peak, self._worst_pair, self._singles = np.zeros(n), np.zeros(n, RECURRING), np.zeros(n, dtype=np.intp)
        self.is_insecure, self.n_losing = np.zeros(n, dtype=bool), np.zeros(n, dtype=np.intp)

    def count(self, key: str) -> Ints:
        return self._counts.setdefault(key, np.zeros(len(self._snapshots), dtype=np.intp))

    def note_links(self, cause: int | Ints, link: Ints, t: Ints, loading: Floats) -> None:
        self._at_risk[cause, link, t] = True
        np.maximum.at(self._worst, link, loading)
        np.maximum.at(self.peak, t, loading)

    def note_old(self, t: int, highest: Floats) -> None:
        """Take each link's highest overload that is not new, since a second outage can raise it a long way."""
        self.peak[t] = max(self.peak[t], highest.max(initial=0))
        self._worst = np.maximum(self._worst, highest)

    def _keys(self, first: Ints, second: Ints, t: Ints) -> Ints:
        size = int(max(first.max(initial=0), second.max(initial=0))) + 2
        return (first.astype(np.int64) * size + second + 1) * len(self._snapshots) + t

    def per_snapshot(self, first: Ints, second: Ints, t: Ints) -> Ints:
        """Count the distinct outages of each snapshot."""
        n = len(self._snapshots)
        return np.bincount(np.unique(self._keys(first, second, t)) % n, minlength=n)

    def note(self, first: Ints, second: Ints, link: Ints, t: Ints, loading: Floats) -> Ints:
        """Take all new overloads of some snapshots. Give the number of pairs in each."""
        alone = second < 0
        self.note_links(np.where(alone, SINGLE, PAIR), link, t, loading)
        self._singles += self.per_snapshot(first[alone], second[alone], t[alone])
        self.is_insecure[t[alone & (loading > OVERLOADED)]] = True
        may_recur = alone != self._of_pairs
        rows = np.ones(int(may_recur.sum()), RECURRING)
        for key, values in (
            ("first", first),
            ("second", second),
            ("link", link),
            ("snapshot", t),
            ("loading", loading),
        ):
            rows[key] = values[may_recur]
        rows = _worst_of_each(rows, self._keys(rows["first"], rows["second"], rows["snapshot"]))
        worst = _worst_of_each(rows, rows["snapshot"])
        self._worst_pair[worst["snapshot"]] = worst
        counts = np.bincount(rows["snapshot"], minlength=len(self._snapshots))
        self._pairs.append(rows)
        if sum(map(len, self._pairs[1:])) > 200_000:
            self._pairs = [merged(np.concatenate(self._pairs))]
        return counts

    def arrays(self) -> Arrays:
        pairs, links = merged(np.concatenate(self._pairs)), np.flatnonzero(self._worst)
        shown = (
            {*pairs[["first", "snapshot"]].tolist(), *self._worst_pair[["first", "snapshot"]].tolist()}
            if self.members
            else ()
        )
        members = [(k, int(self._snapshots[t]), failed) for (k, t), failed in self.members.items() if (k, t) in shown]
        pairs["snapshot"] = self._snapshots[pairs["snapshot"]]
        return {
            "listed": np.frombuffer(json.dumps([members, self.unsolved, self.gaps]).encode(), np.uint8),
            **{f"counts.{key}": values for key, values in self._counts.items()},
            "peak": self.peak,
            "singles": self._singles,
            "losing": self.n_losing,
            "insecure": self.is_insecure,
            "worst": self._worst_pair,
            "pairs": pairs,
            "links": links,
            "link_loading": self._worst[links],
            "at_risk": np.packbits(self._at_risk[:, links], axis=2),
        }


def _worst_of_each(rows: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Keep the row of each key with the highest loading, and of equal ones the first in file order."""
    if not len(rows):
        return rows
    order = np.argsort(key, kind="stable")
    starts, loading = np.flatnonzero(np.diff(key[order], prepend=-1)), rows["loading"][order].round(9)
    best = order[loading == np.repeat(np.maximum.reduceat(loading, starts), np.diff(starts, append=len(order)))]
    best = best[np.lexsort((rows["link"][best], rows["second"][best], rows["first"][best], key[best]))]
    return rows[best[np.diff(key[best], prepend=-1) > 0]]
