"""Each module or package here is a page, described by its `PAGE`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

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
    start: str | None = None
    """The query that an empty address stands for, where that is not the usual scenario."""


def all_pages() -> list[Page]:
    pages = [import_module(f"{__name__}.{module.name}").PAGE for module in pkgutil.iter_modules(__path__)]
    return sorted(pages, key=lambda page: page.order)
