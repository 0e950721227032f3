"""Measure the memory of a process and all its descendants, on Linux."""

import mmap
import time
from collections.abc import Set
from contextlib import suppress

import psutil

from cofail_app.hosting.configuration import MB

_STALE_SECONDS = 3.0


def resident(pid: int) -> tuple[float, float]:
    """Give a process's megabytes in memory: all of them, and those that are not mapped from a file."""
    try:
        with open(f"/proc/{pid}/statm", "rb", buffering=0) as file:
            whole, mapped = map(int, file.read(256).split()[1:3])
    except (OSError, ValueError):  # the process has ended
        return 0, 0
    return whole * mmap.PAGESIZE / MB, (whole - mapped) * mmap.PAGESIZE / MB


class Meter:
    """Sums the proportional set size (PSS), which counts a shared page once.

    Reading the PSS takes milliseconds, so it is read every few seconds, and then moved by each change in resident size.
    """

    def __init__(self, root: int) -> None:
        self._root, self._until = root, 0.0
        self._shared: dict[int, float] = {}

    def megabytes(self, expected: Set[int] = frozenset()) -> float:
        """`expected` are processes that may have started since the last reading."""
        if time.monotonic() > self._until or not expected <= self._shared.keys():
            self._until, self._shared = time.monotonic() + _STALE_SECONDS, dict.fromkeys(expected, 0.0)
            with suppress(psutil.Error):
                root = psutil.Process(self._root)
                self._shared |= {process.pid: _shared(process.pid) for process in [root, *root.children(True)]}
        return sum(max(resident(pid)[0] - shared, 0) for pid, shared in self._shared.items())


def _shared(pid: int) -> float:
    """Give the megabytes by which a process's resident size exceeds its PSS."""
    try:
        with open(f"/proc/{pid}/smaps_rollup", "rb") as file:
            words = file.read().split()
        return (int(words[words.index(b"Rss:") + 1]) - int(words[words.index(b"Pss:") + 1])) / 1024
    except (OSError, ValueError):
        return 0
