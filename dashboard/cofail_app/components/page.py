"""What the site needs to know of a page."""

from collections.abc import Callable
from dataclasses import dataclass

from dash import Dash
from dash.development.base_component import Component


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    order: int
    layout: Callable[[], Component]
    """The same for every visitor, with every id that the page's callbacks use."""
    register: Callable[[Dash], None]
    uses_grid: bool = True
    """Whether it shows the scenario's grid, which then comes along from other pages."""
    blank: str | None = None
    """The grid that an empty address stands for, where the page starts from nothing."""
