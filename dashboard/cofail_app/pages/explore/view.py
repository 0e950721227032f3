"""Which maps, verdict and side panel an address asks for."""

from dataclasses import replace

from cofail.analysis.failure import Failure, failure_of, reported
from cofail.analysis.ratings import with_nothing_failed
from cofail.model.contingency import Contingency
from cofail.output.maps import comparison
from cofail.output.maps.panel import Panel
from cofail.output.sentences.effects import unsolved_alone
from cofail.output.sentences.failure import Verdict, verdict
from cofail_app.components.scene import Scene
from cofail_app.components.view import View
from cofail_app.pages.explore import first_steps, what_if
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools
from cofail_app.pages.explore.why import why
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario


def result_of(scenario: Scenario) -> tuple[Scenario, Failure]:
    """Solve the scenario. With nothing failed, its grid gets the ratings that hold in the base case."""
    if not scenario.contingency:
        scenario = replace(scenario, grid=with_nothing_failed(scenario.grid))
    thresholds = study_settings.of(scenario.query, scenario.grid).thresholds
    return scenario, reported(failure_of(scenario.grid, scenario.contingency), thresholds)


def views(result: Failure) -> dict[str, str]:
    """List the values of the parameter `view`. A number stands for that failure alone."""
    if len(result.failed) < 2:
        return {"base": "Base case", "": "After the outage"} if result.failed else {}
    singles = {str(k + 1): f"Only {name}" for k, name in enumerate(result.failed) if k not in unsolved_alone(result)}
    return {"base": "Base case", **singles, "": "Together"}


def view_of(scenario: Scenario, result: Failure) -> View:
    query = scenario.query
    tool = all_tools().get(query.choice("tool", all_tools(), ""))
    if tool and tool.view and (own := tool.view(scenario, result)):
        return replace(own, own=True)
    if query.choice("mode", ["next"], "") == "next":
        view = replace(what_if.view(scenario, result), own=True)
    else:
        view = _failure_view(scenario, result)
    return replace(view, side=None) if tool else view


def _failure_view(scenario: Scenario, result: Failure) -> View:
    query, least, chosen = scenario.query, least_of(scenario), scenario.link("link")
    step = query.choice("view", views(result), "") if views(result) else ""
    shown = result
    if step:
        part = Contingency() if step == "base" else scenario.contingency.alone()[int(step) - 1]
        shown = failure_of(scenario.grid if part else with_nothing_failed(scenario.grid), part)
    said = verdict(shown, least, chosen, study_settings.of(query, scenario.grid).thresholds)
    panels = _panels(scenario, result, shown, step, said)
    link = said.link if chosen is None and result.failed else chosen
    if not (step or query.get("tool")):
        said, panels[-1] = first_steps.guided(scenario, said, panels[-1])
    compare = {"Naive": shown.naive, "Exact": shown.exact} if len(shown.failed) > 1 else {"Exact": shown.exact}
    scene = Scene(shown.grid, panels, selected=link, compare=compare)
    return View(scene, said, why(scenario, shown, link), shown)


def _panels(scenario: Scenario, result: Failure, shown: Failure, step: str, said: Verdict) -> list[Panel]:
    """One large map shows a single state. Two maps appear once there is a naive sum to compare with."""
    colour = scenario.query.choice("colour", comparison.COLOURS, "loading")
    if len(shown.failed) > 1:
        return comparison.naive_and_exact(result, colour, least_of(scenario), meshed=said.is_meshed)
    if not shown.failed:
        return comparison.steps(result if result.grid is shown.grid else shown, [None], colour)
    return comparison.steps(result, [int(step or 1) - 1], colour)
