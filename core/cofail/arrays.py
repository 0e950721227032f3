"""Array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only view, so that an array shared through a cache cannot be changed by a caller."""
    array = np.asarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array
