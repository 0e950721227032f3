"""The view “Why?”: where each of two outages sends its flow, and what the other outage does to that."""

from dataclasses import replace

from dash.development.base_component import Component

from cofail.frontend.studies import Outcome, braess_link, has_detours
from cofail.frontend.views import Panel, causes_maps
from cofail.frontend.words import Verdict, causes_wording, has_braess
from cofail_app.components.controls import address, go
from cofail_app.components.elements import html
from cofail_app.pages.explore.significance import least_of
from cofail_app.state.scenario import Scenario

VIEW = "why"


def explain(scenario: Scenario, outcome: Outcome, said: Verdict, link: int) -> tuple[Verdict, list[Panel]]:
    """Give the cause of the effect on a link. The usual headline, `said`, stays one click away."""
    if _lesson(scenario, outcome, link) == "braess":
        cause, panels = causes_wording.harder_routes(outcome), causes_maps.harder_routes(outcome)
    else:
        cause, panels = causes_wording.blocked_detours(outcome, link), causes_maps.blocked_detours(outcome, link)
    return replace(cause, tone="danger" if said.tone == "danger" else cause.tone, more=said.sentences), panels


def _lesson(scenario: Scenario, outcome: Outcome, link: int) -> str:
    """Name the lesson on the effect that a link shows. The Examples tab decides where the link shows two."""
    is_inverted = outcome.sizes["sign_inversion"][link] > 0
    is_relieved = has_braess(outcome, least_of(scenario)) and link == braess_link(outcome)
    if is_relieved and not (is_inverted and scenario.query.get("find") == "inversion"):
        return "braess"
    return "inversion" if is_inverted else "amplify"


def offers(scenario: Scenario, outcome: Outcome, link: int | None) -> list[Component]:
    """Lead from the headline to its cause, and from the cause to its lesson."""
    if link is None or link in outcome.links or not has_detours(outcome.beside or outcome):
        return []
    if outcome.beside:
        return [
            go("Why? (in DC)", {"view": VIEW, "model": "dc", "link": outcome.grid.link_ids[link]}, className="chip why")
        ]
    if scenario.query.get("view") != VIEW:
        return [go("Why?", {"view": VIEW}, className="chip why")]
    lesson = address("/learn", {"lesson": _lesson(scenario, outcome, link)})
    return [html.A("Open the lesson", href=lesson, className="chip why")]
