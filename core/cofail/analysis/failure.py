"""`cofail.fail`: the naive answer beside the exact one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cofail.analysis.coupling import Coupling, coupling
from cofail.analysis.effects import Effects, gain, link_effects, peak, ranked
from cofail.arrays import Floats, frozen
from cofail.errors import SingularError
from cofail.model.grid import Grid, require_grid
from cofail.model.names import find_links
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages, State
from cofail.result import Result, details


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
    links: tuple[int, ...]
    """The positions of the failed links."""
    state: State
    single_states: tuple[State, ...]
    sizes: dict[str, Floats]
    """For each effect, its size on each link."""
    restored_peaks: tuple[float, ...]
    """The meshed peak with each member in turn back in service."""


@dataclass(frozen=True, eq=False, repr=False)
class Failure(Result[FailureDetails]):
    """Flows are in the order of `grid.link_ids`, and a failed link carries 0 in every view of its failure."""

    grid: Grid
    failed: tuple[str, ...]
    base: Floats
    singles: Floats
    """A row for each failed link: the flows with that link alone failed."""
    naive: Floats
    """base + Σ (single − base)."""
    exact: Floats
    potentials: Floats
    """After the failure, in the order of `grid.node_ids`, and 0 at one node of each island."""
    base_potentials: Floats
    dipoles: Floats | None
    """The dipole strength of each failed link. None if the grid is cut or an ideal tie failed."""
    naive_dipoles: Floats | None
    n_islands: int
    lost_load: float
    lost_generation: float
    peak: Peaks
    pair: Coupling | None
    """For two links that leave the grid whole."""
    effects: Effects
    _details: FailureDetails

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        """The largest first."""
        island, balance, dispatch = (
            self._details.state.island,
            self._details.state.balance,
            base_case(self.grid).dispatch,
        )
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
        )
        return tuple(sorted(found, key=lambda item: -len(item.nodes)))

    def __repr__(self) -> str:
        return f"<Failure of {list(self.failed)} in {self.grid.name}: {self.peak}>"


def fail(grid: Grid, links: Iterable[str]) -> Failure:
    """Fail these links together. Each is an id, `FROM-TO[/n]` in either direction, or `@ROW`."""
    failed = find_links(require_grid(grid), links)
    base, rows = base_case(grid), np.array(failed, dtype=np.intp)
    outages = Outages(grid, failed)
    state = outages.state(failed)
    alone = tuple(outages.state([link]) for link in failed)
    singles = np.array([single.flow for single in alone]).reshape(len(failed), len(grid.links))
    naive = base.flow + (singles - base.flow).sum(axis=0)
    naive[rows] = 0
    sizes = link_effects(grid, rows, singles, naive, state.flow)

    restored = _restored_peaks(outages, failed, alone) if failed and state.balance is None else ()
    together = peak(grid, state.flow, meshed=True)
    braess_gain = gain(together, min(restored)) if len(restored) > 1 else 0.0
    ids = grid.link_ids
    effects = Effects(
        braess=braess_gain > 0,
        braess_gain=braess_gain,
        naive_braess=len(restored) > 1 and _naive_braess(grid, failed, singles),
        relief=bool(restored) and gain(together, restored[-1]) > 0,
        **{name: tuple([ids[link] for link in ranked(size).tolist()]) for name, size in sizes.items()},
    )
    dipoles = [single.dipoles[0] for single in alone if single.dipoles is not None]
    return Failure(
        grid=grid,
        failed=tuple(ids[link] for link in failed),
        base=base.flow,
        singles=frozen(singles),
        naive=frozen(naive),
        exact=frozen(state.flow),
        potentials=frozen(state.potential),
        base_potentials=base.potential,
        dipoles=state.dipoles,
        naive_dipoles=np.array(dipoles) if len(dipoles) == len(failed) else None,
        n_islands=state.n_islands,
        lost_load=state.lost_load,
        lost_generation=state.lost_generation,
        peak=Peaks(peak(grid, base.flow), peak(grid, naive), peak(grid, state.flow)),
        pair=coupling(grid, failed[0], failed[1], outages.flows) if len(failed) == 2 else None,
        effects=effects,
        _details=FailureDetails(failed, state, alone, sizes, restored),
    )


def reported(result: Failure, min_loading: float, min_increase: float) -> Failure:
    """Without the hidden overloads that a study does not report: those below this loading, or this rise in it."""
    if min_loading <= 1 and not min_increase:
        return result
    loading = details(result).sizes["hidden_overload"]
    before = np.abs([result.base, *result.singles]).max(axis=0) / result.grid.limits
    passed = (loading >= min_loading) & ((loading - before >= min_increase) | (min_increase == 0))
    return replace(
        result, _details=replace(details(result), sizes={**details(result).sizes, "hidden_overload": loading * passed})
    )


def _restored_peaks(outages: Outages, failed: tuple[int, ...], alone: Sequence[State]) -> tuple[float, ...]:
    """The meshed peak with each link in turn back in service; none if one of those states is singular."""
    if len(failed) == 2:
        states: Iterable[State] = reversed(alone)
    else:
        states = (outages.state(failed[:k] + failed[k + 1 :]) for k in range(len(failed)))
    try:
        return tuple(peak(outages.grid, state.flow, meshed=True) for state in states)
    except SingularError:
        return ()


def _naive_braess(grid: Grid, failed: tuple[int, ...], singles: Floats) -> bool:
    base = base_case(grid).flow
    total = base + (singles - base).sum(axis=0)

    def naive_peak(flow: Floats, out: tuple[int, ...]) -> float:
        flow[list(out)] = 0
        return peak(grid, flow, meshed=True)

    together = naive_peak(total.copy(), failed)
    return all(
        gain(together, naive_peak(total - singles[k] + base, failed[:k] + failed[k + 1 :])) > 0
        for k in range(len(failed))
    )
