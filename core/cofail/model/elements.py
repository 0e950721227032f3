"""Single pieces of equipment, as a reader hands them to the builder. `equipment.py` explains the fields."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Load:
    node: str
    active: float
    reactive: float = 0.0
    name: str = ""
    """Its id. By default that of its node."""
    in_service: bool = True
    active_current: float = 0.0
    reactive_current: float = 0.0
    active_impedance: float = 0.0
    reactive_impedance: float = 0.0


@dataclass(slots=True)
class Shunt:
    node: str
    conductance: float
    susceptance: float
    name: str = ""
    in_service: bool = True
    regulated: str = ""
    """Empty for its own node."""
    reactive_key: float = math.nan
    steps: tuple[float, ...] = ()
    low: float = math.nan
    high: float = math.nan


@dataclass(slots=True)
class Compensator:
    node: str
    kind: str
    setpoint: float
    min_reactive: float = -math.inf
    max_reactive: float = math.inf
    name: str = ""
    in_service: bool = True
    regulated: str = ""
    reactive_key: float = math.nan
    reactive_output: float = 0.0
    hvdc: str = ""


@dataclass(slots=True)
class HvdcLine:
    start: str
    end: str
    sent: float
    received: float
    name: str = ""
    """Its id. By default `FROM-TO`."""
    in_service: bool = True
    start_reactive: float = 0.0
    end_reactive: float = 0.0
    link: int = -1
    most_forward: float = math.inf
    most_backward: float = math.inf
    loss_share: float = 0.0
    loss_growth: float = 0.0


@dataclass(slots=True)
class TapChanger:
    link: int
    """The link's position among those that the builder holds."""
    ratios: tuple[float, ...]
    shifts: tuple[float, ...]
    resistances: tuple[float, ...]
    reactances: tuple[float, ...]
    control: str = ""
    regulated: str = ""
    low: float = -math.inf
    high: float = math.inf
