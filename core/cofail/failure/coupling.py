"""How strongly two failures act on each other. This depends on the network alone, not on its flows."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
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
    lodf_lo = equations.lodf(responses[:, 0], -responses[o, 0])
    lodf_lk = equations.lodf(responses[:, 1], -responses[k, 1])
    lodf_ok, lodf_ko = float(lodf_lk[o]), float(lodf_lo[k])
    if abs(equations.determinant(lodf_ok, lodf_ko)) < equations.SINGULAR:
        return None
    first = equations.collective_factor(lodf_lo, lodf_lk, lodf_ok, lodf_ko)
    second = equations.collective_factor(lodf_lk, lodf_lo, lodf_ko, lodf_ok)
    squares = first**2 + second**2
    squares[[o, k]] = 0
    return Coupling(
        xi=float(equations.collectivity(np.sqrt(squares.sum()), lodf_ok, lodf_ko)),
        lambda_=float(equations.predictor(lodf_ok, lodf_ko)),
        prefactor=equations.prefactor(lodf_ok, lodf_ko),
    )
