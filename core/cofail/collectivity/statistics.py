"""Correlations over more pairs than fit in memory, and over ranks."""

import math

import numpy as np

from cofail.arrays import Floats


class Pearson:
    """Centred sums, merged batch by batch so that no large terms cancel."""

    def __init__(self) -> None:
        self._n, self._mean, self._moments = 0, np.zeros(2), np.zeros((2, 2))

    def add(self, x: Floats, y: Floats) -> None:
        if not len(x):
            return
        mean = np.array([x.mean(), y.mean()])
        dx, dy = x - mean[0], y - mean[1]
        total, shift, mixed = self._n + len(x), mean - self._mean, dx @ dy
        self._moments += [[dx @ dx, mixed], [mixed, dy @ dy]] + np.outer(shift, shift) * self._n * len(x) / total
        self._mean += shift * len(x) / total
        self._n = total

    @property
    def value(self) -> float | None:
        """None where either quantity is the same for all pairs."""
        spread = self._moments.diagonal()
        if (spread <= 1e-20 * self._n * self._mean**2 + 1e-28).any():
            return None
        return float(np.clip(self._moments[0, 1] / math.sqrt(spread[0] * spread[1]), -1, 1))


def kendall(x: Floats, y: Floats) -> float | None:
    """τ-b. Values that differ by rounding alone, as those of links in series do, count as tied."""
    from scipy.stats import kendalltau

    tau = float(kendalltau(_ranks(x), _ranks(y)).statistic) if len(x) > 1 else math.nan
    return None if math.isnan(tau) else tau


def _ranks(values: Floats) -> np.ndarray:
    order = np.argsort(values)
    ordered, ranks = values[order], np.zeros(len(values), dtype=np.intp)
    ranks[order[1:]] = np.cumsum(np.diff(ordered) > 1e-9 * ordered[1:])
    return ranks
