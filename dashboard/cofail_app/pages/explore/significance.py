"""How large an effect must be for Explore to mark it."""

from cofail_app.state.scenario import Scenario

SIGNIFICANCE = {"0": "of any size", **{text: f"above {text}%" for text in ("0.1", "1", "5", "20")}}
DEFAULT_SIGNIFICANCE = "0.1"


def least_of(scenario: Scenario) -> float:
    return scenario.query.number("least", float(DEFAULT_SIGNIFICANCE), 0, 100) / 100
