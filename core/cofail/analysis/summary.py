"""`cofail.check`: what was read, before anything fails."""

from dataclasses import dataclass

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.model.grid import Grid, require_grid
from cofail.powerflow.dc.base import base_case
from cofail.result import Result, with_details
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Summary(Result[Grid]):
    n_nodes: int
    n_links: int
    n_islands: int
    n_bridges: int
    n_unrated: int
    n_base_overloads: int
    total_load: float
    """With shunt conductance and the losses of HVDC links."""
    total_generation: float
    imbalance: float
    """Generation − load, as read. The references take it up."""
    warnings: tuple[str, ...]


def check(grid: Grid) -> Summary:
    """Counts, totals, and every assumption made in reading the grid."""
    graph = topology(require_grid(grid))
    load = float(grid.dc_load.sum() - grid.point.nodes.transfer.sum())
    generation = float(grid.generation.sum())
    summary = Summary(
        n_nodes=len(grid.nodes),
        n_links=len(grid.links),
        n_islands=graph.n_islands,
        n_bridges=int(graph.bridge.sum()),
        n_unrated=int(np.isinf(grid.ratings).sum()),
        n_base_overloads=int(overloaded(grid, base_case(grid).flow).sum()),
        total_load=load,
        total_generation=generation,
        imbalance=generation - load,
        warnings=grid.warnings,
    )
    return with_details(summary, grid)
