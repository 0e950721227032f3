"""An outage plan as bars over time, above a strip of the insecure snapshots. `assets/screen/gantt.js` moves them."""

import json
from collections.abc import Sequence
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.studies import Calendar, Conflict, Fault, OutagePlan, Work, details, stretches
from cofail.frontend.words import outages_wording
from cofail_app.components.controls import attrs, go, link_to
from cofail_app.components.elements import html

MOST_BARS = 200
_MARGIN_DAYS, _MOST_TICKS, _MOST_MARKS = 14, 7, 400


def on_map(plan: OutagePlan, fault: Fault) -> dict[str, Any]:
    """Give the changes to the address that show this fault on Explore."""
    model = {"ac": "1"} if details(plan).is_ac else {"model": "dc"}
    snapshot = {"snapshot": fault.snapshot} if details(plan).calendar else {}
    return {"fail": list(fault.failed), "link": fault.link, "node": fault.node, **snapshot, **model}


class Gantt:
    def __init__(self, plan: OutagePlan, numbers: Sequence[int], skipped: Sequence[str]) -> None:
        """`numbers` are those that the requests have in the address."""
        calendar, self._works = details(plan).calendar, details(plan).works[:MOST_BARS]
        assert calendar
        self._plan, self._numbers, self._skipped, self._calendar = plan, numbers, skipped, calendar
        margin = _MARGIN_DAYS * calendar.per_day
        first = min(min(w.first, w.first - margin if w.earliest is None else w.earliest) for w in self._works)
        last = max(max(w.last, w.last + margin if w.latest is None else w.latest) for w in self._works)
        self._shown = range(max(first, 0), min(last + 1, len(calendar)))

    def _span(self, first: int, last: int) -> dict[str, str]:
        shown = self._shown
        first, stop = max(first, shown.start), min(last + 1, shown.stop)
        return {
            "left": f"{(first - shown.start) / len(shown):.3%}",
            "width": f"{max(stop - first, 0) / len(shown):.3%}",
        }

    def component(self) -> Component:
        plan, shown = self._plan, self._shown
        rows = {work.name: k for k, work in enumerate(self._works)}
        conflicts = [c for c in plan.conflicts if rows.keys() >= set(c.requests)][:_MOST_MARKS]
        faulty = {row.index for row in plan.snapshots if row.fault}
        bad = stretches([t in faulty for t in range(shown.stop)])[:_MOST_MARKS]
        strip = html.Div([self._insecure(*run) for run in bad], className="gantt-track gantt-strip")
        parts = [
            html.Div(
                [html.Span(), html.Div(_ticks(self._calendar, shown), className="gantt-track")],
                className="gantt-row gantt-axis",
            ),
            html.Div(
                [
                    *(self._row(k, work) for k, work in enumerate(self._works)),
                    html.Div(
                        [self._conflict(c, *sorted(rows[name] for name in c.requests)) for c in conflicts],
                        className="gantt-conflicts",
                    ),
                ],
                className="gantt-rows",
            ),
            html.Div([html.B("Insecure"), strip], className="gantt-row"),
        ]
        return html.Div(parts, className="gantt", **attrs(data_from=shown.start, data_length=len(shown)))

    def _row(self, k: int, work: Work) -> Component:
        plan, number, request = self._plan, self._numbers[k], self._plan.requests[k]
        period, starts = outages_wording.period(plan, work.first, work.last), self._calendar.starts(work)
        starts = starts[(starts >= self._shown.start) & (starts + len(work.hours) <= self._shown.stop)].tolist()
        is_every = not work.by_day or not starts
        moves: dict[str, Any] = {
            "first": work.first,
            "length": len(work.hours),
            "windows": request.windows,
            "day": self._calendar.per_day,
        }
        moves |= {"range": [*starts[:1], *starts[-1:]] or [work.first] * 2, "starts": None if is_every else starts}
        bar = html.Button(
            className=f"gantt-bar{' alone' * bool(request.worst)}",
            style=self._span(work.first, work.last),
            title=f"{work.name}: {period}",
            **attrs(
                data_request=number,
                data_moves=json.dumps(moves),
                aria_label=f"{work.name}, {period}. The arrow keys move it.",
            ),
        )
        windows = [html.Span(className="gantt-window", style=self._span(*window)) for window in request.windows or ()]
        label = f"Leave out {work.name}"
        remove = go(
            "×",
            {"skip": [*self._skipped, str(number)]},
            className="gantt-remove",
            title=label,
            **attrs(aria_label=label),
        )
        name = html.Span([html.Span(work.name, title=" + ".join(request.elements)), remove], className="gantt-name")
        return html.Div(
            [name, html.Div([*windows, bar], className="gantt-track")],
            className="gantt-row",
            key=f"{number}:{work.first}",
        )

    def _conflict(self, conflict: Conflict, upper: int, lower: int) -> Component:
        fault, plan = conflict.worst, self._plan
        text = f"{' and '.join(conflict.requests)} conflict: {outages_wording.fault_text(plan, fault)}"
        style = {"left": self._span(fault.snapshot, fault.snapshot)["left"], "--upper": upper, "--lower": lower}
        return link_to(
            html.Span("!"),
            "/",
            on_map(plan, fault),
            className="gantt-conflict",
            style=style,
            title=text,
            **attrs(aria_label=text),
        )

    def _insecure(self, first: int, last: int) -> Component:
        return html.Span(style=self._span(first, last), title=outages_wording.period(self._plan, first, last))


def _ticks(calendar: Calendar, shown: range) -> list[Component]:
    days = [t for t in calendar.day_starts.tolist() if t in shown]
    places = days if len(days) > 2 else list(shown)
    step = -(-len(places) // _MOST_TICKS)
    step = -(-step // 7) * 7 if step > 3 and places is days else step

    def text(t: int) -> str:
        if not calendar.times:
            return str(t)
        return f"{calendar.times[t].day} {calendar.times[t]:%b}" if places is days else f"{calendar.times[t]:%H:%M}"

    marks = [t for t in places[::step] if t - shown.start < 0.92 * len(shown)]
    return [html.Span(text(t), style={"left": f"{(t - shown.start) / len(shown):.3%}"}) for t in marks]
