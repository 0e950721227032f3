"""The controls that open and delete a visitor's contingency list. `assets/screen/screen.js` works them."""

import json

from dash import html
from dash.development.base_component import Component

from cofail_app.components.controls import action, attrs
from cofail_app.hosting.settings import settings


def layout() -> Component:
    site = settings()
    if not site.uploads:
        text: list[Component | str] = [
            "This site takes no files. On your own machine, run ",
            html.Code("cofail screen GRID --contingencies FILE"),
        ]
        return html.P([*text, html.Span(id="screen-list")], className="muted")
    where = "stays on this computer" if site.local else "goes to this site's server, where only your address opens it,"
    picker = json.dumps({"type": "file", "hidden": "", "aria-label": "Contingency list"})
    return html.Div(
        [
            html.Span(
                [action("Open a list…", "chooseList"), html.Span(**attrs(data_input=picker))], id="screen-upload"
            ),
            html.Span(id="screen-list", className="row"),
            html.Span(
                "Choose or drop a PSS/E .con file, or a CSV with rows such as “north, 5-6, 6-7, gen:30, bus:16”. "
                f"The file {where} and is deleted after {site.upload_hours:g} hours.",
                className="muted",
            ),
            html.Div(id="screen-list-problem", role="alert"),
        ],
        className="toolbar screen-list",
    )


def opened(name: str) -> list[Component]:
    return [html.B(name), action("Delete the list", "deleteList")] if name else []
