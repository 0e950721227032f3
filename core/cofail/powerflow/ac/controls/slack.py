"""A slack that is spread: the generators cover an island's imbalance and its losses, in place of its reference.

More output is shared by headroom, and less output pro rata. What the generators cannot cover stays with the reference.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cofail.arrays import Floats, Ints, sums


@dataclass(frozen=True, eq=False)
class Spread:
    """By bus or by node. `headroom` and `output` are zero in an island whose reference covers the losses alone."""

    island: Ints
    headroom: Floats
    output: Floats

    @cached_property
    def totals(self) -> tuple[Floats, Floats]:
        headroom, output = (np.maximum(sums(self.island, part), 1e-300) for part in (self.headroom, self.output))
        return headroom, output

    @cached_property
    def _members(self) -> sparse.csc_array:
        n = len(self.island)
        return sparse.csc_array((np.ones(n), self.island, np.arange(n + 1)))

    def total(self, values: Floats) -> Floats:
        """Add up values by island."""
        return sums(self.island, values) if values.ndim == 1 else (self._members @ values.T).T

    def added(self, needed: Floats) -> Floats:
        """Divide the active power that each island needs."""
        headroom, output = self.totals
        raised, dropped = np.clip(needed, 0, headroom) / headroom, np.clip(needed, -output, 0) / output
        return self.headroom * raised[..., self.island] + self.output * dropped[..., self.island]

    def shares(self, needed: Floats) -> Floats:
        """Differentiate `added`."""
        headroom, output = self.totals
        rising, falling = (needed >= 0) & (needed < headroom), (needed < 0) & (needed > -output)
        return self.headroom * (rising / headroom)[self.island] + self.output * (falling / output)[self.island]
