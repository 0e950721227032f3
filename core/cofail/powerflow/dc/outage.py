"""The exact state after any set of links fails, from the intact grid's factorisation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import SingularError
from cofail.model.grid import Grid
from cofail.model.words import listing
from cofail.powerflow.dc.base import base_case, grounds
from cofail.powerflow.dc.factors import WEAK
from cofail.powerflow.dc.solver import Solver, solver
from cofail.powerflow.rebalancing import Balance, Dispatch, rebalance
from cofail.topology.structure import components, rejoining, topology


@dataclass(frozen=True, eq=False)
class State:
    flow: Floats
    potential: Floats
    """0 at one node of each island."""
    island: Ints
    """By node."""
    balance: Balance | None
    """None where nothing had to be rebalanced."""
    dipoles: Floats | None
    """q = (1 − 𝔓)⁻¹ F for each failed link. None where it is unbounded: at a cut, or an ideal tie."""
    opened: Ints
    """The failed links, less a tree of them that joins the islands and carries nothing."""

    @property
    def n_islands(self) -> int:
        return int(self.island.max()) + 1

    @property
    def lost_load(self) -> float:
        return float(self.balance.lost_load.sum()) if self.balance else 0.0

    @property
    def lost_generation(self) -> float:
        return float(self.balance.lost_generation.sum()) if self.balance else 0.0


class Outages:
    """Solves the failure of any subset of `links`, at one triangular solve for each link."""

    def __init__(self, grid: Grid, links: Sequence[int]) -> None:
        self.grid = grid
        self._column = {link: column for column, link in enumerate(links)}
        self.potentials, self.flows = solver(grid).responses(np.array(links, dtype=np.intp))

    def state(self, links: Sequence[int], dispatch: Dispatch | None = None) -> State:
        """With these links failed. `dispatch` replaces the base case's, and is rebalanced."""
        grid, base, graph = self.grid, base_case(self.grid), topology(self.grid)
        failed = np.array(links, dtype=np.intp)
        start, end = grid.links.start, grid.links.end
        flow, potential, island, opened = base.flow, base.potential, graph.island, failed
        if graph.may_cut(links):
            _, island = components(len(grid.nodes), np.delete(start, failed), np.delete(end, failed))
            # Once each island is in balance, a tree of failed links between them carries nothing. Leaving
            # it in place keeps the grid whole, and the equations regular.
            opened = failed[~rejoining(island, start[failed], end[failed])]
        balance, injection = None, base.dispatch.injection
        if dispatch is not None or len(opened) < len(failed):
            balance = rebalance(dispatch or base.dispatch, island)
            injection = balance.injection
            potential, flow = solver(grid).solve_shifted(injection, grid.links.shift)

        potentials, flows = self.responses(opened)
        inverse = sound_inverse(-flows[opened])
        if inverse is None:
            potential, flow = _solve_again(grid, failed, injection)
        else:
            weights = inverse @ flow[opened]
            potential, flow = potential + potentials @ weights, flow + flows @ weights
        flow[failed] = 0
        dipoles = None
        if len(opened) == len(failed) and not solver(grid).is_tie[failed].any():
            # A dipole's strength is what its link would carry across the gap that opens.
            gap = potential[start[failed]] - potential[end[failed]] - grid.links.shift[failed]
            dipoles = grid.links.strength[failed] * gap
        ground = base.ground if balance is None else grounds(grid, island)
        return State(flow, potential - potential[ground][island], island, balance, dipoles, opened)

    def responses(self, links: Ints) -> tuple[Floats, Floats]:
        """Columns of potentials and flows that span the failure of these links."""
        tie = solver(self.grid).is_tie[links]
        joint = tie.sum() > 1
        columns = [self._column[link] for link in (links[~tie] if joint else links).tolist()]
        potentials, flows = self.potentials[:, columns], self.flows[:, columns]
        if not joint:
            return potentials, flows
        more = solver(self.grid).joint_responses(links[tie])
        return np.hstack([potentials, more[0]]), np.hstack([flows, more[1]])


def state_after(grid: Grid, links: Sequence[int], dispatch: Dispatch | None = None) -> State:
    return Outages(grid, links).state(links, dispatch)


def flows_after_many(grid: Grid, links: Sequence[int]) -> tuple[Floats, Ints, Balance]:
    """Flows, islands and their balance, by a new factorisation: quicker once hundreds of links are out."""
    failed = np.array(links, dtype=np.intp)
    _, island = components(len(grid.nodes), np.delete(grid.links.start, failed), np.delete(grid.links.end, failed))
    balance = rebalance(base_case(grid).dispatch, island)
    return _solve_again(grid, failed, balance.injection)[1], island, balance


def sound_inverse(matrix: Floats) -> Floats | None:
    """None where the inverse would keep too few digits."""
    try:
        inverse = np.asarray(np.linalg.inv(matrix), dtype=float)
    except np.linalg.LinAlgError:
        return None
    return inverse if np.abs(inverse).max(initial=0) < 1 / WEAK else None


def _solve_again(grid: Grid, failed: Ints, injection: Floats) -> tuple[Floats, Floats]:
    """Factorise the damaged grid. A failure that nearly cuts it keeps its digits, and a singular one shows."""
    links = grid.links
    alive = np.delete(np.arange(len(links)), failed)
    try:
        damaged = Solver(len(grid.nodes), links.start[alive], links.end[alive], links.strength[alive])
    except SingularError as error:
        raise SingularError(f"With {listing([links.ids[k] for k in failed])} failed, {error}.") from None
    flow = np.zeros(len(links))
    potential, flow[alive] = damaged.solve_shifted(injection, links.shift[alive])
    return potential, flow
