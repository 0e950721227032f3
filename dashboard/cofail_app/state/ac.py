"""Whether an address asks for the AC model."""

from cofail.frontend.grids import Grid
from cofail.frontend.studies import missing_data
from cofail_app.state.query import Query

KEYS = ("ac", "q_limits")


def is_on(query: Query, grid: Grid) -> bool:
    """Tell whether to use AC. For a grid that lacks the data, the query gets a problem that says so."""
    if not query.flag("ac"):
        return False
    if (reason := missing_data(grid)) and (
        problem := f"{reason} This page shows the linear model."
    ) not in query.problems:
        query.problems.append(problem)
    return not reason


def q_limits(query: Query) -> bool:
    return query.choice("q_limits", ["0", "1"], "1") == "1"
