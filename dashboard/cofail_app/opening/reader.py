"""Read files in a process of their own: whatever they hold, they cannot crash the site or keep its memory."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import psutil

from cofail.errors import GridError
from cofail.formats.source import ColumnError, Limits, Opened, Request
from cofail_app.hosting.child import receive, send
from cofail_app.hosting.settings import MB, settings
from cofail_app.tasks import reading

Files = list[tuple[str, bytes]]

_HOSTED_SECONDS = 25
"""A platform's router gives up on a request after 30."""
_SHARE_OF_JOB_MEMORY = 0.7
_POWSYBL_MB = 100
"""What loading it takes, on a site whose host has installed that extra."""
_LOCALLY = "On your own machine, run: cofail serve YOUR_FILE"

_turn = threading.Lock()


def limits() -> Limits:
    size = settings().upload_mb * MB
    return replace(
        Limits(),
        file_bytes=size,
        unpacked_bytes=min(8 * size, Limits().unpacked_bytes),
        elements=min(5 * settings().max_links, Limits().elements),
    )


def read(files: Files, name: str, request: Request) -> Opened:
    options = {"files": files, "name": name, "request": replace(request, limits=limits())}
    task = pickle.dumps((reading.read, None, options | {"most_links": settings().max_links}))
    if not _turn.acquire(timeout=-1 if settings().local else 5):
        raise GridError("The site is busy with other files. Try again in a moment.")
    try:
        kind, content = _run(task)
    finally:
        _turn.release()
    if kind == "error":
        raise GridError(content + f" {_LOCALLY}" * ("limit of" in content and not settings().local))
    if not isinstance(result := pickle.loads(content), Opened):
        raise ColumnError(*result)
    return result


def _run(task: bytes) -> tuple[str, Any]:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", "cofail_app.hosting.child"]
    # A reader's library may log what the file holds, and the site's log must not.
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    try:
        child = subprocess.Popen(command, env=environment | {"OPENBLAS_NUM_THREADS": "1"}, **pipes)
    except OSError:
        return "error", "The site could not start reading. Try again in a moment."
    answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def exchange() -> None:
        with suppress(OSError, EOFError):
            send(child.stdin, task)  # type: ignore[arg-type]
            answers.put(receive(child.stdout))  # type: ignore[arg-type]
        answers.put(("error", "This file made its reader crash, so it is probably damaged."))

    pump = threading.Thread(target=exchange, daemon=True)
    pump.start()
    seconds = settings().job_seconds if settings().local else min(settings().job_seconds, _HOSTED_SECONDS)
    deadline, most = time.monotonic() + seconds, settings().job_mb * _SHARE_OF_JOB_MEMORY
    most += _POWSYBL_MB * bool(find_spec("pypowsybl"))
    try:
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return answers.get(timeout=0.02)
            if _own_memory(child.pid) > most * MB:
                return "error", f"Reading this takes more than this site's limit of {most:,.0f} MB of memory."
        return "error", f"Reading this takes longer than this site's limit of {seconds:g} seconds."
    finally:
        child.kill()
        pump.join()
        with suppress(OSError):
            child.communicate()


def _own_memory(pid: int) -> int:
    """Without the libraries that are only mapped from disk."""
    try:
        used = psutil.Process(pid).memory_info()
    except psutil.Error:
        return 0
    return int(used.rss - getattr(used, "shared", 0))
