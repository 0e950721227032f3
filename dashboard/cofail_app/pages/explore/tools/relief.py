"""What an operator could do. Each remedy is previewed on the map, beside the outage as it stands."""

from dataclasses import replace

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import find_links, find_node
from cofail.frontend.studies import (
    FAMILIES,
    Model,
    Outcome,
    Plan,
    Relief,
    Wishes,
    allowed_actions,
    details,
    model_of,
    movable,
    overloaded,
    second_busbar,
    with_plan,
)
from cofail.frontend.views import Panel, failed_nodes, peak_note, relief_maps, steps
from cofail.frontend.words import (
    Verdict,
    agreeing,
    capital,
    count,
    meshed_note,
    peak_name,
    peak_text,
    percent,
    plans_wording,
    relief_wording,
)
from cofail_app.components.busbars import busbar_diagram
from cofail_app.components.controls import Changes, attrs, go, select, toggle, worded
from cofail_app.components.elements import html
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import unbroken
from cofail_app.components.view import View
from cofail_app.hosting import jobs
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import ac, grids, study_settings
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import estimates, screening

_MOST_SECONDS_AT_ONCE = 1.5
_UNITS = 10
_WITH_LIMITS = "A plan always keeps to the generators' reactive limits, although the other tabs now ignore them."
_MOST_AUTOMATIC_STEPS = 2
"""More steps of rebalancing are folded away, so that the operator's own steps stay in view."""


def view(scenario: Scenario, outcome: Outcome) -> View:
    grid, query, outage = scenario.grid, scenario.query, scenario.contingency
    relief, status = _relief(scenario)
    searching = (
        f"Looking for {'further ' if relief else ''}plans… {status.text or 'Starting'}, {status.share:.0%} done."
    )
    if relief is None:
        failed = status.state == "failed"
        text = status.text if failed else searching
        side: Component = html.P(text if failed else f"{text} The plans will be listed here.", className="muted")
        if status.command:
            side = html.P(["On your own machine, run ", html.Code(status.command)])
        elif status.attempt and failed:
            side = go("Start again", {"again": status.attempt}, step=False)
        now = _marked(outcome, relief_maps.before(grid, outage, outcome.exact.flow))
        return View(Scene(grid, [now]), Verdict(text), side, waiting=not failed)

    remedies = [f"plan-{k + 1}" for k in range(len(relief.plans))]
    remedies += [] if details(relief).secure else [str(k + 1) for k in range(len(relief.options))]
    # Where no plan helps, a switching that was judged in DC alone must not stand in for one.
    first = "" if not relief.plans and details(relief).now.holds_in_ac is False else next(iter(remedies), "")
    chosen = query.get("remedy") if query.get("remedy") in remedies else first
    if chosen.startswith("plan-"):
        shown = _plan_view(scenario, outcome, relief, relief.plans[int(chosen.removeprefix("plan-")) - 1])
    else:
        shown = _option_view(scenario, outcome, relief, int(chosen or 0))
    said = replace(shown.verdict, named=find_links(grid, [*details(relief).now.ac_overloads, *relief.overloaded][:1]))
    notices = [html.P(note, className="notice")] if (note := relief_wording.split_note(relief)) else []
    if not ac.q_limits(query) and details(relief).now.holds_in_ac is not None:
        notices.append(html.P(_WITH_LIMITS, className="notice"))
    notices += [html.P(searching, className="muted", role="status")] if status.active else []
    return replace(
        shown,
        scene=replace(
            shown.scene, node_click="menu" if shown.scene.grid is grid else None, selected=scenario.link("link")
        ),
        verdict=relief_wording.with_loss(relief, said),
        side=html.Div([*notices, _side(scenario, relief, chosen)], className="stack"),
        waiting=status.active,
    )


def _marked(outcome: Outcome, panel: Panel) -> Panel:
    island = outcome.exact.island if outcome.is_split else None
    return replace(panel, failed_nodes=failed_nodes(outcome.grid, outcome.contingency), island=island)


def _after(outcome: Outcome, model: Model, panel: Panel) -> Outcome:
    """Give the flows of a panel for the table under the maps."""
    assert panel.flow is not None
    no_sum = replace(model.base, flow=panel.flow * np.nan)
    after = replace(outcome.exact, flow=panel.flow, vm=panel.voltages.magnitude if panel.voltages else None)
    return Outcome(model, outcome.contingency.and_links(outcome.grid, panel.opened), (), no_sum, after)


def _plan_view(scenario: Scenario, outcome: Outcome, relief: Relief, plan: Plan) -> View:
    """Show a plan in AC if it has a solution there, whichever model the other tabs show."""
    grid, outage, in_ac = scenario.grid, scenario.contingency, plan.ac_peak is not None
    model = model_of(grid, True, True) if in_ac else outcome.model
    now = _marked(outcome, relief_maps.unrelieved(relief, outage, in_ac=in_ac))
    after = _marked(outcome, relief_maps.planned(grid, outage, plan))
    compare = {
        title: panel.flow for title, panel in (("After the outage", now), ("Exact", after)) if panel.flow is not None
    }
    drawn, panels = relief_maps.with_second_busbars(grid, plan, [now, after])
    said = replace(plans_wording.verdict(relief, plan), tone="calm" if plans_wording.is_enough(plan) else "danger")
    scene = Scene(drawn, panels, compare=compare, model=model if in_ac else None)
    chips = [html.Span("AC model", className="chip", title="This plan was solved in AC.")] if in_ac else []
    return View(scene, said, shown=_after(outcome, model, after), chips=chips, fixes_model=True)


def _option_view(scenario: Scenario, outcome: Outcome, relief: Relief, number: int) -> View:
    """Show one way to switch, counted from 1. With 0, show the outage alone."""
    grid, outage, fails_in_ac = scenario.grid, scenario.contingency, details(relief).now.holds_in_ac is False
    panels, said = [relief_maps.before(grid, outage, outcome.exact.flow)], plans_wording.without_plan(relief)
    if number:
        option = relief.options[number - 1]
        (lead, *remarks), n = relief_wording.option_sentences(relief, option), option.n_overloads
        left = f"Afterwards, {count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded." if n else ""
        unchecked = "This switching was solved only in DC, and the outage does not hold in AC." if fails_in_ac else ""
        said = Verdict.of(lead, unchecked, left, *remarks)
        panels.append(relief_maps.switched(grid, outage, option))
        if relief_wording.is_meshed(relief):
            panels = [replace(p, note=peak_note(grid, p.flow, meshed=True)) for p in panels if p.flow is not None]
    panels = [_marked(outcome, panel) for panel in panels]
    flow = panels[-1].flow
    assert flow is not None
    said = replace(said, tone="danger" if overloaded(grid, flow).any() or fails_in_ac else "calm")
    scene = Scene(grid, panels, compare={"After the outage": outcome.exact.flow, "Exact": flow})
    return View(scene, said, shown=_after(outcome, outcome.model, panels[-1]) if number else None)


def _allowed(scenario: Scenario) -> tuple[str, ...]:
    """`none` allows no action, since an empty parameter is dropped from the address."""
    names = [name for text in scenario.query.all("actions") for name in text.split(",")]
    return allowed_actions([name for name in names if name != "none"] if names else None)


def _relief(scenario: Scenario) -> tuple[Relief | None, jobs.Status]:
    """While the job runs, give the plans that it has found so far."""
    grid, query, study = scenario.grid, scenario.query, study_settings.of(scenario.query, scenario.grid)
    secure, max_units, actions = query.flag("secure"), query.integer("max_units", _UNITS, 0, 1000), _allowed(scenario)
    flags = [*(["--secure"] if secure else []), *([] if max_units == _UNITS else ["--max-units", str(max_units)])]
    flags += ["--actions", ",".join(actions)] if len(actions) < len(FAMILIES) else []
    command = study_settings.command("relieve", query, study.for_outage(), *scenario.failed, *flags)
    wishes = Wishes(secure, max_units, actions=actions, worsened_by=study.worsened_by)
    options = {"failed": tuple(sorted(scenario.failed)), "wishes": wishes}
    job = jobs.Job(screening.relief, grid, options, command, *estimates.relief(grid, secure=secure))
    relief = jobs.at_once(job) if job.seconds <= _MOST_SECONDS_AT_ONCE else jobs.result(job)
    if relief is not None:
        return replace(relief, grid=grid), jobs.Status("done")
    status = jobs.status(job, "explore")
    if status.state == "failed" and status.attempt != query.get("again", "none"):
        return None, status
    status = jobs.start(job)
    so_far = jobs.partial(job) if status.active else None
    return so_far and replace(so_far, grid=grid), status


def _side(scenario: Scenario, relief: Relief, chosen: str) -> Component:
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
            texts = (
                plans_wording.title(grid, each),
                plans_wording.summary(relief, each),
                percent(plans_wording.shown_peak(each)),
            )
            listed.append(choice(f"plan-{k}", *texts, _result(relief, each)))
            listed += _in_full(scenario, relief, each) if chosen == f"plan-{k}" else []
        order = html.P(
            "Plans that clear everything come first, the least drastic at the top. "
            "Each number on the right is the highest loading afterwards"
            f"{'' if relief.plans[0].holds_in_ac is None else ', in AC where the plan has a solution'}.",
            className="muted",
        )
        parts.append(html.Section([html.H2("Plans"), order, *listed], className="choices"))
    parts += [html.P(unbroken(note), className="hint") for note in (details(relief).obstacle, *relief.notes) if note]
    parts += [_actions(scenario)] if relief.plans or details(relief).obstacle else []
    if options and not details(relief).secure:
        model = " in DC" if grid.words.is_power else ""
        about = f"Each number is the {peak_name(grid, meshed=is_meshed)}{model} after that switching. "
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


def _result(relief: Relief, plan: Plan) -> Component:
    className = "muted" if plans_wording.is_enough(plan) else "fails-in-ac"
    return html.Span(f"The plan {plans_wording.result_note(relief, plan)}.", className=className)


def _in_full(scenario: Scenario, relief: Relief, plan: Plan) -> list[Component]:
    """Give the chosen plan's steps, the diagram of its split, its cautions, and the button that applies it."""
    grid, rows = relief.grid, steps(relief, plan).rows
    n_automatic = [row.is_automatic for row in rows].index(False)
    items = [
        html.Li(
            [html.Span(f"{row.verb} {row.element}"), html.B(f"{row.before} → {row.after}") if row.change else None],
            className="automatic" if row.is_automatic else None,
        )
        for row in rows
    ]
    n_folded = n_automatic if n_automatic > _MOST_AUTOMATIC_STEPS else 0
    parts: list[Component] = [html.Ol(items[n_folded:], className="plan-steps")]
    if n_folded:
        folded = [
            html.Summary("First, the rebalancing after the outage"),
            html.Ol(items[:n_folded], className="plan-steps"),
        ]
        parts.insert(0, html.Details(folded, className="caution"))
    for name, moved in plan.splits.items():
        elements = [member.name for member in movable(grid, find_node(grid, name)) if member.name not in relief.failed]
        parts.append(busbar_diagram(grid.words, (name, second_busbar(grid, name)), elements, moved))
    parts += [html.P(unbroken(text), className="caution") for text in plans_wording.cautions(relief, plan)]
    return [*parts, _applying(scenario, plan)]


def _applying(scenario: Scenario, plan: Plan) -> Component:
    chosen = study_settings.of(scenario.query, scenario.grid)
    if not (merged := with_plan(grids.source_of(scenario.query), chosen, scenario.grid, plan.edits)):
        return html.P(
            "This plan cannot be applied as edits. The outage would then come before your earlier edits, "
            "and the flows would differ. Take those edits back, and plan for all outages together.",
            className="caution",
        )
    before, after = chosen.as_texts(), merged.as_texts()
    edits = {key: after.get(key) for key in (*before, *after) if before.get(key) != after.get(key)}
    about = "Take the outage and the plan as the new base case, which you can then screen, share and save"
    changes: Changes = edits | dict.fromkeys(("fail", "tool", "remedy", "link", "view"))
    in_ac = {"ac": "1", "model": None} if plan.ac_peak is not None else {}
    return go("Apply as edits", {**changes, **in_ac}, className="button small apply-plan", title=about)


def _actions(scenario: Scenario) -> Component:
    allowed, names = _allowed(scenario), plans_wording.action_names(scenario.grid)

    def switch(family: str) -> Component:
        after = [name for name in FAMILIES if (name in allowed) != (name == family)]
        changes = {"actions": None if len(after) == len(FAMILIES) else ",".join(after) or "none", "remedy": None}
        pressed = attrs(aria_pressed=str(family in allowed).lower())
        return go(capital(names[family]), changes, className="button small", step=False, **pressed)

    offered = [name for name in FAMILIES if scenario.grid.words.is_power or name not in ("shift", "hvdc", "voltage")]
    return html.Section([html.H2("A plan may use"), html.Div(list(map(switch, offered)), className="row allowed")])


def layout() -> Component:
    label = worded("Survive one more outage (N-1-1)", "Survive one more failure")
    secure = toggle(label, "secure", title="Plan so that no further single outage overloads anything")
    choices = {text: text for text in ("2", "3", "5", "10", "20", "50")}
    units = html.Div(select("Generators to move, at most", "max_units", choices, str(_UNITS)), className="power-only")
    return html.Div([secure, units], className="relief-options")


TOOL = Tool("relief", "Relief", 2, layout=layout, view=view, keys=("remedy", "again"))
