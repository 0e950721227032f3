"""A table on a page. `assets/table.js` sizes its columns, draws its links and follows its page number."""

import json
from collections.abc import Callable
from typing import Any

import dash_ag_grid as dag
from dash import get_relative_path
from dash.development.base_component import Component

from cofail.output.formats import is_missing
from cofail.output.tables.forms import cells
from cofail.output.tables.table import Table, TableColumn
from cofail_app.components.controls import Changes, attrs
from cofail_app.components.elements import html


def column_specs(table: Table) -> list[dict[str, Any]]:
    """Describe the shown columns to the browser."""
    return [
        {"key": column.key, "title": column.title, "kind": column.format.kind, "missing": column.format.missing}
        for column in table.shown
    ]


def data_grid(
    name: str,
    table: Table,
    description: str,
    *,
    opens: Callable[[Any], Changes] | None = None,
    path: str = "/",
    effect: Callable[[Any], str | None] | None = None,
    page_size: int | None = None,
    page_key: str | None = None,
    filter_key: str | None = None,
    sortable: bool = True,
    remembers: bool = False,
) -> Component:
    """Show a table. `description` is for those who cannot see it.

    `opens` gives, for a row, the changes to the address with which a click opens the page at `path`. `effect` names
    the effect whose mark leads a row's last cell. `page_key` is the parameter of the address that holds the page
    number, and `filter_key` the one that holds the text of a filter. With `remembers`, the row that was opened stays in
    this page's address too, so that Back finds it.
    """
    columns, texts = table.shown, cells(table)
    numbers = [table.plain_values(column) if column.format.is_numeric else [None] * len(table) for column in columns]
    rows = [
        {
            "texts": texts[k],
            "values": [None if is_missing(values[k]) else values[k] for values in numbers] if sortable else None,
            "opens": json.dumps(opens(row)) if opens else None,
            "effect": effect(row) if effect else None,
        }
        for k, row in enumerate(table.rows)
    ]
    definitions = [_definition(k, column, sortable=sortable) for k, column in enumerate(columns)]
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
        "pagination": page_size is not None and len(table) > page_size,
        "paginationPageSize": page_size or 1,
        "paginationPageSizeSelector": False,
    }
    grid = dag.AgGrid(id=name, columnDefs=definitions, rowData=rows, dashGridOptions=options, style={"height": None})
    marks = attrs(data_table=name, data_page_key=page_key, data_filter_key=filter_key, aria_label=description)
    marks |= attrs(data_remembers="" if remembers else None)
    # A new key makes a new grid, so that no sorting or page number is left over from other rows.
    key = str(hash((name, description, *texts)))
    parts = [html.Div(className="table-filter"), grid] if filter_key else grid
    return html.Div(parts, className="data-grid opens" if opens else "data-grid", role="region", key=key, **marks)


def _definition(position: int, column: TableColumn, *, sortable: bool) -> dict[str, Any]:
    is_numeric = column.format.is_numeric
    numeric = {"type": "rightAligned", "sortingOrder": ["desc", "asc", None]}
    return {
        "colId": column.key,
        "headerName": column.title,
        "valueGetter": {"function": f"params.data.{'values' if is_numeric and sortable else 'texts'}[{position}]"},
        "valueFormatter": {"function": f"params.data.texts[{position}]"},
        "getQuickFilterText": {"function": f"params.data.texts[{position}]"},
        "comparator": {"function": "cofailCompare"},
        "cellDataType": False,
        "sortable": sortable,
        "resizable": False,
        "minWidth": 30,
        "wrapHeaderText": True,
        "autoHeaderHeight": True,
        **(numeric if is_numeric else {"wrapText": True, "autoHeight": True, "cellRenderer": "cofailText"}),
    }
