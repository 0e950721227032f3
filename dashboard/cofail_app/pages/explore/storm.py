"""A storm on the Cascade tab. `storm=X,Y,RADIUS,P` is the command's, and `roll` counts the rolls of the dice.

`assets/explore/storm.js` draws the circle, and moves it.
"""

import json
from dataclasses import replace
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import Hazards, Risk, Storm, hazards_of, is_geographic, typical_storm
from cofail.frontend.views import chances_panel
from cofail.frontend.words import Verdict, capital, listing, risk_wording
from cofail_app.components.controls import Changes, attrs, go
from cofail_app.components.elements import html
from cofail_app.components.geometry import origin_of
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import unbroken
from cofail_app.components.view import View
from cofail_app.hosting import jobs
from cofail_app.hosting.configuration import settings
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import estimates
from cofail_app.tasks.storms import compute

_STRENGTHS = (0.1, 0.3, 0.6, 0.9)
_FIRST_SECONDS, _MOST_SECONDS, _MOST_DRAWS = 0.02, 15, 10_000
_CALM: Changes = {"fail": None, "roll": None}


def storm_of(scenario: Scenario) -> Storm | None:
    try:
        return Storm.of(text) if (text := scenario.query.get("storm")) else None
    except CofailError as error:
        scenario.query.problems.append(str(error))
        return None


def controls(scenario: Scenario, storm: Storm | None) -> list[Component]:
    """Offer a storm, or beside the cascade of a roll, the next roll."""
    if storm is None:
        if not len(scenario.grid.links):
            return []
        dropped = {**_CALM, "storm": str(typical_storm(scenario.grid, scenario.contingency.links))}
        return [go("Drop a storm on the map", dropped)]
    again = _roll(scenario, _hazards(scenario, storm), "Roll again", "button")
    return [
        html.Div(
            [again, go("Back to the storm", _CALM)],
            className="row transport dock upper",
            **_marks(scenario, moves=False),
        )
    ]


def view(scenario: Scenario, storm: Storm) -> View:
    grid, hazards = scenario.grid, _hazards(scenario, storm)
    result, waiting, problem = _sharpest(scenario, storm) if hazards.members else (None, False, "")
    if not hazards.members:
        said = Verdict(
            f"The storm touches no {'line' if grid.words.is_power else 'link'}.",
            "Drag it onto the network, or make it larger.",
        )
    else:
        said = risk_wording.headline(result) if result else Verdict(problem or "Following the first cascades…")
    if scenario.query.get("roll"):
        said = said.inserting(0, "In this roll, nothing failed.")
    strengths = [
        go(
            f"{p:.0%}",
            {"storm": str(replace(storm, probability=p)), "roll": None},
            className="",
            **attrs(aria_pressed=str(p == storm.probability).lower()),
        )
        for p in sorted({*_STRENGTHS, storm.probability})
    ]
    buttons = [
        _roll(scenario, hazards, "Roll the dice", "button primary"),
        go("Remove the storm", {**_CALM, "storm": None}),
    ]
    link = "line" if grid.words.is_power else "link"
    strength = html.Div(strengths, className="segmented even", role="group", **attrs(aria_label="Strength"))
    parts = [
        html.Div(buttons, className="row transport dock", **_marks(scenario, moves=True)),
        html.Div(["Strength", strength], className="strength dock upper"),
        html.P(
            f"A {link} that crosses the whole storm fails with this chance. Drag the storm to move it, and its handle "
            "to resize it. A larger storm spreads its strength more thinly.",
            className="muted",
        ),
        *(_findings(result, waiting) if result else []),
    ]
    return View(
        Scene(grid, [chances_panel(grid, hazards)], None), said, html.Div(parts, className="stack"), waiting=waiting
    )


def _hazards(scenario: Scenario, storm: Storm) -> Hazards:
    return hazards_of(scenario.grid, (), [storm], may_miss=True)


def _marks(scenario: Scenario, *, moves: bool) -> dict[str, Any]:
    grid = scenario.grid
    return attrs(
        data_storm=json.dumps({"origin": origin_of(grid).tolist(), "isGeographic": is_geographic(grid), "moves": moves})
    )


def _roll(scenario: Scenario, hazards: Hazards, label: str, className: str) -> Component:
    roll = scenario.query.integer("roll", 0, 0, 10**9) + 1
    failed = hazards.drawn(roll).failed
    if len(failed) > (most := settings().max_failures):
        return html.P(
            f"This storm fails more than the {most} links that a page can show. Make it smaller to roll the dice.",
            className="muted",
        )
    return go(
        label,
        {"fail": failed, "roll": roll, "play": "1" if failed else None},
        className=className,
        disabled=not hazards.members,
    )


def _sharpest(scenario: Scenario, storm: Storm) -> tuple[Risk | None, bool, str]:
    """Give the best result so far, and work on the next. Also say whether one is to come, or why none is."""
    grid, chosen = scenario.grid, study_settings.of(scenario.query, scenario.grid)
    each, best = estimates.risk(grid, 1).seconds, None
    most = int(min(_MOST_DRAWS, max(_MOST_SECONDS / each, 100)))
    first = min(max(int(_FIRST_SECONDS / each), 60), most)
    command = study_settings.command("risk", scenario.query, chosen.for_outage(), f"--storm={storm}")
    for draws in sorted({first, min(5 * first, most), most}):
        options = {"storm": storm, "draws": draws, "worsened_by": chosen.worsened_by}
        job = jobs.Job(compute, grid.without_snapshots(), options, command, *estimates.risk(grid, draws))
        if (found := jobs.result(job)) is None:
            if job.seconds < 0.3 and (found := jobs.at_once(job)):
                return found, not found.exact and draws < most, ""
            if (status := jobs.status(job)).state in ("idle", "done", "cancelled"):
                status = jobs.start(job)
            return best, status.state != "failed", status.text if status.state == "failed" else ""
        if (best := found).exact:
            break
    return best, False, ""


def _findings(result: Risk, waiting: bool) -> list[Component]:
    words, parts = result.grid.words, []
    if sets := [row for row in result.sets if row.risk]:
        buttons = [
            go(
                [
                    html.B(unbroken(listing(row.failed, 4) or "No failure")),
                    html.Span(f"{risk_wording.chance(row.probability)}, loses {words.amount(row.lost_load)}"),
                ],
                {"fail": row.failed, "play": "1"},
                className="choice",
            )
            for row in sets
        ]
        alone = html.P("Each percentage is the chance that only these fail.", className="muted")
        parts.append(html.Section([html.H2("Failures that carry most risk"), alone, *buttons], className="choices"))
    if best := [row for row in result.elements[:3] if (row.removed or 0) > 2 * (row.error or 0)]:
        items = [
            html.Li(
                [
                    "Protecting ",
                    html.B(row.element),
                    f" saves {risk_wording.lost(result, row.removed or 0, row.error or 0)} on average.",
                ]
            )
            for row in best
        ]
        parts.append(html.Section([html.H2(f"{capital(words.links)} to protect"), html.Ul(items, className="plain")]))
    said = risk_wording.notes(result)
    return [
        *parts,
        html.P(" ".join([said[0], *["More are coming."] * waiting, *said[1:]]), className="muted", id="storm-basis"),
    ]
