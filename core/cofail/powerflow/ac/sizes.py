"""The size of an AC flow as its rating counts it: as power or as current, and at each end against that end's limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.model.grid import Grid
from cofail.model.network import LIMITED, SIDES


@dataclass(frozen=True, eq=False)
class RatedSizes:
    nodes: Ints
    """By side and link."""
    weights: Floats
    """By side, by what is limited, and by link: the rating over that limit."""

    def sizes(self, powers: tuple[Complexes, Complexes], magnitude: Floats) -> Floats:
        """Take the MVA at both ends, and the voltage by node. A current counts as the MVA that it has at 1 p.u."""
        magnitude, sizes = np.where(magnitude > 0, magnitude, 1), np.zeros(powers[0].shape)
        for power, (apparent, current, active), nodes in zip(powers, self.weights, self.nodes, strict=True):
            np.maximum(sizes, np.abs(power) * np.maximum(apparent, current / magnitude[..., nodes]), out=sizes)
            if active.any():
                np.maximum(sizes, np.abs(power.real) * active, out=sizes)
        return sizes


def rated_sizes(grid: Grid, rating_sets: Sequence[str]) -> RatedSizes | None:
    """Take the set that each link's rating comes from. Give None where the size is the larger MVA of the two ends."""
    links, names = grid.links, np.array(rating_sets, dtype=str)
    weights = np.zeros((len(SIDES), len(LIMITED), len(links)))
    for name in set(rating_sets):
        for side, kind in np.ndindex(weights.shape[:2]):
            weights[side, kind] += links.limit_weights.get(f"{name}:{SIDES[side]}:{LIMITED[kind]}", 0) * (names == name)
    is_plain = ~weights.any(axis=(0, 1))
    is_current = is_plain & links.current_rated & np.isfinite(grid.ratings)
    if is_plain.all() and not is_current.any():
        return None
    weights[:, 0] += is_plain & ~is_current
    weights[:, 1] += is_current
    return RatedSizes(np.array([links.start, links.end]), weights)
