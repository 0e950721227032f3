"""How much of a screen is solved in AC without being asked, and what a screen says of the rest."""

import math
from dataclasses import dataclass

from cofail.model.grid import Grid
from cofail.model.words import count, duration
from cofail.powerflow.ac.circuit import missing_data
from cofail.security.findings import Order
from cofail.security.scope import Gap

AC_LIMIT = 2e8
"""Up to this many buses times contingencies, an order of contingencies is solved in AC unasked."""

EVERY_PAIR = 2e10
"""Up to this many buses times pairs, the AC study solves every pair. Beyond that it selects them."""

_SUSPECTS = 25
"""The AC study suspects about this many pairs for each element that can fail."""

_IN_AC = "the voltages and the AC flows"
_WHY = "The DC model has no voltages and no reactive power, so it can miss overloads."


@dataclass(frozen=True)
class AcWork:
    """The size of the AC study of a grid."""

    grid: Grid
    with_generators: bool = False
    n_entries: int = 0

    def n_contingencies(self, order: Order) -> int:
        n_members = len(self.grid.links) + len(self.grid.generators) * self.with_generators
        return self.n_entries if order == Order.LIST else math.comb(n_members, order)

    def reach(self, order: Order, limit: float = AC_LIMIT) -> Order | None:
        """Give the highest order of a screen that is within the limit. Triples are never solved in AC."""
        orders = {Order.PAIRS: (Order.PAIRS, Order.SINGLES), Order.TRIPLES: ()}.get(order, (order,))
        within = (each for each in orders if len(self.grid.nodes) * self.n_contingencies(each) <= limit)
        return None if missing_data(self.grid) else next(within, None)

    def seconds(self, order: Order, *, solve_all: bool = False) -> float:
        """Estimate the time on one core, to within a factor of about three."""
        n, n_members, n_nodes = self.n_contingencies(order), self.n_contingencies(Order.SINGLES), len(self.grid.nodes)
        from_base, from_singles = 5e-5 + 1.3e-7 * n_nodes, 3e-5 + 2.5e-8 * n_nodes
        if order == Order.SINGLES:
            return n * from_base
        if order == Order.LIST:  # the members are solved alone too
            return 2 * (n + min(2 * n, n_members)) * from_base
        if solve_all or n * n_nodes <= EVERY_PAIR:
            return 2 * n_members * from_base + n * from_singles
        return (2 + _SUSPECTS) * n_members * from_base

    def beyond_reach(self, order: Order, reach: Order | None) -> Gap:
        """Say what a screen of this order has left to the DC model, and how long it would take in AC."""
        what, time = f"{count(self.n_contingencies(order), 'pair')} in AC" if reach else _IN_AC, self.seconds(order)
        note = f"{_WHY} Checking {what} takes about {duration(time)} on one core. To do so, use --ac."
        return Gap(f"{what}, which would take about {duration(time)}", note, order if reach else None, leads=True)


def gaps_without_ac(grid: Grid, snapshots: str = "", *, is_coming: bool = False) -> list[Gap]:
    """A grid that has AC data is not known to be secure while it has been solved in DC alone."""
    if missing_data(grid):
        return []
    what = f"{_IN_AC} of {snapshots}" if snapshots else _IN_AC
    advice = "The AC study has no result yet." if is_coming else f"Only the AC study checks {what}."
    return [Gap(what, f"{_WHY} {advice}", leads=is_coming)]


def without_base_case(reason: str) -> Gap:
    return Gap(f"{_IN_AC}, because the base case has no AC solution", f"{reason} {_WHY}", leads=True)
