"""Turn the high flows of the DC searches into findings, and keep what a screen lists by link."""

from collections.abc import Callable

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.connectivity import first_of_each
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.dc.base import base_case
from cofail.security import rules
from cofail.security.dc.targets import Hits
from cofail.security.findings import (
    DC,
    EXISTING,
    INHERITED,
    NEW,
    ROLES,
    Order,
    Rows,
    joined,
    overload_origins,
    rows_of,
    selected,
    worst_first,
)
from cofail.security.ledger import Ledger
from cofail.security.rules import Kind

Listener = Callable[[Rows], None]


class WorstByLink:
    """For each link, the number of its overloads so far and the worst of them."""

    def __init__(self, grid: Grid) -> None:
        self._parts = list[Rows]()
        self.count, self.loading = np.zeros(len(grid.links), dtype=np.int64), np.zeros(len(grid.links))

    def add(self, rows: Rows) -> None:
        link, loading = rows["element"].astype(np.intp), rows["value"].round(9)
        self.count += np.bincount(link, minlength=len(self.count))
        np.maximum.at(self.loading, link, loading)
        self._parts.append(rows[loading >= self.loading[link] - 1.5e-9])
        if len(self._parts) > 50:
            self._parts = [self.worst()]

    def worst(self) -> Rows:
        rows = worst_first(joined(self._parts))
        return rows[np.sort(first_of_each(rows["element"]))]


class Collector:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.scope, self.grid = ledger, ledger.scope, ledger.names.grid
        self.listener: Listener | None = None
        """Is given each batch of overloads and high loadings."""
        grid, self._flow = self.grid, base_case(self.grid).flow
        self._is_existing, self.tolerance = rules.overloaded(grid, self._flow), rules.load_tolerance(grid)
        self.new, self.hidden, self.old = (WorstByLink(grid) for _ in range(3))
        """`old` has the links that are overloaded before the whole contingency, each at its highest loading."""
        self.blame = np.zeros(len(grid.links), dtype=np.int64)
        """For each link, the contingencies with a new overload that it is part of."""
        self.old.add(self.base_rows(np.flatnonzero(self._is_existing), grid.limits))
        limits = rules.base_limits(grid)
        ledger.add(self.base_rows(np.flatnonzero(np.abs(self._flow) > OVERLOADED * limits), limits))
        self.add_losses(Order.BASE, np.full((1, 1), -1), np.array([rules.base_lost_load(grid)]), 0.0)

    def base_rows(self, link: Ints, limits: Floats) -> Rows:
        loading = np.abs(self._flow[link]) / limits[link]
        values = {"value": loading, "before": loading, "naive": loading, "flow": self._flow[link]}
        return rows_of(len(link), kind=Kind.BASE_OVERLOAD, origin=EXISTING, element=link, limit=limits[link], **values)

    def add_hits(self, order: Order, hits: Hits, lost_load: Callable[[Rows], Floats | float]) -> dict[str, Rows]:
        """Judge the hits. For each selection, give a row of each contingency that had no such finding before."""
        rows, scope = self._judged(order, hits), self.scope
        if not scope.new_only:
            self.old.add(rows[rows["origin"] != NEW])
        if (
            not scope.new_only and order < scope.order == Order.PAIRS
        ):  # every pair with this member inherits its overloads
            inherited = rows[(rows["origin"] == NEW) & (rows["value"] > OVERLOADED)]
            inherited["before"], inherited["origin"] = inherited["value"], INHERITED
            inherited["kind"] = Kind.INHERITED_OVERLOAD
            self.old.add(inherited)
        is_wanted = rules.is_finding(
            rows["kind"], is_listed=order == Order.LIST, is_existing=rows["origin"] == EXISTING
        )
        rows = rows[is_wanted & ~hits["is_peak"] & ((rows["origin"] == NEW) | (not scope.new_only))]
        if scope.top or scope.max_findings:
            rows["lost_load"] = lost_load(rows)
        if self.listener:
            self.listener(rows)
        fresh = self.ledger.add(rows)
        if order == scope.order:
            self.new.add(rows[selected(rows, "new_overload")])
            self.hidden.add(rows[selected(rows, "hidden")])
            self.blame += self.ledger.names.holding(fresh["new_overload"]).blame()
        return fresh

    def _judged(self, order: Order, hits: Hits) -> Rows:
        link, limit = hits["link"], self.grid.limits[hits["link"]]
        loading, before = np.abs(hits["flow"]) / limit, hits["before"] / limit
        return rows_of(
            len(hits),
            kind=rules.judge_loadings(self.scope.thresholds, loading, before),
            order=order,
            origin=overload_origins(self._is_existing[link], before),
            **{role: hits[role] for role in ROLES},
            element=link,
            value=loading,
            limit=limit,
            before=before,
            naive=np.abs(hits["naive"]) / limit,
            flow=hits["flow"],
        )

    def add_losses(self, order: Order, members: Ints, lost: Floats, before: Floats | float, n_more: int = 0) -> None:
        """`members` has a row for each role. `n_more` counts further findings, which are too small to be kept."""
        kinds = rules.judge_lost_load(lost, before, self.tolerance)
        is_wanted, tally = (
            rules.is_finding(kinds, is_listed=order == Order.LIST),
            self.ledger.tally(DC, order, "lost_load"),
        )
        kept = np.flatnonzero(is_wanted & (lost >= tally.floor))
        tally.n_rows += n_more + int(is_wanted.sum()) - len(kept)
        if len(kept):
            values = {"value": lost[kept], "lost_load": lost[kept], "before": np.broadcast_to(before, len(lost))[kept]}
            origin = np.where(kinds[kept] == Kind.LOST_LOAD, NEW if order else EXISTING, INHERITED)
            roles = dict(zip(ROLES, members[:, kept], strict=False))
            self.ledger.add(rows_of(len(kept), kind=kinds[kept], order=order, origin=origin, **roles, **values))
