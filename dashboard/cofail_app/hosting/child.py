"""The process that does a job. It reads its task from stdin and reports on stdout.

Its two optional arguments are the most bytes of memory that it may take, or 0, and the most bytes of one result.
"""

import errno
import math
import os
import pickle
import re
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from cofail.frontend.grids import CofailError
from cofail_app.hosting import partials
from cofail_app.hosting.logs import trace

_OF_MEMORY = r"(?i)failed to map|cannot map|cannot allocate|malloc|start new thread"

PROCESS_MB = 55
"""What the process takes before it starts on a task: Python, NumPy, SciPy and cofail."""


def send(pipe: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(8))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    size = int.from_bytes(pipe.read(8))
    data = pipe.read(size)
    if not size or len(data) < size:
        raise EOFError
    return pickle.loads(data)


def _take_stdin() -> IO[bytes]:
    """Move the parent's pipe away from stdin.

    On Windows, loading NumPy or SciPy inspects stdin, and hangs for as long as another thread waits to read it.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _end_with_parent(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    os._exit(1)


def _confine(most: int) -> None:
    """Have Linux refuse memory beyond `most` bytes. The parent's own check would come too late for one large array.

    Linux counts what is reserved, and not what is used. So BLAS reserves its large buffers first, and there is an
    allowance for the stacks of the threads that a solver starts on half the cores.
    """
    if sys.platform != "linux":
        return
    import resource

    import numpy as np
    from scipy.linalg import blas

    square = np.ones((200, 200))
    blas.dgemm(1, square @ square, square)
    with open("/proc/self/status") as file:
        sizes = {line.split(":")[0]: 1024 * int(line.split()[1]) for line in file if line.endswith("kB\n")}
    unused = sizes["VmData"] - sizes.get("RssAnon", 0) + (12 + 4 * (os.cpu_count() or 1)) * 2**20
    with suppress(ValueError):  # a lower limit is in force already
        resource.setrlimit(resource.RLIMIT_DATA, (most + unused, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def _lacks_memory(error: BaseException | None) -> bool:
    """Tell whether an error, or any that led to it, comes from a refused allocation."""
    while error is not None:
        if (
            isinstance(error, MemoryError)
            or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
            or (isinstance(error, ImportError | RuntimeError) and re.search(_OF_MEMORY, str(error)))
        ):
            return True
        error = error.__context__
    return False


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # if the instance runs out of memory, Linux ends this process and not the site
    task = receive(from_parent := _take_stdin())
    threading.Thread(target=_end_with_parent, args=(from_parent,), daemon=True).start()
    most, largest = map(int, sys.argv[1:]) if sys.argv[1:] else (0, math.inf)
    last, latest = 0.0, ("progress", 0.0, "")

    def progress(share: float, stage: str) -> None:
        nonlocal last, latest
        latest = ("progress", float(share), stage)
        if time.monotonic() - last > 0.1:
            last = time.monotonic()
            send(pipe, latest)

    def publish(result: object) -> None:
        send(pipe, latest)
        if len(data := pickle.dumps(result, pickle.HIGHEST_PROTOCOL)) <= largest:
            send(pipe, ("partial", data))

    partials.listeners.append(publish)
    outcome: tuple[Any, ...]
    try:
        if most:
            _confine(int(most))
        function, grid, options = pickle.loads(task)
        del task
        data = pickle.dumps(function(grid, progress, **options), pickle.HIGHEST_PROTOCOL)
        send(pipe, ("result", data) if len(data) <= largest else ("large", len(data)))
        return
    except Exception as error:
        if _lacks_memory(error):
            outcome = ("memory",)
        else:
            outcome = ("error", str(error)) if isinstance(error, CofailError) else ("fault", trace(error))
    send(pipe, outcome)


if __name__ == "__main__":
    main()
