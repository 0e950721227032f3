"""The controls that open and delete a visitor's contingency list."""

import base64
import binascii
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from cofail.errors import CofailError
from cofail.model.names import shorten
from cofail_app.components.controls import attrs, notice
from cofail_app.hosting.settings import settings
from cofail_app.state import lists
from cofail_app.state.query import Query


def layout() -> Component:
    site = settings()
    if not site.uploads:
        return html.P("This site takes no files. Run `cofail screen GRID --contingencies FILE`.", className="muted")
    where = "stays on this computer" if site.local else "goes to this site's server, where only this address opens it,"
    return html.Div(
        [
            dcc.Upload(html.Button("Open a list…", className="button"), id="screen-upload"),
            html.B(id="screen-list-name"),
            html.Button("Delete it", id="screen-list-delete", className="button", hidden=True),
            html.Span(
                "A PSS/E .con file, or a CSV with rows such as “north, 5-6, 6-7, gen:30, bus:16”. "
                f"It {where} and is deleted after {site.upload_hours:g} hours.",
                className="muted",
            ),
            html.Div(id="screen-list-problem", **attrs(role="alert")),
            dcc.Store(id="screen-list-token"),
        ],
        className="toolbar screen-list",
    )


def register(app: Dash) -> None:
    if not settings().uploads:
        return

    @app.callback(
        Output("screen-list-token", "data"),
        Output("screen-list-problem", "children"),
        Output("screen-upload", "contents"),
        Input("screen-upload", "contents"),
        State("screen-upload", "filename"),
        prevent_initial_call=True,
    )
    def keep(contents: Any, name: Any) -> tuple[Any, Any, None]:
        try:
            return {"list": _keep(str(contents), shorten(str(name)))}, None, None
        except CofailError as error:
            return None, notice([str(error)]), None

    @app.callback(
        Output("screen-list-token", "data", allow_duplicate=True),
        Output("screen-list-problem", "children", allow_duplicate=True),
        Input("screen-list-delete", "n_clicks"),
        State("screen-address", "data"),
        prevent_initial_call=True,
    )
    def delete(_clicks: Any, address: Any) -> tuple[Any, Any]:
        try:
            lists.delete(Query(address).get("list"))
        except CofailError as error:
            return None, notice([str(error)])
        return {"list": None}, None

    app.clientside_callback("cofail.screenList", Input("screen-list-token", "data"), prevent_initial_call=True)
    app.clientside_callback(
        "cofail.screenListName",
        Output("screen-list-name", "children"),
        Output("screen-list-delete", "hidden"),
        Input("screen-list", "data"),
        prevent_initial_call=True,
    )


def _keep(contents: str, name: str) -> str:
    try:
        data = base64.b64decode(contents.partition(",")[2])
    except (binascii.Error, ValueError):
        raise CofailError(f"{name} did not arrive whole. Open it again.") from None
    return lists.add(data, name)
