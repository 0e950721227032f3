"""Whether an address asks for the AC model."""

from cofail.frontend.grids import Grid, NoAcModelError
from cofail.frontend.studies import Model, missing_data, model_of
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


def model_on(query: Query, grid: Grid) -> Model | None:
    """Give the AC model if the maps are to show it. `model=dc` shows one contingency in DC, and leaves AC on."""
    if not is_on(query, grid) or query.get("model") == "dc":
        return None
    try:
        return model_of(grid, True, q_limits(query))
    except NoAcModelError as error:
        if (problem := f"{error} This page shows the DC model.") not in query.problems:
            query.problems.append(problem)
        return None
