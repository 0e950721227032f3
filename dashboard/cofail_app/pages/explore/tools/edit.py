"""Edits on the map: a new link between two picked nodes, a second circuit, a split bus, a phase shifter."""

import json
from dataclasses import replace

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import CofailError, typical_link
from cofail.frontend.studies import SETTINGS, is_phase_shifter, movable, second_busbar, split, tap_steps
from cofail.frontend.words import capital, link_title, node_title, number
from cofail_app.components.busbars import busbar_diagram
from cofail_app.components.controls import Changes, action, attrs, go, link_to, number_field, shown_when, worded
from cofail_app.components.edits import second_circuit
from cofail_app.components.elements import html
from cofail_app.components.view import View
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario, nodes_of

_MOST_TO_SWITCH_ON = 12


def adjust(scenario: Scenario, view: View) -> View:
    grid, words, ends = scenario.grid, scenario.grid.words, nodes_of(scenario.grid, scenario.query, "ends")[-2:]
    if buses := nodes_of(grid, scenario.query, "busbar")[:1]:
        scene = replace(view.scene, click="link", node_click="menu", ringed=buses)
        return replace(view, scene=scene, side=_splitting(scenario, buses[0]))
    parts = [_doubling(scenario), *_shifting(scenario), *_switching_on(scenario)] if not ends else []
    if len(ends) == 1:
        changes = {"busbar": grid.node_ids[ends[0]], "ends": None}
        parts.append(go(f"Split {node_title(grid, ends[0])} instead", changes, className="button small", step=False))
    if study_settings.of(scenario.query, grid).has_edits:
        parts.append(html.P(link_to("Screen what the edits changed", "/screen", {"study": "compare"})))
    if len(ends) < 2:
        which = f"From {node_title(grid, ends[0])}: now click the other" if ends else "Click the first of its two"
        text, marks = f"{which} {words.node if ends else words.nodes} on the map.", {}
    else:
        text = f"From {node_title(grid, ends[0])} to {node_title(grid, ends[1])}: check the values, and add it."
        if grid.words.is_power and abs(np.diff(grid.nodes.kv[list(ends)])[0]) > 0:
            parts.append(html.P("The two buses have different voltages, so the new branch is a transformer."))
        marks = attrs(data_typical=",".join(f"{value:.3g}" for value in typical_link(grid, ends)))
    again = [go("Start again", {"ends": None}, className="button small", step=False)] if ends else []
    parts.append(html.Section([html.H2(f"A new {words.link}"), html.P(text, **marks), *again], className="hint"))
    scene = replace(view.scene, click="link", node_click="ends", ringed=ends)
    said = view.verdict.inserting(0, text) if ends else view.verdict
    return replace(view, scene=scene, verdict=said, side=html.Div(parts, className="stack"))


def _doubling(scenario: Scenario) -> Component:
    grid, link = scenario.grid, scenario.link("link")
    if link is None:
        return html.P(
            f"Click a {grid.words.link} on the map to double it, or to move it if it is a phase shifter.",
            className="muted",
        )
    return html.Section([html.H2(capital(link_title(grid, link))), second_circuit(scenario, grid.link_ids[link])])


def _shifting(scenario: Scenario) -> list[Component]:
    """Offer the next step of a phase shifter in each direction. Where the file gives no steps, one is a degree."""
    grid, link = scenario.grid, scenario.link("link")
    if link is None or not is_phase_shifter(grid, link):
        return []
    changer = tap_steps(grid, link, of_phase=True)
    name, steps = grid.link_ids[link], changer[1] if changer else np.array([-1.0, 1.0])
    texts = study_settings.of(scenario.query, grid).shift
    others = [text for text in texts if text.rpartition(",")[0] != name]
    so_far, buttons = sum(float(text.rpartition(",")[2]) for text in texts if text not in others), []
    for side in (steps[steps < -1e-6], steps[steps > 1e-6]):
        for step in sorted(side, key=abs)[:1]:
            mine = [f"{name},{total + 0:.9g}"] if (total := round(so_far + step, 6)) else []
            buttons.append(go(f"{number(step, signed=True)}°", {"shift": [*others, *mine]}, className="button small"))
    angle = html.P(f"The angle is {number(float(np.degrees(grid.shift[link])))}°.")
    return [html.Section([html.H2("Phase shifter"), angle, html.Div(buttons, className="row")])]


def _splitting(scenario: Scenario, node: int) -> Component:
    """`moved` holds what the visitor has put on the second busbar so far."""
    grid, words, name = scenario.grid, scenario.grid.words, scenario.grid.node_ids[node]
    members = movable(grid, node)
    elements = [member.name for member in members]
    moved = [element for element in elements if element in scenario.query.all("moved")]

    def flipped(element: str) -> Changes:
        return {"moved": [other for other in elements if (other in moved) != (other == element)]}

    closing = dict.fromkeys(("busbar", "moved"))
    buttons = [go("Cancel", closing, className="button small", step=False)]
    try:
        split(grid, name, moved)
    except CofailError as error:
        text = str(error) if moved else "Click each element that is to move to the second busbar, or to move it back."
    else:
        splits = [*study_settings.of(scenario.query, grid).split, ",".join([name, *moved])]
        text = "Click an element to move it to the other busbar."
        buttons.insert(0, go(f"Split the {words.node}", {"split": splits, **closing}, className="button small primary"))
    diagram = busbar_diagram(words, (name, second_busbar(grid, name)), elements, moved, flipped)
    parts = [html.H2(f"Split {node_title(grid, node)}"), diagram, html.P(text), html.Div(buttons, className="row")]
    return html.Section(parts, className="stack")


def _switching_on(scenario: Scenario) -> list[Component]:
    links, chosen = scenario.grid.network.links, study_settings.of(scenario.query, scenario.grid)
    idle = [links.ids[link] for link in np.flatnonzero(~links.in_service).tolist() if links.ids[link] not in chosen.out]
    buttons = [
        go(name, {"close": [*chosen.close, name]}, className="button small") for name in idle[:_MOST_TO_SWITCH_ON]
    ]
    more = [html.P("The settings on Screen take any other name.", className="muted")] if idle[len(buttons) :] else []
    return [html.Section([html.H2("Switch on"), html.Div(buttons, className="row"), *more])] if idle else []


def layout() -> Component:
    def entry(label: Component | str, name: str) -> Component:
        spec = json.dumps({"type": "text", "inputmode": "decimal", "name": name})
        return html.Label([html.Span(label), html.Span(**attrs(data_input=spec))], className="control")

    form = [
        entry(worded("Reactance (p.u. on 100 MVA)", "1/strength"), "reactance"),
        entry(worded("Rating (MW)", "Rating"), "rating"),
        html.P("The numbers start as the median of the lines at the two ends.", className="muted"),
        action("Add it", "addLink", className="button primary"),
        html.P(id="new-link-problem", role="alert"),
    ]
    scale = number_field(
        worded(SETTINGS["load_factor"].label, SETTINGS["load_factor"].general_label),
        "load_factor",
        "%",
        "100",
        0,
        study_settings.USUAL["load_factor"],
    )
    return shown_when("busbar", [""], html.Div([html.Div(form, id="new-link"), scale], className="edit-form"))


TOOL = Tool("edit", "Edit", 8, layout=layout, adjust=adjust, is_listed=False, keys=("ends", "busbar", "moved"))
