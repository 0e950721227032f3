"""The bands in which pandapower's controllers keep taps and shunts. They are read as data, and never run."""

import math
from dataclasses import dataclass, field

from cofail.errors import GridError
from cofail.io.pandapower.document import Net, attributes, class_name


@dataclass(frozen=True)
class Band:
    place: str
    """A transformer's side, or the bus that a shunt regulates."""
    low: float
    high: float


@dataclass
class Controllers:
    bands: dict[tuple[str, str], Band] = field(default_factory=dict)
    """By the table and the index of the element."""
    n_others: int = 0


def read_controllers(net: Net) -> Controllers:
    controllers = Controllers()
    for row in net.tables.get("controller", []):
        if not row.flag("in_service", True):
            continue
        try:
            controllers.bands |= _bands(class_name(row.values.get("object")), attributes(row))
        except (GridError, KeyError, TypeError, ValueError, AttributeError, RecursionError):
            controllers.n_others += 1
    return controllers


def _bands(kind: str, data: dict) -> dict[tuple[str, str], Band]:
    if kind == "DiscreteShuntController":
        table, index, place = "shunt", data["shunt_index"], str(int(data["controlled_bus"]))
    elif kind in ("DiscreteTapControl", "ContinuousTapControl"):
        table = data.get("element") or data["trafotable"]
        index, place = data.get("element_index", data.get("tid")), str(data["side"])
    else:
        raise KeyError(kind)
    if kind == "DiscreteTapControl":
        low, high = float(data["vm_lower_pu"]), float(data["vm_upper_pu"])
    else:
        low, high = (float(data["vm_set_pu"]) + sign * float(data["tol"]) for sign in (-1, 1))
    if not math.isfinite(low + high):
        raise ValueError(kind)
    indices = index if hasattr(index, "__iter__") else [index]
    return {(str(table), str(int(item))): Band(place, low, high) for item in indices}
