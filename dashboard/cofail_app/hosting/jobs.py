"""Long computations. Equal requests share one job, and any web process can give a job's status.

A job's record is a lease that its supervisor renews, so a job whose supervisor died is seen to be dead.
"""

import pickle
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from cofail.io.native import checksum
from cofail.model.grid import Grid
from cofail_app.hosting import storage
from cofail_app.hosting.runs import DIED, LEASE, Run, take_one, workers
from cofail_app.hosting.settings import MB, settings
from cofail_app.hosting.stores import StorageError


@dataclass(frozen=True, eq=False)
class Job:
    """`function(grid, progress, **options)`, run in a process of its own.

    The function is defined at the top level of a module that does not import Dash. `progress` is a
    `cofail.analysis.progress.Progress`. The function returns something that can be pickled and is not None, and
    may hand earlier results to `partials.publish`. The message of a CofailError reaches the visitor.
    """

    function: Callable[..., Any]
    grid: Grid
    options: Mapping[str, Any] = field(default_factory=dict)
    command: str = ""
    """What does the same on the visitor's own machine."""
    megabytes: float = 0
    """Estimates, by which a job that cannot fit is refused before it starts."""
    seconds: float = 0

    @cached_property
    def key(self) -> str:
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        return storage.key_of(name, checksum(self.grid), dict(self.options))


@dataclass(frozen=True)
class Status:
    state: Literal["idle", "queued", "running", "done", "failed", "cancelled"]
    share: float = 0.0
    text: str = ""
    partials: int = 0
    """How many partial results there have been."""
    command: str = ""
    """Given where the job is too large for this site."""
    attempt: str = ""
    """Tells one run of a job from the next."""

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


_short_jobs = threading.Lock()


def start(job: Job) -> Status:
    """Start a job, unless it is done, under way or too large. A job that failed or was cancelled starts afresh."""
    if (found := status(job)).active or found.state == "done" or refusal(job):
        return found
    try:
        records = storage.records()
        # Of all who ask at once, one gets to start it.
        if not records.add(f"starting:{job.key}", True, LEASE):
            return Status("queued", text="Starting")
        try:
            found = status(job)
            return found if found.active or found.state == "done" else _launch(job)
        finally:
            records.delete(f"starting:{job.key}")
    except StorageError as error:
        return Status("failed", text=str(error))


def at_once(job: Job, seconds: float = 1.0) -> Any:
    """Run a job that should be short within the request, so that it does not wait behind a long job.

    If it turns out longer, it is started as a job after all, and this gives None.
    """
    if (found := result(job)) is not None:
        return found
    deadline = time.thread_time() + seconds

    def progress(share: float, stage: str) -> None:
        if time.thread_time() > deadline:
            raise TimeoutError

    # Taking turns bounds the memory, and a result that many visitors ask for at once is computed only once.
    with _short_jobs:
        with suppress(StorageError):
            if storage.results().has(f"long:{job.key}"):
                return None
        with suppress(TimeoutError):
            return storage.cached(job.key, lambda: job.function(job.grid, progress, **job.options))
        with suppress(StorageError):
            storage.results().set(f"long:{job.key}", True)
    start(job)
    return None


def status(job: Job, viewer: str = "") -> Status:
    """Give a job's status. Asking for the status keeps the job running if another viewer has cancelled it."""
    try:
        records = storage.records()
        # In this order: a result is stored before its job's record goes.
        starting, record = records.has(f"starting:{job.key}"), records.get(f"job:{job.key}")
        if storage.results().has(job.key):
            return Status("done", 1.0)
        if starting and viewer and (record is None or record.state != "running"):
            return Status("queued", text="Starting")
        if record is None:
            return refusal(job) or Status("idle")
        command = job.command if record.too_large else ""
        found = Status(record.state, record.share, record.text, record.partials, command, record.identity)
        if found.active and (time.time() > record.until or (record.in_broker and not records.has(workers()))):
            record.release()
            return Status("failed", text=DIED, attempt=record.identity)
        if found.active and records.get(f"cancel:{job.key}") not in (None, viewer):
            records.delete(f"cancel:{job.key}")
        return found
    except StorageError as error:
        return Status("failed", text=str(error))


def cancel(job: Job | str, viewer: str = "") -> None:
    """Cancel a job, given itself or its key. The job goes on if another viewer still asks for its status."""
    key = job if isinstance(job, str) else job.key
    with suppress(StorageError):
        if storage.records().has(f"job:{key}"):
            storage.records().set(f"cancel:{key}", viewer, settings().job_seconds)


def result(job: Job) -> Any:
    """Give a job's result, or None until the job is done. Visitors share the result, so it must not be changed."""
    return _load(job.key)


def partial(job: Job) -> Any:
    """Give the latest partial result of a job under way, or None."""
    found = status(job)
    return _load(f"{job.key}:{found.partials}") if found.partials else None


def refusal(job: Job) -> Status | None:
    limits = settings()
    if job.megabytes > limits.job_mb:
        need = f"about {job.megabytes:,.0f} MB of memory, and the limit is {limits.job_mb:,} MB"
    elif job.seconds > limits.job_seconds:
        need = f"about {job.seconds:,.0f} seconds, and the limit is {limits.job_seconds:,.0f}"
    else:
        return None
    return Status("failed", text=f"This is too large for this site: it needs {need}.", command=job.command)


def _launch(job: Job) -> Status:
    limits, records = settings(), storage.records()
    identity = secrets.token_hex(8)
    # With Redis but no worker, as on a site that has not scaled one up, the web process does the work.
    on_worker = bool(limits.redis_url) and records.has(workers())
    place = take_one("worker-place" if on_worker else "place", limits.jobs + limits.job_queue, identity)
    if place is None:
        return Status("failed", text="The site is busy with other jobs. Try again in a minute.", command=job.command)
    records.delete(f"cancel:{job.key}")
    run = Run(job.key, identity, place)
    task = pickle.dumps((job.function, job.grid, dict(job.options)), pickle.HIGHEST_PROTOCOL)
    if on_worker:
        from cofail_app.hosting.worker import send

        send(run, task)
    else:
        from cofail_app.hosting.supervisor import supervise

        run.publish()
        threading.Thread(target=supervise, args=(run, task), kwargs={"take_turns": True}, daemon=True).start()
    return Status("queued", text="Starting")


_recent: dict[str, tuple[Any, int]] = {}
_recent_lock = threading.Lock()


def _load(key: str) -> Any:
    """Read a result. The last few stay in memory, since a lecture hall asks for the same result many times."""
    try:
        with _recent_lock:
            if key in _recent and storage.results().has(key):
                return _recent[key][0]
            if (data := storage.results().read(key)) is None:
                return None
            _recent[key] = (value := pickle.loads(data)), len(data)
            while len(_recent) > 8 or sum(size for _, size in _recent.values()) > settings().grid_cache_mb * MB // 4:
                del _recent[next(iter(_recent))]
            return value
    except StorageError:
        return None
