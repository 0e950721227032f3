"""Which overloads a study reports and counts."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats
from cofail.model.grid import OVERLOADED

RAISED = 1e-6
"""A loading counts as raised when it grows by more than this, which is rounding."""


@dataclass(frozen=True)
class Thresholds:
    """`prior` is always the highest loading in the base case or with one member of the contingency out."""

    min_loading: float = 1.0
    min_increase: float = 0.0
    worsened_by: float = 0.05

    def reported(self, loading: Floats, prior: Floats) -> Bools:
        """Mark the new overloads that pass the thresholds.

        Below the rating, a loading counts only where the contingency raises it. Whether a finding is new is still
        judged at the rating, so lowering a threshold can only add findings.
        """
        near = (loading - prior > RAISED) & (self.min_loading < 1)
        return (prior <= OVERLOADED) & ((loading > OVERLOADED) | near) & self.significant(loading, prior)

    def significant(self, loading: Floats, prior: Floats) -> Bools:
        return (loading >= self.min_loading) & ((loading - prior >= self.min_increase) | (self.min_increase == 0))

    def worsened(self, loading: Floats, prior: Floats) -> Bools:
        """Mark the overloads that were there before, and that the contingency raises by `worsened_by` or more."""
        return (prior > OVERLOADED) & (loading - prior >= np.maximum(self.worsened_by - 1e-12, RAISED))
