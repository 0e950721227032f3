"""Jobs on Celery workers, for a site with Redis: `python -m cofail_app.hosting.worker`."""

import sys
import threading
import time
from contextlib import suppress
from functools import cache

from celery import Celery
from celery.signals import setup_logging
from celery.worker import state
from kombu.exceptions import OperationalError

from cofail.frontend.studies import compile_kernel
from cofail_app.hosting import logs, memory, places, storage
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.job_records import LEASE, JobRecord, worker_queue, workers
from cofail_app.hosting.stores import StorageError
from cofail_app.hosting.supervisor import supervise

_TASK = "cofail.job"


@cache
def _celery(url: str) -> Celery:
    app = Celery("cofail", broker=url, set_as_current=False)
    app.conf.update(
        broker_use_ssl=storage.tls_options() or None,
        broker_transport_options={
            "global_keyprefix": "cofail:celery:",
            "socket_connect_timeout": 1,
            "max_retries": 1,
            "ack_emulation": False,  # a message only wakes a worker, so a lost one need not come again
        },
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        task_default_queue=workers(),
        task_ignore_result=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    app.task(name=_TASK)(_work)
    return app


def send(run: JobRecord, task: bytes) -> None:
    """Queue a job, and wake a worker. The job's grid waits in the store, and expires there if no worker takes it."""
    limits = settings()
    longest_wait = LEASE + limits.job_seconds * (1 + limits.job_queue / limits.jobs)
    run.in_broker = True
    run.publish(longest_wait)
    try:
        storage.records().write(f"task:{run.identity}", task, longest_wait)  # last, since a worker may take it at once
        app = _celery(limits.redis_url)
        # A small Redis plan allows few connections, so the site opens one at a time, and closes it again.
        with storage.locked("sending"), app.connection_for_write() as connection:
            app.send_task(_TASK, retry=False, expires=longest_wait, connection=connection)
    except (OperationalError, StorageError) as error:
        run.release()
        storage.records().delete(f"job:{run.key}")
        if isinstance(error, StorageError):
            raise
        raise StorageError("The site cannot reach its workers just now. Try again in a moment.") from error


def _work() -> None:
    """Run the waiting jobs in their fair order, which is not the order of the broker's messages."""
    with suppress(StorageError):
        while state.should_stop is None and (found := _take_next()):
            run, task = found
            supervise(run, lambda task=task: task, take_turns=False)  # type: ignore[misc]


def _take_next() -> tuple[JobRecord, bytes] | None:
    with storage.locked("next-job") as records:
        while ticket := places.next_in(worker_queue(), lambda held: records.has(f"task:{held.identity}")):
            run, task = records.get(f"job:{ticket.key}"), records.read(f"task:{ticket.identity}")
            records.delete(f"task:{ticket.identity}")
            if run is not None and task is not None and run.identity == ticket.identity:
                return run, task
            for place, held in places.tickets(worker_queue()).items():
                if held == ticket:
                    records.delete(place)
    return None


def _announce() -> None:
    while True:
        with suppress(StorageError):
            storage.records().set(workers(), True, LEASE)
        time.sleep(LEASE / 4)


def main() -> None:
    limits = settings()
    if not limits.redis_url:
        sys.exit("A worker needs REDIS_URL. Without Redis, the web process runs the jobs itself.")
    logs.configure("celery", "kombu")
    setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery from setting up a log of its own
    compile_kernel()  # now, since a job has too little memory for the compiler
    memory.keep_budget()
    threading.Thread(target=_announce, daemon=True).start()
    options = ["--pool=threads", f"--concurrency={limits.jobs}", "--without-gossip", "--without-mingle"]
    _celery(limits.redis_url).worker_main(["--quiet", "worker", *options, "--without-heartbeat"])


if __name__ == "__main__":
    main()
