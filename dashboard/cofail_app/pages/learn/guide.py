"""The teacher's guide: one printable page, with answers from the solver."""

from dash import html
from dash.development.base_component import Component

import cofail
from cofail.model.words import count, listing
from cofail.output.formats import amount
from cofail.output.sentences.failure import verdict
from cofail_app.components.controls import action, address
from cofail_app.pages.learn.challenges import CHALLENGES, solutions
from cofail_app.pages.learn.content import LESSONS

_ADVICE = (
    "Press Share to show a QR code on the projector. Students need no login. "
    "The screen icon enlarges the type and the map.",
    "Take a show of hands at each Predict step before anyone clicks. Every step has its own address.",
    "Students need no mathematics beyond percentages. The equations come last in each lesson, and can be skipped.",
)


def plan() -> list[tuple[int, str, str, dict[str, str | list[str]], str]]:
    """List each activity's minutes, title, path and parameters, and its answer or instruction."""
    rows: list[tuple[int, str, str, dict[str, str | list[str]], str]] = []
    opener = LESSONS["amplify"].lesson().result
    rows.append((2, "Opener", "/learn", {}, f"Everyone clicks the two marked links. {verdict(opener).text}"))
    for name, entry in LESSONS.items():
        lesson = entry.lesson()
        answer = f"{lesson.options[lesson.answer]}. {lesson.seen}"
        rows.append((entry.minutes, entry.title, "/learn", {"lesson": name}, answer))
    for name, challenge in CHALLENGES.items():
        answers = "; ".join(" with ".join(links) for links in solutions(name))
        rows.append((challenge.minutes, f"Challenge: {challenge.title}", "/learn", {"challenge": name}, f"{answers}."))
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


def guide() -> Component:
    rows, start = [], 0
    for minutes, title, path, parameters, answer in plan():
        link = html.A(title, href=address(path, parameters))
        rows.append(html.Tr([html.Td(f"{start}–{start + minutes}"), html.Td(link), html.Td(answer)]))
        start += minutes
    head = html.Thead(html.Tr([html.Th(text) for text in ("Minutes", "Activity", "Answer")]))
    return html.Article(
        [
            html.Div([html.H2(f"A class of {start} minutes"), action("Print", "print")], className="row spread"),
            html.Ul([html.Li(text) for text in _ADVICE]),
            html.Table([head, html.Tbody(rows)]),
        ],
        className="card guide",
    )
