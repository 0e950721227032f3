"""Array types and helpers used throughout."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only view, so that an array shared through a cache cannot be changed by a caller."""
    array = np.asarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array


def sums(labels: Ints, values: ArrayLike, n: int = 0) -> Floats:
    """Add up the values that have each label, for at least `n` labels."""
    return np.bincount(labels, np.asarray(values), n).astype(np.float64, copy=False)


def largest_first(size: Floats, step: float | Floats, *ties: NDArray[Any]) -> Ints:
    """Give the order that sorts by size. Sizes that differ only by noise are sorted by `ties`, and then by position.

    Two sizes are equal if they round to the same multiple of `step`, or if they lie closely on either side of a point
    at which the rounding changes.
    """
    scaled = size / step
    order = np.argsort(-scaled, kind="stable")
    scaled, rank = scaled[order], np.zeros(len(size), np.intp)
    rank[order[1:]] = np.cumsum((scaled[1:].round() != scaled[:-1].round()) & ~(scaled[:-1] - scaled[1:] < 0.01))
    return np.lexsort((*ties[::-1], rank))


def ranked(size: Floats) -> Ints:
    """Give the positions of the sizes that are not 0, the largest first. Equal sizes keep the file's order."""
    present = np.flatnonzero(size)
    return present[descending(size[present])]


def largest(size: Floats) -> int:
    """Give the position of the largest size. Of sizes that differ only by noise, give the first."""
    most = np.fmax.reduce(size)
    return int((size >= most - 1e-9 * abs(most)).argmax() if np.isfinite(most) else size.argmax())


def descending(size: Floats) -> Ints:
    """Give the positions of all sizes, the largest first. Equal sizes keep the file's order."""
    return largest_first(size, 1e-9 * np.abs(size).max(initial=1e-290, where=np.isfinite(size)))
