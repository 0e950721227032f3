"""What could fail next? Every link is coloured by what failing it too would do."""

from collections.abc import Callable
from functools import partial

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import OVERLOADED, CofailError, Grid
from cofail.frontend.studies import Floats, Lookahead, Outcome, ac_flow, details, lookahead, ranked
from cofail.frontend.views import Band, Colouring, Panel, colouring_maps, failure_maps
from cofail.frontend.words import (
    Verdict,
    amount,
    count,
    lookahead_verdict,
    meshed_note,
    number,
    peak_name,
    peak_now,
    peak_text,
    substations,
)
from cofail_app.components.controls import attrs
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.symbols import explained, folded
from cofail_app.components.view import View
from cofail_app.hosting import jobs
from cofail_app.state import ac
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import estimates
from cofail_app.tasks.lookahead import compute

_WITHOUT_A_JOB = 700
_NOTICEABLE = 0.01


def view(scenario: Scenario, outcome: Outcome) -> View:
    grid, failed, words = scenario.grid, list(scenario.contingency.links), scenario.grid.words
    if not scenario.has_only_links:
        text = f"This view looks ahead from failed {words.links} only. Restore the other elements to use it."
        return View(
            Scene(grid, failure_maps.naive_and_exact(outcome)[1:]), Verdict(text), html.P(text, className="muted")
        )
    if ac.model_on(scenario.query, grid):  # where the present state has no AC solution, DC has to serve
        outcome = details(ac_flow(outcome, ac.q_limits(scenario.query))).solved
    is_quick = len(grid.links) <= _WITHOUT_A_JOB and not outcome.beside
    ahead = lookahead(grid, failed) if is_quick else _from_job(scenario, outcome)
    if isinstance(ahead, View):
        return ahead
    now = f"so far {peak_text(grid, ahead.now)}"
    panels = [Panel(f"If this {words.link} fails next", _by_peak(grid, ahead), note=now, failed=failed)]
    if np.isfinite(ahead.coupling).any():
        panels.insert(0, Panel(f"Coupling Λ: with {outcome.failed[-1]}", _by_coupling(ahead), failed=failed))
    scene = Scene(
        grid,
        panels,
        selected=scenario.link("link"),
        model=outcome.model,
        compare={"Naive": outcome.naive.flow, "Exact": outcome.exact.flow},
    )
    before = np.where(ahead.cuts, ahead.now_with_bridges, ahead.now)
    worse = ranked(np.where(ahead.peak > before * (1 + _NOTICEABLE), ahead.peak, 0))
    is_harmless = ~ahead.cuts if ahead.violates is None else ~(ahead.cuts | ahead.violates)
    better = ranked(np.where(is_harmless & (ahead.peak < ahead.now * (1 - _NOTICEABLE)), ahead.now - ahead.peak, 0))
    return View(scene, lookahead_verdict(grid, ahead, worse, better), _side(grid, ahead, worse, better))


def _from_job(scenario: Scenario, outcome: Outcome) -> Lookahead | View:
    """Give the job's answer. Until the job is done, show the present flows and the job's progress."""
    grid = scenario.grid
    in_ac = {"ac": True, "q_limits": ac.q_limits(scenario.query)} if outcome.beside else {}
    options = {"failed": list(scenario.contingency.links), **in_ac}
    job = jobs.Job(compute, grid, options, "cofail serve", *estimates.lookahead(grid, ac=bool(in_ac)))
    try:
        if (ahead := jobs.at_once(job) if job.seconds < 0.25 else jobs.result(job)) is not None:
            return ahead
        status = jobs.status(job)
        if status.state in ("idle", "done", "cancelled"):
            status = jobs.start(job)
        text, waiting = status.text, status.state != "failed"
        if waiting:
            text = f"Failing each of {count(len(grid.links), grid.words.link)} in turn: {status.share:.0%} done."
    except CofailError as error:
        text, waiting = str(error), False
    side = html.P("The map is coloured once every outage has been tried." if waiting else text, className="muted")
    return View(Scene(grid, failure_maps.naive_and_exact(outcome)[1:]), Verdict(text), side, waiting=waiting)


def _by_peak(grid: Grid, ahead: Lookahead) -> Colouring:
    high, far = (OVERLOADED, 1.5) if grid.is_rated else (1.25 * ahead.now, 1.5 * ahead.now)
    labels = ("higher", "100–150%", "> 150%") if grid.is_rated else ("higher", "25% higher", "50% higher")
    if grid.is_rated and ahead.now > OVERLOADED:  # it is overloaded already: what matters is how much worse
        high, far, labels = 1.1 * ahead.now, 1.25 * ahead.now, ("higher", "10% higher", "25% higher")
    bands: tuple[Band, ...] = (
        Band("same", "band-none", 1.8, place=2),
        Band(f"splits the {grid.words.grid}", "effect-islands", 2.4, dashed=True, place=6),
        Band(labels[0], "band-high", 3.4, place=3),
        Band("lower", "relief", 3.4, place=1),
        Band(labels[1], "band-over", 6, telling=True, place=4),
        Band("10% lower", "relief", 7, telling=True),
        Band(labels[2], "band-far", 8, telling=True, place=5),
    )
    higher = ahead.peak > ahead.now * (1 + _NOTICEABLE)
    cases = [ahead.cuts, higher & (ahead.peak > far), higher & (ahead.peak > high), higher]
    lower = [ahead.peak < 0.9 * ahead.now, ahead.peak < ahead.now * (1 - _NOTICEABLE)]
    band = np.select([*cases, *lower], [1, 6, 4, 2, 5, 3])
    if ahead.diverges is not None and ahead.violates is not None:
        bands += (
            Band("voltage outside its limits", "band-over", 3.4, dashed=True, place=7),
            Band("no AC solution", "band-far", 6, dashed=True, telling=True, place=8),
        )
        band = np.select([ahead.diverges, ahead.violates & ~np.isin(band, (4, 6))], [8, 7], band)
    return Colouring(
        f"{peak_name(grid).capitalize()} afterwards", bands, band, "percent" if grid.is_rated else "amount", ahead.peak
    )


def _by_coupling(ahead: Lookahead) -> Colouring:
    return Colouring("Λ", *colouring_maps.ramp(ahead.coupling, [0.05, 0.2, 0.5]), "number", np.round(ahead.coupling, 2))


def _side(grid: Grid, ahead: Lookahead, worse: np.ndarray, better: np.ndarray) -> Component:
    words, peak, level = grid.words, peak_now(grid, ahead), partial(peak_text, grid)

    def choice(link: int, value: str) -> Component:
        name, lost = grid.link_ids[link], ahead.lost_load[link]
        cut = f"splits the {words.grid}" + (f", loses {amount(grid, lost)}" if lost > 0 else "")
        about = cut if ahead.cuts[link] else substations(grid, link)
        label = [html.B(name), html.Span(about, className="muted"), html.Span(value)]
        return html.Button(label, className="choice", **attrs(data_flip=name, data_leave="mode"))

    def section(title: str, links: np.ndarray, values: Floats, show: Callable[[float], str], none: str) -> Component:
        rows = [choice(link, show(values[link])) for link in links[:3].tolist()]
        return html.Section([html.H2(title), *(rows or [html.P(none, className="muted")])], className="choices")

    about = f"The map “If this {words.link} fails next” gives for each {words.link} the {peak} after it has failed too."
    if ahead.now < ahead.now_with_bridges:
        about += f" {meshed_note(words)} After a split, all {words.links} count."
    coupled = ranked(np.where(ahead.coupling > 1e-6, ahead.coupling, 0))
    parts = [
        html.P(about, className="hint"),
        *(
            section(title, np.flatnonzero(marks), ahead.peak, lambda _: "", "")
            for title, marks in (
                ("These leave no AC solution", ahead.diverges),
                ("These break a voltage limit", ahead.violates),
            )
            if marks is not None and marks.any()
        ),
        section("The most dangerous next outages", worse, ahead.peak, level, f"No outage raises the {peak} by 1%."),
        section("Switching off would help", better, ahead.peak, level, f"No switching lowers the {peak} by 1%."),
        section(
            "Most coupled with the last outage",
            coupled,
            ahead.coupling,
            lambda value: number(round(value, 2) or value),
            f"Fail a {words.link} that lies in a loop to see this.",
        ),
        html.P("A large Λ means that the naive sum is unreliable, and not that there is danger.", className="muted"),
        folded("What Λ means", explained(words, ["lambda", "lodf"])),
    ]
    return html.Div(parts, className="stack")
