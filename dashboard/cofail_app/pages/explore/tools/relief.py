"""What to open or redispatch. Each remedy is previewed on the map, beside the outage as it stands."""

from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from cofail.analysis.effects import overloaded, peak
from cofail.analysis.failure import Failure
from cofail.analysis.relief.search import Relief
from cofail.analysis.screening.groups import resolve
from cofail.io.lists import Entry
from cofail.model.names import find_links
from cofail.model.words import count, listing
from cofail.output.formats import amount, peak_text
from cofail.output.maps import relief as maps
from cofail.output.sentences import relief as wording
from cofail.output.tables.relief import redispatch
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import state_of
from cofail.result import details
from cofail_app.components.controls import attrs, go
from cofail_app.components.scene import Scene
from cofail_app.components.table import data_grid
from cofail_app.components.view import View
from cofail_app.hosting import jobs
from cofail_app.hosting.settings import settings
from cofail_app.pages.explore.tool import Tool
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import screening

_MOST_LINKS_AT_ONCE = 1000
_MOVES_PER_PAGE = 12


def view(scenario: Scenario, result: Failure) -> View | None:
    if scenario.query.get("entry"):
        return _entry(scenario)
    grid, query = scenario.grid, scenario.query
    outage = details(result).contingency
    now = maps.before(grid, outage, result.exact)
    relief, status = _relief(scenario)
    if relief is None:
        failed = status.state == "failed"
        text = status.text if failed else "Trying every further opening…"
        side: Component = html.P("The remedies will stand here.", className="muted")
        if status.command:
            side = html.P(["On your own machine, run ", html.Code(status.command)])
        elif status.attempt and failed:
            side = go("Start again", {"again": status.attempt}, step=False)
        return View(Scene(grid, [now]), text, side=side, waiting=not failed)

    remedies = [str(k + 1) for k in range(len(relief.options))] + (["redispatch"] if relief.redispatch else [])
    chosen = query.get("remedy") if query.get("remedy") in remedies else next(iter(remedies), "")
    panels, text = [now], wording.headline(relief)
    if chosen == "redispatch" and relief.redispatch:
        text = wording.redispatch_sentence(grid, relief.redispatch)
        panels.append(maps.redispatched(grid, outage, relief.redispatch))
    elif chosen:
        option = relief.options[int(chosen) - 1]
        text = wording.option_sentence(relief, option)
        if option.n_overloads:
            text += f" That leaves {count(option.n_overloads, 'overload')}."
        panels.append(maps.switched(grid, outage, option))
    last = panels[-1]
    focus = (*scenario.links, *last.opened, *find_links(grid, relief.overloaded[:1]))
    tone = "danger" if last.flow is not None and overloaded(grid, last.flow).any() else "calm"
    return View(Scene(grid, panels, focus=focus), text, tone, _side(relief, chosen))


def _relief(scenario: Scenario) -> tuple[Relief | None, jobs.Status]:
    grid, query = scenario.grid, scenario.query
    command = study_settings.command("relieve", query, study_settings.of(query, grid).for_grid(), *scenario.failed)
    failed = tuple(sorted(scenario.links))
    job = jobs.Job(screening.relief, grid, {"failed": failed}, command, 110 + 0.005 * len(grid.links))
    found = jobs.at_once(job) if len(grid.links) <= _MOST_LINKS_AT_ONCE else jobs.result(job)
    if found is not None:
        return replace(found, grid=grid), jobs.Status("done")
    status = jobs.status(job, "explore")
    stands = status.state == "failed" and status.attempt != query.get("again", "none")
    return None, status if stands else jobs.start(job)


def _side(relief: Relief, chosen: str) -> Component:
    grid = relief.grid

    def choice(remedy: str, title: str, note: str, value: str) -> Component:
        label = [html.Span([html.B(title), html.Span(note, className="muted")]), html.Span(value)]
        pressed = attrs(aria_pressed=str(remedy == chosen).lower())
        return go(label, {"remedy": remedy}, className="choice remedy", step=False, **pressed)

    options = [
        choice(str(k + 1), " + ".join(option.open), wording.option_note(relief, option), peak_text(grid, option.peak))
        for k, option in enumerate(relief.options)
    ]
    parts: list[Component] = [html.P(note, className="hint") for note in relief.notes]
    if plan := relief.redispatch:
        shed = f"sheds {amount(grid, plan.shed)}" if plan.shed else "sheds nothing"
        moves: list[Any] = [choice("redispatch", f"Move {amount(grid, plan.moved)}", shed, peak_text(grid, plan.peak))]
        if chosen == "redispatch":
            moves.append(
                data_grid("moves", redispatch(relief), "The changes of the redispatch", page_size=_MOVES_PER_PAGE)
            )
        parts.append(html.Section([html.H2("Redispatch"), *moves], className="choices"))
    if options:
        about = f"The peak is {peak_text(grid, relief.peak)} now, leaving out dead ends, which no opening changes."
        parts.append(
            html.Section(
                [html.H2("Open further links"), *options, html.P(about, className="muted")], className="choices"
            )
        )
    if not relief.failed:
        parts.append(html.P("Click links to fail them, then see here what eases the overloads.", className="muted"))
    return html.Div(parts, className="stack")


def _entry(scenario: Scenario) -> View:
    """Show an entry of a contingency list that holds a generator or a bus, which a click cannot fail."""
    grid = scenario.grid
    group = resolve(grid, Entry("outage", tuple(scenario.query.all("entry"))), settings().max_failures)
    state = state_of(grid, group)
    over = int(overloaded(grid, state.flow).sum())
    text = (
        f"With {listing(group.failed)} out and the rest rebalanced, "
        f"the peak is {peak_text(grid, peak(grid, state.flow))}, "
        f"with {count(over, 'overload')} and {amount(grid, state.lost_load)} of {grid.words.demand} lost."
    )
    panels = [
        maps.flow_panel(grid, "Base: nothing failed", base_case(grid).flow, ()),
        maps.flow_panel(grid, "After: the entry failed", state.flow, group.links),
    ]
    link = scenario.link("link")
    scene = Scene(grid, panels, selected=link, focus=[*group.links, *([] if link is None else [link])])
    about = "This entry of a list holds a generator or a bus. Relief is searched for outages of links only."
    side = html.Div([html.P(about, className="hint"), go("Back to the intact grid", {"fail": None})], className="stack")
    return View(scene, text, "danger" if over or state.lost_load else "calm", side)


TOOL = Tool("relief", "Relief", 2, view=view, keys=("remedy", "entry", "again"))
