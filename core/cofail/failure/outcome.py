"""One contingency in one model: its state, beside the base case, each member alone, and the naive sum of those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from cofail.arrays import Floats, Ints, ranked, sums
from cofail.failure.effects import gain, link_effects, peak
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.dc.outage import Outages
from cofail.powerflow.dc.remainder import remainder_after
from cofail.powerflow.rebalancing import rebalance
from cofail.powerflow.state import Model, State
from cofail.security.rules import Judgement, Thresholds, judge_state
from cofail.security.voltages import drop_limits, voltage_limits


@dataclass(frozen=True)
class Island:
    nodes: tuple[str, ...]
    load: float
    """Before rebalancing, as is `generation`."""
    generation: float
    lost_load: float
    lost_generation: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """Sentences, maps, tables and the waterfall all show this, whichever model made it."""

    model: Model
    contingency: Contingency
    singles: Sequence[State]
    """Each member alone. A later state, such as a round of a cascade, has none."""
    naive: State
    exact: State
    thresholds: Thresholds = field(default_factory=Thresholds)
    restored_peaks: tuple[float, ...] = ()
    """The meshed peak with each member in turn back in service. Braess's paradox is claimed only where these are."""
    beside: Outcome | None = None
    """The same contingency in the DC model, where this outcome is from another model."""

    @property
    def grid(self) -> Grid:
        return self.model.grid

    @property
    def base(self) -> State:
        return self.model.base

    @property
    def failed(self) -> tuple[str, ...]:
        return self.contingency.failed

    @property
    def links(self) -> tuple[int, ...]:
        """The positions of the links that are out, those at a failed bus included."""
        return self.contingency.links

    @property
    def solved(self) -> Outcome:
        """This outcome, or the one beside it if this one has no solution."""
        return self.beside if self.beside and not self.exact.converged else self

    @property
    def is_split(self) -> bool:
        """Whether there are more islands than in the base case. A failed generator is rebalanced with no split."""
        return self.exact.n_islands > self.base.n_islands

    @cached_property
    def single_flows(self) -> Floats:
        return np.array([single.flow for single in self.singles]).reshape(len(self.singles), len(self.grid.links))

    @cached_property
    def unsolved_alone(self) -> list[int]:
        """The members whose single outage has no solution. If there is one, there is no naive sum."""
        return [k for k, single in enumerate(self.singles) if not single.converged]

    @cached_property
    def sizes(self) -> dict[str, Floats]:
        """For each effect, its size on each link."""
        failed = np.array(self.links, dtype=np.intp)
        return link_effects(self.grid, failed, self.base.flow, self.single_flows, self.naive.flow, self.exact.flow)

    @cached_property
    def braess_gain(self) -> float:
        if len(self.restored_peaks) < 2:
            return 0.0
        return gain(peak(self.grid, self.exact.flow, meshed=True), min(self.restored_peaks))

    @cached_property
    def naive_braess(self) -> bool:
        """Whether the naive sum predicts Braess's paradox."""
        if len(self.restored_peaks) < 2 or self.unsolved_alone:
            return False
        together, total = peak(self.grid, self.naive.flow, meshed=True), self.model.superpose(self.singles).flow
        for k, single in enumerate(self.singles):
            restored = total - single.flow + self.base.flow
            restored[list(self.contingency.without(k).links)] = 0
            if not gain(together, peak(self.grid, restored, meshed=True)):
                return False
        return True

    @cached_property
    def since_base(self) -> Judgement:
        """The findings against the base case alone. What one member causes by itself is new here."""
        return self._judged([self.base])

    @cached_property
    def findings(self) -> Judgement:
        """The findings as a screen has them: against the base case and each member alone."""
        return self._judged([self.base, *self.singles]) if len(self.singles) > 1 else self.since_base

    def _judged(self, before: Sequence[State]) -> Judgement:
        """One failure shows every overload, so the thresholds that hide small overloads do not apply."""
        return judge_state(self.grid, self.exact, before, Thresholds(worsened_by=self.thresholds.worsened_by))

    @cached_property
    def violation(self) -> Floats:
        """By node: how far the voltage is above its range, or (as a negative number) below it or its largest drop."""
        vm, base_vm = self.exact.vm, self.base.vm
        if vm is None or base_vm is None:
            return np.zeros(len(self.grid.nodes))
        beyond = voltage_limits(self.grid).violation(vm)
        return np.where(beyond != 0, beyond, drop_limits(self.grid, base_vm).violation(vm))

    @property
    def unsupplied(self) -> Ints:
        """The buses that have not failed, and whose voltage nothing is left to hold."""
        if self.exact.vm is None:
            return np.zeros(0, np.intp)
        return np.setdiff1d(np.flatnonzero((self.exact.vm == 0) & ~self.grid.nodes.internal), self.contingency.nodes)

    @cached_property
    def failed_power(self) -> tuple[float, float]:
        """The load and the generation of the failed loads, buses and generators themselves."""
        remainder = remainder_after(self.grid, self.contingency)
        return remainder.failed_load, remainder.failed_generation

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        """The largest first. An island with nothing to hold its voltage loses everything."""
        island, dispatch = self.exact.island, remainder_after(self.grid, self.contingency).dispatch
        load, generation = sums(island, dispatch.demand), sums(island, dispatch.supply)
        lost_load, lost_generation = np.zeros((2, len(load)))
        if self.is_split or self.contingency.changes_power:
            balance, is_dark = rebalance(dispatch, island), np.isin(np.arange(len(load)), island[self.unsupplied])
            lost_load = np.where(is_dark, load, balance.lost_load)
            lost_generation = np.where(is_dark, generation, balance.lost_generation)
        size = np.bincount(island)
        members = np.split(np.argsort(island, kind="stable"), np.cumsum(size)[:-1])
        return tuple(
            Island(
                tuple(self.grid.node_ids[node] for node in members[k].tolist()),
                *(float(part[k]) for part in (load, generation, lost_load, lost_generation)),
            )
            for k in ranked(size.astype(float)).tolist()
            if members[k][0] not in self.exact.failed_nodes
        )

    def pair_terms(self) -> dict[tuple[int, int], Floats]:
        """For three or more members: what each two of them add to the sum of their single outages.

        The exact flow, less the naive sum and all of these, is what only three or more members cause together.
        A pair that has no solution is left out.
        """
        members, pairs = self.contingency.members, list(combinations(range(len(self.singles)), 2))
        states = self.model.solve_each([Contingency((members[a], members[b])) for a, b in pairs])
        return {
            (a, b): state.flow - self.model.superpose([self.singles[a], self.singles[b]]).flow
            for (a, b), state in zip(pairs, states, strict=True)
            if state.converged
        }


def model_of(grid: Grid, ac: bool, q_limits: bool = True) -> Model:
    if not ac:
        return Outages(grid)
    from cofail.powerflow.ac.model import AcModel  # so that a command in DC starts sooner

    return AcModel(grid, q_limits)


def dc_outcome(grid: Grid, contingency: Contingency, thresholds: Thresholds | None = None) -> Outcome:
    """Raises `SingularError` if the contingency has no solution."""
    model = Outages(grid, contingency.links)
    exact, singles = model.after(contingency), model.solve_each(contingency.alone())
    peaks: tuple[float, ...] = ()
    if contingency.links and exact.balance is None and not contingency.closed:
        fewer = [contingency.without(k) for k in range(len(contingency))]
        restored = singles[::-1] if len(contingency) == 2 else model.solve_each(fewer)
        if all(state.converged for state in restored):
            peaks = tuple(peak(grid, state.flow, meshed=True) for state in restored)
    naive = _naive_sum(model, contingency, singles, exact)
    return Outcome(model, contingency, singles, naive, exact, thresholds or Thresholds(), peaks)


def ac_outcome(dc: Outcome, q_limits: bool) -> Outcome:
    """Solve the same contingency in AC. Having no solution is a finding there, and no error."""
    model, contingency = model_of(dc.grid, True, q_limits), dc.contingency
    alone = contingency.alone()
    states = model.solve_each([*alone, contingency] if len(alone) > 1 else alone)
    singles, exact = states[: len(alone)], states[-1] if states else model.base
    naive = _naive_sum(model, contingency, singles, exact)
    return Outcome(model, contingency, singles, naive, exact, dc.thresholds, beside=dc)


def _naive_sum(model: Model, contingency: Contingency, singles: Sequence[State], exact: State) -> State:
    """A failed link carries 0, and a bus with no supply is at 0, as in the exact state."""
    naive = model.superpose(singles)
    naive.flow[list(contingency.links)] = 0
    return naive if naive.vm is None or exact.vm is None else replace(naive, vm=np.where(exact.vm > 0, naive.vm, 0))
