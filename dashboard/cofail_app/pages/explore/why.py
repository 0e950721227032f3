"""The first tab of the side panel: the selected link, the pair's coupling and the islands."""

from collections.abc import Sequence
from functools import lru_cache

from dash.development.base_component import Component

from cofail.collectivity.chosen import chosen_pair
from cofail.failure.ac import AcFlow
from cofail.failure.api import Failure, Island
from cofail.model.grid import Grid
from cofail.model.words import Words, capital, count, listing, number
from cofail.output.formats import along_base, amount, rated_level, voltage
from cofail.output.sentences import pairs as pair_sentences
from cofail.output.sentences.effects import EFFECTS, is_split, significant
from cofail.output.sentences.names import link_label, node_title, substations
from cofail.output.sentences.terms import NOT_SEVERITY, meshed_note, terms
from cofail.output.tables.ac import violated_nodes
from cofail.powerflow.dc import equations
from cofail.result import details
from cofail_app.components.controls import attrs, go, link_to, segmented
from cofail_app.components.edits import second_circuit
from cofail_app.components.elements import html
from cofail_app.components.symbols import defined, explained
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


def why(
    scenario: Scenario, result: Failure, link: int | None, in_dc: Failure | None, nodes: Sequence[int]
) -> Component:
    """`result` is what the maps show, which may be only a part of the scenario's outage, and may be in AC."""
    parts = [node.section(scenario, result, selected) for selected in nodes]
    parts += [] if len(scenario.failed) > 1 or nodes else [first_steps.hint(scenario)]
    if link is not None:
        parts.append(_link(scenario, result, link, in_dc))
    if result.ac:
        parts.append(_ac(scenario, result.ac))
    if result.effects.braess:
        parts.append(html.P(meshed_note(result.grid.words), className="muted"))
    if is_split(result):
        parts.append(_islands(in_dc or result))
    elif scenario.has_only_links and len(result.failed) > 1:
        parts += _coupling(scenario)
    if not result.failed or scenario.grid.warnings:
        parts.append(_about(scenario.grid))
    return html.Div([*parts, _glossary(result.grid.words)], className="stack")


@lru_cache(maxsize=16)
def _glossary(words: Words) -> Component:
    """Every click sends this part, so it is built once."""
    return html.Details([html.Summary("What the terms mean"), defined(terms(words))])


def _link(scenario: Scenario, result: Failure, link: int, in_dc: Failure | None) -> Component:
    grid, name = result.grid, result.grid.link_ids[link]
    label = "Restore it" if name in scenario.failed else "Fail it"
    flip = html.Button(label, className="button small", **attrs(data_flip=name))
    parts: list[Component] = [html.Div([html.H2(capital(link_label(grid, link))), flip], className="row spread")]
    if place := substations(grid, link):
        parts.append(html.P(capital(place), className="muted"))
    parts.append(waterfall(result, link))
    if in_dc and result.ac and link not in details(result).links:
        along = along_base(grid)[link]
        ends = (result.ac.p_from, result.ac.q_from) if along > 0 else (result.ac.p_to, result.ac.q_to)
        active, reactive = (number(round(float(values[link]), 4)) for values in ends)
        dc = f"The DC model gives {rated_level(in_dc.grid, link, in_dc.exact[link])}."
        parts.append(html.P(f"In AC, {active} MW and {reactive} Mvar enter the branch. {dc}"))
    if len(result.failed) > 1:
        notes = [f"{e.title}. {e.meaning}" for key, e in EFFECTS.items() if link in significant(result, key, 0)]
        parts += map(html.P, notes or [text for key, text in _SIZES.items() if details(result).sizes[key][link]])
    over_time, stays = {"tool": "time", "link": name}, attrs(data_reveals=".side")
    chart = go("Chart over time", over_time, className="button small", step=False, **stays)
    more = [chart] if grid.snapshots else []
    if scenario.query.get("link"):
        more.append(second_circuit(scenario, name))
    return html.Section([*parts, *([html.Div(more, className="row")] if more else [])])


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
    limits = segmented("Reactive limits", "q_limits", {"1": "Keep reactive limits", "0": "Ignore reactive limits"}, "1")
    return html.Section(
        [html.H2("Voltages outside their limits" if rows else "The AC solution"), *rows, *notes, limits],
        className="choices",
    )


def _coupling(scenario: Scenario) -> list[Component]:
    grid = scenario.grid
    if (pair := chosen_pair(grid, scenario.contingency.links, conventions.of(scenario.query))) is None:
        return []
    heading = html.H2("How the two outages affect each other")
    if pair.values is None:
        text = "The whole flow of each would move onto the other, so ξ has no finite value for this pair."
        return [html.Section([heading, html.P(text)])]
    found = pair.values
    values = {
        "lambda": f"Λ = {number(found['lambda'])}",
        "xi": f"{pair_sentences.xi_symbol(pair.options)} = {number(found['xi'])}",
        "prefactor": f"𝓛 = {number(equations.prefactor(found['lodf_ok'], found['lodf_ko']))}",
    }
    note: list[Component | str] = [
        f"{NOT_SEVERITY} {pair_sentences.convention(grid, pair.options)} ",
        link_to("Compare all pairs", "/pairs"),
    ]
    listed = explained(grid.words, [*values, "lodf"], values)
    return [html.Section([heading, listed, html.P(note, className="muted")], id="coupling")]


def _islands(result: Failure) -> Component:
    words, items = result.grid.words, []
    by_loss = sorted(result.islands, key=lambda island: -island.lost_load - island.lost_generation)
    for island in by_loss[:_MOST_ISLANDS]:
        n = len(island.nodes)
        who = count(n, words.node) if n > 3 else f"{words.nodes if n > 1 else words.node} {listing(island.nodes)}"
        items.append(html.Li([html.B(capital(who)), f": {_fate(result.grid, island)}."]))
    if len(by_loss) > _MOST_ISLANDS:
        items.append(html.Li(f"There are {count(len(by_loss) - _MOST_ISLANDS, 'more island')}."))
    if (at_failed := result.lost_load - sum(island.lost_load for island in by_loss)) > 1e-9 * result.lost_load:
        lost = f": {amount(result.grid, at_failed)} of {words.demand} is lost."
        items.append(html.Li([html.B(f"At the failed {words.nodes}"), lost]))
    return html.Section([html.H2(count(result.n_islands, "island")), html.Ul(items, className="plain")])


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
