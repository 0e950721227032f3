"""Run one job in a child process, within its limits, and keep its record up to date."""

import logging
import time
from typing import Any

from cofail_app.hosting import storage
from cofail_app.hosting.process import Child
from cofail_app.hosting.runs import DIED, Run, take_one
from cofail_app.hosting.settings import MB, settings
from cofail_app.hosting.stores import StorageError, StoreFullError

log = logging.getLogger("cofail.jobs")

_PASSED = "The job passed this site's limit of"
_TICK = 0.05
_BEAT = 0.4
_GRACE = 2.5
"""How long a cancelled job waits for another viewer to ask after it. Pages ask more often than that."""


class _Stop(Exception):
    def __init__(self, state: Any, text: str, *, too_large: bool = False) -> None:
        self.state, self.text, self.too_large = state, text, too_large


def supervise(run: Run, task: bytes, *, take_turns: bool) -> None:
    """Run a job to its end. `take_turns` waits for one of the site's slots, which a Celery worker does not need."""
    began, watch, outcome = time.monotonic(), _Watch(run), "done"
    run.in_broker = False
    try:
        try:
            while take_turns and not run.slot:
                run.slot = take_one("slot", settings().jobs, run.identity)
                watch.beat()
                time.sleep(0 if run.slot else _BEAT / 2)
            _execute(run, task, watch)
            storage.records().delete(f"job:{run.key}")
        except _Stop as stop:
            outcome = stop.state
            run.state, run.text, run.too_large = stop.state, stop.text, stop.too_large
            if not run.is_replaced():
                run.publish()
        run.release()
        for number in range(run.partials):
            storage.results().delete(f"{run.key}:{number + 1}")
    except StorageError:
        outcome = "lost its storage"
    log.info("job %s %s after %.1f s", run.identity, outcome, time.monotonic() - began)


class _Watch:
    def __init__(self, run: Run) -> None:
        self._run, self._last = run, 0.0
        self._cancelled: float | None = None

    def beat(self) -> None:
        run, now = self._run, time.monotonic()
        if now - self._last < _BEAT:
            return
        self._last = now
        if run.is_replaced():
            raise _Stop("failed", DIED)
        self._cancelled = (self._cancelled or now) if storage.records().has(f"cancel:{run.key}") else None
        if self._cancelled and (settings().local or now - self._cancelled > _GRACE):
            raise _Stop("cancelled", "Cancelled.")
        run.publish()


def _execute(run: Run, task: bytes, watch: _Watch) -> None:
    limits = settings()
    try:
        child = Child(task)
    except OSError:
        raise _Stop("failed", "The site could not start the job. Try again in a moment.") from None
    with child:
        child.give_way()
        log.info("job %s started as process %d", run.identity, child.pid)
        run.state, run.text = "running", "Starting"
        deadline = time.monotonic() + limits.job_seconds
        while not ((message := child.message(_TICK)) and _handle(run, *message)):
            watch.beat()
            if time.monotonic() > deadline:
                raise _Stop("failed", f"{_PASSED} {limits.job_seconds:g} seconds.", too_large=True)
            if child.memory() > limits.job_mb * MB:
                raise _Stop("failed", f"{_PASSED} {limits.job_mb:,} MB.", too_large=True)


def _handle(run: Run, kind: str, *content: Any) -> bool:
    """Act on a message from the job, and tell whether the job is done."""
    if kind == "died":
        raise _Stop("failed", DIED)
    if kind == "fault":
        log.error("job %s: %s", run.identity, content[0])
        raise _Stop("failed", "The job met a fault in cofail itself. The site's log says where.")
    if kind == "error":
        raise _Stop("failed", content[0])
    if kind == "progress":
        run.share, run.text = content
        return False
    try:
        storage.results().write(run.key if kind == "result" else f"{run.key}:{run.partials + 1}", content[0])
    except StoreFullError as error:
        raise _Stop("failed", str(error), too_large=True) from None
    if kind == "partial":
        run.partials += 1
        run.publish()
    return kind == "result"
