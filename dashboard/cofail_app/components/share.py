"""The Share dialog: the present address, to copy or to scan."""

from typing import Any

import segno
from dash import Dash, Input, Output, dcc
from dash.development.base_component import Component

from cofail_app.components.controls import action, attrs
from cofail_app.components.elements import html

_MOST_IN_A_CODE = 2900


def layout() -> list[Component]:
    body = [
        html.H2("Share this view", id="share-title"),
        html.Div(id="share-code"),
        html.Div(id="share-address", className="share-address", tabIndex=0),
        html.P(id="share-note", className="muted", role="status"),
        html.Div([action("Copy link", "copy", className="button primary"), action("Close", "close")], className="row"),
    ]
    return [html.Dialog(body, id="share", **attrs(aria_labelledby="share-title")), dcc.Store(id="share-url")]


def register(app: Dash) -> None:
    @app.callback(Output("share-code", "children"), Input("share-url", "data"), prevent_initial_call=True)
    def draw_code(url: Any) -> Component:
        if not (isinstance(url, str) and url.isascii() and 0 < len(url) <= _MOST_IN_A_CODE):
            return html.P("This address is too long for a QR code. Copy the link instead.")
        picture = segno.make_qr(url, error="l").svg_data_uri(light="#fff", border=3, omitsize=True)
        return html.Img(src=picture, alt="QR code for this address", className="qr")
