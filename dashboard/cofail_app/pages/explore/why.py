"""The first tab of the side panel: the selected link, the pair's coupling and the islands."""

from dash import html
from dash.development.base_component import Component

from cofail.analysis.failure import Failure
from cofail.grids.catalogue import CASES
from cofail.model.words import count, listing, number
from cofail.output.formats import amount
from cofail.output.sentences.failure import EFFECTS, is_split
from cofail.result import details
from cofail_app.components.controls import attrs, go
from cofail_app.components.waterfall import waterfall
from cofail_app.state.scenario import Scenario

_MOST_ISLANDS = 6


def why(scenario: Scenario, result: Failure, link: int | None) -> Component:
    parts = [] if len(result.failed) > 1 else [_next_step(scenario)]
    if link is not None:
        parts.append(_link(result, link))
    if is_split(result):
        parts.append(_islands(result))
    elif len(result.failed) == 2:
        parts.append(_coupling(result))
    if not result.failed or result.grid.warnings:
        parts.append(_about(result))
    return html.Div(parts, className="stack")


def _next_step(scenario: Scenario) -> Component:
    if scenario.failed:
        text = "Now fail a second link. One failure is simple; two can do what neither does alone."
        offer = [go("Which one would matter?", {"mode": "next"}, step=False)]
    else:
        text = "Click any link on the map to fail it, then another. Click it again to restore it."
        case = CASES.get(scenario.query.get("grid"))
        offer = [go(f"Try {listing(case.showcase)}", {"fail": case.showcase})] if case and case.showcase else []
    return html.Section([html.P(text), *offer], className="hint")


def _link(result: Failure, link: int) -> Component:
    grid, name = result.grid, result.grid.link_ids[link]
    flip = html.Button(
        "Restore it" if link in details(result).links else "Fail it", className="button small", **attrs(data_flip=name)
    )
    parts: list[Component] = [html.Div([html.H2(f"Link {name}"), flip], className="row spread")]
    ends = [grid.nodes.names[node] for node in (grid.links.start[link], grid.links.end[link])]
    if all(ends):
        parts.append(html.P(" – ".join(ends), className="muted"))
    parts.append(waterfall(result, link))
    if len(result.failed) > 1 and link not in details(result).links:
        notes = [
            f"{effect.title}: {effect.meaning}" for key, effect in EFFECTS.items() if details(result).sizes[key][link]
        ]
        notes = notes or [
            text
            for key, text in (
                ("amplification", "Amplification: together, the failures change it more than their sum."),
                ("attenuation", "Attenuation: together, the failures change it less than their sum."),
            )
            if details(result).sizes[key][link]
        ]
        parts += [html.P(text) for text in notes]
    return html.Section(parts)


def _coupling(result: Failure) -> Component:
    pair, heading = result.pair, html.H2("How the two failures couple")
    if pair is None:
        return html.Section([heading, html.P("Without limit: each link took all of the other's flow.")])
    rows = (
        ("Λ", pair.lambda_, "How much flow each hands the other, from 0 to 1."),
        ("ξ", pair.xi, "How far adding up can be off, per unit of flow."),
        ("𝓛", pair.prefactor, "How much the echo between them multiplies that."),
    )
    terms = [part for symbol, value, text in rows for part in (html.Dt(f"{symbol} = {number(value)}"), html.Dd(text))]
    caution = html.P("These depend on the network's shape alone, so they do not measure danger.", className="muted")
    return html.Section([heading, html.Dl(terms, className="terms"), caution])


def _islands(result: Failure) -> Component:
    grid, words, items = result.grid, result.grid.words, []
    by_loss = sorted(result.islands, key=lambda island: -island.lost_load - island.lost_generation)
    for island in by_loss[:_MOST_ISLANDS]:
        short = island.load - island.generation
        if island.lost_load:
            fate = f"{amount(grid, island.lost_load)} of {words.demand} shed"
        elif island.lost_generation:
            fate = f"{amount(grid, island.lost_generation)} of {words.supply} dropped"
        else:
            fate = f"{words.supply} raised by {amount(grid, short)}" if short > 1e-9 * island.load else "in balance"
        who = f"{'Nodes' if len(island.nodes) > 1 else 'Node'} {listing(island.nodes)}"
        items.append(
            html.Li([html.B(who if len(island.nodes) < 4 else count(len(island.nodes), "node")), f": {fate}."])
        )
    if len(by_loss) > _MOST_ISLANDS:
        items.append(html.Li(f"And {len(by_loss) - _MOST_ISLANDS:,} more."))
    return html.Section([html.H2(count(result.n_islands, "island")), html.Ul(items, className="plain")])


def _about(result: Failure) -> Component:
    grid = result.grid
    size = f"{count(len(grid.nodes), 'node')}, {count(len(grid.links), 'link')}."
    unrated = "" if grid.is_rated else " No link has a rating, so none can show as overloaded."
    lines = [f"{size}{unrated}", *([f"{grid.source}."] if grid.source else []), *grid.warnings]
    return html.Section([html.H2(grid.name), *(html.P(line, className="muted") for line in lines)])
