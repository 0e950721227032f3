"""What surrounds every page, and the choice of page. Going to another page loads the document anew."""

import base64
import json
import pkgutil
from importlib import import_module
from pathlib import Path
from urllib.parse import urlencode

from dash import Dash, Input, Output, dcc
from dash.development.base_component import Component

from cofail.frontend.grids import shorten
from cofail_app.components import header, share
from cofail_app.components.controls import attrs
from cofail_app.components.elements import html
from cofail_app.components.page import Page
from cofail_app.state import scenario

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<meta name="description" content="See what happens when several links of a flow network fail together.">
<title>{%title%}</title>
<link rel="icon" href="data:image/x-icon;base64,ICON">
{%css%}
</head>
<body>
<noscript>cofail needs JavaScript.</noscript>
{%app_entry%}
{%config%}
{%scripts%}
{%renderer%}
</body>
</html>"""


def index(assets: Path) -> str:
    """Write the document. It holds its icon, or the browser would ask for the icon after each change of the address."""
    return _INDEX.replace("ICON", base64.b64encode((assets / "favicon.ico").read_bytes()).decode())


def all_pages() -> list[Page]:
    """List the pages, in the order of the header."""
    packages = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg]
    return sorted((import_module(f"{__package__}.{name}").PAGE for name in packages), key=lambda page: page.order)


def install(app: Dash) -> None:
    pages = all_pages()
    frame = [dcc.Store(id="route"), html.Div(id="page"), *share.layout()]
    app.layout = html.Div([*frame, dcc.Location(id="location")])
    everything = [app.layout, header.layout(app, pages, pages[0]), *(page.layout() for page in pages)]
    app.validation_layout = html.Div(everything)  # type: ignore[assignment]
    # Only the path goes to the server, and only once: the query changes on every click.
    app.clientside_callback("cofail.route", Output("route", "data"), Input("location", "pathname"))

    @app.callback(Output("page", "children"), Input("route", "data"), prevent_initial_call=True)
    def show(path: object) -> Component:
        wanted = "/" + str(path).removeprefix(app.get_relative_path("/").rstrip("/")).strip("/")
        page = next((page for page in pages if page.path == wanted), None) or _missing(app, wanted)
        start = urlencode({"grid": page.blank}) if page.blank else scenario.start() if page.uses_grid else ""
        return html.Div(
            [header.layout(app, pages, page), html.Main([html.H1(page.title, className="sr-only"), page.layout()])],
            className="shell",
            **attrs(
                data_page=page.title, data_start=start, data_blank=page.blank, data_shared=json.dumps(scenario.KEYS)
            ),
        )

    for register in (share.register, *(page.register for page in pages)):
        register(app)


def _missing(app: Dash, path: str) -> Page:
    def layout() -> Component:
        back = html.A("Go to Explore", href=app.get_relative_path("/"), className="button primary")
        return html.Div([html.P(f"There is no page at {shorten(path)}.", role="alert"), back], className="card empty")

    return Page(path, "No such page", 0, layout, lambda app: None, uses_grid=False)
