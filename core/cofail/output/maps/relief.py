"""The maps of an outage and its remedies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats
from cofail.model.action import Action, SplitBus
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.names import find_links, find_node
from cofail.model.words import listing, percent
from cofail.output.maps.bus_voltages import with_voltages
from cofail.output.maps.colouring import by_level
from cofail.output.maps.failure import BASE, peak_note
from cofail.output.maps.panel import Coupler, Panel
from cofail.output.sentences import plans
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Option, Relief
from cofail.powerflow.actions import apply
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import state_of
from cofail.result import details
from cofail.security.ratings import all_monitored
from cofail.topology.layout import drawn


def flow_panel(grid: Grid, title: str, flow: Floats, failed: Sequence[int] = (), opened: Sequence[int] = ()) -> Panel:
    colours = by_level(grid, flow, [base_case(grid).flow])
    return Panel(title, colours, flow, peak_note(grid, flow), failed, opened)


def before(grid: Grid, outage: Contingency, flow: Floats) -> Panel:
    return flow_panel(grid, "After the outage" if outage else BASE, flow, outage.links)


def switched(grid: Grid, outage: Contingency, option: Option) -> Panel:
    opened = find_links(grid, option.open)
    flow = state_of(grid, outage.and_links(grid, opened)).flow
    return flow_panel(grid, f"After switching: {listing(option.open)} off", flow, outage.links, opened)


def unrelieved(relief: Relief, outage: Contingency, *, in_ac: bool) -> Panel:
    """Map the outage beside a plan, in the plan's model where the outage has a solution in it."""
    now = details(relief).now
    title = "After the outage" if outage else BASE
    if in_ac and now.ac_peak is None:
        title += " (no AC solution)"
    return _of_plan(relief.grid, title, now if in_ac else replace(now, ac_peak=None), outage)


def planned(grid: Grid, outage: Contingency, plan: Plan) -> Panel:
    return _of_plan(grid, f"After the plan: {plans.remedy(grid, plan)}", plan, outage)


def _of_plan(grid: Grid, title: str, plan: Plan, outage: Contingency) -> Panel:
    """A plan answers for every rated link, so its map colours them all, monitored or not."""
    in_ac, every = plan.ac_peak is not None, all_monitored(grid)
    flow = plan.ac_flows if in_ac and plan.ac_flows is not None else plan.flows
    panel = flow_panel(every, title, flow, outage.links, find_links(grid, plan.open))
    model = "" if plan.holds_in_ac is None else " in AC" if in_ac else " in DC"
    if every.is_rated:
        panel = replace(panel, note=f"highest loading {percent(plans.shown_peak(plan))}{model}")
    if not in_ac or plan.ac_vm is None:
        return panel
    return with_voltages(grid, replace(panel, unit="MVA"), plan.ac_vm[: len(grid.nodes)], coloured=False)


def with_second_busbars(grid: Grid, plan: Plan, panels: Sequence[Panel]) -> tuple[Grid, list[Panel]]:
    """Give the grid with the plan's bus as two, and the panels for it. The coupler is closed in all but the last."""
    if not plan.splits:
        return grid, list(panels)
    parted = apply(drawn(grid), [action for action in plan.actions if isinstance(action, SplitBus)])
    firsts = [find_node(grid, node) for node in plan.splits]
    parent = np.append(np.arange(len(grid.nodes)), firsts)

    def widened(panel: Panel) -> Panel:
        is_last, voltages = panel is panels[-1], panel.voltages
        if voltages:
            vm = plan.ac_vm if is_last and plan.ac_vm is not None else voltages.magnitude[parent]
            voltages = with_voltages(parted, panel, vm, coloured=False).voltages
        couplers = [Coupler(node, len(grid.nodes) + k, is_open=is_last) for k, node in enumerate(firsts)]
        return replace(
            panel, voltages=voltages, island=None if panel.island is None else panel.island[parent], couplers=couplers
        )

    return parted, list(map(widened, panels))


def open_couplers(grid: Grid, edits: Sequence[Action]) -> list[Coupler]:
    """Find the buses that these edits have split. The second busbars are the grid's last nodes, in the same order."""
    firsts = [find_node(grid, edit.node) for edit in edits if isinstance(edit, SplitBus)]
    return [Coupler(node, len(grid.nodes) - len(firsts) + k, is_open=True) for k, node in enumerate(firsts)]
