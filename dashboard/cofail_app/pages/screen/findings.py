"""The findings: one table at a time. Every row leads to Explore."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from cofail.analysis.screening.results import Islanding, Overload, Screen
from cofail.model.words import percent
from cofail.output.sentences import screen as wording
from cofail.output.tables import screen as tables
from cofail.output.tables.table import Table
from cofail.result import details
from cofail_app.components.controls import attrs, go
from cofail_app.components.table import data_grid
from cofail_app.state.query import Query
from cofail_app.tasks.screening import TOP

_PAGE = 15

_VIEWS = ("links", "new", "hidden", "worsened", "singles", "old", "islanding")


def _views(result: Screen) -> dict[str, tuple[str, str]]:
    """Give each table's title, and a sentence on what it lists."""
    words, mode, what = result.grid.words, details(result).mode, wording.finding(result)
    kinds, link, near = wording.kinds(words), words.link, wording.near_limit(result)
    by = percent(details(result).scope.thresholds.worsened_by)
    views = {
        "links": (
            f"By {link}",
            f"Each {link} with {what}, and its worst contingency. "
            f"“Cases” counts all contingencies that cause {what} on "
            f"that {link}{'' if mode == 'singles' else ', and “Hidden” those that the naive sum misses'}.",
        ),
        "new": (
            "All new",
            f"Each row is a contingency and a {link} that it raises above {near}." if near else kinds["New"],
        ),
        "hidden": ("Hidden", kinds["Hidden"]),
        "worsened": (
            "Worsened",
            f"The {link} was overloaded before, and the contingency adds at least {by} of its rating. “Before” is the "
            "highest loading in the base case or with only a part of the contingency out.",
        ),
        "singles": ("N-1", f"Each row is a single outage that causes {what}."),
        "old": (
            "Not new",
            f"Each {link} that is overloaded in the base case or by one outage, and its worst contingency.",
        ),
        "islanding": ("Splits", f"Contingencies that split the {words.grid}, by what they lose after rebalancing."),
    }
    absent = {"singles": ("hidden", "singles"), "list": ("singles",)}.get(mode, ())
    return {key: view for key, view in views.items() if key not in absent}


def findings(result: Screen, query: Query, link: str | None, *, finished: bool) -> list[Any]:
    """List the findings. With `link`, list only the rows in which that link fails or is overloaded."""
    views = _views(result)
    first = next((key for key in views if key != "islanding" and len(_table(result, key, "", None))), "links")
    show = query.choice("show", _VIEWS, first) if query.get("show") in views else first
    causes = [cause for cause in ("cut", "bridge", "bridges") if any(row.cause == cause for row in result.islanding)]
    cause = query.get("cause") if query.get("cause") in causes else ""
    table = _table(result, show, cause, link)
    is_cut = show not in ("links", "old") and len(table) >= TOP
    if link:
        table = table.take(k for k, row in enumerate(table.rows) if link in (*row.failed, getattr(row, "link", None)))

    parts = [_tabs("show", {key: view[0] for key, view in views.items()}, show, "Findings")]
    about = views[show][1]
    if link and show in ("links", "new"):
        about = f"These are the worst findings in which {link} fails or is overloaded. The CSV has all findings."
    elif is_cut:
        about += f" Only the worst {len(table):,} rows are listed here, and sorted or filtered."
    parts.append(html.P(about, className="muted"))
    if show == "islanding" and len(causes) > 1:
        parts.append(_tabs("cause", {"": "All", **{key: wording.CAUSES[key] for key in causes}}, cause, "Split by"))
    if link:
        parts.append(html.Div(go(f"Only rows with {link}", {"link": None, "page": None}, className="chip failed")))
    if not len(table):
        return [*parts, html.P(_why_empty(result, show, link, finished), className="hint")]
    grid = data_grid(
        "findings",
        table,
        views[show][0],
        opens=_on_explore,
        effect=_effect,
        page_size=_PAGE,
        page_key="page",
        filter_key="filter",
    )
    return [*parts, grid, html.P("Click a row to open it on the map, or a heading to sort.", className="muted")]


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
    if link and show in ("links", "new"):
        # The link may be in no row of a ranking that was cut short, but its own worst cases are always known.
        known = [*result.contingencies, *details(result).worst_of_blamed, *(item.worst for item in result.links)]
        own = {(r.failed, r.link): r for r in tables.of_kind(known, "new") if link in (r.link, *r.failed)}
        return tables.overloads(grid, sorted(own.values(), key=lambda row: -row.loading))
    rows = {
        "new": tables.of_kind(result.contingencies, "new"),
        "hidden": list(result.hidden),
        "worsened": list(result.worsened or ()),
        "old": tables.of_kind(result.contingencies, "inherited", "existing"),
        "singles": list(result.singles),
    }
    return tables.overloads(grid, rows[show]) if show in rows else tables.overloaded_links(grid, result.links)


def _why_empty(result: Screen, show: str, link: str | None, finished: bool) -> str:
    if link:
        return f"No row of this table has {link}. Try another table, or the CSV."
    if details(result).new_only and (
        show in ("old", "worsened") or (show == "islanding" and details(result).mode == "pairs")
    ):
        return "“New overloads only” leaves these findings out. Switch it off to see them."
    if show == "islanding":
        return "No contingency splits the grid." if finished else "These contingencies are still being solved."
    return "Nothing of this kind was found among what was checked." if result.grid.is_rated else "Nothing has a rating."


def _effect(row: Overload | Islanding) -> str | None:
    return "hidden_overload" if isinstance(row, Overload) and row.hidden and row.kind == "new" else None


def _on_explore(case: Overload | Islanding) -> dict[str, Any]:
    return {"fail": list(case.failed), "link": getattr(case, "link", None)}
