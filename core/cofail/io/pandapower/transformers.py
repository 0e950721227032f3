"""A transformer's strength and phase shift at its present tap."""

import cmath
import math
from dataclasses import dataclass

from cofail.errors import GridError
from cofail.io.power import star, t_model
from cofail.io.records import Record
from cofail.model.builder import strength_of

SIDES = ("hv", "mv", "lv")

Steps = dict[tuple[str, float], Record]
"""The rows of `trafo_characteristic_table`, by characteristic and tap position."""


@dataclass
class Equivalent:
    """A two-winding transformer. Impedance and admittance are per unit of 1 MVA at its rated voltages."""

    series: complex
    shunt: complex
    voltages: list[float]
    """Rated, on its two sides, as moved by the taps."""
    shift: float
    near: complex | None = None

    def tap(self, side: int, factor: complex) -> None:
        self.voltages[side] *= abs(factor)
        self.shift += cmath.phase(factor) * (-1 if side else 1)

    def strength(self, first_kv: float, second_kv: float) -> float:
        reactance = t_model(self.series, self.shunt, self.near).imag
        return strength_of(reactance * self.voltages[0] * self.voltages[1], first_kv * second_kv)


def two_winding(row: Record, steps: Steps) -> Equivalent:
    step, parallel = _step(row, steps), row.positive("parallel", 1)
    series = _impedance(step or row, "") / row.positive("sn_mva") / parallel
    found = Equivalent(
        series,
        _magnetising(row, row.positive("sn_mva")) * parallel,
        [row.positive("vn_hv_kv"), row.positive("vn_lv_kv")],
        math.radians(row.number("shift_degree", 0)),
        complex(
            series.real * row.number("leakage_resistance_ratio_hv", 0.5),
            series.imag * row.number("leakage_reactance_ratio_hv", 0.5),
        ),
    )
    for changer in ("tap", "tap2"):
        if (side := row.text(f"{changer}_side")) in ("hv", "lv"):
            found.tap(side == "lv", _factor(row, changer, step if changer == "tap" else None))
    return found


def three_winding(row: Record, steps: Steps) -> list[Equivalent]:
    """From the high-voltage bus to the star point, and from there to the other two."""
    step, sizes = _step(row, steps), [row.positive(f"sn_{side}_mva") for side in SIDES]
    pairs = [_impedance(step or row, f"_{side}") / min(sizes[k], sizes[(k + 1) % 3]) for k, side in enumerate(SIDES)]
    legs = []
    for side, size, series in zip(SIDES, sizes, star(*pairs), strict=True):
        shunt = _magnetising(row, size) if side == (row.text("loss_side") or "hv") else 0j
        voltages = [row.positive("vn_hv_kv"), row.positive(f"vn_{side}_kv")]
        leg = Equivalent(series, shunt, voltages, math.radians(row.number(f"shift_{side}_degree", 0)))
        if row.text("tap_side") == side:
            factor = _factor(row, "tap", step)
            if not row.flag("tap_at_star_point"):
                leg.tap(side != "hv", factor)
            elif step or row.has("tap_step_degree"):  # pandapower applies no other tap at a star point
                leg.tap(side == "hv", 1 / factor)
        legs.append(leg)
    return legs


def _step(row: Record, steps: Steps) -> Record | None:
    if row.flag("tap_dependent_impedance"):
        raise GridError(f"{row.place}: its impedance follows a spline. Save the network again with pandapower 3.")
    if not row.flag("tap_dependency_table"):
        return None
    if (key := (row.text("id_characteristic_table"), row.number("tap_pos"))) not in steps:
        raise GridError(f"{row.place}: trafo_characteristic_table has no row for its tap position.")
    return steps[key]


def _impedance(row: Record, side: str) -> complex:
    size, real = row.number(f"vk{side}_percent") / 100, row.number(f"vkr{side}_percent") / 100
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def _magnetising(row: Record, size: float) -> complex:
    loss, current = row.number("pfe_kw", 0) / 1000, row.number("i0_percent", 0) / 100 * size
    return complex(loss, -math.sqrt(max(current**2 - loss**2, 0)))


def _factor(row: Record, changer: str, step: Record | None) -> complex:
    """What the tap multiplies its side's voltage by."""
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
