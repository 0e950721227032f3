import math
from typing import Any

import numpy as np
from dash import Dash, Input, Output

import cofail
from cofail.frontend.grids import Draft, grid_of_draft
from cofail.frontend.studies import SETTINGS, details
from cofail.frontend.views import Panel, failure_maps
from cofail.frontend.words import Verdict, verdict
from cofail_app.components.caption import caption
from cofail_app.components.controls import kind_marks, notice
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import headline
from cofail_app.pages.drawing.layout import MAP
from cofail_app.pages.drawing.sketch import BLANK, Sketch, sketch_of
from cofail_app.state import built, grids
from cofail_app.state.query import Query


def register(app: Dash) -> None:
    @app.callback(
        Output("build-state", "data"),
        *(Output(f"build-{part}", "children") for part in ("notice", "verdict", "notes")),
        *MAP.outputs,
        Input("build-address", "data"),
        MAP.state,
        prevent_initial_call=True,
    )
    def answer(address: Any, has: Any) -> list[Any]:
        query = Query("")
        try:
            query = Query(address)
            sketch, rewritten = sketch_of(query), bool(query.all("do"))
        except cofail.CofailError as error:
            query.problems.append(f"{error} Here is an empty sheet instead.")
            sketch, rewritten = Sketch(Draft()), True
        return _answer(query, sketch, rewritten, has)

    app.clientside_callback("cofail.showDraft", Input("build-state", "data"), prevent_initial_call=True)
    MAP.register(app)


def _answer(query: Query, sketch: Sketch, rewritten: bool, has: Any) -> list[Any]:
    draft = sketch.draft
    grid = grid_of_draft(draft if draft.nodes else draft.with_node(0, 0))
    result = cofail.fail(grid, [])
    node = next((item for item in draft.nodes if item.id == sketch.node), None)
    row = grid.link_ids.index(sketch.link) if sketch.link in grid.link_ids and not node else None
    corrections: dict[str, Any] = {"node": node and node.id, "link": None if row is None else sketch.link}
    if rewritten:
        corrections |= {
            **dict.fromkeys(key for key in (*grids.KEYS, "do") if key not in SETTINGS or not SETTINGS[key].filters),
            "fail": [name for name in query.all("fail") if name in grid.link_ids and draft.nodes],
            "grid": built.name_of(draft) if draft.nodes else BLANK,
        }
    said = _verdict(draft, result)
    panel = failure_maps.before(details(result))
    scene = Scene(
        grid,
        [Panel("Your grid", panel.colouring, panel.flow, panel.note if result.base.any() else "")],
        click="link",
        injection=np.array([item.injection for item in draft.nodes]),
        selected=row,
        asked=query.text,
        corrections=corrections,
        caption=caption(said.lead, grid),
    )
    drawn, shape = MAP.show(scene, has if draft.nodes else None)
    if not draft.nodes:  # a Grid has one node at least, which an empty sheet leaves out
        shape = {**shape, "key": "empty", "nodes": [], "x": "", "y": ""}
        drawn["key"] = "empty"
    state = {
        "node": {item.id: vars(item) for item in draft.nodes},
        "link": {name: _finite(vars(item)) for name, item in zip(grid.link_ids, draft.links, strict=True)},
        "amount": float(np.median([abs(item.injection) for item in draft.nodes if item.injection] or [1])),
    }
    notes = [html.Section([html.H2("About these flows"), *map(html.P, grid.warnings)])] if grid.warnings else []
    return [
        state,
        notice(query.problems),
        headline(said),
        html.Div([*notes, *kind_marks(grid)], className="stack"),
        drawn,
        shape,
    ]


def _finite(values: dict[str, Any]) -> dict[str, Any]:
    return {name: None if value == math.inf else value for name, value in values.items()}


def _verdict(draft: Draft, result: cofail.Failure) -> Verdict:
    """Give the verdict. Until something flows, say what to do next."""
    words = result.grid.words
    if len(draft.nodes) < 2:
        return Verdict(f"Click the sheet to add {'another' if draft.nodes else 'a'} {words.node}.")
    if not draft.links:
        return Verdict(f"Click one {words.node} and then another {words.node} to connect them.")
    for role, sign in (("source", 1), ("sink", -1)):
        if not any(sign * node.injection > 0 for node in draft.nodes):
            return Verdict(f"Nothing flows yet. Click a {words.node} and make it a {role}.")
    if not result.base.any():
        return Verdict(f"Nothing flows yet: no {words.links} lead from a source to a sink.")
    said = verdict(details(result), intact="")
    return said.inserting(1, f"Press “Try outages” to fail {result.grid.words.links} of this {result.grid.words.grid}.")
