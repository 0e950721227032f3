"""The map: a canvas drawn by `assets/map/` from a geometry, sent once for each grid, and a scene."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, no_update
from dash.development.base_component import Component

from cofail_app.components.controls import attrs
from cofail_app.components.elements import html
from cofail_app.components.geometry import geometry
from cofail_app.components.scene import Scene, encode


class FlowMap:
    """Put `layout()` in the page and call `register`. A callback with `outputs` and `state` returns `show(…)`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.outputs = [Output(f"{name}-scene", "data"), Output(f"{name}-geometry", "data")]
        self.state = State(f"{name}-has", "data")
        """Which geometry the browser holds."""

    def layout(self) -> Component:
        stores = [dcc.Store(id=f"{self.name}-{part}") for part in ("scene", "geometry", "has")]
        canvas = html.Div(id=self.name, className="flowmap", **attrs(data_map=""))
        return html.Div([canvas, *stores], className="flowmap-holder")

    def register(self, app: Dash) -> None:
        app.clientside_callback(
            "cofail.showScene",
            Input(f"{self.name}-scene", "data"),
            State(f"{self.name}-geometry", "data"),
            State(self.name, "id"),
            prevent_initial_call=True,
        )

    def show(self, scene: Scene, has: object, unchanged: Any = no_update) -> list[Any]:
        """Give the scene and the geometry, or `unchanged` in place of a geometry that the browser has."""
        encoded = encode(scene)
        return [encoded, unchanged if has == encoded["key"] else geometry(scene.grid, scene.model)]
