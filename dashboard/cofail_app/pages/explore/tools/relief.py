"""What to switch off or redispatch. Each remedy is previewed on the map, beside the outage as it stands."""

from dataclasses import replace

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import Grid, find_links
from cofail.frontend.studies import Outcome, Plan, Relief, details, overloaded
from cofail.frontend.views import cells, failed_nodes, peak_note, relief_maps, steps
from cofail.frontend.words import (
    Verdict,
    agreeing,
    count,
    meshed_note,
    peak_name,
    peak_text,
    percent,
    plans_wording,
    relief_wording,
)
from cofail_app.components.controls import attrs, go, select, toggle, worded
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import unbroken
from cofail_app.components.view import View
from cofail_app.hosting import jobs
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import estimates, screening

_MOST_SECONDS_AT_ONCE = 1.5
_UNITS = 10


def view(scenario: Scenario, outcome: Outcome) -> View:
    grid, query, outage = scenario.grid, scenario.query, scenario.contingency
    island = outcome.exact.island if outcome.is_split else None
    now = replace(
        relief_maps.before(grid, outage, outcome.exact.flow), failed_nodes=failed_nodes(grid, outage), island=island
    )
    relief, status = _relief(scenario)
    if relief is None:
        failed = status.state == "failed"
        text = status.text if failed else f"Looking for plans… {status.text or 'Starting'}, {status.share:.0%} done."
        side: Component = html.P(text if failed else f"{text} The plans will be listed here.", className="muted")
        if status.command:
            side = html.P(["On your own machine, run ", html.Code(status.command)])
        elif status.attempt and failed:
            side = go("Start again", {"again": status.attempt}, step=False)
        return View(Scene(grid, [now]), Verdict(text), side, waiting=not failed)

    remedies = [f"plan-{k + 1}" for k in range(len(relief.plans))]
    remedies += [] if details(relief).secure else [str(k + 1) for k in range(len(relief.options))]
    chosen = query.get("remedy") if query.get("remedy") in remedies else next(iter(remedies), "")
    panels, said = [now], plans_wording.without_plan(relief)
    is_unsafe = not relief.plans and details(relief).holds_in_ac is False
    if plan := _plan(relief, chosen):
        said = plans_wording.verdict(relief, plan)
        panels.append(relief_maps.planned(grid, outage, plan))
        is_unsafe = plan.holds_in_ac is False or not plan.clears or bool(plan.ac_voltages)
    elif chosen:
        option = relief.options[int(chosen) - 1]
        (lead, *remarks), n = relief_wording.option_sentences(relief, option), option.n_overloads
        left = f"Afterwards, {count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded." if n else ""
        said = Verdict.of(lead, plans_wording.only_in_ac(relief), left, *remarks)
        panels.append(relief_maps.switched(grid, outage, option))
        if relief_wording.is_meshed(relief):
            panels = [replace(p, note=peak_note(grid, p.flow, meshed=True)) for p in panels if p.flow is not None]
    last = panels[-1] = replace(panels[-1], failed_nodes=now.failed_nodes, island=island)
    assert last.flow is not None
    tone = "danger" if overloaded(grid, last.flow).any() or relief.lost_load or is_unsafe else "calm"
    said = replace(said, tone=tone, named=find_links(grid, relief.overloaded[:1]))
    lost = [html.P(note, className="notice")] if (note := relief_wording.split_note(relief)) else []
    no_sum, after = replace(outcome.base, flow=last.flow * np.nan), replace(outcome.exact, flow=last.flow)
    shown = Outcome(outcome.model, outage.and_links(grid, last.opened), (), no_sum, after)
    compare = {"After the outage": outcome.exact.flow, "Exact": last.flow}
    scene = Scene(grid, panels, node_click="menu", selected=scenario.link("link"), compare=compare)
    side = html.Div([*lost, _side(relief, chosen)], className="stack")
    return View(scene, said.inserting(2, note), side, shown if chosen else None)


def _plan(relief: Relief, remedy: str) -> Plan | None:
    return relief.plans[int(remedy.removeprefix("plan-")) - 1] if remedy.startswith("plan-") else None


def _relief(scenario: Scenario) -> tuple[Relief | None, jobs.Status]:
    grid, query = scenario.grid, scenario.query
    secure, max_units = query.flag("secure"), query.integer("max_units", _UNITS, 0, 1000)
    flags = [*(["--secure"] if secure else []), *([] if max_units == _UNITS else ["--max-units", str(max_units)])]
    command = study_settings.command(
        "relieve", query, study_settings.of(query, grid).for_grid(), *scenario.failed, *flags
    )
    options = {"failed": tuple(sorted(scenario.failed)), "secure": secure, "max_units": max_units}
    job = jobs.Job(screening.relief, grid, options, command, *estimates.relief(grid, secure=secure))
    relief = jobs.at_once(job) if job.seconds <= _MOST_SECONDS_AT_ONCE else jobs.result(job)
    if relief is not None:
        return replace(relief, grid=grid), jobs.Status("done")
    status = jobs.status(job, "explore")
    stands = status.state == "failed" and status.attempt != query.get("again", "none")
    return None, status if stands else jobs.start(job)


def _side(relief: Relief, chosen: str) -> Component:
    grid, peaks, is_meshed = relief.grid, relief_wording.shown_peaks(relief), relief_wording.is_meshed(relief)

    def choice(remedy: str, title: str, note: str, value: str, *more: Component) -> Component:
        label = [
            html.Span([html.B(unbroken(title)), html.Span(unbroken(note), className="muted"), *more]),
            html.Span(value),
        ]
        pressed = attrs(aria_pressed=str(remedy == chosen).lower())
        return go(label, {"remedy": remedy}, className="choice remedy", step=False, **pressed)

    options = [
        choice(str(k), " + ".join(option.open), relief_wording.option_note(relief, option), peak_text(grid, peaks[k]))
        for k, option in enumerate(relief.options, 1)
    ]
    parts: list[Component] = []
    if relief.plans:
        listed: list[Component] = []
        for k, each in enumerate(relief.plans, 1):
            texts = plans_wording.title(grid, each), plans_wording.summary(relief, each), percent(each.peak)
            listed.append(choice(f"plan-{k}", *texts, *_checked_in_ac(relief, each)))
            listed += [_steps(grid, each)] if chosen == f"plan-{k}" else []
        order = html.P(
            f"The lightest plan that clears the overloads{' in DC' if grid.words.is_power else ''} comes first. "
            "Each number on the right is the highest loading afterwards.",
            className="muted",
        )
        parts.append(html.Section([html.H2("Plans"), order, *listed], className="choices"))
    parts += [html.P(unbroken(note), className="hint") for note in relief.notes]
    if options and not details(relief).secure:
        about = f"Each number is the {peak_name(grid, meshed=is_meshed)} after that switching. "
        about += f"Without switching it is {peak_text(grid, peaks[0])}. {meshed_note(grid.words) if is_meshed else ''}"
        parts.append(
            html.Section(
                [html.H2(f"Switch off further {grid.words.links}"), html.P(about, className="muted"), *options],
                className="choices",
            )
        )
    if not relief.failed:
        parts.append(html.P(f"Fail {grid.words.links} on the map. This tab then lists remedies.", className="muted"))
    return html.Div(parts, className="stack")


def _checked_in_ac(relief: Relief, plan: Plan) -> list[Component]:
    if plan.holds_in_ac is None:
        return []
    is_fine = plan.holds_in_ac and not plan.ac_voltages
    return [
        html.Span(f"In AC: {plans_wording.ac_note(relief, plan)}.", className="muted" if is_fine else "fails-in-ac")
    ]


def _steps(grid: Grid, plan: Plan) -> Component:
    table = steps(grid, plan).select("action", "element", "change")
    return html.Ol(
        [html.Li([html.Span(f"{verb} {place}"), html.B(change)]) for verb, place, change in cells(table)],
        className="plan-steps",
    )


def layout() -> Component:
    label = worded("Survive one more outage (N-1-1)", "Survive one more failure")
    secure = toggle(label, "secure", title="Plan so that no further single outage overloads anything")
    choices = {text: text for text in ("2", "3", "5", "10", "20", "50")}
    units = html.Div(select("Generators to move, at most", "max_units", choices, str(_UNITS)), className="power-only")
    return html.Div([secure, units], className="relief-options")


TOOL = Tool("relief", "Relief", 2, layout=layout, view=view, keys=("remedy", "again"))
