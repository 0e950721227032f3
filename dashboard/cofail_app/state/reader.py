"""Read files in a process of their own: whatever they hold, they cannot crash the site or keep its memory."""

import logging
import pickle
import threading
import time
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from cofail.errors import GridError
from cofail.io.source import ColumnError, Limits, Opened, Request
from cofail_app.hosting.process import Child
from cofail_app.hosting.settings import MB, settings
from cofail_app.state.stored import Files
from cofail_app.tasks import reading

log = logging.getLogger("cofail.web")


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
        snapshot_bytes=min(size, Limits().snapshot_bytes // 8),  # storing them as JSON takes several times as much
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
        raise GridError(f"{content} {_LOCALLY}" if "limit of" in content and not settings().local else content)
    if not isinstance(result := pickle.loads(content), Opened):
        raise ColumnError(*result)
    return result


def _run(task: bytes) -> tuple[str, Any]:
    seconds = settings().job_seconds if settings().local else min(settings().job_seconds, _HOSTED_SECONDS)
    most = settings().job_mb * _SHARE_OF_JOB_MEMORY + _POWSYBL_MB * bool(find_spec("pypowsybl"))
    deadline = time.monotonic() + seconds
    try:
        child = Child(task)
    except OSError:
        return "error", "The site could not start reading. Try again in a moment."
    with child:
        while not (message := child.message(0.02)):
            if time.monotonic() > deadline:
                return "error", f"Reading this takes longer than this site's limit of {seconds:g} seconds."
            if child.memory() > most * MB:
                return "error", f"Reading this takes more than this site's limit of {most:,.0f} MB of memory."
    if message[0] == "fault":
        log.error("reading: %s", message[1])
        return "error", "Reading this met a fault in cofail itself. The site's log says where."
    return ("error", "This file made its reader crash, so it is probably damaged.") if message[0] == "died" else message
