"""An outage plan as a Gantt chart."""

from typing import Any

from cofail.output.figures import charts
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.outages import headline
from cofail.planning.outages.job import stretches
from cofail.planning.outages.results import OutagePlan
from cofail.result import details

_INSECURE = "Insecure"


def gantt(plan: OutagePlan) -> charts.Figure:
    if (calendar := details(plan).calendar) is None:
        return charts.message(headline(plan).lead)

    def edge(snapshot: int, more: int) -> Any:
        return (calendar.times[snapshot] + more * calendar.step).isoformat() if calendar.times else snapshot + more

    def bars(name: str, spans: list[tuple[str, int, int]], colour: str) -> dict[str, Any]:
        x = [value for _, first, last in spans for value in (edge(first, 0), edge(last, 1), None)]
        y = [value for row, _, _ in spans for value in (charts.text(row), charts.text(row), None)]
        return charts.line(name, x, y, colour, line={"color": colour, "width": 14})

    windows = [(row.name, *window) for row in plan.requests for window in row.windows or ()]
    bad = [(_INSECURE, *run) for run in stretches([bool(row.fault) for row in plan.snapshots])]
    traces = [
        bars("Windows", windows, charts.FAINT),
        bars("Planned", [(row.name, row.first, row.last) for row in plan.requests], charts.BLUE),
        bars(_INSECURE, bad, COLOURS["band-over"]),
    ]
    order = [_INSECURE, *(charts.text(row.name) for row in reversed(plan.requests))]
    return charts.figure(
        traces,
        xaxis=charts.axis("" if calendar.times else "Snapshot", type="date" if calendar.times else "linear"),
        yaxis=charts.axis("", type="category", categoryarray=order),
    )
