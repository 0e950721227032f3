"""The selected node in the side panel: what stands there, its voltage, and what can fail."""

import numpy as np
from dash.development.base_component import Component

from cofail.frontend.studies import Outcome, voltage_limits
from cofail.frontend.views import units
from cofail.frontend.words import capital, member_label, node_title, voltage
from cofail_app.components.controls import attrs, go
from cofail_app.components.elements import html
from cofail_app.state.scenario import Scenario


def section(scenario: Scenario, outcome: Outcome, node: int) -> Component:
    grid, words, name = scenario.grid, scenario.grid.words, scenario.grid.node_ids[node]

    def flip(element: str, label: str) -> Component:
        verb = "Restore" if element in scenario.failed else "Fail"
        return html.Button(f"{verb} {label}", className="button small", **attrs(data_flip=element))

    here = [
        flip(unit.member.name, member_label(grid, unit.member) + (f" ({unit.size})" if unit.size else ""))
        for unit in units(grid, node)
    ]
    new_link = go(
        f"Add a {words.link} from here…", {"tool": "edit", "ends": name, "node": None}, className="button small"
    )
    facts = [f"Its {words.demand} is {words.amount(grid.point.nodes.load[node])}.", *_voltage(outcome, node)]
    buttons = html.Div([flip(f"bus:{name}", f"{words.node} {name}"), *here, new_link], className="row")
    return html.Section([html.H2(capital(node_title(grid, node))), html.P(" ".join(facts)), buttons])


def _voltage(outcome: Outcome, node: int) -> list[str]:
    vm, base_vm = outcome.exact.vm, outcome.base.vm
    if vm is None or base_vm is None:
        return []
    limits, said = voltage_limits(outcome.grid), [f"Its voltage is {voltage(vm[node])}"]
    if outcome.failed:
        said.append(f"In the base case, its voltage is {voltage(base_vm[node])}")
    if np.isfinite(limits.low[node]):
        said.append(f"The limits are {limits.low[node]:g} and {limits.high[node]:g} p.u.")
    return said
