"""The reactive power that a line-commutated converter draws."""

import math

from cofail.io.power import reactive_share
from cofail.io.psse.case import Line

_BRIDGE = 3 * math.sqrt(2) / math.pi
"""The DC voltage of an ideal six-pulse bridge, for each kV on its AC side."""

_LATEST_COMMUTATION = math.radians(60)


def cautious_share(converter: Line) -> float:
    """Give the Mvar per MW at the widest angle and the longest overlap. PowSyBl assumes this power factor too."""
    widest = math.radians(converter.number(2, "ANMX", 0))
    return abs(reactive_share((math.cos(widest) + math.cos(_LATEST_COMMUTATION)) / 2))


def solved_share(converter: Line, voltage: float, kv: float, current: float, *, is_rectifier: bool) -> float | None:
    """Give the Mvar per MW by the converter equations, at this AC voltage in p.u., DC voltage in kV and current in kA.

    The angle is the firing angle of a rectifier or the extinction angle of an inverter. The converter's tap keeps it
    within its range. None means that the record's values give no operating point.
    """
    bridges, resistance, reactance = (converter.number(k, "a converter's value", 0) for k in (1, 4, 5))
    ratio, tap = converter.number(7, "TR", 1), converter.number(8, "TAP", 1)
    secondary = converter.number(6, "EBAS", 0) * voltage * ratio / (tap or 1)
    if not (bridges > 0 and secondary > 0 and kv > 0):
        return None
    ideal = kv / bridges + (3 * reactance / math.pi + (2 if is_rectifier else -2) * resistance) * current
    narrowest, widest = sorted(math.radians(converter.number(k, "a converter's angle", 0)) for k in (3, 2))
    angle = max(math.acos(max(min(ideal / (_BRIDGE * secondary), 1), 0)), narrowest)
    if converter.number(10, "TMN", 0.51) < tap < converter.number(9, "TMX", 1.5):
        angle = min(angle, widest)
    if not (ideal > 0 and angle < math.pi / 2):
        return None
    cosine = math.cos(angle) * (1 - math.sqrt(2) * _BRIDGE * current * reactance / ideal)
    if not 0 < cosine <= 1:
        return None
    if (end := math.acos(cosine)) - angle < 1e-6:
        return math.tan(angle)
    return (2 * (end - angle) + math.sin(2 * angle) - math.sin(2 * end)) / (math.cos(2 * angle) - math.cos(2 * end))
