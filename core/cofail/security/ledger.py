"""Count and keep the findings of a screen as they stream past, in memory that does not grow beyond a set limit."""

import math
from typing import NamedTuple

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.security.findings import (
    AC,
    DC,
    NO_ROWS,
    SELECTIONS,
    TOPICS,
    Findings,
    Order,
    Rows,
    contingency_numbers,
    joined,
    member_names,
    selected,
    severity,
    worst_first,
)
from cofail.security.scope import Scope

_ONE_ROW_EACH = ("not_converged", "lost_load", "unsolved")
"""A contingency has at most one finding of each of these topics."""

_EQUAL = 2e-5
"""A finding whose size is this close to the least that is kept may count as equal to it."""


class Marks:
    """A set of whole numbers below `size`. It keeps them in sorted arrays until a bit for each takes less room."""

    def __init__(self, size: int) -> None:
        self._size, self._sorted, self._bits = size, list[Ints](), np.zeros(0, dtype=np.uint8)
        self.count = 0

    def has(self, numbers: Ints) -> Bools:
        if len(self._bits):
            return (self._bits[numbers >> 3] >> (numbers & 7)) & 1 > 0
        found = np.zeros(len(numbers), dtype=bool)
        for known in self._sorted:
            found |= known.take(np.searchsorted(known, numbers), mode="clip") == numbers
        return found

    def add(self, numbers: Ints) -> Ints:
        """Give one position in `numbers` for each that was not yet in the set."""
        distinct, first = np.unique(numbers, return_index=True)
        fresh = ~self.has(distinct)
        self.count += int(fresh.sum())
        self._sorted += [distinct[fresh]] if fresh.any() else []
        if len(self._bits) or 128 * self.count > self._size:
            self._bits = self._bits if len(self._bits) else np.zeros(self._size // 8 + 1, dtype=np.uint8)
            for added in self._sorted:
                np.bitwise_or.at(self._bits, added >> 3, (1 << (added & 7)).astype(np.uint8))
            self._sorted = []
        while len(self._sorted) > 1 and 2 * len(self._sorted[-1]) > len(self._sorted[-2]):
            self._sorted[-2:] = [np.sort(np.concatenate(self._sorted[-2:]), kind="stable")]
        return first[fresh]


class Count(NamedTuple):
    contingencies: int = 0
    rows: int = 0


class Tally:
    """Counts the findings of one selection, and keeps the worst `keep` of them."""

    def __init__(self, keep: float, seen: Marks | None) -> None:
        self._keep, self._seen, self._parts, self._n_kept = keep, seen, list[Rows](), 0
        self.n_rows = 0
        self.floor = -math.inf if keep else math.inf
        """A finding that is smaller than this would not be kept."""

    @property
    def count(self) -> Count:
        return Count(self.n_rows if self._seen is None else self._seen.count, self.n_rows)

    def has(self, numbers: Ints) -> Bools:
        """Mark the contingencies that have a finding in this tally."""
        assert self._seen
        return self._seen.has(numbers)

    def add(self, rows: Rows) -> Rows:
        """Give back one row of each contingency that had none before."""
        self.n_rows += len(rows)
        self._parts.append(rows if self.floor == -math.inf else rows[severity(rows) >= self.floor])
        self._n_kept += len(self._parts[-1])
        if self._n_kept > 1.5 * self._keep + 1000:
            self.kept()
        return rows if self._seen is None else rows[self._seen.add(contingency_numbers(rows))]

    def kept(self) -> Rows:
        """Give the rows that are kept, in no order."""
        rows = joined(self._parts)
        if len(rows) > self._keep:
            rows = worst_first(rows)[: int(self._keep)].copy()
            self.floor = severity(rows[-1:])[0] - _EQUAL if len(rows) else math.inf
        self._parts, self._n_kept = [rows], len(rows)
        return rows


class Ledger:
    """A tally for each model, order and selection. A topic keeps `max_findings` rows, and a ranking `top` rows."""

    def __init__(self, names: Findings, scope: Scope) -> None:
        self.names, self.scope = names, scope
        self._tallies: dict[tuple[int, int, str], Tally] = {}

    def marks(self, order: int) -> Marks:
        """Make an empty set of the contingencies of this order."""
        n_members = len(member_names(self.names.grid))
        return Marks(len(self.names.entries) if order == Order.LIST else math.comb(n_members + 1, order))

    def tally(self, model: int, order: int, selection: str) -> Tally:
        if (key := (model, order, selection)) not in self._tallies:
            keep = self.scope.max_findings if selection in TOPICS else self.scope.top
            if order in self.scope.ac_orders and key[::2] == (
                DC,
                "new_overload",
            ):  # AC is to confirm or refute each of these
                keep = math.inf
            # A list's findings are also counted by category, which needs their contingencies.
            is_unmarked = selection == "unsolved" or (selection in _ONE_ROW_EACH and not (order == Order.LIST and keep))
            self._tallies[key] = Tally(keep, None if is_unmarked else self.marks(order))
        return self._tallies[key]

    def add(self, rows: Rows) -> dict[str, Rows]:
        """Take findings of one model and one order. For each selection, give a row of each contingency that is new."""
        present, fresh = set(np.flatnonzero(np.bincount(rows["kind"])).tolist()), dict.fromkeys(SELECTIONS, NO_ROWS)
        for selection, kinds in SELECTIONS.items():
            if not present.isdisjoint(kinds) and len(part := rows[selected(rows, selection)]):
                fresh[selection] = self.tally(int(part["model"][0]), int(part["order"][0]), selection).add(part)
        return fresh

    def count(self, model: int, order: int, selection: str) -> int:
        """Count the contingencies that have such a finding."""
        tally = self._tallies.get((model, order, selection))
        return tally.count.contingencies if tally else 0

    def counts(self) -> dict[tuple[int, int, str], Count]:
        return {key: tally.count for key, tally in self._tallies.items()}

    def ranking(self, model: int, order: int, selection: str) -> Rows:
        """Give the worst `top` rows."""
        return worst_first(self.tally(model, order, selection).kept())[: self.scope.top]

    def every(self, model: int, selection: str) -> Rows:
        return joined([self.tally(model, order, selection).kept() for order in self.scope.orders])

    def kept(self, topic: str) -> Rows:
        """Give the rows of a topic in both models and all orders, the worst first."""
        return worst_first(joined([self.every(DC, topic), self.every(AC, topic)]))
