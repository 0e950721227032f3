"""Each module here is a tab of Explore's side panel, described by its `TOOL`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from dash import Dash
from dash.development.base_component import Component

from cofail.analysis.failure import Failure
from cofail_app.figures.scene import Scene
from cofail_app.scenario import Scenario


@dataclass(frozen=True)
class View:
    """What Explore shows for an address."""

    scene: Scene
    verdict: str
    tone: str = "calm"
    side: Component | None = None
    """Stands in the side panel, above the open tab's own layout."""
    waiting: bool = False
    """Ask again shortly: a job is still working."""
    own: bool = False
    """A tab or mode made it, so the plain view's effects and options do not apply."""


@dataclass(frozen=True)
class Tool:
    name: str
    """Its tab is open while the address has `tool=name`."""
    title: str
    order: int
    layout: Callable[[], Component] | None = None
    """Fixed content. Give its `watch` store `when={"tool": name}`, so that a closed tab costs nothing."""
    register: Callable[[Dash], None] | None = None
    view: Callable[[Scenario, Failure], View | None] | None = None
    """Takes over the maps and the verdict while the tab is open, unless it returns None."""
    keys: tuple[str, ...] = ()
    """Parameters of its own, which are dropped when a link is failed or restored."""


@cache
def all_tools() -> dict[str, Tool]:
    tools = [import_module(f"{__name__}.{module.name}").TOOL for module in pkgutil.iter_modules(__path__)]
    return {tool.name: tool for tool in sorted(tools, key=lambda tool: tool.order)}
