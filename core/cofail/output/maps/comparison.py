"""The panels that show a failure: naive beside exact, or one step of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.analysis.effects import peak
from cofail.analysis.failure import Failure
from cofail.arrays import Floats
from cofail.output.formats import peak_text
from cofail.output.maps import colouring
from cofail.output.maps.panel import Colouring, Panel
from cofail.output.sentences.failure import EFFECTS, braess_link, is_split, significant
from cofail.result import details

COLOURS = {"loading": "Loading", "flow": "Flow", "change": "Change from base", "difference": "Exact − naive"}

_MOST_MARKS = 200


def marks(result: Failure, least: float) -> dict[int, str]:
    """Give each link at most one mark: that of its gravest effect."""
    found: dict[int, str] = {}
    if result.effects.braess and result.effects.braess_gain >= least:
        found[braess_link(result)] = "braess"
    for effect in EFFECTS:
        for link in significant(result, effect, least)[:_MOST_MARKS].tolist():
            if link not in found or effect == "hidden_overload":
                found[link] = effect
    return found


def naive_and_exact(result: Failure, colour: str = "loading", least: float = 0.0) -> list[Panel]:
    found = marks(result, least)
    alarms = {link: kind for link, kind in found.items() if kind == "false_alarm"}
    naive, exact = _colourings(result, [result.naive, result.exact], colour)
    if colour == "difference":
        naive = colouring.by_level(result.grid, result.naive)
        difference = colouring.growth(result.exact, result.naive)
        exact = colouring.by_difference(result.grid, COLOURS[colour], difference)
    island = details(result).state.island if is_split(result) else None
    notes = [_note(result, flow) for flow in (result.naive, result.exact)]
    return [
        Panel("Naive: the failures added up", naive, result.naive, notes[0], details(result).links, marks=alarms),
        Panel(
            "Exact: failed together", exact, result.exact, notes[1], details(result).links, marks=found, island=island
        ),
    ]


def steps(result: Failure, which: Sequence[int | None], colour: str = "loading") -> list[Panel]:
    """Make a panel for each item of `which`: None for the base case, or the position of one failure alone."""
    flows = [result.base if k is None else result.singles[k] for k in which]
    panels = []
    for k, flow, colours in zip(which, flows, _colourings(result, flows, colour), strict=True):
        if k is None:
            panels.append(Panel("Base: nothing failed", colours, flow, _note(result, flow)))
        else:
            state, title = details(result).single_states[k], f"{result.failed[k]} alone: failed by itself"
            island = state.island if state.balance else None
            panels.append(
                Panel(
                    title,
                    colours,
                    flow,
                    _note(result, flow),
                    details(result).contingency.members[k].links,
                    island=island,
                )
            )
    return panels


def four_steps(result: Failure, least: float = 0.0) -> list[Panel]:
    """Make the paper's four panels for a pair: the base case, each failure alone, and both failures."""
    both = replace(naive_and_exact(result, least=least)[1], title="Both: failed together")
    return [*steps(result, [None, 0, 1]), both]


def _colourings(result: Failure, flows: list[Floats], colour: str) -> list[Colouring]:
    """Colour the flows on a scale that is the same whichever step is in view."""
    grid, everything = result.grid, [result.base, result.naive, result.exact, *result.singles[:2], *flows]
    if colour == "change":
        alive = np.ones(len(grid.links))
        alive[list(details(result).links)] = 0
        scale = [(flow - result.base) * alive for flow in everything]
        changes = [colouring.growth(flow, result.base) for flow in flows]
        return [colouring.by_difference(grid, COLOURS[colour], change, scale + changes) for change in changes]
    method = colouring.by_flow if colour == "flow" else colouring.by_level
    return [method(grid, flow, everything) for flow in flows]


def _note(result: Failure, flow: Floats) -> str:
    return f"peak {peak_text(result.grid, peak(result.grid, flow))}"
