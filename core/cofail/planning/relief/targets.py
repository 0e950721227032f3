"""The limits that a plan has to keep. They are by row of the network, which an outage or an action does not renumber.

A plan has to clear what the outage causes or worsens. It need not cure the base case, unless nothing has failed.
Where a link or a bus is not monitored, the plan may not take it beyond its limit, or further beyond.
"""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.state import State
from cofail.security.ratings import all_monitored
from cofail.security.rules import WORSENED_VOLTAGE
from cofail.security.voltages import VIOLATED, VoltageLimits, drop_limits, voltage_limits

_UNAVOIDABLE = 0.01
"""In AC, any action changes every flow a little. An overload that a plan need not cure may rise by this much."""

_MARGIN, _VOLTAGE_MARGIN = 0.005, 0.002
"""A plan aims this far inside the AC limits, since the equations are not linear."""


def link_limits(grid: Grid, base: Floats | None, now: Floats, worsened_by: float, *, in_ac: bool) -> Floats:
    """`base` and `now` are the flows before and after the outage. With no `base`, every overload has to go."""
    ratings, now = grid.ratings, np.abs(now)
    limits = ratings.copy()
    if base is not None:
        over = np.abs(base) > OVERLOADED * ratings
        before, rating = np.abs(base[over]), ratings[over]
        limits[over] = np.clip(now[over] + _UNAVOIDABLE * rating, before, before + max(worsened_by - 1e-4, 0) * rating)
    left_alone = np.where(now > OVERLOADED * ratings, now * (1 + _UNAVOIDABLE * in_ac), ratings)
    return by_row(grid, np.where(grid.monitored, limits, left_alone), grid.every_rating.rating)


def by_row(grid: Grid, values: Floats, others: Floats) -> Floats:
    whole = others.copy()
    whole[grid.network.in_service.link_rows] = values
    return whole


@dataclass(frozen=True, eq=False)
class AcLimits:
    """The most MVA of each link, and the range of each node's voltage."""

    most: Floats
    low: Floats
    high: Floats

    def on(self, grid: Grid, split: int) -> "AcLimits":
        """Take the rows of this grid. A second busbar has the limits of the node in the row `split`."""
        live = grid.network.in_service
        nodes = np.where(live.node_rows < len(self.low), live.node_rows, split)
        return AcLimits(self.most[live.link_rows], self.low[nodes], self.high[nodes])

    def beyond(self, sizes: Floats, vm: Floats) -> tuple[Floats, Floats]:
        """Give the MVA of each overload, and the p.u. of each voltage violation."""
        overloads = np.where(sizes > OVERLOADED * self.most, sizes - self.most, 0)
        return overloads, np.abs(VoltageLimits(self.low, self.high).violation(vm))

    def with_margin(self) -> "AcLimits":
        return AcLimits((1 - _MARGIN) * self.most, self.low + _VOLTAGE_MARGIN, self.high - _VOLTAGE_MARGIN)

    def aims(self, grid: Grid, state: State) -> "AcLimits":
        """Keep a margin. What lies within the margin in this state may stay where it is."""
        sizes, vm = by_row(grid, np.abs(state.flow), np.zeros(len(self.most))), np.ones(len(self.low))
        vm[grid.network.in_service.node_rows], inner = state.vm, self.with_margin()
        return AcLimits(
            np.where(sizes <= OVERLOADED * self.most, np.maximum(inner.most, sizes), inner.most),
            np.where(vm >= self.low - VIOLATED, np.minimum(inner.low, vm), inner.low),
            np.where(vm <= self.high + VIOLATED, np.maximum(inner.high, vm), inner.high),
        )


def ac_limits(grid: Grid, base: State, now: State, worsened_by: float, *, cures: bool) -> AcLimits:
    """With `cures`, the violations of the base case have to go too."""
    now = now if now.converged else base
    assert base.vm is not None
    assert now.vm is not None
    watched, every = voltage_limits(grid), voltage_limits(all_monitored(grid))
    is_watched, drops = np.isfinite(watched.low) | np.isfinite(watched.high), drop_limits(grid, base.vm)
    before = np.where(is_watched, base.vm, now.vm)
    outside = every.violation(before) * ~(is_watched & cures)
    leeway = WORSENED_VOLTAGE - 3 * VIOLATED
    low, high = np.full((2, len(grid.network.nodes)), [[-np.inf], [np.inf]])
    rows = grid.network.in_service.node_rows
    low[rows] = np.maximum(np.where(outside < 0, before - leeway, every.low), drops.low)
    high[rows] = np.minimum(np.where(outside > 0, before + leeway, every.high), drops.high)
    return AcLimits(link_limits(grid, None if cures else base.flow, now.flow, worsened_by, in_ac=True), low, high)
