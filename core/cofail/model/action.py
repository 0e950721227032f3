"""One change to a grid. A study's edits and a plan of relief are both lists of these.

An action names its elements, so it means the same on the intact grid and on a damaged one.
`cofail.powerflow.actions` applies a list of actions, and `cofail.output.sentences.actions` puts it into words.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SwitchOff:
    link: str


@dataclass(frozen=True)
class SwitchOn:
    link: str


@dataclass(frozen=True)
class Double:
    """Add an identical circuit beside a link."""

    link: str


@dataclass(frozen=True)
class AddLink:
    start: str
    end: str
    reactance: float
    """Per unit on 100 MVA in a power grid, and elsewhere 1/strength."""
    rating: float
    """0 for none."""


@dataclass(frozen=True)
class ScaleLoad:
    """Scale every load, and rebalance the generators."""

    factor: float


@dataclass(frozen=True)
class MoveGenerator:
    generator: str
    change: float
    """In MW. The moves and the shedding of a list should balance, or the reference takes up the difference."""


@dataclass(frozen=True)
class ShedLoad:
    node: str
    power: float
    reactive_power: float = 0.0


Action = SwitchOff | SwitchOn | Double | AddLink | ScaleLoad | MoveGenerator | ShedLoad
