"""The admittances of a grid, per unit on 100 MVA.

Nodes that ideal ties join are solved as one bus. An ideal tie may have a tap or a phase shift, so the voltage of a
node is the voltage of its bus times a fixed ratio. The source of an extended ward is a further bus, with no node.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cofail.arrays import Complexes, Floats, Ints, sums
from cofail.errors import NoAcModelError
from cofail.model.connectivity import first_of_each
from cofail.model.grid import Grid
from cofail.model.words import count, listing
from cofail.powerflow.dc.laplacian import Laplacian, incidence

BASE_MVA = 100.0

_CACHED = 8000
"""So many flows at a time stay in the processor's cache."""


def missing_data(grid: Grid) -> str:
    """Say why the grid has no AC model. The text is empty if it has one."""
    links = grid.links
    if grid.words.unit != "MW":
        return f"{grid.name} is not a power grid, so it has no AC model."
    known = np.isfinite(links.resistance + links.reactance + links.charging) & (links.tap > 0)
    known |= np.array(links.kinds, dtype=str) == "hvdc"
    if len(lacking := np.flatnonzero(~known & ~(np.isinf(links.strength) & np.isnan(links.resistance)))):
        names = listing([links.ids[link] for link in lacking], 3)
        which = "its branches" if len(lacking) > len(links) / 2 else f"{count(len(lacking), 'line')} ({names})"
        return (
            f"An AC power flow needs the resistance and the reactance of every branch, and {grid.name} does not give "
            f"both for {which}. Open the grid from a file that holds them, such as MATPOWER or PSS/E RAW."
        )
    units, nodes, compensators = grid.point.generators, grid.point.nodes, grid.network.in_service.compensators
    fixed = np.where(np.isnan(units.setpoint), units.reactive_output, 0)
    for bad, ids, what in (
        (~np.isfinite(nodes.reactive_load), grid.node_ids, "the reactive load of bus"),
        (~np.isfinite(grid.nodes.susceptance + grid.nodes.ac_conductance), grid.node_ids, "the shunt of bus"),
        (~np.isfinite(fixed), grid.generator_ids, "the reactive output of generator"),
        ((units.setpoint <= 0) | np.isinf(units.setpoint), grid.generator_ids, "the voltage set point of generator"),
        (~(compensators.setpoint > 0), compensators.ids, "the voltage set point of compensator"),
    ):
        if bad.any():
            names = listing([ids[k] for k in np.flatnonzero(bad)], 3)
            return f"{grid.name} has no AC model, because {what} {names} is not a valid number."
    return ""


def complex_sums(labels: Ints, values: Complexes, n: int) -> Complexes:
    return sums(labels, values.real, n) + 1j * sums(labels, values.imag, n)


class Circuit:
    """`open_ties` are the ideal ties that have failed. Other failed links are given to `admittance`."""

    def __init__(self, grid: Grid, open_ties: Sequence[int] = ()) -> None:
        links, n_nodes = grid.links, len(grid.nodes)
        impedance = np.nan_to_num(links.resistance) + 1j * np.nan_to_num(links.reactance)
        self.is_tie = (impedance == 0) & (np.array(links.kinds, dtype=str) != "hvdc")
        self._ties = np.setdiff1d(np.flatnonzero(self.is_tie), open_ties)
        self._node_ends = links.start, links.end
        turns = links.tap * np.exp(1j * grid.shift)
        self.bus: Ints = np.arange(n_nodes)
        """The bus of each node."""
        self.ratio: Complexes = np.ones(n_nodes, dtype=complex)
        if len(self._ties):
            self._merge(grid, np.log(links.tap[self._ties]) + 1j * grid.shift[self._ties])
        self.wards = np.flatnonzero(np.isfinite(grid.nodes.ward_voltage))
        self.node: Ints = np.concatenate([first_of_each(self.bus), self.wards])
        """A node of each bus. For the source of a ward, it is the node that has the ward."""
        self.n = len(self.node)
        self.sources = np.arange(self.n - len(self.wards), self.n)
        self.start, self.end = self.bus[links.start], self.bus[links.end]

        series = np.divide(1, impedance, out=np.zeros(len(links), dtype=complex), where=impedance != 0)
        through = series + 0.5j * links.charging
        near, far, scale = self.ratio[links.start], self.ratio[links.end], links.base_mva / BASE_MVA
        self.terms: Complexes = scale * np.array(
            [
                (through / links.tap**2 + links.start_conductance + 1j * links.start_susceptance) * np.abs(near) ** 2,
                -series / turns.conj() * near.conj() * far,
                -series / turns * far.conj() * near,
                (through + links.end_conductance + 1j * links.end_susceptance) * np.abs(far) ** 2,
            ]
        )
        """What each link adds to the admittance matrix: start-start, start-end, end-start and end-end."""
        nodes = grid.nodes
        self._node_shunt: Complexes = (
            np.asarray(nodes.conductance + nodes.ac_conductance + 1j * nodes.susceptance, complex) / BASE_MVA
        )
        self._node_shunt *= np.abs(self.ratio) ** 2
        ward, turn = 1 / (nodes.ward_resistance + 1j * nodes.ward_reactance)[self.wards], self.ratio[self.wards]
        self._ward_terms = np.array([ward * np.abs(turn) ** 2, -ward * turn.conj(), -ward * turn, ward])
        each, host = np.arange(self.n), self.bus[self.wards]
        rows = np.concatenate(
            [self.start, self.start, self.end, self.end, each, host, host, self.sources, self.sources]
        )
        columns = np.concatenate([self.start, self.end, self.start, self.end, each, *[host, self.sources] * 2])
        cells, entry = np.unique(rows * self.n + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(cells, self.n)
        """Where each entry of the admittance matrix stands. An outage changes the values and keeps these."""
        self.entry, self.diagonal = entry[: self.terms.size].reshape(4, -1), entry[self.terms.size :][: self.n]
        values = np.concatenate([*self.terms, complex_sums(self.bus, self._node_shunt, self.n), *self._ward_terms])
        self.values = complex_sums(entry, values, len(cells))
        self.pointers = np.searchsorted(self.rows, np.arange(self.n + 1))

    def _merge(self, grid: Grid, log_turns: Complexes) -> None:
        start, end = (ends[self._ties] for ends in self._node_ends)
        self._tied = Laplacian(len(grid.nodes), start, end, np.ones(len(start)))
        self._tie_difference = difference = incidence(len(grid.nodes), start, end)
        log_ratio = self._spread(difference.T @ log_turns)
        if len(wrong := np.flatnonzero(np.abs(difference @ log_ratio - log_turns) > 1e-9)):
            raise NoAcModelError(
                f"{grid.name}: link {grid.link_ids[self._ties[wrong[0]]]} lies in a loop of zero impedance whose "
                "taps do not agree, so its AC current is unbounded."
            )
        self.bus, self.ratio = self._tied.component, np.exp(log_ratio)

    def _spread(self, values: Complexes) -> Complexes:
        return self._tied.solve(values.real) + 1j * self._tied.solve(values.imag)

    def admittance(self, failed: Sequence[int] = ()) -> sparse.csr_array:
        values = self.values.copy()
        np.subtract.at(values, self.entry[:, list(failed)], self.terms[:, list(failed)])
        return sparse.csr_array((values, self.columns, self.pointers), shape=(self.n, self.n))

    @cached_property
    def order(self) -> Ints:
        """The buses in an order of elimination that keeps the factors sparse."""
        values = np.where(self.rows == self.columns, float(self.n), -1.0)
        pattern = sparse.csc_array((values, self.columns, self.pointers), shape=(self.n, self.n))
        lu = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return np.argsort(lu.perm_c)

    def powers(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """Compute the MVA that enter the links at their start and at their end. `voltage` has a row for each case.

        An ideal tie gets only what its shunts draw. `with_ties` adds the rest.
        """
        at_start, across, back, at_end = BASE_MVA * self.terms
        cases, size = np.atleast_2d(voltage), _CACHED // (len(self.start) + 1) + 1
        powers = np.empty((2, len(cases), len(self.start)), complex)
        for rows in (slice(first, first + size) for first in range(0, len(cases), size)):
            near, far = cases[rows].take(self.start, axis=1), cases[rows].take(self.end, axis=1)
            np.multiply(near, (at_start * near + across * far).conj(), out=powers[0, rows])
            np.multiply(far, (back * near + at_end * far).conj(), out=powers[1, rows])
        return (powers[0], powers[1]) if voltage.ndim > 1 else (powers[0, 0], powers[1, 0])

    @property
    def has_ties(self) -> bool:
        return bool(len(self._ties))

    def drawn(self, voltage: Complexes, powers: tuple[Complexes, Complexes]) -> Complexes:
        """Add up the MVA that each node gives to its shunts, to its ward and to these `powers` of its links."""
        n, (start, end) = len(self.bus), self._node_ends
        drawn = BASE_MVA * self._node_shunt.conj() * np.abs(voltage[self.bus]) ** 2
        host, (near, across, _, _) = voltage[self.bus[self.wards]], BASE_MVA * self._ward_terms
        drawn[self.wards] += host * (near * host + across * voltage[self.sources]).conj()
        return drawn + complex_sums(start, powers[0], n) + complex_sums(end, powers[1], n)

    def with_ties(self, powers: tuple[Complexes, Complexes], left: Complexes, free: Floats) -> None:
        """Add to `powers` what the ideal ties carry: the MVA that are `left` over at their nodes.

        Each bus also has a free injection, which the solution decides. `free` gives each node's share of it, as a row
        for MW and a row for Mvar.
        """
        total = complex_sums(self.bus, left, self.n)[self.bus]
        carried = self._tie_difference @ self._spread(left - total.real * free[0] - 1j * total.imag * free[1])
        powers[0][self._ties] += carried
        powers[1][self._ties] -= carried
