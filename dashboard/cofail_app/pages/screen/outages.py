"""A plan of maintenance outages: its Gantt chart, its conflicts, and a better schedule."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.grids import checksum
from cofail.frontend.studies import OutagePlan, details, workload
from cofail.frontend.views import LongTable, csv_of, outages_tables
from cofail.frontend.words import Verdict, count, outages_wording
from cofail_app.components.controls import action, attrs, go
from cofail_app.components.elements import html
from cofail_app.components.symbols import defined
from cofail_app.components.table import data_grid
from cofail_app.hosting import storage
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.gantt import MOST_BARS, Gantt, on_map
from cofail_app.pages.screen.listing import Listing, tabs
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.state import ac, plans
from cofail_app.tasks import estimates, screening

_TITLES = {"conflicts": "Conflicts", "requests": "Requests", "insecure": "Insecure snapshots"}


def _job(request: ScreenRequest, *, whole: bool = True) -> Job | None:
    """The check that is not `whole` seeks neither windows nor a schedule, and so follows a drag at once."""
    if request.plan is None or (scope := request.contingencies()) is None:
        return None
    table, known = request.plan[0], request.source.snapshots
    options = {"ac": request.asks_for_ac, "q_limits": ac.q_limits(request.query) or not request.asks_for_ac}
    options |= {"windows": whole, "reschedule": whole and bool(known) and request.query.flag("reschedule")}
    listed = scope["contingencies"]
    labels, windows = known.labels if known else (), whole and not options["ac"]
    key = storage.key_of("workload", checksum(request.source), request.chosen, table, windows)
    work = storage.cached(key, lambda: workload(request.grid, table, labels, windows=windows))
    estimate = estimates.outages(request.grid, work, listed, ac=options["ac"], reschedule=options["reschedule"])
    return request.job(screening.outage_plan, "outages", estimate, plan=table, contingencies=listed, **options)


def _invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    if job:
        return Verdict(f"This plan has {count(len(request.plan[1]) if request.plan else 0, 'request')} to check.")
    if request.plan:
        return Verdict("Open a list of contingencies to check the plan against.")
    return Verdict(
        "Two maintenance jobs can each be harmless, and dangerous together.",
        "Open a plan, add a request, or try the example, to see which jobs clash and when each can be done.",
    )


def _shown(request: ScreenRequest, plan: OutagePlan) -> str:
    usual = "conflicts" if plan.conflicts else "requests" if plan.secure is not False else "insecure"
    return show if (show := request.query.get("show")) in _TITLES else usual


def _listing(request: ScreenRequest, plan: OutagePlan) -> Listing:
    plan, show = replace(plan, grid=request.grid), _shown(request, plan)

    def opens(row: Any) -> dict[str, Any]:
        if fault := row.fault if show == "insecure" else row.worst:
            return on_map(plan, fault)
        return {"fail": list(row.elements), **({"snapshot": row.first} if details(plan).calendar else {})}

    table = {"conflicts": outages_tables.conflicts, "requests": outages_tables.requests}.get(
        show, outages_tables.insecure
    )
    return Listing(_TITLES[show], LongTable.of(table(plan)), opens)


def _rescheduling(request: ScreenRequest, plan: OutagePlan, numbers: list[int]) -> list[Component]:
    if plan.schedule is None:
        is_offered = plan.secure is False and not request.query.flag("reschedule")
        return [go("Find a schedule", {"reschedule": "1"}, className="button primary")] if is_offered else []
    moves = {k: text for text in request.query.all("starts") for k in [text.partition(":")[0]]}
    moves |= {str(k): f"{k}:{row.first}" for k, row in zip(numbers, plan.schedule, strict=True) if row.moved}
    buttons = [go("Keep the plan", {"reschedule": None})]
    if any(row.moved for row in plan.schedule):
        buttons.insert(
            0, go("Use this schedule", {"starts": [*moves.values()], "reschedule": None}, className="button primary")
        )
    table = outages_tables.schedule(plan)
    table = table.take(k for k, row in enumerate(plan.schedule) if row.moved or row.worst)
    said = html.P(outages_wording.schedule_sentence(plan), id="plan-schedule")
    rows = [data_grid("schedule", table.head(MOST_BARS), "The new schedule")] if len(table) else []
    return [html.Div([said, *rows, html.Div(buttons, className="row")], className="stack gantt-schedule")]


def _answer(request: ScreenRequest, plan: OutagePlan) -> Answer:
    assert request.plan
    plan, numbers, query = replace(plan, grid=request.grid), request.plan[1], request.query
    undo = (
        [go("Undo my changes", dict.fromkeys(("starts", "skip")))] if query.get("starts") or query.get("skip") else []
    )
    chart: Component | None = html.Div(undo, className="row") if undo else None
    if details(plan).calendar:
        hint = "Drag a bar, or move it with the arrow keys." + (
            " Green is where it fits." if any(details(plan).reaches) else ""
        )
        hint += " Click a ! to see a conflict on the map." if plan.conflicts else ""
        hint += f" Only the first {MOST_BARS} requests are drawn." if len(numbers) > MOST_BARS else ""
        said = html.P(hint, className="muted", id="gantt-hint", **attrs(data_hint=hint))
        gantt = Gantt(plan, numbers, query.all("skip")).component()
        chart = html.Section(
            [gantt, html.Div([said, *undo, *_rescheduling(request, plan, numbers)], className="row gantt-foot")],
            className="card",
        )
    cards = [left_out(list(dict.fromkeys([*request.source.notes, *outages_wording.notes(plan)])))]
    cards.append(card("What the terms mean", defined(outages_wording.TERMS)))
    return Answer(
        outages_wording.headline(plan), [tabs("show", _TITLES, _shown(request, plan), "Findings")], cards, (), chart
    )


def _csv(plan: OutagePlan) -> tuple[str, Iterable[str]]:
    return "outage-plan.csv", [csv_of(outages_tables.as_given(details(plan).table))]


def new_request_form() -> Component:
    def text(label: str, name: str, example: str, className: str = "") -> Component:
        spec = json.dumps({"type": "text", "name": name, "placeholder": example})
        return html.Label([html.Span(label), html.Span(**attrs(data_input=spec))], className=f"control {className}")

    parts = [
        text("Element", "element", "such as 303-324"),
        text("Start", "start", "2020-04-06", "snapshots-only"),
        text("End", "end", "2020-04-10", "snapshots-only"),
        action("Add", "addRequest"),
        html.Div(id="screen-request-problem", role="alert"),
    ]
    return html.Details([html.Summary("Add a request"), html.Div(parts, className="toolbar")], id="new-request")


def example() -> Component:
    changes = {
        **dict.fromkeys((*plans.KEYS, "reschedule", "snapshot", "fail", "link")),
        "grid": plans.EXAMPLE_GRID,
        "plan": plans.EXAMPLE,
    }
    return go("Try the example", changes)


STUDY = Study(
    "Outage plan",
    "Check the plan",
    _csv,
    "outage-plan.html",
    _job,
    _invitation,
    _answer,
    _listing,
    lambda request: request.grid.words.is_power or bool(request.source.snapshots),
    lambda request: _job(request, whole=False),
)
