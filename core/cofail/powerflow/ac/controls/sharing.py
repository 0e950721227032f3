"""How several buses that hold one voltage share the reactive power, and limits that depend on the voltage."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pools:
    """The regulators that need more than one pair of fixed limits. The buses of each pool lie side by side."""

    regulators: Ints
    """By pool: its position among all regulators."""
    starts: Ints
    """By pool: the position of its first bus."""
    buses: Ints
    pool: Ints
    """By bus."""
    keys: Floats
    bounds: Floats
    """The lower and the upper limit of each bus, each as its factors of 1, of the magnitude and of its square."""

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=-1)

    def limits(self, magnitude: Floats) -> Floats:
        """Give the lower and the upper limit of each bus, on the first axis."""
        power, current, susceptance = np.moveaxis(self.bounds, (-2, -3), (0, 1))
        return power + (current + susceptance * magnitude) * magnitude

    def limit_slopes(self, magnitude: Floats) -> Floats:
        """Differentiate `limits` by the logarithm of the magnitude."""
        return (self.bounds[:, 1] + 2 * self.bounds[:, 2] * magnitude) * magnitude

    def divide(self, totals: Floats, limits: Floats) -> tuple[Floats, Floats]:
        """Divide each pool's output by the keys. A bus at its limit leaves the rest to the others.

        Give the outputs, and the share of a further Mvar that each bus would take.
        """
        least, most = limits
        within = np.clip(totals, self.total(least), self.total(most))
        keys, fixed = np.broadcast_to(self.keys, least.shape), np.zeros(least.shape)
        while True:
            shares = self._shares(keys)
            outputs = fixed + shares * (within - self.total(fixed))[..., self.pool]
            beyond = np.where(keys > 0, outputs - np.clip(outputs, least, most), 0)
            # Only the buses on the side that is passed by more are sure to end at their limit.
            pinned = (beyond * self.total(beyond)[..., self.pool] >= 0) & (np.abs(beyond) > 1e-12)
            if not pinned.any():
                break
            keys, fixed = np.where(pinned, 0, keys), np.where(pinned, outputs - beyond, fixed)
        is_spent = (totals != within) | (self.total(keys) == 0)
        shares = np.where(is_spent[..., self.pool], self._shares(self.keys), shares)
        return outputs + shares * (totals - within)[..., self.pool], shares

    def _shares(self, keys: Floats) -> Floats:
        return keys / np.maximum(self.total(keys), 1e-300)[..., self.pool]


NO_POOLS = Pools(*np.zeros((4, 0), np.intp), keys=np.zeros(0), bounds=np.zeros((2, 3, 0)))  # type: ignore[misc]
