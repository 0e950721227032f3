"""Opening the user's own grid on the page, and saving a study. `assets/opening/` draws the panel."""

from dash import Dash
from dash.development.base_component import Component

from cofail.model.grid import Grid
from cofail_app.components.controls import action
from cofail_app.opening import uploads
from cofail_app.opening.uploads import require
from cofail_app.query import Query

__all__ = ["KEYS", "grid", "header", "register", "require"]

KEYS: tuple[str, ...] = ("snapshot",)
"""The parameters of the address that bear on an uploaded grid."""


def header() -> list[Component]:
    """What stands in every page's header beside the list of grids."""
    return [
        action("Open…", "open", title="Open your own grid, or see what was read"),
        action("Save", "saveStudy", className="button save", title="Save the grid, the failed links and the settings"),
    ]


def register(app: Dash) -> None:
    from cofail_app.opening.routes import routes  # they ask `grids`, which asks this package

    app.server.register_blueprint(routes)


def grid(token: str, query: Query) -> Grid:
    return uploads.grid(token, query.get("snapshot"))
