"""The exact state after any set of links fails, from the intact grid's factorisation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError, SingularError
from cofail.model.alteration import with_closed_links
from cofail.model.connectivity import components
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.references import reference_ties
from cofail.model.words import listing
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case, grounds
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.remainder import remainder_after, running_after
from cofail.powerflow.dc.solver import solved, solver
from cofail.powerflow.rebalancing import Balance, Dispatch, rebalance
from cofail.powerflow.state import Model, State, switched_on
from cofail.topology.structure import rejoining, topology


@dataclass(frozen=True, eq=False, kw_only=True)
class DcState(State):
    potential: Floats
    """0 at one node of each island."""
    lost_generation: float = 0.0
    balance: Balance | None = None
    """None where nothing had to be rebalanced."""
    dipoles: Floats | None = None
    """q = (1 − 𝔓)⁻¹ F for each failed link. None where it is unbounded: at a cut, or an ideal tie."""
    opened: Ints
    """The failed links, less a tree of them that joins the islands and carries nothing."""


class Outages(Model):
    """The DC model. It solves the failure of any subset of `links`, at one triangular solve for each link.

    A link that is not among these takes a further solve each time.
    """

    name, key = "DC", ""

    def __init__(self, grid: Grid, links: Sequence[int] = ()) -> None:
        self.grid, self.unit = grid, grid.words.unit
        self._column = {link: column for column, link in enumerate(links)}
        self.potentials, self.flows = solver(grid).responses(np.array(links, dtype=np.intp))

    @cached_property
    def base(self) -> State:
        return State(flow=base_case(self.grid).flow, island=topology(self.grid).island)

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[DcState]:
        return [self.after_or_nan(contingency) for contingency in contingencies]

    def superpose(self, singles: Sequence[State]) -> State:
        return replace(self.base, flow=equations.naive_sum(self.base.flow, [single.flow for single in singles]))

    def solve_alone(self, contingency: Contingency) -> list[DcState]:
        return Outages(self.grid, contingency.links).solve_each(contingency.alone())

    def solve_large(self, contingency: Contingency) -> DcState:
        return _refactorised(self.grid, contingency)

    def after(self, contingency: Contingency) -> DcState:
        if contingency.closed:
            wider, rest, kept = with_closed_links(self.grid, contingency)
            state = Outages(wider, rest.links).after(rest)
            loadings = switched_on(wider, kept, state.flow)
            return replace(state, flow=state.flow[kept], switched_on=loadings, dipoles=None, opened=kept[:0])
        if not contingency.changes_power:
            return self.state(contingency.links)
        if released_references(self.grid, contingency):
            return _refactorised(self.grid, contingency)
        remainder = remainder_after(self.grid, contingency)
        state = self.state(contingency.links, remainder.dispatch)
        return replace(
            state,
            dipoles=None,
            failed_nodes=tuple(contingency.nodes),
            lost_load=state.lost_load + remainder.failed_load,
            lost_generation=state.lost_generation + remainder.failed_generation,
        )

    def after_or_nan(self, contingency: Contingency) -> DcState:
        """Solve one member of a larger contingency. It may have no solution alone, and then its flows are NaN."""
        try:
            return self.after(contingency)
        except SingularError:
            intact = self.state([])
            return replace(intact, flow=intact.flow * np.nan, potential=intact.potential * np.nan, dipoles=None)

    def state(self, links: Sequence[int], dispatch: Dispatch | None = None) -> DcState:
        """Solve the failure of these links. `dispatch` replaces the base case's, and is rebalanced."""
        grid, base, graph = self.grid, base_case(self.grid), topology(self.grid)
        failed = np.array(links, dtype=np.intp)
        start, end = grid.links.start, grid.links.end
        flow, potential, island, opened = base.flow, base.potential, graph.island, failed
        if graph.may_cut(links):
            island = graph.islands_after(links)
            # Once each island is in balance, a tree of failed links between them carries nothing. Leaving
            # it in place keeps the grid whole, and the equations regular.
            opened = failed[~rejoining(island, start[failed], end[failed])]
        balance, injection = None, base.dispatch.injection
        if dispatch is not None or len(opened) < len(failed):
            balance = rebalance(dispatch or base.dispatch, island)
            injection = balance.injection
            potential, flow = solved(grid, injection)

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
        return DcState(
            flow=flow,
            island=island,
            lost_load=float(balance.lost_load.sum()) if balance else 0.0,
            lost_generation=float(balance.lost_generation.sum()) if balance else 0.0,
            potential=potential - potential[ground][island],
            balance=balance,
            dipoles=dipoles,
            opened=opened,
        )

    def responses(self, links: Ints) -> tuple[Floats, Floats]:
        """Columns of potentials and flows that span the failure of these links."""
        if not self._column.keys() >= set(links.tolist()):
            return Outages(self.grid, links.tolist()).responses(links)
        tie = solver(self.grid).is_tie[links]
        joint = tie.sum() > 1
        columns = [self._column[link] for link in (links[~tie] if joint else links).tolist()]
        potentials, flows = self.potentials[:, columns], self.flows[:, columns]
        if not joint:
            return potentials, flows
        more = solver(self.grid).joint_responses(links[tie])
        return np.hstack([potentials, more[0]]), np.hstack([flows, more[1]])


def state_after(grid: Grid, links: Sequence[int], dispatch: Dispatch | None = None) -> DcState:
    return Outages(grid, links).state(links, dispatch)


def state_of(grid: Grid, contingency: Contingency) -> DcState:
    return Outages(grid, contingency.links).after(contingency)


def released_references(grid: Grid, contingency: Contingency) -> list[int]:
    """List the references that no longer hold their angle against others: the bus or all its generators are out."""
    if not (ties := topology(grid).ties).size:
        return []
    at, running = grid.generators.node, running_after(grid, contingency)
    stopped = np.union1d(np.setdiff1d(at[~running], at[running]), np.array(contingency.nodes, dtype=np.intp))
    return np.intersect1d(ties, stopped).tolist()


def _refactorised(grid: Grid, contingency: Contingency) -> DcState:
    failed, remainder = np.array(contingency.links, dtype=np.intp), remainder_after(grid, contingency)
    ties = reference_ties(grid.network.in_service, released_references(grid, contingency))
    island = components(len(grid.nodes), *np.hstack([np.delete([grid.links.start, grid.links.end], failed, 1), ties]))[
        1
    ]
    balance = rebalance(remainder.dispatch, island)
    potential, flow = _solve_again(grid, failed, balance.injection, ties)
    return DcState(
        flow=flow,
        island=island,
        lost_load=float(balance.lost_load.sum()) + remainder.failed_load,
        failed_nodes=tuple(contingency.nodes),
        potential=potential - potential[grounds(grid, island)][island],
        lost_generation=float(balance.lost_generation.sum()) + remainder.failed_generation,
        balance=balance,
        opened=failed,
    )


def refuse_closing(contingency: Contingency) -> None:
    """A study that goes on from a contingency needs a place for the flow of every link."""
    if contingency.closed:
        name = contingency.closed[0]
        raise CofailError(f"close:{name} can only be part of a list or of one failure. Here, use --close {name}.")


def sound_inverse(matrix: Floats) -> Floats | None:
    """None where the inverse would keep too few digits."""
    try:
        inverse = np.asarray(np.linalg.inv(matrix), dtype=float)
    except np.linalg.LinAlgError:
        return None
    return inverse if np.abs(inverse).max(initial=0) < 1 / WEAK else None


def _solve_again(grid: Grid, failed: Ints, injection: Floats, ties: Ints | None = None) -> tuple[Floats, Floats]:
    """Factorise the damaged grid. A failure that nearly cuts it keeps its digits, and a singular one shows."""
    links = grid.links
    alive = np.delete(np.arange(len(links)), failed)
    try:
        damaged = solver(grid).without(failed, ties)
    except SingularError as error:
        raise SingularError(f"With {listing([links.ids[k] for k in failed])} failed, {error}.") from None
    flow = np.zeros(len(links))
    potential, flow[alive] = damaged.solve_shifted(injection, grid.shift[alive], grid.point.nodes.angle)
    return potential, flow


def naive_flows(base: np.ndarray, singles: Iterable[np.ndarray], failed: Sequence[int]) -> np.ndarray:
    """Sum the single outages. A failed link carries 0, as it does in the exact flows."""
    naive = equations.naive_sum(base, singles)
    naive[list(failed)] = 0
    return naive
