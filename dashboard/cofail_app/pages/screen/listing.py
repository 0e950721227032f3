"""The one table that a study shows at a time. The server sorts and filters it, and sends only the rows in view."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.views import LongTable, Table
from cofail_app.components.controls import Changes, attrs, go
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid, row_data
from cofail_app.state.query import Query

ROWS_PATH = "/screen/rows"
AFRESH = dict.fromkeys(("page", "sort"))
"""What describes the rows of another table."""

_PER_PAGE = 15


@dataclass(frozen=True)
class Listing:
    title: str
    table: LongTable
    opens: Callable[[Any], Changes | None]
    """Gives, for a row, the changes to the address with which a click opens the page at `path`."""
    path: str = "/"
    hint: str = "Click a row to open it on the map, or a heading to sort."
    empty: str = "Nothing of this kind was found among what was checked."
    effect: Callable[[Any], str | None] | None = None

    def _in_view(self, query: Query) -> tuple[Table, dict[str, Any]]:
        """Give the rows that the address asks for with `filter`, `sort` and `page`, and where they stand."""
        text, sort, asked = query.get("filter"), query.get("sort"), query.get("page")
        positions = self.table.positions(text, sort.removeprefix("-"), descending=sort.startswith("-"))
        last = max((len(positions) - 1) // _PER_PAGE, 0) + 1
        page = min(query.integer("page", 1, 1, 10**9), last)
        first = (page - 1) * _PER_PAGE
        shown = positions[first : first + _PER_PAGE]
        place = f"{first + 1:,} to {first + len(shown):,} of {len(positions):,}" if len(shown) else "No row"
        matching = f"{len(positions):,} of {self.table.length:,} rows match" if text.strip() else ""
        paging = {"page": page, "last": last, "place": place, "matching": matching, "asked": [text, sort, asked]}
        return self.table.part(shown), paging

    def rows(self, query: Query) -> dict[str, Any]:
        table, paging = self._in_view(query)
        return {"rows": row_data(table, self.opens, self.effect), "paging": paging}

    def shown(self, query: Query, link: str | None) -> list[Component]:
        """`link` is the link that is selected on the map, and that the table has been cut down to."""
        parts = []
        if link:
            parts.append(html.Div(go(f"Only rows with {link}", {"link": None, "page": None}, className="chip failed")))
        if not self.table.length:
            return [*parts, html.P(f"No row of this table has {link}." if link else self.empty, className="hint")]
        table, paging = self._in_view(query)
        paging |= {"route": ROWS_PATH}
        grid = data_grid(
            "findings", table, self.title, opens=self.opens, path=self.path, effect=self.effect, paging=paging
        )
        return [*parts, grid, html.P(self.hint, className="muted")]


def tabs(key: str, options: Mapping[str, str], chosen: str, label: str) -> Component:
    buttons = [
        go(
            text,
            {key: value or None, **AFRESH},
            className="",
            step=False,
            **attrs(aria_pressed=str(value == chosen).lower()),
        )
        for value, text in options.items()
    ]
    return html.Div(buttons, className="segmented screen-tabs", role="group", **attrs(aria_label=label))


def about_link(table: Table, link: str | None) -> LongTable:
    """Keep the rows of a short table in which the link fails, is overloaded or is doubled."""

    def names(row: Any) -> tuple[str, ...]:
        return (*getattr(row, "failed", ()), getattr(row, "link", ""), getattr(row, "double", ""))

    return LongTable.of(table.take(k for k, row in enumerate(table.rows) if link is None or link in names(row)))


def on_explore(row: Any) -> dict[str, Any]:
    """Open a row's contingency in the model that found it, so that the map shows the same number."""
    model = {"ac": "1"} if getattr(row, "model", "dc") == "ac" else {"model": "dc"}
    return {"fail": list(row.failed), "link": row.link, "node": getattr(row, "node", None), **model}
