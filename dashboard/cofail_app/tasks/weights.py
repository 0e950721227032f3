"""How much memory a grid holds, with everything that has been computed for it."""

import sys
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from cofail.frontend.grids import Grid

_PLAIN = (str, int, float, tuple, list)
_SAMPLE = 16
"""Of a long sequence of plain values, only about this many are measured."""


def weights(grid: Grid) -> dict[int, int]:
    """Give the bytes of the network, of the snapshots and of the rest, each under its `id`.

    Grids may share the first two, so the union of several grids' weights counts each part once.
    """
    seen: dict[int, object] = {}  # it holds each object, so that no id is used twice
    return {id(part): _bytes_of(part, seen) for part in (grid.network, grid.snapshots, grid) if part is not None}


def n_computed(grid: Grid) -> int:
    """Count the results that a grid keeps. While the count stays the same, so does its weight, roughly."""
    kept = [*vars(grid).values(), *vars(grid.network).values()]
    return len(kept) + sum(len(value) for value in kept if type(value) is dict)


def _bytes_of(start: object, seen: dict[int, object]) -> int:
    total, left = 0, [start]
    while left:
        if id(item := left.pop()) in seen or isinstance(item, type | FunctionType | ModuleType):
            continue
        seen[id(item)] = item
        total += sys.getsizeof(item)  # with an array's data, if the array owns it
        parts = _parts(item)
        if len(parts) > 4 * _SAMPLE and isinstance(parts[0], _PLAIN):
            sample = parts[:: len(parts) // _SAMPLE]
            total += len(parts) * sum(_bytes_of(part, seen) for part in sample) // len(sample)
        else:
            left += parts
    return total


def _parts(item: Any) -> list[Any]:
    """Copy the parts at one stroke, since another thread may be adding to them."""
    if isinstance(item, np.ndarray):
        return [item.base]
    if isinstance(item, memoryview):
        return [item.obj]
    if isinstance(item, dict):
        return [tuple(item), tuple(item.values())]
    if isinstance(item, tuple | list | set | frozenset):
        return list(item)
    return [vars(item)] if hasattr(item, "__dict__") else []
