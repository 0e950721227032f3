"""Trip the overloaded links round by round. `round` is how many have passed; `open=ROUND:LINK` intervenes."""

from collections import defaultdict
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import Contingency, Grid, UnknownNameError, checksum, find_link, shorten
from cofail.frontend.studies import (
    TRIPS,
    CascadeStep,
    Model,
    Outcome,
    Thresholds,
    largest_first,
    lookahead,
    lookahead_in_ac,
    model_of,
    stages,
    trip_levels,
)
from cofail.frontend.views import stage_panels
from cofail.frontend.words import Verdict, cascade_wording, count, link_list
from cofail_app.components.controls import attrs, go
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import unbroken
from cofail_app.components.view import View
from cofail_app.hosting import storage
from cofail_app.hosting.configuration import settings
from cofail_app.pages.explore import storm
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import ac, study_settings
from cofail_app.state.scenario import Scenario

_MOST_LINKS_FOR_A_HINT = 700

Openings = dict[int, list[int]]


def view(scenario: Scenario, outcome: Outcome) -> View:
    if (circle := storm.storm_of(scenario)) and not scenario.contingency:
        return storm.view(scenario, circle)
    shown = _cascade(scenario, outcome)
    parts = [shown.side, *storm.controls(scenario, circle)]
    return replace(shown, side=html.Div(parts[::-1] if circle else parts, className="stack"))


def _cascade(scenario: Scenario, outcome: Outcome) -> View:
    grid, query, first = scenario.grid, scenario.query, scenario.contingency
    trip, openings = query.choice("trip", TRIPS, "all"), _openings(scenario)
    model = ac.model_on(query, grid) or outcome.model
    asked = model.key, first.failed, trip, sorted(openings.items()), outcome.thresholds
    key = storage.key_of("cascade", checksum(grid), *asked)
    course = storage.cached(key, lambda: _course(model, first, trip, openings, outcome.thresholds))
    past = course[: query.integer("round", 0, 0, 10**6) + 1]
    now, done = past[-1], len(past) - 1
    made = [f"{k}:{grid.link_ids[link]}" for k in range(len(past)) for link in _opened_in(past, k)]
    started, can_stop = bool(done or now.tripping or now.opened), bool(now.tripping or _opened_in(past, done))
    panels = stage_panels(grid, first, now)
    out = _out(grid, first, now.out)
    scene = Scene(
        grid,
        panels if len(out) > 1 else panels[1:],
        click="open" if can_stop else None if started else "fail",
        click_prefix=f"{done}:" if can_stop else "",
        selected=scenario.link("link"),
        focus=[*now.tripping, *now.out],
        model=model,
        compare={"Naive": now.naive.flow, "Exact": now.exact.flow},
        corrections={"round": str(done) if done else None, "open": made},
    )
    shown = Outcome(model, out, (), now.naive, now.exact)
    if not started:
        return View(scene, *_not_started(grid, now), shown)
    said = cascade_wording.stage_verdict(grid, past)
    if course[-1].tripping:
        warning = (
            f"This page shows only the first {count(len(course) - 1, 'round')}, and the cascade goes on after them."
        )
        said = said.inserting(1, warning)
    if (link := scenario.link("link")) is not None and link not in now.out:
        said = replace(said.inserting(1, cascade_wording.link_now(grid, link, now)), named=(link, *said.named))
    return View(scene, said, _side(scenario, course, past, trip, made), shown)


def _course(
    model: Model, first: Contingency, trip: str, openings: Openings, thresholds: Thresholds
) -> list[CascadeStep]:
    """Follow the cascade as far as a page may. A switching after its end is left out, since it would stop nothing."""
    grid = model.grid
    most = int(np.clip(300_000 // (len(grid.links) + 1000), 5, 200))  # each round is a factorisation
    course = list(islice(stages(model, first, trip, openings, thresholds), most + 1))
    for k, stage in enumerate(course):
        if opened := _opened_in(course, k):
            before = _out(grid, first, tuple(link for link in stage.out if link not in opened))
            if (np.abs(model.solve_large(before).flow) <= trip_levels(model, thresholds)).all():
                earlier = {after: links for after, links in openings.items() if after < k}
                return _course(model, first, trip, earlier, thresholds)
    return course


def _out(grid: Grid, first: Contingency, links: tuple[int, ...]) -> Contingency:
    return first.and_links(grid, [link for link in links if link not in first.links])


def _opened_in(course: list[CascadeStep], k: int) -> tuple[int, ...]:
    return course[k].opened[len(course[k - 1].opened) if k else 0 :]


def _openings(scenario: Scenario) -> Openings:
    openings: Openings = defaultdict(list)
    for text in list(dict.fromkeys(scenario.query.all("open")))[: settings().max_failures]:
        after, _, name = text.partition(":")
        try:
            link = find_link(scenario.grid, name, hints=False)
            if link not in openings[int(after)]:
                openings[int(after)].append(link)
        except (ValueError, UnknownNameError):
            scenario.query.problems.append(f"In the address, open is '{shorten(text)}', and must be ROUND:LINK.")
    return openings


def _not_started(grid: Grid, now: CascadeStep) -> tuple[Verdict, Component]:
    link, links = grid.words.link, grid.words.links
    if grid.is_rated:
        said = cascade_wording.nothing_trips(grid, now)
    else:
        advice = "Choose a grid with ratings, or set a margin on the Screen page."
        said = cascade_wording.without_ratings(grid, now).inserting(2, advice)
    about = (
        f"In a cascade, an overloaded {link} trips: its protection switches it off. "
        f"Its flow moves onto other {links}, which may then trip too. To start a cascade, fail {links} on the map."
    )
    return said, html.P(about, className="hint")


def _side(
    scenario: Scenario, course: list[CascadeStep], past: list[CascadeStep], trip: str, made: list[str]
) -> Component:
    grid, now, done, last = scenario.grid, past[-1], len(past) - 1, len(course) - 1
    playing = done < last and scenario.query.get("play") == "1"
    restart, has_past = {"round": None, "open": None, "play": None}, bool(done or now.opened)
    if _opened_in(past, done):
        back = {"open": [text for text in made if not text.startswith(f"{done}:")], "play": None}
    else:
        back = {"round": max(done - 1, 0) or None, "play": None}  # type: ignore[dict-item]
    onward = {"round": done + 1, "play": None}
    transport = [
        go("Back", back, disabled=not has_past),
        go("Step", onward, className="button primary", disabled=done == last, **attrs(data_auto=playing)),
        go("Pause" if playing else "Play", {"play": None if playing else "1"}, step=not playing, disabled=done == last),
        go("Restart", restart, disabled=not has_past),
    ]
    rules = [
        go(label, {**restart, "trip": value}, className="", **attrs(aria_pressed=str(value == trip).lower()))
        for value, label in (("all", "Trip all overloads"), ("worst", "Trip only the worst"))
    ]
    of = f"more than {last}" if course[-1].tripping else last
    parts = [
        html.Div(transport, className="row transport dock"),
        html.Div(rules, className="segmented even", role="group", **attrs(aria_label="What trips in a round")),
        *([_command(scenario, trip, made)] if course[-1].tripping else []),
        *([_how_to_stop(scenario, now, done)] if now.tripping else []),
        html.Section([html.H2(f"Round {done} of {of}"), _history(grid, past)]),
    ]
    if not (now.tripping or _opened_in(past, done)):
        parts.append(
            html.P(
                "The cascade is over, so there is nothing left to stop. Press Restart to try again.",
                className="hint",
            )
        )
    return html.Div(parts, className="stack")


def _command(scenario: Scenario, trip: str, made: list[str]) -> Component:
    chosen = study_settings.of(scenario.query, scenario.grid).for_outage()
    flags = ["--ac"] if ac.model_on(scenario.query, scenario.grid) else []
    flags += ["--no-q-limits"] if flags and not ac.q_limits(scenario.query) else []
    flags += [word for text in made for word in ("--open-after", *text.split(":", 1))]
    command = study_settings.command("cascade", scenario.query, chosen, *scenario.failed, "--trip", trip, *flags)
    return html.P(["To follow this cascade to its end, run ", html.Code(command)], className="notice")


def _history(grid: Grid, past: list[CascadeStep]) -> Component:
    def switched(k: int) -> list[Component]:
        return [html.Li(f"You switched off {link_list(grid, links)}.")] if (links := _opened_in(past, k)) else []

    items = switched(0)
    for number, (before, after) in enumerate(pairwise(past), 1):
        facts = html.P(
            f"{cascade_wording.round_loss(grid, before, after)} {cascade_wording.foreseen(before)}", className="muted"
        )
        line: list[Component | str] = [
            html.B(f"Round {number}: "),
            *unbroken(f"{link_list(grid, before.tripping, 6)} tripped."),
            facts,
        ]
        items += [html.Li(line), *switched(number)]
    return html.Ul(items or html.Li("Nothing has tripped yet. Press Step.", className="muted"), className="plain")


def _how_to_stop(scenario: Scenario, now: CascadeStep, done: int) -> Component:
    grid = scenario.grid
    advice = f"Can you stop the cascade? Click a {grid.words.link} on the map to switch it off before the next round."
    parts: list[Component] = [html.P(advice)]
    if len(grid.links) <= _MOST_LINKS_FOR_A_HINT and len(now.out) < 100 and scenario.has_only_links:
        thresholds = study_settings.of(scenario.query, grid).thresholds
        in_ac = ac.model_on(scenario.query, grid)
        weights = 1 / trip_levels(in_ac or model_of(grid, False), thresholds)
        if in_ac:
            ahead = lookahead_in_ac(grid, now.out, ac.q_limits(scenario.query), weights=weights)
        else:
            ahead = lookahead(grid, now.out, weights=weights)
        stops = np.flatnonzero(ahead.peak <= 1)
        best = stops[largest_first(-ahead.lost_load[stops], 1e-6, ahead.peak[stops].round(9))[:3]].tolist()
        buttons = [
            go(
                [
                    html.B(f"Switch off {grid.link_ids[link]}"),
                    html.Span(f"loses {cascade_wording.lost_amount(grid, ahead.lost_load[link])}"),
                ],
                {"open": [*scenario.query.all("open"), f"{done}:{grid.link_ids[link]}"], "play": None},
                className="choice",
            )
            for link in best
        ]
        none = html.P(f"Switching off one {grid.words.link} cannot stop the cascade now.")
        parts.append(html.Details([html.Summary("Hint"), *(buttons or [none])]))
    return html.Section(parts, className="hint")


TOOL = Tool("cascade", "Cascade", 3, view=view, keys=("round", "open", "play", "roll"))
