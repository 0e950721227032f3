"""The sentence that leads a page, and the effects beside it."""

import re

from dash.development.base_component import Component

from cofail.frontend.studies import Outcome, braess_link, largest, overloaded
from cofail.frontend.words import BRAESS, EFFECTS, ISLANDS, Verdict, count, has_braess, significant, worst_node
from cofail_app.components.controls import go
from cofail_app.components.elements import html


def headline(said: Verdict) -> Component:
    """Show the two sentences. The further facts are closed until they are asked for."""
    parts: list[Component] = [html.P([html.B(unbroken(said.lead)), *unbroken(said.rest and f" {said.rest}")])]
    if said.more:
        facts = html.Ul([html.Li(unbroken(f"{text} ")) for text in said.more])
        parts.append(html.Details([html.Summary("More"), facts], className="more"))
    return html.Div(parts, className=f"sentence {said.tone}")


def unbroken(text: str) -> list[Component | str]:
    """Keep a line from breaking inside a name such as 4-14 or N-1."""
    parts = re.split(r"(\b\w{1,9}-\d[\w/]{0,9})", text)
    return [html.Span(part, className="name") if k % 2 else part for k, part in enumerate(parts) if part]


def finding_chips(outcome: Outcome, least: float) -> list[Component]:
    """Count what the headline has no room for. A chip selects the worst case of its kind."""
    grid, over, chips = outcome.grid, overloaded(outcome.grid, outcome.exact.flow), []
    if over.sum() > len(significant(outcome, "hidden_overload", least)):
        worst = grid.link_ids[largest(outcome.exact.loading(grid))]
        chips.append((count(int(over.sum()), "overload"), {"link": worst, "node": None, "view": None}))
    if (node := worst_node(outcome)) is not None:
        chips.append((count(int((outcome.violation != 0).sum()), "voltage violation"), {"node": grid.node_ids[node]}))
    return [go(label, {**changes, "tool": None}, className="chip finding", step=False) for label, changes in chips]


def effect_chips(outcome: Outcome, least: float) -> list[Component]:
    """Make a chip for each effect that occurs. A chip selects the link on which its effect is largest."""
    effects = [(name, effect, significant(outcome, name, least).tolist()) for name, effect in EFFECTS.items()]
    if has_braess(outcome, least):
        effects.append(("braess", BRAESS, [braess_link(outcome)]))
    chips = [
        go(
            count(len(links), effect.noun) if len(links) > 1 else effect.title,
            {"link": outcome.grid.link_ids[links[0]], "tool": None},
            className=f"chip effect {name}",
            step=False,
            title=effect.meaning,
        )
        for name, effect, links in effects
        if links
    ]
    if outcome.is_split:
        label = f"{outcome.exact.n_islands:,} islands"
        chips.append(go(label, {"tool": None}, className="chip effect islands", step=False, title=ISLANDS.meaning))
    return chips
