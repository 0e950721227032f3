"""What Explore needs to know of a tab of its side panel."""

from collections.abc import Callable
from dataclasses import dataclass

from dash import Dash
from dash.development.base_component import Component

from cofail.frontend.studies import Outcome
from cofail_app.components.view import View
from cofail_app.state.scenario import Scenario


@dataclass(frozen=True)
class Tool:
    name: str
    """Its tab is open while the address has `tool=name`."""
    title: str
    order: int
    layout: Callable[[], Component] | None = None
    """Fixed content. Give its `watch` store `when={"tool": name}`, so that a closed tab costs nothing."""
    register: Callable[[Dash], None] | None = None
    view: Callable[[Scenario, Outcome], View | None] | None = None
    """Takes over the maps and the verdict while the tab is open, unless it returns None."""
    adjust: Callable[[Scenario, View], View] | None = None
    """Changes the plain view while the tab is open, and gives it the tab's side panel."""
    is_listed: bool = True
    """If not, its tab shows only while it is open, and other controls lead to it."""
    keys: tuple[str, ...] = ()
    """Parameters of its own, which are dropped when a link is failed or restored."""
