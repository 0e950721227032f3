"""What an address asks for: a grid and what has failed in it. The server keeps no other state."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlencode

from cofail.frontend.grids import Contingency, Grid, UnknownNameError, find_link, find_member, find_node
from cofail_app.hosting.configuration import settings
from cofail_app.state import conventions, grids, lists, plans
from cofail_app.state.query import Query

T = TypeVar("T", bound=Hashable)

SCREEN_KEYS = (*lists.SCREEN_OPTIONS, "list")
"""With the grid's, the parameters that decide a screen."""

KEYS = (*grids.KEYS, "fail", *SCREEN_KEYS, *plans.KEYS, *conventions.KEYS)
"""The parameters that travel from page to page."""

_start = urlencode({"grid": grids.DEFAULT})


def start() -> str:
    """Give the query that an empty address stands for."""
    return _start


def start_with(query: str) -> None:
    global _start
    _start = query


@dataclass(frozen=True)
class Scenario:
    query: Query
    grid: Grid
    contingency: Contingency
    """Its members are in the order in which they failed."""

    @property
    def failed(self) -> tuple[str, ...]:
        return self.contingency.failed

    @property
    def has_only_links(self) -> bool:
        return all(member.is_link for member in self.contingency.members)

    def link(self, key: str) -> int | None:
        """Find the link that one parameter names."""
        return next(iter(links_of(self.grid, self.query, key)), None)


def nodes_of(grid: Grid, query: Query, key: str) -> tuple[int, ...]:
    return _found(query.all(key), query, lambda name, _: find_node(grid, name))


def scenario_of(address: object) -> Scenario:
    """Read an address. An unknown grid raises CofailError. An unknown element is left out and noted as a problem."""
    query = Query(address)
    names = query.all("fail") + query.all("entry")  # older links give the members of a list's entry as `entry`
    is_screened = query.get("tool") == "relief" and query.flag("secure")  # the further outage may be one circuit
    grid = grids.grid_of(query, None if is_screened else (*names, *query.all("link")))
    members = _found(names, query, lambda name, hints: find_member(grid, name, hints=hints))
    return Scenario(query, grid, Contingency(members))


def links_of(grid: Grid, query: Query, key: str) -> tuple[int, ...]:
    return _found(query.all(key), query, lambda name, hints: find_link(grid, name, hints=hints))


def _found(names: list[str], query: Query, find: Callable[[str, bool], T]) -> tuple[T, ...]:
    names, found, unknown = list(dict.fromkeys(names)), [], 0
    most = settings().max_failures
    if len(names) > most:
        query.problems.append(
            f"A page takes up to {most} outages at once, so the last {len(names) - most:,} were left "
            "out. The command `cofail fail` takes any number."
        )
    for name in names[:most]:
        try:
            found.append(find(name, unknown < 3))
        except UnknownNameError as error:
            unknown += 1
            query.problems.append(str(error))
    return tuple(dict.fromkeys(found))
