"""Solve many contingencies in the kernel, and give back only those that may hold a finding.

A pair starts from the sum of its single outages, and about half of all pairs then need no step at all.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.contingency import Contingency, Member
from cofail.powerflow.ac.circuit import BASE_MVA
from cofail.powerflow.ac.kernel.arrays import Packed
from cofail.powerflow.ac.kernel.run import Cases, Ending
from cofail.powerflow.ac.newton import TOLERANCE
from cofail.powerflow.ac.route import Route
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of
from cofail.topology.structure import wiring

Limits = tuple[Floats, Floats, Floats]
"""The most MVA of each link, and the lowest and the highest voltage of each node, each with a row for each case."""

Watch = Callable[[Solutions | None], Limits]
"""Gives the limits within which a contingency holds no finding, from the solution of a member or of none."""

_BASE, _OWN = -1, -2
"""In place of a member whose schedule a contingency shares."""

_SCHEDULE_CELLS = 300_000
"""Nodes times schedules that are held at a time."""

_PAIRS_FOR_A_MEMBER = 1.5
"""Solving the members alone first pays from so many pairs for each."""


@dataclass(frozen=True, eq=False)
class _Single:
    start: Packed
    dark: Bools | None
    """The nodes of the islands that it cuts off, and that have no solution."""


class Batch:
    """A contingency is a row of positions in `members`, padded with −1. One thread may use a batch at a time."""

    def __init__(self, route: Route, members: Sequence[Member], watch: Watch | None) -> None:
        self._route, self._members = replace(route, iteration="kernel"), members
        grid, is_tie = route.grid, route.circuit.is_tie
        # The kernel sees neither the flows on ideal ties nor the steps of taps.
        self._watch = None if route.adjusts or np.isfinite(grid.limits[is_tie]).any() else watch
        self._singles: dict[int, _Single | None] = {}
        alone = [Contingency((member,)) for member in members]
        self._is_special = np.array([*(one.alters or is_tie[list(one.links)].any() for one in alone), False])
        self._link = np.array([*(member.links[0] if member.is_link else -1 for member in members), -1])
        self._label = np.append(wiring(grid).label, np.uint64(0))[self._link]
        self._is_simple = np.array([*(member.is_link or member.generator is not None for member in members), True])
        self.converged, self.lost_load = np.zeros(0, dtype=bool), np.zeros(0)
        """By row, once `solve` has given all its solutions. So is the number of steps that the kernel took."""
        self.steps = np.zeros(0, np.int64)

    def solve(self, rows: Ints, is_wanted: Bools, tolerance: float = TOLERANCE) -> Iterator[Solutions]:
        """Give the solutions that are wanted or near a limit, in no order. Their `cases` are positions in `rows`."""
        self._rows, self._is_wanted, self._tolerance = rows, is_wanted, tolerance
        self.converged, self.lost_load = np.zeros(len(rows), dtype=bool), np.zeros(len(rows))
        self.steps, is_special = np.zeros(len(rows), np.int64), self._is_special[rows].any(axis=1)
        for solutions in self._all(np.flatnonzero(~is_special), np.flatnonzero(is_special)):
            self.converged[solutions.cases], self.lost_load[solutions.cases] = True, solutions.lost_load
            yield solutions

    def _contingency(self, number: int) -> Contingency:
        return Contingency(tuple(self._members[k] for k in self._rows[number].tolist() if k >= 0))

    def _all(self, ordinary: Ints, special: Ints) -> Iterator[Solutions]:
        """The outage of an ideal tie changes the buses, so the contingencies with the same ties are solved together."""
        self._solve_singles(self._rows[ordinary])
        yield from self._on(self._route, ordinary, self._owners(self._rows[ordinary]))
        by_ties = defaultdict(list)
        for number in special.tolist():
            if not (contingency := self._contingency(number)).alters:
                by_ties[self._route.ties_of(contingency)].append(number)
            elif solution := self._route.solve(number, contingency, self._tolerance):
                yield solution
        for numbers in by_ties.values():
            route = self._route.through(self._contingency(numbers[0]))
            yield from self._on(route, np.array(numbers), np.full(len(numbers), _OWN))

    def _owners(self, rows: Ints) -> Ints:
        """A meshed link changes no schedule, so its pair with a bridge or a generator has that member's."""
        if rows.shape[1] > 2:
            return np.full(len(rows), _OWN)
        first, second = rows[:, 0], rows[:, 1] if rows.shape[1] > 1 else np.full(len(rows), -1)
        labels = self._label[first], self._label[second]
        keeps = labels[0] != 0, (labels[1] != 0) | (second < 0)
        owners = np.select([keeps[0] & keeps[1], keeps[0], keeps[1]], [_BASE, second, first], _OWN)
        is_cut = keeps[0] & (labels[0] == labels[1])
        return np.where(self._is_simple[first] & self._is_simple[second] & ~is_cut, owners, _OWN)

    def _solve_singles(self, rows: Ints) -> None:
        """Keep the solution of each member of these pairs. A member that has none is kept as None."""
        needed, known, self._singles = np.unique(rows[rows >= 0]), self._singles, {}
        if rows.shape[1] != 2 or (rows < 0).any() or _PAIRS_FOR_A_MEMBER * len(needed) > len(rows):
            return
        self._singles = {member: known.get(member) for member in needed.tolist()}
        lacking, route = [member for member in needed.tolist() if member not in known], self._route
        del known
        alone = Batch(replace(route, adjusts=False), [self._members[member] for member in lacking], None)
        base = route.start[0]
        for some in alone.solve(np.arange(len(lacking))[:, None], np.ones(len(lacking), dtype=bool), TOLERANCE / 100):
            limits = self._limits(route, some)
            for row, (number, voltage, state) in enumerate(zip(some.cases.tolist(), *some.by_bus, strict=True)):
                member, dark = lacking[number], some.voltage[row] == 0
                start = route.kernel.single(np.where(voltage == 0, 0, voltage / base - 1), state, limits[row])
                is_darker = dark.any() and (dark & ~self._alone(member).schedule.nodes.dead).any()
                self._singles[member] = _Single(start, dark if is_darker else None)

    def _alone(self, member: int) -> AcCase:
        return self._route.case(Contingency((self._members[member],)))

    def _limits(self, route: Route, solutions: Solutions | None) -> Sequence[Packed | None]:
        """Turn the limits of nodes into those of buses."""
        if self._watch is None:
            return [None] * (len(solutions.cases) if solutions else 1)
        (ceiling, low, high), circuit = self._watch(solutions), route.circuit
        if circuit.has_ties or len(circuit.wards):
            by_node, (low, high) = (low, high), np.full((2, len(low), circuit.n), [[[-np.inf]], [[np.inf]]])
            np.maximum.at(low.T, circuit.bus, (by_node[0] / np.abs(circuit.ratio)).T)
            np.minimum.at(high.T, circuit.bus, (by_node[1] / np.abs(circuit.ratio)).T)
        return list(map(route.kernel.limits, ceiling / BASE_MVA, low, high))

    def _on(self, route: Route, numbers: Ints, owners: Ints) -> Iterator[Solutions]:
        """Solve in runs that need few enough schedules. A lane is quickest where its schedule stays the same."""
        owners = np.where(self._lies_in_the_dark(numbers, owners), _OWN, owners)
        order = np.argsort(owners, kind="stable")
        numbers, owners = numbers[order], owners[order]
        schedule = np.cumsum((owners == _OWN) | (np.diff(owners, prepend=_OWN) != 0)) - 1
        most = max(_SCHEDULE_CELLS // len(route.grid.nodes), 64)
        for run in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(schedule // most)) + 1):
            if len(run):
                for solutions in self._run(route, numbers[run], owners[run], schedule[run] % most):
                    yield from self._adjusted(route, solutions) if route.adjusts else [solutions]

    def _lies_in_the_dark(self, numbers: Ints, owners: Ints) -> Bools:
        """Mark the pairs whose meshed link lies in an island that their other member blacks out."""
        marks, start = np.zeros(len(numbers), dtype=bool), self._route.grid.links.start
        for member, single in self._singles.items():
            if single and single.dark is not None and len(at := np.flatnonzero(owners == member)):
                marks[at] = single.dark[start[self._link[self._rows[numbers[at]].sum(axis=1) - member]]]
        return marks

    def _case(self, route: Route, number: int, owner: int) -> AcCase:
        if owner < 0:
            return AcCase((), route.schedule) if owner == _BASE else route.case(self._contingency(number))
        case, single = self._alone(owner), self._singles.get(owner)
        if single is None or single.dark is None:
            return case
        return replace(
            case, schedule=route.scheduler.by_bus(route.scheduler.blacked_out(case.schedule.nodes, single.dark))
        )

    def _run(self, route: Route, numbers: Ints, owners: Ints, schedule: Ints) -> Iterator[Solutions]:
        first = np.unique(schedule, return_index=True)[1]
        cases = [self._case(route, *pair) for pair in zip(numbers[first].tolist(), owners[first].tolist(), strict=True)]
        link_starts, links = self._links(numbers)
        run = Cases(
            link_starts,
            links,
            [route.kernel.schedule(case.schedule) for case in cases],
            schedule,
            self._tolerance,
            is_wanted=self._is_wanted[numbers],
            limits=self._limits(route, None)[0],
            **route.kernel.ratings(route.measure),
            **(self._starts(numbers, owners, cases, schedule) if route is self._route else {}),
        )

        def case_at(k: int) -> AcCase:
            return replace(cases[schedule[k]], links=tuple(links[link_starts[k] : link_starts[k + 1]].tolist()))

        for solved, voltage, state in route.kernel.run(run, *route.start):
            its_cases = list(map(case_at, solved.tolist()))
            yield solutions_of(route.scheduler, numbers[solved], (voltage, state), its_cases, route.measure)
        is_clear, lost = run.endings == Ending.CLEAR, np.array([case.schedule.nodes.lost_load for case in cases])
        self.converged[numbers[is_clear]], self.lost_load[numbers[is_clear]] = True, lost[schedule[is_clear]]
        self.steps[numbers] = run.steps
        for k in np.flatnonzero(run.endings >= Ending.DIVERGED).tolist():
            is_open = run.endings[k] != Ending.DIVERGED or route.has_further_tries(cases[schedule[k]])
            if is_open and (solution := route.by_newton(int(numbers[k]), case_at(k), self._tolerance)):
                yield solution

    def _links(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Give the failed links of all these cases in one array, and where those of each case start."""
        rows = self._rows[numbers]
        if self._is_simple[rows].all():
            links = self._link[rows]
            return np.append(0, np.cumsum((links >= 0).sum(axis=1))), links[links >= 0]
        each = [self._contingency(number).links for number in numbers.tolist()]
        return np.cumsum([0, *map(len, each)]), np.array([link for links in each for link in links], np.intp)

    def _starts(self, numbers: Ints, owners: Ints, cases: Sequence[AcCase], schedule: Ints) -> dict[str, Any]:
        if not (starts := {member: single.start for member, single in self._singles.items() if single}):
            return {}
        position, rows = np.full(len(self._members), -1), self._rows[numbers]
        position[list(starts)] = np.arange(len(starts))
        members = np.where((position[rows] >= 0).all(axis=1, keepdims=True), position[rows], -1)
        island, shares = np.full(len(numbers), -1), np.flatnonzero((owners >= 0) & (members[:, 0] >= 0))
        node = self._route.grid.links.start[self._link[rows[shares].sum(axis=1) - owners[shares]]]
        island[shares] = np.array([case.schedule.nodes.island for case in cases])[schedule[shares], node]
        return {"singles": list(starts.values()), "members": members, "island": island}

    def _adjusted(self, route: Route, solutions: Solutions) -> Iterator[Solutions]:
        for row, number in enumerate(solutions.cases.tolist()):
            if solution := route.adjusted(solutions.row(row), route.case(self._contingency(number)), self._tolerance):
                yield solution
