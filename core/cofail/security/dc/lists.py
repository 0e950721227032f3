"""Solve the entries of a contingency list: groups of links, generators and buses, of any size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError, SingularError
from cofail.io.lists import Entry, bound
from cofail.model.contingency import Contingency, find_contingency
from cofail.model.grid import Grid
from cofail.model.names import few_hints
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import runs
from cofail.powerflow.dc.outage import Outages
from cofail.running.progress import Workers
from cofail.security.dc.collector import Collector
from cofail.security.dc.singles import SingleOutages
from cofail.security.dc.splits import by_loss
from cofail.security.dc.targets import Hits, hits_of, joined_hits
from cofail.security.findings import DC, Findings, Order, Rows, Unsolved
from cofail.security.ledger import Ledger
from cofail.security.results import Counts, Islanding
from cofail.security.scope import Gap, Scope, gaps_in_closing
from cofail.topology.structure import topology

MOST_LINKS = 500
"""In one entry. Each takes a column of the grid's size."""

_ENTRIES_AT_ONCE = 500


def resolve(grid: Grid, entry: Entry, most: int = MOST_LINKS) -> Contingency:
    if entry.problem:
        raise CofailError(entry.problem)
    name, elements = entry.name, entry.elements
    if len(elements) > most:
        raise CofailError(f"An entry may have up to {most} members.")
    if not elements:
        raise CofailError("The entry names nothing to fail.")
    found = find_contingency(grid, elements)
    if len(found.links) > MOST_LINKS:
        raise CofailError(f"The entry fails {len(found.links):,} links, and the limit for one entry is {MOST_LINKS}.")
    return replace(found, name=name or " + ".join(found.failed))


class ListScreen:
    def __init__(self, grid: Grid, scope: Scope, entries: Sequence[Entry]) -> None:
        self.grid, self.entries, self._unsolved = grid, list[Contingency](), list[Unsolved]()
        with few_hints():
            for entry in bound(grid, entries):
                try:
                    self.entries.append(resolve(grid, entry))
                except CofailError as error:
                    self._unsolved.append(Unsolved(entry.name or ", ".join(entry.elements), str(error)))
        self.n_entries, self.ledger = (
            len(self.entries) + len(self._unsolved),
            Ledger(Findings(grid, self.entries), scope),
        )
        self.collector, self._least = Collector(self.ledger), SingleOutages(grid, scope.thresholds).limit
        self._lost = np.full((3, len(self.entries)), np.nan)
        """The load and the generation that each entry loses, and the most load that one of its members loses."""
        self._is_split = np.zeros(len(self.entries), dtype=bool)
        self.gaps: list[Gap] = []

    def run(self, work: Workers) -> None:
        blocks, waiting = runs(np.arange(len(self.entries)), 8), list[Hits]()
        solved = work.each(lambda block: list(map(self._solve, block.tolist())), blocks, "Contingencies", 1)
        for done, outcome in enumerate((outcome for block in solved for outcome in block), 1):
            (self._unsolved if isinstance(outcome, Unsolved) else waiting).append(outcome)  # type: ignore[arg-type]
            if done % _ENTRIES_AT_ONCE == 0 or done == len(self.entries):
                self.collector.add_hits(Order.LIST, joined_hits(waiting), self.lost_load)
                waiting = []
        self.collector.add_losses(Order.LIST, np.arange(len(self.entries))[None], self._lost[0], self._lost[2])

    def _solve(self, k: int) -> Hits | Unsolved:
        grid, entry = self.grid, self.entries[k]
        outages, base = Outages(grid, entry.links), base_case(grid).flow
        try:
            state = outages.after(entry)
        except SingularError as error:
            return Unsolved(entry.name, str(error))
        self.gaps.extend(gaps_in_closing(entry.name, state.switched_on, DC))
        high, alone = np.flatnonzero(np.abs(state.flow) > self._least), []
        if len(entry) > 1 and (len(high) or state.lost_load):
            alone = [outages.after_or_nan(member) for member in entry.alone()]
        if state.balance is not None:
            self._lost[:, k] = state.lost_load, state.lost_generation, max((one.lost_load for one in alone), default=0)
        self._is_split[k] = int(state.island.max()) + 1 > topology(grid).n_islands
        singles = [one.flow[high] for one in alone]
        naive = equations.naive_sum(base[high], singles) if alone else state.flow[high]
        before = np.fmax.reduce(np.abs([base[high], *singles]))
        return hits_of(first=k, link=high, flow=state.flow[high], naive=naive, before=before)

    def lost_load(self, rows: Rows) -> Floats:
        return np.append(self._lost[0], np.nan)[rows["first"]]

    def counts(self) -> Counts:
        return Counts(
            contingencies=self.n_entries - len(self._unsolved),
            islanding=int(self._is_split.sum()),
            new_overload=self.ledger.count(DC, Order.LIST, "new_overload"),
        )

    def splits(self) -> list[Islanding]:
        chosen = np.flatnonzero(~np.isnan(self._lost[0]) & (self._is_split | (self._lost[0] > 0)))
        has_new = self.ledger.tally(DC, Order.LIST, "new_overload").has(chosen).tolist()
        rows = [
            Islanding(self.entries[k].failed, "list", *self._lost[:2, k].tolist(), new, self.entries[k].name)  # type: ignore[call-arg]
            for k, new in zip(chosen.tolist(), has_new, strict=True)
        ]
        return by_loss(rows)[: self.ledger.scope.top]

    def unsolved(self) -> list[tuple[Order, Unsolved]]:
        return [(Order.LIST, entry) for entry in self._unsolved]
