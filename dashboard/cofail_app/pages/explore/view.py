"""Which maps, verdict and side panel an address asks for."""

from dataclasses import replace

import numpy as np

from cofail.frontend.grids import Contingency, Grid
from cofail.frontend.studies import AcFlow, Outcome, ac_flow, dc_outcome, details, has_detours, with_nothing_failed
from cofail.frontend.views import Panel, failure_maps, relief_maps
from cofail.frontend.words import Verdict, verdict, worst_node
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.view import View
from cofail_app.pages.explore import causes, first_steps, what_if
from cofail_app.pages.explore.significance import least_of
from cofail_app.pages.explore.tools import all_tools
from cofail_app.pages.explore.why import why
from cofail_app.state import ac, grids, study_settings
from cofail_app.state.scenario import Scenario, nodes_of


def solve(scenario: Scenario) -> tuple[Scenario, Outcome]:
    """Solve the scenario. With nothing failed, its grid gets the ratings that hold in the base case."""
    if not scenario.contingency:
        scenario = replace(scenario, grid=with_nothing_failed(scenario.grid))
    return scenario, dc_outcome(
        scenario.grid, scenario.contingency, study_settings.of(scenario.query, scenario.grid).thresholds
    )


def views(outcome: Outcome) -> dict[str, str]:
    """List the values of the parameter `view`. A number stands for that failure alone."""
    if len(outcome.failed) < 2:
        return {"base": "Base case", "": "After the outage"} if outcome.failed else {}
    singles = {str(k + 1): f"Only {name}" for k, name in enumerate(outcome.failed) if k not in outcome.unsolved_alone}
    return {"base": "Base case", **singles, "": "Together"}


def view_of(scenario: Scenario, outcome: Outcome) -> View:
    query = scenario.query
    tool = all_tools().get(query.choice("tool", all_tools(), ""))
    if tool and tool.view and (view := tool.view(scenario, outcome)):
        return _in_dc_only(scenario, view)
    if query.choice("mode", ["next"], "") == "next":
        view = _in_dc_only(scenario, what_if.view(scenario, outcome))
    else:
        view = _failure_view(scenario, outcome)
    if tool and tool.adjust:
        return tool.adjust(scenario, view)
    return replace(view, side=None) if tool else view


def _in_dc_only(scenario: Scenario, view: View) -> View:
    if ac.is_on(scenario.query, scenario.grid) and not (view.scene.model and view.scene.model.name == "AC"):
        view = replace(view, chips=[html.Span("DC model", className="chip", title="These maps do not use AC.")])
    return replace(view, is_custom=True)


def shows_ac(scenario: Scenario) -> bool:
    """`model=dc` shows one contingency in DC, and leaves AC on for the other pages and the next contingency."""
    return ac.is_on(scenario.query, scenario.grid) and scenario.query.get("model") != "dc"


def _ac_flow(scenario: Scenario, dc: Outcome) -> AcFlow | None:
    return ac_flow(dc, ac.q_limits(scenario.query)) if ac.model_on(scenario.query, dc.grid) else None


def _failure_view(scenario: Scenario, whole: Outcome) -> View:
    """The parameter `view` may ask for only a part of the outage, and `ac` for the other model."""
    grid, query, chosen = scenario.grid, scenario.query, scenario.link("link")
    asks_why = query.get("view") == causes.VIEW
    step = query.choice("view", views(whole), "") if views(whole) and not asks_why else ""
    dc = whole
    if step:
        part = Contingency() if step == "base" else scenario.contingency.alone()[int(step) - 1]
        dc = dc_outcome(grid if part else with_nothing_failed(grid), part, whole.thresholds)
    solution = _ac_flow(scenario, dc)
    outcome = details(solution) if solution else dc
    shown, nodes = outcome.solved, nodes_of(grid, query, "node")[:1]
    intact = "in this view, nothing has failed" if step else "nothing has failed"
    said = verdict(outcome, least_of(scenario), chosen, *nodes, intact=intact)
    panels = _panels(scenario, outcome, whole, step, said)
    if (study := study_settings.of(query, grid)).has_edits:
        added = study.added_links(grids.source_of(query), grid)
        couplers = relief_maps.open_couplers(grid, study.operations(grid))
        panels = [replace(failure_maps.with_added(shown.grid, panel, added), couplers=couplers) for panel in panels]
    link = said.link if chosen is None and whole.failed else chosen
    explains = asks_why and has_detours(outcome) and link is not None and link not in outcome.links
    if explains and link is not None:
        said, panels = causes.explain(scenario, outcome, said, link)
    elif not (step or query.get("tool")):
        said, panels[-1] = first_steps.guided(scenario, said, panels[-1])
    compare = {"Naive": shown.naive.flow} if len(shown.failed) > 1 else {}
    compare["Exact"] = shown.exact.flow
    if shown.beside:
        compare[shown.beside.model.name] = shown.beside.exact.flow
    violated = [] if not shown.failed or (node := worst_node(shown)) is None else [node]
    scene = Scene(
        shown.grid,
        panels,
        node_click="menu",
        ringed=nodes,
        selected=link,
        focus=[link for node in (*nodes, *violated) for link in first_link_at(grid, node)],
        zooms=explains,
        is_terse=explains,
        corrections={"view": None} if asks_why and not explains else {},
        model=shown.model,
        compare=compare,
    )
    side = why(scenario, shown, link, solution, nodes)
    return View(scene, said, side, shown, solution, chips=causes.offers(scenario, outcome, link))


def first_link_at(grid: Grid, node: int) -> list[int]:
    """Give a link by which the map can bring a node into view. A node with no link has none."""
    return np.flatnonzero((grid.links.start == node) | (grid.links.end == node))[:1].tolist()


def _panels(scenario: Scenario, outcome: Outcome, whole: Outcome, step: str, said: Verdict) -> list[Panel]:
    """One large map shows a single state. Two maps appear once there is a naive sum to compare with."""
    colour, least = scenario.query.choice("colour", failure_maps.COLOURS, "loading"), least_of(scenario)
    if not outcome.exact.converged:
        last = failure_maps.naive_and_exact(outcome.solved, colour, least)[-1]
        return [replace(last, title="DC model: no AC solution was found")]
    if len(outcome.failed) > 1:
        return failure_maps.naive_and_exact(outcome, colour, least, meshed=said.is_meshed)
    # A step keeps the colour scale of the whole outage, where that has the same model and the same ratings.
    if outcome.beside or outcome.grid is not whole.grid:
        whole, step = outcome, ""
    return [
        failure_maps.alone(whole, int(step or 1) - 1, colour) if outcome.failed else failure_maps.before(whole, colour)
    ]
