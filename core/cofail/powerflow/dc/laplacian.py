"""B = I diag(b) Iᵀ, grounded at one node of each component and factorised once."""

import threading
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cofail.arrays import Floats, Ints
from cofail.errors import SingularError
from cofail.model.connectivity import components, first_of_each
from cofail.powerflow.triangular import Factors, multiply

_SINGULAR_GAIN = 1e9
_SINGULAR = "the negative strengths (series capacitors) cancel the positive ones, so the flow has no solution"


def incidence(n_nodes: int, start: Ints, end: Ints) -> sparse.csr_array:
    """Iᵀ: a row for each link, +1 at its start and −1 at its end."""
    m = len(start)
    entries = (np.repeat([1.0, -1.0], m), (np.tile(np.arange(m), 2), np.concatenate([start, end])))
    return sparse.csr_array(entries, shape=(m, n_nodes))


class Laplacian:
    def __init__(self, n_nodes: int, start: Ints, end: Ints, strength: Floats) -> None:
        _, self.component = components(n_nodes, start, end)
        self._ground = first_of_each(self.component)
        self._ends, self._strength = np.array([start, end]), strength
        self._free = free = np.ones(n_nodes)
        free[self._ground] = 0
        # A grounded node keeps its row and column, as those of the identity: no index needs mapping.
        difference = incidence(n_nodes, start, end) @ sparse.diags_array(free)
        to_flow = sparse.diags_array(strength) @ difference
        matrix = sparse.csc_array(difference.T @ to_flow + sparse.diags_array(1 - free))
        indefinite = bool((strength < 0).any())
        try:
            self._factors = Factors(
                splu(
                    matrix,
                    permc_spec="MMD_AT_PLUS_A",
                    diag_pivot_thresh=0.01 if indefinite else 0.0,
                    options={"SymmetricMode": True},
                )
            )
        except RuntimeError:
            raise SingularError(_SINGULAR if indefinite else "the strengths differ too widely to solve") from None
        if indefinite:
            # With positive strengths no flow exceeds the sum of the injections. Here it may, but not by this much.
            probe = np.random.default_rng(0).uniform(0.5, 1, n_nodes)
            if not np.abs(to_flow @ self.solve(probe)).max() < _SINGULAR_GAIN * probe.sum():
                raise SingularError(_SINGULAR)

    def solve(self, injection: Floats) -> Floats:
        """Potentials, 0 at each grounded node, for a vector or for each column of a matrix."""
        potential = self._factors.solve(injection)
        potential[self._ground] = 0
        return potential

    def own_shares(self, links: Ints) -> Floats:
        """PTDF[k, k]: the share of a transfer between each link's ends that the link itself carries."""
        ends = self._ends[:, links]
        return self._strength[links] * self._factors.quadratic(ends, self._free[ends] * [[1], [-1]])

    def transfers(self, links: Ints, amounts: Floats, scratch: "Scratch") -> Floats:
        """PTDF[:, links] × amounts, in the memory of `scratch`."""
        ends = self._ends[:, links]
        potential = scratch.array("potential", len(self._free), len(links))
        self._factors.solve_dipoles(ends, self._free[ends] * [amounts, -amounts], potential)
        return multiply(self._to_flow, potential, scratch.array("flow", len(self._strength), len(links)))

    def dipole_potentials(self, start: Ints, end: Ints, amounts: Floats) -> Floats:
        """`solve`, for columns that each send an amount from one node to another."""
        ends, potential = np.array([start, end]), np.empty((len(self._free), len(start)))
        self._factors.solve_dipoles(ends, self._free[ends] * [amounts, -amounts], potential)
        return potential.take(self._factors.position, axis=0)

    def transfers_on(self, rows: Ints, links: Ints, amounts: Floats) -> Floats:
        """PTDF[rows, links] × amounts, for few rows."""
        ends = self._ends[:, links]
        values = self._free[ends] * [amounts, -amounts]
        start, end = self._factors.solve_dipoles_at(ends, values, self._ends[:, rows])
        return (start - end) * self._strength[rows, None]

    @cached_property
    def _to_flow(self) -> sparse.csr_array:
        start, end = self._factors.position[self._ends]
        return sparse.csr_array(sparse.diags_array(self._strength) @ incidence(len(self._free), start, end))


class Scratch(threading.local):
    """Memory that each thread uses over and over. An array is valid until its name is asked for again."""

    def array(self, name: str, rows: int, columns: int) -> Floats:
        if len(self.__dict__.get(name, ())) < max(rows * columns, 1):
            self.__dict__[name] = np.empty(max(rows * columns, 1))
        return self.__dict__[name][: rows * columns].reshape(rows, columns)
