"""The teacher's guide: a printable page for each of two classes, with answers from the solver."""

from functools import cache

from dash.development.base_component import Component

import cofail
from cofail.frontend.studies import details
from cofail.frontend.words import amount, count, listing, plans_wording, timeseries_wording, verdict
from cofail_app.components.controls import action, address
from cofail_app.components.elements import html
from cofail_app.pages.learn.challenges import CHALLENGES, solutions
from cofail_app.pages.learn.content import LESSONS
from cofail_app.pages.learn.lesson import Lesson

_ADVICE = (
    "Press Share to show a QR code on the projector. Students need no login. "
    "The screen icon enlarges the type and the map.",
    "Take a show of hands at each Predict step before anyone clicks. Every step has its own address.",
    "Students need no mathematics beyond percentages. The equations come last in each lesson, and can be skipped.",
)


Activity = tuple[int, str, str, dict[str, str | list[str]], str]
"""Its minutes, title, path and parameters, and its answer or instruction."""


def _answer(lesson: Lesson) -> str:
    right = lesson.options[lesson.answer]
    return lesson.seen if lesson.seen.startswith(right) else f"{right}. {lesson.seen}"


def _lessons(*, extra: bool) -> list[Activity]:
    lessons = ((name, entry, entry.lesson()) for name, entry in LESSONS.items() if entry.is_extra == extra)
    return [
        (entry.minutes, entry.title, "/learn", {"lesson": name}, _answer(lesson)) for name, entry, lesson in lessons
    ]


def plan() -> list[Activity]:
    opener = LESSONS["amplify"].lesson().result
    rows: list[Activity] = [
        (2, "Opener", "/learn", {}, f"Everyone clicks the two marked links. {verdict(details(opener)).text}")
    ]
    rows += _lessons(extra=False)
    for name, challenge in CHALLENGES.items():
        answers = ", or ".join(" and ".join(links) for links in solutions(name))
        rows.append(
            (challenge.minutes, f"Challenge: {challenge.title}", "/learn", {"challenge": name}, f"Click {answers}.")
        )
    real = LESSONS["real"].lesson().result
    cascade = cofail.cascade(real.grid, real.failed)
    outcome = (
        f"Press Step. Lines {listing(cascade.rounds[0].tripped)} trip first. "
        f"After {count(len(cascade.rounds), 'round')}, "
        f"{amount(real.grid, cascade.lost_load)} of load is lost."
    )
    rows.append((3, "Cascade", "/", {"grid": "case39", "fail": list(real.failed), "tool": "cascade"}, outcome))
    rows.append(
        (
            4,
            "Build",
            "/build",
            {},
            "Draw a grid that survives any one outage. Share it with a neighbour, who tries to break it with two.",
        )
    )
    return rows


@cache
def second_plan() -> list[Activity]:
    """Give a further class, on what a grid planner does."""
    grid, pair = cofail.load("case39"), ["5-6", "6-7"]
    with_unit, relief = cofail.fail(grid, ["gen:32", "26-27"]), cofail.relieve(grid, pair)
    year, hours = cofail.load("case_RTS_GMLC"), "5712:5880"
    week = cofail.timeseries(year, snapshots=hours, new_only=True, threads=1)
    dc_and_ac, reinforce, storm = _lessons(extra=True)
    over_time: dict[str, str | list[str]] = {"grid": year.name, "study": "series", "new_only": "1", "snapshots": hours}
    return [
        dc_and_ac,
        (
            5,
            "Fail a generator",
            "/",
            {"grid": grid.name},
            f"Click bus 32 and fail its generator, and then click line 26-27. {verdict(details(with_unit)).lead}",
        ),
        (
            7,
            "Relief",
            "/",
            {"grid": grid.name, "fail": pair, "tool": "relief"},
            "Compare the plans, and ask which the class would choose. "
            + plans_wording.sentence(relief, relief.plans[0]),
        ),
        (
            5,
            "A week of hours",
            "/screen",
            over_time,
            f"Ask when the grid is at risk, and why. {timeseries_wording.headline(week).lead}",
        ),
        reinforce,
        storm,
    ]


def _timetable(activities: list[Activity]) -> Component:
    rows, start = [], 0
    for minutes, title, path, parameters, answer in activities:
        link = html.A(title, href=address(path, parameters))
        rows.append(html.Tr([html.Td(f"{start}–{start + minutes}"), html.Td(link), html.Td(answer)]))
        start += minutes
    head = html.Thead(html.Tr([html.Th(text) for text in ("Minutes", "Activity", "Answer")]))
    return html.Table([head, html.Tbody(rows)])


def guide() -> Component:
    first, second = plan(), second_plan()
    heading = html.H2(f"A class of {sum(row[0] for row in first)} minutes")
    return html.Article(
        [
            html.Div([heading, action("Print", "print")], className="row spread"),
            html.Ul([html.Li(text) for text in _ADVICE]),
            _timetable(first),
            html.H2(
                f"A second class of {sum(row[0] for row in second)} minutes: planning a power grid", className="second"
            ),
            _timetable(second),
        ],
        className="card guide",
    )
