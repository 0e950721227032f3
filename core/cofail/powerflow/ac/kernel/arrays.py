"""Hand arrays to the kernel, in the structures that `arrays.h` and `cascade.h` declare."""

import ctypes
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from cofail.powerflow.ac.kernel.compiler import SOURCES

_DTYPES = {
    **{f"int{bits}_t": np.dtype(f"int{bits}") for bits in (8, 32, 64)},
    **{"bool": np.dtype(bool), "float": np.dtype("f4"), "double": np.dtype("f8"), "Complex": np.dtype("c16")},
}


@cache
def _declared() -> dict[str, dict[str, tuple[str, bool]]]:
    """Give the fields of each structure: the type, and whether the field is a pointer."""
    text = "".join((SOURCES / name).read_text("utf-8") for name in ("arrays.h", "cascade.h"))
    structures = re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.DOTALL)
    field = re.compile(r"^ +(?:const )?(\w+) (\*?)(?:const \*)?(\w+);", re.MULTILINE)
    return {name: {key: (kind, bool(star)) for kind, star, key in field.findall(body)} for body, name in structures}


class Packed:
    """One structure, whose fields all take eight bytes. It keeps alive whatever it points to."""

    def __init__(self, name: str, **values: Any) -> None:
        """A pointer takes an array, a `Packed`, a list of `Packed`, or None. An array of its type is not copied."""
        self._kept: list[object] = []
        fields = _declared()[name]
        assert values.keys() == fields.keys()
        self.words = np.array([self._word(values[key], *declared) for key, declared in fields.items()], np.int64)
        self.address: int = self.words.ctypes.data
        self._keys = list(fields)

    def _word(self, value: Any, kind: str, is_pointer: bool) -> int:
        if not is_pointer:
            return int(np.float64(value).view(np.int64) if kind == "double" else value)
        self._kept.append(value)
        if value is None or isinstance(value, Packed):
            return value.address if value else 0
        is_list = kind not in _DTYPES
        array = _addresses(value) if is_list else np.ascontiguousarray(value, _DTYPES[kind])
        self._kept.append(array)
        return int(array.__array_interface__["data"][0])

    def __getitem__(self, key: str) -> int:
        return int(self.words[self._keys.index(key)])

    @property
    def _as_parameter_(self) -> ctypes.c_void_p:
        return ctypes.c_void_p(self.address)


def _addresses(structures: Sequence[Packed]) -> np.ndarray:
    return np.array([structure.address for structure in structures], np.int64)
