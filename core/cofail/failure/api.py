"""`cofail.fail`: the naive answer beside the exact one."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from cofail.arrays import Floats, frozen, ranked
from cofail.errors import SingularError
from cofail.failure.ac import AcDetails, AcFlow, ac_flow
from cofail.failure.coupling import Coupling, coupling
from cofail.failure.effects import Effects, gain, link_effects, peak
from cofail.model.contingency import Contingency, find_contingency
from cofail.model.grid import Grid, per_grid, preset, require_grid
from cofail.model.words import AC_POWER
from cofail.powerflow.ac.notes import NO_Q_LIMITS
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages, State, dispatch_after, naive_flows
from cofail.result import Result, details
from cofail.security.ratings import with_nothing_failed
from cofail.security.rules import Thresholds
from cofail.security.settings import Settings


@dataclass(frozen=True)
class Peaks:
    """The highest loading of a monitored link, or the highest |flow| where nothing is rated."""

    base: float
    naive: float
    exact: float


@dataclass(frozen=True)
class Island:
    nodes: tuple[str, ...]
    load: float
    """Before rebalancing, as is `generation`."""
    generation: float
    lost_load: float
    lost_generation: float


@dataclass(frozen=True, eq=False)
class FailureDetails:
    contingency: Contingency
    state: State
    single_states: tuple[State, ...]
    sizes: dict[str, Floats]
    """For each effect, its size on each link."""
    restored_peaks: tuple[float, ...]
    """The meshed peak with each member in turn back in service."""
    is_ac: bool = False
    """Whether `in_ac` made the result, so that its flows are in MVA."""

    @property
    def links(self) -> tuple[int, ...]:
        """The positions of the links that are out, those at a failed bus included."""
        return self.contingency.links


@dataclass(frozen=True, eq=False, repr=False)
class Failure(Result[FailureDetails]):
    """The result of `cofail.fail`. Flows are in the order of `grid.link_ids`, and a failed link carries 0.

    Attributes
    ----------
    grid : Grid
        The grid, with the settings applied.
    failed : tuple of str
    base, naive, exact : ndarray
        The flows before the failure, the sum of the single outages, and the true flows after the failure.
    singles : ndarray
        A row for each failed element, with the flows when that element alone fails. Where negative strengths leave
        that single outage with no solution, its row and the naive sum are NaN.
    potentials, base_potentials : ndarray
        After and before the failure, in the order of `grid.node_ids`. One node of each island is at 0.
    dipoles, naive_dipoles : ndarray or None
        The dipole strength of each failed link, failed together and alone. They are None if the grid splits, or if
        an ideal tie, a generator or a bus failed.
    n_islands : int
    islands : tuple of Island
        The largest first.
    lost_load, lost_generation : float
    peak : Peaks
        The highest loading, as `base`, `naive` and `exact`.
    pair : Coupling or None
        ξ, Λ and the prefactor, for two links that leave the grid whole.
    effects : Effects
        Which links show a hidden overload, a sign inversion and so on.
    ac : AcFlow or None
        The AC solution, where it was asked for. All other attributes are those of the DC model.

    Examples
    --------
    >>> result = cofail.fail(cofail.load("amplification"), ["4-7", "5-8"])
    >>> round(result.peak.naive, 2), round(result.peak.exact, 2)
    (0.77, 1.11)
    >>> "6-9" in result.effects.hidden_overload
    True
    """

    grid: Grid
    failed: tuple[str, ...]
    base: Floats
    singles: Floats
    naive: Floats
    exact: Floats
    potentials: Floats
    base_potentials: Floats
    dipoles: Floats | None
    naive_dipoles: Floats | None
    n_islands: int
    lost_load: float
    lost_generation: float
    peak: Peaks
    pair: Coupling | None
    effects: Effects
    _details: FailureDetails
    ac: AcFlow | None = None

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        state, dispatch = self._details.state, dispatch_after(self.grid, self._details.contingency)
        island, balance = state.island, state.balance
        members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
        found = (
            Island(
                nodes=tuple(self.grid.node_ids[node] for node in nodes.tolist()),
                load=float(dispatch.demand[nodes].sum()),
                generation=float(dispatch.supply[nodes].sum()),
                lost_load=float(balance.lost_load[k]) if balance else 0.0,
                lost_generation=float(balance.lost_generation[k]) if balance else 0.0,
            )
            for k, nodes in enumerate(members)
            if nodes[0] not in state.dead_nodes
        )
        return tuple(sorted(found, key=lambda item: -len(item.nodes)))

    def __repr__(self) -> str:
        return f"<Failure of {list(self.failed)} in {self.grid.name}: {self.peak}>"


def fail(grid: Grid, links: Iterable[str], *, ac: bool = False, q_limits: bool = True, **settings: Any) -> Failure:
    """Fail some elements together, and compare the exact flows with the sum of the single outages.

    Parameters
    ----------
    grid : Grid
    links : iterable of str
        What fails. A link is named by its id, by `FROM-TO[/n]` in either direction, or by `@ROW`.
        A generator is `gen:ID`, and a bus is `bus:NODE`.
    ac : bool
        Also solve the AC power flow. The result's `ac` holds it.
    q_limits : bool
        Whether the generators keep to their reactive limits in AC.
    **settings
        The settings of `cofail.screen`.

    Returns
    -------
    Failure

    Examples
    --------
    >>> result = cofail.fail(cofail.load("case39"), ["5-6", "6-7"])
    >>> line = result.grid.link_ids.index("4-14")
    >>> round(result.naive[line]), round(result.exact[line])
    (-434, -1065)
    """
    chosen = Settings.of(settings)
    studied = chosen.apply(require_grid(grid))
    contingency = find_contingency(studied, links)
    result = failure_of(studied if contingency else with_nothing_failed(studied), contingency)
    result = reported(result, chosen.thresholds)
    return with_ac(result, q_limits) if ac else result


def failure_of(grid: Grid, contingency: Contingency) -> Failure:
    base, failed = base_case(grid), contingency.links
    outages = Outages(grid, failed)
    state = outages.after(contingency)
    alone = tuple(map(outages.after_or_nan, contingency.alone()))
    singles = np.array([single.flow for single in alone]).reshape(len(alone), len(grid.links))
    naive = naive_flows(base.flow, singles, failed)
    sizes = link_effects(grid, np.array(failed, dtype=np.intp), base.flow, singles, naive, state.flow)

    restored = _restored_peaks(outages, contingency, alone) if failed and state.balance is None else ()
    together = peak(grid, state.flow, meshed=True)
    braess_gain = gain(together, min(restored)) if len(restored) > 1 else 0.0
    effects = Effects(
        braess=braess_gain > 0,
        braess_gain=braess_gain,
        naive_braess=len(restored) > 1 and not np.isnan(singles).any() and _naive_braess(grid, contingency, singles),
        relief=bool(restored) and gain(together, restored[-1]) > 0,
        **_ranked_ids(grid, sizes),
    )
    only_links = all(member.is_link for member in contingency.members)
    dipoles = [single.dipoles[0] for single in alone if single.dipoles is not None] if only_links else []
    return Failure(
        grid=grid,
        failed=contingency.failed,
        base=base.flow,
        singles=frozen(singles),
        naive=frozen(naive),
        exact=frozen(state.flow),
        potentials=frozen(state.potential),
        base_potentials=base.potential,
        dipoles=state.dipoles,
        naive_dipoles=np.array(dipoles) if len(dipoles) == len(alone) else None,
        n_islands=state.n_islands,
        lost_load=state.lost_load,
        lost_generation=state.lost_generation,
        peak=Peaks(peak(grid, base.flow), peak(grid, naive), peak(grid, state.flow)),
        pair=coupling(grid, failed[0], failed[1], outages.flows) if only_links and len(failed) == 2 else None,
        effects=effects,
        _details=FailureDetails(contingency, state, alone, sizes, restored),
    )


def with_ac(result: Failure, q_limits: bool) -> Failure:
    return replace(result, ac=ac_flow(result.grid, details(result).contingency, q_limits))


def in_ac(result: Failure) -> Failure:
    """Put the AC flows, in MVA, in the place of the DC flows, so that whatever shows a failure can show them.

    The result must have a converged AC solution. Braess's paradox is claimed in DC only.
    """
    assert result.ac
    grid, ac, links = result.grid, details(result.ac), np.array(details(result).links, dtype=np.intp)
    sizes = link_effects(grid, links, ac.base, ac.singles, ac.naive, ac.exact)
    effects = Effects(braess=False, braess_gain=0.0, naive_braess=False, relief=False, **_ranked_ids(grid, sizes))
    return replace(
        result,
        grid=_in_mva(grid, ac),
        base=ac.base,
        singles=ac.singles,
        naive=ac.naive,
        exact=ac.exact,
        peak=Peaks(*(peak(grid, flow) for flow in (ac.base, ac.naive, ac.exact))),
        effects=effects,
        _details=replace(details(result), sizes=sizes, restored_peaks=(), is_ac=True),
    )


def _in_mva(grid: Grid, ac: AcDetails) -> Grid:
    """Give the grid that AC flows are shown on. Its base case has the AC flows, so nothing may be solved on it."""
    if ac.q_limits not in (known := _grids_in_mva(grid)):
        notes = grid.notes if ac.q_limits else (*grid.notes, NO_Q_LIMITS)
        shown = replace(grid, words=AC_POWER, notes=notes)
        preset(base_case, shown, replace(base_case(grid), flow=frozen(ac.base)))
        known[ac.q_limits] = shown
    return known[ac.q_limits]


@per_grid
def _grids_in_mva(_: Grid) -> dict[bool, Grid]:
    return {}


def _ranked_ids(grid: Grid, sizes: dict[str, Floats]) -> dict[str, Any]:
    ids = grid.link_ids
    return {name: tuple([ids[link] for link in ranked(size).tolist()]) for name, size in sizes.items()}


def pair_terms(result: Failure) -> dict[tuple[int, int], Floats]:
    """For three or more members: what each two of them add to the sum of their single outages.

    The exact flow, less the naive sum and all of these, is what only three or more members cause together.
    A pair that has no solution is left out.
    """
    members, terms = details(result).contingency.members, {}
    ac = details(result.ac) if result.ac and details(result).is_ac else None
    outages = None if ac else Outages(result.grid, details(result).links)
    for a, b in combinations(range(len(members)), 2):
        pair = Contingency((members[a], members[b]))
        if ac and (found := ac_flow(ac.grid, pair, ac.q_limits)).converged:
            terms[a, b] = details(found).exact - details(found).naive
        elif outages:
            with suppress(SingularError):
                terms[a, b] = outages.after(pair).flow - equations.naive_sum(result.base, result.singles[[a, b]])
    return terms


def reported(result: Failure, thresholds: Thresholds) -> Failure:
    """Drop the hidden overloads that fall short of a study's thresholds."""
    if thresholds.min_loading <= 1 and not thresholds.min_increase:
        return result
    sizes = details(result).sizes
    prior = np.abs([result.base, *result.singles]).max(axis=0) / result.grid.limits
    hidden = sizes["hidden_overload"] * thresholds.significant(sizes["hidden_overload"], prior)
    return replace(result, _details=replace(details(result), sizes={**sizes, "hidden_overload": hidden}))


def _restored_peaks(outages: Outages, contingency: Contingency, alone: Sequence[State]) -> tuple[float, ...]:
    """Find the meshed peak with each member in turn back in service. Give none if one of those states is singular."""
    if len(contingency) == 2:
        states: Iterable[State] = reversed(alone)
    else:
        states = (outages.after(contingency.without(k)) for k in range(len(contingency)))
    try:
        peaks = tuple(peak(outages.grid, state.flow, meshed=True) for state in states)
    except SingularError:
        return ()
    return () if np.isnan(peaks).any() else peaks


def _naive_braess(grid: Grid, contingency: Contingency, singles: Floats) -> bool:
    base = base_case(grid).flow
    total = equations.naive_sum(base, singles)

    def naive_peak(flow: Floats, out: Contingency) -> float:
        flow[list(out.links)] = 0
        return peak(grid, flow, meshed=True)

    together = naive_peak(total.copy(), contingency)
    return all(
        gain(together, naive_peak(total - single + base, contingency.without(k))) > 0
        for k, single in enumerate(singles)
    )
