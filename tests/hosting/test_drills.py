"""Things go wrong on a running site. Each ends in a recovery or a message, and never in a wrong result."""

import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import cofail
from support import oracle
from support.servers import until
from support.site import Client, Process, exact_flows

SCREEN = "grid=case1354pegase&new_only=1"
LONG = "grid=case9241pegase&ac=0"
RIGHT = "N-2 of 1,981,045 3,090 "


def clicks_are_right(site):
    grid = cofail.load("case118")
    expected = oracle.solve(grid, [grid.link_ids.index(name) for name in ("30-38", "23-24")]).flow
    return exact_flows(Client(site.port).click("grid=case118&fail=30-38&fail=23-24")) == pytest.approx(
        expected, abs=1e-3
    )


def outcome(site, query, wish="poll"):
    """What the page says once the job has ended."""
    client = Client(site.port)
    client.screen(query, wish)
    shown = until(lambda: "Cancel" not in (found := client.screen(query))["screen-job"] and found)
    return shown["screen-job"] + shown["screen-findings"]


def running(site, runner, query):
    """Start a job, and give its process."""
    before = len(runner.jobs())
    Client(site.port).screen(query, "start")
    return psutil.Process(until(lambda: runner.jobs()[before:])[0])


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def press_together(sites, query):
    callbacks = Client(sites[0].port).callbacks
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(lambda k: Client(sites[k % len(sites)].port, callbacks).screen(query, "start"), range(100)))


@pytest.mark.slow
def test_on_local_disk(tmp_path):
    with Process(tmp_path, COFAIL_WORKERS=2) as site:
        press_together([site], SCREEN)
        assert RIGHT in outcome(site, SCREEN)
        assert len(site.jobs()) == 1

        shutil.rmtree(tmp_path / "data")
        assert clicks_are_right(site)
        response, said = Client(site.port).send("GET", f"/screen/download/csv?{SCREEN}")
        assert (response.status, b"run the study again" in said) == (404, True)
        assert RIGHT in outcome(site, SCREEN)
        assert len(site.jobs()) == 2

        running(site, site, LONG).kill()
        assert "stopped before it finished" in outcome(site, LONG)

        job = running(site, site, LONG)
        worker = job.parent()
        worker.kill()
        until(lambda: is_gone(worker) and is_gone(job), 5)
        assert clicks_are_right(site)
        assert "stopped before it finished" in outcome(site, LONG)
        assert RIGHT in outcome(site, f"{SCREEN}&rating_set=A", "start")
    assert "Traceback" not in site.log


@pytest.mark.slow
def test_two_instances_and_a_worker_on_redis(tmp_path, redis):
    def process(name, line="web"):
        (tmp_path / name).mkdir()
        return Process(tmp_path / name, line, REDIS_URL=redis.url)

    def has_worker():
        return redis.client.keys("cofail:jobs:workers-*")

    with process("a") as one, process("b") as two, process("c", "worker") as worker:
        until(has_worker)
        press_together([one, two], SCREEN)
        assert RIGHT in outcome(one, SCREEN)
        assert RIGHT in outcome(two, SCREEN)
        assert [len(site.jobs()) for site in (one, two, worker)] == [0, 0, 1]

        token = json.loads(Client(one.port).send_list(b"5-6,6-7\n"))["address"]["list"]
        listed = f"grid=case39&ac=0&order=list&list={token}"
        assert "4-14 carries 213%" in Client(two.port).screen(listed)["screen-verdict"]
        assert not list(tmp_path.glob("*/data"))

        # This Redis allows 20 connections, and the test takes one. A web process keeps two, and a worker four.
        assert redis.client.info("stats")["rejected_connections"] == 0
        assert len(redis.client.client_list()) <= 1 + 4 * 2 + 4

        job = running(one, worker, LONG)
        redis.stop()
        assert "cannot reach its storage" in outcome(one, LONG)
        assert "cannot reach its storage" in Client(two.port).screen(listed)["screen-notice"]
        assert "N-2 of 1,035 43 " in Client(two.port).screen("grid=case39&new_only=1")["screen-findings"]
        assert clicks_are_right(one)
        until(lambda: is_gone(job))

        redis.start()
        until(has_worker)
        assert "expired" in Client(two.port).screen(listed)["screen-notice"]
        assert RIGHT in outcome(two, SCREEN, "start")
        assert len(worker.jobs()) == 3

        job = running(one, worker, LONG)
        os.kill(worker.process.pid, signal.SIGKILL)
        assert "stopped before it finished" in outcome(two, LONG)
        assert is_gone(job)
        until(lambda: not has_worker())
        assert RIGHT in outcome(one, f"{SCREEN}&rating_set=A", "start")
        assert len(one.jobs()) == 1
    assert "Traceback" not in one.log + two.log
