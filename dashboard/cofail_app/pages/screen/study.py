"""What the Screen page needs to know of each kind of study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.views import Panel
from cofail.frontend.words import Verdict
from cofail_app.components.elements import html
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.listing import Listing
from cofail_app.pages.screen.request import ScreenRequest


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    findings: Sequence[Any]
    """What stands above the table."""
    cards: Sequence[Component] = ()
    """They stand below the findings."""
    panels: Sequence[Panel] = ()
    """With no panel, the map shows the base case."""
    chart: Component | None = None
    """It stands above the findings, across the page."""


@dataclass(frozen=True)
class Study:
    title: str
    start: str
    """The label of the button that runs the study."""
    csv: Callable[[Any], tuple[str, Iterable[str]]]
    """Gives the name and the text of a result's CSV."""
    report: str
    """The name of its report."""
    job: Callable[[ScreenRequest], Job | None]
    """Gives None while the study lacks something, such as a list."""
    invitation: Callable[[ScreenRequest, Job | None], Verdict]
    answer: Callable[[ScreenRequest, Any], Answer]
    listing: Callable[[ScreenRequest, Any], Listing]
    is_offered: Callable[[ScreenRequest], bool] = lambda _: True
    simpler: Callable[[ScreenRequest], Job | None] = lambda _: None
    """Gives a job whose result, if it is known, can be shown meanwhile. The study then starts by itself."""


def card(title: str, *content: Component) -> Component:
    return html.Section([html.H2(title), *content], className="card")


def left_out(notes: Sequence[Any]) -> Component:
    return card("What this study leaves out", html.Ul([html.Li(note) for note in notes], className="plain"))
