"""Linear flow on a fixed network, ideal ties included.

Nodes joined by ties share one potential, so they are solved as one node. What is left over at each
of them then divides among the ties as among equal reactances. That is the exact limit, with no
large number standing in for infinity.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import GridError
from cofail.model.connectivity import components, first_of_each
from cofail.model.grid import Grid, per_network
from cofail.powerflow.dc.laplacian import Laplacian, incidence
from cofail.topology.structure import NO_TIES, analyse, rejoining, topology


class Solver:
    """Injections and offsets are by node, one case a column. Results are (potentials, flows).

    The `outer_ties` join references. They follow the links in this class's own arrays, and are left out of results.
    """

    def __init__(self, n_nodes: int, start: Ints, end: Ints, strength: Floats, outer_ties: Ints = NO_TIES) -> None:
        self.n_links, self.outer_ties = len(start), outer_ties
        start, end = np.hstack([np.array([start, end], dtype=np.intp), outer_ties])
        strength = np.concatenate([strength, np.full(outer_ties.shape[1], np.inf)])
        self.n_nodes, self.start, self.end = n_nodes, start, end
        self.is_tie: Bools = np.isinf(strength)
        self.strength = np.where(self.is_tie, 0.0, strength)
        self.difference = incidence(n_nodes, start, end)
        self.to_flow = sparse.csr_array(sparse.diags_array(self.strength) @ self.difference)
        self._ties = ties = np.flatnonzero(self.is_tie)
        if len(ties):
            self._tied = Laplacian(n_nodes, start[ties], end[ties], np.ones(len(ties)))
            self._tie_graph = analyse(n_nodes, start[ties], end[ties])
            self._tie_difference = self.difference[ties]
            group = self._tied.component
            self._merge = sparse.csr_array((np.ones(n_nodes), (group, np.arange(n_nodes))))
            apart = group[start] != group[end]
            self._main = Laplacian(self._merge.shape[0], group[start[apart]], group[end[apart]], strength[apart])
        else:
            self._main = Laplacian(n_nodes, start, end, strength)

    def without(self, links: Ints | Sequence[int], outer_ties: Ints | None = None) -> "Solver":
        """Factorise the network that is left."""
        alive = np.delete(np.arange(self.n_links), links)
        strength, ties = (
            np.where(self.is_tie, np.inf, self.strength),
            self.outer_ties if outer_ties is None else outer_ties,
        )
        return Solver(self.n_nodes, self.start[alive], self.end[alive], strength[alive], ties)

    def solve(self, injection: Floats) -> tuple[Floats, Floats]:
        """For injections that sum to zero over each island, with no phase shifts."""
        potential, flow = self._solve(injection)
        return potential, flow[: self.n_links]

    def _solve(self, injection: Floats) -> tuple[Floats, Floats]:
        if not len(self._ties):
            potential = self._main.solve(injection)
            return potential, self.to_flow @ potential
        potential = self._main.solve(self._merge @ injection)[self._tied.component]
        flow = self.to_flow @ potential
        flow[self._ties] = self._tie_difference @ self._tied.solve(injection - self.difference.T @ flow)
        return potential, flow

    def flows_on(self, links: Ints, injection: Floats) -> Floats:
        """The flows of `solve`, on these links only."""
        return self.to_flow[links] @ self.plain.solve(injection) if self.plain else self.solve(injection)[1][links]

    def solve_shifted(self, injection: Floats, shift: Floats, held: Floats) -> tuple[Floats, Floats]:
        """One case, with phase shifts: F = b (θ_start − θ_end − φ). `held` gives the angle of each reference."""
        offset, shift = np.zeros(self.n_nodes), np.concatenate([shift, np.subtract(*held[self.outer_ties])])
        if shift[self._ties].any():
            offset = self._tied.solve(self._tie_difference.T @ shift[self._ties])
            if np.abs(self._tie_difference @ offset - shift[self._ties]).max() > 1e-9:
                raise GridError("a phase shift lies in a loop of zero reactance, so its flow is unbounded")
        forced = self.to_flow @ offset - self.strength * shift
        potential, flow = self.solve(injection - self.difference.T @ forced)
        return potential + offset, flow + forced[: self.n_links]

    @property
    def plain(self) -> Laplacian | None:
        """The equations themselves, which have quicker routes, where no tie stands between them and the links."""
        return None if len(self._ties) else self._main

    @property
    def in_tie_loop(self) -> Bools:
        """The ties that other ties bypass. Failing one changes no potential."""
        looped = np.zeros(len(self.start), dtype=bool)
        if len(self._ties):
            looped[self._ties] = ~self._tie_graph.bridge
        return looped[: self.n_links]

    def sensitivities(self, links: Ints) -> Floats:
        """A column for each link: its flow per unit injected at each node, up to a constant in each island."""
        if self.plain:
            return self.plain.dipole_potentials(self.start[links], self.end[links], self.strength[links])
        injection = self.dipoles(links)
        ties = np.flatnonzero(self.is_tie[links])
        direct = self._tied.solve(injection[:, ties]) if len(ties) else None
        injection *= self.strength[links]
        if direct is not None:
            injection[:, ties] = -(self.difference.T @ (self.to_flow @ direct))
        found = self._main.solve(self._merge @ injection)[self._tied.component]
        if direct is not None:
            found[:, ties] += direct
        return found

    def dipoles(self, links: Ints) -> Floats:
        """Columns of the incidence matrix: +1 into each link's start, −1 into its end."""
        injection = np.zeros((self.n_nodes, len(links)))
        injection[self.start[links], np.arange(len(links))] = 1
        injection[self.end[links], np.arange(len(links))] = -1
        return injection

    def responses(self, links: Ints) -> tuple[Floats, Floats]:
        """For each link alone, a column that conserves flow at every node and that its failure is a multiple of.

        For an ordinary link k this is PTDF[:, k] − e_k. Dividing by minus its own entry gives the LODFs.
        """
        potential, flow = self.solve(self.dipoles(links))
        flow[links, np.arange(len(links))] -= 1
        # A tie that no loop of ties bypasses takes its whole dipole back. Opening it frees a potential instead.
        columns = np.flatnonzero(self.is_tie[links])
        if len(columns):
            tie = np.searchsorted(self._ties, links[columns])
            lone = self._tie_graph.bridge[tie]
            sides = [self._tie_graph.beyond(k) for k in tie[lone]]
            potential[:, columns[lone]], flow[:, columns[lone]] = self._lift(sides)
        return potential, flow

    def joint_responses(self, ties: Ints) -> tuple[Floats, Floats]:
        """Columns that span the failure of several ties, which together may part nodes that none parts alone."""
        others = np.setdiff1d(self._ties, ties)
        _, piece = components(self.n_nodes, self.start[others], self.end[others])
        parts = rejoining(piece, self.start[ties], self.end[ties])
        touched = np.unique(piece[np.concatenate([self.start[ties], self.end[ties]])])
        group = self._tied.component[first_of_each(piece)[touched]]
        lifted = self._lift([np.flatnonzero(piece == k) for k in np.delete(touched, first_of_each(group))])
        looped = self.responses(ties[~parts])
        return np.hstack([looped[0], lifted[0]]), np.hstack([looped[1], lifted[1]])

    def _lift(self, sides: list[Ints]) -> tuple[Floats, Floats]:
        """The response to raising each set of tied nodes above the rest, scaled to flows of order 1."""
        offset = np.zeros((self.n_nodes, len(sides)))
        for column, side in enumerate(sides):
            offset[side, column] = 1
        size = np.abs(self.to_flow @ offset).sum(axis=0)
        offset /= np.where(size > 0, size, 1)
        forced = self.to_flow @ offset
        potential, flow = self.solve(-(self.difference.T @ forced))
        return potential + offset, flow + forced[: self.n_links]


@per_network
def solver(grid: Grid) -> Solver:
    """The grid's one factorisation."""
    return Solver(len(grid.nodes), grid.links.start, grid.links.end, grid.links.strength, topology(grid).ties)


def solved(grid: Grid, injection: Floats) -> tuple[Floats, Floats]:
    """Give the potentials and the flows of the intact grid under these injections."""
    return solver(grid).solve_shifted(injection, grid.shift, grid.point.nodes.angle)
