"""One way to switch the damaged grid, and the trial of any positions of the levers on it, in DC and in AC."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints, sums
from cofail.model.action import Action, MoveTap, ShiftPhase, SplitBus
from cofail.model.alteration import added_power
from cofail.model.contingency import Contingency, equipment_nodes
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_node
from cofail.planning.relief.ac_rows import VOLTAGE_WORTH, AcRows
from cofail.planning.relief.aftermath import Aftermath, Remedied
from cofail.planning.relief.constraints import DcRows, Goal
from cofail.planning.relief.fleet import fleet_of
from cofail.planning.relief.levers import Levers, Sort
from cofail.planning.relief.programme import Rows
from cofail.planning.relief.reference import Reference, raised_too_far, references
from cofail.planning.relief.targets import AcLimits
from cofail.powerflow.actions import apply
from cofail.topology.structure import topology

_FURTHER_AT_ONCE = 12
_EASINGS: tuple[tuple[int, float, float, float], ...] = (
    *((reach, a, b, c) for reach in (1, 3) for a, b, c in ((0.5, 0.5, 0), (0.5, 0, 0), (0.9, 0.9, 0), (0.9, 0.5, 1))),
    *((6, 0.5, 0.5, 0), (6, 0.9, 0.9, 1), (12, 0.5, 0, 0), (1000, 0.3, 0.3, 0), (1000, 0.6, 0.6, 1)),
)
"""To find a start that has an AC solution: a reach in links from the outage, and the shares of the load, of the
generation and of the shunts to remove there."""


@dataclass(frozen=True, eq=False)
class InAc:
    aftermath: Aftermath
    limits: AcLimits
    aims: AcLimits
    further: AcLimits | None
    """The limits after any one further outage, where that is asked for."""
    lost_load: float
    """What the outage may lose. Where more is lost, an island has no solution and is blacked out."""
    as_edits: Aftermath | None = None
    """The outage as the DC model rebalances it, where that differs. A plan's edits start from there, so it has to hold
    in both."""
    usual: tuple[Reference, ...] = ()
    """The references in the base case. One that is above its maximum there may stay so."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An outage, and what a plan for it has to achieve. Limits are by row of the network."""

    grid: Grid
    contingency: Contingency
    damaged: Grid
    limits: Floats
    further_limits: Floats | None
    ac: InAc | None

    @cached_property
    def unit(self) -> float:
        """A typical rating. Programmes count in it, so that the solver's tolerances mean the same on every grid."""
        rated = self.grid.ratings[np.isfinite(self.grid.ratings)]
        return float(np.median(rated)) if len(rated) else 100.0


@dataclass(frozen=True, eq=False)
class AcCheck:
    remedied: Remedied
    overloads: Floats
    """By link of the remedied grid: the MVA above its limit."""
    violations: Floats
    """By node: the p.u. outside its limits."""
    references: tuple[Reference, ...] = ()
    twin: Remedied | None = None
    """The same actions after the DC model's rebalancing. The overloads and violations are the worse of the two."""
    has_dark_island: bool = False
    further: dict[int, float] = field(default_factory=dict)
    """The MW of violation after each further outage that has any. It is infinite where no solution was found."""
    pursued: dict[int, float] = field(default_factory=dict)
    """The part of that which the search tries to remove."""


@dataclass(frozen=True, eq=False)
class Trial:
    way: "Way"
    x: Floats
    goal: Goal
    flow: Floats
    loading: Floats
    """In DC, against the goal."""
    ac: AcCheck | None
    """None where AC is not checked, or has no solution."""

    @property
    def actions(self) -> tuple[Action, ...]:
        return (*self.way.actions, *self.way.levers.actions(self.x)) if self.x.any() else self.way.actions

    @property
    def clears(self) -> bool:
        return not (self.loading > OVERLOADED).any()

    @property
    def is_unsolved(self) -> bool:
        """Whether AC is checked, and has no stable solution for each island."""
        return self.way.problem.ac is not None and not (
            self.ac and self.ac.remedied.is_stable and not self.ac.has_dark_island
        )

    @property
    def holds(self) -> bool | None:
        if self.ac is None or self.is_unsolved:
            return False if self.is_unsolved else None
        return not (self.ac.overloads.any() or self.ac.violations.any() or self.ac.further)

    @property
    def is_sound(self) -> bool:
        """Whether nothing is left that the search pursues. Only further voltages can then keep it from holding."""
        return self.clears and not self.excess

    @property
    def peak(self) -> float:
        """The highest loading against the goal, in either model."""
        if self.ac is None or self.is_unsolved:
            return np.inf if self.is_unsolved else float(self.loading.max(initial=0))
        return float(max(self.loading.max(initial=0), 1 + (self.ac.overloads / self.ac.remedied.grid.ratings).max()))

    @cached_property
    def dc_excess(self) -> float:
        over = self.loading > OVERLOADED
        return float((self.loading[over] - 1) @ self.goal.limits[over])

    @cached_property
    def excess(self) -> float:
        """The MW of violation that remain, in both models together."""
        if self.ac is None or self.is_unsolved:
            return np.inf if self.is_unsolved else self.dc_excess
        ac, unit = self.ac, self.goal.unit
        further = sum(min(excess, 3 * unit) for excess in ac.pursued.values())
        further += raised_too_far(ac.references, self.way.levers, self.x) if self.x.any() else 0
        return self.dc_excess + float(ac.overloads.sum() + VOLTAGE_WORTH * unit * ac.violations.sum()) + further


class Way:
    """Often no plan can keep the voltages after every further outage, so only a `thorough` search pursues those."""

    def __init__(self, problem: Problem, actions: tuple[Action, ...] = (), *, thorough: bool = False) -> None:
        self._thorough = thorough
        self.problem, self.actions, self.grid = problem, actions, apply(problem.damaged, actions)
        rows, further = self.grid.network.in_service.link_rows, problem.further_limits
        self.goal = Goal(self.grid, problem.limits[rows], problem.unit, None if further is None else further[rows])
        split = [find_node(problem.grid, action.node) for action in actions if isinstance(action, SplitBus)]
        self._split = int(problem.grid.network.in_service.node_rows[split[0]]) if split else 0
        self._further_watched: dict[int, None] = {}

    @cached_property
    def levers(self) -> Levers:
        problem, ac = self.problem, self.problem.ac
        fleet = fleet_of(problem.grid, self.grid, problem.unit, ac.aftermath.outputs if ac else None)
        return Levers(self.grid, fleet, problem.unit, in_ac=ac is not None)

    @cached_property
    def untouched(self) -> Trial:
        """The trial in which no lever moves."""
        return self.trial(np.zeros(0))

    def trial(self, x: Floats) -> Trial:
        moves, goal, added = self.levers.actions(x) if x.any() else [], self.goal, np.zeros(len(self.grid.nodes))
        if moves:
            added = added_power(self.grid, moves).real
        if taps := [action for action in moves if isinstance(action, ShiftPhase | MoveTap)]:
            goal = replace(goal, grid=apply(self.grid, taps))
        flow = goal.flow(added)
        return Trial(self, x, goal, flow, goal.loadings(flow), self._checked([*self.actions, *moves]))

    def _checked(self, actions: list[Action]) -> AcCheck | None:
        if (ac := self.problem.ac) is None:
            return None
        remedied = ac.aftermath.after(actions)
        if (solution := remedied.solution) is None:
            return None
        grid = remedied.grid
        limits = ac.limits.on(grid, self._split)
        beyond, twin = limits.beyond(solution.sizes()[0], abs(solution.voltage[0])), None
        each = references(ac.aftermath, remedied, actions)
        if (
            actions
            and ac.as_edits
            and (other := ac.as_edits.after(actions)).solution
            and other.is_stable
            and other.solution.lost_load[0] <= solution.lost_load[0]
        ):
            more = limits.beyond(other.solution.sizes()[0], abs(other.solution.voltage[0]))
            beyond, twin = (np.maximum(beyond[0], more[0]), np.maximum(beyond[1], more[1])), other
            theirs = references(ac.as_edits, other, actions)
            each = tuple(max(pair, key=lambda one: one.output) for pair in zip(each, theirs, strict=False))
        usual = {reference.generators: reference.output for reference in ac.usual}
        at_references = tuple(replace(one, maximum=max(one.maximum, usual.get(one.generators, 0))) for one in each)
        check = AcCheck(remedied, *beyond, at_references, twin)
        if solution.lost_load[0] > ac.lost_load + 1e-3:
            return replace(check, has_dark_island=True)
        if ac.further is None:
            return check
        meshed = self.grid.network.in_service.link_rows[~topology(self.grid).bridge]
        links, limits = grid.network.in_service.link_rows.searchsorted(meshed), ac.further.on(grid, self._split)
        excess, overloaded = dict.fromkeys(links.tolist(), np.inf), dict[int, float]()
        for some in remedied.without_each(links):
            overloads, violations = limits.beyond(some.sizes(), np.abs(some.voltage))
            totals = overloads.sum(axis=1) + VOLTAGE_WORTH * self.goal.unit * violations.sum(axis=1)
            totals[some.lost_load > ac.lost_load + 1e-3] = np.inf
            excess.update(zip(some.cases.tolist(), totals.tolist(), strict=True))
            overloaded.update(zip(some.cases.tolist(), overloads.sum(axis=1).tolist(), strict=True))
        further, pursued = ({link: total for link, total in each.items() if total} for each in (excess, overloaded))
        return replace(check, further=further, pursued=further if self._thorough else pursued)

    def rows(self, trial: Trial) -> tuple[list[Rows], list[Rows], Ints]:
        """Linearise at a trial: the case itself, and the further outages.

        Also give the levers that have no effect there, and should stay where they are.
        """
        in_dc, ac = DcRows(trial.goal, self.levers, trial.flow), self.problem.ac
        if ac is None or trial.ac is None or trial.is_unsolved:
            return [in_dc], [], np.zeros(0, np.intp)
        remedied, further = trial.ac.remedied, trial.ac.pursued
        aims = ac.aims.on(remedied.grid, self._split)
        strict = ac.limits.on(remedied.grid, self._split).with_margin()
        is_over, is_outside = trial.ac.overloads > 0, trial.ac.violations > 0
        aims = AcLimits(
            np.where(is_over, strict.most, aims.most),
            *np.where(is_outside, [strict.low, strict.high], [aims.low, aims.high]),
        )
        rows: list[Rows] = [in_dc, main := AcRows(remedied, self.levers, aims, in_dc)]
        rows += [AcRows(trial.ac.twin, self.levers, aims, in_dc)] if trial.ac.twin else []
        later: list[Rows] = []
        if ac.further is not None:
            worst = sorted((link for link in further if further[link] < np.inf), key=lambda link: -further[link])
            self._further_watched |= dict.fromkeys(worst[:_FURTHER_AT_ONCE])
            aims = ac.further.on(remedied.grid, self._split).with_margin()
            if not self._thorough:  # voltages that are far too low would still end in a collapse
                aims = replace(aims, low=aims.low - 0.1, high=aims.high + 0.1)
            cases = (remedied.without(link) for link in list(self._further_watched)[-4 * _FURTHER_AT_ONCE :])
            later += [AcRows(case, self.levers, aims, in_dc, at_once=4) for case in cases if case.is_stable]
        return rows, later, main.stuck

    @cached_property
    def eased(self) -> Trial | None:
        """A trial with less power near the outage, which is no plan but has an AC solution to start from."""
        return next((trial for trial in map(self.trial, self.easings()) if not trial.is_unsolved), None)

    def easings(self) -> Iterator[Floats]:
        return (self._eased(*easing) for easing in _EASINGS)

    def _eased(self, reach: int, of_load: float, of_generation: float, of_shunts: float) -> Floats:
        """Lower the loads and the generators near the outage. The other generators keep each island in balance."""
        grid, outage, levers = self.problem.grid, self.problem.contingency, self.levers
        is_near, ends = np.zeros(len(grid.nodes), dtype=bool), np.array([grid.links.start, grid.links.end])
        is_near[ends[:, list(outage.links)]] = is_near[grid.generators.node[outage.generators]] = True
        is_near[[node for item in outage.equipment for node in equipment_nodes(grid, item)]] = True
        for _ in range(min(reach, len(grid.nodes))):
            is_near[ends[:, is_near[ends].any(axis=0)]] = True
        near = np.isin(self.grid.network.in_service.node_rows, grid.network.in_service.node_rows[is_near])
        is_unit, is_load = levers.sort == Sort.GENERATOR, levers.sort == Sort.LOAD
        at = levers.place * (is_unit | is_load | (is_shunt := levers.sort == Sort.SHUNT))
        output, island = np.maximum(levers.present, 0) * is_unit, topology(self.grid).island[at]
        x = near[at] * (of_load * levers.high * is_load - of_generation * output)
        weights = output * np.where(near[at], 1e-6, 1)
        x -= sums(island, x)[island] * weights / np.maximum(sums(island, weights), 1e-300)[island]
        return levers.on_steps(x - of_shunts * near[at] * is_shunt * levers.present)
