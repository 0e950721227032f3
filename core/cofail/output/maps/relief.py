"""The maps of an outage and its remedies."""

from collections.abc import Sequence

from cofail.arrays import Floats
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import listing
from cofail.output.maps.colouring import by_level
from cofail.output.maps.failure import BASE, peak_note
from cofail.output.maps.panel import Panel
from cofail.output.sentences import plans
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Option
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import state_of


def flow_panel(grid: Grid, title: str, flow: Floats, failed: Sequence[int] = (), opened: Sequence[int] = ()) -> Panel:
    colours = by_level(grid, flow, [base_case(grid).flow])
    return Panel(title, colours, flow, peak_note(grid, flow), failed, opened)


def before(grid: Grid, outage: Contingency, flow: Floats) -> Panel:
    return flow_panel(grid, "After the outage" if outage else BASE, flow, outage.links)


def switched(grid: Grid, outage: Contingency, option: Option) -> Panel:
    opened = find_links(grid, option.open)
    flow = state_of(grid, outage.and_links(grid, opened)).flow
    return flow_panel(grid, f"After switching: {listing(option.open)} off", flow, outage.links, opened)


def planned(grid: Grid, outage: Contingency, plan: Plan) -> Panel:
    title = f"After the plan: {plans.remedy(grid, plan)}"
    return flow_panel(grid, title, plan.flows, outage.links, find_links(grid, plan.open))
