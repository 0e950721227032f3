"""Plans of relief, from the lightest remedy to the heaviest: switching, a few generators, both, and shedding.

A plan has to clear the monitored links, and may not overload any other rated link, or load it further if it is
overloaded already. Each plan is solved again, in DC and, where the grid has the data, in AC.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Bools, Floats, Ints, frozen, ranked
from cofail.model.action import Action, MoveGenerator, ShedLoad, SwitchOff
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.planning.relief.constraints import Goal
from cofail.planning.relief.few_units import SHEDDING_PRICE, Dispatching, FewUnits, fleet_of
from cofail.planning.relief.switching import Switching
from cofail.powerflow.ac.model import AcModel
from cofail.powerflow.actions import apply
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import Kind, Thresholds, judge_loadings, judge_state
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
    actions : tuple
        What to do, in order. The next attributes, as far as `shed_at`, sum these up.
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
        The number of buses with a voltage violation that is new or worsened since the base case.
    flows : ndarray
        The DC flows afterwards, in the order of `grid.link_ids`.

    Examples
    --------
    >>> plan = cofail.relieve(cofail.load("case39"), ["5-6", "6-7"]).plans[0]
    >>> plan.clears, len(plan.changes) <= 10
    (True, True)
    """

    actions: tuple[Action, ...]
    below_minimum: tuple[str, ...]
    cost: float | None
    peak: float
    clears: bool
    remaining: tuple[str, ...]
    holds_in_ac: bool | None
    ac_peak: float | None
    ac_voltages: int | None
    flows: Floats

    @property
    def kind(self) -> str:
        if self.shed_at:
            return "shedding"
        if self.open:
            return "combined" if self.changes else "switching"
        return "generators"

    @property
    def open(self) -> tuple[str, ...]:
        return tuple(action.link for action in self.actions if isinstance(action, SwitchOff))

    @property
    def changes(self) -> Mapping[str, float]:
        moves = [action for action in self.actions if isinstance(action, MoveGenerator)]
        return {moves[k].generator: moves[k].change for k in ranked(np.abs([move.change for move in moves]))}

    @property
    def up(self) -> float:
        return math.fsum(change for change in self.changes.values() if change > 0)

    @property
    def down(self) -> float:
        return math.fsum(-change for change in self.changes.values() if change < 0)

    @property
    def shed_at(self) -> Mapping[str, float]:
        return {action.node: action.power for action in self.actions if isinstance(action, ShedLoad)}

    @property
    def shed(self) -> float:
        return math.fsum(self.shed_at.values())


@dataclass(frozen=True, eq=False)
class _Switched:
    """The damaged grid with some further links switched off."""

    actions: tuple[SwitchOff, ...]
    alive: Ints
    """The positions in the intact grid of the links that are left."""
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
        ac: AcModel | None,
    ) -> None:
        self._grid, self._contingency, self._damaged = grid, contingency, damaged
        self._max_units, self._ac = max_units, ac
        self._alive = alive = np.delete(np.arange(len(grid.links)), list(contingency.links))
        self._secure_limits, size = secure_limits, np.zeros(len(grid.links))
        size[alive] = np.abs(base_case(damaged).flow)
        self._limits = np.where(grid.monitored, grid.ratings, np.maximum(grid.ratings, size))
        self._unswitched = self._switched(())
        self._fleet = fleet_of(grid, damaged, self._unswitched.goal.unit)
        self._ac_limits = self._limits
        if ac and not grid.monitored.all():
            now = ac.solve(contingency)
            size = np.abs((now if now.converged else ac.base).flow)
            self._ac_limits = np.where(grid.monitored, grid.ratings, np.maximum(grid.ratings, size * 1.01))
        self._nothing = Dispatching(np.zeros(len(self._fleet.ids)), np.zeros(len(damaged.nodes)))
        self.before = self._trial(self._unswitched, self._nothing)
        self.made_for_ac: list[Plan] = []
        """The plans that go further than DC needs, because the plan for DC did not hold in AC."""

    def _switched(self, opened: Sequence[int]) -> _Switched:
        """`opened` are positions in the damaged grid."""
        actions = tuple(SwitchOff(self._damaged.link_ids[link]) for link in opened)
        alive = np.delete(self._alive, list(opened))
        further = None if self._secure_limits is None else self._secure_limits[alive]
        return _Switched(actions, alive, Goal(apply(self._damaged, actions), self._limits[alive], further))

    def plans(self, progress: Callable[[float, str], object]) -> list[Plan]:
        """Give the best plan of each kind that is worth showing, the most practical first."""
        progress(0, "Plans: switching")
        ways = [self._switched(links) for links in self._openings()]
        switching = sorted((self._trial(way, self._nothing) for way in ways), key=self._rank)
        trials = switching[:1]
        progress(0.25, "Plans: a few generators")
        trials.append(generators := self._redispatched(self._unswitched, shedding=False))
        by_promise = sorted(ways, key=lambda way: len(way.actions) > 1 and way is not ways[0])[:_OPENINGS_COMBINED]
        if not any(_is_sound(trial.plan) for trial in switching):
            progress(0.5, "Plans: switching and generators")
            combined = [self._redispatched(way, shedding=False) for way in by_promise]
            better = [trial for trial in combined if trial.plan.changes and self._is_better(trial, generators)]
            trials += sorted(better, key=self._rank)[:1]
        if not any(_is_sound(trial.plan) for trial in trials):
            progress(0.75, "Plans: load shedding")
            plain, *switched = (self._redispatched(way, shedding=True) for way in [self._unswitched, *ways[:1]])
            best = next((trial for trial in switched if self._is_better(trial, plain)), plain)
            if self._rank(best)[:3] < min(map(self._rank, trials))[:3] or _is_sound(best.plan):
                trials.append(best)
        useful = (t for t in trials if t.plan.actions and (t.plan.clears or t.excess < 0.9 * self.before.excess))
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
        price, programmes, excess = 10 * SHEDDING_PRICE if shedding else WORTH_MOVING, [], []
        for fleet in (self._fleet, self._fleet.down_to_zero()):
            programmes.append(FewUnits(goal, fleet, self._max_units, shedding=shedding))
            moves = programmes[-1].solve(100 * price, most)
            excess.append(_excess(true_goal, goal.flow(moves.added(fleet))))
            if not excess[-1]:
                return moves
        within_range, below_minimum = programmes
        is_worth_going_below = excess[1] < 0.8 * excess[0]
        return (below_minimum if is_worth_going_below else within_range).solve(price, most)

    def _actions(self, moves: Dispatching) -> list[Action]:
        """List the rises, the falls and the shedding, each the largest first. A shed load keeps its power factor."""
        grid, change, shed = self._damaged, moves.change, moves.shed
        units = [*ranked(np.maximum(change, 0)), *ranked(np.maximum(-change, 0))]
        actions: list[Action] = [MoveGenerator(self._fleet.ids[unit], float(change[unit])) for unit in units]
        for node in ranked(shed):
            reactive = shed[node] / grid.dc_load[node] * grid.point.nodes.reactive_load[node]
            actions.append(ShedLoad(grid.node_ids[node], float(shed[node]), float(reactive)))
        return actions

    def _trial(self, way: _Switched, moves: Dispatching) -> _Trial:
        grid, fleet, actions = self._grid, self._fleet, self._actions(moves)
        flows, against_goal = np.zeros((2, len(grid.links)))
        flows[way.alive] = base_case(apply(way.goal.grid, actions)).flow
        against_goal[way.alive] = way.goal.loadings(flows[way.alive])
        loading = np.abs(flows) / grid.ratings
        worst, missed = np.maximum(loading, against_goal), _is_over(against_goal)
        plan = Plan(
            actions=(*way.actions, *actions),
            below_minimum=tuple(fleet.ids[k] for k in np.flatnonzero(-moves.change > fleet.down + 1e-6)),
            cost=fleet.cost_of(moves.change),
            peak=float(loading.max(initial=0)),
            clears=not missed.any(),
            remaining=tuple(grid.link_ids[link] for link in ranked(worst * _is_over(worst))),
            holds_in_ac=None,
            ac_peak=None,
            ac_voltages=None,
            flows=frozen(flows),
        )
        excess = float(((against_goal[missed] - 1) * self._limits[missed]).sum())
        if self._ac is None:
            return _Trial(plan, None, excess)
        state = self._ac.solve(self._contingency, plan.actions)
        if not state.converged:
            return _Trial(replace(plan, holds_in_ac=False), None, excess)
        sizes = np.abs(state.flow)
        plan = replace(
            plan,
            holds_in_ac=not _is_over(sizes / self._ac_limits).any(),
            ac_peak=float((sizes / grid.ratings).max(initial=0)),
            ac_voltages=int(judge_state(grid, state, [self._ac.base], Thresholds()).caused_voltages.sum()),
        )
        return _Trial(plan, sizes, excess)


def _is_sound(plan: Plan) -> bool:
    return plan.clears and plan.holds_in_ac is not False


def _is_over(loading: Floats) -> Bools:
    """The limits of a goal already allow for what was there before, so any finding against them counts."""
    return judge_loadings(Thresholds(), loading, np.zeros(len(loading))) != Kind.NONE


def _excess(goal: Goal, flow: Floats) -> float:
    loading = goal.loadings(flow)
    over = _is_over(loading)
    return float(((loading[over] - 1) * goal.limits[over]).sum())
