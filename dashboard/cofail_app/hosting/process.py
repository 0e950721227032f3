"""The parent's side of `child.py`."""

import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

from cofail_app.hosting import memory
from cofail_app.hosting.child import receive, send
from cofail_app.hosting.configuration import MB, settings

_TIGHT_MB = 200


class Child:
    """A process that does one pickled task. Leaving the `with` kills it. Starting it may raise OSError."""

    def __init__(self, task: bytes, claim: memory.Claim, *, may_reserve: int) -> None:
        """`message` checks what the process uses. Linux lets it reserve `may_reserve` times its claim, or any at 0."""
        self._megabytes = claim.megabytes
        # The parent holds a message whole, and no claim covers that.
        caps = [] if settings().local else [claim.megabytes * may_reserve, settings().memory_mb / 32]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        environment.pop("PYTHONMALLOC", None)  # it lets a web process return memory, and would only slow a job
        if caps and claim.megabytes >= _TIGHT_MB:  # glibc then returns each large array at once, which is slower
            environment["MALLOC_MMAP_THRESHOLD_"] = str(MB)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cofail_app.hosting.child", *(str(round(cap * MB)) for cap in caps)],
            env=environment | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library may print what a grid holds, and the site's log must not
        )
        self.pid = self._process.pid
        memory.assign(claim, self.pid)
        self._messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._pump = threading.Thread(target=self._exchange, args=(task,), daemon=True)
        self._pump.start()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._pump.join()
        with suppress(OSError):
            self._process.communicate()

    def message(self, seconds: float) -> tuple[Any, ...] | None:
        """Give the next message, if it comes in time. Its first item is its kind.

        The kind is `died` once the process has ended, `memory` if it needs more than its claim, and `overdrawn` if the
        instance as a whole is out of memory.
        """
        with suppress(queue.Empty):
            return self._messages.get(timeout=seconds)
        if self._memory() > self._megabytes * MB:
            return ("memory",)
        return ("overdrawn",) if memory.is_overdrawn() else None

    def give_way(self) -> None:
        """Lower the job's priority, so that clicks come first. Any lower, and a busy site would starve the job."""
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            process.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", None) or min(process.nice() + 7, 19))

    def _memory(self) -> int:
        """Measure the process's memory in bytes, without the libraries that are only mapped from disk."""
        try:
            used = psutil.Process(self.pid).memory_info()
        except psutil.Error:
            return 0
        return int(used.rss - getattr(used, "shared", 0))

    def _exchange(self, task: bytes) -> None:
        assert self._process.stdin
        assert self._process.stdout
        with suppress(OSError, EOFError):
            send(self._process.stdin, task)
            while True:
                self._messages.put(receive(self._process.stdout))
        self._messages.put(("died",))
