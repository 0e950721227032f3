"""One table of findings at a time, with tabs to choose it."""

from collections.abc import Callable, Mapping
from typing import Any

from dash.development.base_component import Component

from cofail.output.tables.table import Table
from cofail_app.components.controls import Changes, attrs, go
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid

_PAGE = 15

ON_THE_MAP = "Click a row to open it on the map, or a heading to sort."


def tabs(key: str, options: Mapping[str, str], chosen: str, label: str) -> Component:
    buttons = [
        go(
            text,
            {key: value or None, "page": None},
            className="",
            step=False,
            **attrs(aria_pressed=str(value == chosen).lower()),
        )
        for value, text in options.items()
    ]
    return html.Div(buttons, className="segmented screen-tabs", role="group", **attrs(aria_label=label))


def about_link(table: Table, link: str | None) -> Table:
    """Keep the rows in which the link fails, is overloaded or is doubled."""
    if link is None:
        return table

    def names(row: Any) -> tuple[str, ...]:
        return (*getattr(row, "failed", ()), getattr(row, "link", ""), getattr(row, "double", ""))

    return table.take(k for k, row in enumerate(table.rows) if link in names(row))


def listed(
    table: Table,
    title: str,
    link: str | None,
    opens: Callable[[Any], Changes],
    *,
    empty: str = "Nothing of this kind was found among what was checked.",
    hint: str = ON_THE_MAP,
    **options: Any,
) -> list[Component]:
    """Show the table, or with `link` only the rows about that link. `options` are those of `data_grid`."""
    table, parts = about_link(table, link), []
    if link:
        parts.append(html.Div(go(f"Only rows with {link}", {"link": None, "page": None}, className="chip failed")))
        empty = f"No row of this table has {link}. Try another table, or the CSV."
    if not len(table):
        return [*parts, html.P(empty, className="hint")]
    grid = data_grid(
        "findings", table, title, opens=opens, page_size=_PAGE, page_key="page", filter_key="filter", **options
    )
    return [*parts, grid, html.P(hint, className="muted")]
