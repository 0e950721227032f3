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
