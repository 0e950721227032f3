"""The sentence that leads a page, and the effects beside it."""

import re

from dash.development.base_component import Component

from cofail.failure.api import Failure
from cofail.output.sentences.effects import (
    BRAESS,
    EFFECTS,
    ISLANDS,
    braess_link,
    has_braess,
    is_split,
    significant,
)
from cofail.output.sentences.failure import Verdict
from cofail_app.components.controls import go
from cofail_app.components.elements import html


def sentence(lead: str, tone: str = "calm", rest: str = "") -> Component:
    return html.P([html.B(unbroken(lead)), *(unbroken(f" {rest}") if rest else [])], className=f"sentence {tone}")


def listed(said: Verdict) -> list[Component]:
    """Show a verdict that has several further points, each as an item of a list."""
    if len(said.points) < 2:
        return [sentence(said.lead, said.tone, said.rest)]
    items = [html.Li(unbroken(f" {point}")) for point in said.points]
    return [sentence(said.lead, said.tone), html.Ul(items, className="points")]


def unbroken(text: str) -> list[Component | str]:
    """Keep a line from breaking inside a name such as 4-14 or N-1."""
    parts = re.split(r"(\b\w{1,9}-\d[\w/]{0,9})", text)
    return [html.Span(part, className="name") if k % 2 else part for k, part in enumerate(parts) if part]


def effect_chips(result: Failure, least: float) -> list[Component]:
    """Make a chip for each effect that occurs. A chip selects the link on which its effect is largest."""
    found = [(name, effect, significant(result, name, least).tolist()) for name, effect in EFFECTS.items()]
    if has_braess(result, least):
        found.append(("braess", BRAESS, [braess_link(result)]))
    chips = [
        go(
            f"{len(links):,} {effect.title.lower()}s" if len(links) > 1 else effect.title,
            {"link": result.grid.link_ids[links[0]], "tool": None},
            className=f"chip effect {name}",
            step=False,
            title=effect.meaning,
        )
        for name, effect, links in found
        if links
    ]
    if is_split(result):
        label = f"{result.n_islands:,} islands"
        chips.append(go(label, {"tool": None}, className="chip effect islands", step=False, title=ISLANDS.meaning))
    return chips
