"""What the Learn page shows at each address: the welcome, a step of a lesson, or a challenge."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dash.development.base_component import Component

import cofail
from cofail.frontend.grids import find_link, find_links
from cofail.frontend.studies import details
from cofail.frontend.views import Panel, colouring_maps, failure_maps
from cofail.frontend.words import Verdict, capital, link_label, link_list, verdict
from cofail_app.components.controls import Changes, address, attrs, go
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.symbols import explained, folded
from cofail_app.components.verdict import unbroken
from cofail_app.components.view import View
from cofail_app.components.waterfall import waterfall
from cofail_app.pages.learn.challenges import CHALLENGES
from cofail_app.pages.learn.content import LESSONS
from cofail_app.pages.learn.lesson import SIGNIFICANT, Lesson
from cofail_app.state.query import Query
from cofail_app.state.scenario import links_of

STEPS = {"predict": "Predict", "click": "Click", "see": "See", "explain": "Explain"}
KEYS = ("lesson", "challenge", "guide", "step", "guess", "fail", "link", "hint")


def to(label: object, className: str = "button", **where: str) -> Component:
    """Make a button that leaves the present part of this page for another part."""
    return go(label, {**dict.fromkeys(KEYS), **where}, className=className)


def _present(result: cofail.Failure, targets: Sequence[int] = (), colour: str = "loading") -> Panel:
    """Show the present flows, and mark the links that are still to be clicked."""
    panel = failure_maps.naive_and_exact(details(result), colour)[1]
    return replace(panel, title="Now", marks=dict.fromkeys(targets, "target"))


def welcome(query: Query) -> View:
    """Show the main effect in two taps, with nothing to read first."""
    wanted = LESSONS["amplify"].lesson().result
    grid = wanted.grid
    result = cofail.fail(grid, [grid.link_ids[link] for link in links_of(grid, query, "fail")])
    said = verdict(details(result), SIGNIFICANT)
    panels = failure_maps.naive_and_exact(details(result), least=SIGNIFICANT)
    if len(result.failed) < 2:
        left = [link for link in details(wanted).links if link not in details(result).links]
        guided = len(left) + len(result.failed) == 2
        panels = [_present(result, left[:1] if guided else ())]
        if not result.failed:
            about = "A flow runs from node 1 to node 9, and each number shows how full a link is."
            said = Verdict("Click the marked link to fail it.", about)
        elif said.tone == "calm":
            said = Verdict(
                "Now click a second link to fail it too.", "The flow has found other ways, and no link is overloaded."
            )
    lessons = [
        to([html.B(f"{k}. {entry.title}"), html.Span(f"{entry.minutes} min", className="muted")], "choice", lesson=name)
        for k, (name, entry) in enumerate(LESSONS.items(), 1)
    ]
    challenges = [to(html.B(item.title), "choice", challenge=name) for name, item in CHALLENGES.items()]
    side = [
        html.Section([html.H2("Lessons"), *lessons], className="choices"),
        html.Section([html.H2("Challenges"), *challenges], className="choices"),
        to("Teacher's guide", guide="1"),
    ]
    scene = Scene(grid, panels, corrections={"fail": result.failed})
    return View(scene, said, html.Div(side, className="stack"))


def lesson_step(query: Query, name: str) -> tuple[View, str]:
    """Give the view of a lesson, and the name of the step that it shows."""
    lesson = LESSONS[name].lesson()
    view, step = _step(query, name, lesson)
    named, framed = (find_links(view.scene.grid, links) for links in (lesson.named, lesson.framed))
    return replace(view, scene=replace(view.scene, named=named, focus=framed, zooms=True)), step


def _step(query: Query, name: str, lesson: Lesson) -> tuple[View, str]:
    step = query.choice("step", STEPS, "predict")
    guess = query.integer("guess", 0, 1, len(lesson.options)) - 1
    if step == "predict":
        return _predict(lesson), step
    if step == "click" and (waiting := _click(query, lesson, guess)):
        return waiting, step
    step = "see" if step == "click" else step
    grid, watch = lesson.result.grid, _watched(lesson, lesson.result.grid)
    scene = Scene(grid, lesson.panels, None, selected=watch, corrections={"step": step, "fail": None, "link": None})
    parts = _see(lesson, guess) if step == "see" else _explain(name, lesson)
    return View(scene, Verdict(lesson.seen, tone="surprise"), html.Div(parts, className="stack")), step


def _first_grid(lesson: Lesson) -> cofail.Grid:
    return lesson.before[0] if lesson.before else lesson.result.grid


def _watched(lesson: Lesson, grid: cofail.Grid) -> int | None:
    return find_link(grid, lesson.watch) if lesson.watch else None


def _unmeasured(lesson: Lesson, targets: Sequence[int] = ()) -> Panel:
    """Hide the flows, for a lesson that asks the student to predict them."""
    if lesson.before:
        return replace(lesson.before[1], marks=dict.fromkeys(targets, "target"))
    plain = colouring_maps.plain(lesson.result.grid, "line")
    return Panel("Flows not yet measured", plain, marks=dict.fromkeys(targets, "target"))


def _predict(lesson: Lesson) -> View:
    result = lesson.result
    panel = failure_maps.before(details(result), lesson.colour) if result.failed else _unmeasured(lesson)
    scene = Scene(
        _first_grid(lesson),
        [replace(panel, marks=dict.fromkeys(details(result).links, "coming"))],
        None,
        selected=_watched(lesson, _first_grid(lesson)),
    )
    options = [
        go(text, {"step": "click", "guess": k}, className="choice large") for k, text in enumerate(lesson.options, 1)
    ]
    side = html.Section([html.H2("What do you predict?"), *options], className="choices")
    return View(scene, Verdict(lesson.question), side=html.Div(side, className="stack"))


def _click(query: Query, lesson: Lesson, guess: int) -> View | None:
    """Ask for clicks on the marked links. Give None once all the marked links have been clicked."""
    grid, wanted = _first_grid(lesson), details(lesson.result).links
    key, wanted = ("fail", wanted) if wanted else ("link", find_links(grid, lesson.watch or ()))
    clicked = links_of(grid, query, key)
    right = [grid.link_ids[link] for link in clicked if link in wanted]
    left = [link for link in wanted if link not in clicked]
    if not left:
        return None
    purpose = lesson.purpose if key == "link" else "fail them" if len(left) > 1 else "fail it"
    text = f"{'Now click' if right else 'Click'} the marked {link_list(grid, left)} to {purpose}."
    if stray := [link for link in clicked if link not in wanted]:
        text = f"You clicked {link_label(grid, stray[-1])}. {text}"
    panel = _present(cofail.fail(grid, right), left, lesson.colour) if key == "fail" else _unmeasured(lesson, left)
    scene = Scene(
        grid, [panel], key, selected=_watched(lesson, grid) if key == "fail" else None, corrections={key: right}
    )
    recap = [html.P(unbroken(lesson.question))]
    if guess >= 0:
        recap.append(html.P(["Your prediction: ", html.B(lesson.options[guess])]))
    return View(scene, Verdict(text), side=html.Div(html.Section(recap), className="stack"))


def _see(lesson: Lesson, guess: int) -> list[Component]:
    answer = lesson.options[lesson.answer]
    if guess == lesson.answer:
        feedback = [html.H2("You were right"), html.P(f"{answer}.")]
    elif guess >= 0:
        feedback = [
            html.H2("Not what you predicted"),
            html.P(f"Your prediction: {lesson.options[guess]}."),
            html.P(["The answer: ", html.B(answer), "."]),
        ]
    else:
        feedback = [html.H2("The answer"), html.P(f"{answer}.")]
    parts = [html.Section(feedback, className="hint"), go("Why?", {"step": "explain"}, className="button primary")]
    if (watch := _watched(lesson, lesson.result.grid)) is not None and lesson.result.failed:
        parts.append(
            html.Section(
                [html.H2(capital(link_label(lesson.result.grid, watch))), waterfall(details(lesson.result), watch)]
            )
        )
    return parts


def _explain(name: str, lesson: Lesson) -> list[Component]:
    formula = [
        html.P(_whole_brackets(lesson.equation), className="equation"),
        html.P(lesson.symbols, className="muted"),
    ]
    label, path, more = lesson.onward
    scenario: Changes = {"grid": lesson.address, "fail": lesson.result.failed, **more}
    onward = html.A(label, href=address(path, scenario), className="button")
    return [
        html.Section([html.P(unbroken(text)) for text in lesson.explanation]),
        folded("The equation", *formula),
        _onward("lesson", name),
        onward,
    ]


def _whole_brackets(equation: str) -> str:
    """Let a line break only outside brackets."""
    return re.sub(r"\([^()]*\)", lambda group: group[0].replace(" ", "\u00a0"), equation)


def _onward(kind: str, name: str) -> Component:
    course = [
        *(("lesson", k, v.title) for k, v in LESSONS.items()),
        *(("challenge", k, v.title) for k, v in CHALLENGES.items()),
    ]
    after = course[[item[:2] for item in course].index((kind, name)) + 1 :]
    if not after:
        return html.A("Next: build your own grid", href=address("/build", {}), className="button primary")
    kind, name, title = after[0]
    return to(f"Next: {title}", "button primary", **{kind: name})


def challenge_view(query: Query, name: str) -> View:
    challenge = CHALLENGES[name]
    grid = challenge.grid
    given = find_links(grid, challenge.given)
    clicked = [link for link in links_of(grid, query, "fail") if link not in given]
    names = tuple(grid.link_ids[link] for link in clicked)
    result, solved, text = challenge.attempt(names)
    panel = _present(result)
    if given:
        panel = replace(panel, failed=given, opened=clicked)
    watch = find_link(grid, challenge.watch) if challenge.watch else None
    hinted = query.get("hint") == "1"
    buttons = [
        go("Hint", {"hint": None if hinted else "1"}, step=False, **attrs(aria_pressed=str(hinted).lower())),
        go("Reset", {"fail": None, "hint": None}),
    ]
    parts = [
        *([html.Section(html.H2("✓ Solved"), className="hint solved"), _onward("challenge", name)] if solved else []),
        html.Section(
            [
                html.H2("The task"),
                html.P(unbroken(challenge.task)),
                html.P(f"The {grid.words.grid} has to stay in one piece.", className="muted"),
            ]
        ),
        html.Div(buttons, className="row transport"),
        *([html.P(challenge.hint, className="hint")] if hinted else []),
        *([folded("What ξ means", explained(grid.words, ["xi"]))] if "ξ" in challenge.task else []),
    ]
    scene = Scene(grid, [panel], selected=watch, corrections={"fail": names})
    said = Verdict(f"Solved. {text}", tone="good") if solved else Verdict(text)
    return View(scene, said, html.Div(parts, className="stack"))
