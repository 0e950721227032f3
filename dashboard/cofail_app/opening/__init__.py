"""Opening the user's own grid on the page."""

from dash import Dash
from dash.development.base_component import Component

from cofail.errors import GridError
from cofail.network.grid import Grid
from cofail_app.query import Query

KEYS: tuple[str, ...] = ("snapshot",)
"""The parameters of the address that bear on an uploaded grid."""


def header() -> list[Component]:
    """What stands in every page's header beside the list of grids."""
    return []


def register(app: Dash) -> None:
    """The callbacks of `header`."""


def require(token: str) -> None:
    """Raise unless the upload still exists. This is asked on every request, before any cache."""
    raise GridError("This upload has expired. Open the file again.")


def grid(token: str, query: Query) -> Grid:
    raise GridError("This upload has expired. Open the file again.")
