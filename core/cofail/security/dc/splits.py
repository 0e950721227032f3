"""Rank the outages that split the grid by what they lose."""

from collections.abc import Container

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.security.dc.families import Workspace
from cofail.security.dc.targets import Losses
from cofail.security.findings import DC, Order, outage_numbers
from cofail.security.ledger import Ledger
from cofail.security.results import Islanding

_DIGITS = 7


class Splits:
    """Keeps `top` outages of each cause: a bridge, two links that cut only together, and two bridges."""

    def __init__(self, space: Workspace, top: int) -> None:
        self._space, self._top = space, top
        self._kept: dict[str, tuple[Ints, Floats]] = {}

    def add(self, losses: Losses, *, grows: Bools) -> None:
        """`grows` marks the outages that lose more than each member. Of two bridges, only those are ranked."""
        if not self._top:
            return
        (first, second), is_bridge = losses.members, self._space.cuts.is_bridge
        of_links, has_bridge = losses.members.max(axis=0) < len(is_bridge), is_bridge.take(first, mode="clip")
        self._rank("bridge", losses, of_links & (second < 0))
        self._rank("cut", losses, of_links & ~has_bridge)
        self._rank("bridges", losses, of_links & has_bridge & (second >= 0) & grows)

    def _rank(self, cause: str, losses: Losses, chosen: Bools) -> None:
        members, lost = self._kept.get(cause, (np.empty((2, 0), np.intp), np.empty((2, 0))))
        loads = np.concatenate([lost[0], losses.load[chosen]])
        if len(loads) > self._top:
            chosen = chosen & (losses.load >= np.partition(loads, -self._top)[-self._top] - 10.0**-_DIGITS)
        if not chosen.any():
            return
        added = losses.members[:, chosen]
        if losses.generation is None:
            also_lost = self._space.cuts.losses(*added)
        else:
            also_lost = np.array([losses.load[chosen], losses.generation[chosen]])
        members, lost = np.hstack([members, added]), np.hstack([lost, also_lost])
        kept = np.lexsort((*members[::-1], *-lost[::-1].round(_DIGITS)))[: self._top]
        self._kept[cause] = members[:, kept], lost[:, kept]

    def rows(self, ledger: Ledger, singular: Container[tuple[int, ...]]) -> list[Islanding]:
        ids, rows = self._space.grid.link_ids, []
        for cause in (cause for cause in ("bridge", "cut", "bridges") if cause in self._kept):
            members, order = self._kept[cause][0], Order.SINGLES if cause == "bridge" else Order.PAIRS
            has_new = ledger.tally(DC, order, "new_overload").has(outage_numbers(*members)).tolist()
            for pair, lost, new in zip(
                members.T.tolist(), self._space.cuts.losses(*members).T.tolist(), has_new, strict=True
            ):
                if tuple(pair) not in singular:
                    rows.append(Islanding(tuple(ids[k] for k in pair if k >= 0), cause, lost[0], lost[1], new))
        return by_loss(rows)


def by_loss(rows: list[Islanding]) -> list[Islanding]:
    return sorted(rows, key=lambda row: (-round(row.lost_load, _DIGITS), -round(row.lost_generation, _DIGITS)))
