"""One change to a grid. A study's edits and a plan of relief are both lists of these.

An action names its elements, so it means the same on the intact grid and on a damaged one.
`cofail.powerflow.actions` applies a list of actions, and `cofail.output.sentences.actions` puts it into words.
"""

from collections.abc import Mapping, Sequence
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
    shuts_down: bool = False
    """Whether the move ends at zero, below the generator's minimum. The generator then holds no voltage."""


@dataclass(frozen=True)
class ShedLoad:
    node: str
    power: float
    reactive_power: float | None = None
    """None for a load that keeps its power factor."""


@dataclass(frozen=True)
class SplitBus:
    node: str
    moved: tuple[str, ...]
    """The links, `gen:ID` and `load:ID` that go to the second busbar."""


@dataclass(frozen=True)
class ShiftPhase:
    link: str
    degrees: float
    """The change. A rise lowers the flow from the link's start to its end."""


@dataclass(frozen=True)
class SetHvdc:
    line: str
    change: float
    """In the MW that the line sends. Its losses follow."""


@dataclass(frozen=True)
class SetVoltage:
    """Give a new set point to all generators that hold the voltage of a node."""

    node: str
    setpoint: float


@dataclass(frozen=True)
class SwitchShunt:
    shunt: str
    change: float
    """In the Mvar that the shunt injects at 1 p.u."""


@dataclass(frozen=True)
class MoveTap:
    link: str
    change: float
    """As a share of the present ratio."""


Switching = SwitchOff | SwitchOn | SplitBus
Control = ShiftPhase | SetHvdc | SetVoltage | SwitchShunt | MoveTap
Action = Switching | Control | Double | AddLink | ScaleLoad | MoveGenerator | ShedLoad

FAMILIES: Mapping[str, tuple[type, ...]] = {
    "switch": (SwitchOff, SwitchOn),
    "split": (SplitBus,),
    "shift": (ShiftPhase,),
    "hvdc": (SetHvdc,),
    "voltage": (SetVoltage, SwitchShunt, MoveTap),
    "generators": (MoveGenerator,),
    "shed": (ShedLoad,),
}
"""What a plan may do, in the order of preference. The first five cost no fuel."""


def families_of(actions: Sequence[Action]) -> tuple[str, ...]:
    return tuple(name for name, kinds in FAMILIES.items() if any(isinstance(action, kinds) for action in actions))
