"""What one solve gives, and the models that give it. Whatever shows or judges a state need not know its model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """The grid after one contingency. Where no solution was found, the flows and voltages are NaN."""

    flow: Floats
    """By link: what is compared with the rating, with the sign of the active power. A failed link carries 0."""
    island: Ints
    """By node."""
    lost_load: float = 0.0
    failed_nodes: tuple[int, ...] = ()
    """Each has a number of its own in `island`, and does not count as an island."""
    vm: Floats | None = None
    """By node, in p.u., and 0 where nothing holds the voltage. None in a model that has no voltages."""
    switched_on: Mapping[str, float] = field(default_factory=dict)
    """The loading of each link that the contingency switches on. Such a link has no place in `flow`."""

    @property
    def converged(self) -> bool:
        return not np.isnan(self.flow).any()

    @property
    def n_islands(self) -> int:
        return int(self.island.max()) + 1 - len(self.failed_nodes)

    def loading(self, grid: Grid) -> Floats:
        """Give each flow as a share of its rating, and 0 for a link that is unrated or not monitored."""
        return np.abs(self.flow) / grid.limits


class Model(ABC):
    """The DC or the AC equations of one grid."""

    grid: Grid
    name: str
    """`DC` or `AC`."""
    unit: str
    """The unit of the flows."""
    key: str
    """Tells apart the models of one grid."""

    @property
    @abstractmethod
    def base(self) -> State:
        """The state with nothing failed."""

    @abstractmethod
    def solve_each(self, contingencies: Sequence[Contingency]) -> Sequence[State]:
        """Give a state for each contingency, whether it has a solution or not."""

    @abstractmethod
    def superpose(self, singles: Sequence[State]) -> State:
        """Add to the base case the change that each of these states makes. A sum does not split the grid."""

    def solve_alone(self, contingency: Contingency) -> Sequence[State]:
        """Solve each member by itself."""
        return self.solve_each(contingency.alone())

    def solve_large(self, contingency: Contingency) -> State:
        """Solve a contingency that may hold hundreds of links."""
        return self.solve(contingency)

    def solve(self, contingency: Contingency) -> State:
        return self.solve_each([contingency])[0]


def switched_on(wider: Grid, kept: Ints, flow: Floats) -> dict[str, float]:
    """Give the loadings of the links that a grid has beyond those that are `kept` from the intact grid."""
    new = np.delete(np.arange(len(flow)), kept).tolist()
    return {wider.link_ids[link]: float(abs(flow[link]) / wider.limits[link]) for link in new}
