"""`cofail.relieve`."""

from collections.abc import Iterable
from typing import Any

from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid, require_grid
from cofail.model.names import as_names
from cofail.planning.relief.search import Relief, find_relief
from cofail.running.options import whole_number
from cofail.running.progress import Progress
from cofail.security.settings import Settings


def relieve(
    grid: Grid,
    links: Iterable[str],
    *,
    top: int = 20,
    secure: bool = False,
    max_units: int = 10,
    ac: bool = True,
    progress: Progress | None = None,
    **settings: Any,
) -> Relief:
    """Find what relieves an outage: switching links off, moving generation, or shedding load.

    Parameters
    ----------
    grid : Grid
    links : iterable of str
        The links, `gen:ID` and `bus:NODE` that have failed. With none, the base case is relieved.
    top : int
        How many switching options to list.
    secure : bool
        Also keep every monitored link within its rating after any one further link outage that splits nothing.
    max_units : int
        The most generators that a plan may move.
    ac : bool
        Check the plans in AC, where the grid has the data.
    progress : callable, optional
        Is given the share that is done, and the name of the stage.
    **settings
        The settings of `cofail.screen`.

    Returns
    -------
    Relief

    Examples
    --------
    >>> relief = cofail.relieve(cofail.load("case39"), ["5-6", "6-7"])
    >>> relief.overloaded[0], round(relief.plans[0].peak, 2) <= 1
    ('4-14', True)
    """
    links = as_names(links)
    studied = Settings.of(settings).apply(require_grid(grid), None if secure else links)
    contingency, top = find_contingency(studied, links), whole_number("top", top, 0)
    max_units = whole_number("max_units", max_units, 0)
    return find_relief(
        studied, contingency, top, secure=bool(secure), max_units=max_units, ac=bool(ac), progress=progress
    )
