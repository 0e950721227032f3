"""Checks on the options of the public functions."""

from numbers import Integral
from typing import Any

from cofail.errors import CofailError


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CofailError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)
