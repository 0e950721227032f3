"""Jobs on Celery workers, for a site with Redis: `python -m cofail_app.hosting.worker`."""

import sys
import threading
import time
from contextlib import suppress
from functools import cache

from celery import Celery
from celery.signals import setup_logging
from kombu.exceptions import OperationalError

from cofail_app.hosting import logs, storage
from cofail_app.hosting.runs import LEASE, Run, workers
from cofail_app.hosting.settings import settings
from cofail_app.hosting.stores import StorageError
from cofail_app.hosting.supervisor import supervise

_TASK = "cofail.job"

_sending = threading.Lock()


@cache
def _celery(url: str) -> Celery:
    app = Celery("cofail", broker=url, set_as_current=False)
    app.conf.update(
        broker_use_ssl=storage.tls_options() or None,
        broker_transport_options={"global_keyprefix": "cofail:celery:", "socket_connect_timeout": 1, "max_retries": 1},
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


def send(run: Run, task: bytes) -> None:
    """Queue a job. The job's grid waits in the store, and expires there if no worker takes the job."""
    limits = settings()
    longest_wait = LEASE + limits.job_seconds * (1 + limits.job_queue / limits.jobs)
    run.in_broker = True
    storage.records().write(f"task:{run.identity}", task, longest_wait)
    run.publish(longest_wait)
    try:
        app, arguments = _celery(limits.redis_url), (run.key, run.identity, run.place)
        # A small Redis plan allows few connections, so this one is closed again at once.
        with _sending, app.connection_for_write() as connection:
            app.send_task(_TASK, arguments, retry=False, expires=longest_wait, connection=connection)
    except OperationalError as error:
        run.release()
        storage.records().delete(f"job:{run.key}")
        raise StorageError("The site cannot reach its workers just now. Try again in a moment.") from error


def _work(key: str, identity: str, place: str) -> None:
    with suppress(StorageError):
        records = storage.records()
        run, task = records.get(f"job:{key}"), records.read(f"task:{identity}")
        records.delete(f"task:{identity}")
        if run is not None and task is not None and run.identity == identity:
            supervise(run, task, take_turns=False)
        else:
            Run(key, identity, place).release()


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
    threading.Thread(target=_announce, daemon=True).start()
    options = ["--pool=threads", f"--concurrency={limits.jobs}", "--without-gossip", "--without-mingle"]
    _celery(limits.redis_url).worker_main(["--quiet", "worker", *options, "--without-heartbeat"])


if __name__ == "__main__":
    main()
