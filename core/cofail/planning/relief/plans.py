"""Plans of relief, from the lightest remedy to the heaviest: switching, a few generators, both, and shedding.

A plan has to clear the monitored links, and may not overload any other rated link, or load it further if it is
overloaded already. Each plan is solved again, in DC and, where the grid has the data, in AC.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Floats, Ints, frozen
from cofail.model.contingency import Contingency
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_node
from cofail.planning.relief.constraints import Goal
from cofail.planning.relief.few_units import SHEDDING_PRICE, Dispatching, FewUnits, fleet_of
from cofail.planning.relief.switching import Switching
from cofail.powerflow.ac.solver import AcSolver
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.security.voltages import voltage_limits
from cofail.topology.structure import topology

WORTH_MOVING = 50.0
"""A plan moves at most this many MW, up and down together, for each MW of overload, or else two typical ratings."""

_OPENINGS_TRIED = 8
_OPENINGS_COMBINED = 3
_AC_ROUNDS = 4
_AC_AIM = 0.995


@dataclass(frozen=True, eq=False)
class Plan:
    """One way to relieve an outage.

    Attributes
    ----------
    kind : str
        `switching`, `generators`, `combined` or `shedding`.
    open : tuple of str
        The links to switch off.
    changes : mapping
        The MW to add to each generator, by its id.
    up, down, shed : float
        The MW of generation raised and lowered, and of load shed.
    shed_at : mapping
        The load shed at each node.
    below_minimum : tuple of str
        The generators that have to go below their minimum, because nothing else works.
    cost : float or None
        What the changes add to the cost of an hour, where the file has costs.
    peak : float
        The highest DC loading afterwards, over every rated link, whether monitored or not.
    clears : bool
        Whether no monitored link is left overloaded, and no other link is made so.
    remaining : tuple of str
        Every rated link that is overloaded afterwards, the worst first. With `secure`, also each monitored link that
        one further outage would overload.
    holds_in_ac : bool or None
        Whether the plan clears the overloads in AC too. None where it was not checked.
    ac_peak : float or None
        The highest AC loading. None where it was not checked, or no AC solution was found.
    ac_voltages : int or None
        The number of buses that are outside their voltage limits, and were not in the base case.
    flows : ndarray
        The DC flows afterwards, in the order of `grid.link_ids`.

    Examples
    --------
    >>> plan = cofail.relieve(cofail.load("case39"), ["5-6", "6-7"]).plans[0]
    >>> plan.clears, len(plan.changes) <= 10
    (True, True)
    """

    kind: str
    open: tuple[str, ...]
    changes: Mapping[str, float]
    up: float
    down: float
    shed: float
    shed_at: Mapping[str, float]
    below_minimum: tuple[str, ...]
    cost: float | None
    peak: float
    clears: bool
    remaining: tuple[str, ...]
    holds_in_ac: bool | None
    ac_peak: float | None
    ac_voltages: int | None
    flows: Floats


@dataclass(frozen=True, eq=False)
class _Switched:
    """The damaged grid with some further links switched off."""

    opened: tuple[int, ...]
    """Their positions in the intact grid, as for `alive`."""
    alive: Ints
    goal: Goal


@dataclass(frozen=True, eq=False)
class _Trial:
    plan: Plan
    ac_sizes: Floats | None
    excess: float
    """The MW of overload that remain."""


class Planner:
    """`secure_limits` are the limits after a further outage, by link of the intact grid."""

    def __init__(
        self,
        grid: Grid,
        contingency: Contingency,
        damaged: Grid,
        max_units: int,
        secure_limits: Floats | None,
        ac: AcSolver | None,
    ) -> None:
        self._grid, self._contingency, self._damaged, self._max_units, self._ac = (
            grid,
            contingency,
            damaged,
            max_units,
            ac,
        )
        self._alive = alive = np.delete(np.arange(len(grid.links)), list(contingency.links))
        self._secure_limits, size = secure_limits, np.zeros(len(grid.links))
        size[alive] = np.abs(base_case(damaged).flow)
        self._limits = np.where(grid.monitored, grid.ratings, np.maximum(grid.ratings, size))
        self._unswitched = self._switched(())
        goal = self._unswitched.goal
        self._fleet = fleet_of(grid, damaged, goal.unit)
        self._nodes = (
            np.array([find_node(grid, name) for name in damaged.node_ids])
            if contingency.nodes
            else np.arange(len(grid.nodes))
        )
        self._ac_limits = self._limits
        if ac and not grid.monitored.all():
            now = ac.solve_changed(contingency, np.zeros(len(grid.nodes), dtype=complex)) or ac.base
            self._ac_limits = np.where(grid.monitored, grid.ratings, np.maximum(grid.ratings, now.sizes()[0] * 1.01))
        self._nothing = Dispatching(np.zeros(len(self._fleet.ids)), np.zeros(len(damaged.nodes)))
        self.before = self._trial(self._unswitched, self._nothing)
        self.made_for_ac: list[Plan] = []
        """The plans that go further than DC needs, because the plan for DC did not hold in AC."""

    def _switched(self, opened: Sequence[int]) -> _Switched:
        """`opened` are positions in the damaged grid."""
        grid = without(self._damaged, Contingency.of_links(self._damaged, opened))[0] if opened else self._damaged
        alive = np.delete(self._alive, list(opened))
        further = None if self._secure_limits is None else self._secure_limits[alive]
        return _Switched(tuple(self._alive[list(opened)].tolist()), alive, Goal(grid, self._limits[alive], further))

    def plans(self, tell: Callable[[float, str], object]) -> list[Plan]:
        """Give the best plan of each kind that is worth showing, the most practical first."""
        tell(0, "Plans: switching")
        ways = [self._switched(links) for links in self._openings()]
        switching = sorted((self._trial(way, self._nothing) for way in ways), key=self._rank)
        found = switching[:1]
        tell(0.25, "Plans: a few generators")
        found.append(generators := self._redispatched(self._unswitched, shedding=False))
        by_promise = sorted(ways, key=lambda way: len(way.opened) > 1 and way is not ways[0])[:_OPENINGS_COMBINED]
        if not any(_is_sound(trial.plan) for trial in switching):
            tell(0.5, "Plans: switching and generators")
            combined = [self._redispatched(way, shedding=False) for way in by_promise]
            found += [t for t in sorted(combined, key=self._rank) if t.plan.changes and self._is_better(t, generators)][
                :1
            ]
        if not any(_is_sound(trial.plan) for trial in found):
            tell(0.75, "Plans: load shedding")
            plain, *switched = (self._redispatched(way, shedding=True) for way in [self._unswitched, *ways[:1]])
            best = next((trial for trial in switched if self._is_better(trial, plain)), plain)
            if self._rank(best)[:3] < min(map(self._rank, found))[:3] or _is_sound(best.plan):
                found.append(best)
        useful = (t for t in found if t.plan.kind and (t.plan.clears or t.excess < 0.9 * self.before.excess))
        distinct = {(t.plan.open, tuple(t.plan.changes), t.plan.kind): t for t in useful}
        return [trial.plan for trial in sorted(distinct.values(), key=self._rank)]

    def _openings(self) -> list[tuple[int, ...]]:
        """A further outage is harder to survive with fewer links, so a secure plan switches nothing off."""
        if self._secure_limits is not None:
            return []
        weights = ~topology(self._damaged).bridge / self._limits[self._alive]
        return [opening.links for opening in Switching(self._damaged, weights, 0).best(_OPENINGS_TRIED)]

    def _rank(self, trial: _Trial) -> tuple[bool, float, bool, bool, float]:
        plan = trial.plan
        left = 0 if plan.clears else round(trial.excess / max(self.before.excess, 1e-300), 2)
        return not plan.clears, left, plan.shed > 0, plan.holds_in_ac is False, self._effort(plan)

    def _effort(self, plan: Plan) -> float:
        """Count a switching as much as moving a fifth of a typical rating."""
        return plan.up + plan.down + SHEDDING_PRICE * plan.shed + 0.2 * self._unswitched.goal.unit * len(plan.open)

    def _is_better(self, trial: _Trial, than: _Trial) -> bool:
        *mine, effort = self._rank(trial)
        *theirs, their_effort = self._rank(than)
        return mine < theirs or (mine == theirs and effort < 0.9 * their_effort)

    def _redispatched(self, way: _Switched, *, shedding: bool) -> _Trial:
        """Where AC shows that a plan falls short, lower the DC limits of those links and plan again."""
        first = trial = self._trial(way, moves := self._moves(way.goal, way.goal, shedding))
        goal = way.goal
        for _ in range(_AC_ROUNDS):
            if not trial.plan.clears or trial.plan.holds_in_ac is not False:
                break
            flow, limit = np.abs(goal.flow(moves.added(self._fleet))), self._ac_limits[way.alive]
            # With no AC solution to go by, ease the links that the plan has brought to their limit.
            guess = np.where(flow > 0.999 * goal.limits, 1.15 * limit, 0)
            size = guess if trial.ac_sizes is None else trial.ac_sizes[way.alive]
            lower = flow - (size - _AC_AIM * limit) * np.clip(size / np.maximum(flow, 1e-9), 1, 2)
            goal = replace(goal, limits=np.where(size > limit, np.clip(lower, 0.05 * limit, goal.limits), goal.limits))
            trial = self._trial(way, moves := self._moves(goal, way.goal, shedding))
        if trial is first or not _is_sound(trial.plan):
            return first
        self.made_for_ac.append(trial.plan)
        return trial

    def _moves(self, goal: Goal, true_goal: Goal, shedding: bool) -> Dispatching:
        """Clear the overloads if that takes no absurd move. Otherwise make only the moves that pay."""
        most = max(WORTH_MOVING * _excess(goal, base_case(goal.grid).flow), 2 * goal.unit)
        price, partial = 10 * SHEDDING_PRICE if shedding else WORTH_MOVING, []
        for fleet in (self._fleet, self._fleet.down_to_zero()):
            programme = FewUnits(goal, fleet, self._max_units, shedding=shedding)
            moves = programme.solve(100 * price, most)
            if not (left := _excess(true_goal, goal.flow(moves.added(fleet)))):
                return moves
            partial.append((left, programme))
        return partial[partial[1][0] < 0.8 * partial[0][0]][1].solve(price, most)

    def _trial(self, way: _Switched, moves: Dispatching) -> _Trial:
        grid, fleet, added = self._grid, self._fleet, moves.added(self._fleet)
        flows, against_goal = np.zeros((2, len(grid.links)))
        flows[way.alive] = way.goal.flow(added)
        against_goal[way.alive] = way.goal.loadings(flows[way.alive])
        loading = np.abs(flows) / grid.ratings
        worst = np.maximum(loading, against_goal)
        moved = moves.change.any()
        kind = (
            "shedding"
            if moves.shed.any()
            else ("combined" if moved else "switching")
            if way.opened
            else "generators"
            if moved
            else ""
        )
        plan = Plan(
            kind=kind,
            open=tuple(grid.link_ids[link] for link in way.opened),
            changes=largest_first(fleet.ids, moves.change),
            up=float(np.maximum(moves.change, 0).sum()),
            down=float(np.maximum(-moves.change, 0).sum()),
            shed=float(moves.shed.sum()),
            shed_at=largest_first(self._damaged.node_ids, moves.shed),
            below_minimum=tuple(fleet.ids[k] for k in np.flatnonzero(-moves.change > fleet.down + 1e-6)),
            cost=fleet.cost_of(moves.change),
            peak=float(loading.max(initial=0)),
            clears=bool((against_goal <= OVERLOADED).all()),
            remaining=tuple(largest_first(grid.link_ids, worst * (worst > OVERLOADED))),
            holds_in_ac=None,
            ac_peak=None,
            ac_voltages=None,
            flows=frozen(flows),
        )
        over = against_goal > OVERLOADED
        trial = _Trial(plan, None, float(((against_goal[over] - 1) * self._limits[over]).sum()))
        return trial if self._ac is None else self._in_ac(self._ac, trial, way, moves)

    def _in_ac(self, solver: AcSolver, trial: _Trial, way: _Switched, moves: Dispatching) -> _Trial:
        grid, load = self._grid, self._damaged.point.nodes
        added = np.zeros(len(grid.nodes), dtype=complex)
        share = np.divide(moves.shed, self._damaged.dc_load, out=np.zeros(len(moves.shed)), where=moves.shed > 0)
        added[self._nodes] = moves.added(self._fleet) + 1j * share * load.reactive_load
        found = solver.solve_changed(self._contingency.and_links(grid, way.opened), added)
        if found is None:
            return replace(trial, plan=replace(trial.plan, holds_in_ac=False))
        sizes, limits = found.sizes()[0], voltage_limits(grid)
        now, before = (limits.violation(np.abs(solution.voltage[0])) for solution in (found, solver.base))
        plan = replace(
            trial.plan,
            holds_in_ac=bool((sizes <= OVERLOADED * self._ac_limits).all()),
            ac_peak=float((sizes / grid.ratings).max(initial=0)),
            ac_voltages=int(((now != 0) & ~(now * before > 0)).sum()),
        )
        return replace(trial, plan=plan, ac_sizes=sizes)


def _is_sound(plan: Plan) -> bool:
    return plan.clears and plan.holds_in_ac is not False


def _excess(goal: Goal, flow: Floats) -> float:
    loading = goal.loadings(flow)
    return float(((loading[loading > OVERLOADED] - 1) * goal.limits[loading > OVERLOADED]).sum())


def largest_first(names: Sequence[str], values: Floats) -> dict[str, float]:
    """Give the values that are not zero, by name."""
    order = np.argsort(-np.abs(values), kind="stable")[: np.count_nonzero(values)]
    return {names[k]: float(values[k]) for k in order.tolist()}
