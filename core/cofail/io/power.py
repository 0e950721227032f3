"""What the readers of power grids share."""

import math
from collections.abc import Iterable

import numpy as np

from cofail.model.builder import GridBuilder
from cofail.model.words import count

ROOT_3 = math.sqrt(3)


def rating_sets(values: Iterable[float]) -> dict[str, float]:
    """Named A, B, C and so on. A set beyond C exists only where some link has a value in it."""
    named = zip("ABCDEFGHIJKL", values, strict=False)
    return {name: value for name, value in named if value or name <= "C"}


def star(first_second: complex, second_third: complex, third_first: complex) -> list[complex]:
    """The three legs of a three-winding transformer, from the impedances between its windings."""
    half = (first_second + second_third + third_first) / 2
    legs = [half - second_third, half - third_first, half - first_second]
    # A leg that cancels exactly leaves rounding noise, which would be a huge strength of either sign.
    return [leg if abs(leg.imag) > 1e-12 * abs(half.imag) else complex(leg.real) for leg in legs]


def t_model(series: complex, shunt: complex, near: complex | None = None) -> complex:
    """The series impedance of the π circuit equal to a T, which has `near` on one side of its shunt."""
    near = series / 2 if near is None else near
    return series + near * (series - near) * shunt


def note_hvdc(builder: GridBuilder, n: int) -> None:
    if n:
        builder.warn(f"{count(n, 'HVDC line')}: taken as a fixed injection at each end, which cannot be failed.")
        builder.ac_notes.append("The reactive power of HVDC converters is not modelled.")


def guess_geographic(builder: GridBuilder) -> bool:
    """Whether x and y are longitude and latitude, for a source that does not say. This decides only the drawing."""
    placed = [node for node in builder.nodes.values() if math.isfinite(node.x) and math.isfinite(node.y)]
    xy = np.array([(node.x, node.y) for node in placed]).reshape(-1, 2)
    if not len(xy) or np.abs(xy).max() > 180 or not (xy * 2 % 1).any():
        return False
    size = np.abs(xy)
    if size[:, 1].min() > 60 and size[:, 1].max() > 90 and size[:, 0].min() > 5 and size[:, 0].max() < 85:
        for node in placed:
            node.x, node.y = node.y, node.x
        builder.warn("The coordinates look like latitude and longitude in that order, and are drawn as such.")
        return True
    return bool(size[:, 1].min() > 5 and size[:, 1].max() < 85)
