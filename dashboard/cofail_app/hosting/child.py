"""The process that does a job. It reads its task from stdin and reports on stdout."""

import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from typing import IO, Any

from cofail.errors import CofailError
from cofail_app.hosting import partials
from cofail_app.hosting.logs import trace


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


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # if the instance runs out of memory, Linux ends this process and not the site
    task = receive(from_parent := _take_stdin())
    threading.Thread(target=_end_with_parent, args=(from_parent,), daemon=True).start()
    last, latest = 0.0, ("progress", 0.0, "")

    def progress(share: float, stage: str) -> None:
        nonlocal last, latest
        latest = ("progress", float(share), stage)
        if time.monotonic() - last > 0.1:
            last = time.monotonic()
            send(pipe, latest)

    def publish(result: object) -> None:
        send(pipe, latest)
        send(pipe, ("partial", pickle.dumps(result, pickle.HIGHEST_PROTOCOL)))

    partials.listeners.append(publish)
    try:
        function, grid, options = pickle.loads(task)
        send(pipe, ("result", pickle.dumps(function(grid, progress, **options), pickle.HIGHEST_PROTOCOL)))
    except CofailError as error:
        send(pipe, ("error", str(error)))
    except MemoryError:
        send(pipe, ("error", "The job ran out of memory."))
    except Exception as error:
        send(pipe, ("fault", trace(error)))


if __name__ == "__main__":
    main()
