"""A long study gives the same result in this process, on the cores, on a real cluster, and after an interrupt."""

import logging
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import cofail
from cofail.grids.catalogue import EXAMPLE_PLAN
from cofail.planning.timeseries import job
from cofail.running import runner

RTS = cofail.load("case_RTS_GMLC")


def series(**options):
    found = cofail.timeseries(RTS, snapshots="5500:5900:1", with_generators=False, new_only=True, **options)
    return found.snapshots, found.recurring, found.links


def triples(**options):
    found = cofail.screen(cofail.load("case39"), order=3, **options)
    return found.counts, found.contingencies


def in_ac(**options):
    found = cofail.screen(RTS, ac=True, new_only=True, **options).ac
    return found.counts, found.contingencies, found.voltages, found.not_converged


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(
        "cofail.planning.timeseries.api._pieces", lambda _, wanted: [wanted[k : k + 20] for k in range(0, 400, 20)]
    )


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.slow
def test_an_interrupted_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    def interrupt(share, _):
        if share >= 0.5:
            raise KeyboardInterrupt

    expected, calls, compute = series(threads=1), [], job.SeriesJob.__call__
    with pytest.raises(KeyboardInterrupt):
        series(threads=1, checkpoint=tmp_path, progress=interrupt)
    next(tmp_path.iterdir()).write_bytes(b"cut short")
    monkeypatch.setattr(job.SeriesJob, "__call__", lambda self, piece: calls.append(piece) or compute(self, piece))
    assert series(threads=1, checkpoint=tmp_path) == expected
    assert len(calls) == 11
    assert series(threads=1, checkpoint=tmp_path, rating_factor=1.1) != expected


@pytest.mark.usefixtures("small_pieces")
def test_the_local_cores(monkeypatch):
    monkeypatch.setattr(runner, "WORTH_PROCESSES", 0)
    assert series(threads=2) == series(threads=1)


def test_a_script_with_no_main_guard_is_not_run_again(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import cofail\nfrom cofail.running import runner\nrunner.WORTH_PROCESSES = 0\nprint('start')\n"
        "print(cofail.screen(cofail.load('case39'), order=3, threads=2).counts.new_overload)\n"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout.split() == [
        "start",
        "187",
    ]


@pytest.fixture(scope="module")
def cluster():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(host="127.0.0.1", **options) as made, Client(made, set_as_default=False) as client:
        yield client


@pytest.mark.slow
@pytest.mark.usefixtures("small_pieces")
def test_a_cluster_gives_the_same_results_even_if_a_worker_is_killed(cluster):
    address, killed = cluster.scheduler.address, []
    assert triples(scheduler=address) == triples(threads=1)
    assert in_ac(scheduler=address) == in_ac(threads=1)
    year = cofail.load("case_RTS_GMLC")
    there, here = (cofail.outages(year, EXAMPLE_PLAN, **where) for where in ({"scheduler": address}, {"threads": 1}))
    assert (there.snapshots, there.requests) == (here.snapshots, here.requests)
    assert cofail.risk(year, draws=2000, scheduler=address).elements == cofail.risk(year, draws=2000).elements

    def kill_halfway(share, _):
        if share >= 0.3 and not killed:
            killed.append(next(iter(cluster.run(os.getpid).values())))
            os.kill(killed[0], signal.SIGKILL)

    assert series(scheduler=address, progress=kill_halfway) == series(threads=1)
    cluster.wait_for_workers(2)
    assert killed[0] not in cluster.run(os.getpid).values()


@pytest.mark.slow
def test_the_job_reaches_each_worker_once(cluster):
    class Counting:
        calls = 0

        def __call__(self, piece):
            self.calls += 1
            return {"seen": np.array([os.getpid(), self.calls])}

    cluster.wait_for_workers(2)
    with runner.Runner(scheduler=cluster.scheduler.address) as on_cluster:
        seen = [tuple(found["seen"]) for found in on_cluster.each(Counting(), range(40), "", "")]
    assert len(set(seen)) == 40


def test_an_address_with_no_scheduler_is_named():
    with pytest.raises(cofail.CofailError, match="No Dask scheduler answers at nonsense://x"):
        triples(scheduler="nonsense://x")


@pytest.mark.slow
def test_a_worker_with_another_cofail_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(runner, "code_digest", lambda: "another")
    with pytest.raises(cofail.CofailError, match="another version of cofail"):
        triples(scheduler=cluster.scheduler.address)


@pytest.mark.slow
@pytest.mark.usefixtures("small_pieces")
def test_a_lost_scheduler_is_one_sentence():
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(host="127.0.0.1", **options) as made, pytest.raises(cofail.CofailError, match="--checkpoint"):
        series(scheduler=made.scheduler.address, progress=lambda share, _: share > 0.2 and made.close())


def test_a_checkpoint_of_another_cofail_is_not_used(tmp_path, monkeypatch):
    def results(value):
        job = runner.Runner(checkpoint=tmp_path).each(lambda _: {"x": np.array(value)}, [0], "same", "")
        return [int(found["x"]) for found in job]

    assert (results(1), results(2)) == ([1], [1])
    monkeypatch.setattr(runner, "code_digest", lambda: "another")
    assert results(3) == [3]


def test_a_checkpoint_that_cannot_be_written_leaves_no_part(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(cofail.CofailError, match="No space left"):
        triples(threads=1, checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())
