"""PowSyBl's AC load flow, under the model that cofail promises."""

import pypowsybl as pp


def as_solved(network):
    """Start from the saved taps and outputs, as cofail does with a file that holds a solution."""
    network.apply_solved_tap_position_and_section_count_values()
    units = network.get_generators(attributes=["p", "q"])
    loads = network.get_loads().dropna(subset="p")
    if len(loads) and ((loads["p"] - loads["p0"]).abs() < 0.01).all() and units["q"].notna().any():
        saved = units["p"].dropna()
        network.update_generators(id=saved.index, target_p=-saved.to_numpy())
    return network


def run_ac(network, slack=None):
    """Solve with one slack bus and no reactive limits."""
    options = {"newtonRaphsonConvEpsPerEq": "1e-9", "maxPlausibleTargetVoltage": "2"}
    options |= {"slackBusSelectionMode": "NAME", "slackBusesIds": slack} if slack else {}
    settings = pp.loadflow.Parameters(
        distributed_slack=False,
        use_reactive_limits=False,
        hvdc_ac_emulation=False,
        component_mode=pp.loadflow.ComponentMode.ALL_CONNECTED,
        provider_parameters=options,
    )
    assert pp.loadflow.run_ac(as_solved(network), settings)[0].status.name == "CONVERGED"
