"""Report the progress of long work, and run its blocks on several threads."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

S = TypeVar("S")
T = TypeVar("T")

Progress = Callable[[float, str], object]
"""Is told the share of the work that is done, and the name of the stage. It may raise to stop the work."""

_MOST_THREADS = 4
"""Each holds blocks of its own, and beyond this memory bandwidth is the limit."""


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


class Workers:
    def __init__(self, threads: int, progress: Progress | None) -> None:
        self._threads, self._progress = threads, progress
        self._pool = ThreadPoolExecutor(threads)
        self._done, self.total = 0.0, 1.0
        """`total` is the sum of the weights that `each` will be given."""

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def each(self, function: Callable[[S], T], items: Sequence[S], text: str, weight: float) -> Iterator[T]:
        """The results in the order of `items`. Only a few are computed ahead, so an interrupt acts at once."""
        before = self._done
        for done, result in enumerate(self._results(function, items), 1):
            yield result
            if self._progress:
                self._progress(min((before + weight * done / len(items)) / max(self.total, 1), 1.0), text)
        self._done = before + weight

    def _results(self, function: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
        if self._threads == 1 or len(items) == 1:
            yield from map(function, items)
            return
        waiting: deque[Future[T]] = deque()
        for item in items:
            waiting.append(self._pool.submit(function, item))
            if len(waiting) > 2 * self._threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
