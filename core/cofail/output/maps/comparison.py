"""The panels that show a failure: the naive sum beside the exact flows, or one step of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.failure.api import Failure
from cofail.failure.effects import peak
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.output.formats import peak_name, peak_text
from cofail.output.maps import colouring
from cofail.output.maps.bus_voltages import with_voltages
from cofail.output.maps.panel import Colouring, Panel
from cofail.output.sentences.effects import EFFECTS, braess_link, has_braess, significant
from cofail.output.sentences.names import member_label
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.outage import State
from cofail.result import details
from cofail.security.rules import overloaded
from cofail.topology.structure import topology

COLOURS = {
    "loading": "Loading",
    "flow": "Flow",
    "change": "Change of the base flow",
    "difference": "Exact − naive",
    "voltage": "Voltage level",
    "bus_voltage": "Bus voltage in AC",
}

BASE = "Base case: nothing has failed"
NAIVE = "Naive sum: of the single outages"
EXACT = "Exact: the outages together"

_MOST_MARKS = 200


def peak_note(grid: Grid, flow: Floats, *, meshed: bool = False) -> str:
    return f"{peak_name(grid, meshed=meshed)} {peak_text(grid, peak(grid, flow, meshed=meshed))}"


def marks(result: Failure, least: float) -> dict[int, str]:
    """Give each link at most one mark: that of its gravest effect."""
    found: dict[int, str] = {}
    if has_braess(result, least):
        found[braess_link(result)] = "braess"
    for effect in EFFECTS:
        for link in significant(result, effect, least)[:_MOST_MARKS].tolist():
            if link not in found or effect == "hidden_overload":
                found[link] = effect
    return found


def naive_and_exact(
    result: Failure, colour: str = "loading", least: float = 0.0, *, meshed: bool = False
) -> list[Panel]:
    """`meshed` gives the panels the peak that leaves out radial links."""
    grid, found, outage = result.grid, marks(result, least), details(result).contingency
    alarms = {link: kind for link, kind in found.items() if kind == "false_alarm"}
    naive, exact = _colourings(result, [result.naive, result.exact], colour)
    if colour == "difference" and not np.isnan(result.naive).any():
        difference = colouring.growth(grid, result.exact, result.naive)
        exact = colouring.by_difference(grid, COLOURS[colour], difference)
    panels = [
        replace(_panel(grid, NAIVE, naive, result.naive, outage, None, meshed), marks=alarms),
        replace(_panel(grid, EXACT, exact, result.exact, outage, details(result).state, meshed), marks=found),
    ]
    if not (result.ac and details(result).is_ac):
        return panels
    ac = details(result.ac)
    summed = np.where(result.ac.vm > 0, equations.naive_sum(ac.base_vm, ac.single_vms), 0)
    return _in_ac(grid, panels, [summed, result.ac.vm], colour)


def _in_ac(grid: Grid, panels: list[Panel], voltages: list[Floats], colour: str) -> list[Panel]:
    def titled(panel: Panel) -> Panel:
        name, colon, rest = panel.title.partition(":")
        return replace(panel, title=f"{name}, in AC{colon}{rest}")

    return [
        with_voltages(grid, titled(panel), magnitude, coloured=colour == "bus_voltage")
        for panel, magnitude in zip(panels, voltages, strict=True)
    ]


def steps(result: Failure, which: Sequence[int | None], colour: str = "loading") -> list[Panel]:
    """Make a panel for each item of `which`: None for the base case, or the position of one failure alone."""
    grid, found = result.grid, details(result)
    flows = [result.base if k is None else result.singles[k] for k in which]
    panels = []
    for k, flow, colours in zip(which, flows, _colourings(result, flows, colour), strict=True):
        if k is None:
            panels.append(_panel(grid, BASE, colours, flow, Contingency()))
        else:
            member = found.contingency.members[k]
            name = member.name if member.is_link else member_label(grid, member)
            title = f"{'Only' if len(result.failed) > 1 else 'With'} {name} out"
            panels.append(_panel(grid, title, colours, flow, found.contingency.alone()[k], found.single_states[k]))
    if not (result.ac and found.is_ac):
        return panels
    ac = details(result.ac)
    return _in_ac(grid, panels, [ac.base_vm if k is None else ac.single_vms[k] for k in which], colour)


def four_steps(result: Failure, least: float = 0.0, colour: str = "loading") -> list[Panel]:
    """Make the paper's four panels for a pair: the base case, each failure alone, and both failures."""
    both = replace(naive_and_exact(result, colour, least)[1], title="Both out")
    return [*steps(result, [None, 0, 1], colour), both]


def failed_nodes(grid: Grid, outage: Contingency) -> list[int]:
    return [*outage.nodes, *grid.generators.node[outage.generators].tolist()]


def with_added(grid: Grid, panel: Panel, added: Sequence[int]) -> Panel:
    """Mark the links that edits have added. A link that is overloaded, or that shows an effect, is drawn as such."""
    calm = [link for link in added if panel.flow is None or not overloaded(grid, panel.flow)[link]]
    return replace(panel, marks={**panel.marks, **{link: "added" for link in calm if link not in panel.marks}})


def _panel(
    grid: Grid,
    title: str,
    colours: Colouring,
    flow: Floats,
    outage: Contingency,
    state: State | None = None,
    meshed: bool = False,
) -> Panel:
    panel = Panel(title, colours, failed=outage.links, failed_nodes=failed_nodes(grid, outage))
    if np.isnan(flow).any():
        return replace(panel, colouring=colouring.plain(grid, "no answer"), note="no answer")
    island = state.island if state and state.n_islands > topology(grid).n_islands else None
    return replace(panel, flow=flow, note=peak_note(grid, flow, meshed=meshed), island=island)


def _colourings(result: Failure, flows: list[Floats], colour: str) -> list[Colouring]:
    """Colour the flows on a scale that is the same whichever step is in view."""
    grid, everything = result.grid, [result.base, result.naive, result.exact, *result.singles[:2], *flows]
    if colour == "change":
        alive = np.ones(len(grid.links))
        alive[list(details(result).links)] = 0
        scale = [(flow - result.base) * alive for flow in everything]
        changes = [colouring.growth(grid, flow, result.base) for flow in flows]
        return [colouring.by_difference(grid, COLOURS[colour], change, scale + changes) for change in changes]
    if colour == "voltage":
        return [colouring.by_voltage(grid, flow) for flow in flows]
    method = colouring.by_flow if colour == "flow" else colouring.by_level
    return [method(grid, flow, everything) for flow in flows]
