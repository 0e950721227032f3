"""Solve the entries of a contingency list: groups of links, generators and buses, of any size."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.analysis.progress import Workers
from cofail.analysis.screening.results import Islanding, Unsolved
from cofail.analysis.screening.stages import Stream, existing_overloads
from cofail.analysis.screening.tally import Tally, Thresholds, is_new
from cofail.analysis.screening.targets import Hits, hits
from cofail.arrays import Floats, Ints
from cofail.errors import CofailError, SingularError, UnknownNameError
from cofail.io.lists import Entry
from cofail.model.grid import OVERLOADED, Grid, per_grid
from cofail.model.names import find_link, find_node, shorten, suggest
from cofail.model.words import listing
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import slack
from cofail.powerflow.dc.mesh import runs
from cofail.powerflow.dc.outage import Outages, State
from cofail.powerflow.rebalancing import Dispatch, dispatch_of
from cofail.topology.structure import topology

MOST_LINKS = 500
"""In one entry. Each takes a column of the grid's size."""


@dataclass(frozen=True)
class Member:
    name: str
    links: tuple[int, ...] = ()
    generator: int | None = None
    node: int | None = None


@dataclass(frozen=True)
class Group:
    name: str
    members: tuple[Member, ...]

    @property
    def failed(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @property
    def links(self) -> list[int]:
        return sorted({link for member in self.members for link in member.links})


def resolve(grid: Grid, entry: Entry, most: int = MOST_LINKS) -> Group:
    if entry.problem:
        raise CofailError(entry.problem)
    name, elements = entry.name, entry.elements
    if not name and len(elements) > 1 and not _looks_like_element(grid, elements[0]):
        name, elements = elements[0], elements[1:]
    if len(elements) > most:
        raise CofailError(f"An entry may have up to {most} members.")
    members = tuple(_member(grid, element) for element in elements)
    if not members:
        raise CofailError("It names nothing to fail.")
    if len(set(members)) < len(members):
        twice = next(member for member in members if members.count(member) > 1)
        raise CofailError(f"{twice.name} is named twice. A second circuit between the same nodes ends in /2.")
    group = Group(name or " + ".join(member.name for member in members), members)
    if len(group.links) > MOST_LINKS:
        raise CofailError(f"It fails {len(group.links):,} links, and the limit for one entry is {MOST_LINKS}.")
    return group


def _looks_like_element(grid: Grid, text: str) -> bool:
    """In a table with no header, a mistyped link in the first column must not pass for the row's name."""
    with suppress(UnknownNameError):
        return bool(_member(grid, text))
    named = text.split("/")[0].split("-")
    by_ends = len(named) == 2 and (named[0].strip() in grid.node_ids or all(part.strip().isdigit() for part in named))
    return by_ends or text in grid.switched_off or text.lower().startswith(("@", "bus:", "gen:", "line:"))


def _member(grid: Grid, text: str) -> Member:
    kind, _, name = text.partition(":")
    kind, name = kind.strip().lower(), name.strip()
    if kind in ("bus", "node"):
        node = find_node(grid, name)
        return Member(f"bus:{name}", tuple(_links_at(grid, node).tolist()), node=node)
    if kind in ("gen", "generator"):
        known = _generators(grid)
        if (unit := known.get(name, known.get(name.removesuffix("/1")))) is None:
            raise UnknownNameError(f"{grid.name} has no running generator '{shorten(name)}'.{suggest(name, known)}")
        return Member(f"gen:{grid.generators.ids[unit]}", generator=unit)
    if kind == "windings":
        return Member(f"windings:{name}", _windings(grid, name))
    link = find_link(grid, text)
    return Member(grid.link_ids[link], (link,))


@per_grid
def _generators(grid: Grid) -> dict[str, int]:
    return {name: unit for unit, name in enumerate(grid.generators.ids)}


def _links_at(grid: Grid, node: int) -> Ints:
    return np.flatnonzero((grid.links.start == node) | (grid.links.end == node))


def _windings(grid: Grid, name: str) -> tuple[int, ...]:
    """The links at the star point of a three-winding transformer, whose buses may be given in any order."""
    buses, _, circuit = name.partition("/")
    for node, star in enumerate(grid.node_ids):
        if star.startswith("star:"):
            its_buses, _, its_circuit = star.removeprefix("star:").partition("/")
            if sorted(its_buses.split("-")) == sorted(buses.split("-")) and (its_circuit or "1") == (circuit or "1"):
                return tuple(_links_at(grid, node).tolist())
    raise UnknownNameError(f"{grid.name} has no three-winding transformer {shorten(name)} in service.")


def group_of(grid: Grid, failed: Sequence[str], most: int = MOST_LINKS) -> Group:
    """From the `failed` of a result."""
    return resolve(grid, Entry("outage", tuple(failed)), most)


def solve(outages: Outages, members: Sequence[Member]) -> tuple[State, float, float]:
    """The state, and the load and the generation lost, with what the failed buses and generators held."""
    grid, base = outages.grid, base_case(outages.grid).dispatch
    links = sorted({link for member in members for link in member.links})
    if all(member.generator is None and member.node is None for member in members):
        state = outages.state(links)
        return state, state.lost_load, state.lost_generation
    dispatch = _dispatch_without(grid, members)
    state = outages.state(links, dispatch)
    gone = [
        max(float((was - left).sum()), 0)
        for was, left in ((base.demand, dispatch.demand), (base.supply, dispatch.supply))
    ]
    return state, state.lost_load + gone[0], state.lost_generation + gone[1]


def _dispatch_without(grid: Grid, members: Sequence[Member]) -> Dispatch:
    units, n = grid.generators, len(grid.nodes)
    running = np.ones(len(units), dtype=bool)
    running[[member.generator for member in members if member.generator is not None]] = False
    # The generators at a reference share what it takes up, by their output.
    weight = np.abs(units.output) + 1e-12
    whole, left = np.bincount(units.node, weight, n), np.bincount(units.node, weight * running, n)
    share = np.divide(left, whole, out=np.ones(n), where=whole > 0)
    found = dispatch_of(replace(grid, generators=units.take(np.flatnonzero(running))), slack(grid) * share)
    live = np.ones(n)
    live[[member.node for member in members if member.node is not None]] = 0
    return Dispatch(found.supply * live, found.demand * live, found.headroom * live)


def naive_flows(outages: Outages, group: Group) -> tuple[Floats, Floats]:
    """The members' changes added up, and each link's largest |flow| before the whole group fails."""
    base = base_case(outages.grid).flow
    naive, before = base.copy(), np.abs(base)
    for member in group.members:
        try:
            alone = solve(outages, [member])[0].flow
        except SingularError:
            naive += np.nan
            continue
        naive += alone - base
        before = np.maximum(before, np.abs(alone)) if len(group.members) > 1 else before
    naive[group.links] = 0
    return naive, before


class ListScreening:
    def __init__(
        self, grid: Grid, thresholds: Thresholds, entries: Sequence[Entry], *, new_only: bool, top: int
    ) -> None:
        self.grid, self.thresholds, self.new_only, self.top = grid, thresholds, new_only, top
        self.groups: list[Group] = []
        self.unsolved: list[Unsolved] = []
        for entry in entries:
            try:
                self.groups.append(resolve(grid, entry))
            except CofailError as error:
                self.unsolved.append(Unsolved(entry.name or ", ".join(entry.elements), str(error)))
        self.tally, self.worsened = Tally(grid, top, len(self.groups)), existing_overloads(grid)
        self.losing: list[Islanding] = []
        self.n_solved = self.n_islanding = 0
        self._lost = np.full(len(self.groups) + 1, np.nan)
        nodes = {member.node for group in self.groups for member in group.members if member.node is not None}
        terminals = [grid.node_ids[node] for node in sorted(nodes) if grid.nodes.transfer[node]]
        note = f"An HVDC link ends at failed bus {listing(terminals)}. Its other end was left at its schedule."
        self.notes = [note] if terminals else []

    def lost_load(self, found: Hits) -> Floats:
        return self._lost[found["first"]]

    def run(self, work: Workers, stream: Stream | None) -> None:
        grid = self.grid
        blocks = runs(np.arange(len(self.groups)), 8)
        solved = work.each(lambda block: [(k, self._solve(k)) for k in block.tolist()], blocks, "Contingencies", 1)
        for k, outcome in (item for block in solved for item in block):
            group = self.groups[k]
            if isinstance(outcome, SingularError):
                self.unsolved.append(Unsolved(group.name, str(outcome)))
                continue
            found, islands, lost = outcome
            new = is_new(grid, found)
            worse = found[~new & (np.abs(found["flow"]) > OVERLOADED * np.abs(base_case(grid).flow[found["link"]]))]
            self.worsened.add(worse)
            found = found[new & self.thresholds.passed(grid, found)]
            self.tally.add(found, np.array(group.links, dtype=np.intp))
            self.n_solved += 1
            self.n_islanding += islands
            if lost is not None:
                self._lost[k] = lost[0]
                if islands or lost[0] > 0:
                    self.losing.append(Islanding(group.failed, "list", lost[0], lost[1], bool(len(found)), group.name))
            if stream and len(found):
                stream(found, self.lost_load(found))

    def _solve(self, k: int) -> tuple[Hits, bool, list[float] | None] | SingularError:
        grid, group = self.grid, self.groups[k]
        outages = Outages(grid, group.links)
        try:
            state, *lost = solve(outages, group.members)
        except SingularError as error:
            return error
        over = np.flatnonzero(overloaded(grid, state.flow))
        naive, before = naive_flows(outages, group) if len(over) else (state.flow, state.flow)
        found = hits(first=k, second=-1, link=over, flow=state.flow[over], naive=naive[over], before=before[over])
        return found, state.n_islands > topology(grid).n_islands, None if state.balance is None else lost
