"""`cofail.fail`: the naive answer beside the exact one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from cofail.arrays import Floats, frozen, ranked
from cofail.failure.ac import AcFlow, ac_flow
from cofail.failure.coupling import Coupling, coupling
from cofail.failure.effects import Effects, gain, peak
from cofail.failure.outcome import Island, Outcome, dc_outcome
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid, require_grid
from cofail.model.names import as_names
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import DcState, Outages
from cofail.result import Result, details
from cofail.security.ratings import with_nothing_failed
from cofail.security.settings import Settings


@dataclass(frozen=True)
class Peaks:
    """The highest loading of a monitored link, or the highest |flow| where nothing is rated."""

    base: float
    naive: float
    exact: float


@dataclass(frozen=True, eq=False, repr=False)
class Failure(Result[Outcome]):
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
    _details: Outcome
    ac: AcFlow | None = None

    @property
    def islands(self) -> tuple[Island, ...]:
        return self._details.islands

    def __repr__(self) -> str:
        return f"<Failure of {list(self.failed)} in {self.grid.name}: {self.peak}>"


def fail(grid: Grid, links: Iterable[str], *, ac: bool = False, q_limits: bool = True, **settings: Any) -> Failure:
    """Fail some elements together, and compare the exact flows with the sum of the single outages.

    Parameters
    ----------
    grid : Grid
    links : iterable of str
        What fails. A link is named by its id, by `FROM-TO[/n]` in either direction, or by `@ROW`.
        A generator is `gen:ID`, and a bus is `bus:NODE`. Other equipment is `load:ID`, `shunt:ID` or `hvdc:ID`.
        `end:LINK@NODE` opens a link at one end only.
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
    links = as_names(links)
    studied = chosen.apply(require_grid(grid), links)
    contingency = find_contingency(studied, links)
    outcome = dc_outcome(studied if contingency else with_nothing_failed(studied), contingency, chosen.thresholds)
    return _failure(outcome, ac_flow(outcome, q_limits) if ac else None)


def _failure(outcome: Outcome, ac: AcFlow | None) -> Failure:
    grid, model, exact, links = outcome.grid, outcome.model, outcome.exact, outcome.links
    assert isinstance(model, Outages)
    assert isinstance(exact, DcState)
    only_links, restored = all(member.is_link for member in outcome.contingency.members), outcome.restored_peaks
    singles = cast("Sequence[DcState]", outcome.singles)
    dipoles = [single.dipoles[0] for single in singles if single.dipoles is not None] if only_links else []
    by_link: dict[str, Any] = {
        name: tuple(grid.link_ids[link] for link in ranked(size).tolist()) for name, size in outcome.sizes.items()
    }
    effects = Effects(
        braess=outcome.braess_gain > 0,
        braess_gain=outcome.braess_gain,
        naive_braess=outcome.naive_braess,
        relief=bool(restored) and gain(peak(grid, exact.flow, meshed=True), restored[-1]) > 0,
        **by_link,
    )
    return Failure(
        grid=grid,
        failed=outcome.failed,
        base=outcome.base.flow,
        singles=frozen(outcome.single_flows),
        naive=frozen(outcome.naive.flow),
        exact=frozen(exact.flow),
        potentials=frozen(exact.potential),
        base_potentials=base_case(grid).potential,
        dipoles=exact.dipoles,
        naive_dipoles=np.array(dipoles) if len(dipoles) == len(singles) else None,
        n_islands=exact.n_islands,
        lost_load=exact.lost_load,
        lost_generation=exact.lost_generation,
        peak=Peaks(*(peak(grid, state.flow) for state in (outcome.base, outcome.naive, exact))),
        pair=coupling(grid, links[0], links[1], model.flows) if only_links and len(links) == 2 else None,
        effects=effects,
        _details=outcome,
        ac=ac,
    )


def outcome_of(result: Failure) -> Outcome:
    """Give the outcome that leads: that in AC, where AC was asked for."""
    return details(result.ac or result)
