import logging
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import cofail
from cofail_app.hosting import job_records, jobs, storage, supervisor
from cofail_app.hosting.jobs import Job
from support import tasks
from support.servers import until

GRID = cofail.load("case30")

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def held(tmp_path):
    """Makes jobs that run until the file `go` exists."""
    yield lambda name="log": Job(
        tasks.count_links, GRID, {"log": str(tmp_path / name), "wait_for": str(tmp_path / "go")}, "cofail check case30"
    )
    (tmp_path / "go").touch()


def ended(job):
    return until(lambda: not (found := jobs.status(job)).active and found)


def wait(clock, seconds, *watched):
    """Let time pass half a second at a time, and let the supervisor of each job see every step."""

    def has_seen(job):
        record = storage.records().get(f"job:{job.key}")
        return record is None or record.state in ("failed", "cancelled") or record.until == clock() + job_records.LEASE

    for _ in range(round(2 * seconds)):
        clock.advance(0.5)
        until(lambda: all(map(has_seen, watched)))


def test_a_hundred_equal_requests_start_one_job(backend, held, tmp_path):
    with ThreadPoolExecutor(10) as pool:
        assert all(found.active for found in pool.map(lambda _: jobs.start(held()), range(100)))
    assert until(lambda: jobs.partial(held())) == "so far"
    assert (jobs.status(held()).share, jobs.status(held()).text, jobs.result(held())) == (0.5, "Half way", None)
    (tmp_path / "go").touch()
    assert ended(held()).state == jobs.start(held()).state == "done"
    assert jobs.result(held()) == 41
    assert len((tmp_path / "log").read_text().split()) == 1
    storage.results().clear()
    assert jobs.result(held()) is None
    until(lambda: jobs.status(held()).state == "idle")


def test_jobs_take_turns_and_the_queue_is_bounded(configure, held, tmp_path, clock):
    configure(COFAIL_JOB_QUEUE=1)
    jobs.start(held("a"))
    until(lambda: jobs.partial(held("a")))
    assert jobs.start(held("b")).active
    assert "busy" in jobs.start(held("c")).text
    wait(clock, job_records.LEASE + 1, held("a"), held("b"))
    assert jobs.status(held("b")).state == "queued"
    (tmp_path / "go").touch()
    assert ended(held("b")).state == "done"


def test_one_viewer_cannot_cancel_what_another_waits_for(configure, held, tmp_path, clock):
    jobs.start(held())
    until(lambda: jobs.partial(held()))
    jobs.cancel(held(), "first")
    for _ in range(3):
        wait(clock, supervisor._GRACE - 0.5, held())
        assert jobs.status(held(), "second").state == "running"
    jobs.cancel(held(), "second")
    wait(clock, supervisor._GRACE - 0.5, held())
    assert jobs.status(held(), "second").state == "running"
    wait(clock, 2, held())
    assert jobs.status(held(), "second").state == "cancelled"
    assert not psutil.pid_exists(int((tmp_path / "log").read_text()))


def test_a_job_whose_lease_is_not_renewed_counts_as_dead(configure, held, clock, monkeypatch):
    monkeypatch.setattr(jobs, "_in_turn", lambda run, task: task.close())
    jobs.start(held())
    clock.advance(job_records.LEASE)
    assert jobs.status(held()).active
    clock.advance(0.5)
    assert "stopped before it finished" in jobs.status(held()).text


def test_a_killed_job_ends_in_a_message_and_can_start_again(configure, held, tmp_path):
    jobs.start(held())
    until(lambda: jobs.partial(held()))
    os.kill(int((tmp_path / "log").read_text()), signal.SIGKILL)
    assert "stopped before it finished" in ended(held()).text
    (tmp_path / "go").touch()
    jobs.start(held())
    assert (ended(held()).state, jobs.result(held())) == ("done", 41)


def test_limits_of_time_and_memory_give_the_command(configure, held, clock):
    configure(COFAIL_JOB_SECONDS=0.5)
    jobs.start(held())
    until(lambda: jobs.partial(held()))
    clock.advance(1)
    assert ("0.5 seconds" in ended(held()).text, ended(held()).command) == (True, "cofail check case30")
    configure(COFAIL_JOB_SECONDS=60, COFAIL_JOB_MB=150)
    jobs.start(hoard := Job(tasks.hoard, GRID))
    assert "150 MB" in ended(hoard).text
    refused = jobs.start(Job(tasks.crash, GRID, command="cofail pairs x", megabytes=151))
    assert (refused.state, refused.command, "too large" in refused.text) == ("failed", "cofail pairs x", True)


def test_errors_reach_the_visitor_and_the_log_holds_no_grid_data(configure, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("cofail.jobs"), "handlers", [caplog.handler])
    jobs.start(refuse := Job(tasks.refuse, GRID))
    jobs.start(crash := Job(tasks.crash, GRID))
    assert ended(refuse).text == "case30 will not do."
    assert "fault in cofail" in ended(crash).text
    logged = caplog.text
    assert "KeyError at tasks.py" in logged
    assert "case30" not in logged


@pytest.mark.skipif(not os.path.exists("/proc/self/syscall"), reason="needs Linux, to see what a thread waits for")
def test_no_thread_of_a_job_waits_on_stdin(configure):
    """On Windows, importing NumPy hangs while one does."""
    jobs.start(job := Job(tasks.reads_of_stdin, GRID))
    assert ended(job).state == "done"
    is_null, waiting = jobs.result(job)
    assert (is_null, len(waiting), 0 in waiting) == (True, 1, False)


def test_a_web_process_keeps_two_connections_to_redis(configure, redis, held):
    configure(REDIS_URL=redis.url)
    storage.records().set(job_records.workers(), True)
    with ThreadPoolExecutor(8) as pool:
        assert all(found.active for found in pool.map(lambda k: jobs.start(held(str(k))), range(8)))
    assert redis.client.llen(f"cofail:celery:{job_records.workers()}") == 8
    until(lambda: len(redis.client.client_list()) <= 2 + 1)
    assert redis.client.info("stats")["rejected_connections"] == 0
