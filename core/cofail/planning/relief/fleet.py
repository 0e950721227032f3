"""The generators that a plan can move: where each stands after the outage, how far it can go, and at what cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints, sums
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.rebalancing import losses_taken


@dataclass(frozen=True, eq=False)
class Fleet:
    """The generators that can be moved."""

    ids: tuple[str, ...]
    node: Ints
    present: Floats
    """At a reference, this includes the losses that the DC model takes off."""
    lowest: Floats
    can_shut_down: Bools
    """Those with a minimum above zero. In AC, a generator at a reference has to go on covering the losses."""
    up: Floats
    down: Floats
    marginal_cost: Floats
    """NaN where the file has none."""
    curves: tuple[Callable[[float], float] | None, ...]
    least_move: float

    def cost_of(self, change: Floats) -> float | None:
        """Compute what these changes add to the cost of an hour. Give None if a moved generator has no cost."""
        added = []
        for unit in np.flatnonzero(change).tolist():
            if (curve := self.curves[unit]) is None:
                return None
            present = max(float(self.present[unit]), 0)
            added.append(curve(present + change[unit]) - curve(present))
        if not added:
            return None
        total = float(sum(added))
        # Moves between generators of equal cost cancel only up to rounding.
        return total if abs(total) > 1e-9 * sum(map(abs, added)) else 0.0


def outputs(intact: Grid, grid: Grid, *, with_losses: bool = True) -> tuple[Ints, Floats]:
    """List the generators of a grid that the intact grid has too, and their MW.

    Those at a reference share its imbalance by their output. They still supply the losses that the DC model lacks.
    """
    table, output, n = grid.generators, grid.point.generators.output, len(grid.nodes)
    is_real = grid.network.in_service.generator_rows < len(intact.network.generators)
    slack, rows = base_case(grid).slack, grid.network.in_service.node_rows
    losses = np.zeros(len(grid.network.nodes))
    losses[intact.network.in_service.node_rows] = losses_taken(intact, base_case(intact).slack)
    imbalance = slack + losses[rows] * with_losses + sums(table.node, output * ~is_real, n)
    at, weight = table.node[is_real], np.abs(output[is_real]) + 1e-12
    return np.flatnonzero(is_real), output[is_real] + imbalance[at] * weight / sums(at, weight, n)[at]


def in_intact(intact: Grid, damaged: Grid, units: Ints) -> Ints:
    """Give the positions that these generators of the damaged grid have in the intact grid."""
    return intact.network.in_service.generator_rows.searchsorted(damaged.network.in_service.generator_rows[units])


def fleet_of(intact: Grid, damaged: Grid, unit: float, in_ac: Floats | None = None) -> Fleet:
    """`in_ac` are the outputs in AC, by generator of the intact grid. A move keeps to the range in both models."""
    units, present = outputs(intact, damaged)
    table, states = damaged.generators.take(units), damaged.point.generators.take(units)
    rows = in_intact(intact, damaged, units)
    readings = [present, outputs(intact, damaged, with_losses=False)[1], present if in_ac is None else in_ac[rows]]
    least, most = np.min(readings, axis=0), np.max(readings, axis=0)
    lowest = np.where(np.isnan(states.minimum), np.minimum(present, 0), states.minimum)
    curves = tuple(map(_curve, table.cost_polynomial, table.cost_points))
    step = 1e-3 * unit
    marginal = [
        np.nan if c is None else (c(p + step) - c(p)) / step
        for c, p in zip(curves, np.maximum(present, 0), strict=True)
    ]
    return Fleet(
        ids=table.ids,
        node=table.node,
        present=present,
        lowest=lowest,
        can_shut_down=(lowest > 0) & (present > 0) & ~(damaged.nodes.reference[table.node] & (in_ac is not None)),
        up=np.fmax(states.maximum - most, 0),
        down=np.maximum(least - lowest, 0),
        marginal_cost=np.array(marginal),
        curves=curves,
        least_move=1.0 if damaged.words.unit == "MW" else 1e-3 * unit,
    )


def _curve(polynomial: tuple[float, ...], points: tuple[float, ...]) -> Callable[[float], float] | None:
    if polynomial:
        return lambda output: float(np.polyval(polynomial, output))
    mw, cost = np.array(points[::2]), np.array(points[1::2])
    if len(mw) < 2 or len(mw) != len(cost) or not (np.diff(mw) > 0).all():
        return None

    def at(output: float) -> float:
        k = int(np.clip(np.searchsorted(mw, output, "right") - 1, 0, len(mw) - 2))
        return float(cost[k] + (output - mw[k]) * (cost[k + 1] - cost[k]) / (mw[k + 1] - mw[k]))

    return at
