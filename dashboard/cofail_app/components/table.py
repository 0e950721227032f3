"""A table on a page. `assets/table.js` sizes its columns, draws its links and turns its pages."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import dash_ag_grid as dag
from dash import get_relative_path
from dash.development.base_component import Component

from cofail.frontend.views import Table, TableColumn, cells
from cofail_app.components.controls import Changes, attrs
from cofail_app.components.elements import html


def column_specs(table: Table) -> list[dict[str, Any]]:
    """Describe the shown columns to the browser."""
    return [
        {"key": column.key, "title": column.title, "kind": column.format.kind, "missing": column.format.missing}
        for column in table.shown
    ]


def row_data(
    table: Table, opens: Callable[[Any], Changes | None] | None, effect: Callable[[Any], str | None] | None
) -> list[dict[str, Any]]:
    """Describe the rows to the browser."""
    texts = cells(table)
    return [
        {
            "texts": texts[k],
            "opens": json.dumps(changes) if opens and (changes := opens(row)) is not None else None,
            "effect": effect(row) if effect else None,
        }
        for k, row in enumerate(table.rows)
    ]


def data_grid(
    name: str,
    table: Table,
    description: str,
    *,
    opens: Callable[[Any], Changes | None] | None = None,
    path: str = "/",
    effect: Callable[[Any], str | None] | None = None,
    paging: Mapping[str, Any] | None = None,
    remembers: bool = False,
) -> Component:
    """Show a table. `description` is for those who cannot see it.

    `opens` gives, for a row, the changes to the address with which a click opens the page at `path`. `effect` names
    the effect whose mark leads a row's last cell. With `paging`, the table is one page of a long table, and the browser
    asks its `route` for the others. With `remembers`, the row that was opened stays in this page's address too, so
    that Back finds it.
    """
    definitions = [_definition(k, column, sortable=bool(paging)) for k, column in enumerate(table.shown)]
    if opens:
        definitions[0] |= {"cellRenderer": "cofailLink", "cellRendererParams": {"path": get_relative_path(path)}}
    if effect:
        definitions[-1]["cellRenderer"] = "cofailEffect"
    options: dict[str, Any] = {
        "domLayout": "autoHeight",
        "animateRows": False,
        "ensureDomOrder": True,
        "enableCellTextSelection": True,
        "suppressColumnVirtualisation": True,
        "suppressMovableColumns": True,
        "suppressMultiSort": True,
        "suppressNoRowsOverlay": True,
    }
    rows = row_data(table, opens, effect)
    grid = dag.AgGrid(id=name, columnDefs=definitions, rowData=rows, dashGridOptions=options, style={"height": None})
    written = paging and json.dumps({**paging, "route": get_relative_path(paging["route"])})
    marks = attrs(
        data_table=name, data_paging=written, aria_label=description, data_remembers="" if remembers else None
    )
    # A new key makes a new grid, so that no sorting or page number is left over from other rows.
    key = str(hash((name, description, written, *(row["texts"] for row in rows))))
    parts = [html.Div(className="table-filter"), grid, html.Div(className="table-pages")] if paging else grid
    return html.Div(parts, className="data-grid opens" if opens else "data-grid", role="region", key=key, **marks)


def _definition(position: int, column: TableColumn, *, sortable: bool) -> dict[str, Any]:
    is_numeric = column.format.is_numeric
    numeric = {"type": "rightAligned", "sortingOrder": ["desc", "asc", None]}
    return {
        "colId": column.key,
        "headerName": column.title,
        "valueGetter": {"function": f"params.data.texts[{position}]"},
        "comparator": {"function": "cofailAsGiven"},  # the server sorts
        "cellDataType": False,
        "sortable": sortable,
        "resizable": False,
        "minWidth": 30,
        "wrapHeaderText": True,
        "autoHeaderHeight": True,
        **(numeric if is_numeric else {"wrapText": True, "autoHeight": True, "cellRenderer": "cofailText"}),
    }
