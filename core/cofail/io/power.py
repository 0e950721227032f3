"""What the readers of power grids share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cofail.model.builder import GridBuilder, Link, Node, strength_of
from cofail.model.connectivity import components
from cofail.model.elements import TapChanger
from cofail.model.grid import Grid
from cofail.model.network import SIDES
from cofail.model.words import count

ROOT_3 = math.sqrt(3)
BASE_MVA = 100.0
"""The base for sources that give impedances in ohms."""

_CONTROLS = {
    "remote": ("remote regulation by batteries", "unit", "Each of these units holds the voltage of its own bus."),
    "standby": ("the standby mode of SVCs", "device", "Each device regulates at all times, with no fixed part."),
    "boundaries": ("the reactive limits beyond the boundary", "boundary line", "The voltage there is always held."),
    "wards": ("extended wards with no impedance, or beside another", "ward", "Their voltage sources give no power."),
    "machines": ("the reactive power of induction machines", "machine", "Each machine draws only its active power."),
    "slack": ("the weights of the distributed slack", "generator", "The setting for the slack decides instead."),
    "areas": ("area interchange control", "area", "The setting for the slack decides who covers the losses."),
    "zones": ("secondary voltage control", "control zone", "Each generator holds its own set point."),
    "controllers": ("the other controllers in the file", "controller", "Each set point stays as it was saved."),
    "heating": ("the heating of lines by their current", "line", "Each line keeps the temperature that was saved."),
    "asymmetry": ("the asymmetry of impedances", "impedance", "The values from start to end count both ways."),
}


class Step(NamedTuple):
    """A transformer at one step of a tap changer. Any factor that all steps have in common may be left out."""

    tap: float
    shift: float = 0.0
    resistance: float = 1.0
    reactance: float = 1.0


def tap_changer(link: int, present: Step, steps: Iterable[Step]) -> TapChanger:
    taps, shifts, resistances, reactances = zip(*steps, strict=True)

    def factors(values: Iterable[float], now: float) -> tuple[float, ...]:
        return tuple(value / now if now else 1.0 for value in values)

    return TapChanger(
        link,
        factors(taps, present.tap),
        tuple(shift - present.shift for shift in shifts),
        factors(resistances, present.resistance),
        factors(reactances, present.reactance),
    )


def set_limits(link: Link, sets: Mapping[str, Mapping[str, float]]) -> None:
    """Rate a link by its limits in each set, under keys such as `start:current`. They are in MVA at 1 p.u., or 0."""
    sets = {
        name: {key: limit for key, limit in limits.items() if limit and limit != math.inf}
        for name, limits in sets.items()
    }
    link.ratings = {name: min(limits.values(), default=0) for name, limits in sets.items()}
    link.current_rated = all(key.endswith("current") for limits in sets.values() for key in limits)
    plain = [f"{side}:{'current' if link.current_rated else 'apparent'}" for side in SIDES]
    weights: dict[str, float] = {}
    for name, limits in sets.items():
        if not all(math.isclose(limits.get(key, 0), link.ratings[name]) for key in plain) or len(limits) > len(plain):
            weights |= {f"{name}:{key}": link.ratings[name] / limit for key, limit in limits.items()}
    link.limit_weights = weights


def rating_sets(values: Iterable[float]) -> dict[str, float]:
    """Name the ratings A, B, C and so on. A set beyond C exists only where some link has a value in it."""
    named = zip("ABCDEFGHIJKL", values, strict=False)
    return {name: value for name, value in named if value or name <= "C"}


def star(first_second: complex, second_third: complex, third_first: complex) -> list[complex]:
    """Compute the three legs of a three-winding transformer from the impedances between its windings."""
    half = (first_second + second_third + third_first) / 2
    legs = [half - second_third, half - third_first, half - first_second]
    # A leg that cancels exactly leaves rounding noise, which would be a huge strength of either sign.
    return [leg if abs(leg.imag) > 1e-12 * abs(half.imag) else complex(leg.real) for leg in legs]


def t_as_pi(series: complex, shunt: complex, near: complex | None = None) -> tuple[complex, complex, complex]:
    """Convert a T circuit to a π circuit: its series impedance, and its shunt admittances at the start and the end.

    `near` is the part of the series impedance between the start and the shunt. By default it is half.
    """
    near = series / 2 if near is None else near
    if not (series and shunt):
        return series, shunt / 2, shunt / 2
    whole = series + near * (series - near) * shunt
    return whole, shunt * (series - near) / whole, shunt * near / whole


def set_circuit(link: Link, series: complex, start: complex = 0j, end: complex = 0j, *, tap: float = 1.0) -> None:
    """Give a link a π circuit, in per unit, with these shunt admittances. The tap stands before the whole circuit."""
    link.resistance, link.reactance, link.tap = series.real, series.imag, tap
    if start.imag == end.imag:
        link.charging, start, end = 2 * start.imag, start.real, end.real
    link.start_conductance, link.start_susceptance = start.real / (tap * tap), start.imag / (tap * tap)
    link.end_conductance, link.end_susceptance = end.real, end.imag


def set_dc_reactance(link: Link, reactance: float) -> None:
    """Follow a source whose DC model uses this reactance, which includes the tap, in place of its AC model's."""
    if not math.isclose(reactance, link.reactance * link.tap, rel_tol=1e-13):
        link.strength = strength_of(reactance, link.base_mva)


def set_ends(link: Link, at_start: bool, at_end: bool) -> None:
    """Say at which of its ends a link is connected."""
    link.in_service = at_start and at_end
    link.energised_from = "" if at_start == at_end else "start" if at_start else "end"


def voltage_range(lowest: float, highest: float) -> tuple[float, float]:
    """Sources write 0 or infinity for a limit that nobody gave. It becomes NaN."""
    low, high = (value if 0 < value < math.inf and not lowest > highest else math.nan for value in (lowest, highest))
    return low, high


def set_voltage_limits(node: Node, lowest: float, highest: float) -> None:
    if not lowest > highest:
        node.min_voltage, node.max_voltage = voltage_range(lowest, highest)


def reactive_share(power_factor: float) -> float:
    """Give the Mvar per MW at this power factor, with the sign of the power factor."""
    size = abs(power_factor)
    return math.copysign(math.tan(math.acos(size)), power_factor) if 0 < size <= 1 else 0.0


def islands(builder: GridBuilder) -> dict[str, int]:
    """Number the island of each node, over the links that are in service so far."""
    index = {name: k for k, name in enumerate(builder.nodes)}
    ends = [(index[link.start], index[link.end]) for link in builder.links if link.in_service]
    labels = components(len(index), *np.array(ends, dtype=np.intp).reshape(-1, 2).T)[1]
    return dict(zip(index, labels.tolist(), strict=True))


def with_stored_angles(grid: Grid, angles: Mapping[str, float]) -> Grid:
    """Keep the angles of the source's own solution, by node. Each island's reference keeps the angle that it has."""
    live, point = grid.network.in_service, grid.operating_point
    stored = np.array([angles.get(name, math.nan) for name in grid.node_ids])
    offset, reference = np.zeros(live.island.max() + 1), grid.nodes.reference
    offset[live.island[reference]] = (grid.point.nodes.angle - stored)[reference]
    turned = stored + offset[live.island]
    if not (known := np.isfinite(turned) & ~reference).any():
        return grid
    nodes = point.nodes.setting(live.node_rows[known], angle=turned[known])
    return replace(grid, operating_point=replace(point, nodes=nodes))


def note_controls(builder: GridBuilder, **counts: int) -> None:
    """Name the controls that the source uses and the AC model lacks. The keywords are the keys of `_CONTROLS`."""
    for key, n in counts.items():
        if n:
            control, noun, instead = _CONTROLS[key]
            builder.ac_notes.append(f"The AC model leaves out {control} ({count(n, noun)}). {instead}")


def note_hvdc(builder: GridBuilder) -> None:
    if n := sum(line.in_service and line.link < 0 for line in builder.hvdc):
        builder.warn(
            f"The grid has {count(n, 'HVDC line')}. An HVDC line is modelled as a fixed injection at each end, "
            "and fails only where it is named, as hvdc:ID."
        )


def guess_geographic(builder: GridBuilder) -> bool:
    """Guess whether x and y are longitude and latitude. The answer affects only the map."""
    placed = [node for node in builder.nodes.values() if math.isfinite(node.x) and math.isfinite(node.y)]
    xy = np.array([(node.x, node.y) for node in placed]).reshape(-1, 2)
    if not len(xy) or np.abs(xy).max() > 180 or not (xy * 2 % 1).any():
        return False
    size = np.abs(xy)
    if size[:, 1].min() > 60 and size[:, 1].max() > 90 and size[:, 0].min() > 5 and size[:, 0].max() < 85:
        for node in placed:
            node.x, node.y = node.y, node.x
        builder.warn("The coordinates seem to give the latitude before the longitude, so the map swaps them.")
        return True
    return bool(size[:, 1].min() > 5 and size[:, 1].max() < 85)
