"""MATLAB's binary files of versions 5 to 7.2.

SciPy's `loadmat` trusts the sizes and types that a file declares, and one damaged byte can crash the
process. A case needs only numbers, text, cells and structures, which are read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cofail.errors import GridError
from cofail.io.matpower.tables import NEEDED, grid_from_tables
from cofail.io.source import SizeLimits
from cofail.model.grid import Grid
from cofail.model.words import listing

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_CELL, _STRUCTURE, _TEXT, _NUMERIC, _OPAQUE, _COMPLEX = 1, 2, 4, range(6, 16), 17, 0x800

_Element = tuple[int, memoryview]


def read_mat(data: bytes, name: str, limits: SizeLimits) -> Grid:
    if data.startswith(b"MATLAB 7.3") or data[126:128] not in (b"IM", b"MI"):
        raise GridError(
            f"{name} is not a MATLAB file of version 5 to 7.2. Save it with: save('case.mat', 'mpc', '-v7')"
        )
    try:
        variables = _Reader(name, limits, "<" if data[126:128] == b"IM" else ">").variables(memoryview(data)[128:])
    except (ValueError, KeyError, StopIteration, OverflowError, struct.error, zlib.error):
        raise GridError(f"{name} is a damaged MATLAB file, and may be cut short.") from None
    cases = {key: value for key, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise GridError(f"{name} holds several cases ({listing(list(cases))}). Save one, or name one 'mpc'.")
    fields = cases.get("mpc", next(iter(cases.values()))) if cases else variables
    for key in fields.keys() & NEEDED:
        limits.count(len(fields[key]) if isinstance(fields[key], np.ndarray) else 0, f"{name}: mpc.{key}")
    return grid_from_tables(fields, name)


class _Reader:
    """Real numbers become an array, a cell a list, and one structure a dict. Anything else becomes None."""

    def __init__(self, name: str, limits: SizeLimits, order: str) -> None:
        self._name, self._limits, self._order, self._unpacked, self._n_arrays = name, limits, order, 0, 0

    def variables(self, data: memoryview) -> dict[str, Any]:
        found = {}
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                inflated = inflater.decompress(body, self._limits.unpacked_bytes - self._unpacked + 1)
                self._unpacked += len(inflated)
                self._limits.unpacked(self._unpacked, self._name)
                if not inflater.eof:
                    raise ValueError
                kind, body = next(self._elements(memoryview(inflated)))
            name, value = self._array((kind, body), 1)
            found[name] = value
        found.pop("", None)  # MATLAB's own notes on objects
        return found

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # a small element keeps its data inside its tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                size = 0
            elif at + 8 + size > len(data):
                raise ValueError
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: _Element) -> np.ndarray:
        return np.frombuffer(element[1], self._order + _TYPES[element[0]])

    def _array(self, element: _Element, depth: int) -> tuple[str, Any]:
        if depth > self._limits.nesting:
            raise GridError(f"{self._name} is nested deeper than the limit of {self._limits.nesting}.")
        self._n_arrays += 1
        self._limits.count(self._n_arrays, self._name, "arrays")
        if element[0] != _MATRIX:
            raise ValueError
        if not len(element[1]):
            return "", np.zeros((0, 0))
        parts = self._elements(element[1])
        (flags,) = struct.unpack_from(f"{self._order}I", next(parts)[1])
        if (sort := flags & 0xFF) not in (_CELL, _STRUCTURE, _TEXT, *_NUMERIC):
            if sort != _OPAQUE:
                next(parts)  # every other sort has a shape before its name
            return _name(next(parts)[1]), None
        shape, name = [int(n) for n in self._numbers(next(parts))[:32]], _name(next(parts)[1])
        if sort == _CELL:
            return name, [self._array(part, depth + 1)[1] for part in parts]
        if sort == _STRUCTURE:
            (width,), names = map(int, self._numbers(next(parts))), next(parts)[1]
            if math.prod(shape) != 1:
                return name, None
            keys = (_name(names[at : at + width]) for at in range(0, len(names), width))
            return name, {key: self._array(part, depth + 1)[1] for key, part in zip(keys, parts, strict=True)}
        if sort == _TEXT:
            kind, body = next(parts)
            text = (
                bytes(body).decode(errors="replace") if kind == _UTF8 else "".join(map(chr, self._codes((kind, body))))
            )
            n_rows = shape[0] if len(shape) == 2 and 1 < shape[0] <= len(text) else 1
            return name, text if n_rows == 1 else [text[row::n_rows] for row in range(n_rows)]
        with np.errstate(all="ignore"):
            return name, None if flags & _COMPLEX else self._numbers(next(parts)).astype(float).reshape(
                shape, order="F"
            )

    def _codes(self, element: _Element) -> list[int]:
        return [code if 0 <= code < 0xD800 else 0xFFFD for code in map(int, self._numbers(element).tolist())]


def _name(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")
