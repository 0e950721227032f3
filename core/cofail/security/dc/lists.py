"""Solve the entries of a contingency list: groups of links, generators and buses, of any size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError, SingularError
from cofail.io.lists import Entry, bound
from cofail.model.contingency import Contingency, find_contingency
from cofail.model.grid import Grid
from cofail.model.words import listing
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.mesh import runs
from cofail.powerflow.dc.outage import Outages, naive_flows
from cofail.running.progress import Workers
from cofail.security.dc.collector import Collector
from cofail.security.dc.singles import Singles
from cofail.security.dc.tally import Tally
from cofail.security.dc.targets import Hits, hits
from cofail.security.results import Islanding, Unsolved
from cofail.topology.structure import topology

MOST_LINKS = 500
"""In one entry. Each takes a column of the grid's size."""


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


def naive_and_prior(outages: Outages, contingency: Contingency) -> tuple[Floats, Floats]:
    """Sum the members' single outages, and find each link's largest |flow| before the whole contingency."""
    base, singles = base_case(outages.grid).flow, [outages.after_or_nan(member).flow for member in contingency.alone()]
    prior = np.fmax.reduce(np.abs([base, *singles])) if len(singles) > 1 else np.abs(base)
    return naive_flows(base, singles, contingency.links), prior


class ListScreening:
    def __init__(self, collector: Collector, entries: Sequence[Entry]) -> None:
        self.collector = collector
        self.grid, self.scope = grid, scope = collector.grid, collector.scope
        self.groups: list[Contingency] = []
        self.unsolved: list[Unsolved] = []
        for entry in bound(grid, entries):
            try:
                self.groups.append(resolve(grid, entry))
            except CofailError as error:
                self.unsolved.append(Unsolved(entry.name or ", ".join(entry.elements), str(error)))
        self.tally, self._singles = Tally(grid, scope.top, len(self.groups)), Singles(grid, scope.thresholds)
        self.losing: list[Islanding] = []
        self.n_solved = self.n_islanding = 0
        self._lost = np.full(len(self.groups) + 1, np.nan)
        nodes = {member.node for group in self.groups for member in group.members if member.node is not None}
        terminals = [grid.node_ids[node] for node in sorted(nodes) if grid.point.nodes.transfer[node]]
        note = f"An HVDC link ends at failed bus {listing(terminals)}. Its other end was left at its schedule."
        self.notes = [note] if terminals else []

    def lost_load(self, found: Hits) -> Floats:
        return self._lost[found["first"]]

    def run(self, work: Workers) -> None:
        blocks = runs(np.arange(len(self.groups)), 8)
        solved = work.each(lambda block: [(k, self._solve(k)) for k in block.tolist()], blocks, "Contingencies", 1)
        for k, outcome in (item for block in solved for item in block):
            group = self.groups[k]
            if isinstance(outcome, SingularError):
                self.unsolved.append(Unsolved(group.name, str(outcome)))
                continue
            found, islands, lost = outcome
            self.n_solved += 1
            self.n_islanding += islands
            self._lost[k], before = np.nan if lost is None else lost[0], self.tally.new.outages.count
            self.collector.note(self.tally, found, np.array(group.links, dtype=np.intp))
            if lost is not None and (islands or lost[0] > 0):
                has_new = self.tally.new.outages.count > before
                self.losing.append(Islanding(group.failed, "list", lost[0], lost[1], has_new, group.name))

    def _solve(self, k: int) -> tuple[Hits, bool, list[float] | None] | SingularError:
        grid, group = self.grid, self.groups[k]
        outages = Outages(grid, group.links)
        try:
            state = outages.after(group)
        except SingularError as error:
            return error
        over = np.flatnonzero(np.abs(state.flow) > self._singles.limit)
        naive, before = naive_and_prior(outages, group) if len(over) else (state.flow, state.flow)
        found = hits(first=k, link=over, flow=state.flow[over], naive=naive[over], before=before[over])
        islands = int(state.island.max()) + 1 > topology(grid).n_islands
        return found, islands, None if state.balance is None else [state.lost_load, state.lost_generation]
