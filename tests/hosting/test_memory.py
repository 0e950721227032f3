"""The budget of memory, and the deadline of a request. `benchmarks/load.py worst` measures a whole site."""

import io
import os
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import psutil
import pytest
from flask import Flask, g, request

import cofail
from cofail.io.source import Request
from cofail_app.hosting import clock as site_clock
from cofail_app.hosting import jobs, memory, meter, patience
from cofail_app.hosting.configuration import read
from cofail_app.hosting.jobs import Job
from cofail_app.hosting.patience import BusyError
from cofail_app.pages.screen import contingencies
from cofail_app.pages.screen.request import request_of
from cofail_app.server import create_app
from cofail_app.state import reader
from support import tasks
from support.formats import SAMPLES
from support.servers import until
from support.site import body_of, text_of, unpacked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the budget")

APP, GRID = Flask(__name__), cofail.load("case30")
APP.teardown_request(memory.end_request)
FILES = [("six.raw", (SAMPLES / "six.raw").read_bytes())]


@pytest.fixture
def used(configure, monkeypatch):
    """A budget whose meter reads what the test says. At first, that leaves 300 MB to claim."""
    reading = [512 - memory.HEADROOM - 300]
    monkeypatch.setattr(meter.Meter, "megabytes", lambda *_: reading[0])
    monkeypatch.setattr(memory, "_ledger", memory._Ledger())
    monkeypatch.setattr(patience, "SECONDS", 0.2)
    return reading


def give_up():
    raise BusyError


def can_claim(megabytes):
    def request():
        with APP.test_request_context():
            memory.expect(megabytes)

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(request).exception() is None


def ended(job):
    return until(lambda: not (found := jobs.status(job)).active and found)


def test_the_meter_follows_the_pss_between_its_readings():
    code = """
import os
shared = b"x" * 2**25
if os.fork():
    os.wait()
else:
    input("\\n")
    own = b"x" * 2**26
    input("\\n")
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as run:
        root, gauge, sizes = psutil.Process(run.pid), meter.Meter(run.pid), []
        for _ in range(2):
            run.stdout.readline()
            sizes.append(gauge.megabytes())
            assert sizes[-1] == pytest.approx(
                sum(p.memory_full_info().pss for p in [root, *root.children()]) / 2**20, abs=3
            )
            run.stdin.write(b"\n")
    assert sizes[1] - sizes[0] == pytest.approx(64, abs=2)


def test_claims_share_what_is_left(used):
    with memory.for_child(200, 200, give_up), APP.test_request_context():
        memory.expect(60)
        assert (can_claim(40), can_claim(41)) == (True, False)
        memory.expect(100)  # a request's later claim replaces its earlier one
        assert (can_claim(memory.SMALL_REQUEST), can_claim(5)) == (True, False)
        memory.end_request()
        with memory.for_child(90, 175, give_up) as claim:
            assert claim.megabytes == 100
    assert can_claim(300)


def test_a_dead_process_leaves_no_claim(used):
    if not (pid := os.fork()):
        with memory.for_child(300, 300, give_up):
            os._exit(0)
    os.waitpid(pid, 0)
    assert can_claim(300)


def test_a_stream_of_requests_cannot_keep_a_job_waiting(used):
    def wait_for_room():
        with memory.for_child(250, 250, waiting.set):
            pass

    waiting = threading.Event()
    with ThreadPoolExecutor(1) as pool, APP.test_request_context():
        memory.expect(60)
        job = pool.submit(wait_for_room)
        assert waiting.wait(10)
        assert not can_claim(60)
        memory.end_request()
        job.result(10)


def test_caches_are_given_up_for_a_claim_that_does_not_fit(used, monkeypatch):
    def shrink():
        used[0] -= 50

    monkeypatch.setattr(memory, "caches", [shrink])
    used[0] += 200
    memory._give_way(memory._ledger)
    assert used[0] == 512 - memory.HEADROOM - 100
    with memory.for_child(180, 180, lambda: memory._give_way(memory._ledger)):
        assert used[0] == 512 - memory.HEADROOM - 200


def test_a_job_waits_for_its_memory(used, tmp_path):
    job = Job(tasks.count_links, GRID, {"log": str(tmp_path / "log")}, megabytes=120)
    with memory.for_child(200, 200, give_up):
        jobs.start(job)
        until(lambda: jobs.status(job).text == "Waiting for memory")
        assert not (tmp_path / "log").exists()
    assert ended(job).state == "done"


def test_a_job_that_outgrows_its_estimate_runs_again_and_one_array_cannot_pass_the_limit(configure, clock):
    low = Job(tasks.one_large_array, GRID, {"megabytes": 150}, megabytes=70)
    huge = Job(tasks.one_large_array, GRID, {"megabytes": 2000}, "cofail screen x")
    large = Job(tasks.large_result, GRID, command="cofail pairs x")
    for job in (low, huge, large):
        jobs.start(job)
    assert (ended(low).state, jobs.result(low)) == ("done", 150)
    assert ("limit of 250 MB" in ended(huge).text, ended(huge).command) == (True, "cofail screen x")
    assert ("17.0 MB" in ended(large).text, ended(large).command) == (True, "cofail pairs x")


def test_a_job_is_ended_before_the_instance_runs_out(used, tmp_path, clock):
    jobs.start(job := Job(tasks.count_links, GRID, {"log": str(tmp_path / "log"), "wait_for": str(tmp_path / "go")}))
    until(lambda: jobs.partial(job))
    used[0] = 500
    assert "too little memory" in ended(job).text


def test_all_the_waits_of_an_upload_share_one_deadline(used, monkeypatch, clock):
    monkeypatch.setattr(patience, "SECONDS", 25)
    given = []
    monkeypatch.setattr(reader, "_run", lambda task, claim, seconds, _: given.append(seconds) or ("late",))

    def upload(waited):
        with APP.test_request_context():
            g.began = clock() - waited
            reader.read(FILES, "six.raw", Request())

    for waited, cause in ((0, "limit of 25 seconds"), (12, "too little time for yours")):
        with pytest.raises(cofail.CofailError, match=cause):
            upload(waited)
    assert given == [25, 13]
    for held in (reader._turn, memory.for_child(250, 250, give_up)):
        with held, pytest.raises(BusyError):
            upload(20)
    assert len(given) == 2


def test_an_upload_that_finds_no_memory_is_received_and_then_refused_in_words(used, monkeypatch):
    monkeypatch.setattr(memory, "keep_yielding", lambda: None)  # its thread would outlive the test
    app, body = create_app().server, {"file": (io.BytesIO(bytes(2**21)), "large.raw")}
    with memory.for_child(300, 300, give_up), app.test_client() as client:
        assert "busy" in client.post("/_open/files", data=body, headers={"X-Cofail": "1"}).json["error"]
        assert request.stream.is_exhausted


def test_a_small_study_that_turns_out_long_leaves_the_request(used, monkeypatch):
    monkeypatch.setattr(memory, "keep_yielding", lambda: None)
    monkeypatch.setattr(site_clock, "cpu", count(step=10).__next__)  # each step of the study takes ten seconds
    client, address = create_app().server.test_client(), "grid=case30&ac=0"
    (callback,) = (item for item in client.get("/_dash-dependencies").json if ".screen-verdict." in item["output"])

    def box(wish):
        body = body_of(callback, {"screen-job-ask": {"viewer": "me", "wish": wish}, "screen-address": address})
        return text_of(unpacked(client.post("/_dash-update-component", json=body).data)["screen-job"])

    job = contingencies.STUDY.job(request_of(address))
    with memory.for_child(250, 250, give_up):  # this leaves room for a request, and keeps a job's process waiting
        assert "Cancel" in box("")
        assert jobs.status(job).active
        assert "Cancelled" in box("cancel")
        until(lambda: jobs.status(job, "me").state == "cancelled")


def test_a_page_of_a_long_table_claims_the_memory_that_it_takes(used, monkeypatch):
    monkeypatch.setattr(memory, "keep_yielding", lambda: None)
    client, address = create_app().server.test_client(), "grid=lattice:16x16&margin=0"
    assert jobs.at_once(contingencies.STUDY.job(request_of(address)), seconds=600)
    path, claims, expect = f"/screen/rows?{address}&sort=outage&filter=overload", [], memory.expect
    assert len(client.get(path).json["rows"]) == 15

    monkeypatch.setattr(memory, "expect", lambda megabytes: claims.append(megabytes) or expect(megabytes))
    tracemalloc.start()
    client.get(path)
    taken = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    assert memory.SMALL_REQUEST < taken <= max(claims)
    with memory.for_child(295, 295, give_up):
        assert "busy" in client.get(path).text


def test_only_two_requests_wait_long(used, monkeypatch, clock):
    monkeypatch.setattr(patience, "SECONDS", 25)
    with patience.waiting() as first, patience.waiting() as second, patience.waiting() as third:
        assert third() is None
        clock.advance(patience._SHORT_WAIT + 1)
        assert (first(), second()) == (None, None)
        with pytest.raises(BusyError):
            third()


def test_a_reader_that_a_job_leaves_too_little_says_so(used, monkeypatch, clock):
    monkeypatch.setattr(patience, "SECONDS", 25)
    monkeypatch.setattr(patience, "_LONG_WAITERS", 0)
    monkeypatch.setattr(patience, "_SHORT_WAIT", -1)
    with APP.test_request_context():
        assert reader.in_child(tasks.one_large_array, megabytes=110) == 110  # at its second attempt
    with memory.for_child(200, 200, give_up), APP.test_request_context():
        assert reader.read(FILES, "six.raw", Request())[0].grid.name == "six.raw"
        with pytest.raises(BusyError, match="more than the 100 MB of memory that the site has free"):
            reader.in_child(tasks.one_large_array, megabytes=90)


def test_the_budget_grows_with_the_other_limits():
    assert [read(given).memory_mb for given in ({}, {"COFAIL_JOBS": "2"}, {"COFAIL_JOB_MB": "100"})] == [512, 762, 512]
    with pytest.raises(cofail.CofailError, match="COFAIL_MEMORY_MB is 512, but these settings need 660"):
        read({"COFAIL_MEMORY_MB": "512", "COFAIL_JOB_MB": "400"})
