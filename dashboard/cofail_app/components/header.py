"""The bar at the top of every page."""

import json
from itertools import groupby

from dash import Dash
from dash.development.base_component import Component

from cofail.frontend.grids import CASES, SMALL
from cofail_app.components.controls import action, attrs
from cofail_app.components.elements import html
from cofail_app.components.page import Page
from cofail_app.state import grids


def layout(app: Dash, pages: list[Page], current: Page) -> Component:
    links = [
        html.A(
            page.title,
            href=app.get_relative_path(page.path),
            **attrs(
                data_carry="{}",
                data_alone=None if page.uses_grid else "",
                aria_current="page" if page is current else None,
            ),
        )
        for page in pages
    ]
    files = [
        action("Open…", "open", title="Open your own grid, or see what was read"),
        action(
            "Save",
            "saveStudy",
            className="button save",
            title="Save the grid with its outages, its settings and its contingency list",
        ),
    ]
    room = [
        action("", "theme", className="button icon theme", title="Light or dark", **attrs(aria_label="Dark theme")),
        action(
            "", "present", className="button icon present", title="Large type", **attrs(aria_label="Presenter mode")
        ),
    ]
    return html.Header(
        [
            html.A(
                ["co", html.B("fail")], href=app.get_relative_path("/"), className="brand", **attrs(data_carry="{}")
            ),
            html.Nav(links, **attrs(aria_label="Pages")),
            html.Div([_grid_menu(), *files], className="header-grid", hidden=not current.uses_grid),
            html.Div([action("Share", "share"), *room], className="header-tools"),
        ],
        className="header",
    )


def _grid_menu() -> Component:
    """Make the menu of grids. A small example opens with its two failures, and any other grid opens intact."""
    groups = [
        html.Optgroup(
            [
                html.Option(
                    f"{case.name} · {case.title}",
                    value=case.name,
                    **attrs(data_fail=json.dumps(case.showcase if case.group == SMALL else [])),
                )
                for case in cases
            ],
            label=group,
        )
        for group, cases in groupby(CASES.values(), lambda case: case.group)
    ]
    return html.Select(groups, id="grid-menu", **attrs(aria_label="Grid", data_default=grids.DEFAULT))
