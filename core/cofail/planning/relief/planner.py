"""Find the best plan of each kind, from the cheapest actions to the dearest."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cofail.arrays import Bools, Floats, ranked
from cofail.errors import CofailError
from cofail.model.action import FAMILIES, Action, SwitchOff, families_of
from cofail.model.grid import OVERLOADED
from cofail.planning.relief.exposure import harm
from cofail.planning.relief.levers import Sort
from cofail.planning.relief.optimiser import Freedom, optimised, with_shutdowns
from cofail.planning.relief.plans import Plan, plan_of
from cofail.planning.relief.programme import SolverError
from cofail.planning.relief.splits import best_closings, best_splits
from cofail.planning.relief.switching import Switching
from cofail.planning.relief.way import Problem, Trial, Way
from cofail.topology.structure import topology

_TRIED = 6
"""So many of the best openings, closings and splits are solved, until one holds."""

_HOPEFUL = 1.02
"""Apart from the best, none is solved whose loading in DC is estimated above this."""

_CONTROLS = ("shift", "hvdc", "voltage")


class Planner:
    def __init__(self, problem: Problem, families: Sequence[str], max_units: int) -> None:
        self._problem, self._families, self._max_units = problem, families, max_units
        self.way = Way(problem)
        self.before = self.way.untouched
        self.has_solver_failed = False
        self.promising: Sequence[tuple[int, ...]] = ()
        """Openings that are known to clear the overloads in DC. They are tried after the planner's own."""
        self._trials: list[Trial] = []
        self._plans: dict[Trial, Plan] = {}

    def search(self, progress: Callable[[float, str], object]) -> Iterator[None]:
        """Stop each time that a further plan has been found."""
        stages = {
            "switching": self._switching,
            "splitting a bus": self._splitting,
            "controls": self._controls,
            "switching and controls": self._switching_and_controls,
            "a few generators": self._generators,
            "switching and generators": self._combined,
            "load shedding": self._shedding,
            "shutting generators down": self._shutting_down,
        }
        stages = ({} if self.before.is_sound else stages) | {"voltages after a further outage": self._further_voltages}
        for k, (name, stage) in enumerate(stages.items()):
            progress(k / len(stages), f"Plans: {name}")
            if (trial := stage()) and self._is_useful(trial):
                uses = families_of(trial.actions)
                self._trials = [
                    old
                    for old in self._trials
                    if (old.is_sound and old.holds is not False) or families_of(old.actions) != uses
                ]
                self._trials.append(trial)
                if trial.is_sound:  # nobody sheds load for a plan that falls short, beside one that does not
                    self._trials = [
                        old for old in self._trials if old.is_sound or "shed" not in families_of(old.actions)
                    ]
                yield

    @property
    def best(self) -> Trial | None:
        return min(self._trials, key=self._rank, default=None)

    def plans(self) -> list[Plan]:
        """Give the plans so far, the most practical first."""
        for trial in self._trials:
            if trial not in self._plans:
                self._plans[trial] = plan_of(trial, self._exposed(trial) if trial.is_sound or trial.holds else ())
        return [self._plans[trial] for trial in sorted(self._trials, key=self._rank)]

    @property
    def is_solved(self) -> bool:
        return any(trial.is_sound for trial in self._trials)

    def _switching(self) -> Trial | None:
        """A further outage is harder to survive with fewer links, so a secure plan switches nothing off."""
        if "switch" not in self._families:
            return None
        problem, damaged = self._problem, self._problem.damaged
        choices: list[tuple[Action, ...]] = [(on,) for on in best_closings(problem.grid, damaged, self._weights, 3)]
        if problem.further_limits is None and self._is_overloaded:
            openings = Switching(damaged, self._weights, 0, self.way.goal.mesh).best(_TRIED, seeds=_TRIED)
            openings.sort(key=lambda opening: (max(opening.peak, 1), len(opening.links)))
            hopeful = [opening.links for k, opening in enumerate(openings) if opening.peak < _HOPEFUL or not k]
            for links in dict.fromkeys([*hopeful, *self.promising[:2]]):
                choices.append(tuple(SwitchOff(damaged.link_ids[link]) for link in links))
        return min(self._tried(choices), key=self._rank, default=None)

    def _splitting(self) -> Trial | None:
        if "split" not in self._families or not self._is_overloaded:
            return None
        splits = best_splits(self._problem.damaged, self._weights, _TRIED)
        trials = self._tried([(split.action,) for k, split in enumerate(splits) if split.peak < _HOPEFUL or not k])
        return next((trial for trial in trials if trial.is_sound), trials[0] if trials else None)

    def _tried(self, choices: Sequence[tuple[Action, ...]]) -> list[Trial]:
        """A secure plan leaves no more radial links than there were, since their outage would escape its check."""
        trials: list[Trial] = []
        for actions in choices:
            with suppress(CofailError):  # the equations of that grid are singular
                way = Way(self._problem, actions)
                is_fair = topology(way.grid).bridge.sum() <= topology(self.way.grid).bridge.sum()
                if self._problem.further_limits is None or (is_fair and self._eases_in_dc(way)):
                    trials.append(way.untouched)
            if trials and trials[-1].is_sound:
                break
        return trials

    def _eases_in_dc(self, way: Way) -> bool:
        loading = way.goal.loadings(way.goal.flow(np.zeros(len(way.grid.nodes))))
        return bool(loading.max() <= max(self.before.loading.max() - 0.01, OVERLOADED))

    @cached_property
    def _weights(self) -> Floats:
        """Turn DC flows into loadings. Where AC has a solution, each limit is lowered by what AC adds to the flow."""
        before, limits = self.before, self.way.goal.limits
        if before.ac and (solution := before.ac.remedied.solution):
            rows = before.ac.remedied.grid.network.in_service.link_rows.searchsorted(self._rows(self.way))
            assert self._problem.ac
            room = self._problem.ac.limits.most[self._rows(self.way)] - solution.sizes()[0, rows]
            limits = np.clip(np.abs(before.flow) + room, 0.2 * limits, limits)
        return ~topology(self.way.grid).bridge / limits

    @property
    def _is_overloaded(self) -> bool:
        return bool((np.abs(self.before.flow) * self._weights > OVERLOADED).any())

    def _controls(self) -> Trial | None:
        """Where a wider search follows, only a plan that is enough is wanted. No voltage control clears DC flows."""
        if "generators" not in self._families:
            return self._optimised(self.way, _CONTROLS)
        return self._by_controls_alone(self.way)

    def _by_controls_alone(self, way: Way) -> Trial | None:
        can_clear = way.untouched.clears or self._allowed(way, ["shift", "hvdc"]).any()
        return self._optimised(way, _CONTROLS, np.inf) if can_clear else None

    @property
    def _other_ways(self) -> list[Way]:
        """The best switching and the best split."""
        trials = (trial for trial in self._trials if trial.way is not self.way and not trial.is_unsolved)
        return list(dict.fromkeys(trial.way for trial in trials))

    def _switching_and_controls(self) -> Trial | None:
        """Try this only where the switching leaves little to do."""
        ways = (
            ()
            if self.is_solved
            else (way for way in self._other_ways if way.untouched.excess < 0.5 * self.before.excess)
        )
        return next((trial for way in ways if (trial := self._by_controls_alone(way)) and trial.is_sound), None)

    def _generators(self) -> Trial | None:
        return self._optimised(self.way, ["generators"])

    def _combined(self) -> Trial | None:
        """Try the controls with the generators, and both after the best switching and the best split."""
        if any(trial.is_sound and "generators" not in families_of(trial.actions) for trial in self._trials):
            return None
        ways = self._other_ways
        # Voltage set points are moved only where they are needed.
        families = ["shift", "hvdc", "generators", *(() if self.is_solved else ["voltage"])]
        sound, can_shed = (trial for trial in self._trials if trial.is_sound), "shed" in self._families
        ceiling = min((0.9 * trial.way.levers.effort(trial.x) for trial in sound), default=np.inf if can_shed else None)
        # The search that may shed load has the controls and the generators too.
        if (self.is_solved or not can_shed) and self._allowed(self.way, set(families) - {"generators"}).any():
            ways.append(self.way)
        trials = filter(None, (self._optimised(way, families, ceiling) for way in ways))
        return self._if_better(min(trials, key=self._rank, default=None))

    def _shedding(self) -> Trial | None:
        if self.is_solved or "shed" not in self._families:
            return None
        plain = switched = self._optimised(self.way, self._families)
        if self.best and self.best.way is not self.way:
            ceiling = 0.9 * self.way.levers.effort(plain.x) if plain and plain.is_sound else None
            switched = self._optimised(self.best.way, self._families, ceiling)
        return self._if_better(switched if switched and (not plain or self._is_better(switched, plain)) else plain)

    def _shutting_down(self) -> Trial | None:
        """Let the generators go below their minimum, to see which should. Then shut down as few of those as will do."""
        levers, fleet = self.way.levers, self.way.levers.fleet
        if self.is_solved or "generators" not in self._families or not fleet.can_shut_down.any():
            return None
        low, high = (ends[: len(fleet.ids)] for ends in (levers.low, levers.high))
        lowest = np.where(fleet.can_shut_down, np.minimum(low, 0.01 * fleet.lowest - fleet.present), low)
        freedom = self._freedom(self.way, self._families)
        guide = self._unless_failing(optimised, self.way, replace(freedom, bounds=(lowest, high)))
        if not (guide and guide.is_sound):
            return None
        wanted = ranked(np.maximum(low - guide.x[: len(low)] - 1e-6, 0))
        if not len(wanted):
            return guide
        alike = replace(self._freedom(self.way, families_of(guide.actions)), ceiling=np.inf)
        tries = [*((wanted[:n], alike) for n in range(1, len(wanted) + 1)), (wanted, freedom)]
        trials = (self._unless_failing(with_shutdowns, guide, *each) for each in tries)
        return next((trial for trial in trials if trial and trial.is_sound), None)

    def _further_voltages(self) -> Trial | None:
        best = self.best or self.before
        if not (best.is_sound and best.holds is False):
            return None
        trial = self._optimised(Way(self._problem, best.way.actions, thorough=True), self._families, np.inf)
        return trial if trial and trial.is_sound else None

    def _allowed(self, way: Way, families: Collection[str]) -> Bools:
        levers = way.levers
        return levers.of([family for family in families if family in self._families]) & (levers.low < levers.high)

    def _optimised(self, way: Way, families: Sequence[str], ceiling: float | None = None) -> Trial | None:
        if not self._allowed(way, families).any():
            return None
        return self._unless_failing(optimised, way, replace(self._freedom(way, families), ceiling=ceiling))

    def _freedom(self, way: Way, families: Sequence[str]) -> Freedom:
        """A fixed shunt is switched off only against a voltage violation, or where there is no solution."""
        allowed, now = way.levers.of([family for family in families if family in self._families]), way.untouched
        if now.ac and not (now.is_unsolved or now.ac.violations.any() or now.ac.further):
            allowed &= ~way.levers.is_fixed_shunt
        return Freedom(allowed, self._max_units, is_last_hope="shed" not in self._families)

    def _unless_failing(self, search: Callable[..., Trial], *arguments: object) -> Trial | None:
        try:
            trial = search(*arguments)
        except SolverError:
            self.has_solver_failed = True
            return None
        return trial if trial.x.any() else None

    def _is_useful(self, trial: Trial) -> bool:
        """A plan that falls short is listed if it removes a tenth of all violations or of the worst overload."""
        before = self.before
        if trial.is_unsolved:
            return trial.clears and not before.clears
        helps = trial.excess < 0.9 * before.excess or trial.peak - 1 < 0.9 * (before.peak - 1 - 1e-6)
        return trial.is_sound or (helps and trial.peak <= max(before.peak, OVERLOADED))

    def _rank(self, trial: Trial) -> tuple[bool, float, bool, bool, float]:
        """Among plans that do equally well, those that cost no fuel come first, in the order of `FAMILIES`."""
        uses, unit, before = families_of(trial.actions), self._problem.unit, self.before.excess
        left = trial.excess / (before if 0 < before < np.inf else unit)
        effort = float(max(map(list(FAMILIES).index, uses), default=0)) + 0.01 * len(trial.actions)
        if burns := "generators" in uses or "shed" in uses:
            levers = trial.way.levers
            effort = levers.effort(trial.x * (levers.sort >= Sort.GENERATOR)) / unit
            effort += 0.1 * (len(trial.actions) - np.count_nonzero(trial.x[levers.sort >= Sort.GENERATOR]))
        return trial.holds is False, np.ceil(100 * left), "shed" in uses, burns, effort

    def _is_better(self, trial: Trial, than: Trial) -> bool:
        *mine, effort = self._rank(trial)
        *theirs, their_effort = self._rank(than)
        return mine < theirs or (mine == theirs and effort < 0.9 * their_effort)

    def _if_better(self, trial: Trial | None) -> Trial | None:
        return trial if trial and (self.best is None or self._is_better(trial, self.best)) else None

    def _rows(self, way: Way) -> np.ndarray:
        return way.grid.network.in_service.link_rows

    @cached_property
    def _overloaded(self) -> Bools:
        """By row of the network. A further outage is not to blame for these links, with or without a plan."""
        marks = np.zeros(len(self._problem.limits), dtype=bool)
        marks[self._rows(self.way)] = np.abs(self.before.flow) > OVERLOADED * self.way.grid.limits
        return marks

    @cached_property
    def _harmless(self) -> Bools:
        marks = np.zeros(len(self._problem.limits), dtype=bool)
        marks[self._rows(self.way)] = True
        return marks & (harm(self.way.grid, self.way.goal.mesh, self.before.flow, self._overloaded) == 0)

    def _exposed(self, trial: Trial) -> tuple[str, ...]:
        goal = trial.goal
        worst = np.minimum(harm(goal.grid, goal.mesh, trial.flow, self._overloaded), 1e3) * self._harmless
        return tuple(goal.grid.network.links.ids[row] for row in ranked(worst))
