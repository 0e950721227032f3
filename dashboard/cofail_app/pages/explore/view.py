"""Which maps, verdict and side panel an address asks for."""

from dataclasses import replace

import numpy as np

from cofail.errors import NoAcModelError
from cofail.failure.api import Failure, failure_of, in_ac, reported, with_ac
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.output.maps import comparison
from cofail.output.maps.panel import Panel
from cofail.output.sentences.ac_failure import verdict, worst_node
from cofail.output.sentences.effects import unsolved_alone
from cofail.output.sentences.failure import Verdict
from cofail.security.ratings import with_nothing_failed
from cofail_app.components.scene import Scene
from cofail_app.components.view import View
from cofail_app.pages.explore import first_steps, what_if
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools
from cofail_app.pages.explore.why import why
from cofail_app.state import ac, grids, study_settings
from cofail_app.state.scenario import Scenario, nodes_of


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
        return _in_dc_only(scenario, own)
    if query.choice("mode", ["next"], "") == "next":
        view = _in_dc_only(scenario, what_if.view(scenario, result))
    else:
        view = _failure_view(scenario, result)
    if tool and tool.adjust:
        return tool.adjust(scenario, view)
    return replace(view, side=None) if tool else view


def _in_dc_only(scenario: Scenario, view: View) -> View:
    if ac.is_on(scenario.query, scenario.grid):
        view = replace(
            view, verdict=replace(view.verdict, rest=f"{view.verdict.rest} These maps show the DC model.".strip())
        )
    return replace(view, own=True)


def _with_ac(scenario: Scenario, result: Failure) -> Failure:
    if not ac.is_on(scenario.query, scenario.grid):
        return result
    try:
        return with_ac(result, ac.q_limits(scenario.query))
    except NoAcModelError as error:
        scenario.query.problems.append(f"{error} This page shows the DC model.")
        return result


def _failure_view(scenario: Scenario, result: Failure) -> View:
    query, least, chosen = scenario.query, least_of(scenario), scenario.link("link")
    step = query.choice("view", views(result), "") if views(result) else ""
    solved = result
    if step:
        part = Contingency() if step == "base" else scenario.contingency.alone()[int(step) - 1]
        solved = failure_of(scenario.grid if part else with_nothing_failed(scenario.grid), part)
    solved = _with_ac(scenario, solved)
    nodes = nodes_of(scenario.grid, query, "node")[:1]
    study = study_settings.of(query, scenario.grid)
    said = verdict(solved, least, chosen, study.thresholds, *nodes)
    if step == "base":
        said = replace(said, lead=said.lead.replace("Nothing has failed", "In this view, nothing has failed", 1))
    shown = in_ac(solved) if solved.ac and solved.ac.converged else solved
    panels = _panels(scenario, solved if solved.ac else result, shown, step, said)
    if study.has_edits:
        added = study.added_links(grids.source_of(query), scenario.grid)
        panels = [comparison.with_added(shown.grid, panel, added) for panel in panels]
    link = said.link if chosen is None and result.failed else chosen
    if not (step or query.get("tool")):
        said, panels[-1] = first_steps.guided(scenario, said, panels[-1])
    compare = {"Naive": shown.naive, "Exact": shown.exact} if len(shown.failed) > 1 else {"Exact": shown.exact}
    in_dc = None if shown is solved else solved
    compare |= {"DC": in_dc.exact} if in_dc else {}
    violated = [] if not solved.failed or (node := worst_node(solved)) is None else [node]
    focus = [link for node in (*nodes, *violated) for link in first_link_at(scenario.grid, node)]
    scene = Scene(shown.grid, panels, node_click="menu", ringed=nodes, selected=link, focus=focus, compare=compare)
    return View(scene, said, why(scenario, shown, link, in_dc, nodes), shown, in_dc)


def first_link_at(grid: Grid, node: int) -> list[int]:
    """Give a link by which the map can bring a node into view. A node with no link has none."""
    return np.flatnonzero((grid.links.start == node) | (grid.links.end == node))[:1].tolist()


def _panels(scenario: Scenario, result: Failure, shown: Failure, step: str, said: Verdict) -> list[Panel]:
    """One large map shows a single state. Two maps appear once there is a naive sum to compare with."""
    colour = scenario.query.choice("colour", comparison.COLOURS, "loading")
    if shown.ac and not shown.ac.converged:
        last = comparison.naive_and_exact(shown, colour, least_of(scenario))[-1]
        return [replace(last, title="DC model: no AC solution was found")]
    if shown.ac:
        result, step = shown, ""
    if len(shown.failed) > 1:
        return comparison.naive_and_exact(result, colour, least_of(scenario), meshed=said.is_meshed)
    if not shown.failed:
        return comparison.steps(result if result.grid is shown.grid else shown, [None], colour)
    return comparison.steps(result, [int(step or 1) - 1], colour)
