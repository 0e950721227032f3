"""What the Screen page needs to know of each kind of study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dash.development.base_component import Component

from cofail.output.maps.panel import Panel
from cofail.output.sentences.failure import Verdict
from cofail_app.components.elements import html
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.request import ScreenRequest


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    findings: Sequence[Any]
    cards: Sequence[Component] = ()
    """They stand below the findings."""
    panels: Sequence[Panel] = ()
    """With no panel, the map shows the base case."""
    chart: Component | None = None
    """It stands above the findings, across the page."""
    downloads: Sequence[Component] = ()
    """Those beside the report and the CSV."""


@dataclass(frozen=True)
class Study:
    title: str
    start: str
    """The label of the button that runs the study."""
    file: str
    """The name of its CSV."""
    report: str
    """The name of its report."""
    job: Callable[[ScreenRequest], Job | None]
    """Gives None while the study lacks something, such as a list."""
    invitation: Callable[[ScreenRequest, Job | None], Verdict]
    answer: Callable[[ScreenRequest, Any, bool], Answer]
    """Is given the result, and whether the result is the whole of what was asked for."""
    is_offered: Callable[[ScreenRequest], bool] = lambda _: True
    simpler: Callable[[ScreenRequest], Job | None] = lambda _: None
    """Gives a job whose result, if it is known, can be shown meanwhile. The study then starts by itself."""


def card(title: str, *content: Component) -> Component:
    return html.Section([html.H2(title), *content], className="card")


def left_out(notes: Sequence[Any]) -> Component:
    return card("What this study leaves out", html.Ul([html.Li(note) for note in notes], className="plain"))
