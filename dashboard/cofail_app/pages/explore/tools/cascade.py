"""Trip the overloaded links round by round. `round` is how many have passed; `open=ROUND:LINK` intervenes."""

from collections import defaultdict
from itertools import islice, pairwise

import numpy as np
from dash import html
from dash.development.base_component import Component

from cofail.analysis.cascading import TRIPS, Stage, stages
from cofail.analysis.failure import Failure
from cofail.analysis.lookahead import lookahead
from cofail.errors import UnknownNameError
from cofail.model.contingency import Contingency
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_link, shorten
from cofail.output.formats import amount
from cofail.output.maps.cascade import stage_panels
from cofail.output.sentences.cascade import link_names, stage_headline
from cofail_app.components.controls import attrs, go
from cofail_app.components.scene import Scene
from cofail_app.components.view import View
from cofail_app.hosting.settings import settings
from cofail_app.pages.explore.tool import Tool
from cofail_app.state.scenario import Scenario

_MOST_LINKS_FOR_A_HINT = 700


def view(scenario: Scenario, result: Failure) -> View:
    grid, query = scenario.grid, scenario.query
    most = int(np.clip(300_000 // (len(grid.links) + 1000), 5, 200))  # each round is a factorisation
    trip = query.choice("trip", TRIPS, "all")
    past = list(
        islice(
            stages(grid, Contingency.of_links(grid, scenario.links), trip, _openings(scenario)),
            query.integer("round", 0, 0, most) + 1,
        )
    )
    now, done = past[-1], len(past) - 1
    started = bool(done or now.tripping or now.opened)
    scene = Scene(
        grid,
        stage_panels(grid, now),
        click="open" if started else "fail",
        click_prefix=f"{done}:" if started else "",
        selected=scenario.link("link"),
        compare={"Naive": now.naive, "Exact": now.flow},
        corrections={"round": str(done) if done else None},
    )
    if not started:
        why = "Nothing is overloaded, so nothing trips." if grid.is_rated else "No link has a rating, so none can trip."
        advice = (
            "Fail links until one is overloaded."
            if grid.is_rated
            else "Choose a grid with ratings, or set a margin on the Screen page."
        )
        text = f"An overloaded link trips, its flow moves to others, and they may trip in turn. {advice}"
        return View(scene, why, side=html.P(text, className="hint"))
    tone = "danger" if now.tripping or now.lost_load else "calm"
    return View(scene, stage_headline(grid, past), tone, _side(scenario, past, trip, can_step=done < most))


def _openings(scenario: Scenario) -> dict[int, list[int]]:
    found: dict[int, list[int]] = defaultdict(list)
    for text in list(dict.fromkeys(scenario.query.all("open")))[: settings().max_failures]:
        after, _, name = text.partition(":")
        try:
            link = find_link(scenario.grid, name, hints=False)
            if link not in found[int(after)]:
                found[int(after)].append(link)
        except (ValueError, UnknownNameError):
            scenario.query.problems.append(f"In the address, open is '{shorten(text)}', and must be ROUND:LINK.")
    return found


def _side(scenario: Scenario, past: list[Stage], trip: str, *, can_step: bool) -> Component:
    grid, now, done = scenario.grid, past[-1], len(past) - 1
    goes_on = bool(now.tripping) and can_step
    playing = goes_on and scenario.query.get("play") == "1"
    earlier = [text for text in scenario.query.all("open") if not text.startswith(f"{done}:")]
    restart = {"round": None, "open": None, "play": None}
    transport = [
        go(
            "Back",
            {"round": max(done - 1, 0) or None, "open": earlier, "play": None},
            disabled=not (done or now.opened),
        ),
        go("Step", {"round": done + 1}, className="button primary", disabled=not goes_on, **attrs(data_auto=playing)),
        go("Pause" if playing else "Play", {"play": None if playing else "1"}, step=False, disabled=not goes_on),
        go("Restart", restart, disabled=not (done or now.opened)),
    ]
    rules = [
        go(label, {**restart, "trip": value}, className="", **attrs(aria_pressed=str(value == trip).lower()))
        for value, label in (("all", "All at once"), ("worst", "The worst first"))
    ]
    parts = [
        html.Div(transport, className="row transport"),
        html.Div(rules, className="segmented even", role="group", **attrs(aria_label="Which links trip")),
        html.Section([html.H2(f"Lost so far: {amount(grid, now.lost_load)}"), _history(grid, past)]),
    ]
    if now.tripping:
        parts.append(_how_to_stop(scenario, now, done))
    if now.tripping and not can_step:
        parts.append(html.P("A page follows this grid no further. `cofail cascade` goes to the end.", className="hint"))
    return html.Div(parts, className="stack")


def _history(grid: Grid, past: list[Stage]) -> Component:
    def opened(stage: Stage, known: int) -> list[Component]:
        return [html.Li(f"You opened {link_names(grid, stage.opened[known:])}.")] if stage.opened[known:] else []

    items = opened(past[0], 0)
    for number, (before, after) in enumerate(pairwise(past), 1):
        facts = f"The naive sum foresaw {len(before.foreseen)} of {len(before.tripping)}."
        facts += f" {amount(grid, after.lost_before_opening)} lost."
        line: list[Component | str] = [
            html.B(f"Round {number}: "),
            link_names(grid, before.tripping, 6),
            html.P(facts, className="muted"),
        ]
        items += [html.Li(line), *opened(after, len(before.opened))]
    return html.Ul(items or html.Li("Nothing has tripped yet.", className="muted"), className="plain")


def _how_to_stop(scenario: Scenario, now: Stage, done: int) -> Component:
    grid = scenario.grid
    parts: list[Component] = [html.P("Can you stop it? Click a link on the map to open it before the next round.")]
    if len(grid.links) <= _MOST_LINKS_FOR_A_HINT and len(now.out) < 100:
        ahead = lookahead(grid, now.out)
        stops = np.flatnonzero(ahead.peak <= OVERLOADED)
        best = stops[np.lexsort((ahead.peak[stops], ahead.lost_load[stops].round(6)))[:3]].tolist()
        buttons = [
            go(
                [html.B(f"Open {grid.link_ids[link]}"), html.Span(f"{amount(grid, ahead.lost_load[link])} lost")],
                {"open": [*scenario.query.all("open"), f"{done}:{grid.link_ids[link]}"], "play": None},
                className="choice",
            )
            for link in best
        ]
        parts.append(html.Details([html.Summary("Hint"), *(buttons or [html.P("No single opening stops it now.")])]))
    return html.Section(parts, className="hint")


TOOL = Tool("cascade", "Cascade", 3, view=view, keys=("round", "open", "play"))
