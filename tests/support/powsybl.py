"""PowSyBl's AC load flow, under the model that cofail promises."""

import pypowsybl as pp


def run_ac(network, slack=None):
    """Solve with one slack bus, no reactive limits and no remote regulation."""
    options = {"voltageRemoteControl": "false", "newtonRaphsonConvEpsPerEq": "1e-9", "maxPlausibleTargetVoltage": "2"}
    options |= {"slackBusSelectionMode": "NAME", "slackBusesIds": slack} if slack else {}
    settings = pp.loadflow.Parameters(
        distributed_slack=False,
        use_reactive_limits=False,
        hvdc_ac_emulation=False,
        component_mode=pp.loadflow.ComponentMode.ALL_CONNECTED,
        provider_parameters=options,
    )
    assert pp.loadflow.run_ac(network, settings)[0].status.name == "CONVERGED"
