"""The sentence that leads a page, and the effects beside it."""

import re

from dash.development.base_component import Component

from cofail.frontend.studies import Outcome
from cofail.frontend.words import BRAESS, EFFECTS, ISLANDS, braess_link, count, has_braess, significant
from cofail_app.components.controls import go
from cofail_app.components.elements import html


def sentence(lead: str, tone: str = "calm", rest: str = "") -> Component:
    return html.P([html.B(unbroken(lead)), *(unbroken(f" {rest}") if rest else [])], className=f"sentence {tone}")


def unbroken(text: str) -> list[Component | str]:
    """Keep a line from breaking inside a name such as 4-14 or N-1."""
    parts = re.split(r"(\b\w{1,9}-\d[\w/]{0,9})", text)
    return [html.Span(part, className="name") if k % 2 else part for k, part in enumerate(parts) if part]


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
