"""Run one job in a child process, within its limits, and keep its record up to date."""

import logging
import time
from collections.abc import Callable
from typing import Any

from cofail_app.hosting import clock, memory, places, storage
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.job_records import DIED, LEASE, WEB_QUEUE, JobRecord
from cofail_app.hosting.process import Child
from cofail_app.hosting.stores import StorageError, StoreFullError

log = logging.getLogger("cofail.jobs")

_PASSED = "The job passed this site's limit of"
_SHORT = "The site has too little memory free for this job just now. Try again in a few minutes."
_TICK = 0.02
_LEAST_MB = 100
"""A small job gets this much whatever its estimate, since many overloads can double its own share."""
_RESERVED = 2
"""The solver of linear programmes reserves nearly twice the memory that it uses."""
_MEMORY_WAIT = 90
_BEAT = 0.4
_GRACE = 2.5
"""How long a cancelled job waits for another viewer to ask after it. Pages ask more often than that."""


class _Stop(Exception):
    def __init__(self, state: Any, text: str, *, too_large: bool = False) -> None:
        self.state, self.text, self.too_large = state, text, too_large


def supervise(run: JobRecord, task: Callable[[], bytes], *, take_turns: bool) -> None:
    """Run a job to its end. `take_turns` waits for one of the site's slots, which a Celery worker does not need."""
    began, watch, outcome = clock.steady(), _Watch(run), "done"
    run.in_broker = False
    try:
        try:
            while take_turns and not run.slot:
                run.slot = _take_slot(run)
                watch.beat()
                time.sleep(0 if run.slot else _BEAT / 2)
            places.note_turn(run.ticket)
            run.publish()
            _execute(run, task(), watch)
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
    log.info("job %s %s after %.1f s", run.identity, outcome, clock.steady() - began)


def _take_slot(run: JobRecord) -> str | None:
    records = storage.records()
    free = [key for k in range(settings().jobs) if not records.has(key := f"web-slot:{k}")]
    if free and (chosen := places.next_in(WEB_QUEUE)) and chosen.identity == run.identity:
        return next((key for key in free if records.add(key, run.ticket, LEASE)), None)
    return None


class _Watch:
    def __init__(self, run: JobRecord) -> None:
        self._run, self._last = run, 0.0
        self._cancelled: float | None = None

    def beat(self) -> None:
        run, now = self._run, clock.steady()
        if now - self._last < _BEAT:
            return
        self._last = now
        if run.is_replaced():
            raise _Stop("failed", DIED)
        self._cancelled = (self._cancelled or now) if storage.records().has(f"cancel:{run.key}") else None
        if self._cancelled and (settings().local or now - self._cancelled > _GRACE):
            raise _Stop("cancelled", "Cancelled.")
        run.publish()


def _execute(run: JobRecord, task: bytes, watch: _Watch) -> None:
    """Run the job within its estimate of memory. If that is too little, run it again with all that a job may have."""
    limits, modest = settings(), max(run.megabytes, _LEAST_MB)
    if not limits.local and run.megabytes and modest < limits.job_mb and _attempt(run, task, watch, modest) == "done":
        return
    if (outcome := _attempt(run, task, watch, limits.job_mb)) != "done":
        text = _SHORT if outcome == "overdrawn" else f"{_PASSED} {limits.job_mb:,} MB."
        raise _Stop("failed", text, too_large=True)


def _attempt(run: JobRecord, task: bytes, watch: _Watch, megabytes: float) -> str:
    """Give `done`, or why the job was ended for its memory: see `Child.message`."""
    seconds, began = settings().job_seconds, clock.steady()

    def waiting() -> None:
        run.text = "Waiting for memory"
        watch.beat()
        if clock.steady() - began > _MEMORY_WAIT:
            raise _Stop("failed", _SHORT, too_large=True)

    with memory.for_child(megabytes, megabytes, waiting) as claim:
        try:
            child = Child(task, claim, may_reserve=_RESERVED)
        except OSError:
            raise _Stop("failed", "The site could not start the job. Try again in a moment.") from None
        with child:
            child.give_way()
            log.info("job %s started as process %d", run.identity, child.pid)
            run.state, run.share, run.text = "running", 0.0, "Starting"
            deadline = clock.steady() + seconds
            while True:
                if (message := child.message(_TICK)) and message[0] in ("memory", "overdrawn"):
                    return message[0]
                if message and _handle(run, *message):
                    return "done"
                watch.beat()
                if clock.steady() > deadline:
                    raise _Stop("failed", f"{_PASSED} {seconds:g} seconds.", too_large=True)


def _handle(run: JobRecord, kind: str, *content: Any) -> bool:
    """Act on a message from the job, and tell whether the job is done."""
    if kind == "died":
        raise _Stop("failed", DIED)
    if kind == "fault":
        log.error("job %s: %s", run.identity, content[0])
        raise _Stop("failed", "The job met a fault in cofail itself. The site's log says where.")
    if kind == "large":
        raise _Stop("failed", f"At {content[0] / MB:.1f} MB, the result is too large for this site.", too_large=True)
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
