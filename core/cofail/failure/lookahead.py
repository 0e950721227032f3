"""With some links failed, what failing each other link too would do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.failure.effects import meshed_weights, peak, peak_weights
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.factors import blocks
from cofail.powerflow.dc.outage import Outages, sound_inverse, state_after
from cofail.powerflow.dc.solver import solved, solver
from cofail.powerflow.rebalancing import rebalance
from cofail.running.progress import Progress
from cofail.security.rules import Kind, judge_voltages
from cofail.security.voltages import voltage_limits
from cofail.topology.structure import analyse, topology


@dataclass(frozen=True, eq=False)
class Lookahead:
    """By link, and NaN at those already failed.

    Peaks are meshed peaks while the grid stays whole. Once it is cut, bridges can change, and count.
    """

    now: float
    now_with_bridges: float
    """What the peak after a cut has to be compared with."""
    peak: Floats
    """Also NaN where the failure is singular."""
    cuts: Bools
    """Whether the link would part one more island."""
    lost_load: Floats
    coupling: Floats
    """Λ with the last failed link, in the intact grid. NaN where either is a bridge, or nothing has failed."""
    diverges: Bools | None = None
    """In AC: whether no solution is found."""
    violates: Bools | None = None
    """In AC: whether a voltage leaves its limits, or moves further out."""


def lookahead(
    grid: Grid, failed: Sequence[int], progress: Progress | None = None, *, weights: Floats | None = None
) -> Lookahead:
    """One triangular solve for each link. With `weights`, each `peak` is the largest |flow| times these."""
    work = _NextFailures(grid, failed, weights)
    for done, block in enumerate(runs := list(blocks(grid, work.alive))):
        if progress:
            progress(done / len(runs), "Next failures")
        work.solve(block)
    return work.result


def lookahead_in_ac(
    grid: Grid,
    failed: Sequence[int],
    q_limits: bool,
    progress: Progress | None = None,
    *,
    weights: Floats | None = None,
) -> Lookahead:
    """The present state must have an AC solution. Every flow changes in AC, so the peaks count radial links too."""
    from cofail.powerflow.ac.batch import Batch
    from cofail.powerflow.ac.model import AcModel
    from cofail.powerflow.ac.solver import ac_solver

    in_dc, m, limits = lookahead(grid, failed), len(grid.links), voltage_limits(grid)
    present = AcModel(grid, q_limits).solve(Contingency.of_links(grid, failed))
    assert present.vm is not None
    batch = Batch(ac_solver(grid, q_limits).route, Contingency.of_links(grid, range(m)).members, None)
    alive, (peaks, lost), violates = np.delete(np.arange(m), list(failed)), np.full((2, m), np.nan), np.zeros(m, bool)
    rows, done = np.column_stack([np.tile(np.array(failed, np.intp), (len(alive), 1)), alive]), 0
    for found in batch.solve(rows, np.ones(len(rows), dtype=bool)):
        links = alive[found.cases]
        peaks[links], lost[links] = (
            (found.sizes() * (peak_weights(grid) if weights is None else weights)).max(axis=1),
            found.lost_load,
        )
        for link, vm in zip(links.tolist(), np.abs(found.voltage), strict=True):
            violates[link] = np.isin(
                judge_voltages(limits, vm, present.vm), (Kind.NEW_VOLTAGE, Kind.WORSENED_VOLTAGE)
            ).any()
        if progress:
            progress((done := done + len(links)) / len(alive), "Next failures in AC")
    now, diverges = peak(grid, present.flow), np.isin(np.arange(m), alive[~batch.converged])
    return Lookahead(now, now, peaks, in_dc.cuts, lost, in_dc.coupling, diverges, violates)


class _NextFailures:
    def __init__(self, grid: Grid, failed: Sequence[int], weights: Floats | None) -> None:
        self.grid, self.failed, m = grid, list(failed), len(grid.links)
        self.outages = Outages(grid, failed)
        self.state = self.outages.state(failed)
        self.alive = np.delete(np.arange(m), self.failed)
        self.damaged = analyse(
            len(grid.nodes), grid.links.start[self.alive], grid.links.end[self.alive], topology(grid).ties
        )
        self.columns = self.outages.responses(self.state.opened)[1]
        self.inverse = sound_inverse(-self.columns[self.state.opened])
        self.shift_flow = solved(grid, np.zeros(len(grid.nodes)))[1]
        whole = self.state.balance is None
        self.whole_weights = meshed_weights(grid) if weights is None else weights
        self.cut_weights = peak_weights(grid) if weights is None else weights
        self.weights = self.whole_weights if whole else self.cut_weights
        cuts, lost_load = np.zeros(m, dtype=bool), np.full(m, np.nan)
        cuts[self.alive], lost_load[self.alive] = self.damaged.bridge, self.state.lost_load
        now = peak(grid, self.state.flow, meshed=whole)
        self.result = Lookahead(
            now, peak(grid, self.state.flow), np.full(m, np.nan), cuts, lost_load, np.full(m, np.nan)
        )

    def solve(self, block: Ints) -> None:
        responses, own = solver(self.grid).responses(block)[1], (block, np.arange(len(block)))
        if self.failed:
            self._couple(block, responses[self.failed[-1]], responses[own])
        cuts, tie = self.result.cuts[block], solver(self.grid).is_tie
        done = np.zeros(len(block), dtype=bool)
        if self.inverse is not None:
            self._without_failed(responses)
            sound = ~cuts & (np.abs(responses[own]) > WEAK) & ~(tie[block] & tie[self.failed].any())
            responses *= np.divide(-self.state.flow[block], responses[own], out=np.zeros(len(block)), where=sound)
            responses += self.state.flow[:, None]
            self.result.peak[block[sound]] = _peaks(responses, self.weights)[sound]
            self._cut(block[cuts])
            done = sound | cuts
        for link in block[~done].tolist():
            self._solve_alone(link)

    def _without_failed(self, flows: Floats) -> None:
        """Turn flows of the intact grid into those of the damaged one."""
        if self.inverse is not None and len(self.state.opened):
            flows += self.columns @ (equations.dipole_strengths(self.inverse, flows[self.state.opened]))

    def _couple(self, block: Ints, on_last: Floats, own: Floats) -> None:
        graph, last, from_last = topology(self.grid), self.failed[-1], self.outages.flows[:, -1]
        below = own * from_last[last]
        defined = ~graph.bridge[block] & ~graph.bridge[last] & (below != 0)
        product = np.divide(on_last * from_last[block], below, out=np.full(len(block), np.nan), where=defined)
        self.result.coupling[block] = np.sqrt(np.abs(product)) * (graph.block[block] == graph.block[last])

    def _cut(self, links: Ints) -> None:
        """A failed bridge is only a change of injections."""
        injections = np.empty((len(self.grid.nodes), len(links)))
        for column, link in enumerate(links.tolist()):
            island = self.damaged.island.copy()
            island[self.damaged.beyond(int(np.searchsorted(self.alive, link)))] = self.damaged.n_islands
            balance = rebalance(base_case(self.grid).dispatch, island)
            injections[:, column], self.result.lost_load[link] = balance.injection, balance.lost_load.sum()
        flows = solver(self.grid).solve(injections)[1] + self.shift_flow[:, None]
        self._without_failed(flows)
        self.result.peak[links] = _peaks(flows, self.cut_weights)

    def _solve_alone(self, link: int) -> None:
        try:
            state = state_after(self.grid, [*self.failed, link])
        except SingularError:
            return
        weights = self.whole_weights if state.balance is None else self.cut_weights
        self.result.peak[link] = (np.abs(state.flow) * weights).max(initial=0)
        self.result.lost_load[link] = state.lost_load


def _peaks(flows: Floats, weights: Floats) -> Floats:
    """Of each column. This overwrites `flows`."""
    flows *= weights[:, None]
    return np.abs(flows, out=flows).max(axis=0)
