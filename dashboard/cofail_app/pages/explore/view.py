"""Which maps, verdict and side panel an address asks for."""

from dataclasses import replace

from cofail.analysis.failure import Failure, fail
from cofail.output.maps import comparison
from cofail.output.sentences.failure import verdict
from cofail_app.components.scene import Scene
from cofail_app.components.view import View
from cofail_app.pages.explore import what_if
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools
from cofail_app.pages.explore.why import why
from cofail_app.state.scenario import Scenario


def views(result: Failure) -> dict[str, str]:
    """List the values of the parameter `view`. A number stands for that failure alone."""
    if len(result.failed) < 2:
        return {}
    singles = {str(k + 1): f"{name} alone" for k, name in enumerate(result.failed)}
    return {"base": "Base", **singles, "": "Together"}


def view_of(scenario: Scenario, result: Failure) -> View:
    query = scenario.query
    tool = all_tools().get(query.choice("tool", all_tools(), ""))
    if tool and tool.view and (own := tool.view(scenario, result)):
        return replace(own, own=True)
    next_mode = query.choice("mode", ["next"], "") == "next"
    view = what_if.view(scenario, result) if next_mode else _failure_view(scenario, result)
    return replace(view, side=None if tool else view.side, own=next_mode)


def _failure_view(scenario: Scenario, result: Failure) -> View:
    query, least = scenario.query, least_of(scenario)
    colour = query.choice("colour", comparison.COLOURS, "loading")
    step = query.choice("view", views(result), "") if views(result) else ""
    shown = result
    if step == "base":
        shown, panels = fail(scenario.grid, []), comparison.steps(result, [None], colour)
    elif step or len(result.failed) == 1:
        k = int(step or 1) - 1
        shown, panels = fail(scenario.grid, [result.failed[k]]), comparison.steps(result, [None, k], colour)
    else:
        panels = comparison.naive_and_exact(result, colour, least)
    said, chosen = verdict(shown, least), scenario.link("link")
    link = said.link if chosen is None else chosen
    scene = Scene(
        scenario.grid,
        panels,
        selected=link if result.failed else chosen,
        focus=() if chosen is None else (chosen, *scenario.links),
        compare={"Naive": result.naive, "Exact": result.exact},
    )
    return View(scene, said.text, said.tone, why(scenario, result, link))
