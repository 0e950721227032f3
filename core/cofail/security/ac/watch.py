"""The limits within which an AC solution holds no finding, so that the kernel need not give it back.

They follow from `rules.py`, and err on the narrow side. The rules themselves judge whatever is given back.
"""

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import OVERLOADED, Grid
from cofail.powerflow.ac.batch import Limits
from cofail.powerflow.ac.solutions import Solutions
from cofail.security.rules import WORSENED_VOLTAGE, Thresholds
from cofail.security.voltages import VIOLATED, VoltageLimits, drop_limits, limits_deviation, voltage_limits

_ROUNDED_LOADING, _ROUNDED_VOLTAGE = 1e-3, 3e-4
"""By how much the study's record of a single outage may differ from its solution."""


class Watch:
    """With `inherits`, what one member causes alone is no finding of a pair. In a list it is one."""

    def __init__(self, grid: Grid, base: Solutions, thresholds: Thresholds, *, inherits: bool) -> None:
        self._grid, self._thresholds, self._inherits = grid, thresholds, inherits
        vm = np.abs(base.voltage)
        self._ranges = [voltage_limits(grid), *([drop_limits(grid, vm[0])] if limits_deviation(grid) else [])]
        self._base = self._ceiling(base.sizes() / grid.limits), [_widened(each, vm, vm) for each in self._ranges]

    def __call__(self, members: Solutions | None) -> Limits:
        ceiling, ranges = self._base
        if members is not None and self._inherits:
            ceiling = np.maximum(ceiling, self._ceiling(members.sizes() / self._grid.limits - _ROUNDED_LOADING))
            vm = np.abs(members.voltage)
            vm[vm == 0] = np.nan
            own = (_widened(each, vm + _ROUNDED_VOLTAGE, vm - _ROUNDED_VOLTAGE) for each in self._ranges)
            ranges = [(np.fmin(a[0], b[0]), np.fmax(a[1], b[1])) for a, b in zip(ranges, own, strict=True)]
        low, high = np.max([low for low, _ in ranges], axis=0), np.min([high for _, high in ranges], axis=0)
        n = 1 if members is None else len(members.cases)
        most, low, high = (
            np.broadcast_to(part, (n, part.shape[1])) for part in (ceiling * self._grid.limits, low, high)
        )
        return most, low, high

    def _ceiling(self, before: Floats) -> Floats:
        least = self._thresholds.min_loading
        within = OVERLOADED if least >= 1 else np.maximum(least, before)
        return np.where(before > OVERLOADED, before + self._thresholds.worsened_by, within)


def _widened(limits: VoltageLimits, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """A voltage that was outside its limits before has to move further."""
    low, high = limits.low - VIOLATED, limits.high + VIOLATED
    return np.where(lowest < low, lowest - WORSENED_VOLTAGE, low), np.where(
        highest > high, highest + WORSENED_VOLTAGE, high
    )
