"""Turn the rules of a `.con` file, such as `SINGLE BRANCH IN SUBSYSTEM 'WEST'`, into their contingencies."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations

import numpy as np

from cofail.arrays import Bools
from cofail.errors import CofailError, UnknownNameError
from cofail.io.lists.binding import Names
from cofail.io.lists.entry import Entry
from cofail.io.lists.statements import SCOPE, Statement
from cofail.io.lists.subsystems import Branches, Subsystems
from cofail.model.grid import Grid
from cofail.model.names import few_hints

_RULE = (
    r"(SINGLE|DOUBLE|BUSDOUBLE|PARALLEL) (BRANCH|LINE|TIE|MACHINE|UNIT|GENERATOR|BUS)(?:E?S)? "
    rf"(?:IN|FROM) ({SCOPE})(?: TO ({SCOPE}))?( 3WLOWVOLTAGE)?"
)
_BRANCHES = ("BRANCH", "LINE", "TIE")


@few_hints()
def expand(grid: Grid, entries: Sequence[Entry], most: int) -> list[Entry]:
    """Each rule is counted before any is expanded, so a list that is too long is refused at once."""
    rules, subsystems, total = _Rules(grid), Subsystems(grid, ""), 0
    plans: list[Entry | tuple[list[list[str]], int]] = []
    for entry in entries:
        if entry.subsystems:
            subsystems = Subsystems(grid, entry.subsystems)
        elif not entry.rule:
            plans.append(entry)
        else:
            pools, size, problems = rules.pools(entry, subsystems)
            if (total := total + sum(math.comb(len(pool), size) for pool in pools)) > most:
                raise CofailError(
                    f"With the rule in {entry.name}, the list's rules give {total:,} contingencies, and the limit is "
                    f"{most:,}. Choose a smaller subsystem, or screen all pairs with no list, which is far quicker."
                )
            plans.append((pools, size))
            if problems:
                why = " ".join(list(dict.fromkeys(problems))[:3])
                plans.append(Entry(entry.name, (), f"This rule could not be expanded in full. {why}"))
    found = []
    for plan in plans:
        if isinstance(plan, Entry):
            found.append(plan)
        else:
            found += [Entry(" + ".join(group), group) for pool in plan[0] for group in combinations(pool, plan[1])]
    return found


class _Rules:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._names = grid, Names(grid)
        self._usable: dict[tuple[str, ...], Bools] = {}

    @cached_property
    def _branches(self) -> Branches:
        return Branches(self._grid)

    def pools(self, entry: Entry, subsystems: Subsystems) -> tuple[list[list[str]], int, list[str]]:
        """Give sets of elements, how many of one set fail together, and what was not understood."""
        grid, statement = self._grid, Statement(0, entry.rule)
        found = statement.match(_RULE)
        order, kind = (found[1].upper(), found[2].upper()) if found else ("", "")
        if not found or (found[4] and kind != "TIE") or (order not in ("SINGLE", "DOUBLE") and kind not in _BRANCHES):
            return [], 1, [statement.misspelling().removeprefix("Line 0: ") or "cofail does not know its form."]
        here, *there = (subsystems.select(scope) for scope in (found[3], found[4]) if scope)
        problems, size = [problem for part in (here, *there) for problem in part.problems], 1 + (order != "SINGLE")
        live = here.nodes[grid.network.in_service.node_rows]
        if kind == "BUS":
            return [[f"bus:{grid.node_ids[k]}" for k in np.flatnonzero(live & ~grid.nodes.internal)]], size, problems
        if kind not in _BRANCHES:
            return (
                [[f"gen:{grid.generator_ids[k]}" for k in np.flatnonzero(live[grid.generators.node])]],
                size,
                problems,
            )
        if kind == "TIE":
            chosen = self._branches.ties(here.nodes, *(part.nodes for part in there))
        else:
            chosen = self._branches.inside(here.nodes, by_low_voltage=bool(found[5]))
        return self._grouped(order, np.flatnonzero(chosen & self._not_skipped(entry.elements)).tolist()), size, problems

    def _grouped(self, order: str, chosen: list[int]) -> list[list[str]]:
        """BUSDOUBLE pairs the branches of one bus, and PARALLEL those between the same two buses."""
        names, parallel = self._branches.names, defaultdict[frozenset[int], list[str]](list)
        if order in ("SINGLE", "DOUBLE"):
            return [[names[k] for k in chosen]]
        at_bus = defaultdict[int, list[str]](list)
        for k in chosen:
            parallel[ends := frozenset(self._branches.ends[k].tolist())].append(names[k])
            for node in ends:
                at_bus[node].append(names[k])
        return list(parallel.values() if order == "PARALLEL" else at_bus.values())

    def _not_skipped(self, skipped: tuple[str, ...]) -> Bools:
        """Mark the branches in service that no SKIP block names. To skip a branch that is missing changes nothing."""
        if skipped not in self._usable:
            rows = set(self._grid.network.in_service.link_rows.tolist())
            for name in skipped:
                with suppress(UnknownNameError):
                    rows -= set(self._names.link_rows(name))
            self._usable[skipped] = np.array([not rows.isdisjoint(own) for own in self._branches.rows], dtype=bool)
        return self._usable[skipped]
