"""How strongly two failures act on each other. This depends on the network alone, not on its flows."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Grid
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Coupling:
    xi: float
    """ξ₂, summed over the surviving links."""
    lambda_: float
    """Λ = √|L[o,k] L[k,o]|."""
    prefactor: float
    """𝓛 = 1 / (1 − L[o,k] L[k,o])."""


def coupling(grid: Grid, o: int, k: int, responses: Floats) -> Coupling | None:
    """From the two links' response columns. None where a factor is unbounded, as when the pair cuts the grid."""
    graph = topology(grid)
    if graph.may_cut([o, k]) or not responses[o, 0] or not responses[k, 1]:
        return None
    if graph.block[o] != graph.block[k]:
        return Coupling(0.0, 0.0, 1.0)
    from_o, from_k = responses[:, 0] / -responses[o, 0], responses[:, 1] / -responses[k, 1]
    ok, ko = float(from_k[o]), float(from_o[k])
    if abs(1 - ok * ko) < 1e-12:
        return None
    prefactor = 1 / (1 - ok * ko)
    squares = ((from_o + from_k * ko) * ok) ** 2 + ((from_k + from_o * ok) * ko) ** 2
    squares[[o, k]] = 0
    return Coupling(abs(prefactor) * float(np.sqrt(squares.sum())), abs(ok * ko) ** 0.5, prefactor)
