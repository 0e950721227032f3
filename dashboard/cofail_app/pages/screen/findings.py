"""The findings: one table at a time. Every row leads to Explore."""

from functools import partial
from typing import Any

from dash import html
from dash.development.base_component import Component

from cofail.analysis.screening.results import Islanding, Overload, Screen
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.output.sentences import screen as wording
from cofail.output.tables import screen as tables
from cofail.output.tables.table import Table
from cofail.result import details
from cofail_app.components.controls import attrs, go
from cofail_app.components.table import data_grid
from cofail_app.state.query import Query
from cofail_app.tasks.screening import TOP

_PAGE = 15

_VIEWS = {
    "": ("By link", "Each link with a new overload, and the outage that loads it most."),
    "new": ("All new", f"{wording.KINDS['New']} The worst {TOP} are listed; the CSV has all."),
    "hidden": ("Hidden", wording.KINDS["Hidden"]),
    "old": ("Worsened", "Links that the base case or one outage overloads, and the outage that loads each most."),
    "singles": ("Singles", "Overloads that one outage causes."),
    "islanding": ("Islanding", "Outages that split the grid, by what is lost once each island is back in balance."),
}


def findings(result: Screen, query: Query, link: str | None, *, finished: bool) -> list[Any]:
    """List the findings. With `link`, list only the rows in which that link fails or is overloaded."""
    views = {key: view for key, view in _VIEWS.items() if details(result).mode == "pairs" or key != "singles"}
    if details(result).mode == "singles":
        del views["hidden"]
    show = query.choice("show", _VIEWS, "") if query.get("show") in views else ""
    causes = [cause for cause in ("cut", "bridge", "bridges") if any(row.cause == cause for row in result.islanding)]
    cause = query.get("cause") if query.get("cause") in causes else ""
    table = _table(result, show, cause, link)
    if link:
        table = table.take(k for k, row in enumerate(table.rows) if link in (*row.failed, getattr(row, "link", None)))

    parts = [_tabs("show", {key: view[0] for key, view in views.items()}, show, "Findings")]
    about = f"The worst new overloads that {link} causes or suffers. The CSV has all."
    parts.append(html.P(about if link and show in ("", "new") else views[show][1], className="muted"))
    if show == "islanding" and len(causes) > 1:
        parts.append(_tabs("cause", {"": "All", **{key: wording.CAUSES[key] for key in causes}}, cause, "Cut by"))
    if link:
        parts.append(html.Div(go(f"Only rows with {link}", {"link": None, "page": None}, className="chip failed")))
    if not len(table):
        return [*parts, html.P(_why_empty(result, show, link, finished), className="hint")]
    opens = partial(_on_explore, result.grid)
    grid = data_grid("findings", table, views[show][0], opens=opens, effect=_effect, page_size=_PAGE, page_key="page")
    return [*parts, grid, html.P("Click a row to open it on Explore, or a heading to sort.", className="muted")]


def _tabs(key: str, options: dict[str, str], chosen: str, label: str) -> Component:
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


def _table(result: Screen, show: str, cause: str, link: str | None) -> Table:
    grid = result.grid
    if show == "islanding":
        return tables.islanding(grid, [row for row in result.islanding if cause in ("", row.cause)])
    if link and show in ("", "new"):
        # The link may be in no row of a ranking that was cut short, but its own worst cases are always known.
        known = [*result.contingencies, *details(result).worst_of_blamed, *(item.worst for item in result.links)]
        own = {(r.failed, r.link): r for r in tables.of_kind(known, "new") if link in (r.link, *r.failed)}
        return tables.overloads(grid, sorted(own.values(), key=lambda row: -row.loading))
    rows = {
        "new": tables.of_kind(result.contingencies, "new"),
        "hidden": list(result.hidden),
        "old": tables.of_kind(result.contingencies, "inherited", "existing"),
        "singles": list(result.singles),
    }
    return tables.overloads(grid, rows[show]) if show else tables.overloaded_links(grid, result.links)


def _why_empty(result: Screen, show: str, link: str | None, finished: bool) -> str:
    if link:
        return f"None of the listed rows has {link}. Try another list, or the CSV."
    if details(result).new_only and (show == "old" or (show == "islanding" and details(result).mode == "pairs")):
        return "“New only” leaves these out. Switch it off to see them."
    if show == "islanding":
        return "No outage splits the grid." if finished else "These are still being solved."
    return "None among the outages and links that were checked." if result.grid.is_rated else "Nothing is rated."


def _effect(row: Overload | Islanding) -> str | None:
    return "hidden_overload" if isinstance(row, Overload) and row.hidden and row.kind == "new" else None


def _on_explore(grid: Grid, case: Overload | Islanding) -> dict[str, Any]:
    """Give the address of a row on Explore. The Relief tab shows an entry that has a generator or a bus."""
    changes: dict[str, Any] = {"fail": list(case.failed), "link": getattr(case, "link", None)}
    if case.name is not None and case.failed:
        group = find_contingency(grid, case.failed)
        changes["fail"] = [grid.link_ids[link] for link in group.links]
        if any(member.generator is not None or member.node is not None for member in group.members):
            changes |= {"fail": None, "tool": "relief", "entry": list(case.failed)}
    return changes
