"""The maps, the verdict and the side panel that answer an address."""

from dataclasses import dataclass

from dash.development.base_component import Component

from cofail_app.components.scene import Scene


@dataclass(frozen=True)
class View:
    """What Explore or a lesson shows for an address."""

    scene: Scene
    verdict: str
    tone: str = "calm"
    side: Component | None = None
    """Stands in the side panel, above the open tab's own layout."""
    waiting: bool = False
    """Ask again shortly: a job is still working."""
    own: bool = False
    """A tab or mode made it, so the plain view's effects and options do not apply."""
