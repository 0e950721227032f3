"""The maps, the verdict and the side panel that answer an address."""

from collections.abc import Sequence
from dataclasses import dataclass

from dash.development.base_component import Component

from cofail.frontend.studies import AcFlow, Outcome
from cofail.frontend.words import Verdict
from cofail_app.components.scene import Scene


@dataclass(frozen=True)
class View:
    """What Explore or a lesson shows for an address."""

    scene: Scene
    verdict: Verdict
    side: Component | None = None
    """Stands in the side panel, above the open tab's own layout."""
    shown: Outcome | None = None
    """The flows for the effects, the table of links and its CSV, where they are not those of the address's outage."""
    ac: AcFlow | None = None
    """The MW, Mvar and losses, where the AC model is on."""
    waiting: bool = False
    """Ask again shortly: a job is still working."""
    chips: Sequence[Component] = ()
    """They stand beside the headline, after those of the effects."""
    fixes_model: bool = False
    """It shows one model, whichever the address asks for, so the switch between DC and AC is hidden."""
    is_custom: bool = False
    """A tab or mode made it, so the plain view's effects and options do not apply."""
