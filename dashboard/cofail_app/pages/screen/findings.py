"""The findings of a screen: one table at a time. Every row leads to Explore."""

from typing import Any

from cofail.model.words import percent
from cofail.output.sentences import screen as wording
from cofail.output.tables import screen as tables
from cofail.output.tables.table import Table
from cofail.result import details
from cofail.security.results import Islanding, Overload, Screen
from cofail_app.components.elements import html
from cofail_app.pages.screen import ac_findings
from cofail_app.pages.screen.listing import about_link, listed, tabs
from cofail_app.state.query import Query
from cofail_app.tasks.screening import TOP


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
            "Overloaded already",
            f"Each {link} that is overloaded in the base case or by one outage, and its worst contingency.",
        ),
        "islanding": ("Splits", f"Contingencies that split the {words.grid}, by what they lose after rebalancing."),
    }
    absent = {"singles": ("hidden", "singles"), "list": ("singles",)}.get(mode, ())
    return {key: view for key, view in views.items() if key not in absent}


def findings(result: Screen, query: Query, link: str | None, *, finished: bool) -> list[Any]:
    """List the findings. With `link`, list only the rows in which that link fails or is overloaded."""
    views, in_ac = _views(result), ac_findings.views(result.ac) if result.ac else {}
    filled = (key for key in views if key != "islanding" and len(_table(result, key, "", None)))
    first = next((key for key, view in in_ac.items() if len(view.table)), None) or next(filled, "links")
    show = query.get("show") if query.get("show") in (*views, *in_ac) else first
    parts = [tabs("show", {key: view[0] for key, view in views.items()}, show, "Findings")]
    if in_ac:
        ac_tabs = tabs("show", {key: view.title for key, view in in_ac.items()}, show, "Findings in AC")
        rows = zip(("AC", "DC"), (ac_tabs, *parts), strict=True)
        parts = [html.Div([html.B(model), row], className="screen-model") for model, row in rows]
    if show in in_ac:
        return [*parts, *ac_findings.listing(in_ac[show], link, finished=finished)]

    causes = [cause for cause in ("cut", "bridge", "bridges") if any(row.cause == cause for row in result.islanding)]
    cause = query.get("cause") if query.get("cause") in causes else ""
    table, about = _table(result, show, cause, link), views[show][1]
    if link and show in ("links", "new"):
        about = f"These are the worst findings in which {link} fails or is overloaded. The CSV has all findings."
    elif show not in ("links", "old") and len(table) >= TOP:
        about += f" Only the worst {len(about_link(table, link)):,} rows are listed here, and sorted or filtered."
    parts.append(html.P(about, className="muted"))
    if show == "islanding" and len(causes) > 1:
        parts.append(tabs("cause", {"": "All", **{key: wording.CAUSES[key] for key in causes}}, cause, "Split by"))
    empty = _why_empty(result, show, finished)
    return [*parts, *listed(table, views[show][0], link, in_dc_on_explore, empty=empty, effect=_effect)]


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


def _why_empty(result: Screen, show: str, finished: bool) -> str:
    if details(result).mode == "triples" and show in ("old", "worsened", "islanding"):
        return "The search of triples leaves these findings out. The screen of pairs has them."
    if details(result).new_only and (
        show in ("old", "worsened") or (show == "islanding" and details(result).mode == "pairs")
    ):
        return "“New overloads only” leaves these findings out. Switch it off to see them."
    if show == "islanding":
        return "No contingency splits the grid." if finished else "These contingencies are still being solved."
    return "Nothing of this kind was found among what was checked." if result.grid.is_rated else "Nothing has a rating."


def _effect(row: Overload | Islanding) -> str | None:
    return "hidden_overload" if isinstance(row, Overload) and row.hidden and row.kind == "new" else None


def in_dc_on_explore(case: wording.Named) -> dict[str, Any]:
    return {"fail": list(case.failed), "link": getattr(case, "link", None), "ac": None}
