"""The plots of the paper: which quantity goes on which axis, and how it is binned."""

from collections.abc import Mapping

import numpy as np

from cofail.arrays import Floats
from cofail.collectivity.histogram import Axis

DISTANCES = ("geodesic", "rerouting", "geodesic_weighted", "rerouting_weighted")

VIEWS = {
    "xi": ("lambda", "xi"),
    "remainder": ("xi", "ratio"),
    "second_order": ("second_order", "xi"),
    "mutual": ("lodf_ko", "lodf_ok"),
    **{name: (name, "xi") for name in DISTANCES},
}
"""The quantities on x and y."""

_DECADES = Axis(-16, 1 / 24, 24 * 22)
_RATIO = Axis(-3, 1 / 64, 64 * 9)


def axis(quantity: str, values: Floats | None = None) -> Axis:
    """A distance is binned once all its `values` are known: evenly, and by whole links where it counts them."""
    if values is None:
        return _RATIO if quantity == "ratio" else _DECADES
    if not quantity.endswith("_weighted"):
        return Axis(0.5, 1, int(values.max()) + 1, log=False)
    positive = values[values > 0]
    if len(positive) and positive.max() > 20 * np.median(positive):  # a few weak links would squeeze out the rest
        return Axis(float(np.floor(np.log10(positive.min()))), 1 / 32, 32 * 12)
    return Axis(0, float(values.max() or 1) / 239.5, 240, log=False)


def logarithms(values: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of every quantity that is not a distance, for pairs with Λ > 0."""
    with np.errstate(divide="ignore"):
        logs = {name: np.log10(np.abs(values[name])) for name in ("lodf_ok", "lodf_ko", "second_order", "xi")}
    # Where the two failed links alone carry the collective term, the sum over the others is 0.
    np.maximum(logs["xi"], _DECADES.origin, out=logs["xi"])
    logs["lambda"] = (logs["lodf_ok"] + logs["lodf_ko"]) / 2
    logs["ratio"] = logs["xi"] - logs["lambda"]
    return logs


def position(on: Axis, values: Floats) -> Floats:
    return np.log10(np.maximum(values, 10**on.origin)) if on.log else values
