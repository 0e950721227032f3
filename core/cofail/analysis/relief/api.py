"""`cofail.relieve`."""

from collections.abc import Iterable
from typing import Any

from cofail.analysis.options import whole_number
from cofail.analysis.relief.search import Relief, find_relief
from cofail.analysis.settings import Settings
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid, require_grid


def relieve(grid: Grid, links: Iterable[str], *, top: int = 20, **settings: Any) -> Relief:
    """With these links failed: the openings that lower the peak, and the least redispatch that clears all overloads.

    The settings are those of `screen`.
    """
    studied = Settings.of(settings).apply(require_grid(grid))
    return find_relief(studied, find_contingency(studied, links), whole_number("top", top, 0))
