"""The study's settings, as parameters of the address."""

from cofail.network.grid import Grid
from cofail_app.query import Query

KEYS: tuple[str, ...] = ()


def apply(grid: Grid, query: Query) -> Grid:
    """The grid as the study sees it."""
    return grid
