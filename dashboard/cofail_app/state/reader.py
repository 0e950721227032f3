"""Read files in a process of their own: whatever they hold, they cannot crash the site or keep its memory."""

import logging
import pickle
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from cofail.frontend.grids import ColumnError, GridError, Opened, Request, SizeLimits
from cofail_app.hosting import clock, memory, patience
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.patience import BusyError
from cofail_app.hosting.process import Child
from cofail_app.state.stored import Files
from cofail_app.tasks import reading

log = logging.getLogger("cofail.web")

_LEAST_SECONDS, _LEAST_MB = 5, 90
"""With less than these, reading is not begun. They are enough for a grid of a few thousand links."""
_MODEST_MB, _STEP_MB = 130, 25
_OUT_OF_MEMORY = ("memory", "died")
_UNPACKED = 8
"""How many times its pickled size a grid takes while it is loaded and stored."""
_SHARE_OF_JOB_MEMORY = 0.7
_POWSYBL_MB = 100
"""What loading it takes, on a site whose host has installed that extra."""
LOCALLY = "On your own machine, run: cofail serve YOUR_FILE"

_turn = threading.Lock()


def limits() -> SizeLimits:
    size = settings().upload_mb * MB
    return replace(
        SizeLimits(),
        file_bytes=size,
        unpacked_bytes=min(8 * size, SizeLimits().unpacked_bytes),
        snapshot_bytes=min(size, SizeLimits().snapshot_bytes // 8),  # storing them as JSON takes several times as much
        elements=min(5 * settings().max_links, SizeLimits().elements),
    )


def read(files: Files, name: str, request: Request) -> tuple[Opened, float]:
    """Give what the files hold, and the megabytes of their grid with its factorisation."""
    options = {"files": files, "name": name, "request": replace(request, limits=limits())}
    result = in_child(reading.read, most_links=settings().max_links, **options)
    if not isinstance(result[0], Opened):
        raise ColumnError(*result)
    return result


def in_child(function: Callable[..., Any], **options: Any) -> Any:
    """Call `function(None, progress, **options)` in a process of its own, before the request's deadline."""
    site, task = settings(), pickle.dumps((function, None, options))
    promised = site.job_mb * _SHARE_OF_JOB_MEMORY
    most = promised + _POWSYBL_MB * bool(find_spec("pypowsybl"))
    longest = site.job_seconds if site.local else min(site.job_seconds, patience.SECONDS)
    memory.end_request()  # the files are in memory by now, and so are measured
    with patience.turn(_turn, keep=_LEAST_SECONDS):
        # Few files need all that a reader may have, and claiming it would hold up other visitors.
        granted, seconds, message = _attempt(task, min(_LEAST_MB, most), most if site.local else min(_MODEST_MB, most))
        if message[0] in _OUT_OF_MEMORY and granted < most:
            with suppress(BusyError):
                # PowSyBl reserves far more memory than it uses, and crashes if that is refused.
                confined = message[0] != "died"
                least = min(granted + _STEP_MB, most) if confined else most
                granted, _, message = _attempt(task, least, most, confined=confined)
    kind, *content = message
    if kind == "result":
        memory.expect(_UNPACKED * len(content[0]) / MB)
        return pickle.loads(content[0])
    if kind == "late" and seconds < longest - 1:
        raise BusyError("The site is busy with other files, which left too little time for yours. Try again shortly.")
    if kind == "overdrawn" or (kind in _OUT_OF_MEMORY and granted < promised):
        raise BusyError(
            f"Reading this takes more than the {granted:,.0f} MB of memory that the site has free just now. "
            f"Try again in a few minutes. {LOCALLY}"
        )
    if kind == "fault":
        log.error("reading: %s", content[0])
    text = {
        "late": f"Reading this takes longer than this site's limit of {longest:g} seconds.",
        "memory": f"Reading this takes more than this site's limit of {granted:,.0f} MB of memory.",
        "large": "What this file holds is beyond this site's limit of memory.",
        "fault": "Reading this met a fault in cofail itself. The site's log says where.",
        "died": "This file made its reader crash, so it is probably damaged.",
    }.get(kind) or content[0]
    raise GridError(f"{text} {LOCALLY}" if "limit of" in text and not site.local else text)


def _attempt(task: bytes, least: float, most: float, *, confined: bool = True) -> tuple[float, float, tuple[Any, ...]]:
    """Give the megabytes and the seconds that the reader got, and its last message."""
    with ExitStack() as stack:
        with patience.waiting(keep=_LEAST_SECONDS) as go_on:
            claim = stack.enter_context(memory.for_child(least, most, go_on))
        seconds = min(settings().job_seconds, patience.seconds_left())
        return claim.megabytes, seconds, _run(task, claim, seconds, confined)


def _run(task: bytes, claim: memory.Claim, seconds: float, confined: bool) -> tuple[Any, ...]:
    deadline = clock.steady() + seconds
    try:
        child = Child(task, claim, may_reserve=int(confined))
    except OSError:
        raise BusyError("The site could not start reading. Try again in a moment.") from None
    with child:
        while not (message := child.message(0.02)):
            if clock.steady() > deadline:
                return ("late",)
    return message
