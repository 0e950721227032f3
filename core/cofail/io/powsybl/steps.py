"""Tap changers and switched shunts: their steps, and what they regulate."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from cofail.io.power import ROOT_3, Step, tap_changer
from cofail.io.records import Record, frame_records
from cofail.model.builder import GridBuilder, Node
from cofail.model.elements import Shunt, TapChanger

SIDES = {"": "NONE", "1": "ONE", "2": "TWO", "3": "THREE"}

_FLOWS = {"ACTIVE_POWER_CONTROL": "active", "REACTIVE_POWER": "reactive", "CURRENT_LIMITER": "current"}


class Steps:
    """`buses` gives a node for each id of the bus view."""

    def __init__(self, network: Any, rows: Callable[[str], list[Record]], buses: Mapping[str, Node]) -> None:
        self._buses, self._changers = buses, defaultdict[tuple[str, str], list[tuple[Record, list[Record]]]](list)
        for kind in ("ratio", "phase"):
            steps = defaultdict(list)
            for step in frame_records("step", getattr(network, f"get_{kind}_tap_changer_steps")().reset_index()):
                steps[step.text("id"), step.text("side")].append(step)
            for row in rows(f"{kind}_tap_changers"):
                self._changers[row.id, row.text("side")].append((row, steps[row.id, row.text("side")]))
        self._linear = {row.id: row for row in rows("linear_shunt_compensator_sections")}
        self._sections = defaultdict(list)
        for section in frame_records("section", network.get_non_linear_shunt_compensator_sections().reset_index()):
            self._sections[section.text("id")].append(section.number("b"))

    def add_tap_changers(self, builder: GridBuilder, transformer: Record, leg: str) -> None:
        """Add the tap changers of the link that was added last."""
        for row, steps in self._changers.get((transformer.id, SIDES[leg] if leg else ""), ()):
            values = {step.number("position"): _step(step) for step in steps}
            if present := values.get(row.number("tap", math.nan)):
                builder.tap_changers.append(changer := tap_changer(len(builder.links) - 1, present, values.values()))
                if row.flag("regulating") and row.flag("oltc", True):
                    self._set_control(changer, row, builder.nodes[builder.links[-1].start], SIDES[leg or "1"])

    def _set_control(self, changer: TapChanger, row: Record, start: Node, start_side: str) -> None:
        mode, value = row.text("regulation_mode"), row.number("regulation_value", row.number("target_v", math.nan))
        half = row.number("target_deadband", 0) / 2
        if math.isnan(value):
            return
        if mode == "VOLTAGE" and (held := self._buses.get(row.text("regulating_bus_id"))):
            changer.control, changer.regulated = "voltage", held.id
            changer.low, changer.high = (value - half) / held.kv, (value + half) / held.kv
        elif mode in _FLOWS and not row.has("regulated_side"):
            changer.control = "other"
        elif mode == "CURRENT_LIMITER":
            kv = self._buses.get(row.text("regulating_bus_id"), start).kv
            changer.control, changer.high = "current", value * ROOT_3 * kv / 1000
        elif mode in _FLOWS:
            value *= 1 if row.text("regulated_side") == start_side else -1
            changer.control, changer.low, changer.high = _FLOWS[mode], value - half, value + half

    def set_control(self, shunt: Shunt, row: Record, node: Node) -> None:
        held = self._buses.get(row.text("regulating_bus_id"))
        target = row.number("regulation_value", row.number("local_target_v", math.nan))
        sections, is_automatic = self._sections[row.id], row.flag("regulating") and target > 0
        if linear := self._linear.get(row.id):
            n = min(int(linear.number("max_section_count")), 1000)
            sections = [linear.number("b_per_section") * (k + 1) for k in range(n)]
        if len(sections) > 1 or (held and is_automatic):
            shunt.steps = tuple(sorted({0.0, *(b * node.kv**2 for b in sections)}))
        if not (held and is_automatic):
            return
        half = row.number("target_deadband", 0) / 2
        shunt.regulated, shunt.low, shunt.high = held.id, (target - half) / held.kv, (target + half) / held.kv


def _step(step: Record) -> Step:
    resistance, reactance = (1 + step.number(key, 0) / 100 for key in "rx")
    return Step(1 / step.positive("rho", 1), -math.radians(step.number("alpha", 0)), resistance, reactance)
