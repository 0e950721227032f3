"""The first tab of the side panel: the selected link, the pair's coupling and the islands."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.grids import Grid
from cofail.frontend.studies import (
    AcFlow,
    Island,
    Outcome,
    calendar_of,
    chosen_pair,
    descending,
    equations,
    is_phase_shifter,
)
from cofail.frontend.views import violated_nodes
from cofail.frontend.words import (
    EFFECTS,
    NOT_SEVERITY,
    Words,
    along_base,
    amount,
    capital,
    count,
    link_label,
    listing,
    meshed_note,
    node_title,
    number,
    pairs_wording,
    rated_level,
    significant,
    substations,
    terms,
    voltage,
)
from cofail_app.components.controls import attrs, go, link_to, segmented
from cofail_app.components.edits import second_circuit
from cofail_app.components.elements import html
from cofail_app.components.symbols import defined, explained, folded
from cofail_app.components.waterfall import waterfall
from cofail_app.pages.explore import first_steps, node
from cofail_app.state import conventions
from cofail_app.state.scenario import Scenario

_MOST_ISLANDS = 6
_MOST_BUSES = 5
_SIZES = {
    "amplification": "Amplification: together, the outages change this flow by more than the naive sum predicts.",
    "attenuation": "Attenuation: together, the outages change this flow by less than the naive sum predicts.",
}


def why(scenario: Scenario, outcome: Outcome, link: int | None, ac: AcFlow | None, nodes: Sequence[int]) -> Component:
    """`outcome` is what the maps show, which may be only a part of the scenario's outage, and may be in AC."""
    parts = [node.section(scenario, outcome, selected) for selected in nodes]
    parts += [] if len(scenario.failed) > 1 or nodes else [first_steps.hint(scenario)]
    if link is not None:
        parts.append(_link(scenario, outcome, link, ac))
    if ac:
        parts.append(_ac(scenario, ac))
    if outcome.braess_gain:
        parts.append(html.P(meshed_note(outcome.grid.words), className="muted"))
    if outcome.is_split:
        parts.append(_islands(outcome))
    elif scenario.has_only_links and len(outcome.failed) > 1:
        parts += _coupling(scenario)
    if not outcome.failed:
        parts.append(_about(scenario.grid))
    elif n := len(scenario.grid.warnings):
        parts.append(folded(f"{count(n, 'note')} on this {outcome.grid.words.grid}", _about(scenario.grid)))
    return html.Div([*parts, _glossary(outcome.grid.words)], className="stack")


@lru_cache(maxsize=16)
def _glossary(words: Words) -> Component:
    """Every click sends this part, so it is built once."""
    return folded("What the terms mean", defined(terms(words)))


def _link(scenario: Scenario, outcome: Outcome, link: int, ac: AcFlow | None) -> Component:
    grid, name = outcome.grid, outcome.grid.link_ids[link]
    label = "Restore it" if name in scenario.failed else "Fail it"
    flip = html.Button(label, className="button small", **attrs(data_flip=name))
    parts: list[Component] = [html.Div([html.H2(capital(link_label(grid, link))), flip], className="row spread")]
    if place := substations(grid, link):
        parts.append(html.P(capital(place), className="muted"))
    parts.append(waterfall(outcome, link))
    if ac and outcome.beside and link not in outcome.links:
        along = along_base(outcome.model)[link]
        ends = (ac.p_from, ac.q_from) if along > 0 else (ac.p_to, ac.q_to)
        active, reactive = (number(round(float(values[link]), 4)) for values in ends)
        dc = f"The DC model gives {rated_level(grid, link, outcome.beside.exact.flow[link])}."
        parts.append(html.P(f"In AC, {active} MW and {reactive} Mvar enter {link_label(grid, link)}. {dc}"))
    if len(outcome.failed) > 1:
        notes = [f"{e.title}. {e.meaning}" for key, e in EFFECTS.items() if link in significant(outcome, key, 0)]
        parts += map(html.P, notes or [text for key, text in _SIZES.items() if outcome.sizes[key][link]])
    over_time, stays = {"tool": "time", "link": name}, attrs(data_reveals=".side")
    chart = go("Chart over time", over_time, className="button small", step=False, **stays)
    more = [chart] if grid.snapshots else []
    if scenario.query.get("link"):
        more.append(second_circuit(scenario, name))
        if is_phase_shifter(grid, link):
            more.append(go("Move this phase shifter…", {"tool": "edit"}, className="button small", step=False, **stays))
        more += [_planning_work(scenario, name)] if grid.words.is_power and grid.is_rated else []
    return html.Section([*parts, *([html.Div(more, className="row")] if more else [])])


def _planning_work(scenario: Scenario, name: str) -> Component:
    """The new request takes the day that is shown."""
    known, now = scenario.grid.snapshots, scenario.grid.snapshot or 0
    first, last = calendar_of(known.labels).day_of(now) if known else (0, 0)
    changes = {"study": "outages", "request": [*scenario.query.all("request"), f"{first}:{last}:{name}"]}
    return link_to("Plan work here", "/screen", changes, className="button small")


def _ac(scenario: Scenario, solution: AcFlow) -> Component:
    grid, table = scenario.grid, violated_nodes(solution)
    rows = [
        go(
            [html.Span(capital(node_title(grid, bus))), html.Span(voltage(solution.vm[bus]))],
            {"node": grid.node_ids[bus]},
            className="choice",
            step=False,
        )
        for bus in table.rows[:_MOST_BUSES]
    ]
    more = [f"In all, {len(table):,} buses are outside their limits."] if len(table) > _MOST_BUSES else []
    losses = [f"The losses are {number(solution.losses)} MW."] if solution.converged else []
    notes = [html.P(text, className="muted") for text in (*more, *losses, *solution.notes)]
    limits = segmented("Reactive limits", "q_limits", {"1": "Keep", "0": "Ignore"}, "1")
    limits = html.Div([html.Span("Reactive limits"), limits], className="control")
    return html.Section(
        [html.H2("Voltages outside their limits" if rows else "The AC solution"), *rows, *notes, limits],
        className="choices",
    )


def _coupling(scenario: Scenario) -> list[Component]:
    grid = scenario.grid
    if (pair := chosen_pair(grid, scenario.contingency.links, conventions.of(scenario.query))) is None:
        return []
    heading = "How strongly the two outages are coupled"
    if pair.values is None:
        text = "The whole flow of each would move onto the other, so ξ has no finite value for this pair."
        return [folded(heading, html.P(text))]
    coupling = pair.values
    values = {
        "lambda": f"Λ = {number(coupling['lambda'])}",
        "xi": f"{pairs_wording.xi_symbol(pair.options)} = {number(coupling['xi'])}",
        "prefactor": f"𝓛 = {number(equations.prefactor(coupling['lodf_ok'], coupling['lodf_ko']))}",
    }
    note: list[Component | str] = [
        f"{NOT_SEVERITY} {pairs_wording.convention(grid, pair.options)} ",
        link_to("Compare all pairs", "/pairs"),
    ]
    listed = explained(grid.words, [*values, "lodf"], values)
    return [html.Div(folded(heading, listed, html.P(note, className="muted")), id="coupling")]


def _islands(outcome: Outcome) -> Component:
    words, items = outcome.grid.words, []
    loss = np.array([island.lost_load + island.lost_generation for island in outcome.islands])
    by_loss = [outcome.islands[k] for k in descending(loss)]
    for island in by_loss[:_MOST_ISLANDS]:
        n = len(island.nodes)
        who = count(n, words.node) if n > 3 else f"{words.nodes if n > 1 else words.node} {listing(island.nodes)}"
        items.append(html.Li([html.B(capital(who)), f": {_fate(outcome.grid, island)}."]))
    if len(by_loss) > _MOST_ISLANDS:
        items.append(html.Li(f"There are {count(len(by_loss) - _MOST_ISLANDS, 'more island')}."))
    total, (at_failed, _) = outcome.exact.lost_load, outcome.failed_power
    for_losses = total - at_failed - sum(island.lost_load for island in by_loss)
    for where, lost in ((f"At the failed {words.nodes}", at_failed), ("To cover the losses", for_losses)):
        if lost > 1e-9 * total > 0:
            items.append(html.Li([html.B(where), f": {amount(outcome.grid, lost)} of {words.demand} is lost."]))
    return html.Section([html.H2(count(outcome.exact.n_islands, "island")), html.Ul(items, className="plain")])


def _fate(grid: Grid, island: Island) -> str:
    words, short = grid.words, island.load - island.generation
    if island.lost_load:
        return f"{amount(grid, island.lost_load)} of {words.demand} is lost"
    if island.lost_generation:
        return f"{words.supply} is turned down by {amount(grid, island.lost_generation)}"
    if short > 1e-9 * island.load:
        return f"{words.supply} is turned up by {amount(grid, short)}"
    if not (island.load or island.generation):
        return f"there is no {words.supply} or {words.demand} here"
    return f"{words.supply} and {words.demand} stay in balance"


def _about(grid: Grid) -> Component:
    words = grid.words
    size = f"This {words.grid} has {count(len(grid.nodes), words.node)} and {count(len(grid.links), words.link)}."
    unrated = "" if grid.is_rated else f" No {words.link} has a rating, so no overload can be shown."
    lines = [f"{size}{unrated}", *([f"Source: {grid.source}."] if grid.source else []), *grid.warnings]
    return html.Section([html.H2(grid.name), *(html.P(line, className="muted") for line in lines)])
