"""The side panel: the marked pair, and the pairs of a cell."""

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import Grid
from cofail.frontend.studies import VIEWS, Pairs, details, ranking
from cofail.frontend.views import examples
from cofail.frontend.words import count, label, number, placed
from cofail_app.components.controls import Changes, go, link_to, select
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid
from cofail_app.pages.pairs.request import Marked, PairsRequest

_PAGE = 40
_ORDERS = {"xi": "largest ξ", "above": "largest ξ/Λ", "below": "smallest ξ/Λ"}


def marked_section(asked: PairsRequest, result: Pairs, marked: Marked) -> Component:
    if not marked.name:
        return html.Section(html.P(marked.note, className="muted"))
    facts = " and ".join(f"{label(result, q)} = {number(marked.values[q])}" for q in VIEWS[asked.plot] if marked.values)
    title = html.H2([html.Span(className="pairs-ring"), link_to(marked.name, "/")])
    return html.Section([title, html.P(f"{marked.note} It has {facts}." if facts else marked.note, className="muted")])


def pairs_section(asked: PairsRequest, result: Pairs, cell: tuple[int, int] | None) -> Component:
    kept, binned, query = details(result).examples, details(result).histograms[asked.plot], asked.scenario.query
    head: list[Component]
    rows: np.ndarray
    if cell:
        rows, n = binned.in_cell(*cell), int(binned.counts[cell])
        clear = go("Clear", {"cell": None, "from": None}, className="button small", step=False)
        head = [html.Div([html.H2(f"{count(n, 'pair')} in this cell"), clear], className="row spread")]
        if len(rows) < n:
            text = f"Only {len(rows):,} of these pairs are listed here."
            head.append(html.P(text, className="muted"))
    else:
        order = query.choice("list", _ORDERS, "xi")
        ratio = kept["xi"] / kept["lambda"]
        rows = (
            np.arange(len(ratio))
            if order == "xi"
            else ranking(kept, ratio if order == "above" else 1 / np.maximum(ratio, 1e-30))
        )
        rows = rows[:_PAGE]
        head = [
            html.P(
                "Click the plot to list the pairs in one cell. Click a pair to open it on the map.", className="hint"
            ),
            select("Or list pairs with the", "list", _ORDERS, "xi"),
        ]
    first = query.integer("from", 0, 0, 10**7) if cell else 0
    first = first if first < len(rows) else 0
    page = rows[first : first + _PAGE]
    members = {row: [asked.links_of(int(kept[side][row])) for side in "ok"] for row in page.tolist()}
    names = [" + ".join(_circuits(asked.scenario.grid, links) for links in pair) for pair in members.values()]

    def opens(row: int) -> Changes:
        o, k = members[row]
        return {"fail": o + k, "link": None}

    table = examples(result, page, names, VIEWS[asked.plot])
    listed = [data_grid("pairs-list", table, "Pairs", opens=opens, remembers=True)] if len(table) else []
    steps = [("Previous", first - _PAGE), ("Next", first + _PAGE)]
    paging = [
        go(text, {"from": at or None}, className="button small", step=False)
        for text, at in steps
        if 0 <= at < len(rows)
    ]
    return html.Section([*head, *listed, html.Div(paging, className="row")])


def _circuits(grid: Grid, links: list[str]) -> str:
    """Name a link, which may stand for several merged circuits."""
    return f"{links[0]} ({len(links)} in parallel)" if len(links) > 1 else placed(grid, links[0])
