"""`cofail.relieve`."""

from collections.abc import Callable, Iterable
from typing import Any

from cofail.errors import CofailError
from cofail.model.action import FAMILIES
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid, require_grid
from cofail.model.names import as_names, shorten
from cofail.planning.relief.search import Relief, Wishes, find_relief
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
    actions: Iterable[str] | str | None = None,
    ac: bool = True,
    progress: Progress | None = None,
    on_partial: Callable[[Relief], object] | None = None,
    **settings: Any,
) -> Relief:
    """Find what relieves an outage: switching, splitting a bus, controls, moving generation, or shedding load.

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
    actions : iterable of str, optional
        Allow only these of `switch`, `split`, `shift`, `hvdc`, `voltage`, `generators` and `shed`.
    ac : bool
        Make the plans hold in AC, where the grid has the data.
    progress : callable, optional
        Is given the share that is done, and the name of the stage.
    on_partial : callable, optional
        Is given the result so far, each time that a plan has been found.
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
    chosen = Settings.of(settings)
    studied = chosen.apply(require_grid(grid), None if secure else links)
    contingency, top = find_contingency(studied, links), whole_number("top", top, 0)
    max_units = whole_number("max_units", max_units, 0)
    wishes = Wishes(bool(secure), max_units, bool(ac), allowed_actions(actions), chosen.worsened_by)
    return find_relief(studied, contingency, top, wishes, progress, on_partial)


def allowed_actions(actions: Iterable[str] | str | None) -> tuple[str, ...]:
    """Read the names of the actions, which commas may part. None allows all."""
    if actions is None:
        return tuple(FAMILIES)
    names = {name.strip() for text in as_names(actions) for name in str(text).split(",")} - {""}
    for name in sorted(names - FAMILIES.keys()):
        raise CofailError(f"There is no action '{shorten(name)}'. Choose among {', '.join(FAMILIES)}.")
    return tuple(name for name in FAMILIES if name in names)
