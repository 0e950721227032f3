"""The findings of a screen, in DC and in AC. They are one array, and become objects only where they are read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints, largest_first
from cofail.model.contingency import Contingency, generator_member
from cofail.model.grid import OVERLOADED, Grid, per_network
from cofail.security.rules import Kind

DC, AC = 0, 1
MODELS = ("dc", "ac")
NEW, INHERITED, EXISTING = range(3)
ORIGINS = ("new", "inherited", "existing")
"""Whether a violation takes the whole contingency, one of its members alone, or no outage at all."""


class Order(IntEnum):
    """How many elements fail together."""

    BASE = 0
    SINGLES = 1
    PAIRS = 2
    TRIPLES = 3
    LIST = 4


ROLES = ("first", "second", "third")
FINDING = np.dtype(
    [(name, "u1") for name in ("model", "kind", "order", "origin")]
    + [(name, "i4") for name in (*ROLES, "element")]
    + [("overruled", "?")]
    + [(name, "f8") for name in ("value", "limit", "before", "naive", "dc", "flow", "lost_load")],
    align=True,
)
"""Each of the `ROLES` is a position in `member_names`, or −1. For a list, `first` is the position of the entry.

`element` is a link, a node, or the position of an unsolved entry. `value` and `before` are loadings, voltages or lost
load. `naive` and `dc` are the loadings by the naive sum and in the DC model. A DC row is `overruled` where its
contingency has an AC solution. A number that does not apply is NaN.
"""

Rows = NDArray[Any]
NO_ROWS: Rows = np.empty(0, FINDING)
_BLANK = np.array((0, 0, 0, NEW, -1, -1, -1, -1, False, *[np.nan] * 7), FINDING)

TOPICS: dict[str, tuple[Kind, ...]] = {
    "overloads": (Kind.NEW_OVERLOAD, Kind.WORSENED_OVERLOAD, Kind.INHERITED_OVERLOAD, Kind.BASE_OVERLOAD),
    "not_converged": (Kind.NOT_CONVERGED,),
    "voltages": (Kind.NEW_VOLTAGE, Kind.WORSENED_VOLTAGE, Kind.VOLTAGE_DROP, Kind.INHERITED_VOLTAGE, Kind.BASE_VOLTAGE),
    "lost_load": (Kind.LOST_LOAD, Kind.INHERITED_LOST_LOAD),
    "unsolved": (Kind.UNSOLVED,),
    "high_loadings": (Kind.HIGH_LOADING,),
}
"""Each kind of finding belongs to one topic. The gravest topic comes first."""

SELECTIONS: dict[str, tuple[Kind, ...]] = {
    **TOPICS,
    "new_overload": (Kind.NEW_OVERLOAD, Kind.HIGH_LOADING),
    "hidden": (Kind.NEW_OVERLOAD,),
    "missed_by_dc": (Kind.NEW_OVERLOAD,),
    "worsened_overload": (Kind.WORSENED_OVERLOAD,),
    "new_voltage": (Kind.NEW_VOLTAGE,),
    "worsened_voltage": (Kind.WORSENED_VOLTAGE,),
    "voltage_drop": (Kind.VOLTAGE_DROP,),
}
"""The findings that are counted together, and that a table can be cut down to."""

_NOISE = {DC: 1e-9, AC: 1e-5}
"""Loadings and voltages that differ by less are equal, since the solvers are no more precise."""
_NOISE_IN_LOAD = 1e-6


def rows_of(n: int, **columns: Any) -> Rows:
    rows = np.full(n, _BLANK)
    for name, values in columns.items():
        rows[name] = values
    return rows


def joined(parts: Sequence[Rows]) -> Rows:
    filled = [part for part in parts if len(part)]
    return np.concatenate(filled) if filled else NO_ROWS


def overload_origins(is_existing: Bools, before: Floats) -> Ints:
    """`before` is the highest loading of each link in the base case or with one member out."""
    return np.where(is_existing, EXISTING, np.where(before > OVERLOADED, INHERITED, NEW))


def of_kinds(rows: Rows, kinds: Sequence[Kind]) -> Bools:
    is_wanted = np.zeros(len(Kind), dtype=bool)
    is_wanted[list(kinds)] = True
    return is_wanted[rows["kind"]]


def is_hidden(rows: Rows) -> Bools:
    """Mark the overloads that the naive sum misses."""
    return (rows["naive"] <= OVERLOADED) & (rows["value"] > OVERLOADED)


def selected(rows: Rows, selection: str) -> Bools:
    """Mark the rows of one of the `SELECTIONS`."""
    marks = of_kinds(rows, SELECTIONS[selection])
    if selection == "hidden":
        return marks & is_hidden(rows)
    if selection == "missed_by_dc":
        return marks & (rows["model"] == AC) & ~(rows["dc"] > OVERLOADED)
    return marks


def severity(rows: Rows) -> Floats:
    """Give the size by which the findings of one topic are ranked."""
    size = np.where(of_kinds(rows, TOPICS["voltages"]), np.abs(rows["value"] - rows["limit"]), rows["value"])
    return np.where(np.isnan(size), rows["origin"] == NEW, size)


def worst_first(rows: Rows, size: Floats | None = None) -> Rows:
    """Sort the rows of one topic. Equal sizes keep the order of the file."""
    if not len(rows):
        return rows
    noise = _NOISE_IN_LOAD if rows["kind"][0] in TOPICS["lost_load"] else _NOISE[rows["model"].max()]
    ties = (rows[key] for key in (*ROLES, "element", "model"))
    return rows[largest_first(severity(rows) if size is None else size, noise, *ties)]


def outage_numbers(first: Ints, second: Ints, third: Ints | None = None) -> Ints:
    """Give each contingency of one order, whose members must be in ascending order, a number of its own."""
    b, c = np.maximum(second, 0).astype(np.int64), 0 if third is None else np.maximum(third, 0).astype(np.int64)
    return c * (c - 1) * (c - 2) // 6 + b * (b - 1) // 2 + np.maximum(first, 0)


def contingency_numbers(rows: Rows) -> Ints:
    return outage_numbers(*(rows[role] for role in ROLES))


@per_network
def member_names(grid: Grid) -> tuple[str, ...]:
    """Name what can fail in a screen: the links, and after them the generators."""
    return grid.link_ids + tuple(generator_member(grid, unit).name for unit in range(len(grid.generators)))


class Finding(NamedTuple):
    """One row of a screen's result. An attribute that does not apply to its kind of finding is None.

    Attributes
    ----------
    model : {"dc", "ac"}
    finding : str
        Such as `new_overload`, `worsened_voltage` or `lost_load`. The docs on screening define each.
    failed : tuple of str
        The members of the contingency. There are none for the base case.
    name : str
        The name of a list's entry, or of what could not be solved.
    link, node : str
        The link that is overloaded, or the node whose voltage is outside its limits.
    loading, naive_loading, dc_loading : float
        The link's loading, what the naive sum predicts in DC, and what the DC model gives for an AC finding.
    vm, limit : float
        The node's voltage, and the limit that it passes, in p.u.
    prior_loading, prior_vm : float
        The worst value in the base case or with only a part of the contingency out.
    kind : {"new", "inherited", "existing"}
        Whether the violation takes the whole contingency, one of its members alone, or no outage at all.
    hidden : bool
        Whether the naive sum misses the overload.
    flow : float
        The link's flow in DC.
    lost_load : float
        The load that is cut off or shed. It is None for an overload after which nothing had to be rebalanced.
    reason : str
        Why an entry could not be solved.

    Examples
    --------
    >>> worst = cofail.screen(cofail.load("case39")).contingencies[0]
    >>> worst.model, worst.finding, worst.failed, worst.link, worst.hidden
    ('dc', 'new_overload', ('5-6', '6-7'), '4-14', True)
    """

    model: str
    finding: str
    failed: tuple[str, ...]
    name: Any
    link: Any
    node: Any
    loading: Any
    naive_loading: Any
    dc_loading: Any
    vm: Any
    limit: Any
    prior_loading: Any
    prior_vm: Any
    kind: str
    hidden: bool
    flow: Any
    lost_load: Any
    reason: Any


class Unsolved(NamedTuple):
    name: str
    reason: str


_KIND_NAMES = np.array([kind.name.lower() for kind in Kind], dtype=object)
_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class Findings:
    """Rows, with the names that their numbers stand for."""

    grid: Grid
    entries: Sequence[Contingency] = ()
    """The contingencies of a list."""
    unsolved: Sequence[Unsolved] = ()
    rows: Rows = field(default_factory=NO_ROWS.copy)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Finding]:
        return (finding for part in self.parts() for finding in part)

    def __getitem__(self, kept: Bools | Ints | slice) -> "Findings":
        return self.holding(self.rows[kept])

    def holding(self, rows: Rows) -> "Findings":
        return replace(self, rows=rows)

    def only(self, selection: str | None = None, *, model: int | None = None, order: int | None = None) -> "Findings":
        kept = np.ones(len(self), dtype=bool) if selection is None else selected(self.rows, selection)
        for key, wanted in (("model", model), ("order", order)):
            if wanted is not None:
                kept &= self.rows[key] == wanted
        return self[kept]

    @property
    def decisive(self) -> "Findings":
        """Where a contingency was solved in AC, AC decides."""
        return self[~self.rows["overruled"]]

    def links(self) -> Ints:
        """Give the link of each overload and of each high loading, and −1 for the other rows."""
        return np.where(np.isnan(self.rows["limit"]) | selected(self.rows, "voltages"), -1, self.rows["element"])

    def nodes(self) -> Ints:
        return np.where(selected(self.rows, "voltages"), self.rows["element"], -1)

    def about(self, link: int) -> "Findings":
        """Keep the findings in which this link fails or is overloaded."""
        if self.entries:
            fails = np.array([*(link in entry.links for entry in self.entries), False])[self.rows["first"]]
        else:
            fails = np.any([self.rows[role] == link for role in ROLES], axis=0)
        return self[fails | (self.links() == link)]

    def blame(self) -> Ints:
        """Count for each link the contingencies among these findings in which it fails."""
        rows, n = self.rows[self.rows["first"] >= 0], len(self.grid.links)
        rows = rows[np.unique(4 * contingency_numbers(rows) + rows["order"] % 4, return_index=True)[1]]
        if self.entries:
            failed = np.array([link for k in rows["first"].tolist() for link in self.entries[k].links], dtype=np.intp)
        else:
            failed = np.concatenate([rows[role] for role in ROLES])
        return np.bincount(failed[(failed >= 0) & (failed < n)], minlength=n)

    def parts(self) -> Iterator[list[Finding]]:
        """Give the findings as objects, some thousands at a time."""
        for first in range(0, len(self), _AT_ONCE):
            yield self[first : first + _AT_ONCE]._objects()

    def _objects(self) -> list[Finding]:
        rows, link, node = self.rows, self.links(), self.nodes()
        of_link, of_node, in_dc = link >= 0, node >= 0, rows["model"] == DC
        entries = [self.entries[k] if self.entries and k >= 0 else None for k in rows["first"].tolist()]
        unsolved = [
            self.unsolved[k] if kind == Kind.UNSOLVED else None
            for kind, k in zip(rows["kind"].tolist(), rows["element"].tolist(), strict=True)
        ]
        if self.entries:
            failed = [entry.failed if entry else () for entry in entries]
        else:
            names, members = member_names(self.grid), zip(*(rows[role].tolist() for role in ROLES), strict=True)
            failed = [tuple([names[k] for k in row if k >= 0]) for row in members]

        def where(applies: Bools, key: str) -> list[Any]:
            return np.where(applies, rows[key], None).tolist()  # type: ignore[call-overload]

        def named(positions: Ints, ids: Sequence[str]) -> list[str | None]:
            return [ids[k] if k >= 0 else None for k in positions.tolist()]

        columns = {
            "model": named(rows["model"], MODELS),
            "finding": _KIND_NAMES[rows["kind"]].tolist(),
            "failed": failed,
            "name": [getattr(problem or entry, "name", None) for problem, entry in zip(unsolved, entries, strict=True)],
            "link": named(link, self.grid.link_ids),
            "node": named(node, self.grid.node_ids),
            "loading": where(of_link, "value"),
            "naive_loading": where(of_link & in_dc, "naive"),
            "dc_loading": where(of_link & ~in_dc, "dc"),
            "vm": where(of_node, "value"),
            "limit": where(of_node, "limit"),
            "prior_loading": where(of_link, "before"),
            "prior_vm": where(of_node, "before"),
            "kind": named(rows["origin"], ORIGINS),
            "hidden": is_hidden(rows).tolist(),
            "flow": where(of_link & in_dc, "flow"),
            "lost_load": where(~np.isnan(rows["lost_load"]), "lost_load"),
            "reason": [problem and problem.reason for problem in unsolved],
        }
        return list(map(Finding._make, zip(*(columns[key] for key in Finding._fields), strict=True)))
