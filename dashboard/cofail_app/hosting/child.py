"""The process that does a job. It reads its task from stdin and reports on stdout."""

import os
import pickle
import signal
import sys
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


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # if the instance runs out of memory, Linux ends this process and not the site
    task = receive(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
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
