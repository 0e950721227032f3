"""Checks on the options of the public functions."""

from numbers import Integral
from typing import Any

from cofail.errors import CofailError
from cofail.running.progress import default_threads


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise CofailError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def thread_count(threads: int | None) -> int:
    return default_threads() if threads is None else whole_number("threads", threads, 1)
