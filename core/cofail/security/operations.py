"""The steps of a plan as settings. Each is a text: a name, a comma, and a number or further names."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import astuple
from typing import Any, NamedTuple

from cofail.errors import CofailError
from cofail.model.action import (
    Action,
    MoveGenerator,
    MoveTap,
    SetHvdc,
    SetVoltage,
    ShedLoad,
    ShiftPhase,
    SplitBus,
    SwitchOff,
    SwitchOn,
    SwitchShunt,
)
from cofail.model.names import shorten


class Operation(NamedTuple):
    action: Callable[[str, Any], Action]
    form: str


OPERATIONS: Mapping[str, Operation] = {
    "split": Operation(SplitBus, "NODE,ELEMENT,…"),
    "shift": Operation(ShiftPhase, "LINK,DEGREES"),
    "hvdc": Operation(SetHvdc, "ID,MW"),
    "setpoint": Operation(SetVoltage, "NODE,PU"),
    "shunt": Operation(SwitchShunt, "ID,MVAR"),
    "tap": Operation(MoveTap, "LINK,SHARE"),
    "move": Operation(MoveGenerator, "ID,MW"),
    "shed": Operation(ShedLoad, "NODE,MW"),
}
"""By setting, in the order in which they are carried out."""


def read_operation(key: str, text: str, names: Collection[str] = ()) -> Action:
    """`names` are those that a comma does not part."""
    action, form = OPERATIONS[key]
    if key == "split":
        node, *moved = _parted(text, names) or [""]
        if moved:
            return SplitBus(node, tuple(moved))
    else:
        name, _, amount = text.rpartition(",")
        with suppress(ValueError):
            if name.strip() and math.isfinite(value := float(amount)) and (value >= 0 or key != "shed"):
                return action(name.strip(), value)
    raise CofailError(f"'{shorten(text)}' is no value for {key}. Write {form}.")


def _parted(text: str, names: Collection[str]) -> list[str]:
    pieces, parts = text.split(","), []
    while pieces:
        n = next((n for n in range(min(len(pieces), 5), 1, -1) if ",".join(pieces[:n]).strip() in names), 1)
        parts.append(",".join(pieces[:n]).strip())
        del pieces[:n]
    return [part for part in parts if part]


def as_settings(failed: Iterable[str], actions: Iterable[Action]) -> dict[str, list[str]]:
    """Write an outage and the plan that follows it as settings. Whatever is switched off joins the outage."""
    texts: dict[str, list[str]] = {"out": list(failed)}
    keys: dict[object, str] = {operation.action: key for key, operation in OPERATIONS.items()}
    for action in actions:
        if isinstance(action, SwitchOff | SwitchOn):
            key, text = "out" if isinstance(action, SwitchOff) else "close", action.link
        elif isinstance(action, SplitBus):
            key, text = "split", ",".join([action.node, *action.moved])
        else:
            key, text = keys[type(action)], "{},{:.9g}".format(*astuple(action))
        texts.setdefault(key, []).append(text)
    return {key: items for key, items in texts.items() if items}
