"""The tables of the AC study. Single outages and pairs stand together, the worst first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dash.development.base_component import Component

from cofail.output.sentences.ac_screen import TERMS, parts
from cofail.output.tables import ac as tables
from cofail.output.tables.table import Table
from cofail.result import details
from cofail.security.results import AcScreen
from cofail_app.components.elements import html
from cofail_app.pages.screen.listing import listed
from cofail_app.tasks.screening import TOP


@dataclass(frozen=True)
class AcView:
    title: str
    about: str
    table: Table


def views(study: AcScreen) -> dict[str, AcView]:
    found = details(study)

    def merged(kind: str, size: Callable[[Any], float], *more: Any) -> Table:
        rows = [*(row for part in reversed(parts(study)) for row in getattr(part, kind)), *more]
        return tables.LISTS[kind](found.grid, sorted(rows, key=size, reverse=True)[:TOP])

    before = "“Before” is the highest AC loading in the base case or with only a part of the contingency out."
    return {
        "ac": AcView(
            "New overloads",
            f"Each row is a contingency and a branch that it overloads in AC. {before}",
            merged("contingencies", lambda row: row.loading),
        ),
        "ac_voltages": AcView(
            "Voltages",
            "Each row is a contingency and a bus whose voltage it takes outside the limits.",
            merged("voltages", lambda row: abs(row.vm - row.limit), *found.base_voltages),
        ),
        "ac_unsolved": AcView(
            "No solution", TERMS["No AC solution"], merged("not_converged", lambda row: row.kind == "new")
        ),
        "ac_worsened": AcView(
            "Worsened",
            f"The branch is overloaded in the base case, or the contingency clearly raises its overload. {before}",
            merged("worsened", lambda row: row.loading, *found.base_overloads),
        ),
        "ac_dc_only": AcView(
            "DC only",
            "The DC model finds a new overload, but in AC the branch stays within its rating.",
            merged("dc_only", lambda row: row.dc_loading),
        ),
    }


def listing(view: AcView, link: str | None, *, finished: bool) -> list[Component]:
    cut = f" Only the worst {TOP} rows are listed here. The CSV has all." if len(view.table) >= TOP else ""
    empty = "Nothing of this kind was found in AC." if finished else "Nothing of this kind has been found so far."
    return [
        html.P(view.about + cut, className="muted"),
        *listed(view.table, view.title, link, _on_explore, empty=empty),
    ]


def _on_explore(row: Any) -> dict[str, Any]:
    node = getattr(row, "node", None)
    return {"fail": list(row.failed), "link": getattr(row, "link", None), "node": node}
