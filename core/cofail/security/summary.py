"""`cofail.check`: what was read, before anything fails."""

from dataclasses import dataclass

import numpy as np

from cofail.model.grid import Grid, require_grid
from cofail.powerflow.dc.base import base_case
from cofail.result import Result, with_details
from cofail.security.ratings import with_nothing_failed
from cofail.security.rules import overloaded
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Summary(Result[Grid]):
    """The result of `cofail.check`.

    Attributes
    ----------
    n_nodes, n_links, n_islands : int
        What is in service.
    n_bridges : int
        The links whose outage alone splits the grid.
    n_unrated, n_base_overloads : int
    total_load : float
        With shunt conductance and the losses of HVDC links.
    total_generation : float
    imbalance : float
        The generation less the load, as read. The references take it up.
    warnings : tuple of str

    Examples
    --------
    >>> round(cofail.check(cofail.load("case39")).imbalance, 1)
    43.6
    """

    n_nodes: int
    n_links: int
    n_islands: int
    n_bridges: int
    n_unrated: int
    n_base_overloads: int
    total_load: float
    total_generation: float
    imbalance: float
    warnings: tuple[str, ...]


def check(grid: Grid) -> Summary:
    """Count and total what was read, and list every assumption that was made in reading it.

    Parameters
    ----------
    grid : Grid

    Returns
    -------
    Summary

    Examples
    --------
    >>> summary = cofail.check(cofail.load("case39"))
    >>> summary.n_links, summary.n_bridges, summary.n_base_overloads
    (46, 11, 0)
    """
    graph = topology(require_grid(grid))
    load = float(grid.dc_load.sum() - grid.point.nodes.transfer.sum())
    generation = float(grid.generation.sum())
    summary = Summary(
        n_nodes=len(grid.nodes),
        n_links=len(grid.links),
        n_islands=graph.n_islands,
        n_bridges=int(graph.bridge.sum()),
        n_unrated=int(np.isinf(grid.ratings).sum()),
        n_base_overloads=int(overloaded(with_nothing_failed(grid), base_case(grid).flow).sum()),
        total_load=load,
        total_generation=generation,
        imbalance=generation - load,
        warnings=grid.warnings,
    )
    return with_details(summary, grid)
