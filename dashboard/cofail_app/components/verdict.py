"""The sentence that leads a page, and the effects beside it."""

from dash import html
from dash.development.base_component import Component

from cofail.analysis.failure import Failure
from cofail.output.sentences.failure import BRAESS, EFFECTS, ISLANDS, braess_link, is_split, significant
from cofail_app.components.controls import go


def sentence(text: str, tone: str = "calm") -> Component:
    return html.P(text, className=f"sentence {tone}")


def effect_chips(result: Failure, least: float) -> list[Component]:
    """Make a chip for each effect that occurs. A chip selects the link on which its effect is largest."""
    found = [(name, effect, significant(result, name, least).tolist()) for name, effect in EFFECTS.items()]
    if result.effects.braess and result.effects.braess_gain >= least:
        found.append(("braess", BRAESS, [braess_link(result)]))
    chips = [
        go(
            effect.title + (f" × {len(links):,}" if len(links) > 1 else ""),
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
