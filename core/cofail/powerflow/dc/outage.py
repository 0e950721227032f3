"""The exact state after any set of links fails, from the intact grid's factorisation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.connectivity import components
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import listing
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case, grounds
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.solver import Solver, solver
from cofail.powerflow.rebalancing import Balance, Dispatch, dispatch_of, rebalance, slack_left
from cofail.topology.structure import rejoining, topology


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
    dead_nodes: tuple[int, ...] = ()
    """The failed buses. Each has a number of its own in `island`, and does not count as an island."""
    failed_load: float = 0.0
    """What the failed buses and generators drew themselves."""
    failed_generation: float = 0.0

    @property
    def n_islands(self) -> int:
        return int(self.island.max()) + 1 - len(self.dead_nodes)

    @property
    def lost_load(self) -> float:
        return float(self.balance.lost_load.sum()) + self.failed_load if self.balance else 0.0

    @property
    def lost_generation(self) -> float:
        return float(self.balance.lost_generation.sum()) + self.failed_generation if self.balance else 0.0


class Outages:
    """Solves the failure of any subset of `links`, at one triangular solve for each link."""

    def __init__(self, grid: Grid, links: Sequence[int]) -> None:
        self.grid = grid
        self._column = {link: column for column, link in enumerate(links)}
        self.potentials, self.flows = solver(grid).responses(np.array(links, dtype=np.intp))

    def after(self, contingency: Contingency) -> State:
        """Solve a contingency whose links are among those given to the constructor."""
        if not (contingency.generators or contingency.nodes):
            return self.state(contingency.links)
        base, left = base_case(self.grid).dispatch, dispatch_after(self.grid, contingency)
        return replace(
            self.state(contingency.links, left),
            dipoles=None,
            dead_nodes=tuple(contingency.nodes),
            failed_load=max(float((base.demand - left.demand).sum()), 0),
            failed_generation=max(float((base.supply - left.supply).sum()), 0),
        )

    def after_or_nan(self, contingency: Contingency) -> State:
        """Solve one member of a larger contingency. It may have no solution alone, and then its flows are NaN."""
        try:
            return self.after(contingency)
        except SingularError:
            intact = self.state([])
            return replace(intact, flow=intact.flow * np.nan, potential=intact.potential * np.nan, dipoles=None)

    def state(self, links: Sequence[int], dispatch: Dispatch | None = None) -> State:
        """Solve the failure of these links. `dispatch` replaces the base case's, and is rebalanced."""
        grid, base, graph = self.grid, base_case(self.grid), topology(self.grid)
        failed = np.array(links, dtype=np.intp)
        start, end = grid.links.start, grid.links.end
        flow, potential, island, opened = base.flow, base.potential, graph.island, failed
        if graph.may_cut(links):
            island = islands_after(grid, links)
            # Once each island is in balance, a tree of failed links between them carries nothing. Leaving
            # it in place keeps the grid whole, and the equations regular.
            opened = failed[~rejoining(island, start[failed], end[failed])]
        balance, injection = None, base.dispatch.injection
        if dispatch is not None or len(opened) < len(failed):
            balance = rebalance(dispatch or base.dispatch, island)
            injection = balance.injection
            potential, flow = solver(grid).solve_shifted(injection, grid.shift)

        potentials, flows = self.responses(opened)
        inverse = sound_inverse(-flows[opened])
        if inverse is None:
            potential, flow = _solve_again(grid, failed, injection)
        else:
            weights = equations.dipole_strengths(inverse, flow[opened])
            potential, flow = potential + potentials @ weights, flow + flows @ weights
        flow[failed] = 0
        dipoles = None
        if len(opened) == len(failed) and not solver(grid).is_tie[failed].any():
            # A dipole's strength is what its link would carry across the gap that opens.
            gap = potential[start[failed]] - potential[end[failed]] - grid.shift[failed]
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


def state_of(grid: Grid, contingency: Contingency) -> State:
    return Outages(grid, contingency.links).after(contingency)


def running_after(grid: Grid, contingency: Contingency) -> Bools:
    """Mark the generators that have not failed and do not stand at a failed bus."""
    running = ~np.isin(grid.generators.node, contingency.nodes)
    running[contingency.generators] = False
    return running


def slack_after(grid: Grid, contingency: Contingency) -> Floats:
    slack = slack_left(grid, base_case(grid).slack, running_after(grid, contingency))
    slack[contingency.nodes] = 0
    return slack


def dispatch_after(grid: Grid, contingency: Contingency) -> Dispatch:
    """Take the failed generators and buses out of the base dispatch. The result is not yet rebalanced."""
    if not (contingency.generators or contingency.nodes):
        return base_case(grid).dispatch
    found = dispatch_of(grid, slack_after(grid, contingency), running_after(grid, contingency))
    for part in (found.supply, found.demand, found.headroom):
        part[contingency.nodes] = 0
    return found


def islands_after(grid: Grid, links: Sequence[int]) -> Ints:
    """Give the island of each node, numbered in the order of their first nodes."""
    graph, failed = topology(grid), np.array(links, dtype=np.intp)
    bridges = failed[graph.bridge[failed]]
    if len(failed) > 16 or graph.may_cut(failed[~graph.bridge[failed]].tolist()):
        return components(len(grid.nodes), np.delete(grid.links.start, failed), np.delete(grid.links.end, failed))[1]
    island, n = graph.island.copy(), graph.n_islands + len(bridges)
    for number, bridge in enumerate(bridges[np.argsort(graph.side[bridges, 0])].tolist(), graph.n_islands):
        island[graph.beyond(bridge)] = number
    first = np.empty(n, dtype=np.intp)
    first[island[::-1]] = np.arange(len(island))[::-1]
    return np.argsort(np.argsort(first))[island]


def flows_after_many(grid: Grid, contingency: Contingency) -> tuple[Floats, Ints, float]:
    """Find the flows, the islands and the lost load by a new factorisation, which is quicker for hundreds of links."""
    island, dispatch = islands_after(grid, contingency.links), dispatch_after(grid, contingency)
    balance = rebalance(dispatch, island)
    lost = balance.lost_load.sum() + max((base_case(grid).dispatch.demand - dispatch.demand).sum(), 0)
    return _solve_again(grid, np.array(contingency.links, dtype=np.intp), balance.injection)[1], island, float(lost)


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
    potential, flow[alive] = damaged.solve_shifted(injection, grid.shift[alive])
    return potential, flow


def naive_flows(base: np.ndarray, singles: Iterable[np.ndarray], failed: Sequence[int]) -> np.ndarray:
    """Sum the single outages. A failed link carries 0, as it does in the exact flows."""
    naive = equations.naive_sum(base, singles)
    naive[list(failed)] = 0
    return naive
