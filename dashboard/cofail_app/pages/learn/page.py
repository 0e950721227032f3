from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, no_update
from dash.development.base_component import Component

import cofail
from cofail_app.components.caption import caption
from cofail_app.components.controls import attrs, go, notice, watch
from cofail_app.components.elements import html
from cofail_app.components.flowmap import FlowMap
from cofail_app.components.verdict import headline
from cofail_app.pages.learn import steps
from cofail_app.pages.learn.challenges import CHALLENGES
from cofail_app.pages.learn.content import LESSONS
from cofail_app.pages.learn.guide import guide
from cofail_app.state.query import Query

MAP = FlowMap("lesson-map")

_PARTS = ("learn-bar", "learn-notice", "learn-verdict", "learn-side", "learn-guide")


def layout() -> Component:
    side = html.Aside(
        html.Div(id="learn-side", className="side-body", tabIndex=0),
        className="card side",
        **attrs(aria_label="Lesson"),
    )
    parts = [
        html.Div(id="learn-bar", className="toolbar"),
        html.Div(id="learn-notice", role="alert"),
        html.Div(id="learn-guide"),
        html.Div(html.Div(html.Div(id="learn-verdict"), id="verdict", role="status"), className="verdict-bar"),
        html.Div([MAP.layout(), side], className="stage"),
    ]
    return html.Div([watch("learn-address"), html.Div(parts, className="first-screen")], className="learn")


def register(app: Dash) -> None:
    @app.callback(
        *(Output(part, "children") for part in _PARTS),
        *MAP.outputs,
        Input("learn-address", "data"),
        MAP.state,
        prevent_initial_call=True,
    )
    def answer(address: Any, has: Any) -> list[Any]:
        try:
            query = Query(address)
        except cofail.CofailError as error:
            query = Query("")
            query.problems.append(str(error))
        home = steps.to("← All lessons")
        if query.get("guide"):
            return [[home, html.H2("Teacher's guide")], None, None, None, guide(), no_update, no_update]
        if name := query.choice("lesson", LESSONS, ""):
            view, step = steps.lesson_step(query, name)
            bar = [home, html.H2(f"{list(LESSONS).index(name) + 1}. {LESSONS[name].title}"), _progress(step)]
        elif name := query.choice("challenge", CHALLENGES, ""):
            view, bar = steps.challenge_view(query, name), [home, html.H2(CHALLENGES[name].title)]
        else:
            view, bar = steps.welcome(query), [html.H2("What happens when two links fail together?")]
        said, grid, last = view.verdict, view.scene.grid, view.scene.panels[-1]
        about = caption(said.lead, grid, [grid.link_ids[link] for link in last.failed], [said.rest])
        drawn = MAP.show(replace(view.scene, asked=address, caption=about), has)
        return [bar, notice(query.problems), headline(said), view.side, None, *drawn]

    MAP.register(app)


def _progress(current: str) -> Component:
    buttons = [
        go(
            label,
            {"step": step, "fail": None, "link": None},
            className="",
            **attrs(aria_pressed=str(step == current).lower()),
        )
        for step, label in steps.STEPS.items()
    ]
    return html.Div(buttons, className="segmented even", role="group", **attrs(aria_label="Step"))
