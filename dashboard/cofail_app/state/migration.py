"""Read what earlier versions have stored, so that a site's uploads and its share links survive an upgrade.

Version 1 of the upload store holds pickles of classes that have since moved or changed. They are read here as plain
data, and no other class or function is ever looked up.
"""

import io
import pickle
from typing import Any

import numpy as np

_RECORDS = {
    ("cofail.network.grid", "Grid"),
    ("cofail.network.grid", "Nodes"),
    ("cofail.network.grid", "Links"),
    ("cofail.network.grid", "Generators"),
    ("cofail.network.words", "Words"),
    ("cofail.formats.source", "TableUse"),
    ("cofail.formats.source", "Column"),
    ("cofail.security.lists", "Entry"),
    ("cofail_app.opening.uploads", "About"),
}
_NUMPY = {
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    ("numpy._core.numeric", "_frombuffer"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
}


class _OldRecord:
    """Stands in for each old class, and receives its attributes."""


class _OldUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _RECORDS:
            return _OldRecord
        if (module, name) in _NUMPY:
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"{module}.{name} is no part of an upload")


def from_version_1(stored: bytes) -> Any:
    """Turn a pickle into plain data. As in a study of version 1, a number that is not finite becomes None."""
    return _plain(_OldUnpickler(io.BytesIO(stored)).load())


def _plain(value: Any) -> Any:
    if isinstance(value, _OldRecord):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return [item if finite else None for item, finite in zip(value.tolist(), np.isfinite(value), strict=True)]
    return value.item() if isinstance(value, np.generic) else value


_TABS = {
    "links": ("new_overload", None, "dc"),
    "new": ("new_overload", None, "dc"),
    "worsened": ("worsened_overload", None, "dc"),
    "old": ("overloads", "", "dc"),
    "singles": ("overloads", "singles", "dc"),
    "islanding": ("lost_load", None, "dc"),
    "ac": ("new_overload", "", "ac"),
    "ac_voltages": ("voltages", "", "ac"),
    "ac_unsolved": ("not_converged", "", "ac"),
    "ac_worsened": ("worsened_overload", "", "ac"),
    "ac_dc_only": ("new_overload", "", "dc"),
}
"""None stands for the order that is screened."""


def current_choice(show: str, after: str, model: str) -> tuple[str, str | None, str]:
    """An older link to Screen names one of its tabs. Give the `show`, `after` and `model` of the same findings."""
    return _TABS.get(show, (show, after, model))
