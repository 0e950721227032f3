"""The maps that show why two outages together do what neither does alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.failure.causes import detour, last_outage
from cofail.failure.outcome import Outcome
from cofail.output.formats import along_base
from cofail.output.maps.colouring import by_difference
from cofail.output.maps.panel import Panel


def blocked_detours(outcome: Outcome, link: int) -> list[Panel]:
    """Show each outage's detour over the other link, and where the flow of these two detours goes instead."""
    links = outcome.links
    changes = [detour(outcome, 0), detour(outcome, 1), outcome.exact.flow - outcome.naive.flow]
    titles = [*(f"Only {name} out: its detour" for name in outcome.failed), "Both out: the blocked flow"]
    panels = _change_panels(outcome, titles, changes, [links[:1], links[1:], links])
    effect = {link: "sign_inversion"} if outcome.sizes["sign_inversion"][link] else {}
    marks = [{links[1]: "blocked"}, {links[0]: "blocked"}, effect]
    return [replace(panel, marks=marked) for panel, marked in zip(panels, marks, strict=True)]


def harder_routes(outcome: Outcome) -> list[Panel]:
    """Show the flow that each outage moves, once the other link is out."""
    steps, (first, second) = [last_outage(outcome, 1), last_outage(outcome, 0)], outcome.failed
    titles = [
        f"{second} fails after {first}: where its flow goes",
        f"{first} fails after {second}: where its flow goes",
    ]
    changes, before = [step.change for step in steps], [step.before for step in steps]
    return [
        panel if step.relieved in outcome.links else replace(panel, marks={step.relieved: "braess"})
        for step, panel in zip(
            steps, _change_panels(outcome, titles, changes, [outcome.links] * 2, before), strict=True
        )
    ]


def _change_panels(
    outcome: Outcome,
    titles: Sequence[str],
    changes: Sequence[Floats],
    failed: Sequence[Sequence[int]],
    before: Sequence[Floats] = (),
) -> list[Panel]:
    """Colour changes of flow on one scale. Arrows follow the change, and signs follow the flow `before`."""
    changes = [
        np.where(np.isin(np.arange(len(change)), out), 0, change) for change, out in zip(changes, failed, strict=True)
    ]
    along = [np.where(flow < 0, -1, 1) for flow in before] or [along_base(outcome.model)] * len(changes)
    panels = []
    for title, change, out, sign in zip(titles, changes, failed, along, strict=True):
        colours = by_difference(outcome.grid, "Change of flow", change * sign, changes)
        panels.append(Panel(title, colours, np.where(colours.band > 0, change, 0), failed=out))
    return panels
