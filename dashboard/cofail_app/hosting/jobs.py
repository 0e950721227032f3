"""Long computations. Equal requests share one job, and any web process can give a job's status.

A job's record is a lease that its supervisor renews, so a job whose supervisor died is seen to be dead.
"""

import pickle
import secrets
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any, Literal

from cofail.frontend.grids import Grid, checksum
from cofail_app.hosting import clock, memory, patience, places, storage, visitors
from cofail_app.hosting.child import PROCESS_MB
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.job_records import DIED, LEASE, WEB_QUEUE, JobRecord, worker_queue, workers
from cofail_app.hosting.places import Ticket
from cofail_app.hosting.stores import StorageError


@dataclass(frozen=True, eq=False)
class Job:
    """`function(grid, progress, **options)`, run in a process of its own.

    The function is defined at the top level of a module that does not import Dash. `progress` is a
    `cofail.running.progress.Progress`. The function returns something that can be pickled and is not None, and
    may hand earlier results to `partials.publish`. The message of a CofailError reaches the visitor.
    """

    function: Callable[..., Any]
    grid: Grid
    options: Mapping[str, Any] = field(default_factory=dict)
    command: str = ""
    """What does the same on the visitor's own machine."""
    megabytes: float = 0
    """The job's process at its peak, from `tasks.estimates`, as are the seconds.

    A job that cannot fit is refused before it starts. A job with no estimate claims all that a job may have.
    """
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


_UNKNOWN_SHORT_JOB_MB = 50
_UNPICKLED = 4
"""How many times its stored size a result may take while it is loaded."""

_short_jobs = threading.Lock()


def start(job: Job) -> Status:
    """Start a job, unless it is done, under way or too large. A job that failed or was cancelled starts afresh.

    If the queue has no place for this visitor, the answer is `queued` but the job stays `idle`: call this again.
    """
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
    if refusal(job):
        return None
    deadline = clock.cpu() + seconds

    def progress(share: float, stage: str) -> None:
        if clock.cpu() > deadline:
            raise TimeoutError

    # Taking turns bounds the memory, and a result that many visitors ask for at once is computed only once.
    with patience.turn(_short_jobs):
        with suppress(StorageError):
            if storage.results().has(f"long:{job.key}"):
                return None
        memory.expect(job.megabytes - PROCESS_MB if job.megabytes else _UNKNOWN_SHORT_JOB_MB)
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
        if found.active and (clock.wall() > record.until or (record.in_broker and not records.has(workers()))):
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
    records, ticket = storage.records(), Ticket(job.key, secrets.token_hex(8), visitors.current())
    # With Redis but no worker, as on a site that has not scaled one up, the web process does the work.
    on_worker = bool(settings().redis_url) and records.has(workers())
    queue = worker_queue() if on_worker else WEB_QUEUE
    if (place := places.take(queue, ticket, LEASE)) is None:
        records.delete(f"job:{job.key}")
        _drop_forgotten(queue, ticket)
        return Status("queued", text="The site is busy with other jobs. Waiting for a place in its queue")
    records.delete(f"cancel:{job.key}")
    run = JobRecord(ticket, place, job.megabytes)
    task = pickle.dumps((job.function, job.grid, dict(job.options)), pickle.HIGHEST_PROTOCOL)
    if on_worker:
        from cofail_app.hosting.worker import send

        send(run, task)
    else:
        run.publish()
        threading.Thread(target=_in_turn, args=(run, _set_aside(task)), daemon=True).start()
    return Status("queued", text="Starting")


def _set_aside(task: bytes) -> IO[bytes]:
    """Put a waiting job's grid on disk, since a queue of large grids would fill the memory."""
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        file.write(task)
        file.seek(0)
    except OSError as error:
        raise StorageError("The site cannot use its disk just now. Try again in a moment.") from error
    return file


def _in_turn(run: JobRecord, task: IO[bytes]) -> None:
    from cofail_app.hosting.supervisor import supervise

    with task:
        supervise(run, task.read, take_turns=True)


def _drop_forgotten(queue: str, new: Ticket) -> None:
    """Cancel the waiting jobs of a visitor who needs a further place. A job that any page still follows goes on."""
    for held in places.tickets(queue).values():
        is_theirs = held and new.visitor and held.visitor == new.visitor and held.is_waiting
        # Only now and then, so that a page which follows the job has time to say so.
        if held and is_theirs and storage.records().add(f"doubted:{held.identity}", True, LEASE):
            cancel(held.key, "a later job")


_recent: dict[str, tuple[Any, int]] = {}
_loading = threading.Lock()
memory.caches.append(_recent.clear)


def _load(key: str) -> Any:
    """Read a result. The last few stay in memory, since a lecture hall asks for the same result many times."""
    try:
        if not storage.results().has(key):
            return None
        if found := _recent.get(key):
            return found[0]
        with patience.turn(_loading):
            if found := _recent.get(key):
                return found[0]
            if (data := storage.results().read(key)) is None:
                return None
            memory.expect(_UNPICKLED * len(data) / MB)
            kept = [*_recent.items(), (key, (value := pickle.loads(data), len(data)))][-8:]
            while sum(size for _, (_, size) in kept) > settings().grid_cache_mb * MB // 4:
                del kept[0]
            _recent.clear()
            _recent.update(kept)
            return value
    except StorageError:
        return None
