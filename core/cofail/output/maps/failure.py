"""The panels that show a failure: the naive sum beside the exact flows, or one step of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.failure.causes import braess_link
from cofail.failure.effects import peak
from cofail.failure.outcome import Outcome
from cofail.model.contingency import Contingency, equipment_nodes
from cofail.model.grid import Grid
from cofail.output.formats import peak_name, peak_text
from cofail.output.maps import colouring
from cofail.output.maps.bus_voltages import with_voltages
from cofail.output.maps.panel import Colouring, Panel
from cofail.output.sentences.effects import EFFECTS, has_braess, significant
from cofail.output.sentences.names import member_label
from cofail.powerflow.state import State
from cofail.security.rules import overloaded

COLOURS = {
    "loading": "Loading",
    "flow": "Flow",
    "change": "Change of the base flow",
    "difference": "Exact − naive",
    "voltage": "Voltage level",
    "bus_voltage": "Bus voltage in AC",
}

_BASE = "Base case", "nothing has failed"
_NAIVE = "Naive sum", "of the single outages"
_EXACT = "Exact", "the outages together"
BASE, NAIVE, EXACT = map(": ".join, (_BASE, _NAIVE, _EXACT))

_MOST_MARKS = 200


def peak_note(grid: Grid, flow: Floats, *, meshed: bool = False, unit: str = "") -> str:
    return f"{peak_name(grid, meshed=meshed)} {peak_text(grid, peak(grid, flow, meshed=meshed), unit)}"


def marks(outcome: Outcome, least: float) -> dict[int, str]:
    """Give each link at most one mark: that of its gravest effect."""
    marked = {braess_link(outcome): "braess"} if has_braess(outcome, least) else {}
    for effect in EFFECTS:
        for link in significant(outcome, effect, least)[:_MOST_MARKS].tolist():
            if link not in marked or effect == "hidden_overload":
                marked[link] = effect
    return marked


def naive_and_exact(
    outcome: Outcome, colour: str = "loading", least: float = 0.0, *, meshed: bool = False
) -> list[Panel]:
    """`meshed` gives the panels the peak that leaves out radial links."""
    model, marked, outage = outcome.model, marks(outcome, least), outcome.contingency
    alarms = {link: kind for link, kind in marked.items() if kind == "false_alarm"}
    naive = _panel(outcome, _NAIVE, outcome.naive, outage, colour, meshed=meshed)
    exact = _panel(outcome, _EXACT, outcome.exact, outage, colour, meshed=meshed)
    if colour == "difference" and outcome.naive.converged:
        difference = colouring.growth(model, outcome.exact.flow, outcome.naive.flow)
        exact = replace(
            exact, colouring=colouring.by_difference(model.grid, COLOURS[colour], difference, (), model.unit)
        )
    return [replace(naive, marks=alarms), replace(exact, marks=marked)]


def before(outcome: Outcome, colour: str = "loading") -> Panel:
    return _panel(outcome, _BASE, outcome.base, Contingency(), colour)


def alone(outcome: Outcome, position: int, colour: str = "loading") -> Panel:
    """Show one member's outage alone."""
    member = outcome.contingency.members[position]
    name = member.name if member.is_link else member_label(outcome.grid, member)
    title = (f"{'Only' if len(outcome.failed) > 1 else 'With'} {name} out", "")
    return _panel(outcome, title, outcome.singles[position], Contingency((member,)), colour)


def four_steps(outcome: Outcome, least: float = 0.0, colour: str = "loading") -> list[Panel]:
    """Make the paper's four panels for a pair: the base case, each failure alone, and both failures."""
    both = replace(naive_and_exact(outcome, colour, least)[1], title="Both out")
    return [before(outcome, colour), alone(outcome, 0, colour), alone(outcome, 1, colour), both]


def failed_nodes(grid: Grid, outage: Contingency) -> list[int]:
    """Give the failed buses, and the nodes at which a generator or other equipment has failed."""
    alone = [
        member.equipment[0]
        for member in outage.members
        if member.equipment and not member.links and member.node is None
    ]
    at_equipment = [node for item in alone for node in equipment_nodes(grid, item)]
    return list(dict.fromkeys([*outage.nodes, *grid.generators.node[outage.generators].tolist(), *at_equipment]))


def with_added(grid: Grid, panel: Panel, added: Sequence[int]) -> Panel:
    """Mark the links that edits have added. A link that is overloaded, or that shows an effect, is drawn as such."""
    calm = [link for link in added if panel.flow is None or not overloaded(grid, panel.flow)[link]]
    return replace(panel, marks={**panel.marks, **{link: "added" for link in calm if link not in panel.marks}})


def _panel(
    outcome: Outcome, heading: tuple[str, str], state: State, outage: Contingency, colour: str, *, meshed: bool = False
) -> Panel:
    grid, model, (name, subtitle) = outcome.grid, outcome.model, heading
    title = ": ".join(filter(None, [f"{name}, in {model.name}" if outcome.beside else name, subtitle]))
    nodes = failed_nodes(grid, outage)
    if not state.converged:
        return Panel(title, colouring.plain(grid, "no answer"), None, "no answer", outage.links, failed_nodes=nodes)
    panel = Panel(
        title,
        _colouring(outcome, state.flow, colour),
        state.flow,
        peak_note(grid, state.flow, meshed=meshed, unit=model.unit),
        outage.links,
        failed_nodes=nodes,
        island=state.island if state.n_islands > model.base.n_islands else None,
        unit=model.unit,
    )
    return panel if state.vm is None else with_voltages(grid, panel, state.vm, coloured=colour == "bus_voltage")


def _colouring(outcome: Outcome, flow: Floats, colour: str) -> Colouring:
    """Colour the flows on a scale that is the same whichever step is in view."""
    grid, model, base = outcome.grid, outcome.model, outcome.base.flow
    everything = [base, outcome.naive.flow, outcome.exact.flow, *outcome.single_flows[:2], flow]
    if colour == "change":
        alive = np.ones(len(grid.links))
        alive[list(outcome.links)] = 0
        scale = [(each - base) * alive for each in everything]
        change = colouring.growth(model, flow, base)
        if flow is outcome.naive.flow or flow is outcome.exact.flow:
            scale += [colouring.growth(model, each, base) for each in everything[1:3]]
        return colouring.by_difference(grid, COLOURS[colour], change, scale, model.unit)
    if colour == "voltage":
        return colouring.by_voltage(grid, flow, model.unit)
    method = colouring.by_flow if colour == "flow" else colouring.by_level
    return method(grid, flow, everything, model.unit)
