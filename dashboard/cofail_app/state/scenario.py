"""What an address asks for: a grid and the links failed in it. The server keeps no other state."""

from dataclasses import dataclass
from urllib.parse import urlencode

from cofail.errors import UnknownNameError
from cofail.grids.catalogue import CASES
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail_app.hosting.settings import settings
from cofail_app.state import grids
from cofail_app.state.query import Query

KEYS = (*grids.KEYS, "fail")
"""The parameters that travel from page to page."""

_start = urlencode({"grid": grids.DEFAULT, "fail": CASES[grids.DEFAULT].showcase}, doseq=True)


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
    links: tuple[int, ...]
    """The failed links, in the order they failed."""

    @property
    def failed(self) -> tuple[str, ...]:
        return tuple(self.grid.link_ids[link] for link in self.links)

    def link(self, key: str) -> int | None:
        """Find the link that one parameter names."""
        return next(iter(links_of(self.grid, self.query, key)), None)


def scenario_of(address: object) -> Scenario:
    """Read an address. An unknown grid raises CofailError. An unknown link is left out and noted as a problem."""
    query = Query(address)
    grid = grids.grid_of(query)
    return Scenario(query, grid, links_of(grid, query, "fail"))


def links_of(grid: Grid, query: Query, key: str) -> tuple[int, ...]:
    names, found, unknown = list(dict.fromkeys(query.all(key))), {}, 0
    most = settings().max_failures
    if len(names) > most:
        query.problems.append(
            f"A page fails up to {most} links at once, so the last {len(names) - most:,} were left "
            "out. The command `cofail fail` takes any number."
        )
    for name in names[:most]:
        try:
            found[find_link(grid, name, hints=unknown < 3)] = True
        except UnknownNameError as error:
            unknown += 1
            query.problems.append(str(error))
    return tuple(found)
