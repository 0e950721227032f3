"""A transformer's circuit at its present tap."""

import cmath
import copy
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from cofail.errors import GridError
from cofail.io.pandapower.characteristics import value_at
from cofail.io.pandapower.document import Net
from cofail.io.power import BASE_MVA, Step, set_circuit, set_dc_reactance, star, t_as_pi
from cofail.io.records import Record
from cofail.model.builder import Link

SIDES = ("hv", "mv", "lv")


@dataclass
class Equivalent:
    """A two-winding transformer. Impedance and admittance are per unit of 1 MVA at its rated voltages."""

    series: complex
    shunt: complex
    voltages: list[float]
    """The rated voltages of its two sides, as moved by the taps."""
    shift: float
    near: complex | None = None
    """The part of the series impedance on the high-voltage side of the magnetising branch."""

    def tap(self, side: int, factor: complex) -> None:
        self.voltages[side] *= abs(factor)
        self.shift += cmath.phase(factor) * (-1 if side else 1)

    def describe(self, link: Link, start_kv: float, end_kv: float, *, as_pi: bool) -> None:
        """Give the link this circuit. `rundcpp` uses the T model even where the user's options choose π for AC."""
        first, second = self.voltages[0] / start_kv, self.voltages[1] / end_kv
        t_model, scale = t_as_pi(self.series, self.shunt, self.near), BASE_MVA * second**2
        series, start, end = (self.series, self.shunt / 2, self.shunt / 2) if as_pi else t_model
        set_circuit(link, series * scale, start / scale, end / scale, tap=first / second)
        set_dc_reactance(link, t_model[0].imag * scale * link.tap)
        link.shift = self.shift


class Transformers:
    def __init__(self, net: Net) -> None:
        steps = net.tables.get("trafo_characteristic_table", [])
        self._steps = {(row.text("id_characteristic"), row.number("step")): row for row in steps}
        self._curves = {row.id: row for row in net.tables.get("characteristic", [])}

    def two_winding(self, row: Record) -> Equivalent:
        step, parallel = self._step(row), row.positive("parallel", 1)
        series = _impedance(step or self._on_curves(row), "") / row.positive("sn_mva") / parallel
        found = Equivalent(
            series,
            _magnetising(row, row.positive("sn_mva")) * parallel,
            [row.positive("vn_hv_kv"), row.positive("vn_lv_kv")],
            _shift(row, "shift_degree"),
            complex(
                series.real * row.number("leakage_resistance_ratio_hv", 0.5),
                series.imag * row.number("leakage_reactance_ratio_hv", 0.5),
            ),
        )
        for changer in ("tap", "tap2"):
            if (side := row.text(f"{changer}_side")) in ("hv", "lv"):
                found.tap(side == "lv", _factor(row, changer, step if changer == "tap" else None))
        return found

    def three_winding(self, row: Record) -> list[Equivalent]:
        """Give the leg from the high-voltage bus to the star point, and the legs from there to the other two buses."""
        step, sizes = self._step(row), [row.positive(f"sn_{side}_mva") for side in SIDES]
        given = [_impedance(step or self._on_curves(row), f"_{side}") for side in SIDES]
        # For three windings, pandapower drops the sign of vk.
        pairs = [complex(z.real, abs(z.imag)) / min(sizes[k], sizes[(k + 1) % 3]) for k, z in enumerate(given)]
        legs = []
        for side, size, series in zip(SIDES, sizes, star(*pairs), strict=True):
            shunt = _magnetising(row, size) if side == (row.text("loss_side") or "hv") else 0j
            voltages = [row.positive("vn_hv_kv"), row.positive(f"vn_{side}_kv")]
            leg = Equivalent(series, shunt, voltages, _shift(row, f"shift_{side}_degree"))
            if row.text("tap_side") == side:
                factor = _factor(row, "tap", step)
                if not row.flag("tap_at_star_point"):
                    leg.tap(side != "hv", factor)
                elif step or row.has("tap_step_degree"):  # pandapower applies no other tap at a star point
                    leg.tap(side == "hv", 1 / factor)
            legs.append(leg)
        return legs

    def steps(self, row: Record, circuit: Callable[[Record], Link]) -> list[Step]:
        """Describe each step of a transformer's first tap changer. `circuit` makes the link for a row."""
        lowest, highest = row.number("tap_min", math.nan), row.number("tap_max", math.nan)
        steps, moved = [], copy.copy(row)
        for position in range(math.ceil(lowest), math.floor(highest) + 1) if 0 < highest - lowest < 1000 else ():
            moved.values = {**row.values, "tap_pos": position}
            with suppress(GridError):  # a table need not have every step
                steps.append(step_of(circuit(moved)))
        return steps

    def _step(self, row: Record) -> Record | None:
        if not row.flag("tap_dependency_table"):
            return None
        if (key := (row.text("id_characteristic_table"), row.number("tap_pos"))) not in self._steps:
            raise GridError(f"{row.place}: trafo_characteristic_table has no row for this tap position.")
        return self._steps[key]

    def _on_curves(self, row: Record) -> Record:
        """Give the row with the impedances that its curves have at the present tap."""
        if not row.flag("tap_dependent_impedance") or ignores_curves(row):
            return row
        moved = copy.copy(row)
        for key in row.values:
            if key.startswith("vk") and key.endswith("_characteristic") and row.has(key):
                if row.text(key) not in self._curves:
                    raise GridError(f"{row.place}: {key} names a curve that the table 'characteristic' does not hold.")
                value = value_at(self._curves[row.text(key)], row.number("tap_pos"))
                moved.values = {**moved.values, key.removesuffix("_characteristic"): value}
        return moved


def step_of(link: Link) -> Step:
    return Step(link.tap, link.shift, link.resistance, link.reactance)


def ignores_curves(row: Record) -> bool:
    """pandapower does not use a transformer's curves once its table has the column that replaced them."""
    return row.flag("tap_dependent_impedance") and "tap_dependency_table" in row.values


def _shift(row: Record, key: str) -> float:
    return math.radians(row.stated(key, 0) if row.flag("in_service", True) else row.number(key, 0))


def _impedance(row: Record, side: str) -> complex:
    size, real = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def _magnetising(row: Record, size: float) -> complex:
    loss, current = row.number("pfe_kw", 0) / 1000, row.number("i0_percent", 0) / 100 * size
    return complex(loss, -math.sqrt(max(current**2 - loss**2, 0)))


def _factor(row: Record, changer: str, step: Record | None) -> complex:
    """Compute the factor by which the tap multiplies the voltage of its side."""
    if step:
        return cmath.rect(step.number("voltage_ratio"), math.radians(step.number("angle_deg")))
    if f"{changer}_changer_type" in row.values:
        kind = row.text(f"{changer}_changer_type")
    else:
        kind = "Ideal" if row.flag(f"{changer}_phase_shifter") else "Ratio"
    moved = row.number(f"{changer}_pos", math.nan) - row.number(f"{changer}_neutral", math.nan)
    if math.isnan(moved) or kind not in ("Ideal", "Ratio", "Symmetrical"):
        return 1
    share, angle = row.number(f"{changer}_step_percent", 0) / 100, math.radians(row.number(f"{changer}_step_degree", 0))
    if kind != "Ideal":
        return 1 + cmath.rect(moved * share, angle)
    return cmath.rect(1, moved * angle if angle else 2 * math.asin(moved * share / 2))
